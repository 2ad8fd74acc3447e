//! Makes markers, and recognises their answers.
//!
//! A *marker* is a harmless question that is asked only to learn how far Live has got. Its
//! arguments are a *tag*: the word `unitosc` and a number made from its `seq` in the ledger.
//! AbletonOSC repeats them in the answer. The proxy's own listeners carry such tags too.
//!
//! `Markers` owns the numbering. It promises that an answer with a tag claims exactly the marker
//! that had this tag, even if other markers were lost.

use std::time::{Duration, Instant};

use super::ledger::{Ledger, LedgerEntry};
use super::route::{Route, TAG};
use crate::context::hash;
use crate::osc::Arg;

/// A getter that clients seldom use. In versions since January 2025, its answer repeats any
/// arguments after the value.
pub const MARKER: &str = "/live/song/get/signature_denominator";
/// The most markers in one tick that may separate the fader moves of different clients.
const MOST_BETWEEN_FADERS: usize = 4;

pub struct Markers {
    /// Is added to each `seq`. It differs from one process to the next, so that this proxy's tags
    /// are not mistaken for those of listeners that a killed proxy has left in Live.
    first_tag: i32,
    /// This AbletonOSC has been seen to repeat a tag.
    are_numbered: bool,
    /// The `seq` of the marker whose answer came last, and when it came.
    last_heard: (u64, Instant),
    /// How many markers have been wanted between fader moves since `counted_since`.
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

    /// The two arguments that identify the marker or listener with this `seq`.
    pub fn tag(&self, seq: u64) -> [Arg<'static>; 2] {
        [TAG, Arg::Int(self.number(seq))]
    }

    /// Whether this process has given out the tag with this number.
    pub fn has_given(&self, number: i32, next_seq: u64) -> bool {
        u64::from(number.wrapping_sub(self.first_tag) as u32) <= next_seq
    }

    pub fn last_heard(&self) -> (u64, Instant) {
        self.last_heard
    }

    /// Counts one more marker between two clients' fader moves, and says whether this tick can
    /// afford it.
    pub fn may_part_faders(&mut self, now: Instant, period: Duration) -> bool {
        if now - self.counted_since >= period {
            self.counted_since = now;
            self.between_faders = 0;
        }
        self.between_faders += 1;
        self.between_faders <= MOST_BETWEEN_FADERS
    }

    /// The number of the tag in a marker's answer, where the tag follows the value.
    fn number_in(reply: &Route) -> Option<i32> {
        reply.tag().filter(|_| reply.message.arg(1) == Some(TAG))
    }

    /// Whether a reply can be the answer to a marker. Once AbletonOSC is known to repeat tags, a
    /// reply without one must be for somebody who really asked for the time signature.
    pub fn is_answer(&self, reply: &Route) -> bool {
        reply.message.address == MARKER && (!self.are_numbered || Self::number_in(reply).is_some())
    }

    /// Takes from the ledger the marker that a reply answers.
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
        // A tag has only 32 bits and wraps around, so the `seq` is found by counting back.
        let age = self.number(ledger.next_seq()).wrapping_sub(number);
        let seq = ledger.next_seq().wrapping_sub(age as u64);
        self.last_heard = (seq, now);
        ledger.claim_marker(now, seq)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::link::ledger::{Expects, Owner};
    use crate::live::link::testing::{answer_to_marker, route};
    use crate::osc;

    #[test]
    fn an_answer_claims_the_marker_with_its_tag_although_an_earlier_one_was_lost() {
        let now = Instant::now();
        let mut markers = Markers::new(now);
        markers.first_tag = i32::MAX - 1;
        let mut ledger = Ledger::default();
        for _ in 0..3 {
            let expects = Expects::answer(route(MARKER).topic);
            ledger.add(now, Owner::Marker, MARKER, expects, 0);
        }
        let untagged = route(&format!("{MARKER} 4"));
        assert!(markers.is_answer(&untagged));

        let answer = answer_to_marker(&osc::encode(MARKER, &markers.tag(2)));
        assert_eq!(markers.claim(now, &mut ledger, &answer).unwrap().seq, 2);
        assert!(markers.claim(now, &mut ledger, &answer).is_none());
        assert!(!markers.is_answer(&untagged));
    }

    #[test]
    fn only_a_few_markers_a_tick_go_between_faders() {
        let now = Instant::now();
        let tick = Duration::from_millis(100);
        let mut markers = Markers::new(now);
        let allowed = (0..10).filter(|_| markers.may_part_faders(now, tick));
        assert_eq!(allowed.count(), MOST_BETWEEN_FADERS);
        assert!(markers.may_part_faders(now + tick, tick));
    }
}
