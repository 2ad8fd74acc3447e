//! The simulated Live as a script sees it. AbletonOSC's handlers and the companion work through this.

use std::collections::BTreeMap;

use rosc::OscMessage;

use super::abletonosc::AbletonOsc;
use super::arguments::Exception;
use super::automation::Automation;
use super::logs::{Heard, MuteWrite, Write, log};
use super::{Quirks, Song};

const LONGEST_ERROR: usize = 256;

/// It borrows from `Live`, whose fields of the same names say what each is.
pub struct Api<'a> {
    pub song: &'a mut Song,
    pub frozen: &'a mut bool,
    pub quirks: Quirks,
    pub tick: u64,
    pub turn: u64,
    pub automation: &'a mut Automation,
    /// Its listeners hear of every change, also of those that the companion makes.
    pub abletonosc: &'a mut AbletonOsc,
    pub change_count: &'a mut u64,
    pub stale: &'a mut Vec<u64>,
    pub crashes: &'a mut Vec<u64>,
    pub writes: &'a mut Vec<Write>,
    pub mute_writes: &'a mut Vec<MuteWrite>,
    pub heard: &'a mut Vec<Heard>,
    pub errors: &'a mut Vec<String>,
    pub handled: &'a mut BTreeMap<u64, usize>,
}

impl Api<'_> {
    /// `id` is that of a track or a chain.
    pub fn write_mute(&mut self, id: u64, mute: bool) {
        let Some(track) = self.song.locate(id).map(|found| found.track) else {
            return;
        };
        if let Some(strip) = self.song.track_by_id_mut(id) {
            strip.mute = mute;
        }
        let write = MuteWrite {
            tick: self.tick,
            id,
            track,
            mute,
        };
        log(self.mute_writes, write);
    }

    pub fn write(&mut self, id: u64, raw: f64, is_by_companion: bool) -> Result<(), Exception> {
        let parameter = self.song.by_id_mut(id).ok_or(Exception::NoSuchIndex)?;
        parameter.write(raw)?;
        if parameter.reads_late {
            self.stale.push(id);
        }
        let found = self.song.locate(id).ok_or(Exception::NoSuchIndex)?;
        let write = Write {
            tick: self.tick,
            id,
            track: found.track,
            device: found.outermost_device,
            parameter: found.index,
            raw: found.parameter.value,
            muted: found.is_muted,
            recording: self.song.is_recording(),
            is_by_companion,
        };
        let holder = found.device.map(|device| device.id);
        if let Some(device) = holder.and_then(|id| self.song.device_by_id_mut(id)) {
            device.follow_switches();
        }
        self.automation.override_for(id);
        log(self.writes, write);
        Ok(())
    }

    /// Lets the listeners see what has changed.
    pub fn notify(&mut self) {
        *self.change_count += 1;
        for push in self.abletonosc.listeners.changes(self.song, self.quirks) {
            self.abletonosc.push(push, self.quirks);
        }
    }

    /// Sends `/live/error`.
    pub fn complain(&mut self, error: String) {
        log(self.errors, error.chars().take(LONGEST_ERROR).collect());
        let message = OscMessage {
            addr: "/live/error".to_owned(),
            args: vec![error.into()],
        };
        self.abletonosc.push(message, self.quirks);
    }
}
