//! A parameter's curve, as the rest of the proxy uses it.

use super::aim::Aim;
use super::contradiction::{self, Verdict};
use super::goal::{Goal, Mismatch, Understood};
use super::kind::Kind;
use super::points::{Plateau, Point};
use super::range::{PROBES, RawRange};
use super::readings::Readings;
use super::{gaps, nudge, request, steering};
use crate::units::{Names, Requested, Scale, Style, Unit};

#[derive(Debug)]
pub struct Curve {
    /// How the parameter writes its numbers.
    pub style: Style,
    readings: Readings,
}

impl Curve {
    /// `points` rise by raw value. `declared` is the unit to assume if the texts name none.
    pub fn new(range: RawRange, points: &[Point], declared: Scale) -> Self {
        Self::of(Readings::new(range, points, declared))
    }

    /// Like `new`, for a first guess from a few readings.
    pub fn guess(range: RawRange, points: &[Point], declared: Scale) -> Self {
        Self::of(Readings::guess(range, points, declared))
    }

    fn of(readings: Readings) -> Self {
        let style = readings.style;
        Self { style, readings }
    }

    pub fn range(&self) -> RawRange {
        self.readings.range()
    }

    /// The unit of a number given without one.
    pub fn unit(&self) -> Unit {
        self.readings.unit()
    }

    /// The lowest and highest value in the main unit.
    pub fn extent(&self) -> Option<(f64, f64)> {
        self.readings.extent()
    }

    /// The texts to choose from, if the parameter is a list rather than a range.
    pub fn choices(&self) -> Option<&[String]> {
        self.readings.choices()
    }

    /// Whether its texts have no number that is its value.
    pub fn is_worded(&self) -> bool {
        self.readings.is_worded()
    }

    /// The position of a choice, unless choices that no reading has shown may come before it.
    /// In a range it is only good for `nudge`.
    pub fn index_of(&self, raw: f32, text: &str) -> Option<usize> {
        if self.range().quantized {
            return Some((raw - self.range().min).round() as usize);
        }
        let distance = |&index: &usize| self.readings.plateaus[index].distance_key(raw);
        let all = 0..self.readings.plateaus.len();
        let same = all
            .clone()
            .filter(|&index| self.readings.text(&self.readings.plateaus[index]) == text.trim());
        let index = same.min_by_key(distance);
        if self.choices().is_some() {
            return index.filter(|_| gaps::is_complete(&self.readings));
        }
        let shown = self.style.read_all(text);
        let is_alike = |&index: &usize| {
            let other = &self.readings.plateaus[index].shown;
            let units = other.quantity().zip(shown.quantity());
            other.tag == shown.tag && units.is_some_and(|(a, b)| a.unit == b.unit)
        };
        index.or_else(|| all.filter(is_alike).min_by_key(distance))
    }

    /// The text that was read at `raw`, or on both sides of it.
    pub fn known_text(&self, raw: f32) -> Option<&str> {
        let holds = |plateau: &&Plateau| (plateau.first..=plateau.last).contains(&raw);
        self.readings
            .plateaus
            .iter()
            .find(holds)
            .map(|plateau| self.readings.text(plateau))
    }

    /// The text that was read nearest to `raw`.
    pub fn nearest_text(&self, raw: f32) -> &str {
        let nearest = self
            .readings
            .plateaus
            .iter()
            .min_by_key(|plateau| plateau.distance_key(raw));
        nearest.map_or("", |plateau| self.readings.text(plateau))
    }

    pub fn has_read(&self, raw: f32, text: &str) -> bool {
        self.known_text(raw) == Some(text.trim())
    }

    /// Every different text, in order.
    pub fn texts(&self) -> &Names {
        &self.readings.texts
    }

    /// The name of its kind of curve, as replies and profiles give it.
    pub fn model(&self) -> &'static str {
        match self.readings.runs.first().and_then(|run| run.law) {
            _ if self.readings.kind == Kind::Unreadable => "texts",
            _ if self.is_worded() || self.range().quantized && self.choices().is_some() => {
                "choices"
            }
            _ if self.readings.is_guess && !self.readings.lists(self.unit()) => "three-point",
            _ if self.readings.travel.stepped => "steps",
            Some(law) => law.name(),
            None => "table",
        }
    }

    /// The value in the main unit at a raw value, as far as the fit knows.
    pub fn value_at(&self, raw: f32) -> Option<f64> {
        let mut runs = self
            .readings
            .runs
            .iter()
            .filter(|run| run.unit == self.unit());
        runs.find_map(|run| run.value_at(raw))
    }

    /// The goal that a client's value stands for.
    pub fn read(&self, requested: &Requested, tempo: Option<f64>) -> Result<Understood, Mismatch> {
        request::read(&self.readings, requested, tempo)
    }

    /// The goal that lies `delta` away from where the parameter stands: at an amount in the main
    /// unit if it shows a number, and at what `index_of` gives, or part of a step from that.
    pub fn nudge(
        &self,
        (amount, position): (Option<f64>, Option<f64>),
        delta: &Requested,
        tempo: Option<f64>,
    ) -> Result<Understood, Mismatch> {
        nudge::read(&self.readings, amount, position, delta, tempo)
    }

    /// The raw value to write, after `misses` read-backs that showed something else.
    pub fn aim(&self, goal: Goal, misses: u8) -> Option<Aim> {
        steering::aim(&self.readings, goal, misses)
    }

    /// Whether the readings stop short of an end of the range.
    pub fn has_unread_ends(&self) -> bool {
        steering::has_unread_ends(&self.readings)
    }

    /// The raw value of the best reading so far, for when the search gives up.
    pub fn nearest(&self, goal: Goal) -> Option<f32> {
        steering::nearest(&self.readings, goal)
    }

    /// The raw value of the reading next to the goal, on the other side of it from `raw`.
    pub fn across(&self, goal: Goal, raw: f32) -> Option<f32> {
        steering::across(&self.readings, goal, raw)
    }

    /// Whether `text` is what Live shows when the goal is met.
    pub fn shows(&self, goal: Goal, text: &str) -> bool {
        steering::shows(&self.readings, goal, text)
    }

    /// Whether a reading cannot be of the parameter that the curve was made from.
    pub fn is_contradicted_by(&self, raw: f32, text: &str) -> bool {
        contradiction::judge(&self.readings, raw, text.trim()) == Verdict::Contradicted
    }

    /// Whether the readings so far predict this one, and do not merely leave room for it.
    pub fn expects(&self, raw: f32, text: &str) -> bool {
        contradiction::judge(&self.readings, raw, text.trim()) == Verdict::Expected
    }

    /// Raw values at which a choice, or the end of a range, may hide that no reading has shown.
    pub fn unexplored(&self) -> Vec<f32> {
        gaps::probes(&self.readings)
    }

    /// Whether a curve with no law stands still for just one step here and there, as replies that
    /// came twice make it.
    pub fn stutters(&self) -> bool {
        let span = self.range().span() as f32;
        let inner = self.readings.plateaus.iter().skip(1).rev().skip(1);
        let repeats = inner.filter(|plateau| plateau.last - plateau.first >= span / 64.0);
        let is_lawless = self
            .readings
            .runs
            .first()
            .is_some_and(|run| run.law.is_none());
        let has_many_texts = self.readings.plateaus.len() > PROBES * 2 / 3;
        is_lawless && has_many_texts && (1..=3).contains(&repeats.count())
    }

    /// Whether the values go back and forth, as replies that overtook each other make them.
    pub fn zigzags(&self) -> bool {
        let rises = |pair: &[Plateau]| {
            let (a, b) = pair[0].shown.quantity().zip(pair[1].shown.quantity())?;
            (a.unit == b.unit && a.value != b.value).then_some(a.value < b.value)
        };
        let ways: Vec<bool> = self
            .readings
            .plateaus
            .windows(2)
            .filter_map(rises)
            .collect();
        let turns = ways.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let returns = self
            .readings
            .plateaus
            .windows(3)
            .any(|three| three[0].text == three[2].text);
        !self.range().quantized && (returns || turns >= 2 && !self.is_worded())
    }
}
