//! Holds what Live and the clients get against what was asked. Every exemption is in this file,
//! or is a calm moment in `acts`.

use std::collections::HashMap;

use unitosc::unstable::sim::{Song, Write};

use super::control::{self, Control, Scripts, Use, devices_on};
use crate::stage::Stage;

/// What is known of the set may be a second old, and a datagram may be late after that.
pub const GRACE: u64 = 13;
/// A late or doubled datagram arrives within so many ticks.
pub const LATE: u64 = 3;
/// A control that keeps moving is told of its trouble once in so many ticks.
const TOLD_ONCE: u64 = 50;
const MOST_PROBES_FOR_A_REQUEST: usize = 600;
const MOST_MUTES_FOR_A_REQUEST: usize = 16;

/// Each control has three clients, so that an error tells what it is about.
pub const SETTERS: u16 = 100;
pub const GETTERS: u16 = 200;
pub const LISTENERS: u16 = 300;

pub type Verdict = Result<(), String>;

#[derive(Default)]
pub struct Judge {
    pub scripts: Scripts,
    pub controls: Vec<Control>,
    /// The ticks in which Live has read its socket to the end. Exemptions are counted in these,
    /// since a datagram that waits in Live can no longer be called back.
    pub clock: u64,
    /// By track id: how each mute must end, and when a hand last moved or unmuted the track.
    pub mutes: HashMap<u64, bool>,
    pub moved_at: HashMap<u64, u64>,
    pub unmuted_by_hand_at: HashMap<u64, u64>,
    pub recording_since: u64,
    pub killed_at: Option<u64>,
    /// Mutes that a client asked for, less all that were written.
    pub spare_mutes: isize,
    pub last_write: u64,
    unmuted_at: HashMap<u64, u64>,
    lossy_at: Option<u64>,
    live_tick: u64,
}

impl Judge {
    /// Starts on a new set. Of the old one, only what is still to be told matters.
    pub fn load(&mut self, song: &Song) {
        let old = std::mem::take(&mut self.controls);
        self.controls = control::all(song, self.scripts);
        for (control, old) in self.controls.iter_mut().zip(old) {
            control.written = [old.written, old.wanted].concat();
            control.nudged = old.nudged;
            control.is_subscribed = old.is_subscribed;
            control.last_report = old.last_report;
            control.open_gets = old.open_gets;
            control.open_syncs = old.open_syncs;
            control.refused_at = old.refused_at;
        }
        self.mutes = song
            .all_tracks()
            .map(|track| (track.id(), track.mute))
            .collect();
    }

    fn is_within(&self, ticks: u64, since: Option<&u64>) -> bool {
        since.is_some_and(|since| self.clock <= since + ticks)
    }

    /// Exemption: nothing reports a move by hand, so for a second an index may mean something else.
    pub fn has_just_moved(&self, track: u64) -> bool {
        self.is_within(GRACE, self.moved_at.get(&track))
    }

    pub fn was_lately_lossy(&self) -> bool {
        self.is_within(LATE, self.lossy_at.as_ref())
    }

    /// Looks at all that has happened since the last call, which was at most a tick ago.
    pub fn watch(&mut self, stage: &mut Stage) -> Verdict {
        let errors = std::mem::take(&mut stage.live.errors);
        if self.live_tick != stage.live.ticks() {
            self.live_tick = stage.live.ticks();
            self.clock += u64::from(!stage.live.frozen && errors.is_empty());
        }
        if stage.faults.delays > 0.0 {
            self.lossy_at = Some(self.clock);
        }
        let is_any_moved = self
            .moved_at
            .keys()
            .any(|&track| self.has_just_moved(track));
        if !is_any_moved && errors.iter().any(|error| error.ends_with("not connected")) {
            return Err("a listener was stopped or started where it no longer is".into());
        }
        for write in std::mem::take(&mut stage.live.mute_writes) {
            self.last_write = self.clock;
            self.spare_mutes -= isize::from(write.mute);
            if !write.mute {
                self.unmuted_at.insert(write.id, self.clock);
            }
        }
        for write in std::mem::take(&mut stage.live.writes) {
            self.judge_write(&stage.live.song, write)?;
        }
        for (client, text) in std::mem::take(&mut stage.heard) {
            if client >= SETTERS && !text.starts_with("/live/") {
                self.judge_message(stage, client, text)?;
            } else if client >= SETTERS && text.starts_with("/live/error") {
                return Err(format!("client {client} got another's {text}"));
            }
        }
        Ok(())
    }

    fn judge_write(&mut self, song: &Song, write: Write) -> Verdict {
        self.last_write = self.clock;
        let holder = song.all_tracks().find(|track| {
            let inner = devices_on(track).into_iter().flat_map(|it| &it.parameters);
            track
                .parameters()
                .chain(inner)
                .any(|other| other.id == write.id)
        });
        let holder = holder.expect("no track is deleted");
        let track = holder.id();
        // The companion goes by no index, so a move excuses nothing that it writes.
        let has_just_moved = self.has_just_moved(track) && !write.is_by_companion;
        // Exemption: a sweep that was on its way when a hand unmuted its track, or that the network
        // let its own unmute overtake, is heard.
        let is_overtaken =
            self.was_lately_lossy() && self.is_within(LATE, self.unmuted_at.get(&track));
        let is_silent = write.muted
            || is_overtaken
            || self.is_within(GRACE, self.unmuted_by_hand_at.get(&track));
        // Exemption: that Live records may be news a second late.
        let may_sweep =
            is_silent && (!write.recording || self.is_within(GRACE, Some(&self.recording_since)));

        let found = self
            .controls
            .iter_mut()
            .find(|control| control.parameter.id == write.id);
        let mut is_asked = false;
        if let Some(control) = found {
            control.written.push(write.raw);
            control.changed_at = self.clock;
            if control.fulfils_wish(write.raw)
                && let Some(wish) = &mut control.wish
            {
                wish.has_landed = true;
            }
            let is_wanted = control.is_near_wanted(write.raw);
            let is_probe = !is_wanted && may_sweep && control.is_of_device();
            control.probes += usize::from(is_probe);
            is_asked = control.requests > 0 && (is_wanted || is_probe);
            if control.probes > MOST_PROBES_FOR_A_REQUEST * control.requests.max(1) {
                return Err(format!("{} is swept without end", control.name()));
            }
            // It may have been meant for another parameter, and can have any value.
            if has_just_moved && !control.fulfils_wish(write.raw) {
                control.wanted.push(write.raw);
                control.stays_at = None;
                control.wish.take_if(|wish| wish.has_landed);
            }
        }
        if is_asked || has_just_moved {
            return Ok(());
        }
        let parameter = song.by_id(write.id).unwrap();
        Err(format!(
            "nobody asked for this write to {} of {}: {write:?}",
            parameter.name, holder.name
        ))
    }

    fn judge_message(&mut self, stage: &Stage, client: u16, text: String) -> Verdict {
        let (role, at) = (client / 100 * 100, usize::from(client % 100));
        let song = &stage.live.song;
        let track = song
            .all_tracks()
            .find(|track| track.name == self.controls[at].track);
        let has_just_moved = self.has_just_moved(track.unwrap().id());
        let control = &mut self.controls[at];
        if role == GETTERS && !text.starts_with("/unit/warning") {
            control.open_gets = control
                .open_gets
                .checked_sub(1)
                .ok_or(format!("an answer too many: {text}"))?;
        }
        // A recall names what it skips, which is the main track while the companion is away.
        if text.starts_with("/unit/error") || text.contains("recall missing") {
            match role {
                SETTERS => control.refused_at = Some(stage.live.ticks()),
                LISTENERS => control.is_subscribed = false,
                _ => {}
            }
        } else if text == "/unit/synced" {
            control.open_syncs = control
                .open_syncs
                .checked_sub(1)
                .ok_or("a /unit/synced too many")?;
            let is_open = control.wish.as_ref().is_some_and(|wish| !wish.has_landed);
            let value = song.by_id(control.parameter.id).unwrap().value;
            let is_last = control.open_syncs == 0 && !control.is_unsynced;
            if is_last && is_open && !control.fulfils_wish(value) && !is_refused(control) {
                return Err(format!(
                    "synced, but the set of {} has neither landed nor been refused",
                    control.name()
                ));
            }
        } else if !text.starts_with("/unit/warning") && !text.starts_with("/unit/device/calibrated")
        {
            if !has_just_moved && !is_its_own(control, &text) {
                return Err(format!("{} never had the value in {text}", control.name()));
            }
            if role == LISTENERS {
                control.last_report = Some(text);
            }
        }
        Ok(())
    }

    /// Counts a request that may write.
    pub fn expect_writes(&mut self, at: usize, live_tick: u64) {
        let control = &mut self.controls[at];
        control.requests += 1;
        control.asked_at = live_tick;
        control.is_unsynced = true;
        if control.is_of_device() {
            self.spare_mutes += MOST_MUTES_FOR_A_REQUEST as isize;
        }
    }

    /// What must hold once all has been calm for long.
    pub fn judge_end(&self, stage: &Stage) -> Verdict {
        // Exemption: after a kill, a parameter that is not where the journal says cannot be told
        // from one that a hand has taken over. It is left as it is, with a warning.
        let was_left = |track: &str| {
            let warning = format!("track {track:?} is left muted");
            self.killed_at.is_some() && stage.warnings.iter().any(|text| text.ends_with(&warning))
        };
        for track in stage.live.song.all_tracks() {
            let wanted = self.mutes.get(&track.id()) == Some(&true);
            if track.mute != wanted && !(track.mute && was_left(&track.name)) {
                return Err(format!("the mute of {} ends as {}", track.name, track.mute));
            }
        }
        for control in &self.controls {
            let name = control.name();
            let parameter = stage.live.song.by_id(control.parameter.id).unwrap();
            if let Some(wish) = &control.wish
                && !control.fulfils_wish(parameter.value)
                && !is_refused(control)
            {
                let wanted = parameter.text_at(wish.raw);
                return Err(format!(
                    "{name} ends at {parameter:?} and not at {wanted}, with no error"
                ));
            }
            if let Some(raw) = control.stays_at
                && raw != parameter.value
                && !was_left(control.track)
            {
                return Err(format!(
                    "{name} should have stayed at {raw}, and ends at {parameter:?}"
                ));
            }
            let is_probe =
                control.usage != Use::Automated && !control.is_near_wanted(parameter.value);
            if is_probe && !was_left(control.track) {
                return Err(format!(
                    "{name} ends at {parameter:?}, which nobody asked for"
                ));
            }
            if control.open_gets + control.open_syncs > 0 {
                return Err(format!("a get or a sync about {name} was never answered"));
            }
        }
        if self.spare_mutes < 0 {
            return Err(format!(
                "{} mutes more than the requests can account for",
                -self.spare_mutes
            ));
        }
        if stage.journal.is_some()
            || stage.live.companion.is_borrowing()
            || self.clock < self.last_write + 50
        {
            return Err("a sweep is still going on".into());
        }
        Ok(())
    }
}

pub fn is_refused(control: &Control) -> bool {
    control
        .refused_at
        .is_some_and(|at| at + TOLD_ONCE >= control.asked_at)
}

fn is_its_own(control: &Control, report: &str) -> bool {
    if !control.is_of_device() {
        let is_written = |raw: f64| {
            control
                .written
                .iter()
                .any(|other| (other - raw).abs() < 0.003)
        };
        return control
            .raw_in(report)
            .is_some_and(|raw| control.is_near_wanted(raw) || is_written(raw));
    }
    let mut values = control.wanted.iter().chain(&control.written);
    match control.usage {
        Use::Automated => {
            report.ends_with(" %\"") || values.any(|&raw| control.is_told(report, raw))
        }
        _ => values.any(|&raw| control.is_told(report, raw)),
    }
}
