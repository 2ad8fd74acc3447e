//! Snapshots as files: their names, their format, and the folder that holds them.

mod draft;
mod keys;
mod name;
mod read;
mod store;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

pub use self::draft::Draft;
pub use self::keys::{Kind, control_of, is_twin, keys_of};
pub use self::name::Name;
pub use self::store::Store;
use crate::curve::RawRange;

const FORMAT: i64 = 1;
/// The key under which a table has its raw values.
const RAWS: &str = "_raw";
/// In one snapshot.
pub const MAX_VALUES: usize = 60_000;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Text(String),
    Number(f64),
    Switch(bool),
}

/// The values of one mixer or one device.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Section {
    pub track: String,
    pub device: Option<String>,
    pub values: Vec<(String, Value)>,
    pub raws: HashMap<Seal, f32>,
}

impl Section {
    pub fn title(&self) -> String {
        match &self.device {
            Some(device) => format!("{} / {device}", self.track),
            None => self.track.clone(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot {
    pub sections: Vec<Section>,
}

impl Snapshot {
    pub fn value_count(&self) -> usize {
        self.sections
            .iter()
            .map(|section| section.values.len())
            .sum()
    }
}

/// Ties a raw value to the text that it was saved with, and to that kind of parameter. After an
/// edit of the text, or on another device of the same name, it no longer fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Seal(u32);

impl Seal {
    /// FNV-1a, which is the same in every release and on every system.
    pub fn new(class: &str, range: RawRange, key: &str, text: &str) -> Self {
        let min = range.min.to_be_bytes();
        let max = range.max.to_be_bytes();
        let parts = [
            class.as_bytes(),
            &min,
            &max,
            key.as_bytes(),
            text.as_bytes(),
        ];
        let bytes = parts
            .into_iter()
            .flat_map(|part| part.iter().chain(&[0xff]));
        Self(bytes.fold(0x811c_9dc5, |hash, &byte| {
            (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
        }))
    }
}

/// A file's last good version, or else what is wrong with it.
pub type Loaded = Result<Arc<Snapshot>, String>;

/// All snapshots of a folder.
#[derive(Clone, Debug, Default)]
pub struct Shelf {
    by_key: BTreeMap<String, (String, Loaded)>,
}

impl Shelf {
    pub fn insert(&mut self, name: &str, loaded: Loaded) {
        self.by_key.insert(name::key(name), (name.into(), loaded));
    }

    pub fn get(&self, name: &str) -> Option<&Loaded> {
        self.by_key.get(&name::key(name)).map(|(_, loaded)| loaded)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Loaded)> {
        self.by_key
            .values()
            .map(|(name, loaded)| (name.as_str(), loaded))
    }
}
