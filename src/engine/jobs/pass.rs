//! Passes a client's own `/live` messages on to AbletonOSC, in order with its `/unit` commands.
//!
//! Two things could break that order. The writer may be holding a value for the next tick, which
//! must then leave first. And `/unit` commands may go by way of the companion, so a `/live` message
//! waits briefly until those have landed.
//!
//! `at` is a message's place among the requests: the latest ticket, unless it has waited in a cue.

use std::time::Duration;

use super::events;
use super::waiting::{Load, context_for, enqueue};
use crate::context::{Blocked, Context, Outcome, ParameterId, Peer, Task, Ticket, Wait, hash};
use crate::engine::parts::clients::Clients;
use crate::engine::parts::scheduler::Job;
use crate::engine::parts::writer::Writer;
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::{Origin, Request};
use crate::live::{Held, Live};
use crate::osc::{self, Message};

/// A `/live` message waits at most this long for earlier `/unit` commands. That is enough for a
/// first set by way of the companion, also where its timer is slow.
const LONGEST_WAIT: Duration = Duration::from_millis(350);

/// Passes a packet that has just come. `parsed` is its message, unless it is a bundle.
pub fn packet(
    cx: &mut Context,
    parts: &mut Parts,
    peer: Peer,
    packet: &[u8],
    parsed: Option<&Message>,
) {
    let Parts {
        live,
        movers,
        scheduler,
        ..
    } = parts;
    let could_overtake = !live.abilities().keeps_order_with_passed
        && !parsed.is_some_and(|parsed| is_unrelated_fader(live, movers, parsed));
    if could_overtake || scheduler.holds_packet_of(peer) {
        return keep_in_order(cx, parts, peer, packet);
    }
    let at = scheduler.last_ticket();
    match parsed {
        Some(parsed) => message(cx, parts, peer, parsed, at),
        None => bundle(cx, parts, peer, packet, at),
    }
}

/// Whether a message only moves a fader that no `/unit` command is moving.
fn is_unrelated_fader(live: &mut Live, movers: &Movers, message: &Message) -> bool {
    let summary = live.pass_through().summarize(message);
    summary.is_fader
        && summary
            .parameter
            .is_some_and(|id| movers.destination(id).is_none())
}

/// Makes a packet a request, so that it can wait for those before it.
fn keep_in_order(cx: &mut Context, parts: &mut Parts, peer: Peer, packet: &[u8]) {
    let ticket = parts.scheduler.issue_tickets(1);
    let mut request = Request::new(
        Origin::new(peer, "", 0),
        ticket,
        cx.now(),
        parts.live.mark(),
    );
    let load = Load {
        is_small: false,
        writes: true,
    };
    let cx = &mut context_for(cx, &parts.scheduler, &mut request, load);
    match in_its_turn(cx, parts, &request, packet) {
        Ok(()) => cx.cancel(Task::Request(ticket)),
        // A `/live` message is never refused, so with no room to wait it goes out of order.
        Err(_) if parts.scheduler.is_full() => send(cx, parts, &request, packet),
        Err(_) => enqueue(
            cx,
            &mut parts.scheduler,
            &mut parts.clients,
            request,
            Job::Pass(packet.to_vec()),
            Wait::Turn,
        ),
    }
}

/// One attempt at a packet that has to keep its order.
pub fn in_its_turn(
    cx: &mut Context,
    parts: &mut Parts,
    request: &Request,
    packet: &[u8],
) -> Result<(), Blocked> {
    let Parts {
        live,
        movers,
        scheduler,
        ..
    } = parts;
    scheduler.await_packets(cx, request)?;
    if cx.now() < request.arrived + LONGEST_WAIT {
        cx.retry_at(request.arrived + LONGEST_WAIT);
        // A command that needs a sweep takes too long to be waited for.
        if !movers.calibrator.is_writing() {
            scheduler.await_commands(cx, request)?;
        }
        if let Some(mark) = movers.writer.await_sent_before(cx, request)? {
            live.active().await_handled(cx, mark)?;
        }
    }
    send(cx, parts, request, packet);
    Ok(())
}

fn send(cx: &mut Context, parts: &mut Parts, request: &Request, packet: &[u8]) {
    let peer = request.origin.peer;
    match Message::parse(packet) {
        Ok(parsed) if !osc::is_bundle(packet) => message(cx, parts, peer, &parsed, request.ticket),
        _ => bundle(cx, parts, peer, packet, request.ticket),
    }
}

/// Passes one message on now, after any held values that must come before it.
pub fn message(cx: &mut Context, parts: &mut Parts, peer: Peer, message: &Message, at: Ticket) {
    let Parts {
        live,
        movers,
        scheduler,
        clients,
        ..
    } = parts;
    if is_refused(cx, live, clients, peer, message.address) {
        return;
    }
    // With `coalesce_raw`, the moves of a fader are held for the tick like those of a `/unit` set.
    if movers.writer.coalesces_raw()
        && !scheduler.is_closed()
        && let summary = live.pass_through().summarize(message)
        && let Some(property) = summary.sets.filter(|_| summary.is_fader)
        && movers
            .writer
            .hold_raw(cx, live, peer, property, message.bytes)
    {
        scheduler.overtake(property, at);
        if let Some(id) = summary.parameter {
            movers.give_up(cx, id);
        }
        return;
    }
    send_held_before(cx, live, &mut movers.writer, peer, message);
    live.pass_through().pass(cx, peer, message.bytes);
    events::route_at(cx, parts, at);
}

/// Passes a whole bundle on now. It must be known to be well formed.
pub fn bundle(cx: &mut Context, parts: &mut Parts, peer: Peer, packet: &[u8], at: Ticket) {
    let Parts {
        live,
        movers,
        clients,
        ..
    } = parts;
    if is_refused(cx, live, clients, peer, "#bundle") {
        return;
    }
    let _ = osc::walk(packet, |message| {
        send_held_before(cx, live, &mut movers.writer, peer, &message);
        cx.show(peer, message.bytes, &[], Outcome::Passed);
    });
    live.pass_through().pass(cx, peer, packet);
    events::route_at(cx, parts, at);
}

/// Whether AbletonOSC is out of reach, in which case the client is told so. A refused message must
/// not take over from any set or fade.
fn is_refused(
    cx: &mut Context,
    live: &mut Live,
    clients: &mut Clients,
    peer: Peer,
    address: &str,
) -> bool {
    let pass_through = live.pass_through();
    let Some(refusal) = pass_through.refusal() else {
        return false;
    };
    clients.refuse(cx, &Origin::new(peer, address, hash(address)), refusal);
    true
}

/// Sends the values that the writer is holding and that must reach Live before `message`, since
/// that could read or change them.
fn send_held_before(
    cx: &mut Context,
    live: &mut Live,
    writer: &mut Writer,
    peer: Peer,
    message: &Message,
) {
    if writer.holds_any() {
        writer.send_where(cx, live, |live, held, holder| {
            live.pass_through()
                .must_follow(message, held, holder == peer)
        });
    }
}

/// With `coalesce_raw`, sends the held moves of clients' own faders before a `/unit` command looks
/// at their values. `is_due` is given the parameter of each.
pub fn send_held_faders(
    cx: &mut Context,
    parts: &mut Parts,
    is_due: impl Fn(Option<ParameterId>) -> bool,
) {
    let writer = &mut parts.movers.writer;
    if !writer.coalesces_raw() {
        return;
    }
    writer.send_where(cx, &mut parts.live, |live, held, _| {
        let Held::Message(bytes) = held else {
            return false;
        };
        Message::parse(bytes)
            .is_ok_and(|held| is_due(live.pass_through().summarize(&held).parameter))
    });
    events::route(cx, parts);
}
