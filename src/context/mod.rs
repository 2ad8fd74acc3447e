//! What the engine and the scripts below it both work with: the time, one table of timers, the ids
//! by which they refer to things, and the ways out to sockets, disk and dashboard.
//!
//! Nothing in the engine blocks. Work is divided into *tasks*, and a function that cannot answer
//! yet returns `Blocked::Waiting` after noting which task called it. That task is *woken*, which
//! means run again from its start, when there is a reason to try again.
//!
//! `Shared` owns all the state here, and a `Context` is one task's access to it. They promise that
//! work done with a task's context wakes that task and no other, and that a task which is woken
//! several times before it runs is run once. Nothing here reads a clock or touches a socket.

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
