//! Listeners that a killed proxy, or another client, has left in AbletonOSC.

use unitosc::unstable::sim::{Mixer, Track};

use crate::stage::{Stage, bundle, wobble};
use crate::{NOTHING, STARTUP};

const LISTENS: [&str; 4] = [
    "/unit/track/start_listen/volume 1",
    "/unit/device/start_listen 1 0 1 raw",
    "/live/track/start_listen/volume 1",
    "/live/device/start_listen/parameter/value 1 0 1",
];

fn after_a_kill(listen: &str) -> Stage {
    let mut stage = Stage::demo();
    stage.ask(listen);
    stage.restart();
    stage.ask("/live/test");
    stage
}

fn move_the_bass(stage: &mut Stage, raw: f64) {
    let bass = stage.place("Bass");
    stage.live.turn_mixer(bass, Mixer::Volume, raw);
    stage.live.turn(bass, 0, 1, raw);
}

fn insert_a_track(stage: &mut Stage) {
    let track = Track::new("New", Vec::new());
    stage.live.edit(|song| song.insert_track(0, track));
}

#[test]
fn a_reload_works_once_a_killed_proxys_listener_has_pushed() {
    for (listen, ticks) in LISTENS.into_iter().flat_map(|it| [(it, 0), (it, 8)]) {
        let mut stage = after_a_kill(listen);
        move_the_bass(&mut stage, 0.25);
        stage.ticks(ticks);
        stage.take(1);
        assert_eq!(stage.ask("/live/api/reload"), STARTUP, "{listen}");
        assert_eq!(stage.live.errors, NOTHING, "{listen}");
    }
}

#[test]
fn a_reload_is_held_back_if_that_listener_has_moved() {
    for listen in LISTENS {
        let mut stage = after_a_kill(listen);
        insert_a_track(&mut stage);
        stage.live.song.tracks[1].devices[0] = stage.live.song.tracks[2].devices[0].duplicate();
        move_the_bass(&mut stage, 0.25);
        stage.finish();
        let heard = stage.ask("/live/api/reload");
        assert!(
            matches!(&heard[..], [error] if error.contains("held back")),
            "{heard:?}"
        );
        move_the_bass(&mut stage, 0.5);
        stage.finish();
        assert_eq!(stage.ask("/live/test"), ["/live/test ok"]);
        assert_eq!(stage.live.errors, NOTHING, "{listen}");
    }
}

#[test]
fn a_killed_proxys_own_listeners_are_stopped_and_its_clients_go_on() {
    let mut stage = Stage::demo();
    for listen in [LISTENS[0], LISTENS[1], LISTENS[2]] {
        stage.ask(listen);
    }
    stage.restart();
    stage.ask("/live/test");
    for raw in [0.25, 0.5] {
        move_the_bass(&mut stage, raw);
        assert_eq!(stage.finish(), [format!("/live/track/get/volume 1 {raw}")]);
    }
    assert_eq!(stage.live.listener_count(), 1);
    stage.ask("/live/track/stop_listen/volume 1");
    assert_eq!(stage.live.listener_count(), 0);
}

#[test]
fn a_killed_proxys_listener_is_stopped_while_automation_plays() {
    let mut stage = after_a_kill(LISTENS[0]);
    let volume = stage.live.song.tracks[1].volume.id;
    stage.live.automate(volume, wobble(0.5, 0.2));
    stage.ticks(8);
    assert_eq!((stage.live.listener_count(), stage.take(1).len()), (0, 0));
}

#[test]
fn a_switch_of_a_deleted_last_track_is_let_go_with_no_exception() {
    let mut stage = Stage::demo();
    stage.ask("/unit/track/3/mute");
    stage.live.by_hand(|song| song.tracks.truncate(3));
    stage.ticks(40);
    assert_eq!(stage.live.errors, NOTHING);
}

#[test]
fn a_client_listens_beside_anothers_stale_listener() {
    for (track, is_bundled) in [("0", false), ("0", true), ("*", false)] {
        let mut stage = Stage::demo();
        stage.send_as(2, "/live/track/start_listen/volume 0");
        stage.ticks(5);
        insert_a_track(&mut stage);
        let start = format!("/live/track/start_listen/volume {track}");
        match is_bundled {
            true => stage.send_packet(1, &bundle(&[&start])),
            false => stage.send(&start),
        }
        assert_eq!(stage.finish()[0], "/live/track/get/volume 0 0.85");
        stage.take(2);
        stage.live.turn_mixer(0, Mixer::Volume, 0.25);
        assert_eq!(stage.finish(), ["/live/track/get/volume 0 0.25"]);
        stage.ask(&start.replace("start", "stop"));
        stage.live.turn_mixer(1, Mixer::Volume, 0.5);
        assert_eq!(stage.finish(), NOTHING);
        assert_eq!(stage.take(2), ["/live/track/get/volume 0 0.5"]);
        assert_eq!(
            (stage.live.listener_count(), stage.live.errors.len()),
            (1, 0)
        );
    }
}

#[test]
fn a_parameter_is_listened_to_beside_anothers_stale_listener() {
    let mut stage = Stage::demo();
    stage.send_as(2, LISTENS[3]);
    stage.ticks(5);
    let bass = stage.live.song.tracks[1].id();
    let copy = stage.live.edit(|song| song.duplicate(bass)).unwrap();
    stage.live.edit(|song| song.move_to(copy, 1));
    stage.ask(LISTENS[3]);
    stage.live.turn(1, 0, 1, 0.5);
    assert_eq!(
        stage.finish(),
        [
            "/live/device/get/parameter/value 1 0 1 0.5",
            "/live/device/get/parameter/value_string 1 0 1 \"632 Hz\""
        ]
    );
    assert_eq!(stage.live.errors, NOTHING);
}
