//! Reads the set's tracks, devices and parameters.

use std::thread;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::{Value, json};

use super::http::Refusal;
use super::lane::Lane;
use crate::osc::Arg;

const MAX_TRACKS: i32 = 1000;
/// Two questions each, which leaves most of Live's hundred a tick to the show.
const TRACKS_PER_TICK: usize = 15;
const TICK: Duration = Duration::from_millis(100);
/// Longer than the proxy takes to report a silent Live.
pub const ANSWER_WAIT: Duration = Duration::from_secs(7);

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
        let count = line.ask_live(&[("/live/song/get/num_tracks", Vec::new())])?;
        let count: i32 = count.concat().concat().parse().unwrap_or(0);
        let indices: Vec<_> = (0..count.min(MAX_TRACKS)).collect();
        let (mut tracks, mut next_turn) = (Vec::new(), Instant::now());
        for batch in indices.chunks(TRACKS_PER_TICK) {
            thread::sleep(next_turn.saturating_duration_since(Instant::now()));
            next_turn = Instant::now() + TICK;
            let about = |&track| {
                ["/live/track/get/name", "/live/track/get/devices/name"]
                    .map(|address| (address, vec![Arg::Int(track)]))
            };
            let answers = line.ask_live(&batch.iter().flat_map(about).collect::<Vec<_>>())?;
            let track =
                |pair: &[Vec<String>]| json!({ "name": pair[0].concat(), "devices": pair[1] });
            tracks.extend(answers.chunks_exact(2).map(track));
        }
        Ok(json!({ "count": count, "tracks": tracks }))
    })
}

pub fn parameters(at: &DeviceAt, lane: &Lane) -> Result<Value, Refusal> {
    const DESCRIBE: &str = "/unit/device/describe";
    let place = [at.track, at.device].map(|index| Arg::Int(index.into()));
    let replies = lane.with(|line| line.request(DESCRIBE, &place, ANSWER_WAIT))?;
    let replies = replies.unless_refused()?;
    let described = replies.on(DESCRIBE).filter_map(|args| match args[..] {
        [
            _,
            _,
            Arg::Int(index),
            Arg::Str(name),
            Arg::Str(unit),
            ..,
            Arg::Int(calibrated),
        ] => Some(
            json!({ "index": index, "name": name, "unit": unit, "calibrated": calibrated != 0 }),
        ),
        _ => None,
    });
    Ok(described.collect())
}
