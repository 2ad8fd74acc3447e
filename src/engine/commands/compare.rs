//! What differs between a snapshot and the song, and in which order that is set.

use super::{Parts, cue};
use crate::engine::backend::{Mixer, Parameter, State};
use crate::engine::request::{Origin, Request};
use crate::engine::scheduler::cue::Cue;
use crate::engine::scheduler::survey::{Entry, Sheet};
use crate::engine::values::{self, Trail};
use crate::osc::{Arg, Message};
use crate::protocol::{Incoming, Length};
use crate::snapshot::{Section, Snapshot, Value};

/// When a value is set. What silences comes first and what lets sound through comes last, and the
/// choices of a device, which may change its other parameters, come before those.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Silencing,
    /// The first choices of all devices, then the second ones, so that they can share turns.
    Choice(usize),
    Value,
    Opening,
}

/// The raw value that was saved with this very text, for this kind of parameter.
pub fn saved_raw(
    section: &Section,
    parameter: &Parameter,
    key: &str,
    value: &Value,
) -> Option<f32> {
    let Value::Text(text) = value else {
        return None;
    };
    section
        .raws
        .get(&values::seal(parameter, key, text)?)
        .copied()
}

fn rank(parameter: &Parameter, value: &Value, choices: usize) -> Rank {
    let is_off = [Value::Switch(false), Value::Number(0.0)].contains(value);
    match parameter {
        Parameter::Mixer(_, Mixer::State(state)) if (*state == State::Mute) == is_off => {
            Rank::Opening
        }
        Parameter::Mixer(_, Mixer::State(_)) => Rank::Silencing,
        Parameter::Device(parameter) if parameter.range().quantized => Rank::Choice(choices),
        _ => Rank::Value,
    }
}

/// The message that brings back one value, unless it is there and will stay.
pub fn setter(
    parts: &mut Parts,
    trail: &Trail,
    entry: &Entry,
    (value, raw): (&Value, Option<f32>),
    fade: Option<Length>,
) -> Option<Vec<u8>> {
    let parameter = &entry.parameter;
    let reading = entry.reading.as_ref()?;
    let is_there = match raw {
        Some(raw) => raw == reading.raw,
        None => {
            let calibration = parameter
                .of_device()
                .and_then(|parameter| parts.calibrator.profile_showing(parameter, reading));
            let curve = calibration.as_ref().map(|calibration| calibration.curve());
            values::is_already(parameter, curve, reading, value)
        }
    };
    if is_there
        && !entry.was_changing
        && parts.fades.get(parameter.id()).is_none()
        && parts.writer.pending(parameter.id()).is_none()
    {
        return None;
    }
    let mut words = raw.map_or(vec![values::word_for(value)], |raw| {
        vec![Arg::Float(raw), Arg::Str("raw")]
    });
    if let Some(length) = fade {
        words.extend_from_slice(&length.words());
    }
    Some(trail.setter(parameter, &words))
}

/// One value that differs.
struct Step<'a> {
    rank: Rank,
    section: &'a Section,
    value: &'a (String, Value),
    origin: Origin,
    message: Vec<u8>,
    original: Option<f32>,
}

/// The steps for one sheet, and the keys that name nothing on it.
fn differences<'a>(
    parts: &mut Parts,
    request: &Request,
    section: &'a Section,
    (trail, entries): (&Trail, &[Entry]),
    fade: Option<Length>,
) -> (Vec<Step<'a>>, Vec<&'a str>) {
    let mut entries = entries.iter().peekable();
    let mut steps = Vec::new();
    let mut absent = Vec::new();
    let mut choices = 0;
    for pair @ (key, value) in &section.values {
        let Some(entry) = entries
            .next_if(|entry| entry.key == *key)
            .filter(|entry| entry.reading.is_some())
        else {
            absent.push(key.as_str());
            continue;
        };
        let raw = saved_raw(section, &entry.parameter, key, value);
        if let Some(message) = setter(parts, trail, entry, (value, raw), fade) {
            let rank = rank(&entry.parameter, value, choices);
            choices += usize::from(matches!(rank, Rank::Choice(_)));
            let may_be_mapped = raw.is_some() && trail.nodes().count() > 2;
            steps.push(Step {
                rank,
                section,
                value: pair,
                origin: Origin {
                    may_be_mapped,
                    picks_up: false,
                    ..request.origin
                },
                message,
                original: entry
                    .reading
                    .filter(|_| !entry.was_changing)
                    .map(|reading| reading.raw),
            });
        }
    }
    (steps, absent)
}

/// Gives the cue, what is left for a second pass, and the names of what is missing.
pub fn compare(
    parts: &mut Parts,
    request: &Request,
    snapshot: &Snapshot,
    sheets: &[Sheet],
    fade: Option<Length>,
    is_second_pass: bool,
) -> (Cue, Snapshot, Vec<String>) {
    let mut steps = Vec::new();
    let mut later = Snapshot::default();
    let mut missing = Vec::new();
    for (section, sheet) in snapshot.sections.iter().zip(sheets) {
        let title = section.title();
        let Sheet::Read(trail, entries) = sheet else {
            let is_named = missing.contains(&section.track);
            missing.extend((!is_named).then_some(title));
            continue;
        };
        let (own, absent) = differences(parts, request, section, (trail, entries), fade);
        let is_choice = |step: &Step| matches!(step.rank, Rank::Choice(_));
        let device = entries
            .first()
            .and_then(|entry| entry.parameter.of_device());
        let has_more = !section.raws.is_empty()
            && device.is_some_and(|first| first.device.ranges.len() > section.values.len());
        if !is_second_pass && own.iter().any(is_choice) && (has_more || !absent.is_empty()) {
            // Its switches may add or remove parameters, and the others' keys then mean other things.
            steps.extend(own.into_iter().filter(is_choice));
            later.sections.push(section.clone());
        } else {
            steps.extend(own);
            missing.extend(absent.iter().map(|key| format!("{title} / {key}")));
        }
    }
    steps.sort_by_key(|step| step.rank);
    let mut cue = Cue::of_recall();
    let opens_later = !later.sections.is_empty() && fade.is_none();
    for step in &steps {
        if opens_later && step.rank == Rank::Opening {
            later.sections.push(Section {
                values: vec![step.value.clone()],
                ..step.section.clone()
            });
        } else if let Ok(message) = Message::parse(&step.message) {
            cue::add_unit(
                &mut cue,
                step.origin,
                &message,
                Incoming::parse(&message).ok().as_ref(),
            );
            cue.note_original_of_last(step.original);
        }
    }
    (cue, later, missing)
}
