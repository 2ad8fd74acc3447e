//! The things in a song: its lists, devices, mixers and parameters.

use std::sync::Arc;
use std::time::Instant;

use crate::context::{AWAITS_ANSWER, Blocked, Mark, NodeId, ParameterId};
use crate::curve::RawRange;
use crate::profile::{Identity, Kind};
use crate::protocol::Subject;
use crate::units::Names;

/// Names one list in the song.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Children {
    Tracks,
    /// The return tracks, and then the main track.
    ReturnsAndMain,
    /// The devices of this track or chain.
    Devices(NodeId),
    /// The chains of this rack.
    Chains(NodeId),
}

/// Which of Live's selections is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Selection {
    Track,
    /// The selected device on this track.
    Device(NodeId),
    Parameter,
}

/// The description of a device: what it is, and the name and range of each parameter.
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
    /// `place` says where in the song the device is. It is kept only for a rack, whose macros
    /// depend on their mapping, so that no two racks share a profile.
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

    /// Whether the parameter's texts may come from a plug-in. A rack's macro counts if it is
    /// mapped, since it can show the text of the parameter that it controls.
    pub fn may_be_a_plug_ins(&self) -> bool {
        let is_mapped_macro = self.index < 32 && self.device.mapped_macros >> self.index & 1 == 1;
        self.device.kind == Kind::Hosted || is_mapped_macro
    }
}

/// A value of a track other than its volume, pan and sends.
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
    /// The `Mixer::index` of the first state, which is higher than that of any send.
    const FIRST: usize = 100;

    pub fn is_switch(self) -> bool {
        matches!(self, Self::Mute | Self::Solo | Self::Arm)
    }
}

/// A value that belongs to the whole song, and to no track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum SongControl {
    /// Its raw value is in beats per minute.
    Tempo,
    /// A switch that is on while the transport runs. Switching it on continues from where the song
    /// was stopped.
    Playing,
}

impl SongControl {
    const ALL: [Self; 2] = [Self::Tempo, Self::Playing];
    /// The `Mixer::index` of the first, which is higher than that of any state.
    const FIRST: usize = 200;

    pub fn id(self) -> ParameterId {
        Mixer::Song(self).id(NodeId::SONG)
    }
}

/// One control of a track's mixer. The song's own controls count as the mixer of `NodeId::SONG`, so
/// that they are set, faded and followed in the same way as a fader or a mute.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mixer {
    Volume,
    Pan,
    /// The send's index, and its return track if the script can tell. The return identifies the
    /// send better, since the index changes when returns are moved.
    Send(usize, Option<NodeId>),
    State(State),
    Song(SongControl),
}

impl Mixer {
    /// The control that a command's subject names by itself. `None` if more words are needed, as
    /// for a send, and for the cue volume and the crossfader, which are found in the description of
    /// the main track's mixer.
    pub fn of(subject: Subject) -> Option<Self> {
        Some(match subject {
            Subject::Volume => Self::Volume,
            Subject::Pan => Self::Pan,
            Subject::Mute => Self::State(State::Mute),
            Subject::Solo => Self::State(State::Solo),
            Subject::Arm => Self::State(State::Arm),
            Subject::Color => Self::State(State::Color),
            Subject::Meter => Self::State(State::Meter),
            Subject::Tempo => Self::Song(SongControl::Tempo),
            Subject::Playing => Self::Song(SongControl::Playing),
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

    /// The control's number, as in `ParameterId::index`.
    pub fn index(self) -> usize {
        match self {
            Self::Volume => 0,
            Self::Pan => 1,
            Self::Send(send, _) => 2 + send,
            Self::State(state) => State::FIRST + state as usize,
            Self::Song(control) => SongControl::FIRST + control as usize,
        }
    }

    /// The reverse of `index`.
    pub fn at(index: usize) -> Self {
        let state = index
            .checked_sub(State::FIRST)
            .and_then(|at| State::ALL.get(at));
        let of_song = index
            .checked_sub(SongControl::FIRST)
            .and_then(|at| SongControl::ALL.get(at));
        match (index, state, of_song) {
            (0, ..) => Self::Volume,
            (1, ..) => Self::Pan,
            (_, Some(&state), _) => Self::State(state),
            (.., Some(&control)) => Self::Song(control),
            _ => Self::Send(index - 2, None),
        }
    }
}

/// Anything that has a value: a control of a track's mixer, or a parameter of a device.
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

/// Live's scenes, from the top down.
#[derive(Debug, Default)]
pub struct Scenes {
    pub names: Names,
    /// The companion's handle for each scene. AbletonOSC has none, and goes by the index.
    pub handles: Vec<i32>,
}

/// A listing or a description, with the time for which the caller may keep it.
#[derive(Debug)]
pub struct Described<T> {
    pub value: Arc<T>,
    /// The value holds until then, unless the epoch changes first. `None` if the value is only what
    /// was last seen, and Live is being asked again.
    pub good_until: Option<Instant>,
}

impl<T> Described<T> {
    /// Gives the value, or waits if it is still being checked.
    pub fn confirmed(self) -> Result<Arc<T>, Blocked> {
        self.good_until.map(|_| self.value).ok_or(AWAITS_ANSWER)
    }
}

/// The indices that a command seems to mean, before Live has confirmed them. See
/// `Script::look_ahead`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Guess {
    pub track: Option<usize>,
    pub is_of_device: bool,
    pub device: Option<usize>,
    pub parameter: Option<usize>,
}

/// What a command will do with its parameter once that is found. A mark says how recent the reading
/// must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Intent {
    Write,
    Read(Mark),
    Sweep(Mark),
}

/// Where a parameter is, in terms that both scripts understand. Their ids mean nothing to each
/// other.
#[derive(Clone, Copy, Debug)]
pub struct Position<'a> {
    /// The track's name.
    pub track: &'a str,
    /// The device's index on the track, or `None` for a control of the mixer.
    pub device: Option<usize>,
    pub index: usize,
}
