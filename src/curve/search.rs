//! Finds a text that no reading has shown and that one number does not pin down, such as
//! `1.2 kHz, D#5` or `HP 200 Hz`. Texts of one shape are ordered by their numbers, first to last.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::aim::Aim;
use super::points::Plateau;
use super::readings::Readings;
use crate::units::{MAX_PARTS, Shown};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sought {
    /// A key of the text's units and words.
    shape: u64,
    values: [f64; MAX_PARTS],
    steps: [f32; MAX_PARTS],
}

/// Two neighbours between which the text must lie. One of them may have another shape.
struct Bracket<'a> {
    before: &'a Plateau,
    after: &'a Plateau,
}

/// For each number of a shape, 1 if it rises with the raw value and -1 if it falls.
type Ways = [f64; MAX_PARTS];

impl Sought {
    pub(super) fn of(shown: &Shown) -> Self {
        let units = shown.parts.map(|part| part.map(|part| part.unit));
        Self {
            shape: FixedState::default().hash_one((shown.tag, units)),
            values: shown.parts.map(|part| part.map_or(0.0, |part| part.value)),
            steps: shown
                .parts
                .map(|part| part.map_or(0.0, |part| part.step as f32)),
        }
    }

    /// The same numbers for a plateau, if it has this shape.
    fn alike(&self, plateau: &Plateau) -> Option<Self> {
        Some(Self::of(&plateau.shown)).filter(|other| other.shape == self.shape)
    }

    fn first_difference(&self, other: &Self) -> Option<usize> {
        (0..MAX_PARTS).find(|&column| {
            let a = self.values[column];
            let b = other.values[column];
            let step = f64::from(self.steps[column].min(other.steps[column]));
            // A float32 cannot aim at a seventh digit.
            let slack = (step / 2.0).max(1e-6 * a.abs().min(b.abs()));
            a != b && (a - b).abs() > slack.min(f64::MAX)
        })
    }

    pub(super) fn is_met_by(&self, shown: &Shown) -> bool {
        let other = Self::of(shown);
        other.shape == self.shape && self.first_difference(&other).is_none()
    }

    /// Each number's way is taken from neighbours that agree in the numbers before it, since it
    /// may start again when those change. Failing such neighbours, all have a say.
    fn ways(&self, readings: &Readings) -> Ways {
        let mut votes = [0.0; MAX_PARTS];
        for pair in readings.plateaus.windows(2) {
            let (Some(a), Some(b)) = (self.alike(&pair[0]), self.alike(&pair[1])) else {
                continue;
            };
            let first = a.first_difference(&b);
            for column in (0..MAX_PARTS).filter(|&column| a.values[column] != b.values[column]) {
                let weight: f64 = if first == Some(column) { 1000.0 } else { 1.0 };
                votes[column] += weight.copysign(b.values[column] - a.values[column]);
            }
        }
        votes.map(f64::signum)
    }

    /// 1 if the text lies at higher raw values than the plateau, and -1 if at lower ones.
    fn side(&self, plateau: &Plateau, ways: &Ways) -> Option<f64> {
        let other = self.alike(plateau)?;
        let column = self.first_difference(&other)?;
        Some((self.values[column] - other.values[column]).signum() * ways[column])
    }

    fn bracket<'a>(&self, readings: &'a Readings) -> Option<Bracket<'a>> {
        let ways = self.ways(readings);
        let find = |wanted: [Option<f64>; 2]| {
            let sides = |pair: &[Plateau]| [self.side(&pair[0], &ways), self.side(&pair[1], &ways)];
            readings
                .plateaus
                .windows(2)
                .find(|pair| sides(pair) == wanted)
        };
        let later = Some(1.0);
        let earlier = Some(-1.0);
        // Only a shape that fills a stretch may go on beyond it.
        let fills = readings
            .plateaus
            .windows(2)
            .any(|pair| pair.iter().all(|plateau| self.alike(plateau).is_some()));
        let beside = || {
            [[later, None], [None, earlier]]
                .into_iter()
                .find_map(find)
                .filter(|_| fills)
        };
        let pair = [[later, earlier], [earlier, later]]
            .into_iter()
            .find_map(find)
            .or_else(beside)?;
        Some(Bracket {
            before: &pair[0],
            after: &pair[1],
        })
    }

    /// The raw values between which one of the numbers is shown: by its run, and by a line.
    fn stretches(
        &self,
        readings: &Readings,
        bracket: &Bracket,
        column: usize,
    ) -> Option<[Option<(f64, f64)>; 2]> {
        let low = bracket.before.last;
        let high = bracket.after.first;
        let aside = Some(column).filter(|_| bracket.before.shown.main != Some(column));
        let run = readings
            .runs
            .iter()
            .find(|run| run.aside == aside && run.covers(low) && run.covers(high));
        let from = self.alike(bracket.before)?.values[column];
        let to = self.alike(bracket.after)?.values[column];
        let by_run = |value: f64| run?.raw_at(value);
        let by_line = |value: f64| {
            Some(f64::from(low) + f64::from(high - low) * (value - from) / (to - from))
        };
        let stretch = |raw_at: &dyn Fn(f64) -> Option<f64>| {
            let half = f64::from(self.steps[column]) / 2.0;
            let a = raw_at(self.values[column] - half)?;
            let b = raw_at(self.values[column] + half)?;
            (a.is_finite() && b.is_finite()).then_some((a.min(b), a.max(b)))
        };
        (from != to).then(|| [stretch(&by_run), stretch(&by_line)])
    }

    /// The middle of what all the numbers allow. One that contradicts a finer one is left out.
    fn estimate(&self, readings: &Readings, bracket: &Bracket) -> f64 {
        let mut allowed = (
            f64::from(bracket.before.last),
            f64::from(bracket.after.first),
        );
        let mut columns: [_; MAX_PARTS] = std::array::from_fn(|column| {
            self.stretches(readings, bracket, column)
                .unwrap_or_default()
        });
        columns
            .sort_unstable_by_key(|[_, by_line]| by_line.map(|(low, high)| (high - low).to_bits()));
        for stretches in columns {
            let mut overlaps = stretches
                .into_iter()
                .flatten()
                .map(|(low, high)| (low.max(allowed.0), high.min(allowed.1)));
            allowed = overlaps.find(|(low, high)| low <= high).unwrap_or(allowed);
        }
        allowed.0.midpoint(allowed.1)
    }

    pub(super) fn aim(&self, readings: &Readings, misses: u8) -> Option<Aim> {
        if let Some(plateau) = readings
            .plateaus
            .iter()
            .find(|plateau| self.is_met_by(&plateau.shown))
        {
            return Some(Aim::exact(readings.raw_of(plateau)));
        }
        let bracket = self.bracket(readings)?;
        let low = bracket.before.last;
        let high = bracket.after.first;
        let halves = misses >= 3 && misses.is_multiple_of(3);
        let guess = match halves {
            true => low.midpoint(high).into(),
            false => self.estimate(readings, &bracket),
        };
        match readings.travel.between(guess, low, high) {
            Some(raw) => Some(Aim::exact(raw)),
            None => self.nearest(readings).map(Aim::nearest),
        }
    }

    /// The raw value of the neighbour that comes nearer.
    pub(super) fn nearest(&self, readings: &Readings) -> Option<f32> {
        let Bracket { before, after } = self.bracket(readings)?;
        let with_distances = |plateau| {
            let other = self.alike(plateau)?;
            let distance = |column: usize| (self.values[column] - other.values[column]).abs();
            let distances: [_; MAX_PARTS] =
                std::array::from_fn(|column| distance(column).to_bits());
            Some((plateau, distances))
        };
        let (nearer, _) = [before, after]
            .into_iter()
            .filter_map(with_distances)
            .min_by_key(|&(_, distances)| distances)?;
        Some(readings.raw_of(nearer))
    }
}
