//! What each command does, in terms of the parts. Nothing here keeps any state.

mod bank;
mod check;
pub mod closing;
mod cue;
mod dispatch;
pub mod events;
mod execute;
pub mod fade;
pub mod feedback;
mod hands;
pub mod inbound;
mod inspect;
pub mod landing;
mod parts;
mod pass;
mod pickup;
mod plan;
mod read;
pub mod requests;
mod resolve;
mod set;
pub mod snapshot;
pub mod subscribe;
pub mod timed;
mod touched;

pub use parts::Parts;
