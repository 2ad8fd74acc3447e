//! Owns the profiles, which say what text a parameter shows at which raw value, and the sweeps that
//! measure them.
//!
//! A parameter can have several *modes*, each with a curve of its own: a delay time shows
//! milliseconds or note lengths, depending on a switch. (`config::Mode` is something else, the
//! setting that says how sweeps are made.) The calibrator promises that:
//!
//! - a set gets a profile that can be trusted, or waits for a sweep, or gets an error that says why
//!   neither is possible;
//! - a parameter is swept only while a task waits for the result, and one sweep serves them all;
//! - no sweep writes to Live if the settings forbid it, or for a request that only checks;
//! - each write that is read back is judged by what Live shows, and a profile that proves wrong is
//!   not used again.

mod correction;
mod profiles;
mod queue;
mod record;
mod steps;
mod sweep;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use self::correction::{ProfileNeed, Verdict};
use self::profiles::Profiles;
use self::queue::SweepQueue;
use self::record::{LastSweep, ParameterRecord};
pub use self::sweep::Depth;
use self::sweep::{RunningSweep, Way, is_switch_text};
use crate::config::{self, Mode};
use crate::context::{
    AWAITS_ANSWER, AWAITS_TURN, Blocked, Context, Mark, NodeId, Notice, ParameterId, Table, Task,
    Timing,
};
use crate::curve::{Point, clashes};
use crate::engine::request::{Request, RequestStage};
use crate::engine::values::Target;
use crate::live::{Detail, Device, DeviceParameter, Landing, Live, Reading, Recency, SweepManner};
use crate::profile::{Calibration, Kind, Library};
use crate::protocol::{ClientError, ErrorCode};
use crate::quote::quoted;
use crate::units::Requested;

const MAX_RECORDS: usize = 8192;
/// After a sweep has timed out, further requests get the same error for this long. Otherwise a
/// moving fader would have its track muted and swept over and over.
const COOL_DOWN: Duration = Duration::from_secs(2);
/// For this long after a write, the text may still be that of the value before. A longer pause
/// between writes is also enough for a person to map a macro to something else.
const SETTLED: Duration = Duration::from_secs(1);
/// How long a sweep waits before it tries again, when a write or a set's sweep is to go first.
const GIVING_WAY: Duration = Duration::from_millis(50);

/// How long a plug-in may take to load a program, after a switch or a list has selected one.
const PROGRAM_CHANGE: Duration = Duration::from_millis(500);

/// The latest switch or list that was set on a device.
#[derive(Clone, Copy)]
struct Choice {
    mark: Mark,
    /// When any program that it stands for will have loaded. Live's own devices have no programs.
    program_loaded: Option<Instant>,
}

#[derive(Default)]
pub struct Calibrator {
    settings: config::Calibration,
    profiles: Profiles,
    records: Table<ParameterId, ParameterRecord>,
    /// The latest choice that was set on each device.
    choices: Table<NodeId, Choice>,
    sweeps: SweepQueue,
    /// The depth of the sweep that a request in `RequestStage::CheckOnly` would have needed.
    withheld: Option<Depth>,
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

    /// A parameter's profile with all its modes, whether or not it can be trusted.
    pub fn profile(&mut self, device: &Device, index: usize) -> Option<Arc<Calibration>> {
        self.profiles.get(device, index)
    }

    /// The profile of the mode that can show this reading. The mode that was last seen goes first.
    pub fn profile_showing(
        &mut self,
        parameter: &DeviceParameter,
        reading: &Reading,
    ) -> Option<Arc<Calibration>> {
        let stored = self.profile(&parameter.device, parameter.index)?;
        let last = self.mode(parameter)?;
        if stored.modes().nth(1).is_none() || last.curve().expects(reading.raw, &reading.text) {
            return Some(last);
        }
        Some(
            stored
                .modes_showing(reading.raw, &reading.text)
                .next()
                .cloned()
                .unwrap_or(last),
        )
    }

    /// The profile of the mode that a parameter was last seen in.
    pub fn mode(&mut self, parameter: &DeviceParameter) -> Option<Arc<Calibration>> {
        let stored = self.profiles.get(&parameter.device, parameter.index)?;
        Some(match self.records.get(&parameter.id()) {
            Some(record) => record.mode(stored),
            None => stored,
        })
    }

    /// A switch or a list is being set, after which the device's other displays may differ.
    pub fn note_choice(&mut self, parameter: &DeviceParameter, mark: Mark, now: Instant) {
        let id = parameter.id();
        if self.choices.len() >= MAX_RECORDS {
            self.choices.clear();
        }
        let program_loaded =
            (parameter.device.kind != Kind::Native).then_some(now + PROGRAM_CHANGE);
        self.choices.insert(
            id.node,
            Choice {
                mark,
                program_loaded,
            },
        );
        // A choice does not change its own texts, so its own profile counts as verified after this
        // mark too.
        if let Some(record) = self.records.get_mut(&id)
            && let Some((at, _)) = record.verified()
        {
            record.note_verified(at, Mark(mark.0 + 1));
        }
    }

    /// The mark at which a choice was last set on a plug-in or a rack, and the time by which any
    /// program that it selects will have moved the other parameters.
    pub fn program_change(&self, device: NodeId) -> Option<(Mark, Instant)> {
        let choice = self.choices.get(&device)?;
        Some((choice.mark, choice.program_loaded?))
    }

    /// Whether a choice has been set on its device since its profile was last checked against Live.
    pub fn may_have_changed_mode(&self, id: ParameterId) -> bool {
        let verified = || {
            self.records
                .get(&id)
                .and_then(ParameterRecord::verified)
                .map(|(_, mark)| mark)
        };
        self.choices
            .get(&id.node)
            .is_some_and(|choice| verified() <= Some(choice.mark))
    }

    /// Whether a sweep that ended after the request arrived has written to the parameter.
    pub fn has_written_for(&self, id: ParameterId, request: &Request) -> bool {
        self.records
            .get(&id)
            .and_then(|record| record.swept_for(request))
            .is_some_and(|swept| swept.has_written)
    }

    /// The calibration setting that applies to a parameter. If its texts can be had without
    /// writing, nobody hears the sweep, so it is measured in full whatever the setting.
    pub fn mode_for(&self, live: &Live, parameter: &DeviceParameter) -> Mode {
        live.active_ref()
            .silent_range(parameter)
            .map_or(self.settings.mode, |_| Mode::Auto)
    }

    /// Whether a sweep that writes is under way.
    pub fn is_writing(&self) -> bool {
        self.sweeps.is_writing()
    }

    /// Drops all sweeps, because their script is out of use. The tasks that wait start again.
    pub fn abandon_sweep(&mut self, cx: &mut Context) {
        self.sweeps.abandon(cx);
    }

    pub fn take_withheld_sweep(&mut self) -> Option<Depth> {
        self.withheld.take()
    }

    /// The raw value at which a running sweep found this parameter, and whether that is sure to be
    /// the value that it puts back. Until the sweep's steps begin, automation may still move it.
    pub fn found_by_sweep(&self, id: ParameterId) -> Option<(f32, bool)> {
        self.sweeps.of_parameter(id)?.found()
    }

    /// Whether a sweep is stepping through a parameter of this device, and not yet putting it back.
    pub fn is_stepping_on(&self, device: NodeId) -> bool {
        self.sweeps.is_stepping_on(device)
    }

    pub fn is_sweeping(&self) -> bool {
        !self.sweeps.is_empty()
    }

    fn record(&mut self, id: ParameterId) -> &mut ParameterRecord {
        if self.records.len() >= MAX_RECORDS && !self.records.contains_key(&id) {
            self.records.clear();
        }
        self.records.entry(id).or_default()
    }

    /// Waits while a sweep has the parameter changed, or is going to change it again.
    pub fn await_sweep(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked> {
        self.sweeps.await_matching(cx, |sweep| sweep.disturbs(id))
    }

    /// Reads a parameter for a set. A slow sweep of another parameter of its device pauses for that,
    /// since no text of the device can be trusted meanwhile.
    fn read_for_set(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        id: ParameterId,
        recency: Recency,
    ) -> Result<Reading, Blocked> {
        let reading = live.read(cx, id, recency, Detail::Both);
        if reading == Err(AWAITS_TURN) && self.is_stepping_on(id.node) {
            self.sweeps.ask_for_pause(cx);
        }
        reading
    }

    /// The profile by which to work out a set or a nudge. If there is none that can be trusted,
    /// this starts a sweep and has the task wait.
    pub fn trusted_profile(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        need: &ProfileNeed,
        requested: &Requested,
        is_nudge: bool,
    ) -> Result<Arc<Calibration>, Blocked> {
        let id = need.parameter.id();
        let now = cx.now();
        let stored = self
            .profiles
            .get(&need.parameter.device, need.parameter.index);
        let has_modes = stored
            .as_ref()
            .is_some_and(|stored| stored.modes().nth(1).is_some());
        if has_modes {
            self.verify(cx, live, need)?;
        }
        let record = self.record(id);
        let mode = stored.map(|stored| record.mode(stored));
        let verified = record.verified().map(|(at, _)| at);
        // Live's own devices always fit their profiles. A plug-in may only share its names with the
        // one that was measured, so it is checked once. A macro can be mapped anew at any time, so
        // it is checked after every pause.
        let must_verify = match need.parameter.device.kind {
            Kind::Native => false,
            Kind::Hosted => verified.is_none(),
            Kind::Rack => verified
                .max(need.last_write)
                .is_none_or(|at| now - at >= SETTLED),
        };
        let calibration = match mode {
            Some(mode) if record.trusts(&mode) => mode,
            stored => match (self.measure(cx, live, need, requested, is_nudge), stored) {
                // No sweep can be had, and a guess is still better than nothing.
                (Err(Blocked::Refused(_)), Some(guess))
                    if guess.guess && !need.request.is_rewrite() =>
                {
                    guess
                }
                (measured, _) => measured?,
            },
        };
        // A rewrite is verified too. If its parameter has got a new id meanwhile, the record that
        // distrusted the profile has stayed with the old id.
        if must_verify || is_nudge || need.request.is_rewrite() {
            self.verify(cx, live, need)?;
        }
        Ok(calibration)
    }

    /// Compares what Live shows now with the profile. If that reveals another mode, or fits no
    /// mode, the record is updated and the task is woken at once to try again.
    #[cold]
    pub fn verify(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        need: &ProfileNeed,
    ) -> Result<(), Blocked> {
        let DeviceParameter { device, index } = need.parameter;
        let id = need.parameter.id();
        let now = cx.now();
        let Some(stored) = self.profiles.get(device, *index) else {
            return Ok(());
        };
        let choice = self
            .choices
            .get(&id.node)
            .map(|choice| choice.mark)
            .filter(|_| self.may_have_changed_mode(id));
        let record = self.record(id);
        let mode = record.mode(stored.clone());
        // While the parameter is being written or has just been swept, only a choice can have
        // changed its mode unnoticed.
        let is_known = need.is_being_written || record.swept_for(need.request).is_some();
        if mode.guess || is_known && choice.is_none() {
            return Ok(());
        }
        let since = [choice, need.last_mark]
            .into_iter()
            .flatten()
            .fold(need.request.mark, Mark::max);
        let fits = |reading: &Reading| {
            stored
                .modes_showing(reading.raw, &reading.text)
                .next()
                .is_some()
        };
        let mut reading = self.read_for_set(cx, live, id, Recency::After(since))?;
        let may_lag = mode.lag_ms > 0 || device.kind != Kind::Native;
        if let Some(settled) = need
            .last_write
            .map(|at| at + SETTLED)
            .filter(|&settled| may_lag && need.request.arrived < settled && !fits(&reading))
        {
            // The text may still be that of the value before.
            if now < settled {
                cx.retry_at(settled);
                return Err(AWAITS_TURN);
            }
            reading = live.read(cx, id, Recency::Lately, Detail::Both)?;
        }
        let record = self.record(id);
        let trusted = record.trusts(&mode);
        if fits(&reading) {
            record.note_fit(&stored, reading);
            record.note_verified(now, live.mark());
        } else {
            record.note_miss(mode.clone(), reading);
        }
        let is_unchanged =
            Arc::ptr_eq(&mode, &record.mode(stored)) && trusted == record.trusts(&mode);
        if !is_unchanged {
            cx.retry_at(now);
            return Err(AWAITS_ANSWER);
        }
        Ok(())
    }

    /// Makes the profile that a set lacks, by a sweep. Only an on/off switch gets one without.
    #[cold]
    fn measure(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        need: &ProfileNeed,
        requested: &Requested,
        is_nudge: bool,
    ) -> Result<Arc<Calibration>, Blocked> {
        let parameter @ DeviceParameter { device, index } = need.parameter;
        if live.active_ref().silent_range(parameter).is_some() {
            self.sweep(cx, live, need, Depth::First)?;
            return self
                .mode(parameter)
                .ok_or_else(|| ClientError::timeout().into());
        }
        let name = parameter.name();
        let range = parameter.range();
        // After a failed sweep the text cannot be read for a moment. The error need not wait for
        // the reading below.
        let swept = self.record(parameter.id()).swept_for(need.request);
        if let Some(LastSweep {
            result: Err(error), ..
        }) = swept.filter(|_| !range.is_switch())
        {
            return Err(error.clone().into());
        }
        let reading = self.read_before_sweep(cx, live, parameter.id(), Depth::First)?;
        if clashes(requested, &reading.text, range, is_nudge) {
            let cause = format!(
                "{requested} does not suit {}, which shows {}",
                quoted(name),
                quoted(reading.text.trim())
            );
            return Err(ErrorCode::WrongUnit.because(cause).into());
        }
        // Throwing a switch can rebuild its device, so it is not swept just to learn "On".
        let is_new_switch = range.is_switch() && self.profiles.get(device, *index).is_none();
        if is_new_switch && requested.switch().is_some() && is_switch_text(range, reading) {
            let points = vec![
                Point(range.min, "Off".into()),
                Point(range.max, "On".into()),
            ];
            let mut calibration = Calibration::new(*index, name, range, points);
            calibration.guess = true;
            return Ok(self.profiles.learn(cx, device, calibration));
        }
        self.sweep(cx, live, need, Depth::First)?;
        self.mode(parameter)
            .ok_or_else(|| ClientError::timeout().into())
    }

    /// Reads a parameter that may be swept next. While a set waits for that reading, it keeps its
    /// place ahead of the sweeps of a `calibrate`.
    fn read_before_sweep(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        id: ParameterId,
        depth: Depth,
    ) -> Result<Reading, Blocked> {
        let reading = match depth {
            Depth::Anew => live.read(cx, id, Recency::Lately, Detail::Both),
            _ => self.read_for_set(cx, live, id, Recency::Lately),
        };
        if reading == Err(AWAITS_ANSWER) && self.settings.mode != Mode::Off {
            live.active().expect_sweep(cx, id);
            if depth != Depth::Anew {
                self.sweeps.note_set_in_line();
            }
        }
        reading
    }

    /// `Ok` once the parameter has been swept to this depth since the request arrived. Until then,
    /// this starts the sweep as soon as there is room, and has the task wait.
    #[cold]
    pub fn sweep(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        need: &ProfileNeed,
        depth: Depth,
    ) -> Result<(), Blocked> {
        let parameter = need.parameter;
        let id = need.parameter.id();
        let now = cx.now();
        if parameter.range().min == parameter.range().max {
            return Err(ClientError::no_range().into());
        }
        if let Some(swept) = self.record(id).swept() {
            let is_since_request = swept.at >= need.request.arrived;
            match &swept.result {
                Ok(()) if is_since_request && swept.depth.covers(depth) => {
                    return Ok(());
                }
                Err(error)
                    if is_since_request
                        || error.code == ErrorCode::Timeout && now - swept.at < COOL_DOWN =>
                {
                    return Err(error.clone().into());
                }
                _ => {}
            }
        }
        let silent_range = live
            .active_ref()
            .silent_range(parameter)
            .filter(|_| depth != Depth::Ends);
        let is_forbidden = self.settings.mode == Mode::Off && silent_range.is_none();
        if is_forbidden || !parameter.range().is_valid() {
            let why = if parameter.range().is_valid() {
                "mode = \"off\" forbids sweeps"
            } else {
                "Live gives no range to sweep"
            };
            let cause = format!(
                "{} has no profile that fits, and {why}; add one, or use raw or norm",
                quoted(parameter.name())
            );
            return Err(ErrorCode::Uncalibrated.because(cause).into());
        }
        if need.request.stage == RequestStage::CheckOnly && silent_range.is_none() {
            let is_read_in_full =
                |known: Arc<Calibration>| !known.guess && known.curve().unexplored().is_empty();
            if depth != Depth::Deeper || !self.mode(parameter).is_some_and(is_read_in_full) {
                self.withheld.get_or_insert(depth);
                return Err(ErrorCode::Uncalibrated.because("this needs a sweep").into());
            }
            return Ok(());
        }
        self.await_sweep(cx, id)?;
        // Two copies of one device share their profiles, so a sweep of one will do for the other.
        self.sweeps.await_matching(cx, |sweep| {
            let other = sweep.parameter();
            (other.device.key, other.index) == (parameter.device.key, parameter.index)
        })?;
        if self.sweeps.has_open() && depth != Depth::Anew {
            self.sweeps.note_set_in_line();
        }
        let is_late = self.mode(parameter).is_some_and(|known| known.lag_ms > 0);
        let may_be_quick = depth != Depth::Anew && (silent_range.is_some() || !is_late);
        self.sweeps.await_room(cx, may_be_quick)?;
        if need.is_being_written && silent_range.is_none() {
            cx.retry_at(now + GIVING_WAY);
            return Err(AWAITS_TURN);
        }
        let way = match silent_range {
            Some(range) => Way::Asking(range),
            None => {
                let reading = self.read_before_sweep(cx, live, id, depth)?;
                let manner = if self.settings.mute {
                    SweepManner::Muted
                } else {
                    SweepManner::Audible
                };
                Way::Writing(reading, self.settings.mode, manner)
            }
        };
        if self.sweeps.take_set_in_line() && depth == Depth::Anew {
            cx.retry_at(now + GIVING_WAY);
            return Err(AWAITS_TURN);
        }
        live.open_sweep(cx, parameter, way.manner())?;
        let sweep = RunningSweep::new(now, parameter.clone(), way, self.mode(parameter), depth);
        self.sweeps.start(cx, sweep);
        self.await_sweep(cx, id)
    }

    /// Does what is due for the sweeps. `is_waiting` says whether a task that once asked for a
    /// sweep is still there.
    pub fn advance(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        is_waiting: impl Fn(Task) -> bool,
    ) {
        if let Some(ended) = self.sweeps.advance(cx, live, is_waiting) {
            self.conclude(cx, live, ended);
        }
    }

    /// Keeps the result of a sweep that has ended, and wakes the tasks that wait for it.
    fn conclude(&mut self, cx: &mut Context, live: &Live, mut sweep: RunningSweep) {
        sweep.needed_by().wake(cx);
        let parameter = sweep.parameter().clone();
        let depth = sweep.depth();
        let now = cx.now();
        let took = now - sweep.started();
        let has_written = sweep.has_written();
        let stopped = sweep.stopped();
        let Some(result) = sweep.into_result(self.mode(&parameter)) else {
            return;
        };
        let mut sample = None;
        let result = result.map(|calibration| {
            let calibration = self.profiles.learn(cx, &parameter.device, calibration);
            cx.stats().record(Timing::Calibration, took);
            let name = parameter.name();
            let on = &parameter.device.identity.device;
            let model = calibration.curve().model();
            cx.notify(Notice::Info(format!(
                "calibrated {} of {}: {model}",
                quoted(name),
                quoted(on)
            )));
            sample = calibration
                .points
                .last()
                .map(|Point(raw, text)| Reading::new(*raw, text));
        });
        // A failure is dated to when the sweep stopped reading. A request that came while things
        // were being put back then gets a sweep of its own, and not this error.
        let at = if result.is_ok() { now } else { stopped };
        let swept = LastSweep {
            at,
            depth,
            has_written,
            result,
        };
        self.record(parameter.id())
            .note_swept(swept, sample, live.mark());
    }

    pub fn journal_written(&mut self, cx: &mut Context) {
        self.sweeps.journal().note_written(cx);
    }

    pub fn remove_journal(&mut self, cx: &mut Context) {
        self.sweeps.journal().write(cx, None);
    }

    /// Says what to do about a write, given what Live shows after it.
    pub fn judge(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        need: &ProfileNeed,
        target: &Target,
        landing: &Landing,
    ) -> Result<Verdict, Blocked> {
        let Some(calibration) = self
            .mode(need.parameter)
            .filter(|_| landing.detail == Detail::Both)
        else {
            return Ok(Verdict::Landed);
        };
        let mode = self.mode_for(live, need.parameter);
        let id = need.parameter.id();
        let device = &need.parameter.device;
        let record = self.record(id);
        let is_prompt = record.swept_for(need.request).is_some() && calibration.lag_ms == 0;
        record.correction().begin(need.request, is_prompt);
        let (verdict, improved) =
            record
                .correction()
                .judge(cx, need, (target, landing), &calibration, mode, |cx| {
                    live.active().validate(cx, id)
                })?;
        if verdict == Verdict::Recalibrate {
            record.note_miss(calibration, landing.reading);
        }
        if let Some(improved) = improved {
            self.profiles.learn(cx, device, improved);
        }
        Ok(verdict)
    }
}
