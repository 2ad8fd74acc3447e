//! What has been learned about devices, and how it is kept on disk.

mod format;
mod identity;
mod journal;
mod json;
mod library;
mod sketch;
mod store;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

pub use format::{ProfileFile, read};
pub use identity::{Identity, Kind};
pub use journal::Journal;
pub use library::Library;
pub use sketch::Sketch;
pub use store::{Save, Store, check_writable, write_atomically};

use crate::curve::{Curve, Point, RawRange};
use crate::units::{Scale, Style, Unit};

/// The readings of one parameter.
#[derive(Debug)]
pub struct Calibration {
    pub index: usize,
    pub name: String,
    pub range: RawRange,
    /// The unit to assume if Live's text names none.
    pub unit: String,
    /// How late the text follows the value.
    pub lag_ms: u32,
    /// Not measured in full: good for a first write, and replaced if that misses.
    pub guess: bool,
    /// Never empty, and rising by raw value.
    pub points: Vec<Point>,
    curve: OnceLock<Curve>,
}

impl Calibration {
    pub fn new(index: usize, name: &str, range: RawRange, points: Vec<Point>) -> Self {
        Self {
            index,
            name: name.into(),
            range,
            unit: String::new(),
            lag_ms: 0,
            guess: false,
            points,
            curve: OnceLock::new(),
        }
    }

    /// The same parameter with other readings.
    pub fn with_points(&self, points: Vec<Point>) -> Self {
        Self {
            unit: self.unit.clone(),
            lag_ms: self.lag_ms,
            guess: self.guess,
            ..Self::new(self.index, &self.name, self.range, points)
        }
    }

    /// The unit, if it is the user's word rather than read from the texts.
    pub fn declared_unit(&self) -> &str {
        if self.guess || !shows_unit(&self.points) {
            &self.unit
        } else {
            ""
        }
    }

    /// Fitted on first use, so that profiles which are not played cost little.
    pub fn curve(&self) -> &Curve {
        self.curve.get_or_init(|| {
            let fit = if self.guess { Curve::guess } else { Curve::new };
            fit(self.range, &self.points, Scale::parse(&self.unit))
        })
    }
}

pub fn shows_unit(points: &[Point]) -> bool {
    let mut quantities = points
        .iter()
        .filter_map(|point| Style::default().read(&point.1));
    quantities.any(|quantity| quantity.unit != Unit::None)
}
