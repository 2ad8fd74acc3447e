//! The addresses under `/live/view`.

use super::outcome::Outcome;
use crate::sim::Song;
use crate::sim::api::Api;
use crate::sim::arguments::{Arguments, Exception};
use crate::sim::listeners::{Key, Subject};
use crate::sim::properties::view_property;

pub fn call(live: &mut Api, path: &[&'static str], mut arguments: Arguments) -> Outcome {
    let song = &mut *live.song;
    match *path {
        ["get", name] => {
            let parts: &[&str] = match name {
                "selected_clip" => &["selected_track", "selected_scene"],
                "selected_device" => &["selected_track", "selected_device"],
                _ => &[name],
            };
            let values = parts.iter().map(|part| view_property(song, part));
            return values.collect::<Result<_, _>>().map(Some);
        }
        ["set", "selected_track"] => select_track(song, &mut arguments)?,
        ["set", "selected_scene"] => select_scene(song, &mut arguments)?,
        ["set", "selected_clip"] => {
            select_track(song, &mut arguments)?;
            select_scene(song, &mut arguments)?;
        }
        // The one setter that replies.
        ["set", "selected_device"] => {
            let track = arguments.strict_index()?;
            let device = arguments.strict_index()?;
            let holder = &song.tracks[track.within(song.tracks.len())?];
            let selected = &holder.devices[device.within(holder.devices.len())?];
            song.selection.track = Some(holder.id());
            song.selection.device = Some(selected.id);
            live.notify();
            return Ok(Some(vec![track.into(), device.into()]));
        }
        ["start_listen", name] => {
            let key = Key::new("view", name, arguments.0);
            live.abletonosc.listeners.start(key, Subject::View(name))?;
            // The listener is in place even if its first push raises.
            view_property(song, name)?;
        }
        ["stop_listen", name] => {
            let key = Key::new("view", name, arguments.0);
            live.abletonosc.listeners.stop(&key, Subject::View(name))?;
        }
        _ => return Err(Exception::NoSuchProperty),
    }
    Ok(None)
}

fn select_track(song: &mut Song, arguments: &mut Arguments) -> Result<(), Exception> {
    let at = arguments.strict_index()?.within(song.tracks.len())?;
    song.selection.track = Some(song.tracks[at].id());
    Ok(())
}

fn select_scene(song: &mut Song, arguments: &mut Arguments) -> Result<(), Exception> {
    song.selection.scene = arguments.strict_index()?.within(song.scenes.len())?;
    Ok(())
}
