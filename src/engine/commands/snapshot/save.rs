//! `/unit/snapshot/save`: reads the song, and has the disk thread write what it found.

use super::matching::{Top, listing};
use super::survey::{Crowd, read_entries};
use super::{binding, keep, report};
use crate::context::{AWAITS_TURN, Blocked, Effect, NodeId, Task, Ticket};
use crate::engine::commands::resolve::resolve;
use crate::engine::commands::{Parts, execute};
use crate::engine::request::Request;
use crate::engine::scheduler::Job;
use crate::engine::scheduler::saving::{Gathered, SaveStage, Saving, Thing};
use crate::engine::scheduler::survey::{Entry, Unread};
use crate::engine::song::Found;
use crate::engine::values;
use crate::live::{Children, DeviceParameter, Listing, Parameter};
use crate::osc::Arg;
use crate::protocol::{ErrorCode, Reply, Subject, WarningCode};
use crate::snapshot::{
    Draft, Kind, MAIN, MAX_VALUES, Member, Outline, Section, Snapshot, Value, keys_of,
};

/// The most keys in a heading.
const MAX_DEPTH: usize = 31;

pub fn run(parts: &mut Parts, request: &mut Request, saving: &mut Saving) -> Result<(), Blocked> {
    if let SaveStage::Waiting = saving.stage {
        execute::await_earlier(parts, request)?;
        parts.writer.await_all_before(&mut parts.cx, request)?;
        saving.stage = SaveStage::Reading(Box::new(begin(parts, request, saving)?));
    }
    if let SaveStage::Reading(gathered) = &mut saving.stage {
        let read = read_all(parts, request, gathered);
        if read == Err(Blocked::Moved) {
            saving.stage = SaveStage::Waiting;
            return read;
        }
        read?;
        let snapshot = assemble(gathered);
        if snapshot.value_count() > MAX_VALUES {
            let cause = format!("a snapshot may have {MAX_VALUES} values; save it track by track");
            return Err(ErrorCode::NotSaved.because(cause).into());
        }
        warn_of_unreadable(parts, request, &gathered.things);
        let unplaced = gathered.old.take().map_or(Vec::new(), |old| old.unplaced);
        report::warn_of(
            parts,
            &request.origin,
            WarningCode::Ambiguous,
            unplaced,
            |list| {
                format!(
                    "what the racks hold is only in the .bak file now, since these can no longer \
                 be told from others: {list}; save again with the companion"
                )
            },
        );
        saving.stage = SaveStage::Writing(snapshot.value_count(), None);
        let name = saving.name.clone();
        let draft = Box::new(Draft { name, snapshot });
        parts.cx.emit(Effect::Snapshot(request.ticket, draft));
    }
    let SaveStage::Writing(count, Some(written)) = &saving.stage else {
        return Err(AWAITS_TURN);
    };
    written
        .clone()
        .map_err(|cause| ErrorCode::NotSaved.because(cause))?;
    let saved = Reply::Saved {
        name: saving.name.as_str(),
        count: *count,
    };
    parts
        .clients
        .reply(&mut parts.cx, request.origin.peer, saved);
    Ok(())
}

pub fn note_written(parts: &mut Parts, ticket: Ticket, result: Result<(), String>) {
    if let Some(Job::Save(saving)) = parts.scheduler.job_mut(ticket)
        && let SaveStage::Writing(_, written) = &mut saving.stage
    {
        *written = Some(result);
        parts.cx.wake(Task::Request(ticket));
    }
}

fn members(listing: &Listing, keys: &[String]) -> Vec<Member> {
    let member = |(index, key): (usize, &String)| Member {
        key: key.clone(),
        name: listing.names.name(index).into(),
        looks: listing.looks.get(index).map(|it| (it.color, it.devices)),
        inside: None,
    };
    keys.iter().enumerate().map(member).collect()
}

/// The thing at the end of these keys, unless it is neither saved nor on the way to what is.
fn thing(only: &[NodeId], node: NodeId, keys: Vec<String>, is_rack: bool) -> Option<Thing> {
    let depth = keys.len();
    if only.get(depth - 1).is_some_and(|&wanted| wanted != node) {
        return None;
    }
    let (track, device, holds) = match depth.is_multiple_of(2) {
        true => {
            let chains = is_rack.then_some(Children::Chains(node));
            (keys[0].clone(), Some(keys[1..].join(">")), chains)
        }
        false => (keys.join(">"), None, Some(Children::Devices(node))),
    };
    Some(Thing {
        node,
        track,
        device,
        keys,
        unlisted: holds.filter(|_| depth < MAX_DEPTH),
        is_wanted: depth >= only.len(),
        values: None,
        is_read: false,
    })
}

fn begin(parts: &mut Parts, request: &mut Request, saving: &Saving) -> Result<Gathered, Blocked> {
    let only = match resolve(parts, request, &saving.scope.command())?.found {
        Found::Tracks => Vec::new(),
        Found::Devices(owner) => parts.song.trail(owner)?.nodes().collect(),
        Found::Device(device) => parts.song.trail(device.id)?.nodes().collect(),
        Found::Nothing(error) => return Err((*error).into()),
        _ => {
            let cause = "expected NAME [TRACK [DEVICE]]";
            return Err(ErrorCode::BadMessage.because(cause).into());
        }
    };
    let top = Top::list(parts)?;
    let (track_keys, return_keys) = top.keys();
    let outline = Outline {
        tracks: Some(members(&top.tracks, &track_keys)),
        returns: top.others.as_ref().map(|it| members(it, &return_keys)),
        ..Outline::default()
    };
    let others = top.others.iter().flat_map(|others| &others.ids);
    let nodes = top.tracks.ids.iter().chain(others);
    let keys = [track_keys, return_keys, vec![MAIN.into()]].concat();
    let things = nodes
        .zip(keys)
        .filter_map(|(&node, key)| thing(&only, node, vec![key], false));
    Ok(Gathered {
        mark: parts.live.mark(),
        things: things.collect(),
        only,
        outline,
        sends: None,
        old: keep::old_file(parts, &saving.name),
    })
}

fn read_all(
    parts: &mut Parts,
    request: &mut Request,
    gathered: &mut Gathered,
) -> Result<(), Blocked> {
    let most_waiting = parts.live.pace().things_read_at_once;
    let mut crowd = Crowd::default();
    let mut at = 0;
    while at < gathered.things.len() && !crowd.is_full() && crowd.waiting != most_waiting {
        if !gathered.things[at].is_read {
            let listed = list_inside(parts, gathered, at);
            let read = read_thing(parts, request, gathered, at);
            let result = listed.and(read);
            gathered.things[at].is_read = result.is_ok();
            crowd.note(result)?;
        }
        at += 1;
    }
    if crowd.has_got_on {
        request.arrived = parts.cx.now();
    }
    crowd.result()?;
    let old = gathered.old.as_mut();
    old.map_or(Ok(()), |old| keep::find(parts, request, old))
}

/// Adds what a thing holds to the outline, and to the things that follow it.
fn list_inside(parts: &mut Parts, gathered: &mut Gathered, at: usize) -> Result<(), Blocked> {
    let Some(children) = gathered.things[at].unlisted else {
        return Ok(());
    };
    let listing = listing(parts, children)?;
    gathered.things[at].unlisted = None;
    let above = gathered.things[at].keys.clone();
    let keys = keys_of(Kind::Device, listing.names.all().iter());
    if let Some(inside) = gathered.outline.inside_mut(&above) {
        *inside = Some(members(&listing, &keys));
    }
    let inner = keys.into_iter().enumerate().filter_map(|(index, key)| {
        let keys = [&above[..], &[key]].concat();
        let is_rack = listing.racks.contains(&index);
        thing(&gathered.only, listing.ids[index], keys, is_rack)
    });
    gathered.things.splice(at + 1..at + 1, inner);
    Ok(())
}

fn read_thing(
    parts: &mut Parts,
    request: &Request,
    gathered: &mut Gathered,
    at: usize,
) -> Result<(), Blocked> {
    let thing = &mut gathered.things[at];
    let (_, entries) = match &mut thing.values {
        _ if !thing.is_wanted => return Ok(()),
        Some(values) => values,
        none => {
            let parameters = match thing.device {
                Some(_) => of_device(parts, thing.node)?,
                None => of_mixer(parts, request, thing.node, &mut gathered.sends)?,
            };
            let entry = |(at, (key, parameter))| (key, Entry::new(at, parameter, None));
            none.insert(parameters.into_iter().enumerate().map(entry).unzip())
        }
    };
    read_entries(parts, None, entries, gathered.mark)?;
    // If a hand has moved it meanwhile, the values are another's.
    let first = entries.first().map(|entry| entry.parameter.id());
    first.map_or(Ok(()), |id| parts.live.active().validate(&mut parts.cx, id))
}

fn of_device(parts: &mut Parts, node: NodeId) -> Result<Vec<(String, Parameter)>, Blocked> {
    let device = parts.song.device(&mut parts.cx, &mut parts.live, node)?;
    let keys = keys_of(Kind::Parameter, device.names.all().iter());
    let with_parameter = |(index, key)| {
        let device = device.clone();
        (key, Parameter::Device(DeviceParameter { device, index }))
    };
    Ok(keys.into_iter().enumerate().map(with_parameter).collect())
}

fn of_mixer(
    parts: &mut Parts,
    request: &Request,
    node: NodeId,
    sends: &mut Option<i32>,
) -> Result<Vec<(String, Parameter)>, Blocked> {
    let trail = parts.song.trail(node)?;
    let mut found = Vec::new();
    for key in ["volume", "pan", "cue", "crossfader", "mute", "solo"] {
        if let Some(subject) = Subject::of_track(key)
            && let Ok(parameter) = binding::control(parts, request, &trail, subject, None)?
        {
            found.push((key.into(), parameter));
        }
    }
    for (send, letter) in (0..sends.unwrap_or(i32::MAX)).zip('A'..='Z') {
        match binding::control(parts, request, &trail, Subject::Send, Some(Arg::Int(send)))? {
            Ok(parameter) => found.push((format!("send {letter}"), parameter)),
            Err(_) => {
                // A track with no sends at all says nothing about the others.
                if send > 0 && parts.live.check_reach().is_err() {
                    *sends = Some(send);
                }
                break;
            }
        }
    }
    Ok(found)
}

fn heading(thing: &Thing) -> Section {
    Section {
        track: thing.track.clone(),
        device: thing.device.clone(),
        ..Section::default()
    }
}

fn section(thing: &Thing) -> Option<Section> {
    let (keys, entries) = thing.values.as_ref()?;
    let mut section = heading(thing);
    for (key, entry) in keys.iter().zip(entries) {
        let parameter = &entry.parameter;
        // A recall of what automation is playing would switch that off.
        let is_kept = values::range_of(parameter).is_ok() && !entry.is_automated;
        let Some(reading) = entry.reading.filter(|it| it.raw.is_finite() && is_kept) else {
            continue;
        };
        let value = values::to_save(parameter, &reading);
        if let Value::Text(text) = &value {
            let seal = values::seal(parameter, key, text);
            section.raws.extend(seal.map(|seal| (seal, reading.raw)));
        }
        section.values.push((key.clone(), value));
    }
    Some(section)
}

fn assemble(gathered: &Gathered) -> Snapshot {
    let mut outline = gathered.outline.clone();
    let mut sections = Vec::new();
    for thing in &gathered.things {
        sections.extend(section(thing));
        if let Some(old) = &gathered.old {
            sections.extend(keep::inside(old, thing, &mut outline));
        }
    }
    if let Some(old) = gathered.old.as_ref().filter(|_| gathered.only.is_empty()) {
        sections.extend(keep::others(old, &mut outline));
    }
    Snapshot { sections, outline }
}

fn warn_of_unreadable(parts: &mut Parts, request: &Request, things: &[Thing]) {
    let is_unreadable = |entry: &&Entry| {
        entry.failure == Some(Unread::Raised) || values::range_of(&entry.parameter).is_err()
    };
    let mut titles = Vec::new();
    for thing in things {
        if let Some((keys, entries)) = &thing.values {
            let title = |entry: &Entry| format!("{} / {}", heading(thing).title(), keys[entry.at]);
            titles.extend(entries.iter().filter(is_unreadable).map(title));
        }
    }
    let origin = &request.origin;
    report::warn_of(parts, origin, WarningCode::Missing, titles, |list| {
        format!("left out, since Live cannot give their values: {list}")
    });
}
