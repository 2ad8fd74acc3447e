//! The questions that the proxy itself asks AbletonOSC, and the message for each.

use arrayvec::ArrayVec;

use super::location::Location;
use crate::live::Detail;
use crate::osc::{self, Arg};

/// Unless a variant says otherwise, its numbers are the indices of a track, a device and a
/// parameter. The order matters: `is_structure` takes the variants before `Tempo` as those that say
/// what is in the song.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Query {
    TrackCount,
    /// The names of the tracks from the first index up to but not including the second, or of all.
    TrackNames(Option<(i32, i32)>),
    /// Each track's colour and number of devices.
    Looks,
    DeviceNames(i32),
    DeviceClasses(i32),
    ParameterNames(i32, i32),
    Minima(i32, i32),
    Maxima(i32, i32),
    Quantized(i32, i32),
    Tempo,
    Numerator,
    Denominator,
    SceneCount,
    /// Like `TrackNames`. A range raises if scenes have been deleted since they were counted.
    SceneNames(Option<(i32, i32)>),
    /// Raises while a return or the main track is selected.
    SelectedTrack,
    /// Raises while no device, or one inside a rack, is selected.
    SelectedDevice,
    /// The raw values of all parameters of a device.
    Values(i32, i32),
    RecordMode,
    SessionRecord,
    /// Not 0 while a session recording runs, or waits for its bar.
    SessionStatus,
    ParameterName(i32, i32, i32),
    TrackName(i32),
    Mute(i32),
    /// False for a group.
    CanBeArmed(i32),
    /// For each track, whether its output is audio.
    AudioOutputs,
    /// Both channels of each track in a range. It raises at a track whose output is MIDI.
    Meters(i32, i32),
    /// The right channel of a track's meter. The left channel is the meter's `Value`.
    RightMeter(i32),
    Value(Location),
    Text(Location),
    /// A text that is asked for straight after its value, so that the two belong together.
    Reading(Location),
}

/// The message that asks for these properties of a range of tracks. An `end` of -1 means all.
fn track_data(
    first: i32,
    end: i32,
    properties: &[&'static str],
) -> (&'static str, ArrayVec<Arg<'static>, 4>) {
    let properties = properties.iter().copied().map(Arg::Str);
    let args = [first, end].map(Arg::Int).into_iter().chain(properties);
    ("/live/song/get/track_data", args.collect())
}

impl Query {
    /// The question that reads a value in this much detail. Only a device's parameter has a text.
    pub fn of_value(location: Location, detail: Detail) -> Self {
        match (location, detail) {
            (Location::Parameter(..), Detail::Text) => Self::Text(location),
            (Location::Parameter(..), Detail::Both) => Self::Reading(location),
            _ => Self::Value(location),
        }
    }

    pub fn message(self) -> (&'static str, ArrayVec<Arg<'static>, 4>) {
        let (address, ids): (_, &[i32]) = match self {
            Self::TrackCount => ("/live/song/get/num_tracks", &[]),
            Self::TrackNames(None) => ("/live/song/get/track_names", &[]),
            Self::TrackNames(Some((first, end))) => ("/live/song/get/track_names", &[first, end]),
            Self::Looks => return track_data(0, -1, &["track.color", "track.num_devices"]),
            Self::DeviceNames(t) => ("/live/track/get/devices/name", &[t]),
            Self::DeviceClasses(t) => ("/live/track/get/devices/class_name", &[t]),
            Self::ParameterNames(t, d) => ("/live/device/get/parameters/name", &[t, d]),
            Self::Minima(t, d) => ("/live/device/get/parameters/min", &[t, d]),
            Self::Maxima(t, d) => ("/live/device/get/parameters/max", &[t, d]),
            Self::Quantized(t, d) => ("/live/device/get/parameters/is_quantized", &[t, d]),
            Self::Tempo => ("/live/song/get/tempo", &[]),
            Self::Numerator => ("/live/song/get/signature_numerator", &[]),
            Self::Denominator => ("/live/song/get/signature_denominator", &[]),
            Self::SceneCount => ("/live/song/get/num_scenes", &[]),
            Self::SceneNames(None) => ("/live/song/get/scenes/name", &[]),
            Self::SceneNames(Some((first, end))) => ("/live/song/get/scenes/name", &[first, end]),
            Self::SelectedTrack => ("/live/view/get/selected_track", &[]),
            Self::SelectedDevice => ("/live/view/get/selected_device", &[]),
            Self::Values(t, d) => ("/live/device/get/parameters/value", &[t, d]),
            Self::RecordMode => ("/live/song/get/record_mode", &[]),
            Self::SessionRecord => ("/live/song/get/session_record", &[]),
            Self::SessionStatus => ("/live/song/get/session_record_status", &[]),
            Self::ParameterName(t, d, p) => ("/live/device/get/parameter/name", &[t, d, p]),
            Self::TrackName(t) => ("/live/track/get/name", &[t]),
            Self::Mute(t) => ("/live/track/get/mute", &[t]),
            Self::CanBeArmed(t) => ("/live/track/get/can_be_armed", &[t]),
            Self::AudioOutputs => return track_data(0, -1, &["track.has_audio_output"]),
            Self::Meters(first, end) => {
                let channels = ["track.output_meter_left", "track.output_meter_right"];
                return track_data(first, end, &channels);
            }
            Self::RightMeter(t) => ("/live/track/get/output_meter_right", &[t]),
            Self::Value(location) => return (location.getter(), location.args(None)),
            Self::Text(location) | Self::Reading(location) => {
                return (
                    "/live/device/get/parameter/value_string",
                    location.args(None),
                );
            }
        };
        (address, ids.iter().copied().map(Arg::Int).collect())
    }

    pub fn encode(self) -> Vec<u8> {
        let (address, args) = self.message();
        osc::encode(address, &args)
    }

    /// Whether it may raise although all that is known of the song is right.
    pub fn may_raise(self) -> bool {
        matches!(
            self,
            Self::SelectedTrack
                | Self::SelectedDevice
                | Self::Meters(..)
                | Self::SceneNames(Some(_))
        )
    }

    /// How many indices the reply repeats before its content.
    pub fn echoed(self) -> usize {
        match self {
            Self::TrackNames(_)
            | Self::SceneNames(_)
            | Self::Looks
            | Self::AudioOutputs
            | Self::Meters(..) => 0,
            // Before January 2024, only the track came back.
            Self::Value(Location::Send(..)) => 1,
            _ => self.message().1.len(),
        }
    }

    /// Whether the answer says what is in the song, rather than how it is set.
    pub fn is_structure(self) -> bool {
        self < Self::Tempo
    }
}
