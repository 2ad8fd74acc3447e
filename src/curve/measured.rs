//! A parameter's curve, built from readings of its text.

use super::aim::{self, Aim, Reach};
use super::contradiction::{self, Verdict};
use super::goal::{Goal, Mismatch, Understood};
use super::kind::Kind;
use super::law::Law;
use super::points::{self, Plateau, Point};
use super::range::{PROBES, RawRange};
use super::run::Run;
use super::travel::Travel;
use super::{choices, gaps, nudge, request};
use crate::units::{Lookup, Names, Requested, Scale, Style, Unit, exact_key};

#[derive(Debug)]
pub struct Curve {
    pub(super) travel: Travel,
    pub style: Style,
    pub(super) kind: Kind,
    pub(super) plateaus: Vec<Plateau>,
    /// Each different text once, in order.
    pub(super) texts: Names,
    /// The same without the unit or label that every text has: `OFF` for `OFF dB`.
    pub(super) words: Names,
    /// Those of the parameter's value come first, widest first. Then come those of any asides.
    pub(super) runs: Vec<Run>,
    /// Whether some text is a length such as `1/8`.
    pub(super) has_note_values: bool,
    /// It was made from a few readings, and not from a sweep.
    pub(super) is_guess: bool,
}

impl Curve {
    /// `points` rise by raw value. `declared` is the unit to assume if the texts name none.
    pub fn new(range: RawRange, points: &[Point], declared: Scale) -> Self {
        let style = Style::of(points.iter().map(|point| &*point.1), declared);
        let stepped = points::is_stepped(range, points, &style);
        let travel = Travel { range, stepped };
        let (mut plateaus, texts) = points::plateaus(points, &style);
        // They are large, and are kept for as long as the proxy runs.
        plateaus.shrink_to_fit();
        let mut runs = points::runs(points, &plateaus, travel);
        let kind = Kind::of(range, &plateaus, &texts, &runs);
        if kind == Kind::Unreadable {
            runs.clear();
        }
        let has_note_values = plateaus
            .iter()
            .filter_map(|p| p.shown.quantity())
            .any(|q| q.is_note_value());
        Self {
            travel,
            style,
            kind,
            words: choices::bare_words(&texts, &plateaus, kind),
            texts: Names::new(texts),
            plateaus,
            runs,
            has_note_values,
            is_guess: false,
        }
    }

    /// A first guess. Three numbers are joined by a skewed power, whatever lies between them.
    pub fn guess(range: RawRange, points: &[Point], declared: Scale) -> Self {
        let mut curve = Self::new(range, points, declared);
        curve.is_guess = true;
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
            .filter(|_| !self.is_worded())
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

    /// The texts to choose from, if the parameter is a list rather than a range.
    pub fn choices(&self) -> Option<&[String]> {
        let few = self.plateaus.len() <= 24 && !self.is_guess;
        let stepped = self.travel.stepped || self.plateaus.len() <= 12;
        let is_whole_list =
            self.range().quantized && self.plateaus.len() as f64 > self.range().span();
        let is_list = match self.kind {
            Kind::Range if self.has_note_values && !self.has_several_units() => true,
            Kind::Range => is_whole_list || few && stepped,
            Kind::Numbers | Kind::Words => true,
            Kind::Unreadable => false,
        };
        is_list.then(|| self.texts.all())
    }

    /// Whether its texts have no number that is its value.
    pub fn is_worded(&self) -> bool {
        matches!(self.kind, Kind::Words | Kind::Unreadable)
    }

    pub(super) fn has_several_units(&self) -> bool {
        let mut own = self.runs.iter().filter(|run| run.aside.is_none());
        own.any(|run| run.unit != self.unit())
    }

    /// Whether it showed one text all the way, so that no text says where it is.
    pub(super) fn never_changes(&self) -> bool {
        matches!(self.plateaus[..], [only] if only.first < only.last)
    }

    /// Whether values in `unit` are looked up among the texts, and not aimed at along a run.
    pub(super) fn lists(&self, unit: Unit) -> bool {
        self.kind != Kind::Range || unit == Unit::Bars && self.has_note_values
    }

    pub(super) fn text(&self, plateau: &Plateau) -> &str {
        self.texts.name(plateau.text)
    }

    /// A safe raw value for a plateau's text.
    pub(super) fn raw_of(&self, plateau: &Plateau) -> f32 {
        self.travel.within(plateau.first, plateau.last)
    }

    /// The position of a choice, unless choices that no reading has shown may come before it.
    /// In a range it is only good for `nudge`.
    pub fn index_of(&self, raw: f32, text: &str) -> Option<usize> {
        if self.range().quantized {
            return Some((raw - self.range().min).round() as usize);
        }
        let distance = |&index: &usize| self.plateaus[index].distance_key(raw);
        let all = 0..self.plateaus.len();
        let same = all
            .clone()
            .filter(|&index| self.text(&self.plateaus[index]) == text.trim());
        let index = same.min_by_key(distance);
        if self.choices().is_some() {
            return index.filter(|_| gaps::is_complete(self));
        }
        let shown = self.style.read_all(text);
        let is_alike = |&index: &usize| {
            let other = &self.plateaus[index].shown;
            let units = other.quantity().zip(shown.quantity());
            other.tag == shown.tag && units.is_some_and(|(a, b)| a.unit == b.unit)
        };
        index.or_else(|| all.filter(is_alike).min_by_key(distance))
    }

    /// The text that was read at `raw`, or on both sides of it.
    pub fn known_text(&self, raw: f32) -> Option<&str> {
        let holds = |plateau: &&Plateau| (plateau.first..=plateau.last).contains(&raw);
        self.plateaus
            .iter()
            .find(holds)
            .map(|plateau| self.text(plateau))
    }

    /// The text that was read nearest to `raw`.
    pub fn nearest_text(&self, raw: f32) -> &str {
        let nearest = self
            .plateaus
            .iter()
            .min_by_key(|plateau| plateau.distance_key(raw));
        nearest.map_or("", |plateau| self.text(plateau))
    }

    pub fn has_read(&self, raw: f32, text: &str) -> bool {
        self.known_text(raw) == Some(text.trim())
    }

    /// Every different text, in order.
    pub fn texts(&self) -> &Names {
        &self.texts
    }

    /// The name of its kind of curve, as replies and profiles give it.
    pub fn model(&self) -> &'static str {
        match self.runs.first().and_then(|run| run.law) {
            _ if self.kind == Kind::Unreadable => "texts",
            _ if self.is_worded() || self.range().quantized && self.choices().is_some() => {
                "choices"
            }
            _ if self.is_guess && !self.lists(self.unit()) => "three-point",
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

    /// The goal that a client's value stands for.
    pub fn read(&self, requested: &Requested, tempo: Option<f64>) -> Result<Understood, Mismatch> {
        request::read(self, requested, tempo)
    }

    /// The goal that lies `delta` away from where the parameter stands: at an amount in the main
    /// unit if it shows a number, and at what `index_of` gives, or part of a step from that.
    pub fn nudge(
        &self,
        (amount, position): (Option<f64>, Option<f64>),
        delta: &Requested,
        tempo: Option<f64>,
    ) -> Result<Understood, Mismatch> {
        nudge::read(self, amount, position, delta, tempo)
    }

    /// The run that has shown `value`, or else may show it, or else comes nearest.
    pub(super) fn run_for(&self, value: f64, unit: Unit) -> Option<&Run> {
        let rank = |run: &Run| {
            let is_out_of_reach = aim::along(run, value, 0).reach != Reach::Exact;
            let miss = is_out_of_reach.then(|| run.miss(value).to_bits());
            (!run.has_shown(value), miss, !run.holds(value))
        };
        let runs = self.runs.iter().filter(|run| run.unit == unit);
        runs.min_by(|a, b| rank(a).cmp(&rank(b)))
    }

    /// The raw value to write, after `misses` read-backs that showed something else.
    pub fn aim(&self, goal: Goal, misses: u8) -> Option<Aim> {
        match goal {
            Goal::Raw(raw) => Some(Aim::exact(raw)),
            Goal::Amount(value, unit) if self.lists(unit) => choices::aim(self, value, unit),
            Goal::Amount(value, unit) => {
                let mut aim = aim::along(self.run_for(value, unit)?, value, misses);
                if aim.reach == Reach::Clamped && self.spans(value, unit) {
                    aim.reach = Reach::Nearest;
                }
                if let Some(end) = self
                    .unread_end_beyond(aim.raw)
                    .filter(|_| aim.reach == Reach::Clamped)
                {
                    aim.raw = end;
                } else if aim.reach != Reach::Exact {
                    aim.raw = self.known_raw(aim.raw);
                }
                Some(aim)
            }
            Goal::Text(key) => {
                let named = |plateau: &&Plateau| exact_key(self.text(plateau)) == key;
                let plateau = self.plateaus.iter().find(named)?;
                Some(Aim::exact(self.raw_of(plateau)))
            }
            Goal::Search(sought) => sought.aim(self, misses),
        }
    }

    /// The end of the range, if `raw` is among the last readings and those stop short of it.
    fn unread_end_beyond(&self, raw: f32) -> Option<f32> {
        let range = self.range();
        let first = self.plateaus.first()?;
        let last = self.plateaus.last()?;
        let below = (raw <= first.last && first.first > range.min).then_some(range.min);
        below
            .or((raw >= last.first && last.last < range.max).then_some(range.max))
            .filter(|_| !self.is_guess && !range.quantized)
    }

    pub fn has_unread_ends(&self) -> bool {
        [self.range().min, self.range().max]
            .into_iter()
            .any(|end| self.unread_end_beyond(end).is_some())
    }

    /// `raw`, or else the next raw value whose text is known. Between two readings of one value,
    /// a second number in the text may differ.
    fn known_raw(&self, raw: f32) -> f32 {
        let next = self.plateaus.partition_point(|plateau| plateau.last < raw);
        self.plateaus
            .get(next)
            .map_or(raw, |plateau| raw.max(plateau.first))
    }

    /// Whether `value` lies between the lowest and the highest in `unit`.
    pub(super) fn spans(&self, value: f64, unit: Unit) -> bool {
        let extent = self.extent_in(unit);
        extent.is_some_and(|(low, high)| low <= value && value <= high)
    }

    /// The raw value of the best reading so far, for when the search gives up.
    pub fn nearest(&self, goal: Goal) -> Option<f32> {
        match goal {
            Goal::Amount(value, unit) if !self.lists(unit) => {
                Some(self.known_raw(self.run_for(value, unit)?.nearest(value)))
            }
            Goal::Search(sought) => sought.nearest(self),
            _ => self.aim(goal, 0).map(|aim| aim.raw),
        }
    }

    /// The raw value of the reading next to the goal, on the other side of it from `raw`.
    pub fn across(&self, goal: Goal, raw: f32) -> Option<f32> {
        match goal {
            Goal::Amount(value, unit) if !self.lists(unit) => {
                self.run_for(value, unit)?.across(value, raw)
            }
            _ => None,
        }
    }

    /// Whether `text` is what Live shows when the goal is met.
    pub fn shows(&self, goal: Goal, text: &str) -> bool {
        let (value, unit) = match goal {
            Goal::Raw(_) => return true,
            Goal::Text(key) if self.is_guess => return self.is_spelling_of(key, text),
            Goal::Text(key) => return exact_key(text) == key,
            Goal::Search(sought) => return sought.is_met_by(&self.style.read_all(text)),
            Goal::Amount(value, unit) => (value, unit),
        };
        let Some(shown) = self.style.read_all(text).in_unit(unit) else {
            return false;
        };
        if self.lists(unit) {
            return choices::is_value(shown, value);
        }
        // A guess knows nothing of the display's digits.
        let roughly = self.is_guess && (shown.value - value).abs() <= shown.step * 0.5001;
        let run = self.run_for(value, unit);
        run.is_some_and(|run| roughly || run.shows(value, shown.value, shown.step))
    }

    fn is_spelling_of(&self, key: u64, text: &str) -> bool {
        let found = self.texts.find(text);
        matches!(found, Lookup::Found(i) if exact_key(self.texts.name(i)) == key)
    }

    /// Whether a reading cannot be of the parameter that the curve was made from.
    pub fn is_contradicted_by(&self, raw: f32, text: &str) -> bool {
        contradiction::judge(self, raw, text.trim()) == Verdict::Contradicted
    }

    /// Whether the readings so far predict this one, and do not merely leave room for it.
    pub fn expects(&self, raw: f32, text: &str) -> bool {
        contradiction::judge(self, raw, text.trim()) == Verdict::Expected
    }

    /// Raw values at which a choice, or the end of a range, may hide that no reading has shown.
    pub fn unexplored(&self) -> Vec<f32> {
        gaps::probes(self)
    }

    /// Whether a curve with no law stands still for just one step here and there, as replies that
    /// came twice make it.
    pub fn stutters(&self) -> bool {
        let span = self.range().span() as f32;
        let inner = self.plateaus.iter().skip(1).rev().skip(1);
        let repeats = inner.filter(|plateau| plateau.last - plateau.first >= span / 64.0);
        let is_lawless = self.runs.first().is_some_and(|run| run.law.is_none());
        let has_many_texts = self.plateaus.len() > PROBES * 2 / 3;
        is_lawless && has_many_texts && (1..=3).contains(&repeats.count())
    }

    /// Whether the values go back and forth, as replies that overtook each other make them.
    pub fn zigzags(&self) -> bool {
        let rises = |pair: &[Plateau]| {
            let (a, b) = pair[0].shown.quantity().zip(pair[1].shown.quantity())?;
            (a.unit == b.unit && a.value != b.value).then_some(a.value < b.value)
        };
        let ways: Vec<bool> = self.plateaus.windows(2).filter_map(rises).collect();
        let turns = ways.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let returns = self
            .plateaus
            .windows(3)
            .any(|three| three[0].text == three[2].text);
        !self.range().quantized && (returns || turns >= 2 && !self.is_worded())
    }
}
