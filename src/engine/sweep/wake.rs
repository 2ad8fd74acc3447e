//! Keeps a sweep's late replies from passing for the value to restore.

use super::{Sweep, Sweeps};
use crate::curve::MAX_POINTS;
use crate::engine::live::{FRESH, Spot};
use std::time::Instant;

/// What the last sweep wrote. Replies about it may still be on their way.
pub struct Wake {
    pub spot: Spot,
    /// When the sweep was last at work.
    pub at: Instant,
    pub(super) original: f32,
    written: Vec<f32>,
}

impl Sweeps {
    /// Whether a value may be a late reply from the last sweep, rather than how things stand.
    pub(super) fn is_straggler(&self, spot: Spot, raw: f32) -> bool {
        let is_in =
            |wake: &Wake| wake.spot == spot && raw != wake.original && wake.written.contains(&raw);
        self.wake.as_ref().is_some_and(is_in)
    }

    /// The value to go back to, given the one just read.
    pub(super) fn true_original(&mut self, sweep: &Sweep, read: f32, now: Instant) -> f32 {
        self.wake
            .take_if(|wake| wake.spot != sweep.spot || now - wake.at >= FRESH);
        let is_straggler = self.is_straggler(sweep.spot, read);
        let read = read.max(sweep.range.min).min(sweep.range.max);
        let wake = self.wake.get_or_insert(Wake {
            spot: sweep.spot,
            at: now,
            original: read,
            written: Vec::new(),
        });
        wake.original = if is_straggler { wake.original } else { read };
        let new: Vec<f32> = sweep
            .todo
            .iter()
            .copied()
            .filter(|raw| !wake.written.contains(raw))
            .collect();
        wake.written.extend(new);
        wake.written.truncate(2 * MAX_POINTS);
        wake.original
    }

    /// The spot was set on purpose, so any value may be the true one.
    pub fn note_write(&mut self, spot: Spot, raw: f32) {
        if let Some(wake) = self.wake.as_mut().filter(|wake| wake.spot == spot) {
            wake.original = raw;
        }
    }
}
