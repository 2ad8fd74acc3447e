//! `/unit/snapshot/recall`: match, apply, settle.
//!
//! Each mixer and device is matched and read by itself, the mixers first, and what differs is written
//! as soon as it is known (`section`). Once Live has those writes the recall is *applied*, and holds
//! up nothing but a sync. It then reads back the texts (`proof`), and names what it could not do
//! (`report`).

mod changes;
mod memory;
mod morph;
mod progress;
mod proof;
mod rehearsal;
mod report;
mod run;
mod section;
mod writes;

pub use memory::Memory;
pub use progress::Work;
pub use rehearsal::Rehearsals;
pub use run::{begin, run};
