//! What a snapshot holds.

use std::collections::HashMap;

use super::outline::Outline;
use crate::curve::RawRange;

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
    /// The line of each value, once it has been read from a file.
    pub lines: Vec<usize>,
}

impl Section {
    /// Whether a save wrote it. Otherwise a person has typed it.
    pub fn is_saved(&self) -> bool {
        !self.raws.is_empty()
    }

    /// The keys from its track down, with `>` between them.
    pub fn path(&self) -> String {
        match &self.device {
            Some(device) => format!("{}>{device}", self.track),
            None => self.track.clone(),
        }
    }

    /// What follows `above` in its path, up to the end of `track` or of `device`. `above` is empty
    /// or ends on `>`.
    pub fn below(&self, above: &str) -> Option<&str> {
        let after_track = above.strip_prefix(&self.track);
        match after_track.and_then(|rest| rest.strip_prefix('>')) {
            Some(inner) => self.device.as_deref()?.strip_prefix(inner),
            None => self.track.strip_prefix(above),
        }
    }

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
    pub outline: Outline,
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
pub struct Seal(pub(super) u32);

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
