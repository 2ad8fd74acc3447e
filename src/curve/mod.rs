//! Curves between numbers, each beside its inverse.

mod amount;
mod choices;
mod contradiction;
pub mod fader;
mod fit;
mod gaps;
mod goal;
mod kind;
mod law;
mod measured;
mod nudge;
mod numbers;
mod points;
mod range;
mod run;
pub mod scale;
pub mod scale_aleph;
pub mod scale_soundweb;
mod search;
#[cfg(test)]
mod tests;

pub use goal::{Goal, Mismatch, Reading, clashes, convert};
pub use measured::Curve;
pub use numbers::nearest_int;
pub use points::{Point, insert_point};
pub use range::{PROBES, RawRange};
pub use run::{Aim, Reach};

/// The most readings that one parameter keeps.
pub const MAX_POINTS: usize = 512;
