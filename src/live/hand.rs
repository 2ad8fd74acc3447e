//! Decides whether a value in Live was moved by a *hand*, that is, by a person and not by the
//! proxy.
//!
//! Live does not say who has changed a value. So `Expected` keeps the last reading of a parameter
//! and the proxy's latest writes, and a new reading is a hand's if none of those explains it. A
//! lost write, a late reading and a plug-in's rounding are not taken for a hand.
//!
//! Fades, waiting sets, pickup, a switch of scripts and shutdown all ask here. The companion has to
//! decide inside Live, just before each write of a fade, so its `writes.py` has the same rule.

use arrayvec::ArrayVec;

/// How far from a written value Live may leave a parameter by itself.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rounding {
    /// The greatest distance, in raw units, that is put down to rounding.
    pub slack: f32,
    /// The parameter may jump to steps of an unknown size, as a plug-in's can.
    pub may_snap: bool,
}

impl Rounding {
    /// The rounding to allow for a write that was not read back. A plug-in may have snapped it to
    /// one of a few steps, so it gets a slack of at least 0.125.
    pub fn without_read_back(self) -> Self {
        let least = if self.may_snap { 0.125 } else { 0.0 };
        Self {
            slack: self.slack.max(least),
            ..self
        }
    }
}

/// The values that a parameter can show with no hand involved.
#[derive(Clone, Debug, Default)]
pub struct Expected {
    reading: Option<f32>,
    /// The latest writes, oldest first. A reading can lag and a write can be lost, so any of them
    /// may still be what Live shows.
    writes: ArrayVec<f32, 8>,
    rounding: Rounding,
    /// The parameter has been seen to stay where it was although another value was written.
    has_steps: bool,
}

impl Expected {
    pub fn new(rounding: Rounding) -> Self {
        Self {
            rounding,
            ..Self::default()
        }
    }

    pub fn after_reading(raw: f32, rounding: Rounding) -> Self {
        let mut expected = Self::new(rounding);
        expected.note_reading(raw);
        expected
    }

    pub fn note_write(&mut self, raw: f32) {
        if self.writes.is_full() {
            self.writes.remove(0);
        }
        self.writes.push(raw);
    }

    /// Takes a reading that is known not to be a hand's, such as one from the very moment of a
    /// write.
    pub fn note_reading(&mut self, raw: f32) {
        // If a write has left the value where it was, the plug-in has snapped it back to the same
        // step. A later write may be snapped as far, or further, so the slack grows to twice that
        // distance.
        if let Some(written) = self.writes.last()
            && self.rounding.may_snap
            && self.reading == Some(raw)
        {
            self.rounding.slack = self.rounding.slack.max(2.0 * (written - raw).abs());
            self.has_steps |= *written != raw;
        }
        self.reading = Some(raw);
    }

    /// Like `note_reading`, for a reading from a later turn than the last write, by when a plug-in
    /// has done its snapping. If Live has kept that write exactly, the parameter rounds nothing and
    /// needs no slack. A round value such as 0.5 does not prove that, since it may well be one of
    /// the steps.
    pub fn note_settled_reading(&mut self, raw: f32) {
        if self.writes.last() == Some(&raw) && (raw * 1024.0).fract() != 0.0 && !self.has_steps {
            self.rounding = Rounding::default();
        }
        self.note_reading(raw);
    }

    pub fn has_reading(&self) -> bool {
        self.reading.is_some()
    }

    pub fn may_snap(&self) -> bool {
        self.rounding.may_snap
    }

    /// Whether neither the last reading nor one of the latest writes explains this raw value.
    pub fn is_by_hand(&self, raw: f32) -> bool {
        let mut known = self.writes.iter().chain(&self.reading);
        !known.any(|&known| is_near(known, raw, self.rounding.slack))
    }

    /// Whether this raw value is plainly what the last write has left. That is stricter than not
    /// being a hand's: a value that only a lost write or a plug-in's snapping would explain may as
    /// well have been read from another parameter.
    pub fn is_latest(&self, raw: f32) -> bool {
        let last = self.writes.last().copied();
        match self.rounding.may_snap {
            true => last
                .into_iter()
                .chain(self.reading)
                .any(|known| is_near(known, raw, 0.0)),
            false => last
                .or(self.reading)
                .is_some_and(|last| is_near(last, raw, self.rounding.slack)),
        }
    }
}

fn is_near(known: f32, raw: f32, slack: f32) -> bool {
    // Live keeps some values more finely than a message can carry them.
    (known - raw).abs() <= slack.max(4.0 * f32::EPSILON * raw.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLUG_IN: Rounding = Rounding {
        slack: 0.005,
        may_snap: true,
    };

    #[test]
    fn a_lost_write_or_a_late_reading_is_no_hand_but_the_start_is_once_it_is_left() {
        let mut expected = Expected::after_reading(0.85, Rounding::default());
        expected.note_write(0.8);
        assert!(!expected.is_by_hand(0.85));
        expected.note_settled_reading(0.8);
        expected.note_write(0.75);
        assert!(!expected.is_by_hand(0.8) && !expected.is_by_hand(0.75));
        assert!(expected.is_by_hand(0.85) && expected.is_by_hand(0.7501));
    }

    #[test]
    fn a_plug_in_that_snaps_a_moment_later_is_no_hand() {
        let mut expected = Expected::after_reading(0.0, PLUG_IN);
        for step in 1..=30 {
            let written = step as f32 / 31.0;
            expected.note_write(written);
            let snapped = (written * 7.0).round() / 7.0;
            assert!(!expected.is_by_hand(snapped), "{written}");
            expected.note_settled_reading(snapped);
        }
        assert!(expected.is_by_hand(0.25));
    }

    #[test]
    fn a_write_that_hits_a_step_by_chance_does_not_hide_the_steps() {
        let mut expected = Expected::after_reading(3.0 / 7.0, PLUG_IN);
        for written in [0.37, 3.0 / 7.0] {
            expected.note_write(written);
            expected.note_settled_reading(3.0 / 7.0);
        }
        expected.note_write(0.51);
        assert!(!expected.is_by_hand(4.0 / 7.0));
    }

    #[test]
    fn a_plug_in_that_keeps_a_write_gets_no_slack() {
        let mut expected = Expected::after_reading(0.0, PLUG_IN);
        expected.note_write(0.3);
        expected.note_settled_reading(0.3);
        assert!(expected.is_by_hand(0.301));
    }
}
