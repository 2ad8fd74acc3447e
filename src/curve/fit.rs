//! Finds a law that passes through intervals. A text says only that the value lies within half
//! a digit of the number shown, so a law fits when it stays inside every such interval.

use arrayvec::ArrayVec;

use super::MAX_POINTS;
use super::law::{Law, Space, Warp};

#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub position: f64,
    pub value: f64,
    /// How far the truth may lie from `value`.
    pub slack: f64,
}

#[derive(Clone, Copy, Debug)]
struct Fit {
    law: Law,
    /// The largest error in units of slack: at most 1 inside every interval.
    strain: f64,
}

impl Fit {
    /// A little over 1, since the search for the best law stops short of it.
    fn holds(&self) -> bool {
        self.strain <= 1.12
    }
}

#[derive(Clone, Copy)]
struct Row {
    position: f64,
    bent: f64,
    level: f64,
    slack: f64,
    weight: f64,
}

type Rows = ArrayVec<Row, MAX_POINTS>;

/// The intervals as seen in `space`, less those that reach outside it.
fn rows(intervals: &[Interval], space: Space) -> Rows {
    let rows = intervals.iter().filter_map(|interval| {
        let low = space.forward(interval.value - interval.slack);
        let high = space.forward(interval.value + interval.slack);
        let slack = (high - low).abs() / 2.0;
        slack.is_normal().then_some(Row {
            position: interval.position,
            bent: interval.position,
            level: (low + high) / 2.0,
            slack,
            weight: slack.powi(-2),
        })
    });
    rows.take(MAX_POINTS).collect()
}

/// Weighted least squares, by polynomials that are orthogonal over the rows: the weights span
/// too many orders of magnitude for the normal equations.
fn least_squares(rows: &[Row], bowed: bool) -> (f64, [f64; 3]) {
    let sum = |term: &dyn Fn(&Row) -> f64| rows.iter().map(|r| r.weight * term(r)).sum::<f64>();
    let total = sum(&|_| 1.0);
    let origin = sum(&|r| r.bent) / total;
    let mean = sum(&|r| r.level) / total;
    let spread = sum(&|r| (r.bent - origin).powi(2));
    let slope = sum(&|r| (r.bent - origin) * (r.level - mean)) / spread;
    if !bowed {
        return (origin, [mean, slope, 0.0]);
    }
    let lean = sum(&|r| (r.bent - origin).powi(3)) / spread;
    let lift = spread / total;
    let bow = |r: &Row| (r.bent - origin) * (r.bent - origin - lean) - lift;
    let rest = |r: &Row| r.level - mean - slope * (r.bent - origin);
    let c = sum(&|r| bow(r) * rest(r)) / sum(&|r| bow(r).powi(2));
    (origin, [mean - c * lift, slope - c * lean, c])
}

fn error(row: &Row, (origin, [a, b, c]): (f64, [f64; 3])) -> f64 {
    let u = row.bent - origin;
    (a + u * (b + c * u) - row.level).abs() / row.slack
}

/// Moves a least-squares fit towards the one with the smallest largest error, by giving the
/// worst rows more weight each round (Lawson's method).
fn minimax(rows: &mut [Row], bowed: bool) -> (f64, [f64; 3]) {
    const ROUNDS: usize = 24;
    const HOPELESS: f64 = 3.0;
    let mut best = (f64::INFINITY, least_squares(rows, bowed));
    let mut line = best.1;
    for _ in 0..ROUNDS {
        let worst = rows.iter().map(|row| error(row, line)).fold(0.0, f64::max);
        if worst < best.0 {
            best = (worst, line);
        }
        if !(0.01..HOPELESS).contains(&worst) {
            break;
        }
        for row in rows.iter_mut() {
            row.weight *= (error(row, line) / worst).max(0.05);
        }
        line = least_squares(rows, bowed);
    }
    best.1
}

fn fit(intervals: &[Interval], space: Space, warp: Warp, bowed: bool) -> Option<Fit> {
    let mut rows = rows(intervals, space);
    if rows.len() < 2 + usize::from(bowed) {
        return None;
    }
    for row in &mut rows {
        row.bent = warp.forward(row.position);
    }
    let (origin, terms) = minimax(&mut rows, bowed);
    let law = Law {
        space,
        warp,
        origin,
        terms,
    };
    let strain = |i: &Interval| (law.value(i.position) - i.value).abs() / i.slack;
    let strain = intervals
        .iter()
        .map(strain)
        .map(f64::abs)
        .max_by(f64::total_cmp)?;
    (strain.is_finite() && terms[1] != 0.0).then_some(Fit { law, strain })
}

/// The constant in `low..high` that leaves the smallest squared error: a coarse scan, then a
/// golden-section search.
fn best_constant(rows: &mut [Row], warp: fn(f64) -> Warp, (low, high): (f64, f64)) -> f64 {
    const SCAN: usize = 12;
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let mut cost = |constant: f64| {
        for row in rows.iter_mut() {
            row.bent = warp(constant).forward(row.position);
        }
        let line = least_squares(rows, false);
        rows.iter()
            .map(|row| error(row, line).powi(2))
            .sum::<f64>()
            .abs()
    };
    let pitch = (high - low) / SCAN as f64;
    let scan = (0..SCAN).map(|step| low + pitch * (step as f64 + 0.5));
    let start = scan
        .map(|at| (cost(at), at))
        .min_by(|a, b| a.0.total_cmp(&b.0));
    let start = start.map_or(low, |(_, at)| at);
    let mut outer = start - pitch;
    let mut far = start + pitch;
    let mut inner = outer + (far - outer) * GOLDEN;
    let mut inner_cost = cost(inner);
    for _ in 0..40 {
        let trial = far + (outer - far) * GOLDEN;
        let trial_cost = cost(trial);
        if trial_cost < inner_cost {
            far = inner;
            inner = trial;
            inner_cost = trial_cost;
        } else {
            outer = far;
            far = trial;
        }
    }
    inner
}

fn spaces(decibels: bool) -> &'static [Space] {
    if decibels {
        &[Space::Linear, Space::Amplitude]
    } else {
        &[
            Space::Linear,
            Space::Log,
            Space::Reciprocal,
            Space::CubeRoot,
        ]
    }
}

fn best_unwarped(intervals: &[Interval], decibels: bool, bowed: bool) -> Option<Fit> {
    let fits = spaces(decibels).iter();
    fits.filter_map(|&space| fit(intervals, space, Warp::None, bowed))
        .min_by(|a, b| a.strain.total_cmp(&b.strain))
}

/// One law for all the intervals, the simplest that holds.
pub fn whole(intervals: &[Interval], decibels: bool) -> Option<Law> {
    type Family = (fn(f64) -> Warp, (f64, f64));
    const FAMILIES: [Family; 4] = [
        (|log| Warp::Power(log.exp()), (-2.4, 2.4)),
        (Warp::Exponential, (-18.0, 18.0)),
        (|log| Warp::PowerFromMiddle(log.exp()), (-2.4, 2.4)),
        (|log| Warp::PowerFromTop(log.exp()), (-2.4, 2.4)),
    ];
    let mut plain = spaces(decibels)
        .iter()
        .filter_map(|&s| fit(intervals, s, Warp::None, false));
    if let Some(fit) = plain.find(Fit::holds) {
        return Some(fit.law);
    }
    // With few points, a third constant would fit anything.
    if intervals.len() < 8 {
        return None;
    }
    for &space in &spaces(decibels)[..2] {
        let mut rows = rows(intervals, space);
        for (warp, range) in FAMILIES {
            let warp = warp(best_constant(&mut rows, warp, range));
            // The constant was chosen by least squares, which leaves a larger worst error.
            if let Some(fit) = fit(intervals, space, warp, false).filter(|fit| fit.strain < 1.3) {
                return Some(fit.law);
            }
        }
    }
    None
}

/// A law for the gap after `intervals[gap]`, from the widest window around it that one fits.
pub fn local(intervals: &[Interval], gap: usize, decibels: bool) -> Option<Law> {
    // (intervals before the gap, intervals after it, bowed). Lopsided windows serve the sides
    // of a corner.
    const WINDOWS: [(usize, usize, bool); 16] = [
        (6, 6, false),
        (4, 4, true),
        (1, 7, false),
        (7, 1, false),
        (3, 3, false),
        (3, 3, true),
        (2, 3, false),
        (3, 2, false),
        (1, 4, false),
        (4, 1, false),
        (2, 2, false),
        (1, 4, true),
        (4, 1, true),
        (2, 2, true),
        (1, 2, false),
        (2, 1, false),
    ];
    let window = |before: usize, after: usize| {
        let size = (before + after).min(intervals.len());
        let start = (gap + 1).saturating_sub(before).min(intervals.len() - size);
        &intervals[start..start + size]
    };
    let mut fits = WINDOWS.iter().filter_map(|&(before, after, bowed)| {
        best_unwarped(window(before, after), decibels, bowed)
    });
    if let Some(fit) = fits.find(|fit| fit.strain <= 1.0) {
        return Some(fit.law);
    }
    // Nothing holds: go through the gap's own ends, as the better of its neighbours bends.
    let lopsided = [window(1, 2), window(2, 1)].into_iter();
    let straightest = lopsided
        .filter_map(|three| Some((best_unwarped(three, decibels, false)?, three)))
        .min_by(|a, b| a.0.strain.total_cmp(&b.0.strain))?;
    let space = straightest.0.law.space;
    let bowed = fit(straightest.1, space, Warp::None, true);
    Some(bowed.unwrap_or(straightest.0).law)
}
