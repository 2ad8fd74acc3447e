//! A parameter's curve, built from readings of its text.

use serde::{Deserialize, Serialize};

use super::MAX_POINTS;
use super::law::Law;
use super::range::RawRange;
use super::run::{Aim, Mark, Reach, Run, Travel};
use crate::units::{Lookup, Names, Quantity, Scale, Style, Unit, exact_key};

/// The text that Live showed at a raw value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point(pub f32, pub Box<str>);

/// What a set is to end on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Raw(f32),
    Amount(f64, Unit),
    /// The `exact_key` of a text.
    Text(u64),
}

/// Neighbouring readings with the same text.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plateau {
    pub first: f32,
    pub last: f32,
    /// Which of the curve's `texts`.
    pub text: usize,
    pub quantity: Option<Quantity>,
}

#[derive(Debug)]
pub struct Curve {
    pub(super) travel: Travel,
    pub style: Style,
    pub(super) plateaus: Vec<Plateau>,
    /// Each different text once, in order.
    pub(super) texts: Names,
    /// Longest first.
    pub(super) runs: Vec<Run>,
    /// Whether it is mostly words.
    pub(super) worded: bool,
    rough: bool,
}

/// Whether readings between whole numbers only repeat their neighbours.
fn is_stepped(range: RawRange, points: &[Point], style: &Style) -> bool {
    if range.quantized || !range.may_step() {
        return range.quantized;
    }
    let text_at = |raw: f32| {
        points
            .iter()
            .find(|point| point.0 == raw)
            .map(|point| &point.1)
    };
    let between = points.iter().filter(|point| point.0.fract() != 0.0);
    let mut repeats = between
        .filter_map(|p| Some([text_at(p.0.floor())?, text_at(p.0.ceil())?].contains(&&p.1)))
        .peekable();
    let read = |point: Option<&Point>| style.read(&point?.1).filter(|q| q.step == 1.0);
    let ends = read(points.first()).zip(read(points.last()));
    let counts_raw = ends.is_some_and(|(low, high)| (high.value - low.value).abs() == range.span());
    counts_raw || repeats.peek().is_some() && repeats.all(|repeat| repeat)
}

/// Cuts the readings wherever the unit changes, the direction turns or a word interrupts.
fn runs(points: &[Point], travel: Travel, read: impl Fn(&str) -> Option<Quantity>) -> Vec<Run> {
    let read: Vec<_> = points.iter().map(|point| read(&point.1)).collect();
    let (mut runs, mut start) = (Vec::new(), 0);
    while start < points.len() {
        let Some(first) = read[start] else {
            start += 1;
            continue;
        };
        let (mut marks, mut direction) = (Vec::<Mark>::new(), None);
        for (point, quantity) in points.iter().zip(&read).skip(start) {
            let Some(Quantity { value, step, .. }) = quantity.filter(|q| q.unit == first.unit)
            else {
                break;
            };
            let rises = marks
                .last()
                .filter(|m| m.value != value)
                .map(|m| m.value < value);
            if rises.is_some_and(|rises| *direction.get_or_insert(rises) != rises) {
                break;
            }
            marks.push(Mark {
                raw: point.0,
                value,
                step,
            });
        }
        let end = start + marks.len();
        let raw_at = |index: usize| points.get(index).map(|point| point.0);
        let outside = (raw_at(start.wrapping_sub(1)), raw_at(end));
        runs.push(Run::new(first.unit, marks, travel, outside));
        start = end;
    }
    runs.sort_by_key(|run| std::cmp::Reverse(run.marks.len()));
    runs
}

impl Curve {
    /// `points` rise by raw value. `declared` is the unit to assume if the texts name none.
    pub fn new(range: RawRange, points: &[Point], declared: Scale) -> Self {
        let style = Style::of(points.iter().map(|point| &*point.1), declared);
        let stepped = is_stepped(range, points, &style);
        let travel = Travel { range, stepped };
        let (mut plateaus, mut texts) = (Vec::new(), Vec::<&str>::new());
        for equal in points.chunk_by(|a, b| a.1.trim() == b.1.trim()) {
            let shown = equal[0].1.trim();
            let text = texts
                .iter()
                .position(|&known| known == shown)
                .unwrap_or_else(|| {
                    texts.push(shown);
                    texts.len() - 1
                });
            let (first, last) = (equal[0].0, equal[equal.len() - 1].0);
            plateaus.push(Plateau {
                first,
                last,
                text,
                quantity: style.read(shown),
            });
        }
        let is_number = |p: &&Plateau| {
            p.quantity
                .is_some_and(|q| !matches!(q.unit, Unit::Numbered(_)))
        };
        let numbered = plateaus
            .iter()
            .filter(|plateau| plateau.quantity.is_some())
            .count();
        let mut all_runs = runs(points, travel, |text| style.read(text));
        let one_long_count = all_runs
            .first()
            .is_some_and(|run| run.marks.len() == points.len());
        let numbers = if one_long_count {
            numbered
        } else {
            plateaus.iter().filter(is_number).count()
        };
        all_runs.extend(runs(points, travel, |text| style.read_aside(text)));
        Self {
            travel,
            style,
            worded: 2 * numbers <= plateaus.len(),
            plateaus,
            texts: Names::new(texts),
            runs: all_runs,
            rough: false,
        }
    }

    /// A first guess. Three numbers are joined by a skewed power, whatever lies between them.
    pub fn guess(range: RawRange, points: &[Point], declared: Scale) -> Self {
        let mut curve = Self::new(range, points, declared);
        curve.rough = true;
        if let [run] = &mut curve.runs[..]
            && let [low, middle, high] = run.marks[..]
            && !range.quantized
        {
            run.assume(Law::through_three(low.value, middle.value, high.value));
        }
        curve
    }

    pub fn range(&self) -> RawRange {
        self.travel.range
    }

    /// The unit of a number given without one.
    pub fn unit(&self) -> Unit {
        self.runs
            .first()
            .filter(|_| !self.worded)
            .map_or(Unit::None, |run| run.unit)
    }

    /// The lowest and highest value in the main unit.
    pub fn extent(&self) -> Option<(f64, f64)> {
        self.extent_in(self.unit())
    }

    pub(super) fn extent_in(&self, unit: Unit) -> Option<(f64, f64)> {
        let extents = self
            .runs
            .iter()
            .filter(|run| run.unit == unit)
            .map(Run::extent);
        extents.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    /// The texts to choose from, if the parameter is a short list rather than a range.
    pub fn choices(&self) -> Option<&[String]> {
        let few = self.plateaus.len() <= 24 && !self.rough;
        let stepped = self.travel.stepped || self.plateaus.len() <= 12;
        let is_whole_list =
            self.range().quantized && self.plateaus.len() as f64 > self.range().span();
        (is_whole_list || self.worded || few && stepped).then(|| self.texts.all())
    }

    /// Whether a number given without a unit is a choice's position.
    pub fn is_worded(&self) -> bool {
        self.worded
    }

    pub fn index_of(&self, raw: f32, text: &str) -> Option<usize> {
        if self.range().quantized {
            return Some((raw - self.range().min).round() as usize);
        }
        let named = |plateau: &&Plateau| self.texts.name(plateau.text) == text.trim();
        self.plateaus.iter().find(named).map(|plateau| plateau.text)
    }

    /// Whether `text` was read at `raw`, or on both sides of it.
    pub fn has_read(&self, raw: f32, text: &str) -> bool {
        let holds = |plateau: &&Plateau| (plateau.first..=plateau.last).contains(&raw);
        let plateau = self.plateaus.iter().find(holds);
        plateau.is_some_and(|plateau| self.texts.name(plateau.text) == text.trim())
    }

    /// Every different text, in order.
    pub fn texts(&self) -> &Names {
        &self.texts
    }

    pub fn model(&self) -> &'static str {
        match self.runs.first().and_then(|run| run.law) {
            _ if self.worded || self.range().quantized && self.choices().is_some() => "choices",
            _ if self.rough => "three-point",
            _ if self.travel.stepped => "steps",
            Some(law) => law.name(),
            None => "table",
        }
    }

    /// The value in the main unit at a raw value, as far as the fit knows.
    pub fn value_at(&self, raw: f32) -> Option<f64> {
        let mut runs = self.runs.iter().filter(|run| run.unit == self.unit());
        runs.find_map(|run| run.value_at(raw))
    }

    /// The run that holds `value`, or else comes nearest.
    fn run_for(&self, value: f64, unit: Unit) -> Option<&Run> {
        let distance = |run: &&Run| match run.extent() {
            (low, _) if value < low => low - value,
            (_, high) if value > high => value - high,
            _ => 0.0,
        };
        let runs = self.runs.iter().filter(|run| run.unit == unit);
        runs.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    pub fn aim(&self, goal: Goal, misses: u8) -> Option<Aim> {
        let exact = |raw| Aim {
            raw,
            reach: Reach::Exact,
        };
        match goal {
            Goal::Raw(raw) => Some(exact(raw)),
            Goal::Amount(value, unit) => Some(self.run_for(value, unit)?.aim(value, misses)),
            Goal::Text(key) => {
                let named = |plateau: &&Plateau| exact_key(self.texts.name(plateau.text)) == key;
                let plateau = self.plateaus.iter().find(named)?;
                Some(exact(self.travel.within(plateau.first, plateau.last)))
            }
        }
    }

    /// The raw value of the best reading so far, for when the search gives up.
    pub fn nearest(&self, goal: Goal) -> Option<f32> {
        match goal {
            Goal::Amount(value, unit) => Some(self.run_for(value, unit)?.nearest(value)),
            _ => self.aim(goal, 0).map(|aim| aim.raw),
        }
    }

    /// The raw value of the reading next to the goal, on the other side of it from `raw`.
    pub fn across(&self, goal: Goal, raw: f32) -> Option<f32> {
        let Goal::Amount(value, unit) = goal else {
            return None;
        };
        self.run_for(value, unit)?.across(value, raw)
    }

    /// Whether `text` is what Live shows when the goal is met.
    pub fn shows(&self, goal: Goal, text: &str) -> bool {
        let (value, unit) = match goal {
            Goal::Raw(_) => return true,
            Goal::Text(key) if self.rough => return self.is_spelling_of(key, text),
            Goal::Text(key) => return exact_key(text) == key,
            Goal::Amount(value, unit) => (value, unit),
        };
        let mut shown = [self.style.read(text), self.style.read_aside(text)]
            .into_iter()
            .flatten();
        let shown = shown.find(|shown| shown.unit == unit);
        shown
            .zip(self.run_for(value, unit))
            .is_some_and(|(shown, run)| {
                // A guess knows nothing of the display's digits.
                let roughly = self.rough && (shown.value - value).abs() <= shown.step * 0.5001;
                roughly || run.shows(value, shown.value, shown.step)
            })
    }

    fn is_spelling_of(&self, key: u64, text: &str) -> bool {
        let found = self.texts.find(text);
        matches!(found, Lookup::Found(i) if exact_key(self.texts.name(i)) == key)
    }

    /// Whether a reading cannot be of the parameter that the curve was made from.
    pub fn is_contradicted_by(&self, raw: f32, text: &str) -> bool {
        let next = self.plateaus.partition_point(|plateau| plateau.last < raw);
        let Some(after) = self.plateaus.get(next) else {
            return false;
        };
        let same = |plateau: &Plateau| self.texts.name(plateau.text) == text.trim();
        let shown = self.style.read(text);
        if after.first <= raw {
            let pair = shown.zip(after.quantity);
            return !same(after)
                && pair.is_none_or(|(a, b)| a.unit != b.unit || a.value != b.value);
        }
        let Some(before) = self.plateaus[..next]
            .last()
            .filter(|before| !same(before) && !same(after))
        else {
            return false;
        };
        let holds = |run: &&Run| run.marks[0].raw < raw && raw < run.marks[run.marks.len() - 1].raw;
        let Some(run) = self.runs.iter().find(holds) else {
            // Between a word and its neighbour there may be anything that is not elsewhere.
            return self.plateaus.iter().any(same) && self.worded;
        };
        let (Some(shown), Some(a), Some(b)) = (shown, before.quantity, after.quantity) else {
            return !self.worded;
        };
        let between = a.value.min(b.value) <= shown.value && shown.value <= a.value.max(b.value);
        shown.unit != a.unit || !between || run.strays(raw, shown.value, shown.step)
    }

    /// Raw values at which a choice may hide that no reading has shown.
    pub fn unexplored(&self) -> Vec<f32> {
        let range = self.range();
        if !self.worded || self.plateaus.len() >= MAX_POINTS / 2 {
            return Vec::new();
        }
        let width = |p: &Plateau| match p.first == range.min || p.last == range.max {
            true => f32::INFINITY,
            false => p.last - p.first,
        };
        let gaps = self.plateaus.windows(2).filter_map(|pair| {
            let (low, high) = (pair[0].last, pair[1].first);
            let middle = f64::from(low + (high - low) / 2.0);
            let middle = range.legal(if self.travel.stepped {
                middle.round()
            } else {
                middle
            });
            let narrowest = width(&pair[0])
                .min(width(&pair[1]))
                .max(range.span() as f32 / 256.0);
            let may_hide = self.travel.stepped || high - low > narrowest;
            (may_hide && low < middle && middle < high).then_some(middle)
        });
        gaps.collect()
    }

    /// Whether the values go back and forth, as replies that overtook each other make them.
    pub fn zigzags(&self) -> bool {
        let rises = |pair: &[Plateau]| {
            let (a, b) = pair[0].quantity.zip(pair[1].quantity)?;
            (a.unit == b.unit && a.value != b.value).then_some(a.value < b.value)
        };
        let ways: Vec<bool> = self.plateaus.windows(2).filter_map(rises).collect();
        let turns = ways.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let returns = self
            .plateaus
            .windows(3)
            .any(|three| three[0].text == three[2].text);
        !self.range().quantized && (returns || turns >= 2 && !self.worded)
    }
}

/// Adds a reading in its place. When the list is full, the most crowded reading makes room.
pub fn insert_point(points: &mut Vec<Point>, point: Point) {
    let raw = point.0;
    match points.binary_search_by(|other| other.0.total_cmp(&raw)) {
        Ok(index) => points[index] = point,
        Err(index) => points.insert(index, point),
    }
    if points.len() > MAX_POINTS {
        let need = |&i: &usize| {
            let repeats = points[i - 1].1 == points[i].1 || points[i].1 == points[i + 1].1;
            (!repeats, (points[i + 1].0 - points[i - 1].0).to_bits())
        };
        let others = (1..points.len() - 1).filter(|&i| points[i].0 != raw);
        if let Some(crowded) = others.min_by_key(need) {
            points.remove(crowded);
        }
    }
}
