//! What each of AbletonOSC's addresses does.

use rosc::OscType;

use super::arguments::{Arguments, Exception, Index};
use super::listeners::{Key, Subject};
use super::properties::{
    device_property, each_device, float, parameter_property, song_property, track_property,
};
use super::{Live, Mixer, Song, Track};

const MOST_TRACKS: usize = 512;
const MOST_REPLY_VALUES: usize = 16_384;

/// The arguments of the reply, if there is one.
type Outcome = Result<Option<Vec<OscType>>, Exception>;

impl Live {
    pub(super) fn call(&mut self, address: &'static str, arguments: Arguments) -> Outcome {
        let path: Vec<&'static str> = address.split('/').skip(2).collect();
        match path[..] {
            ["test"] => Ok(Some(vec!["ok".into()])),
            ["application", ..] => Ok(Some(vec![12.into(), 4.into()])),
            ["song", ref rest @ ..] => self.call_song(rest, arguments),
            ["track", ref rest @ ..] => self.call_tracks(rest, arguments),
            ["device", ref rest @ ..] => self.call_device(rest, arguments),
            _ => Ok(None),
        }
    }

    fn call_song(&mut self, path: &[&'static str], mut arguments: Arguments) -> Outcome {
        let song = &mut self.song;
        let count = song.tracks.len();
        let key = |property| Key {
            address: format!("/live/song/get/{property}"),
            indices: vec![],
        };
        match *path {
            ["get", "track_names"] => {
                let tracks = match arguments.0 {
                    [] => &song.tracks,
                    _ => track_span(song, &mut arguments)?,
                };
                return Ok(Some(
                    tracks
                        .iter()
                        .map(|track| track.name.as_str().into())
                        .collect(),
                ));
            }
            ["get", "track_data"] => return track_data(song, arguments).map(Some),
            ["get", property] => return Ok(Some(vec![song_property(song, property)?])),
            ["set", "tempo"] => {
                let tempo = Some(arguments.number()?).filter(|bpm| (20.0..=999.0).contains(bpm));
                song.tempo = tempo.ok_or(Exception::OutOfRange)?;
            }
            ["set", "metronome"] => song.metronome = arguments.flag()?,
            ["set", "record_mode"] => song.record_mode = arguments.flag()?,
            ["set", "session_record"] => song.session_record = arguments.flag()?,
            ["start_listen", name] => self.listeners.start(key(name), Subject::Song(name)),
            ["stop_listen", name] => self.listeners.stop(&key(name)),
            ["start_playing" | "continue_playing"] => song.is_playing = true,
            ["stop_playing"] => song.is_playing = false,
            ["delete_track"] => drop(song.tracks.remove(arguments.strict_index()?.within(count)?)),
            _ if count >= MOST_TRACKS => return Err(Exception::TooManyTracks),
            ["duplicate_track"] => {
                let original = arguments.strict_index()?.within(count)?;
                song.tracks
                    .insert(original + 1, song.tracks[original].duplicate());
            }
            [create @ ("create_audio_track" | "create_midi_track")] => {
                let position = arguments.strict_index()?.within(count + 1)?;
                let kind = if create == "create_midi_track" {
                    "MIDI"
                } else {
                    "Audio"
                };
                let name = format!("{}-{kind}", position + 1);
                song.tracks.insert(position, Track::new(&name, Vec::new()));
            }
            _ => return Err(Exception::NoSuchProperty),
        }
        Ok(None)
    }

    /// The track `"*"` means each in turn, but the first reply ends the round.
    fn call_tracks(&mut self, path: &[&'static str], mut arguments: Arguments) -> Outcome {
        let indices = match arguments.0 {
            [OscType::String(star), rest @ ..] if star == "*" => {
                arguments = Arguments(rest);
                (0..self.song.tracks.len() as i32).map(Index).collect()
            }
            _ => vec![arguments.index()?],
        };
        for index in indices {
            if let Some(values) = self.call_track(path, index, arguments)? {
                return Ok(Some([vec![index.into()], values].concat()));
            }
        }
        Ok(None)
    }

    fn call_track(&mut self, path: &[&'static str], index: Index, mut args: Arguments) -> Outcome {
        let at = index.within(self.song.tracks.len())?;
        let track = &mut self.song.tracks[at];
        let key = |property| Key {
            address: format!("/live/track/get/{property}"),
            indices: vec![index.into()],
        };
        match *path {
            ["get", "send"] => {
                args.expect_exactly(1)?;
                let send = args.strict_index()?;
                let raw = track.sends[send.within(track.sends.len())?].value;
                return Ok(Some(vec![send.into(), float(raw)]));
            }
            ["get", "devices", property] => return each_device(track, property).map(Some),
            ["get", property] => return Ok(Some(vec![track_property(track, property)?])),
            ["set", "send"] => {
                args.expect_exactly(2)?;
                let send = args.strict_index()?.within(track.sends.len())?;
                self.write_mixer(at, Mixer::Send(send), args.number()?)?;
            }
            ["set", "volume"] => self.write_mixer(at, Mixer::Volume, args.number()?)?,
            ["set", "panning"] => self.write_mixer(at, Mixer::Panning, args.number()?)?,
            ["set", "mute"] => self.write_mute(at, args.flag()?),
            ["set", "solo"] => track.solo = args.flag()?,
            ["set", "arm"] => track.arm = args.flag()?,
            ["set", "name"] => track.name = args.text()?.to_owned(),
            ["start_listen", property] => {
                let volume_id = track.volume.id;
                self.listeners.start(
                    key(property),
                    Subject::Track {
                        volume_id,
                        property,
                    },
                );
            }
            ["stop_listen", property] => self.listeners.stop(&key(property)),
            ["delete_device"] => {
                track
                    .devices
                    .remove(args.strict_index()?.within(track.devices.len())?);
            }
            _ => return Err(Exception::NoSuchProperty),
        }
        Ok(None)
    }

    fn call_device(&mut self, path: &[&'static str], mut arguments: Arguments) -> Outcome {
        let (track_index, device_index) = (arguments.index()?, arguments.index()?);
        let t = track_index.within(self.song.tracks.len())?;
        let d = device_index.within(self.song.tracks[t].devices.len())?;
        let device = &self.song.tracks[t].devices[d];
        let count = device.parameters.len();
        let mut reply = vec![track_index.into(), device_index.into()];
        let key = |index: Index| Key {
            address: "/live/device/get/parameter/value".to_owned(),
            indices: [track_index, device_index, index].map(OscType::from).into(),
        };
        match *path {
            ["get", property] => reply.push(device_property(device, property)?),
            ["get", "parameters", property] => {
                for parameter in &device.parameters {
                    reply.push(parameter_property(parameter, property)?);
                }
            }
            ["get", "parameter", property] => {
                let index = arguments.index()?;
                let value = parameter_property(&device.parameters[index.within(count)?], property)?;
                reply.extend([index.into(), value]);
            }
            ["set", "parameter", _] => {
                let p = arguments.index()?.within(count)?;
                self.write_parameter(t, d, p, arguments.number()?)?;
            }
            ["set", "parameters", _] => {
                for p in 0..arguments.0.len() {
                    self.write_parameter(t, d, p, arguments.number()?)?;
                }
            }
            ["start_listen", ..] => {
                let index = arguments.strict_index()?;
                let slot = index.within(count)?;
                let (id, place) = (device.parameters[slot].id, [t, d, slot]);
                self.listeners
                    .start(key(index), Subject::Parameter { id, place, slot });
            }
            ["stop_listen", ..] => self.listeners.stop(&key(arguments.index()?)),
            _ => return Err(Exception::NoSuchProperty),
        }
        Ok(path.starts_with(&["get"]).then_some(reply))
    }
}

/// The tracks from a first index up to an end, where an end of -1 means all the rest.
fn track_span<'a>(song: &'a Song, arguments: &mut Arguments) -> Result<&'a [Track], Exception> {
    if arguments.0.len() < 2 {
        return Err(Exception::Unpacking);
    }
    let first = arguments.index()?.0.max(0) as usize;
    let end = usize::try_from(arguments.index()?.0).unwrap_or(song.tracks.len());
    song.tracks
        .get(first.min(end)..end)
        .ok_or(Exception::NoSuchIndex)
}

fn track_data(song: &Song, mut arguments: Arguments) -> Result<Vec<OscType>, Exception> {
    let mut values = Vec::new();
    for track in track_span(song, &mut arguments)? {
        let mut properties = arguments;
        while !properties.0.is_empty() {
            match properties.text()?.split_once('.') {
                Some(("track", property)) => values.push(track_property(track, property)?),
                Some(("device", property)) => values.extend(each_device(track, property)?),
                _ => return Err(Exception::NoSuchProperty),
            }
            if values.len() > MOST_REPLY_VALUES {
                return Err(Exception::ReplyTooLong);
            }
        }
    }
    Ok(values)
}
