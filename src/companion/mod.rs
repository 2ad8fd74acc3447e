//! The optional script inside Live, as far as the commands deal with it.

pub mod library;
pub mod log;
pub mod presence;
pub mod script;
pub mod visit;

/// Of the protocol in `companion/README.md`.
pub const VERSION: i32 = 3;
/// The version of unitosc, which the script that comes with it has too.
pub const RELEASE: &str = env!("CARGO_PKG_VERSION");
