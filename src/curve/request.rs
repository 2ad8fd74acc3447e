//! Turns a value as a client wrote it into a goal on one parameter's curve.

use super::aim::Reach;
use super::goal::{Goal, Mismatch, Understood, convert};
use super::kind::Kind;
use super::points::Plateau;
use super::range::RawRange;
use super::readings::Readings;
use super::search::Sought;
use super::{amount, choices, gaps};
use crate::units::{
    ENDLESS, Lookup, Quantity, Requested, SILENCE_DB, Shown, Style, Unit, has_digit,
};

/// Whether one text of a parameter is enough to tell that `wanted` cannot suit it.
pub fn clashes(requested: &Requested, text: &str, range: RawRange, nudges: bool) -> bool {
    use Unit::{Decibel, Degree, Hertz, Millis, Percent, Semitone};
    let style = Style::default();
    let shown = style.read_all(text);
    let (Some(given), Some(own)) = (style.read_wanted(requested.form, ""), shown.lone()) else {
        return false;
    };
    let is_plain = matches!(own.unit, Hertz | Millis | Decibel | Percent | Semitone | Degree)
        && shown.tag == 0
        // The centre of a pan may read "0%".
        && (own.value != 0.0 || given.unit != Unit::Pan);
    // Any of these may be how the display writes another part of its range.
    let may_be_own = match given.unit {
        Unit::Other(_) => range.quantized || requested.text.len() <= text.trim().len() + 3,
        Unit::Numbered(_) | Unit::Index => true,
        _ => requested.may_be_clock(),
    };
    is_plain
        && !may_be_own
        && !(nudges && given.unit.semitones().is_some() && own.unit == Hertz)
        && convert(1.0, given.unit, own.unit, Some(120.0)).is_err()
}

pub(super) fn read(
    readings: &Readings,
    requested: &Requested,
    tempo: Option<f64>,
) -> Result<Understood, Mismatch> {
    match read_plain(readings, requested) {
        Some(goal) => Ok(goal.into()),
        None => read_any(readings, requested, tempo),
    }
}

/// What a fader sends: an ordinary number, within a plain range and in its unit.
fn read_plain(readings: &Readings, requested: &Requested) -> Option<Goal> {
    let (value, given) = requested.amount().filter(|_| requested.text.is_empty())?;
    let [run] = &readings.runs[..] else {
        return None;
    };
    let is_plain = !readings.lists(run.unit)
        && !readings.range().quantized
        && readings.plateaus.len() > 1
        && (given == Unit::None || given == run.unit)
        && run.holds(value)
        && SILENCE_DB < value
        && value < ENDLESS;
    is_plain.then_some(Goal::Amount(value, run.unit))
}

/// What a client's value says, read as this display would mean it.
pub(super) fn asked(readings: &Readings, requested: &Requested) -> Result<Shown, Mismatch> {
    if readings.never_changes() {
        return Err(Mismatch::NeverChanges);
    }
    readings
        .style
        .read_asked(requested)
        .ok_or(Mismatch::AmbiguousComma)
}

#[inline(never)]
fn read_any(
    readings: &Readings,
    requested: &Requested,
    tempo: Option<f64>,
) -> Result<Understood, Mismatch> {
    let asked = asked(readings, requested)?;
    // Words that every text has say nothing.
    let is_usual = |Plateau { shown, .. }: &Plateau| {
        shown.tag == asked.tag || shown.quantity().is_none_or(|own| own.value == 0.0)
    };
    let number = asked.lone().filter(|_| {
        asked.tag == 0 || readings.kind == Kind::Range && readings.plateaus.iter().all(is_usual)
    });
    match by_text(readings, requested, number) {
        Lookup::Found(index) => {
            // A closer spelling may be among the choices that have not been read.
            let is_loose = || readings.texts.find_caseless(&requested.text) == Lookup::Missing;
            return Ok(Understood {
                provisional: readings.choices().is_some()
                    && is_loose()
                    && gaps::may_hide_choice(readings),
                ..choices::by_index(readings, index)
            });
        }
        Lookup::Ambiguous(first, second) => return Err(Mismatch::Ambiguous(first, second)),
        Lookup::Missing => {}
    }
    if asked.parts[0].is_none() {
        return choices::by_switch(readings, requested).ok_or_else(|| choices::missing(readings));
    }
    let by_number = match number {
        Some(number) => amount::read(readings, requested, number, tempo),
        None => Err(choices::missing(readings)),
    };
    match by_number {
        Err(Mismatch::UnknownText | Mismatch::Unreadable | Mismatch::Uncounted)
            if !requested.text.is_empty() =>
        {
            search(readings, &asked).map_or(by_number, Ok)
        }
        // A range is searched at once: exploring it would only find where its parts meet.
        Err(Mismatch::Unexplored) if readings.choices().is_none() && number.is_none() => {
            search(readings, &asked).map_or(by_number, Ok)
        }
        understood => understood,
    }
}

/// The text that the value names. Loose matching drops points and slashes, so it is for names alone.
fn by_text(readings: &Readings, requested: &Requested, number: Option<Quantity>) -> Lookup {
    let text = requested.text.as_str();
    let is_along_run =
        |unit| !readings.lists(unit) && readings.unit() == unit && readings.choices().is_none();
    match number.map(|number| number.unit) {
        _ if text.is_empty() => Lookup::Missing,
        Some(unit) if is_along_run(unit) => Lookup::Missing,
        Some(Unit::Numbered(_) | Unit::Other(_)) | None if readings.kind == Kind::Words => {
            choices::by_word(readings, text)
        }
        _ if !has_digit(text) => choices::by_word(readings, text),
        Some(Unit::Numbered(_)) if readings.choices().is_some() => readings.texts.find_choice(text),
        _ => readings.texts.find_caseless(text),
    }
}

fn search(readings: &Readings, asked: &Shown) -> Option<Understood> {
    let sought = Sought::of(asked);
    let aim = sought.aim(readings, 0)?;
    let is_hopeless = readings.choices().is_some()
        && gaps::is_complete(readings)
        && !readings.plateaus.iter().any(|p| sought.is_met_by(&p.shown));
    (aim.reach == Reach::Exact && !is_hopeless).then(|| Goal::Search(sought).into())
}
