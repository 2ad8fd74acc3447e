//! Reads a parameter's texts the only way that AbletonOSC allows: by writing to it.
//!
//! That is normally one `round` inside a tick, and otherwise a series of `steps`. Either way `undo`
//! confirms that nothing is left changed.

mod current;
mod dragged;
mod guard;
mod round;
mod steps;
mod undo;
mod witness;

use std::time::{Duration, Instant};

use self::current::{Stage, Sweep, Trail, may_push};
use self::dragged::Dragged;
pub use self::guard::ask_ahead;
use self::round::{Harvest, Round};
use self::steps::Steps;
use self::undo::{Cause, Undo, location_of};
use super::cache::FRESH;
use super::layout::Layout;
use super::ledger::Fate;
use super::link::Link;
use super::location::{ANY, Location};
use super::query::Query;
use super::route::{Route, Topic};
use super::writes::STRAGGLERS;
use crate::curve::MAX_POINTS;
use crate::engine::backend::{DeviceParameter, Probes, Reading, ShownText, Texts};
use crate::engine::context::{Context, Waiters};
use crate::engine::ids::ParameterId;
use crate::engine::request::{AWAITS_ANSWER, AWAITS_TURN, Blocked};
use crate::engine::timers::{Chore, Task};
use crate::osc::{self, Arg};
use crate::profile::Journal;
use crate::protocol::ClientError;

/// Each round interrupts the track, so a network that loses this many is given up on.
const MAX_FAILED_ROUNDS: u8 = 14;
const MAX_UNDOS: usize = 2048;
const UNDO: Task = Task::Backend(Chore::Undo);

#[derive(Default)]
pub struct Sweeps {
    current: Option<Sweep>,
    undos: Vec<Undo>,
    trail: Option<Trail>,
    /// How things stood before the last steps, and where in the ledger those ended.
    ended_steps: Option<(Journal, ShownText, u64)>,
    waiters: Waiters,
}

/// Whether a message is about the parameter or the mute that a sweep changes.
fn is_about(journal: &Journal, route: &Route) -> bool {
    route.location() == Some(location_of(journal))
        || journal.mute.is_some() && route.is_mute_of(journal.track.0)
}

impl Sweeps {
    pub fn is_undoing(&self) -> bool {
        !self.undos.is_empty()
    }

    pub fn open(
        &mut self,
        cx: &mut Context,
        layout: &Layout,
        id: ParameterId,
        mutes: bool,
    ) -> Result<(), Blocked> {
        self.await_undos(cx)?;
        let location = layout.location(id).ok_or(Blocked::Moved)?;
        let device = location
            .device()
            .and_then(|device| layout.last_device(location.track(), device));
        let parameter = DeviceParameter {
            device: device.ok_or(Blocked::Moved)?.clone(),
            index: location.index(),
        };
        self.trail
            .take_if(|trail| trail.location != location || cx.now() - trail.at >= FRESH);
        self.current = Some(Sweep {
            dragged: Dragged::new(parameter.clone(), location),
            last_unmute: None,
            parameter,
            location,
            mutes,
            stage: Stage::Between,
            failed_rounds: 0,
            round_ended: None,
            interruption: None,
        });
        Ok(())
    }

    fn await_undos(&mut self, cx: &mut Context) -> Result<(), Blocked> {
        if let Some(trail) = &mut self.trail {
            trail.at = if self.current.is_some() {
                cx.now()
            } else {
                trail.at
            };
        }
        if self.undos.is_empty() {
            return Ok(());
        }
        self.waiters.add(cx);
        Err(AWAITS_TURN)
    }

    /// Where datagrams go astray, late ones from the last round would spoil what follows it.
    fn await_stragglers(&mut self, cx: &mut Context, link: &mut Link) -> Result<(), Blocked> {
        let Some(sweep) = self
            .current
            .as_mut()
            .filter(|_| link.presence().is_lossy(cx.now()))
        else {
            return Ok(());
        };
        match sweep.round_ended.map(|at| at + STRAGGLERS / 2) {
            Some(quiet) if cx.now() < quiet => {
                cx.retry_at(quiet);
                return Err(AWAITS_TURN);
            }
            Some(_) => [Query::Value, Query::Reading]
                .into_iter()
                .for_each(|query| link.void(query(sweep.location))),
            None => {}
        }
        sweep.round_ended = None;
        Ok(())
    }

    fn add_undo(&mut self, cx: &mut Context, undo: Undo) {
        self.undos.push(undo);
        cx.wake(UNDO);
    }

    /// `is_in_place` if the device and its parameters are known to be where they were.
    fn undo_dragged(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        journals: Vec<Journal>,
        is_in_place: bool,
    ) {
        for journal in journals {
            let (location, mut undo) = (location_of(&journal), Undo::new(journal, Cause::Doubt));
            if is_in_place && link.room(cx.now()) >= link.reserved() + 3 {
                undo.put_back(cx, link, location, true, None, false);
            }
            self.add_undo(cx, undo);
        }
    }

    fn note_written(&mut self, now: Instant, raws: &[f32]) {
        if let Some(trail) = &mut self.trail {
            trail.written.extend(raws);
            trail.written.truncate(4 * MAX_POINTS);
            trail.at = now;
        }
    }

    pub fn texts_for(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        probes: Probes,
    ) -> Result<Texts, Blocked> {
        if let Some(texts) = self.finish_round(cx, link)? {
            return Ok(texts);
        }
        self.await_undos(cx)?;
        let sweep = self.current.as_mut().ok_or(Blocked::Moved)?;
        sweep.interruption.clone().map_or(Ok(()), Err)?;
        let (journal, _) = sweep.prepare(cx, link, layout, &mut self.trail)?;
        sweep.start_round(cx, link, journal, probes);
        if let Stage::Round { journal, .. } = &sweep.stage {
            let written = journal.left.clone();
            self.note_written(cx.now(), &written);
        }
        self.waiters.add(cx);
        Err(AWAITS_ANSWER)
    }

    /// What the round that is under way has read, once it is over.
    fn finish_round(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
    ) -> Result<Option<Texts>, Blocked> {
        let Some(sweep) = &mut self.current else {
            return Ok(None);
        };
        let Stage::Round { round, .. } = &sweep.stage else {
            return Ok(None);
        };
        if !round.is_over(link.ledger().progress()) {
            self.waiters.add(cx);
            return Err(AWAITS_ANSWER);
        }
        let Stage::Round {
            round,
            journal,
            mut rest,
            is_overruled,
        } = std::mem::replace(&mut sweep.stage, Stage::Between)
        else {
            return Ok(None);
        };
        let (now, location, range) = (cx.now(), sweep.location, sweep.parameter.range());
        let is_lossy = link.presence().is_lossy(now);
        sweep.round_ended = Some(now);
        sweep.last_unmute.take_if(|_| round.found().is_some());
        let mut as_found = journal.clone();
        if let Some((raw, mute)) = round.found().filter(|_| !is_overruled) {
            let is_late_reply = is_lossy
                && self
                    .trail
                    .as_ref()
                    .is_some_and(|trail| trail.is_straggler(raw));
            let raw = if is_late_reply { journal.original } else { raw };
            // If the first answer was lost, a push of the sweep's own mute could pass for it.
            let may_be_own = is_lossy && may_push(link, Topic::mute(location.track()));
            (as_found.original, as_found.mute) = (raw, journal.mute.map(|_| mute && !may_be_own));
        }
        let kept_its_place = round.last_word().map(|name| name == journal.parameter.1);
        let texts = match round.harvest(is_lossy) {
            _ if kept_its_place == Some(false) => {
                link.void_all(cx);
                Texts::NeedSteps
            }
            Harvest::Lagging => Texts::NeedSteps,
            Harvest::Points {
                mut points,
                is_complete,
                are_named,
            } => {
                points.retain(|point| (range.min..=range.max).contains(&point.0));
                if !is_complete {
                    link.presence_mut().note_loss(now);
                    sweep.failed_rounds += 1;
                    let is_unread = |probe: &&f32| points.iter().all(|point| point.0 != **probe);
                    rest.splice(..0, round.probes().iter().filter(is_unread).copied());
                }
                Texts::Read {
                    points,
                    rest,
                    are_named,
                    has_gaps: !is_complete,
                }
            }
        };
        if sweep.failed_rounds == MAX_FAILED_ROUNDS {
            sweep
                .interruption
                .get_or_insert(ClientError::timeout().into());
        }
        let (interruption, dragged) = (
            sweep.interruption.clone(),
            sweep.dragged.take_journals(&journal),
        );
        if kept_its_place == Some(true) {
            self.undo_dragged(cx, link, dragged, true);
        }
        if as_found != journal {
            // A hand changed them after the last check, or something else has moved into this place.
            self.add_undo(cx, Undo::new(as_found, Cause::Overwritten(now + FRESH)));
        } else if kept_its_place != Some(true) {
            // Only an exception parts the mute from the unmute in its bundle.
            as_found.mute.take_if(|_| {
                !round.may_be_cut_short() && !link.presence().raised_within(2 * FRESH, now)
            });
            self.add_undo(
                cx,
                Undo::new(as_found, Cause::Doubt).after_unmute(round.unmute()),
            );
        }
        interruption.map_or(Ok(Some(texts)), Err)
    }

    pub fn start_steps(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
    ) -> Result<Reading, Blocked> {
        self.await_undos(cx)?;
        self.await_stragglers(cx, link)?;
        let sweep = self.current.as_mut().ok_or(Blocked::Moved)?;
        sweep.interruption.clone().map_or(Ok(()), Err)?;
        let (journal, reading) = sweep.prepare(cx, link, layout, &mut self.trail)?;
        sweep.stage = Stage::Steps(
            Steps::new(sweep.parameter.range().quantized, sweep.mutes, reading),
            journal,
        );
        Ok(reading)
    }

    pub fn journal_for(&mut self, raw: f32) -> Option<Journal> {
        let journal = self.current.as_mut()?.stage.journal_mut()?;
        journal.left.drain(..journal.left.len().saturating_sub(2));
        journal.left.push(raw);
        Some(journal.clone())
    }

    /// The steps and their journal, if it is safe to go on. `reads_after` is for a reading that
    /// will be wanted then.
    fn checked_steps(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        reads_after: Option<u64>,
    ) -> Result<(&mut Steps, &mut Journal, &mut Dragged), Blocked> {
        self.waiters.add(cx);
        let sweep = self.current.as_mut().ok_or(Blocked::Moved)?;
        sweep.interruption.clone().map_or(Ok(()), Err)?;
        let Stage::Steps(steps, journal) = &mut sweep.stage else {
            return Err(Blocked::Moved);
        };
        reads_after
            .into_iter()
            .for_each(|after| steps.ask(cx, link, journal, after));
        steps.check(cx, link, layout, &sweep.parameter.device, journal)?;
        Ok((steps, journal, &mut sweep.dragged))
    }

    pub fn step(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        raw: f32,
    ) -> Result<(), Blocked> {
        let (steps, journal, dragged) = self.checked_steps(cx, link, layout, None)?;
        steps.step(cx, link, journal, dragged, raw)?;
        layout.note_write(link, location_of(journal));
        self.note_written(cx.now(), &[raw]);
        Ok(())
    }

    pub fn read_step(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        after: u64,
    ) -> Result<Reading, Blocked> {
        let (steps, journal, dragged) = self.checked_steps(cx, link, layout, Some(after))?;
        steps.read(cx, link, journal, dragged, after)
    }

    /// Stops a sweep. What it has changed is put back before whatever is sent next.
    pub fn interrupt(&mut self, cx: &mut Context, link: &mut Link, cause: Blocked) {
        let Some(sweep) = &mut self.current else {
            return;
        };
        if sweep.interruption.is_none() {
            self.waiters.wake(cx);
        }
        let is_disabled =
            *sweep.interruption.get_or_insert(cause) == ClientError::disabled().into();
        match std::mem::replace(&mut sweep.stage, Stage::Between) {
            Stage::Steps(steps, journal) => {
                self.ended_steps = Some((journal.clone(), steps.original_text(), link.next_seq()));
                let (dragged, is_in_place) =
                    (sweep.dragged.take_journals(&journal), steps.is_in_place());
                let undo = steps.end(cx, link, journal, is_disabled);
                self.add_undo(cx, undo);
                self.undo_dragged(cx, link, dragged, is_in_place);
            }
            other => sweep.stage = other,
        }
    }

    /// Gives the parameter, its location and its value, once everything is known to be as it was.
    pub fn close(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
    ) -> Result<Option<(ParameterId, Location, f32)>, Blocked> {
        if let Err(waiting @ Blocked::Waiting(_)) = self.finish_round(cx, link) {
            return Err(waiting);
        }
        self.interrupt(cx, link, Blocked::Moved);
        self.await_undos(cx)?;
        self.await_stragglers(cx, link)?;
        let closed = self.current.take().zip(self.trail.as_ref());
        Ok(closed.map(|(sweep, trail)| (sweep.parameter.id(), sweep.location, trail.original)))
    }

    pub fn recover(&mut self, cx: &mut Context, journal: Journal) {
        self.add_undo(cx, Undo::new(journal, Cause::Recovery));
    }

    /// True if an undo is done whose journal is on disk.
    pub fn advance_undos(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
    ) -> bool {
        let done: Vec<_> = self
            .undos
            .extract_if(.., |undo| undo.advance(cx, link, layout))
            .collect();
        if self.undos.is_empty() {
            self.waiters.wake(cx);
        }
        done.iter().any(Undo::is_on_disk)
    }

    /// Another song was loaded, so there may be nothing left to undo.
    pub fn reset(&mut self, cx: &mut Context) {
        self.undos.retain(Undo::is_on_disk);
        let stage = self.current.take().map(|sweep| sweep.stage);
        let mut journals: Vec<_> = self
            .undos
            .drain(..)
            .map(|undo| undo.journal().clone())
            .collect();
        if let Some(Stage::Steps(_, journal)) = stage {
            journals.push(journal);
        }
        journals
            .into_iter()
            .for_each(|journal| self.recover(cx, journal));
        self.waiters.wake(cx);
    }

    /// The parameter that is being swept.
    pub fn parameter(&self) -> Option<ParameterId> {
        self.current.as_ref().map(|sweep| sweep.parameter.id())
    }

    /// The round that is under way, if a reply is about what it writes.
    pub fn round_for(&mut self, reply: &Route, progress: u64) -> Option<&mut Round> {
        let sweep = self.current.as_mut()?;
        let is_about =
            reply.location() == Some(sweep.location) || reply.is_mute_of(sweep.location.track());
        match &mut sweep.stage {
            Stage::Round { round, .. } if is_about && !round.is_over(progress) => Some(round),
            _ => None,
        }
    }

    /// Takes the answer to one of the sweep's own questions.
    pub fn note_answer(&mut self, cx: &mut Context, link: &Link, seq: u64, reply: &Route) {
        self.waiters.wake(cx);
        if let Some(sweep) = &mut self.current {
            sweep.dragged.note_answer(link, seq, reply);
        }
        let is_lossy = link.presence().is_lossy(cx.now());
        let Some(answer) = reply.value() else { return };
        // A late reply from an earlier round must not pass for a hand.
        if is_lossy
            && reply
                .location()
                .zip(answer.number())
                .is_some_and(|(location, raw)| self.is_straggler(location, raw as f32))
        {
            return;
        }
        let mut strays = Vec::from_iter(
            self.undos
                .iter_mut()
                .filter_map(|undo| undo.note_answer(seq, answer)),
        );
        if let Some(sweep) = &mut self.current && let Some((witness, journal)) = &mut sweep.last_unmute
// A round that got as far as its own mute has seen for itself how things stood.
&& !matches!(&sweep.stage, Stage::Round { round, .. } if round.found().is_some())
        {
            strays.extend(witness.note_answer(seq, answer, journal));
        }
        match (self.current.as_mut().map(|sweep| &mut sweep.stage), answer) {
            (Some(Stage::Round { round, .. }), Arg::Str(name)) => round.end(seq, name),
            (Some(Stage::Steps(steps, journal)), answer) => {
                strays.extend(steps.note_answer(seq, answer, journal))
            }
            _ => {}
        }
        for journal in strays
            .into_iter()
            .take(MAX_UNDOS.saturating_sub(self.undos.len()))
        {
            self.add_undo(cx, Undo::new(journal, Cause::Doubt));
        }
    }

    /// Takes a reply that no question was waiting for.
    pub fn note_stray(&mut self, reply: &Route) {
        if let Some(sweep) = &mut self.current {
            sweep.dragged.note_stray(reply);
        }
    }

    /// The index under which a sweep, or its undoing, knows the track of that name.
    pub fn track_called(&self, name: &str) -> Option<i32> {
        let of_round = self
            .current
            .as_ref()
            .and_then(|sweep| sweep.stage.journal());
        let mut journals = self.undos.iter().map(Undo::journal).chain(of_round);
        Some(journals.find(|journal| journal.track.1 == name)?.track.0)
    }

    /// Whether the last sweep wrote this value there.
    fn is_straggler(&self, location: Location, raw: f32) -> bool {
        self.trail
            .as_ref()
            .is_some_and(|trail| trail.location == location && trail.is_straggler(raw))
    }

    /// Live is past one of the sweep's messages, and there will be no answer to it.
    pub fn note_fate(&mut self, cx: &mut Context, seq: u64, fate: Fate) {
        self.waiters.wake(cx);
        if fate != Fate::Done {
            return;
        }
        self.undos.iter_mut().for_each(|undo| undo.note_done(seq));
        if let Some(Stage::Round { round, .. }) =
            self.current.as_mut().map(|sweep| &mut sweep.stage)
        {
            round.note_done(seq);
        }
    }

    fn steps(&self) -> Option<(&Steps, &Journal)> {
        match &self.current.as_ref()?.stage {
            Stage::Steps(steps, journal) => Some((steps, journal)),
            _ => None,
        }
    }

    /// Whether a client's message sets what the steps have changed.
    pub fn is_crossed_by(&self, route: &Route) -> bool {
        self.steps().is_some_and(|(_, journal)| {
            is_about(journal, route) || route.is_mute_of(journal.track.0)
        })
    }

    pub fn holds_mute_of(&self, track: i32) -> bool {
        self.steps()
            .is_some_and(|(_, journal)| journal.track.0 == track)
    }

    /// The answer to a client's question at `seq` as it would be with no sweep, if that differs.
    pub fn without_sweep(&self, reply: &Route, seq: u64) -> Option<Vec<u8>> {
        let running = self
            .steps()
            .filter(|(steps, _)| steps.has_begun())
            .map(|(steps, journal)| (journal, steps.original_text()));
        let ended = self
            .ended_steps
            .as_ref()
            .filter(|(.., end)| seq < *end)
            .map(|(journal, text, _)| (journal, *text));
        let (journal, text) = ended
            .or(running)
            .filter(|(journal, _)| is_about(journal, reply))?;
        let value = match reply.location() {
            None => Arg::Bool(journal.mute?),
            Some(_) if reply.is_text() => Arg::Str(&text),
            Some(_) => Arg::Float(journal.original),
        };
        let mut args: Vec<_> = reply.message.args().collect();
        *args.last_mut()? = value;
        Some(osc::encode(reply.message.address, &args))
    }

    /// The journals of what is changed across ticks.
    fn lasting(&self) -> impl Iterator<Item = &Journal> {
        let steps = self.steps().map(|(_, journal)| journal).into_iter();
        steps.chain(self.undos.iter().map(Undo::journal))
    }

    pub fn has_changed(&self, location: Location) -> bool {
        self.lasting()
            .any(|journal| location_of(journal) == location)
    }

    /// Whether a push is the work of the steps or of their undoing.
    pub fn hides(&self, push: &Route) -> bool {
        self.lasting().any(|journal| is_about(journal, push))
    }

    /// Like `hides`, but only until Live has put things back. Clients are owed every push after that.
    pub fn hides_from_clients(&self, push: &Route, progress: u64) -> bool {
        let undos = self
            .undos
            .iter()
            .filter(|undo| !undo.is_put_back(progress))
            .map(Undo::journal);
        undos
            .chain(self.steps().map(|(_, journal)| journal))
            .any(|journal| is_about(journal, push))
    }

    pub fn swept_until(&self) -> Option<(Location, Instant)> {
        // A step, with the wait for its text, takes less than this.
        let pause = Duration::from_millis(if self.current.is_some() { 2000 } else { 100 });
        self.trail
            .as_ref()
            .map(|trail| (trail.location, trail.at + pause))
    }

    /// Somebody's own write is what to go back to.
    fn overrule(&mut self, mut change: impl FnMut(&mut Journal) -> bool) {
        self.undos
            .iter_mut()
            .for_each(|undo| _ = change(undo.journal_mut()));
        if let Some(sweep) = &mut self.current
            && sweep.stage.journal_mut().is_some_and(change)
            && let Stage::Round { is_overruled, .. } = &mut sweep.stage
        {
            *is_overruled = true;
        }
    }

    pub fn note_write(&mut self, location: Location, raw: f32) {
        if let Some(sweep) = &mut self.current {
            sweep.dragged.note_write(location, raw);
        }
        if let Some(trail) = self
            .trail
            .as_mut()
            .filter(|trail| trail.location == location)
        {
            trail.original = raw;
        }
        self.overrule(|journal| {
            let is_it = location_of(journal) == location;
            journal.original = if is_it { raw } else { journal.original };
            is_it
        });
    }

    pub fn note_mute(&mut self, track: i32, mute: bool) {
        self.overrule(|journal| {
            let is_it = [journal.track.0, ANY].contains(&track);
            journal.mute = if is_it {
                journal.mute.map(|_| mute)
            } else {
                journal.mute
            };
            is_it
        });
    }
}
