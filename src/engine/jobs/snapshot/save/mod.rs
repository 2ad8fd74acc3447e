//! `/unit/snapshot/save`: reads the song, and has the disk thread write what was found.

mod device;
mod gathered;
mod keep;
mod run;

pub use gathered::SaveStage;
pub use run::run;
