//! The ways in which plug-ins print a number. Each also gives the number that its text stands
//! for, so that sets are judged without the proxy's own reading.

use fastrand::Rng;

/// A text, and the number that it stands for.
#[derive(Clone, Debug, PartialEq)]
pub struct Face {
    pub text: String,
    pub number: Option<f64>,
}

impl Face {
    pub fn new(text: String, number: f64) -> Self {
        let number = Some(number);
        Self { text, number }
    }

    pub fn word(text: &str) -> Self {
        Self {
            text: text.into(),
            number: None,
        }
    }
}

pub type Writing = Box<dyn Fn(f64) -> Face + Send + Sync>;

pub fn pick<T: Copy>(dice: &mut Rng, options: &[T]) -> T {
    options[dice.usize(..options.len())]
}

#[derive(Clone, Copy, Debug)]
enum Precision {
    Decimals(usize),
    Significant(usize),
    /// Decimals, less any zeros at the end.
    Trimmed(usize),
}

/// A locale and a precision.
#[derive(Clone, Copy, Debug)]
pub struct Numerals {
    point: &'static str,
    group: &'static str,
    minus: &'static str,
    plus: &'static str,
    space: &'static str,
    precision: Precision,
}

impl Numerals {
    pub fn random(dice: &mut Rng) -> Self {
        use Precision::{Decimals, Significant, Trimmed};
        let locales = [
            (".", ","),
            (",", ""),
            (",", "."),
            (",", " "),
            (",", "\u{202f}"),
            (".", "'"),
            (".", " "),
        ];
        let (point, group) = if dice.bool() {
            (".", "")
        } else {
            pick(dice, &locales)
        };
        let precisions = [
            Decimals(0),
            Decimals(1),
            Decimals(2),
            Decimals(3),
            Significant(3),
            Significant(4),
            Trimmed(2),
        ];
        Self {
            point,
            group,
            minus: pick(dice, &["-", "-", "−"]),
            plus: pick(dice, &["", "", "", "+"]),
            space: pick(dice, &[" ", " ", ""]),
            precision: pick(dice, &precisions),
        }
    }

    pub fn with_decimals(self, count: usize) -> Self {
        let precision = Precision::Decimals(count);
        Self { precision, ..self }
    }

    pub fn unsigned(self) -> Self {
        Self { plus: "", ..self }
    }

    /// The digits of `value`, and the number that they stand for.
    pub fn digits(self, value: f64) -> (String, f64) {
        let whole_digits = format!("{:.0}", value.abs().floor()).len();
        let mut plain = match self.precision {
            Precision::Decimals(count) | Precision::Trimmed(count) => {
                format!("{:.count$}", value.abs())
            }
            Precision::Significant(count) => {
                format!("{:.*}", count.saturating_sub(whole_digits), value.abs())
            }
        };
        if matches!(self.precision, Precision::Trimmed(_)) {
            plain = plain.trim_end_matches('0').trim_end_matches('.').into();
        }
        let (whole, decimals) = plain.split_once('.').unwrap_or((&plain, ""));
        let mut text = String::from(if value < 0.0 { self.minus } else { self.plus });
        for (index, digit) in whole.chars().enumerate() {
            if index > 0 && (whole.len() - index) % 3 == 0 {
                text += self.group;
            }
            text.push(digit);
        }
        if !decimals.is_empty() {
            text = text + self.point + decimals;
        }
        (text, plain.parse::<f64>().unwrap().copysign(value))
    }

    /// `value` in a unit of that size.
    pub fn face(self, value: f64, unit: &str, size: f64) -> Face {
        let (digits, number) = self.digits(value / size);
        let space = if unit.is_empty() { "" } else { self.space };
        Face::new(format!("{digits}{space}{unit}"), number * size)
    }
}

pub fn plain(numerals: Numerals, unit: &'static str) -> Writing {
    Box::new(move |value| numerals.face(value, unit, 1.0))
}

/// In `large` from its size up.
pub fn stepping_up(numerals: Numerals, [small, large]: [&'static str; 2], size: f64) -> Writing {
    Box::new(move |value| match value.abs() < size {
        true => numerals.face(value, small, 1.0),
        false => numerals.face(value, large, size),
    })
}

/// `974` and `2k5`.
pub fn k_as_point(unit: &'static str) -> Writing {
    Box::new(move |value| match value.round() as u32 {
        whole @ ..1000 => Face::new(format!("{whole}{unit}"), whole.into()),
        whole => Face::new(
            format!("{}k{}{unit}", whole / 1000, whole / 100 % 10),
            (whole / 100 * 100).into(),
        ),
    })
}

/// Cut to the eight characters that older plug-in formats allow.
pub fn cut_off(units: [&'static str; 2], size: f64) -> Writing {
    Box::new(move |value| {
        let (unit, size) = if value < size {
            (units[0], 1.0)
        } else {
            (units[1], size)
        };
        let digits = format!("{:.2}", value / size);
        let text = format!("{digits} {unit}").chars().take(8).collect();
        Face::new(text, digits.parse::<f64>().unwrap() * size)
    })
}

/// Milliseconds as minutes and seconds. Under a minute, `always` keeps the minutes too.
pub fn clock(marks: [&'static str; 2], always: bool) -> Writing {
    Box::new(move |millis| {
        let seconds = (millis / 1000.0).round() as u32;
        let text = match seconds < 60 && !always {
            true => format!("{seconds} s"),
            false => format!(
                "{}{}{:02}{}",
                seconds / 60,
                marks[0],
                seconds % 60,
                marks[1]
            ),
        };
        Face::new(text, f64::from(seconds) * 1000.0)
    })
}

pub fn ratio(numerals: Numerals, colon: &'static str) -> Writing {
    Box::new(move |value| {
        let (digits, number) = numerals.unsigned().digits(value.max(value.recip()));
        match value >= 1.0 {
            true => Face::new(format!("{digits}{colon}1"), number),
            false => Face::new(format!("1{colon}{digits}"), number.recip()),
        }
    })
}

/// A word in place of the sign. `#` stands for the digits.
pub fn sided([below, centre, above]: [&'static str; 3]) -> Writing {
    Box::new(move |value| {
        let amount = value.round();
        let shape = match amount {
            0.0 => centre,
            ..0.0 => below,
            _ => above,
        };
        Face::new(shape.replace('#', &amount.abs().to_string()), amount)
    })
}

pub fn counted([one, many]: [&'static str; 2]) -> Writing {
    Box::new(move |value| {
        let count = value.round();
        let shape = if count == 1.0 { one } else { many };
        Face::new(shape.replace('#', &count.to_string()), count)
    })
}

/// The nearest note to a frequency, with middle C as C4, and its distance in cents.
pub fn note_name(hertz: f64) -> (String, f64) {
    const KEYS: [&str; 12] = [
        "C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B",
    ];
    let key = 69.0 + 12.0 * (hertz / 440.0).log2();
    let nearest = key.round() as usize;
    let name = format!("{}{}", KEYS[nearest % 12], nearest as i32 / 12 - 1);
    (name, ((key - key.round()) * 100.0).round())
}
