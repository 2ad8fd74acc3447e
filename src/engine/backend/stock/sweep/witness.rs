//! A read just before a write, in its datagram. It shows whether the write has undone a hand.

use super::super::ledger::Owner;
use super::super::link::Link;
use super::super::location::Location;
use crate::engine::context::Context;
use crate::osc::Arg;
use crate::profile::Journal;

#[derive(Clone, Copy, Default)]
pub enum Witness {
    #[default]
    None,
    Asked(u64),
    Saw(f32),
}

impl Witness {
    pub fn ask(cx: &mut Context, link: &mut Link, location: Location) -> Self {
        Self::Asked(link.add_question(cx, Owner::Sweep, location.getter(), &location.args(None)))
    }

    pub fn note_answer(&mut self, seq: u64, answer: Arg) {
        if let (Self::Asked(asked), Some(raw)) = (*self, answer.number())
            && asked == seq
        {
            *self = Self::Saw(raw as f32);
        }
    }

    /// What it saw, unless that was the sweep's own doing. The caller must know that nothing
    /// has moved, or it could be another parameter's value.
    pub fn take_by_hand(&mut self, journal: &Journal) -> Option<f32> {
        let Self::Saw(raw) = *self else { return None };
        *self = Self::None;
        (raw != journal.original && !journal.left.contains(&raw)).then_some(raw)
    }
}
