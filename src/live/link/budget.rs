//! Counts the proxy's own messages towards the tick in which Live will handle them.

use std::time::{Duration, Instant};

/// Live reads until its socket is empty, so its tick is only over once it has fallen silent.
const SILENCE: Duration = Duration::from_millis(12);
/// The same while Live still has messages to answer, one of which may simply be slow.
const SILENCE_AT_WORK: Duration = Duration::from_millis(40);
/// By then Live has handled even messages that it does not answer.
const SURELY_HANDLED: Duration = Duration::from_millis(130);

#[derive(Default)]
pub struct Budget {
    sent: u64,
    /// How many of those belong to ticks that are over.
    handled: u64,
    last_send: Option<Instant>,
    /// When the tick of Live's last answer is over if no other follows, and how many messages Live
    /// had handled by then.
    tick_end: Option<(Instant, u64)>,
}

impl Budget {
    pub fn sent(&self) -> u64 {
        self.sent
    }

    pub fn spend(&mut self, now: Instant) {
        self.sent += 1;
        self.last_send = Some(now);
    }

    pub fn heard_answer(&mut self, now: Instant, handled: u64, awaits_more: bool) {
        let silence = if awaits_more {
            SILENCE_AT_WORK
        } else {
            SILENCE
        };
        self.tick_end = Some((now + silence, handled));
    }

    /// What the coming tick already holds.
    pub fn spent(&mut self, now: Instant, awaits_answers: bool) -> usize {
        if let Some((_, handled)) = self.tick_end.take_if(|(end, _)| *end <= now) {
            self.handled = self.handled.max(handled);
        }
        if !awaits_answers && self.last_send.is_some_and(|at| now - at >= SURELY_HANDLED) {
            self.handled = self.sent;
        }
        (self.sent - self.handled) as usize
    }

    /// When the tick that is being answered will be over.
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
}
