//! Steers a parameter to a goal: which raw value to write, and whether a text shows the goal met.

use super::aim::{self, Aim, Reach};
use super::choices;
use super::goal::Goal;
use super::points::Plateau;
use super::readings::Readings;
use crate::units::{Lookup, exact_key};

/// The raw value to write, after `misses` read-backs that showed something else.
pub(super) fn aim(readings: &Readings, goal: Goal, misses: u8) -> Option<Aim> {
    match goal {
        Goal::Raw(raw) => Some(Aim::exact(raw)),
        Goal::Amount(value, unit) if readings.lists(unit) => choices::aim(readings, value, unit),
        Goal::Amount(value, unit) => {
            let mut aim = aim::along(readings.run_for(value, unit)?, value, misses);
            if aim.reach == Reach::Clamped && readings.spans(value, unit) {
                aim.reach = Reach::Nearest;
            }
            if let Some(end) =
                unread_end_beyond(readings, aim.raw).filter(|_| aim.reach == Reach::Clamped)
            {
                aim.raw = end;
            } else if aim.reach != Reach::Exact {
                aim.raw = known_raw(readings, aim.raw);
            }
            Some(aim)
        }
        Goal::Text(key) => {
            let named = |plateau: &&Plateau| exact_key(readings.text(plateau)) == key;
            let plateau = readings.plateaus.iter().find(named)?;
            Some(Aim::exact(readings.raw_of(plateau)))
        }
        Goal::Search(sought) => sought.aim(readings, misses),
    }
}

/// The end of the range, if `raw` is among the last readings and those stop short of it.
fn unread_end_beyond(readings: &Readings, raw: f32) -> Option<f32> {
    let range = readings.range();
    let first = readings.plateaus.first()?;
    let last = readings.plateaus.last()?;
    let below = (raw <= first.last && first.first > range.min).then_some(range.min);
    below
        .or((raw >= last.first && last.last < range.max).then_some(range.max))
        .filter(|_| !readings.is_guess && !range.quantized)
}

pub(super) fn has_unread_ends(readings: &Readings) -> bool {
    [readings.range().min, readings.range().max]
        .into_iter()
        .any(|end| unread_end_beyond(readings, end).is_some())
}

/// `raw`, or else the next raw value whose text is known. Between two readings of one value,
/// a second number in the text may differ.
fn known_raw(readings: &Readings, raw: f32) -> f32 {
    let next = readings
        .plateaus
        .partition_point(|plateau| plateau.last < raw);
    readings
        .plateaus
        .get(next)
        .map_or(raw, |plateau| raw.max(plateau.first))
}

/// The raw value of the best reading so far, for when the search gives up.
pub(super) fn nearest(readings: &Readings, goal: Goal) -> Option<f32> {
    match goal {
        Goal::Amount(value, unit) if !readings.lists(unit) => Some(known_raw(
            readings,
            readings.run_for(value, unit)?.nearest(value),
        )),
        Goal::Search(sought) => sought.nearest(readings),
        _ => aim(readings, goal, 0).map(|aim| aim.raw),
    }
}

/// The raw value of the reading next to the goal, on the other side of it from `raw`.
pub(super) fn across(readings: &Readings, goal: Goal, raw: f32) -> Option<f32> {
    match goal {
        Goal::Amount(value, unit) if !readings.lists(unit) => {
            readings.run_for(value, unit)?.across(value, raw)
        }
        _ => None,
    }
}

/// Whether `text` is what Live shows when the goal is met.
pub(super) fn shows(readings: &Readings, goal: Goal, text: &str) -> bool {
    let (value, unit) = match goal {
        Goal::Raw(_) => return true,
        Goal::Text(key) if readings.is_guess => return is_spelling_of(readings, key, text),
        Goal::Text(key) => return exact_key(text) == key,
        Goal::Search(sought) => return sought.is_met_by(&readings.style.read_all(text)),
        Goal::Amount(value, unit) => (value, unit),
    };
    let Some(shown) = readings.style.read_all(text).in_unit(unit) else {
        return false;
    };
    if readings.lists(unit) {
        return choices::is_value(shown, value);
    }
    // A guess knows nothing of the display's digits.
    let roughly = readings.is_guess && (shown.value - value).abs() <= shown.step * 0.5001;
    let run = readings.run_for(value, unit);
    run.is_some_and(|run| roughly || run.shows(value, shown.value, shown.step))
}

fn is_spelling_of(readings: &Readings, key: u64, text: &str) -> bool {
    let found = readings.texts.find(text);
    matches!(found, Lookup::Found(i) if exact_key(readings.texts.name(i)) == key)
}
