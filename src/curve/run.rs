//! A stretch of a parameter over which its value keeps one unit and one direction.

use std::ops::Range;
use std::sync::OnceLock;

use super::fit::{self, Interval};
use super::law::Law;
use super::range::RawRange;
use crate::units::Unit;

/// A reading with a number in it.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub raw: f32,
    pub value: f64,
    pub step: f64,
}

/// What to expect of a raw value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Live should show the value asked for.
    Exact,
    /// The value lies between two steps, and this is the nearer.
    Nearest,
    /// The value lies beyond the range, and this is the nearer end.
    Clamped,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aim {
    pub raw: f32,
    pub reach: Reach,
}

/// How a parameter takes raw values.
#[derive(Clone, Copy, Debug)]
pub struct Travel {
    pub range: RawRange,
    /// Only whole numbers mean anything.
    pub stepped: bool,
}

#[derive(Debug)]
pub struct Run {
    pub unit: Unit,
    /// Which number of the text it follows, if not the parameter's value.
    pub aside: Option<usize>,
    pub marks: Vec<Mark>,
    travel: Travel,
    /// 1 if the values rise, -1 if they fall.
    pub sign: f64,
    /// The readings just outside the run, up to which it may go on.
    outside: (Option<f32>, Option<f32>),
    intervals: Vec<Interval>,
    pub law: Option<Law>,
    /// For each gap between intervals, fitted when first needed.
    local: Vec<OnceLock<Option<Law>>>,
}

/// The relative error of a few float32 operations.
const FLOAT_NOISE: f64 = 2.5e-7;

/// Whether two numbers have as many digits before the point, or zeros after it.
fn same_decade(a: f64, b: f64) -> bool {
    let decade = |value: f64| (value.abs() * (1.0 + 1e-6)).log10().floor();
    decade(a) == decade(b)
}

impl Run {
    pub fn new(
        (unit, aside): (Unit, Option<usize>),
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
        let (a, b) = (
            self.marks[index.clamp(1, last + 1) - 1],
            self.marks[(index + 1).min(last)],
        );
        let reach = f64::from(a.raw.abs().max(b.raw.abs()));
        let swing = ((b.value - a.value) / f64::from(b.raw - a.raw) * reach).abs();
        FLOAT_NOISE * (value.abs() + if swing.is_finite() { swing } else { 0.0 })
    }

    fn first_at_or_past(&self, value: f64) -> usize {
        self.marks
            .partition_point(|mark| self.sign * mark.value < self.sign * value)
    }

    /// The size of the display's last digit at `value`, which changes with the number's length.
    fn step_at(&self, value: f64) -> f64 {
        self.step_near(self.first_at_or_past(value), value)
    }

    fn step_near(&self, at: usize, value: f64) -> f64 {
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

    fn tolerance_near(&self, at: usize, value: f64, step: f64) -> f64 {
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
        let (first, last) = (self.marks[0].value, self.marks[self.marks.len() - 1].value);
        (first.min(last), first.max(last))
    }

    pub fn holds(&self, value: f64) -> bool {
        let (low, high) = self.extent();
        low <= value && value <= high
    }

    /// Whether `value` is among the readings, or by the fit just beyond them.
    pub fn may_hold(&self, value: f64) -> bool {
        self.holds(value) || self.aim(value, 0).reach == Reach::Exact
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
        let (end, range) = (self.marks[index], self.travel.range);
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
    fn law_before(&self, index: usize) -> Option<Law> {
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
        let (low, high) = (before.value.min(after.value), before.value.max(after.value));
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

    /// The value to aim at so that the text for `value` is hit with room to spare.
    fn centred(&self, value: f64, step: f64) -> f64 {
        if step == 0.0 {
            return value;
        }
        let digits = (value / step).round();
        let shown = digits * step;
        // Just under 1000 Hz, Live shows "1000 Hz"; the usual text, "1.00 kHz", starts there.
        let starts_decade = matches!(digits.abs(), 1.0 | 10.0 | 100.0 | 1000.0)
            && self.step_at(shown * 0.999) < step * 0.5;
        let inward = if starts_decade { -0.2 } else { 0.3 };
        let size = value
            .abs()
            .max(shown.abs() - inward * step)
            .min(shown.abs() + 0.3 * step);
        size.copysign(value)
    }

    /// The raw value for `value`. After `misses` read-backs that showed something else, the
    /// search leans on the readings more than on the fit.
    pub fn aim(&self, value: f64, misses: u8) -> Aim {
        let at = self.first_at_or_past(value);
        let step = self.step_near(at, value);
        let tolerance = self.tolerance_near(at, value, step);
        // "972 Hz" has the finer digits, and is no "1.0 kHz".
        let is_hit = |mark: &&Mark| {
            mark.value == value
                || (mark.value - value).abs() <= tolerance - (step - mark.step).max(0.0) / 2.0
        };
        let start = at - self.marks[..at].iter().rev().take_while(is_hit).count();

        let end = start + self.marks[start..].iter().take_while(is_hit).count();
        let range = self.travel.range;
        let estimate = || {
            let law = self.law_before(start)?;
            Some(range.at(law.position(self.centred(value, step)))).filter(|raw| raw.is_finite())
        };
        if start == end {
            return self.aim_between(value, start, estimate(), misses);
        }
        let raw = self.aim_among(value, start..end, step, estimate().filter(|_| misses == 0));
        Aim {
            raw,
            reach: Reach::Exact,
        }
    }

    /// Where some readings already show the value.
    fn aim_among(&self, value: f64, hits: Range<usize>, step: f64, estimate: Option<f64>) -> f32 {
        let range = self.travel.range;
        let (first, last) = (self.marks[hits.start], self.marks[hits.end - 1]);
        let close = FLOAT_NOISE * value.abs().min(f64::MAX);
        if first.raw == range.min && self.sign * value <= self.sign * first.value + close {
            return first.raw;
        }
        if last.raw == range.max && self.sign * value >= self.sign * last.value - close {
            return last.raw;
        }
        let middle = self.middle(hits.clone());
        let Some(estimate) = estimate.filter(|_| !self.travel.stepped) else {
            return middle;
        };
        let Some(law) = self.law else {
            let inside = (f64::from(first.raw)..=f64::from(last.raw)).contains(&estimate);
            return if inside {
                range.legal(estimate)
            } else {
                middle
            };
        };
        // A reading at the very centre is certain, and keeps 0 dB at exactly unity.
        let at_centre = |m: &&Mark| (law.value(range.position(m.raw)) - value).abs() < step / 8.0;
        if let Some(mark) = self.marks[hits.clone()].iter().find(at_centre)
            && (mark.value - value).abs() <= close
        {
            return mark.raw;
        }
        let raw = range.legal(estimate);
        let low = self.marks[..hits.start]
            .last()
            .map_or(first.raw, |mark| mark.raw);
        let high = self.marks.get(hits.end).map_or(last.raw, |mark| mark.raw);
        if low < raw && raw < high { raw } else { middle }
    }

    fn middle(&self, equal: Range<usize>) -> f32 {
        let (first, last) = (self.marks[equal.start].raw, self.marks[equal.end - 1].raw);
        self.travel.within(first, last)
    }

    /// The marks around `index` that show the same value.
    fn plateau(&self, index: usize) -> Range<usize> {
        let same = |mark: &&Mark| mark.value == self.marks[index].value;
        let before = self.marks[..index].iter().rev().take_while(same).count();
        index - before..index + self.marks[index..].iter().take_while(same).count()
    }

    fn plateau_width(&self, index: usize) -> f32 {
        let plateau = self.plateau(index);
        let (first, last) = (
            self.marks[plateau.start].raw,
            self.marks[plateau.end - 1].raw,
        );
        let at_end = first == self.travel.range.min || last == self.travel.range.max;
        if at_end { f32::INFINITY } else { last - first }
    }

    /// The raw value of the reading next to `value`, on the other side of it from `raw`.
    pub fn across(&self, value: f64, raw: f32) -> Option<f32> {
        let (before, after) = self.marks.split_at(self.first_at_or_past(value));
        let (before, after) = (before.last()?.raw, after.first()?.raw);
        Some(if raw <= before { after } else { before })
    }

    fn nearest_mark(&self, value: f64) -> usize {
        let next = self.first_at_or_past(value);
        let (before, after) = (next.saturating_sub(1), next.min(self.marks.len() - 1));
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

    /// Where the value falls just before `marks[next]`, with no reading that shows it.
    fn aim_between(&self, value: f64, next: usize, estimate: Option<f64>, misses: u8) -> Aim {
        let Travel { range, stepped } = self.travel;
        let exact = |raw| Aim {
            raw,
            reach: Reach::Exact,
        };
        let whole_if_stepped = |raw: f64| range.legal(if stepped { raw.round() } else { raw });
        let (Some(&before), Some(&after)) = (self.marks[..next].last(), self.marks.get(next))
        else {
            let index = next.saturating_sub(1);
            let (end, outside) = (
                self.marks[index].raw,
                if next == 0 {
                    self.outside.0
                } else {
                    self.outside.1
                },
            );
            let beyond = estimate.map(whole_if_stepped).zip(outside);
            let beyond = beyond.filter(|&(raw, outside)| (raw - end) * (outside - raw) > 0.0);
            // Once the fit has missed, only halving finds where the run really ends.
            let edge = self
                .edge_towards(value)
                .filter(|_| misses > 0 && (beyond.is_none() || misses > 2));
            let halve = |(a, b): (f32, f32)| {
                self.travel
                    .between(a.midpoint(b).into(), a.min(b), a.max(b))
            };
            return match edge.and_then(halve).or(beyond.map(|(raw, _)| raw)) {
                Some(raw) => exact(raw),
                None => Aim {
                    raw: self.middle(self.plateau(index)),
                    reach: Reach::Clamped,
                },
            };
        };
        let nearest = || Aim {
            raw: self.nearest(value),
            reach: Reach::Nearest,
        };
        let inside = |raw: &f32| before.raw < *raw && *raw < after.raw;
        let gap = after.raw - before.raw;
        let part = |share: f64| f64::from(before.raw) + f64::from(gap) * share;
        let share = (value - before.value) / (after.value - before.value);
        // Steps are about equally wide, so a gap much narrower than its neighbours hides none.
        let is_wide = |index| gap < 0.3 * self.plateau_width(index).min(range.span() as f32);
        if !stepped && is_wide(next - 1) && is_wide(next) {
            return nearest();
        }
        // A fit that passes beyond an infinite end never gets to the value.
        let past = |mark: Mark, way: f64| {
            mark.value.is_infinite()
                && estimate.is_some_and(|e| way * (e - f64::from(mark.raw)) >= 0.0)
        };
        if let Some(end) = [(before, -1.0), (after, 1.0)]
            .into_iter()
            .find(|&(m, way)| past(m, way))
        {
            return Aim {
                raw: end.0.raw,
                reach: Reach::Nearest,
            };
        }
        let bisect = misses >= 3 && misses % 2 == 1;
        if let Some(raw) = estimate
            .filter(|_| !bisect)
            .map(whole_if_stepped)
            .filter(inside)
        {
            return exact(raw);
        }
        let share = if bisect || !share.is_normal() {
            0.5
        } else {
            share
        };
        let raw = self.travel.between(part(share), before.raw, after.raw);
        raw.map_or_else(nearest, exact)
    }
}

impl Travel {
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
