//! How often moving controls are written: each at most 60 times a second, and 400 together.

use std::time::{Duration, Instant};

const EACH: Duration = Duration::from_micros(16_700);
const TOGETHER: Duration = Duration::from_micros(2_520);
/// So much unused time is saved up, so that two messages of one pad leave together.
const SAVED: Duration = Duration::from_millis(8);

#[derive(Default)]
pub struct Throttle {
    next_slot: Option<Instant>,
    /// When a slot was last asked for, and which was given.
    last_given: Option<(Instant, Instant)>,
}

impl Throttle {
    /// Lets a control's write go, or says when to ask again. `slot` keeps its place in the line.
    pub fn admit(
        &mut self,
        now: Instant,
        last_write: Instant,
        slot: &mut Option<Instant>,
    ) -> Result<(), Instant> {
        if now < last_write + EACH {
            return Err(last_write + EACH);
        }
        let due = *slot.get_or_insert_with(|| {
            let earliest = now.checked_sub(SAVED).unwrap_or(now);
            let own = self.next_slot.map_or(earliest, |next| next.max(earliest));
            self.next_slot = Some(own + TOGETHER);
            // Those that ask at one moment are the writes of a cue, which must land together.
            let shared = self.last_given.filter(|&(asked, _)| asked == now);
            self.last_given.insert(shared.unwrap_or((now, own))).1
        });
        if now < due { Err(due) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn writes_in_ten_seconds(controls: usize) -> Vec<u32> {
        let start = Instant::now();
        let mut pace = Throttle::default();
        let mut all = vec![(start, None, 0); controls];
        for now in (1..=100_000).map(|step| start + Duration::from_micros(100) * step) {
            for (last, slot, count) in &mut all {
                if pace.admit(now, *last, slot).is_ok() {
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
}
