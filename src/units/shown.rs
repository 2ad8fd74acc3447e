//! What a text says, once its parameter's style has given it meaning.

use super::form::EXACT;
use super::phrase::MAX_PARTS;
use super::unit::{Scale, Unit};

/// What a text stands for: any value within half a `step` of `value`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantity {
    pub value: f64,
    pub step: f64,
    pub unit: Unit,
}

impl Quantity {
    pub(super) fn scaled(self, scale: Scale) -> Self {
        Self {
            value: self.value * scale.factor,
            step: self.step * scale.factor,
            unit: scale.unit,
        }
    }

    /// Whether it is a length such as `1/8`, which comes from a list and not from rounding.
    pub fn is_note_value(&self) -> bool {
        self.unit == Unit::Bars && [EXACT, EXACT / 4.0].contains(&self.step) && self.value < 1.0
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shown {
    /// In the order of the text: `440 Hz, A4` has two.
    pub parts: [Option<Quantity>; MAX_PARTS],
    /// Which part is the parameter's value. None is, in a word or in `L 20 R 80`.
    pub main: Option<usize>,
    /// A key of the words that are no unit, such as the `HP` of `HP 200 Hz`; 0 if there are none.
    pub tag: u64,
}

impl Shown {
    pub(super) fn of(quantity: Quantity) -> Self {
        let mut shown = Self {
            main: Some(0),
            ..Self::default()
        };
        shown.parts[0] = Some(quantity);
        shown
    }

    /// The parameter's value.
    pub fn quantity(&self) -> Option<Quantity> {
        self.parts[self.main?]
    }

    /// What the text says beside the parameter's value.
    pub fn asides(&self) -> impl Iterator<Item = Quantity> {
        let others = (0..MAX_PARTS).filter(|&column| self.main.is_some_and(|main| main != column));
        others.filter_map(|column| self.parts[column])
    }

    /// The parameter's value, or else the aside, that is in `unit`.
    pub fn in_unit(&self, unit: Unit) -> Option<Quantity> {
        let mut all = self.quantity().into_iter().chain(self.asides());
        all.find(|quantity| quantity.unit == unit)
    }

    /// Its one number, if it has no other.
    pub fn lone(&self) -> Option<Quantity> {
        self.parts[0].filter(|_| self.parts[1].is_none())
    }

    /// Whether its number may be part of a name, as in `Saw 2` or `LP 12dB`.
    pub fn is_named(&self) -> bool {
        let is_numbered = |quantity: Quantity| matches!(quantity.unit, Unit::Numbered(_));
        self.tag != 0 || self.quantity().is_some_and(is_numbered)
    }
}
