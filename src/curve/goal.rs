//! Turns a value as a client wrote it into a goal on one parameter's curve.

use super::measured::{Curve, Goal};
use super::range::RawRange;
use crate::units::{
    ENDLESS, Form, Lookup, Quantity, SILENCE_DB, Style, Unit, Wanted, exact_key, midi_to_hertz,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mismatch {
    /// A note value on a time or a rate: ask again with the song's tempo.
    NeedsTempo,
    WrongUnit,
    UnknownText,
    /// The first two choices that match.
    Ambiguous(usize, usize),
    Infinite,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub goal: Goal,
    /// A unit was given, but the display has none to hold it against.
    pub unit_unknown: bool,
    /// A choice's position was beyond the list.
    pub clamped: bool,
    /// Where to try first, if the text says more than the goal does.
    pub raw: Option<f32>,
}

impl From<Goal> for Reading {
    fn from(goal: Goal) -> Self {
        Self {
            goal,
            unit_unknown: false,
            clamped: false,
            raw: None,
        }
    }
}

/// `value` of `from` in `to`. A note value takes its length from the tempo, in 4/4.
pub fn convert(value: f64, from: Unit, to: Unit, tempo: Option<f64>) -> Result<f64, Mismatch> {
    let millis = || Ok(value * 240_000.0 / tempo.ok_or(Mismatch::NeedsTempo)?);
    match (from, to) {
        (Unit::Bars, Unit::Millis) => millis(),
        (Unit::Bars, Unit::Hertz) => millis().map(|millis| 1000.0 / millis),
        (Unit::None, _) => Ok(value),
        _ => from.convert(value, to).ok_or(Mismatch::WrongUnit),
    }
}

/// Whether one text of a parameter is enough to tell that `wanted` cannot suit it.
pub fn clashes(wanted: &Wanted, text: &str, range: RawRange, nudges: bool) -> bool {
    use Unit::{Decibel, Degree, Hertz, Millis, Percent, Semitone};
    let style = Style::default();
    let given = style
        .read_wanted(wanted.form, "")
        .map(|quantity| quantity.unit);
    let (Some(given), Some(shown)) = (given, style.read(text)) else {
        return false;
    };
    matches!(
        shown.unit,
        Hertz | Millis | Decibel | Percent | Semitone | Degree
    ) && style.read_aside(text).is_none()
        && !matches!(given, Unit::Numbered(_) | Unit::Index)
        && !(range.quantized && matches!(given, Unit::Other(_)))
        && !(nudges && given.semitones().is_some() && shown.unit == Hertz)
        && convert(1.0, given, shown.unit, Some(120.0)).is_err()
}

impl Curve {
    pub fn read(&self, wanted: &Wanted, tempo: Option<f64>) -> Result<Reading, Mismatch> {
        match self.read_plain(wanted) {
            Some(goal) => Ok(goal.into()),
            None => self.read_any(wanted, tempo),
        }
    }

    /// What a fader sends: an ordinary number, in the unit of a plain range.
    fn read_plain(&self, wanted: &Wanted) -> Option<Goal> {
        let (value, given) = wanted.amount().filter(|_| wanted.text.is_empty())?;
        let unit = self.unit();
        let is_range = !self.worded && !self.range().quantized;
        let is_plain = is_range
            && (given == Unit::None || given == unit)
            && SILENCE_DB < value
            && value < ENDLESS;
        is_plain.then_some(Goal::Amount(value, unit))
    }

    #[inline(never)]
    fn read_any(&self, wanted: &Wanted, tempo: Option<f64>) -> Result<Reading, Mismatch> {
        let quantity = self.style.read_wanted(wanted.form, &wanted.text);
        let amount = quantity.map(|quantity| (quantity.value, quantity.unit));
        // Loose matching drops signs and points, so it is for words alone.
        let by_text = match amount {
            _ if wanted.text.is_empty() => Lookup::Missing,
            None | Some((_, Unit::Numbered(_))) => self.texts.find_choice(&wanted.text),
            Some((_, Unit::Other(_))) if self.worded => self.texts.find_choice(&wanted.text),
            Some(_) if self.choices().is_some() => self.texts.find_exact(&wanted.text),
            Some(_) => Lookup::Missing,
        };
        match (by_text, amount) {
            (Lookup::Found(index), _) => Ok(self.choice(index as f64, false)),
            (Lookup::Ambiguous(first, second), _) => Err(Mismatch::Ambiguous(first, second)),
            (_, Some((position, Unit::Index))) => Ok(self.choice(position, true)),
            (_, Some((value, Unit::None))) if self.counts_positions(value) => {
                Ok(self.choice(value, true))
            }
            (_, Some((value, unit))) => {
                let value = self.at_face_value(wanted).unwrap_or(value);
                let raw = self.raw_for_both(&wanted.text);
                Ok(Reading {
                    raw,
                    ..self.read_amount(value, unit, tempo)?
                })
            }
            (_, None) => self.read_switch(wanted).ok_or(Mismatch::UnknownText),
        }
    }

    /// The number as it was written, if the display has no unit to convert it to.
    fn at_face_value(&self, wanted: &Wanted) -> Option<f64> {
        let Form::Number(digits, scale) = wanted.form else {
            return None;
        };
        let has_no_unit = self.runs.iter().all(|run| run.unit == Unit::None);
        has_no_unit.then(|| digits.value * scale.face_factor())
    }

    /// The middle of the stretch that shows both halves of a text like `50% [-9.0 dB]`.
    fn raw_for_both(&self, text: &str) -> Option<f32> {
        let stretch = |shown: Quantity| {
            let run = self.runs.iter().find(|run| run.unit == shown.unit)?;
            let [a, b] = [-0.5, 0.5].map(|side| run.raw_at(shown.value + side * shown.step));
            Some((a?.min(b?), a?.max(b?)))
        };
        let (aside, main) = (
            stretch(self.style.read_aside(text)?)?,
            stretch(self.style.read(text)?)?,
        );
        let (low, high) = (aside.0.max(main.0), aside.1.min(main.1));
        (low < high).then(|| self.range().legal((low + high) / 2.0))
    }

    /// Whether a bare number picks by position: among words, or where it is a valid position
    /// and could not be a value, as 1 is for `12dB`, `24dB`.
    fn counts_positions(&self, number: f64) -> bool {
        let is_shown = || {
            let mut quantities = self.plateaus.iter().filter_map(|plateau| plateau.quantity);
            quantities.any(|q| q.value == number && !matches!(q.unit, Unit::Numbered(_)))
        };
        let is_position =
            number.fract() == 0.0 && (0.0..self.plateaus.len() as f64).contains(&number);
        let below_all = || {
            self.extent()
                .is_some_and(|(low, _)| low >= self.plateaus.len() as f64)
        };
        self.worded && !is_shown() || self.range().quantized && is_position && below_all()
    }

    fn choice(&self, position: f64, by_position: bool) -> Reading {
        let range = self.range();
        let counts_raw = by_position && range.quantized;
        let last = if counts_raw {
            range.span()
        } else {
            self.texts.all().len() as f64 - 1.0
        };
        let index = position.round().min(last).max(0.0);
        let goal = match counts_raw {
            true => Goal::Raw(range.legal(f64::from(range.min) + index)),
            false => Goal::Text(exact_key(self.texts.name(index as usize))),
        };
        Reading {
            clamped: index != position.round(),
            ..goal.into()
        }
    }

    fn read_switch(&self, wanted: &Wanted) -> Option<Reading> {
        let on = wanted.switch()?;
        let says_so = |text: &String| Wanted::from_text(text).is_ok_and(|t| t.switch() == Some(on));
        let texts = self.texts.all();
        let index = texts
            .iter()
            .position(says_so)
            .filter(|_| texts.len() == 2)?;
        Some(self.choice(index as f64, false))
    }

    fn read_amount(
        &self,
        value: f64,
        given: Unit,
        tempo: Option<f64>,
    ) -> Result<Reading, Mismatch> {
        let main = self.runs.first().ok_or(Mismatch::UnknownText)?.unit;
        let holds = |value: f64, unit| {
            self.extent_in(unit)
                .is_some_and(|(low, high)| low <= value && value <= high)
        };
        let is_ratio = |unit| matches!(unit, Unit::Ratio | Unit::InverseRatio);
        let mut unit_unknown = false;
        let (value, unit) = match given {
            _ if given != Unit::None && self.extent_in(given).is_some() => (value, given),
            Unit::Numbered(_) => return Err(Mismatch::UnknownText),
            _ if self.worded && given != Unit::None => return Err(Mismatch::UnknownText),
            // People write a ratio either way round.
            _ if is_ratio(given) && is_ratio(main) && !holds(value.recip(), main) => (value, main),
            Unit::Note if main == Unit::None => {
                unit_unknown = true;
                (midi_to_hertz(value), main)
            }
            Unit::Bars if main == Unit::None => return Err(Mismatch::WrongUnit),
            _ if main == Unit::None => {
                unit_unknown = given != Unit::None;
                let inverse = given == Unit::InverseRatio && holds(value.recip(), main);
                (if inverse { value.recip() } else { value }, main)
            }
            _ => (convert(value, given, main, tempo)?, main),
        };
        let value = match value {
            _ if unit == Unit::Decibel && value <= SILENCE_DB => f64::NEG_INFINITY,
            _ if value >= ENDLESS && holds(f64::INFINITY, unit) => f64::INFINITY,
            _ if value.is_finite() || holds(value, unit) => value,
            _ => return Err(Mismatch::Infinite),
        };
        Ok(Reading {
            unit_unknown,
            ..Goal::Amount(value, unit).into()
        })
    }

    /// The goal that lies `delta` away from where the parameter stands. `amount` is its present
    /// value in the main unit, if it shows a number.
    pub fn nudge(
        &self,
        (amount, index): (Option<f64>, Option<usize>),
        delta: &Wanted,
        tempo: Option<f64>,
    ) -> Result<Reading, Mismatch> {
        let face_value = self.at_face_value(delta);
        let quantity = self
            .style
            .read_wanted(delta.form, "")
            .filter(|_| delta.form != Form::Word);
        let (delta, given) = quantity
            .map(|q| (q.value, q.unit))
            .ok_or(Mismatch::UnknownText)?;
        if !delta.is_finite() {
            return Err(Mismatch::Infinite);
        }
        let steps = given == Unit::Index || given == Unit::None && self.choices().is_some();
        if steps {
            return Ok(self.choice(index.ok_or(Mismatch::WrongUnit)? as f64 + delta, true));
        }
        let unit = self.unit();
        // From an infinite end, or from a word there, count from the last number before it.
        let finite = self
            .runs
            .iter()
            .filter(|run| run.unit == unit)
            .flat_map(|run| &run.marks);
        let finite = finite
            .map(|mark| mark.value)
            .filter(|value| value.is_finite());
        let from = match amount {
            Some(from) if from.is_finite() || from.signum() == delta.signum() => Some(from),
            _ if delta > 0.0 => finite.reduce(f64::min),
            _ => finite.reduce(f64::max),
        };
        let from = from.filter(|_| !self.worded).ok_or(Mismatch::WrongUnit)?;
        let to = match (given.semitones(), unit) {
            (Some(size), Unit::Hertz) => from * (delta * size / 12.0).exp2(),
            (Some(size), Unit::Note) => from + delta * size,
            (_, Unit::None) => from + face_value.unwrap_or(delta),
            _ if matches!(
                (given, unit),
                (Unit::Note, Unit::Hertz) | (Unit::Hertz, Unit::Note)
            ) =>
            {
                return Err(Mismatch::WrongUnit);
            }
            _ => from + convert(delta, given, unit, tempo)?,
        };
        let unit_unknown = unit == Unit::None && given != Unit::None;
        Ok(Reading {
            unit_unknown,
            ..Goal::Amount(to, unit).into()
        })
    }
}
