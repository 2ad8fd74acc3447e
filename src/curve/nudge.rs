//! The goal that lies some way from where a parameter stands.

use super::goal::{Goal, Mismatch, Understood, convert};
use super::points::Plateau;
use super::readings::Readings;
use super::run::Run;
use super::search::Sought;
use super::{amount, choices, request};
use crate::units::{Quantity, Requested, Unit};

/// The run that a nudge enters from a word or an infinity, and whether at its start. `None` if
/// the values only lie the other way.
fn entry<'a>(readings: &'a Readings, from: &Plateau, delta: f64) -> Option<(&'a Run, bool)> {
    let runs = readings
        .runs
        .iter()
        .filter(|run| run.unit == readings.unit());
    let later = runs
        .clone()
        .filter(|run| run.ends().1 > from.last)
        .min_by(|a, b| a.ends().0.total_cmp(&b.ends().0));
    let earlier = runs
        .filter(|run| run.ends().0 < from.first)
        .max_by(|a, b| a.ends().1.total_cmp(&b.ends().1));
    let later = later
        .filter(|run| run.sign * delta > 0.0)
        .map(|run| (run, true));
    later.or(earlier
        .filter(|run| run.sign * delta < 0.0)
        .map(|run| (run, false)))
}

/// The first number that a nudge meets in a run.
fn first_number(run: &Run, at_start: bool) -> Option<f64> {
    let mut values = run
        .marks
        .iter()
        .map(|mark| mark.value)
        .filter(|value| value.is_finite());
    if at_start {
        values.next()
    } else {
        values.next_back()
    }
}

fn plateau_at(readings: &Readings, index: usize) -> Option<&Plateau> {
    if !readings.range().quantized {
        return readings.plateaus.get(index);
    }
    let raw = readings.range().min + index as f32;
    readings
        .plateaus
        .iter()
        .min_by_key(|plateau| plateau.distance_key(raw))
}

/// `from` moved by `delta`, in the curve's unit.
fn moved(
    readings: &Readings,
    from: f64,
    delta: Quantity,
    tempo: Option<f64>,
) -> Result<f64, Mismatch> {
    let Quantity {
        value, unit: given, ..
    } = delta;
    match (given.semitones(), given, readings.unit()) {
        (Some(size), _, Unit::Hertz) => Ok(from * (value * size / 12.0).exp2()),
        (Some(size), _, Unit::Note) => Ok(from + value * size),
        (_, _, unit) if unit.is_bare() => Ok(from + value),
        (_, Unit::Note, Unit::Hertz) | (_, Unit::Hertz, Unit::Note) => Err(Mismatch::WrongUnit),
        (_, _, unit) => Ok(from + convert(value, given, unit, tempo)?),
    }
}

/// Where `LP 200 Hz` and `HP 200 Hz` both exist, a nudge keeps to the words that it starts from.
fn with_same_words(readings: &Readings, start: &Plateau, to: f64) -> Result<Understood, Mismatch> {
    let mut shown = start.shown;
    let value = shown.main.and_then(|main| shown.parts[main].as_mut());
    value.ok_or(Mismatch::WrongUnit)?.value = to;
    let sought = Sought::of(&shown);
    sought.aim(readings, 0).ok_or(Mismatch::UnknownText)?;
    Ok(Goal::Search(sought).into())
}

pub(super) fn read(
    readings: &Readings,
    amount: Option<f64>,
    position: Option<f64>,
    requested: &Requested,
    tempo: Option<f64>,
) -> Result<Understood, Mismatch> {
    let asked = request::asked(readings, requested)?;
    let mut delta = asked
        .lone()
        .filter(|_| asked.tag == 0)
        .ok_or(Mismatch::UnknownText)?;
    if !delta.value.is_finite() {
        return Err(Mismatch::Infinite);
    }
    if delta.unit == Unit::Index || delta.unit == Unit::None && readings.choices().is_some() {
        if !readings.range().quantized {
            choices::require_all(readings)?;
        }
        return choices::by_position(readings, position.ok_or(Mismatch::WrongUnit)? + delta.value);
    }
    amount::require_numbers(readings)?;
    if readings.is_worded() {
        return Err(Mismatch::WrongUnit);
    }
    delta.value = amount::at_face_value(readings, requested, delta);
    let start = position.and_then(|position| plateau_at(readings, position.round() as usize));
    let (from, may_start_sooner) = match (amount, start) {
        (Some(from), _) if from.is_finite() || from.signum() == delta.value.signum() => {
            (from, false)
        }
        (Some(infinity), _) => {
            let run = readings
                .run_for(infinity, readings.unit())
                .ok_or(Mismatch::WrongUnit)?;
            (
                first_number(run, run.sign * delta.value > 0.0).ok_or(Mismatch::Infinite)?,
                false,
            )
        }
        (None, Some(word)) if word.shown.quantity().is_none() => {
            // A wrong unit is refused even where the nudge would go nowhere.
            moved(readings, 1.0, delta, tempo)?;
            let Some((run, at_start)) =
                entry(readings, word, delta.value).filter(|_| delta.value != 0.0)
            else {
                return Ok(Understood {
                    clamped: delta.value != 0.0,
                    ..choices::exactly(readings, word).into()
                });
            };
            (
                first_number(run, at_start).ok_or(Mismatch::Infinite)?,
                run.open_edge(at_start).is_some(),
            )
        }
        (None, _) => return Err(Mismatch::WrongUnit),
    };
    let to = moved(readings, from, delta, tempo)?;
    let unit = readings.unit();
    let is_shared = |value| amount::rival_words(readings, value, unit).is_some();
    if let Some(start) = start.filter(|_| amount.is_some() && (is_shared(from) || is_shared(to))) {
        return with_same_words(readings, start, to);
    }
    let understood = amount::goal_for(readings, to, unit)?;
    Ok(Understood {
        unit_unknown: unit.is_bare() && !delta.unit.is_bare(),
        provisional: understood.provisional || may_start_sooner,
        unrounded: to.is_finite().then_some((to, unit)),
        ..understood
    })
}
