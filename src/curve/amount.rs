//! Turns a number into a goal: in one of the display's units, and only where that is certain.

use super::aim::{self, Reach};
use super::goal::{Goal, Mismatch, Understood, convert};
use super::kind::Kind;
use super::points::Plateau;
use super::readings::Readings;
use super::run::Run;
use super::{choices, gaps, steering};
use crate::units::{ENDLESS, Form, Lookup, Quantity, Requested, SILENCE_DB, Unit, midi_to_hertz};

pub(super) fn require_numbers(readings: &Readings) -> Result<(), Mismatch> {
    match readings.kind {
        Kind::Unreadable => Err(Mismatch::Unreadable),
        _ => Ok(()),
    }
}

pub(super) fn read(
    readings: &Readings,
    requested: &Requested,
    number: Quantity,
    tempo: Option<f64>,
) -> Result<Understood, Mismatch> {
    require_numbers(readings)?;
    let Quantity {
        value, unit: given, ..
    } = number;
    if given == Unit::Index {
        return choices::by_position(readings, value);
    }
    if given == Unit::None && readings.kind != Kind::Range {
        match choices::by_value(readings, value, None) {
            Lookup::Found(index) => return Ok(choices::by_index(readings, index)),
            Lookup::Ambiguous(first, second) => return Err(Mismatch::Ambiguous(first, second)),
            Lookup::Missing => {}
        }
    }
    if given == Unit::None && counts_positions(readings, value) {
        return choices::by_position(readings, value);
    }
    let value = at_face_value(readings, requested, number);
    // The unit may be that of a choice which has not been read.
    let (value, unit) =
        in_own_unit(readings, value, given, tempo).map_err(|cause| match cause {
            Mismatch::WrongUnit | Mismatch::UnknownText if gaps::may_hide_choice(readings) => {
                Mismatch::Unexplored
            }
            cause => cause,
        })?;
    let value = match value {
        _ if unit == Unit::Decibel && value <= SILENCE_DB => f64::NEG_INFINITY,
        _ if value >= ENDLESS && readings.spans(f64::INFINITY, unit) => f64::INFINITY,
        _ if value.is_finite() || readings.spans(value, unit) => value,
        _ => return Err(Mismatch::Infinite),
    };
    let value = as_plainly_written(readings, requested, value, unit);
    if let Some((first, second)) = rival_words(readings, value, unit) {
        return Err(Mismatch::Ambiguous(first, second));
    }
    let understood = goal_for(readings, value, unit)?;
    // The very text may be among the choices that have not been read, as 3/4 is beside 6/8.
    let may_exist =
        !requested.text.is_empty() && readings.lists(unit) && gaps::may_hide_choice(readings);
    Ok(Understood {
        unit_unknown: unit.is_bare() && !given.is_bare(),
        provisional: understood.provisional || may_exist,
        ..understood
    })
}

/// A value that is out of range may have been meant another way, which wins if it is in range.
/// `1.125 kHz` is not 1125 kHz even if the display groups thousands with a point, and `1.25` may
/// be the display's own text for 1250 ms.
fn as_plainly_written(readings: &Readings, requested: &Requested, value: f64, unit: Unit) -> f64 {
    if requested.text.is_empty() || readings.spans(value, unit) {
        return value;
    }
    let plain = requested.amount().filter(|&(_, given)| given == unit);
    let as_shown = readings
        .style
        .read(&requested.text)
        .filter(|shown| shown.unit == unit && readings.style.scales_bare_numbers());
    let mut others = plain
        .map(|(value, _)| value)
        .into_iter()
        .chain(as_shown.map(|shown| shown.value));
    others
        .find(|&other| readings.spans(other, unit))
        .unwrap_or(value)
}

/// The value of `number`, but as it was written if the display has no unit to convert it to.
pub(super) fn at_face_value(readings: &Readings, requested: &Requested, number: Quantity) -> f64 {
    let has_no_unit = readings.runs.iter().all(|run| run.unit.is_bare());
    match requested.form {
        Form::Number(digits, scale)
            if has_no_unit && number.unit.is_known() && scale.unit == number.unit =>
        {
            digits.value * scale.face_factor()
        }
        _ => number.value,
    }
}

/// Whether a bare number that no choice shows picks by position: among words, or where it is a
/// valid position and could not be a value, as 1 is for `12dB`, `24dB`.
fn counts_positions(readings: &Readings, number: f64) -> bool {
    let count = readings.plateaus.len() as f64;
    let is_position = number.fract() == 0.0 && (0.0..count).contains(&number);
    let is_below_all = readings.extent().is_some_and(|(low, _)| low >= count);
    readings.is_worded() || readings.range().quantized && is_position && is_below_all
}

/// `value` of `given` in a unit that the display has.
fn in_own_unit(
    readings: &Readings,
    value: f64,
    given: Unit,
    tempo: Option<f64>,
) -> Result<(f64, Unit), Mismatch> {
    let main = readings.runs.first().ok_or(Mismatch::UnknownText)?.unit;
    let is_ratio = |unit| matches!(unit, Unit::Ratio | Unit::InverseRatio);
    let is_turned = !readings.style.has_ratios_both_ways() && !readings.spans(value.recip(), main);
    let value = match given {
        _ if given != Unit::None && readings.extent_in(given).is_some() => {
            return Ok((value, given));
        }
        Unit::Numbered(_) => return Err(Mismatch::UnknownText),
        _ if readings.is_worded() => return Err(Mismatch::UnknownText),
        // In a list of several things, a bare number that none shows is near none of them.
        Unit::None if readings.kind != Kind::Range && readings.has_several_units() => {
            return Err(Mismatch::UnknownText);
        }
        // People write a ratio either way round.
        _ if is_ratio(given) && is_ratio(main) && is_turned => value,
        Unit::Note if main == Unit::None => midi_to_hertz(value),
        Unit::Bars | Unit::Note if main.is_bare() => return Err(Mismatch::WrongUnit),
        Unit::InverseRatio if main.is_bare() && !is_turned => value.recip(),
        _ if main == Unit::None || main.is_bare() && given.is_known() => value,
        _ => convert(value, given, main, tempo)?,
    };
    Ok((value, main))
}

/// Two texts that both have `value` within reach but differ in their words, as `LP 200 Hz` and
/// `HP 200 Hz` do.
pub(super) fn rival_words(readings: &Readings, value: f64, unit: Unit) -> Option<(usize, usize)> {
    if readings.lists(unit) {
        return match choices::by_value(readings, value, Some(unit)) {
            Lookup::Ambiguous(first, second) => Some((first, second)),
            _ => None,
        };
    }
    let plateau = |run: &Run| {
        let raw = run.nearest(value);
        readings.plateaus.iter().find(|plateau| plateau.last >= raw)
    };
    // By the fit, a value just beyond the readings may be within reach too.
    let may_hold = |run: &Run| run.holds(value) || aim::along(run, value, 0).reach == Reach::Exact;
    let runs = readings
        .runs
        .iter()
        .filter(|run| run.unit == unit && may_hold(run));
    let mut plateaus = runs.filter_map(plateau);
    let first = plateaus.next()?;
    let second = plateaus.find(|other| other.shown.tag != first.shown.tag)?;
    Some((first.text, second.text))
}

/// Whether the range goes on in another unit on the side where `value` lies beyond this one, as
/// a rate under 1 Hz may in seconds. Then nobody can say that it is out of range.
fn may_lie_in_other_unit(readings: &Readings, value: f64, unit: Unit) -> bool {
    let Some(own) = readings
        .run_for(value, unit)
        .filter(|_| !readings.spans(value, unit))
    else {
        return false;
    };
    let is_later = own.sign * value > own.sign * own.marks[0].value;
    readings.runs.iter().any(|run| {
        let is_range = run.aside == own.aside && run.count() >= 3 && !readings.lists(run.unit);
        is_range && run.unit != unit && (run.ends().0 > own.ends().0) == is_later
    })
}

/// Whether `value` is only out of range because `2.500` was taken for the wrong size.
fn may_be_misread(readings: &Readings, value: f64, unit: Unit) -> bool {
    let fits = |size: f64| readings.spans(value * size, unit);
    readings.style.is_size_open && !fits(1.0) && [1e3, 1e-3, -1e-3].into_iter().any(fits)
}

fn along_run(readings: &Readings, value: f64, unit: Unit) -> Result<Understood, Mismatch> {
    let goal = Goal::Amount(value, unit);
    let is_exact = || steering::aim(readings, goal, 0).is_some_and(|aim| aim.reach == Reach::Exact);
    // An odd name among the numbers, as H3 is among notes, has no neighbour that would do.
    let is_name = unit != readings.unit() && !unit.is_known();
    let has_no_nearest = is_name || may_lie_in_other_unit(readings, value, unit);
    if may_be_misread(readings, value, unit) {
        return Err(Mismatch::SizeInDoubt);
    }
    if has_no_nearest && !is_exact() {
        return Err(choices::missing(readings));
    }
    let is_cut_short =
        |run: &&Run| run.unit == unit && run.aside.is_none() && run.edge_towards(value).is_some();
    // A fit is trusted only a little way beyond the readings.
    let is_far = |run: &Run| run.miss(value) > (run.extent().1 - run.extent().0) / 4.0;
    let mut cut_short = readings.runs.iter().filter(is_cut_short);
    Ok(Understood {
        provisional: cut_short.any(|run| is_far(run) || !is_exact()),
        ..goal.into()
    })
}

fn in_list(readings: &Readings, value: f64, unit: Unit) -> Result<Understood, Mismatch> {
    let understood = Goal::Amount(value, unit).into();
    if choices::by_value(readings, value, Some(unit)) != Lookup::Missing {
        return Ok(understood);
    }
    // Only a list that is known in full has a nearest choice, and no name is near another.
    let is_name =
        |plateau: &Plateau| plateau.shown.in_unit(unit).is_some() && plateau.shown.is_named();
    let has_names = readings.is_worded() && readings.plateaus.iter().any(is_name);
    let is_alone = !unit.is_known()
        && readings
            .extent_in(unit)
            .is_some_and(|(low, high)| low == high);
    let is_partial = readings.kind != Kind::Range && !gaps::is_complete(readings);
    match choices::missing(readings) {
        Mismatch::UnknownText if !(has_names || is_alone || is_partial) => Ok(understood),
        cause => Err(cause),
    }
}

/// The goal for a value in one of the display's units.
pub(super) fn goal_for(
    readings: &Readings,
    value: f64,
    unit: Unit,
) -> Result<Understood, Mismatch> {
    let is_shown = |text: &String| steering::shows(readings, Goal::Amount(value, unit), text);
    if let Some(texts) = readings.choices()
        && choices::has_words_at(readings, value, unit)
        && !texts.iter().any(is_shown)
    {
        return Err(choices::missing(readings));
    }
    match readings.lists(unit) {
        true => in_list(readings, value, unit),
        false => along_run(readings, value, unit),
    }
}
