//! One range may spell its unit in several ways: `1 voice` and `2 voices`, `99 cm` and `1.0 m`,
//! `440.00 H` where the text is cut off. This finds which spellings belong together.

use arrayvec::ArrayVec;

use super::form::stretch;
use super::letters::strip_prefix_any_case;
use super::shown::Quantity;
use super::unit::{Scale, Unit, prefix};

/// With more different units than this, the texts are names.
const MAX_SPELLINGS: usize = 10;

/// For each spelling that stands for another unit, that unit and its factor.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Spellings([Option<(Unit, Scale)>; MAX_SPELLINGS]);

/// Neighbouring texts with one spelling.
struct Span {
    unit: Unit,
    values: Vec<f64>,
}

/// The factor from `unit` to `home`, if their names alone tell it.
fn by_name(unit: Unit, home: Unit) -> Option<f64> {
    let extends =
        |long: Unit, short: Unit| strip_prefix_any_case(long.name(), short.name()).is_some();
    match (unit, home) {
        (Unit::None, Unit::Note | Unit::Numbered(_)) => None,
        (Unit::None, _) => Some(1.0),
        (Unit::Other(_), Unit::Bars) if stretch(unit.name()).is_some() => stretch(unit.name()),
        (Unit::Other(_), Unit::Other(_)) => {
            // A plural or a cut, but not the "ms" that merely begins like "m".
            let is_long = unit.name().len().max(home.name().len()) > 3;
            let is_same_word = is_long && (extends(unit, home) || extends(home, unit));
            unit.convert(1.0, home).or(is_same_word.then_some(1.0))
        }
        (Unit::Other(_), _) => Scale::cut_to(unit.name(), home).map(|scale| scale.factor),
        _ => None,
    }
}

/// Whether `next` goes on where `known` ends, the same way and without a leap.
fn continues(known: &[f64], next: &[f64]) -> bool {
    let (&[.., before, last], &[first, ..]) = (known, next) else {
        return false;
    };
    let way = (last - before).signum();
    let keeps_way = way * (first - last) >= 0.0 && way * (next[next.len() - 1] - first) >= 0.0;
    let is_near = (first - last).abs() <= 3.0 * (last - before).abs()
        || (1.0 / 3.0..=3.0).contains(&(first / last));
    keeps_way && is_near
}

/// The factor from the spelling of `next` to `home`, in which its neighbour `known` is given.
/// Both lists run from `known` towards `next`.
fn joining_factor(known: &[f64], home: Scale, next: &[f64], unit: Unit) -> Option<f64> {
    let Scale {
        unit: home,
        factor: size,
    } = home;
    let named = by_name(unit, home);
    let factors: &[f64] = match home {
        Unit::Hertz | Unit::Other(_) => &[1.0, 1e3, 1e-3],
        Unit::Millis => &[1.0, 1e3, 1e-3, 6e4],
        Unit::Bars | Unit::Note => &[],
        _ => &[1.0],
    };
    // In a short list, two different things may follow each other by chance.
    let is_evidence = known.len() >= 3 && (named.is_some() || known.len() + next.len() >= 12);
    let is_smooth = |factor: &f64| {
        let scaled: Vec<f64> = next.iter().map(|value| value * factor).collect();
        is_evidence && continues(known, &scaled)
    };
    let mut candidates = named
        .into_iter()
        .chain(factors.iter().flat_map(|factor| [*factor, factor * size]));
    candidates.find(is_smooth).or(named)
}

fn spans(quantities: &[Quantity]) -> Vec<Span> {
    let span = |equal: &[Quantity]| {
        let mut values: Vec<f64> = equal.iter().map(|quantity| quantity.value).collect();
        values.dedup();
        values.retain(|value| value.is_finite());
        Span {
            unit: equal[0].unit,
            values,
        }
    };
    quantities
        .chunk_by(|a, b| a.unit == b.unit)
        .map(span)
        .collect()
}

impl Spellings {
    /// `quantities` are in the order of their raw values.
    pub fn of(quantities: &[Quantity]) -> Self {
        let spans = spans(quantities);
        let mut units = ArrayVec::<Unit, MAX_SPELLINGS>::new();
        for Span { unit, .. } in &spans {
            if !units.contains(unit) && units.try_push(*unit).is_err() {
                return Self::default();
            }
        }
        let mut spellings = Self::default();
        let ordinals = ["st", "nd", "rd", "th"].map(|ending| Scale::parse(ending).unit);
        if units.contains(&ordinals[3]) && units.iter().all(|unit| ordinals.contains(unit)) {
            ordinals
                .into_iter()
                .for_each(|ending| spellings.add(ending, Unit::None, 1.0));
            return spellings;
        }
        // Words that take turns are names too.
        if spans.len() > 2 * units.len() + 1 && units.iter().all(|unit| !unit.is_known()) {
            return spellings;
        }
        let is_pitch = |unit: &Unit| unit.semitones().is_some();
        let pitch = [Unit::Semitone, Unit::Octave]
            .into_iter()
            .find(|unit| units.contains(unit));
        for &unit in units.iter().filter(|unit| unit.is_known()) {
            let home = pitch.filter(|_| is_pitch(&unit)).unwrap_or(unit);
            spellings.add(unit, home, unit.convert(1.0, home).unwrap_or(1.0));
        }
        // Of the rest, the commonest plain name becomes the unit of those that join it.
        let rank = |unit: &Unit| {
            let is_base = units.iter().all(|base| unit.prefixed(*base).is_none());
            let count = quantities.iter().filter(|one| one.unit == *unit).count();
            (*unit != Unit::None, is_base, count)
        };
        loop {
            while spellings.join_one(&spans) {}
            let open = units
                .iter()
                .copied()
                .filter(|unit| spellings.get(*unit).is_none());
            match open.max_by_key(rank) {
                Some(unit) => spellings.add(unit, unit, 1.0),
                None => return spellings.without_lone_prefix(),
            }
        }
    }

    /// Where `999m` leads on to `1.0`, the `m` is no unit, and the bare numbers are the values.
    fn without_lone_prefix(mut self) -> Self {
        let is_prefix = |bare: &Scale| {
            prefix(bare.unit.name()).is_some_and(|size| (size * bare.factor - 1.0).abs() < 1e-9)
        };
        if let Some(bare) = self.get(Unit::None).filter(is_prefix) {
            for (_, scale) in self
                .0
                .iter_mut()
                .flatten()
                .filter(|(_, scale)| scale.unit == bare.unit)
            {
                scale.unit = Unit::None;
                scale.factor /= bare.factor;
            }
        }
        self
    }

    /// Settles one more spelling by a neighbour that is settled. False if there is none.
    fn join_one(&mut self, spans: &[Span]) -> bool {
        let joined = |known: &Span, next: &Span, backwards: bool| {
            let home = self
                .get(known.unit)
                .filter(|_| self.get(next.unit).is_none())?;
            let mut before: Vec<f64> = known
                .values
                .iter()
                .map(|value| value * home.factor)
                .collect();
            let mut after = next.values.clone();
            if backwards {
                before.reverse();
                after.reverse();
            }
            let factor = joining_factor(&before, home, &after, next.unit)?;
            Some((next.unit, home.unit, factor))
        };
        let found = spans.windows(2).find_map(|pair| {
            joined(&pair[0], &pair[1], false).or_else(|| joined(&pair[1], &pair[0], true))
        });
        if let Some((spelled, unit, factor)) = found {
            self.add(spelled, unit, factor);
        }
        found.is_some()
    }

    fn add(&mut self, spelled: Unit, unit: Unit, factor: f64) {
        let is_free_or_its_own =
            |slot: &&mut Option<(Unit, Scale)>| slot.is_none_or(|(other, _)| other == spelled);
        if let Some(slot) = self.0.iter_mut().find(is_free_or_its_own) {
            *slot = Some((spelled, Scale { unit, factor }));
        }
    }

    pub fn get(&self, spelled: Unit) -> Option<Scale> {
        let mut known = self.0.iter().map_while(Option::as_ref);
        known
            .find(|(other, _)| *other == spelled)
            .map(|&(_, scale)| scale)
    }

    /// The same quantity in the unit that its spelling stands for.
    pub fn apply(&self, quantity: Quantity) -> Quantity {
        self.get(quantity.unit)
            .map_or(quantity, |scale| quantity.scaled(scale))
    }
}
