//! The short form of a profile: ranges and skews by device name, with positions 0..1.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Calibration, json};
use crate::curve::{MAX_POINTS, Point, RawRange};
use crate::quote::quoted;
use crate::units::{Lookup, Names, loose_key};

#[derive(Debug, Deserialize)]
pub struct Sketch {
    pub plugin_name: String,
    parameters: BTreeMap<String, Entry>,
}

#[derive(Debug, Deserialize)]
#[serde(try_from = "Fields")]
struct Entry {
    id: Option<usize>,
    unit: String,
    /// Rising positions 0..1, each with its text.
    points: Vec<(f64, String)>,
    enumerated: bool,
}

#[derive(Deserialize)]
struct Fields {
    #[serde(default, deserialize_with = "json::some_whole")]
    id: Option<u32>,
    range: Option<Range>,
    unit: Option<String>,
    curve_model: Option<String>,
    skew_coefficient: Option<f64>,
    options: Option<BTreeMap<String, String>>,
}

#[derive(Deserialize)]
struct Range {
    min: f64,
    max: f64,
    mid: Option<f64>,
}

fn options(listed: BTreeMap<String, String>) -> Result<Vec<(f64, String)>, String> {
    let positioned = listed
        .into_iter()
        .map(|(key, text)| match key.trim().parse::<f64>() {
            Ok(position) if position.is_finite() => Ok((position, text)),
            _ => Err(format!(
                "the option key {} must be a position such as \"0.25\"",
                quoted(&key)
            )),
        });
    let mut points = positioned.collect::<Result<Vec<_>, _>>()?;
    if !(1..=MAX_POINTS).contains(&points.len()) {
        return Err(format!("list 1 to {MAX_POINTS} options"));
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(points)
}

/// The values at 0, 0.5 and 1, which fix a skewed power.
fn three_values(fields: &Fields, &Range { min, max, mid }: &Range) -> Result<[f64; 3], String> {
    let skewed = |skew: f64| min + (max - min) * 0.5f64.powf(skew);
    let middle = match fields
        .curve_model
        .as_deref()
        .map(str::to_uppercase)
        .as_deref()
    {
        Some("LINEAR") => skewed(1.0),
        Some("POWER_SKEW") | None => fields
            .skew_coefficient
            .map(skewed)
            .or(mid)
            .unwrap_or(skewed(1.0)),
        Some(other) => {
            return Err(format!(
                "the curve_model {} is not LINEAR or POWER_SKEW",
                quoted(other)
            ));
        }
    };
    if !(min.min(max) < middle && middle < min.max(max)) {
        return Err(
            "the range needs two different ends, a mid between them and a skew above 0".into(),
        );
    }
    let is_fraction =
        fields.unit.as_deref().map(str::trim) == Some("%") && min.abs().max(max.abs()) <= 2.0;
    Ok([min, middle, max].map(|value| if is_fraction { value * 100.0 } else { value }))
}

impl TryFrom<Fields> for Entry {
    type Error = String;

    fn try_from(mut fields: Fields) -> Result<Self, String> {
        let unit = fields.unit.clone().unwrap_or_default();
        let listed = fields.options.take();
        let enumerated = listed.is_some();
        let points = match (listed, &fields.range) {
            (Some(listed), _) => options(listed)?,
            (None, Some(range)) => {
                let texts = three_values(&fields, range)?.map(|value| format!("{value:.6} {unit}"));
                [0.0, 0.5, 1.0].into_iter().zip(texts).collect()
            }
            (None, None) => return Err("a parameter needs a \"range\" or \"options\"".into()),
        };
        Ok(Self {
            id: fields.id.map(|id| id as usize),
            unit,
            points,
            enumerated,
        })
    }
}

impl Entry {
    fn calibration(&self, index: usize, name: &str, range: RawRange) -> Calibration {
        let by_order = self.enumerated && range.quantized;
        let mut points: Vec<Point> = Vec::new();
        for (order, (position, text)) in self.points.iter().enumerate() {
            let raw = if by_order {
                f64::from(range.min) + order as f64
            } else {
                range.at(*position)
            };
            points.push(Point(range.legal(raw), text.trim().into()));
        }
        points.dedup_by_key(|point| point.0);
        Calibration {
            unit: self.unit.clone(),
            guess: true,
            ..Calibration::new(index, name, range, points)
        }
    }
}

impl Sketch {
    /// The key under which it applies to devices of its name.
    pub fn name_key(device: &str) -> Option<u64> {
        let device = device.trim();
        let maker_and_name = device.split_once(char::is_whitespace);
        let ableton = maker_and_name.filter(|(maker, _)| maker.eq_ignore_ascii_case("Ableton"));
        loose_key(ableton.map_or(device, |(_, name)| name))
    }

    /// What it says of one parameter of a device. Names win over ids.
    pub fn calibration(&self, names: &Names, index: usize, range: RawRange) -> Option<Calibration> {
        let claims = |(name, entry): &(&String, &Entry)| match names.find(name) {
            Lookup::Found(found) => found == index,
            Lookup::Ambiguous(..) => {
                entry.id == Some(index) && loose_key(name) == loose_key(names.name(index))
            }
            Lookup::Missing => false,
        };
        let by_id = |(name, entry): &(&String, &Entry)| {
            entry.id == Some(index) && names.find(name) == Lookup::Missing
        };
        let entries = || self.parameters.iter();
        let (_, entry) = entries().find(claims).or_else(|| entries().find(by_id))?;
        Some(entry.calibration(index, names.name(index), range))
    }

    /// Its parameters over raw 0..1, for showing without a device.
    pub fn outline(&self) -> impl Iterator<Item = Calibration> {
        let range = RawRange {
            min: 0.0,
            max: 1.0,
            quantized: false,
        };
        let entries = self.parameters.iter();
        entries.map(move |(name, entry)| entry.calibration(entry.id.unwrap_or(0), name, range))
    }
}
