//! Passes a client's own messages to Live, after any held value that must go first.
//!
//! `at` is their place among the requests: the latest ticket, unless they have waited in a cue.

use std::time::Duration;

use super::{Parts, events, requests};
use crate::context::{Blocked, Outcome, ParameterId, Peer, Precedence, Task, Ticket, Wait, hash};
use crate::engine::request::{Origin, Request};
use crate::engine::scheduler::Job;
use crate::live::Held;
use crate::osc::{self, Message};

/// Enough for a first set by way of the companion, also where its timer is slow.
const LONGEST_WAIT: Duration = Duration::from_millis(350);

/// Sends the held values that a message could see, or be undone by.
#[cold]
fn send_held_before(parts: &mut Parts, peer: Peer, message: &Message) {
    let Parts {
        cx, live, writer, ..
    } = parts;
    writer.send_where(cx, live, |live, held, holder| {
        live.pass_through()
            .must_follow(message, held, holder == peer)
    });
}

/// Passes a packet that has just come. It must not overtake the client's `/unit` commands.
pub fn packet(parts: &mut Parts, peer: Peer, packet: &[u8], parsed: Option<&Message>) {
    let is_behind = parts.scheduler.holds_packet_of(peer);
    let is_unrelated_fader = |parts: &mut Parts| {
        parsed
            .map(|message| parts.live.pass_through().outline(message))
            .is_some_and(|outline| {
                outline.is_fader
                    && outline.parameter.is_some_and(|id| {
                        parts.writer.pending(id).is_none() && parts.fades.get(id).is_none()
                    })
            })
    };
    let can_overtake = !parts.live.abilities().keeps_order_with_passed;
    if is_behind || can_overtake && !is_unrelated_fader(parts) {
        return keep_in_order(parts, peer, packet);
    }
    match parsed {
        Some(parsed) => message(parts, peer, parsed, parts.scheduler.last_ticket()),
        None => bundle(parts, peer, packet, parts.scheduler.last_ticket()),
    }
}

#[cold]
fn keep_in_order(parts: &mut Parts, peer: Peer, packet: &[u8]) {
    let request = Request::new(
        Origin::new(peer, "", 0),
        parts.scheduler.issue_tickets(1),
        parts.cx.now(),
        parts.live.mark(),
    );
    parts.cx.set_request(request.ticket, Precedence::Write);
    match in_its_turn(parts, &request, packet) {
        Ok(()) => parts.cx.cancel(Task::Request(request.ticket)),
        Err(_) if parts.scheduler.is_full() => send(parts, &request, packet),
        Err(_) => requests::enqueue(parts, request, Job::Pass(packet.to_vec()), Wait::Turn),
    }
}

pub fn in_its_turn(parts: &mut Parts, request: &Request, packet: &[u8]) -> Result<(), Blocked> {
    let Parts {
        cx,
        live,
        scheduler,
        writer,
        calibrator,
        ..
    } = parts;
    scheduler.await_packets(cx, request)?;
    if cx.now() < request.arrived + LONGEST_WAIT {
        cx.retry_at(request.arrived + LONGEST_WAIT);
        // It waits for no sweep.
        if !calibrator.is_writing() {
            scheduler.await_commands(cx, request)?;
        }
        if let Some(mark) = writer.await_sent_before(cx, request)? {
            live.active().await_handled(cx, mark)?;
        }
    }
    send(parts, request, packet);
    Ok(())
}

fn send(parts: &mut Parts, request: &Request, packet: &[u8]) {
    match Message::parse(packet) {
        Ok(parsed) if !osc::is_bundle(packet) => {
            message(parts, request.origin.peer, &parsed, request.ticket)
        }
        _ => bundle(parts, request.origin.peer, packet, request.ticket),
    }
}

/// Tells the client if its message cannot reach AbletonOSC. It then takes over from nothing.
fn is_refused(parts: &mut Parts, peer: Peer, address: &str) -> bool {
    let pass_through = parts.live.pass_through();
    let Some(refusal) = pass_through.refusal() else {
        return false;
    };
    let origin = Origin::new(peer, address, hash(address));
    parts.clients.refuse(&mut parts.cx, &origin, refusal);
    true
}

pub fn message(parts: &mut Parts, peer: Peer, message: &Message, at: Ticket) {
    if is_refused(parts, peer, message.address) {
        return;
    }
    let Parts {
        cx,
        live,
        writer,
        scheduler,
        ..
    } = parts;
    if writer.coalesces_raw()
        && parts.closing.is_none()
        && let outline = live.pass_through().outline(message)
        && let Some(property) = outline.sets.filter(|_| outline.is_fader)
        && writer.hold_raw(cx, live, peer, property, message.bytes)
    {
        scheduler.overtake(property, at);
        if let Some(id) = outline.parameter {
            writer.overtake(cx, id);
            parts.fades.remove(cx, id);
        }
        return;
    }
    if parts.writer.holds_any() {
        send_held_before(parts, peer, message);
    }
    parts
        .live
        .pass_through()
        .pass(&mut parts.cx, peer, message.bytes);
    events::route_at(parts, at);
}

/// The bundle has passed `walk`.
pub fn bundle(parts: &mut Parts, peer: Peer, packet: &[u8], at: Ticket) {
    if is_refused(parts, peer, "#bundle") {
        return;
    }
    let _ = osc::walk(packet, |message| {
        send_held_before(parts, peer, &message);
        parts.cx.show(peer, message.bytes, &[], Outcome::Passed);
    });
    parts.live.pass_through().pass(&mut parts.cx, peer, packet);
    events::route_at(parts, at);
}

/// With `coalesce_raw`, sends the moves of clients' own faders that `is_due` accepts.
pub fn send_held_faders(parts: &mut Parts, is_due: impl Fn(Option<ParameterId>) -> bool) {
    if parts.writer.coalesces_raw() {
        parts
            .writer
            .send_where(&mut parts.cx, &mut parts.live, |live, held, _| {
                let Held::Message(bytes) = held else {
                    return false;
                };
                Message::parse(bytes)
                    .is_ok_and(|held| is_due(live.pass_through().outline(&held).parameter))
            });
        events::route(parts);
    }
}
