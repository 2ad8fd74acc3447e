//! The sweep that is open.
//!
//! `OpenSweep` owns the round or the steps that are under way, with their journal. It promises to
//! check the preconditions before each round and before the first step, and to hand whatever may be
//! left changed to `Undos` when a round or the steps end.

use std::time::Instant;

use super::super::layout::Layout;
use super::super::writes::STRAGGLERS;
use super::dragged::Dragged;
use super::preconditions;
use super::probed::Probed;
use super::round::{ProbeRound, RoundPlan, RoundTexts};
use super::steps::StepWriter;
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

/// Each round interrupts the track's sound, so the sweep gives up after this many with lost
/// replies.
const MAX_FAILED_ROUNDS: u8 = 14;

/// What the sweep is doing. Each journal says how things stood before.
enum SweepActivity {
    /// No round or steps are under way.
    Between,
    Round(RunningRound),
    Steps(StepWriter, Journal),
}

struct RunningRound {
    round: ProbeRound,
    journal: Journal,
    /// The probes that the round had no room for.
    rest: Vec<f32>,
    /// A client has set the value or the mute since the bundle left, so what the bundle found is
    /// out of date.
    is_overruled: bool,
}

pub struct OpenSweep {
    parameter: DeviceParameter,
    location: Location,
    mutes: bool,
    activity: SweepActivity,
    failed_rounds: u8,
    round_ended: Option<Instant>,
    dragged: Dragged,
    /// The witness of the spare unmute after the last round. Its answers may come when the round is
    /// already over.
    last_unmute: Option<(MuteWitness, Journal)>,
    /// Why the sweep cannot go on.
    interruption: Option<Blocked>,
}

impl OpenSweep {
    pub fn new(parameter: DeviceParameter, location: Location, mutes: bool) -> Self {
        Self {
            dragged: Dragged::new(parameter.clone(), location),
            parameter,
            location,
            mutes,
            activity: SweepActivity::Between,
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
        match &self.activity {
            SweepActivity::Between => None,
            SweepActivity::Round(RunningRound { journal, .. })
            | SweepActivity::Steps(_, journal) => Some(journal),
        }
    }

    pub fn steps(&self) -> Option<(&StepWriter, &Journal)> {
        match &self.activity {
            SweepActivity::Steps(steps, journal) => Some((steps, journal)),
            _ => None,
        }
    }

    pub fn check_running(&self) -> Result<(), Blocked> {
        self.interruption.clone().map_or(Ok(()), Err)
    }

    /// On a lossy link, waits until late datagrams of the last round have had time to arrive. They
    /// would spoil the readings and writes that follow.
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

    /// Checks that the sweep may go on, and gives a journal and a reading of how things stand.
    fn prepare(
        &self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        probed: &mut Probed,
    ) -> Result<(Journal, Reading), Blocked> {
        self.check_running()?;
        let (location, reading) = preconditions::check(cx, link, layout, self.id())?;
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
        let Some(RoundPlan { raws, rest, reads }) = RoundPlan::new(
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
        let (round, witness) = ProbeRound::send(cx, link, &journal, &mut self.dragged, raws, reads);
        self.last_unmute = witness.zip(Some(journal.clone()));
        self.activity = SweepActivity::Round(RunningRound {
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
        let running = match std::mem::replace(&mut self.activity, SweepActivity::Between) {
            SweepActivity::Round(running) if running.round.is_over(link.ledger().progress()) => {
                running
            }
            other => {
                let is_running = matches!(other, SweepActivity::Round(_));
                self.activity = other;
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
        let as_found = running.as_found(now, link, probed);
        let kept_its_place = running.kept_its_place();
        let texts = if kept_its_place == Some(false) {
            link.void_all(cx);
            Texts::NeedSteps
        } else {
            self.read_texts(now, link, &running)
        };
        let dragged = self.dragged.take_journals(journal);
        if kept_its_place == Some(true) {
            undos.add_dragged(cx, link, dragged, true);
        }
        running.add_undo(cx, link, undos, as_found, self.location);
        self.check_running()?;
        Ok(Some(texts))
    }

    fn read_texts(&mut self, now: Instant, link: &mut Link, running: &RunningRound) -> Texts {
        let texts = running.round.read_texts(link.presence().is_lossy(now));
        let RoundTexts::Points {
            mut points,
            is_complete,
            are_named,
        } = texts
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
        let steps = StepWriter::new(self.parameter.range().quantized, self.mutes, reading);
        self.activity = SweepActivity::Steps(steps, journal);
        Ok(reading)
    }

    /// Notes that a step to `raw` comes next, and gives the journal to store before it. The two
    /// values before it stay in the journal, since the step may be lost.
    pub fn journal_for(&mut self, raw: f32) -> Option<Journal> {
        let SweepActivity::Steps(_, journal) = &mut self.activity else {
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
        let SweepActivity::Steps(steps, journal) = &mut self.activity else {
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
        let SweepActivity::Steps(steps, journal) = &mut self.activity else {
            return Err(Blocked::Moved);
        };
        steps.ask(cx, link, journal, after);
        steps.check(cx, link, layout, &self.parameter.device, journal)?;
        steps.read(cx, link, journal, &mut self.dragged, after)
    }

    /// Stops the sweep. If it was taking steps, their undoing begins at once, and this gives the
    /// journal and the text from before them.
    pub fn interrupt(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        undos: &mut Undos,
        cause: Blocked,
    ) -> Option<(Journal, ShownText)> {
        let is_disabled = *self.interruption.get_or_insert(cause) == ClientError::disabled().into();
        let (steps, journal) = match std::mem::replace(&mut self.activity, SweepActivity::Between) {
            SweepActivity::Steps(steps, journal) => (steps, journal),
            other => {
                self.activity = other;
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
    pub fn round_for(&mut self, reply: &Route, progress: u64) -> Option<&mut ProbeRound> {
        let SweepActivity::Round(RunningRound { round, .. }) = &mut self.activity else {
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
        // If the round has read the mute itself, `finish_round` puts right whatever was wrong, and
        // the witness is not needed.
        let has_seen = match &self.activity {
            SweepActivity::Round(running) => running.round.found().is_some(),
            _ => false,
        };
        if !has_seen
            && let Some((witness, journal)) = &mut self.last_unmute
            && let Some(stray) = witness.note_answer(seq, answer, journal)
        {
            undos.add_stray_mute(cx, stray);
        }
        match (&mut self.activity, answer) {
            (SweepActivity::Round(running), Arg::Str(name)) => running.round.end(seq, name),
            (SweepActivity::Steps(steps, journal), _) => {
                if let Some(stray) = steps.note_answer(seq, answer, journal) {
                    undos.add_stray_mute(cx, stray);
                }
            }
            _ => {}
        }
    }

    pub fn note_done(&mut self, seq: u64) {
        if let SweepActivity::Round(running) = &mut self.activity {
            running.round.note_done(seq);
        }
    }

    /// Has `change` bring the journal in line with somebody's write. `change` gives whether the
    /// journal was affected.
    pub fn overrule(&mut self, change: impl Fn(&mut Journal) -> bool) {
        match &mut self.activity {
            SweepActivity::Between => {}
            SweepActivity::Round(running) => running.is_overruled |= change(&mut running.journal),
            SweepActivity::Steps(_, journal) => {
                change(journal);
            }
        }
    }
}

impl RunningRound {
    /// Whether the same parameter was at the index when the bundle ended. `None` if the answer that
    /// would tell has not come.
    fn kept_its_place(&self) -> Option<bool> {
        let name = self.round.final_name()?;
        Some(name == self.journal.parameter.1)
    }

    /// Adds an undo, unless the round is known to have left everything as it found it.
    fn add_undo(
        &self,
        cx: &mut Context,
        link: &mut Link,
        undos: &mut Undos,
        mut as_found: Journal,
        location: Location,
    ) {
        let Self { round, journal, .. } = self;
        let now = cx.now();
        let kept_its_place = self.kept_its_place();
        if as_found != *journal {
            // A hand changed the value or the mute after the last check, or something else has
            // moved into this place. Either way, the round has overwritten what was there.
            if as_found.mute == journal.mute && kept_its_place == Some(true) {
                as_found.mute = None;
            }
            let has_other_value = as_found.original != journal.original;
            let mut undo = Undo::new(as_found, Cause::Overwritten(now + FRESH));
            if kept_its_place == Some(false) && has_other_value {
                // Another parameter may have rounded the round's last write beyond recognition.
                undo.put_back(cx, link, location, PutBack::VALUE_ONLY);
            }
            undos.add(cx, undo);
        } else if kept_its_place != Some(true) {
            // The mute and the unmute are in one bundle, so the track can only have been left
            // muted if an exception came between them.
            if !round.may_be_cut_short() && !link.presence().raised_within(2 * FRESH, now) {
                as_found.mute = None;
            }
            undos.add(
                cx,
                Undo::new(as_found, Cause::Doubt).after_unmute(round.unmute()),
            );
        }
    }

    /// The round's journal, with the value and the mute that its bundle found in Live.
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
        // If the answer about the mute was lost, a push of the sweep's own mute could be mistaken
        // for it.
        let may_be_own = is_lossy
            && link
                .listeners()
                .may_push(Topic::mute(location.track()).listener());
        journal.mute = journal.mute.map(|_| is_muted && !may_be_own);
        journal
    }
}
