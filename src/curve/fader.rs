//! The law of Live's mixer faders: raw 0..1 to decibels and back.
//!
//! Live takes a formula at every 0.01 of the travel and joins those knots with straight lines in
//! amplitude. The three lowest knots follow no formula.

use std::sync::LazyLock;

const SEGMENTS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fader {
    Volume,
    Send,
}

type Knots = [f64; SEGMENTS + 1];

static VOLUME: LazyLock<Knots> = LazyLock::new(|| knots([-70.0, -66.4, -63.373], 0.0));
static SEND: LazyLock<Knots> = LazyLock::new(|| knots([-70.0, -69.4, -68.373], -6.0));

fn amplitude(decibels: f64) -> f64 {
    10f64.powf(decibels / 20.0)
}

fn knots(lowest: [f64; 3], offset: f64) -> Knots {
    std::array::from_fn(|index| {
        let x = index as f64 / SEGMENTS as f64;
        amplitude(match lowest.get(index) {
            Some(&special) => special,
            None if x < 0.4 => (202.0 - 200.0 * x) * x - 66.8 + offset,
            None => 40.0 * x - 34.0 + offset,
        })
    })
}

impl Fader {
    /// The quietest level that is not silence.
    pub const FLOOR_DB: f64 = -70.0;

    fn knots(self) -> &'static Knots {
        match self {
            Self::Volume => &VOLUME,
            Self::Send => &SEND,
        }
    }

    pub fn top_db(self) -> f64 {
        match self {
            Self::Volume => 6.0,
            Self::Send => 0.0,
        }
    }

    /// The level at a raw value; raw 0 is negative infinity.
    pub fn decibels(self, raw: f64) -> f64 {
        if raw.is_nan() || raw <= 0.0 {
            return f64::NEG_INFINITY;
        }
        let position = raw.min(1.0) * SEGMENTS as f64;
        let index = (position as usize).min(SEGMENTS - 1);
        let low = self.knots()[index];
        let high = self.knots()[index + 1];
        20.0 * (low + (high - low) * (position - index as f64)).log10()
    }

    /// The raw value for a level, clamped to 0..1. Anything under the floor is silence.
    pub fn raw(self, decibels: f64) -> f64 {
        // Raw 0 is silence, so the floor itself needs a value just above it.
        const JUST_AUDIBLE: f64 = 1e-6;
        if decibels.is_nan() || decibels < Self::FLOOR_DB {
            return 0.0;
        }
        let knots = self.knots();
        let wanted = amplitude(decibels);
        let index = knots.partition_point(|&knot| knot <= wanted);
        let index = index.clamp(1, SEGMENTS) - 1;
        let part = (wanted - knots[index]) / (knots[index + 1] - knots[index]);
        ((index as f64 + part) / SEGMENTS as f64).clamp(JUST_AUDIBLE, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::Fader::{Send, Volume};

    #[test]
    fn meets_levels_measured_in_live() {
        let measured = [
            (Volume, 0.005, -68.015),
            (Volume, 0.2, -34.4),
            (Volume, 0.85, 0.0),
            (Send, 0.025, -67.616),
            (Send, 1.0, 0.0),
        ];
        for (fader, raw, decibels) in measured {
            assert!((fader.decibels(raw) - decibels).abs() < 0.001);
            assert!((fader.raw(decibels) - raw).abs() < 1e-5);
        }
    }

    #[test]
    fn silence_and_excess_stay_in_range() {
        assert_eq!(Volume.raw(f64::NEG_INFINITY), 0.0);
        assert_eq!(Volume.raw(40.0), 1.0);
        assert_eq!(Volume.decibels(0.0), f64::NEG_INFINITY);
        assert!((Volume.decibels(Volume.raw(-70.0)) + 70.0).abs() < 0.001);
    }
}
