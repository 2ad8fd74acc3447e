//! Follows the period and phase of Live's tick from the times at which it answers, so that held
//! values can leave just before the next tick, when they are newest.
//!
//! The first of a burst of answers marks a tick. The period is a trimmed mean of the last 24, so a
//! stall does not move it, and after a jump the new phase is taken up at once.

use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

pub const NOMINAL_TICK: Duration = Duration::from_millis(100);
/// How often held values leave while the tick is unknown.
const UNLOCKED_INTERVAL: Duration = Duration::from_millis(50);
/// Replies closer together than this belong to one tick.
pub const SAME_TICK: Duration = Duration::from_millis(35);
/// The phase drifts, so it counts as known, or *locked*, only this long after a tick was heard.
const LOCK_LIFE: Duration = Duration::from_secs(2);
/// The *lead* is how long before the tick held values leave. These are its bounds, in seconds.
const LEAST_LEAD: f64 = 0.007;
const MOST_LEAD: f64 = 0.045;
/// A tick that is this many seconds off its expected time shows a jump of the phase, not jitter.
const JUMP: f64 = 0.025;

#[derive(Default)]
pub struct TickClock {
    /// A moment at which a tick is thought to have begun.
    anchor: Option<Instant>,
    last_tick: Option<Instant>,
    last_reply: Option<Instant>,
    /// Recent periods, in seconds.
    periods: ArrayVec<f64, 24>,
    period: Option<Duration>,
    /// How many seconds earlier than expected a tick has lately come, at worst. It fades with time.
    earliness: f64,
    /// How many seconds late the proxy's own timers have lately fired.
    lateness: f64,
}

/// The time from `from` to `to`, which is negative if `to` is earlier.
fn signed_seconds(from: Instant, to: Instant) -> f64 {
    (to - from).as_secs_f64() - (from - to).as_secs_f64()
}

impl TickClock {
    pub fn period(&self) -> Duration {
        self.period.unwrap_or(NOMINAL_TICK)
    }

    /// The mean of the middle periods, which a stall does not move.
    fn estimate_period(&self) -> Duration {
        let mut sorted = self.periods.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let trim = sorted.len().div_ceil(5);
        match sorted.get(trim..sorted.len() - trim) {
            Some(middle) if !middle.is_empty() => {
                Duration::from_secs_f64(middle.iter().sum::<f64>() / middle.len() as f64)
            }
            _ => NOMINAL_TICK,
        }
    }

    /// Whether the phase of the tick is known.
    pub fn is_locked(&self, now: Instant) -> bool {
        self.last_tick.is_some_and(|at| now - at < LOCK_LIFE)
    }

    /// Takes the arrival of an answer. The first of a burst marks a tick.
    pub fn heard_answer(&mut self, now: Instant) {
        if self
            .last_reply
            .replace(now)
            .is_some_and(|last| now - last < SAME_TICK)
        {
            return;
        }
        let period = self.period().as_secs_f64();
        let previous = self
            .last_tick
            .replace(now)
            .filter(|&at| now - at < LOCK_LIFE);
        let (Some(previous), Some(anchor)) = (previous, self.anchor.replace(now)) else {
            return;
        };
        let elapsed = (now - previous).as_secs_f64();
        // A tick with nothing to answer is not heard, so the gap may span several. Across more than
        // five, their number is too uncertain to give a period.
        let ticks = (elapsed / period).round().max(1.0);
        if ticks <= 5.0 {
            if self.periods.is_full() {
                self.periods.remove(0);
            }
            self.periods.push((elapsed / ticks).clamp(0.04, 0.25));
            self.period = Some(self.estimate_period());
        }
        let since = signed_seconds(anchor, now);
        let error = since - (since / period).round() * period;
        self.earliness *= 0.97;
        if error.abs() < JUMP {
            self.earliness = self.earliness.max(-error);
            // An answer can be delayed but never early, so a late one counts for half.
            self.anchor = now.checked_sub(Duration::from_secs_f64(error.max(0.0) / 2.0));
        }
    }

    /// Takes how late a timer fired. Windows may be 16 ms late.
    pub fn woke_late(&mut self, by: Duration) {
        let by = by.as_secs_f64().min(0.016);
        let known = self.lateness;
        // One hiccup of the machine should not make every value older for seconds.
        self.lateness = if by > known {
            known + (by - known) * 0.5
        } else {
            known * 0.97
        };
    }

    /// The first moment after `after` at which held values should leave.
    pub fn next_flush(&self, after: Instant) -> Instant {
        let Some(anchor) = self.anchor.filter(|_| self.is_locked(after)) else {
            return after + UNLOCKED_INTERVAL;
        };
        let period = self.period().as_secs_f64();
        let lead = (0.004 + self.earliness + self.lateness).clamp(LEAST_LEAD, MOST_LEAD);
        let into_tick = (signed_seconds(anchor, after) + lead).rem_euclid(period);
        after + Duration::from_secs_f64(period - into_tick)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lead_after(ticks: impl Iterator<Item = f64>, next: f64) -> f64 {
        let start = Instant::now();
        let mut clock = TickClock::default();
        let at = |millis: f64| start + Duration::from_secs_f64(millis / 1000.0);
        let last = ticks
            .inspect(|&tick| clock.heard_answer(at(tick)))
            .last()
            .unwrap();
        signed_seconds(clock.next_flush(at(last + 1.0)), at(next)) * 1000.0
    }

    #[test]
    fn follows_another_period() {
        let lead = lead_after((0..80).map(|n| f64::from(n) * 109.4), 80.0 * 109.4);
        assert!((6.9..8.0).contains(&lead), "{lead}");
    }

    #[test]
    fn takes_up_a_new_phase_after_a_stall() {
        let ticks = (0..30).map(|n| f64::from(n) * 100.0).chain([3340.0]);
        assert!((lead_after(ticks, 3440.0) - 7.0).abs() < 0.1);
    }

    #[test]
    fn leaves_earlier_when_timers_are_coarse() {
        let start = Instant::now();
        let mut clock = TickClock::default();
        for tick in 0..10 {
            clock.heard_answer(start + NOMINAL_TICK * tick);
            clock.woke_late(Duration::from_millis(15));
        }
        let next_tick = start + NOMINAL_TICK * 10;
        let lead = next_tick - clock.next_flush(next_tick - NOMINAL_TICK);
        assert!((16..20).contains(&lead.as_millis()), "{lead:?}");
    }

    #[test]
    fn leaves_earlier_when_ticks_jitter() {
        let ticks = (0..40).map(|n| f64::from(n) * 100.0 + f64::from(n % 2) * 14.0);
        assert!(lead_after(ticks, 4000.0) > 2.0);
    }
}
