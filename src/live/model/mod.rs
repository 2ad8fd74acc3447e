//! The values that the engine and the scripts hand to each other.

mod messages;
mod news;
mod song;
mod sweeps;
mod values;

pub use messages::*;
pub use news::*;
pub use song::*;
pub use sweeps::*;
pub use values::*;
