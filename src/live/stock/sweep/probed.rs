//! Remembers which values the last sweep wrote.
//!
//! On a lossy link, a reply that shows a probe can arrive after its round is over. `Probed` owns
//! the list of probes and the parameter's original value, and promises that such a late reply is
//! not taken for a new original.

use std::time::{Duration, Instant};

use crate::curve::MAX_POINTS;
use crate::live::link::cache::FRESH;
use crate::live::link::location::Location;

struct ProbeRecord {
    location: Location,
    original: f32,
    written: Vec<f32>,
    /// When the sweep was last at work.
    at: Instant,
}

#[derive(Default)]
pub struct Probed(Option<ProbeRecord>);

impl Probed {
    /// Starts a new sweep. The record is kept only if the same parameter was swept a moment ago.
    pub fn open(&mut self, now: Instant, location: Location) {
        self.0
            .take_if(|record| record.location != location || now - record.at >= FRESH);
    }

    /// Takes a reading from between two rounds, and gives the value to go back to.
    pub fn note_reading(
        &mut self,
        now: Instant,
        location: Location,
        raw: f32,
        is_lossy: bool,
    ) -> f32 {
        let is_late_reply = is_lossy && self.is_probe(location, raw);
        let record = self.0.get_or_insert(ProbeRecord {
            location,
            original: raw,
            written: Vec::new(),
            at: now,
        });
        if !is_late_reply {
            record.original = raw;
        }
        record.original
    }

    pub fn note_probes(&mut self, now: Instant, raws: &[f32]) {
        if let Some(record) = &mut self.0 {
            record.written.extend(raws);
            record.written.truncate(4 * MAX_POINTS);
            record.at = now;
        }
    }

    /// The proxy or a client has set a value, which is from now on the one to go back to.
    pub fn note_write(&mut self, location: Location, raw: f32) {
        if let Some(record) = &mut self.0
            && record.location == location
        {
            record.original = raw;
        }
    }

    /// Whether the sweep wrote this value there, other than to put it back.
    pub fn is_probe(&self, location: Location, raw: f32) -> bool {
        self.0.as_ref().is_some_and(|record| {
            record.location == location && raw != record.original && record.written.contains(&raw)
        })
    }

    pub fn original(&self) -> Option<f32> {
        Some(self.0.as_ref()?.original)
    }

    /// The swept location, and the time at which the sweep will have rested for `pause`.
    pub fn until(&self, pause: Duration) -> Option<(Location, Instant)> {
        let record = self.0.as_ref()?;
        Some((record.location, record.at + pause))
    }
}
