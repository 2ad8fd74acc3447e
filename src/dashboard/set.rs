//! Reads the set's tracks, devices and parameters.

use std::thread;
use std::time::{Duration, Instant};

use rosc::OscType::{Int, String as Text};
use serde::Deserialize;
use serde_json::{Value, json};

use super::http::Refusal;
use super::lane::Lane;
use crate::client::ANSWER_WAIT;
use crate::osc::Arg;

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
    pub track: u16,
    pub device: u16,
}

pub fn tracks(_: &WholeSet, lane: &Lane) -> Result<Value, Refusal> {
    lane.with(|line| {
        let names = line.list(&[Vec::new()])?.concat();
        let places: Vec<_> = (0..names.len().min(MAX_TRACKS) as i32)
            .map(|track| vec![track])
            .collect();
        let (mut devices, mut next_turn) = (Vec::new(), Instant::now());
        for batch in places.chunks(TRACKS_PER_TICK) {
            thread::sleep(next_turn.saturating_duration_since(Instant::now()));
            next_turn = Instant::now() + TICK;
            devices.extend(line.list(batch)?);
        }
        let tracks = names
            .iter()
            .zip(devices)
            .map(|(name, devices)| json!({ "name": name, "devices": devices }));
        Ok(json!({ "count": names.len(), "tracks": tracks.collect::<Value>() }))
    })
}

pub fn parameters(at: &DeviceAt, lane: &Lane) -> Result<Value, Refusal> {
    const DESCRIBE: &str = "/unit/device/describe";
    let place = [at.track, at.device].map(|index| Arg::Int(index.into()));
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
