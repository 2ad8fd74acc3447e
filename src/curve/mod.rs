//! Curves between numbers, each beside its inverse.

pub mod fader;
