//! Finds in the song what a snapshot names, and reads how that stands.

use std::sync::Arc;

use super::compare::saved_raw;
use super::{Parts, survey};
use crate::engine::backend::{Detail, DeviceParameter, Parameter, Read};
use crate::engine::ids::{Mark, NodeId};
use crate::engine::request::{Blocked, Request};
use crate::engine::scheduler::survey::{Entry, RecallStage, Sheet};
use crate::engine::song::Found;
use crate::osc::Arg;
use crate::protocol::{Action, Subject};
use crate::snapshot::{Kind, Section, Snapshot, control_of, is_twin, keys_of};
use crate::units::{Lookup, Names};

/// Each takes a few questions. More answers would go stale before their turn.
const SHEETS_AT_ONCE: usize = 48;

pub fn start_reading(parts: &Parts, snapshot: Arc<Snapshot>) -> RecallStage {
    let sheets = snapshot.sections.iter().map(|_| Sheet::Unopened).collect();
    RecallStage::Reading(parts.backend.mark(), snapshot, sheets)
}

pub fn read_sheets(
    parts: &mut Parts,
    request: &mut Request,
    mark: Mark,
    snapshot: &Snapshot,
    sheets: &mut [Sheet],
) -> Result<(), Blocked> {
    let tracks = parts.song.keyed_tracks(&mut parts.cx, &mut parts.backend)?;
    let mut result = Ok(());
    let mut unfinished = 0;
    for (section, sheet) in snapshot.sections.iter().zip(sheets) {
        let opened = match sheet {
            Sheet::Read(..) | Sheet::Missing => continue,
            Sheet::Unopened => open(parts, request, &tracks, section).map(|opened| *sheet = opened),
            Sheet::Open(..) => Ok(()),
        };
        match opened.and_then(|()| survey::read(parts, sheet, mark)) {
            Ok(()) => request.arrived = parts.cx.now(),
            Err(waiting @ Blocked::Waiting(_)) => {
                result = Err(waiting);
                unfinished += 1;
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
    let words = words.map(|word| Arg::Str(word));
    let found = survey::find(parts, request, Action::List, Subject::Device, words)?;
    Ok(match found {
        Some(Found::Devices(owner)) if section.device.is_none() => Some(owner),
        Some(Found::Device(device)) => Some(device.id),
        _ => None,
    })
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
    let keys = Names::new(Vec::from_iter(keys).iter().map(String::as_str));
    let trail = parts.song.trail(node)?;
    let mut entries = Vec::new();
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
