//! What `list` shows.

use serde::Serialize;

use crate::client::Entry;
use crate::client::controls::Control;
use crate::protocol::Place;

#[derive(Serialize)]
pub struct Track {
    /// A number, or a path such as `@A`.
    pub index: Place,
    pub name: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub mixer: Vec<Control>,
    pub devices: Vec<Device>,
}

/// A device or, inside a rack, a chain.
#[derive(Serialize)]
pub struct Device {
    pub index: Place,
    pub name: String,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_chain: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parameters: Vec<Control>,
}

impl Track {
    /// With the names of its devices, and no values.
    pub fn new(track: Entry, contents: Vec<Entry>) -> Self {
        let device = |entry: Entry| Device {
            is_chain: entry.place.is_chain(),
            index: entry.place,
            name: entry.name,
            parameters: Vec::new(),
        };
        Self {
            index: track.place,
            name: track.name,
            mixer: Vec::new(),
            devices: contents.into_iter().map(device).collect(),
        }
    }
}
