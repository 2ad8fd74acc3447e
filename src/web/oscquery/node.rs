//! A container or a method, as JSON.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::client::Standing;
use crate::config::OutOfRange;
use crate::protocol::spell_plainly;

#[derive(Clone, Debug)]
pub enum Value {
    Standing(Standing),
    Switch(bool),
}

#[derive(Clone, Debug)]
pub enum Kind {
    Container(Vec<Node>),
    /// A container whose contents are written apart from it.
    Head,
    /// With what becomes of a value beyond its range, or `None` if it cannot be set.
    Method(Value, Option<OutOfRange>),
    /// A method that does something when it is sent, and has no value.
    Button,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub path: String,
    pub description: String,
    pub kind: Kind,
}

impl Value {
    pub fn number(unit: &str, value: f32, min: f32, max: f32) -> Self {
        let unit = unit.into();
        Self::Standing(Standing::Number {
            unit,
            value,
            min,
            max,
        })
    }

    pub fn norm(value: f32) -> Self {
        Self::number("norm", value, 0.0, 1.0)
    }
}

impl Node {
    /// The path is spelled so that every browser can send it.
    pub fn new(path: impl AsRef<str>, description: impl Into<String>, kind: Kind) -> Self {
        Self {
            path: spell_plainly(path.as_ref()),
            description: description.into(),
            kind,
        }
    }

    pub fn word(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// The node as a member of its container's `CONTENTS`: its word, a colon and its JSON.
    pub fn as_member(&self) -> Vec<u8> {
        let mut member = format!("{}:", json!(self.word())).into_bytes();
        member.extend(self.to_json());
        member
    }

    pub fn to_json(&self) -> Vec<u8> {
        // Only a key that is no string could make this fail.
        serde_json::to_vec(self).unwrap_or_default()
    }

    pub fn has_value(&self) -> bool {
        matches!(self.kind, Kind::Method(..))
    }

    pub fn descend(self, words: &[&str]) -> Option<Self> {
        words.iter().try_fold(self, |node, word| match node.kind {
            Kind::Container(children) => children.into_iter().find(|child| child.word() == *word),
            _ => None,
        })
    }
}

/// The proposal's name for a unit, where it has one. ossia knows each in this spelling only.
fn standard_unit(unit: &str) -> &str {
    match unit {
        "Hz" => "time.Hz",
        "BPM" => "time.bpm",
        "ms" => "time.ms",
        "ct" => "time.cents",
        "note" => "time.midinote",
        "dB" => "gain.db",
        "°" => "angle.degree",
        other => other,
    }
}

/// So that 0.1 is not written as 0.10000000149.
fn short(number: f32) -> f64 {
    let number = number.to_string().parse().unwrap_or(0.0);
    if f64::is_finite(number) { number } else { 0.0 }
}

struct Contents<'a>(&'a [Node]);

impl Serialize for Contents<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|child| (child.word(), child)))
    }
}

impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("FULL_PATH", &self.path)?;
        map.serialize_entry("DESCRIPTION", &self.description)?;
        if let Kind::Button = self.kind {
            map.serialize_entry("ACCESS", &2)?;
            // Chataigne and ossia both show OSC's impulse as a button.
            map.serialize_entry("TYPE", "I")?;
            return map.end();
        }
        let Kind::Method(value, out_of_range) = &self.kind else {
            map.serialize_entry("ACCESS", &0)?;
            if let Kind::Container(children) = &self.kind {
                map.serialize_entry("CONTENTS", &Contents(children))?;
            }
            return map.end();
        };
        let (tag, shown, range) = match value {
            // Silence and other infinities are shown as the end of the range.
            &Value::Standing(Standing::Number {
                value, min, max, ..
            }) => (
                "f",
                json!(short(value.max(min).min(max))),
                json!({ "MIN": short(min), "MAX": short(max) }),
            ),
            &Value::Switch(is_on) => ("i", json!(u8::from(is_on)), json!({ "MIN": 0, "MAX": 1 })),
            Value::Standing(Standing::Choice { text, choices }) => {
                ("s", json!(text), json!({ "VALS": choices }))
            }
        };
        map.serialize_entry("ACCESS", &if out_of_range.is_some() { 3 } else { 1 })?;
        map.serialize_entry("TYPE", tag)?;
        map.serialize_entry("VALUE", &[shown])?;
        map.serialize_entry("RANGE", &[range])?;
        let unit = match value {
            Value::Standing(Standing::Number { unit, .. }) => Some(unit),
            _ => None,
        };
        if let Some(unit) = unit.filter(|unit| !unit.is_empty()) {
            map.serialize_entry("UNIT", &[standard_unit(unit)])?;
        }
        // Only a number can be beyond its range.
        let is_clipped = *out_of_range == Some(OutOfRange::Clamp) && unit.is_some();
        map.serialize_entry("CLIPMODE", &[if is_clipped { "both" } else { "none" }])?;
        map.end()
    }
}
