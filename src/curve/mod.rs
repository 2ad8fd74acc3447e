//! A parameter's curve: from the texts that Live showed to the raw value for a text or a number.

mod aim;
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
mod points;
mod range;
mod readings;
mod request;
mod run;
mod search;
mod steering;
#[cfg(test)]
mod tests;
mod travel;
mod words;

pub use aim::{Aim, Reach};
pub use goal::{Goal, Mismatch, Understood, convert};
pub use measured::Curve;
pub use points::{Point, insert_point};
pub use range::{PROBES, RawRange};
pub use request::clashes;

/// The most readings that one parameter keeps.
pub const MAX_POINTS: usize = 512;
