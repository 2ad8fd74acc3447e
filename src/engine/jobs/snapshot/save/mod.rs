//! `/unit/snapshot/save`: reads the song, and has the disk thread write what was found.
//!
//! `run` leads the save and keeps its findings in `gathered`. `device` reads one device, and `keep`
//! carries over from the old file what cannot be read without the companion.

mod device;
mod gathered;
mod keep;
mod run;

pub use gathered::SaveStage;
pub use run::run;
