//! Markers: harmless questions that carry their own place in the ledger as a tag.

use std::time::{Duration, Instant};

use super::ledger::{Ledger, LedgerEntry};
use super::route::{Route, TAG};
use crate::context::hash;
use crate::osc::Arg;

/// A getter that clients seldom use. It repeats its arguments, in versions since January 2025.
pub const MARKER: &str = "/live/song/get/signature_denominator";
/// So many in a tick may part the moves of several clients' faders.
const MOST_BETWEEN_FADERS: usize = 4;

pub struct Markers {
    /// Sets this process's tags apart from those that a killed one has left in Live.
    first_tag: i32,
    /// This AbletonOSC has been seen to repeat a tag.
    are_numbered: bool,
    /// The place in the ledger of the marker that was heard last, and when that was.
    last_heard: (u64, Instant),
    between_faders: usize,
    counted_since: Instant,
}

impl Markers {
    pub fn new(now: Instant) -> Self {
        Self {
            first_tag: hash(now) as i32,
            are_numbered: false,
            last_heard: (0, now),
            between_faders: 0,
            counted_since: now,
        }
    }

    fn number(&self, seq: u64) -> i32 {
        self.first_tag.wrapping_add(seq as i32)
    }

    /// The arguments that no other marker or listener has.
    pub fn tag(&self, seq: u64) -> [Arg<'static>; 2] {
        [TAG, Arg::Int(self.number(seq))]
    }

    pub fn has_given(&self, number: i32, next_seq: u64) -> bool {
        u64::from(number.wrapping_sub(self.first_tag) as u32) <= next_seq
    }

    pub fn last_heard(&self) -> (u64, Instant) {
        self.last_heard
    }

    /// Counts one more between two faders' moves, and says whether this tick can afford it.
    pub fn may_part_faders(&mut self, now: Instant, period: Duration) -> bool {
        if now - self.counted_since >= period {
            self.counted_since = now;
            self.between_faders = 0;
        }
        self.between_faders += 1;
        self.between_faders <= MOST_BETWEEN_FADERS
    }

    fn number_in(reply: &Route) -> Option<i32> {
        reply.tag().filter(|_| reply.message.arg(1) == Some(TAG))
    }

    /// Whether a reply can be the answer to a marker.
    pub fn is_answer(&self, reply: &Route) -> bool {
        reply.message.address == MARKER && (!self.are_numbered || Self::number_in(reply).is_some())
    }

    /// Takes from the ledger what such a reply answers.
    pub fn claim(
        &mut self,
        now: Instant,
        ledger: &mut Ledger,
        reply: &Route,
    ) -> Option<LedgerEntry> {
        let Some(number) = Self::number_in(reply) else {
            let entry = ledger.claim_unnumbered_marker(now, reply)?;
            self.last_heard = (entry.seq, now);
            return Some(entry);
        };
        self.are_numbered = true;
        let age = self.number(ledger.next_seq()).wrapping_sub(number);
        let seq = ledger.next_seq().wrapping_sub(age as u64);
        self.last_heard = (seq, now);
        ledger.claim_marker(now, seq)
    }
}
