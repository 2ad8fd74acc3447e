//! The keys that a file keeps for itself, and how it writes a text.

/// The version of the format, which a file gives under `format`.
pub const FORMAT: i64 = 2;

/// The key under which a table has its raw values.
pub const RAWS: &str = "_raw";

/// The table that holds the outline of the set.
pub const OUTLINE: &str = "_set";

/// The key of the main track, whose name has changed between versions of Live.
pub const MAIN: &str = "@main";
