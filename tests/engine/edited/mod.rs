//! A hand edits the set, or the script changes, under work that is running.

mod calibration;
mod cues;
mod echoes;
mod faders;
mod hands;
mod reads;
mod song;
mod sweeps;

use std::time::Duration;

use unitosc::unstable::sim::{Song, Track};

use crate::stage::Stage;

#[derive(Clone, Copy, Debug)]
enum Script {
    Stock,
    Companion,
}

const STOCK: &[Script] = &[Script::Stock];
const COMPANION: &[Script] = &[Script::Companion];
const BOTH: &[Script] = &[Script::Stock, Script::Companion];

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// Runs a scenario on a new stage for each script and each moment, given in milliseconds.
fn at_moments(
    scripts: &[Script],
    song: impl Fn() -> Song,
    moments: impl IntoIterator<Item = u64>,
    scenario: impl Fn(&mut Stage, Duration),
) {
    for moment in moments {
        for script in scripts {
            let mut stage = match script {
                Script::Stock => Stage::new(song(), |_| {}),
                Script::Companion => Stage::accompanied(song(), |_| {}),
            };
            eprintln!("{script:?}, at {moment} ms");
            scenario(&mut stage, ms(moment));
        }
    }
}

/// Gives the id of the new track.
fn insert_track(stage: &mut Stage, at: usize, name: &str) -> u64 {
    let track = Track::new(name, Vec::new());
    stage.live.edit(|song| song.insert_track(at, track))
}

/// The id of a track is also that of its fader.
fn id_at(stage: &Stage, index: usize) -> u64 {
    stage.live.song.tracks[index].id()
}

fn raw(stage: &Stage, id: u64) -> f64 {
    stage.live.song.by_id(id).unwrap().value
}

/// The tracks that are not at 0 dB, each with its volume.
fn moved_faders(stage: &Stage) -> Vec<String> {
    let tracks = stage.live.song.tracks.iter();
    let moved = tracks.filter(|track| track.volume.text() != "0.000 dB");
    Vec::from_iter(moved.map(|track| format!("{} {}", track.name, track.volume.text())))
}

fn muted_tracks(stage: &Stage) -> Vec<&str> {
    let muted = stage.live.song.tracks.iter().filter(|track| track.mute);
    Vec::from_iter(muted.map(|track| track.name.as_str()))
}

/// Runs until a slow sweep has muted its track, which a quick one never does for long enough to see.
fn await_slow_sweep(stage: &mut Stage) {
    assert!(stage.until(|stage| !muted_tracks(stage).is_empty()));
}
