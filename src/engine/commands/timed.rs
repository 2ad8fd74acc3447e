//! Cues with a time tag. Each is rehearsed beforehand, so that nothing is left to ask when it is due.

use std::time::{Duration, Instant, SystemTime};

use super::inbound::Inbound;
use super::resolve::{meaning_of, places};
use super::snapshot::rehearsal;
use super::{Parts, execute};
use crate::context::{Blocked, Peer, Task};
use crate::engine::request::{Meant, Origin, Request, Viewpoint};
use crate::engine::timetable::{OVERDUE, is_time_zone};
use crate::osc::{self, Message};
use crate::protocol::{Command, ErrorCode, Incoming, WarningCode, is_unit};

/// The time that is allowed for a reading to come back after its turn.
const READING_MARGIN: Duration = Duration::from_millis(20);
/// Enough to look everything up, and to sweep what has no profile.
const PREPARATION: Duration = Duration::from_millis(1500);
/// Often enough to keep what a cue needs fresh.
const REHEARSALS: Duration = Duration::from_millis(300);

/// Has the parts of a bundle wait that are not yet due, and takes the rest. False if all of it is due.
#[cold]
pub fn schedule(
    inbound: &mut Inbound,
    parts: &mut Parts,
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
        if is_time_zone(*ahead) {
            warn_of_time_zone(parts, &origin, *ahead);
        }
        if ahead.is_zero() || is_time_zone(*ahead) {
            inbound.take_cue(parts, peer, bundle, mark, &[]);
            continue;
        }
        match parts
            .timetable
            .add(&mut parts.cx, origin, mark, (*ahead, *tag), bundle)
        {
            Ok(number) => parts.cx.wake(Task::Timed(number)),
            Err(error) => parts.clients.error(&mut parts.cx, &origin, &error),
        }
    }
    !by_time.is_empty()
}

fn warn_of_time_zone(parts: &mut Parts, origin: &Origin, ahead: Duration) {
    if parts.timetable.note_time_zone(origin.peer) {
        let minutes = (ahead.as_secs_f64() / 60.0).round();
        parts.clients.warn(&mut parts.cx, origin, WarningCode::TimeZone, || {
            format!(
                "this bundle's time tag is {minutes} minutes ahead, which looks like local time, \
                 so such bundles play at once; OSC's time tags are in UTC"
            )
        });
    }
}

pub fn advance(inbound: &mut Inbound, parts: &mut Parts, number: u64) {
    let Parts {
        cx,
        live,
        timetable,
        ..
    } = parts;
    let Some(timed) = timetable.get_mut(number) else {
        return;
    };
    let now = cx.now();
    let turn = live.pace().turn;
    // What leaves half a turn early is handled in the turn that is nearest to the time.
    let left = (timed.due - now).saturating_sub(turn / 2);
    if left.is_zero() {
        let due = timed.due;
        return take_due(inbound, parts, due);
    }
    if left > PREPARATION {
        cx.retry_at(now + left - PREPARATION);
        return find_meanings(inbound, parts, number);
    }
    // Nudges and fades start from a reading, which is taken in the last turn before.
    let until_last = left.saturating_sub(turn + READING_MARGIN);
    let (began, mut mark) = timed.rehearsal.unwrap_or((now, live.mark()));
    if until_last.is_zero() && !std::mem::replace(&mut timed.is_ready, true) {
        mark = live.mark();
    }
    timed.rehearsal = Some((began, mark));
    let pause = if timed.is_ready {
        left
    } else {
        until_last.min(REHEARSALS)
    };
    cx.retry_at(now + pause);
    find_meanings(inbound, parts, number);
    let Some(timed) = parts.timetable.get_mut(number).cloned() else {
        return;
    };
    let bank = parts.clients.bank(timed.origin.peer);
    inbound.preview(parts, &timed.bundle, |parts, message: &Message| {
        if let Some(command) = command_in(message) {
            let mut request =
                Request::new(timed.origin, parts.scheduler.last_ticket(), began, mark);
            request.viewpoint = Some(Viewpoint::moving(bank));
            request.meant = meaning_of(&timed.meanings, &command);
            // What is wrong with it is told when it is due, if it is still wrong then.
            let _ = execute::rehearse(parts, &mut request, &command);
        } else if let Some(Incoming::Recall { name, fade }) = incoming_in(message) {
            let request = Request::new(timed.origin, parts.scheduler.last_ticket(), began, mark);
            rehearsal::rehearse(parts, request, now + left, &name, fade);
        }
    });
}

fn incoming_in<'a>(message: &Message<'a>) -> Option<Incoming<'a>> {
    is_unit(message.address).then(|| Incoming::parse(message).ok())?
}

fn command_in<'a>(message: &Message<'a>) -> Option<Command<'a>> {
    match incoming_in(message)? {
        Incoming::Command(command) => Some(command),
        _ => None,
    }
}

fn is_structural(parts: &mut Parts, message: &Message) -> bool {
    !is_unit(message.address) && parts.live.pass_through().outline(message).is_structural
}

/// Looks up what a cue's names and indices mean as it comes, so that it stays with those things.
/// The bank and the selection count only when it is due, and so does all that follows a step of its
/// own which moves tracks or devices.
fn find_meanings(inbound: &mut Inbound, parts: &mut Parts, number: u64) {
    let timed = parts.timetable.get_mut(number);
    let Some(timed) = timed.filter(|timed| timed.open_places.is_some()).cloned() else {
        return;
    };
    let mut meanings = Vec::new();
    let mut open_places = Vec::new();
    let mut has_moved_things = false;
    inbound.preview(parts, &timed.bundle, |parts, message: &Message| {
        has_moved_things |= is_structural(parts, message);
        let command = command_in(message).filter(|command| command.signs().next().is_none());
        let Some(command) = command.filter(|_| !has_moved_things) else {
            return;
        };
        let ticket = parts.scheduler.last_ticket();
        let mut request = Request::new(timed.origin, ticket, parts.cx.now(), timed.mark);
        request.meant = meaning_of(&timed.meanings, &command);
        match execute::find_meaning(parts, &mut request, &command) {
            Ok(meant) => meanings.extend(meant.map(|meant| (command.control_key(), meant))),
            // Unless it is ambiguous, it may name something that is yet to be made.
            Err(Blocked::Refused(_)) => {
                let meant = request.meant.filter(Meant::is_ambiguous);
                meanings.extend(meant.map(|meant| (command.control_key(), meant)));
            }
            Err(_) => open_places.push(places(&command)),
        }
    });
    if !open_places.is_empty() {
        parts.cx.retry_at(parts.cx.now() + REHEARSALS);
    }
    if let Some(timed) = parts.timetable.get_mut(number) {
        timed.meanings = meanings;
        timed.open_places = Some(open_places).filter(|open| !open.is_empty());
    }
}

fn take_due(inbound: &mut Inbound, parts: &mut Parts, due: Instant) {
    for timed in parts.timetable.take_due(&mut parts.cx, due) {
        let peer = timed.origin.peer;
        if parts.cx.now() - timed.due > OVERDUE {
            let cause = "this cue was dropped, since its time had passed while the computer slept \
                         or stood still; send it again if it is still wanted";
            let origin = Origin {
                control: timed.tag,
                ..timed.origin
            };
            parts
                .clients
                .error(&mut parts.cx, &origin, &ErrorCode::Timeout.because(cause));
            continue;
        }
        let mut moves_things = false;
        inbound.preview(parts, &timed.bundle, |parts, message| {
            moves_things |= is_structural(parts, message)
        });
        if moves_things {
            parts.timetable.forget_meanings(peer);
        }
        let rehearsed = timed.rehearsal.filter(|_| timed.is_ready);
        let mark = rehearsed.map_or(parts.live.mark(), |(_, mark)| mark);
        inbound.take_cue(parts, peer, &timed.bundle, mark, &timed.meanings);
    }
}
