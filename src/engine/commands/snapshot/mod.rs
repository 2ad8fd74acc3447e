//! Saving and recalling snapshots.
//!
//! `matching` finds the tracks and devices of a file in the song, `binding` their parameters, and
//! `survey` reads those. A recall, its rehearsal and the soundcheck all begin with these three.

mod binding;
mod changes;
pub mod check;
mod fates;
mod keep;
mod matching;
mod morph;
mod proof;
pub mod recall;
pub mod rehearsal;
mod report;
pub mod save;
mod section;
mod survey;
mod writes;

use std::sync::Arc;

use super::Parts;
use crate::context::{ParameterId, Ticket};
use crate::engine::scheduler::survey::Matches;
use crate::protocol::{ClientError, ErrorCode};
use crate::snapshot::Snapshot;
use crate::units::Names;

const MOST_MATCHES: usize = 16;

/// What outlasts a single recall.
#[derive(Default)]
pub struct Recalls {
    rehearsals: Vec<rehearsal::Rehearsal>,
    /// What the latest recalls have matched, the oldest first, so that the next tap looks nothing up.
    matches: Vec<Matches>,
    /// The epoch of the song that they were matched with.
    matched_epoch: u64,
    /// The latest recall that has written anything, and the raw values that it has replaced.
    replaced: (Ticket, Vec<(ParameterId, f32)>),
}

impl Recalls {
    /// What it would take to undo the latest recall.
    pub fn replaced(&self) -> &[(ParameterId, f32)] {
        &self.replaced.1
    }

    /// What is known of this version of a file. Each match in it checks that it still holds.
    fn take_matches(&mut self, snapshot: Arc<Snapshot>, epoch: u64) -> Matches {
        if std::mem::replace(&mut self.matched_epoch, epoch) != epoch {
            self.matches.clear();
        }
        let is_of_it = |known: &Matches| Arc::ptr_eq(&known.snapshot, &snapshot);
        match self.matches.iter().position(is_of_it) {
            Some(at) => self.matches.remove(at),
            None => Matches::new(snapshot),
        }
    }

    fn keep_matches(&mut self, matches: Matches, epoch: u64) {
        self.take_matches(matches.snapshot.clone(), epoch);
        if self.matches.len() == MOST_MATCHES {
            self.matches.remove(0);
        }
        self.matches.push(matches);
    }

    fn note_replaced(&mut self, recall: Ticket, id: ParameterId, raw: f32) {
        if recall > self.replaced.0 {
            self.replaced = (recall, Vec::new());
        }
        if recall == self.replaced.0 {
            self.replaced.1.push((id, raw));
        }
    }
}

fn find_snapshot(parts: &Parts, name: &str) -> Result<Arc<Snapshot>, ClientError> {
    let cause = match parts.shelf.get(name) {
        Some(Ok(snapshot)) => return Ok(snapshot.clone()),
        Some(Err(mistake)) => {
            format!("{name:?} has a mistake: {mistake}; `unitosc check` shows where")
        }
        None if parts.shelf.iter().next().is_none() => {
            "there are no snapshots yet; /unit/snapshot/save NAME makes one".into()
        }
        None => {
            let nearest = Names::new(parts.shelf.iter().map(|(name, _)| name)).nearest(name, 3);
            format!("no snapshot is called {name:?}; the nearest are {nearest}")
        }
    };
    Err(ErrorCode::UnknownSnapshot.because(cause))
}
