//! The clock of a morph. It starts with the request, but a value's fade can begin only once that
//! value has been read. A fade that begins late is therefore made shorter, so that all end
//! together.

use std::time::{Duration, Instant};

use super::progress::{ValueChange, WriteOrder};
use crate::context::{Blocked, Context};
use crate::engine::jobs::set::fade;
use crate::engine::parts::fades::{INTERVAL, Ramp};
use crate::engine::values;
use crate::live::Live;
use crate::protocol::Length;

pub struct MorphClock(Ramp);

impl MorphClock {
    /// The clock of a morph that began at `began`. A length in beats or bars waits for Live's
    /// tempo.
    pub fn read(
        cx: &mut Context,
        live: &mut Live,
        began: Instant,
        length: Length,
    ) -> Result<Self, Blocked> {
        let tempo_and_bar = fade::tempo_and_bar_for(cx, live, length)?;
        Ok(Self(Ramp::new(
            began,
            length,
            tempo_and_bar,
            Duration::ZERO,
        )))
    }

    /// The time until its switches and lists change.
    pub fn until_half(&self, now: Instant) -> Duration {
        Duration::from_secs_f64(self.0.until(now, 0.5).clamp(0.0, 3600.0))
    }

    /// The length of the fade for a write that begins now. `None` if the write is due at once.
    pub fn fade_for(&self, now: Instant, live: &Live, change: &ValueChange) -> Option<Length> {
        let left = self.0.until(now, 1.0);
        let turn = live.pace().turn.max(INTERVAL);
        let is_stepped = values::range_of(&change.parameter).is_ok_and(|range| range.quantized);
        // A switch, a list or a mute changes in the middle of its fade. So to change after a
        // certain wait, it gets a fade of twice that length. The last mutes wait until one turn
        // after the end.
        let seconds = match change.order {
            WriteOrder::First => 0.0,
            WriteOrder::Last => 2.0 * (left + turn.as_secs_f64()),
            WriteOrder::Value if !is_stepped => left,
            WriteOrder::List | WriteOrder::Value => 2.0 * self.0.until(now, 0.5),
        };
        // The result is a share of the morph's own length, so that one in beats still follows the
        // tempo.
        let whole = left - self.0.until(now, 0.0);
        (seconds > 0.0).then(|| self.0.length().times(seconds / whole))
    }
}

#[cfg(test)]
mod tests {
    use super::super::changes::change_for;
    use super::*;
    use crate::engine::jobs::snapshot::matching::testing::{binding, device_section, entry, knob};
    use crate::engine::testing::context;

    /// In a morph of 8 s, the milliseconds of the fade for a write that begins after `seconds`.
    fn fade_after(seconds: u64, order: WriteOrder) -> Option<f64> {
        let cx = &mut context();
        let live = &mut Live::new(cx, 100, false);
        let began = cx.now();
        let clock = MorphClock::read(cx, live, began, Length::Seconds(8.0)).unwrap();
        let section = device_section(&[("Gain", "1 dB")]);
        let binding = binding(vec![entry(0, knob("Gain"), 0.0, "0 dB")]);
        let mut change = change_for(&section, (0, 0), &binding, &binding.entries[0], true);
        change.order = order;
        match clock.fade_for(began + Duration::from_secs(seconds), live, &change)? {
            Length::Seconds(seconds) => Some((seconds * 1000.0).round()),
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn a_fade_that_begins_late_ends_with_the_morph() {
        assert_eq!(fade_after(0, WriteOrder::Value), Some(8000.0));
        assert_eq!(fade_after(3, WriteOrder::Value), Some(5000.0));
        assert_eq!(fade_after(9, WriteOrder::Value), None);
    }

    #[test]
    fn the_middle_of_a_lists_fade_is_the_middle_of_the_morph() {
        assert_eq!(fade_after(1, WriteOrder::List), Some(2.0 * 3000.0));
        assert_eq!(fade_after(5, WriteOrder::List), None);
    }

    #[test]
    fn the_first_mutes_change_at_once_and_the_last_one_tick_after_the_end() {
        assert_eq!(fade_after(1, WriteOrder::First), None);
        assert_eq!(fade_after(1, WriteOrder::Last), Some(2.0 * 7100.0));
    }
}
