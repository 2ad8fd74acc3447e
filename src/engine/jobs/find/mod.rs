//! Finds what a command's words name, from the point of view of the client that sent it.
//!
//! `song` does the search. This adds what the search cannot know: the client's bank, the fader that
//! it is moving, and what the request has already been found to mean.

mod bank;
mod resolve;

pub use bank::{Banks, run_bank_command};
pub use resolve::{make_sure, meaning_of, places, places_of, resolve, without_fade};
