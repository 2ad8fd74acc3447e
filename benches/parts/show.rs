//! A snapshot of a set with racks and 5,000 values, and 64 fades, on each back end. The times are Live's, so the
//! machine only matters to the engine's share.

use std::time::Duration;

use unitosc::unstable::osc::Arg;
use unitosc::unstable::sim::{Parameter, Song, Track, devices};

use super::TICK;
use super::stage::{Stage, synth, synths};

/// 25 tracks with a device each. Most values are in racks, as they are in real sets: every fifth
/// track has one with eight chains.
fn set_with_racks() -> Song {
    let track = |n: usize| {
        let mut track = Track::new(&format!("Track {n}"), vec![synth(32)]);
        if n.is_multiple_of(5) {
            let pad = |n| Track::chain(&format!("Pad {n}"), vec![synth(100)]);
            let pads = (0..8).map(pad).collect();
            track.devices.push(devices::drum_rack("Kit", pads));
        }
        track
    };
    Song::new((0..25).map(track).collect())
}

/// The knobs of the synths that a back end reaches.
fn knobs(song: &mut Song, has_companion: bool) -> Vec<&mut Parameter> {
    let mut knobs = Vec::new();
    for device in song.tracks.iter_mut().flat_map(|track| &mut track.devices) {
        if device.chains.is_empty() {
            knobs.extend(&mut device.parameters);
        } else if has_companion {
            let inside = device.chains.iter_mut().flat_map(|pad| &mut pad.devices);
            knobs.extend(inside.flat_map(|device| &mut device.parameters));
        }
    }
    knobs
}

/// Prints a row for the work that `start` begins.
fn measure(stage: &mut Stage, title: &str, start: impl FnOnce(&mut Stage)) {
    stage.ticks(30);
    stage.live.writes.clear();
    stage.live.handled.clear();
    stage.spent = Duration::ZERO;
    stage.syncs = 0;
    let first_tick = stage.live.ticks();
    start(stage);
    stage.send(1, "/unit/sync", &[]);
    while stage.syncs == 0 {
        stage.ticks(1);
    }
    assert_eq!(stage.errors, 0, "{title}");
    let seconds = |tick: u64| (tick - first_tick) as f64 * TICK.as_secs_f64();
    let writes = &stage.live.writes;
    let [first_write, last_write] =
        [writes.first(), writes.last()].map(|write| write.map_or(0.0, |write| seconds(write.tick)));
    println!(
        "{title:34}{:>8}{first_write:>16.1}{last_write:>14.1}{:>10.1}{:>14}{:>12.1}",
        stage.live.writes.len(),
        seconds(stage.live.ticks()),
        stage.live.busiest_tick(),
        stage.spent.as_secs_f64() * 1e3
    );
}

pub fn print_table() {
    for (name, has_companion) in [("AbletonOSC", false), ("companion", true)] {
        println!(
            "\n{name:34}{:>8}{:>16}{:>14}{:>10}{:>14}{:>12}",
            "writes", "first write, s", "last write, s", "synced, s", "busiest tick", "engine, ms"
        );
        let stage = &mut Stage::new(set_with_racks(), has_companion);
        let snapshot = |verb: &'static str, ending: &'static [Arg]| {
            move |stage: &mut Stage| stage.send(1, verb, &[&[Arg::Str("A")], ending].concat())
        };
        measure(stage, "save", snapshot("/unit/snapshot/save", &[]));
        let all = knobs(&mut stage.live.song, has_companion).len();
        for (title, count, ending) in [
            ("recall, 60 differ", 60, &[][..]),
            ("recall, 800 differ", 800, &[]),
            ("morph over 10 s, 800 differ", 800, &[Arg::Str("over 10 s")]),
        ] {
            stage.live.by_hand(|song| {
                let knobs = knobs(song, has_companion).into_iter();
                let moved = knobs.step_by(all / count).take(count);
                moved.for_each(|knob| knob.value = 0.25);
            });
            measure(stage, title, snapshot("/unit/snapshot/recall", ending));
            let knobs = knobs(&mut stage.live.song, has_companion);
            assert!(knobs.iter().all(|knob| knob.value == 0.5));
        }
        for (title, count) in [("1 fade over 10 s", 1), ("64 fades over 10 s", 64)] {
            measure(
                &mut Stage::new(synths(64, 1), has_companion),
                title,
                |stage| {
                    (0..count).for_each(|track| {
                        stage.send(
                            1,
                            "/unit/track/set/volume",
                            &[Arg::Int(track), Arg::Str("-40 dB over 10 s")],
                        )
                    })
                },
            );
        }
    }
}
