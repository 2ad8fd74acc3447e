//! The sweep that is under way.

use std::time::Instant;

use super::super::layout::Layout;
use super::super::writes::STRAGGLERS;
use super::dragged::Dragged;
use super::guard;
use super::probed::Probed;
use super::round::{Harvest, Plan, Round};
use super::steps::Steps;
use super::undo::{Cause, PutBack, Undo, location_of};
use super::undos::Undos;
use super::witness::MuteWitness;
use crate::context::{AWAITS_ANSWER, AWAITS_TURN, Blocked, Context, ParameterId};
use crate::live::link::Link;
use crate::live::link::cache::FRESH;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::link::route::{Route, Topic};
use crate::live::{DeviceParameter, Probes, Reading, ShownText, Texts};
use crate::osc::Arg;
use crate::profile::Journal;
use crate::protocol::ClientError;

/// Each round interrupts the track, so a network that loses this many is given up on.
const MAX_FAILED_ROUNDS: u8 = 14;

/// The journal says how things stood before.
enum Stage {
    /// Nothing is changed.
    Between,
    Round(RunningRound),
    Steps(Steps, Journal),
}

struct RunningRound {
    round: Round,
    journal: Journal,
    /// The probes that it had no room for.
    rest: Vec<f32>,
    /// A client has written the value or the mute since the bundle left.
    is_overruled: bool,
}

pub struct Sweep {
    parameter: DeviceParameter,
    location: Location,
    mutes: bool,
    stage: Stage,
    failed_rounds: u8,
    round_ended: Option<Instant>,
    dragged: Dragged,
    /// The unmute after the last round, whose answers may come when that is over.
    last_unmute: Option<(MuteWitness, Journal)>,
    /// Why it cannot go on.
    interruption: Option<Blocked>,
}

impl Sweep {
    pub fn new(parameter: DeviceParameter, location: Location, mutes: bool) -> Self {
        Self {
            dragged: Dragged::new(parameter.clone(), location),
            parameter,
            location,
            mutes,
            stage: Stage::Between,
            failed_rounds: 0,
            round_ended: None,
            last_unmute: None,
            interruption: None,
        }
    }

    pub fn id(&self) -> ParameterId {
        self.parameter.id()
    }

    pub fn location(&self) -> Location {
        self.location
    }

    pub fn journal(&self) -> Option<&Journal> {
        match &self.stage {
            Stage::Between => None,
            Stage::Round(RunningRound { journal, .. }) | Stage::Steps(_, journal) => Some(journal),
        }
    }

    pub fn steps(&self) -> Option<(&Steps, &Journal)> {
        match &self.stage {
            Stage::Steps(steps, journal) => Some((steps, journal)),
            _ => None,
        }
    }

    pub fn check_running(&self) -> Result<(), Blocked> {
        self.interruption.clone().map_or(Ok(()), Err)
    }

    /// Where datagrams go astray, late ones from the last round would spoil what follows it.
    pub fn await_stragglers(&mut self, cx: &mut Context, link: &mut Link) -> Result<(), Blocked> {
        if let Some(ended) = self.round_ended
            && link.presence().is_lossy(cx.now())
        {
            let quiet = ended + STRAGGLERS / 2;
            if cx.now() < quiet {
                cx.retry_at(quiet);
                return Err(AWAITS_TURN);
            }
            link.void(Query::Value(self.location));
            link.void(Query::Reading(self.location));
            self.round_ended = None;
        }
        Ok(())
    }

    /// Checks that it may go on, and says how things stand.
    fn prepare(
        &self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        probed: &mut Probed,
    ) -> Result<(Journal, Reading), Blocked> {
        self.check_running()?;
        let (location, reading) = guard::check(cx, link, layout, self.id())?;
        let [track, device, index] = location.ids();
        let range = self.parameter.range();
        let raw = reading.raw.max(range.min).min(range.max);
        let is_lossy = link.presence().is_lossy(cx.now());
        let journal = Journal {
            format: Journal::FORMAT,
            track: (track, layout.last_track_name(track).into()),
            device: (device, self.parameter.device.identity.device.clone()),
            parameter: (index, self.parameter.name().into()),
            original: probed.note_reading(cx.now(), location, raw, is_lossy),
            left: Vec::new(),
            mute: (self.mutes && !link.cache().is_on(Query::Mute(track))).then_some(false),
        };
        Ok((journal, reading))
    }

    /// Sends a round, or has the task wait for a tick with room for one.
    pub fn start_round(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        probed: &mut Probed,
        probes: Probes,
    ) -> Result<(), Blocked> {
        let (mut journal, _) = self.prepare(cx, link, layout, probed)?;
        let probes = Probes {
            must_be_named: probes.must_be_named || self.failed_rounds > 0,
            ..probes
        };
        let Some(Plan { raws, rest, reads }) = Plan::new(
            cx.now(),
            link,
            self.location,
            self.parameter.range(),
            probes,
        ) else {
            link.wait_for_room(cx);
            return Ok(());
        };
        journal.left = raws.iter().copied().chain([journal.original]).collect();
        probed.note_probes(cx.now(), &journal.left);
        let (round, witness) = Round::send(cx, link, &journal, &mut self.dragged, raws, reads);
        self.last_unmute = witness.zip(Some(journal.clone()));
        self.stage = Stage::Round(RunningRound {
            round,
            journal,
            rest,
            is_overruled: false,
        });
        Ok(())
    }

    /// What the round that is under way has read, once it is over.
    pub fn finish_round(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        probed: &Probed,
        undos: &mut Undos,
    ) -> Result<Option<Texts>, Blocked> {
        let running = match std::mem::replace(&mut self.stage, Stage::Between) {
            Stage::Round(running) if running.round.is_over(link.ledger().progress()) => running,
            other => {
                let is_running = matches!(other, Stage::Round(_));
                self.stage = other;
                return if is_running {
                    Err(AWAITS_ANSWER)
                } else {
                    Ok(None)
                };
            }
        };
        let now = cx.now();
        let RunningRound { round, journal, .. } = &running;
        self.round_ended = Some(now);
        self.last_unmute.take_if(|_| round.found().is_some());
        let mut as_found = running.as_found(now, link, probed);
        let kept_its_place = round.last_word().map(|name| name == journal.parameter.1);
        let texts = if kept_its_place == Some(false) {
            link.void_all(cx);
            Texts::NeedSteps
        } else {
            self.harvest(now, link, &running)
        };
        let dragged = self.dragged.take_journals(journal);
        if kept_its_place == Some(true) {
            undos.add_dragged(cx, link, dragged, true);
        }
        if as_found != *journal {
            // A hand changed them after the last check, or something else has moved into this place.
            if as_found.mute == journal.mute && kept_its_place == Some(true) {
                as_found.mute = None;
            }
            let has_other_value = as_found.original != journal.original;
            let mut undo = Undo::new(as_found, Cause::Overwritten(now + FRESH));
            if kept_its_place == Some(false) && has_other_value {
                // Another parameter may have rounded the round's last write beyond recognition.
                undo.put_back(cx, link, self.location, PutBack::VALUE_ONLY);
            }
            undos.add(cx, undo);
        } else if kept_its_place != Some(true) {
            // Only an exception parts the mute from the unmute in its bundle.
            if !round.may_be_cut_short() && !link.presence().raised_within(2 * FRESH, now) {
                as_found.mute = None;
            }
            undos.add(
                cx,
                Undo::new(as_found, Cause::Doubt).after_unmute(round.unmute()),
            );
        }
        self.check_running()?;
        Ok(Some(texts))
    }

    fn harvest(&mut self, now: Instant, link: &mut Link, running: &RunningRound) -> Texts {
        let harvest = running.round.harvest(link.presence().is_lossy(now));
        let Harvest::Points {
            mut points,
            is_complete,
            are_named,
        } = harvest
        else {
            return Texts::NeedSteps;
        };
        let range = self.parameter.range();
        points.retain(|point| (range.min..=range.max).contains(&point.0));
        let mut rest = Vec::new();
        if !is_complete {
            link.presence_mut().note_loss(now);
            self.failed_rounds += 1;
            let is_unread = |probe: &&f32| points.iter().all(|point| point.0 != **probe);
            rest.extend(running.round.probes().iter().filter(is_unread));
        }
        if self.failed_rounds == MAX_FAILED_ROUNDS {
            self.interruption
                .get_or_insert(ClientError::timeout().into());
        }
        rest.extend(&running.rest);
        Texts::Read {
            points,
            rest,
            are_named,
            has_gaps: !is_complete,
        }
    }

    pub fn start_steps(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        probed: &mut Probed,
    ) -> Result<Reading, Blocked> {
        self.await_stragglers(cx, link)?;
        let (journal, reading) = self.prepare(cx, link, layout, probed)?;
        let steps = Steps::new(self.parameter.range().quantized, self.mutes, reading);
        self.stage = Stage::Steps(steps, journal);
        Ok(reading)
    }

    pub fn journal_for(&mut self, raw: f32) -> Option<Journal> {
        let Stage::Steps(_, journal) = &mut self.stage else {
            return None;
        };
        journal.left.drain(..journal.left.len().saturating_sub(2));
        journal.left.push(raw);
        Some(journal.clone())
    }

    pub fn step(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        raw: f32,
    ) -> Result<(), Blocked> {
        self.check_running()?;
        let Stage::Steps(steps, journal) = &mut self.stage else {
            return Err(Blocked::Moved);
        };
        steps.check(cx, link, layout, &self.parameter.device, journal)?;
        steps.step(cx, link, journal, &mut self.dragged, raw)?;
        layout.note_write(link, location_of(journal));
        Ok(())
    }

    pub fn read_step(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        after: u64,
    ) -> Result<Reading, Blocked> {
        self.check_running()?;
        let Stage::Steps(steps, journal) = &mut self.stage else {
            return Err(Blocked::Moved);
        };
        steps.ask(cx, link, journal, after);
        steps.check(cx, link, layout, &self.parameter.device, journal)?;
        steps.read(cx, link, journal, &mut self.dragged, after)
    }

    /// Stops it. What its steps have changed is put back at once, and how that stood is given.
    pub fn interrupt(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        undos: &mut Undos,
        cause: Blocked,
    ) -> Option<(Journal, ShownText)> {
        let is_disabled = *self.interruption.get_or_insert(cause) == ClientError::disabled().into();
        let (steps, journal) = match std::mem::replace(&mut self.stage, Stage::Between) {
            Stage::Steps(steps, journal) => (steps, journal),
            other => {
                self.stage = other;
                return None;
            }
        };
        let before = (journal.clone(), steps.original_text());
        let dragged = self.dragged.take_journals(&journal);
        let is_in_place = steps.is_in_place();
        let undo = steps.end(cx, link, journal, is_disabled);
        undos.add(cx, undo);
        undos.add_dragged(cx, link, dragged, is_in_place);
        Some(before)
    }

    /// The round that is under way, if a reply is about what it writes.
    pub fn round_for(&mut self, reply: &Route, progress: u64) -> Option<&mut Round> {
        let Stage::Round(RunningRound { round, .. }) = &mut self.stage else {
            return None;
        };
        let is_about =
            reply.location() == Some(self.location) || reply.is_mute_of(self.location.track());
        (is_about && !round.is_over(progress)).then_some(round)
    }

    pub fn dragged_mut(&mut self) -> &mut Dragged {
        &mut self.dragged
    }

    pub fn note_answer(&mut self, cx: &mut Context, undos: &mut Undos, seq: u64, answer: Arg) {
        // A round that got as far as its own mute has seen for itself how things stood.
        let has_seen =
            matches!(&self.stage, Stage::Round(running) if running.round.found().is_some());
        if !has_seen
            && let Some((witness, journal)) = &mut self.last_unmute
            && let Some(stray) = witness.note_answer(seq, answer, journal)
        {
            undos.add_stray_mute(cx, stray);
        }
        match (&mut self.stage, answer) {
            (Stage::Round(running), Arg::Str(name)) => running.round.end(seq, name),
            (Stage::Steps(steps, journal), _) => {
                if let Some(stray) = steps.note_answer(seq, answer, journal) {
                    undos.add_stray_mute(cx, stray);
                }
            }
            _ => {}
        }
    }

    pub fn note_done(&mut self, seq: u64) {
        if let Stage::Round(running) = &mut self.stage {
            running.round.note_done(seq);
        }
    }

    /// Has `change` bring the journal in line with somebody's write. It says whether that was
    /// about the journal.
    pub fn overrule(&mut self, change: impl Fn(&mut Journal) -> bool) {
        match &mut self.stage {
            Stage::Between => {}
            Stage::Round(running) => running.is_overruled |= change(&mut running.journal),
            Stage::Steps(_, journal) => {
                change(journal);
            }
        }
    }
}

impl RunningRound {
    /// Its journal, with the value and the mute that its bundle found.
    fn as_found(&self, now: Instant, link: &Link, probed: &Probed) -> Journal {
        let mut journal = self.journal.clone();
        let Some((raw, is_muted)) = self.round.found().filter(|_| !self.is_overruled) else {
            return journal;
        };
        let location = location_of(&journal);
        let is_lossy = link.presence().is_lossy(now);
        let is_late_reply = is_lossy && probed.is_probe(location, raw);
        if !is_late_reply {
            journal.original = raw;
        }
        // If the first answer was lost, a push of the sweep's own mute could pass for it.
        let may_be_own = is_lossy
            && link
                .listeners()
                .may_push(Topic::mute(location.track()).listener());
        journal.mute = journal.mute.map(|_| is_muted && !may_be_own);
        journal
    }
}
