//! Counts the proxy's own messages towards the tick in which Live will handle them.

use std::time::{Duration, Instant};

/// Live reads until its socket is empty, so its tick is only over once it has fallen silent.
const SILENCE: Duration = Duration::from_millis(12);
/// By then Live has handled even messages that it does not answer.
const SURELY_HANDLED: Duration = Duration::from_millis(130);

#[derive(Default)]
pub struct Budget {
    spent: usize,
    last_send: Option<Instant>,
    /// When Live last answered with nothing left unanswered, and what was sent since.
    caught_up: Option<(Instant, usize)>,
}

impl Budget {
    pub fn spend(&mut self, now: Instant, messages: usize) {
        self.spent += messages;
        self.last_send = Some(now);
        if let Some((_, since)) = &mut self.caught_up {
            *since += messages;
        }
    }

    /// `unanswered` is how many questions Live has yet to reach.
    pub fn heard_answer(&mut self, now: Instant, unanswered: usize) {
        self.caught_up = Some((now, unanswered));
    }

    /// What the coming tick already holds.
    pub fn spent(&mut self, now: Instant, awaiting_answers: bool) -> usize {
        if let Some((_, since)) = self.caught_up.take_if(|(at, _)| now - *at >= SILENCE) {
            self.spent = self.spent.min(since);
        }
        if !awaiting_answers && self.last_send.is_some_and(|at| now - at >= SURELY_HANDLED) {
            self.spent = 0;
        }
        self.spent
    }
}
