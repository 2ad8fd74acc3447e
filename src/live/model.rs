//! The values that cross the seam.

use std::sync::Arc;
use std::time::{Duration, Instant};

use arrayvec::ArrayString;

use super::hand::Rounding;
use crate::context::{AWAITS_ANSWER, Blocked, Mark, NodeId, ParameterId, PropertyId};
use crate::curve::{Point, RawRange};
use crate::profile::{Identity, Kind};
use crate::protocol::{Change, Subject};
use crate::units::Names;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Children {
    Tracks,
    /// The return tracks, and then the main track.
    Others,
    /// Of a track or a chain.
    Devices(NodeId),
    Chains(NodeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Selection {
    Track,
    /// On this track.
    Device(NodeId),
    Parameter,
}

#[derive(Debug)]
pub struct Device {
    pub id: NodeId,
    pub identity: Identity,
    /// The identity's key, by which profiles are found.
    pub key: u64,
    pub kind: Kind,
    pub names: Arc<Names>,
    pub ranges: Vec<RawRange>,
    /// One bit for each parameter that is a mapped macro. Only the companion can tell.
    pub mapped_macros: u32,
}

impl Device {
    /// `place` says where in the song it is. Only a rack's profile goes by that.
    pub fn new(
        id: NodeId,
        name: String,
        class: String,
        place: String,
        names: Arc<Names>,
        ranges: Vec<RawRange>,
    ) -> Self {
        let kind = Kind::of(&class);
        let identity = Identity {
            device: name,
            class,
            fingerprint: Identity::fingerprint(names.all(), &ranges),
            place: if kind == Kind::Rack {
                place
            } else {
                String::new()
            },
        };
        Self {
            id,
            key: identity.key(),
            identity,
            kind,
            names,
            ranges,
            mapped_macros: 0,
        }
    }

    pub fn parameter_id(&self, index: usize) -> ParameterId {
        ParameterId {
            node: self.id,
            variant: self.key as u32,
            index: index as u32,
        }
    }
}

/// A parameter, with the device that describes it.
#[derive(Clone, Debug)]
pub struct DeviceParameter {
    pub device: Arc<Device>,
    pub index: usize,
}

impl DeviceParameter {
    pub fn id(&self) -> ParameterId {
        self.device.parameter_id(self.index)
    }

    pub fn name(&self) -> &str {
        self.device.names.name(self.index)
    }

    pub fn range(&self) -> RawRange {
        self.device.ranges[self.index]
    }

    /// Whether a plug-in may be what gives its texts. A mapped macro can pass the question on.
    pub fn may_be_a_plug_ins(&self) -> bool {
        let is_mapped_macro = self.index < 32 && self.device.mapped_macros >> self.index & 1 == 1;
        self.device.kind == Kind::Hosted || is_mapped_macro
    }
}

/// What a track has besides its faders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum State {
    Mute,
    Solo,
    Arm,
    Color,
    Meter,
}

impl State {
    const ALL: [Self; 5] = [Self::Mute, Self::Solo, Self::Arm, Self::Color, Self::Meter];
    /// Their indices lie beyond any send's.
    const FIRST: usize = 100;

    pub fn is_switch(self) -> bool {
        matches!(self, Self::Mute | Self::Solo | Self::Arm)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mixer {
    Volume,
    Pan,
    /// With its return where that can be seen, since its index changes as returns are moved.
    Send(usize, Option<NodeId>),
    State(State),
}

impl Mixer {
    /// `None` for what takes more words to say, and for what only a description has.
    pub fn of(subject: Subject) -> Option<Self> {
        Some(match subject {
            Subject::Volume => Self::Volume,
            Subject::Pan => Self::Pan,
            Subject::Mute => Self::State(State::Mute),
            Subject::Solo => Self::State(State::Solo),
            Subject::Arm => Self::State(State::Arm),
            Subject::Color => Self::State(State::Color),
            Subject::Meter => Self::State(State::Meter),
            Subject::Device
            | Subject::Send
            | Subject::Cue
            | Subject::Crossfader
            | Subject::Name => return None,
        })
    }

    pub fn id(self, track: NodeId) -> ParameterId {
        ParameterId {
            node: track,
            variant: match self {
                Self::Send(_, Some(to)) => to.0,
                _ => 0,
            },
            index: self.index() as u32,
        }
    }

    pub fn index(self) -> usize {
        match self {
            Self::Volume => 0,
            Self::Pan => 1,
            Self::Send(send, _) => 2 + send,
            Self::State(state) => State::FIRST + state as usize,
        }
    }

    pub fn at(index: usize) -> Self {
        let state = index
            .checked_sub(State::FIRST)
            .and_then(|at| State::ALL.get(at));
        match (index, state) {
            (0, _) => Self::Volume,
            (1, _) => Self::Pan,
            (_, Some(&state)) => Self::State(state),
            _ => Self::Send(index - 2, None),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Parameter {
    Mixer(NodeId, Mixer),
    Device(DeviceParameter),
}

impl Parameter {
    pub fn id(&self) -> ParameterId {
        match self {
            Self::Mixer(track, mixer) => mixer.id(*track),
            Self::Device(parameter) => parameter.id(),
        }
    }

    pub fn of_device(&self) -> Option<&DeviceParameter> {
        match self {
            Self::Mixer(..) => None,
            Self::Device(parameter) => Some(parameter),
        }
    }
}

#[derive(Debug)]
pub struct Described<T> {
    pub value: Arc<T>,
    /// `None` if this is only how it was last seen, and is being checked.
    pub good_until: Option<Instant>,
}

impl<T> Described<T> {
    pub fn confirmed(self) -> Result<Arc<T>, Blocked> {
        self.good_until.map(|_| self.value).ok_or(AWAITS_ANSWER)
    }
}

/// The indices that a command seems to mean, as far as they are known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Guess {
    pub track: Option<usize>,
    pub is_of_device: bool,
    pub device: Option<usize>,
    pub parameter: Option<usize>,
}

/// What will be done with the parameter once it is found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Intent {
    Write,
    Read(Mark),
    Sweep(Mark),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Recency {
    After(Mark),
    /// Any reading of the last moments will do, if nothing was written since.
    Lately,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Detail {
    Raw,
    Text,
    Both,
}

/// A copy of Live's text that needs no allocation.
pub type ShownText = ArrayString<128>;

/// The text is empty on the mixer, and where it was not asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reading {
    pub raw: f32,
    pub text: ShownText,
}

impl Reading {
    pub fn new(raw: f32, shown: &str) -> Self {
        let mut text = ShownText::new();
        for letter in shown.chars() {
            if text.try_push(letter).is_err() {
                break;
            }
        }
        Self { raw, text }
    }

    /// Whether it has the same raw value and another text, as when a text is late.
    pub fn is_other_text_of(&self, other: &Self) -> bool {
        self.raw == other.raw && self.text != other.text
    }
}

/// All that a save needs to know of one value.
#[derive(Clone, Copy, Debug)]
pub struct FullReading {
    pub reading: Reading,
    pub is_automated: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delivery {
    /// At once and outside the budget, for users who want every set passed on.
    OneForOne,
    /// It is one of many that are to land together, so it is not read back yet.
    Plain,
    /// More are likely to follow it. It may be made to wait, so that Live is not flooded.
    Moving,
    ReadBack(Detail),
}

/// One write of a fade.
#[derive(Clone, Copy, Debug)]
pub struct Glide {
    pub raw: f32,
    /// It takes over from whatever moved the parameter before, such as automation.
    pub is_first: bool,
    /// Where a first write expects the parameter, if that is known to be at rest. Any other value is
    /// a hand's.
    pub starts_from: Option<f32>,
    pub rounding: Rounding,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pulse {
    pub tempo: f64,
    /// In quarter notes.
    pub bar: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Landing {
    pub reading: Reading,
    /// What the reading holds, which is less than was asked for if Live gives no texts.
    pub detail: Detail,
    /// What the write replaced, if that was read.
    pub raw_before: Option<f32>,
    /// The text changed in the very moment of the write.
    pub text_followed: bool,
    /// Replies are going astray, so one reading proves little.
    pub is_doubtful: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Manner {
    /// Nothing is written.
    Silent,
    Muted,
    Audible,
}

#[derive(Clone, Copy, Debug)]
pub struct Probes<'a> {
    pub raws: &'a [f32],
    /// They are the first even spread. Over a range, a few less would do.
    pub is_first: bool,
    /// The last texts looked as if they were paired with the wrong values.
    pub must_be_named: bool,
}

#[derive(Debug)]
pub enum Texts {
    Read {
        points: Vec<Point>,
        /// The probes that are still to be read.
        rest: Vec<f32>,
        /// Each text came with its value, so they cannot be mixed up.
        are_named: bool,
        /// Some replies were lost.
        has_gaps: bool,
    },
    /// The text lags, or the writes move other parameters, so it takes one step at a time.
    NeedSteps,
}

/// What a client's own message for Live is about.
#[derive(Clone, Copy, Debug)]
pub struct MessageSummary {
    /// What it sets, if it sets one thing.
    pub sets: Option<PropertyId>,
    pub parameter: Option<ParameterId>,
    /// It sets a fader or a parameter to a number.
    pub is_fader: bool,
    /// It may move tracks or devices, or rename them.
    pub is_structural: bool,
    /// It may select another track or device.
    pub selects: bool,
    pub track: Option<usize>,
    pub device: Option<usize>,
    /// On the mixer or in the device.
    pub index: Option<usize>,
    /// It may change something in Live.
    pub acts: bool,
}

/// Where a parameter is, in terms that both back ends share.
#[derive(Clone, Copy, Debug)]
pub struct Position<'a> {
    pub track: &'a str,
    /// `None` on the mixer.
    pub device: Option<usize>,
    pub index: usize,
}

/// A write that is held back for the next turn.
#[derive(Clone, Copy, Debug)]
pub enum Held<'a> {
    Parameter(ParameterId),
    /// A client's own message for Live.
    Message(&'a [u8]),
}

#[derive(Debug, PartialEq)]
pub enum Event {
    /// Names or ids have changed.
    StructureChanged,
    /// The companion has told of a change among the tracks and returns.
    TracksChanged,
    SelectionChanged,
    /// Indices that were given before now mean something else.
    Displaced(Change),
    Value(PropertyId),
    /// A client has set this with a message of its own.
    SetByClient(PropertyId, Option<ParameterId>),
    /// A sweep that took steps has been undone, so its journal can go.
    Undone,
    /// Another song was loaded.
    Reset,
    /// The other script is in use now, or the same one afresh. No id means anything any more.
    Switched,
    /// A sequenced event of the companion's.
    Observed(Vec<u8>),
    /// A packet from Live that is for every client.
    Broadcast(Vec<u8>),
}

pub struct Status {
    /// `None` until Live has answered or clearly failed to.
    pub answers: Option<bool>,
    pub period: Duration,
    pub is_locked: bool,
    /// A sweep has yet to be confirmed as undone.
    pub is_undoing: bool,
    pub has_companion: bool,
    /// The same as `answers`, for AbletonOSC alone.
    pub stock_answers: Option<bool>,
    /// Another program has the port that AbletonOSC replies to.
    pub is_reply_port_taken: bool,
}
