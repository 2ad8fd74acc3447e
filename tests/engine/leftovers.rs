//! Listeners that a killed proxy, or another client, has left in AbletonOSC.

use unitosc::unstable::sim::{Mixer, Song, Track};

use crate::stage::{Stage, TICK, bundle, many_tracks, message, peer, wobble};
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

/// Only a push can tell the next proxy of the listener.
fn after_a_kill_with_no_file(listen: &str) -> Stage {
    let mut stage = after_a_kill(listen);
    stage.listener_file.clear();
    stage.restart();
    stage.ask("/live/test");
    stage
}

fn listening_to_volumes(tracks: usize) -> Stage {
    let mut stage = Stage::new(many_tracks(tracks), |_| {});
    for track in 0..tracks {
        stage.send(&format!("/live/track/start_listen/volume {track}"));
    }
    stage.finish();
    stage
}

fn reload(stage: &mut Stage) -> Vec<String> {
    stage.send("/live/api/reload");
    stage.ticks(30);
    stage.take(1)
}

#[track_caller]
fn assert_reload_is_held_back(stage: &mut Stage) {
    let heard = reload(stage);
    assert!(
        matches!(&heard[..], [error] if error.contains("held back")),
        "{heard:?}"
    );
    assert_eq!(stage.ask("/live/test"), ["/live/test ok"]);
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
        for mut stage in [after_a_kill(listen), after_a_kill_with_no_file(listen)] {
            move_the_bass(&mut stage, 0.25);
            stage.ticks(ticks);
            stage.take(1);
            assert_eq!(stage.ask("/live/api/reload"), STARTUP, "{listen}");
            assert_eq!(stage.live.errors, NOTHING, "{listen}");
        }
    }
}

#[test]
fn a_reload_works_although_killed_proxies_listeners_have_never_pushed() {
    let mut stage = Stage::demo();
    for listen in LISTENS {
        // The second client's listener has an alias.
        stage.send_as(2, listen);
        stage.ticks(5);
        stage.ask(listen);
        stage.restart();
    }
    stage.ask("/live/track/start_listen/panning *");
    stage.restart();
    assert_eq!(stage.live.listener_count(), 10);
    assert_eq!(reload(&mut stage), STARTUP);
    assert_eq!(stage.live.errors, NOTHING);
    assert_eq!(stage.listener_file, b"");
}

#[test]
fn a_burst_of_listeners_is_written_in_one_go_and_stopped_for_a_reload() {
    let mut stage = listening_to_volumes(500);
    assert!((1..=2).contains(&stage.listener_file_writes));
    stage.restart();
    assert_eq!(reload(&mut stage), STARTUP);
    assert_eq!(stage.live.errors, NOTHING);
}

#[test]
fn silent_listeners_that_have_moved_cost_a_reload_one_exception_until_they_are_back() {
    let mut stage = listening_to_volumes(150);
    stage.restart();
    insert_a_track(&mut stage);
    stage.ticks(20);
    assert_eq!(stage.live.errors, NOTHING);
    assert_reload_is_held_back(&mut stage);
    assert_eq!(std::mem::take(&mut stage.live.errors).len(), 1);

    let inserted = stage.live.song.tracks[0].id();
    stage.live.edit(|song| song.delete(inserted));
    assert_eq!(reload(&mut stage), STARTUP);
    assert_eq!(stage.live.errors, NOTHING);
}

#[test]
fn a_silent_listener_on_a_deleted_track_holds_back_a_reload_until_a_set_loads() {
    for listen in LISTENS {
        let mut stage = after_a_kill(listen);
        stage.live.by_hand(|song| song.tracks.truncate(1));
        stage.ticks(15);
        assert_reload_is_held_back(&mut stage);
        stage.live.load(Song::demo());
        stage.finish();
        assert_eq!(stage.listener_file, b"", "{listen}");
        assert_eq!(reload(&mut stage), STARTUP, "{listen}");
        assert_eq!(stage.live.errors, NOTHING, "{listen}");
    }
}

#[test]
fn a_lost_stop_of_a_silent_listener_is_sent_again() {
    let mut stage = after_a_kill(LISTENS[2]);
    stage.loses = Some(|packet| String::from_utf8_lossy(packet).contains("stop_listen"));
    assert_reload_is_held_back(&mut stage);
    stage.loses = None;
    assert_eq!(reload(&mut stage), STARTUP);
    assert_eq!(stage.live.errors, NOTHING);
}

#[test]
fn a_stale_or_damaged_file_of_listeners_does_no_harm() {
    let stale = after_a_kill(LISTENS[1]).listener_file;
    let cut_short = stale[..stale.len() - 5].to_vec();
    let no_stops = bundle(&["/live/song/delete_track 0", "/live/track/set/volume 0 0.1"]);
    for file in [stale, cut_short, no_stops, b"nonsense".to_vec()] {
        let mut stage = Stage::demo();
        stage.listener_file = file;
        stage.restart();
        assert_eq!(reload(&mut stage), STARTUP);
        assert_eq!(stage.live.errors, NOTHING);
        assert_eq!(stage.listener_file, b"");
        assert_eq!(
            stage.ask("/live/song/get/num_tracks"),
            ["/live/song/get/num_tracks 4"]
        );
        assert_eq!(
            stage.ask("/live/track/get/volume 0"),
            ["/live/track/get/volume 0 0.85"]
        );
    }
}

#[test]
fn a_clean_stop_leaves_a_file_only_for_a_listener_that_cannot_be_stopped() {
    let mut stage = Stage::demo();
    for listen in LISTENS {
        stage.ask(listen);
    }
    assert_ne!(stage.listener_file, b"");
    stage.engine.close(stage.now);
    stage.run(TICK / 100);
    assert_eq!(stage.listener_file, b"");

    let mut stage = Stage::demo();
    stage.ask(LISTENS[0]);
    insert_a_track(&mut stage);
    stage.ticks(30);
    stage.engine.close(stage.now);
    stage.finish();
    stage.restart();
    assert_reload_is_held_back(&mut stage);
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

/// What clients 1 and 2 hear when a hand flips this track's mute.
fn flip_mute(stage: &mut Stage, track: usize) -> [Vec<String>; 2] {
    stage.heard.clear();
    let mute = !stage.live.song.tracks[track].mute;
    stage.live.set_mute(track, mute);
    [stage.finish(), stage.take(2)]
}

const MUTED: &str = "/live/track/get/mute 1 true";
const START_MUTE: &str = "/live/track/start_listen/mute 1";
const STOP_MUTE: &str = "/live/track/stop_listen/mute 1";

#[test]
fn each_client_hears_the_mute_that_had_the_index_when_it_subscribed() {
    let starts = [
        message(START_MUTE),
        bundle(&[START_MUTE]),
        message("/live/track/start_listen/mu* 1"),
    ];
    for (start, has_shared) in starts.iter().flat_map(|it| [(it, false), (it, true)]) {
        let mut stage = Stage::demo();
        stage.send_as(2, START_MUTE);
        if has_shared {
            stage.send(START_MUTE);
        }
        stage.finish();
        insert_a_track(&mut stage);
        stage.send_packet(1, start);
        assert_eq!(stage.finish(), ["/live/track/get/mute 1 false"]);
        assert_eq!(stage.take(2).len(), 1);
        assert_eq!(flip_mute(&mut stage, 1), [vec![MUTED], vec![]]);
        // Alone too, a client goes on hearing a track that it had subscribed to before the move.
        let of_old_track = Vec::from_iter(has_shared.then_some(MUTED));
        assert_eq!(flip_mute(&mut stage, 2), [of_old_track, vec![MUTED]]);
        stage.ask(STOP_MUTE);
        assert_eq!(flip_mute(&mut stage, 1), [NOTHING, NOTHING]);
        assert_eq!(stage.live.errors, NOTHING);
    }
}

#[test]
fn a_listener_that_outlives_its_stop_is_heard_only_by_its_own_client() {
    for has_left in [false, true] {
        let mut stage = Stage::demo();
        stage.send_as(2, START_MUTE);
        stage.finish();
        insert_a_track(&mut stage);
        match has_left {
            true => stage.engine.client_disconnected(stage.now, peer(2)),
            false => stage.send_as(2, STOP_MUTE),
        }
        stage.ticks(10);
        stage.ask(START_MUTE);
        assert_eq!(stage.live.orphan_count(), 1);
        let of_old_track = Vec::from_iter((!has_left).then_some(MUTED));
        assert_eq!(flip_mute(&mut stage, 2), [vec![], of_old_track]);
        assert_eq!(flip_mute(&mut stage, 1), [vec![MUTED], vec![]]);
    }
}

#[test]
fn a_start_is_not_shared_with_one_before_a_new_track_in_the_same_tick() {
    let mut stage = Stage::demo();
    stage.send_as(2, START_MUTE);
    stage.send("/live/song/create_audio_track 0");
    stage.ask(START_MUTE);
    assert_eq!(flip_mute(&mut stage, 1), [vec![MUTED], vec![]]);
    assert_eq!(flip_mute(&mut stage, 2), [vec![], vec![MUTED]]);
}

#[test]
fn each_client_hears_the_name_of_its_own_device() {
    let mut stage = Stage::demo();
    stage.send_as(2, "/live/device/start_listen/name 2 1");
    stage.ask("/live/device/start_listen/name 1 0");
    stage.take(2);
    for (track, device, name) in [(1, 0, "Low"), (2, 1, "Hall")] {
        let id = stage.live.song.tracks[track].devices[device].id;
        stage.live.edit(|song| song.rename(id, name));
    }
    assert_eq!(stage.finish(), ["/live/device/get/name Low"]);
    assert_eq!(stage.take(2), ["/live/device/get/name Hall"]);
}

#[test]
fn a_client_that_subscribes_again_after_a_kill_hears_each_push_once() {
    let mut stage = Stage::demo();
    stage.send_as(2, START_MUTE);
    stage.ask(START_MUTE);
    stage.restart();
    stage.ask(START_MUTE);
    assert_eq!(flip_mute(&mut stage, 1), [vec![MUTED], vec![]]);
}

#[test]
fn an_aliased_listener_on_a_deleted_last_track_is_let_go_with_no_exception() {
    let mut stage = Stage::demo();
    stage.send_as(2, "/live/track/start_listen/name 3");
    stage.ask("/live/track/start_listen/name 3");
    stage.live.by_hand(|song| song.tracks.truncate(3));
    stage.ticks(15);
    stage.ask("/live/track/stop_listen/name 3");
    assert_eq!(stage.live.errors, NOTHING);
}

#[test]
fn a_moved_listener_that_nobody_has_noticed_holds_back_a_reload() {
    for listen in LISTENS {
        let mut stage = Stage::demo();
        stage.send_as(2, listen);
        stage.finish();
        insert_a_track(&mut stage);
        assert_reload_is_held_back(&mut stage);
    }
}

#[test]
fn a_lost_stop_of_the_running_proxys_listener_is_sent_again() {
    for listen in LISTENS {
        let mut stage = Stage::demo();
        stage.ask(listen);
        stage.loses = Some(|packet| String::from_utf8_lossy(packet).contains("stop_listen"));
        stage.send("/live/api/reload");
        stage.loses = None;
        assert_eq!(stage.finish()[..2], STARTUP, "{listen}");
        assert_eq!(stage.live.errors, NOTHING, "{listen}");
    }
}

#[test]
fn the_listeners_that_were_stopped_for_a_refused_reload_go_on() {
    for tracks in [4, 150] {
        let mut stage = listening_to_volumes(tracks);
        stage.ask("/unit/track/0/pan");
        stage.live.song.tracks.swap(tracks - 2, tracks - 1);
        assert_reload_is_held_back(&mut stage);
        assert_eq!(stage.live.listener_count(), tracks + 1);
        stage.live.turn_mixer(1, Mixer::Volume, 0.25);
        assert_eq!(stage.finish(), ["/live/track/get/volume 1 0.25"]);
    }
}

#[test]
fn what_a_client_sends_after_a_reload_does_not_overtake_it() {
    let mut stage = Stage::demo();
    stage.ask(LISTENS[2]);
    stage.send("/live/api/reload");
    let heard = stage.ask("/live/song/get/num_tracks");
    assert_eq!(
        heard,
        [STARTUP[0], STARTUP[1], "/live/song/get/num_tracks 4"]
    );
}

const LISTENS_FROM_THE_END: [&str; 3] = [
    "/live/track/start_listen/volume -1",
    "/live/track/start_listen/panning -1",
    "/live/device/start_listen/parameter/value 1 -1 1",
];

#[test]
fn a_listener_on_index_minus_one_is_stopped_for_a_reload() {
    for listen in LISTENS_FROM_THE_END {
        let mut running = Stage::demo();
        running.ask(listen);
        for mut stage in [running, after_a_kill(listen)] {
            assert_eq!(stage.live.listener_count(), 1, "{listen}");
            assert_eq!(reload(&mut stage), STARTUP, "{listen}");
            assert_eq!(stage.live.errors, NOTHING, "{listen}");
        }
    }
}

#[test]
fn a_killed_proxys_listener_on_index_minus_one_is_found_by_its_push() {
    let mut stage = after_a_kill_with_no_file(LISTENS_FROM_THE_END[0]);
    stage.live.turn_mixer(3, Mixer::Volume, 0.25);
    assert_eq!(stage.finish(), ["/live/track/get/volume -1 0.25"]);
    assert_eq!(reload(&mut stage), STARTUP);
    assert_eq!(stage.live.errors, NOTHING);
}

#[test]
fn a_listener_on_index_minus_one_holds_back_a_reload_once_another_track_is_last() {
    let mut stage = Stage::demo();
    stage.ask(LISTENS_FROM_THE_END[0]);
    stage.live.song.tracks.swap(2, 3);
    assert_reload_is_held_back(&mut stage);
}
