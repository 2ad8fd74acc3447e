//! The engine's only way to Ableton Live.
//!
//! A *script* is a program inside Live that the proxy talks to: AbletonOSC, called *stock* in the
//! code, or the project's own *companion*. This module hides which of the two is in use, and
//! promises the engine three things:
//!
//! - The engine deals only in ids, readings and events. Whatever has to be guessed, asked again or
//!   kept fresh to provide them is done here.
//! - No call blocks. One that needs an answer from Live returns `Blocked::Waiting`, and the running
//!   task is woken when it is worth making the same call again.
//! - `Live::read` never gives a value that a sweep has put there.
//!
//! Start with `script`, whose trait `Script` is all that the engine can ask of either script, and
//! with `model`, which has the values that it takes and gives. The other modules, from the top
//! down:
//!
//! - `router` has `Live`, of which the engine holds one.
//! - `disturbance` holds back the readings of a device that a sweep has changed.
//! - `pass` carries clients' own messages for AbletonOSC.
//! - `scripts` switches between `companion` and `stock`, the two implementations of `Script`.
//! - `link` carries everything that goes to AbletonOSC.
//!
//! `hand` and `identity` each hold one rule that the engine uses too: whether a person has moved a
//! value, and whether a track or a device is the same one as before. Nothing here knows of the
//! engine.

mod companion;
mod disturbance;
#[cfg(test)]
pub mod fake;
pub mod hand;
pub mod identity;
mod launches;
mod link;
mod listing;
mod model;
mod name_pool;
mod pass;
mod router;
mod script;
mod scripts;
mod stock;

pub use listing::{Lineage, Listing};
pub use model::*;
pub use pass::Precedents;
pub use router::Live;
pub use script::{Abilities, Pace, Script};
