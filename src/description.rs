//! Asks `/unit/device/describe` and reads its replies, for the commands and the web server alike.

use crate::osc::{self, Arg};
use crate::protocol::Place;

pub const ADDRESS: &str = "/unit/device/describe";

/// One reply.
#[derive(Debug, PartialEq)]
pub struct Description {
    pub index: usize,
    pub name: String,
    pub unit: String,
    pub extent: Extent,
    pub is_calibrated: bool,
}

#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Extent {
    Choices {
        choices: Vec<String>,
    },
    /// In the control's unit, with -1000 for silence and 1e9 for any other infinity.
    Measured {
        min: f32,
        max: f32,
    },
    /// Only a sweep would tell more.
    Raw {
        raw_min: f32,
        raw_max: f32,
    },
}

pub fn question(track: &Place, device: &Place) -> Vec<u8> {
    osc::encode(ADDRESS, &[track.arg(), device.arg()])
}

impl Description {
    pub fn read(args: &[Arg]) -> Option<Self> {
        use Arg::{Float, Int, Str};
        let [
            _,
            _,
            Int(index),
            Str(name),
            Str(unit),
            ref extent @ ..,
            Int(calibrated),
        ] = *args
        else {
            return None;
        };
        let is_calibrated = calibrated != 0;
        let extent = match *extent {
            [Float(min), Float(max)] if is_calibrated => Extent::Measured { min, max },
            [Float(raw_min), Float(raw_max)] => Extent::Raw { raw_min, raw_max },
            _ => {
                let texts = extent.iter().filter_map(|choice| choice.text());
                Extent::Choices {
                    choices: texts.map(String::from).collect(),
                }
            }
        };
        Some(Self {
            index: index.try_into().ok()?,
            name: name.into(),
            unit: unit.into(),
            extent,
            is_calibrated,
        })
    }
}
