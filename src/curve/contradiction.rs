//! Tells a reading that only adds to a curve from one of another curve altogether.

use super::gaps;
use super::kind::Kind;
use super::points::Plateau;
use super::readings::Readings;
use super::run::Run;
use crate::units::{Lookup, Quantity, Shown};

/// What a curve makes of a reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Expected,
    /// It lies in a gap where anything may hide.
    Possible,
    Contradicted,
}

/// Whether it is in a unit that no reading had. An unknown one may only be a name cut short.
fn is_foreign(readings: &Readings, shown: Quantity) -> bool {
    shown.unit.is_known() && readings.extent_in(shown.unit).is_none()
}

/// Whether the two say the same, as `1000 Hz` and `1.00 kHz` do.
fn agree(a: &Shown, b: &Shown) -> bool {
    let values = a.quantity().zip(b.quantity());
    a.tag == b.tag && values.is_some_and(|(a, b)| a.unit == b.unit && a.value == b.value)
}

fn contradicts_run(run: &Run, raw: f32, shown: &Shown, (a, b): (Quantity, Quantity)) -> bool {
    let Some(shown) = shown.quantity() else {
        // A word may stand for the zero between the two.
        return a.value * b.value >= 0.0;
    };
    let is_between = a.value.min(b.value) <= shown.value && shown.value <= a.value.max(b.value);
    shown.unit != run.unit || !is_between || run.strays(raw, shown.value, shown.step)
}

/// Beyond the end of a run, a number must carry one of the neighbouring runs on.
fn contradicts_edges(
    readings: &Readings,
    shown: Quantity,
    before: &Plateau,
    after: &Plateau,
) -> bool {
    let carries_on = |plateau: &Plateau, way: f64| {
        let own = plateau
            .shown
            .quantity()
            .filter(|own| own.unit == shown.unit)?;
        let run = readings.runs.iter().find(|run| run.covers(plateau.first))?;
        Some(run.count() < 2 || way * run.sign * (shown.value - own.value) >= 0.0)
    };
    match [carries_on(before, 1.0), carries_on(after, -1.0)] {
        [None, None] => is_foreign(readings, shown),
        sides => !sides.contains(&Some(true)),
    }
}

/// Whether a text outside every run cannot be one that the readings have passed over.
fn contradicts_gap(
    readings: &Readings,
    text: &str,
    shown: Option<Quantity>,
    before: &Plateau,
    after: &Plateau,
) -> bool {
    let is_elsewhere = readings.texts.find_exact(text) != Lookup::Missing;
    match (readings.kind, shown) {
        (Kind::Range, Some(shown)) if !readings.lists(shown.unit) => {
            contradicts_edges(readings, shown, before, after)
        }
        (Kind::Unreadable, _) => is_elsewhere,
        (_, Some(shown)) if is_foreign(readings, shown) => true,
        // A list may hide any choice, unless it has been read in full.
        _ if readings.choices().is_some() => {
            is_elsewhere || !readings.is_guess && gaps::is_complete(readings)
        }
        _ => false,
    }
}

pub(super) fn judge(readings: &Readings, raw: f32, text: &str) -> Verdict {
    let next = readings
        .plateaus
        .partition_point(|plateau| plateau.last < raw);
    let Some(after) = readings.plateaus.get(next) else {
        return Verdict::Possible;
    };
    let shown = readings.style.read_all(text);
    let is_same =
        |plateau: &Plateau| readings.text(plateau) == text || agree(&plateau.shown, &shown);
    let before = match readings.plateaus[..next].last() {
        _ if is_same(after) => return Verdict::Expected,
        _ if after.first <= raw => return Verdict::Contradicted,
        Some(before) if is_same(before) => return Verdict::Expected,
        Some(before) => before,
        None => return Verdict::Possible,
    };
    let holds = |run: &&Run| run.aside.is_none() && run.covers(raw) && !readings.lists(run.unit);
    let around = before.shown.quantity().zip(after.shown.quantity());
    match readings.runs.iter().find(holds).zip(around) {
        Some((run, around)) if contradicts_run(run, raw, &shown, around) => Verdict::Contradicted,
        Some(_) if shown.quantity().is_some() => Verdict::Expected,
        None if contradicts_gap(readings, text, shown.quantity(), before, after) => {
            Verdict::Contradicted
        }
        _ => Verdict::Possible,
    }
}
