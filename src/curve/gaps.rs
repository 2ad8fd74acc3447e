//! What may still hide between a parameter's readings.

use super::MAX_POINTS;
use super::points::Plateau;
use super::readings::Readings;
use crate::units::Unit;

/// Readings of a list lie no closer than its range divided by this.
const FINEST: f32 = 256.0;

/// With more texts than this, even the closest readings may miss a choice.
const LONGEST_LIST: usize = MAX_POINTS / 2 - 16;

/// Readings for one open edge of a run. Each round costs a tick, so it is not merely halved.
const EDGE_PROBES: u8 = 7;

/// Whether the readings show a list of equal shares in full: they fit that many shares, and lie
/// too close together for one more.
pub(super) fn is_evenly_shared(readings: &Readings) -> bool {
    let range = readings.range();
    let count = readings.plateaus.len() as f64;
    let is_close =
        |pair: &[Plateau]| f64::from(pair[1].first - pair[0].last) * (count + 2.0) < range.span();
    // Plug-ins cut the range into as many shares, or keep the last choice for the very end, or round.
    let fits = |(shares, shift): (f64, f64)| {
        readings
            .plateaus
            .iter()
            .enumerate()
            .all(|(index, plateau)| {
                let share_of = |raw| {
                    (range.position(raw) * shares + shift)
                        .floor()
                        .min(count - 1.0)
                };
                share_of(plateau.first) == index as f64 && share_of(plateau.last) == index as f64
            })
    };
    let ways = [(count, 0.0), (count - 1.0, 0.0), (count - 1.0, 0.5)];
    !readings.travel.stepped
        && !readings.is_guess
        && readings.plateaus.windows(2).all(is_close)
        && ways.into_iter().any(fits)
}

/// The raw value between two neighbours at which another text may hide.
fn probe_between(readings: &Readings, pair: &[Plateau]) -> Option<f32> {
    let range = readings.range();
    let stepped = readings.travel.stepped;
    let width = |plateau: &Plateau| match plateau.first == range.min || plateau.last == range.max {
        true => f32::INFINITY,
        false => plateau.last - plateau.first,
    };
    let low = pair[0].last;
    let high = pair[1].first;
    let middle = f64::from(low.midpoint(high));
    // Steps that Live does not flag were only inferred, so the halves are read too.
    let middle = range.legal(if stepped && high - low > 1.0 {
        middle.round()
    } else {
        middle
    });
    let narrowest = width(&pair[0])
        .min(width(&pair[1]))
        .max(range.span() as f32 / FINEST);
    let may_hide = if stepped {
        high - low >= 1.0
    } else {
        high - low > narrowest
    };
    (may_hide && low < middle && middle < high).then_some(middle)
}

/// Whether every text that the parameter can show has been read. A guess is taken at its word.
pub(super) fn is_complete(readings: &Readings) -> bool {
    let is_closed = |pair| probe_between(readings, pair).is_none();
    let is_countable = readings.travel.stepped || readings.plateaus.len() <= LONGEST_LIST;
    readings.is_guess
        || is_evenly_shared(readings)
        || is_countable && readings.plateaus.windows(2).all(is_closed)
}

/// Whether no law leads from one neighbour to the other, so that anything may lie between them.
fn is_lawless(readings: &Readings, pair: &[Plateau]) -> bool {
    let is_choice = |plateau: &Plateau| match plateau.shown.quantity() {
        Some(quantity) => quantity.unit == Unit::Bars && readings.has_note_values,
        None => plateau.shown.parts[0].is_none(),
    };
    let is_named = |plateau: &Plateau| plateau.shown.is_named();
    let in_one_run = || {
        readings
            .runs
            .iter()
            .any(|run| run.covers(pair[0].last) && run.covers(pair[1].first))
    };
    pair.iter().all(is_choice) || pair.iter().any(is_named) && !in_one_run()
}

/// Where a choice may hide.
fn choice_probes(readings: &Readings) -> impl Iterator<Item = f32> {
    let is_list = readings.choices().is_some();
    let is_done = readings.plateaus.len() >= MAX_POINTS * 3 / 4 || is_evenly_shared(readings);
    let open = move |pair: &&[Plateau]| !is_done && (is_list || is_lawless(readings, pair));
    readings
        .plateaus
        .windows(2)
        .filter(open)
        .filter_map(|pair| probe_between(readings, pair))
}

pub(super) fn may_hide_choice(readings: &Readings) -> bool {
    choice_probes(readings).next().is_some()
}

/// Where a run may go on beyond its readings.
fn edge_probes(readings: &Readings) -> impl Iterator<Item = f32> {
    let runs = readings
        .runs
        .iter()
        .filter(|run| run.aside.is_none() && !readings.lists(run.unit));
    let edges = runs.flat_map(|run| [true, false].map(|at_start| run.open_edge(at_start)));
    edges.flatten().flat_map(move |(end, outside)| {
        let at =
            move |part: u8| end + (outside - end) * f32::from(part) / f32::from(EDGE_PROBES + 1);
        let raws = (1..=EDGE_PROBES).map(at).map(move |raw| {
            if readings.travel.stepped && (outside - end).abs() > 1.0 {
                raw.round()
            } else {
                raw
            }
        });
        raws.filter(move |raw| (raw - end) * (outside - raw) > 0.0)
    })
}

/// The raw values to read next, rising.
pub(super) fn probes(readings: &Readings) -> Vec<f32> {
    let mut probes: Vec<f32> = choice_probes(readings)
        .chain(edge_probes(readings))
        .collect();
    probes.sort_by(f32::total_cmp);
    probes.dedup();
    probes
}
