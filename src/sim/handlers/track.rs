//! The addresses under `/live/track`.

use rosc::OscType;

use super::outcome::{Outcome, echoing};
use crate::sim::api::Api;
use crate::sim::arguments::{Arguments, Exception, Index};
use crate::sim::listeners::{Key, Subject};
use crate::sim::properties::{each_device, float, track_property};

/// The track `"*"` means each in turn, but the first reply ends the round.
pub fn call(live: &mut Api, path: &[&'static str], mut arguments: Arguments) -> Outcome {
    let indices = match arguments.0 {
        [OscType::String(star), rest @ ..] if star == "*" => {
            arguments = Arguments(rest);
            (0..live.song.tracks.len() as i32).map(Index).collect()
        }
        _ => vec![arguments.index()?],
    };
    for index in indices {
        if let Some(values) = call_one(live, path, index, arguments)? {
            return Ok(Some([vec![index.into()], values].concat()));
        }
        live.notify();
    }
    Ok(None)
}

fn call_one(live: &mut Api, path: &[&'static str], index: Index, mut args: Arguments) -> Outcome {
    let at = index.within(live.song.tracks.len())?;
    let track = &mut live.song.tracks[at];
    let id = track.id();
    let volume = track.volume.id;
    let panning = track.panning.id;
    let key = |property| Key::new("track", property, &[&[index.into()], args.0].concat());
    match *path {
        ["get", "send"] => {
            args.expect_exactly(1)?;
            let send = args.strict_index()?;
            let raw = float(track.sends[send.within(track.sends.len())?].reported_value());
            let echo = live.quirks.echoes_send.then_some(send.into());
            return Ok(Some(echo.into_iter().chain([raw]).collect()));
        }
        ["get", "devices", property] => return each_device(track, property).map(Some),
        ["get", property @ ("volume" | "panning" | "num_devices")] => {
            return Ok(Some(vec![track_property(track, property)?]));
        }
        // This getter catches Live's refusal, and answers with nil.
        ["get", property] => {
            let value = match track_property(track, property) {
                Err(Exception::NotOnThisTrack) => OscType::Nil,
                value => value?,
            };
            return Ok(Some(echoing(value, args)));
        }
        ["set", "send"] => {
            args.expect_exactly(2)?;
            let send = args.strict_index()?.within(track.sends.len())?;
            let send = track.sends[send].id;
            live.write(send, args.number()?, false)?;
        }
        ["set", "volume"] => live.write(volume, args.number()?, false)?,
        ["set", "panning"] => live.write(panning, args.number()?, false)?,
        ["set", "mute"] => live.write_mute(id, args.flag()?),
        ["set", "solo"] => track.solo = args.flag()?,
        ["set", "arm"] if track.can_be_armed => track.arm = args.flag()?,
        ["set", "arm"] => return Err(Exception::NotOnThisTrack),
        ["set", "name"] => _ = live.song.rename(id, args.text()?),
        // Live offers no listener for these.
        ["start_listen", "can_be_armed" | "is_foldable"] => return Err(Exception::NoSuchProperty),
        ["start_listen", property] => {
            let subject = Subject::Track { id, property };
            live.abletonosc.listeners.start(key(property), subject)?;
            // The listener is in place even if its first push raises.
            track_property(track, property)?;
        }
        ["stop_listen", property] => {
            let subject = Subject::Track { id, property };
            live.abletonosc.listeners.stop(&key(property), subject)?;
        }
        ["delete_device"] => {
            let device = args.strict_index()?.within(track.devices.len())?;
            let device = track.devices[device].id;
            live.song.delete(device);
        }
        _ => return Err(Exception::NoSuchProperty),
    }
    Ok(None)
}
