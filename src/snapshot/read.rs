//! From a file to a snapshot.

use toml::de::DeValue;

use super::{FORMAT, MAX_VALUES, RAWS, Seal, Section, Snapshot, Value, control_of};
use crate::source::toml::{Document, Node};
use crate::source::{Diagnostic, Source, suggest};

const MAX_DEPTH: usize = 32;

impl Snapshot {
    pub fn parse(source: &Source) -> Result<Self, Diagnostic> {
        let document = Document::parse(source)?;
        let mut snapshot = Self::default();
        for entry in document.root().entries()? {
            if entry.value().is_table() {
                read_table(entry, entry.key(), &[], &mut snapshot.sections)?;
            } else if entry.key() != "format" {
                let error = entry.key_error(format!("`{}` stands outside a track", entry.key()));
                return Err(
                    error.with_help("begin with the track's name in brackets, such as [Bass]")
                );
            } else if entry.integer(1, 9999)? > FORMAT {
                return Err(entry
                    .error("this snapshot is from a newer unitosc")
                    .with_help("update unitosc"));
            }
        }
        if snapshot.value_count() > MAX_VALUES {
            let error = Diagnostic::about(
                source.name(),
                format!("a snapshot may have {MAX_VALUES} values"),
            );
            return Err(error.with_help("split it by tracks"));
        }
        Ok(snapshot)
    }
}

/// Below a track, tables for devices and for their chains take turns.
fn read_table(
    table: Node,
    track: &str,
    path: &[&str],
    sections: &mut Vec<Section>,
) -> Result<(), Diagnostic> {
    if path.len() > MAX_DEPTH {
        return Err(table.key_error("no rack is nested this deep"));
    }
    let (track_key, device) = match path {
        [] => (track.into(), None),
        _ if path.len().is_multiple_of(2) => (format!("{track}>{}", path.join(">")), None),
        _ => (track.into(), Some(path.join(">"))),
    };
    let mut section = Section {
        track: track_key,
        device,
        ..Section::default()
    };
    let mut below = Vec::new();
    for entry in table.entries()? {
        if entry.key() == RAWS {
            // They only save sweeps, so what cannot be read is left out.
            let raws = entry.entries().unwrap_or_default().into_iter();
            let read = |raw: Node| {
                Some((
                    Seal(u32::from_str_radix(raw.key(), 16).ok()?),
                    raw.number().ok()? as f32,
                ))
            };
            section.raws.extend(raws.filter_map(read));
        } else if entry.value().is_table() {
            below.push(entry);
        } else if section.device.is_some() || control_of(entry.key()).is_some() {
            section.values.push((entry.key().into(), value(entry)?));
        } else {
            let controls = [
                "volume",
                "pan",
                "send A",
                "mute",
                "solo",
                "arm",
                "cue",
                "crossfader",
            ];
            let help = format!(
                "{}. A device's parameters go under [TRACK.DEVICE]",
                suggest(entry.key(), &controls)
            );
            return Err(entry
                .key_error(format!("a mixer has no `{}`", entry.key()))
                .with_help(help));
        }
    }
    if !section.values.is_empty() {
        sections.push(section);
    }
    below
        .into_iter()
        .try_for_each(|inner| read_table(inner, track, &[path, &[inner.key()]].concat(), sections))
}

fn value(node: Node) -> Result<Value, Diagnostic> {
    match node.value() {
        DeValue::String(text) => Ok(Value::Text(text.to_string())),
        DeValue::Boolean(is_on) => Ok(Value::Switch(*is_on)),
        DeValue::Integer(_) | DeValue::Float(_) => node.number_or_infinity().map(Value::Number),
        _ => Err(node.expected("a value such as \"-6 dB\", a number, or true or false")),
    }
}
