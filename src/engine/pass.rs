//! Messages that go to Live untouched. The proxy only notes who sent them and what they change.

use super::live::{Owner, Question, Route, Spot, Verb};
use super::monitor::Outcome;
use super::outbox::Destination;
use super::shift::Shift;
use super::{Engine, Peer};
use crate::osc::{self, Arg, Message};

/// Whether a message could see, or be undone by, a value that is held for `spot`.
fn observes(route: &Route, spot: Spot) -> bool {
    let [track, device, _] = route.topic.ids;
    let on_track = track < 0 || track == spot.track();
    match (route.spot(), route.verb, route.kind) {
        (Some(other), ..) => other == spot,
        (_, Verb::StopListen, _) | (.., "") => false,
        (_, Verb::Set | Verb::Other, _) => true,
        (.., "device") => {
            on_track
                && spot
                    .device()
                    .is_some_and(|(_, own)| device < 0 || device == own)
        }
        (.., "track") => on_track && (track < 0 || route.property.contains('*')),
        _ => {
            route.property == "track_data"
                || route.property.contains('*')
                || route.kind.contains('*')
        }
    }
}

impl Engine {
    pub(super) fn pass_message(&mut self, peer: Peer, message: &Message) {
        let may_wait = self.controls.may_hold
            || self.settings.tick.coalesce_raw
            || self.raw_faders.is_holding()
            || !self.sweeps.is_idle()
            || message
                .address
                .as_bytes()
                .windows(6)
                .any(|word| word == b"/stop_");
        if may_wait {
            let route = Route::of(message);
            if self.hold_raw(peer, &route, message) || !self.before_passing(peer, &route, message) {
                return;
            }
        }
        self.link.out.push(Destination::Live, message.bytes);
        let route = Route::of_question(message);
        self.link.ledger.start_datagram();
        self.note_passed(peer, &route, message);
        self.after_passing(&route, message);
    }

    /// The bundle has passed `walk`.
    pub(super) fn pass_bundle(&mut self, peer: Peer, packet: &[u8]) {
        let mut withheld = Vec::new();
        let _ = osc::walk(packet, |message| {
            if !self.before_passing(peer, &Route::of(&message), &message) {
                withheld.push(message.bytes.as_ptr());
            }
        });
        let passes = |message: &Message| !withheld.contains(&message.bytes.as_ptr());
        if withheld.is_empty() {
            self.link.out.push(Destination::Live, packet);
        } else {
            let mut rest = packet[..osc::BUNDLE_HEADER.len()].to_vec();
            let _ = osc::walk(packet, |message| {
                if passes(&message) {
                    osc::append_to_bundle(&mut rest, message.bytes);
                }
            });
            if rest.len() > osc::BUNDLE_HEADER.len() {
                self.link.out.push(Destination::Live, &rest);
            }
        }
        self.link.ledger.start_datagram();
        let _ = osc::walk(packet, |message| {
            if passes(&message) {
                self.note_passed(peer, &Route::of_question(&message), &message);
                self.monitor
                    .record(self.link.now, peer, message.bytes, &[], Outcome::Passed);
            }
        });
        let _ = osc::walk(packet, |message| {
            self.after_passing(&Route::of(&message), &message)
        });
    }

    /// Sends what must reach Live first, and says whether the message may follow.
    fn before_passing(&mut self, peer: Peer, route: &Route, message: &Message) -> bool {
        if route.verb == Verb::StopListen {
            self.wake_soon();
            return self
                .listeners
                .client_stops(self.link.now, peer, route, message);
        }
        self.flush_held(|spot| observes(route, spot));
        self.flush_raw_faders(|spot| observes(route, spot));
        if !self.sweeps.is_idle() {
            let records =
                route.property.contains("record") && matches!(route.verb, Verb::Set | Verb::Other);
            let stops =
                route.verb == Verb::Set && message.arg(0).and_then(Arg::number) == Some(0.0);
            if records && !stops || Shift::of(route, message).is_some() {
                self.abandon_sweep();
            }
        }
        true
    }

    pub(super) fn note_passed(&mut self, peer: Peer, route: &Route, message: &Message) {
        let (now, owner, address) = (self.link.now, Owner::Client(peer), message.address);
        let ledger = &mut self.link.ledger;
        self.link.stats.sent_to_live(now, 1);
        let for_all_tracks = route.kind == "track" && message.arg(0) == Some(Arg::Str("*"));
        let is_single_start =
            route.verb == Verb::StartListen && self.listeners.client_starts(peer, route, message);
        if is_single_start || route.verb == Verb::Get && !for_all_tracks && !address.contains('*') {
            ledger.ask(now, owner, route.topic, address);
            if let Some(text) = route.text_topic().filter(|_| is_single_start) {
                ledger.ask(now, owner, text, address);
            }
            return;
        }
        if route.verb == Verb::Get || route.verb == Verb::Other && address.contains('*') {
            ledger.wildcard(now, owner, route.topic, address);
        } else {
            let writes =
                route.verb == Verb::Set && (route.kind == "device" || route.spot().is_some());
            ledger.tell(now, owner, route.topic, address, writes);
        }
        if matches!(route.verb, Verb::Set | Verb::Other) {
            self.requests.last_change = ledger.next_seq();
            self.note_change(route, message);
        }
    }

    fn after_passing(&mut self, route: &Route, message: &Message) {
        if route.verb == Verb::StopListen {
            self.listeners
                .restart_after_wide_stop(&mut self.link, route, message);
        }
    }

    /// Brings what the proxy knows in line with a client's own write.
    fn note_change(&mut self, route: &Route, message: &Message) {
        let value = || message.args().last().and_then(Arg::number);
        if let Some(spot) = route.spot() {
            self.note_raw_set(spot, value());
        } else if let Some(shift) = Shift::of(route, message) {
            self.set_changed(shift);
        } else if route.is_mute_of(route.topic.ids[0]) {
            self.note_mute(route.topic.ids[0], value().is_some_and(|mute| mute != 0.0));
        } else if route.property == "parameters/value" {
            self.link.void_all();
        } else if route.property == "tempo" || route.property == "tap_tempo" {
            self.link.void(Question::Tempo);
        } else if route.property.contains("record") {
            self.link.void(Question::RecordMode);
            self.link.void(Question::SessionRecord);
        }
    }

    fn note_raw_set(&mut self, spot: Spot, raw: Option<f64>) {
        self.overtake(spot);
        if !self.sweeps.is_idle() || !self.requests.is_empty() {
            self.link.void(Question::Value(spot));
            self.link.void(Question::Text(spot));
        }
        self.sweeps.note_raw_set(spot, raw);
        self.note_switch(spot);
    }

    /// Throwing a switch may add or remove parameters.
    pub(super) fn note_switch(&mut self, spot: Spot) {
        let Some(place) = spot.device() else { return };
        let range = self
            .set
            .last_device(place)
            .and_then(|device| device.ranges.get(spot.index()));
        if range.is_some_and(|range| range.quantized) {
            self.link.void(Question::ParameterNames(place.0, place.1));
        }
    }

    pub(super) fn note_mute(&mut self, track: i32, mute: bool) {
        self.link.void(Question::Mute(track));
        self.sweeps.note_mute(track, mute);
    }
}
