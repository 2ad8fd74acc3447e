//! Readings of a parameter's text, and the plateaus and runs that they fall into.

use serde::{Deserialize, Serialize};

use super::MAX_POINTS;
use super::range::RawRange;
use super::run::{Mark, Run};
use super::travel::Travel;
use crate::units::{MAX_PARTS, Quantity, Shown, Style};

/// The text that Live showed at a raw value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point(pub f32, pub Box<str>);

/// Neighbouring readings with the same text.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plateau {
    pub first: f32,
    pub last: f32,
    /// Which of the curve's `texts`.
    pub text: usize,
    pub shown: Shown,
}

impl Plateau {
    /// How far `raw` lies outside it, as a key that sorts like the distance.
    pub fn distance_key(&self, raw: f32) -> u32 {
        (raw - raw.clamp(self.first, self.last)).abs().to_bits()
    }
}

/// The plateaus, and each different text once.
pub(super) fn plateaus<'a>(points: &'a [Point], style: &Style) -> (Vec<Plateau>, Vec<&'a str>) {
    let mut plateaus = Vec::new();
    let mut texts = Vec::new();
    for equal in points.chunk_by(|a, b| a.1.trim() == b.1.trim()) {
        let own = equal[0].1.trim();
        let text = texts
            .iter()
            .position(|&known| known == own)
            .unwrap_or(texts.len());
        if text == texts.len() {
            texts.push(own);
        }
        plateaus.push(Plateau {
            first: equal[0].0,
            last: equal[equal.len() - 1].0,
            text,
            shown: style.read_all(own),
        });
    }
    (plateaus, texts)
}

/// Whether readings between whole numbers only repeat their neighbours.
pub(super) fn is_stepped(range: RawRange, points: &[Point], style: &Style) -> bool {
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
fn cut(
    points: &[Point],
    travel: Travel,
    read: &[Option<Quantity>],
    aside: Option<usize>,
) -> Vec<Run> {
    let mut runs = Vec::new();
    let mut start = 0;
    while start < points.len() {
        let Some(first) = read[start] else {
            start += 1;
            continue;
        };
        let mut marks = Vec::<Mark>::new();
        let mut direction = None;
        for (point, quantity) in points.iter().zip(read).skip(start) {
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
        // A plug-in is not asked for its very ends, so the readings may stop short of them.
        let unread = |own: usize, limit: f32| {
            (points[own].0 != limit && !travel.range.quantized).then_some(limit)
        };
        let outside = (
            raw_at(start.wrapping_sub(1)).or(unread(start, travel.range.min)),
            raw_at(end).or(unread(end - 1, travel.range.max)),
        );
        runs.push(Run::new(first.unit, aside, marks, travel, outside));
        start = end;
    }
    // Width says more than the count of readings, which corrections crowd into one spot.
    runs.sort_by(|a, b| b.width().total_cmp(&a.width()));
    runs
}

/// The runs of the parameter's value, widest first, and then those of what the texts say beside it.
pub(super) fn runs(points: &[Point], plateaus: &[Plateau], travel: Travel) -> Vec<Run> {
    let column = |pick: &dyn Fn(&Shown) -> Option<Quantity>| {
        let shown_at =
            |raw| &plateaus[plateaus.partition_point(|plateau| plateau.last < raw)].shown;
        points
            .iter()
            .map(|point| pick(shown_at(point.0)))
            .collect::<Vec<_>>()
    };
    let mut runs = cut(points, travel, &column(&Shown::quantity), None);
    for index in 0..MAX_PARTS {
        let is_new = |part: &Quantity| runs.iter().all(|run| run.unit != part.unit);
        let is_aside = |shown: &Shown| shown.main.is_some_and(|main| main != index);
        let asides =
            column(&|shown| shown.parts[index].filter(|part| is_aside(shown) && is_new(part)));
        let mut values = asides.iter().flatten().map(|part| part.value);
        let first = values.next();
        if values.any(|value| Some(value) != first) {
            runs.extend(cut(points, travel, &asides, Some(index)));
        }
    }
    runs
}

/// Adds a reading, in the order of raw values. When the list is full, the most crowded reading makes room.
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
