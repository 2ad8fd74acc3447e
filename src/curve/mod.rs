//! Curves between numbers, each beside its inverse.

pub mod fader;
pub mod scale;
pub mod scale_aleph;
pub mod scale_soundweb;
