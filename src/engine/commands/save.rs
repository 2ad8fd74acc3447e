//! `/unit/snapshot/save`: reads the song, and has the disk thread write what it found.

use super::resolve::resolve;
use super::{Parts, execute, survey};
use crate::engine::backend::{Describe, Detail, DeviceParameter, Parameter, Read};
use crate::engine::context::Effect;
use crate::engine::ids::{Mark, NodeId, Ticket};
use crate::engine::request::{AWAITS_TURN, Blocked, Request};
use crate::engine::scheduler::Job;
use crate::engine::scheduler::survey::{Entry, SaveStage, SavedSheet, Saving, Sheet};
use crate::engine::song::Found;
use crate::engine::timers::Task;
use crate::engine::values::{self, Trail};
use crate::protocol::{ErrorCode, Place, Reply, Subject, WarningCode};
use crate::snapshot::{Draft, Kind, MAX_VALUES, Section, Snapshot, Value, keys_of};

/// Enough to fill each tick.
const SHEETS_AT_ONCE: usize = 12;

pub fn run(parts: &mut Parts, request: &mut Request, saving: &mut Saving) -> Result<(), Blocked> {
    if let SaveStage::Waiting = saving.stage {
        execute::await_earlier(parts, request)?;
        parts.writer.await_all_before(&mut parts.cx, request)?;
        saving.stage = SaveStage::Reading(parts.backend.mark(), scope(parts, request, saving)?);
    }
    if let SaveStage::Reading(mark, sheets) = &mut saving.stage {
        let read = read_sheets(parts, request, *mark, sheets, &mut saving.sends);
        if read == Err(Blocked::Moved) {
            saving.stage = SaveStage::Waiting;
            return read;
        }
        read?;
        let snapshot = Snapshot {
            sections: sheets.iter().filter_map(section).collect(),
        };
        if snapshot.value_count() > MAX_VALUES {
            return Err(ErrorCode::NotSaved
                .because(format!(
                    "a snapshot may have {MAX_VALUES} values; save it track by track"
                ))
                .into());
        }
        warn_of_unreadable(parts, request, sheets);
        saving.stage = SaveStage::Writing(snapshot.value_count(), None);
        parts.cx.emit(Effect::Snapshot(
            request.ticket,
            Box::new(Draft {
                name: saving.name.clone(),
                snapshot,
            }),
        ));
    }
    let SaveStage::Writing(count, Some(written)) = &saving.stage else {
        return Err(AWAITS_TURN);
    };
    written
        .clone()
        .map_err(|cause| ErrorCode::NotSaved.because(cause))?;
    parts.clients.reply(
        &mut parts.cx,
        request.origin.peer,
        Reply::Saved {
            name: saving.name.as_str(),
            count: *count,
        },
    );
    Ok(())
}

fn warn_of_unreadable(parts: &mut Parts, request: &Request, sheets: &[SavedSheet]) {
    const MOST_NAMED: usize = 12;
    let mut names = Vec::new();
    for saved in sheets {
        let Sheet::Read(_, entries) = &saved.sheet else {
            continue;
        };
        let place = [Some(&saved.track), saved.device.as_ref()];
        let place = Vec::from_iter(place.into_iter().flatten().map(String::as_str)).join(" / ");
        let unreadable = entries
            .iter()
            .filter(|entry| entry.has_raised || values::range_of(&entry.parameter).is_err());
        names.extend(unreadable.map(|entry| format!("{place} / {}", entry.key)));
    }
    if !names.is_empty() {
        let more = if names.len() > MOST_NAMED {
            ", and more"
        } else {
            ""
        };
        names.truncate(MOST_NAMED);
        let names = names.join(", ");
        let message = || format!("left out, since Live cannot give their values: {names}{more}");
        parts.clients.warn(
            &mut parts.cx,
            &request.origin,
            WarningCode::Missing,
            message,
        );
    }
}

pub fn note_written(parts: &mut Parts, ticket: Ticket, result: Result<(), String>) {
    if let Some(Job::Save(saving)) = parts.scheduler.job_mut(ticket)
        && let SaveStage::Writing(_, written) = &mut saving.stage
    {
        *written = Some(result);
        parts.cx.wake(Task::Request(ticket));
    }
}

/// The first sheets of what is to be saved.
fn scope(
    parts: &mut Parts,
    request: &mut Request,
    saving: &Saving,
) -> Result<Vec<SavedSheet>, Blocked> {
    let only = match resolve(parts, request, &saving.scope.command())?.found {
        Found::Tracks => None,
        Found::Devices(owner) => Some(owner),
        Found::Device(device) => Some(device.id),
        Found::Nothing(error) => return Err((*error).into()),
        _ => {
            return Err(ErrorCode::BadMessage
                .because("expected NAME [TRACK [DEVICE]]")
                .into());
        }
    };
    let tracks = parts
        .song
        .keyed_tracks(&mut parts.cx, &mut parts.backend)?
        .into_iter();
    let mut tracks = tracks.map(|(node, track)| SavedSheet {
        track,
        device: None,
        node,
        has_contents: true,
        sheet: Sheet::Unopened,
    });
    let Some(only) = only else {
        return Ok(tracks.collect());
    };
    let top = parts.song.trail(only)?.nodes().next();
    let track = tracks
        .find(|track| Some(track.node) == top)
        .ok_or(Blocked::Moved)?;
    if track.node == only {
        return Ok(vec![track]);
    }
    let mut sheets = contents(parts, &track)?;
    sheets.retain(|sheet| {
        parts
            .song
            .trail(sheet.node)
            .is_ok_and(|trail| trail.nodes().any(|node| node == only))
    });
    Ok(sheets)
}

/// The sheets for the devices and chains of a track.
fn contents(parts: &mut Parts, track: &SavedSheet) -> Result<Vec<SavedSheet>, Blocked> {
    let contents = parts
        .song
        .contents(&mut parts.cx, &mut parts.backend, track.node)?;
    let sheets = contents.all.iter().map(|inner| {
        let (track, device) = match inner.place.is_chain() {
            true => (format!("{}>{}", track.track, inner.key), None),
            false => (track.track.clone(), Some(inner.key.clone())),
        };
        SavedSheet {
            track,
            device,
            node: inner.id,
            has_contents: false,
            sheet: Sheet::Unopened,
        }
    });
    Ok(sheets.collect())
}

fn read_sheets(
    parts: &mut Parts,
    request: &mut Request,
    mark: Mark,
    sheets: &mut Vec<SavedSheet>,
    sends: &mut Option<usize>,
) -> Result<(), Blocked> {
    let mut result = Ok(());
    let mut unfinished = 0;
    let mut at = 0;
    while at < sheets.len() && unfinished < SHEETS_AT_ONCE {
        if !matches!(sheets[at].sheet, Sheet::Read(..)) {
            match read_sheet(parts, request, mark, (sheets, at), sends) {
                Ok(()) => request.arrived = parts.cx.now(),
                Err(waiting @ Blocked::Waiting(_)) => {
                    result = Err(waiting);
                    unfinished += 1;
                }
                Err(blocked) => return Err(blocked),
            }
        }
        at += 1;
    }
    result
}

fn read_sheet(
    parts: &mut Parts,
    request: &Request,
    mark: Mark,
    (sheets, at): (&mut Vec<SavedSheet>, usize),
    sends: &mut Option<usize>,
) -> Result<(), Blocked> {
    if sheets[at].has_contents {
        let inner = contents(parts, &sheets[at])?;
        sheets[at].has_contents = false;
        sheets.splice(at + 1..at + 1, inner);
    }
    let SavedSheet {
        device,
        node,
        sheet,
        ..
    } = &mut sheets[at];
    if let Sheet::Unopened = sheet {
        let trail = parts.song.trail(*node)?;
        let parameters = if device.is_some() {
            of_device(parts, *node)?
        } else {
            of_mixer(parts, request, &trail, sends)?
        };
        let entry = |(key, parameter)| Entry::new(key, parameter, Detail::Both);
        *sheet = Sheet::Open(trail, parameters.into_iter().map(entry).collect());
    }
    survey::read(parts, sheet, mark)
}

fn of_device(parts: &mut Parts, node: NodeId) -> Result<Vec<(String, Parameter)>, Blocked> {
    let device = parts.song.device(&mut parts.cx, &mut parts.backend, node)?;
    let keys = keys_of(Kind::Parameter, device.names.all().iter())
        .into_iter()
        .enumerate();
    Ok(keys
        .map(|(index, key)| {
            (
                key,
                Parameter::Device(DeviceParameter {
                    device: device.clone(),
                    index,
                }),
            )
        })
        .collect())
}

fn of_mixer(
    parts: &mut Parts,
    request: &Request,
    trail: &Trail,
    sends: &mut Option<usize>,
) -> Result<Vec<(String, Parameter)>, Blocked> {
    let mut found = Vec::new();
    for key in ["volume", "pan", "cue", "crossfader", "mute", "solo"] {
        let control = Subject::of_track(key)
            .map(|subject| survey::control(parts, request, trail, subject, None));
        found.extend(
            control
                .transpose()?
                .flatten()
                .map(|parameter| (key.into(), parameter)),
        );
    }
    for (send, letter) in ('A'..='Z').enumerate().take(sends.unwrap_or(usize::MAX)) {
        let Some(parameter) = survey::control(
            parts,
            request,
            trail,
            Subject::Send,
            Some(Place::at(send).arg()),
        )?
        else {
            // AbletonOSC raises at one send too many, so it is asked only once.
            *sends = parts.backend.check_reach().is_err().then_some(send);
            break;
        };
        found.push((format!("send {letter}"), parameter));
    }
    Ok(found)
}

fn section(saved: &SavedSheet) -> Option<Section> {
    let Sheet::Read(_, entries) = &saved.sheet else {
        return None;
    };
    let mut section = Section {
        track: saved.track.clone(),
        device: saved.device.clone(),
        ..Section::default()
    };
    for Entry {
        key,
        parameter,
        reading,
        ..
    } in entries
    {
        let has_range = values::range_of(parameter).is_ok();
        let Some(reading) = reading.filter(|reading| reading.raw.is_finite() && has_range) else {
            continue;
        };
        let value = values::to_save(parameter, &reading);
        if let Value::Text(text) = &value {
            section
                .raws
                .extend(values::seal(parameter, key, text).map(|seal| (seal, reading.raw)));
        }
        section.values.push((key.clone(), value));
    }
    Some(section)
}
