//! What comes before each round of a sweep, and after the last.

use super::slow::Slow;
use super::{Stage, Sweep, guards, is_recording, last_tick};
use crate::curve::{Curve, MAX_POINTS, PROBES, Point};
use crate::engine::live::Question;
use crate::engine::requests::PATIENCE;
use crate::engine::trouble::Trouble;
use crate::engine::{Engine, Notice};
use crate::profile::{Calibration, shows_unit};
use crate::units::Scale;

/// Each round interrupts the track, so a network that loses this many is given up on.
const MAX_FAILED_ROUNDS: u8 = 14;
/// Enough for the longest list at a small `burst`.
const MAX_ROUNDS: u8 = 128;

impl Engine {
    /// Checks that the parameter may be swept, and starts the next round or the slow sweep.
    pub(super) fn prepare(&mut self, sweep: &mut Sweep) {
        let now = self.link.now;
        if sweep.todo.is_empty() && !self.plan_more(sweep) {
            sweep.stage = Stage::Ended(Some(Ok(())));
            return;
        }
        if self.closing
            || sweep.rounds == MAX_ROUNDS
            || sweep.failed_rounds == MAX_FAILED_ROUNDS
            || now - sweep.hopeful >= PATIENCE
        {
            let busy = Trouble::new(
                "busy",
                "moving controls leave no room in Live's tick for a sweep; try again",
            );
            let is_crowded = self.link.silence().is_zero() && sweep.failed_rounds == 0;
            sweep.stage = Stage::Ended(Some(Err(if is_crowded {
                busy
            } else {
                Trouble::timeout()
            })));
            return;
        }
        let recent = last_tick(&self.link);
        let guarded = self.link.need_all(&guards(sweep.spot), recent);
        let reading = self
            .link
            .reading(sweep.spot, recent)
            .map(|(raw, text)| Point(raw, text.into()));
        let place = sweep.spot.device().unwrap_or_default();
        let has_moved = |question: Question, index: usize, name: &str| {
            self.link
                .facts
                .last(question)
                .is_some_and(|fact| fact.names.name(index) != name)
        };
        if has_moved(
            Question::DeviceNames(place.0),
            place.1 as usize,
            &sweep.device.identity.device,
        ) || self
            .link
            .facts
            .number(Question::TrackCount)
            .is_some_and(|count| count <= place.0.into())
        {
            sweep.stage = Stage::Ended(None);
            return;
        }
        let Some(device) = guarded
            .then(|| self.set.identify(&mut self.link, place))
            .flatten()
        else {
            return;
        };
        if device.key != sweep.device.key {
            sweep.stage = Stage::Ended(None);
        } else if is_recording(&self.link) {
            sweep.stage = Stage::Ended(Some(Err(Trouble::recording())));
        } else if let Some(present) = reading {
            let original = self.sweeps.true_original(sweep, present.0, now);
            let journal = sweep.journal(&self.link, original, self.settings.calibration.mute);
            match sweep.step_by_step {
                true => sweep.stage = Stage::Slow(Slow::new(journal, present, sweep)),
                false => self.start_round(sweep, journal),
            }
        }
    }

    /// With everything read, decides whether that is enough. True if there is more to do.
    pub(super) fn plan_more(&mut self, sweep: &mut Sweep) -> bool {
        let first_text = sweep.points.first().map(|point| &point.1);
        let never_changed =
            sweep.points.len() > 1 && sweep.points.iter().all(|p| Some(&p.1) == first_text);
        if never_changed && !sweep.step_by_step {
            sweep.go_step_by_step();
        } else if sweep.three_point
            && Curve::guess(sweep.range, &sweep.points, Scale::NONE).model() != "three-point"
        {
            sweep.three_point = false;
            sweep.todo = sweep.range.probes(PROBES);
        } else if sweep.thorough && !sweep.three_point && !never_changed {
            sweep.todo = sweep.curve().unexplored();
            sweep
                .todo
                .truncate((MAX_POINTS * 3 / 4).saturating_sub(sweep.points.len()));
            sweep.careful = false;
        }
        !sweep.todo.is_empty()
    }

    pub(super) fn report(&mut self, sweep: Sweep) {
        let Sweep {
            spot,
            device,
            range,
            stage: Stage::Ended(Some(result)),
            points,
            ..
        } = sweep
        else {
            return;
        };
        let (now, index) = (self.link.now, spot.index());
        if result.is_ok() && !points.is_empty() {
            let shows_unit = shows_unit(&points);
            let mut calibration = Calibration::new(index, device.names.name(index), range, points);
            if !shows_unit {
                let declared = self
                    .profiles
                    .get(&device, index)
                    .map(|old| old.declared_unit().into());
                calibration.unit = declared.unwrap_or_default();
            }
            (calibration.lag_ms, calibration.guess) =
                (sweep.lag.as_millis() as u32, sweep.three_point);
            let calibration = self.learn(&device, calibration);
            self.link.stats.calibration.record(now - sweep.started);
            let (on, name, model) = (
                &device.identity.device,
                &calibration.name,
                calibration.curve().model(),
            );
            self.notify(Notice::Info(format!(
                "calibrated {name:?} of {on:?}: {model}"
            )));
        }
        self.sweeps.last_was_prompt = sweep.lag.is_zero();
        let original = self
            .sweeps
            .wake
            .as_ref()
            .filter(|wake| wake.spot == spot)
            .map(|wake| wake.original);
        if let Some(control) = self.controls.get_mut(spot) {
            control.distrusted.take_if(|_| result.is_ok());
            (control.swept, control.vetted) = (Some((now, result)), Some(now));
            original.into_iter().for_each(|raw| control.remember(raw));
        }
        self.feedback.recheck(spot, now);
    }
}
