//! Whether a parameter's profile can be trusted, and getting one that can.

mod correction;
mod profiles;
mod steps;
mod sweep;

use std::sync::Arc;
use std::time::{Duration, Instant};

use self::correction::Correction;
pub use self::correction::{Need, Verdict};
use self::profiles::Profiles;
use self::steps::JournalFile;
pub use self::sweep::Depth;
use self::sweep::{Readings, is_switch_text};
use super::backend::{Detail, Device, DeviceParameter, Landing, Recency, Sweep};
use super::context::{Context, Notice, Waiters};
use super::ids::{ParameterId, Table};
use super::request::{AWAITS_ANSWER, AWAITS_TURN, Blocked};
use super::stats::Timing;
use super::timers::Task;
use super::values::Target;
use crate::config::{self, Mode};
use crate::curve::{Point, clashes};
use crate::profile::{Calibration, Kind, Library};
use crate::protocol::{ClientError, ErrorCode};
use crate::units::Wanted;

const MAX_RECORDS: usize = 8192;
/// A fader must not have its track swept over and over if that keeps failing.
const COOL_DOWN: Duration = Duration::from_secs(2);
/// For this long after a write the text may lag. A longer pause is time enough to remap a macro.
const SETTLED: Duration = Duration::from_secs(1);

struct Swept {
    at: Instant,
    depth: Depth,
    result: Result<(), ClientError>,
}

/// What is known of one parameter beyond its profile, which twins share.
#[derive(Default)]
struct Record {
    /// A profile that a reading has contradicted.
    distrusted: Option<Arc<Calibration>>,
    verified: Option<Instant>,
    swept: Option<Swept>,
    correction: Correction,
}

#[derive(Default)]
pub struct Calibrator {
    settings: config::Calibration,
    profiles: Profiles,
    records: Table<ParameterId, Record>,
    sweep: Option<Readings>,
    journal: JournalFile,
    /// The tasks that need this sweep, and those that only wait for it to end.
    patrons: Waiters,
    in_line: Waiters,
    /// A set wants a sweep, which goes before those of `calibrate`.
    is_set_in_line: bool,
}

impl Calibrator {
    pub fn configure(&mut self, settings: config::Calibration) {
        self.settings = settings;
    }

    pub fn settings(&self) -> config::Calibration {
        self.settings
    }

    pub fn set_library(&mut self, library: Arc<Library>) {
        self.profiles.replace_library(library);
    }

    pub fn profile(&mut self, device: &Device, index: usize) -> Option<Arc<Calibration>> {
        self.profiles.get(device, index)
    }

    pub fn is_sweeping(&self) -> bool {
        self.sweep.is_some()
    }

    fn record(&mut self, id: ParameterId) -> &mut Record {
        if self.records.len() >= MAX_RECORDS && !self.records.contains_key(&id) {
            self.records.clear();
        }
        self.records.entry(id).or_default()
    }

    /// Waits while a sweep has the parameter changed.
    pub fn await_sweep(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked> {
        if !self.sweep.as_ref().is_some_and(|sweep| sweep.disturbs(id)) {
            return Ok(());
        }
        self.patrons.add(cx);
        Err(AWAITS_TURN)
    }

    /// A profile to go by for a set or a nudge.
    pub fn trusted_profile(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Sweep,
        need: &Need,
        wanted: &Wanted,
        is_nudge: bool,
    ) -> Result<Arc<Calibration>, Blocked> {
        let (DeviceParameter { device, index }, now) = (need.parameter, cx.now());
        let stored = self.profiles.get(device, *index);
        let record = self.record(need.parameter.id());
        let is_distrusted = record
            .distrusted
            .as_ref()
            .zip(stored.as_ref())
            .is_some_and(|(bad, stored)| bad.points == stored.points);
        // A plug-in may only share its names with the one that was measured, and a macro may have
        // been mapped anew at any time.
        let must_verify = match device.kind {
            Kind::Native => false,
            Kind::Hosted => record.verified.is_none(),
            Kind::Rack => record
                .verified
                .max(need.last_write)
                .is_none_or(|at| now - at >= SETTLED),
        };
        let calibration = match stored {
            Some(calibration) if !is_distrusted => calibration,
            stored => match (self.measure(cx, backend, need, wanted, is_nudge), stored) {
                // A guess is still better than nothing.
                (Err(Blocked::Refused(_)), Some(guess))
                    if guess.guess && !need.request.is_rewrite() =>
                {
                    guess
                }
                (measured, _) => measured?,
            },
        };
        if must_verify {
            self.verify(cx, backend, need, &calibration)?;
        }
        Ok(calibration)
    }

    /// Holds what Live shows now against a profile, and has it measured again if they differ.
    #[cold]
    pub fn verify(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Sweep,
        need: &Need,
        calibration: &Arc<Calibration>,
    ) -> Result<(), Blocked> {
        let (id, now) = (need.parameter.id(), cx.now());
        let record = self.record(id);
        let is_moot = calibration.guess
            || need.last_write.is_some_and(|at| now - at < SETTLED)
            || record
                .swept
                .as_ref()
                .is_some_and(|swept| swept.at >= need.request.arrived);
        if !is_moot {
            let reading = backend.read(cx, id, Recency::Lately, Detail::Both)?;
            if calibration
                .curve()
                .is_contradicted_by(reading.raw, &reading.text)
            {
                record.distrusted = Some(calibration.clone());
                cx.retry_at(now);
                return Err(AWAITS_ANSWER);
            }
        }
        record.verified = Some(now);
        Ok(())
    }

    /// Gets a set the profile that it lacks. Only a switch gets one without a sweep.
    #[cold]
    fn measure(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Sweep,
        need: &Need,
        wanted: &Wanted,
        is_nudge: bool,
    ) -> Result<Arc<Calibration>, Blocked> {
        let parameter @ DeviceParameter { device, index } = need.parameter;
        let (name, range) = (parameter.name(), parameter.range());
        let reading = backend.read(cx, parameter.id(), Recency::Lately, Detail::Both);
        if reading == Err(AWAITS_ANSWER) && self.settings.mode != Mode::Off {
            backend.expect_sweep(cx, parameter.id());
        }
        let reading = reading?;
        if clashes(wanted, &reading.text, range, is_nudge) {
            let cause = format!(
                "{wanted} does not suit {name:?}, which shows {:?}",
                reading.text.trim()
            );
            return Err(ErrorCode::WrongUnit.because(cause).into());
        }
        // Throwing a switch can rebuild its device, so it is not swept just to learn "On".
        let is_new_switch = range.is_switch() && self.profiles.get(device, *index).is_none();
        if is_new_switch && wanted.switch().is_some() && is_switch_text(range, reading) {
            let points = vec![
                Point(range.min, "Off".into()),
                Point(range.max, "On".into()),
            ];
            let mut calibration = Calibration::new(*index, name, range, points);
            calibration.guess = true;
            return Ok(self.profiles.learn(cx, device, calibration));
        }
        self.sweep(cx, backend, need, Depth::First)?;
        self.profiles
            .get(device, *index)
            .ok_or_else(|| ClientError::timeout().into())
    }

    /// `Ok` once the parameter has been swept since the request arrived.
    #[cold]
    pub fn sweep(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Sweep,
        need: &Need,
        depth: Depth,
    ) -> Result<(), Blocked> {
        let (parameter, id, now) = (need.parameter, need.parameter.id(), cx.now());
        if let Some(swept) = &self.record(id).swept {
            let is_for_it = swept.at >= need.request.arrived;
            match &swept.result {
                Ok(()) if is_for_it && (depth != Depth::Deeper || swept.depth != Depth::First) => {
                    return Ok(());
                }
                Err(error)
                    if is_for_it
                        || error.code == ErrorCode::Timeout && now - swept.at < COOL_DOWN =>
                {
                    return Err(error.clone().into());
                }
                _ => {}
            }
        }
        if self.settings.mode == Mode::Off || !parameter.range().is_valid() {
            let why = if parameter.range().is_valid() {
                "mode = \"off\" forbids sweeps"
            } else {
                "Live gives no range to sweep"
            };
            let cause = format!(
                "{:?} has no profile that fits, and {why}; add one, or use raw or norm",
                parameter.name()
            );
            return Err(ErrorCode::Uncalibrated.because(cause).into());
        }
        self.await_sweep(cx, id)?;
        if self.sweep.is_some() {
            self.is_set_in_line |= depth != Depth::Anew;
            self.in_line.add(cx);
            return Err(AWAITS_TURN);
        }
        if need.is_being_written || std::mem::take(&mut self.is_set_in_line) && depth == Depth::Anew
        {
            cx.retry_at(now + Duration::from_millis(50));
            return Err(AWAITS_TURN);
        }
        let reading = backend.read(cx, id, Recency::Lately, Detail::Both);
        if reading == Err(AWAITS_ANSWER) {
            backend.expect_sweep(cx, id);
        }
        let (reading, known) = (
            reading?,
            self.profiles.get(&parameter.device, parameter.index),
        );
        backend.open_sweep(cx, id, self.settings.mute)?;
        self.sweep = Some(Readings::new(
            now,
            parameter.clone(),
            reading,
            known,
            depth,
            self.settings.mode,
        ));
        cx.wake(Task::Sweep);
        self.await_sweep(cx, id)
    }

    /// Gets on with the sweep, for as long as `is_waiting` accepts a task that needs it.
    pub fn advance(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Sweep,
        is_waiting: impl Fn(Task) -> bool,
    ) {
        let is_wanted = self.patrons.any(is_waiting);
        let Some(sweep) = self
            .sweep
            .take_if(|sweep| sweep.advance(cx, backend, &mut self.journal, is_wanted))
        else {
            return;
        };
        self.patrons.wake(cx);
        self.in_line.wake(cx);
        let (parameter, depth, now) = (sweep.parameter().clone(), sweep.depth(), cx.now());
        let (took, known) = (
            now - sweep.started(),
            self.profiles.get(&parameter.device, parameter.index),
        );
        let Some(result) = sweep.into_result(known) else {
            return;
        };
        let result = result.map(|calibration| {
            let calibration = self.profiles.learn(cx, &parameter.device, calibration);
            cx.stats().record(Timing::Calibration, took);
            let (name, on, model) = (
                parameter.name(),
                &parameter.device.identity.device,
                calibration.curve().model(),
            );
            cx.notify(Notice::Info(format!(
                "calibrated {name:?} of {on:?}: {model}"
            )));
        });
        let record = self.record(parameter.id());
        record.distrusted.take_if(|_| result.is_ok());
        (record.swept, record.verified) = (
            Some(Swept {
                at: now,
                depth,
                result,
            }),
            Some(now),
        );
    }

    pub fn journal_written(&mut self, cx: &mut Context) {
        self.journal.note_written(cx);
    }

    pub fn remove_journal(&mut self, cx: &mut Context) {
        self.journal.write(cx, None);
    }

    /// Says what to do about a write, given what Live shows after it.
    pub fn judge(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Sweep,
        need: &Need,
        target: &Target,
        landing: &Landing,
    ) -> Result<Verdict, Blocked> {
        let DeviceParameter { device, index } = need.parameter;
        let Some(calibration) = self
            .profiles
            .get(device, *index)
            .filter(|_| landing.detail == Detail::Both)
        else {
            return Ok(Verdict::Landed);
        };
        let (mode, id) = (self.settings.mode, need.parameter.id());
        let record = self.record(id);
        let was_swept_for_it = record
            .swept
            .as_ref()
            .is_some_and(|swept| swept.at >= need.request.arrived);
        record
            .correction
            .begin(need.request, was_swept_for_it && calibration.lag_ms == 0);
        let (verdict, improved) =
            record
                .correction
                .judge(cx, need, (target, landing), &calibration, mode, |cx| {
                    backend.validate(cx, id)
                })?;
        if verdict == Verdict::Recalibrate {
            record.distrusted = Some(calibration);
        }
        improved
            .into_iter()
            .for_each(|improved| _ = self.profiles.learn(cx, device, improved));
        Ok(verdict)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::backend::fake::{Fake, context, request};

    #[test]
    fn a_parameter_is_swept_once_and_only_while_somebody_waits() {
        for is_waiting in [true, false] {
            let (cx, mut fake, mut calibrator) =
                (&mut context(), Fake::default(), Calibrator::default());
            let (request, parameter) = (&request(cx, 1), &Fake::gain());
            let need = Need {
                request,
                parameter,
                last_write: None,
                is_being_written: false,
            };
            let wanted = Wanted::from_text("3 dB").unwrap();
            assert_eq!(
                calibrator
                    .trusted_profile(cx, &mut fake, &need, &wanted, false)
                    .err(),
                Some(AWAITS_TURN)
            );
            cx.set_time(cx.now() + SETTLED);
            calibrator.advance(cx, &mut fake, |_| is_waiting);
            let profile = calibrator.trusted_profile(cx, &mut fake, &need, &wanted, false);
            assert_eq!(
                profile.ok().and_then(|profile| profile.curve().extent()),
                is_waiting.then_some((0.0, 12.0))
            );
            assert_eq!(fake.rounds, usize::from(is_waiting));
        }
    }
}
