//! Snapshots as files: their names, their format, and the folder that holds them.

mod contents;
mod draft;
mod keys;
mod name;
mod outline;
mod read;
mod shelf;
mod store;
mod syntax;
#[cfg(test)]
mod tests;

pub use self::contents::{MAX_VALUES, Seal, Section, Snapshot, Value};
pub use self::draft::Draft;
pub use self::keys::{Kind, control_of, is_twin, keys_of, split_twin};
pub use self::name::{Name, counting_order, key as name_key};
pub use self::outline::{Member, Outline};
pub use self::shelf::{Loaded, Shelf};
pub use self::store::Store;
pub use self::syntax::MAIN;
