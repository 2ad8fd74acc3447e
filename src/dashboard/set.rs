//! Reads the set's tracks, devices and parameters.

use std::thread;
use std::time::{Duration, Instant};

use rosc::OscType::{Int, String as Text};
use serde::Deserialize;
use serde_json::{Value, json};

use super::http::Refusal;
use super::lane::Lane;
use crate::client::{ANSWER_WAIT, Row};
use crate::protocol::Place;

const MAX_TRACKS: usize = 1000;
/// This leaves most of Live's hundred messages a tick to the show.
const TRACKS_PER_TICK: usize = 30;
const TICK: Duration = Duration::from_millis(100);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WholeSet {}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeviceAt {
    pub track: Place,
    pub device: Place,
}

pub fn tracks(_: &WholeSet, lane: &Lane) -> Result<Value, Refusal> {
    lane.with(|line| {
        let rows = line.list(&[Vec::new()])?.concat();
        let (ordinary, others): (Vec<_>, Vec<_>) =
            rows.iter().partition(|row| row.place.index().is_some());
        let shown = ordinary.iter().take(MAX_TRACKS).chain(&others);
        let owners: Vec<_> = shown.clone().map(|row| vec![row.place.clone()]).collect();
        let (mut contents, mut next_turn) = (Vec::new(), Instant::now());
        for batch in owners.chunks(TRACKS_PER_TICK) {
            thread::sleep(next_turn.saturating_duration_since(Instant::now()));
            next_turn = Instant::now() + TICK;
            contents.extend(line.list(batch)?);
        }
        let mut tracks: Vec<_> = shown
            .zip(contents)
            .map(|(track, contents)| describe_track(track, &contents))
            .collect();
        let others = tracks.split_off(tracks.len() - others.len());
        Ok(json!({ "count": ordinary.len(), "tracks": tracks, "others": others }))
    })
}

/// `contents` has the devices and chains at every depth, and is left out where there are no racks.
fn describe_track(track: &Row, contents: &[Row]) -> Value {
    let devices: Vec<_> = contents
        .iter()
        .filter(|row| row.place.depth() == 0)
        .map(|row| &row.name)
        .collect();
    let mut described = json!({ "name": track.name, "devices": devices });
    if track.place.index().is_none() {
        described["place"] = json!(track.place);
    }
    if devices.len() < contents.len() {
        described["contents"] = json!(contents);
    }
    described
}

pub fn parameters(at: &DeviceAt, lane: &Lane) -> Result<Value, Refusal> {
    const DESCRIBE: &str = "/unit/device/describe";
    let place = [at.track.arg(), at.device.arg()];
    let replies = lane.with(|line| line.request(DESCRIBE, &place, ANSWER_WAIT))?;
    let replies = replies.unless_refused()?;
    let described = replies.on(DESCRIBE).filter_map(|args| match args {
        [
            _,
            _,
            Int(index),
            Text(name),
            Text(unit),
            ..,
            Int(calibrated),
        ] => Some(
            json!({ "index": index, "name": name, "unit": unit, "calibrated": *calibrated != 0 }),
        ),
        _ => None,
    });
    Ok(described.collect())
}
