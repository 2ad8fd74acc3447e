//! A snapshot of 2,000 values, and 64 fades, on each back end. The times are Live's, so the
//! machine only matters to the engine's share.

use std::time::Duration;

use unitosc::unstable::osc::Arg;

use super::TICK;
use super::stage::{Stage, synths};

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
    let last_write = stage
        .live
        .writes
        .last()
        .map_or(0.0, |write| seconds(write.tick));
    println!(
        "{title:34}{:>8}{last_write:>14.1}{:>10.1}{:>14}{:>12.1}",
        stage.live.writes.len(),
        seconds(stage.live.ticks()),
        stage.live.busiest_tick(),
        stage.spent.as_secs_f64() * 1e3
    );
}

pub fn print_table() {
    for (name, has_companion) in [("AbletonOSC", false), ("companion", true)] {
        println!(
            "\n{name:34}{:>8}{:>14}{:>10}{:>14}{:>12}",
            "writes", "last write, s", "synced, s", "busiest tick", "engine, ms"
        );
        let stage = &mut Stage::new(synths(40, 50), has_companion);
        let snapshot = |verb: &'static str, ending: &'static [Arg]| {
            move |stage: &mut Stage| stage.send(1, verb, &[&[Arg::Str("A")], ending].concat())
        };
        measure(
            stage,
            "save 2,000 parameters",
            snapshot("/unit/snapshot/save", &[]),
        );
        for (title, every, ending) in [
            ("recall, 20 differ", 100, &[][..]),
            ("recall, all differ", 1, &[]),
            ("morph over 10 s, all differ", 1, &[Arg::Str("over 10 s")]),
        ] {
            stage.live.by_hand(|song| {
                let knobs = song
                    .tracks
                    .iter_mut()
                    .flat_map(|track| &mut track.devices[0].parameters);
                knobs.step_by(every).for_each(|knob| knob.value = 0.25);
            });
            measure(stage, title, snapshot("/unit/snapshot/recall", ending));
            assert!(
                stage
                    .live
                    .song
                    .tracks
                    .iter()
                    .flat_map(|track| &track.devices[0].parameters)
                    .all(|knob| knob.value == 0.5)
            );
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
