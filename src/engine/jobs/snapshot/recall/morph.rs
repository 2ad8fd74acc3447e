//! The clock of a morph. It starts with the request, so a fade that begins late is shorter, and all
//! end together.

use std::time::{Duration, Instant};

use super::progress::{Change, Rank};
use crate::context::{Blocked, Context};
use crate::engine::jobs::set::fade;
use crate::engine::parts::fades::{INTERVAL, Ramp};
use crate::engine::values;
use crate::live::Live;
use crate::protocol::Length;

pub struct Clock(Ramp);

impl Clock {
    pub fn read(
        cx: &mut Context,
        live: &mut Live,
        began: Instant,
        length: Length,
    ) -> Result<Self, Blocked> {
        let pulse = fade::pulse_for(cx, live, length)?;
        Ok(Self(Ramp::new(began, length, pulse, Duration::ZERO)))
    }

    /// The time until its switches and lists change.
    pub fn until_half(&self, now: Instant) -> Duration {
        Duration::from_secs_f64(self.0.until(now, 0.5).clamp(0.0, 3600.0))
    }

    /// The fade for a write that begins now. `None` if it is due at once.
    pub fn fade_for(&self, now: Instant, live: &Live, change: &Change) -> Option<Length> {
        let left = self.0.until(now, 1.0);
        let turn = live.pace().turn.max(INTERVAL);
        let is_stepped = values::range_of(&change.parameter).is_ok_and(|range| range.quantized);
        // What has steps changes in the middle of its fade, so that is twice as long as its wait.
        let seconds = match change.rank {
            Rank::First => 0.0,
            Rank::Last => 2.0 * (left + turn.as_secs_f64()),
            Rank::Value if !is_stepped => left,
            Rank::List | Rank::Value => 2.0 * self.0.until(now, 0.5),
        };
        let whole = left - self.0.until(now, 0.0);
        (seconds > 0.0).then(|| self.0.length().times(seconds / whole))
    }
}
