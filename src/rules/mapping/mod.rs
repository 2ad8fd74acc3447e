//! The curves that a rule can put a number through, each beside its inverse.

pub mod aleph;
mod numbers;
pub mod soundweb;

use crate::curve::fader::Fader;
use crate::units::SILENCE_DB;
use aleph::Aleph;
use numbers::is_strictly_monotone;
use soundweb::Soundweb;

pub use numbers::nearest_int;

/// How a position from 0 to 1 is spread over a range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Taper {
    Linear,
    /// Both ends of the range have the same sign, and neither is 0.
    Log,
    /// The exponent is above 0.
    Power(f64),
}

/// Maps one range onto another, and clamps. Either may fall; `from` has two different ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub from: [f64; 2],
    pub to: [f64; 2],
    pub taper: Taper,
}

fn clamp(value: f64, [a, b]: [f64; 2]) -> f64 {
    value.clamp(a.min(b), a.max(b))
}

fn position(value: f64, [start, end]: [f64; 2]) -> f64 {
    ((value - start) / (end - start)).clamp(0.0, 1.0)
}

fn between(position: f64, [start, end]: [f64; 2]) -> f64 {
    start * (1.0 - position) + end * position
}

impl Taper {
    /// The power curve that passes through `mid` halfway, if `mid` lies within `to`.
    pub fn through(mid: f64, to: [f64; 2]) -> Option<Self> {
        let part = position(mid, to);
        (part > 0.0 && part < 1.0).then(|| Self::Power(-part.log2()))
    }
}

impl Span {
    pub fn forward(&self, input: f64) -> f64 {
        if self.from == self.to && self.taper == Taper::Linear {
            return clamp(input, self.to);
        }
        let part = position(input, self.from);
        let [start, end] = self.to;
        let output = match self.taper {
            Taper::Linear => between(part, self.to),
            Taper::Log => start * (end / start).powf(part),
            Taper::Power(exponent) => between(part.powf(exponent), self.to),
        };
        clamp(output, self.to)
    }

    pub fn inverse(&self, output: f64) -> f64 {
        let output = clamp(output, self.to);
        let [start, end] = self.to;
        let part = match self.taper {
            Taper::Linear => position(output, self.to),
            Taper::Log => (output / start).ln() / (end / start).ln(),
            Taper::Power(exponent) => position(output, self.to).powf(exponent.recip()),
        };
        clamp(between(part, self.from), self.from)
    }
}

/// A curve with its own units on both sides.
#[derive(Clone, Debug, PartialEq)]
pub enum Law {
    /// Straight lines through `[in, out]` points, at least two, whose inputs rise.
    Table(Vec<[f64; 2]>),
    /// Decibels to Live's raw value.
    Fader(Fader),
    Soundweb(Soundweb),
    Aleph(Aleph),
}

/// Interpolates from column `known` of the points, which is monotone, to the other.
fn interpolate(points: &[[f64; 2]], known: usize, value: f64) -> Option<f64> {
    let rises = points.first()?[known] < points.last()?[known];
    let next = points.partition_point(|point| (point[known] < value) == rises);
    let next = next.max(1).min(points.len() - 1);
    let a = points[next.checked_sub(1)?];
    let b = points[next];
    let part = position(value, [a[known], b[known]]);
    Some(between(part, [a[1 - known], b[1 - known]]))
}

impl Law {
    fn forward(&self, input: f64) -> Option<f64> {
        match self {
            Self::Table(points) => interpolate(points, 0, input),
            Self::Fader(fader) => Some(fader.raw(input)),
            Self::Soundweb(scaling) => scaling.forward(input).map(f64::from),
            Self::Aleph(scaler) => scaler.forward(input).map(f64::from),
        }
    }

    fn inverse(&self, output: f64) -> Option<f64> {
        match self {
            Self::Table(points) => interpolate(points, 1, output),
            Self::Fader(fader) => Some(fader.decibels(output).max(SILENCE_DB)),
            Self::Soundweb(scaling) => Some(scaling.inverse(output)),
            Self::Aleph(scaler) => Some(scaler.inverse(output)),
        }
    }
}

/// An end of a control's travel, by whether the rule sends its lowest or its highest value there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Low,
    High,
}

/// A span, then a law. With neither, a number stays as it is.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mapping {
    pub span: Option<Span>,
    pub law: Option<Law>,
}

impl Mapping {
    /// Nothing for NaN, or for what lies outside the law's domain.
    pub fn forward(&self, input: f64) -> Option<f64> {
        let spanned = not_nan(self.span.map_or(input, |span| span.forward(input)))?;
        self.law
            .as_ref()
            .map_or(Some(spanned), |law| not_nan(law.forward(spanned)?))
    }

    pub fn inverse(&self, output: f64) -> Option<f64> {
        let output = not_nan(output)?;
        let spanned = self
            .law
            .as_ref()
            .map_or(Some(output), |law| law.inverse(output))?;
        not_nan(self.span.map_or(spanned, |span| span.inverse(spanned)))
    }

    /// The end of its range that an input is at, to within a hundredth of the travel.
    pub fn end_at(&self, input: f64) -> Option<End> {
        let ends = match (self.span, &self.law) {
            _ if self.obstacle_to_inverse().is_some() => return None,
            (Some(span), _) => span.from,
            (None, Some(Law::Table(points))) => [points.first()?[0], points.last()?[0]],
            (None, _) => return None,
        };
        let (own, other) = match position(input, ends) {
            ..=0.01 => (ends[0], ends[1]),
            0.99.. => (ends[1], ends[0]),
            _ => return None,
        };
        let is_high = self.forward(own)? > self.forward(other)?;
        Some(if is_high { End::High } else { End::Low })
    }

    /// Whether numbers come out changed, and not only clamped.
    pub fn converts(&self) -> bool {
        let maps = |span: Span| span.from != span.to || span.taper != Taper::Linear;
        self.law.is_some() || self.span.is_some_and(maps)
    }

    pub fn gives_integers(&self) -> bool {
        matches!(self.law, Some(Law::Soundweb(_) | Law::Aleph(_)))
    }

    /// Why an output does not tell its input, if so.
    pub fn obstacle_to_inverse(&self) -> Option<&'static str> {
        match &self.law {
            _ if self.span.is_some_and(|span| span.to[0] == span.to[1]) => {
                Some("both ends of `to` are the same")
            }
            Some(Law::Table(points)) if !is_strictly_monotone(points.iter().map(|p| p[1])) => {
                Some("the outputs in `points` must only rise or only fall")
            }
            Some(Law::Aleph(scaler)) if !scaler.has_inverse() => {
                Some("the entries of the `values` table must only rise or only fall")
            }
            _ => None,
        }
    }
}

fn not_nan(number: f64) -> Option<f64> {
    (!number.is_nan()).then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spanned(from: [f64; 2], to: [f64; 2], taper: Taper) -> Mapping {
        Mapping {
            span: Some(Span { from, to, taper }),
            law: None,
        }
    }

    fn by(law: Law) -> Mapping {
        Mapping {
            span: None,
            law: Some(law),
        }
    }

    #[test]
    fn curves_meet_known_values_both_ways() {
        let mid_6 = Taper::through(6.0, [0.0, 24.0]).unwrap();
        let falling = Law::Table(vec![[0.0, 10.0], [1.0, 8.0], [3.0, 0.0]]);
        for (mapping, input, output) in [
            (spanned([0.0, 1.0], [-60.0, 6.0], Taper::Linear), 0.5, -27.0),
            (
                spanned([127.0, 0.0], [0.0, 1.0], Taper::Linear),
                31.75,
                0.75,
            ),
            (
                spanned([0.0, 1.0], [20.0, 20000.0], Taper::Log),
                2.0 / 3.0,
                2000.0,
            ),
            (spanned([0.0, 1.0], [-100.0, -1.0], Taper::Log), 0.5, -10.0),
            (spanned([0.0, 1.0], [0.0, 24.0], mid_6), 0.25, 1.5),
            (by(falling), 2.0, 4.0),
            (by(Law::Fader(Fader::Volume)), 0.0, 0.85),
            (by(Law::Fader(Fader::Send)), -6.0, 0.85),
            (by(Law::Fader(Fader::Volume)), SILENCE_DB, 0.0),
        ] {
            assert!(
                (mapping.forward(input).unwrap() - output).abs() < 1e-9,
                "{mapping:?}"
            );
            assert!(
                (mapping.inverse(output).unwrap() - input).abs() < 1e-9,
                "{mapping:?}"
            );
            assert_eq!(
                (mapping.forward(f64::NAN), mapping.inverse(f64::NAN)),
                (None, None)
            );
        }
    }

    #[test]
    fn both_directions_clamp() {
        let log = spanned([0.0, 1.0], [80.0, 12800.0], Taper::Log);
        assert_eq!(log.forward(f64::INFINITY), Some(12800.0));
        assert_eq!(log.inverse(SILENCE_DB), Some(0.0));
        let table = by(Law::Table(vec![[0.0, 1.0], [1.0, 5.0]]));
        assert_eq!(
            (table.forward(-3.0), table.inverse(9.0)),
            (Some(1.0), Some(1.0))
        );
    }
}
