//! What each moving control was found to be a moment ago, so that its next set need not search the
//! song or look for a profile. The delay of a set beside a bare relay depends on this.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::context::Context;
use crate::live::Parameter;
use crate::profile::Calibration;

/// Far less than any description of the song is good for.
const LIFE: Duration = Duration::from_millis(40);
const SLOTS: usize = 32;

pub struct Move {
    pub parameter: Parameter,
    pub calibration: Option<Arc<Calibration>>,
    /// How many of the command's words are names.
    pub names: usize,
}

/// A command's control key and its number of words, and the back end's epoch.
pub type MoveKey = (u64, usize, u64);

#[derive(Default)]
pub struct Moves {
    slots: [Option<(MoveKey, Instant, Move)>; SLOTS],
}

impl Moves {
    pub fn get(&self, cx: &Context, key: MoveKey) -> Option<&Move> {
        let (known, until, found) = self.slots[key.0 as usize % SLOTS].as_ref()?;
        (*known == key && cx.now() < *until).then_some(found)
    }

    pub fn insert(&mut self, cx: &Context, key: MoveKey, found: Move) {
        self.slots[key.0 as usize % SLOTS] = Some((key, cx.now() + LIFE, found));
    }

    pub fn clear(&mut self) {
        *self = Self::default();
    }
}
