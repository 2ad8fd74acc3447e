//! Limits how often moving controls are written, so that faders cannot flood Live: each control at
//! most 60 times a second, and all of them together 400 times.
//!
//! The shared time is divided into *slots*, one for each write, which controls get in the order in
//! which they ask. So a busy control cannot starve another.

use std::time::{Duration, Instant};

/// The least time between two writes of one control.
const PER_CONTROL: Duration = Duration::from_micros(16_700);
const SLOT_LENGTH: Duration = Duration::from_micros(2_520);
/// Slots that have gone unused within this time can still be had. So after a pause a few writes
/// leave at once, such as the two of an XY pad.
const SAVED_UP: Duration = Duration::from_millis(8);

#[derive(Default)]
pub struct Throttle {
    /// The time of the first slot that has not been given out.
    next_slot: Option<Instant>,
    /// When a slot was last asked for, and which was given.
    last_given: Option<(Instant, Instant)>,
}

impl Throttle {
    /// Lets a control's write go, or says when to ask again. `slot` keeps the control's place in
    /// line from one call to the next, and the caller clears it once the write has been sent.
    pub fn admit(
        &mut self,
        now: Instant,
        last_write: Instant,
        slot: &mut Option<Instant>,
    ) -> Result<(), Instant> {
        if now < last_write + PER_CONTROL {
            return Err(last_write + PER_CONTROL);
        }
        let due = *slot.get_or_insert_with(|| {
            let earliest = now.checked_sub(SAVED_UP).unwrap_or(now);
            let own = self.next_slot.map_or(earliest, |next| next.max(earliest));
            self.next_slot = Some(own + SLOT_LENGTH);
            // Controls that ask at the same instant are the writes of one cue, which must land
            // together. Each uses up a slot, but all get the time of the first.
            let given = match self.last_given {
                Some((asked, given)) if asked == now => given,
                _ => own,
            };
            self.last_given = Some((now, given));
            given
        });
        if now < due { Err(due) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn writes_in_ten_seconds(controls: usize) -> Vec<u32> {
        let start = Instant::now();
        let mut throttle = Throttle::default();
        let mut all = vec![(start, None, 0); controls];
        for now in (1..=100_000).map(|step| start + Duration::from_micros(100) * step) {
            for (last, slot, count) in &mut all {
                if throttle.admit(now, *last, slot).is_ok() {
                    *last = now;
                    *slot = None;
                    *count += 1;
                }
            }
        }
        all.into_iter().map(|(.., count)| count).collect()
    }

    #[test]
    fn few_controls_get_sixty_a_second_and_many_share_four_hundred_evenly() {
        assert!(
            writes_in_ten_seconds(2)
                .iter()
                .all(|count| (590..=600).contains(count))
        );
        assert!(
            writes_in_ten_seconds(20)
                .iter()
                .all(|count| (195..=201).contains(count))
        );
    }

    #[test]
    fn the_writes_of_one_cue_leave_together_and_the_next_write_waits_for_their_slots() {
        let last_write = Instant::now();
        let now = last_write + Duration::from_secs(1);
        let mut throttle = Throttle::default();
        for _ in 0..20 {
            assert_eq!(throttle.admit(now, last_write, &mut None), Ok(()));
        }
        let later = now + Duration::from_millis(1);
        let free = now - SAVED_UP + 20 * SLOT_LENGTH;
        assert_eq!(throttle.admit(later, last_write, &mut None), Err(free));
    }
}
