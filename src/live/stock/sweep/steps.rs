//! The writes and readings of a sweep that takes one step at a time, with its track muted.

use std::time::Instant;

use super::super::layout::Layout;
use crate::live::link::Link;
use crate::live::link::cache::{FRESH, Since};
use crate::live::link::ledger::Owner;
use crate::live::link::location::Location;
use crate::live::link::query::Query;

use super::dragged::Dragged;
use super::guard::{GUARD_MESSAGES, refuse_recording};
use super::undo::{Cause, PutBack, Undo, add_mute, location_of, stray_write};
use super::whereabouts::relocate;
use super::witness::{MuteWitness, ValueWitness};
use crate::context::{AWAITS_ANSWER, Blocked, Context};
use crate::live::identity::Members;
use crate::live::{Detail, Device, Reading, ShownText};
use crate::osc::Arg;
use crate::profile::Journal;
use crate::protocol::ClientError;

/// A write that does not arrive in so many tries ends the sweep.
const MAX_REWRITES: u8 = 12;

struct Step {
    raw: f32,
    /// Where in the ledger its value is read back, in its own datagram.
    read_at: u64,
    /// What Live holds after it, once that is known.
    held: Option<f32>,
    rewrites: u8,
}

#[derive(Default)]
pub struct Steps {
    step: Option<Step>,
    mute_witness: MuteWitness,
    /// An earlier try at the mute may have arrived, so a mute that is found may be the sweep's.
    has_muted_before: bool,
    /// When the mute last left.
    muted_at: Option<Instant>,
    /// The last check found something else in the parameter's place.
    has_moved: bool,
    /// When it was last found in its place.
    found_at: Option<Instant>,
    /// A switch that was only just thrown may have moved itself.
    may_have_shifted: bool,
    is_switch: bool,
    /// The track is to be silent, by the sweep's mute or by one that it had.
    needs_silence: bool,
    original_text: ShownText,
    witness: ValueWitness,
    /// A step, and so the mute, is known to have reached Live.
    has_arrived: bool,
    /// A hand has moved it after the last step, so there is nothing to restore.
    is_where_a_hand_left_it: bool,
}

impl Steps {
    pub fn new(is_switch: bool, needs_silence: bool, original: Reading) -> Self {
        Self {
            is_switch,
            needs_silence,
            original_text: original.text,
            ..Self::default()
        }
    }

    pub fn has_begun(&self) -> bool {
        self.step.is_some()
    }

    pub fn is_in_place(&self) -> bool {
        !self.has_moved && !self.may_have_shifted
    }

    pub fn original_text(&self) -> ShownText {
        self.original_text
    }

    /// Gives the undoing of a mute that hit another track.
    pub fn note_answer(&mut self, seq: u64, answer: Arg, journal: &mut Journal) -> Option<Journal> {
        if !self.has_muted_before && self.mute_witness.found_a_hands_mute(seq, answer, journal) {
            journal.mute = None;
        }
        self.witness.note_answer(seq, answer);
        self.mute_witness.note_answer(seq, answer, journal)
    }

    /// No step follows another until that is known to have hit the right parameter.
    pub fn check(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        device: &Device,
        journal: &mut Journal,
    ) -> Result<(), Blocked> {
        let since = Since::within(FRESH / 2)
            .after(self.step.as_ref().map_or(0, |step| step.read_at))
            .after(self.witness.seq());
        let track = journal.track.0;
        let index = journal.device.0;
        let may_sweep = refuse_recording(cx, link, track, since);
        let found = layout.parameter_at(cx, link, Location::Parameter(track, index, 0), since);
        self.has_moved = found == Err(Blocked::Moved);
        let is_same_device = found?.node == device.id;
        // A switch may move the parameters around it, and itself.
        let there = layout
            .last_device(track, index)
            .filter(|there| is_same_device && (self.is_switch || there.key == device.key));
        let parameter =
            there.and_then(|there| relocate(Members::named(&there.names), &journal.parameter));
        self.has_moved = parameter.is_none();
        self.may_have_shifted = false;
        journal.parameter.0 = parameter.ok_or(Blocked::Moved)?;
        self.found_at = Some(cx.now());
        if let Some(raw) = self.witness.take_by_hand(journal) {
            journal.original = raw;
            self.is_where_a_hand_left_it = self
                .step
                .as_ref()
                .is_some_and(|step| step.read_at < self.witness.seq());
            return Err(ClientError::taken_over().into());
        }
        may_sweep?;
        if self.needs_silence && self.has_arrived && !link.cache().is_on(Query::Mute(track)) {
            return Err(ClientError::taken_over().into());
        }
        Ok(())
    }

    pub fn step(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        journal: &Journal,
        dragged: &mut Dragged,
        raw: f32,
    ) -> Result<(), Blocked> {
        if !link.has_room_for(cx, GUARD_MESSAGES) {
            return Err(AWAITS_ANSWER);
        }
        let location = location_of(journal);
        let track = location.track();
        link.send(cx);
        if journal.mute.is_some() && !self.has_arrived && !link.cache().is_on(Query::Mute(track)) {
            self.has_muted_before |= self.mute_witness.was_answered();
            self.mute_witness = MuteWitness::ask(cx, link, track, true);
            // This raises before the mute if no such parameter is there any more.
            link.add_question(cx, Owner::Sweep, location.getter(), &location.args(None));
            add_mute(cx, link, track, true);
            self.muted_at = Some(cx.now());
        }
        // Until a step is known to have arrived, a value that Live has rounded could pass for a hand's.
        if self.step.as_ref().is_none_or(|step| step.held.is_some()) {
            self.witness = ValueWitness::ask(cx, link, location);
        }
        dragged.ask_before(cx, link);
        link.add_write(cx, Owner::Sweep, location, raw);
        dragged.ask_after(cx, link);
        // A switch may have moved itself, so it is only read once it has been found again.
        let read_at = if self.is_switch {
            link.add_marker(cx)
        } else {
            link.add_query(cx, Query::Reading(location)) - 1
        };
        link.send(cx);
        let again = self
            .step
            .take()
            .filter(|step| step.raw == raw && step.held.is_none());
        let rewrites = again.map_or(0, |step| step.rewrites + 1);
        self.step = Some(Step {
            raw,
            read_at,
            held: None,
            rewrites,
        });
        self.may_have_shifted = self.is_switch;
        Ok(())
    }

    /// Asks for a reading ahead of `check`, so that the two share a tick.
    pub fn ask(&self, cx: &mut Context, link: &mut Link, journal: &Journal, after: u64) {
        if let Some(step) = self.step.as_ref().filter(|_| !self.is_switch) {
            let _ = link.read(
                cx,
                location_of(journal),
                Since::FRESH.after(after.max(step.read_at)),
                Detail::Both,
            );
        }
    }

    /// What the last step has come to. One that was lost is taken again.
    pub fn read(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        journal: &mut Journal,
        dragged: &mut Dragged,
        after: u64,
    ) -> Result<Reading, Blocked> {
        let step = self.step.as_mut().ok_or(Blocked::Moved)?;
        let since = Since::FRESH.after(after.max(step.read_at));
        let (reading, seq) = link.read(cx, location_of(journal), since, Detail::Both)?;
        let is_earlier = journal.left.contains(&reading.raw) || reading.raw == journal.original;
        let is_doubtful = link.presence().is_lossy(cx.now())
            && (step.rewrites == 0 || is_earlier && step.rewrites < 6);
        let is_rounded = seq == step.read_at && !is_doubtful;
        if reading.raw == step.held.unwrap_or(step.raw) || is_rounded {
            step.held = Some(reading.raw);
            self.has_arrived = true;
            if !journal.left.contains(&reading.raw) {
                journal.left.push(reading.raw);
            }
            return Ok(reading);
        }
        if step.held.is_some() && !is_earlier && !link.presence().is_lossy(cx.now()) {
            // It is a hand's doing, if `check` finds that nothing has moved.
            self.witness = ValueWitness::of(seq, reading.raw);
            cx.retry_at(cx.now());
            return Err(AWAITS_ANSWER);
        }
        if self.witness.seq() < seq {
            // It may be the value of something that has taken the place, which `check` finds out.
            self.witness = ValueWitness::without_value(seq);
            cx.retry_at(cx.now());
            return Err(AWAITS_ANSWER);
        }
        if step.rewrites == MAX_REWRITES {
            return Err(ClientError::timeout().into());
        }
        let raw = step.raw;
        step.held = None;
        self.step(cx, link, journal, dragged, raw)?;
        cx.retry_at(cx.now());
        Err(AWAITS_ANSWER)
    }

    /// Puts back at once what is known to be in place, and gives the check of it.
    pub fn end(
        self,
        cx: &mut Context,
        link: &mut Link,
        mut journal: Journal,
        is_disabled: bool,
    ) -> Undo {
        let Some(step) = self.step else {
            journal.left = Vec::new();
            journal.mute = None;
            return Undo::new(journal, Cause::Steps);
        };
        let location = location_of(&journal);
        let mute = journal.mute;
        let found = self.witness.saw().filter(|raw| !journal.left.contains(raw));
        let stray = found.map(|found| {
            // What has taken the place may have rounded the step.
            let read_back = link.cache().last(Query::Value(location));
            let read_back = read_back.filter(|answer| answer.seq == step.read_at);
            let left = read_back.map(|answer| answer.number() as f32);
            let left = vec![step.raw, left.unwrap_or(step.raw)];
            let mute = match self.has_arrived {
                true => MuteWitness::default(),
                false => self.mute_witness,
            };
            stray_write(&journal, found, left, &mute)
        });
        let mut undo = Undo::new(journal, Cause::Steps).after_mute(self.muted_at);
        if self.has_moved {
            return undo.after_move(stray);
        }
        if self.found_at.is_some_and(|at| cx.now() - at < FRESH) {
            let restores = !is_disabled && !self.may_have_shifted && !self.is_where_a_hand_left_it;
            undo.put_back(
                cx,
                link,
                location,
                PutBack {
                    restores,
                    mute,
                    knows_value: step.held.is_some(),
                },
            );
        }
        undo
    }
}
