//! A sweep that takes one step at a time and waits for the text to follow: for plug-ins whose
//! text lags, and for switches, which may move the parameters around them.

use std::time::{Duration, Instant};

use super::undo::{Undo, relocate, spot_of};
use super::{Stage, Sweep, guards, is_recording};
use crate::curve::{Point, insert_point};
use crate::engine::Engine;
use crate::engine::live::{FRESH, Question, Since};
use crate::engine::requests::PATIENCE;
use crate::engine::trouble::Trouble;
use crate::profile::Journal;

/// The track is silent meanwhile, so it takes fewer readings.
const PROBES: usize = 21;
/// Long enough for Live's tick to end, so that the next reading comes from another.
const NEXT_TICK: Duration = Duration::from_millis(30);
/// How long the first steps wait for any change of text.
const LONGEST_LAG: Duration = Duration::from_millis(900);
/// After this many steps with no change, the text is taken never to change.
const UNCHANGED_STEPS: usize = 3;

struct Step {
    raw: f32,
    /// Answers to questions asked after the write.
    written: Since,
    /// The reading being waited for, and from when it may be asked.
    poll: (Option<Since>, Instant),
    /// When Live was first seen to hold the value, and when its text last changed.
    landed: Option<Instant>,
    changed: Option<Instant>,
    rewrites: u8,
}

pub struct Slow {
    pub journal: Journal,
    /// The last text read.
    text: Box<str>,
    step: Option<Step>,
    /// The next value, once the journal has been told of it, and when that was.
    next: Option<(f32, Instant)>,
    /// Steps taken before the text first changed.
    unchanged: Option<usize>,
    /// The text passes through other values on its way.
    glides: bool,
}

impl Slow {
    pub(super) fn new(journal: Journal, Point(raw, text): Point, sweep: &mut Sweep) -> Self {
        // The far end, the near end and the middle go first: one of them shows another text.
        let (range, middle) = (sweep.range, sweep.todo.get(sweep.todo.len() / 2).copied());
        let ends = if range.position(raw) < 0.5 {
            [range.max, range.min]
        } else {
            [range.min, range.max]
        };
        let first = [Some(ends[0]), Some(ends[1]), middle];
        sweep.todo.sort_by_key(|&raw| {
            first
                .iter()
                .position(|&early| early == Some(raw))
                .unwrap_or(3)
        });
        Self {
            journal,
            text,
            step: None,
            next: None,
            unchanged: Some(0),
            glides: false,
        }
    }
}

impl Sweep {
    pub(super) fn go_step_by_step(&mut self) {
        self.step_by_step = true;
        self.points.clear();
        self.todo = if self.three_point {
            self.range.three_probes()
        } else {
            self.range.probes(PROBES)
        };
    }
}

impl Engine {
    /// With `in_place`, the parameter is known to be where it was, and is put back at once.
    pub(super) fn end_slow(
        &mut self,
        sweep: &mut Sweep,
        result: Option<Result<(), Trouble>>,
        in_place: bool,
    ) {
        let Stage::Slow(Slow { journal, .. }) =
            std::mem::replace(&mut sweep.stage, Stage::Ended(result))
        else {
            return;
        };
        if journal.left.is_empty() {
            return;
        }
        let (spot, link) = (spot_of(&journal), &mut self.link);
        let is_disabled =
            matches!(&sweep.stage, Stage::Ended(Some(Err(trouble))) if trouble.code == "disabled");
        if in_place && !is_disabled {
            link.add_write(spot, journal.original);
            link.send();
        }
        if let Some(mute) = journal.mute.filter(|_| in_place) {
            link.add_mute(spot.track(), mute);
            link.send();
        }
        self.note_switch(sweep.spot);
        self.sweeps.undos.push(Undo::new(journal, true));
    }

    pub(super) fn advance_slow(&mut self, sweep: &mut Sweep) {
        let now = self.link.now;
        let Stage::Slow(slow) = &mut sweep.stage else {
            return;
        };
        let spot = spot_of(&slow.journal);
        let guards = guards(spot);
        let [parameters, devices, record_mode, session_record, _, track] = guards;
        let watched = [parameters, devices, record_mode, session_record, track];
        self.link.need_all(&watched, Since::within(now, FRESH / 5));
        let fact = |question| self.link.facts.last(question);
        let has_moved = fact(track).is_some_and(|fact| fact.text() != slow.journal.track.1)
            || fact(devices).is_some_and(|fact| {
                fact.names.name(slow.journal.device.0 as usize) != slow.journal.device.1
            })
            || self
                .link
                .facts
                .number(Question::TrackCount)
                .is_some_and(|count| count <= spot.track().into())
            || !sweep.range.quantized
                && fact(parameters).is_some_and(|fact| fact.names != sweep.device.names);
        if has_moved {
            return self.end_slow(sweep, None, false);
        }
        if now - sweep.hopeful >= PATIENCE {
            return self.end_slow(sweep, Some(Err(Trouble::timeout())), false);
        }
        if !self.link.need_all(&watched, Since::within(now, FRESH / 2)) {
            return;
        }
        if let Some(step) = slow.step.as_ref().filter(|_| sweep.range.quantized) {
            if !self.link.need(parameters, step.written) {
                return;
            }
            let names = self.link.facts.last(parameters).map(|fact| &fact.names);
            match names.and_then(|names| relocate(names, &slow.journal.parameter)) {
                Some(index) => slow.journal.parameter.0 = index,
                None => return self.end_slow(sweep, None, false),
            }
        }
        if is_recording(&self.link) {
            return self.end_slow(sweep, Some(Err(Trouble::recording())), true);
        }
        self.read_step(sweep);
        if sweep.todo.is_empty() && !self.plan_more(sweep) {
            return self.end_slow(sweep, Some(Ok(())), true);
        }
        self.take_step(sweep);
    }

    /// Writes the next value, once the journal that names it is on disk.
    fn take_step(&mut self, sweep: &mut Sweep) {
        let now = self.link.now;
        let Stage::Slow(slow @ Slow { step: None, .. }) = &mut sweep.stage else {
            return;
        };
        let Some((raw, journalled)) = slow.next else {
            slow.next = Some((sweep.todo[0], now));
            let left = &mut slow.journal.left;
            left.drain(..left.len().saturating_sub(2));
            left.push(sweep.todo[0]);
            let journal = slow.journal.clone();
            return self.write_journal(Some(journal));
        };
        let is_on_disk =
            self.sweeps.journals.0 <= self.sweeps.journals.1 || now - journalled >= FRESH;
        if !is_on_disk || self.link.room() < self.reserved() + 2 {
            return;
        }
        let spot = spot_of(&slow.journal);
        // Muted at every step, in case an earlier one was lost.
        slow.journal
            .mute
            .iter()
            .for_each(|_| self.link.add_mute(spot.track(), true));
        self.link.add_write(spot, raw);
        self.link.send();
        let written = self.link.hereafter();
        slow.next = None;
        slow.step = Some(Step {
            raw,
            written,
            poll: (Some(written), now),
            landed: None,
            changed: None,
            rewrites: 0,
        });
        self.wake_at(now);
    }

    fn read_step(&mut self, sweep: &mut Sweep) {
        let now = self.link.now;
        let Stage::Slow(slow) = &mut sweep.stage else {
            return;
        };
        let Some(step) = slow.step.as_mut().filter(|step| now >= step.poll.1) else {
            return;
        };
        let (spot, since) = (
            spot_of(&slow.journal),
            *step.poll.0.get_or_insert(self.link.hereafter()),
        );
        let Some((raw, text)) = self.link.reading(spot, since) else {
            return;
        };
        (step.poll, sweep.hopeful) = ((None, now + NEXT_TICK), now);
        if text != &*slow.text {
            slow.glides |= step.changed.is_some();
            (slow.text, step.changed) = (text.into(), Some(now));
        }
        // Lost, or rounded by Live: it is the latter if writing again changes nothing.
        let is_stale = slow.journal.left.contains(&raw) || raw == slow.journal.original;
        if raw != step.raw
            && step.landed.is_none()
            && step.rewrites
                < if is_stale && self.link.is_wary() {
                    6
                } else {
                    1
                }
        {
            slow.journal
                .mute
                .iter()
                .for_each(|_| self.link.add_mute(spot.track(), true));
            self.link.add_write(spot, step.raw);
            self.link.send();
            (step.rewrites, step.written) = (step.rewrites + 1, self.link.hereafter());
            return;
        }
        if !slow.journal.left.contains(&raw) && step.landed.is_none() {
            slow.journal.left.push(raw);
        }
        let landed = *step.landed.get_or_insert(now);
        let is_settled = match (slow.unchanged, step.changed) {
            (Some(_), None) => now - landed >= LONGEST_LAG,
            (None, None) => now - landed >= sweep.lag * 3 / 2 + NEXT_TICK,
            (Some(0), Some(changed)) if sweep.range.quantized && changed <= landed => true,
            // The first change says how late the text is, and whether it comes in one go.
            (Some(0), Some(changed)) => now - changed >= 5 * NEXT_TICK,
            (Some(_), Some(changed)) => now - changed >= LONGEST_LAG / 3,
            (None, Some(changed)) if slow.glides => now - changed >= 3 * NEXT_TICK,
            // A change sooner than the lag may belong to the step before.
            (None, Some(_)) => now - landed + 2 * NEXT_TICK >= sweep.lag,
        };
        if !is_settled && now - landed < PATIENCE {
            return;
        }
        if let Some(changed) = step.changed {
            sweep.lag = sweep.lag.max(changed.saturating_duration_since(landed));
        }
        slow.unchanged = slow
            .unchanged
            .filter(|_| step.changed.is_none())
            .map(|steps| steps + 1);
        let probe = step.raw;
        sweep
            .todo
            .retain(|&other| other != probe && slow.unchanged != Some(UNCHANGED_STEPS));
        insert_point(
            &mut sweep.points,
            Point(
                raw.max(sweep.range.min).min(sweep.range.max),
                slow.text.clone(),
            ),
        );
        slow.step = None;
    }
}
