//! Finds the things of a snapshot in the song as it is now, and reads their values. Nothing here
//! writes to Live.
//!
//! These are the words for the pieces of a file:
//!
//! - A *section* holds the values of one mixer or one device, each under a *key*.
//! - Its *heading* is a path of keys too: track, device, then a chain of that rack, and so on.
//! - A *twin* is the second or a later thing of one name. Its key has a number, as in `EQ (2)`.
//! - The *outline* is the table `[_set]`, which has the song's lists as they were at the save.
//! - A section is *saved* if a save wrote it, and *typed* if a person did.
//!
//! `lists` finds the track or the device of a section, going by the pure rules in `fates`.
//! `binding` finds the parameter for each of its keys, `survey` reads those, and `compare` says
//! which of them differ from the file. What could be one of several things is reported as
//! ambiguous, and not guessed.

mod binding;
mod compare;
mod fates;
mod found;
mod lists;
pub mod survey;
mod surveyor;
#[cfg(test)]
pub mod testing;

pub use binding::{control, successor};
pub use compare::{differs, is_list, shows};
pub use found::{Absence, Binding, DeadEnd, Matches, ReadFailure, Survey, ValueEntry};
pub use lists::{TopLists, find};
pub use survey::ParallelReads;
pub use surveyor::Surveyor;
