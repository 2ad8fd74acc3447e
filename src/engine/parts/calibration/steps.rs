//! The slow way of sweeping, which writes one value at a time and waits for the text to follow. It
//! is for plug-ins whose text lags, and for switches, which may move the parameters around them.
//!
//! Live is left changed between two steps. So before each step a *journal* goes to the disk, by
//! which the next run can undo the sweep if this one is killed.

use std::time::{Duration, Instant};

use crate::context::{AWAITS_ANSWER, Blocked, Context, Effect, Mark, PATIENCE, Task};
use crate::curve::{Point, RawRange};
use crate::live::{Live, Reading, ShownText};
use crate::profile::Journal;

/// How many raw values a slow sweep reads. That is fewer than usual, since the track may be muted
/// all the while.
pub const PROBES: usize = 21;
/// The pause between two readings. It is long enough for Live's turn to end, so that the next
/// reading comes from another.
pub const READING_GAP: Duration = Duration::from_millis(30);
/// How many milliseconds each of the first steps waits for any change of text. If none of them sees
/// one, the text is taken to be fixed.
const FIRST_WAITS: [u64; 3] = [550, 250, 550];
pub const LONGEST_LAG: Duration = Duration::from_secs(1);
/// If two readings are further apart than this, Live has stalled.
const LONGEST_READING: Duration = Duration::from_millis(400);
/// If the journal has not reached the disk after this time, the step is taken anyway.
const DISK_WAIT: Duration = Duration::from_secs(1);

/// Counts the versions of the journal that have yet to reach the disk.
#[derive(Default)]
pub struct JournalFile {
    unwritten: usize,
}

impl JournalFile {
    pub fn write(&mut self, cx: &mut Context, journal: Option<Journal>) {
        self.unwritten += 1;
        cx.emit(Effect::Journal(journal));
    }

    pub fn note_written(&mut self, cx: &mut Context) {
        self.unwritten = self.unwritten.saturating_sub(1);
        cx.wake(Task::Sweep);
    }
}

#[derive(Clone, Copy)]
enum StepPhase {
    Idle,
    /// The journal that names the next value was sent to the disk at this time.
    Journalling(Instant),
    /// Waits for a reading from after this mark.
    Reading(Mark),
    /// Reads again at this time.
    Pausing(Instant),
}

pub struct SettledStep {
    /// The raw value that was written. Live may have rounded it to the one in `point`.
    pub probe: f32,
    pub point: Point,
    /// The text has changed for the first time, so the steps before may not have waited enough.
    pub doubts_earlier: bool,
}

/// Takes the steps of one sweep, and learns from them how late the text is.
pub struct Stepper {
    range: RawRange,
    phase: StepPhase,
    text: ShownText,
    lag: Duration,
    last_reading: Instant,
    /// When Live was first seen to hold this step's value, and when its text last changed.
    landed: Option<Instant>,
    changed: Option<Instant>,
    /// How many steps have been taken with no change of text. `None` once the text has changed.
    unchanged: Option<usize>,
    /// When Live was first seen to hold the value of the very first step.
    first_landed: Option<Instant>,
    /// The text passes through other values on its way to the final one.
    glides: bool,
    did_last_step_change: bool,
    taken: usize,
}

impl Stepper {
    /// Also sorts `todo`, the raw values to read, into the order in which they are to be taken.
    pub fn new(now: Instant, range: RawRange, present: Reading, todo: &mut [f32]) -> Self {
        // The far end, the near end and the middle go first: one of them shows another text.
        let (far, near) = if range.position(present.raw) < 0.5 {
            (range.max, range.min)
        } else {
            (range.min, range.max)
        };
        let first = [Some(far), Some(near), todo.get(todo.len() / 2).copied()];
        todo.sort_by_key(|&raw| {
            first
                .iter()
                .position(|&early| early == Some(raw))
                .unwrap_or(3)
        });
        Self {
            range,
            phase: StepPhase::Idle,
            text: present.text,
            lag: Duration::ZERO,
            last_reading: now,
            landed: None,
            changed: None,
            unchanged: Some(0),
            first_landed: None,
            glides: false,
            did_last_step_change: false,
            taken: 0,
        }
    }

    /// Whether the text has been seen to change, which has shown how late it is.
    pub fn knows_lag(&self) -> bool {
        self.unchanged.is_none()
    }

    pub fn has_taken_any(&self) -> bool {
        self.taken > 0
    }

    /// Goes on after a pause, from how the parameter stands. The step that was cut short is taken again.
    pub fn resume(&mut self, now: Instant, present: Reading) {
        self.phase = StepPhase::Idle;
        self.text = present.text;
        self.last_reading = now;
        (self.landed, self.changed) = (None, None);
    }

    pub fn lag(&self) -> Duration {
        self.lag
    }

    pub fn is_text_fixed(&self) -> bool {
        self.unchanged == Some(FIRST_WAITS.len())
    }

    /// Gets on with the step to `probe`, and returns its reading once the text has settled.
    pub fn advance(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        journal: &mut JournalFile,
        probe: f32,
    ) -> Result<Option<SettledStep>, Blocked> {
        let now = cx.now();
        let mark = match self.phase {
            StepPhase::Idle => {
                journal.write(cx, live.active().journal_for(probe));
                self.phase = StepPhase::Journalling(now);
                return Ok(None);
            }
            StepPhase::Journalling(since) if journal.unwritten > 0 && now - since < DISK_WAIT => {
                cx.retry_at(since + DISK_WAIT);
                return Err(AWAITS_ANSWER);
            }
            StepPhase::Journalling(_) => {
                let mark = live.mark();
                live.active().step(cx, probe)?;
                mark
            }
            StepPhase::Pausing(until) if now < until => {
                cx.retry_at(until);
                return Err(AWAITS_ANSWER);
            }
            StepPhase::Pausing(_) => live.mark(),
            StepPhase::Reading(mark) => mark,
        };
        self.phase = StepPhase::Reading(mark);
        let reading = live.active().read_step(cx, mark)?;
        self.phase = StepPhase::Pausing(now + READING_GAP);
        Ok(self
            .has_settled(now, reading)
            .then(|| self.finish(probe, reading.raw)))
    }

    /// Takes a reading, and says whether its text can be taken as that of this step's value.
    fn has_settled(&mut self, now: Instant, reading: Reading) -> bool {
        // Time in which Live stood still is no lag of the text.
        let stall =
            (now - std::mem::replace(&mut self.last_reading, now)).saturating_sub(LONGEST_READING);
        for time in [&mut self.landed, &mut self.changed, &mut self.first_landed]
            .into_iter()
            .flatten()
        {
            *time += stall;
        }
        if reading.text != self.text {
            self.glides |= self.changed.is_some();
            self.text = reading.text;
            self.changed = Some(now);
        }
        let landed = *self.landed.get_or_insert(now);
        self.first_landed.get_or_insert(now);
        match (self.unchanged, self.changed) {
            _ if now - landed >= PATIENCE => true,
            (Some(steps), None) => now - landed >= Duration::from_millis(FIRST_WAITS[steps.min(2)]),
            // Some texts are refreshed on a timer, so one change may have come early by luck. The
            // first steps lie far apart, and wait long enough to show the timer's whole period.
            (None, None) if self.taken < FIRST_WAITS.len() => now - landed >= LONGEST_LAG,
            (None, None) => now - landed >= self.lag * 3 / 2 + READING_GAP,
            (Some(0), Some(changed)) if self.range.quantized && changed <= landed => true,
            // The first change says how late the text is, and whether it comes in one go.
            (Some(0), Some(changed)) => now - changed >= 5 * READING_GAP,
            // This may be the first step's text, arriving only now.
            (Some(_), Some(_)) => now - landed >= 3 * LONGEST_LAG / 2,
            (None, Some(changed)) if self.glides => now - changed >= 3 * READING_GAP,
            // A change sooner than the lag may be the one that the step before gave up on.
            (None, Some(_)) => {
                self.did_last_step_change || now - landed + 2 * READING_GAP >= self.lag
            }
        }
    }

    fn finish(&mut self, probe: f32, raw: f32) -> SettledStep {
        let landed = self.landed.take();
        let changed = self.changed.take();
        let doubts_earlier =
            changed.is_some() && self.unchanged.take().is_some_and(|steps| steps > 0);
        if let Some((changed, landed)) = changed.zip(landed) {
            let since_first = self
                .first_landed
                .filter(|_| doubts_earlier)
                .map(|first| (changed - first).min(LONGEST_LAG));
            self.lag = self
                .lag
                .max(changed - landed)
                .max(since_first.unwrap_or_default());
        }
        self.did_last_step_change = changed.is_some();
        self.unchanged = self.unchanged.map(|steps| steps + 1);
        self.phase = StepPhase::Idle;
        self.taken += 1;
        let point = Point(
            raw.max(self.range.min).min(self.range.max),
            self.text.as_str().into(),
        );
        SettledStep {
            probe,
            point,
            doubts_earlier,
        }
    }
}
