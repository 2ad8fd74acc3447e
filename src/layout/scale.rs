//! How a fader's travel, 0..1, spreads over a range.

use crate::units::SILENCE_DB;

/// The quietest level on Live's own faders.
const QUIETEST: f64 = -70.0;
/// Where a fader stops when the range has no end, as a ratio's has not.
const ENDLESS_SPAN: f64 = 100.0;
/// Likewise for a hold or a decay that ends in "inf s".
const ENDLESS_TIME_MS: f64 = 60_000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Taper {
    Linear,
    Log,
    /// For times and frequencies from zero, which a logarithm cannot reach.
    Square,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    pub min: f64,
    pub max: f64,
    pub taper: Taper,
}

impl Scale {
    /// `None` if the range is empty.
    pub fn new(unit: &str, from: f64, to: f64) -> Option<Self> {
        // Ends often come from a float32, whose tail would only clutter the files.
        let tidy = |end: f64| (end as f32).to_string().parse().unwrap_or(end);
        let mut min = tidy(from.min(to));
        let mut max = tidy(from.max(to));
        if min.is_infinite() || (unit == "dB" && min <= SILENCE_DB) {
            min = QUIETEST.min(max - 24.0);
        }
        if max.is_infinite() {
            let least: f64 = if unit == "ms" { ENDLESS_TIME_MS } else { 0.0 };
            max = least.max(min.abs().max(1.0) * ENDLESS_SPAN);
        }
        let taper = match unit {
            "Hz" | "ms" if min > 0.0 && max >= min * 10.0 => Taper::Log,
            "Hz" | "ms" if min == 0.0 => Taper::Square,
            "dB" | "%" | "raw" => Taper::Linear,
            _ if min > 0.0 && max >= min * 100.0 => Taper::Log,
            _ => Taper::Linear,
        };
        (min < max && min.is_finite()).then_some(Self { min, max, taper })
    }

    /// From travel to quantity, as the keys of a rule's argument.
    pub fn conversion(&self) -> String {
        let curve = match self.taper {
            Taper::Linear => "",
            Taper::Log => ", curve = \"log\"",
            Taper::Square => ", curve = \"power\", exponent = 2",
        };
        format!("to = [{:?}, {:?}]{curve}", self.min, self.max)
    }

    /// From travel to quantity, for the `expr` of both Max and Pd. It needs no comma.
    pub fn expression(&self) -> String {
        let min = self.min;
        let span = constant(self.max - self.min);
        match self.taper {
            Taper::Linear => format!("$f1*{span}{}", signed(min)),
            Taper::Square => format!("$f1*$f1*{span}"),
            Taper::Log => format!("{}*exp($f1*{})", constant(min), self.log_span()),
        }
    }

    /// From a quantity within the range to travel.
    pub fn inverse_expression(&self) -> String {
        let min = self.min;
        let span = constant(self.max - self.min);
        match self.taper {
            Taper::Linear => format!("($f1{})/{span}", signed(-min)),
            Taper::Square => format!("sqrt($f1/{span})"),
            Taper::Log => format!("ln($f1/{})/{}", constant(min), self.log_span()),
        }
    }

    /// The object that keeps a quantity within the range, in Max and Pd alike.
    pub fn clip(&self) -> String {
        format!("clip {} {}", constant(self.min), constant(self.max))
    }

    fn log_span(&self) -> String {
        constant((self.max / self.min).ln())
    }
}

/// Always with a point, since Max works in integers without one.
fn constant(number: f64) -> String {
    let text = (number as f32).to_string();
    if text.contains('.') {
        text
    } else {
        text + ".0"
    }
}

fn signed(number: f64) -> String {
    format!(
        "{}{}",
        if number < 0.0 { '-' } else { '+' },
        constant(number.abs())
    )
}
