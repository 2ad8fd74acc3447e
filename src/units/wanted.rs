//! A value as a client wrote it, in one argument or several.

use std::fmt::{self, Write};

use arrayvec::ArrayString;

use super::form::{Comma, Digits, Form, split_aside};
use super::unit::{Scale, Unit};
use crate::osc::Arg;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadValue {
    #[error("the value is NaN; check the sender for a division by zero")]
    NotANumber,
    #[error("the value must be a number or text")]
    WrongType,
    #[error("the value is empty or too long; write it like 2500 Hz")]
    Length,
    #[error("that comma could mark decimals or thousands; use a point, or leave it out")]
    AmbiguousComma,
}

#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub form: Form,
    /// Empty when the value came as a number, with at most a known unit.
    pub text: ArrayString<96>,
}

pub fn midi_to_hertz(note: f64) -> f64 {
    440.0 * ((note - 69.0) / 12.0).exp2()
}

impl Wanted {
    pub fn number(value: f64, scale: Scale) -> Self {
        Self {
            form: Form::Number(Digits { value, step: 0.0 }, scale),
            text: ArrayString::new(),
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
                (Arg::Str(word), _) => write!(joined, "{} ", word.trim()),
                (Arg::Float(number), _) => write!(joined, "{number} "),
                (_, Some(number)) => write!(joined, "{number} "),
                _ => return Err(BadValue::WrongType),
            };
            written.map_err(|_| BadValue::Length)?;
        }
        Self::from_text(joined.trim())
    }

    pub fn from_text(text: &str) -> Result<Self, BadValue> {
        let first_word = text.split(' ').next().unwrap_or_default();
        if first_word
            .trim_start_matches(['+', '-'])
            .eq_ignore_ascii_case("nan")
        {
            return Err(BadValue::NotANumber);
        }
        let main = split_aside(text).0;
        let form = Form::parse(main, Comma::Decimal);
        if form != Form::parse(main, Comma::Thousands) {
            return Err(BadValue::AmbiguousComma);
        }
        let text = ArrayString::from(text).ok().filter(|text| !text.is_empty());
        Ok(Self {
            form,
            text: text.ok_or(BadValue::Length)?,
        })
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
        let is = |words: &[&str]| {
            words
                .iter()
                .any(|word| word.eq_ignore_ascii_case(&self.text))
        };
        match self.amount() {
            Some((1.0, Unit::None)) => Some(true),
            Some((0.0, Unit::None)) => Some(false),
            _ if is(&["on", "true", "yes", "enabled"]) => Some(true),
            _ if is(&["off", "false", "no", "disabled"]) => Some(false),
            _ => None,
        }
    }
}

impl fmt::Display for Wanted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.form {
            Form::Number(digits, scale) if self.text.is_empty() => {
                let space = if scale.name().is_empty() { "" } else { " " };
                write!(f, "{}{space}{}", digits.value as f32, scale.name())
            }
            _ => write!(f, "{:?}", self.text.as_str()),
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
                Wanted::parse(args).unwrap().amount().unwrap().0,
                2500.0,
                "{args:?}"
            );
        }
    }

    #[test]
    fn a_fraction_may_arrive_in_two_pieces() {
        let split = Wanted::parse(&[Int(1), Str("/16")]).unwrap();
        assert_eq!(split.form, Wanted::from_text("1/16").unwrap().form);
    }

    #[test]
    fn refuses_what_could_be_misread() {
        let error = |args: &[Arg]| Wanted::parse(args).unwrap_err();
        assert_eq!(error(&[Float(f32::NAN), Str("Hz")]), BadValue::NotANumber);
        assert_eq!(error(&[Str("NaN"), Str("Hz")]), BadValue::NotANumber);
        assert_eq!(error(&[Str("2,500"), Str("Hz")]), BadValue::AmbiguousComma);
        assert_eq!(error(&[Arg::Broken]), BadValue::WrongType);
        assert_eq!(error(&[Str(" ")]), BadValue::Length);
    }
}
