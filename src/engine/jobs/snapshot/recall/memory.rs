//! Owns what outlasts a single recall: the matches of the latest files, and what it takes to
//! undo the latest recall.
//!
//! A match is given out again only for the same version of its file and the same epoch of the song.

use std::sync::Arc;

use super::undo::RecallUndo;
use crate::engine::jobs::snapshot::matching::Matches;
use crate::snapshot::Snapshot;

const MOST_MATCHES: usize = 16;

#[derive(Default)]
pub struct RecallMemory {
    /// What the latest recalls have matched, the oldest first. Recalling one of those files again
    /// then needs no look-ups.
    matches: Vec<Matches>,
    /// The epoch of the song that they were matched with.
    epoch: u64,
    /// `None` before the first recall, and once the latest has been undone.
    pub undo: Option<RecallUndo>,
}

impl RecallMemory {
    /// Takes out what has been matched for this version of a file. The matches are empty if there
    /// are none, or if the song has changed since.
    pub fn take_matches(&mut self, snapshot: Arc<Snapshot>, epoch: u64) -> Matches {
        if std::mem::replace(&mut self.epoch, epoch) != epoch {
            self.matches.clear();
        }
        let is_of_it = |known: &Matches| Arc::ptr_eq(&known.snapshot, &snapshot);
        match self.matches.iter().position(is_of_it) {
            Some(at) => self.matches.remove(at),
            None => Matches::new(snapshot),
        }
    }

    pub fn keep_matches(&mut self, matches: Matches, epoch: u64) {
        // Another recall of the same file may have kept its matches meanwhile. These replace them.
        self.take_matches(matches.snapshot.clone(), epoch);
        if self.matches.len() == MOST_MATCHES {
            self.matches.remove(0);
        }
        self.matches.push(matches);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn empty_file() -> Arc<Snapshot> {
        Arc::new(Snapshot {
            sections: Vec::new(),
            outline: Default::default(),
        })
    }

    #[test]
    fn a_match_is_kept_until_the_file_or_the_epoch_changes() {
        let file = empty_file();
        let is_kept = |asked: Arc<Snapshot>, epoch| {
            let mut memory = RecallMemory::default();
            let mut matches = memory.take_matches(file.clone(), 1);
            matches
                .indices
                .insert(("Bass".into(), None), (7, Arc::new([Ok(0)])));
            memory.keep_matches(matches, 1);
            !memory.take_matches(asked, epoch).indices.is_empty()
        };
        assert!(is_kept(file.clone(), 1));
        assert!(!is_kept(file.clone(), 2));
        assert!(!is_kept(empty_file(), 1));
    }
}
