//! Everything that sweeps may have left changed.
//!
//! `Undos` owns one `Undo` for each such parameter or mute. It promises to keep each one going
//! until it has finished, and to add another whenever an undo's own write has hit the wrong thing.

use super::super::layout::Layout;
use super::undo::{Cause, PutBack, Undo, location_of};
use super::whereabouts::LastSeen;
use crate::context::{Chore, Context, Task};
use crate::live::link::Link;
use crate::live::link::cache::FRESH;
use crate::osc::Arg;
use crate::profile::Journal;

const MAX_UNDOS: usize = 2048;

#[derive(Default)]
pub struct Undos {
    all: Vec<Undo>,
    /// The track and the device of the latest sweep, as they were listed when it began.
    swept: Option<[LastSeen; 2]>,
}

impl Undos {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Undo> {
        self.all.iter()
    }

    pub fn overrule(&mut self, change: impl Fn(&mut Journal) -> bool) {
        for undo in &mut self.all {
            undo.overrule(&change);
        }
    }

    pub fn note_sweep(&mut self, swept: Option<[LastSeen; 2]>) {
        self.swept = swept;
    }

    /// Adds an undo for the latest sweep, whose track and device can be traced from their listings.
    pub fn add(&mut self, cx: &mut Context, mut undo: Undo) {
        undo.set_seen(self.swept.clone());
        self.add_by_name(cx, undo);
    }

    /// Adds an undo that has only the names and indices in its journal to go by.
    pub fn add_by_name(&mut self, cx: &mut Context, undo: Undo) {
        self.all.push(undo);
        cx.wake(Task::Live(Chore::Undo));
    }

    /// Adds an undo for a mute that has hit another track than the sweep's.
    pub fn add_stray_mute(&mut self, cx: &mut Context, journal: Journal) {
        if self.all.len() < MAX_UNDOS {
            self.add_by_name(cx, Undo::new(journal, Cause::Doubt));
        }
    }

    /// Adds undos for dragged parameters. If the device and its parameters are known to be where
    /// they were (`is_in_place`), the values are written back at once.
    pub fn add_dragged(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        journals: Vec<Journal>,
        is_in_place: bool,
    ) {
        for journal in journals {
            let location = location_of(&journal);
            let mut undo = Undo::new(journal, Cause::Doubt);
            if is_in_place && link.room(cx.now()) >= link.reserved() + 3 {
                undo.put_back(cx, link, location, PutBack::VALUE_ONLY);
            }
            self.add(cx, undo);
        }
    }

    /// Takes each undo further. True if one has finished whose journal is on disk.
    pub fn advance(&mut self, cx: &mut Context, link: &mut Link, layout: &mut Layout) -> bool {
        let mut strays = Vec::new();
        let is_done = |undo: &mut Undo| {
            let is_done = undo.advance(cx, link, layout);
            strays.extend(undo.take_stray());
            is_done
        };
        let done: Vec<_> = self.all.extract_if(.., is_done).collect();
        for journal in strays {
            let cause = Cause::Stray(cx.now() + FRESH);
            self.add_by_name(cx, Undo::new(journal, cause));
        }
        done.iter().any(Undo::is_on_disk)
    }

    /// Another song was loaded, so only what is on disk may still have to be undone.
    pub fn reset(&mut self, cx: &mut Context) {
        for undo in std::mem::take(&mut self.all) {
            if undo.is_on_disk() {
                self.add_by_name(cx, Undo::new(undo.journal().clone(), Cause::Recovery));
            }
        }
    }

    pub fn note_answer(&mut self, cx: &mut Context, seq: u64, answer: Arg) {
        let strays: Vec<_> = self
            .all
            .iter_mut()
            .filter_map(|undo| undo.note_answer(seq, answer))
            .collect();
        for journal in strays {
            self.add_stray_mute(cx, journal);
        }
    }

    pub fn note_done(&mut self, seq: u64) {
        for undo in &mut self.all {
            undo.note_done(seq);
        }
    }
}
