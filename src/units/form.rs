//! The shapes that one value can have in a text, before any parameter gives them meaning.

use super::digits::{Digits, Thousands, leading_number};
use super::letters::{MINUS, is_any, split_digits, starts_with_digit};
use super::unit::{Scale, Unit};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// `1.08 kHz`, `4 : 1`, `25L`, `F♯3`, `x2`, `1:30`.
    Number(Digits, Scale),
    /// `1/16` or `87/13`. `stretch` is 1.5 when dotted and 2/3 for a triplet.
    Slash {
        above: Digits,
        below: Digits,
        stretch: f64,
    },
    Word,
}

/// What stands on the two sides of a colon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Colon {
    Ratio,
    /// Minutes and seconds.
    Clock,
    /// Two shares of a whole, as in `70:30`.
    Split,
}

/// How to take what one text leaves open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Notation {
    pub thousands: Thousands,
    pub colon: Colon,
    /// The key of a name such as `Band 2:` that comes before every number, and so says nothing.
    pub label: Option<u64>,
    /// Whether `A5` is a note.
    pub notes: bool,
    /// Whether `L` and `R`, or `A` and `B`, are the sides of a pan.
    pub sides: bool,
}

impl Notation {
    pub const PLAIN: Self = Self {
        thousands: None,
        colon: Colon::Ratio,
        label: None,
        notes: true,
        sides: true,
    };
}

/// The step of a fraction or a count of bars, which is exact and not rounded. No count of
/// decimals gives it, so it also tells them from rounded numbers.
pub(super) const EXACT: f64 = 1.0 / 8192.0;

/// The letters at the start of `text`, after any spaces, and what follows them.
fn leading_letters(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let end = text.find(|letter: char| !letter.is_alphabetic());
    text.split_at(end.unwrap_or(text.len()))
}

/// The note name at the start of `text`. Live calls MIDI 60 `C3`.
pub(super) fn leading_note(text: &str) -> Option<(Form, &str)> {
    let letter = text.chars().next()?.to_ascii_uppercase();
    let pitch = "C_D_EF_G_A_B".find(letter).filter(|_| letter != '_')? as i32;
    let rest = &text[1..];
    let (accidental, rest) = match (rest.strip_prefix(['#', '♯']), rest.strip_prefix(['b', '♭']))
    {
        (Some(rest), _) => (1, rest.trim_start()),
        (_, Some(rest)) => (-1, rest),
        _ => (0, rest),
    };
    let (octave, rest) = leading_number(rest, None)?;
    let is_octave = octave.is_whole() && (-2.0..=10.0).contains(&octave.value);
    let is_name = !rest.starts_with(|next: char| next.is_alphabetic() || next == '%');
    let value = (octave.value + 2.0) * 12.0 + f64::from(pitch + accidental);
    let note = Form::Number(Digits { value, step: 1.0 }, Scale::of(Unit::Note));
    (is_octave && is_name).then_some((note, rest))
}

fn ratio(left: Digits, right: Digits) -> Option<Form> {
    if left.value == 1.0 && (right.value != 1.0 || right.step < left.step) {
        return Some(Form::Number(right, Scale::of(Unit::InverseRatio)));
    }
    let digits = if right.value == 1.0 {
        left
    } else {
        fraction(left, right)
    };
    (right.value != 0.0 && !digits.value.is_nan())
        .then_some(Form::Number(digits, Scale::of(Unit::Ratio)))
}

/// The two digits after a clock's colon, with any decimals.
fn sixtieths(text: &str) -> Option<(Digits, &str)> {
    let (digits, rest) = leading_number(text, None)?;
    (split_digits(text).0.len() == 2 && digits.value <= 60.0).then_some((digits, rest))
}

/// `1:30.5`, `0:01:30` or `1'30"`, where `first` is the number before `rest`.
fn clock(first: Digits, rest: &str, colon: Colon) -> Option<(Form, &str)> {
    let (mut last, mut after) = sixtieths(rest.strip_prefix([':', '\'', '′'])?)?;
    let mut minutes = first.value.abs();
    if let Some((seconds, tail)) = after.strip_prefix(':').and_then(sixtieths) {
        minutes = minutes * 60.0 + last.value;
        last = seconds;
        after = tail;
    } else if !rest.starts_with(':') {
        after = after.trim_start_matches(['"', '″', '\'']);
    } else if colon != Colon::Clock {
        return None;
    }
    let (word, tail) = leading_letters(after);
    if word == "m" || Scale::known(word).is_some_and(|scale| scale.unit == Unit::Millis) {
        after = tail;
    }
    let value = (minutes * 60.0 + last.value).copysign(first.value);
    let seconds = Scale {
        unit: Unit::Millis,
        factor: 1e3,
    };
    let form = Form::Number(Digits { value, ..last }, seconds);
    first.is_whole().then_some((form, after))
}

/// What a word after a note value does to its length.
pub(super) fn stretch(word: &str) -> Option<f64> {
    match word {
        _ if is_any(word, &["d", "dot", "dotted"]) => Some(1.5),
        _ if is_any(word, &["t", "tr", "tri", "trip", "triplet", "triplets"]) => Some(2.0 / 3.0),
        _ => None,
    }
}

/// The marks and words that belong to a note value, and what follows them.
fn note_value_ending(text: &str) -> (f64, &str) {
    let (word, tail) = leading_letters(text);
    if is_any(word, &["bar", "bars", "note", "th", "nd"]) {
        let (word, after) = leading_letters(tail);
        return stretch(word).map_or((1.0, tail), |stretch| (stretch, after));
    }
    if let Some(stretch) = stretch(word) {
        return (stretch, tail.trim_start_matches('.'));
    }
    let text = text.trim_start();
    match (
        text.strip_prefix(".."),
        text.strip_prefix(['.', '•', '·', '*']),
    ) {
        (Some(rest), _) => (1.75, rest),
        (_, Some(rest)) => (1.5, rest),
        _ => (1.0, text.strip_prefix('%').unwrap_or(text)),
    }
}

/// What a fraction comes to. One with decimals is rounded like any number.
pub(super) fn fraction(above: Digits, below: Digits) -> Digits {
    let value = above.value / below.value;
    let step = match (above.is_whole(), below.is_whole()) {
        (true, true) => EXACT,
        (true, false) => value * below.step / below.value,
        (false, _) => above.step / below.value,
    };
    let step = if step.is_finite() { step.abs() } else { 0.0 };
    Digits { value, step }
}

fn slash(above: Digits, below: Digits, rest: &str) -> (Form, &str) {
    let (stretch, rest) = note_value_ending(rest);
    let form = Form::Slash {
        above,
        below,
        stretch,
    };
    (form, rest)
}

/// Two numbers with decimals make no fraction: they are shares of a whole, or two readings.
fn belong_together(above: Digits, below: Digits) -> bool {
    let is_sum = |whole: f64| (above.value + below.value - whole).abs() <= 1.5 * above.step;
    above.is_whole() || below.is_whole() || is_sum(1.0) || is_sum(100.0)
}

/// `1 1/2`, where `whole` is the number before `rest`.
fn mixed_fraction(whole: Digits, rest: &str) -> Option<(Form, &str)> {
    let rest = rest
        .strip_prefix(' ')
        .filter(|rest| starts_with_digit(rest))?;
    let (above, rest) = leading_number(rest, None)?;
    let (below, rest) = leading_number(rest.strip_prefix('/')?, None)?;
    let is_proper =
        above.value < below.value && [whole, above, below].map(Digits::is_whole) == [true; 3];
    let value = whole.value * below.value + above.value.copysign(whole.value);
    is_proper.then(|| slash(Digits { value, ..above }, below, rest))
}

/// The number, ratio, time or fraction at the start of `text`, without any unit after it.
pub(super) fn leading_figure(text: &str, notation: Notation) -> Option<(Form, &str)> {
    let (first, rest) = leading_number(text, notation.thousands)?;
    let second = |mark: &str| {
        let after_mark = rest.trim_start().strip_prefix(mark)?.trim_start();
        let is_signed = after_mark.starts_with(MINUS) || after_mark.starts_with('+');
        leading_number(after_mark, notation.thousands).filter(|_| mark == ":" || !is_signed)
    };
    let pair = || match (second(":").or_else(|| second("to ")), second("/")) {
        (Some((right, rest)), _) if notation.colon == Colon::Split => {
            Some(slash(first, right, rest))
        }
        (Some((right, rest)), _) => Some((ratio(first, right)?, rest)),
        (_, Some((below, rest))) if belong_together(first, below) => {
            Some(slash(first, below, rest))
        }
        _ => None,
    };
    // Max writes the float 2500 as "2500.".
    let lone = (
        Form::Number(first, Scale::NONE),
        rest.strip_prefix('.').unwrap_or(rest),
    );
    clock(first, rest, notation.colon)
        .or_else(pair)
        .or_else(|| mixed_fraction(first, rest))
        .or(Some(lone))
}
