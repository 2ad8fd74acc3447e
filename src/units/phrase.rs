//! A whole text, taken apart into the values that it states and the words around them.

use arrayvec::ArrayVec;

use super::digits::Digits;
use super::form::{Form, Notation, fraction, leading_figure, leading_note};
use super::letters::{MINUS, is_any, split_digits, starts_with_digit, strip_prefix_any_case};
use super::names::{caseless_key, fold};
use super::unit::{Scale, Unit};

/// Any further numbers of a text count as words.
pub const MAX_PARTS: usize = 4;

/// These stand between the parts of a text.
const DIVIDERS: [char; 11] = [',', ';', '(', ')', '[', ']', '{', '}', '|', ':', '='];

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Phrase {
    /// `440 Hz, A4` has two.
    pub parts: ArrayVec<Form, MAX_PARTS>,
    /// A key of the words that are no unit, such as the `HP` of `HP 200 Hz`; 0 if there are none.
    pub tag: u64,
}

/// A value, with the text before it.
struct Found<'a> {
    before: &'a str,
    form: Form,
    is_signed: bool,
    rest: &'a str,
}

fn is_sign(letter: char) -> bool {
    letter == '+' || MINUS.contains(&letter)
}

/// Whether a value may begin with `letter`, given the text on both sides of it.
fn may_begin(before: &str, letter: char, after: &str) -> bool {
    let is_glued = before.ends_with(char::is_alphanumeric);
    if is_sign(letter) {
        // A dash with a space after it only divides, unless nothing comes before it.
        let stands_first = before.trim_end().is_empty() || before.trim_end().ends_with(DIVIDERS);
        // One that is glued to a word is a hyphen, as in "Osc-1", unless a level follows.
        let (_, tail) = split_digits(after);
        let is_level =
            tail.starts_with('.') || strip_prefix_any_case(tail.trim_start(), "dB").is_some();
        let is_free = !is_glued || is_level && before.ends_with(char::is_alphabetic);
        return is_free && (stands_first || !after.starts_with(' '));
    }
    match letter {
        '0'..='9' => {
            !before.ends_with(|last: char| last.is_ascii_digit()) && !before.ends_with(".#")
        }
        '.' | '±' | '∞' | 'a'..='g' | 'A'..='G' | 'i' | 'I' | 'o' => !is_glued,
        _ => false,
    }
}

/// The first value in `text`. `follows` is whether another value came just before it.
fn next_value(text: &str, notation: Notation, follows: bool) -> Option<Found<'_>> {
    text.char_indices().find_map(|(at, letter)| {
        let (before, here) = text.split_at(at);
        let after = &here[letter.len_utf8()..];
        let is_dash = follows && is_sign(letter) && after.starts_with(' ');
        if is_dash || !may_begin(before, letter, after) {
            return None;
        }
        let note = leading_note(here).filter(|_| notation.notes);
        let (form, rest) = note.or_else(|| leading_figure(here, notation))?;
        Some(Found {
            before,
            form,
            is_signed: is_sign(letter),
            rest,
        })
    })
}

/// The word at the start of `text`, after any spaces, and what follows it.
fn leading_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let ends = |&(at, letter): &(usize, char)| {
        let joins = at > 0 && text[at + letter.len_utf8()..].starts_with(char::is_alphabetic);
        let is_joint = letter == '/' || is_sign(letter);
        letter.is_whitespace()
            || letter.is_ascii_digit()
            || DIVIDERS.contains(&letter)
            || is_joint && !joins
    };
    let end = text.char_indices().find(ends);
    let (word, rest) = text.split_at(end.map_or(text.len(), |(at, _)| at));
    (word.trim_end_matches('.'), rest)
}

/// The unit at the start of `text`, and what follows it. `is_labelled` is whether the number
/// has a word in front, as the next one will then have too.
fn leading_unit(text: &str, notation: Notation, is_labelled: bool) -> (Scale, &str) {
    let (word, rest) = leading_word(text);
    let next = next_value(text, notation, true);
    if word.is_empty()
        || next
            .as_ref()
            .is_some_and(|next| next.before.trim().is_empty())
    {
        return (Scale::NONE, text);
    }
    let Some(scale) = Scale::known(word) else {
        let is_glued = !text.starts_with(' ');
        return match next {
            Some(_) if !is_glued && (is_labelled || rest.starts_with([':', '='])) => {
                (Scale::NONE, text)
            }
            Some(_) => (Scale::parse(word), rest),
            None => {
                let (words, rest) = text.split_at(text.find(DIVIDERS).unwrap_or(text.len()));
                (Scale::parse(words), rest)
            }
        };
    };
    // A plug-in's fixed label comes after whatever its text says: "1.2k Hz", "1.5 s ms".
    let (label, after) = leading_word(rest);
    let labelled = Scale::parse(label);
    match scale.unit {
        _ if label.is_empty() || starts_with_digit(after) => (scale, rest),
        Unit::None => {
            let factor = scale.factor;
            (Scale { factor, ..labelled }, after)
        }
        unit if unit == labelled.unit => (scale, after),
        _ => (scale, rest),
    }
}

fn side(word: &str) -> Option<f64> {
    match word.trim_matches(|letter: char| !letter.is_alphabetic()) {
        word if is_any(word, &["l", "left", "a"]) => Some(-1.0),
        word if is_any(word, &["r", "right", "b"]) => Some(1.0),
        _ => None,
    }
}

/// `25L`, `L 25` or `25% L` as a pan, with what is left of the text before and after it.
fn sided<'a>(
    (label, rest): (&'a str, &'a str),
    digits: Digits,
    unit: Unit,
) -> Option<(Form, &'a str, &'a str)> {
    let (word, after) = leading_word(rest);
    let (name, last) = label.rsplit_once(' ').unwrap_or(("", label));
    let (sign, label, rest) = match unit {
        Unit::None | Unit::Percent if side(last).is_some() => (side(last)?, name, rest),
        Unit::Percent => (side(word)?, label, after),
        Unit::Other(_) => (side(unit.name())?, label, rest),
        _ => return None,
    };
    let value = sign * digits.value.abs();
    let pan = Form::Number(Digits { value, ..digits }, Scale::of(Unit::Pan));
    Some((pan, label, rest))
}

/// A number whose unit stands in front: `Hz 2500`, `x2`, `÷2`, `Band 3`.
fn labelled(label: &str, digits: Digits, factor: f64) -> Form {
    if let ("/" | "÷", Some(digits)) = (label, digits.reciprocal()) {
        return Form::Number(digits, Scale::parse("x"));
    }
    // One letter is more often a name than a unit: S 50 is the side, not seconds.
    let is_letter = label.len() == 1 && label != "%";
    let scale = match Scale::known(label).filter(|_| !is_letter) {
        Some(scale) => scale,
        None if Scale::parse(label) == Scale::parse("x") => Scale::parse("x"),
        None => Scale::numbered(label),
    };
    Form::Number(digits.times(factor), scale)
}

/// Gives a value the unit on either side of it. The words before it that are left, and the text
/// after it, come with it.
fn with_unit<'a>(found: &Found<'a>, notation: Notation, follows: bool) -> (Form, &'a str, &'a str) {
    let is_filler = |letter: char| {
        let divides = follows && (letter == '/' || letter == '@' || is_sign(letter));
        letter.is_whitespace()
            || DIVIDERS.contains(&letter)
            || divides
            || matches!(letter, '~' | '≈')
    };
    let label = found.before.trim_matches(is_filler);
    let (scale, rest) = leading_unit(found.rest, notation, !label.is_empty());
    let digits = match found.form {
        Form::Number(digits, Scale::NONE) => digits,
        // "4:1 :1" names its unit twice.
        Form::Number(_, own) if own.unit == Unit::Ratio => {
            let rest = found.rest.trim_start();
            return (found.form, label, rest.strip_prefix(":1").unwrap_or(rest));
        }
        Form::Slash {
            above,
            below,
            stretch: 1.0,
        } if scale != Scale::NONE && below.value != 0.0 => fraction(above, below),
        form => return (form, label, found.rest),
    };
    match sided((label, rest), digits, scale.unit).filter(|_| notation.sides) {
        Some(pan) => pan,
        None if scale.unit == Unit::None && !label.is_empty() => {
            (labelled(label, digits, scale.factor), "", rest)
        }
        None => (Form::Number(digits, scale), label, rest),
    }
}

/// One value written in a large unit and a small one: `1m 30s`, `7 st 20 ct`, `A3 +12`.
fn compound(large: Form, small: Form, is_signed: bool) -> Option<Form> {
    let (Form::Number(whole, mut outer), Form::Number(part, mut inner)) = (large, small) else {
        return None;
    };
    // Beside another time, an m is minutes.
    if outer.unit == Unit::Millis || inner.unit == Unit::Millis {
        for scale in [&mut outer, &mut inner]
            .into_iter()
            .filter(|scale| scale.name() == "m")
        {
            *scale = Scale::parse("min");
        }
    }
    let is_cents = match inner.unit {
        Unit::None => is_signed,
        unit => unit == Unit::Cent || is_any(unit.name(), &["c"]),
    };
    let share = match outer.unit {
        Unit::Note if is_cents => 0.01,
        Unit::Millis | Unit::Bars | Unit::Semitone | Unit::Octave => {
            inner.unit.convert(inner.factor, outer.unit)? / outer.factor
        }
        _ => return None,
    };
    let sign = if is_signed { 1.0 } else { whole.value.signum() };
    let part = part.times(sign * share);
    let value = whole.value + part.value;
    let fits = whole.step > part.step && share < 1.0 && part.value.abs() <= whole.step;
    fits.then_some(Form::Number(Digits { value, ..part }, outer))
}

/// A name with the colon or equals sign after it, and what follows.
pub(super) fn split_label(text: &str) -> Option<(&str, &str)> {
    let is_name = text.trim_start().starts_with(char::is_alphabetic);
    let end = text.find([':', '=']).filter(|_| is_name)?;
    Some(text.split_at(end + 1))
}

impl Phrase {
    pub fn parse(text: &str, notation: Notation) -> Self {
        let is_usual = |&(label, _): &(&str, &str)| Some(caseless_key(label)) == notation.label;
        let labelled = notation
            .label
            .and_then(|_| split_label(text))
            .filter(is_usual);
        let mut phrase = Self::default();
        let mut rest = labelled.map_or(text, |(_, rest)| rest);
        while !phrase.parts.is_full()
            && let Some(found) = next_value(rest, notation, !phrase.parts.is_empty())
        {
            let (form, words, after) = with_unit(&found, notation, !phrase.parts.is_empty());
            let last = phrase.parts.last_mut();
            let adjoins = found.before.trim().is_empty();
            match last.and_then(|last| Some((compound(*last, form, found.is_signed)?, last))) {
                Some((sum, last)) if adjoins => *last = sum,
                _ => phrase.parts.push(form),
            }
            phrase.add_words(words);
            rest = after;
        }
        phrase.add_words(rest);
        phrase
    }

    fn add_words(&mut self, words: &str) {
        let counts = |letter: &char| letter.is_alphanumeric() || "<>+-#*".contains(*letter);
        let letters = words.chars().filter(counts).flat_map(char::to_lowercase);
        self.tag = letters.fold(self.tag, fold);
    }

    /// Its one value, if it says nothing else.
    pub fn form(&self) -> Form {
        match self.parts[..] {
            [only] if self.tag == 0 => only,
            _ => Form::Word,
        }
    }
}
