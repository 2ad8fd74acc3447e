//! The readings by which a write that waits finds out whether a person has moved its value.

use std::time::Instant;

use crate::context::{Mark, ParameterId};

/// One or two readings of a value, a turn apart. Two that differ show that it is in motion.
#[derive(Clone, Copy, Debug)]
pub struct ReadingPair {
    /// The first reading must be from after this.
    pub after: Mark,
    pub first: Option<(f32, Instant)>,
    pub second_after: Option<Mark>,
    pub is_moving: Option<bool>,
    /// The readings count once the parameter is known to have been in its place after this.
    pub place_after: Option<Mark>,
}

impl ReadingPair {
    pub fn after(after: Mark) -> Self {
        Self {
            after,
            first: None,
            second_after: None,
            is_moving: None,
            place_after: None,
        }
    }

    /// For a value that is known with no reading.
    pub fn at_rest(raw: f32, now: Instant) -> Self {
        Self {
            first: Some((raw, now)),
            is_moving: Some(false),
            ..Self::after(Mark::default())
        }
    }
}

/// How a value stood when a write to it began to wait, and how it stands now that the wait is over.
/// `commands/hands.rs` takes the readings.
#[derive(Clone, Copy, Debug)]
pub struct HandCheck {
    pub id: ParameterId,
    pub began: Instant,
    pub start: ReadingPair,
    /// The latest reading, if the first was taken while another parameter of its device was swept.
    pub beside_sweep: Option<ReadingPair>,
    pub end: Option<ReadingPair>,
}

impl HandCheck {
    pub fn new(id: ParameterId, now: Instant, start: ReadingPair) -> Self {
        Self {
            id,
            began: now,
            start,
            beside_sweep: None,
            end: None,
        }
    }

    /// For a parameter that has a new id. Readings that are still awaited were asked of the old one.
    pub fn moved_to(self, id: ParameterId) -> Option<Self> {
        let afresh = |readings| ReadingPair {
            second_after: None,
            ..readings
        };
        self.start.first.map(|_| Self {
            id,
            start: afresh(self.start),
            beside_sweep: self.beside_sweep.map(afresh),
            end: None,
            ..self
        })
    }
}
