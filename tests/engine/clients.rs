//! Clients that come and go.

use unitosc::unstable::sim::Mixer;

use crate::stage::{Stage, TICK, peer};
use crate::{FIRST_SET, NOTHING};

const RULE: &str = r#"
[[rule]]
match = "/fader"
send = "/unit/track/set/volume"
args = [0, { arg = 0 }, "dB"]
feedback = true
"#;

fn assert_nothing_is_left(stage: &mut Stage, case: &str) {
    stage.ticks(40);
    stage.live.heard.clear();
    stage.ticks(100);
    assert_eq!(stage.live.heard, [], "{case}: Live is still asked");
    assert_eq!(stage.live.listener_count(), 0, "{case}");
    assert_eq!(stage.stat("clients"), 0.0, "{case}");
    assert_eq!(stage.live.errors, NOTHING, "{case}");
}

#[test]
fn a_client_that_leaves_at_any_moment_leaves_nothing() {
    let lines = [
        "/unit/track/0/volume -6.0",
        "/fader -6.0",
        "/unit/track/start_listen/volume Keys",
        "/unit/track/start_listen/send 0 A",
        "/unit/device/Bass/0/Frequency 440",
        "/unit/device/start_listen Bass Compressor Ratio",
        "/live/track/start_listen/volume * a",
        "/live/track/start_listen/* 1",
        "/live/song/start_listen/beat",
    ];
    for line in lines {
        for stay in [0, 1, 2, 10] {
            let mut stage = Stage::demo();
            stage.load_rules(RULE);
            stage.ticks(15);
            stage.send(line);
            if stay > 0 {
                stage.ticks(stay);
            }
            stage.engine.client_disconnected(stage.now, peer(1));
            assert_nothing_is_left(&mut stage, &format!("{line}, gone after {stay} ticks"));
        }
    }
}

#[test]
fn what_a_client_set_before_it_left_still_lands() {
    let mut stage = Stage::demo();
    stage.send("/unit/track/0/volume -6.0");
    stage.send(FIRST_SET);
    stage.engine.client_disconnected(stage.now, peer(1));
    assert_nothing_is_left(&mut stage, "two sets");
    assert_eq!(stage.volume("Drums"), "-6.000 dB");
    assert_eq!(stage.text(1, 0, "Frequency"), "2.50 kHz");
}

#[test]
fn the_answer_to_a_client_that_left_goes_to_nobody_else() {
    let mut stage = Stage::demo();
    stage.send("/live/song/get/track_names 0 1");
    stage.send_as(2, "/live/song/get/track_names 1 2");
    stage.engine.client_disconnected(stage.now, peer(1));
    stage.ticks(2);
    assert_eq!(stage.take(2), ["/live/song/get/track_names Bass"]);
}

#[test]
fn a_client_that_leaves_after_a_move_makes_nothing_raise() {
    for listener in [
        "/unit/track/start_listen/volume Bass",
        "/live/track/start_listen/volume 1",
    ] {
        let mut stage = Stage::demo();
        stage.ask(listener);
        stage.live.song.tracks.swap(1, 2);
        stage.ticks(30);
        stage.engine.client_disconnected(stage.now, peer(1));
        stage.send_as(2, "/unit/ping");
        stage.ticks(10);
        // The listener cannot be stopped any more, and its pushes are nobody's.
        stage.live.turn_mixer(2, Mixer::Volume, 0.5);
        stage.ticks(2);
        assert_eq!(stage.take(2), ["/unit/pong"], "{listener}");
        assert_eq!(stage.live.errors, NOTHING, "{listener}");
    }
}

#[test]
fn one_shot_senders_never_push_out_a_subscriber() {
    let subscribers = [
        (
            "/unit/track/start_listen/volume 1",
            "/unit/track/get/volume 1 -14.0 dB \"-14.0 dB\"",
        ),
        ("/unit/track/1/volume", "/unit/track/1/volume -14.0"),
        (
            "/live/track/start_listen/volume 1",
            "/live/track/get/volume 1 0.5",
        ),
    ];
    for (subscription, report) in subscribers {
        // The first two subscribe their senders as a side effect.
        for shot in ["/unit/track/0/volume -6.0", "/fader -6.0", "/live/test"] {
            let mut stage = Stage::demo();
            stage.load_rules(RULE);
            stage.ask(subscription);
            for client in 1000..1600 {
                stage.send_as(client, shot);
                stage.run(TICK / 10);
            }
            stage.live.turn_mixer(1, Mixer::Volume, 0.5);
            assert_eq!(stage.finish(), [report], "after many of {shot}");
        }
    }
}

#[test]
fn silent_one_shot_senders_are_forgotten() {
    let mut stage = Stage::demo();
    for client in 1..50 {
        stage.send_as(client, "/unit/track/set/volume 0 -6");
        stage.send_as(client, "/live/test");
    }
    stage.ticks(12 * 600);
    assert_nothing_is_left(&mut stage, "after twelve minutes");
}
