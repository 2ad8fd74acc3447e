//! Playing: each scenario on AbletonOSC alone and with the companion, beside a busy client.

mod banks;
mod fades;
mod hands;
mod matching;
mod meant;
mod meters;
mod nudges;
mod pickup;
mod recalls;
mod rules;
mod scenes;
mod selection;
mod set_list;
mod snapshots;
mod song;
mod strips;
mod times;
mod waiting;

use std::time::Duration;

use unitosc::unstable::sim::{Parameter, Song, Track, devices};

use crate::stage::{Stage, wobble};

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// Live's own automation plays on a track of its own, which another client listens to.
fn on_both(song: fn() -> Song, scenario: impl Fn(&mut Stage)) {
    for has_companion in [false, true] {
        let mut song = song();
        song.tracks
            .push(Track::new("Busy", vec![devices::reverb()]));
        let automated = song.parameter_at("Busy>Reverb>Dry/Wet").id;
        let mut stage = match has_companion {
            true => Stage::accompanied(song, |_| {}),
            false => Stage::new(song, |_| {}),
        };
        stage.live.automate(automated, wobble(0.5, 0.2));
        stage.send_as(9, "/unit/device/start_listen Busy Reverb Dry/Wet");
        stage.ticks(8);
        eprintln!("with the companion: {has_companion}");
        scenario(&mut stage);
        assert!(stage.live.crashes.is_empty());
    }
}

/// How often Live can be reached, in seconds.
fn grain(stage: &Stage) -> f64 {
    if stage.is_accompanied() { 0.01 } else { 0.1 }
}

fn fader<'a>(stage: &'a Stage, track: &str) -> &'a Parameter {
    &stage.live.song.tracks[stage.place(track)].volume
}

/// Runs for so long, and gives each value that a parameter takes with the seconds until then.
fn record(stage: &mut Stage, id: u64, span: Duration) -> Vec<(f64, f64)> {
    let value = |stage: &Stage| stage.live.song.by_id(id).unwrap().value;
    let start = stage.now;
    let mut last = value(stage);
    let mut values = Vec::new();
    while stage.now - start < span {
        stage.run(ms(2));
        if value(stage) != last {
            last = value(stage);
            values.push(((stage.now - start).as_secs_f64(), last));
        }
    }
    values
}

/// The last value that a client has had on an address.
fn latest(heard: &[String], address: &str) -> Option<String> {
    heard
        .iter()
        .rev()
        .find_map(|line| Some(line.strip_prefix(address)?.strip_prefix(' ')?.into()))
}
