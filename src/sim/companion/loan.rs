//! The muted sweep: one parameter is borrowed, tried and given back.

use rosc::OscType;

use super::parameters::{check, reading, write};
use super::wire::Failure;
use crate::sim::Song;
use crate::sim::api::Api;

struct Borrowed {
    parameter: u64,
    original: f64,
    /// Where the last try left it. Anything else is a hand's doing.
    left_at: f64,
    /// The track or chain, and whether it was muted already.
    strip: Option<(u64, bool)>,
    /// Other parameters that a try has moved, and where they were.
    dragged: Vec<(u64, f64)>,
}

#[derive(Default)]
pub struct Loan {
    borrowed: Option<Borrowed>,
    /// Why the last one was given back unasked.
    ended_by: Option<Failure>,
}

fn records(song: &Song) -> bool {
    song.is_recording() || song.session_record_waits
}

impl Loan {
    pub fn is_open(&self) -> bool {
        self.borrowed.is_some()
    }

    /// Whether news of this parameter has to wait.
    pub fn holds(&self, id: u64) -> bool {
        let holds = |it: &Borrowed| it.parameter == id || it.dragged.iter().any(|it| it.0 == id);
        self.borrowed.as_ref().is_some_and(holds)
    }

    pub fn has_muted(&self, strip: u64) -> bool {
        self.borrowed
            .as_ref()
            .is_some_and(|it| it.strip == Some((strip, false)))
    }

    /// A strip's mute is about to be set. If that lets sound through, the sweep ends.
    pub fn hand_over_mute(&mut self, live: &mut Api, id: u64, is_muted: bool) {
        match self
            .borrowed
            .as_mut()
            .and_then(|it| it.strip.as_mut())
            .filter(|strip| strip.0 == id)
        {
            Some(strip) if is_muted => strip.1 = true,
            Some(_) => _ = self.give_back(live),
            None => {}
        }
    }

    pub fn borrow(&mut self, live: &mut Api, id: u64, strip: Option<u64>) -> Result<(), Failure> {
        if self.borrowed.as_ref().is_some_and(|it| it.parameter == id) {
            return Ok(());
        }
        self.give_back(live);
        let parameter = live.song.by_id(id).ok_or(Failure::Gone)?;
        if records(live.song) {
            return Err(Failure::Recording);
        } else if !parameter.enabled {
            return Err(Failure::Disabled);
        } else if strip == Some(live.song.main.id()) {
            return Err(Failure::NoMute);
        }
        let strip = strip.and_then(|id| Some((id, live.song.track_by_id(id)?.mute)));
        self.ended_by = None;
        self.borrowed = Some(Borrowed {
            parameter: id,
            original: parameter.value,
            left_at: parameter.value,
            strip,
            dragged: Vec::new(),
        });
        if let Some((strip, false)) = strip {
            live.write_mute(strip, true);
            live.notify();
        }
        Ok(())
    }

    /// Writes each raw value, and gives what Live held and showed.
    pub fn try_out(&mut self, live: &mut Api, raws: &[f64]) -> Result<Vec<Vec<OscType>>, Failure> {
        let borrowed = self
            .borrowed
            .as_mut()
            .ok_or(self.ended_by.unwrap_or(Failure::Taken))?;
        let id = borrowed.parameter;
        let found = live.song.locate(id).ok_or(Failure::Gone)?;
        raws.iter()
            .try_for_each(|&raw| check(found.parameter, raw))?;
        let siblings = found.device.iter().flat_map(|device| &device.parameters);
        let mut unmoved: Vec<_> = siblings
            .filter(|it| it.id != id)
            .map(|it| (it.id, it.value))
            .collect();
        unmoved.retain(|(id, _)| borrowed.dragged.iter().all(|it| it.0 != *id));
        let mut readings = Vec::new();
        for &raw in raws {
            let parameter = write(live, id, raw)?;
            borrowed.left_at = parameter.value;
            readings.push(reading(parameter).into());
        }
        let has_moved =
            |&(id, raw): &(u64, f64)| live.song.by_id(id).is_some_and(|it| it.value != raw);
        borrowed
            .dragged
            .extend(unmoved.into_iter().filter(has_moved));
        Ok(readings)
    }

    /// Gives it back if a recording or a hand has come between.
    pub fn guard(&mut self, live: &mut Api) {
        let Some(borrowed) = &self.borrowed else {
            return;
        };
        let is_unmuted = |(id, _)| live.song.track_by_id(id).is_some_and(|it| !it.mute);
        // Its device has been dragged from behind the mute.
        let found = live.song.locate(borrowed.parameter);
        let is_heard = found.is_some_and(|found| !found.is_muted);
        self.ended_by = match live.song.by_id(borrowed.parameter) {
            None => Some(Failure::Gone),
            Some(_) if records(live.song) => Some(Failure::Recording),
            Some(it) if it.value != borrowed.left_at => Some(Failure::Taken),
            Some(_) if borrowed.strip.is_some_and(is_unmuted) => Some(Failure::Taken),
            Some(_) if borrowed.strip.is_some() && is_heard => Some(Failure::Gone),
            Some(_) => return,
        };
        self.give_back(live);
    }

    /// Gives the id of what was borrowed. What a hand has changed stays.
    pub fn give_back(&mut self, live: &mut Api) -> Option<u64> {
        let borrowed = self.borrowed.take()?;
        let value = |live: &Api, id| live.song.by_id(id).map(|it| it.value);
        let is_untouched = value(live, borrowed.parameter) == Some(borrowed.left_at);
        let own = is_untouched.then_some((borrowed.parameter, borrowed.original));
        for (id, raw) in own.into_iter().chain(borrowed.dragged) {
            if value(live, id) != Some(raw) {
                // The rest must be put back even if this cannot be.
                let _ = write(live, id, raw);
            }
        }
        if let Some((strip, false)) = borrowed.strip
            && live.song.track_by_id(strip).is_some_and(|it| it.mute)
        {
            live.write_mute(strip, false);
            live.notify();
        }
        Some(borrowed.parameter)
    }
}
