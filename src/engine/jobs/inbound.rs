//! Takes a client's message through the rules, and then to a `/unit` job or on to Live.
//!
//! A rule may make several messages of one, and a bundle has several from the start. Those are
//! gathered as the steps of a cue, which starts when the last one is in.

use arrayvec::ArrayString;

use super::cue::{Cue, Cues};
use super::dispatch::dispatch;
use super::{feedback, pass};
use crate::context::{Context, Destination, Dropped, Mark, Outcome, Peer, hash};
use crate::engine::parts::Parts;
use crate::engine::parts::watches::value_key;
use crate::engine::request::{Meaning, Origin, Request};
use crate::osc::{self, Message};
use crate::protocol::{Action, Incoming, Rejection, Sequenced, WRAPPER, is_unit};
use crate::rules::{self, Rewrite, RuleSet};

/// Owns the cues that are waiting, and the buffers for rules and cues. Those buffers are used again
/// for each packet, so a message that need not wait allocates nothing.
#[derive(Default)]
pub struct Inbound {
    /// What the rules have made of the latest message.
    rewrite: Rewrite,
    /// The cue that is being gathered, if `is_gathering`.
    cue: Cue,
    is_gathering: bool,
    cues: Cues,
}

impl Inbound {
    pub fn cues(&mut self) -> &mut Cues {
        &mut self.cues
    }

    fn is_ruled(&mut self, rules: &RuleSet, message: &Message) -> bool {
        rules.apply(message, &mut self.rewrite) != rules::Outcome::Unmatched
    }

    pub fn is_for_proxy(&mut self, rules: &RuleSet, message: &Message) -> bool {
        is_unit(message.address) || message.address == WRAPPER || self.is_ruled(rules, message)
    }

    /// Visits the messages that a bundle would come to after the rules, and does nothing else.
    pub fn preview(&mut self, rules: &RuleSet, bundle: &[u8], mut visit: impl FnMut(&Message)) {
        let _ = osc::walk(bundle, |message| {
            if !self.is_ruled(rules, &message) {
                visit(&message);
            }
            let for_live = self.rewrite.iter().filter(|(target, _)| target.is_none());
            for made in for_live.flat_map(|(_, bytes)| Message::parse(bytes)) {
                visit(&made);
            }
        });
    }

    /// Takes a bundle as a cue. Any reading from after `mark` will do for its steps. For a timed
    /// cue, `meanings` has what its commands meant when it came.
    pub fn take_cue(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        peer: Peer,
        bundle: &[u8],
        mark: Mark,
        meanings: &[(u64, Meaning)],
    ) {
        self.cue.begin(Some(bundle));
        self.is_gathering = true;
        let _ = osc::walk(bundle, |message| {
            if !self.intercept(cx, parts, peer, &message) {
                let origin = Origin::new(peer, message.address, 0);
                self.cue
                    .add_for_live(&mut parts.live, origin, &message, true);
            }
        });
        self.is_gathering = false;
        self.cue.keep_meanings(meanings);
        self.cues.start(cx, parts, &mut self.cue, mark);
    }

    /// Handles a message that is the proxy's business, and says whether it was.
    pub fn intercept(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        peer: Peer,
        message: &Message,
    ) -> bool {
        if message.address != WRAPPER {
            return self.intercept_unwrapped(cx, parts, peer, message);
        }
        // A client on a poor network numbers its messages, so that late and doubled ones are
        // dropped.
        let wrapped = Sequenced::of(message);
        let inner = wrapped
            .as_ref()
            .map(|wrapped| (wrapped.number, Message::parse(&wrapped.message)));
        let Some((number, Ok(inner))) = inner else {
            parts
                .clients
                .error(cx, &Origin::new(peer, WRAPPER, 0), &Sequenced::usage());
            return true;
        };
        let is_ruled = self.is_ruled(&parts.rules, &inner);
        let filter = parts.clients.sequence(peer);
        match filter.and_then(|filter| filter.rejection(number, &inner, is_ruled)) {
            Some(Rejection::Duplicate) => cx.stats().drop_one(Dropped::Duplicate),
            Some(Rejection::Overtaken) => cx.stats().drop_one(Dropped::Superseded),
            None if self.intercept_unwrapped(cx, parts, peer, &inner) => {}
            None => {
                let cue = self.is_gathering.then_some(&mut self.cue);
                take_for_live(cx, parts, cue, Origin::new(peer, inner.address, 0), &inner);
            }
        }
        true
    }

    fn intercept_unwrapped(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        peer: Peer,
        message: &Message,
    ) -> bool {
        match parts.rules.apply(message, &mut self.rewrite) {
            rules::Outcome::Unmatched if is_unit(message.address) => {
                let cue = self.is_gathering.then_some(&mut self.cue);
                take_unit(cx, parts, cue, peer, message, None);
            }
            rules::Outcome::Unmatched => return false,
            rules::Outcome::Matched { rule, control } => {
                self.follow_rule(cx, parts, peer, message, rule, control)
            }
            rules::Outcome::Refused { rule, refusal } => {
                let cause = format!("rule {}: {refusal}", parts.rules.label(rule));
                let origin = Origin::new(peer, message.address, rule as u64);
                parts
                    .clients
                    .error(cx, &origin, &refusal.code().because(cause));
            }
        }
        true
    }

    /// Takes what a rule has made of a message. `control` is the key of the client's control, if
    /// the rule gives that feedback.
    fn follow_rule(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        peer: Peer,
        message: &Message,
        rule: usize,
        control: Option<u64>,
    ) {
        let first = self.rewrite.iter().next().map(|(_, bytes)| bytes);
        if cx.monitor().is_watched() {
            let label = ArrayString::from(parts.rules.label(rule)).or(ArrayString::from("a rule"));
            cx.show(
                peer,
                message.bytes,
                first.unwrap_or_default(),
                Outcome::Rule(label.unwrap_or_default()),
            );
        }
        if first.is_none() {
            cx.stats().drop_one(Dropped::ByRule);
        }
        if let Some(control) = control.filter(|_| parts.rules.is_display(rule)) {
            // A label asks for its text by sending anything. But one that only sends back what it
            // was shown must not be answered again, or the two would never stop.
            let is_echo = parts.watches.has_control(peer, control)
                && parts.rules.has_shown_value(rule, message);
            if !is_echo && parts.clients.contains(peer) {
                feedback::watch_control(
                    cx,
                    &parts.rules,
                    &mut parts.watches,
                    peer,
                    message.bytes,
                    true,
                );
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
        let is_own_cue = !self.is_gathering && self.rewrite.iter().nth(1).is_some();
        if is_own_cue {
            self.cue.begin(None);
        }
        for (send, (target, bytes)) in self.rewrite.iter().enumerate() {
            let origin = Origin {
                end: parts.rules.end_at(rule, send, message),
                ..origin
            };
            let cue = (self.is_gathering || is_own_cue).then_some(&mut self.cue);
            match (target, Message::parse(bytes)) {
                (Some(target), _) => cx.outbox().push(Destination::Target(target), bytes),
                (None, Ok(made)) if is_unit(made.address) => {
                    take_unit(cx, parts, cue, peer, &made, Some(origin))
                }
                (None, Ok(made)) => take_for_live(cx, parts, cue, origin, &made),
                (None, Err(_)) => {}
            }
        }
        if is_own_cue {
            self.cues.start(cx, parts, &mut self.cue, parts.live.mark());
        }

        if let Some(control) = control {
            if !parts.watches.has_control(peer, control) && parts.clients.contains(peer) {
                feedback::watch_control(
                    cx,
                    &parts.rules,
                    &mut parts.watches,
                    peer,
                    message.bytes,
                    false,
                );
            }
            parts
                .watches
                .note_move(cx.now(), peer, control, message, &self.rewrite);
        }
    }
}

/// Takes a `/unit` message, as a step of `cue` or by itself. `by_rule` is the client's own control,
/// if a rule has made this message of it.
fn take_unit(
    cx: &mut Context,
    parts: &mut Parts,
    cue: Option<&mut Cue>,
    peer: Peer,
    message: &Message,
    by_rule: Option<Origin>,
) {
    let incoming = Incoming::parse(message);
    let (control, awaits_answer, reads_values) = match &incoming {
        Ok(Incoming::Command(command)) => (
            command.control_key(),
            !command.action.takes_value(),
            command.action != Action::Set,
        ),
        Ok(Incoming::Save { .. } | Incoming::Recall { .. }) => (hash(message.bytes), false, true),
        Ok(Incoming::DeleteSnapshot(_)) => (hash(message.bytes), true, false),
        Ok(Incoming::FireScene(_)) => (hash(message.bytes), false, true),
        _ => (hash(message.address), false, false),
    };
    let mut origin = by_rule.unwrap_or_else(|| Origin::new(peer, message.address, control));
    origin.awaits_answer = awaits_answer;
    if reads_values {
        pass::send_held_faders(cx, parts, |_| true);
    }
    match cue {
        Some(cue) => cue.add_unit(origin, message, incoming.as_ref().ok()),
        None => {
            let ticket = parts.scheduler.issue_tickets(1);
            let mut request = Request::new(origin, ticket, cx.now(), parts.live.mark());
            request.may_be_of_move = true;
            dispatch(cx, parts, request, &incoming);
        }
    }
}

/// Takes a `/live` message, as a step of `cue` or by itself.
fn take_for_live(
    cx: &mut Context,
    parts: &mut Parts,
    cue: Option<&mut Cue>,
    origin: Origin,
    message: &Message,
) {
    match cue {
        Some(cue) => cue.add_for_live(&mut parts.live, origin, message, false),
        None => pass::packet(cx, parts, origin.peer, message.bytes, Some(message)),
    }
}
