//! Leads a save through its stages: it waits for the client's earlier requests, reads the song, and
//! has the disk thread write the file.

use super::gathered::{Gathered, SaveStage, SavedThing};
use super::keep;
use crate::context::{AWAITS_TURN, Blocked, Context, Effect, NodeId};
use crate::engine::jobs::attempt::Attempt;
use crate::engine::jobs::find::resolve;
use crate::engine::jobs::snapshot::matching::survey::read_entries;
use crate::engine::jobs::snapshot::matching::{
    ParallelReads, ReadFailure, Surveyor, TopLists, ValueEntry, control,
};
use crate::engine::jobs::snapshot::omissions::warn_of;
use crate::engine::jobs::waiting::await_passed;
use crate::engine::parts::Parts;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::scheduler::SaveJob;
use crate::engine::parts::song::Found;
use crate::engine::request::Request;
use crate::engine::values;
use crate::live::{Children, DeviceParameter, Listing, Parameter};
use crate::osc::Arg;
use crate::protocol::{ErrorCode, Reply, Subject, WarningCode};
use crate::snapshot::{
    Draft, Kind, MAIN, MAX_VALUES, Member, Outline, Section, Shelf, Snapshot, keys_of,
};

/// A heading has at most this many keys. Racks that are nested deeper are not looked into.
const MAX_DEPTH: usize = 31;

/// One attempt at a save.
pub fn run(
    cx: &mut Context,
    parts: &mut Parts,
    shelf: &Shelf,
    request: &mut Request,
    job: &SaveJob,
    stage: &mut SaveStage,
) -> Result<(), Blocked> {
    if let SaveStage::Waiting = stage {
        // The snapshot must hold every change that its client has asked for before it.
        parts.scheduler.await_commands(cx, request)?;
        parts.scheduler.await_saves(cx, request)?;
        await_passed(cx, &mut parts.live, &mut parts.scheduler, request)?;
        parts.movers.writer.await_all_before(cx, request)?;
        *stage = SaveStage::Reading(Box::new(begin(cx, parts, shelf, request, job)?));
    }
    if let SaveStage::Reading(gathered) = stage {
        let read = read_all(&mut Surveyor::of(cx, parts, request), request, gathered);
        // A track or a device has moved while the song was being read, so the save starts again.
        if read == Err(Blocked::Moved) {
            *stage = SaveStage::Waiting;
            return read;
        }
        read?;
        let snapshot = assemble(gathered);
        if snapshot.value_count() > MAX_VALUES {
            let cause = format!("a snapshot may have {MAX_VALUES} values; save it track by track");
            return Err(ErrorCode::NotSaved.because(cause).into());
        }
        warn_of_unreadable(cx, &mut parts.clients, request, &gathered.things);
        let unplaced = gathered.old.take().map_or(Vec::new(), |old| old.unplaced);
        warn_of(
            cx,
            &mut parts.clients,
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
        *stage = SaveStage::Writing(snapshot.value_count(), None);
        let name = job.name.clone();
        let draft = Box::new(Draft { name, snapshot });
        cx.emit(Effect::Snapshot(request.ticket, draft));
    }
    let SaveStage::Writing(count, Some(written)) = stage else {
        return Err(AWAITS_TURN);
    };
    written
        .clone()
        .map_err(|cause| ErrorCode::NotSaved.because(cause))?;
    let saved = Reply::Saved {
        name: job.name.as_str(),
        count: *count,
    };
    parts.clients.reply(cx, request.origin.peer, saved);
    Ok(())
}

/// The members of a list as the file's outline has them. `keys` has the key of each.
fn members(listing: &Listing, keys: &[String]) -> Vec<Member> {
    let member = |(index, key): (usize, &String)| Member {
        key: key.clone(),
        name: listing.names.name(index).into(),
        looks: listing.looks.get(index).map(|it| (it.color, it.devices)),
        inside: None,
    };
    keys.iter().enumerate().map(member).collect()
}

/// The track, chain or device at the end of these keys. `None` if something else is saved alone,
/// and this is neither inside that nor on the way to it.
fn thing(only: &[NodeId], node: NodeId, keys: Vec<String>, is_rack: bool) -> Option<SavedThing> {
    let depth = keys.len();
    if only.get(depth - 1).is_some_and(|&wanted| wanted != node) {
        return None;
    }
    // The keys go track, device, chain, device and so on, so an even number ends on a device.
    let (track, device, holds) = match depth.is_multiple_of(2) {
        true => {
            let chains = is_rack.then_some(Children::Chains(node));
            (keys[0].clone(), Some(keys[1..].join(">")), chains)
        }
        false => (keys.join(">"), None, Some(Children::Devices(node))),
    };
    Some(SavedThing {
        node,
        track,
        device,
        keys,
        unlisted: holds.filter(|_| depth < MAX_DEPTH),
        is_wanted: depth >= only.len(),
        values: None,
        reading: Default::default(),
        is_read: false,
    })
}

/// Finds what is to be saved, and lists the tracks.
fn begin(
    cx: &mut Context,
    parts: &mut Parts,
    shelf: &Shelf,
    request: &mut Request,
    job: &SaveJob,
) -> Result<Gathered, Blocked> {
    let only = match resolve(&mut Attempt::new(cx, request, &job.scope.command()), parts)?.found {
        Found::Tracks => Vec::new(),
        Found::Devices(owner) => parts.song.trail(owner)?.nodes().collect(),
        Found::Device(device) => parts.song.trail(device.id)?.nodes().collect(),
        Found::Nothing(error) => return Err((*error).into()),
        _ => {
            let cause = "expected NAME [TRACK [DEVICE]]";
            return Err(ErrorCode::BadMessage.because(cause).into());
        }
    };
    let top = TopLists::list(&mut Surveyor::of(cx, parts, request))?;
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
        old: keep::old_file(&parts.live, shelf, &job.name),
    })
}

/// Lists and reads as many things side by side as the script can take. `Ok` once all are read.
fn read_all(
    surveyor: &mut Surveyor,
    request: &mut Request,
    gathered: &mut Gathered,
) -> Result<(), Blocked> {
    let most_waiting = surveyor.live.pace().things_read_at_once;
    let mut reads = ParallelReads::default();
    let mut at = 0;
    while at < gathered.things.len() && !reads.is_full() && reads.waiting != most_waiting {
        if !gathered.things[at].is_read {
            let listed = list_inside(surveyor, gathered, at);
            let read = read_thing(surveyor, gathered, at);
            let result = listed.and(read);
            gathered.things[at].is_read = result.is_ok();
            reads.note(result)?;
        }
        at += 1;
    }
    // A large song takes long to read, so the time limit starts anew with any progress.
    if reads.has_progressed {
        request.arrived = surveyor.cx.now();
    }
    reads.result()?;
    let old = gathered.old.as_mut();
    old.map_or(Ok(()), |old| keep::find(surveyor, request, old))
}

/// Lists the devices or chains of the thing at `at`. They are added to the outline, and to `things`
/// just after it.
fn list_inside(surveyor: &mut Surveyor, gathered: &mut Gathered, at: usize) -> Result<(), Blocked> {
    let Some(children) = gathered.things[at].unlisted else {
        return Ok(());
    };
    let listing = surveyor.listing(children)?;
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

/// Reads the values of the thing at `at`, which are those of its mixer unless it is a device.
fn read_thing(surveyor: &mut Surveyor, gathered: &mut Gathered, at: usize) -> Result<(), Blocked> {
    let thing = &mut gathered.things[at];
    let (_, entries) = match &mut thing.values {
        _ if !thing.is_wanted => return Ok(()),
        Some(values) => values,
        none => {
            let parameters = match thing.device {
                Some(_) => of_device(surveyor, thing.node)?,
                None => of_mixer(surveyor, thing.node, &mut gathered.sends)?,
            };
            let entry = |(at, (key, parameter))| (key, ValueEntry::new(at, parameter, None));
            none.insert(parameters.into_iter().enumerate().map(entry).unzip())
        }
    };
    let first = entries.first().map(|entry| entry.parameter.clone());
    let described = first.as_ref().and_then(Parameter::of_device);
    match described.filter(|_| thing.device.is_some()) {
        Some(parameter) => {
            thing
                .reading
                .advance(surveyor, &parameter.device, entries, gathered.mark)?
        }
        None => read_entries(surveyor, None, entries, gathered.mark)?,
    }
    // If the track or device has been moved meanwhile, the values may be those of another one.
    first.map_or(Ok(()), |first| {
        surveyor
            .live
            .active()
            .validate(&mut surveyor.cx, first.id())
    })
}

/// The parameters of a device, each with its key in the file.
fn of_device(surveyor: &mut Surveyor, node: NodeId) -> Result<Vec<(String, Parameter)>, Blocked> {
    let device = surveyor
        .song
        .device(&mut surveyor.cx, surveyor.live, node)?;
    let keys = keys_of(Kind::Parameter, device.names.all().iter());
    let with_parameter = |(index, key)| {
        let device = device.clone();
        (key, Parameter::Device(DeviceParameter { device, index }))
    };
    Ok(keys.into_iter().enumerate().map(with_parameter).collect())
}

/// The controls that a mixer has, each with its key in the file. `sends` is `Gathered::sends`.
fn of_mixer(
    surveyor: &mut Surveyor,
    node: NodeId,
    sends: &mut Option<i32>,
) -> Result<Vec<(String, Parameter)>, Blocked> {
    let trail = surveyor.song.trail(node)?;
    let mut found = Vec::new();
    for key in ["volume", "pan", "cue", "crossfader", "mute", "solo"] {
        if let Some(subject) = Subject::of_track(key)
            && let Ok(parameter) = control(surveyor, &trail, subject, None)?
        {
            found.push((key.into(), parameter));
        }
    }
    for (send, letter) in (0..sends.unwrap_or(i32::MAX)).zip('A'..='Z') {
        match control(surveyor, &trail, Subject::Send, Some(Arg::Int(send)))? {
            Ok(parameter) => found.push((format!("send {letter}"), parameter)),
            Err(_) => {
                // A track with no sends at all says nothing about the others.
                if send > 0 && surveyor.live.check_reach().is_err() {
                    *sends = Some(send);
                }
                break;
            }
        }
    }
    Ok(found)
}

fn heading(thing: &SavedThing) -> Section {
    Section {
        track: thing.track.clone(),
        device: thing.device.clone(),
        ..Section::default()
    }
}

/// The section of the file for a thing. `None` if its values are not saved.
fn section(thing: &SavedThing) -> Option<Section> {
    let (keys, entries) = thing.values.as_ref()?;
    let mut section = heading(thing);
    for (key, entry) in keys.iter().zip(entries) {
        let parameter = &entry.parameter;
        // A value that automation is playing is left out, since recalling it would switch that
        // automation off.
        let is_kept = values::range_of(parameter).is_ok() && !entry.is_automated;
        let Some(reading) = entry.reading.filter(|it| it.raw.is_finite() && is_kept) else {
            continue;
        };
        values::add_to_section(&mut section, key, parameter, &reading);
    }
    Some(section)
}

/// Makes the snapshot of what has been read and what is carried over from the old file.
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

fn warn_of_unreadable(
    cx: &mut Context,
    clients: &mut Clients,
    request: &Request,
    things: &[SavedThing],
) {
    let is_unreadable = |entry: &&ValueEntry| {
        entry.failure == Some(ReadFailure::Raised) || values::range_of(&entry.parameter).is_err()
    };
    let mut titles = Vec::new();
    for thing in things {
        if let Some((keys, entries)) = &thing.values {
            let title =
                |entry: &ValueEntry| format!("{} / {}", heading(thing).title(), keys[entry.at]);
            titles.extend(entries.iter().filter(is_unreadable).map(title));
        }
    }
    let origin = &request.origin;
    warn_of(cx, clients, origin, WarningCode::Missing, titles, |list| {
        format!("left out, since Live cannot give their values: {list}")
    });
}
