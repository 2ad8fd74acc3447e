//! A range that runs down to zero and up again, with a word in place of the sign: `<50` and
//! `50>`, or `Cut 3 dB` and `Boost 3 dB`.

use super::shown::Quantity;
use super::unit::Unit;

/// A number as it was written, with its words.
#[derive(Clone, Copy, Debug)]
pub(super) struct Written {
    pub quantity: Quantity,
    /// The number before any factor of its unit.
    pub face: f64,
    pub tag: u64,
}

impl Written {
    fn words(&self) -> (Unit, u64) {
        (self.quantity.unit, self.tag)
    }
}

/// The unit and the other words of each side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sides {
    below: (Unit, u64),
    above: (Unit, u64),
}

impl Sides {
    /// `numbers` are in the order of their raw values.
    pub fn of(numbers: &[Written]) -> Option<Self> {
        let off_centre: Vec<Written> = numbers
            .iter()
            .copied()
            .filter(|one| one.face != 0.0)
            .collect();
        let mut halves = off_centre.chunk_by(|a, b| a.words() == b.words());
        let below = halves.next()?;
        let above = halves.next_back()?;
        // Small values may go without a word.
        if below[0].words() == above[0].words() || halves.flatten().any(|one| one.tag != 0) {
            return None;
        }
        let grows = |sizes: Vec<f64>| {
            let inner = sizes[0];
            let outer = sizes[sizes.len() - 1];
            sizes.len() >= 3 && sizes.is_sorted() && inner > 0.0 && inner <= outer / 3.0
        };
        let size = |one: &Written| one.quantity.value;
        let is_valley = grows(below.iter().rev().map(size).collect())
            && grows(above.iter().map(size).collect());
        // A rate that falls and a time that rises are two things, not two sides of one.
        let is_name =
            |one: &Written| !one.quantity.unit.is_known() || one.face != one.quantity.value;
        let are_names = below.iter().chain(above).all(is_name);
        let mut below = below[0].words();
        let mut above = above[0].words();
        let is_one_thing = below.0 == above.0 || are_names;
        // A side with no word on it is the positive one.
        if below == (above.0, 0) || below == (Unit::None, 0) {
            (below, above) = (above, below);
        }
        (is_valley && is_one_thing).then_some(Self { below, above })
    }

    /// The signed quantity, if the number is on one of the sides.
    pub fn apply(&self, number: Written) -> Option<Quantity> {
        let sign = match number.words() {
            words if words == self.below => -1.0,
            words if words == self.above => 1.0,
            _ => return None,
        };
        let Written { quantity, face, .. } = number;
        if self.below.0 == self.above.0 {
            let value = sign * quantity.value;
            return Some(Quantity { value, ..quantity });
        }
        // Here the units are the sides' names, so the S of "50 S" multiplies nothing.
        let factor = face / quantity.value;
        Some(Quantity {
            value: sign * face,
            step: if factor.is_normal() {
                quantity.step * factor
            } else {
                1.0
            },
            unit: Unit::Pan,
        })
    }
}
