//! The JSON form of a profile.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::sketch::Sketch;
use super::{Calibration, Identity, MAX_MODES, json};
use crate::curve::{MAX_POINTS, Point, RawRange};
use crate::quote::quoted;
use crate::source::{Diagnostic, Source};

const FORMAT: u32 = 1;
pub(super) const MAX_BYTES: u64 = 8 << 20;
const MAX_LAG_MS: u32 = 5000;

/// Keys that the user added, which are written back as they were.
type Notes = Map<String, Value>;

#[derive(Clone, Debug)]
pub enum ProfileFile {
    Measured(Profile),
    Sketch(Arc<Sketch>),
}

impl ProfileFile {
    pub fn device(&self) -> &str {
        match self {
            Self::Measured(profile) => &profile.device,
            Self::Sketch(sketch) => &sketch.plugin_name,
        }
    }

    /// By index. Those of the short form span raw 0..1, since it does not know the device's range.
    pub fn calibrations(&self) -> Vec<Arc<Calibration>> {
        let mut all: Vec<_> = match self {
            Self::Measured(profile) => profile.calibrations().cloned().collect(),
            Self::Sketch(sketch) => sketch.outline().map(Arc::new).collect(),
        };
        all.sort_by_key(|calibration| calibration.index);
        all
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Profile {
    #[serde(deserialize_with = "json::whole")]
    format: u32,
    device: String,
    class: String,
    fingerprint: Fingerprint,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    place: String,
    #[serde(flatten)]
    notes: Notes,
    parameters: Parameters,
}

/// In the file, each mode of a parameter is an entry with that parameter's index, the latest first.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(from = "Vec<Parameter>", into = "Vec<Parameter>")]
struct Parameters(BTreeMap<usize, Parameter>);

impl From<Vec<Parameter>> for Parameters {
    fn from(entries: Vec<Parameter>) -> Self {
        let mut parameters = BTreeMap::<usize, Parameter>::new();
        for entry in entries {
            let Some(first) = parameters.get_mut(&entry.calibration.index) else {
                parameters.insert(entry.calibration.index, entry);
                continue;
            };
            if let Some(latest) = Arc::get_mut(&mut first.calibration)
                && latest.range == entry.calibration.range
                && latest.other_modes.len() + 1 < MAX_MODES
            {
                latest.other_modes.push(entry.calibration);
            }
            for (key, note) in entry.notes {
                first.notes.entry(key).or_insert(note);
            }
        }
        Self(parameters)
    }
}

impl From<Parameters> for Vec<Parameter> {
    fn from(parameters: Parameters) -> Self {
        let mut entries = Self::new();
        for Parameter {
            calibration,
            mut notes,
        } in parameters.0.into_values()
        {
            entries.extend(calibration.modes().map(|mode| Parameter {
                calibration: mode.clone(),
                notes: std::mem::take(&mut notes),
            }));
        }
        entries
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
struct Fingerprint(u64);

impl TryFrom<String> for Fingerprint {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let parsed = u64::from_str_radix(&text, 16);
        parsed.map(Self).or(Err(
            "the fingerprint must be the 16 hex digits that unitosc wrote",
        ))
    }
}

impl From<Fingerprint> for String {
    fn from(fingerprint: Fingerprint) -> Self {
        format!("{:016x}", fingerprint.0)
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(try_from = "Fields", into = "Fields")]
struct Parameter {
    calibration: Arc<Calibration>,
    notes: Notes,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Deserialize, Serialize)]
struct Fields {
    #[serde(deserialize_with = "json::whole")]
    index: usize,
    name: String,
    min: f32,
    max: f32,
    #[serde(default, skip_serializing_if = "is_default")]
    quantized: bool,
    #[serde(default)]
    unit: String,
    /// For the reader only: the curve is fitted anew from the points.
    #[serde(default)]
    model: String,
    #[serde(default, skip_serializing_if = "is_default")]
    #[serde(deserialize_with = "json::whole")]
    lag_ms: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    guess: bool,
    #[serde(flatten)]
    notes: Notes,
    points: Vec<Point>,
}

impl TryFrom<Fields> for Parameter {
    type Error = String;

    fn try_from(mut fields: Fields) -> Result<Self, String> {
        let Fields {
            min,
            max,
            quantized,
            ref name,
            ..
        } = fields;
        let range = RawRange {
            min,
            max,
            quantized,
        };
        if !range.is_valid() {
            return Err(format!(
                "{} needs a min that is no greater than its max",
                quoted(name)
            ));
        }
        if !(1..=MAX_POINTS).contains(&fields.points.len()) {
            return Err(format!("{} needs 1 to {MAX_POINTS} points", quoted(name)));
        }
        if let Some(Point(raw, _)) = fields.points.iter().find(|p| !(min..=max).contains(&p.0)) {
            return Err(format!(
                "{} has a point at {raw}, outside its raw range {min}..{max}",
                quoted(name)
            ));
        }
        fields.points.sort_by(|a, b| a.0.total_cmp(&b.0));
        fields.points.dedup_by_key(|point| point.0);
        let calibration = Arc::new(Calibration {
            unit: fields.unit,
            lag_ms: fields.lag_ms.min(MAX_LAG_MS),
            guess: fields.guess,
            ..Calibration::new(fields.index, name, range, fields.points)
        });
        Ok(Self {
            calibration,
            notes: fields.notes,
        })
    }
}

impl From<Parameter> for Fields {
    fn from(Parameter { calibration, notes }: Parameter) -> Self {
        let curve = calibration.curve();
        let range = calibration.range;
        Self {
            index: calibration.index,
            name: calibration.name.clone(),
            min: range.min,
            max: range.max,
            quantized: range.quantized,
            unit: match calibration.unit.as_str() {
                "" => curve.unit().name().into(),
                declared => declared.into(),
            },
            model: curve.model().into(),
            lag_ms: calibration.lag_ms,
            guess: calibration.guess,
            notes,
            points: calibration.points.clone(),
        }
    }
}

impl Profile {
    pub fn new(identity: &Identity) -> Self {
        Self {
            format: FORMAT,
            device: identity.device.clone(),
            class: identity.class.clone(),
            fingerprint: Fingerprint(identity.fingerprint),
            place: identity.place.clone(),
            notes: Notes::new(),
            parameters: Parameters::default(),
        }
    }

    pub fn identity(&self) -> Identity {
        Identity {
            device: self.device.clone(),
            class: self.class.clone(),
            fingerprint: self.fingerprint.0,
            place: self.place.clone(),
        }
    }

    pub fn calibrations(&self) -> impl Iterator<Item = &Arc<Calibration>> {
        self.parameters
            .0
            .values()
            .map(|parameter| &parameter.calibration)
    }

    pub fn put(&mut self, calibration: Arc<Calibration>) {
        let old = self.parameters.0.remove(&calibration.index);
        let notes = old.map(|old| old.notes).unwrap_or_default();
        self.parameters
            .0
            .insert(calibration.index, Parameter { calibration, notes });
    }

    pub fn to_json(&self) -> io::Result<Vec<u8>> {
        json::to_bytes(self)
    }
}

/// Reads a profile in either form.
pub fn read(path: &Path) -> Result<ProfileFile, Diagnostic> {
    parse(&Source::read(path, MAX_BYTES)?)
}

pub(super) fn parse(source: &Source) -> Result<ProfileFile, Diagnostic> {
    #[derive(Deserialize)]
    #[serde(expecting = "a profile: a JSON object")]
    struct Head {
        #[serde(default, deserialize_with = "json::some_whole")]
        format: Option<u32>,
        plugin_name: Option<String>,
    }

    let head: Head = json::parse(source)?;
    match (head.format, head.plugin_name) {
        (Some(FORMAT), _) => json::parse(source).map(ProfileFile::Measured),
        (Some(other), _) => {
            let at = source.text().find("\"format\"").unwrap_or(0);
            let message =
                format!("this profile has format {other}, and this unitosc reads {FORMAT}");
            Err(source
                .error_at(at, message)
                .with_help("update unitosc, or move the file away"))
        }
        (None, Some(_)) => json::parse(source).map(ProfileFile::Sketch),
        (None, None) => Err(source.error_at(0, "this is not a profile").with_help(
            "a profile has a \"format\" number, or in the short form a \"plugin_name\"",
        )),
    }
}
