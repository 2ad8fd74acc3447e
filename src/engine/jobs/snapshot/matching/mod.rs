//! Finds the things of a snapshot in the song as it is now, and reads their values. Nothing here
//! writes.
//!
//! A file has one *section* for each mixer and device. `lists` finds the track or the device of a
//! section, going by the pure rules in `fates`. `binding` finds the parameter for each of its keys,
//! `survey` reads those, and `compare` says which of them differ from the file.

mod binding;
mod compare;
mod fates;
mod found;
mod lists;
pub mod survey;
mod surveyor;

pub use binding::{control, successor};
pub use compare::{differs, is_list, shows};
pub use found::{Absence, Binding, DeadEnd, Entry, Matches, Survey, Unread};
pub use lists::{Top, find};
pub use survey::Crowd;
pub use surveyor::Surveyor;
