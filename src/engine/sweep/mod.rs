//! Calibration: moves one parameter through its range, reads its text, and puts it back.
//!
//! One sweep runs at a time. It is normally a single `round` inside one tick; where the text
//! lags, it goes step by step (`slow`). Either way `undo` confirms that nothing is left changed.

mod round;
mod slow;
mod start;
mod undo;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use start::Depth;

use self::round::Round;
use self::slow::Slow;
use self::undo::Undo;
use super::live::{ANY, FRESH, Link, Question, Route, Since, Spot};
use super::set::Device;
use super::trouble::Trouble;
use super::{Effect, Engine, Notice};
use crate::curve::{Curve, MAX_POINTS, Point, RawRange};
use crate::osc::Message;
use crate::profile::{Calibration, Journal, shows_unit};
use crate::units::Scale;

/// Each round interrupts the track, so a network that loses this many is given up on.
const MAX_FAILED_ROUNDS: u8 = 14;

enum Stage {
    Preparing,
    Round(Round),
    Slow(Slow),
    /// Waits for the undo, then reports.
    Ended(Option<Result<(), Trouble>>),
}

struct Sweep {
    spot: Spot,
    device: Arc<Device>,
    range: RawRange,
    stage: Stage,
    /// Raw values still to read, and what has been read.
    todo: Vec<f32>,
    points: Vec<Point>,
    /// Goes on until no choice can be hiding.
    thorough: bool,
    three_point: bool,
    /// Has Live name the raw value with each text, since replies may be lost or out of order.
    careful: bool,
    step_by_step: bool,
    lag: Duration,
    failed_rounds: u8,
    started: Instant,
    /// When Live last got it any further.
    hopeful: Instant,
}

/// What the last sweep wrote. Replies about it may still be on their way.
pub struct Wake {
    pub spot: Spot,
    /// When the sweep was last at work.
    pub at: Instant,
    original: f32,
    written: Vec<f32>,
}

#[derive(Default)]
pub struct Sweeps {
    current: Option<Sweep>,
    undos: Vec<Undo>,
    journals: (u64, u64),
    pub last_was_prompt: bool,
    pub wake: Option<Wake>,
}

/// What must hold, and be known from the last tick, before anything is swept.
fn guards(spot: Spot) -> [Question; 6] {
    let (track, device) = spot.device().unwrap_or_default();
    [
        Question::ParameterNames(track, device),
        Question::DeviceNames(track),
        Question::RecordMode,
        Question::SessionRecord,
        Question::Mute(track),
        Question::TrackName(track),
    ]
}

fn last_tick(link: &Link) -> Since {
    // When replies get lost, they never all come in the same tick.
    Since::within(
        link.now,
        Duration::from_millis(if link.is_wary() { 500 } else { 190 }),
    )
}

fn is_recording(link: &Link) -> bool {
    link.facts.is_on(Question::RecordMode) || link.facts.is_on(Question::SessionRecord)
}

impl Sweep {
    /// How things stand before the sweep, from the answers to the guards.
    fn journal(&self, link: &Link, original: f32, mutes: bool) -> Journal {
        let (track, device) = self.spot.device().unwrap_or_default();
        let track_name = link
            .facts
            .last(Question::TrackName(track))
            .map_or("", |fact| fact.text());
        Journal {
            format: Journal::FORMAT,
            track: (track, track_name.into()),
            device: (device, self.device.identity.device.clone()),
            parameter: (
                self.spot.index() as i32,
                self.device.names.name(self.spot.index()).into(),
            ),
            original,
            left: Vec::new(),
            mute: (mutes && !link.facts.is_on(Question::Mute(track))).then_some(false),
        }
    }

    fn journal_mut(&mut self) -> Option<&mut Journal> {
        match &mut self.stage {
            Stage::Round(round) => Some(&mut round.journal),
            Stage::Slow(slow) => Some(&mut slow.journal),
            _ => None,
        }
    }

    fn curve(&self) -> Curve {
        Curve::new(self.range, &self.points, Scale::NONE)
    }
}

impl Sweeps {
    pub fn is_idle(&self) -> bool {
        self.current.is_none() && self.undos.is_empty()
    }

    /// Whether a value may be a late reply from the last sweep, rather than how things stand.
    fn is_straggler(&self, spot: Spot, raw: f32) -> bool {
        let is_in =
            |wake: &Wake| wake.spot == spot && raw != wake.original && wake.written.contains(&raw);
        self.wake.as_ref().is_some_and(is_in)
    }

    /// The value to go back to, given the one just read.
    fn true_original(&mut self, sweep: &Sweep, read: f32, now: Instant) -> f32 {
        self.wake
            .take_if(|wake| wake.spot != sweep.spot || now - wake.at >= FRESH);
        let is_straggler = self.is_straggler(sweep.spot, read);
        let read = read.max(sweep.range.min).min(sweep.range.max);
        let wake = self.wake.get_or_insert(Wake {
            spot: sweep.spot,
            at: now,
            original: read,
            written: Vec::new(),
        });
        wake.original = if is_straggler { wake.original } else { read };
        let new: Vec<f32> = sweep
            .todo
            .iter()
            .copied()
            .filter(|raw| !wake.written.contains(raw))
            .collect();
        wake.written.extend(new);
        wake.written.truncate(2 * MAX_POINTS);
        wake.original
    }

    /// The spot was set on purpose, so any value may be the true one.
    pub fn note_write(&mut self, spot: Spot, raw: f32) {
        if let Some(wake) = self.wake.as_mut().filter(|wake| wake.spot == spot) {
            wake.original = raw;
        }
    }

    /// Whether requests about a spot must wait.
    pub fn holds(&self, spot: Spot) -> bool {
        // While a switch is thrown, the other parameters of its device may be elsewhere.
        let sweeping = |sweep: &Sweep| {
            sweep.spot == spot
                || sweep.step_by_step
                    && sweep.range.quantized
                    && sweep.spot.device() == spot.device()
        };
        self.current.as_ref().is_some_and(sweeping)
            || self.undos.iter().any(|undo| undo.spot() == spot)
    }

    /// Where in the ledger the round starts that a reply may belong to.
    pub fn capture_start(&self, route: &Route, progress: u64) -> Option<u64> {
        let Sweep {
            spot,
            stage: Stage::Round(round),
            ..
        } = self.current.as_ref()?
        else {
            return None;
        };
        let concerns = route.spot() == Some(*spot) || route.is_mute_of(spot.track());
        (concerns && !round.is_over(progress)).then_some(round.start)
    }

    pub fn capture(&mut self, route: &Route, reply: &Message) {
        if let Some(Sweep {
            stage: Stage::Round(round),
            ..
        }) = &mut self.current
        {
            round.capture(route, reply);
        }
    }

    pub fn end_round(&mut self, reply: &Message) {
        if let Some(Sweep {
            stage: Stage::Round(round),
            ..
        }) = &mut self.current
        {
            round.end(reply);
        }
    }

    /// Whether a push is the work of a slow sweep or of its undoing.
    pub fn hides(&self, route: &Route) -> bool {
        let slow = self.current.iter().filter_map(|sweep| match &sweep.stage {
            Stage::Slow(slow) => Some(&slow.journal),
            _ => None,
        });
        slow.chain(self.undos.iter().map(|undo| &undo.journal))
            .any(|journal| {
                route.spot() == Some(undo::spot_of(journal))
                    || journal.mute.is_some() && route.is_mute_of(journal.track.0)
            })
    }

    fn journals_mut(&mut self) -> impl Iterator<Item = &mut Journal> {
        let current = self.current.as_mut().and_then(Sweep::journal_mut);
        current
            .into_iter()
            .chain(self.undos.iter_mut().map(|undo| &mut undo.journal))
    }

    /// A client's own write is what to go back to.
    pub fn note_raw_set(&mut self, spot: Spot, raw: Option<f64>) {
        let Some(raw) = raw.map(|raw| raw as f32).filter(|raw| raw.is_finite()) else {
            return;
        };
        let range = self.current.as_ref().map(|sweep| sweep.range);
        if range.is_none_or(|range| (range.min..=range.max).contains(&raw)) {
            self.journals_mut()
                .filter(|j| undo::spot_of(j) == spot)
                .for_each(|journal| journal.original = raw);
            self.overrule_round();
            self.note_write(spot, raw);
        }
    }

    pub fn note_mute(&mut self, track: i32, mute: bool) {
        let on_track = |journal: &&mut Journal| track == ANY || journal.track.0 == track;
        self.journals_mut()
            .filter(on_track)
            .for_each(|journal| journal.mute = Some(mute));
        self.overrule_round();
    }

    fn overrule_round(&mut self) {
        if let Some(Sweep {
            stage: Stage::Round(round),
            ..
        }) = &mut self.current
        {
            round.overruled = true;
        }
    }

    /// Another set was loaded, so there may be nothing left to undo.
    pub fn set_replaced(&mut self) {
        if let Some(Sweep {
            stage: Stage::Slow(slow),
            ..
        }) = self.current.take()
        {
            self.undos.push(Undo::new(slow.journal, true));
        }
        self.undos.iter_mut().for_each(|undo| undo.cautious = true);
    }
}

impl Engine {
    /// Takes the journal of a sweep that was killed, and undoes it.
    pub fn recover(&mut self, journal: Journal) {
        let mut undo = Undo::new(journal, true);
        undo.cautious = true;
        self.sweeps.undos.push(undo);
    }

    pub fn journal_written(&mut self, now: Instant) {
        self.sweeps.journals.1 += 1;
        self.wake_at(now);
    }

    fn write_journal(&mut self, journal: Option<Journal>) {
        self.sweeps.journals.0 += 1;
        self.emit(Effect::Journal(journal));
    }

    /// Stops a sweep that has the set changed, and puts it back before whatever is sent next.
    pub(super) fn abandon_sweep(&mut self) {
        let Some(mut sweep) = self.sweeps.current.take() else {
            return;
        };
        match sweep.stage {
            Stage::Slow(_) => self.end_slow(&mut sweep, None, true),
            Stage::Preparing => sweep.stage = Stage::Ended(None),
            _ => {}
        }
        self.sweeps.current = Some(sweep);
        self.wake_at(self.link.now);
    }

    pub(super) fn sweep_found_disabled(&mut self, spot: Spot) {
        let Some(mut sweep) = self.sweeps.current.take_if(|sweep| sweep.spot == spot) else {
            return;
        };
        let refused = Some(Err(Trouble::disabled()));
        match &sweep.stage {
            Stage::Slow(_) => self.end_slow(&mut sweep, refused, true),
            Stage::Round(round) => {
                self.sweeps
                    .undos
                    .push(Undo::new(round.journal.clone(), false));
                sweep.stage = Stage::Ended(refused);
            }
            _ => {}
        }
        self.sweeps.current = Some(sweep);
    }

    pub(super) fn advance_sweeps(&mut self) {
        if let Some(mut sweep) = self.sweeps.current.take() {
            match sweep.stage {
                Stage::Round(_) => self.finish_round(&mut sweep),
                Stage::Slow(_) => self.advance_slow(&mut sweep),
                _ => {}
            }
            if matches!(sweep.stage, Stage::Preparing) && self.sweeps.undos.is_empty() {
                self.prepare(&mut sweep);
            }
            if let Some(wake) = self
                .sweeps
                .wake
                .as_mut()
                .filter(|wake| wake.spot == sweep.spot)
            {
                wake.at = self.link.now;
            }
            self.sweeps.current = Some(sweep);
        }
        self.advance_undos();
        let is_over = |sweep: &mut Sweep| {
            matches!(sweep.stage, Stage::Ended(_)) && self.sweeps.undos.is_empty()
        };
        if let Some(sweep) = self.sweeps.current.take_if(is_over) {
            self.report(sweep);
        }
    }

    /// Checks that the parameter may be swept, and starts the next round or the slow sweep.
    fn prepare(&mut self, sweep: &mut Sweep) {
        let now = self.link.now;
        if sweep.todo.is_empty() && !self.plan_more(sweep) {
            sweep.stage = Stage::Ended(Some(Ok(())));
            return;
        }
        if self.closing
            || sweep.failed_rounds == MAX_FAILED_ROUNDS
            || now - sweep.hopeful >= super::requests::PATIENCE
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
    fn plan_more(&mut self, sweep: &mut Sweep) -> bool {
        let first_text = sweep.points.first().map(|point| &point.1);
        let never_changed =
            sweep.points.len() > 1 && sweep.points.iter().all(|p| Some(&p.1) == first_text);
        if never_changed && !sweep.step_by_step {
            sweep.go_step_by_step();
        } else if sweep.three_point
            && Curve::guess(sweep.range, &sweep.points, Scale::NONE).model() != "three-point"
        {
            sweep.three_point = false;
            sweep.todo = sweep.range.probes(crate::curve::PROBES);
        } else if sweep.thorough && !sweep.three_point && !never_changed {
            sweep.todo = sweep.curve().unexplored();
            sweep
                .todo
                .truncate((MAX_POINTS * 3 / 4).saturating_sub(sweep.points.len()));
            sweep.careful = false;
        }
        !sweep.todo.is_empty()
    }

    fn report(&mut self, sweep: Sweep) {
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
