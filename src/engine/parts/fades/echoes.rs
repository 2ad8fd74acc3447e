//! Some controls send back every value that they are shown. While a fade moves such a control, its
//! echoes would look like a finger that takes over. So what each client was shown is remembered for
//! a moment.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::context::{ParameterId, Peer, Table, hash};

/// How late an echo may come, over a poor wireless network.
const LIFE: Duration = Duration::from_millis(600);
const MAX_SHOWN: usize = 32_768;

#[derive(Default)]
pub struct Echoes {
    /// For each hash of a client, a parameter and a value, how often it was shown within `LIFE`.
    shown: Table<u64, u32>,
    /// The same hashes, the oldest first, so that they can be forgotten in time.
    order: VecDeque<(Instant, u64)>,
    /// The raw values between which each ended fade has run, and when it ended. Feedback lags, so
    /// values from the middle of a fade may still be shown after its end.
    ended: Table<ParameterId, ([f32; 2], Instant)>,
}

impl Echoes {
    fn forget_old(&mut self, now: Instant) {
        while let Some(&(at, key)) = self.order.front()
            && (now - at >= LIFE || self.order.len() >= MAX_SHOWN)
        {
            self.order.pop_front();
            if let Some(count) = self.shown.get_mut(&key) {
                *count -= 1;
                if *count == 0 {
                    self.shown.remove(&key);
                }
            }
        }
    }

    pub fn note_end(&mut self, now: Instant, id: ParameterId, course: [f32; 2]) {
        if self.ended.len() >= MAX_SHOWN {
            self.ended.clear();
        }
        self.ended.insert(id, (course, now));
    }

    pub fn recent_course(&self, now: Instant, id: ParameterId) -> Option<[f32; 2]> {
        let &(course, at) = self.ended.get(&id)?;
        (now - at < LIFE).then_some(course)
    }

    /// `value` is the `value_key` of what the client was sent.
    pub fn note_shown(&mut self, now: Instant, peer: Peer, id: ParameterId, value: u64) {
        self.forget_old(now);
        let key = hash((peer, id, value));
        *self.shown.entry(key).or_default() += 1;
        self.order.push_back((now, key));
    }

    pub fn is_echo(
        &mut self,
        now: Instant,
        peer: Peer,
        id: ParameterId,
        value: impl FnOnce() -> u64,
    ) -> bool {
        self.forget_old(now);
        !self.shown.is_empty() && self.shown.contains_key(&hash((peer, id, value())))
    }
}
