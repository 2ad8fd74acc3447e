//! How one parameter writes its values. `1/16`, `C` and a bare `2` mean different things on
//! different parameters, so the style is worked out from all of a parameter's texts.

use super::columns::{self, Column};
use super::digits::Digits;
use super::form::{EXACT, Form, Notation, fraction};
use super::letters::is_any;
use super::names::exact_key;
use super::notation::{self, Slash};
use super::phrase::Phrase;
use super::requested::Requested;
use super::shown::{Quantity, Shown};
use super::sides::{Sides, Written};
use super::spellings::Spellings;
use super::unit::{Scale, Unit};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    notation: Notation,
    /// Whether the display has commas in its numbers, and so tells what a client's comma means.
    has_commas: bool,
    /// Whether its numbers may be a thousand times more or less than they were read.
    pub is_size_open: bool,
    slash: Slash,
    column: Column,
    sides: Option<Sides>,
    spellings: Spellings,
    /// The way round in which ratios are given, if the display has both.
    ratio: Option<Unit>,
    /// The key of a text that stands between the negative and the positive values, and its zero.
    zero: Option<(u64, Quantity)>,
    /// The unit of a text that names none, if no other text explains it.
    bare: Scale,
}

impl Default for Style {
    fn default() -> Self {
        Self {
            notation: Notation {
                thousands: Some(','),
                ..Notation::PLAIN
            },
            has_commas: false,
            is_size_open: false,
            slash: Slash::Split(100.0),
            column: Column::Unknown,
            sides: None,
            spellings: Spellings::default(),
            ratio: None,
            zero: None,
            bare: Scale::NONE,
        }
    }
}

fn has_comma_in_number(text: &str) -> bool {
    let is_between = |three: &[u8]| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']);
    text.as_bytes().windows(3).any(is_between)
}

/// The way round in which to give the ratios among `quantities`, if they have both.
fn ratio_unit(quantities: &[Quantity]) -> Option<Unit> {
    let values = |unit| {
        quantities
            .iter()
            .filter(move |one| one.unit == unit)
            .map(|one| one.value)
    };
    values(Unit::Ratio)
        .next()
        .and(values(Unit::InverseRatio).next())?;
    let only_unity = values(Unit::Ratio).all(|value| value == 1.0);
    Some(if only_unity {
        Unit::InverseRatio
    } else {
        Unit::Ratio
    })
}

impl Style {
    /// `texts` are in the order of their raw values. `declared` is the unit to assume if they
    /// name none.
    pub fn of<'a>(texts: impl Iterator<Item = &'a str>, declared: Scale) -> Self {
        let mut texts: Vec<&str> = texts.map(str::trim).collect();
        texts.dedup();
        let notation = notation::notation(&texts);
        let phrases: Vec<Phrase> = texts
            .iter()
            .map(|text| Phrase::parse(text, notation))
            .collect();
        let mut style = Self {
            notation,
            has_commas: texts.iter().any(|text| has_comma_in_number(text)),
            is_size_open: notation::is_size_open(&texts),
            slash: notation::slash(
                phrases
                    .iter()
                    .filter_map(|phrase| phrase.parts.first().copied()),
            ),
            ..Self::default()
        };
        // Each step reads the texts by what the steps before it have found.
        let read = |style: &Self| {
            phrases
                .iter()
                .map(|phrase| style.explain(phrase))
                .collect::<Vec<_>>()
        };
        let values = |style: &Self| {
            read(style)
                .iter()
                .filter_map(Shown::quantity)
                .collect::<Vec<_>>()
        };
        style.column = Column::of(&read(&style));
        let written = phrases
            .iter()
            .zip(read(&style))
            .filter_map(|(phrase, shown)| written(phrase, &shown));
        style.sides = Sides::of(&written.collect::<Vec<_>>());
        style.ratio = ratio_unit(&values(&style));
        style.zero = columns::zero(&read(&style)).map(|(at, zero)| (exact_key(texts[at]), zero));
        let values: Vec<Quantity> = texts.iter().filter_map(|text| style.read(text)).collect();
        style.spellings = Spellings::of(&values);
        let units = values
            .iter()
            .map(|value| style.spellings.apply(*value).unit);
        let mut units = units.filter(|unit| !unit.is_bare() && *unit != Unit::Note);
        style.bare = match units.next() {
            Some(first) if units.all(|unit| unit == first) => Scale::of(first),
            Some(_) => Scale::NONE,
            None => declared,
        };
        style
    }

    /// A pan display, for reading and writing the mixer's.
    pub fn pan() -> Self {
        let bare = Scale::of(Unit::Pan);
        Self {
            bare,
            ..Self::default()
        }
    }

    /// All that Live's text says.
    pub fn read_all(&self, text: &str) -> Shown {
        if let Some((_, zero)) = self.zero.filter(|&(key, _)| key == exact_key(text)) {
            return Shown::of(self.spellings.apply(zero));
        }
        let mut shown = self.explain(&Phrase::parse(text, self.notation));
        match shown.main.and_then(|main| shown.parts[main].as_mut()) {
            Some(value) => *value = self.with_unit(*value),
            None => return self.centre(text).map_or(shown, Shown::of),
        }
        shown
    }

    /// The quantity that Live's text stands for; `None` for a word.
    pub fn read(&self, text: &str) -> Option<Quantity> {
        self.read_all(text).quantity()
    }

    /// The second quantity of a text such as `50% [-9.0 dB]`.
    pub fn read_aside(&self, text: &str) -> Option<Quantity> {
        self.read_all(text).asides().next()
    }

    /// The quantity that a client's value stands for, read as it would be anywhere. A bare
    /// number keeps no unit.
    pub fn read_wanted(&self, form: Form, text: &str) -> Option<Quantity> {
        let quantity = self.quantity(form).map(|quantity| self.respelled(quantity));
        quantity.or_else(|| self.centre(text))
    }

    /// What a client's value says, read as this display would mean it. A bare number keeps no
    /// unit. `None` if it has a comma that the display does not explain.
    pub fn read_asked(&self, requested: &Requested) -> Option<Shown> {
        if requested.text.is_empty() {
            return self.quantity(requested.form).map(Shown::of);
        }
        if requested.has_ambiguous_comma && !self.has_commas {
            return None;
        }
        let mut notation = self.notation;
        if requested.has_float {
            notation.thousands = None;
        }
        let phrase = Phrase::parse(&requested.text, notation);
        if phrase.parts.len() > 1 {
            return Some(self.read_all(&requested.text));
        }
        // Where all ratios go one way, the curve takes a client's either way round.
        let ratio = self.ratio.filter(|_| self.has_ratios_both_ways());
        let mut shown = Self { ratio, ..*self }.explain(&phrase);
        shown.parts[0] = shown.parts[0].map(|quantity| self.respelled(quantity));
        Some(self.centre(&requested.text).map_or(shown, Shown::of))
    }

    /// Whether the display has ratios on both sides of 1:1, so that `1:4` is not `4:1`.
    pub fn has_ratios_both_ways(&self) -> bool {
        self.ratio == Some(Unit::Ratio)
    }

    /// Whether a number with no unit means more or less than it says, as the `1.2` after `999 ms` does.
    pub fn scales_bare_numbers(&self) -> bool {
        self.spellings
            .get(Unit::None)
            .is_some_and(|scale| scale.factor != 1.0)
    }

    fn centre(&self, text: &str) -> Option<Quantity> {
        let word = text.trim_matches(|letter: char| !letter.is_alphanumeric());
        let is_centre = self.bare.unit == Unit::Pan && is_any(word, &["c", "center", "centre"]);
        is_centre.then_some(Quantity {
            value: 0.0,
            step: self.zero.map_or(1.0, |(_, zero)| zero.step),
            unit: Unit::Pan,
        })
    }

    fn respelled(&self, quantity: Quantity) -> Quantity {
        match quantity.unit {
            Unit::None => quantity,
            _ => self.spellings.apply(quantity),
        }
    }

    /// The value in the unit that its spelling, or the lack of one, stands for.
    fn with_unit(&self, value: Quantity) -> Quantity {
        let mut value = self.spellings.apply(value);
        if value.unit == Unit::None {
            value = value.scaled(self.bare);
        }
        // A whole number of bars is exact, not a rounded one.
        if value.unit == Unit::Bars && value.step >= 0.6 {
            value.step = EXACT;
        }
        value
    }

    /// The numbers of a text, with the value found among them and given its sign.
    fn explain(&self, phrase: &Phrase) -> Shown {
        let mut shown = Shown {
            tag: phrase.tag,
            ..Shown::default()
        };
        for (part, &form) in shown.parts.iter_mut().zip(&phrase.parts) {
            *part = self.quantity(form);
        }
        shown.main = self.column.find(&shown);
        let (Some(main), Some(number)) = (shown.main, written(phrase, &shown)) else {
            return shown;
        };
        if let Some(signed) = self.sides.and_then(|sides| sides.apply(number)) {
            shown.parts[main] = Some(signed);
            shown.tag = 0;
        }
        let Quantity { value, step, unit } = number.quantity;
        if let Some(usual) = self.ratio
            && usual != unit
            && matches!(unit, Unit::Ratio | Unit::InverseRatio)
        {
            let turned = Digits { value, step }.reciprocal();
            shown.parts[main] = turned.map(|Digits { value, step }| Quantity {
                value,
                step,
                unit: usual,
            });
        }
        shown
    }

    fn quantity(&self, form: Form) -> Option<Quantity> {
        let (digits, scale) = match form {
            Form::Word => return None,
            Form::Number(digits, scale) => (digits, scale),
            Form::Slash {
                above,
                below,
                stretch,
            } => {
                let Digits { value, step } = fraction(above, below);
                let value = value * stretch;
                let counted = |value| (Digits { value, ..above }, Scale::NONE);
                match self.slash {
                    Slash::Split(sum) if (above.value + below.value - sum).abs() <= sum / 99.0 => {
                        counted(above.value)
                    }
                    _ if !value.is_finite() => return None,
                    Slash::Count(parts) => counted(value * parts),
                    _ => (Digits { value, step }, Scale::of(Unit::Bars)),
                }
            }
        };
        let Digits { value, step } = digits.times(scale.factor);
        let unit = scale.unit;
        (!value.is_nan()).then_some(Quantity { value, step, unit })
    }
}

fn written(phrase: &Phrase, shown: &Shown) -> Option<Written> {
    let quantity = shown.quantity()?;
    let face = match phrase.parts.get(shown.main?)? {
        Form::Number(digits, _) => digits.value,
        _ => quantity.value,
    };
    Some(Written {
        quantity,
        face,
        tag: phrase.tag,
    })
}

#[cfg(test)]
mod tests;
