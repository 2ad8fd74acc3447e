//! What the last sweep wrote. Replies about that may still be on their way.

use std::time::{Duration, Instant};

use crate::curve::MAX_POINTS;
use crate::live::link::cache::FRESH;
use crate::live::link::location::Location;

struct Record {
    location: Location,
    original: f32,
    written: Vec<f32>,
    /// When the sweep was last at work.
    at: Instant,
}

#[derive(Default)]
pub struct Probed(Option<Record>);

impl Probed {
    /// A new sweep goes on with the record only if it follows closely on the same parameter.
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
        let record = self.0.get_or_insert(Record {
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

    /// Somebody's own write is what to go back to.
    pub fn note_write(&mut self, location: Location, raw: f32) {
        if let Some(record) = &mut self.0
            && record.location == location
        {
            record.original = raw;
        }
    }

    /// Whether the sweep wrote this value there.
    pub fn is_probe(&self, location: Location, raw: f32) -> bool {
        self.0.as_ref().is_some_and(|record| {
            record.location == location && raw != record.original && record.written.contains(&raw)
        })
    }

    pub fn original(&self) -> Option<f32> {
        Some(self.0.as_ref()?.original)
    }

    /// Where the sweep was, and when it will have rested for so long.
    pub fn until(&self, pause: Duration) -> Option<(Location, Instant)> {
        let record = self.0.as_ref()?;
        Some((record.location, record.at + pause))
    }
}
