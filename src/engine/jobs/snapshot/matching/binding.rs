//! Finds the parameter for each key of a section, on the mixer or the device that was matched.

use std::sync::Arc;

use super::found::{Absence, Binding, Matches, ValueEntry};
use super::lists::top_list;
use super::surveyor::Surveyor;
use crate::context::{Blocked, NodeId, ParameterId, Table};
use crate::engine::parts::song::{Deleted, Found};
use crate::engine::values::{self, Trail};
use crate::live::{Children, Device, DeviceParameter, Parameter};
use crate::osc::Arg;
use crate::protocol::{Action, Place, Subject};
use crate::snapshot::{Kind, Section, Value, control_of, is_twin, keys_of, split_twin};
use crate::units::{Lookup, Names};

/// Finds a control, such as the volume or a send, on the mixer at the end of a trail.
pub fn control(
    surveyor: &mut Surveyor,
    trail: &Trail,
    subject: Subject,
    send: Option<Arg>,
) -> Result<Result<Parameter, Absence>, Blocked> {
    let words = trail.words();
    let words = words.iter().map(Place::arg).chain(send);
    let found = surveyor.by_words(Action::Get, subject, words)?;
    Ok(found.and_then(|found| match found {
        Found::Parameter(parameter) => Ok(parameter),
        _ => Err(Absence::Missing),
    }))
}

/// For each value of the section, the index of its parameter. Exact keys are matched first, and the
/// others as loosely as a command's words. No two values get the same parameter.
fn indices(section: &Section, device: &Device) -> Vec<Result<usize, Absence>> {
    let keys = keys_of(Kind::Parameter, device.names.all().iter());
    let by_key = Table::from_iter(keys.iter().map(String::as_str).zip(0..));
    let exact = |key: &str| by_key.get(key.trim()).copied().ok_or(Absence::Missing);
    let mut found = Vec::from_iter(section.values.iter().map(|(key, _)| exact(key)));
    if found.iter().all(Result::is_ok) {
        return found;
    }
    let names = Names::new(keys.iter().map(String::as_str));
    for (at, (key, _)) in section.values.iter().enumerate() {
        if found[at].is_err() && !is_twin(key) {
            found[at] = match names.find(key) {
                Lookup::Found(index) if !found.contains(&Ok(index)) => Ok(index),
                Lookup::Missing => Err(Absence::Missing),
                _ => Err(Absence::Ambiguous),
            };
        }
    }
    // If the file has `Gain` and `Gain (2)` and the device has only one `Gain` left, nothing says
    // which of the two that is.
    let name_of = |key| split_twin(key).map_or(key, |(name, _)| name);
    let keys = section.values.iter().map(|(key, _)| key.as_str());
    let lost = keys.clone().zip(&found).filter(|(_, found)| found.is_err());
    let lost = Vec::from_iter(lost.filter_map(|(key, _)| Some(split_twin(key)?.0)));
    for (key, found) in keys.zip(&mut found) {
        if found.is_ok() && lost.contains(&name_of(key)) {
            *found = Err(Absence::Ambiguous);
        }
    }
    found
}

/// The index of the send with this letter, which is 0 for `A`. `None` if it is no single letter.
fn letter_of(send: &str) -> Option<usize> {
    match send.as_bytes() {
        [letter] if letter.is_ascii_alphabetic() => {
            Some(usize::from(letter.to_ascii_uppercase() - b'A'))
        }
        _ => None,
    }
}

/// The index now of the send that had the index `saved`, found by following its return. `None` if
/// the file does not say which return that was.
fn present_send(
    surveyor: &mut Surveyor,
    matches: &mut Matches,
    trail: &Trail,
    saved: usize,
) -> Result<Option<Result<usize, Absence>>, Blocked> {
    let knows_returns = match trail.0.last().map(|list_place| list_place.children) {
        Some(Children::Tracks) => !matches.snapshot.outline.are_returns_older,
        Some(Children::ReturnsAndMain) => true,
        // The sends of a chain go to its rack's own returns.
        _ => false,
    };
    let top = top_list(surveyor, matches)?;
    let known = top.returns.iter().find(|(send, _)| *send == saved);
    let index = |to: NodeId| {
        let index = top.listings[0].ids.iter().position(|&id| id == to);
        index.ok_or(Absence::Missing)
    };
    Ok(known
        .filter(|_| knows_returns)
        .map(|(_, fate)| fate.and_then(index)))
}

/// For each value of a mixer's section, its control. Sends that go only by their letter are noted
/// in `binding`.
/// Finds again the controls that a recall has written, for its undo.
fn of_kept(
    surveyor: &mut Surveyor,
    controls: &[ParameterId],
) -> Result<Vec<Result<Parameter, Absence>>, Blocked> {
    let mut relocator =
        surveyor
            .song
            .relocator(&mut surveyor.cx, surveyor.live, Deleted::StaysGone);
    let find = |&id: &ParameterId| match relocator.parameter(id) {
        Err(Blocked::Refused(_)) => Ok(Err(Absence::Missing)),
        found => Ok(found?.ok_or(Absence::Missing)),
    };
    controls.iter().map(find).collect()
}

fn of_mixer(
    surveyor: &mut Surveyor,
    matches: &mut Matches,
    section: &Section,
    binding: &mut Binding,
) -> Result<Vec<Result<Parameter, Absence>>, Blocked> {
    let mut found = Vec::new();
    for (at, (key, _)) in section.values.iter().enumerate() {
        let Some((subject, send)) = control_of(key) else {
            found.push(Err(Absence::Missing));
            continue;
        };
        let mut word = Ok(send.map(Arg::Str));
        if let Some(saved) = send.and_then(letter_of).filter(|_| section.is_saved()) {
            match present_send(surveyor, matches, &binding.trail, saved)? {
                Some(index) => word = index.map(|index| Some(Arg::Int(index as i32))),
                None => binding.lettered_sends.push(at),
            }
        }
        found.push(match word {
            Ok(word) => control(surveyor, &binding.trail, subject, word)?,
            Err(absence) => Err(absence),
        });
    }
    Ok(found)
}

/// The raw value that was saved for the value at `at`. `None` if its text has been edited since, or
/// if the parameter is of another kind than the one that was saved.
fn saved_raw(section: &Section, at: usize, parameter: &Parameter) -> Option<f32> {
    let (key, Value::Text(text)) = &section.values[at] else {
        return None;
    };
    let raw = section.raws.get(&values::seal(parameter, key, text)?)?;
    Some(*raw)
}

/// Finds the parameters of a section on the `node` that it was matched with. `device` is `None` for
/// a mixer.
pub fn bind(
    surveyor: &mut Surveyor,
    matches: &mut Matches,
    section: &Section,
    node: NodeId,
    device: Option<Arc<Device>>,
    kept_controls: &[ParameterId],
) -> Result<Binding, Blocked> {
    let mut binding = Binding {
        node,
        trail: surveyor.song.trail(node)?,
        device: device.clone(),
        entries: Vec::new(),
        ambiguous: Vec::new(),
        lettered_sends: Vec::new(),
    };
    let parameters = match device {
        None if !kept_controls.is_empty() => of_kept(surveyor, kept_controls)?,
        None => of_mixer(surveyor, matches, section, &mut binding)?,
        Some(device) => {
            let parameter = |index| {
                let device = device.clone();
                Parameter::Device(DeviceParameter { device, index })
            };
            let heading = (section.track.clone(), section.device.clone());
            let known = matches.indices.get(&heading);
            if known.is_none_or(|(key, _)| *key != device.key) {
                let found = (device.key, indices(section, &device).into());
                matches.indices.insert(heading.clone(), found);
            }
            let indices = matches.indices[&heading].1.iter();
            indices.map(|index| index.map(parameter)).collect()
        }
    };
    for (at, parameter) in parameters.into_iter().enumerate() {
        match parameter {
            Ok(parameter) => {
                let raw = saved_raw(section, at, &parameter);
                binding.entries.push(ValueEntry::new(at, parameter, raw));
            }
            Err(Absence::Ambiguous) => binding.ambiguous.push(at),
            Err(_) => {}
        }
    }
    Ok(binding)
}

/// For a saved value whose parameter is gone, the name of the parameter that stands in its place,
/// unless another line of the file has that one. An update of Live may have renamed it.
pub fn successor<'a>(section: &Section, binding: &'a Binding, at: usize) -> Option<&'a str> {
    let device = binding.device.as_ref().filter(|_| section.is_saved())?;
    let index_of = |entry: &ValueEntry| entry.parameter.id().index as usize;
    // Lines may have been deleted from the file, so the place is counted from the nearest line
    // above whose parameter was found.
    let above = binding.entries.iter().rfind(|entry| entry.at < at);
    let index = above.map_or(at, |entry| index_of(entry) + at - entry.at);
    let is_free = binding.entries.iter().all(|entry| index_of(entry) != index);
    Some(device.names.all().get(index).filter(|_| is_free)?.trim())
}

#[cfg(test)]
mod tests {
    use super::super::testing::{binding, device, device_section, entry, knob, parameter};
    use super::*;

    fn indices_of(in_file: &[&str], in_device: &[&str]) -> Vec<Result<usize, Absence>> {
        let values = Vec::from_iter(in_file.iter().map(|&key| (key, "0")));
        indices(&device_section(&values), &device(in_device))
    }

    /// A section in which a save has written `1 dB`, with the raw value 0.25, for each key.
    fn saved(keys: &[&str]) -> Section {
        let mut section = device_section(&Vec::from_iter(keys.iter().map(|&key| (key, "1 dB"))));
        for key in keys {
            let seal = values::seal(&knob(key), key, "1 dB").unwrap();
            section.raws.insert(seal, 0.25);
        }
        section
    }

    #[test]
    fn keys_find_their_parameters_in_any_order_and_any_case() {
        assert_eq!(
            indices_of(&["Gain", "drive", "Width"], &["Drive", "Gain"]),
            [Ok(1), Ok(0), Err(Absence::Missing)]
        );
    }

    #[test]
    fn a_loose_key_does_not_take_the_parameter_of_an_exact_one() {
        assert_eq!(
            indices_of(&["gain", "Gain"], &["Gain"]),
            [Err(Absence::Ambiguous), Ok(0)]
        );
    }

    #[test]
    fn when_one_of_two_namesakes_has_gone_neither_is_recalled() {
        let keys = ["Gain", "Gain (2)"];
        assert_eq!(indices_of(&keys, &["Gain", "Gain"]), [Ok(0), Ok(1)]);
        assert_eq!(
            indices_of(&keys, &["Gain"]),
            [Err(Absence::Ambiguous), Err(Absence::Missing)]
        );
    }

    #[test]
    fn a_saved_raw_value_counts_only_until_its_text_is_edited() {
        let mut section = saved(&["Gain"]);
        assert_eq!(saved_raw(&section, 0, &knob("Gain")), Some(0.25));
        section.values[0].1 = Value::Text("2 dB".into());
        assert_eq!(saved_raw(&section, 0, &knob("Gain")), None);
    }

    #[test]
    fn the_successor_of_a_lost_parameter_is_the_one_in_its_place() {
        let device = device(&["Device On", "Drive", "Cutoff"]);
        let mut binding = binding(vec![entry(0, parameter(&device, 1), 0.0, "")]);
        binding.device = Some(device);
        let section = saved(&["Drive", "Frequency"]);
        assert_eq!(successor(&section, &binding, 1), Some("Cutoff"));
    }
}
