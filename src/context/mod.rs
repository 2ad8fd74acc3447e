//! What the engine and the scripts below it both work with: the time, one table of timers, the ids
//! by which they refer to things, and the ways out to sockets, disk and dashboard.

mod blocked;
mod cx;
mod ids;
mod monitor;
mod outbox;
mod stats;
mod timers;

pub use blocked::*;
pub use cx::*;
pub use ids::*;
pub use monitor::*;
pub use outbox::*;
pub use stats::*;
pub use timers::{Chore, Task};
