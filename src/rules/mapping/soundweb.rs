//! The scalings of BSS Soundweb London's control protocol, whose values are all int32.

use super::numbers::nearest_int;
use crate::units::SILENCE_DB;

const SAMPLES_PER_MS: f64 = 96.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Soundweb {
    /// Decibels: linear from -10 dB up, logarithmic below.
    Gain,
    /// Hertz or milliseconds.
    Log,
    /// Milliseconds.
    Delay,
    Scalar,
    Percent,
    Binary,
    Discrete,
}

impl Soundweb {
    /// Refuses what overflows: the largest int32 is no safe guess for a gain.
    pub fn forward(self, value: f64) -> Option<i32> {
        nearest_int(match self {
            Self::Gain if value < -10.0 => {
                -(-value.max(SILENCE_DB) / 10.0).log10() * 200_000.0 - 100_000.0
            }
            Self::Gain | Self::Scalar => value * 10_000.0,
            Self::Log => value.log10() * 1_000_000.0,
            Self::Delay => value.clamp(0.0, f64::INFINITY) * SAMPLES_PER_MS,
            Self::Percent => value.clamp(-100.0, 100.0) * 65_536.0,
            Self::Binary => value.clamp(0.0, 1.0),
            Self::Discrete => value,
        })
    }

    pub fn inverse(self, raw: f64) -> f64 {
        match self {
            Self::Gain if raw < -100_000.0 => {
                (-10.0 * 10f64.powf((-raw - 100_000.0) / 200_000.0)).max(SILENCE_DB)
            }
            Self::Gain | Self::Scalar => raw / 10_000.0,
            Self::Log => 10f64.powf(raw / 1_000_000.0),
            Self::Delay => raw.max(0.0) / SAMPLES_PER_MS,
            Self::Percent => (raw / 65_536.0).clamp(-100.0, 100.0),
            Self::Binary => raw.clamp(0.0, 1.0).round(),
            Self::Discrete => raw.round(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Soundweb::*;

    #[test]
    fn meets_the_published_values_both_ways() {
        for (scaling, value, raw) in [
            (Gain, 10.0, 100_000),
            (Gain, -5.0, -50_000),
            (Gain, -10.0, -100_000),
            (Gain, -80.0, -280_618),
            (Log, 1000.0, 3_000_000),
            (Delay, 12.5, 1200),
            (Scalar, -3.5, -35_000),
            (Percent, 12.5, 819_200),
            (Percent, -10.0, -655_360),
            (Binary, 1.0, 1),
            (Discrete, 3.0, 3),
        ] {
            assert_eq!(scaling.forward(value), Some(raw));
            assert!((scaling.inverse(raw.into()) - value).abs() < 1e-3);
        }
    }

    #[test]
    fn nothing_wraps() {
        for (scaling, value, raw) in [
            (Log, 0.0, None),
            (Log, -1.0, None),
            (Scalar, 1e6, None),
            (Gain, f64::INFINITY, None),
            (Gain, f64::NEG_INFINITY, Some(-500_000)),
            (Delay, f64::NAN, None),
            (Delay, -1.0, Some(0)),
            (Percent, 250.0, Some(6_553_600)),
            (Binary, 127.0, Some(1)),
        ] {
            assert_eq!(scaling.forward(value), raw);
        }
    }
}
