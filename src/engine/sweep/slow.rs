//! A sweep that takes one step at a time and waits for the text to follow: for plug-ins whose
//! text lags, and for switches, which may move the parameters around them.

use std::time::{Duration, Instant};

use super::undo::{Undo, put_back, relocate, spot_of};
use super::{Stage, Sweep, guards, is_recording};
use crate::curve::{Point, insert_point};
use crate::engine::Engine;
use crate::engine::live::{FRESH, Link, NOMINAL_TICK, Question, Since};
use crate::engine::requests::PATIENCE;
use crate::engine::trouble::Trouble;
use crate::profile::Journal;

/// The track is silent meanwhile, so it takes fewer readings.
const PROBES: usize = 21;
/// Long enough for Live's tick to end, so that the next reading comes from another.
const NEXT_TICK: Duration = Duration::from_millis(30);
/// How long each of the first steps waits for any change of text. If none comes, it never does.
const FIRST_WAITS: [u64; 3] = [550, 250, 550];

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
    /// Steps taken before the text first changed, and when the first of them landed.
    unchanged: Option<usize>,
    first_landed: Option<Instant>,
    /// The place in the ledger of the question just before the last mute.
    muted_after: Option<u64>,
    /// The text passes through other values on its way.
    glides: bool,
    last_changed: bool,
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
            first_landed: None,
            muted_after: None,
            glides: false,
            last_changed: false,
        }
    }

    /// The undoing of a mute that hit another track, which had just taken this one's place.
    fn stray_mute(&self, link: &Link, asked: u64) -> Option<Undo> {
        let (index, name) = &self.journal.track;
        let hit = link
            .facts
            .last(Question::TrackName(*index))
            .filter(|fact| fact.changed <= asked)?
            .text();
        let track = (*index, hit.into());
        let journal = Journal {
            track,
            left: Vec::new(),
            mute: Some(false),
            ..self.journal.clone()
        };
        (hit != name && !link.facts.is_on(Question::Mute(*index)))
            .then(|| Undo::new(journal, false))
    }

    fn write(&mut self, link: &mut Link, raw: f32) {
        let track = self.journal.track.0;
        if self.journal.mute.is_some() && !link.facts.is_on(Question::Mute(track)) {
            // Should the tracks have just moved, these answers say whose mute was hit.
            link.add_question(Question::Mute(track));
            self.muted_after = Some(link.add_question(Question::TrackName(track)));
            // Raises before the mute if no such parameter is there any more.
            link.add_question(Question::Value(spot_of(&self.journal)));
            link.add_mute(track, true);
        }
        link.add_write(spot_of(&self.journal), raw);
        link.send();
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
        let Stage::Slow(Slow { journal, step, .. }) =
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
        // A switch that was only just thrown may have moved itself.
        let may_have_shifted = sweep.range.quantized && step.is_some();
        if in_place {
            let restore = (!is_disabled && !may_have_shifted).then_some((spot, journal.original));
            put_back(link, restore, journal.mute.map(|mute| (spot.track(), mute)));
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
        let watched = guards(spot);
        let [parameters, devices, .., track] = watched;
        let written = slow.step.as_ref().map(|step| step.written);
        if let Some(written) = written.filter(|_| !sweep.range.quantized) {
            // Asked for now, so that it shares a tick with the guards.
            self.link.reading(spot, written);
        }
        if let Some(seq) = slow.muted_after {
            if self.link.ledger.progress() < seq && now - sweep.hopeful < PATIENCE {
                return;
            }
            slow.muted_after = None;
            self.sweeps.undos.extend(slow.stray_mute(&self.link, seq));
        }
        // No step follows another until that is known to have hit the right parameter.
        let seq = written.map_or(0, |written| written.seq);
        self.link.need_all(
            &watched,
            Since {
                seq,
                ..Since::within(now, FRESH / 5)
            },
        );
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
        if !self.link.need_all(
            &watched,
            Since {
                seq,
                ..Since::within(now, FRESH / 2)
            },
        ) {
            return;
        }
        if written.is_some() && sweep.range.quantized {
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
        if !is_on_disk || self.link.room() < self.reserved() + 4 {
            return;
        }
        slow.write(&mut self.link, raw);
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
        // Time in which Live stood still is no lag of the text.
        let stall = (now - sweep.hopeful).saturating_sub(4 * NOMINAL_TICK);
        for time in [&mut step.landed, &mut step.changed, &mut slow.first_landed]
            .into_iter()
            .flatten()
        {
            *time += stall;
        }
        (step.poll, sweep.hopeful) = ((None, now + NEXT_TICK), now);
        if text != &*slow.text {
            slow.glides |= step.changed.is_some();
            (slow.text, step.changed) = (text.into(), Some(now));
        }
        // Lost, or rounded by Live: it is the latter if writing again changes nothing.
        let is_stale = slow.journal.left.contains(&raw) || raw == slow.journal.original;
        let tries = if is_stale && self.link.is_wary() {
            6
        } else {
            1
        };
        if raw != step.raw && step.landed.is_none() && step.rewrites < tries {
            (step.rewrites, step.written) = (step.rewrites + 1, self.link.hereafter());
            let raw = step.raw;
            return slow.write(&mut self.link, raw);
        }
        if !slow.journal.left.contains(&raw) && step.landed.is_none() {
            slow.journal.left.push(raw);
        }
        let landed = *step.landed.get_or_insert(now);
        let first_landed = *slow.first_landed.get_or_insert(now);
        let is_settled = match (slow.unchanged, step.changed) {
            (Some(steps), None) => now - landed >= Duration::from_millis(FIRST_WAITS[steps.min(2)]),
            (None, None) => now - landed >= sweep.lag * 3 / 2 + NEXT_TICK,
            (Some(0), Some(changed)) if sweep.range.quantized && changed <= landed => true,
            // The first change says how late the text is, and whether it comes in one go.
            (Some(0), Some(changed)) => now - changed >= 5 * NEXT_TICK,
            // This may be the first step's text, arriving only now.
            (Some(_), Some(_)) => now - landed >= 3 * FRESH / 2,
            (None, Some(changed)) if slow.glides => now - changed >= 3 * NEXT_TICK,
            // A change sooner than the lag may be the one that the step before gave up on.
            (None, Some(_)) => slow.last_changed || now - landed + 2 * NEXT_TICK >= sweep.lag,
        };
        if !is_settled && now - landed < PATIENCE {
            return;
        }
        if let Some(changed) = step.changed {
            let doubts_earlier = slow.unchanged.take().is_some_and(|steps| steps > 0);
            sweep.lag = sweep.lag.max(changed.saturating_duration_since(landed));
            if doubts_earlier {
                sweep.lag = sweep.lag.max((changed - first_landed).min(FRESH));
                sweep
                    .todo
                    .extend(sweep.points.drain(..).map(|point| point.0));
            }
        }
        slow.last_changed = step.changed.is_some();
        slow.unchanged = slow.unchanged.map(|steps| steps + 1);
        let probe = step.raw;
        sweep
            .todo
            .retain(|&other| other != probe && slow.unchanged != Some(FIRST_WAITS.len()));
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
