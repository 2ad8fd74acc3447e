//! Settles from all of a parameter's texts what one of them leaves open. The right reading of a
//! display is the one that makes it smooth.

use super::digits::leading_number;
use super::form::{Colon, Form, Notation};
use super::letters::{has_digit, split_digits};
use super::names::caseless_key;
use super::phrase::{MAX_PARTS, Phrase, split_label};
use super::unit::Unit;

/// What a text such as `3/16` stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Slash {
    /// `1/16`, `3/8`.
    NoteValue,
    /// `87/13`: the sides add up to this.
    Split(f64),
    /// `1 / 16` up to `64 / 16`: a count of this fraction.
    Count(f64),
}

fn all_equal(mut numbers: impl Iterator<Item = f64>) -> Option<f64> {
    let first = numbers.next()?;
    numbers.all(|n| (n - first).abs() < 1e-6).then_some(first)
}

/// The whole that each pair divides. Sides that are rounded apart may miss it by one.
fn common_sum(pairs: &[(f64, f64)]) -> Option<f64> {
    let sums = pairs.iter().map(|(left, right)| left + right);
    let varies = all_equal(pairs.iter().map(|pair| pair.0)).is_none();
    match all_equal(sums.clone()) {
        _ if !pairs.is_empty() && sums.clone().all(|sum| (sum - 100.0).abs() <= 1.0) => Some(100.0),
        sum => sum.filter(|_| varies),
    }
}

fn phrases(texts: &[&str], notation: Notation) -> Vec<Phrase> {
    texts
        .iter()
        .map(|text| Phrase::parse(text, notation))
        .collect()
}

fn numbers(phrases: &[Phrase]) -> impl Iterator<Item = (f64, Unit)> + Clone {
    let forms = phrases.iter().flat_map(|phrase| &phrase.parts);
    forms.filter_map(|form| match form {
        Form::Number(digits, scale) => Some((digits.value, scale.unit)),
        _ => None,
    })
}

/// How many powers of ten the numbers go back on their way from the first text to the last.
fn roughness(phrases: &[Phrase]) -> f64 {
    let travel = |column: usize| {
        let levels = phrases
            .iter()
            .filter_map(|phrase| match phrase.parts.get(column)? {
                Form::Number(digits, scale) => Some((digits.value * scale.factor).abs().log10()),
                _ => None,
            });
        let levels: Vec<f64> = levels.filter(|level| level.is_finite()).collect();
        let moves = levels.windows(2).map(|pair| pair[1] - pair[0]);
        moves.clone().map(f64::abs).sum::<f64>() - moves.sum::<f64>().abs()
    };
    (0..MAX_PARTS).map(travel).sum()
}

/// Whether `mark` ever stands between digits with three after it, and ever with another count.
fn uses(texts: &[&str], mark: char) -> (bool, bool) {
    let mut as_group = false;
    let mut otherwise = false;
    for text in texts {
        for (at, _) in text.match_indices(mark) {
            let lead = text[..at]
                .trim_end_matches(|last: char| last.is_ascii_digit())
                .len();
            let before = &text[lead..at];
            let after = split_digits(&text[at + 1..]).0;
            let may_group = after.len() == 3 && before.len() <= 3 && before != "0";
            if !before.is_empty() && !after.is_empty() {
                as_group |= may_group;
                otherwise |= !may_group;
            }
        }
    }
    (as_group, otherwise)
}

/// Whether the texts are of something that runs into the thousands, as no level or ratio does.
fn may_be_thousands(texts: &[&str]) -> bool {
    let small = [Unit::Decibel, Unit::Semitone, Unit::Percent, Unit::Ratio];
    let is_small = |form: &Form| match form {
        Form::Number(_, scale) => {
            scale.factor > 1.0
                || small
                    .iter()
                    .any(|unit| unit.convert(1.0, scale.unit).is_some() && scale.unit != Unit::Cent)
        }
        _ => false,
    };
    !phrases(texts, Notation::PLAIN)
        .iter()
        .any(|phrase| phrase.parts.iter().any(is_small))
}

/// Whether every number reads like `2.500`, so that no text tells thousands from decimals.
pub(super) fn is_size_open(texts: &[&str]) -> bool {
    let digits = |text: &str| text.bytes().filter(u8::is_ascii_digit).count();
    let is_open = |text: &&str| {
        ['.', ',']
            .into_iter()
            .any(|mark| uses(&[text], mark) == (true, false))
    };
    texts
        .iter()
        .all(|text| digits(text) == 0 || digits(text) <= 6 && is_open(text))
        && may_be_thousands(texts)
}

fn thousands(texts: &[&str]) -> Option<char> {
    let [comma, point, space] = [',', '.', ' '].map(|mark| uses(texts, mark));
    // "1 250" groups, unless the same place elsewhere holds two numbers, as in "Osc 1 25 %".
    if space == (true, false) {
        return Some(' ');
    }
    let rough = |thousands| {
        let notation = Notation {
            thousands,
            ..Notation::PLAIN
        };
        roughness(&phrases(texts, notation))
    };
    // A wrong reading jumps back somewhere. With no such jump either way, a comma
    // groups and a point does not, unless a decimal comma was seen.
    let groups = |mark, (as_group, _), by_default: bool| {
        let margin = || {
            if by_default && may_be_thousands(texts) {
                -0.1
            } else {
                0.1
            }
        };
        as_group && rough(Some(mark)) + margin() < rough(None)
    };
    if groups('.', point, comma.1 && !point.1) {
        Some('.')
    } else {
        groups(',', comma, !comma.1).then_some(',')
    }
}

/// The key of the name with which all the numbers begin, as in `Osc 1: 50 %`. In `Ratio 1:4`
/// the number before the colon is part of the value.
fn label(texts: &[&str]) -> Option<u64> {
    let numbered = texts.iter().filter(|text| has_digit(text));
    let halves: Vec<_> = numbered
        .map(|text| split_label(text))
        .collect::<Option<_>>()?;
    // The "inf" of "inf : 1" is no name.
    let (label, _) = *halves
        .first()
        .filter(|(label, _)| leading_number(label.trim(), None).is_none())?;
    let is_value = |&(_, rest): &(&str, &str)| {
        let has_unit = leading_number(rest.trim(), None).is_some_and(|(_, unit)| !unit.is_empty());
        has_unit || rest.starts_with(' ') && !label.ends_with(" :")
    };
    let is_clear = !has_digit(label) || label.ends_with('=') || halves.iter().any(is_value);
    (is_clear && halves.iter().all(|&(other, _)| other == label)).then(|| caseless_key(label))
}

fn colon(texts: &[&str], has_times: bool) -> Colon {
    let sides = texts.iter().filter_map(|text| {
        let (left, right) = text.rsplit_once(':')?;
        let is_no_digit = |letter: char| !letter.is_ascii_digit() && !matches!(letter, '.' | ',');
        let left = left.trim_end().rsplit(is_no_digit).next()?;
        let pair = (
            leading_number(left, None)?.0.value,
            leading_number(right.trim(), None)?.0.value,
        );
        Some((pair, split_digits(right).0))
    });
    let (pairs, rights): (Vec<_>, Vec<_>) = sides.unzip();
    let fits_clock = rights
        .iter()
        .all(|right| right.len() == 2 && *right <= "60");
    let is_no_ratio =
        pairs.iter().any(|pair| pair.0 != 1.0) || rights.iter().any(|right| *right < "10");
    if pairs.len() > 2 && common_sum(&pairs).is_some() {
        Colon::Split
    } else if fits_clock && (has_times || is_no_ratio) {
        Colon::Clock
    } else {
        Colon::Ratio
    }
}

/// `texts` are in the order of their raw values.
pub(super) fn notation(texts: &[&str]) -> Notation {
    let label = label(texts);
    let values = texts.iter().map(|&text| {
        split_label(text)
            .filter(|_| label.is_some())
            .map_or(text, |halves| halves.1)
    });
    let texts = &values.collect::<Vec<_>>();
    let thousands = thousands(texts);
    let plain = phrases(
        texts,
        Notation {
            thousands,
            ..Notation::PLAIN
        },
    );
    let count = |test: &dyn Fn(f64, Unit) -> bool| {
        numbers(&plain)
            .filter(|&(value, unit)| test(value, unit))
            .count()
    };
    let left = count(&|value, unit| unit == Unit::Pan && value < 0.0);
    let right = count(&|value, unit| unit == Unit::Pan && value > 0.0);
    Notation {
        thousands,
        colon: colon(texts, count(&|_, unit| unit == Unit::Millis) > 0),
        label,
        notes: count(&|_, unit| unit == Unit::Note) >= left + right,
        // One side alone is a name, as in "A: 50 %".
        sides: left.min(right) > 0 || left + right < 3,
    }
}

/// `forms` are the values of a parameter's texts.
pub(super) fn slash(forms: impl Iterator<Item = Form> + Clone) -> Slash {
    let pairs = forms.clone().filter_map(|form| match form {
        Form::Slash { above, below, .. } => Some((above.value, below.value)),
        _ => None,
    });
    let pairs: Vec<_> = pairs.collect();
    let varies = all_equal(pairs.iter().map(|pair| pair.0)).is_none();
    let only_slashes = forms.count() == pairs.len();
    match (
        common_sum(&pairs),
        all_equal(pairs.iter().map(|pair| pair.1)),
    ) {
        (Some(sum), _) => Slash::Split(sum),
        (_, Some(below)) if varies && only_slashes => Slash::Count(below),
        _ => Slash::NoteValue,
    }
}
