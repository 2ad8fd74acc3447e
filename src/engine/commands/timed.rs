//! Cues with a time tag. Each is rehearsed beforehand, so that nothing is left to ask when it is due.

use std::time::{Duration, SystemTime};

use super::inbound::Inbound;
use super::{Parts, execute};
use crate::engine::backend::{Read, Tick};
use crate::engine::outbox::Peer;
use crate::engine::request::{Origin, Request, Viewpoint};
use crate::osc::{self, Message};
use crate::protocol::Incoming;

const COMPANIONS_TURN: Duration = Duration::from_millis(10);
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
        if ahead.is_zero() {
            inbound.take_cue(parts, peer, bundle, parts.backend.mark());
            continue;
        }
        let mut address = None;
        let _ = osc::walk(bundle, |message| {
            address = address.or(Some(message.address))
        });
        let origin = Origin::new(peer, address.unwrap_or_default(), 0);
        if let Err(error) = parts
            .timetable
            .add(&mut parts.cx, origin, *ahead, *tag, bundle)
        {
            parts.clients.error(&mut parts.cx, &origin, &error);
        }
    }
    !by_time.is_empty()
}

pub fn advance(inbound: &mut Inbound, parts: &mut Parts, number: u64) {
    let Parts {
        cx,
        backend,
        timetable,
        ..
    } = parts;
    let Some(timed) = timetable.get_mut(number) else {
        return;
    };
    let now = cx.now();
    let turn = if backend.writes_in_ticks() {
        backend.period()
    } else {
        COMPANIONS_TURN
    };
    // What leaves half a turn early is handled in the turn that is nearest to the time.
    let left = (timed.due - now).saturating_sub(turn / 2);
    if left.is_zero() {
        let due = timed.due;
        for timed in timetable.take_due(cx, due) {
            let rehearsed = timed
                .rehearsal
                .filter(|_| timed.is_ready)
                .map(|(_, mark)| mark);
            inbound.take_cue(
                parts,
                timed.origin.peer,
                &timed.bundle,
                rehearsed.unwrap_or(parts.backend.mark()),
            );
        }
        return;
    }
    // Nudges and fades start from a reading, which is taken in the last turn before.
    let until_last = left.saturating_sub(turn + 2 * COMPANIONS_TURN);
    let (began, mut mark) = timed.rehearsal.unwrap_or((now, backend.mark()));
    if until_last.is_zero() && !std::mem::replace(&mut timed.is_ready, true) {
        mark = backend.mark();
    }
    timed.rehearsal = Some((began, mark));
    let pause = if timed.is_ready {
        left
    } else {
        until_last.min(REHEARSALS)
    };
    cx.retry_at(now + pause);

    let origin = timed.origin;
    let bundle = timed.bundle.clone();
    let mut request = Request::new(origin, parts.scheduler.last_ticket(), began, mark);
    let bank = parts.clients.bank(origin.peer);
    inbound.preview(parts, &bundle, |parts, message: &Message| {
        if let Ok(Incoming::Command(command)) = Incoming::parse(message) {
            request.viewpoint = Some(Viewpoint::moving(bank));
            // What is wrong with it is told when it is due, if it is still wrong then.
            let _ = execute::rehearse(parts, &mut request, &command);
        }
    });
}
