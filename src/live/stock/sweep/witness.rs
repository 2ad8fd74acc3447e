//! A *witness* is a read just before a write, in the same datagram. Nothing can come between the
//! two, so its answer shows what the write has replaced.

use crate::context::Context;
use crate::live::link::Link;
use crate::live::link::ledger::Owner;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::osc::Arg;
use crate::profile::Journal;

fn ask(cx: &mut Context, link: &mut Link, query: Query) -> u64 {
    let (address, args) = query.message();
    link.add_question(cx, Owner::Sweep, address, &args)
}

/// Shows whether a hand had moved the parameter before the sweep wrote to it.
#[derive(Clone, Copy, Default)]
pub struct ValueWitness {
    seq: u64,
    saw: Option<f32>,
}

impl ValueWitness {
    pub fn ask(cx: &mut Context, link: &mut Link, location: Location) -> Self {
        Self {
            seq: ask(cx, link, Query::Value(location)),
            saw: None,
        }
    }

    /// Makes a witness of a reading that was taken for another reason.
    pub fn of(seq: u64, raw: f32) -> Self {
        Self {
            seq,
            saw: Some(raw),
        }
    }

    /// A witness that saw nothing, and only makes the next check wait for names from after `seq`.
    pub fn without_value(seq: u64) -> Self {
        Self { seq, saw: None }
    }

    /// The mark of the read. What it saw counts only if later names show that nothing has moved.
    pub fn seq(&self) -> u64 {
        self.seq
    }

    pub fn saw(&self) -> Option<f32> {
        self.saw
    }

    pub fn note_answer(&mut self, seq: u64, answer: Arg) {
        if seq == self.seq {
            self.saw = answer.number().map(|raw| raw as f32);
        }
    }

    /// Takes the value that the witness saw, if that is neither the original nor one of the
    /// sweep's.
    pub fn take_by_hand(&mut self, journal: &Journal) -> Option<f32> {
        self.saw
            .take()
            .filter(|raw| *raw != journal.original && !journal.left.contains(raw))
    }
}

/// Reads a track's mute and then its name, just before the mute is set. If another track has just
/// taken that index, this shows which track was hit and what its mute was.
#[derive(Clone, Copy, Default)]
pub struct MuteWitness {
    seq: u64,
    /// The mute that is set after the witness.
    writes: bool,
    was_muted: Option<bool>,
    /// The name has come, and is that of the sweep's track.
    is_own_track: bool,
}

impl MuteWitness {
    pub fn ask(cx: &mut Context, link: &mut Link, track: i32, writes: bool) -> Self {
        let seq = ask(cx, link, Query::Mute(track));
        ask(cx, link, Query::TrackName(track));
        Self {
            seq,
            writes,
            was_muted: None,
            is_own_track: false,
        }
    }

    pub fn is_own_track(&self) -> bool {
        self.is_own_track
    }

    /// The mute from before the write, if the write has changed it.
    pub fn replaced(&self) -> Option<bool> {
        self.was_muted.filter(|&was_muted| was_muted != self.writes)
    }

    pub fn was_answered(&self) -> bool {
        self.was_muted.is_some() || self.is_own_track
    }

    /// Whether the track was already muted by a hand. `answer` must be the parameter's value, which
    /// is read straight after the name. If that is still the original, no step has arrived before,
    /// so the mute cannot be the sweep's.
    pub fn found_a_hands_mute(&self, seq: u64, answer: Arg, own: &Journal) -> bool {
        let is_unswept = answer
            .number()
            .is_some_and(|raw| raw as f32 == own.original && !own.left.contains(&own.original));
        seq == self.seq + 2 && self.is_own_track && self.was_muted == Some(true) && is_unswept
    }

    /// Takes an answer. Once the answers show that another track's mute was changed, this gives the
    /// journal by which to put that back.
    pub fn note_answer(&mut self, seq: u64, answer: Arg, own: &Journal) -> Option<Journal> {
        // The mute is answered before the name. One that comes after the name may really answer a
        // later question, and show the sweep's own mute.
        if seq == self.seq && !self.is_own_track {
            self.was_muted = answer.number().map(|mute| mute != 0.0);
        }
        self.is_own_track |= seq == self.seq + 1 && answer.text() == Some(&own.track.1);
        // If the answer about the mute was lost, it is safer to leave the track audible.
        let was_muted = self.was_muted.unwrap_or(false);
        let is_wrong =
            |hit: &&str| seq == self.seq + 1 && *hit != own.track.1 && was_muted != self.writes;
        let track = (own.track.0, answer.text().filter(is_wrong)?.into());
        Some(Journal {
            track,
            left: Vec::new(),
            mute: Some(was_muted),
            ..own.clone()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_mute_that_is_answered_before_the_name_is_a_hands() {
        let journal = Journal {
            format: Journal::FORMAT,
            track: (3, "Keys".into()),
            device: (0, "Delay".into()),
            parameter: (0, "Device On".into()),
            original: 1.0,
            left: vec![0.0],
            mute: Some(false),
        };
        let mute = (7, Arg::Bool(true));
        let name = (8, Arg::Str("Keys"));
        for (answers, is_a_hands) in [([mute, name], true), ([name, mute], false)] {
            let mut witness = MuteWitness {
                seq: 7,
                writes: true,
                ..MuteWitness::default()
            };
            for (seq, answer) in answers {
                assert_eq!(witness.note_answer(seq, answer, &journal), None);
            }
            assert_eq!(
                witness.found_a_hands_mute(9, Arg::Float(1.0), &journal),
                is_a_hands
            );
        }
    }
}
