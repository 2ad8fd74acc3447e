//! A client's packet: through the rules, then to a `/unit` command or on to Live.

use std::hash::BuildHasher;
use std::time::Instant;

use arrayvec::ArrayString;
use foldhash::fast::FixedState;

use super::command::{Parsed, is_unit};
use super::live::FRESH;
use super::monitor::Outcome;
use super::outbox::Destination;
use super::sequence::{self, Sequenced};
use super::trouble::{Origin, Trouble};
use super::{Dropped, Engine, Peer};
use crate::osc::{self, Arg, Malformed, Message};
use crate::rules;

/// What became of a packet, for timing it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transit {
    Passed,
    Rewritten,
    Dropped,
}

impl Engine {
    pub fn handle_client(&mut self, now: Instant, peer: Peer, packet: &[u8]) -> Transit {
        self.link.now = now;
        self.link.stats.from_clients += 1;
        let handled = match osc::is_bundle(packet) {
            true => self.handle_bundle(peer, packet),
            false => Message::parse(packet).map(|message| {
                let is_intercepted = self.intercept(peer, &message);
                if !is_intercepted {
                    self.pass_message(peer, &message);
                }
                self.greet(peer);
                if is_intercepted {
                    return Transit::Rewritten;
                }
                self.monitor.record(now, peer, packet, &[], Outcome::Passed);
                Transit::Passed
            }),
        };
        self.send_questions();
        self.plan_flush();
        self.wake_at(now + FRESH / 2);
        handled.unwrap_or_else(|malformed| {
            let reason = self.count_malformed(malformed);
            self.monitor
                .record(now, peer, packet, &[], Outcome::Dropped(reason));
            Transit::Dropped
        })
    }

    pub(super) fn count_malformed(&mut self, malformed: Malformed) -> Dropped {
        let reason = match malformed {
            Malformed::NotOsc => Dropped::NotOsc,
            Malformed::TooDeep => Dropped::TooDeep,
        };
        self.link.stats.drop_one(reason);
        reason
    }

    fn is_for_proxy(&mut self, message: &Message) -> bool {
        is_unit(message.address)
            || message.address == sequence::WRAPPER
            || self.rules.apply(message, &mut self.rewrite) != rules::Outcome::Unmatched
    }

    fn handle_bundle(&mut self, peer: Peer, packet: &[u8]) -> Result<Transit, Malformed> {
        let mut is_mixed = false;
        osc::walk(packet, |message| {
            is_mixed = is_mixed || self.is_for_proxy(&message)
        })?;
        self.greet(peer);
        if !is_mixed {
            self.pass_bundle(peer, packet);
            return Ok(Transit::Passed);
        }
        // What passes stays together under its time tag, and in order with what does not.
        let mut rest = std::mem::take(&mut self.remainder);
        let header = osc::BUNDLE_HEADER.len();
        rest.clear();
        rest.extend_from_slice(&packet[..header]);
        let pass_rest = |engine: &mut Self, rest: &mut Vec<u8>| {
            if rest.len() > header {
                engine.pass_bundle(peer, rest);
                rest.truncate(header);
            }
        };
        osc::walk(packet, |message| {
            if self.is_for_proxy(&message) {
                pass_rest(self, &mut rest);
                self.intercept(peer, &message);
            } else {
                osc::append_to_bundle(&mut rest, message.bytes);
            }
        })?;
        pass_rest(self, &mut rest);
        self.remainder = rest;
        Ok(Transit::Rewritten)
    }

    /// Handles a message that is the proxy's business, and says whether it was.
    fn intercept(&mut self, peer: Peer, message: &Message) -> bool {
        if message.address != sequence::WRAPPER {
            return self.intercept_plain(peer, message);
        }
        let Some(wrapped) = Sequenced::of(message) else {
            let expected = "expected /live/seq NUMBER TIMESTAMP ADDRESS ARGS...";
            self.error(
                &Origin::new(peer, message.address, 0),
                &Trouble::new("bad_message", expected),
            );
            return true;
        };
        let Ok(inner) = Message::parse(&wrapped.message) else {
            return true;
        };
        let is_ruled = self.rules.apply(&inner, &mut self.rewrite) != rules::Outcome::Unmatched;
        let stream = self.client(peer).wrapped.get_or_insert_default();
        match stream.refusal(wrapped.number, &inner, is_ruled) {
            Some(reason) => self.link.stats.drop_one(reason),
            None if self.intercept_plain(peer, &inner) => {}
            None => self.pass_message(peer, &inner),
        }
        true
    }

    fn intercept_plain(&mut self, peer: Peer, message: &Message) -> bool {
        match self.rules.apply(message, &mut self.rewrite) {
            rules::Outcome::Unmatched if is_unit(message.address) => {
                self.handle_unit(peer, message, None)
            }
            rules::Outcome::Unmatched => return false,
            rules::Outcome::Matched { rule, control } => {
                self.follow_rule(peer, message, rule, control)
            }
            rules::Outcome::Refused { rule, refusal } => {
                let origin = Origin::new(peer, message.address, rule as u64);
                let cause = format!("rule {}: {refusal}", self.rules.label(rule));
                self.error(&origin, &Trouble::new(refusal.code(), cause));
            }
        }
        true
    }

    fn follow_rule(&mut self, peer: Peer, message: &Message, rule: usize, control: Option<u64>) {
        let rewrite = std::mem::take(&mut self.rewrite);
        if self.monitor.watched {
            let label = self.rules.label(rule);
            let label = ArrayString::from(label)
                .or(ArrayString::from("a rule"))
                .unwrap_or_default();
            let became = rewrite.iter().next().map_or(&[][..], |(_, bytes)| bytes);
            self.monitor.record(
                self.link.now,
                peer,
                message.bytes,
                became,
                Outcome::Rule(label),
            );
        }
        if rewrite.iter().next().is_none() {
            self.link.stats.drop_one(Dropped::ByRule);
        }
        let key = control.unwrap_or_else(|| FixedState::default().hash_one(message.address));
        let origin = Origin::new(peer, message.address, key);
        for (target, bytes) in rewrite.iter() {
            match (target, Message::parse(bytes)) {
                (Some(target), _) => self.link.out.push(Destination::Target(target), bytes),
                (None, Ok(made)) if is_unit(made.address) => {
                    self.handle_unit(peer, &made, Some(origin))
                }
                (None, Ok(made)) => self.pass_message(peer, &made),
                (None, Err(_)) => {}
            }
        }
        if control.is_some() {
            self.touch_rule_control(&origin, message, &rewrite);
        }
        self.rewrite = rewrite;
    }

    /// `by_rule` is the client's own control, if a rule made this message of it.
    fn handle_unit(&mut self, peer: Peer, message: &Message, by_rule: Option<Origin>) {
        let origin =
            |control| by_rule.unwrap_or_else(|| Origin::new(peer, message.address, control));
        match Parsed::of(message) {
            Ok(Parsed::Command(command)) => {
                let key = command.control_key();
                let origin = Origin {
                    awaits_answer: !command.takes_value(),
                    ..origin(key)
                };
                self.submit(origin, key, by_rule.is_some(), Some(&command), message);
            }
            Ok(Parsed::Refresh | Parsed::Sync) => self.submit(origin(0), 0, false, None, message),
            Ok(Parsed::Ping) => self.reply(peer, "/unit/pong", &[]),
            Ok(Parsed::Stats) => {
                let stats = self.stats();
                let pairs = stats.iter().flat_map(|(name, value)| {
                    let is_measure = ["_ms", "_us", "_share"]
                        .iter()
                        .any(|unit| name.ends_with(unit));
                    let is_count = !is_measure && *value <= i32::MAX.into();
                    [
                        Arg::Str(name),
                        if is_count {
                            Arg::Int(*value as i32)
                        } else {
                            Arg::Float(*value as f32)
                        },
                    ]
                });
                self.reply(peer, "/unit/stats", &pairs.collect::<Vec<_>>());
            }
            Ok(Parsed::Observe(observes)) => self.client(peer).observes = observes,
            Ok(Parsed::Ignored) => {}
            Err(trouble) => self.error(
                &origin(FixedState::default().hash_one(message.address)),
                &trouble,
            ),
        }
    }

    pub(super) fn reply(&mut self, peer: Peer, address: &str, args: &[Arg]) {
        let sent = self.link.out.push_message(peer, address, args);
        self.monitor
            .record(self.link.now, peer, sent, &[], Outcome::Reply);
    }

    pub(super) fn forward(&mut self, peer: Peer, packet: &[u8]) {
        self.link.out.push(Destination::Client(peer), packet);
        self.monitor
            .record(self.link.now, peer, packet, &[], Outcome::Reply);
    }
}
