//! A sweep that writes one probe at a time, and leaves it there until its text has been read.
//!
//! That takes many ticks, in which a hand may move the value, the mute or the track. `StepWriter`
//! owns the last step and the witnesses that went with it. It promises that no step follows another
//! until the names show that the last one hit the right parameter, that a lost step is repeated,
//! and that the sweep gives way to a hand.

use std::time::Instant;

use super::super::layout::Layout;
use super::dragged::Dragged;
use super::preconditions::refuse_recording;
use super::undo::{Cause, PutBack, Undo, add_mute, location_of, stray_write};
use super::whereabouts::relocate;
use super::witness::{MuteWitness, ValueWitness};
use crate::context::{AWAITS_ANSWER, Blocked, Context};
use crate::live::identity::Members;
use crate::live::link::Link;
use crate::live::link::cache::{FRESH, Since};
use crate::live::link::ledger::Owner;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::{Detail, Device, Reading, ShownText};
use crate::osc::Arg;
use crate::profile::Journal;
use crate::protocol::ClientError;

/// A write that does not arrive in so many tries ends the sweep.
const MAX_REWRITES: u8 = 12;
/// About as many messages as a step and its checks take.
const MESSAGES_PER_STEP: usize = 13;

struct LastStep {
    raw: f32,
    /// The mark of the read-back in the step's own datagram. For a quantized parameter, of a
    /// marker.
    read_at: u64,
    /// The value that Live holds after the step, which may be rounded, once that is known.
    held: Option<f32>,
    rewrites: u8,
}

#[derive(Default)]
pub struct StepWriter {
    step: Option<LastStep>,
    mute_witness: MuteWitness,
    /// An earlier try at the mute may have arrived, so a mute that is found may be the sweep's.
    has_muted_before: bool,
    /// When the mute last left.
    muted_at: Option<Instant>,
    /// The last check found something else in the parameter's place.
    has_moved: bool,
    /// When the parameter was last found in its place.
    found_at: Option<Instant>,
    /// A switch or a list can add or remove parameters, and so change its own index. This is true
    /// from such a step until the next check.
    may_have_shifted: bool,
    is_quantized: bool,
    /// The track must stay muted, whether the sweep muted it or found it so.
    needs_silence: bool,
    original_text: ShownText,
    witness: ValueWitness,
    /// A step, and so the mute, is known to have reached Live.
    has_arrived: bool,
    /// A hand has moved the parameter after the last step, so there is no value to restore.
    is_where_a_hand_left_it: bool,
}

impl StepWriter {
    pub fn new(is_quantized: bool, needs_silence: bool, original: Reading) -> Self {
        Self {
            is_quantized,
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

    /// Takes an answer for the witnesses. Gives a journal if they show that another track was
    /// muted.
    pub fn note_answer(&mut self, seq: u64, answer: Arg, journal: &mut Journal) -> Option<Journal> {
        if !self.has_muted_before && self.mute_witness.found_a_hands_mute(seq, answer, journal) {
            journal.mute = None;
        }
        self.witness.note_answer(seq, answer);
        self.mute_witness.note_answer(seq, answer, journal)
    }

    /// Waits for names from after the last step, and confirms that the step hit the right
    /// parameter. Refuses if a hand has moved the value or unmuted the track, or if Live has begun
    /// to record.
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
        // A switch may add or remove parameters, so the parameter is looked up again by its name.
        let there = layout
            .last_device(track, index)
            .filter(|there| is_same_device && (self.is_quantized || there.key == device.key));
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

    /// Writes one probe, and mutes the track with it until a step is known to have arrived.
    pub fn step(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        journal: &Journal,
        dragged: &mut Dragged,
        raw: f32,
    ) -> Result<(), Blocked> {
        if !link.has_room_for(cx, MESSAGES_PER_STEP) {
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
        // There is no witness before a repeated step. Live may hold a rounded copy of the first
        // try, which would be mistaken for a hand's value.
        if self.step.as_ref().is_none_or(|step| step.held.is_some()) {
            self.witness = ValueWitness::ask(cx, link, location);
        }
        dragged.ask_before(cx, link);
        link.add_write(cx, Owner::Sweep, location, raw);
        dragged.ask_after(cx, link);
        // A switch may have changed its own index, so it is read only once `check` has found it
        // again.
        let read_at = if self.is_quantized {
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
        self.step = Some(LastStep {
            raw,
            read_at,
            held: None,
            rewrites,
        });
        self.may_have_shifted = self.is_quantized;
        Ok(())
    }

    /// Asks for a reading ahead of `check`, so that the two share a tick.
    pub fn ask(&self, cx: &mut Context, link: &mut Link, journal: &Journal, after: u64) {
        if let Some(step) = self.step.as_ref().filter(|_| !self.is_quantized) {
            let _ = link.read(
                cx,
                location_of(journal),
                Since::FRESH.after(after.max(step.read_at)),
                Detail::Both,
            );
        }
    }

    /// Reads what the last step has come to. A step that was lost is sent again.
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
        // Another value in the step's own datagram means that Live has rounded. But on a lossy link
        // it may be a late answer, so there the step is repeated before that is believed.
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
            // The step had arrived, so this value is a hand's, unless `check` finds that the track
            // moved.
            self.witness = ValueWitness::of(seq, reading.raw);
            cx.retry_at(cx.now());
            return Err(AWAITS_ANSWER);
        }
        if self.witness.seq() < seq {
            // The value may belong to something that has taken the place. `check` must rule that
            // out before the step is repeated.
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

    /// Gives the undo for the steps. If the parameter was found in its place a moment ago, the
    /// value and the mute are put back at once, and the undo only has to confirm that.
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
        // If the parameter turns out to have moved, a foreign value that the witness saw belongs to
        // whatever the last step hit instead.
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
