//! A client's packet: through the rules, then to a `/unit` command or on to Live.

use arrayvec::ArrayString;

use super::{Parts, events, feedback, requests};
use crate::engine::ids::hash;
use crate::engine::monitor::Outcome;
use crate::engine::outbox::{Destination, Peer};
use crate::engine::request::Origin;
use crate::engine::scheduler::Job;
use crate::engine::stats::Dropped;
use crate::osc::{self, Malformed, Message};
use crate::protocol::{Incoming, Rejection, Reply, Sequenced, Signal, WRAPPER, is_unit};
use crate::rules::{self, Rewrite};

/// What became of a packet, for timing it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transit {
    Passed,
    Rewritten,
    Dropped,
}

/// The buffers that a packet is taken apart with.
#[derive(Default)]
pub struct Inbound {
    rewrite: Rewrite,
    /// What is passed on of a mixed bundle.
    remainder: Vec<u8>,
}

impl Inbound {
    pub fn take(
        &mut self,
        parts: &mut Parts,
        peer: Peer,
        packet: &[u8],
    ) -> Result<Transit, Malformed> {
        if osc::is_bundle(packet) {
            return self.take_bundle(parts, peer, packet);
        }
        let message = Message::parse(packet)?;
        events::note_packet(parts, peer);
        if self.intercept(parts, peer, &message) {
            return Ok(Transit::Rewritten);
        }
        pass_message(parts, peer, &message);
        parts.cx.show(peer, packet, &[], Outcome::Passed);
        Ok(Transit::Passed)
    }

    fn is_ruled(&mut self, parts: &Parts, message: &Message) -> bool {
        parts.rules.apply(message, &mut self.rewrite) != rules::Outcome::Unmatched
    }

    fn is_for_proxy(&mut self, parts: &Parts, message: &Message) -> bool {
        is_unit(message.address) || message.address == WRAPPER || self.is_ruled(parts, message)
    }

    fn take_bundle(
        &mut self,
        parts: &mut Parts,
        peer: Peer,
        packet: &[u8],
    ) -> Result<Transit, Malformed> {
        let mut is_mixed = false;
        osc::walk(packet, |message| {
            is_mixed = is_mixed || self.is_for_proxy(parts, &message)
        })?;
        events::note_packet(parts, peer);
        if !is_mixed {
            pass_bundle(parts, peer, packet);
            return Ok(Transit::Passed);
        }
        // What passes stays together under its time tag, and in order with what does not.
        packet[..osc::BUNDLE_HEADER.len()].clone_into(&mut self.remainder);
        osc::walk(packet, |message| {
            if self.is_for_proxy(parts, &message) {
                self.pass_remainder(parts, peer);
                self.intercept(parts, peer, &message);
            } else {
                osc::append_to_bundle(&mut self.remainder, message.bytes);
            }
        })?;
        self.pass_remainder(parts, peer);
        Ok(Transit::Rewritten)
    }

    fn pass_remainder(&mut self, parts: &mut Parts, peer: Peer) {
        if self.remainder.len() > osc::BUNDLE_HEADER.len() {
            pass_bundle(parts, peer, &self.remainder);
            self.remainder.truncate(osc::BUNDLE_HEADER.len());
        }
    }

    /// Handles a message that is the proxy's business, and says whether it was.
    fn intercept(&mut self, parts: &mut Parts, peer: Peer, message: &Message) -> bool {
        if message.address != WRAPPER {
            return self.intercept_plain(parts, peer, message);
        }
        let wrapped = Sequenced::of(message);
        let Some((number, Ok(inner))) = wrapped
            .as_ref()
            .map(|wrapped| (wrapped.number, Message::parse(&wrapped.message)))
        else {
            parts.clients.error(
                &mut parts.cx,
                &Origin::new(peer, WRAPPER, 0),
                &Sequenced::usage(),
            );
            return true;
        };
        let is_ruled = self.is_ruled(parts, &inner);
        match parts
            .clients
            .sequence(peer)
            .and_then(|filter| filter.rejection(number, &inner, is_ruled))
        {
            Some(Rejection::Duplicate) => parts.cx.stats().drop_one(Dropped::Duplicate),
            Some(Rejection::Overtaken) => parts.cx.stats().drop_one(Dropped::Superseded),
            None if self.intercept_plain(parts, peer, &inner) => {}
            None => pass_message(parts, peer, &inner),
        }
        true
    }

    fn intercept_plain(&mut self, parts: &mut Parts, peer: Peer, message: &Message) -> bool {
        match parts.rules.apply(message, &mut self.rewrite) {
            rules::Outcome::Unmatched if is_unit(message.address) => {
                take_unit(parts, peer, message, None)
            }
            rules::Outcome::Unmatched => return false,
            rules::Outcome::Matched { rule, control } => {
                self.follow_rule(parts, peer, message, rule, control)
            }
            rules::Outcome::Refused { rule, refusal } => {
                let error = refusal
                    .code()
                    .because(format!("rule {}: {refusal}", parts.rules.label(rule)));
                parts.clients.error(
                    &mut parts.cx,
                    &Origin::new(peer, message.address, rule as u64),
                    &error,
                );
            }
        }
        true
    }

    fn follow_rule(
        &self,
        parts: &mut Parts,
        peer: Peer,
        message: &Message,
        rule: usize,
        control: Option<u64>,
    ) {
        let first = self.rewrite.iter().next().map(|(_, bytes)| bytes);
        if parts.cx.monitor().is_watched() {
            let label = ArrayString::from(parts.rules.label(rule)).or(ArrayString::from("a rule"));
            parts.cx.show(
                peer,
                message.bytes,
                first.unwrap_or_default(),
                Outcome::Rule(label.unwrap_or_default()),
            );
        }
        if first.is_none() {
            parts.cx.stats().drop_one(Dropped::ByRule);
        }
        let key = control.unwrap_or_else(|| hash(message.address));
        let origin = Origin {
            is_by_rule: true,
            ..Origin::new(peer, message.address, key)
        };
        for (target, bytes) in self.rewrite.iter() {
            match (target, Message::parse(bytes)) {
                (Some(target), _) => parts.cx.outbox().push(Destination::Target(target), bytes),
                (None, Ok(made)) if is_unit(made.address) => {
                    take_unit(parts, peer, &made, Some(origin))
                }
                (None, Ok(made)) => pass_message(parts, peer, &made),
                (None, Err(_)) => {}
            }
        }
        if let Some(control) = control {
            if !parts.watches.has_control(peer, control) {
                feedback::watch_control(parts, peer, message.bytes, false);
            }
            parts
                .watches
                .note_move(parts.cx.now(), peer, control, message, &self.rewrite);
        }
    }
}

/// `by_rule` is the client's own control, if a rule made this message of it.
fn take_unit(parts: &mut Parts, peer: Peer, message: &Message, by_rule: Option<Origin>) {
    let origin = |control| by_rule.unwrap_or_else(|| Origin::new(peer, message.address, control));
    let job = match Incoming::parse(message) {
        Ok(Incoming::Command(ref command)) => {
            let origin = Origin {
                awaits_answer: !command.action.takes_value(),
                ..origin(command.control_key())
            };
            let request = requests::new_request(parts, origin);
            return requests::submit(parts, request, command);
        }
        Ok(Incoming::Signal(Signal::Refresh)) => Job::Refresh,
        Ok(Incoming::Signal(Signal::Sync)) => Job::Sync,
        Ok(Incoming::Signal(Signal::Ping)) => {
            return parts.clients.reply(&mut parts.cx, peer, Reply::Pong);
        }
        Ok(Incoming::Signal(Signal::Stats)) => {
            let stats = parts.stats();
            return parts
                .clients
                .reply(&mut parts.cx, peer, Reply::Stats(&stats));
        }
        Ok(Incoming::Signal(Signal::Observe(is_on))) => {
            return parts.observer.subscribe(peer, is_on);
        }
        Ok(Incoming::Signal(Signal::Ignored)) => return,
        Err(error) => {
            return parts
                .clients
                .error(&mut parts.cx, &origin(hash(message.address)), &error);
        }
    };
    let request = requests::new_request(parts, origin(0));
    requests::defer(parts, request, job);
}

/// Sends the held values that a client's own message could see, or be undone by.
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

fn pass_message(parts: &mut Parts, peer: Peer, message: &Message) {
    let Parts {
        cx,
        backend,
        writer,
        scheduler,
        ..
    } = parts;
    if writer.coalesces_raw()
        && !parts.is_closing
        && let Some((property, parameter)) = backend.fader_of(message)
        && writer.hold_raw(cx, &mut **backend, peer, property, message.bytes)
    {
        scheduler.overtake(property);
        return parameter.into_iter().for_each(|id| writer.overtake(cx, id));
    }
    send_held_before(parts, peer, message);
    parts.backend.pass(&mut parts.cx, peer, message.bytes);
    events::route(parts);
}

/// The bundle has passed `walk`.
fn pass_bundle(parts: &mut Parts, peer: Peer, packet: &[u8]) {
    let _ = osc::walk(packet, |message| {
        send_held_before(parts, peer, &message);
        parts.cx.show(peer, message.bytes, &[], Outcome::Passed);
    });
    parts.backend.pass(&mut parts.cx, peer, packet);
    events::route(parts);
}
