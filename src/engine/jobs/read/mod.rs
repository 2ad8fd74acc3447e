//! The commands that ask Live for something and answer once.

mod device;
mod get;
mod inspect;

pub use device::{calibrate, describe};
pub use get::{answer, display, list, read_in_order};
pub use inspect::inspect;
