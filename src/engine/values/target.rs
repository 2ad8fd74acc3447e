//! From the value in a set or a nudge to the raw value to write.

use super::{mixer, range_of};
use crate::curve::{Aim, Curve, Goal, Mismatch, RawRange, Reach, convert};
use crate::live::{Mixer, Parameter, Reading};
use crate::profile::Calibration;
use crate::protocol::{ClientError, ErrorCode};
use crate::quote::quoted;
use crate::units::{Requested, Scale, Unit};

/// What to write, and what Live should then show.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub goal: Goal,
    pub aim: Aim,
    /// The value in its unit, from which a later nudge goes on.
    pub amount: Option<(f64, Unit)>,
    /// Where a nudge was going, which may lie between two steps. The next goes on from there, so
    /// that nudges too small for a step add up.
    pub unrounded: Option<(f64, Unit)>,
    /// A unit was given, but the display has none to compare it with.
    pub is_unit_unknown: bool,
    /// The goal is only the end of the range, in place of what was asked for.
    pub is_substitute: bool,
    /// A deeper sweep may find a better raw value.
    pub is_provisional: bool,
}

/// Where a nudge starts.
#[derive(Clone, Copy, Debug)]
pub struct NudgeStart {
    pub reading: Reading,
    /// The value that the proxy has set there, which may be finer than the display.
    pub amount: Option<(f64, Unit)>,
    /// `Target::unrounded` of the last nudge, if nothing else has moved the value since.
    pub unrounded: Option<(f64, Unit)>,
}

impl NudgeStart {
    pub fn at(reading: Reading) -> Self {
        Self {
            reading,
            amount: None,
            unrounded: None,
        }
    }

    /// The start for a nudge that follows a write of the proxy's own, whether or not that has
    /// landed.
    pub fn after(target: &Target, reading: Reading) -> Self {
        Self {
            reading,
            amount: target.amount,
            unrounded: target.unrounded,
        }
    }

    fn unrounded_in(&self, unit: Unit) -> Option<f64> {
        let (value, own) = self.unrounded?;
        (own == unit).then_some(value)
    }
}

impl Target {
    fn raw(aim: Aim) -> Self {
        Self {
            goal: Goal::Raw(aim.raw),
            aim,
            amount: None,
            unrounded: None,
            is_unit_unknown: false,
            is_substitute: false,
            is_provisional: false,
        }
    }

    pub fn exactly(raw: f32) -> Self {
        Self::raw(Aim {
            raw,
            reach: Reach::Exact,
        })
    }
}

/// The target for a value in `raw` or `norm`. Here and below, a `start` makes the value a nudge
/// from there.
pub fn on_raw_range(
    range: RawRange,
    value: f64,
    unit: Unit,
    start: Option<NudgeStart>,
) -> Result<Target, ClientError> {
    if !value.is_finite() {
        return Err(ErrorCode::BadValue.because("a raw or norm value must be finite"));
    }
    let from = start.map(|start| {
        start
            .unrounded_in(Unit::Raw)
            .unwrap_or(start.reading.raw.into())
    });
    let raw = match (from, unit) {
        (Some(from), Unit::Norm) => from + value * range.span(),
        (Some(from), _) => from + value,
        (None, Unit::Norm) => range.at(value),
        (None, _) => value,
    };
    let beyond = (f64::from(range.min) - raw).max(raw - f64::from(range.max));
    let reach = if beyond > range.span() * 1e-6 {
        Reach::Clamped
    } else {
        Reach::Exact
    };
    let inside = raw.max(range.min.into()).min(range.max.into());
    Ok(Target {
        unrounded: from.map(|_| (inside, Unit::Raw)),
        ..Target::raw(Aim {
            raw: range.legal(raw),
            reach,
        })
    })
}

/// The target for a control of a track's mixer, whose curve is built in.
pub fn on_mixer(
    control: Mixer,
    requested: &Requested,
    start: Option<NudgeStart>,
) -> Result<Target, ClientError> {
    let amount = mixer::amount(control, requested)?;
    let amount = start.map_or(amount, |start| {
        mixer::nudged(control, start.reading.raw, amount)
    });
    Ok(Target::raw(mixer::aim(control, amount)))
}

/// The target for a parameter of a device, by the curve of its profile.
pub fn on_curve(
    curve: &Curve,
    requested: &Requested,
    start: Option<NudgeStart>,
    tempo: Option<f64>,
) -> Result<Target, Mismatch> {
    let read = match start {
        None => curve.read(requested, tempo)?,
        Some(start) => {
            let Reading { raw, text } = start.reading;
            // A switch may have changed what that raw value means since.
            let is_still_shown = |&(value, unit): &(f64, Unit)| {
                text.is_empty() || curve.shows(Goal::Amount(value, unit), &text)
            };
            let own = start
                .amount
                .filter(is_still_shown)
                .and_then(|(value, unit)| convert(value, unit, curve.unit(), None).ok());
            let shown = curve
                .style
                .read(&text)
                .filter(|shown| shown.unit == curve.unit());
            let amount = start.unrounded_in(curve.unit()).or(own);
            let position = curve.index_of(raw, &text).map(|index| {
                let is_near = |position: &f64| position.round() == index as f64;
                start
                    .unrounded_in(Unit::Index)
                    .filter(is_near)
                    .unwrap_or(index as f64)
            });
            let standing = (amount.or(shown.map(|shown| shown.value)), position);
            curve.nudge(standing, requested, tempo)?
        }
    };
    let mut aim = curve.aim(read.goal, 0).ok_or(Mismatch::UnknownText)?;
    if read.clamped {
        aim.reach = Reach::Clamped;
    }
    let amount = match read.goal {
        Goal::Amount(value, unit) if aim.reach == Reach::Exact => Some((value, unit)),
        _ => None,
    };
    Ok(Target {
        goal: read.goal,
        aim,
        amount,
        unrounded: read.unrounded.filter(|&(_, unit)| {
            start.is_some() && (aim.reach != Reach::Clamped || unit == Unit::Index)
        }),
        is_unit_unknown: read.unit_unknown,
        is_substitute: read.clamped,
        is_provisional: read.provisional,
    })
}

/// A curve's range or its choices in words, for an error or a warning.
#[cold]
pub fn curve_limits(curve: &Curve) -> String {
    if let (None, Some((low, high))) = (curve.choices(), curve.extent()) {
        let high = Requested::number(high, Scale::of(curve.unit()));
        return format!("{} to {high}", Requested::number(low, Scale::NONE));
    }
    let texts = curve.texts().all();
    let more = if texts.len() > 16 { ", ..." } else { "" };
    format!("{}{more}", texts[..texts.len().min(16)].join(", "))
}

/// What a parameter takes, in the terms of the value that was asked for.
#[cold]
pub fn limits(parameter: &Parameter, curve: Option<&Curve>, requested: &Requested) -> String {
    let is_raw = matches!(requested.amount(), Some((_, Unit::Raw | Unit::Norm)));
    match (parameter, curve) {
        (Parameter::Mixer(_, control), _) if !is_raw => mixer::limits(*control),
        (_, Some(curve)) => curve_limits(curve),
        _ => range_of(parameter).map_or_else(
            |_| String::new(),
            |range| format!("raw {} to {}", range.min, range.max),
        ),
    }
}

/// The error for a value that does not fit a parameter's curve.
#[cold]
pub fn refusal(
    mismatch: Mismatch,
    requested: &Requested,
    calibration: &Calibration,
) -> ClientError {
    let name = &calibration.name;
    let curve = calibration.curve();
    let takes = curve_limits(curve);
    let texts = curve.texts();
    match mismatch {
        Mismatch::WrongUnit => ErrorCode::WrongUnit.because(format!(
            "{requested} does not suit {}, which takes {takes}",
            quoted(name)
        )),
        Mismatch::Ambiguous(a, b) => {
            let first = texts.name(a);
            let second = texts.name(b);
            ErrorCode::Ambiguous.because(format!(
                "{requested} could be {} or {}; spell it exactly",
                quoted(first),
                quoted(second)
            ))
        }
        Mismatch::NeverChanges => ErrorCode::Uncalibrated
            .because("this parameter's text never changes; set it in raw or norm"),
        _ => ErrorCode::BadValue.because(match mismatch {
            Mismatch::Unexplored => format!(
                "{requested} is not among the choices of {} that have been read: {takes}",
                quoted(name)
            ),
            Mismatch::AmbiguousComma => {
                "that comma could mark decimals or thousands; use a point, or leave it out".into()
            }
            Mismatch::SizeInDoubt => format!(
                "{} shows {takes}, which may be thousands or decimals; send the text as \
                 Live shows it",
                quoted(name)
            ),
            Mismatch::Unreadable => format!(
                "no one number stands for {}; use raw, norm or a text like {}",
                quoted(name),
                quoted(texts.name(0))
            ),
            Mismatch::Uncounted => {
                format!(
                    "{} has no choices that can be counted; it takes {takes}",
                    quoted(name)
                )
            }
            _ => format!("{} cannot be {requested}; it takes {takes}", quoted(name)),
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nudge_on_the_mixer_counts_in_decibels_and_stops_at_the_top() {
        let start = Some(NudgeStart::at(Reading::new(0.5, "")));
        let aim = |text| {
            on_mixer(Mixer::Volume, &Requested::from_text(text).unwrap(), start)
                .unwrap()
                .aim
        };
        assert_eq!(
            aim("4 dB"),
            Aim {
                raw: 0.6,
                reach: Reach::Exact
            }
        );
        assert_eq!(
            aim("40 dB"),
            Aim {
                raw: 1.0,
                reach: Reach::Clamped
            }
        );
    }

    #[test]
    fn nudges_that_are_too_small_for_a_step_add_up() {
        let range = RawRange {
            min: 0.0,
            max: 4.0,
            quantized: true,
        };
        let nudge = |start| on_raw_range(range, 0.3, Unit::Raw, Some(start)).unwrap();
        let at_zero = Reading::new(0.0, "");
        let first = nudge(NudgeStart::at(at_zero));
        let second = nudge(NudgeStart::after(&first, at_zero));
        assert_eq!([first.aim.raw, second.aim.raw], [0.0, 1.0]);
    }
}
