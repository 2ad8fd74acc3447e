//! What each command does, in terms of the parts. Nothing here keeps any state.

mod cue;
pub mod events;
pub mod feedback;
pub mod inbound;
mod parts;
mod pass;
mod read;
pub mod requests;
pub mod set;

pub use parts::Parts;
