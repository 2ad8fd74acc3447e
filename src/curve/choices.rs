//! Picks from a list: by name, by the number shown, or by position.

use super::aim::{Aim, Reach};
use super::gaps;
use super::goal::{Goal, Mismatch, Understood};
use super::points::Plateau;
use super::readings::Readings;
use super::words::without_unit;
use crate::units::{Lookup, Quantity, Requested, Unit, exact_key};

pub(super) fn by_index(readings: &Readings, text: usize) -> Understood {
    Goal::Text(exact_key(readings.texts.name(text))).into()
}

/// A word in any spelling, with or without the unit after it.
pub(super) fn by_word(readings: &Readings, word: &str) -> Lookup {
    readings
        .texts
        .find_choice(word)
        .or_else(|| readings.words.find_choice(word))
        .or_else(|| readings.words.find_choice(without_unit(word, "")))
}

/// `true` for the `On` of a switch, and the like.
pub(super) fn by_switch(readings: &Readings, requested: &Requested) -> Option<Understood> {
    let on = requested.switch()?;
    let says_so = |text: &String| Requested::from_text(text).is_ok_and(|t| t.switch() == Some(on));
    let texts = readings.texts.all();
    let index = texts
        .iter()
        .position(says_so)
        .filter(|_| texts.len() == 2)?;
    Some(by_index(readings, index))
}

/// Why something is not among the texts: it does not exist, or may not have been read yet.
pub(super) fn missing(readings: &Readings) -> Mismatch {
    if gaps::may_hide_choice(readings) {
        Mismatch::Unexplored
    } else {
        Mismatch::UnknownText
    }
}

/// Fails unless the choices can be counted.
pub(super) fn require_all(readings: &Readings) -> Result<(), Mismatch> {
    match readings.choices() {
        Some(_) if gaps::is_complete(readings) => Ok(()),
        None if gaps::is_evenly_shared(readings) => Ok(()),
        Some(_) if gaps::may_hide_choice(readings) => Err(Mismatch::Unexplored),
        _ => Err(Mismatch::Uncounted),
    }
}

pub(super) fn by_position(readings: &Readings, position: f64) -> Result<Understood, Mismatch> {
    let range = readings.range();
    let last = if range.quantized {
        range.span()
    } else {
        require_all(readings)?;
        readings.plateaus.len() as f64 - 1.0
    };
    let index = position.round().min(last).max(0.0);
    let goal = match range.quantized {
        true => Goal::Raw(range.legal(f64::from(range.min) + index)),
        false => exactly(readings, &readings.plateaus[index as usize]),
    };
    Ok(Understood {
        clamped: index != position.round(),
        unrounded: Some((position.min(last).max(0.0), Unit::Index)),
        ..goal.into()
    })
}

/// The goal of this very plateau, also where its text comes twice.
pub(super) fn exactly(readings: &Readings, plateau: &Plateau) -> Goal {
    match readings
        .plateaus
        .iter()
        .filter(|other| other.text == plateau.text)
        .count()
    {
        1 => Goal::Text(exact_key(readings.text(plateau))),
        _ => Goal::Raw(readings.raw_of(plateau)),
    }
}

/// A choice is the number that it shows, give or take the rounding of any decimals.
pub(super) fn is_value(shown: Quantity, value: f64) -> bool {
    let slack = (shown.step / 2.0).min(shown.value.abs() * 5e-3);
    shown.value == value || (shown.value - value).abs() <= slack
}

/// The choice that shows `value` in `unit`, or in any unit if that is `None`.
pub(super) fn by_value(readings: &Readings, value: f64, unit: Option<Unit>) -> Lookup {
    // The 2 of "Saw 2" is part of a name. So is the 6 of "LP 6dB", where it could be a position.
    let is_name =
        |shown: Quantity| !shown.unit.is_known() || value < readings.plateaus.len() as f64;
    let shows = |plateau: &&Plateau| match unit {
        Some(unit) => plateau
            .shown
            .in_unit(unit)
            .is_some_and(|shown| is_value(shown, value)),
        None if plateau.shown.is_named()
            && readings.is_worded()
            && plateau.shown.quantity().is_some_and(is_name) =>
        {
            false
        }
        None => plateau
            .shown
            .quantity()
            .is_some_and(|shown| is_value(shown, value)),
    };
    let mut found = readings.plateaus.iter().filter(shows);
    let Some(first) = found.next() else {
        return Lookup::Missing;
    };
    // 3/16 is as good as 1/8D, but "12 dB LP" is not "12 dB HP".
    let words = |plateau: &Plateau| {
        (
            plateau.shown.tag,
            plateau.shown.quantity().map(|shown| shown.unit),
        )
    };
    match found.find(|other| words(other) != words(first)) {
        Some(other) => Lookup::Ambiguous(first.text, other.text),
        None => Lookup::Found(first.text),
    }
}

/// Whether a list has words where `value` would stand, as `half` follows `1/4`. One of them may be
/// that value, so neither is the list known to end there, nor is any number known to be nearest.
pub(super) fn has_words_at(readings: &Readings, value: f64, unit: Unit) -> bool {
    let numbers = readings.plateaus.iter().enumerate();
    let numbers =
        numbers.filter_map(|(at, plateau)| Some((at, plateau.shown.in_unit(unit)?.value)));
    let by_value = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
    let below = numbers.clone().filter(|number| number.1 < value);
    let above = numbers.filter(|number| number.1 >= value);
    let all = readings.plateaus.len();
    // The places past the number nearest to the value, going away from the farthest.
    let beyond = |nearest: usize, farthest: Option<(usize, f64)>| match farthest {
        Some((farthest, _)) if farthest < nearest => nearest..all,
        Some((farthest, _)) if farthest > nearest => 0..nearest,
        _ => 0..all,
    };
    let places = match (
        below.clone().max_by(by_value),
        above.clone().min_by(by_value),
    ) {
        (Some((a, _)), Some((b, _))) => a.min(b)..a.max(b),
        (Some((highest, _)), None) => beyond(highest, below.min_by(by_value)),
        (None, Some((lowest, _))) => beyond(lowest, above.max_by(by_value)),
        (None, None) => 0..0,
    };
    // `Off` is known to stand for no value.
    let is_off = |text| Requested::from_text(text).is_ok_and(|word| word.switch() == Some(false));
    readings.plateaus[places].iter().any(|plateau| {
        plateau.shown.in_unit(unit).is_none() && !is_off(readings.words.name(plateau.text))
    })
}

/// The choice nearest to `value`.
pub(super) fn aim(readings: &Readings, value: f64, unit: Unit) -> Option<Aim> {
    let choices = readings
        .plateaus
        .iter()
        .filter_map(|plateau| Some((plateau, plateau.shown.in_unit(unit)?)));
    let distance =
        |shown: &Quantity| (shown.value.clamp(-1e12, 1e12) - value.clamp(-1e12, 1e12)).abs();
    let (plateau, shown) = choices.min_by(|a, b| distance(&a.1).total_cmp(&distance(&b.1)))?;
    let reach = match readings.spans(value, unit) {
        _ if is_value(shown, value) => Reach::Exact,
        true => Reach::Nearest,
        false => Reach::Clamped,
    };
    let raw = readings.raw_of(plateau);
    Some(Aim { raw, reach })
}
