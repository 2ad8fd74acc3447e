//! The sets that are edited.

use unitosc::unstable::sim::{Device, Song, Track, devices};

use crate::stage::Stage;

pub const SET_CUTOFF: &str = "/unit/device/set Keys 'Canyon Echo' Cutoff 440 Hz";

/// A plug-in whose texts lag, so that either script must sweep it slowly.
pub fn echo(cutoff: f64) -> Device {
    let mut echo = devices::echo_plugin();
    let kept = ["Device On", "Cutoff", "Feedback"];
    echo.parameters
        .retain(|it| kept.contains(&it.name.as_str()));
    for parameter in &mut echo.parameters[1..] {
        (parameter.is_deaf, parameter.lag_ticks) = (true, 1);
    }
    echo.parameters[1].value = cutoff;
    echo
}

pub fn cutoff_at(stage: &Stage, track: usize) -> u64 {
    stage.live.song.parameter(track, 0, "Cutoff").id
}

/// A track that is inserted at the top brings the plug-in of "Bass" to the indices of that of "Keys".
pub fn neighbours(cutoff_of_bass: f64) -> Song {
    Song::new(vec![
        Track::new("Bass", vec![echo(cutoff_of_bass)]),
        Track::new("Keys", vec![echo(0.5)]),
    ])
}

/// "Keys" with the slow plug-in, and then tracks with no devices.
pub fn keys_and(names: &[&str]) -> Song {
    let mut tracks = vec![Track::new("Keys", vec![echo(0.5)])];
    tracks.extend(names.iter().map(|name| Track::new(name, Vec::new())));
    Song::new(tracks)
}

pub fn default_names() -> Song {
    Song::new(Vec::from_iter(
        (0..6).map(|_| Track::new("#-Audio", Vec::new())),
    ))
}
