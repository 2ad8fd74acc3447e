//! Whether AbletonOSC is there, and how well messages get through.
//!
//! `Presence` owns the times of the last question, answer, loss and exception. It promises that a
//! lost answer is followed up soon, that a Live which has gone silent is reported once, and that
//! Live is left in peace while no client plays and nothing is waiting.

use std::time::{Duration, Instant};

use super::cache::FRESH;
use crate::context::{Context, Notice, PATIENCE};

/// How long a question may go unanswered before a marker is sent to see if it was lost.
pub const OVERDUE: Duration = Duration::from_millis(160);
/// After this long without an answer, Live is reported gone.
const GONE: Duration = Duration::from_secs(2);
/// How long after a lost or stray reply the proxy takes extra care.
const LOSSY: Duration = Duration::from_secs(10);
/// An exception ends Live's tick and loses messages. So for this long after one, a missing answer
/// is not taken as a sign of a bad network.
const STALLED: Duration = Duration::from_millis(520);

#[derive(Default)]
pub struct Presence {
    /// `None` until Live has answered or clearly failed to.
    answers: Option<bool>,
    /// Live has fallen silent, and the user has yet to be told.
    has_departed: bool,
    /// Since when questions have been open with no answer to any.
    silent_since: Option<Instant>,
    last_heard: Option<Instant>,
    last_asked: Option<Instant>,
    /// When a client last sent anything.
    last_played: Option<Instant>,
    last_loss: Option<Instant>,
    last_exception: Option<Instant>,
    /// Live has answered after a silence so long that it may have been restarted meanwhile.
    has_returned: bool,
}

fn is_within(span: Duration, since: Option<Instant>, now: Instant) -> bool {
    since.is_some_and(|since| now - since < span)
}

impl Presence {
    pub fn answers(&self) -> Option<bool> {
        self.answers
    }

    /// How long questions have been open with no answer to any. It is zero while none is open.
    pub fn silence(&self, now: Instant) -> Duration {
        self.silent_since
            .map_or(Duration::ZERO, |since| now - since)
    }

    pub fn heard_within(&self, span: Duration, now: Instant) -> bool {
        is_within(span, self.last_heard, now)
    }

    /// Whether a reply has lately been lost, doubled or out of order.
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

    /// Notes an answer. `awaits_more` says whether other questions are still open.
    pub fn note_answer(&mut self, now: Instant, awaits_more: bool) {
        self.has_returned |= self.silence(now) >= FRESH;
        self.silent_since = awaits_more.then_some(now);
    }

    /// Whether Live has come back from a long silence since the last call. Its listeners may then
    /// be gone.
    pub fn take_return(&mut self) -> bool {
        std::mem::take(&mut self.has_returned)
    }

    /// Notes any packet from AbletonOSC, and tells the user if it had not been answering.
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

    /// Whether Live has fallen silent since the last call.
    pub fn take_departure(&mut self) -> bool {
        std::mem::take(&mut self.has_departed)
    }

    pub fn note_exception(&mut self, now: Instant) {
        self.last_exception = Some(now);
    }

    /// Notices when Live has gone, says whether to send a marker to see if it is there, and has the
    /// calling task woken for the next check. `last_wait` is when a task last began to wait for an
    /// answer.
    ///
    /// Only markers are repeated to a silent Live. If it is just frozen, it will find everything
    /// that was sent waiting for it when it wakes.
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
            // No question is open, but somebody would want to know if Live went away.
            None if is_played => {
                cx.retry_at(now + FRESH / 2);
                return !is_within(GONE, self.last_heard, now);
            }
            // An answer is late, and has most likely just been lost.
            Some(_) if silence < FRESH => OVERDUE,
            // Live has been silent for long. Ask less often, and once it is reported gone, only
            // while somebody cares.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::fake::context;

    #[test]
    fn a_marker_is_called_for_when_an_answer_is_overdue() {
        let (mut presence, cx) = (Presence::default(), &mut context());
        presence.note_question(cx.now());
        assert!(!presence.watch(cx, None));
        cx.set_time(cx.now() + OVERDUE);
        assert_eq!(cx.take_due_task(), Some(cx.task()));
        assert!(presence.watch(cx, None));
    }

    #[test]
    fn a_silent_live_is_reported_once_and_asked_again_only_when_a_client_plays() {
        let (mut presence, cx) = (Presence::default(), &mut context());
        presence.note_question(cx.now());
        cx.set_time(cx.now() + GONE);
        assert!(!presence.watch(cx, None));
        assert!(presence.take_departure());
        assert_eq!(presence.answers(), Some(false));

        presence.note_client(cx.now());
        assert!(presence.watch(cx, None));
        assert!(!presence.take_departure());

        presence.note_answer(cx.now(), false);
        assert!(presence.take_return());
    }

    #[test]
    fn a_loss_just_after_an_exception_is_not_blamed_on_the_network() {
        let mut presence = Presence::default();
        let now = Instant::now();
        presence.note_exception(now);
        presence.note_loss(now);
        assert!(!presence.is_lossy(now));
        presence.note_loss(now + STALLED);
        assert!(presence.is_lossy(now + STALLED));
        assert!(!presence.is_lossy(now + STALLED + LOSSY));
    }
}
