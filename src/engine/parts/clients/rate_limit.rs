//! Thins out the errors and warnings of a control that keeps moving.

use std::time::{Duration, Instant};

use crate::context::Table;

/// A problem that arises again sooner than this comes from a moving control.
const REPEAT: Duration = Duration::from_millis(250);
/// How often a control that keeps moving is reminded of its problem.
const REMINDER: Duration = Duration::from_secs(5);
const MAX_PER_SECOND: u32 = 200;
const MAX_REMEMBERED: usize = 1024;

#[derive(Default)]
pub struct RateLimit {
    /// When each kind of problem last arose, and when it was last told.
    seen: Table<u64, (Instant, Instant)>,
    /// When the present second began, and how many problems of all clients it has had.
    second: Option<(Instant, u32)>,
}

impl RateLimit {
    /// Notes that the problem with this key has arisen, and says whether it need not be told again.
    pub fn is_repeat(&mut self, now: Instant, key: u64) -> bool {
        if self.seen.len() >= MAX_REMEMBERED {
            self.seen.clear();
        }
        if let Some((arose, told)) = self.seen.get_mut(&key)
            && now - std::mem::replace(arose, now) < REPEAT
            && now - *told < REMINDER
        {
            return true;
        }
        self.seen.insert(key, (now, now));
        false
    }

    /// Counts a problem, and says whether this second has room for it.
    pub fn has_room(&mut self, now: Instant) -> bool {
        let current = self
            .second
            .filter(|&(start, _)| now - start < Duration::from_secs(1));
        let (start, count) = current.unwrap_or((now, 0));
        self.second = Some((start, count + 1));
        count < MAX_PER_SECOND
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moving_control_is_told_every_five_seconds() {
        let start = Instant::now();
        let mut limit = RateLimit::default();
        let told =
            (0..120).filter(|&step| !limit.is_repeat(start + Duration::from_millis(100) * step, 7));
        assert_eq!(Vec::from_iter(told), [0, 50, 100]);
    }

    #[test]
    fn only_so_many_problems_are_told_in_a_second() {
        let start = Instant::now();
        let mut limit = RateLimit::default();
        assert_eq!((0..300).filter(|_| limit.has_room(start)).count(), 200);
        assert!(limit.has_room(start + Duration::from_secs(1)));
    }
}
