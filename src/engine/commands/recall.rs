//! `/unit/snapshot/recall`: finds what differs from a snapshot, and sets that as one cue.

use std::sync::Arc;

use super::survey;
use super::{Parts, cue, requests};
use crate::engine::backend::{Describe, Detail, DeviceParameter, Mixer, Parameter, Read, State};
use crate::engine::fades::Grain;
use crate::engine::ids::{Mark, NodeId};
use crate::engine::request::{Blocked, Origin, Request};
use crate::engine::scheduler::cue::Cue;
use crate::engine::scheduler::survey::{Entry, RecallStage, Recalling, Sheet};
use crate::engine::song::Found;
use crate::engine::values::{self, Trail};
use crate::osc::{Arg, Message};
use crate::protocol::{Action, ClientError, ErrorCode, Incoming, Length, Subject, WarningCode};
use crate::snapshot::{Kind, Section, Snapshot, Value, control_of, is_twin, keys_of};
use crate::units::{Lookup, Names};

/// Each takes a few questions. More answers would go stale before their turn.
const SHEETS_AT_ONCE: usize = 48;
const MOST_NAMED: usize = 12;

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

pub fn run(
    parts: &mut Parts,
    request: &mut Request,
    recalling: &mut Recalling,
) -> Result<(), Blocked> {
    loop {
        recalling.stage = match &mut recalling.stage {
            RecallStage::Waiting => {
                requests::await_earlier(parts, request)?;
                start_reading(parts, find_snapshot(parts, &recalling.name)?)
            }
            RecallStage::Reading(mark, snapshot, sheets) => {
                if let Err(blocked) = read_sheets(parts, request, *mark, snapshot, sheets) {
                    if blocked == Blocked::Moved {
                        recalling.stage = start_reading(parts, snapshot.clone());
                    }
                    return Err(blocked);
                }
                let (cue, later, missing) = compare(
                    parts,
                    request,
                    snapshot,
                    sheets,
                    recalling.fade,
                    recalling.is_second_pass,
                );
                recalling.missing.extend(missing);
                request.mark = *mark;
                RecallStage::Writing(Box::new(cue), later)
            }
            RecallStage::Writing(cue, later) => {
                cue::run(parts, request, cue)?;
                if later.sections.is_empty() {
                    warn_of_missing(parts, request, &recalling.missing);
                    return Ok(());
                }
                await_choices(parts, request)?;
                (recalling.is_second_pass, recalling.fade) =
                    (true, recalling.fade.map(Length::halved));
                start_reading(parts, Arc::new(std::mem::take(later)))
            }
        };
    }
}

pub fn find_snapshot(parts: &Parts, name: &str) -> Result<Arc<Snapshot>, ClientError> {
    let cause = match parts.shelf.get(name) {
        Some(Ok(snapshot)) => return Ok(snapshot.clone()),
        Some(Err(mistake)) => {
            format!("{name:?} has a mistake: {mistake}; `unitosc check` shows where")
        }
        None if parts.shelf.iter().next().is_none() => {
            "there are no snapshots yet; /unit/snapshot/save NAME makes one".into()
        }
        None => {
            let nearest = Names::new(parts.shelf.iter().map(|(name, _)| name)).nearest(name, 3);
            format!("no snapshot is called {name:?}; the nearest are {nearest}")
        }
    };
    Err(ErrorCode::UnknownSnapshot.because(cause))
}

pub fn start_reading(parts: &Parts, snapshot: Arc<Snapshot>) -> RecallStage {
    let sheets = snapshot.sections.iter().map(|_| Sheet::Unopened).collect();
    RecallStage::Reading(parts.backend.mark(), snapshot, sheets)
}

/// Waits until the recall's own switches and lists have changed, which in a morph is half way.
fn await_choices(parts: &mut Parts, request: &mut Request) -> Result<(), Blocked> {
    let Parts {
        cx, fades, writer, ..
    } = parts;
    let end = Request {
        ticket: request.ticket.later(1),
        ..*request
    };
    let own = request.ticket..end.ticket;
    let waiting = fades.await_all(cx, |fade| {
        own.contains(&fade.order().request.ticket) && matches!(fade.order().grain, Grain::Choice)
    });
    if waiting.is_err() {
        // The fades have their own time limit.
        request.arrived = cx.now();
    }
    waiting.and_then(|()| writer.await_all_before(cx, &end))
}

pub fn read_sheets(
    parts: &mut Parts,
    request: &mut Request,
    mark: Mark,
    snapshot: &Snapshot,
    sheets: &mut [Sheet],
) -> Result<(), Blocked> {
    let tracks = parts.song.keyed_tracks(&mut parts.cx, &mut parts.backend)?;
    let (mut result, mut unfinished) = (Ok(()), 0);
    for (section, sheet) in snapshot.sections.iter().zip(sheets) {
        let opened = match sheet {
            Sheet::Read(..) | Sheet::Missing => continue,
            Sheet::Unopened => open(parts, request, &tracks, section).map(|opened| *sheet = opened),
            Sheet::Open(..) => Ok(()),
        };
        match opened.and_then(|()| survey::read(parts, sheet, mark)) {
            Ok(()) => request.arrived = parts.cx.now(),
            Err(waiting @ Blocked::Waiting(_)) => {
                (result, unfinished) = (Err(waiting), unfinished + 1)
            }
            Err(blocked) => return Err(blocked),
        }
        if unfinished == SHEETS_AT_ONCE {
            break;
        }
    }
    result
}

/// By the keys that a save would give now, or else as a command would find it.
fn find_node(
    parts: &mut Parts,
    request: &Request,
    tracks: &[(NodeId, String)],
    section: &Section,
) -> Result<Option<NodeId>, Blocked> {
    for (track, key) in tracks {
        let inner = match (section.track.strip_prefix(key), &section.device) {
            (Some(""), None) => return Ok(Some(*track)),
            (Some(""), Some(device)) => device.as_str(),
            (Some(rest), None) if rest.starts_with('>') => &rest[1..],
            _ => continue,
        };
        let contents = parts
            .song
            .contents(&mut parts.cx, &mut parts.backend, *track)?;
        let found = contents
            .all
            .iter()
            .find(|other| other.key == inner && other.place.is_chain() == section.device.is_none());
        if let Some(found) = found {
            return Ok(Some(found.id));
        }
    }
    // A number would be taken for an index, and a twin that is gone for something else.
    let words = std::iter::once(&section.track).chain(&section.device);
    if words
        .clone()
        .flat_map(|word| word.split('>'))
        .any(|name| is_twin(name) || name.trim().parse::<f64>().is_ok())
    {
        return Ok(None);
    }
    Ok(
        match survey::find(
            parts,
            request,
            Action::List,
            Subject::Device,
            words.map(|word| Arg::Str(word)),
        )? {
            Some(Found::Devices(owner)) if section.device.is_none() => Some(owner),
            Some(Found::Device(device)) => Some(device.id),
            _ => None,
        },
    )
}

fn open(
    parts: &mut Parts,
    request: &Request,
    tracks: &[(NodeId, String)],
    section: &Section,
) -> Result<Sheet, Blocked> {
    let Some(node) = find_node(parts, request, tracks, section)? else {
        return Ok(Sheet::Missing);
    };
    let device = section
        .device
        .as_ref()
        .map(|_| parts.song.device(&mut parts.cx, &mut parts.backend, node))
        .transpose()?;
    let keys = device
        .iter()
        .flat_map(|device| keys_of(Kind::Parameter, device.names.all().iter()));
    let (keys, trail, mut entries) = (
        Names::new(Vec::from_iter(keys).iter().map(String::as_str)),
        parts.song.trail(node)?,
        Vec::new(),
    );
    for (key, value) in &section.values {
        let lookup = keys.find_exact(key).or_else(|| {
            if is_twin(key) {
                Lookup::Missing
            } else {
                keys.find(key)
            }
        });
        let parameter = match (&device, lookup, control_of(key)) {
            (Some(device), Lookup::Found(index), _) => Some(Parameter::Device(DeviceParameter {
                device: device.clone(),
                index,
            })),
            (None, _, Some((subject, send))) => {
                survey::control(parts, request, &trail, subject, send.map(Arg::Str))?
            }
            _ => None,
        };
        if let Some(parameter) = parameter {
            let detail = if saved_raw(section, &parameter, key, value).is_some() {
                Detail::Raw
            } else {
                Detail::Both
            };
            entries.push(Entry::new(key.clone(), parameter, detail));
        }
    }
    Ok(Sheet::Open(trail, entries))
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
    let (parameter, reading) = (&entry.parameter, entry.reading.as_ref()?);
    let is_there = raw.map_or_else(
        || {
            let calibration = parameter
                .of_device()
                .and_then(|parameter| parts.calibrator.profile_showing(parameter, reading));
            values::is_already(
                parameter,
                calibration.as_ref().map(|calibration| calibration.curve()),
                reading,
                value,
            )
        },
        |raw| raw == reading.raw,
    );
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
    let (mut entries, mut steps, mut absent, mut choices) =
        (entries.iter().peekable(), Vec::new(), Vec::new(), 0);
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
fn compare(
    parts: &mut Parts,
    request: &Request,
    snapshot: &Snapshot,
    sheets: &[Sheet],
    fade: Option<Length>,
    is_second_pass: bool,
) -> (Cue, Snapshot, Vec<String>) {
    let (mut steps, mut later, mut missing) = (Vec::new(), Snapshot::default(), Vec::new());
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
    let (mut cue, opens_later) = (
        Cue::of_recall(),
        !later.sections.is_empty() && fade.is_none(),
    );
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

fn warn_of_missing(parts: &mut Parts, request: &Request, missing: &[String]) {
    if missing.is_empty() {
        return;
    }
    let mut message = format!(
        "skipped, since they are not in the set: {}",
        missing[..missing.len().min(MOST_NAMED)].join(", ")
    );
    if missing.len() > MOST_NAMED {
        message += &format!(", and {} more", missing.len() - MOST_NAMED);
    }
    if parts.backend.check_reach().is_err() {
        message += ". Without the companion, that includes the main track, the returns and what is in racks";
    }
    parts
        .clients
        .warn(&mut parts.cx, &request.origin, WarningCode::Missing, || {
            message
        });
}
