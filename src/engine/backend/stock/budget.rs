//! Counts the proxy's own messages towards the tick in which Live will handle them.

use std::time::{Duration, Instant};

/// Live reads until its socket is empty, so its tick is only over once it has fallen silent.
const SILENCE: Duration = Duration::from_millis(12);
/// By then Live has handled even messages that it does not answer.
const SURELY_HANDLED: Duration = Duration::from_millis(130);

#[derive(Default)]
pub struct Budget {
    sent: u64,
    /// How many of those belong to ticks that are over.
    handled: u64,
    last_send: Option<Instant>,
    /// When Live last answered, and how many messages it had handled by then.
    last_answer: Option<(Instant, u64)>,
}

impl Budget {
    pub fn sent(&self) -> u64 {
        self.sent
    }

    pub fn spend(&mut self, now: Instant) {
        self.sent += 1;
        self.last_send = Some(now);
    }

    pub fn heard_answer(&mut self, now: Instant, handled: u64) {
        self.last_answer = Some((now, handled));
    }

    /// What the coming tick already holds.
    pub fn spent(&mut self, now: Instant, awaits_answers: bool) -> usize {
        if let Some((_, handled)) = self.last_answer.take_if(|(at, _)| now - *at >= SILENCE) {
            self.handled = self.handled.max(handled);
        }
        if !awaits_answers && self.last_send.is_some_and(|at| now - at >= SURELY_HANDLED) {
            self.handled = self.sent;
        }
        (self.sent - self.handled) as usize
    }

    /// When the tick that is being answered will be over.
    pub fn next_relief(&self) -> Option<Instant> {
        self.last_answer.map(|(at, _)| at + SILENCE)
    }
}
