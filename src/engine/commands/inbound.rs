//! A client's packet: through the rules, then to a `/unit` command or on to Live.

use std::time::SystemTime;

use arrayvec::ArrayString;

use super::dispatch::dispatch;
use super::feedback::value_key;
use super::{Parts, cue, events, pass, subscribe, timed};
use crate::context::{Destination, Dropped, Mark, Outcome, Peer, hash};
use crate::engine::request::{Meant, Origin, Request};
use crate::engine::scheduler::cue::Cue;
use crate::osc::{self, Malformed, Message};
use crate::protocol::{Action, Incoming, Rejection, Sequenced, WRAPPER, is_unit};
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
    cue: Cue,
    /// Whether messages are being gathered in `cue`.
    is_in_cue: bool,
}

impl Inbound {
    pub fn take(
        &mut self,
        parts: &mut Parts,
        peer: Peer,
        packet: &[u8],
        clock: Option<SystemTime>,
    ) -> Result<Transit, Malformed> {
        if osc::is_bundle(packet) {
            return self.take_bundle(parts, peer, packet, clock);
        }
        let message = Message::parse(packet)?;
        events::note_packet(parts, peer);
        if self.intercept(parts, peer, &message) {
            return Ok(Transit::Rewritten);
        }
        pass::packet(parts, peer, packet, Some(&message));
        parts.cx.show(peer, packet, &[], Outcome::Passed);
        Ok(Transit::Passed)
    }

    fn is_ruled(&mut self, parts: &Parts, message: &Message) -> bool {
        parts.rules.apply(message, &mut self.rewrite) != rules::Outcome::Unmatched
    }

    fn is_for_proxy(&mut self, parts: &Parts, message: &Message) -> bool {
        is_unit(message.address) || message.address == WRAPPER || self.is_ruled(parts, message)
    }

    #[cold]
    fn take_bundle(
        &mut self,
        parts: &mut Parts,
        peer: Peer,
        packet: &[u8],
        clock: Option<SystemTime>,
    ) -> Result<Transit, Malformed> {
        let mut is_mixed = false;
        osc::walk(packet, |message| {
            is_mixed = is_mixed || self.is_for_proxy(parts, &message)
        })?;
        events::note_packet(parts, peer);
        if !is_mixed {
            pass::packet(parts, peer, packet, None);
            return Ok(Transit::Passed);
        }
        if !clock.is_some_and(|clock| timed::schedule(self, parts, peer, packet, clock)) {
            self.take_cue(parts, peer, packet, parts.live.mark(), &[]);
        }
        Ok(Transit::Rewritten)
    }

    /// Visits the messages that a bundle would come to, and does nothing else.
    pub fn preview(
        &mut self,
        parts: &mut Parts,
        bundle: &[u8],
        mut visit: impl FnMut(&mut Parts, &Message),
    ) {
        let _ = osc::walk(bundle, |message| {
            if !self.is_ruled(parts, &message) {
                visit(parts, &message);
            }
            let made = self.rewrite.iter().filter(|(target, _)| target.is_none());
            made.flat_map(|(_, bytes)| Message::parse(bytes))
                .for_each(|made| visit(parts, &made));
        });
    }

    /// Any reading from after `mark` will do for its steps. `meanings` are those of a timed cue.
    pub fn take_cue(
        &mut self,
        parts: &mut Parts,
        peer: Peer,
        packet: &[u8],
        mark: Mark,
        meanings: &[(u64, Meant)],
    ) {
        self.cue.begin(Some(packet));
        self.is_in_cue = true;
        let _ = osc::walk(packet, |message| {
            if !self.intercept(parts, peer, &message) {
                cue::add_raw(
                    parts,
                    &mut self.cue,
                    Origin::new(peer, message.address, 0),
                    &message,
                    true,
                );
            }
        });
        self.is_in_cue = false;
        cue::keep_meanings(&mut self.cue, meanings);
        cue::start(parts, &mut self.cue, mark);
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
            None => take_raw(
                parts,
                self.is_in_cue.then_some(&mut self.cue),
                Origin::new(peer, inner.address, 0),
                &inner,
            ),
        }
        true
    }

    fn intercept_plain(&mut self, parts: &mut Parts, peer: Peer, message: &Message) -> bool {
        match parts.rules.apply(message, &mut self.rewrite) {
            rules::Outcome::Unmatched if is_unit(message.address) => take_unit(
                parts,
                self.is_in_cue.then_some(&mut self.cue),
                peer,
                message,
                None,
            ),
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
        &mut self,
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
        if let Some(control) = control.filter(|_| parts.rules.is_display(rule)) {
            // A label that sends back what it is shown must not be answered again.
            if !parts.watches.has_control(peer, control)
                || !parts.rules.has_shown_value(rule, message)
            {
                subscribe::watch_control(parts, peer, message.bytes, true);
            }
            return;
        }
        let key = control.unwrap_or_else(|| hash(message.address));
        let origin = Origin {
            is_by_rule: true,
            sent: control.map(|_| value_key(message.args())),
            picks_up: parts.rules.picks_up(rule),
            ..Origin::new(peer, message.address, key)
        };
        let is_own_cue = !self.is_in_cue && self.rewrite.iter().nth(1).is_some();
        if is_own_cue {
            self.cue.begin(None);
        }
        for (send, (target, bytes)) in self.rewrite.iter().enumerate() {
            let end = parts.rules.end_at(rule, send, message);
            let origin = Origin { end, ..origin };
            let cue = (self.is_in_cue || is_own_cue).then_some(&mut self.cue);
            match (target, Message::parse(bytes)) {
                (Some(target), _) => parts.cx.outbox().push(Destination::Target(target), bytes),
                (None, Ok(made)) if is_unit(made.address) => {
                    take_unit(parts, cue, peer, &made, Some(origin))
                }
                (None, Ok(made)) => take_raw(parts, cue, origin, &made),
                (None, Err(_)) => {}
            }
        }
        if is_own_cue {
            cue::start(parts, &mut self.cue, parts.live.mark());
        }
        if let Some(control) = control {
            if !parts.watches.has_control(peer, control) {
                subscribe::watch_control(parts, peer, message.bytes, false);
            }
            parts
                .watches
                .note_move(parts.cx.now(), peer, control, message, &self.rewrite);
        }
    }
}

/// `by_rule` is the client's own control, if a rule made this message of it.
fn take_unit(
    parts: &mut Parts,
    cue: Option<&mut Cue>,
    peer: Peer,
    message: &Message,
    by_rule: Option<Origin>,
) {
    let incoming = Incoming::parse(message);
    let (control, awaits_answer) = match &incoming {
        Ok(Incoming::Command(command)) => (command.control_key(), !command.action.takes_value()),
        Ok(Incoming::Save { .. } | Incoming::Recall { .. }) => (hash(message.bytes), false),
        _ => (hash(message.address), false),
    };
    let mut origin = by_rule.unwrap_or_else(|| Origin::new(peer, message.address, control));
    origin.awaits_answer = awaits_answer;
    let looks_at_values = match &incoming {
        Ok(Incoming::Command(command)) => command.action != Action::Set,
        other => matches!(other, Ok(Incoming::Save { .. } | Incoming::Recall { .. })),
    };
    if looks_at_values {
        pass::send_held_faders(parts, |_| true);
    }
    match cue {
        Some(cue) => cue::add_unit(cue, origin, message, incoming.as_ref().ok()),
        None => {
            let ticket = parts.scheduler.issue_tickets(1);
            let mut request = Request::new(origin, ticket, parts.cx.now(), parts.live.mark());
            request.may_be_of_move = true;
            dispatch(parts, request, &incoming);
        }
    }
}

fn take_raw(parts: &mut Parts, cue: Option<&mut Cue>, origin: Origin, message: &Message) {
    match cue {
        Some(cue) => cue::add_raw(parts, cue, origin, message, false),
        None => pass::packet(parts, origin.peer, message.bytes, Some(message)),
    }
}
