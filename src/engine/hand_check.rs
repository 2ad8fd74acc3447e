//! The readings by which a write that has to wait finds out whether a hand has moved its value
//! meanwhile. This file holds only their state. `jobs/set/hands.rs` takes and judges them.

use std::time::Instant;

use crate::context::{Mark, ParameterId};

/// One or two readings of a value, a turn apart. Two that differ show that it is in motion.
#[derive(Clone, Copy, Debug)]
pub struct ReadingPair {
    /// The first reading must be from after this mark.
    pub after: Mark,
    /// The raw value of the first reading, and when it came.
    pub first: Option<(f32, Instant)>,
    /// The second reading must be from after this mark. `None` until it has been asked for.
    pub second_after: Option<Mark>,
    /// `None` until it is known whether the value is in motion.
    pub is_moving: Option<bool>,
    /// The readings may be of another track or device that has just been moved to this place. They
    /// count once Live has confirmed the place after this mark.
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

/// How a value stood when a write to it began to wait, and how it stands when the wait is over.
#[derive(Clone, Copy, Debug)]
pub struct HandCheck {
    pub id: ParameterId,
    pub began: Instant,
    pub start: ReadingPair,
    /// The latest reading, if the first was taken while another parameter of the device was being
    /// swept. Such a sweep may drag this value along.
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

    /// The same check for a parameter that has got a new id. Readings that are still awaited were
    /// asked under the old id, so they are dropped. `None` if there is no first reading to keep.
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
