//! Messages that go to Live untouched. The proxy only notes who sent them and what they change.

use std::time::Instant;

use super::live::{ANY, Owner, Question, Route, Spot, Verb};
use super::monitor::Outcome;
use super::outbox::Destination;
use super::{Dropped, Engine, Peer, Table};
use crate::osc::{self, Arg, Message};

const MAX_RAW_FADERS: usize = 1024;

struct RawFader {
    last_set: Instant,
    message: Vec<u8>,
    held_for: Option<Peer>,
}

/// Raw sets that wait for the tick, with `coalesce_raw`.
#[derive(Default)]
pub struct RawFaders {
    faders: Table<Spot, RawFader>,
    held: Vec<Spot>,
}

impl RawFaders {
    pub fn is_holding(&self) -> bool {
        !self.held.is_empty()
    }
}

/// A change to what is where in the set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shift {
    /// Tracks from this index on may have moved.
    Tracks(i32),
    /// On that track, devices from this index on may have moved.
    Devices(i32, i32),
    /// Names may differ, or things may have moved in a way that cannot be told.
    Unknown,
}

impl Shift {
    fn of(route: &Route, message: &Message) -> Option<Self> {
        let index = |at| {
            message
                .arg(at)
                .and_then(Arg::number)
                .map(|number| number as i32)
        };
        let from = |at, offset| {
            index(at)
                .filter(|&i| i >= 0)
                .map(|i| i.saturating_add(offset))
        };
        let about = |word| route.property.contains(word);
        Some(match (route.verb, route.kind, route.property) {
            (Verb::Set, "track" | "device", "name") => Self::Unknown,
            (Verb::Set | Verb::Get | Verb::StartListen | Verb::StopListen, ..) | (_, "", _) => {
                return None;
            }
            (_, "song", "create_audio_track" | "create_midi_track") => {
                from(0, 0).map_or(Self::Unknown, Self::Tracks)
            }
            (_, "song", "delete_track") => Self::Tracks(from(0, 0).unwrap_or(0)),
            (_, "song", "duplicate_track") => from(0, 1).map_or(Self::Unknown, Self::Tracks),
            (_, "track", "delete_device") => {
                Self::Devices(from(0, 0).unwrap_or(ANY), from(1, 0).unwrap_or(0))
            }
            (_, "song", "undo" | "redo") => Self::Unknown,
            _ if about("_track") || about("_device") || about("load") || about("*") => {
                Self::Unknown
            }
            _ => return None,
        })
    }

    /// Whether these indices now mean something else. `None` stands for a name.
    pub fn displaces(self, track: Option<i32>, device: Option<i32>) -> bool {
        match self {
            Self::Tracks(first) => track.is_some_and(|track| track >= first),
            Self::Devices(on, first) => {
                track.is_none_or(|track| track == on || on == ANY)
                    && device.is_some_and(|d| d >= first)
            }
            Self::Unknown => false,
        }
    }
}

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

    fn note_passed(&mut self, peer: Peer, route: &Route, message: &Message) {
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

    /// Voids what is known of the set, and drops the work whose indices now mean something else.
    pub(super) fn set_changed(&mut self, shift: Shift) {
        self.link.void_all();
        self.set.forget_sends();
        self.refuse_displaced(shift);
        self.drop_wishes(|spot| {
            shift.displaces(Some(spot.track()), spot.device().map(|(_, device)| device))
        });
        self.feedback.renew();
        self.wake_at(self.link.now);
    }

    /// Keeps back a raw set from a moving control, and says whether it did.
    fn hold_raw(&mut self, peer: Peer, route: &Route, message: &Message) -> bool {
        let coalesces = self.settings.tick.coalesce_raw && route.verb == Verb::Set && !self.closing;
        let Some(spot) = route.spot().filter(|_| coalesces) else {
            return false;
        };
        let (now, period) = (self.link.now, self.link.clock.period());
        let faders = &mut self.raw_faders.faders;
        let Some(fader) = faders.get_mut(&spot) else {
            if faders.len() >= MAX_RAW_FADERS {
                faders.retain(|_, fader| fader.held_for.is_some());
            }
            if faders.len() < MAX_RAW_FADERS {
                faders.insert(
                    spot,
                    RawFader {
                        last_set: now,
                        message: Vec::new(),
                        held_for: None,
                    },
                );
            }
            return false;
        };
        let is_number = message
            .arg(spot.ids().len())
            .and_then(Arg::number)
            .is_some_and(f64::is_finite);
        if now - std::mem::replace(&mut fader.last_set, now) >= period
            || !is_number
            || message.bytes.len() > 256
        {
            return false;
        }
        fader.message.clear();
        fader.message.extend_from_slice(message.bytes);
        match fader.held_for.replace(peer) {
            Some(_) => self.link.stats.drop_one(Dropped::Superseded),
            None => self.raw_faders.held.push(spot),
        }
        self.flush_held(|held| held == spot);
        self.overtake(spot);
        true
    }

    pub(super) fn flush_raw_faders(&mut self, is_due: impl Fn(Spot) -> bool) {
        let mut next = 0;
        while let Some(&spot) = self.raw_faders.held.get(next) {
            if !is_due(spot) {
                next += 1;
                continue;
            }
            self.raw_faders.held.remove(next);
            let Some(fader) = self.raw_faders.faders.get_mut(&spot) else {
                continue;
            };
            let (peer, bytes) = (fader.held_for.take(), std::mem::take(&mut fader.message));
            if let (Some(peer), Ok(message)) = (peer, Message::parse(&bytes)) {
                self.link.out.push(Destination::Live, &bytes);
                self.link.ledger.start_datagram();
                self.note_passed(peer, &Route::of(&message), &message);
            }
            self.raw_faders
                .faders
                .entry(spot)
                .and_modify(|fader| fader.message = bytes);
        }
    }
}
