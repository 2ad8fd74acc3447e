//! What an AbletonOSC message is about, so that a reply can be matched to its question.

use std::hash::{BuildHasher, Hash, Hasher};

use arrayvec::ArrayVec;
use foldhash::fast::FixedState;

use crate::osc::{Arg, Message};

/// An index that is missing or `*`.
pub const ANY: i32 = i32::MIN;

/// A property of one object. Its getter, setter, listener and replies share a topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Topic {
    name: u64,
    pub ids: [i32; 3],
}

impl Topic {
    fn new(kind: &str, property: &str, ids: [i32; 3]) -> Self {
        Self {
            name: FixedState::default().hash_one((kind, property)),
            ids,
        }
    }

    pub fn mute(track: i32) -> Self {
        Self::new("track", "mute", [track, ANY, ANY])
    }

    pub fn covers_ids(&self, reply: &Self) -> bool {
        self.ids
            .iter()
            .zip(reply.ids)
            .all(|(&own, other)| own == other || own == ANY)
    }

    pub fn covers(&self, reply: &Self) -> bool {
        self.name == reply.name && self.covers_ids(reply)
    }
}

/// A value in Live that the proxy can set in units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Spot {
    /// Track, device and parameter.
    Parameter(i32, i32, i32),
    Volume(i32),
    Pan(i32),
    Send(i32, i32),
}

/// One word instead of four, as every set looks its spot up several times.
impl Hash for Spot {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let [a, b, c] = self.id_list().map(|id| u64::from(id as u32));
        hasher.write_u64(a << 40 ^ b << 20 ^ c ^ u64::from(matches!(self, Self::Pan(_))));
    }
}

impl Spot {
    pub fn track(self) -> i32 {
        self.id_list()[0]
    }

    pub fn device(self) -> Option<(i32, i32)> {
        match self {
            Self::Parameter(track, device, _) => Some((track, device)),
            _ => None,
        }
    }

    /// The parameter's index in its device.
    pub fn index(self) -> usize {
        self.id_list()[2].max(0) as usize
    }

    fn id_list(self) -> [i32; 3] {
        match self {
            Self::Parameter(track, device, parameter) => [track, device, parameter],
            Self::Volume(track) | Self::Pan(track) => [track, ANY, ANY],
            Self::Send(track, send) => [track, send, ANY],
        }
    }

    pub fn ids(self) -> ArrayVec<Arg<'static>, 4> {
        self.id_list()
            .into_iter()
            .filter(|&id| id != ANY)
            .map(Arg::Int)
            .collect()
    }

    /// The arguments of its setter.
    pub fn with_value(self, raw: f32) -> ArrayVec<Arg<'static>, 4> {
        let mut args = self.ids();
        args.push(Arg::Float(raw));
        args
    }

    pub fn getter(self) -> &'static str {
        match self {
            Self::Parameter(..) => "/live/device/get/parameter/value",
            Self::Volume(_) => "/live/track/get/volume",
            Self::Pan(_) => "/live/track/get/panning",
            Self::Send(..) => "/live/track/get/send",
        }
    }

    pub fn setter(self) -> &'static str {
        match self {
            Self::Parameter(..) => "/live/device/set/parameter/value",
            Self::Volume(_) => "/live/track/set/volume",
            Self::Pan(_) => "/live/track/set/panning",
            Self::Send(..) => "/live/track/set/send",
        }
    }

    pub fn topic(self) -> Topic {
        let (kind, property) = match self {
            Self::Parameter(..) => ("device", "parameter/value"),
            Self::Volume(_) => ("track", "volume"),
            Self::Pan(_) => ("track", "panning"),
            Self::Send(..) => ("track", "send"),
        };
        Topic::new(kind, property, self.id_list())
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

/// `/live/KIND/VERB/PROPERTY INDEX...`
#[derive(Clone, Copy, Debug)]
pub struct Route<'a> {
    pub kind: &'a str,
    pub verb: Verb,
    pub property: &'a str,
    pub topic: Topic,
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

impl<'a> Route<'a> {
    pub fn of(message: &Message<'a>) -> Self {
        let (kind, verb, property) = split(message.address);
        let count = match kind {
            "device" if property.starts_with("parameter/") => 3,
            "track" if property == "send" => 2,
            "device" | "clip" | "clip_slot" => 2,
            "track" | "scene" | "return_track" => 1,
            _ => 0,
        };
        let mut ids = [ANY; 3];
        for (id, arg) in ids.iter_mut().zip(message.args()).take(count) {
            *id = index(arg);
        }
        Self {
            kind,
            verb,
            property,
            topic: Topic::new(kind, property, ids),
        }
    }

    /// Like `of`, for a question. A range of track names is known by its length, as its reply
    /// repeats no index.
    pub fn of_question(message: &Message<'a>) -> Self {
        let mut route = Self::of(message);
        if route.property == "track_names"
            && let Some((first, end)) = message.arg(0).map(index).zip(message.arg(1).map(index))
            && (0..=end).contains(&first)
        {
            route.topic.ids[0] = end - first;
        }
        route
    }

    pub fn of_reply(message: &Message<'a>) -> Self {
        let mut route = Self::of(message);
        if route.property == "track_names" {
            route.topic.ids[0] = message.arg_count() as i32;
        }
        route
    }

    /// Whether it is about a parameter's text rather than its value.
    pub fn is_text(&self) -> bool {
        self.property == "parameter/value_string"
    }

    /// The topic of the listener that pushes this: one listener sends both value and text.
    pub fn listener_topic(&self) -> Topic {
        if self.is_text() {
            Topic::new(self.kind, "parameter/value", self.topic.ids)
        } else {
            self.topic
        }
    }

    pub fn text_topic(&self) -> Option<Topic> {
        let is_value = self.property == "parameter/value";
        is_value.then(|| Topic::new(self.kind, "parameter/value_string", self.topic.ids))
    }

    pub fn spot(&self) -> Option<Spot> {
        let [a, b, c] = self.topic.ids;
        match (self.kind, self.property) {
            _ if a < 0 => None,
            ("device", "parameter/value" | "parameter/value_string") if b >= 0 && c >= 0 => {
                Some(Spot::Parameter(a, b, c))
            }
            ("track", "volume") => Some(Spot::Volume(a)),
            ("track", "panning") => Some(Spot::Pan(a)),
            ("track", "send") if b >= 0 => Some(Spot::Send(a, b)),
            _ => None,
        }
    }

    pub fn is_mute_of(&self, track: i32) -> bool {
        self.kind == "track" && self.property == "mute" && [track, ANY].contains(&self.topic.ids[0])
    }
}

/// AbletonOSC's wildcard: `*` is one or more letters of a segment, and the pattern need only
/// match the start of the address.
pub fn wildcard_matches(pattern: &str, address: &str) -> bool {
    let mut segments = address.split('/');
    let mut parts = pattern.split('/').peekable();
    while let Some(part) = parts.next() {
        let is_last = parts.peek().is_none();
        if !segments
            .next()
            .is_some_and(|segment| segment_matches(part, segment, is_last))
        {
            return false;
        }
    }
    true
}

fn segment_matches(part: &str, segment: &str, open_end: bool) -> bool {
    let mut pieces = part.split('*').peekable();
    let Some(mut rest) = pieces.next().and_then(|head| segment.strip_prefix(head)) else {
        return false;
    };
    while let Some(piece) = pieces.next() {
        let mut letters = rest.chars();
        if letters.next().is_none() {
            return false;
        }
        if pieces.peek().is_none() && !open_end {
            return letters.as_str().ends_with(piece);
        }
        let Some((_, after)) = letters.as_str().split_once(piece) else {
            return false;
        };
        rest = after;
    }
    open_end || rest.is_empty()
}

#[cfg(test)]
mod tests {
    use super::wildcard_matches;

    #[test]
    fn wildcards_match_as_in_abletonosc() {
        assert!(wildcard_matches(
            "/live/device/get/*",
            "/live/device/get/parameters/name"
        ));
        assert!(wildcard_matches("/live/*/get/name", "/live/track/get/name"));
        assert!(wildcard_matches("/live/t*k/get/n", "/live/track/get/name"));
        assert!(!wildcard_matches(
            "/live/t*c/get/name",
            "/live/track/get/name"
        ));
        assert!(!wildcard_matches(
            "/live/clip/get/*",
            "/live/track/get/name"
        ));
    }
}
