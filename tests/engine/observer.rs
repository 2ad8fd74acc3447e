use crate::NOTHING;
use crate::stage::{Stage, TICK, assert_each_starts, message};

fn observing() -> Stage {
    let mut stage = Stage::demo();
    stage.send("/unit/observer/start_listen");
    stage
}

fn event(stage: &mut Stage, number: i32, what: &str) {
    stage.engine.handle_observer(
        stage.now,
        &message(&format!("/live/seq {number} 0.0 {what}")),
    );
    stage.collect();
}

#[test]
fn each_event_arrives_once_across_the_wrap() {
    let mut stage = observing();
    for (number, name) in [
        (i32::MAX, "a"),
        (i32::MAX, "a"),
        (1, "c"),
        (0, "b"),
        (1, "c"),
    ] {
        event(&mut stage, number, &format!("/live/scene/added {name}"));
    }
    assert_eq!(
        stage.take(1),
        ["a", "c", "b"].map(|name| format!("/live/scene/added {name}"))
    );
}

#[test]
fn a_wide_gap_is_a_resync_and_a_restart_is_not() {
    let mut stage = observing();
    for number in [500, 511, 523, 0] {
        event(&mut stage, number, "/live/transport/play 1");
    }
    let resyncs: Vec<_> = stage
        .take(1)
        .into_iter()
        .filter(|text| text.contains("resync"))
        .collect();
    assert_eq!(resyncs, ["/unit/observer/resync 11"]);
    assert_eq!((stage.stat("gaps"), stage.stat("resyncs")), (2.0, 1.0));
}

#[test]
fn thinning_keeps_the_last_value_of_each_target() {
    let mut stage = observing();
    for number in 0..200 {
        event(
            &mut stage,
            number,
            &format!("/live/track/volume {} {}", number % 2, number / 2),
        );
        stage.run(TICK / 100);
    }
    stage.ticks(1);
    let heard = stage.take(1);
    assert_each_starts(&heard, 10, "/live/track/volume");
    assert_eq!(
        heard[8..],
        ["/live/track/volume 0 99", "/live/track/volume 1 99"]
    );
}

#[test]
fn a_batch_arrives_together_even_if_its_end_is_lost() {
    let mut stage = observing();
    event(&mut stage, 0, "/live/batch/start 7");
    event(&mut stage, 1, "/live/scene/added 0");
    assert_eq!(stage.take(1), NOTHING);
    event(&mut stage, 2, "/live/batch/end 7");
    assert_eq!(
        stage.take(1),
        [
            "/live/batch/start 7",
            "/live/scene/added 0",
            "/live/batch/end 7"
        ]
    );
    event(&mut stage, 3, "/live/batch/start 8");
    event(&mut stage, 4, "/live/scene/added 1");
    stage.ticks(6);
    assert_eq!(
        stage.take(1),
        ["/live/batch/start 8", "/live/scene/added 1"]
    );
}

#[test]
fn a_track_event_updates_the_known_set_at_once() {
    let mut stage = Stage::demo();
    stage.ask("/unit/track/set/volume Keys 0");
    stage.live.song.tracks.remove(0);
    event(&mut stage, 0, "/live/track/deleted 0");
    stage.ask("/unit/track/set/volume Keys -14");
    assert_eq!(stage.live.song.tracks[1].volume.value, 0.5);
}

#[test]
fn a_clients_duplicates_and_overtaken_sets_are_dropped() {
    let mut stage = Stage::demo();
    let lines = [
        "0 0.0 /live/song/get/tempo",
        "0 0.0 /live/song/get/tempo",
        "3 0.0 /unit/track/set/volume 0 -14 dB",
        "1 0.0 /unit/track/set/volume 0 -6 dB",
        "2 0.0 /unit/track/set/volume 1 -14 dB",
    ];
    lines
        .iter()
        .for_each(|line| stage.send(&format!("/live/seq {line}")));
    assert_eq!(stage.finish(), ["/live/song/get/tempo 120.0"]);
    assert!(
        stage.live.song.tracks[..2]
            .iter()
            .all(|track| track.volume.value == 0.5)
    );
}
