//! Which devices may share a profile.

use crate::curve::RawRange;

/// How far a device's class and parameter list vouch for its curves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// One of Live's own: wholly.
    Native,
    /// A plug-in or a Max device. They share a class, so the name counts too.
    Hosted,
    /// Its macros follow their mapping, so no two racks share a profile.
    Rack,
}

impl Kind {
    pub fn of(class: &str) -> Self {
        match class {
            _ if class.contains("GroupDevice") => Self::Rack,
            _ if class.contains("Plugin") || class.starts_with("MxDevice") => Self::Hosted,
            _ => Self::Native,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identity {
    pub device: String,
    pub class: String,
    /// A hash of the parameters' names and raw ranges.
    pub fingerprint: u64,
    /// For a rack, its track's name and its index there. Otherwise empty.
    pub place: String,
}

/// FNV-1a. Stored profiles depend on it, so it can never change.
fn hash(start: u64, bytes: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    step(bytes.iter().fold(start, step), &0)
}

const HASH_START: u64 = 0xcbf2_9ce4_8422_2325;

impl Identity {
    pub fn fingerprint(names: &[String], ranges: &[RawRange]) -> u64 {
        names
            .iter()
            .zip(ranges)
            .fold(HASH_START, |sum, (name, range)| {
                // Adding zero turns -0 into 0.
                let ends = [range.min + 0.0, range.max + 0.0].map(f32::to_be_bytes);
                hash(hash(sum, name.as_bytes()), ends.as_flattened())
            })
    }

    pub fn key(&self) -> u64 {
        let name = if Kind::of(&self.class) == Kind::Native {
            ""
        } else {
            &self.device
        };
        let parts = [self.class.as_str(), name, &self.place];
        parts
            .iter()
            .fold(self.fingerprint, |sum, part| hash(sum, part.as_bytes()))
    }

    /// Legal on every system whatever the device is called: the hash keeps it from being `CON`.
    pub fn file_stem(&self) -> String {
        let words = self
            .device
            .split(|letter: char| !letter.is_ascii_alphanumeric());
        let mut name = words
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join("-");
        name.truncate(48);
        let name = if name.is_empty() { "device" } else { &name };
        format!("{}-{:08x}", name.to_lowercase(), self.key() >> 32)
    }
}
