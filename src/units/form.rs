//! The shapes that a value's text can have, before any parameter gives them meaning.

use arrayvec::ArrayString;

use super::unit::{Scale, Unit};

/// A number and the size of its last digit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Digits {
    pub value: f64,
    pub step: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// `1.08 kHz`, `4 : 1`, `25L`, `F♯3`, `x2`.
    Number(Digits, Scale),
    /// `1/16` or `87/13`. `stretch` is 1.5 when dotted and 2/3 for a triplet.
    Slash {
        above: Digits,
        below: f64,
        stretch: f64,
    },
    Word,
}

/// What a comma followed by exactly three digits means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Comma {
    Decimal,
    Thousands,
}

fn strip_prefix_any_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}

fn is_any(word: &str, spellings: &[&str]) -> bool {
    spellings.iter().any(|one| one.eq_ignore_ascii_case(word))
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

fn infinity(text: &str) -> Option<&str> {
    let spellings = ["infinity", "infinite", "inf.", "inf", "∞", "oo"];
    let rest = spellings
        .iter()
        .find_map(|word| strip_prefix_any_case(text, word))?;
    let ends_word = !rest.starts_with(char::is_alphabetic) || Scale::known(rest).is_some();
    ends_word.then_some(rest)
}

/// Reads the number at the start of `text`, and gives what follows it.
fn leading_number(text: &str, comma: Comma) -> Option<(Digits, &str)> {
    let (sign, text) = match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => (-1.0, rest.trim_start()),
        None => (1.0, text.strip_prefix('+').map_or(text, str::trim_start)),
    };
    if let Some(rest) = infinity(text) {
        let value = sign * f64::INFINITY;
        return Some((Digits { value, step: 0.0 }, rest.trim_start()));
    }
    let mut plain = ArrayString::<80>::new();
    let (whole, mut rest) = split_digits(text);
    plain.try_push_str(whole).ok()?;
    let may_group = matches!(whole.as_bytes(), [b'1'..=b'9', more @ ..] if more.len() < 3);
    while let Some((group, after)) = rest.strip_prefix(',').map(split_digits)
        && may_group
        && group.len() == 3
        && (comma == Comma::Thousands || after.starts_with(['.', ',']))
    {
        plain.try_push_str(group).ok()?;
        rest = after;
    }
    let mut exponent = 0;
    if let Some((decimals, after)) = rest.strip_prefix(['.', ',']).map(split_digits)
        && !decimals.is_empty()
    {
        plain.try_push('.').ok()?;
        plain.try_push_str(decimals).ok()?;
        (exponent, rest) = (-(decimals.len() as i32), after);
    }
    let mut value: f64 = plain.parse().ok()?;
    if let Some(tail) = rest.strip_prefix(['e', 'E']) {
        let after = split_digits(tail.strip_prefix(['+', '-']).unwrap_or(tail)).1;
        if let Ok(power) = tail[..tail.len() - after.len()].parse::<i8>() {
            value *= 10f64.powi(power.into());
            (exponent, rest) = (exponent + i32::from(power), after);
        }
    }
    let (value, step) = (sign * value, 10f64.powi(exponent));
    Some((Digits { value, step }, rest.trim_start()))
}

/// Live calls MIDI 60 `C3`.
fn note(text: &str) -> Option<f64> {
    let letter = text.chars().next()?.to_ascii_uppercase();
    let pitch = "C_D_EF_G_A_B".find(letter).filter(|_| letter != '_')? as i32;
    let rest = &text[1..];
    let (accidental, octave) = match (rest.strip_prefix(['#', '♯']), rest.strip_prefix(['b', '♭']))
    {
        (Some(octave), _) => (1, octave),
        (_, Some(octave)) => (-1, octave),
        _ => (0, rest),
    };
    let octave = octave.parse::<i8>().ok().filter(|n| (-2..=9).contains(n))?;
    Some(f64::from((i32::from(octave) + 2) * 12 + pitch + accidental))
}

fn side(word: &str, digits: Digits) -> Option<Form> {
    let word = word.trim_matches(['%', ' ']);
    let sign = match word {
        _ if is_any(word, &["l", "left", "a"]) => -1.0,
        _ if is_any(word, &["r", "right", "b"]) => 1.0,
        _ => return None,
    };
    let value = sign * digits.value.abs();
    Some(Form::Number(
        Digits { value, ..digits },
        Scale::of(Unit::Pan),
    ))
}

fn ratio(left: Digits, right: Digits) -> Form {
    let is_plain_one = |digits: Digits| digits.value == 1.0 && digits.step == 1.0;
    if is_plain_one(left) && !is_plain_one(right) {
        return Form::Number(right, Scale::of(Unit::InverseRatio));
    }
    let (value, step) = (left.value / right.value, left.step / right.value.abs());
    if value.is_nan() || !step.is_finite() {
        return Form::Word;
    }
    Form::Number(Digits { value, step }, Scale::of(Unit::Ratio))
}

fn stretch(word: &str) -> Option<f64> {
    match word {
        _ if is_any(word, &["", "%", "bar", "bars", "note", "th"]) => Some(1.0),
        _ if is_any(word, &["d", ".", "dot", "dotted"]) => Some(1.5),
        _ if is_any(word, &["t", "trip", "triplet"]) => Some(2.0 / 3.0),
        _ => None,
    }
}

fn after_number(first: Digits, rest: &str, comma: Comma) -> Form {
    let second = |mark| leading_number(rest.strip_prefix(mark)?.trim_start(), comma);
    if let Some((right, "")) = second(':') {
        return ratio(first, right);
    }
    if let Some((below, tail)) = second('/') {
        return stretch(tail).map_or(Form::Word, |stretch| Form::Slash {
            above: first,
            below: below.value,
            stretch,
        });
    }
    // Max writes the float 2500 as "2500.".
    let rest = rest.strip_prefix('.').unwrap_or(rest).trim_start();
    if rest.contains(|c: char| c.is_ascii_digit()) {
        return Form::Word;
    }
    side(rest, first).unwrap_or_else(|| Form::Number(first, Scale::parse(rest)))
}

/// `Hz 2500`, `L25`, `x2`.
fn after_words(text: &str, comma: Comma) -> Option<Form> {
    let (word, tail) = text.split_once(' ').unwrap_or_default();
    if let (Some(scale), Some((digits, ""))) = (Scale::known(word), leading_number(tail, comma)) {
        return Some(Form::Number(digits, scale));
    }
    let first_digit = text.find(|c: char| c.is_ascii_digit())?;
    let signed = text[..first_digit].ends_with(" -") || text[..first_digit].ends_with(" +");
    let (before, tail) = text.split_at(first_digit - usize::from(signed));
    let (digits, after) = leading_number(tail, comma)?;
    if after.contains(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let sided = side(before, digits).filter(|_| matches!(after, "" | "%"));
    Some(sided.unwrap_or_else(|| Form::Number(digits, Scale::numbered(before, after))))
}

impl Form {
    pub(super) fn parse(text: &str, comma: Comma) -> Self {
        let text = text.trim();
        if let Some(value) = note(text) {
            return Self::Number(Digits { value, step: 1.0 }, Scale::of(Unit::Note));
        }
        match leading_number(text, comma) {
            Some((first, rest)) => after_number(first, rest, comma),
            None => after_words(text, comma).unwrap_or(Self::Word),
        }
    }
}

/// Splits `50% [-9.0 dB]` into its two texts.
pub(super) fn split_aside(text: &str) -> (&str, Option<&str>) {
    let inner = text.trim_end().strip_suffix([']', ')']);
    match inner.and_then(|inner| inner.split_once(['[', '('])) {
        Some((main, aside)) if main.contains(|c: char| c.is_ascii_digit()) => (main, Some(aside)),
        _ => (text, None),
    }
}
