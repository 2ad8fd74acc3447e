//! TouchOSC layouts, for a tablet on its side.

mod bank;
pub mod device;
mod look;
pub mod mixer;
mod node;
pub mod selected;
