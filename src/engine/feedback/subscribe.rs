//! The ways in which a client comes to be sent feedback.

use std::time::Duration;

use super::{Key, MAX_WATCHES, RuleControl, Sink, Source, Watch};
use crate::engine::command::{Command, is_unit};
use crate::engine::live::{Question, Since, Spot};
use crate::engine::place::Place;
use crate::engine::requests::Request;
use crate::engine::trouble::{Origin, Stall, refuse};
use crate::engine::{Dropped, Engine, Peer};
use crate::osc::{Arg, Message};
use crate::rules::{Outcome, Rewrite, SetShape};

/// How long after its own move a control is sent nothing: Live's echo takes up to two ticks.
const OWN_MOVE: Duration = Duration::from_millis(350);
/// Live has at most this many return tracks.
const SENDS: usize = 12;

fn unit_source() -> Source {
    Source::Unit {
        bound: None,
        since: Since::default(),
    }
}

impl Engine {
    fn add_watch(&mut self, key: Key, watch: Watch) -> Option<&mut Watch> {
        let watches = &self.feedback.watches;
        if watches.len() >= MAX_WATCHES && !watches.contains_key(&key) {
            self.link.stats.drop_one(Dropped::Overflow);
            return None;
        }
        self.feedback.due = Some(self.link.now);
        self.wake_at(self.link.now);
        Some(
            self.feedback
                .watches
                .entry(key)
                .insert_entry(watch)
                .into_mut(),
        )
    }

    pub(in crate::engine) fn start_listening(
        &mut self,
        request: &Request,
        command: &Command,
        place: &Place,
        message: &[u8],
    ) -> Result<(), Stall> {
        // Reading first keeps it in order with earlier sets, and finds a unit that does not suit.
        self.read_for(request, command, place)?;
        let peer = request.origin.peer;
        let sink = if command.in_address.is_some() {
            Sink::Address
        } else {
            Sink::Listen
        };
        let key = (peer, command.control_key(), 0);
        let is_replaced = |old: &Watch| {
            old.peer == peer && old.sink == Sink::Listen && old.spot() == Some(place.spot)
        };
        if sink == Sink::Listen {
            self.feedback.watches.retain(|_, old| !is_replaced(old));
        }
        let Some(watch) = self.add_watch(key, Watch::new(peer, sink, unit_source(), message))
        else {
            return refuse(
                "busy",
                format!("there are already {MAX_WATCHES} subscriptions; stop some first"),
            );
        };
        watch.source = Source::Unit {
            bound: None,
            since: request.since,
        };
        self.advance_feedback();
        Ok(())
    }

    pub(in crate::engine) fn stop_listening(&mut self, peer: Peer, spot: Spot) {
        self.drop_watches(|watch| {
            watch.peer == peer && watch.sink != Sink::Rule && watch.spot() == Some(spot)
        });
    }

    /// After a set in an address-only form, changes made elsewhere come back on that address.
    pub(in crate::engine) fn watch_address(&mut self, request: &Request, message: &[u8]) {
        let key = (request.origin.peer, request.origin.control, 0);
        if !self.feedback.watches.contains_key(&key) {
            self.add_watch(
                key,
                Watch::new(key.0, Sink::Address, unit_source(), message),
            );
        }
    }

    fn watch_rule_control(&mut self, peer: Peer, key: u64, message: &Message) {
        let Some(control) = self.rules.control(message) else {
            return;
        };
        for (index, source) in control.sources().iter().enumerate() {
            let is_command = source.target.is_none()
                && Message::parse(&source.message).is_ok_and(|m| is_unit(m.address));
            let plain = Source::Plain {
                target: source.target,
                value_at: source.value_index,
                latest: Vec::new(),
                own: None,
            };
            let watch = Watch::new(
                peer,
                Sink::Rule,
                if is_command { unit_source() } else { plain },
                &source.message,
            );
            if self.add_watch((peer, key, index), watch).is_none() {
                return;
            }
        }
        self.feedback.controls.insert(
            (peer, key),
            RuleControl {
                inverse: control,
                example: message.bytes.to_vec(),
                shown: Vec::new(),
            },
        );
    }

    /// A client has moved a control that a feedback rule matches. `sent` is what that became.
    pub(in crate::engine) fn touch_rule_control(
        &mut self,
        origin: &Origin,
        message: &Message,
        sent: &Rewrite,
    ) {
        let Origin {
            peer, control: key, ..
        } = *origin;
        if !self.feedback.controls.contains_key(&(peer, key)) {
            self.watch_rule_control(peer, key, message);
        }
        let Some(RuleControl {
            inverse: control,
            shown,
            ..
        }) = self.feedback.controls.get_mut(&(peer, key))
        else {
            return;
        };
        control.touched(message);
        shown.clear();
        for index in 0..control.sources().len() {
            let Some(watch) = self.feedback.watches.get_mut(&(peer, key, index)) else {
                continue;
            };
            let Source::Plain { value_at, own, .. } = &mut watch.source else {
                continue;
            };
            let Ok(watched) = Message::parse(&watch.message) else {
                continue;
            };
            let is_same = |made: &Message| {
                made.address == watched.address
                    && made
                        .args()
                        .take(*value_at)
                        .eq(watched.args().take(*value_at))
            };
            let made = sent
                .iter()
                .filter_map(|(_, bytes)| Message::parse(bytes).ok())
                .find(is_same);
            *own = made
                .and_then(|made| made.arg(*value_at))
                .and_then(Arg::number);
            (watch.quiet_until, watch.last_told) = (Some(self.link.now + OWN_MOVE), None);
        }
    }

    fn watch_example(&mut self, peer: Peer, example: &[u8]) {
        if let Ok(message) = Message::parse(example)
            && let Outcome::Matched {
                control: Some(key), ..
            } = self.rules.apply(&message, &mut self.rewrite)
        {
            self.watch_rule_control(peer, key, &message);
        }
    }

    /// After a reload, each control goes by the rule that matches it now.
    pub(in crate::engine) fn rebind_rule_controls(&mut self) {
        if self.feedback.controls.is_empty() {
            return;
        }
        let mut before = std::mem::take(&mut self.feedback.watches);
        for (key, old) in std::mem::take(&mut self.feedback.controls) {
            self.watch_example(key.0, &old.example);
            // A fader is only sent its value again if the new rule puts it elsewhere.
            self.feedback
                .controls
                .entry(key)
                .and_modify(|new| new.shown = old.shown);
        }
        before.retain(|key, old| {
            let new = self.feedback.watches.get(key);
            (old.has_news, old.last_told) = match new {
                Some(_) => (true, None),
                None => (old.has_news, old.last_told),
            };
            old.sink != Sink::Rule || new.is_some_and(|new| new.message == old.message)
        });
        self.feedback.watches.extend(before);
        self.feedback.is_waiting = true;
        self.release_listeners();
    }

    /// `/unit/refresh`: subscribes the client to every feedback rule, and sends all it watches.
    pub(in crate::engine) fn refresh_controls(&mut self, request: &Request) -> Result<(), Stall> {
        const MOST_TRACKS: i32 = 1024;
        let known = self.link.need(Question::TrackCount, request.since);
        let tracks = self
            .link
            .facts
            .number(Question::TrackCount)
            .filter(|_| known)
            .ok_or(Stall::Live)?;
        let lists: Vec<_> = (0..MOST_TRACKS.min(tracks as i32))
            .map(Question::DeviceNames)
            .collect();
        if !self.link.need_all(&lists, request.since) {
            return Err(Stall::Live);
        }
        let count = |list| {
            self.link
                .facts
                .last(list)
                .map_or(0, |fact| fact.names.all().len())
        };
        let shape = SetShape {
            devices_per_track: lists.into_iter().map(count).collect(),
            sends: SENDS,
        };
        let peer = request.origin.peer;
        for example in self.rules.clone().every_control(&shape) {
            self.watch_example(peer, &example);
        }
        for watch in self
            .feedback
            .watches
            .values_mut()
            .filter(|watch| watch.peer == peer)
        {
            (watch.footing, watch.last_told, watch.is_unsure) = (None, None, true);
        }
        self.feedback.is_waiting = true;
        Ok(())
    }
}
