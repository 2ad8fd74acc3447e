//! What has been learned about devices, and how it is kept on disk.

mod calibration;
mod format;
mod fragile;
mod identity;
mod journal;
mod json;
mod library;
mod listeners;
mod sketch;
mod store;
#[cfg(test)]
mod tests;

pub use calibration::{Calibration, MAX_MODES, shows_unit};
pub use format::{ProfileFile, read};
pub use fragile::{read_fragile, write_fragile};
pub use identity::{Identity, Kind};
pub use journal::Journal;
pub use library::Library;
pub use listeners::{read_listeners, write_listeners};
pub use sketch::Sketch;
pub use store::{Save, Store};
