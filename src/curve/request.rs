//! Turns a value as a client wrote it into a goal on one parameter's curve.

use super::aim::Reach;
use super::goal::{Goal, Mismatch, Understood, convert};
use super::kind::Kind;
use super::measured::Curve;
use super::points::Plateau;
use super::range::RawRange;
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
    curve: &Curve,
    requested: &Requested,
    tempo: Option<f64>,
) -> Result<Understood, Mismatch> {
    match read_plain(curve, requested) {
        Some(goal) => Ok(goal.into()),
        None => read_any(curve, requested, tempo),
    }
}

/// What a fader sends: an ordinary number, within a plain range and in its unit.
fn read_plain(curve: &Curve, requested: &Requested) -> Option<Goal> {
    let (value, given) = requested.amount().filter(|_| requested.text.is_empty())?;
    let [run] = &curve.runs[..] else {
        return None;
    };
    let is_plain = !curve.lists(run.unit)
        && !curve.range().quantized
        && curve.plateaus.len() > 1
        && (given == Unit::None || given == run.unit)
        && run.holds(value)
        && SILENCE_DB < value
        && value < ENDLESS;
    is_plain.then_some(Goal::Amount(value, run.unit))
}

/// What a client's value says, read as this display would mean it.
pub(super) fn asked(curve: &Curve, requested: &Requested) -> Result<Shown, Mismatch> {
    if curve.never_changes() {
        return Err(Mismatch::NeverChanges);
    }
    curve
        .style
        .read_asked(requested)
        .ok_or(Mismatch::AmbiguousComma)
}

#[inline(never)]
fn read_any(
    curve: &Curve,
    requested: &Requested,
    tempo: Option<f64>,
) -> Result<Understood, Mismatch> {
    let asked = asked(curve, requested)?;
    // Words that every text has say nothing.
    let is_usual = |Plateau { shown, .. }: &Plateau| {
        shown.tag == asked.tag || shown.quantity().is_none_or(|own| own.value == 0.0)
    };
    let number = asked.lone().filter(|_| {
        asked.tag == 0 || curve.kind == Kind::Range && curve.plateaus.iter().all(is_usual)
    });
    match by_text(curve, requested, number) {
        Lookup::Found(index) => {
            // A closer spelling may be among the choices that have not been read.
            let is_loose = || curve.texts.find_caseless(&requested.text) == Lookup::Missing;
            return Ok(Understood {
                provisional: curve.choices().is_some()
                    && is_loose()
                    && gaps::may_hide_choice(curve),
                ..choices::by_index(curve, index)
            });
        }
        Lookup::Ambiguous(first, second) => return Err(Mismatch::Ambiguous(first, second)),
        Lookup::Missing => {}
    }
    if asked.parts[0].is_none() {
        return choices::by_switch(curve, requested).ok_or_else(|| choices::missing(curve));
    }
    let by_number = match number {
        Some(number) => amount::read(curve, requested, number, tempo),
        None => Err(choices::missing(curve)),
    };
    match by_number {
        Err(Mismatch::UnknownText | Mismatch::Unreadable | Mismatch::Uncounted)
            if !requested.text.is_empty() =>
        {
            search(curve, &asked).map_or(by_number, Ok)
        }
        // A range is searched at once: exploring it would only find where its parts meet.
        Err(Mismatch::Unexplored) if curve.choices().is_none() && number.is_none() => {
            search(curve, &asked).map_or(by_number, Ok)
        }
        reading => reading,
    }
}

/// The text that the value names. Loose matching drops points and slashes, so it is for names alone.
fn by_text(curve: &Curve, requested: &Requested, number: Option<Quantity>) -> Lookup {
    let text = requested.text.as_str();
    let is_along_run =
        |unit| !curve.lists(unit) && curve.unit() == unit && curve.choices().is_none();
    match number.map(|number| number.unit) {
        _ if text.is_empty() => Lookup::Missing,
        Some(unit) if is_along_run(unit) => Lookup::Missing,
        Some(Unit::Numbered(_) | Unit::Other(_)) | None if curve.kind == Kind::Words => {
            choices::by_word(curve, text)
        }
        _ if !has_digit(text) => choices::by_word(curve, text),
        Some(Unit::Numbered(_)) if curve.choices().is_some() => curve.texts.find_choice(text),
        _ => curve.texts.find_caseless(text),
    }
}

fn search(curve: &Curve, asked: &Shown) -> Option<Understood> {
    let sought = Sought::of(asked);
    let aim = sought.aim(curve, 0)?;
    let is_hopeless = curve.choices().is_some()
        && gaps::is_complete(curve)
        && !curve.plateaus.iter().any(|p| sought.is_met_by(&p.shown));
    (aim.reach == Reach::Exact && !is_hopeless).then(|| Goal::Search(sought).into())
}
