//! Whether a value is still as the script has written it, or somebody has moved it since.
//!
//! A reading can differ from what was written with no hand involved: a plug-in may round the
//! value, and a busy Live may go on giving the old one for a moment.

/// In turns.
const LONGEST_LAG: u64 = 5;

#[derive(Clone, Copy)]
pub struct Write {
    pub before: f64,
    /// How far the earlier writes of its fade have been seen to be rounded.
    pub slack: f64,
    wanted: f64,
    after: f64,
    has_shown: bool,
    lags_until: u64,
}

impl Write {
    /// `before` and `after` were read just before and just after `wanted` was written.
    pub fn new(before: f64, wanted: f64, after: f64, turn: u64) -> Self {
        Self {
            before,
            slack: 0.0,
            wanted,
            after,
            has_shown: after != before || wanted == before,
            lags_until: turn + LONGEST_LAG,
        }
    }

    /// Whether this reading may still be the value from before the write.
    pub fn is_lagging(&mut self, present: f64, turn: u64) -> bool {
        self.outcome(present, turn);
        !self.has_shown && turn < self.lags_until
    }

    /// What Live has made of the write. That is `present`, unless it has been moved since.
    pub fn outcome(&mut self, present: f64, turn: u64) -> f64 {
        if present == self.wanted || !self.has_shown && present != self.before {
            let is_own = turn < self.lags_until && self.could_round_to(present);
            self.after = if is_own { present } else { self.wanted };
            self.has_shown = true;
        }
        self.after
    }

    /// Rounding leads no further from the write than the slack, or than the value before it.
    fn could_round_to(&self, present: f64) -> bool {
        (present - self.wanted).abs() <= self.slack.max((self.before - self.wanted).abs())
    }

    /// How far a plug-in may move this write to one of its steps. One that has gone back to where
    /// it was has steps, and the next may lie as far beyond a later write.
    pub fn snapping_slack(&self, present: f64) -> f64 {
        if present == self.before {
            self.slack.max(2.0 * (self.wanted - present).abs())
        } else {
            self.slack
        }
    }
}
