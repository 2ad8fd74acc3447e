//! The set's tracks, devices, parameters, scenes and snapshots, for the pages.

use serde::Deserialize;
use serde_json::{Value, json};

use super::body::{Answer, Body, Empty};
use super::state::State;
use crate::client::{Description, Entry, request};
use crate::protocol::Place;
use crate::web::refusal::Json;

const MAX_TRACKS: usize = 1000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeviceAt {
    pub track: Place,
    pub device: Place,
}

pub async fn tracks(pages: State, _: Body<Empty>) -> Answer {
    let outline = &pages.site.outline;
    let mut shown = outline.tracks().await?;
    let count = shown.partition_point(|track| track.place.index().is_some());
    let listed = count.min(MAX_TRACKS);
    shown.drain(listed..count);
    let contents = outline.contents(&shown).await?;
    let described = shown.iter().zip(contents);
    let described =
        Vec::from_iter(described.map(|(track, contents)| describe_track(track, contents)));
    let (tracks, others) = described.split_at(listed);
    Ok(Json(
        json!({ "count": count, "tracks": tracks, "others": others }),
    ))
}

/// `contents` has the devices and chains at every depth, and is left out where there are no racks.
fn describe_track(track: &Entry, contents: Vec<Entry>) -> Value {
    let on_top = contents.iter().filter(|entry| entry.place.depth() == 0);
    let devices = Vec::from_iter(on_top.map(|entry| &entry.name));
    let mut described = json!({ "name": track.name, "devices": devices });
    if track.place.index().is_none() {
        described["place"] = json!(track.place);
    }
    if devices.len() < contents.len() {
        let row = |entry: Entry| json!({ "place": entry.place, "name": entry.name });
        described["contents"] = contents.into_iter().map(row).collect();
    }
    described
}

pub async fn sends(pages: State, _: Body<Empty>) -> Answer {
    let outline = &pages.site.outline;
    let tracks = outline.tracks().await?;
    Ok(Json(json!({ "count": outline.send_count(&tracks).await? })))
}

/// A page's own socket would answer this only after the page's saves and recalls, and with nothing
/// to mark the end of the list.
pub async fn snapshots(pages: State, _: Body<Empty>) -> Answer {
    let names = pages.site.lines.ask(request::snapshots()).await?;
    Ok(Json(json!(names)))
}

pub async fn scenes(pages: State, _: Body<Empty>) -> Answer {
    let names = pages.site.lines.ask(request::scenes()).await?;
    Ok(Json(json!(names)))
}

pub async fn parameters(pages: State, Body(at): Body<DeviceAt>) -> Answer {
    let describe = request::describe(&at.track, &at.device);
    let described = pages.site.lines.ask(describe).await?;
    let row = |it: Description| json!({ "index": it.index, "name": it.name, "unit": it.unit, "calibrated": it.is_calibrated });
    Ok(Json(described.into_iter().map(row).collect()))
}
