//! Counts the proxy's own messages towards the tick in which Live will handle them.
//!
//! Live handles all waiting messages in one tick, and too many at once delay everything else.
//! `Budget` owns the count of what has been sent. It promises that a message stays counted until
//! the tick that handled it is over, because Live would take a quick follow-up into that same tick.

use std::time::{Duration, Instant};

/// Live reads until its socket is empty, so a tick counts as over only after this long with no
/// answer.
const SILENCE: Duration = Duration::from_millis(12);
/// The silence that ends a tick while questions are still open. It is longer, because Live may just
/// be busy with a slow message.
const SILENCE_AT_WORK: Duration = Duration::from_millis(40);
/// This long after sending, a tick has passed, so Live has handled even messages that get no
/// answer.
const SURELY_HANDLED: Duration = Duration::from_millis(130);

#[derive(Default)]
pub struct Budget {
    /// How many messages have been counted since the start.
    sent: u64,
    /// How many of the sent messages belong to ticks that are over.
    handled: u64,
    last_send: Option<Instant>,
    /// When the tick of Live's last answer will be over if no other answer follows, and what
    /// `handled` becomes then.
    tick_end: Option<(Instant, u64)>,
}

impl Budget {
    pub fn sent(&self) -> u64 {
        self.sent
    }

    /// Counts one message.
    pub fn spend(&mut self, now: Instant) {
        self.sent += 1;
        self.last_send = Some(now);
    }

    /// Notes an answer. `handled` is what `sent` was when its question left, and `awaits_more` says
    /// whether other questions are still open.
    pub fn heard_answer(&mut self, now: Instant, handled: u64, awaits_more: bool) {
        let silence = if awaits_more {
            SILENCE_AT_WORK
        } else {
            SILENCE
        };
        self.tick_end = Some((now + silence, handled));
    }

    /// How many messages count towards the present or the coming tick.
    pub fn spent(&mut self, now: Instant, awaits_answers: bool) -> usize {
        if let Some((_, handled)) = self.tick_end.take_if(|(end, _)| *end <= now) {
            self.handled = self.handled.max(handled);
        }
        if !awaits_answers && self.last_send.is_some_and(|at| now - at >= SURELY_HANDLED) {
            self.handled = self.sent;
        }
        (self.sent - self.handled) as usize
    }

    /// When the tick that Live is answering will be over, which makes room again.
    pub fn next_relief(&self) -> Option<Instant> {
        self.tick_end.map(|(end, _)| end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_message_is_not_taken_for_the_end_of_the_tick() {
        let mut budget = Budget::default();
        let start = Instant::now();
        let after = |millis| start + Duration::from_millis(millis);
        (0..96).for_each(|_| budget.spend(start));
        budget.heard_answer(after(10), 40, true);
        assert_eq!(budget.spent(after(30), true), 96);
        budget.heard_answer(after(35), 96, false);
        assert_eq!(budget.next_relief(), Some(after(47)));
        assert_eq!(budget.spent(after(47), false), 0);
    }

    #[test]
    fn messages_that_live_has_not_reached_count_towards_the_next_tick() {
        let mut budget = Budget::default();
        let start = Instant::now();
        (0..10).for_each(|_| budget.spend(start));
        budget.heard_answer(start, 6, true);
        assert_eq!(budget.spent(start + SILENCE_AT_WORK, true), 4);
    }

    #[test]
    fn time_alone_frees_the_budget_only_if_no_question_is_open() {
        let mut budget = Budget::default();
        let start = Instant::now();
        budget.spend(start);
        assert_eq!(budget.spent(start + SURELY_HANDLED / 2, false), 1);
        assert_eq!(budget.spent(start + SURELY_HANDLED, true), 1);
        assert_eq!(budget.spent(start + SURELY_HANDLED, false), 0);
    }
}
