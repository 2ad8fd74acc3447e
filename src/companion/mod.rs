//! The optional script inside Live, as far as the commands deal with it.

pub mod library;
pub mod script;

/// Of the protocol in `companion/README.md`.
pub const VERSION: i32 = 1;
