//! A stretch of a parameter over which its value keeps one unit and one direction.

use std::ops::Range;
use std::sync::OnceLock;

use super::fit::{self, Interval};
use super::law::Law;
use super::travel::Travel;
use crate::units::Unit;

/// A reading with a number in it.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub raw: f32,
    pub value: f64,
    /// The size of its last digit.
    pub step: f64,
}

#[derive(Debug)]
pub struct Run {
    pub unit: Unit,
    /// Which number of the text it follows, if not the parameter's value.
    pub aside: Option<usize>,
    pub marks: Vec<Mark>,
    pub travel: Travel,
    /// 1 if the values rise, -1 if they fall.
    pub sign: f64,
    /// The readings just outside the run, up to which it may go on.
    pub outside: (Option<f32>, Option<f32>),
    intervals: Vec<Interval>,
    /// The one law that fits all of it, if there is one.
    pub law: Option<Law>,
    /// For each gap between intervals, fitted when first needed.
    local: Vec<OnceLock<Option<Law>>>,
}

/// The relative error of a few float32 operations.
pub const FLOAT_NOISE: f64 = 2.5e-7;

/// Whether two numbers have as many digits before the point, or zeros after it.
fn same_decade(a: f64, b: f64) -> bool {
    let decade = |value: f64| (value.abs() * (1.0 + 1e-6)).log10().floor();
    decade(a) == decade(b)
}

impl Run {
    pub fn new(
        unit: Unit,
        aside: Option<usize>,
        marks: Vec<Mark>,
        travel: Travel,
        outside: (Option<f32>, Option<f32>),
    ) -> Self {
        let falls = marks.first().map(|m| m.value) > marks.last().map(|m| m.value);
        let mut run = Self {
            unit,
            aside,
            marks,
            travel,
            sign: if falls { -1.0 } else { 1.0 },
            outside,
            intervals: Vec::new(),
            law: None,
            local: Vec::new(),
        };
        run.intervals = (0..run.marks.len())
            .filter_map(|i| run.interval(i))
            .collect();
        run.law = fit::whole(&run.intervals, unit == Unit::Decibel);
        run.local.resize_with(run.intervals.len(), OnceLock::new);
        run
    }

    /// Takes a law on trust, for a continuous parameter of which little was read.
    pub fn assume(&mut self, law: Option<Law>) {
        self.law = law.or(self.law);
        self.travel.stepped = false;
        for mark in &mut self.marks {
            mark.step = 0.0;
        }
    }

    fn interval(&self, index: usize) -> Option<Interval> {
        let mark = self.marks[index];
        let equal_at = |other| {
            self.marks
                .get(other)
                .is_some_and(|m: &Mark| m.value == mark.value)
        };
        // The ends of a plateau say all there is to say about it.
        let inner = equal_at(index.wrapping_sub(1)) && equal_at(index + 1);
        (mark.value.is_finite() && !inner).then(|| Interval {
            position: self.travel.range.position(mark.raw),
            value: mark.value,
            slack: (mark.step / 2.0 + self.noise(index, mark.value)).max(1e-12),
        })
    }

    /// How far a float32 may leave the value from where it was aimed, near a mark.
    fn noise(&self, index: usize, value: f64) -> f64 {
        let last = self.marks.len() - 1;
        let a = self.marks[index.clamp(1, last + 1) - 1];
        let b = self.marks[(index + 1).min(last)];
        let reach = f64::from(a.raw.abs().max(b.raw.abs()));
        let swing = ((b.value - a.value) / f64::from(b.raw - a.raw) * reach).abs();
        FLOAT_NOISE * (value.abs() + if swing.is_finite() { swing } else { 0.0 })
    }

    pub fn first_at_or_past(&self, value: f64) -> usize {
        self.marks
            .partition_point(|mark| self.sign * mark.value < self.sign * value)
    }

    /// The size of the display's last digit at `value`, which changes with the number's length.
    pub fn step_at(&self, value: f64) -> f64 {
        self.step_near(self.first_at_or_past(value), value)
    }

    /// `step_at`, where `at` is what `first_at_or_past` gives.
    pub fn step_near(&self, at: usize, value: f64) -> f64 {
        let near = &self.marks[at.saturating_sub(4)..(at + 4).min(self.marks.len())];
        if near.iter().all(|mark| mark.step == near[0].step) {
            return near[0].step;
        }
        let near = near.iter().filter(|mark| mark.value.is_finite());
        let own = near.clone().filter(|mark| same_decade(mark.value, value));
        let finest_own = own.map(|mark| mark.step).reduce(f64::min);
        finest_own
            .or_else(|| near.map(|mark| mark.step).reduce(f64::min))
            .unwrap_or(0.0)
    }

    fn tolerance(&self, value: f64, step: f64) -> f64 {
        self.tolerance_near(self.first_at_or_past(value), value, step)
    }

    /// How far the number shown may lie from `value` and still be right.
    pub fn tolerance_near(&self, at: usize, value: f64, step: f64) -> f64 {
        if value.is_infinite() {
            return 0.0;
        }
        // The allowance for noise dwindles as the digits get coarse enough for each text to be hit.
        let noise = if step < 1.0 {
            self.noise(at, value)
        } else {
            0.0
        };
        let allowance = (noise * noise / (16.0 * step)).min(noise);
        step / 2.0 + allowance.max(value.abs() * FLOAT_NOISE / 4.0)
    }

    /// Whether a text that reads `shown`, with that step, is the right one for `value`.
    pub fn shows(&self, value: f64, shown: f64, step: f64) -> bool {
        shown == value
            || (shown - value).abs() <= self.tolerance(value, step.min(self.step_at(value)))
    }

    /// The lowest and the highest value read.
    pub fn extent(&self) -> (f64, f64) {
        let first = self.marks[0].value;
        let last = self.marks[self.marks.len() - 1].value;
        (first.min(last), first.max(last))
    }

    pub fn holds(&self, value: f64) -> bool {
        let (low, high) = self.extent();
        low <= value && value <= high
    }

    /// How far `value` is from the nearest reading.
    pub fn miss(&self, value: f64) -> f64 {
        // From an infinity, a number is only further the further it lies the other way.
        let value = value.clamp(-1e12, 1e12);
        (self.marks[self.nearest_mark(value)].value - value).abs()
    }

    pub fn has_shown(&self, value: f64) -> bool {
        let mark = self.marks[self.nearest_mark(value)];
        self.shows(value, mark.value, mark.step)
    }

    /// The raw values of its first and last reading.
    pub fn ends(&self) -> (f32, f32) {
        (self.marks[0].raw, self.marks[self.marks.len() - 1].raw)
    }

    pub fn width(&self) -> f32 {
        let (first, last) = self.ends();
        last - first
    }

    pub fn covers(&self, raw: f32) -> bool {
        let (first, last) = self.ends();
        first <= raw && raw <= last
    }

    /// How many different values were read.
    pub fn count(&self) -> usize {
        self.marks.chunk_by(|a, b| a.value == b.value).count()
    }

    /// The gap beyond its first or its last reading, if the run may go on to other values there.
    pub fn open_edge(&self, at_start: bool) -> Option<(f32, f32)> {
        let (index, outside) = match at_start {
            true => (0, self.outside.0?),
            false => (self.marks.len() - 1, self.outside.1?),
        };
        let end = self.marks[index];
        let range = self.travel.range;
        let gap = f64::from((outside - end.raw).abs());
        let law = self
            .law_before(index)
            .filter(|_| end.value.is_finite() && self.count() > 2)?;
        let [here, there] = [end.raw, outside].map(|raw| law.value(range.position(raw)));
        let step = self.step_near(index, end.value);
        let keeps_text = (there - here).abs() < step / 64.0;
        let has_room = match self.travel.stepped {
            true => gap > 1.0 || gap >= 0.5 && !range.quantized,
            false => gap > range.span() / 65536.0 && !keeps_text,
        };
        has_room.then_some((end.raw, outside))
    }

    /// The open edge on the side where `value` lies beyond the readings.
    pub fn edge_towards(&self, value: f64) -> Option<(f32, f32)> {
        let at_start = self.sign * value < self.sign * self.marks[0].value;
        self.open_edge(at_start).filter(|_| !self.holds(value))
    }

    /// The law that serves just before `marks[index]`.
    pub fn law_before(&self, index: usize) -> Option<Law> {
        if self.law.is_some() || self.intervals.len() < 2 {
            return self.law;
        }
        let raw = self
            .marks
            .get(index)
            .map_or(self.travel.range.max, |mark| mark.raw);
        let position = self.travel.range.position(raw);
        let after = self
            .intervals
            .partition_point(|interval| interval.position < position);
        let gap = after.clamp(1, self.intervals.len() - 1) - 1;
        *self.local[gap]
            .get_or_init(|| fit::local(&self.intervals, gap, self.unit == Unit::Decibel))
    }

    /// The value at a raw value inside the run, as far as the fit knows.
    pub fn value_at(&self, raw: f32) -> Option<f64> {
        let index = self.marks.partition_point(|mark| mark.raw < raw);
        let after = self.marks.get(index)?;
        if after.raw == raw {
            return Some(after.value);
        }
        let before = self.marks.get(index.checked_sub(1)?)?;
        let low = before.value.min(after.value);
        let high = before.value.max(after.value);
        let fitted = self
            .law_before(index)
            .map(|law| law.value(self.travel.range.position(raw)));
        Some(fitted.unwrap_or(low).max(low).min(high))
    }

    /// Where the fit puts a value, which may be outside the range.
    pub fn raw_at(&self, value: f64) -> Option<f64> {
        let law = self.law_before(self.first_at_or_past(value))?;
        Some(self.travel.range.at(law.position(value))).filter(|raw| raw.is_finite())
    }

    /// Whether a reading is further from the run's one law than rounding can explain.
    pub fn strays(&self, raw: f32, shown: f64, step: f64) -> bool {
        let Some(law) = self
            .law
            .filter(|_| self.intervals.len() >= 16 && !self.travel.stepped)
        else {
            return false;
        };
        let expected = law.value(self.travel.range.position(raw));
        shown.is_finite() && (shown - expected).abs() > 8.0 * self.tolerance(shown, step)
    }

    /// A safe raw value among marks that show the same value.
    pub fn middle(&self, equal: Range<usize>) -> f32 {
        let first = self.marks[equal.start].raw;
        let last = self.marks[equal.end - 1].raw;
        self.travel.within(first, last)
    }

    /// The marks around `index` that show the same value.
    pub fn plateau(&self, index: usize) -> Range<usize> {
        let same = |mark: &&Mark| mark.value == self.marks[index].value;
        let before = self.marks[..index].iter().rev().take_while(same).count();
        index - before..index + self.marks[index..].iter().take_while(same).count()
    }

    /// The raw value of the reading next to `value`, on the other side of it from `raw`.
    pub fn across(&self, value: f64, raw: f32) -> Option<f32> {
        let (before, after) = self.marks.split_at(self.first_at_or_past(value));
        let before = before.last()?.raw;
        let after = after.first()?.raw;
        Some(if raw <= before { after } else { before })
    }

    fn nearest_mark(&self, value: f64) -> usize {
        let next = self.first_at_or_past(value);
        let before = next.saturating_sub(1);
        let after = next.min(self.marks.len() - 1);
        let distance = |index: usize| (self.marks[index].value - value).abs();
        if distance(before) <= distance(after) {
            before
        } else {
            after
        }
    }

    /// The raw value of the reading nearest to `value`.
    pub fn nearest(&self, value: f64) -> f32 {
        self.middle(self.plateau(self.nearest_mark(value)))
    }
}
