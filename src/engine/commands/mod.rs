//! What each command does, in terms of the parts. Nothing here keeps any state.

mod bank;
mod check;
mod cue;
pub mod events;
pub mod fade;
pub mod feedback;
pub mod inbound;
mod inspect;
pub mod landing;
mod parts;
mod pass;
mod plan;
mod read;
mod recall;
pub mod requests;
pub mod save;
mod set;
mod survey;
pub mod timed;

pub use parts::Parts;
