//! A parameter's raw range, and where in it a sweep takes its readings.

/// How many readings a sweep takes when the tick has room for them.
pub const PROBES: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RawRange {
    pub min: f32,
    pub max: f32,
    pub quantized: bool,
}

/// Up to `count` of `candidates`, evenly chosen.
fn spread(candidates: &[f32], count: usize) -> impl Iterator<Item = f32> {
    let count = count.min(candidates.len());
    (0..count).map(move |i| candidates[(2 * i + 1) * candidates.len() / (2 * count)])
}

impl RawRange {
    pub fn is_valid(&self) -> bool {
        self.min.is_finite() && self.max.is_finite() && self.min <= self.max
    }

    pub fn span(&self) -> f64 {
        f64::from(self.max) - f64::from(self.min)
    }

    pub fn position(&self, raw: f32) -> f64 {
        (f64::from(raw) - f64::from(self.min)) / self.span().max(f64::MIN_POSITIVE)
    }

    /// Not clamped.
    pub fn at(&self, position: f64) -> f64 {
        f64::from(self.min) + self.span() * position
    }

    /// The nearest value that Live accepts.
    pub fn legal(&self, raw: f64) -> f32 {
        let raw = if self.quantized { raw.round() } else { raw };
        (raw as f32).max(self.min).min(self.max)
    }

    /// Whether the range runs between whole numbers with others in between. Such a parameter
    /// may be stepped without saying so.
    pub fn may_step(&self) -> bool {
        self.min.fract() == 0.0 && self.max.fract() == 0.0 && self.span() >= 2.0
    }

    pub fn is_switch(&self) -> bool {
        self.quantized && self.span() == 1.0
    }

    /// Rising raw values to read: every choice of a short list, or about `count` that are denser at the ends.
    pub fn probes(&self, mut count: usize) -> Vec<f32> {
        let min = f64::from(self.min);
        let span = self.span();
        let raws = |positions: &[f64]| positions.iter().map(|&p| self.at(p)).collect::<Vec<_>>();
        let grid = |parts: usize| (0..=parts).map(move |i| min + span * i as f64 / parts as f64);
        // Earlier tiers matter more. Later ones fill what room is left.
        let mut tiers: Vec<Vec<f64>> = Vec::new();
        if self.quantized {
            if span <= PROBES as f64 {
                count = span as usize + 1;
            }
            tiers.push(grid(count.max(2) - 1).collect());
        } else if !self.may_step() {
            tiers.push(grid(16).collect());
            tiers.push(raws(&[
                0.004,
                0.997,
                1.0 / 64.0,
                63.0 / 64.0,
                0.001,
                3.0 / 64.0,
            ]));
            tiers.extend([grid(32).collect(), raws(&[0.0002])]);
        } else if span <= 32.0 {
            count = count.max(span as usize + 4);
            tiers.push(grid(span as usize).collect());
            tiers.push(raws(&[0.004, 0.996]));
            tiers.extend([2, 4, 8, 16].map(|parts| grid(span as usize * parts).collect()));
            tiers.push(raws(&[0.001, 1.0 / 64.0, 63.0 / 64.0]));
        } else {
            // Three half-way readings tell steps from a continuous range.
            let middle = (min + span / 2.0).round();
            let trio = |start: f64| [start, start + 0.5, start + 1.0];
            tiers.push([trio(min), trio(middle), trio(min + span - 1.0)].concat());
            tiers.extend([16, 32].map(|parts| grid(parts).map(f64::round).collect()));
        }
        let mut probes = Vec::new();
        for tier in tiers {
            let mut new: Vec<f32> = tier.into_iter().map(|raw| self.legal(raw)).collect();
            new.retain(|raw| !probes.contains(raw));
            probes.extend(spread(&new, count.saturating_sub(probes.len())));
        }
        probes.sort_by(f32::total_cmp);
        probes.dedup();
        probes
    }

    /// The ends and the middle.
    pub fn three_probes(&self) -> Vec<f32> {
        let mut probes = vec![self.min, self.legal(self.at(0.5)), self.max];
        probes.dedup();
        probes
    }
}
