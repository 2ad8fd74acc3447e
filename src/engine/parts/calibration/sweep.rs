//! One sweep: which raw values it reads, and when it has enough.
//!
//! A sweep reads in *rounds*, each of which gets many texts within one turn. If the text turns out
//! to lag behind the value, it goes on in *steps* instead (see `steps.rs`).
//!
//! Steps take seconds, and only one sweep can be open at a time. So a sweep can pause: it puts
//! everything back, lets others through, and goes on with the readings that it has.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::steps::{self, JournalFile, LONGEST_LAG, READING_GAP, Stepper};
use crate::config::Mode;
use crate::context::{AWAITS_ANSWER, Blocked, Context, PATIENCE, ParameterId, Wait, Waiters};
use crate::curve::{Curve, MAX_POINTS, PROBES, Point, RawRange, insert_point};
use crate::live::{Detail, DeviceParameter, Live, Probes, Reading, Recency, SweepManner, Texts};
use crate::profile::{Calibration, Kind, shows_unit};
use crate::protocol::{ClientError, ErrorCode};
use crate::units::Scale;

/// Enough for the longest list at a small `burst`.
const MAX_ROUNDS: usize = 128;
const MAX_STEPS: usize = 2 * MAX_POINTS;
/// A slow sweep gives way at once for its first `FREE_PAUSES` pauses. After that it takes
/// `STEPS_BETWEEN_PAUSES` steps before each, so that it ends however many other sweeps come.
const FREE_PAUSES: usize = 12;
const STEPS_BETWEEN_PAUSES: usize = 4;
/// The length of a pause. It leaves time for a few quick sweeps, and for a late text to return to
/// that of the value that was put back.
const PAUSE: Duration = Duration::from_millis(1500);

/// Which readings a sweep is to take.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// Enough for a set.
    First,
    /// Between the known readings, for a choice that none of them showed.
    Deeper,
    /// At the ends of a range, which it was not safe to ask a plug-in about.
    Ends,
    /// From scratch and in full, for `calibrate`.
    Anew,
}

impl Depth {
    /// Whether a sweep of this depth has taken the readings that another would.
    pub fn covers(self, other: Self) -> bool {
        match other {
            Self::Ends => self == Self::Ends,
            Self::Deeper => self != Self::First,
            Self::First | Self::Anew => true,
        }
    }
}

/// How a sweep gets its texts.
pub enum Way {
    /// The script can give the texts of these raw values without writing them.
    Asking(RangeInclusive<f32>),
    /// Each raw value must be written. The reading is how the parameter stood before.
    Writing(Reading, Mode, SweepManner),
}

impl Way {
    fn can_read(&self, raw: f32) -> bool {
        match self {
            Self::Asking(askable) => askable.contains(&raw),
            Self::Writing(..) => true,
        }
    }

    /// How the parameter stood, if the sweep moves it.
    fn found(&self) -> Option<Reading> {
        match self {
            Self::Asking(_) => None,
            Self::Writing(found, ..) => Some(*found),
        }
    }

    pub fn manner(&self) -> SweepManner {
        match *self {
            Self::Asking(_) => SweepManner::Silent,
            Self::Writing(.., manner) => manner,
        }
    }
}

enum SweepStage {
    /// Many readings in each turn.
    Rounds,
    /// Waits, at most until this time, for the text to recover from a round.
    StartingSteps(Instant),
    Steps(Box<Stepper>),
    /// Waits until all is put back. The result is `None` if the sweep was given up, and then any
    /// task that still waits starts another.
    Closing(Option<Result<(), ClientError>>),
    /// Waits until all is put back for a pause.
    Pausing,
    /// Everything has been put back, and the sweep is not to go on before this time.
    Paused(Instant),
}

pub struct RunningSweep {
    parameter: DeviceParameter,
    depth: Depth,
    way: Way,
    stage: SweepStage,
    /// The raw values that are still to be read.
    todo: Vec<f32>,
    points: Vec<Point>,
    /// How many points there were when more readings were last planned.
    points_at_last_plan: Option<usize>,
    /// Only three readings are to be taken, from which the curve is guessed.
    is_three_point: bool,
    /// The last round's texts seemed to be paired with the wrong values, so the next must get each
    /// text together with its value.
    must_be_named: bool,
    /// How late the text has been seen to be.
    lag: Duration,
    /// A round has shown that the text may be late, and steps have yet to show by how much.
    is_lag_unknown: bool,
    /// How many rounds and steps have been taken.
    count: usize,
    started: Instant,
    last_progress: Instant,
    /// The tasks that wait for its result, or for its parameter.
    needed_by: Waiters,
    /// How often it has given way, and its `count` when it last did.
    pauses: usize,
    count_at_pause: usize,
    /// What the steps before a pause have learnt about the text.
    paused_steps: Option<Box<Stepper>>,
}

/// Whether a text is the "Off" or "On" that belongs at that end of a switch.
pub fn is_switch_text(range: RawRange, reading: Reading) -> bool {
    let word = if reading.raw == range.max {
        "on"
    } else {
        "off"
    };
    range.is_switch() && reading.text.trim().eq_ignore_ascii_case(word)
}

impl RunningSweep {
    /// `known` is the present profile, which a sweep of `Depth::Deeper` or `Depth::Ends` adds to.
    pub fn new(
        now: Instant,
        parameter: DeviceParameter,
        way: Way,
        known: Option<Arc<Calibration>>,
        depth: Depth,
    ) -> Self {
        let range = parameter.range();
        let is_three_point =
            matches!(way, Way::Writing(_, Mode::ThreePoint, _)) && !range.quantized;
        let known =
            known.filter(|known| matches!(depth, Depth::Deeper | Depth::Ends) && !known.guess);
        let lag = Duration::from_millis(known.as_ref().map_or(0, |known| known.lag_ms.into()));
        let mut takes_steps = !lag.is_zero();
        let (mut todo, mut points) = match known {
            Some(known) if depth == Depth::Ends => {
                (vec![range.min, range.max], known.points.clone())
            }
            Some(known) => (known.curve().unexplored(), known.points.clone()),
            None if is_three_point => (range.three_probes(), Vec::new()),
            None => (range.probes(PROBES), Vec::new()),
        };
        // Throwing a switch may move the parameters around it, so it is done by a step. One of its
        // two texts is known already.
        if let Way::Writing(present, ..) = way
            && is_switch_text(range, present)
        {
            points = vec![Point(present.raw, present.text.as_str().into())];
            takes_steps = true;
            todo.retain(|&probe| probe != present.raw);
        }
        if !points.is_empty() {
            todo.retain(|&raw| way.can_read(raw));
        }
        Self {
            parameter,
            depth,
            stage: if takes_steps && way.found().is_some() {
                SweepStage::StartingSteps(now)
            } else {
                SweepStage::Rounds
            },
            way,
            todo,
            points,
            points_at_last_plan: None,
            is_three_point,
            must_be_named: false,
            lag,
            is_lag_unknown: false,
            count: 0,
            started: now,
            last_progress: now,
            needed_by: Waiters::default(),
            pauses: 0,
            count_at_pause: 0,
            paused_steps: None,
        }
    }

    pub fn parameter(&self) -> &DeviceParameter {
        &self.parameter
    }

    pub fn depth(&self) -> Depth {
        self.depth
    }

    /// When the sweep stopped reading, once it has. Putting things back can take much longer.
    pub fn stopped(&self) -> Instant {
        self.last_progress
    }

    /// The raw value at which a sweep that writes found its parameter, and whether its steps have
    /// begun.
    pub fn found(&self) -> Option<(f32, bool)> {
        let has_begun = !matches!(
            self.stage,
            SweepStage::Rounds | SweepStage::StartingSteps(_)
        );
        Some((self.way.found()?.raw, has_begun))
    }

    pub fn is_stepping(&self) -> bool {
        matches!(self.stage, SweepStage::Steps(_))
    }

    pub fn is_silent(&self) -> bool {
        self.way.found().is_none()
    }

    pub fn has_written(&self) -> bool {
        self.count > 0 && !self.is_silent()
    }

    pub fn started(&self) -> Instant {
        self.started
    }

    pub fn needed_by(&mut self) -> &mut Waiters {
        &mut self.needed_by
    }

    /// When it is to go on, if it is paused.
    pub fn paused_until(&self) -> Option<Instant> {
        match self.stage {
            SweepStage::Paused(until) => Some(until),
            _ => None,
        }
    }

    /// Whether it can give way to a quick sweep now, and still come to an end.
    pub fn can_give_way(&self) -> bool {
        self.pauses < FREE_PAUSES || self.count >= self.count_at_pause + STEPS_BETWEEN_PAUSES
    }

    /// Begins a pause, or stays paused for longer to let more sweeps through.
    pub fn prolong_pause(&mut self, now: Instant) {
        self.pauses += 1;
        self.count_at_pause = self.count;
        self.stage = SweepStage::Paused(now + PAUSE);
    }

    /// Its pause is over, and no other sweep is open.
    pub fn end_pause(&mut self, now: Instant) {
        self.last_progress = now;
    }

    fn begin_pause(&mut self) {
        match std::mem::replace(&mut self.stage, SweepStage::Pausing) {
            SweepStage::Steps(steps) if steps.knows_lag() => self.paused_steps = Some(steps),
            // The text has not changed yet, so these steps may not have waited long enough. They
            // are taken again after the pause.
            SweepStage::Steps(steps) if steps.has_taken_any() => {
                self.todo.extend(self.points.drain(..).map(|point| point.0))
            }
            _ => {}
        }
    }

    /// Opens the sweep again, if the parameter is as the pause left it.
    fn resume(&mut self, cx: &mut Context, live: &mut Live) -> Result<(), Blocked> {
        let id = self.parameter.id();
        let present = live.read(cx, id, Recency::Lately, Detail::Both);
        if present == Err(AWAITS_ANSWER) {
            live.active().expect_sweep(cx, id);
        }
        let present = present?;
        if let Way::Writing(found, ..) = &mut self.way {
            // A switch has changed what its texts mean, so whoever waits starts another sweep.
            if present.is_other_text_of(found) {
                return Err(Blocked::Moved);
            }
            if present.raw != found.raw && self.depth != Depth::Anew {
                return Err(ClientError::taken_over().into());
            }
            *found = present;
        }
        live.open_sweep(cx, &self.parameter, self.way.manner())?;
        self.stage = SweepStage::StartingSteps(cx.now());
        Ok(())
    }

    /// Whether a parameter must be left alone for now. While a switch or a list is being stepped
    /// through, the other parameters of its device may have other indices.
    pub fn disturbs(&self, id: ParameterId) -> bool {
        let may_shift = self.parameter.range().quantized
            && !matches!(self.stage, SweepStage::Rounds | SweepStage::Paused(_));
        id == self.parameter.id() || may_shift && id.node == self.parameter.device.id
    }

    /// Takes the sweep as far as it can go now. Returns true once all is put back, because the
    /// sweep is over or paused. It pauses if it `is_in_the_way` and turns out to be slow.
    pub fn advance(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        journal: &mut JournalFile,
        is_wanted: bool,
        is_in_the_way: bool,
    ) -> bool {
        loop {
            if matches!(self.stage, SweepStage::Closing(_) | SweepStage::Pausing) {
                let is_closed = self.close(cx, live).is_ok();
                if is_closed && matches!(self.stage, SweepStage::Pausing) {
                    self.prolong_pause(cx.now());
                }
                return is_closed;
            }
            let ending = match is_wanted.then(|| self.read_more(cx, live, journal)) {
                Some(Ok(true)) => {
                    self.last_progress = cx.now();
                    continue;
                }
                Some(Ok(false)) => {
                    self.is_lag_unknown = false;
                    Some(Ok(()))
                }
                Some(Err(Blocked::Waiting(wait))) => match self.check_time(cx, live, wait) {
                    Ok(()) if is_in_the_way && self.is_slow() => {
                        self.begin_pause();
                        continue;
                    }
                    Ok(()) => return false,
                    late => Some(late),
                },
                Some(Err(Blocked::Refused(error))) => Some(Err(error)),
                Some(Err(Blocked::Moved)) | None => None,
            };
            self.stage = SweepStage::Closing(ending);
            self.last_progress = cx.now();
        }
    }

    fn is_slow(&self) -> bool {
        !self.is_silent() && !matches!(self.stage, SweepStage::Rounds)
    }

    fn close(&self, cx: &mut Context, live: &mut Live) -> Result<(), Blocked> {
        live.close_sweep(cx)?;
        if let Some(found) = self.way.found() {
            let delay = match self.is_lag_unknown {
                true => LONGEST_LAG.max(2 * self.lag),
                false => 2 * self.lag,
            };
            live.note_restored(cx, found, delay);
        }
        Ok(())
    }

    fn check_time(&mut self, cx: &mut Context, live: &Live, wait: Wait) -> Result<(), ClientError> {
        let now = cx.now();
        self.last_progress = live
            .active_ref()
            .last_progress(now, wait, self.last_progress);
        if now - self.last_progress < PATIENCE {
            cx.retry_at(self.last_progress + PATIENCE);
            return Ok(());
        }
        let is_crowded = self.count == 0
            && live
                .active_ref()
                .last_progress(now, Wait::Turn, self.started)
                == now;
        Err(match is_crowded {
            true => ErrorCode::Busy
                .because("moving controls leave no room in Live's tick for a sweep; try again"),
            false => ClientError::timeout(),
        })
    }

    /// Does the next piece of work. Returns false if there is nothing more to read.
    fn read_more(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        journal: &mut JournalFile,
    ) -> Result<bool, Blocked> {
        if self.todo.is_empty() && !self.plan_more(cx.now()) {
            return Ok(false);
        }
        let most = if matches!(self.stage, SweepStage::Rounds) {
            MAX_ROUNDS
        } else {
            MAX_STEPS
        };
        if self.count >= most {
            let cause = "the sweep did not come to an end; raise `burst`, or use raw or norm";
            return Err(ErrorCode::Busy.because(cause).into());
        }
        let range = self.parameter.range();
        match &mut self.stage {
            SweepStage::Rounds => self.read_round(cx, live)?,
            &mut SweepStage::StartingSteps(until) => {
                let present = live.start_steps(cx)?;
                // The old text, if it came back later, would pass for that of the first step.
                let is_late = |found| present.is_other_text_of(&found);
                if cx.now() < until && self.way.found().is_some_and(is_late) {
                    cx.retry_at(cx.now() + READING_GAP);
                    return Err(AWAITS_ANSWER);
                }
                if let Way::Writing(found, ..) = &mut self.way
                    && found.raw != present.raw
                {
                    *found = present;
                }
                let steps = match self.paused_steps.take() {
                    Some(mut steps) => {
                        steps.resume(cx.now(), present);
                        steps
                    }
                    None => Box::new(Stepper::new(cx.now(), range, present, &mut self.todo)),
                };
                self.stage = SweepStage::Steps(steps);
            }
            SweepStage::Steps(steps) => {
                let Some(step) = steps.advance(cx, live, journal, self.todo[0])? else {
                    return Ok(true);
                };
                if step.doubts_earlier {
                    self.todo.extend(self.points.drain(..).map(|point| point.0));
                }
                self.todo
                    .retain(|&probe| probe != step.probe && !steps.is_text_fixed());
                insert_point(&mut self.points, step.point);
                self.lag = self.lag.max(steps.lag());
                self.count += 1;
            }
            SweepStage::Paused(_) => self.resume(cx, live)?,
            SweepStage::Closing(_) | SweepStage::Pausing => return Ok(false),
        }
        Ok(true)
    }

    fn read_round(&mut self, cx: &mut Context, live: &mut Live) -> Result<(), Blocked> {
        let range = self.parameter.range();
        let probes = Probes {
            raws: &self.todo,
            is_first: self.points.is_empty(),
            must_be_named: self.must_be_named,
        };
        let Texts::Read {
            points,
            rest,
            are_named,
            has_gaps,
        } = live.texts_for(cx, probes)?
        else {
            self.go_step_by_step(cx.now());
            return Ok(());
        };
        self.count += 1;
        // If both ends show the text from before the writes, that text has not followed them.
        let is_as_found = |found: Reading| points.iter().all(|point| *point.1 == *found.text);
        if self.depth == Depth::Ends
            && points.len() > 1
            && self.way.found().is_some_and(is_as_found)
        {
            self.go_step_by_step(cx.now());
            return Ok(());
        }
        // A text that is late looks fixed within one round, and a hand may change it before the next.
        let may_lag = self.parameter.device.kind != Kind::Native && !self.is_silent();
        let is_fixed = points.len() >= 16 && points.iter().all(|point| point.1 == points[0].1);
        if may_lag && is_fixed && self.points.is_empty() {
            self.go_step_by_step(cx.now());
            return Ok(());
        }
        let mut all = self.points.clone();
        for point in points {
            insert_point(&mut all, point);
        }
        // Texts that are paired with their values only by their order may have been mixed up on the
        // way. The round is then done again.
        let is_suspect = |curve: Curve| curve.zigzags() || curve.stutters();
        if !are_named && is_suspect(Curve::new(range, &all, Scale::NONE)) {
            self.must_be_named = true;
            return Ok(());
        }
        self.points = all;
        self.todo = rest;
        // A few missing readings inside a range only widen its gaps.
        let is_range = !range.quantized && !range.may_step() && !self.is_three_point;
        let lacks_end = self
            .todo
            .iter()
            .any(|raw| [range.min, range.max].contains(raw));
        if has_gaps && is_range && !lacks_end && self.todo.len() * 6 <= self.points.len() {
            self.todo.clear();
        }
        Ok(())
    }

    fn go_step_by_step(&mut self, now: Instant) {
        let range = self.parameter.range();
        self.todo = if self.is_three_point {
            range.three_probes()
        } else {
            range.probes(steps::PROBES)
        };
        self.stage = SweepStage::StartingSteps(now + LONGEST_LAG);
        self.is_lag_unknown = true;
        self.points = Vec::new();
    }

    /// With everything read, decides whether that is enough. True if there is more to do.
    fn plan_more(&mut self, now: Instant) -> bool {
        let range = self.parameter.range();
        let has_never_changed =
            self.points.len() > 1 && self.points.iter().all(|point| point.1 == self.points[0].1);
        if has_never_changed && matches!(self.stage, SweepStage::Rounds) && !self.is_silent() {
            self.go_step_by_step(now);
        } else if self.is_three_point
            && Curve::guess(range, &self.points, Scale::NONE).model() != "three-point"
        {
            self.is_three_point = false;
            self.todo = range.probes(PROBES);
        } else if self.depth != Depth::First && !self.is_three_point && !has_never_changed {
            // Where Live snaps to steps, readings between them only find the same steps again.
            if self.points_at_last_plan.replace(self.points.len()) == Some(self.points.len()) {
                return false;
            }
            self.todo = Curve::new(range, &self.points, Scale::NONE).unexplored();
            self.todo.retain(|&raw| self.way.can_read(raw));
            self.todo
                .truncate((MAX_POINTS * 3 / 4).saturating_sub(self.points.len()));
            self.must_be_named = false;
        }
        !self.todo.is_empty()
    }

    /// The new profile or the error, or `None` if the sweep was given up. `known` is the profile to
    /// be replaced, whose declared unit is kept if the texts show none.
    pub fn into_result(
        self,
        known: Option<Arc<Calibration>>,
    ) -> Option<Result<Calibration, ClientError>> {
        let SweepStage::Closing(Some(result)) = self.stage else {
            return None;
        };
        if self.points.is_empty() {
            return Some(Err(result.err().unwrap_or_else(ClientError::timeout)));
        }
        let declared = known
            .filter(|_| !shows_unit(&self.points))
            .map(|known| known.declared_unit().into());
        let mut calibration = Calibration::new(
            self.parameter.index,
            self.parameter.name(),
            self.parameter.range(),
            self.points,
        );
        calibration.unit = declared.unwrap_or_default();
        calibration.lag_ms = self.lag.as_millis() as u32;
        calibration.guess = self.is_three_point;
        Some(result.map(|()| calibration))
    }
}
