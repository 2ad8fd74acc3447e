//! Which raw values are worth writing to a parameter.

use super::range::RawRange;

/// How a parameter takes raw values.
#[derive(Clone, Copy, Debug)]
pub struct Travel {
    pub range: RawRange,
    /// Only whole numbers mean anything.
    pub stepped: bool,
}

impl Travel {
    /// The nearest value that Live accepts, and a whole number if only those count.
    pub fn legal(&self, raw: f64) -> f32 {
        self.range
            .legal(if self.stepped { raw.round() } else { raw })
    }

    /// The raw value nearest to `raw` that lies strictly between two readings, if there is one.
    pub fn between(&self, raw: f64, low: f32, high: f32) -> Option<f32> {
        // Unflagged steps were inferred from a few readings, so a text may still lie half way.
        let may_hide = !self.range.quantized && high - low == 1.0 && self.range.span() > 32.0;
        if self.stepped && may_hide {
            return Some(low.midpoint(high));
        }
        let (raw, first, last) = match self.stepped {
            true => (raw.round(), low.floor() + 1.0, high.ceil() - 1.0),
            false => (raw, low.next_up(), high.next_down()),
        };
        let raw = (raw as f32).max(first).min(last);
        (low < raw && raw < high).then_some(raw)
    }

    /// A safe raw value for a text that was read at `first` and at `last`.
    pub fn within(&self, first: f32, last: f32) -> f32 {
        let middle = first + (last - first) / 2.0;
        match (first, last) {
            (end, _) | (_, end) if end == self.range.min || end == self.range.max => end,
            _ if self.stepped && first.ceil() <= last => {
                middle.round().clamp(first.ceil(), last.floor())
            }
            _ => middle,
        }
    }
}
