//! What a set is to end on, or why a client's value does not suit the parameter.

use super::search::Sought;
use crate::units::Unit;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Raw(f32),
    Amount(f64, Unit),
    /// The `exact_key` of a text.
    Text(u64),
    /// A text that no reading has shown yet.
    Search(Sought),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mismatch {
    /// A note value on a time or a rate: ask again with the song's tempo.
    NeedsTempo,
    /// The answer may lie among choices that have not been read: ask again after `unexplored`.
    Unexplored,
    WrongUnit,
    UnknownText,
    /// The first two choices that match.
    Ambiguous(usize, usize),
    Infinite,
    /// `2,500` on a display that has no comma to go by.
    AmbiguousComma,
    /// It is in range only if the display's `2.500` is of another size than it was read as.
    SizeInDoubt,
    /// A number, where the texts have none that is the value.
    Unreadable,
    /// A position, where the choices cannot be counted.
    Uncounted,
    /// The parameter shows one text wherever it is.
    NeverChanges,
}

/// How a client's value was understood.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Understood {
    pub goal: Goal,
    /// A unit was given, but the display has none to compare it with.
    pub unit_unknown: bool,
    /// A position was beyond the list, or a nudge had nowhere to go.
    pub clamped: bool,
    /// The readings of `unexplored` may better it: the true end of a range, or a closer choice.
    pub provisional: bool,
    /// Where a nudge was going, which may lie between two steps. A position has `Unit::Index`.
    pub unrounded: Option<(f64, Unit)>,
}

impl From<Goal> for Understood {
    fn from(goal: Goal) -> Self {
        Self {
            goal,
            unit_unknown: false,
            clamped: false,
            provisional: false,
            unrounded: None,
        }
    }
}

/// `value` of `from` in `to`. A note value takes its length from the tempo, in 4/4.
pub fn convert(value: f64, from: Unit, to: Unit, tempo: Option<f64>) -> Result<f64, Mismatch> {
    let millis = || Ok(value * 240_000.0 / tempo.ok_or(Mismatch::NeedsTempo)?);
    match (from, to) {
        (Unit::Bars, Unit::Millis) => millis(),
        (Unit::Bars, Unit::Hertz) => millis().map(|millis| 1000.0 / millis),
        (Unit::None, _) => Ok(value),
        _ => from.convert(value, to).ok_or(Mismatch::WrongUnit),
    }
}
