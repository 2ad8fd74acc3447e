//! Takes an AbletonOSC message apart to see what it is about, so that a reply can be matched to its
//! question and a push to its listener.
//!
//! In `/live/track/start_listen/volume 1 "a"`, the *kind* is `track`, the *verb* is `start_listen`,
//! the *property* is `volume`, 1 is an index, and `"a"` is a *further* argument. AbletonOSC makes
//! further arguments part of a listener's key, and repeats them in each push before the value.

use super::location::{ANY, Location};
use crate::context::{PropertyId, hash};
use crate::live::{SongControl, State};
use crate::osc::{Arg, Message};
use crate::protocol::Change;

/// The further argument by which the proxy's own markers and listeners are known. A number
/// follows it.
pub const TAG: Arg = Arg::Str("unitosc");

/// Stands for the index of the send in a reply that lacks it, as all did before January 2024.
const UNNAMED: i32 = ANY + 1;

/// A property of one object. Its getter, setter, listener and replies share a topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Topic {
    /// A hash of the kind and the property.
    name: u64,
    /// The indices, filled up to three with `ANY`. A question about a range of tracks has here the
    /// number of values that its reply will hold, because that reply repeats no index.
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

    /// The key of this topic's listener with no further arguments, whose pushes look like answers.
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

    /// Whether a reply's indices fit these, where `ANY` fits every index.
    pub fn covers_ids(&self, reply: &Self) -> bool {
        self.ids
            .iter()
            .zip(reply.ids)
            .all(|(&own, other)| own == other || own == ANY || other == UNNAMED)
    }

    /// Whether a reply with that topic can answer a question with this one.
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

/// Adds one argument to a hash. The numbers 1 and 1.0 hash alike, since they are the same key in
/// AbletonOSC's Python.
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

/// The kind, the verb and the property of an address.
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

/// Reads an index as AbletonOSC does with Python's `int`, so that 1, 1.7 and "1" are all 1.
/// Anything else gives `ANY`.
fn index(arg: Arg) -> i32 {
    let number = arg.number().map(|number| number as i32);
    number
        .or_else(|| arg.text()?.trim().parse().ok())
        .unwrap_or(ANY)
}

/// How many values the reply has for each track or scene of a range, if the question alone tells that.
fn values_per_member(property: &str, question: &Message) -> Option<i32> {
    let is_of_track = |arg: Arg| arg.text().is_some_and(|name| name.starts_with("track."));
    match property {
        "track_names" | "scenes/name" => Some(1),
        "track_data" if question.args().skip(2).all(is_of_track) => {
            Some(question.arg_count().saturating_sub(2) as i32)
        }
        _ => None,
    }
}

/// A message of the form `/live/KIND/VERB/PROPERTY INDEX...`, taken apart.
#[derive(Clone, Copy, Debug)]
pub struct Route<'a> {
    pub message: Message<'a>,
    pub kind: &'a str,
    pub verb: Verb,
    pub property: &'a str,
    pub topic: Topic,
    /// How many of the arguments are indices.
    index_count: usize,
}

impl<'a> Route<'a> {
    /// Takes apart a message for AbletonOSC. For a message from it, use `of_reply`.
    pub fn of(message: &Message<'a>) -> Self {
        let (kind, verb, property) = split(message.address);
        let index_count = match kind {
            "device" if property.starts_with("parameter/") => 3,
            "track" if property == "send" => 2,
            "device" | "clip" | "clip_slot" => 2,
            "track" | "scene" | "return_track" => 1,
            _ => 0,
        };
        let mut ids = [ANY; 3];
        for (id, arg) in ids.iter_mut().zip(message.args()).take(index_count) {
            *id = index(arg);
        }
        if let Some(values) = values_per_member(property, message)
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
            index_count,
        }
    }

    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        Some(Self::of(&Message::parse(bytes).ok()?))
    }

    /// Takes apart a message from AbletonOSC, so that its topic fits that of its question.
    pub fn of_reply(message: &Message<'a>) -> Self {
        let mut route = Self::of(message);
        if matches!(route.property, "track_names" | "track_data" | "scenes/name") {
            route.topic.ids[0] = message.arg_count() as i32;
        } else if route.property == "send" && message.arg_count() == 2 {
            route.topic.ids[1] = UNNAMED;
        }
        route
    }

    /// The address with another verb, such as the `stop_listen` for a `start_listen`.
    pub fn address_with(&self, verb: &str) -> String {
        format!("/live/{}/{verb}/{}", self.kind, self.property)
    }

    pub fn indices<'b>(&self) -> impl Iterator<Item = Arg<'b>> + use<'b> {
        self.topic
            .ids
            .into_iter()
            .take(self.index_count)
            .map(Arg::Int)
    }

    /// The arguments after the indices.
    pub fn further(&self) -> impl Iterator<Item = Arg<'a>> + use<'a> {
        self.message.args().skip(self.index_count)
    }

    /// The last argument, which in a setter or a push is the value.
    pub fn value(&self) -> Option<Arg<'a>> {
        self.message.args().last()
    }

    /// Whether it names its object by indices, which mean another object once things have moved.
    pub fn goes_by_index(&self) -> bool {
        self.index_count > 0
    }

    /// Whether it is *wide*: it stands for many messages, by a `*` in the address or in place of
    /// the track.
    pub fn is_wide(&self) -> bool {
        self.message.address.contains('*')
            || self.kind == "track" && self.message.arg(0) == Some(Arg::Str("*"))
    }

    /// Whether it is about a parameter's text rather than its value.
    pub fn is_text(&self) -> bool {
        self.property == "parameter/value_string"
    }

    /// If this is about a parameter's value, the topic of that parameter's text. Its listener
    /// pushes the text after each value.
    pub fn text_topic(&self) -> Option<Topic> {
        let is_value = self.property == "parameter/value";
        is_value.then(|| Topic::new(self.kind, "parameter/value_string", self.topic.ids))
    }

    /// The key of the listener that this message starts or stops. For a getter, it is the key of
    /// the listener whose pushes look like its answer.
    pub fn listener(&self) -> ListenerKey {
        let has_further = self.verb != Verb::Get && self.property != "beat";
        let further = self.further().filter(|_| has_further);
        self.listener_with(hash_further(further))
    }

    /// The key of the listener that has pushed this reply, if it is a push.
    pub fn pusher(&self) -> ListenerKey {
        let before_value = self
            .message
            .args()
            .take(self.message.arg_count().saturating_sub(1));
        let indices = if self.pushes_no_indices() {
            0
        } else {
            self.index_count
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

    /// The listener of a device's own property, such as its name, does not say which device it is
    /// on.
    fn pushes_no_indices(&self) -> bool {
        self.kind == "device" && self.index_count == 2
    }

    /// The number after the proxy's tag, if this reply carries one.
    pub fn tag(&self) -> Option<i32> {
        let mut after_tag = self.message.args().take(6).skip_while(|&arg| arg != TAG);
        match after_tag.nth(1)? {
            Arg::Int(number) => Some(number),
            _ => None,
        }
    }

    /// The parameter, volume, pan or send that it is about. `None` also if an index is `*` or
    /// negative, since the object is then not known.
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

    /// Like `location`, but also for a track's mute, solo and arm, and for the song's own controls.
    pub fn any_location(&self) -> Option<Location> {
        let state = match (self.kind, self.property) {
            ("song", "tempo") => return Some(Location::Song(SongControl::Tempo)),
            ("song", "is_playing" | "start_playing" | "continue_playing" | "stop_playing") => {
                return Some(Location::Song(SongControl::Playing));
            }
            ("track", "mute") => State::Mute,
            ("track", "solo") => State::Solo,
            ("track", "arm") => State::Arm,
            _ => return self.location(),
        };
        Some(Location::State(self.track()?, state))
    }

    /// Whether it is about a parameter's value, a volume or a pan, whose listeners break a reload.
    /// Unlike `location`, this holds for an index of -1 too, which means the last track or device.
    pub fn has_listener_that_breaks_reload(&self) -> bool {
        matches!(
            (self.kind, self.property),
            ("device", "parameter/value") | ("track", "volume" | "panning")
        )
    }

    pub fn is_reload(&self) -> bool {
        self.message.address == "/live/api/reload"
    }

    /// Whether it selects something in Live.
    pub fn selects(&self) -> bool {
        self.kind == "view" && self.verb == Verb::Set
    }

    /// The location and the raw value, if it is the *move of a fader*: it sets one parameter,
    /// volume, pan or send to a number that is not plainly out of range. Such a message seldom
    /// raises.
    pub fn fader(&self) -> Option<(Location, f32)> {
        let location = self.location().filter(|_| self.verb == Verb::Set)?;
        let raw = self.message.arg(self.index_count)?.number()? as f32;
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

    /// Whether it is about the mute of this track, or of all tracks.
    pub fn is_mute_of(&self, track: i32) -> bool {
        self.kind == "track" && self.property == "mute" && [track, ANY].contains(&self.topic.ids[0])
    }

    /// The indices of the track and of the device that it is about, each if there is one.
    pub fn indices_in_song(&self) -> (Option<usize>, Option<usize>) {
        let device = usize::try_from(self.topic.ids[1])
            .ok()
            .filter(|_| self.kind == "device");
        (self.track().map(|track| track as usize), device)
    }

    /// How a client's message may move or rename tracks and devices, if it can.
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
            // Forks of AbletonOSC add methods of their own, so any that sounds like a change is
            // taken for one.
            _ if ["_track", "_device", "load", "*"].into_iter().any(is_about) => Change::Unknown,
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::link::testing::{reply, route};

    fn answers(question: &str, answer: &str) -> bool {
        route(question).topic.covers(&reply(answer).topic)
    }

    #[test]
    fn a_reply_fits_a_question_about_the_same_property_of_the_same_object() {
        let answer = "/live/track/get/volume 1 0.5";
        assert!(answers("/live/track/get/volume 1.0", answer));
        assert!(answers("/live/track/get/volume *", answer));
        assert!(!answers("/live/track/get/volume 2", answer));
        assert!(!answers("/live/track/get/panning 1", answer));
    }

    #[test]
    fn a_reply_about_a_range_of_tracks_is_known_by_its_length() {
        let question = "/live/song/get/track_names 4 6";
        assert!(answers(question, "/live/song/get/track_names Bass Keys"));
        assert!(!answers(question, "/live/song/get/track_names Bass"));
    }

    #[test]
    fn a_value_and_its_text_are_pushed_by_the_listener_with_the_same_further_arguments() {
        let key = route("/live/device/start_listen/parameter/value 1 0 2 a").listener();
        let pusher = |rest| reply(&format!("/live/device/get/parameter/{rest}")).pusher();
        assert_eq!(pusher("value 1 0 2 a 0.5"), key);
        assert_eq!(pusher("value_string 1 0 2 a On"), key);
        assert_ne!(pusher("value 1 0 2 0.5"), key);
    }

    #[test]
    fn only_a_possible_value_for_one_control_is_the_move_of_a_fader() {
        let fader = |rest| route(&format!("/live/track/set/{rest}")).fader();
        assert_eq!(fader("panning 1 -0.5"), Some((Location::Pan(1), -0.5)));
        assert_eq!(fader("volume 1 -0.5"), None);
        assert_eq!(fader("volume * 0.5"), None);
    }

    #[test]
    fn a_duplicate_moves_the_tracks_after_its_original() {
        let change = route("/live/song/duplicate_track 2").change();
        assert!(matches!(change, Some(Change::Tracks { from: 3 })));
        assert!(route("/live/song/start_playing").change().is_none());
    }
}
