//! Spreads a long reply over time, since a client's socket drops what it has no room for.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// A quarter of the small messages that a socket's buffer holds by default on Linux.
const MESSAGES_PER_WINDOW: usize = 64;
pub const WINDOW: Duration = Duration::from_millis(10);
const MAX_BACKLOG_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Pacer {
    /// When the window began, and how many messages it has had.
    window: Option<(Instant, usize)>,
    backlog: VecDeque<Vec<u8>>,
    backlog_bytes: usize,
}

impl Pacer {
    pub fn has_backlog(&self) -> bool {
        !self.backlog.is_empty()
    }

    /// Counts a message, and says whether the present window has room for it.
    fn has_room(&mut self, now: Instant) -> bool {
        let (start, count) = self
            .window
            .filter(|&(start, _)| now - start < WINDOW)
            .unwrap_or((now, 0));
        self.window = Some((start, count + 1));
        count < MESSAGES_PER_WINDOW
    }

    /// Whether a new message may leave at once. It never passes those in the backlog.
    pub fn lets_through(&mut self, now: Instant) -> bool {
        !self.has_backlog() && self.has_room(now)
    }

    /// Adds a message to the backlog. False if there is no room for it.
    pub fn keep(&mut self, message: &[u8]) -> bool {
        let fits = self.backlog_bytes + message.len() <= MAX_BACKLOG_BYTES;
        if fits {
            self.backlog_bytes += message.len();
            self.backlog.push_back(message.to_vec());
        }
        fits
    }

    pub fn next_due(&mut self, now: Instant) -> Option<Vec<u8>> {
        if !self.has_backlog() || !self.has_room(now) {
            return None;
        }
        self.backlog
            .pop_front()
            .inspect(|message| self.backlog_bytes -= message.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_backlog_is_bounded_and_nothing_passes_it() {
        let mut pacer = Pacer::default();
        assert!(pacer.keep(&vec![0; MAX_BACKLOG_BYTES]));
        assert!(!pacer.keep(&[0]));
        assert!(!pacer.lets_through(Instant::now()));
    }
}
