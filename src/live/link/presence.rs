//! Whether Live is there, and how well messages get through.

use std::time::{Duration, Instant};

use super::cache::FRESH;
use crate::context::{Context, Notice, PATIENCE};

/// How long a question may go unanswered before a marker is sent to see if it was lost.
pub const OVERDUE: Duration = Duration::from_millis(160);
/// After this long without an answer, Live is reported gone.
const GONE: Duration = Duration::from_secs(2);
/// How long after a lost or stray reply the proxy takes extra care.
const LOSSY: Duration = Duration::from_secs(10);
/// For so long after an exception, a missing answer is put down to that.
const STALLED: Duration = Duration::from_millis(520);

#[derive(Default)]
pub struct Presence {
    answers: Option<bool>,
    /// It has fallen silent, and the user has yet to be told.
    has_departed: bool,
    /// Since when questions have been open with no answer to any.
    silent_since: Option<Instant>,
    last_heard: Option<Instant>,
    last_asked: Option<Instant>,
    last_played: Option<Instant>,
    last_loss: Option<Instant>,
    last_exception: Option<Instant>,
    /// Live has answered after a silence in which it could have been started anew.
    has_returned: bool,
}

fn is_within(span: Duration, since: Option<Instant>, now: Instant) -> bool {
    since.is_some_and(|since| now - since < span)
}

impl Presence {
    pub fn answers(&self) -> Option<bool> {
        self.answers
    }

    pub fn silence(&self, now: Instant) -> Duration {
        self.silent_since
            .map_or(Duration::ZERO, |since| now - since)
    }

    pub fn heard_within(&self, span: Duration, now: Instant) -> bool {
        is_within(span, self.last_heard, now)
    }

    pub fn is_lossy(&self, now: Instant) -> bool {
        is_within(LOSSY, self.last_loss, now)
    }

    pub fn raised_within(&self, span: Duration, now: Instant) -> bool {
        is_within(span, self.last_exception, now)
    }

    pub fn asked_within(&self, span: Duration, now: Instant) -> bool {
        is_within(span, self.last_asked, now)
    }

    pub fn played_within(&self, span: Duration, now: Instant) -> bool {
        is_within(span, self.last_played, now)
    }

    pub fn note_client(&mut self, now: Instant) {
        self.last_played = Some(now);
    }

    pub fn note_question(&mut self, now: Instant) {
        self.silent_since.get_or_insert(now);
        self.last_asked = Some(now);
    }

    pub fn note_answer(&mut self, now: Instant, awaits_more: bool) {
        self.has_returned |= self.silence(now) >= FRESH;
        self.silent_since = awaits_more.then_some(now);
    }

    pub fn take_return(&mut self) -> bool {
        std::mem::take(&mut self.has_returned)
    }

    pub fn note_packet(&mut self, cx: &mut Context) {
        self.last_heard = Some(cx.now());
        if self.answers.replace(true) != Some(true) {
            cx.notify(Notice::LiveAnswers);
        }
    }

    /// Notes a reply that was lost, doubled or out of order.
    pub fn note_loss(&mut self, now: Instant) {
        if !self.raised_within(STALLED, now) {
            self.last_loss = Some(now);
        }
    }

    pub fn take_departure(&mut self) -> bool {
        std::mem::take(&mut self.has_departed)
    }

    pub fn note_exception(&mut self, now: Instant) {
        self.last_exception = Some(now);
    }

    /// Notices when Live goes, and says whether to send a marker to see if it is there. Nothing
    /// else is repeated to a silent Live, which would find it all waiting when it wakes.
    pub fn watch(&mut self, cx: &mut Context, last_wait: Option<Instant>) -> bool {
        let now = cx.now();
        let silence = self.silence(cx.now());
        let is_played = self.played_within(GONE, now) || cx.monitor().is_watched();
        let is_awaited = is_within(PATIENCE + FRESH, last_wait, now);
        if silence >= GONE
            && !is_within(GONE, self.last_heard, now)
            && self.answers.replace(false) != Some(false)
        {
            self.has_departed = true;
        }
        let interval = match self.silent_since {
            None if is_played => {
                cx.retry_at(now + FRESH / 2);
                return !is_within(GONE, self.last_heard, now);
            }
            Some(_) if silence < FRESH => OVERDUE,
            Some(_) if is_played || is_awaited || self.answers != Some(false) => 3 * OVERDUE,
            _ => return false,
        };
        let due = self
            .last_asked
            .max(self.silent_since)
            .map_or(now, |at| at + interval);
        cx.retry_at(if due <= now { now + interval } else { due });
        due <= now
    }
}
