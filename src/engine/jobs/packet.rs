//! The first look at a client's packet. A bundle with nothing for the proxy in it passes whole, and
//! any other is a cue, now or at the time in its tag.

use std::time::SystemTime;

use super::inbound::Inbound;
use super::{pass, presence, timed};
use crate::context::{Context, Outcome, Peer};
use crate::engine::parts::Parts;
use crate::osc::{self, Malformed, Message};

/// What became of a packet, for timing it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transit {
    Passed,
    Rewritten,
    Dropped,
}

/// `clock` is the time of day, if the client's time tags are trusted.
pub fn take(
    cx: &mut Context,
    parts: &mut Parts,
    inbound: &mut Inbound,
    peer: Peer,
    packet: &[u8],
    clock: Option<SystemTime>,
) -> Result<Transit, Malformed> {
    if !osc::is_bundle(packet) {
        let message = Message::parse(packet)?;
        presence::note_packet(cx, parts, peer, packet);
        if inbound.intercept(cx, parts, peer, &message) {
            return Ok(Transit::Rewritten);
        }
        pass::packet(cx, parts, peer, packet, Some(&message));
        cx.show(peer, packet, &[], Outcome::Passed);
        return Ok(Transit::Passed);
    }
    let mut is_cue = false;
    osc::walk(packet, |message| {
        is_cue = is_cue || inbound.is_for_proxy(&parts.rules, &message)
    })?;
    presence::note_packet(cx, parts, peer, packet);
    if !is_cue {
        pass::packet(cx, parts, peer, packet, None);
        return Ok(Transit::Passed);
    }
    let is_timed =
        clock.is_some_and(|clock| timed::schedule(cx, parts, inbound, peer, packet, clock));
    if !is_timed {
        inbound.take_cue(cx, parts, peer, packet, parts.live.mark(), &[]);
    }
    Ok(Transit::Rewritten)
}
