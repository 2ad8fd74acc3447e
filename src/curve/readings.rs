//! What the readings of one parameter show: its texts, its runs of numbers, and what kind it is.
//!
//! This is the data of a `Curve`. The files that answer a question about a curve work on it.

use super::aim::{self, Reach};
use super::kind::Kind;
use super::law::Law;
use super::points::{self, Plateau, Point};
use super::range::RawRange;
use super::run::Run;
use super::travel::Travel;
use super::words;
use crate::units::{Names, Scale, Style, Unit};

#[derive(Debug)]
pub(super) struct Readings {
    pub travel: Travel,
    pub style: Style,
    pub kind: Kind,
    pub plateaus: Vec<Plateau>,
    /// Each different text once, in order.
    pub texts: Names,
    /// The same without the unit or label that every text has: `OFF` for `OFF dB`.
    pub words: Names,
    /// Those of the parameter's value come first, widest first. Then come those of any asides.
    pub runs: Vec<Run>,
    /// Whether some text is a length such as `1/8`.
    pub has_note_values: bool,
    /// It was made from a few readings, and not from a sweep.
    pub is_guess: bool,
}

impl Readings {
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
            words: words::bare(&texts, &plateaus, kind),
            texts: Names::new(texts),
            plateaus,
            runs,
            has_note_values,
            is_guess: false,
        }
    }

    /// A first guess. Three numbers are joined by a skewed power, whatever lies between them.
    pub fn guess(range: RawRange, points: &[Point], declared: Scale) -> Self {
        let mut readings = Self::new(range, points, declared);
        readings.is_guess = true;
        if let [run] = &mut readings.runs[..]
            && let [low, middle, high] = run.marks[..]
            && !range.quantized
        {
            run.assume(Law::through_three(low.value, middle.value, high.value));
        }
        readings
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

    pub fn extent_in(&self, unit: Unit) -> Option<(f64, f64)> {
        let extents = self
            .runs
            .iter()
            .filter(|run| run.unit == unit)
            .map(Run::extent);
        extents.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    /// Whether `value` lies between the lowest and the highest in `unit`.
    pub fn spans(&self, value: f64, unit: Unit) -> bool {
        let extent = self.extent_in(unit);
        extent.is_some_and(|(low, high)| low <= value && value <= high)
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

    pub fn has_several_units(&self) -> bool {
        let mut own = self.runs.iter().filter(|run| run.aside.is_none());
        own.any(|run| run.unit != self.unit())
    }

    /// Whether it showed one text all the way, so that no text says where it is.
    pub fn never_changes(&self) -> bool {
        matches!(self.plateaus[..], [only] if only.first < only.last)
    }

    /// Whether values in `unit` are looked up among the texts, and not aimed at along a run.
    pub fn lists(&self, unit: Unit) -> bool {
        self.kind != Kind::Range || unit == Unit::Bars && self.has_note_values
    }

    pub fn text(&self, plateau: &Plateau) -> &str {
        self.texts.name(plateau.text)
    }

    /// A safe raw value for a plateau's text.
    pub fn raw_of(&self, plateau: &Plateau) -> f32 {
        self.travel.within(plateau.first, plateau.last)
    }

    /// The run that has shown `value`, or else may show it, or else comes nearest.
    pub fn run_for(&self, value: f64, unit: Unit) -> Option<&Run> {
        let rank = |run: &Run| {
            let is_out_of_reach = aim::along(run, value, 0).reach != Reach::Exact;
            let miss = is_out_of_reach.then(|| run.miss(value).to_bits());
            (!run.has_shown(value), miss, !run.holds(value))
        };
        let runs = self.runs.iter().filter(|run| run.unit == unit);
        runs.min_by(|a, b| rank(a).cmp(&rank(b)))
    }
}
