//! The addresses under `/live/song`.

use std::ops::Range;

use rosc::OscType;

use super::outcome::{Outcome, echoing};
use crate::sim::api::Api;
use crate::sim::arguments::{Arguments, Exception, Index};
use crate::sim::listeners::{Key, Subject};
use crate::sim::properties::{each_device, song_property, track_property};
use crate::sim::{Song, Track};

const MOST_TRACKS: usize = 512;
const MOST_REPLY_VALUES: usize = 16_384;

pub fn call(live: &mut Api, path: &[&'static str], arguments: Arguments) -> Outcome {
    match *path {
        ["get", "num_tracks"] => return Ok(Some(vec![(live.song.tracks.len() as i32).into()])),
        ["get", "num_scenes"] => return Ok(Some(vec![(live.song.scenes.len() as i32).into()])),
        ["get", "track_names"] => return track_names(live.song, arguments).map(Some),
        ["get", "scenes", "name"] => return scene_names(live.song, arguments).map(Some),
        ["get", "track_data"] => return track_data(live, arguments).map(Some),
        ["get", name] => return Ok(Some(echoing(song_property(live.song, name)?, arguments))),
        ["export", "structure"] => return Ok(Some(vec![1.into()])),
        ["set", name] => set(live.song, name, arguments)?,
        ["start_listen", "beat"] => {
            let beat = song_property(live.song, "beat")?;
            live.abletonosc
                .listeners
                .start_silently(beat_key(), BEAT, beat)?;
        }
        ["stop_listen", "beat"] => live.abletonosc.listeners.stop(&beat_key(), BEAT)?,
        ["start_listen", name] => {
            let key = Key::new("song", name, arguments.0);
            live.abletonosc.listeners.start(key, Subject::Song(name))?;
        }
        ["stop_listen", name] => {
            let key = Key::new("song", name, arguments.0);
            live.abletonosc.listeners.stop(&key, Subject::Song(name))?;
        }
        ["create_return_track"] if arguments.0.is_empty() => {
            let added = live.song.add_return("Return", Vec::new());
            added.ok_or(Exception::TooManyTracks)?;
        }
        ["create_return_track"] => return Err(Exception::WrongType),
        [method] if method.ends_with("_track") => change_tracks(live.song, method, arguments)?,
        // A method gets the arguments as they came, so a button's value is one too many.
        [_] if !arguments.0.is_empty() => return Err(Exception::WrongType),
        ["start_playing"] => live.song.start_playing(),
        ["continue_playing"] => live.song.is_playing = true,
        ["stop_playing"] => live.song.stop_playing(),
        ["trigger_session_record"] => live.song.trigger_session_record(),
        ["re_enable_automation"] => live.automation.enable_again(),
        ["undo" | "redo" | "stop_all_clips"] => {}
        _ => return Err(Exception::NoSuchProperty),
    }
    Ok(None)
}

const BEAT: Subject = Subject::Song("beat");

/// Unlike the others, this listener takes no further arguments.
fn beat_key() -> Key {
    Key::new("song", "beat", &[])
}

fn set(song: &mut Song, property: &str, mut arguments: Arguments) -> Result<(), Exception> {
    match property {
        "tempo" => {
            let tempo = Some(arguments.number()?).filter(|bpm| (20.0..=999.0).contains(bpm));
            song.tempo = tempo.ok_or(Exception::OutOfRange)?;
        }
        "current_song_time" => {
            let beats = Some(arguments.number()?).filter(|beats| (0.0..=1e6).contains(beats));
            song.beats = beats.ok_or(Exception::OutOfRange)?;
        }
        "metronome" => song.metronome = arguments.flag()?,
        "record_mode" => song.record_mode = arguments.flag()?,
        "session_record" => {
            song.session_record = arguments.flag()?;
            song.session_record_waits = false;
        }
        _ => return Err(Exception::NoSuchProperty),
    }
    Ok(())
}

fn change_tracks(song: &mut Song, method: &str, mut arguments: Arguments) -> Result<(), Exception> {
    let count = song.tracks.len();
    let index = arguments.strict_index()?;
    if !arguments.0.is_empty() {
        return Err(Exception::WrongType);
    }
    match method {
        "delete_track" => _ = song.delete(song.tracks[index.within(count)?].id()),
        "delete_return_track" => {
            song.delete(song.returns[index.within(song.returns.len())?].id());
        }
        _ if count >= MOST_TRACKS => return Err(Exception::TooManyTracks),
        "duplicate_track" => _ = song.duplicate(song.tracks[index.within(count)?].id()),
        _ => {
            let track = match method {
                "create_midi_track" => Track::midi("#-MIDI", Vec::new()),
                _ => Track::new("#-Audio", Vec::new()),
            };
            song.insert_track(index.within(count + 1)?, track);
        }
    }
    Ok(())
}

/// From a first index up to an end, where an end of -1 means all the rest.
fn span(song: &Song, first: Index, end: Index) -> Range<i32> {
    match end.0 {
        -1 => first.0..song.tracks.len() as i32,
        end => first.0..end,
    }
}

fn track_names(song: &Song, mut arguments: Arguments) -> Result<Vec<OscType>, Exception> {
    let indices = if arguments.0.is_empty() {
        span(song, Index(0), Index(-1))
    } else {
        arguments.expect_exactly(2)?;
        span(song, arguments.strict_index()?, arguments.strict_index()?)
    };
    let name = |index| {
        let at = Index(index).within(song.tracks.len())?;
        Ok(song.tracks[at].name.as_str().into())
    };
    indices.map(name).collect()
}

fn scene_names(song: &Song, mut arguments: Arguments) -> Result<Vec<OscType>, Exception> {
    let indices = if arguments.0.is_empty() {
        0..song.scenes.len() as i32
    } else {
        arguments.expect_exactly(2)?;
        arguments.strict_index()?.0..arguments.strict_index()?.0
    };
    let name = |index| {
        let at = Index(index).within(song.scenes.len())?;
        Ok(song.scenes[at].name.as_str().into())
    };
    indices.map(name).collect()
}

fn track_data(live: &mut Api, mut arguments: Arguments) -> Result<Vec<OscType>, Exception> {
    if arguments.0.len() < 2 {
        return Err(Exception::Unpacking);
    }
    let mut values = Vec::new();
    for index in span(live.song, arguments.index()?, arguments.index()?) {
        let at = Index(index).within(live.song.tracks.len())?;
        for property in arguments.0 {
            let OscType::String(property) = property else {
                return Err(Exception::NoSuchProperty);
            };
            let track = &live.song.tracks[at];
            match property.split('.').collect::<Vec<_>>()[..] {
                // These belong to the mixer, and are no attributes of a track.
                ["track", "volume" | "panning"] => return Err(Exception::NoSuchProperty),
                ["track", name] => values.push(track_property(track, name)?),
                ["device", name] => values.extend(each_device(track, name)?),
                ["clip", _] => values.extend(vec![OscType::Nil; live.song.scenes.len()]),
                ["clip_slot", _] => {
                    values.extend(vec![OscType::Bool(false); live.song.scenes.len()])
                }
                // Logged and not raised: the bare word is the error, and the reply still follows.
                [kind, _] => live.complain(kind.to_owned()),
                _ => return Err(Exception::Unpacking),
            }
            if values.len() > MOST_REPLY_VALUES {
                return Err(Exception::ReplyTooLong);
            }
        }
    }
    Ok(values)
}
