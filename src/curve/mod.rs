//! Curves between numbers, each beside its inverse.

pub mod fader;
mod fit;
mod goal;
mod law;
mod measured;
mod numbers;
mod range;
mod run;
pub mod scale;
pub mod scale_aleph;
pub mod scale_soundweb;
#[cfg(test)]
mod tests;

pub use goal::{Mismatch, Reading, clashes, convert};
pub use measured::{Curve, Goal, Point, insert_point};
pub use numbers::nearest_int;
pub use range::{PROBES, RawRange};
pub use run::{Aim, Reach};

/// The most readings that one parameter keeps.
pub const MAX_POINTS: usize = 512;
