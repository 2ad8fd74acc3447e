//! `/unit/snapshot/recall`: sets the song to the values in a file. A recall that is to take time,
//! with `over`, is a *morph*.
//!
//! Each mixer and device is matched and read by itself, the mixers first, and what differs is
//! written as soon as it is known. `run` does this for all sections side by side, and `section` for
//! one. Mutes that go on are written first and those that go off last, and a value that a hand has
//! moved since the recall read it is left alone.
//!
//! Once Live has those writes, the recall is *applied*, and only a sync still waits for it. It then
//! names what it could not do (`report`), and reads back the texts (`proof`).

mod changes;
mod differences;
mod hands;
mod memory;
mod morph;
mod progress;
mod proof;
mod rehearsal;
mod report;
mod rivals;
mod run;
mod section;
mod undo;
mod writes;

pub use memory::RecallMemory;
pub use progress::RecallProgress;
pub use rehearsal::Rehearsals;
pub use run::{await_messages, begin, run};
pub use undo::RecallUndo;
