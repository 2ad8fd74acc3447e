//! The sequenced events of tracks, devices and the transport. Those of scenes and clips are not
//! simulated.

use std::collections::HashMap;

use rosc::{OscMessage, OscType};

use super::loan::Loan;
use super::wire::{message, text};
use crate::sim::api::Api;
use crate::sim::properties::float;
use crate::sim::{Parameter, Song};

/// In turns: how often a moving value is told, and how often the play position.
const RATE_LIMIT: u64 = 5;
const POSITION_PERIOD: u64 = 50;

/// An address and its arguments.
type Event = (&'static str, Vec<OscType>);

/// The tracks of the song, or the devices of a track.
struct Row<'a> {
    owner: u64,
    /// The indices that lead to the owner.
    path: Vec<i32>,
    added: &'static str,
    deleted: &'static str,
    items: Vec<(u64, &'a str)>,
}

/// One attribute that has an event.
struct Reading {
    owner: u64,
    address: &'static str,
    path: Vec<i32>,
    value: OscType,
}

/// The set as it was last told. What is not in it yet is taken in without a word.
#[derive(Default)]
pub struct Events {
    rows: HashMap<u64, Vec<u64>>,
    told: HashMap<(u64, &'static str), OscType>,
    position: Option<f64>,
    /// The turns from which these may be told again.
    moves_due: u64,
    position_due: u64,
}

impl Events {
    /// `number` is that of the next event.
    pub fn tell(&mut self, live: &Api, loan: &Loan, number: &mut i32, out: &mut Vec<OscMessage>) {
        // Lists come first, since the other events have the new indices.
        let mut events = self.compare_rows(live.song);
        if events.len() > 1 {
            events.insert(0, ("/live/batch/start", vec![(*number).into()]));
            events.push(("/live/batch/end", vec![(*number).into()]));
        }
        events.extend(self.compare_readings(live, loan));
        if live.turn >= self.position_due {
            self.position_due = live.turn + POSITION_PERIOD;
            let beats = live.song.beats;
            if self.position.replace(beats).is_some_and(|old| old != beats) {
                events.push(("/live/transport/position", vec![float(beats)]));
            }
        }
        for (address, args) in events {
            let head = [
                (*number).into(),
                float(live.turn as f64 / 100.0),
                address.into(),
            ];
            out.push(message("/live/seq", head.into_iter().chain(args)));
            *number = number.checked_add(1).unwrap_or(0);
        }
    }

    /// A move is told as a removal and an addition.
    fn compare_rows(&mut self, song: &Song) -> Vec<Event> {
        let before = std::mem::take(&mut self.rows);
        let mut events = Vec::new();
        for row in rows(song) {
            let new = Vec::from_iter(row.items.iter().map(|item| item.0));
            let old = before.get(&row.owner).unwrap_or(&new);
            let kept = unmoved(old, &new);
            let path_to = |index: usize| {
                row.path
                    .iter()
                    .copied()
                    .chain([index as i32])
                    .map(OscType::Int)
            };
            for (index, id) in old.iter().enumerate().rev() {
                if !kept.contains(id) {
                    events.push((row.deleted, path_to(index).collect()));
                }
            }
            for (index, (id, name)) in row.items.iter().enumerate() {
                if !kept.contains(id) {
                    events.push((row.added, path_to(index).chain([text(name)]).collect()));
                }
            }
            self.rows.insert(row.owner, new);
        }
        events
    }

    fn compare_readings(&mut self, live: &Api, loan: &Loan) -> Vec<Event> {
        let mut before = std::mem::take(&mut self.told);
        let mut events = Vec::new();
        let mut moves = Vec::new();
        for reading in readings(live.song, loan) {
            let key = (reading.owner, reading.address);
            let mut told = before.remove(&key).unwrap_or_else(|| reading.value.clone());
            let is_move = matches!(told, OscType::Float(_));
            if told != reading.value && (!is_move || live.turn >= self.moves_due) {
                told = reading.value.clone();
                let args = reading
                    .path
                    .into_iter()
                    .map(OscType::Int)
                    .chain([reading.value]);
                let list = if is_move { &mut moves } else { &mut events };
                list.push((reading.address, args.collect()));
            }
            self.told.insert(key, told);
        }
        if !moves.is_empty() {
            self.moves_due = live.turn + RATE_LIMIT;
        }
        [events, moves].concat()
    }
}

/// No track or device has this id.
const SONG: u64 = 0;

fn rows(song: &Song) -> Vec<Row<'_>> {
    let mut rows = vec![Row {
        owner: SONG,
        path: Vec::new(),
        added: "/live/track/added",
        deleted: "/live/track/deleted",
        items: song.tracks.iter().map(|it| (it.id(), &*it.name)).collect(),
    }];
    rows.extend((0..).zip(&song.tracks).map(|(index, track)| Row {
        owner: track.id(),
        path: vec![index],
        added: "/live/device/added",
        deleted: "/live/device/deleted",
        items: track.devices.iter().map(|it| (it.id, &*it.name)).collect(),
    }));
    rows
}

/// What a sweep holds is read as the sweep found it.
fn readings(song: &Song, loan: &Loan) -> Vec<Reading> {
    let mut readings = Vec::new();
    let mut add = |owner, address, path: &[i32], value| {
        let path = path.to_vec();
        readings.push(Reading {
            owner,
            address,
            path,
            value,
        });
    };
    let raw = |parameter: &Parameter| float(loan.original(parameter.id).unwrap_or(parameter.value));
    add(SONG, "/live/transport/play", &[], song.is_playing.into());
    add(SONG, "/live/transport/tempo", &[], float(song.tempo));
    for (t, track) in (0..).zip(&song.tracks) {
        let id = track.id();
        let is_muted = track.mute && !loan.has_muted(id);
        add(id, "/live/track/renamed", &[t], text(&track.name));
        add(id, "/live/track/mute", &[t], is_muted.into());
        add(id, "/live/track/solo", &[t], track.solo.into());
        add(id, "/live/track/arm", &[t], track.arm.into());
        add(id, "/live/track/volume", &[t], raw(&track.volume));
        for (d, device) in (0..).zip(&track.devices) {
            add(
                device.id,
                "/live/device/renamed",
                &[t, d],
                text(&device.name),
            );
            for (p, parameter) in (0..).zip(&device.parameters) {
                add(
                    parameter.id,
                    "/live/device/param",
                    &[t, d, p],
                    raw(parameter),
                );
            }
        }
    }
    readings
}

/// Those that keep their order. Of two that have changed places, the further one has moved.
fn unmoved(mut old: &[u64], mut new: &[u64]) -> Vec<u64> {
    let mut kept = Vec::new();
    while let ([first_old, old_rest @ ..], [first_new, new_rest @ ..]) = (old, new) {
        let ahead = new.iter().position(|id| id == first_old);
        let behind = old.iter().position(|id| id == first_new);
        match (ahead, behind) {
            (Some(0), _) => {
                kept.push(*first_old);
                (old, new) = (old_rest, new_rest);
            }
            (None, _) => old = old_rest,
            (Some(ahead), Some(behind)) if ahead > behind => old = old_rest,
            _ => new = new_rest,
        }
    }
    kept
}
