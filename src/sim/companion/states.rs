//! The values that are no parameters: a track's switches, its colour and its meter.

use std::collections::BTreeMap;

use rosc::OscMessage;

use super::loan::Loan;
use super::values::{LastSet, Value};
use super::wire::{Failure, message};
use crate::sim::Song;
use crate::sim::api::Api;
use crate::sim::properties::float;

pub const CONTROLS: std::ops::RangeInclusive<i32> = MUTE..=METER;
const MUTE: i32 = 100;
const SOLO: i32 = 101;
const ARM: i32 = 102;
const COLOR: i32 = 103;
const METER: i32 = 104;

#[derive(Default)]
pub struct States {
    sets: BTreeMap<Value, LastSet>,
    /// Each with its strip, and what was last pushed.
    listeners: BTreeMap<Value, (u64, f64)>,
}

fn read(song: &Song, loan: &Loan, id: u64, control: i32) -> Result<f64, Failure> {
    let strip = song.track_by_id(id).ok_or(Failure::Gone)?;
    let is_ordinary = song.tracks.iter().any(|track| track.id() == id);
    Ok(match control {
        MUTE if id != song.main.id() => (strip.mute && !loan.has_muted(id)).into(),
        SOLO if id != song.main.id() => strip.solo.into(),
        ARM if is_ordinary && strip.can_be_armed => strip.arm.into(),
        COLOR => strip.color.into(),
        METER if !strip.has_audio_output => 0.0,
        METER if song.all_tracks().any(|track| track.id() == id) => strip.level(),
        _ => return Err(Failure::Absent),
    })
}

fn push([handle, control]: Value, raw: f64) -> OscMessage {
    message(
        "/push",
        [handle.into(), control.into(), float(raw), "".into()],
    )
}

impl States {
    pub fn listener_count(&self) -> usize {
        self.listeners.len()
    }

    pub fn get(
        &self,
        song: &Song,
        loan: &Loan,
        seq: i32,
        (value, id): (Value, u64),
    ) -> Result<OscMessage, Failure> {
        let reading = [float(read(song, loan, id, value[1])?), "".into()];
        Ok(self
            .sets
            .get(&value)
            .copied()
            .unwrap_or_default()
            .answer(seq, reading, false))
    }

    pub fn set(
        &mut self,
        live: &mut Api,
        loan: &mut Loan,
        seq: i32,
        (value, id): (Value, u64),
        raw: f64,
    ) -> Result<(), Failure> {
        let before = read(live.song, loan, id, value[1])?;
        if self.sets.get(&value).is_some_and(|last| last.seq >= seq) {
            return Ok(());
        }
        let is_on = match raw {
            0.0 => false,
            1.0 => true,
            _ => return Err(Failure::Range),
        };
        let strip = live.song.track_by_id_mut(id).ok_or(Failure::Gone)?;
        match value[1] {
            MUTE => {
                loan.hand_over_mute(live, id, is_on);
                live.write_mute(id, is_on);
            }
            SOLO => strip.solo = is_on,
            ARM => strip.arm = is_on,
            _ => return Err(Failure::Range),
        }
        live.notify();
        self.sets.insert(
            value,
            LastSet {
                seq,
                before,
                after: raw,
            },
        );
        Ok(())
    }

    pub fn listen(
        &mut self,
        song: &Song,
        loan: &Loan,
        (value, id): (Value, u64),
    ) -> Result<OscMessage, Failure> {
        let raw = read(song, loan, id, value[1])?;
        self.listeners.insert(value, (id, raw));
        Ok(push(value, raw))
    }

    pub fn unlisten(&mut self, value: Value) {
        self.listeners.remove(&value);
    }

    pub fn report_changes(&mut self, song: &Song, loan: &Loan, out: &mut Vec<OscMessage>) {
        self.listeners.retain(|&value, (id, pushed)| {
            let Ok(raw) = read(song, loan, *id, value[1]) else {
                return false;
            };
            if std::mem::replace(pushed, raw) != raw {
                out.push(push(value, raw));
            }
            true
        });
    }
}
