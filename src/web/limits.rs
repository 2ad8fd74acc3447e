//! What one browser or program may ask of the web server. `docs/limits.md` states the same.

use std::time::Duration;

use tokio::time::Instant;

/// On each port, for this computer and again for all others together. A browser opens six.
pub const MAX_CONNECTIONS: usize = 48;
/// So that no other device can take them all.
pub const MAX_CONNECTIONS_PER_HOST: usize = 16;
/// On each port.
pub const MAX_SOCKETS: usize = 24;
/// How many can read the OSCQuery tree of the whole set at one time.
pub const MAX_TREE_READERS: usize = 8;
/// How many bytes of the OSCQuery tree are kept for the next browser. That is about 150,000 methods.
pub const MAX_KEPT_TREE: usize = 32 << 20;
/// The values in a kept tree are not watched, so it is served only for this long after it was read.
pub const KEPT_TREE_LIFE: Duration = Duration::from_secs(3600);
/// Browsers send along the cookies of everything else that runs on the same host.
pub const MAX_HEAD: usize = 16 * 1024;
pub const MAX_HEADERS: usize = 64;
pub const MAX_BODY: usize = 8 * 1024;
pub const MAX_FRAME: usize = 16 * 1024;
/// For a request to arrive, and for the other side to take what it is sent.
pub const PATIENCE: Duration = Duration::from_secs(5);
/// From one host to one port. A page is about 25 requests.
pub const REQUESTS_PER_SECOND: u32 = 200;
/// On one WebSocket. Ten fingers make 600.
pub const MESSAGES_PER_SECOND: u32 = 1000;

/// Lets so many things happen in a second, all at once or spread out.
pub struct Rate {
    each: Duration,
    /// When all that has been counted will have been paid for.
    paid_at: Instant,
}

impl Rate {
    const CREDIT: Duration = Duration::from_secs(1);

    pub fn per_second(now: Instant, count: u32) -> Self {
        Self {
            each: Self::CREDIT / count,
            paid_at: now,
        }
    }

    pub fn count(&mut self, now: Instant, things: u32) {
        self.paid_at = self.paid_at.max(now) + self.each * things;
    }

    /// How long the next thing has to wait.
    pub fn delay(&self, now: Instant) -> Duration {
        (self.paid_at + self.each).saturating_duration_since(now + Self::CREDIT)
    }

    pub fn is_rested(&self, now: Instant) -> bool {
        self.paid_at <= now
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_of_credit_is_used_at_once_and_then_comes_back_evenly() {
        let now = Instant::now();
        let mut rate = Rate::per_second(now, 100);
        rate.count(now, 99);
        assert_eq!(rate.delay(now), Duration::ZERO);
        rate.count(now, 3);
        assert_eq!(rate.delay(now), Duration::from_millis(30));
        assert_eq!(rate.delay(now + Duration::from_millis(30)), Duration::ZERO);
    }
}
