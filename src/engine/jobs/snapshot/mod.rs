//! Saving and recalling snapshots.
//!
//! `matching` finds the things of a file in the song and reads them. A recall, its rehearsal and the
//! soundcheck all begin with that. `Snapshots` owns the files and all work on them that is under way.

mod files;
mod matching;
mod omissions;
mod recall;
mod save;
mod snapshots;
mod soundcheck;

pub use snapshots::Snapshots;
