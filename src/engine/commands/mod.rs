//! What each command does, in terms of the parts. Nothing here keeps any state.

pub mod events;
pub mod feedback;
pub mod inbound;
mod parts;
mod read;
pub mod requests;
pub mod set;

pub use parts::Parts;
