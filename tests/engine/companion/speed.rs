//! How soon sets and feedback come, and how many writes moving controls may make.

use std::time::Duration;

use unitosc::unstable::sim::{Companion, Mixer};

use super::{deep, requests};
use crate::FIRST_SET;
use crate::stage::{Stage, assert_each_starts, bundle, many_tracks};

const TURN: Duration = Companion::TURN;

#[test]
fn a_first_set_takes_four_turns_and_a_later_one_the_next() {
    let mut stage = deep();
    stage.ask("/unit/device/get 1 0 Resonance");
    for (line, turns, text) in [
        (FIRST_SET, 4, "2.50 kHz"),
        ("/unit/device/set 1 0 Frequency 440", 1, "440 Hz"),
    ] {
        stage.send(line);
        stage.run(TURN * turns);
        assert_eq!(stage.text(1, 0, "Frequency"), text);
        stage.ticks(100);
    }
}

#[test]
fn a_send_is_listened_to_and_not_polled() {
    let mut stage = deep();
    stage.ask("/unit/track/start_listen/send 0 0");
    let gets = requests(&stage, "/get");
    stage.live.heard.clear();
    stage.ticks(50);
    stage.live.turn_mixer(0, Mixer::Send(0), 0.5);
    stage.run(TURN);
    assert_each_starts(&stage.take(1), 1, "/unit/track/get/send 0 0 -20.0 dB");
    assert_eq!(requests(&stage, "/get"), gets);
    assert!(
        stage
            .live
            .heard
            .iter()
            .all(|heard| !heard.address.ends_with("/send"))
    );
}

/// Moves so many faders 200 times a second, and gives how often each was written in its second second.
fn writes_in_a_second(faders: usize) -> Vec<usize> {
    let mut stage = Stage::accompanied(many_tracks(faders), |_| {});
    for step in 0..400 {
        if step == 200 {
            stage.live.writes.clear();
        }
        for track in 0..faders {
            stage.send(&format!(
                "/unit/track/set/volume {track} {:?} raw",
                f64::from(step) / 512.0
            ));
        }
        stage.run(TURN / 2);
    }
    let count = |track| {
        stage
            .live
            .writes
            .iter()
            .filter(|write| write.track == track)
            .count()
    };
    let counts = (0..faders).map(count).collect();
    stage.finish();
    assert!(
        stage
            .live
            .song
            .tracks
            .iter()
            .all(|track| track.volume.value == 399.0 / 512.0)
    );
    counts
}

#[test]
fn a_moving_control_gets_at_most_sixty_writes_a_second() {
    let counts = writes_in_a_second(4);
    assert!(
        counts.iter().all(|count| (50..=60).contains(count)),
        "{counts:?}"
    );
}

#[test]
fn a_moving_pad_is_not_held_to_the_tick_by_its_clients_own_live_fader() {
    let mut stage = deep();
    for step in 0..400 {
        if step == 200 {
            stage.live.writes.clear();
        }
        let raw = f64::from(step) / 512.0;
        let [x, y] = [0, 1].map(|track| format!("/unit/track/set/panning {track} {raw:?} raw"));
        stage.send(&format!("/live/track/set/volume 3 {raw:?}"));
        stage.send_packet(1, &bundle(&[&x, &y]));
        stage.run(TURN / 2);
    }
    let count = stage
        .live
        .writes
        .iter()
        .filter(|write| write.track == 0)
        .count();
    assert!((50..=60).contains(&count), "{count}");
}

#[test]
fn many_moving_controls_share_four_hundred() {
    let counts = writes_in_a_second(32);
    assert!(
        counts.iter().sum::<usize>() <= 400 && counts.iter().all(|&count| count >= 10),
        "{counts:?}"
    );
}
