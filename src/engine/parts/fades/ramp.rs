//! How far a fade has got in time. A fade in beats or bars follows the tempo as that changes.

use std::time::{Duration, Instant};

use crate::live::TempoAndBar;
use crate::protocol::Length;

/// A fade that has had to wait for a reading is shortened so that it still ends on time, if the
/// wait was no more than this many seconds, nor more than a quarter of the fade.
const MOST_MADE_UP: f64 = 0.25;

pub struct Ramp {
    length: Length,
    tempo_and_bar: TempoAndBar,
    /// The share of `length` that was left after making up for a late start.
    share: f64,
    /// How far the fade had got at the time `at`: 0 at its start, 1 at its end, and more after
    /// that.
    done: f64,
    at: Instant,
}

impl Ramp {
    pub fn new(now: Instant, length: Length, tempo_and_bar: TempoAndBar, waited: Duration) -> Self {
        let mut ramp = Self {
            length,
            tempo_and_bar,
            share: 1.0,
            done: 0.0,
            at: now,
        };
        let waited = waited.as_secs_f64();
        let seconds = ramp.seconds();
        if waited <= MOST_MADE_UP.min(seconds / 4.0) {
            ramp.share -= waited / seconds;
        }
        ramp
    }

    pub fn length(&self) -> Length {
        self.length
    }

    /// How long the whole fade takes at the present tempo.
    fn seconds(&self) -> f64 {
        let beat = 60.0 / self.tempo_and_bar.tempo;
        let seconds = match self.length {
            Length::Seconds(seconds) => seconds,
            Length::Beats(beats) => beats * beat,
            Length::Bars(bars) => bars * self.tempo_and_bar.bar * beat,
        };
        (self.share * seconds).max(1e-6)
    }

    pub fn done(&self, now: Instant) -> f64 {
        self.done + (now - self.at).as_secs_f64() / self.seconds()
    }

    /// The seconds until the fade has got as far as `done`. They are negative once it is past that.
    pub fn until(&self, now: Instant, done: f64) -> f64 {
        (done - self.done(now)) * self.seconds()
    }

    /// Jumps to the end, after which the tempo does not matter.
    pub fn end(&mut self, now: Instant) {
        self.done = self.done(now).max(1.0);
        self.at = now;
        self.length = Length::Seconds(self.seconds() / self.share);
    }

    pub fn set_tempo_and_bar(&mut self, now: Instant, tempo_and_bar: TempoAndBar) {
        self.done = self.done(now);
        self.at = now;
        self.tempo_and_bar = tempo_and_bar;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WALTZ: TempoAndBar = TempoAndBar {
        tempo: 180.0,
        bar: 3.0,
    };

    #[test]
    fn half_the_tempo_doubles_what_is_left() {
        let start = Instant::now();
        let mut ramp = Ramp::new(start, Length::Bars(2.0), WALTZ, Duration::ZERO);
        let half_way = start + Duration::from_secs(1);
        ramp.set_tempo_and_bar(
            half_way,
            TempoAndBar {
                tempo: 90.0,
                ..WALTZ
            },
        );
        assert!((ramp.until(half_way, 1.0) - 2.0).abs() < 1e-9);
    }

    #[test]
    fn a_short_wait_is_made_up_and_a_sweep_is_not() {
        let now = Instant::now();
        let left = |waited| {
            Ramp::new(
                now,
                Length::Seconds(2.0),
                WALTZ,
                Duration::from_millis(waited),
            )
            .until(now, 1.0)
        };
        assert!((left(100) - 1.9).abs() < 1e-9);
        assert_eq!(left(400), 2.0);
    }
}
