//! Where a parameter or a control of the mixer is, in AbletonOSC's indices, and the addresses that
//! read and write it. A location means something else once tracks or devices have moved.

use arrayvec::ArrayVec;

use crate::live::{Mixer, SongControl, State};
use crate::osc::Arg;

/// Stands for an index that a message does not have, or gives as `*`.
pub const ANY: i32 = i32::MIN;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Location {
    /// The indices of the track, the device and the parameter. The other variants that have indices
    /// also begin with that of the track.
    Parameter(i32, i32, i32),
    Volume(i32),
    Pan(i32),
    Send(i32, i32),
    State(i32, State),
    Song(SongControl),
}

impl Location {
    pub fn on_mixer(track: i32, mixer: Mixer) -> Self {
        match mixer {
            Mixer::Volume => Self::Volume(track),
            Mixer::Pan => Self::Pan(track),
            Mixer::State(state) => Self::State(track, state),
            Mixer::Send(send, _) => Self::Send(track, send as i32),
            Mixer::Song(control) => Self::Song(control),
        }
    }

    /// The control's place on its mixer, or the parameter's in its device.
    pub fn index(self) -> usize {
        match self {
            Self::Parameter(.., index) => index as usize,
            Self::Volume(_) => Mixer::Volume.index(),
            Self::Pan(_) => Mixer::Pan.index(),
            Self::State(_, state) => Mixer::State(state).index(),
            Self::Send(_, send) => Mixer::Send(send as usize, None).index(),
            Self::Song(control) => Mixer::Song(control).index(),
        }
    }

    /// It is `ANY` for a control of the song.
    pub fn track(self) -> i32 {
        self.ids()[0]
    }

    pub fn device(self) -> Option<i32> {
        match self {
            Self::Parameter(_, device, _) => Some(device),
            _ => None,
        }
    }

    /// The indices, filled up to three with `ANY`.
    pub fn ids(self) -> [i32; 3] {
        match self {
            Self::Parameter(track, device, parameter) => [track, device, parameter],
            Self::Volume(track) | Self::Pan(track) | Self::State(track, _) => [track, ANY, ANY],
            Self::Send(track, send) => [track, send, ANY],
            Self::Song(_) => [ANY; 3],
        }
    }

    /// The arguments of its getter, or of its setter if a value is given.
    pub fn args(self, raw: Option<f32>) -> ArrayVec<Arg<'static>, 4> {
        let ids = self.ids().into_iter().filter(|&id| id != ANY);
        let value = |raw| match self {
            // A switch refuses a float.
            Self::State(..) => Some(Arg::Int(raw as i32)),
            Self::Song(SongControl::Playing) => None,
            _ => Some(Arg::Float(raw)),
        };
        ids.map(Arg::Int).chain(raw.and_then(value)).collect()
    }

    pub fn getter(self) -> &'static str {
        match self {
            Self::Parameter(..) => "/live/device/get/parameter/value",
            Self::Volume(_) => "/live/track/get/volume",
            Self::Pan(_) => "/live/track/get/panning",
            Self::Send(..) => "/live/track/get/send",
            Self::State(_, State::Mute) => "/live/track/get/mute",
            Self::State(_, State::Solo) => "/live/track/get/solo",
            Self::State(_, State::Arm) => "/live/track/get/arm",
            Self::State(_, State::Color) => "/live/track/get/color",
            Self::State(_, State::Meter) => "/live/track/get/output_meter_left",
            Self::Song(SongControl::Tempo) => "/live/song/get/tempo",
            Self::Song(SongControl::Playing) => "/live/song/get/is_playing",
        }
    }

    /// The address that writes this value. The transport has one for each of its two values.
    pub fn setter(self, raw: f32) -> &'static str {
        match self {
            Self::Parameter(..) => "/live/device/set/parameter/value",
            Self::Volume(_) => "/live/track/set/volume",
            Self::Pan(_) => "/live/track/set/panning",
            Self::Send(..) => "/live/track/set/send",
            Self::State(_, State::Mute) => "/live/track/set/mute",
            Self::State(_, State::Solo) => "/live/track/set/solo",
            Self::State(_, State::Arm) => "/live/track/set/arm",
            Self::State(_, State::Color) => "/live/track/set/color",
            Self::State(_, State::Meter) => "/live/track/set/output_meter_left",
            Self::Song(SongControl::Tempo) => "/live/song/set/tempo",
            Self::Song(SongControl::Playing) if raw == 0.0 => "/live/song/stop_playing",
            Self::Song(SongControl::Playing) => "/live/song/continue_playing",
        }
    }
}
