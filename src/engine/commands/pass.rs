//! Passes a client's own messages to Live, after any held value that must go first.
//!
//! `at` is their place among the requests: the latest ticket, unless they have waited in a cue.

use super::{Parts, events};
use crate::engine::backend::Held;
use crate::engine::ids::{ParameterId, Ticket};
use crate::engine::monitor::Outcome;
use crate::engine::outbox::Peer;
use crate::osc::{self, Message};

/// Sends the held values that a message could see, or be undone by.
#[cold]
fn send_held_before(parts: &mut Parts, peer: Peer, message: &Message) {
    let Parts {
        cx,
        backend,
        writer,
        ..
    } = parts;
    writer.send_where(cx, &mut **backend, |backend, held, holder| {
        backend.must_follow(message, held, holder == peer)
    });
}

pub fn message(parts: &mut Parts, peer: Peer, message: &Message, at: Ticket) {
    let Parts {
        cx,
        backend,
        writer,
        scheduler,
        ..
    } = parts;
    if writer.coalesces_raw()
        && !parts.is_closing
        && let outline = backend.outline(message)
        && let Some(property) = outline.sets.filter(|_| outline.is_fader)
        && writer.hold_raw(cx, &mut **backend, peer, property, message.bytes)
    {
        scheduler.overtake(property, at);
        return outline
            .parameter
            .into_iter()
            .for_each(|id| writer.overtake(cx, id));
    }
    if parts.writer.holds_any() {
        send_held_before(parts, peer, message);
    }
    parts.backend.pass(&mut parts.cx, peer, message.bytes);
    events::route_at(parts, at);
}

/// The bundle has passed `walk`.
pub fn bundle(parts: &mut Parts, peer: Peer, packet: &[u8], at: Ticket) {
    let _ = osc::walk(packet, |message| {
        send_held_before(parts, peer, &message);
        parts.cx.show(peer, message.bytes, &[], Outcome::Passed);
    });
    parts.backend.pass(&mut parts.cx, peer, packet);
    events::route_at(parts, at);
}

/// With `coalesce_raw`, sends the moves of clients' own faders that `is_due` accepts.
pub fn send_held_faders(parts: &mut Parts, is_due: impl Fn(Option<ParameterId>) -> bool) {
    if parts.writer.coalesces_raw() {
        parts
            .writer
            .send_where(&mut parts.cx, &mut *parts.backend, |backend, held, _| {
                let Held::Message(bytes) = held else {
                    return false;
                };
                Message::parse(bytes).is_ok_and(|held| is_due(backend.outline(&held).parameter))
            });
        events::route(parts);
    }
}
