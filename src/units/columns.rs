//! Which of the numbers in a parameter's texts is its value.

use super::phrase::MAX_PARTS;
use super::shown::{Quantity, Shown};
use super::unit::Unit;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Column {
    /// With no other texts to go by, it is the first number, unless another is of its kind.
    Unknown,
    /// Its index among the numbers, and its usual unit.
    At(usize, Unit),
    /// Two numbers have as good a claim.
    Contested,
}

fn is_one_kind(a: Unit, b: Unit) -> bool {
    a == b || a.is_bare() && b.is_bare()
}

fn column(texts: &[Shown], index: usize) -> impl Iterator<Item = Quantity> + Clone {
    texts
        .iter()
        .filter_map(move |shown| *shown.parts.get(index)?)
}

/// Whether most texts have a number there, and not always the same.
fn varies(texts: &[Shown], index: usize) -> bool {
    let numbered = column(texts, 0).count();
    let mut values = column(texts, index).map(|quantity| quantity.value);
    let first = values.next();
    2 * column(texts, index).count() > numbered && values.any(|value| Some(value) != first)
}

fn usual_unit(texts: &[Shown], index: usize) -> Unit {
    let middle = column(texts, index).nth(column(texts, index).count() / 2);
    middle.map_or(Unit::None, |quantity| quantity.unit)
}

/// Whether two columns give different numbers of one kind, as those of `L 20 R 80` do.
fn are_rivals(texts: &[Shown], a: usize, b: usize) -> bool {
    let disagrees = |shown: &&Shown| {
        let (Some(a), Some(b)) = (shown.parts[a], shown.parts[b]) else {
            return false;
        };
        is_one_kind(a.unit, b.unit) && (a.value - b.value).abs() > a.step.max(b.step)
    };
    2 * texts.iter().filter(disagrees).count() > column(texts, 0).count()
}

/// Whether a bare number keeps starting again, as the finer digits of `1s300` or `2.3.1` do.
fn starts_again(texts: &[Shown], index: usize) -> bool {
    let bare = column(texts, index).filter(|part| part.unit == Unit::None);
    let values: Vec<f64> = bare.map(|part| part.value).collect();
    !values.is_sorted() && !values.iter().rev().is_sorted()
}

impl Column {
    /// The first number that varies, but a frequency before its note name.
    pub fn of(texts: &[Shown]) -> Self {
        let varying = || (0..MAX_PARTS).filter(|&index| varies(texts, index));
        let best = varying().min_by_key(|&index| usual_unit(texts, index) == Unit::Note);
        let index = best.unwrap_or(0);
        let has_rival = varying().any(|other| other != index && are_rivals(texts, index, other));
        match has_rival || starts_again(texts, index + 1) {
            true => Self::Contested,
            false => Self::At(index, usual_unit(texts, index)),
        }
    }

    /// Where the value is in one text, which may have fewer numbers than the others.
    pub fn find(self, shown: &Shown) -> Option<usize> {
        match self {
            Self::Unknown => {
                let first = shown.parts[0]?;
                let mut others = shown.parts[1..].iter().flatten();
                others
                    .all(|other| !is_one_kind(first.unit, other.unit))
                    .then_some(0)
            }
            Self::At(index, _) if shown.parts[index].is_some() => Some(index),
            Self::At(index, unit) => {
                (0..index).find(|&at| shown.parts[at].is_some_and(|part| part.unit == unit))
            }
            Self::Contested => None,
        }
    }
}

/// The text that stands alone between the negative and the positive values, such as `Flat` or
/// `<C>`, and the zero that it stands for.
pub(super) fn zero(texts: &[Shown]) -> Option<(usize, Quantity)> {
    texts.windows(3).enumerate().find_map(|(at, three)| {
        let before = three[0].quantity()?;
        let after = three[2].quantity()?;
        let straddles = before.unit == after.unit && before.value * after.value < 0.0;
        let is_odd_one = three[1]
            .quantity()
            .is_none_or(|own| own.value == 0.0 && own.unit != before.unit);
        let zero = Quantity {
            value: 0.0,
            step: before.step.min(after.step),
            unit: before.unit,
        };
        (straddles && is_odd_one).then_some((at + 1, zero))
    })
}
