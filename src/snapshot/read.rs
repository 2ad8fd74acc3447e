//! From a file to a snapshot.

use std::collections::HashMap;

use toml::de::DeValue;

use super::outline::Outline;
use super::syntax::{FORMAT, OUTLINE, RAWS};
use super::{MAX_VALUES, Seal, Section, Snapshot, Value, control_of};
use crate::source::toml::{Document, Node};
use crate::source::{Diagnostic, Source, suggest};

const MAX_DEPTH: usize = 32;

impl Snapshot {
    pub fn parse(source: &Source) -> Result<Self, Diagnostic> {
        let document = Document::parse(source)?;
        let mut snapshot = Self::default();
        let mut format = 1;
        for entry in document.root().entries()? {
            if entry.key() == OUTLINE && format > 1 {
                snapshot.outline = Outline::read(entry)?;
            } else if entry.value().is_table() {
                read_table(entry, entry.key(), &[], &mut snapshot.sections)?;
            } else if entry.key() != "format" {
                let error = entry.key_error(format!("`{}` stands outside a track", entry.key()));
                return Err(
                    error.with_help("begin with the track's name in brackets, such as [Bass]")
                );
            } else {
                format = entry.integer(1, 9999)?;
                if format > FORMAT {
                    return Err(entry
                        .error("this snapshot is from a newer unitosc")
                        .with_help("update unitosc"));
                }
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
    let mut value_entries = Vec::new();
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
            section.lines.push(entry.line());
            value_entries.push(entry);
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
    refuse_doubles(&section, &value_entries)?;
    if !section.values.is_empty() {
        sections.push(section);
    }
    below
        .into_iter()
        .try_for_each(|inner| read_table(inner, track, &[path, &[inner.key()]].concat(), sections))
}

/// TOML takes `volume` and `Volume` for two keys, but a recall would set one value twice.
fn refuse_doubles(section: &Section, entries: &[Node]) -> Result<(), Diagnostic> {
    // A plug-in may really have two parameters whose names differ only in case.
    if section.device.is_some() && section.is_saved() {
        return Ok(());
    }
    let mut seen = HashMap::new();
    for &entry in entries {
        let meaning = match control_of(entry.key()).filter(|_| section.device.is_none()) {
            Some((subject, send)) => format!("{} {}", subject.getter(), send.unwrap_or_default()),
            None => entry.key().trim().into(),
        };
        if let Some(first) = seen.insert(meaning.to_lowercase(), entry) {
            let message = format!(
                "`{}` is the same as `{}` in line {}",
                entry.key(),
                first.key(),
                first.line()
            );
            return Err(entry.key_error(message).with_help("delete one of the two"));
        }
    }
    Ok(())
}

fn value(node: Node) -> Result<Value, Diagnostic> {
    match node.value() {
        DeValue::String(text) => Ok(Value::Text(text.to_string())),
        DeValue::Boolean(is_on) => Ok(Value::Switch(*is_on)),
        DeValue::Integer(_) | DeValue::Float(_) => node.number_or_infinity().map(Value::Number),
        _ => Err(node.expected("a value such as \"-6 dB\", a number, or true or false")),
    }
}
