//! What an AbletonOSC message is about, so that a reply can be matched to its question.

use super::location::{ANY, Location};
use crate::context::{PropertyId, hash};
use crate::live::State;
use crate::osc::{Arg, Message};
use crate::protocol::Change;

/// The further argument by which the proxy's own markers and listeners are known. A number
/// follows it.
pub const TAG: Arg = Arg::Str("unitosc");

/// In place of the send, which replies did not name before January 2024.
const UNNAMED: i32 = ANY + 1;

/// A property of one object. Its getter, setter, listener and replies share a topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Topic {
    name: u64,
    pub ids: [i32; 3],
}

impl Topic {
    fn new(kind: &str, property: &str, ids: [i32; 3]) -> Self {
        Self {
            name: hash((kind, property)),
            ids,
        }
    }

    pub fn of(location: Location) -> Self {
        let (kind, _, property) = split(location.getter());
        Self::new(kind, property, location.ids())
    }

    pub fn mute(track: i32) -> Self {
        Self::new("track", "mute", [track, ANY, ANY])
    }

    pub fn property(self) -> PropertyId {
        PropertyId(hash(self))
    }

    /// The listener whose pushes look like answers.
    pub fn listener(self) -> ListenerKey {
        ListenerKey {
            topic: self,
            further: NO_FURTHER,
        }
    }

    pub fn without_ids(self) -> Self {
        Self {
            ids: [ANY; 3],
            ..self
        }
    }

    pub fn covers_ids(&self, reply: &Self) -> bool {
        self.ids
            .iter()
            .zip(reply.ids)
            .all(|(&own, other)| own == other || own == ANY || other == UNNAMED)
    }

    pub fn covers(&self, reply: &Self) -> bool {
        self.name == reply.name && self.covers_ids(reply)
    }
}

/// What AbletonOSC knows a listener by: its topic, and a hash of any further arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ListenerKey {
    pub topic: Topic,
    pub further: u64,
}

pub const NO_FURTHER: u64 = 0;

/// As in Python, 1 and 1.0 are the same.
fn hash_onto(before: u64, arg: Arg) -> u64 {
    let number = arg.number().map(f64::to_bits);
    hash((before, number, arg.text(), matches!(arg, Arg::Bool(_))))
}

fn hash_further<'a>(args: impl Iterator<Item = Arg<'a>>) -> u64 {
    args.fold(NO_FURTHER, hash_onto)
}

impl ListenerKey {
    /// The key with more further arguments at its end.
    pub fn followed_by<'a>(self, args: impl IntoIterator<Item = Arg<'a>>) -> Self {
        let further = args.into_iter().fold(self.further, hash_onto);
        Self { further, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Get,
    Set,
    StartListen,
    StopListen,
    /// A method, or an address that is not AbletonOSC's.
    Other,
}

fn split(address: &str) -> (&str, Verb, &str) {
    let Some(rest) = address.strip_prefix("/live/") else {
        return ("", Verb::Other, address);
    };
    let (kind, rest) = rest.split_once('/').unwrap_or((rest, ""));
    match rest.split_once('/') {
        Some(("set", property)) => (kind, Verb::Set, property),
        Some(("get", property)) => (kind, Verb::Get, property),
        Some(("start_listen", property)) => (kind, Verb::StartListen, property),
        Some(("stop_listen", property)) => (kind, Verb::StopListen, property),
        _ if kind == "test" => (kind, Verb::Get, rest),
        _ => (kind, Verb::Other, rest),
    }
}

/// AbletonOSC passes an index through Python's `int`.
fn index(arg: Arg) -> i32 {
    let number = arg.number().map(|number| number as i32);
    number
        .or_else(|| arg.text()?.trim().parse().ok())
        .unwrap_or(ANY)
}

/// How many values the reply has for each track of a range, if the question alone tells that.
fn values_per_track(property: &str, question: &Message) -> Option<i32> {
    let is_of_track = |arg: Arg| arg.text().is_some_and(|name| name.starts_with("track."));
    match property {
        "track_names" => Some(1),
        "track_data" if question.args().skip(2).all(is_of_track) => {
            Some(question.arg_count().saturating_sub(2) as i32)
        }
        _ => None,
    }
}

/// `/live/KIND/VERB/PROPERTY INDEX...`
#[derive(Clone, Copy, Debug)]
pub struct Route<'a> {
    pub message: Message<'a>,
    pub kind: &'a str,
    pub verb: Verb,
    pub property: &'a str,
    pub topic: Topic,
    /// How many of the arguments are indices.
    depth: usize,
}

impl<'a> Route<'a> {
    /// A question about a range of tracks is known by the length of its reply, which repeats no index.
    pub fn of(message: &Message<'a>) -> Self {
        let (kind, verb, property) = split(message.address);
        let depth = match kind {
            "device" if property.starts_with("parameter/") => 3,
            "track" if property == "send" => 2,
            "device" | "clip" | "clip_slot" => 2,
            "track" | "scene" | "return_track" => 1,
            _ => 0,
        };
        let mut ids = [ANY; 3];
        for (id, arg) in ids.iter_mut().zip(message.args()).take(depth) {
            *id = index(arg);
        }
        if let Some(values) = values_per_track(property, message)
            && let Some((first, end)) = message.arg(0).map(index).zip(message.arg(1).map(index))
            && (0..=end).contains(&first)
        {
            ids[0] = (end - first).saturating_mul(values);
        }
        let topic = Topic::new(kind, property, ids);
        Self {
            message: *message,
            kind,
            verb,
            property,
            topic,
            depth,
        }
    }

    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        Some(Self::of(&Message::parse(bytes).ok()?))
    }

    pub fn of_reply(message: &Message<'a>) -> Self {
        let mut route = Self::of(message);
        if matches!(route.property, "track_names" | "track_data") {
            route.topic.ids[0] = message.arg_count() as i32;
        } else if route.property == "send" && message.arg_count() == 2 {
            route.topic.ids[1] = UNNAMED;
        }
        route
    }

    pub fn address_with(&self, verb: &str) -> String {
        format!("/live/{}/{verb}/{}", self.kind, self.property)
    }

    pub fn indices<'b>(&self) -> impl Iterator<Item = Arg<'b>> + use<'b> {
        self.topic.ids.into_iter().take(self.depth).map(Arg::Int)
    }

    /// The arguments after the indices.
    pub fn further(&self) -> impl Iterator<Item = Arg<'a>> + use<'a> {
        self.message.args().skip(self.depth)
    }

    /// The last argument, which in a setter or a push is the value.
    pub fn value(&self) -> Option<Arg<'a>> {
        self.message.args().last()
    }

    /// Whether it names its object by indices, which mean another once things have moved.
    pub fn goes_by_index(&self) -> bool {
        self.depth > 0
    }

    /// Whether it stands for many messages, by `*` in the address or for the track.
    pub fn is_wide(&self) -> bool {
        self.message.address.contains('*')
            || self.kind == "track" && self.message.arg(0) == Some(Arg::Str("*"))
    }

    /// Whether it is about a parameter's text rather than its value.
    pub fn is_text(&self) -> bool {
        self.property == "parameter/value_string"
    }

    /// A parameter's listener pushes its text after each value.
    pub fn text_topic(&self) -> Option<Topic> {
        let is_value = self.property == "parameter/value";
        is_value.then(|| Topic::new(self.kind, "parameter/value_string", self.topic.ids))
    }

    /// The listener that this starts or stops, or whose pushes look like this getter's answer.
    pub fn listener(&self) -> ListenerKey {
        let has_further = self.verb != Verb::Get && self.property != "beat";
        let further = self.further().filter(|_| has_further);
        self.listener_with(hash_further(further))
    }

    /// The listener that would have pushed this reply.
    pub fn pusher(&self) -> ListenerKey {
        let before_value = self
            .message
            .args()
            .take(self.message.arg_count().saturating_sub(1));
        let indices = if self.pushes_no_indices() {
            0
        } else {
            self.depth
        };
        self.listener_with(hash_further(before_value.skip(indices)))
    }

    fn listener_with(&self, further: u64) -> ListenerKey {
        let topic = match self.is_text() {
            true => Topic::new(self.kind, "parameter/value", self.topic.ids),
            false if self.pushes_no_indices() => self.topic.without_ids(),
            false => self.topic,
        };
        ListenerKey { topic, further }
    }

    fn pushes_no_indices(&self) -> bool {
        self.kind == "device" && self.depth == 2
    }

    /// The number after the proxy's tag, if this reply carries one.
    pub fn tag(&self) -> Option<i32> {
        let mut after_tag = self.message.args().take(6).skip_while(|&arg| arg != TAG);
        match after_tag.nth(1)? {
            Arg::Int(number) => Some(number),
            _ => None,
        }
    }

    pub fn location(&self) -> Option<Location> {
        let [a, b, c] = self.topic.ids;
        match (self.kind, self.property) {
            _ if a < 0 => None,
            ("device", "parameter/value" | "parameter/value_string") if b >= 0 && c >= 0 => {
                Some(Location::Parameter(a, b, c))
            }
            ("track", "volume") => Some(Location::Volume(a)),
            ("track", "panning") => Some(Location::Pan(a)),
            ("track", "send") if b >= 0 => Some(Location::Send(a, b)),
            _ => None,
        }
    }

    /// Like `location`, and also a track's switches, whose listeners never raise.
    pub fn location_or_switch(&self) -> Option<Location> {
        let state = match (self.kind, self.property) {
            ("track", "mute") => State::Mute,
            ("track", "solo") => State::Solo,
            ("track", "arm") => State::Arm,
            _ => return self.location(),
        };
        Some(Location::State(self.track()?, state))
    }

    pub fn is_reload(&self) -> bool {
        self.message.address == "/live/api/reload"
    }

    pub fn selects(&self) -> bool {
        self.kind == "view" && self.verb == Verb::Set
    }

    /// What it sets and to what, if it is a fader's well-formed move.
    pub fn fader(&self) -> Option<(Location, f32)> {
        let location = self.location().filter(|_| self.verb == Verb::Set)?;
        let raw = self.message.arg(self.depth)?.number()? as f32;
        let is_possible = match location {
            Location::Parameter(..) => raw.is_finite(),
            Location::Pan(_) => (-1.0..=1.0).contains(&raw),
            _ => (0.0..=1.0).contains(&raw),
        };
        is_possible.then_some((location, raw))
    }

    /// The track that it is about, if it is about one.
    pub fn track(&self) -> Option<i32> {
        let is_on_track = matches!(self.kind, "track" | "device" | "clip" | "clip_slot");
        Some(self.topic.ids[0]).filter(|&track| is_on_track && track >= 0)
    }

    pub fn is_mute_of(&self, track: i32) -> bool {
        self.kind == "track" && self.property == "mute" && [track, ANY].contains(&self.topic.ids[0])
    }

    /// The track and device that it is about, as far as it is about any.
    pub fn indices_in_song(&self) -> (Option<usize>, Option<usize>) {
        let device = usize::try_from(self.topic.ids[1])
            .ok()
            .filter(|_| self.kind == "device");
        (self.track().map(|track| track as usize), device)
    }

    /// What a client's message does to the indices in the song.
    pub fn change(&self) -> Option<Change> {
        let index = |at| usize::try_from(index(self.message.arg(at)?)).ok();
        let is_about = |word| self.property.contains(word);
        Some(match (self.verb, self.kind, self.property) {
            (Verb::Set, "track" | "device", "name") => Change::Unknown,
            (Verb::Set | Verb::Get | Verb::StartListen | Verb::StopListen, ..) | (_, "", _) => {
                return None;
            }
            // With no index, the new track goes at the end.
            (_, "song", "create_audio_track" | "create_midi_track") => Change::Tracks {
                from: index(0).unwrap_or(usize::MAX),
            },
            (_, "song", "delete_track") => Change::Tracks {
                from: index(0).unwrap_or(0),
            },
            (_, "song", "duplicate_track") => {
                index(0).map_or(Change::Unknown, |track| Change::Tracks { from: track + 1 })
            }
            (_, "track", "delete_device") => Change::Devices {
                track: index(0),
                from: index(1).unwrap_or(0),
            },
            (_, "song", "undo" | "redo") => Change::Unknown,
            _ if ["_track", "_device", "load", "*"].into_iter().any(is_about) => Change::Unknown,
            _ => return None,
        })
    }
}
