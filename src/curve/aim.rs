//! Chooses the raw value to write for a number on a run.

use std::ops::Range;

use super::run::{FLOAT_NOISE, Mark, Run};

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

impl Aim {
    pub(super) fn exact(raw: f32) -> Self {
        let reach = Reach::Exact;
        Self { raw, reach }
    }

    pub(super) fn nearest(raw: f32) -> Self {
        let reach = Reach::Nearest;
        Self { raw, reach }
    }
}

/// The value to aim at so that the text for `value` is hit with room to spare.
fn centred(run: &Run, value: f64, step: f64) -> f64 {
    if step == 0.0 {
        return value;
    }
    let digits = (value / step).round();
    let shown = digits * step;
    // Just under 1000 Hz, Live shows "1000 Hz"; the usual text, "1.00 kHz", starts there.
    let starts_decade = matches!(digits.abs(), 1.0 | 10.0 | 100.0 | 1000.0)
        && run.step_at(shown * 0.999) < step * 0.5;
    let inward = if starts_decade { -0.2 } else { 0.3 };
    let size = value
        .abs()
        .max(shown.abs() - inward * step)
        .min(shown.abs() + 0.3 * step);
    size.copysign(value)
}

/// The raw value for `value`. After `misses` read-backs that showed something else, the
/// search leans on the readings more than on the fit.
pub(super) fn along(run: &Run, value: f64, misses: u8) -> Aim {
    let at = run.first_at_or_past(value);
    let step = run.step_near(at, value);
    let tolerance = run.tolerance_near(at, value, step);
    // "972 Hz" has the finer digits, and is no "1.0 kHz".
    let is_hit = |mark: &&Mark| {
        mark.value == value
            || (mark.value - value).abs() <= tolerance - (step - mark.step).max(0.0) / 2.0
    };
    let start = at - run.marks[..at].iter().rev().take_while(is_hit).count();
    let end = start + run.marks[start..].iter().take_while(is_hit).count();
    let range = run.travel.range;
    let estimate = || {
        let law = run.law_before(start)?;
        Some(range.at(law.position(centred(run, value, step)))).filter(|raw| raw.is_finite())
    };
    if start < end {
        let estimate = estimate().filter(|_| misses == 0);
        Aim::exact(among_hits(run, value, start..end, step, estimate))
    } else if start == 0 || start == run.marks.len() {
        beyond_marks(run, value, start == 0, estimate(), misses)
    } else {
        between_marks(run, value, start, estimate(), misses)
    }
}

/// Where some readings already show the value.
fn among_hits(run: &Run, value: f64, hits: Range<usize>, step: f64, estimate: Option<f64>) -> f32 {
    let range = run.travel.range;
    let first = run.marks[hits.start];
    let last = run.marks[hits.end - 1];
    let close = FLOAT_NOISE * value.abs().min(f64::MAX);
    if first.raw == range.min && run.sign * value <= run.sign * first.value + close {
        return first.raw;
    }
    if last.raw == range.max && run.sign * value >= run.sign * last.value - close {
        return last.raw;
    }
    let middle = run.middle(hits.clone());
    let Some(estimate) = estimate.filter(|_| !run.travel.stepped) else {
        return middle;
    };
    let Some(law) = run.law else {
        let inside = (f64::from(first.raw)..=f64::from(last.raw)).contains(&estimate);
        return if inside {
            range.legal(estimate)
        } else {
            middle
        };
    };
    // A reading at the very centre is certain, and keeps 0 dB at exactly unity.
    let at_centre = |m: &&Mark| (law.value(range.position(m.raw)) - value).abs() < step / 8.0;
    if let Some(mark) = run.marks[hits.clone()].iter().find(at_centre)
        && (mark.value - value).abs() <= close
    {
        return mark.raw;
    }
    let raw = range.legal(estimate);
    let low = run.marks[..hits.start]
        .last()
        .map_or(first.raw, |mark| mark.raw);
    let high = run.marks.get(hits.end).map_or(last.raw, |mark| mark.raw);
    if low < raw && raw < high { raw } else { middle }
}

/// Where the value lies before the run's first reading, or after its last.
fn beyond_marks(run: &Run, value: f64, at_start: bool, estimate: Option<f64>, misses: u8) -> Aim {
    let (index, outside) = match at_start {
        true => (0, run.outside.0),
        false => (run.marks.len() - 1, run.outside.1),
    };
    let end = run.marks[index].raw;
    let is_in_gap = |raw: &f32| outside.is_some_and(|outside| (raw - end) * (outside - raw) > 0.0);
    let fitted = estimate.map(|raw| run.travel.legal(raw)).filter(is_in_gap);
    // Once the fit has missed, only halving finds where the run really ends.
    let halved = run
        .edge_towards(value)
        .filter(|_| misses > 0 && (fitted.is_none() || misses > 2))
        .and_then(|(a, b)| run.travel.between(a.midpoint(b).into(), a.min(b), a.max(b)));
    match halved.or(fitted) {
        Some(raw) => Aim::exact(raw),
        None => Aim {
            raw: run.middle(run.plateau(index)),
            reach: Reach::Clamped,
        },
    }
}

/// Infinite at an end of the range, where a step may be cut short.
fn plateau_width(run: &Run, index: usize) -> f32 {
    let plateau = run.plateau(index);
    let first = run.marks[plateau.start].raw;
    let last = run.marks[plateau.end - 1].raw;
    let at_end = first == run.travel.range.min || last == run.travel.range.max;
    if at_end { f32::INFINITY } else { last - first }
}

/// Where the value lies between `marks[next]` and the one before, and neither shows it.
fn between_marks(run: &Run, value: f64, next: usize, estimate: Option<f64>, misses: u8) -> Aim {
    let before = run.marks[next - 1];
    let after = run.marks[next];
    let travel = run.travel;
    let nearest = || Aim::nearest(run.nearest(value));
    let gap = after.raw - before.raw;
    // Steps are about equally wide, so a gap much narrower than its neighbours hides none.
    let is_wide = |index| gap < 0.3 * plateau_width(run, index).min(travel.range.span() as f32);
    if !travel.stepped && is_wide(next - 1) && is_wide(next) {
        return nearest();
    }
    // A fit that passes beyond an infinite end never gets to the value.
    for (end, way) in [(before, -1.0), (after, 1.0)] {
        let is_past = |raw: f64| way * (raw - f64::from(end.raw)) >= 0.0;
        if end.value.is_infinite() && estimate.is_some_and(is_past) {
            return Aim::nearest(end.raw);
        }
    }
    let bisects = misses >= 3 && misses % 2 == 1;
    if !bisects
        && let Some(raw) = estimate.map(|raw| travel.legal(raw))
        && before.raw < raw
        && raw < after.raw
    {
        return Aim::exact(raw);
    }
    let share = match (value - before.value) / (after.value - before.value) {
        share if share.is_normal() && !bisects => share,
        _ => 0.5,
    };
    let raw = f64::from(before.raw) + f64::from(gap) * share;
    let raw = travel.between(raw, before.raw, after.raw);
    raw.map_or_else(nearest, Aim::exact)
}
