//! Draws a calibrated curve in text.

use crate::curve::Point;
use crate::profile::Calibration;
use crate::units::Unit;

const WIDTH: usize = 65;
const HEIGHT: usize = 17;
const ROWS_PER_LABEL: usize = 4;
const SPARKS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
pub const SPARK_WIDTH: usize = 12;
/// From this ratio of its ends, a range reads better on a logarithmic axis.
const WIDE: f64 = 50.0;

/// A number to three digits with its unit, much as Live would show it.
pub fn quantity(value: f64, unit: Unit) -> String {
    let (value, name) = match unit {
        Unit::Hertz if value.abs() >= 999.5 => (value / 1000.0, "kHz"),
        Unit::Millis if value.abs() >= 999.5 => (value / 1000.0, "s"),
        _ => (value, unit.name()),
    };
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 4.0) as usize;
    let rounded = format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0;
    match unit {
        Unit::InverseRatio => format!("1:{rounded}"),
        Unit::Ratio | Unit::Degree => format!("{rounded}{name}"),
        _ => format!("{rounded} {name}").trim_end().into(),
    }
}

pub struct Plot<'a> {
    calibration: &'a Calibration,
    /// Each reading's position in the raw range, and its finite value.
    readings: Vec<(f64, f64)>,
    low: f64,
    high: f64,
    pub is_logarithmic: bool,
}

impl<'a> Plot<'a> {
    /// `None` if the readings hold no two different numbers.
    pub fn new(calibration: &'a Calibration) -> Option<Self> {
        let curve = calibration.curve();
        let reading = |Point(raw, text): &Point| {
            let shown = curve.style.read(text)?;
            let is_drawable = shown.unit == curve.unit() && shown.value.is_finite();
            is_drawable.then(|| (calibration.range.position(*raw), shown.value))
        };
        let readings: Vec<_> = calibration.points.iter().filter_map(reading).collect();
        let values = || readings.iter().map(|&(_, value)| value);
        let low = values().reduce(f64::min)?;
        let high = values().reduce(f64::max)?;
        let is_level = matches!(curve.unit(), Unit::Decibel | Unit::Percent);
        (low < high).then(|| Self {
            is_logarithmic: low > 0.0
                && high >= low * WIDE
                && !is_level
                && curve.model() != "linear",
            calibration,
            readings,
            low,
            high,
        })
    }

    /// Which of `levels` a value falls on, from the bottom.
    fn level(&self, value: f64, levels: usize) -> Option<usize> {
        let share = match self.is_logarithmic {
            true => (value / self.low).ln() / (self.high / self.low).ln(),
            false => (value - self.low) / (self.high - self.low),
        };
        let last = (levels - 1) as f64;
        let level = (share * last).round();
        (0.0..=last).contains(&level).then_some(level as usize)
    }

    fn value_of_row(&self, row: usize) -> f64 {
        let share = row as f64 / (HEIGHT - 1) as f64;
        match self.is_logarithmic {
            true => self.low * (self.high / self.low).powf(share),
            false => self.low + (self.high - self.low) * share,
        }
    }

    /// The fitted curve's level in each of `columns`.
    fn trace(&self, columns: usize, levels: usize) -> impl Iterator<Item = Option<usize>> {
        (0..columns).map(move |column| {
            let range = self.calibration.range;
            let raw = range.legal(range.at(column as f64 / (columns - 1) as f64));
            self.level(self.calibration.curve().value_at(raw)?, levels)
        })
    }

    pub fn sparkline(&self) -> String {
        let levels = self.trace(SPARK_WIDTH, SPARKS.len());
        levels
            .map(|level| level.map_or(' ', |at| SPARKS[at]))
            .collect()
    }

    pub fn lines(&self) -> Vec<String> {
        let mut grid = [[' '; WIDTH]; HEIGHT];
        for (column, row) in self.trace(WIDTH, HEIGHT).enumerate() {
            if let Some(row) = row {
                grid[row][column] = '·';
            }
        }
        for &(position, value) in &self.readings {
            let column = (position * (WIDTH - 1) as f64).round() as usize;
            if let Some(row) = self.level(value, HEIGHT) {
                grid[row][column.min(WIDTH - 1)] = 'o';
            }
        }
        let unit = self.calibration.curve().unit();
        let range = self.calibration.range;
        let line = |(row, cells): (usize, &[char; WIDTH])| {
            let (label, axis) = match row % ROWS_PER_LABEL {
                0 => (quantity(self.value_of_row(row), unit), '┤'),
                _ => (String::new(), '│'),
            };
            format!("{label:>11} {axis}{}", String::from_iter(cells).trim_end())
        };
        let mut lines: Vec<_> = grid.iter().enumerate().rev().map(line).collect();
        lines.push(format!("{:11} └{}", "", "─".repeat(WIDTH)));
        let middle = WIDTH - 24;
        lines.push(format!(
            "{:13}{:<12}{:^middle$}{:>12}",
            "", range.min, "raw", range.max
        ));
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curve::RawRange;

    fn calibration(texts: &[&str]) -> Calibration {
        let range = RawRange {
            min: 0.0,
            max: 1.0,
            quantized: false,
        };
        let last = (texts.len() - 1).max(1) as f32;
        let point = |(at, text): (usize, &&str)| Point(at as f32 / last, (*text).into());
        Calibration::new(0, "", range, texts.iter().enumerate().map(point).collect())
    }

    #[test]
    fn a_frequency_is_a_straight_line_on_a_logarithmic_axis() {
        let frequency = calibration(&["2.00 Hz", "20.0 Hz", "200 Hz", "2.00 kHz", "20.0 kHz"]);
        let lines = Plot::new(&frequency).unwrap().lines();
        for (row, label, column) in [(0, "20 kHz", 64), (8, "200 Hz", 32), (16, "2 Hz", 0)] {
            let (left, cells) = lines[row].split_once(" ┤").unwrap();
            assert_eq!(left.trim(), label);
            assert_eq!(cells.chars().position(|cell| cell == 'o'), Some(column));
        }
    }

    #[test]
    fn silence_is_left_out_and_one_number_is_no_curve() {
        let level = calibration(&["-inf dB", "-24.0 dB", "-12.0 dB", "-5.0 dB", "0.0 dB"]);
        assert!(Plot::new(&level).unwrap().lines()[16].contains("-24 dB"));
        assert!(Plot::new(&calibration(&["3 dB"])).is_none());
    }
}
