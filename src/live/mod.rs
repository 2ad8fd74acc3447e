//! The seam between the engine and the scripts inside Live that it talks to.
//!
//! Above it there are ids, readings and events. What has to be guessed, asked again or kept
//! fresh to give them is each script's own business. A call that cannot be answered yet returns
//! `Blocked::Waiting`, and the running task is woken when it is worth calling again.
//!
//! The engine holds one `Live`. It reaches the script in use as a `Script`, and clients' own
//! messages for AbletonOSC go by `PassThrough`. Nothing here knows of the engine.
//!
//! From the top down: `router` has `Live`, `disturbance` guards readings against sweeps, `pass` has
//! clients' own messages, `scripts` switches between `companion` and `stock`, and `link` carries
//! everything that goes to AbletonOSC.

mod companion;
mod disturbance;
#[cfg(test)]
pub mod fake;
pub mod hand;
pub mod identity;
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
