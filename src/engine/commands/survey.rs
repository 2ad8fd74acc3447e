//! What a save and a recall share: finding parameters, and reading many without flooding Live.

use super::Parts;
use super::resolve::resolve;
use crate::engine::backend::{Access, Detail, Parameter, Read, Reading, Recency};
use crate::engine::ids::Mark;
use crate::engine::request::{Blocked, Request};
use crate::engine::scheduler::survey::{Entry, Sheet};
use crate::engine::song::Found;
use crate::engine::values::Trail;
use crate::osc::Arg;
use crate::protocol::{Action, Command, ErrorCode, Place, Subject};

/// Of one sheet.
const VALUES_AT_ONCE: usize = 48;

/// What these words name. `None` if there is no such thing.
pub fn find<'a>(
    parts: &mut Parts,
    request: &Request,
    action: Action,
    subject: Subject,
    words: impl IntoIterator<Item = Arg<'a>>,
) -> Result<Option<Found>, Blocked> {
    let command = Command::about(action, subject, words);
    let mut request = *request;
    match resolve(parts, &mut request, &command).map(|resolved| resolved.found) {
        Ok(Found::Nothing(_)) => Ok(None),
        Err(Blocked::Refused(error)) if error.code.is_about_a_name() => Ok(None),
        found => found.map(Some),
    }
}

/// A control of the mixer at the end of a trail.
pub fn control(
    parts: &mut Parts,
    request: &Request,
    trail: &Trail,
    subject: Subject,
    send: Option<Arg>,
) -> Result<Option<Parameter>, Blocked> {
    let words = trail.words();
    let words = words.iter().map(Place::arg).chain(send);
    match find(parts, request, Action::Get, subject, words)? {
        Some(Found::Parameter(parameter)) => Ok(Some(parameter)),
        _ => Ok(None),
    }
}

/// Gets on with the readings of an open sheet. `Ok` once it has them all.
pub fn read(parts: &mut Parts, sheet: &mut Sheet, mark: Mark) -> Result<(), Blocked> {
    if let Sheet::Open(_, entries) = sheet {
        read_entries(parts, entries, mark)?;
        if let Some(first) = entries.first() {
            // If a hand has moved it meanwhile, the values are another's.
            parts
                .backend
                .validate(&mut parts.cx, first.parameter.id())?;
        }
    }
    *sheet = match std::mem::replace(sheet, Sheet::Missing) {
        Sheet::Open(trail, entries) => Sheet::Read(trail, entries),
        other => other,
    };
    Ok(())
}

fn read_entries(parts: &mut Parts, entries: &mut [Entry], mark: Mark) -> Result<(), Blocked> {
    let Parts {
        cx,
        backend,
        calibrator,
        writer,
        fades,
        ..
    } = parts;
    for entry in entries.iter_mut().filter(|entry| entry.reading.is_none()) {
        let id = entry.parameter.id();
        calibrator.await_sweep(cx, id)?;
        entry.was_changing |= writer.pending(id).is_some() || fades.get(id).is_some();
    }
    // With two or more raw values to read, one question gives those of the whole device.
    let is_raw = |entry: &&mut Entry| entry.reading.is_none() && entry.detail == Detail::Raw;
    let device = entries
        .iter_mut()
        .filter(is_raw)
        .nth(1)
        .and_then(|entry| Some(entry.parameter.of_device()?.device.clone()));
    let mut result = Ok(());
    let all_raws = device.map_or(Ok(None), |device| backend.read_device(cx, &device, mark));
    match all_raws {
        Ok(Some(raws)) => {
            for entry in entries.iter_mut().filter(is_raw) {
                let raw = raws.get(entry.parameter.id().index as usize);
                entry.reading = raw.map(|&raw| Reading::new(raw, ""));
            }
        }
        Ok(None) => {}
        Err(blocked) => result = Err(blocked),
    }
    let is_coming = result.is_err();
    let unread = entries
        .iter_mut()
        .filter(|entry| !entry.has_raised)
        .filter(|entry| entry.reading.is_none() && !(is_coming && entry.detail == Detail::Raw));
    let mut asked = 0;
    for entry in unread {
        let mut read =
            |detail| backend.read(cx, entry.parameter.id(), Recency::After(mark), detail);
        // An old AbletonOSC gives no texts.
        let reading = match read(entry.detail) {
            Err(Blocked::Refused(_)) => read(Detail::Raw),
            reading => reading,
        };
        match reading {
            Ok(reading) => entry.reading = Some(reading),
            // It stays without a reading, and is left out.
            Err(Blocked::Refused(error)) if error.code.is_about_a_name() => {}
            Err(Blocked::Refused(error)) if error.code == ErrorCode::Raised => {
                entry.has_raised = true
            }
            Err(waiting @ Blocked::Waiting(_)) => (result, asked) = (Err(waiting), asked + 1),
            Err(blocked) => return Err(blocked),
        }
        if asked == VALUES_AT_ONCE {
            break;
        }
    }
    result
}
