//! Cues with a time tag.
//!
//! When one comes, its names and indices are looked up, so that it stays with those things. Shortly
//! before its time it is rehearsed, so that nothing is left to ask. Then it is taken like any cue.

use std::time::{Duration, Instant, SystemTime};

use super::find::{meaning_of, places};
use super::inbound::Inbound;
use super::snapshot::Snapshots;
use super::{execute, scene};
use crate::context::{Blocked, Context, Peer, Task};
use crate::engine::jobs::attempt::Attempt;
use crate::engine::parts::Parts;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::timetable::{OVERDUE, is_time_zone};
use crate::engine::request::{Meaning, Origin, Request, Viewpoint};
use crate::live::Live;
use crate::osc::{self, Message};
use crate::protocol::{ErrorCode, Incoming, WarningCode, is_unit};

/// The time that is allowed for a reading to come back after its turn.
const READING_MARGIN: Duration = Duration::from_millis(20);
/// Rehearsals begin this early, which is enough to sweep what has no profile.
const PREPARATION: Duration = Duration::from_millis(1500);
/// Rehearsals are this far apart, which keeps the descriptions and readings that a cue needs fresh.
const REHEARSAL_INTERVAL: Duration = Duration::from_millis(300);

/// Splits a bundle by its time tags. What is not yet due goes into the timetable, and the rest is
/// taken now. False if all of the bundle is due, in which case nothing has been done.
pub fn schedule(
    cx: &mut Context,
    parts: &mut Parts,
    inbound: &mut Inbound,
    peer: Peer,
    bundle: &[u8],
    clock: SystemTime,
) -> bool {
    let by_time = osc::split_by_time(bundle, clock);
    for (ahead, tag, bundle) in &by_time {
        let mut address = None;
        let _ = osc::walk(bundle, |message| {
            address = address.or(Some(message.address))
        });
        let origin = Origin::new(peer, address.unwrap_or_default(), 0);
        let mark = parts.live.mark();
        if is_time_zone(*ahead) && parts.timetable.note_time_zone(peer) {
            warn_of_time_zone(cx, &mut parts.clients, &origin, *ahead);
        }
        if ahead.is_zero() || is_time_zone(*ahead) {
            inbound.take_cue(cx, parts, peer, bundle, mark, &[]);
            continue;
        }
        match parts
            .timetable
            .add(cx, origin, mark, (*ahead, *tag), bundle)
        {
            Ok(number) => cx.wake(Task::Timed(number)),
            Err(error) => parts.clients.error(cx, &origin, &error),
        }
    }
    !by_time.is_empty()
}

fn warn_of_time_zone(cx: &mut Context, clients: &mut Clients, origin: &Origin, ahead: Duration) {
    let minutes = (ahead.as_secs_f64() / 60.0).round();
    clients.warn(cx, origin, WarningCode::TimeZone, || {
        format!(
            "this bundle's time tag is {minutes} minutes ahead, which looks like local time, \
             so such bundles play at once; OSC's time tags are in UTC"
        )
    });
}

/// Does what is due for the timed cue with this number.
pub fn advance(
    cx: &mut Context,
    parts: &mut Parts,
    inbound: &mut Inbound,
    snapshots: &mut Snapshots,
    number: u64,
) {
    let Some(timed) = parts.timetable.get_mut(number) else {
        return;
    };
    let now = cx.now();
    let turn = parts.live.pace().turn;
    // What leaves half a turn early is handled in the turn that is nearest to the time.
    let left = (timed.due - now).saturating_sub(turn / 2);
    if left.is_zero() {
        let due = timed.due;
        return take_due(cx, parts, inbound, due);
    }
    if left > PREPARATION {
        cx.retry_at(now + left - PREPARATION);
        return find_meanings(cx, parts, inbound, number);
    }
    // Nudges and fades start from a reading, which is taken anew in the last turn before.
    let until_last = left.saturating_sub(turn + READING_MARGIN);
    let (began, mut mark) = timed.rehearsal.unwrap_or((now, parts.live.mark()));
    if until_last.is_zero() && !std::mem::replace(&mut timed.is_ready, true) {
        mark = parts.live.mark();
    }
    timed.rehearsal = Some((began, mark));
    let pause = if timed.is_ready {
        left
    } else {
        until_last.min(REHEARSAL_INTERVAL)
    };
    cx.retry_at(now + pause);
    find_meanings(cx, parts, inbound, number);

    let Some(timed) = parts.timetable.get_mut(number).cloned() else {
        return;
    };
    let bank = parts.clients.bank(timed.origin.peer);
    inbound.preview(&parts.rules.clone(), &timed.bundle, |message| {
        let mut request = Request::new(timed.origin, parts.scheduler.last_ticket(), began, mark);
        match unit_message(message) {
            Some(Incoming::Command(command)) => {
                request.viewpoint = Some(Viewpoint::moving(bank));
                request.meant = meaning_of(&timed.meanings, &command);
                // What is wrong with it is told when it is due, if it is still wrong then.
                let _ = execute::rehearse(&mut Attempt::new(cx, &mut request, &command), parts);
            }
            Some(Incoming::Recall { which, fade }) => {
                snapshots.rehearse(cx, parts, request, now + left, &which, fade)
            }
            Some(Incoming::FireScene(_)) => _ = scene::rehearse(cx, parts, &request),
            _ => {}
        }
    });
}

fn unit_message<'a>(message: &Message<'a>) -> Option<Incoming<'a>> {
    is_unit(message.address).then(|| Incoming::parse(message).ok())?
}

/// Whether a message adds, deletes or moves tracks or devices.
fn rearranges(live: &mut Live, message: &Message) -> bool {
    !is_unit(message.address) && live.pass_through().summarize(message).is_structural
}

/// Looks up what a cue's names and indices mean at the time when it comes. Steps that go by the
/// bank or the selection are looked up only when the cue is due. So are all that follow a step
/// which moves tracks or devices.
fn find_meanings(cx: &mut Context, parts: &mut Parts, inbound: &mut Inbound, number: u64) {
    let timed = parts.timetable.get_mut(number);
    let Some(timed) = timed.filter(|timed| timed.open_places.is_some()).cloned() else {
        return;
    };
    let mut meanings = Vec::new();
    let mut open_places = Vec::new();
    let mut has_moved_things = false;
    inbound.preview(&parts.rules.clone(), &timed.bundle, |message| {
        has_moved_things |= rearranges(&mut parts.live, message);
        let Some(Incoming::Command(command)) = unit_message(message) else {
            return;
        };
        if has_moved_things || command.signs().next().is_some() {
            return;
        }
        let ticket = parts.scheduler.last_ticket();
        let mut request = Request::new(timed.origin, ticket, cx.now(), timed.mark);
        request.meant = meaning_of(&timed.meanings, &command);
        let meant =
            match execute::find_meaning(&mut Attempt::new(cx, &mut request, &command), parts) {
                Ok(meant) => meant,
                // Unless it is ambiguous, it may name something that is yet to be made.
                Err(Blocked::Refused(_)) => request.meant.filter(Meaning::is_ambiguous),
                Err(_) => return open_places.push(places(&command)),
            };
        meanings.extend(meant.map(|meant| (command.control_key(), meant)));
    });
    if !open_places.is_empty() {
        cx.retry_at(cx.now() + REHEARSAL_INTERVAL);
    }
    if let Some(timed) = parts.timetable.get_mut(number) {
        timed.meanings = meanings;
        timed.open_places = Some(open_places).filter(|open| !open.is_empty());
    }
}

/// Takes all cues whose time is `due` or earlier, in their order.
fn take_due(cx: &mut Context, parts: &mut Parts, inbound: &mut Inbound, due: Instant) {
    for timed in parts.timetable.take_due(cx, due) {
        let peer = timed.origin.peer;
        if cx.now() - timed.due > OVERDUE {
            let cause = "this cue was dropped, since its time had passed while the computer slept \
                         or stood still; send it again if it is still wanted";
            // Each cue counts as a control of its own, so that no error is thinned out as a repeat.
            let origin = Origin {
                control: timed.tag,
                ..timed.origin
            };
            parts
                .clients
                .error(cx, &origin, &ErrorCode::Timeout.because(cause));
            continue;
        }
        let mut moves_things = false;
        inbound.preview(&parts.rules, &timed.bundle, |message| {
            moves_things |= rearranges(&mut parts.live, message)
        });
        if moves_things {
            parts.timetable.forget_meanings(peer);
        }
        let rehearsed = timed.rehearsal.filter(|_| timed.is_ready);
        let mark = rehearsed.map_or(parts.live.mark(), |(_, mark)| mark);
        inbound.take_cue(cx, parts, peer, &timed.bundle, mark, &timed.meanings);
    }
}
