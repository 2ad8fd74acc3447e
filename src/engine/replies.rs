//! What Live sends, and whose it is.

use std::time::Instant;

use super::live::{Entry, Owner, Question, Route, Spot, Verdict};
use super::shift::Shift;
use super::{Destination, Engine, GONE, Notice, Outcome, Peer};
use crate::osc::{self, Arg, Message};

/// Who is to get a message from Live.
#[derive(Clone, PartialEq, Default)]
struct Audience {
    everyone: bool,
    peers: Vec<Peer>,
}

impl Engine {
    pub fn handle_live(&mut self, now: Instant, packet: &[u8]) {
        self.link.now = now;
        self.link.stats.from_live += 1;
        let routed = match osc::is_bundle(packet) {
            true => self.route_bundle(packet),
            false => Message::parse(packet).map(|message| {
                if self.route(&message, &mut |engine, peer| engine.forward(peer, packet)) {
                    self.broadcast(packet);
                }
            }),
        };
        if let Err(malformed) = routed {
            self.count_malformed(malformed);
            return;
        }
        self.link.last_heard = Some(now);
        if self.live_answers.replace(true) != Some(true) {
            self.notify(Notice::LiveAnswers);
        }
        // The estimate of the tick may have moved.
        self.flush
            .0
            .take_if(|due| *due > now + self.link.clock.period() / 4);
        self.wake_at(now);
    }

    /// AbletonOSC sends none, but another script may. It stays whole if it is all for the same ears.
    fn route_bundle(&mut self, packet: &[u8]) -> Result<(), osc::Malformed> {
        let mut parts: Vec<(&[u8], Audience)> = Vec::new();
        osc::walk(packet, |message| {
            let mut peers = Vec::new();
            let everyone = self.route(&message, &mut |_, peer| peers.push(peer));
            parts.push((message.bytes, Audience { everyone, peers }));
        })?;
        if parts.iter().all(|(_, audience)| *audience == parts[0].1) {
            let everyone = Audience {
                everyone: true,
                peers: Vec::new(),
            };
            parts = vec![(
                packet,
                parts.pop().map_or(everyone, |(_, audience)| audience),
            )];
        }
        for (bytes, Audience { everyone, peers }) in parts {
            if everyone {
                self.broadcast(bytes);
            }
            peers.into_iter().for_each(|peer| self.forward(peer, bytes));
        }
        Ok(())
    }

    fn broadcast(&mut self, packet: &[u8]) {
        for &peer in self.clients.table.keys() {
            self.link.out.push(Destination::Client(peer), packet);
            self.monitor
                .record(self.link.now, peer, packet, &[], Outcome::Reply);
        }
    }

    /// Calls `deliver` for each client that a message belongs to. True if it is for everyone.
    fn route(&mut self, message: &Message, deliver: &mut dyn FnMut(&mut Self, Peer)) -> bool {
        match message.address {
            "/live/error" => return self.route_error(message, deliver),
            "/live/startup" => {
                self.set_loaded();
                return true;
            }
            _ => {}
        }
        let route = Route::of_reply(message);
        // A sweep takes the replies about its parameter, except those asked for before it.
        let capture = self
            .sweeps
            .capture_start(&route, self.link.ledger.progress());
        let ask = self.link.claim(&route.topic, capture.unwrap_or(u64::MAX));
        if ask.is_none() && capture.is_some() {
            self.sweeps.capture(&route, message);
            return false;
        }
        let mut is_change = ask.is_none();
        if let Some(spot) = route.spot() {
            let question = if route.is_text() {
                Question::Text(spot)
            } else {
                Question::Value(spot)
            };
            let is_news = self.link.facts.overhear(question, message);
            is_change |= is_news && matches!(spot, Spot::Send(..));
        }
        if self.sweeps.hides(&route) {
            ask.into_iter()
                .for_each(|ask| self.hand_to_asker(ask, message, deliver));
            return false;
        }
        self.feed_watches(&route, message, is_change);
        match ask {
            Some(ask) => self.hand_to_asker(ask, message, deliver),
            None => return self.route_unasked(&route, message, deliver),
        }
        false
    }

    fn hand_to_asker(
        &mut self,
        ask: Entry,
        message: &Message,
        deliver: &mut dyn FnMut(&mut Self, Peer),
    ) {
        match ask.owner {
            Owner::Client(peer) => deliver(self, peer),
            Owner::Fact(question) => {
                self.link
                    .facts
                    .answered(question, ask.seq, self.link.now, message)
            }
            Owner::TextBefore(spot) => self.note_text_before(spot, message),
            Owner::Listener(topic) => self.listeners.settle(&topic),
            Owner::SweepEnd => self.sweeps.end_round(message),
            Owner::Write(_) | Owner::Nobody => {}
        }
    }

    fn route_unasked(
        &mut self,
        route: &Route,
        message: &Message,
        deliver: &mut dyn FnMut(&mut Self, Peer),
    ) -> bool {
        let askers = self
            .link
            .ledger
            .other_askers(self.link.now, message.address, &route.topic);
        askers.iter().for_each(|&peer| deliver(self, peer));
        let topic = route.listener_topic();
        let listeners = std::mem::take(&mut self.listeners);
        listeners.subscribers(message.address, &topic, |peer| {
            if !askers.contains(&peer) {
                deliver(self, peer);
            }
        });
        self.listeners = listeners;
        if !askers.is_empty() || self.listeners.is_pushed(message.address, &topic) {
            return false;
        }
        let is_own = self.link.is_kept_from_clients(&route.topic);
        if is_own {
            self.link.note_fault();
        }
        !is_own
    }

    fn route_error(&mut self, message: &Message, deliver: &mut dyn FnMut(&mut Self, Peer)) -> bool {
        let text = message.arg(0).and_then(Arg::text).unwrap_or_default();
        self.link.stats.live_errors += 1;
        if let Some((_, address)) = text.split_once("Unknown OSC address: ") {
            let senders = self.link.ledger.senders_of(self.link.now, address);
            self.link.catch_up();
            for &owner in &senders {
                match owner {
                    Owner::Client(peer) => deliver(self, peer),
                    Owner::Fact(question) => self.question_unknown(question),
                    Owner::Listener(topic) => self.listeners.settle(&topic),
                    _ => {}
                }
            }
            return senders.is_empty();
        }
        self.link
            .ledger
            .exception(self.link.now, message.bytes, text.contains("disabled"));
        for spot in self.link.ledger.suspected_writes() {
            self.write_raised(spot, false);
        }
        self.hand_out_verdicts();
        false
    }

    /// This AbletonOSC is too old for the question.
    fn question_unknown(&mut self, question: Question) {
        self.link.facts.failed(question, self.link.now);
        if matches!(question, Question::Text(_)) {
            self.link.textless_until = Some(self.link.now + GONE);
        }
    }

    pub(super) fn hand_out_verdicts(&mut self) {
        while let Some(Verdict {
            packet,
            disabled,
            owners,
        }) = self.link.ledger.verdict(self.link.now)
        {
            self.link.catch_up();
            if owners.is_empty() && !self.link.raised_lately() {
                self.broadcast(&packet);
            }
            let is_own = owners.iter().all(|owner| owner.client().is_none());
            for &owner in &owners {
                match owner {
                    Owner::Client(peer) => self.forward(peer, &packet),
                    Owner::Write(spot) => self.write_raised(spot, disabled && owners.len() == 1),
                    Owner::Fact(Question::Value(Spot::Send(0, send))) => {
                        self.link
                            .facts
                            .failed(Question::Value(Spot::Send(0, send)), self.link.now);
                        self.set.lost_send(send, self.link.now);
                    }
                    Owner::Fact(question) => self.link.facts.failed(question, self.link.now),
                    Owner::Listener(topic) => self.listeners.settle(&topic),
                    _ => {}
                }
            }
            if is_own && !owners.is_empty() {
                self.link.last_raised = Some(self.link.now);
                let expected = |owner: &Owner| {
                    matches!(
                        owner,
                        Owner::Fact(Question::Value(Spot::Send(0, _)))
                            | Owner::Listener(_)
                            | Owner::Nobody
                    )
                };
                // Something that the proxy took to be there is not.
                if !disabled && !owners.iter().all(expected) {
                    self.link.void_all();
                    self.set.forget_sends();
                    self.feedback.doubt();
                }
            }
        }
    }

    pub(super) fn set_loaded(&mut self) {
        self.listeners.clear();
        self.sweeps.set_replaced();
        self.controls = Default::default();
        self.raw_faders = Default::default();
        self.link.facts.forget(self.link.ledger.next_seq());
        self.set_changed(Shift::Unknown);
        self.notify(Notice::SetLoaded);
    }
}
