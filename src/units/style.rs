//! How one parameter writes its values. `1/16`, `C` and a bare `2` mean different things on
//! different parameters, so the style is worked out from all of a parameter's texts.

use super::form::{Comma, Digits, Form, split_aside};
use super::unit::{Scale, Unit};

/// What a text stands for: any value within half a `step` of `value`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantity {
    pub value: f64,
    pub step: f64,
    pub unit: Unit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Slash {
    /// `1/16`, `3/8`.
    NoteValue,
    /// `87/13`: the sides add up to this.
    Split(f64),
    /// `1 / 16` up to `64 / 16`: a count of this fraction.
    Count(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    slash: Slash,
    comma: Comma,
    /// The unit of a text that names none.
    bare: Scale,
}

impl Default for Style {
    fn default() -> Self {
        Self {
            slash: Slash::Split(100.0),
            comma: Comma::Thousands,
            bare: Scale::NONE,
        }
    }
}

fn all_equal(mut numbers: impl Iterator<Item = f64>) -> Option<f64> {
    let first = numbers.next()?;
    numbers.all(|n| (n - first).abs() < 1e-6).then_some(first)
}

impl Style {
    /// `declared` is the unit to assume if the texts name none.
    pub fn of<'a>(texts: impl Iterator<Item = &'a str> + Clone, declared: Scale) -> Self {
        let mut style = Self::default();
        let parse = |text, comma| Form::parse(split_aside(text).0, comma);
        let has_decimal_comma = |text: &'a str| {
            let form = parse(text, Comma::Thousands);
            !text.contains('.') && matches!(form, Form::Number(digits, _) if digits.step < 1.0)
        };
        if texts.clone().any(has_decimal_comma) {
            style.comma = Comma::Decimal;
        }
        let forms = texts.clone().map(|text| parse(text, style.comma));
        let slashes = forms.clone().filter_map(|form| match form {
            Form::Slash { above, below, .. } => Some((above.value, below)),
            _ => None,
        });
        let varied = all_equal(slashes.clone().map(|(above, _)| above)).is_none();
        let only_slashes = !forms.clone().any(|form| matches!(form, Form::Number(..)));
        let sum = all_equal(slashes.clone().map(|(above, below)| above + below));
        style.slash = match (sum, all_equal(slashes.map(|(_, below)| below))) {
            (Some(sum), _) if varied || sum == 100.0 => Slash::Split(sum),
            (_, Some(below)) if varied && only_slashes => Slash::Count(below),
            _ => Slash::NoteValue,
        };
        let units = texts.filter_map(|text| Some(style.read(text)?.unit));
        let mut units = units.filter(|unit| !matches!(unit, Unit::None | Unit::Numbered(_)));
        style.bare = match units.next() {
            Some(first) if units.all(|unit| unit == first) => Scale::of(first),
            Some(_) => Scale::NONE,
            None => declared,
        };
        style
    }

    /// The quantity that Live's text stands for; `None` for a word.
    pub fn read(&self, text: &str) -> Option<Quantity> {
        let text = split_aside(text).0;
        self.interpret(Form::parse(text, self.comma), self.bare)
            .or_else(|| self.centre(text))
    }

    /// The second quantity of a text such as `50% [-9.0 dB]`.
    pub fn read_aside(&self, text: &str) -> Option<Quantity> {
        self.interpret(Form::parse(split_aside(text).1?, self.comma), Scale::NONE)
    }

    /// The quantity that a client's value stands for here. A bare number keeps no unit.
    pub fn read_wanted(&self, form: Form, text: &str) -> Option<Quantity> {
        self.interpret(form, Scale::NONE)
            .or_else(|| self.centre(text))
    }

    fn centre(&self, text: &str) -> Option<Quantity> {
        let names = ["c", "center", "centre"];
        let is_centre = names
            .iter()
            .any(|name| name.eq_ignore_ascii_case(text.trim()));
        (self.bare.unit == Unit::Pan && is_centre).then_some(Quantity {
            value: 0.0,
            step: 1.0,
            unit: Unit::Pan,
        })
    }

    fn interpret(&self, form: Form, bare: Scale) -> Option<Quantity> {
        let (digits, scale) = match form {
            Form::Word => return None,
            Form::Number(
                digits,
                Scale {
                    unit: Unit::None,
                    factor,
                },
            ) => {
                let factor = factor * bare.factor;
                (digits, Scale { factor, ..bare })
            }
            Form::Number(digits, scale) => (digits, scale),
            Form::Slash {
                above,
                below,
                stretch,
            } => {
                let length = above.value / below * stretch;
                let counted = |value| (Digits { value, ..above }, Scale::NONE);
                match self.slash {
                    Slash::Split(sum) if (above.value + below - sum).abs() < 1e-6 => {
                        counted(above.value)
                    }
                    _ if !length.is_finite() => return None,
                    Slash::Count(fraction) => counted(length * fraction),
                    _ => (
                        Digits {
                            value: length,
                            ..above
                        },
                        Scale::of(Unit::Bars),
                    ),
                }
            }
        };
        // A whole number of bars is exact, not a rounded one.
        let exact = scale.unit == Unit::Bars && digits.step >= 1.0;
        Some(Quantity {
            value: digits.value * scale.factor,
            step: if exact {
                1e-4
            } else {
                digits.step * scale.factor
            },
            unit: scale.unit,
        })
    }

    /// A pan display, for reading and writing the mixer's.
    pub fn pan() -> Self {
        let bare = Scale::of(Unit::Pan);
        Self {
            bare,
            ..Self::default()
        }
    }
}

#[cfg(test)]
mod tests;
