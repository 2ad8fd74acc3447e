//! The parameter scalers of the monome Aleph, whose native values are all int32.

use std::sync::Arc;

use super::numbers::is_strictly_monotone;
use crate::units::SILENCE_DB;

const ENTRIES: usize = 1024;

/// 1.0 in 16.16 fixed point.
const ONE: f64 = 65_536.0;

/// Control values per entry: 15 bits address 10.
const STEP: f64 = 32.0;

/// Eighths of a semitone.
const STEPS_PER_OCTAVE: f64 = 96.0;

/// The step of 440 Hz, counted from MIDI note 0.
const A440: f64 = 69.0 * 8.0;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table(Arc<[i32]>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Aleph {
    /// A 16-bit control value to its entry.
    Control {
        values: Table,
    },
    /// A shown value to the entry that displays nearest to it.
    Shown {
        values: Table,
        display: Table,
    },
    Bool,
    /// `radix` integer bits, from 1 to 32, the sign among them.
    Fix {
        radix: i32,
    },
    Note,
}

impl Table {
    /// Reads 1,024 big-endian int32, with or without their count in front.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        let entries = match bytes.len() {
            4096 => bytes,
            4100 => bytes
                .strip_prefix(&(ENTRIES as u32).to_be_bytes())
                .ok_or("it does not begin with the count 1024 as a big-endian int32")?,
            size => return Err(format!("it has {size} bytes, not 4096 or 4100")),
        };
        Ok(Self(
            entries
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(i32::from_be_bytes)
                .collect(),
        ))
    }

    fn numbers(&self) -> impl Iterator<Item = f64> + Clone {
        self.0.iter().copied().map(f64::from)
    }

    /// The entry from `first` on that is nearest to `wanted`.
    fn nearest(&self, first: usize, wanted: f64) -> usize {
        let wanted = i64::from(wanted.round() as i32);
        let distance = |&index: &usize| (i64::from(self.0[index]) - wanted).abs();
        (first..ENTRIES).min_by_key(distance).unwrap_or(first)
    }

    /// Decibels cannot show silence, so the amplitude table has a placeholder, out of order.
    fn begins_with_silence(&self) -> bool {
        self.0[0] > self.0[1] && self.0[1] < self.0[ENTRIES - 1]
    }

    fn entry_showing(&self, shown: f64) -> usize {
        // Half the quietest entry's amplitude is as near to silence as to that entry.
        const HALF_DB: f64 = 6.02;
        match self.begins_with_silence() {
            true if shown < self.shown(1) - HALF_DB => 0,
            silence => self.nearest(silence.into(), shown * ONE),
        }
    }

    fn shown(&self, entry: usize) -> f64 {
        match entry {
            0 if self.begins_with_silence() => SILENCE_DB,
            _ => f64::from(self.0[entry]) / ONE,
        }
    }
}

impl Aleph {
    /// Clamps to the scaler's range, which the casts do by saturating.
    pub fn forward(&self, value: f64) -> Option<i32> {
        Some(match self {
            _ if value.is_nan() => return None,
            Self::Control { values } => {
                values.0[((value.round() / STEP) as usize).min(ENTRIES - 1)]
            }
            Self::Shown { values, display } => values.0[display.entry_showing(value)],
            Self::Bool => (value >= 0.5).into(),
            Self::Fix { radix } => (value * 2f64.powi(32 - radix)).round() as i32,
            Self::Note if value <= 0.0 => return None,
            Self::Note => {
                let step = ((value / 440.0).log2() * STEPS_PER_OCTAVE).round();
                let step = step.clamp(-A440, (ENTRIES - 1) as f64 - A440);
                // Cut, not rounded, which gives exactly the entries of the Aleph's own table.
                (440.0 * (step / STEPS_PER_OCTAVE).exp2() * ONE) as i32
            }
        })
    }

    pub fn inverse(&self, native: f64) -> f64 {
        match self {
            Self::Control { values } => values.nearest(0, native) as f64 * STEP,
            Self::Shown { values, display } => display.shown(values.nearest(0, native)),
            Self::Bool => f64::from(native >= 0.5),
            Self::Fix { radix } => native / 2f64.powi(32 - radix),
            Self::Note => native / ONE,
        }
    }

    /// Neighbouring entries may be equal, as rounding makes them.
    pub fn has_inverse(&self) -> bool {
        let (Self::Control { values } | Self::Shown { values, .. }) = self else {
            return true;
        };
        let mut distinct: Vec<f64> = values.numbers().collect();
        distinct.dedup();
        distinct.len() > 1 && is_strictly_monotone(distinct.into_iter())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(entry: impl Fn(f64) -> f64) -> Table {
        Table(
            (0..1024)
                .map(|index| entry(f64::from(index) / 1023.0).round() as i32)
                .collect(),
        )
    }

    fn amplitudes() -> Table {
        table(|part| part * f64::from(i32::MAX))
    }

    fn decibels() -> Table {
        table(|part| {
            if part > 0.0 {
                20.0 * part.log10() * ONE
            } else {
                0.0
            }
        })
    }

    #[test]
    fn the_example_tables_follow_their_formulas_and_load_in_both_sizes() {
        let values = include_bytes!("../../../rules/examples/linear_amp_val.dat");
        let display = include_bytes!("../../../rules/examples/linear_amp_rep.dat");
        assert_eq!(Table::parse(values), Ok(amplitudes()));
        assert_eq!(Table::parse(&display[4..]), Ok(decibels()));
        assert!(
            Table::parse(&values[8..])
                .unwrap_err()
                .contains("4092 bytes")
        );
        assert!(Table::parse(&[1; 4100]).is_err());
    }

    #[test]
    fn a_control_value_picks_its_entry() {
        let scaler = Aleph::Control {
            values: table(|part| part * 10230.0),
        };
        let outputs = [-5.0, 31.0, 32.0, 16384.0, 1e9].map(|cv| scaler.forward(cv).unwrap());
        assert_eq!(outputs, [0, 0, 10, 5120, 10230]);
        assert_eq!(scaler.inverse(5122.0), 16384.0);
        assert!(
            !Aleph::Control {
                values: table(|part| (part * 6.0).sin() * 99.0)
            }
            .has_inverse()
        );
    }

    #[test]
    fn the_placeholder_is_silence_and_never_0_db() {
        let scaler = Aleph::Shown {
            values: amplitudes(),
            display: decibels(),
        };
        let levels = [0.0, f64::INFINITY, -9.542, -62.0, f64::NEG_INFINITY];
        let natives = levels.map(|level| scaler.forward(level).unwrap());
        assert_eq!(natives, [i32::MAX, i32::MAX, 715_827_882, 2_099_202, 0]);
        assert_eq!(scaler.inverse(0.0), SILENCE_DB);
        assert!((scaler.inverse(715_827_882.0) + 9.542).abs() < 1e-3);
    }

    #[test]
    fn fixed_point_and_notes_meet_the_published_values() {
        let fix = Aleph::Fix { radix: 5 };
        assert_eq!(
            (fix.forward(-8.0), fix.forward(16.0)),
            (Some(-1 << 30), Some(i32::MAX))
        );
        assert_eq!(fix.inverse(f64::from(-1 << 30)), -8.0);
        let notes = [440.5, 1.0, 0.0].map(|hertz| Aleph::Note.forward(hertz));
        assert_eq!(notes, [Some(28_835_840), Some(535_809), None]);
        assert_eq!(Aleph::Note.inverse(28_835_840.0), 440.0);
        assert_eq!(
            [-1.0, 7.0].map(|v| Aleph::Bool.forward(v)),
            [Some(0), Some(1)]
        );
    }
}
