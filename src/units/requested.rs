//! A value as a client wrote it, in one argument or several.

use std::fmt::{self, Write};

use arrayvec::ArrayString;

use super::digits::Digits;
use super::form::{Colon, Form, Notation};
use super::letters::{is_any, unquoted};
use super::phrase::Phrase;
use super::unit::{Scale, Unit};
use crate::osc::Arg;
use crate::quote::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadValue {
    #[error("the value is NaN; check the sender for a division by zero")]
    NotANumber,
    #[error("the value must be a number or text")]
    WrongType,
    #[error("the value is empty or too long; write it like 2500 Hz")]
    Length,
}

#[derive(Clone, Copy, Debug)]
pub struct Requested {
    /// A word, unless the value is one number that means the same on every display.
    pub form: Form,
    /// Empty when the value came as a number, with at most a known unit.
    pub text: ArrayString<96>,
    /// Its comma could mark decimals or thousands, as in `2,500`.
    pub(super) has_ambiguous_comma: bool,
    /// A number in the text came as a float, so its point marks decimals whatever the display does.
    pub(super) has_float: bool,
}

impl Requested {
    pub fn number(value: f64, scale: Scale) -> Self {
        Self {
            form: Form::Number(Digits { value, step: 0.0 }, scale),
            text: ArrayString::new(),
            has_ambiguous_comma: false,
            has_float: false,
        }
    }

    pub fn parse(args: &[Arg]) -> Result<Self, BadValue> {
        if args.iter().any(|arg| arg.number().is_some_and(f64::is_nan)) {
            return Err(BadValue::NotANumber);
        }
        let plain = match *args {
            [number] => number.number().zip(Some(Scale::NONE)),
            [number, Arg::Str(unit)] | [Arg::Str(unit), number] => {
                number.number().zip(Scale::known(unit.trim_ascii()))
            }
            _ => None,
        };
        if let Some((value, scale)) = plain {
            return Ok(Self::number(value, scale));
        }
        let mut joined = ArrayString::<96>::new();
        for arg in args {
            let written = match (*arg, arg.number()) {
                (Arg::Str(word), _) => write!(joined, "{} ", unquoted(word.trim())),
                (Arg::Float(number), _) => write!(joined, "{number} "),
                (_, Some(number)) => write!(joined, "{number} "),
                _ => return Err(BadValue::WrongType),
            };
            written.map_err(|_| BadValue::Length)?;
        }
        let has_fraction = |arg: &Arg| arg.number().is_some_and(|number| number.fract() != 0.0);
        Ok(Self {
            has_float: args.iter().any(has_fraction),
            ..Self::from_text(unquoted(joined.trim()))?
        })
    }

    pub fn from_text(text: &str) -> Result<Self, BadValue> {
        let first_word = text.split(' ').next().unwrap_or_default();
        if first_word
            .trim_start_matches(['+', '-'])
            .eq_ignore_ascii_case("nan")
        {
            return Err(BadValue::NotANumber);
        }
        let kept = ArrayString::from(text).ok().filter(|kept| !kept.is_empty());
        let kept = kept.ok_or(BadValue::Length)?;
        let phrase = Phrase::parse(text, Notation::PLAIN);
        let grouped = Notation {
            thousands: Some(','),
            ..Notation::PLAIN
        };
        let has_ambiguous_comma = text.contains(',') && phrase != Phrase::parse(text, grouped);
        Ok(Self {
            form: if has_ambiguous_comma {
                Form::Word
            } else {
                phrase.form()
            },
            text: kept,
            has_ambiguous_comma,
            has_float: false,
        })
    }

    /// Whether it may be minutes and seconds, as `1:30` may.
    pub fn may_be_clock(&self) -> bool {
        let clock = Notation {
            colon: Colon::Clock,
            ..Notation::PLAIN
        };
        Phrase::parse(&self.text, clock) != Phrase::parse(&self.text, Notation::PLAIN)
    }

    /// The number in the base of its unit, if the value is a plain number.
    pub fn amount(&self) -> Option<(f64, Unit)> {
        match self.form {
            Form::Number(digits, scale) => Some((digits.value * scale.factor, scale.unit)),
            _ => None,
        }
    }

    /// Whether the value means on or off.
    pub fn switch(&self) -> Option<bool> {
        match self.amount() {
            Some((1.0, Unit::None)) => Some(true),
            Some((0.0, Unit::None)) => Some(false),
            _ if is_any(&self.text, &["on", "true", "yes", "enabled"]) => Some(true),
            _ if is_any(&self.text, &["off", "false", "no", "disabled"]) => Some(false),
            _ => None,
        }
    }
}

impl fmt::Display for Requested {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.form {
            Form::Number(digits, scale) if self.text.is_empty() => {
                let space = if scale.name().is_empty() { "" } else { " " };
                write!(f, "{}{space}{}", digits.value as f32, scale.name())
            }
            _ => write!(f, "{}", quoted(self.text.as_str())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Arg::{Double, Float, Int, Long, Str};

    #[test]
    fn every_spelling_of_2500_hertz() {
        let spellings: [&[Arg]; 9] = [
            &[Int(2500), Str("Hz")],
            &[Double(2.5), Str("KHZ")],
            &[Str("2.5kHz")],
            &[Str("2,5"), Str("kHz")],
            &[Str("Hz"), Long(2500)],
            &[Str("kHz"), Str("2,5")],
            &[Str("2500. hz")],
            &[Str("2,500.0 Hz")],
            &[Float(2.5), Str("k"), Str("")],
        ];
        for args in spellings {
            assert_eq!(
                Requested::parse(args).unwrap().amount().unwrap().0,
                2500.0,
                "{args:?}"
            );
        }
    }

    #[test]
    fn a_fraction_may_arrive_in_two_pieces() {
        let split = Requested::parse(&[Int(1), Str("/16")]).unwrap();
        assert_eq!(split.form, Requested::from_text("1/16").unwrap().form);
    }

    #[test]
    fn quotes_around_a_unit_or_a_value_are_forgiven() {
        let spellings: [&[Arg]; 4] = [
            &[Int(-6), Str("\"dB\"")],
            &[Str("-6"), Str("“dB”")],
            &[Str("'-6 dB'")],
            &[Str("\"-6"), Str("dB\"")],
        ];
        for args in spellings {
            let amount = Requested::parse(args).unwrap().amount();
            assert_eq!(amount, Some((-6.0, Unit::Decibel)), "{args:?}");
        }
    }

    #[test]
    fn a_text_that_says_more_or_less_than_one_number_is_no_amount() {
        for text in [
            "2,500 Hz",
            "2 500 Hz",
            "HP 200 Hz",
            "200 Hz dB",
            "6 dB, 3 dB",
        ] {
            assert_eq!(Requested::from_text(text).unwrap().amount(), None, "{text}");
        }
    }

    #[test]
    fn refuses_what_could_be_misread() {
        let error = |args: &[Arg]| Requested::parse(args).unwrap_err();
        assert_eq!(error(&[Float(f32::NAN), Str("Hz")]), BadValue::NotANumber);
        assert_eq!(error(&[Str("NaN"), Str("Hz")]), BadValue::NotANumber);
        assert_eq!(error(&[Arg::Broken]), BadValue::WrongType);
        assert_eq!(error(&[Str(" ")]), BadValue::Length);
    }
}
