//! The readings of one parameter, in each of its modes.

use std::iter;
use std::sync::{Arc, OnceLock};

use crate::curve::{Curve, Point, RawRange};
use crate::units::{Scale, Style, Unit};

/// The most curves that one parameter keeps.
pub const MAX_MODES: usize = 8;

/// The readings of one parameter. Where its display depends on another parameter, as a rate's
/// does on a sync switch, each display is a *mode*, and this is the one that was measured last.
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
    /// The latest first. They have no other modes of their own.
    pub(super) other_modes: Vec<Arc<Calibration>>,
    pub(super) curve: OnceLock<Curve>,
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
            other_modes: Vec::new(),
            curve: OnceLock::new(),
        }
    }

    /// This mode alone, with other readings.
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

    /// This mode and the others, the latest first.
    pub fn modes(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Self>> + Clone {
        iter::once(self).chain(&self.other_modes)
    }

    /// The modes in which Live may show `text` at `raw`, the likeliest first. Several may: any
    /// two ranges of a pitch show 0 in the middle.
    pub fn modes_showing<'a>(
        self: &'a Arc<Self>,
        raw: f32,
        text: &str,
    ) -> impl Iterator<Item = &'a Arc<Self>> {
        let possible = self
            .modes()
            .filter(move |mode| !mode.curve().is_contradicted_by(raw, text));
        let expects = move |mode: &&Arc<Self>| mode.curve().expects(raw, text);
        let others = possible.clone().filter(move |mode| !expects(mode));
        possible.filter(expects).chain(others)
    }

    /// These modes with `latest` in front. It replaces earlier readings of its own mode and any
    /// guess, and the oldest mode makes room.
    pub fn with_mode(&self, mut latest: Self) -> Self {
        let own = Arc::new(self.with_points(self.points.clone()));
        let modes = iter::once(&own).chain(&self.other_modes);
        let stays = |mode: &&Arc<Self>| {
            !mode.guess && mode.range == latest.range && latest.differs_from(mode)
        };
        let others = modes.filter(stays).take(MAX_MODES - 1).cloned().collect();
        latest.other_modes = others;
        latest
    }

    /// A reading or two of a sweep may simply have been wrong, and make no other mode.
    fn differs_from(&self, other: &Self) -> bool {
        let contradicts = |Point(raw, text): &&Point| self.curve().is_contradicted_by(*raw, text);
        other.points.iter().filter(contradicts).count() > (other.points.len() / 16).min(2)
    }
}

pub fn shows_unit(points: &[Point]) -> bool {
    let mut quantities = points
        .iter()
        .filter_map(|point| Style::default().read(&point.1));
    quantities.any(|quantity| quantity.unit != Unit::None)
}
