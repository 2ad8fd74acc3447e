//! The tree of tracks, devices and parameters, and what a command's words name in it.
//!
//! It is filled from the back end as far as commands reach into it. Each node is good for a while,
//! and only until the back end's epoch changes.

mod search;
mod tree;

use std::sync::Arc;

use self::search::Search;
pub use self::search::{Found, Resolved};
use self::tree::Tree;
use super::backend::{Describe, Device, Intent};
use super::context::Context;
use super::request::Blocked;
use crate::protocol::Command;

#[derive(Default)]
pub struct Song {
    tree: Tree,
}

impl Song {
    /// While the song is being read, `intent` says what will be done with a parameter, given its
    /// device as last seen and its index.
    pub fn resolve(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Describe,
        command: &Command,
        intent: impl FnOnce(Option<&Device>, usize) -> Intent,
    ) -> Result<Resolved, Blocked> {
        Search::new(cx, backend, &mut self.tree, command).run(intent)
    }

    /// How many devices each track has.
    pub fn device_counts(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Describe,
    ) -> Result<Vec<usize>, Blocked> {
        const MOST_TRACKS: usize = 1024;
        let tracks = self.tree.tracks(cx, backend)?.confirmed()?;
        let count = |&track| {
            Ok(self
                .tree
                .devices(cx, backend, track)?
                .confirmed()?
                .ids
                .len())
        };
        // All are asked for before any is waited for.
        let counts: Vec<_> = tracks.ids.iter().take(MOST_TRACKS).map(count).collect();
        counts.into_iter().collect()
    }

    /// The devices that commands have reached, with their indices, the latest first.
    pub fn known_devices(&self) -> Vec<((usize, usize), Arc<Device>)> {
        self.tree.known_devices()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::backend::fake::{Fake, command, context};
    use crate::protocol::ErrorCode;

    #[test]
    fn words_are_divided_into_names_and_the_tree_is_read_once_an_epoch() {
        let (cx, mut fake, mut song) = (&mut context(), Fake::default(), Song::default());
        let mut names = |fake: &mut Fake, words: &str| {
            let stored = command(&format!("/unit/device/set {words}"));
            match song.resolve(cx, fake, &stored.command(), |_, _| Intent::Write) {
                Ok(resolved) => Ok(resolved.names),
                Err(Blocked::Refused(error)) => Err(error.code),
                Err(other) => panic!("{other:?}"),
            }
        };
        assert_eq!(names(&mut fake, "old pad Filter gain 3 dB"), Ok(4));
        assert_eq!(names(&mut fake, "0 0 0 3"), Ok(3));
        assert_eq!(
            names(&mut fake, "0 Reverb 0 3"),
            Err(ErrorCode::UnknownDevice)
        );
        assert_eq!(fake.descriptions, 3);
        fake.epoch += 1;
        assert_eq!((names(&mut fake, "0 0 0 3"), fake.descriptions), (Ok(3), 6));
    }
}
