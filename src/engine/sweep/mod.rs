//! Calibration: moves one parameter through its range, reads its text, and puts it back.
//!
//! One sweep runs at a time. It is normally a single `round` inside one tick; where the text
//! lags, it goes step by step (`slow`). Either way `undo` confirms that nothing is left changed.

mod round;
mod slow;
mod stages;
mod start;
mod undo;
mod wake;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use start::Depth;

use self::round::Round;
use self::slow::Slow;
use self::undo::Undo;
use self::wake::Wake;
use super::live::{ANY, Link, Question, Route, Since, Spot};
use super::set::Device;
use super::trouble::Trouble;
use super::{Effect, Engine};
use crate::curve::{Curve, Point, RawRange};
use crate::osc::Message;
use crate::profile::Journal;
use crate::units::Scale;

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
    rounds: u8,
    failed_rounds: u8,
    started: Instant,
    /// When Live last got it any further.
    hopeful: Instant,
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
        let is_unwanted = self.sweeps.current.as_ref().is_some_and(|sweep| {
            let is_going_on = matches!(sweep.stage, Stage::Preparing | Stage::Slow(_));
            is_going_on && !self.requests.has_any_about(sweep.spot)
        });
        if is_unwanted {
            self.abandon_sweep();
        }
        if let Some(mut sweep) = self.sweeps.current.take() {
            match sweep.stage {
                Stage::Round(_) => self.finish_round(&mut sweep),
                Stage::Slow(_) => self.advance_slow(&mut sweep),
                _ => {}
            }
            if matches!(sweep.stage, Stage::Preparing) && self.sweeps.undos.is_empty() {
                match self.requests.has_any_about(sweep.spot) {
                    true => self.prepare(&mut sweep),
                    false => sweep.stage = Stage::Ended(None),
                }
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
}
