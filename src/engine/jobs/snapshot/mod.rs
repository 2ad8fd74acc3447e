//! Saving and recalling snapshots.
//!
//! `matching` finds the tracks, devices and parameters of a file in the song, and reads their
//! values. A recall, its rehearsal and the soundcheck all begin with that. `Snapshots` owns the
//! files, and the progress of every save, recall and check that is under way.

mod files;
mod matching;
mod omissions;
mod recall;
mod save;
mod set_list;
mod snapshots;
mod soundcheck;

pub use snapshots::Snapshots;
