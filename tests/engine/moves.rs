//! Subscriptions and waiting sets, when tracks and devices move or another set is loaded.

use unitosc::unstable::sim::{Mixer, Song, Track};

use crate::stage::{Stage, TICK, assert_each_starts, bundle, many_tracks, wobble};
use crate::{FIRST_SET, NOTHING, STARTUP};

/// Moves by hand, and their like as messages.
const MOVES: [fn(&mut Stage); 6] = [
    |stage| stage.live.song.tracks.swap(1, 2),
    |stage| stage.live.song.tracks.rotate_right(1),
    |stage| {
        stage
            .live
            .song
            .tracks
            .insert(0, Track::new("New", Vec::new()))
    },
    |stage| drop(stage.live.song.tracks.remove(0)),
    |stage| stage.send_as(2, "/live/song/create_audio_track 0"),
    |stage| stage.send_as(2, "/live/song/delete_track 0"),
];

fn level(track: &str, decibels: i32) -> String {
    format!("/unit/track/get/volume {track} {decibels}.0 dB \"{decibels}.0 dB\"")
}

/// Turns a track's volume by hand, and gives what client 1 hears of it.
fn turn(stage: &mut Stage, track: &str, raw: f64) -> Vec<String> {
    stage
        .live
        .turn_mixer(stage.place(track), Mixer::Volume, raw);
    stage.ticks(15);
    stage.take(1)
}

fn listening_to_all(tracks: usize) -> Stage {
    let mut stage = Stage::new(many_tracks(tracks), |_| {});
    (0..tracks).for_each(|n| stage.send(&format!("/unit/track/start_listen/volume T{n}")));
    stage.ticks(30);
    assert_eq!(
        (stage.take(1).len(), stage.live.listener_count()),
        (tracks, tracks)
    );
    stage.live.handled.clear();
    stage
}

#[test]
fn each_subscription_stays_with_its_track() {
    for (case, shift) in MOVES.iter().enumerate() {
        for pause in [0, 15, 50] {
            let mut stage = Stage::demo();
            stage.ask("/unit/track/start_listen/volume Bass");
            stage.ask("/unit/track/start_listen/volume Keys");
            shift(&mut stage);
            stage.ticks(pause);
            let heard = [
                ("Bass", 0.6),
                ("Keys", 0.5),
                ("Old Pad", 0.4),
                ("Bass", 0.7),
            ]
            .map(|(track, raw)| turn(&mut stage, track, raw))
            .concat();
            // A renewal may tell a value again.
            let mut news: Vec<_> = heard
                .into_iter()
                .filter(|text| !text.contains(" 0.0 dB"))
                .collect();
            news.dedup();
            let expected = [level("Bass", -10), level("Keys", -14), level("Bass", -6)];
            assert_eq!(news, expected, "move {case}, pause {pause}");
            assert_eq!(stage.live.errors, NOTHING, "move {case}, pause {pause}");
        }
    }
}

#[test]
fn a_parameters_subscription_stays_with_its_device() {
    let mut stage = Stage::demo();
    stage.ask("/unit/device/start_listen Bass 'Auto Filter' Frequency");
    stage.live.song.tracks[1].devices.swap(0, 1);
    stage.ticks(15);
    for (raw, text) in [(0.5, "632.0 Hz \"632 Hz\""), (0.0, "20.0 Hz \"20.0 Hz\"")] {
        stage.live.turn(1, 0, 1, raw);
        stage.live.turn(1, 1, 1, raw);
        let mut heard = stage.finish();
        heard.dedup();
        assert_eq!(
            heard,
            [format!(
                "/unit/device/get Bass \"Auto Filter\" Frequency {text}"
            )]
        );
    }
    assert_eq!(stage.live.errors, NOTHING);
}

#[test]
fn a_subscription_does_not_pass_to_what_replaces_its_track() {
    let mut stage = Stage::demo();
    stage.ask("/unit/track/start_listen/volume Bass");
    stage.live.song.tracks.remove(1);
    stage.ask("/unit/track/set/volume Drums -6");
    stage.ticks(15);
    let heard = turn(&mut stage, "Keys", 0.5);
    assert!(heard.iter().all(|text| !text.contains("-14")), "{heard:?}");
    assert_eq!(stage.live.errors, NOTHING);
}

#[test]
fn no_stale_push_feeds_a_nudge() {
    for (case, shift) in MOVES.iter().enumerate() {
        let mut stage = Stage::demo();
        stage.live.turn_mixer(1, Mixer::Volume, 0.5);
        for track in ["Drums", "Bass", "Keys", "'Old Pad'"] {
            stage.send_as(3, &format!("/unit/track/start_listen/volume {track}"));
        }
        stage.ask("/unit/track/set/volume Bass -14");
        for other in [0, 2, 3] {
            stage
                .live
                .automate(stage.live.song.tracks[other].volume.id, wobble(0.92, 0.01));
        }
        shift(&mut stage);
        stage.ticks(15);
        assert_eq!(stage.ask("/unit/track/nudge/volume Bass -1 dB"), NOTHING);
        assert_eq!(stage.volume("Bass"), "-15.000 dB", "move {case}");
    }
}

#[test]
fn an_insert_under_two_hundred_subscriptions_stalls_nobody() {
    for is_by_hand in [false, true] {
        let mut stage = listening_to_all(200);
        if is_by_hand {
            stage
                .live
                .song
                .tracks
                .insert(0, Track::new("New", Vec::new()));
        } else {
            stage.send_as(2, "/live/song/create_audio_track 0");
        }
        stage.send_as(3, "/unit/track/set/volume T7 -6");
        for round in 0..40 {
            stage.send_as(2, "/live/song/get/num_tracks");
            stage.ticks(1);
            assert_eq!(stage.take(2), ["/live/song/get/num_tracks 201"]);
            // Stopping the listeners before the insert cannot wait, so only the rest is paced.
            if round == 0 && !is_by_hand {
                stage.live.handled.clear();
            }
        }
        // The question passes at once, and may have a mark on either side.
        let busiest = stage.live.busiest_tick();
        assert!(busiest <= 96 + 3, "{busiest} messages in one tick");
        assert_eq!(stage.live.errors, NOTHING);
        stage.take(1);
        assert_eq!(turn(&mut stage, "T199", 0.5), [level("T199", -14)]);
    }
}

#[test]
fn structural_messages_leave_no_listener_behind() {
    let mut stage = listening_to_all(8);
    for _ in 0..10 {
        stage.send_as(2, "/live/song/create_midi_track 0");
        stage.ticks(10);
        stage.send_packet(
            2,
            &bundle(&["/live/song/duplicate_track 0", "/live/song/delete_track 0"]),
        );
        stage.ticks(10);
    }
    assert_eq!(stage.live.listener_count(), 8);
    assert_eq!(stage.live.errors, NOTHING);
}

#[test]
fn what_moves_by_hand_leave_behind_is_bounded() {
    let mut stage = listening_to_all(2);
    for _ in 0..600 {
        stage.live.song.tracks.swap(0, 1);
        stage.ticks(11);
        stage.send_as(2, "/unit/track/get/panning T0");
        stage.ticks(3);
    }
    // A fresh listener for each move would make 1,202.
    assert!(
        stage.live.listener_count() <= 1024,
        "{}",
        stage.live.listener_count()
    );
    assert_eq!(stage.live.errors, NOTHING);
    stage.take(1);
    assert_eq!(turn(&mut stage, "T0", 0.5).last(), Some(&level("T0", -14)));
}

#[test]
fn a_reload_survives_the_listeners_of_others() {
    let subscriptions = [
        "/unit/track/0/volume -6.0",
        "/unit/device/start_listen 1 0 Frequency",
        "/live/track/start_listen/panning *",
    ];
    for subscription in subscriptions {
        let mut stage = Stage::demo();
        stage.ask(subscription);
        stage.send_as(2, "/live/api/reload");
        stage.send_as(2, "/live/test");
        // Live confirms the stops in one tick, and reloads in the next.
        stage.ticks(2);
        assert_eq!(
            stage.take(2),
            [STARTUP[0], STARTUP[1], "/live/test ok"],
            "{subscription}"
        );
    }
}

#[test]
fn subscriptions_come_back_after_a_reload() {
    let mut stage = Stage::demo();
    stage.ask("/unit/track/0/volume -6.0");
    stage.send_as(2, "/live/api/reload");
    stage.finish();
    assert_eq!(
        turn(&mut stage, "Drums", 0.6),
        ["/unit/track/0/volume -10.0"]
    );
    assert_eq!(
        (stage.live.listener_count(), stage.live.errors.len()),
        (1, 0)
    );
}

#[test]
fn what_waits_when_another_song_loads_is_refused() {
    let requests = [
        "/unit/track/set/volume 1 -40 dB",
        "/unit/track/set/volume Bass -40 dB",
        "/unit/track/nudge/volume 1 -3",
        "/unit/device/calibrate 1 0",
        FIRST_SET,
    ];
    for request in requests {
        let mut stage = Stage::demo();
        stage.ticks(30);
        stage.live.frozen = true;
        stage.send(request);
        stage.ticks(5);
        stage.live.load(Song::demo());
        stage.live.frozen = false;
        stage.ticks(60);
        let heard = stage.take(1);
        let errors = heard.iter().filter(|text| text.starts_with("/unit/error"));
        assert_eq!(errors.count(), 1, "{request}: {heard:?}");
        assert!(
            stage.live.writes.is_empty() && stage.live.mute_writes.is_empty(),
            "{request}"
        );
    }
}

#[test]
fn a_sweep_does_not_go_on_in_the_next_song() {
    let mut stage = Stage::demo();
    stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 1;
    stage.send(FIRST_SET);
    stage.ticks(20);
    assert!(stage.live.song.tracks[1].mute);
    let mut song = Song::demo();
    song.tracks[1].mute = true;
    stage.live.load(song);
    stage.live.writes.clear();
    let mut heard = stage.finish();
    heard.retain(|text| !STARTUP.contains(&text.as_str()));
    assert_each_starts(&heard, 1, "/unit/error /unit/device/set ");
    assert!(stage.live.writes.is_empty() && stage.live.song.tracks[1].mute);
}

#[test]
fn stop_listen_works_whatever_has_become_of_the_name() {
    let changes: [fn(&mut Song); 4] = [
        |song| song.tracks[1].name = "Low End".into(),
        |song| song.tracks[2].name = "Bass".into(),
        |song| song.tracks[1].devices[0].name = "Wah".into(),
        |song| drop(song.tracks.remove(1)),
    ];
    for (case, change) in changes.into_iter().enumerate() {
        for subject in [
            "track/#/volume Bass",
            "device/# Bass 'Auto Filter' Frequency",
        ] {
            let mut stage = Stage::demo();
            let before = stage.live.song.clone();
            stage.ask(&format!("/unit/{}", subject.replace('#', "start_listen")));
            stage.live.by_hand(change);
            stage.ticks(30);
            stage.take(1);
            let stop = format!("/unit/{}", subject.replace('#', "stop_listen"));
            assert_eq!(stage.ask(&stop), NOTHING, "change {case}: {stop}");
            assert_eq!(stage.live.errors, NOTHING, "change {case}: {stop}");
            // A subscription that had lived on would be renewed now.
            stage.live.load(before);
            stage.ticks(30);
            assert_eq!(stage.take(1), STARTUP, "change {case}: {stop}");
            assert_eq!(stage.live.listener_count(), 0, "change {case}: {stop}");
        }
    }
}

#[test]
fn subscriptions_come_back_with_a_live_whose_greeting_was_lost() {
    let mut stage = Stage::demo();
    stage.ask("/unit/track/start_listen/volume Keys");
    stage.live.frozen = true;
    // The silence shows only because somebody plays.
    for _ in 0..8 {
        stage.send_as(2, "/live/song/get/tempo");
        stage.run(TICK * 10);
    }
    let mut song = Song::demo();
    song.tracks.reverse();
    stage.live.load_unannounced(song);
    stage.live.frozen = false;
    stage.send_as(2, "/live/song/get/tempo");
    stage.ticks(20);
    stage.take(1);
    assert_eq!(turn(&mut stage, "Keys", 0.5), [level("Keys", -14)]);
    assert_eq!(stage.live.listener_count(), 1);
}

#[test]
fn a_reload_that_could_only_fail_is_held_back() {
    let mut stage = listening_to_all(2);
    stage.live.song.tracks.swap(0, 1);
    stage.ticks(30);
    stage.send_as(2, "/live/api/reload");
    stage.send_as(2, "/live/test");
    stage.ticks(1);
    let heard = stage.take(2);
    assert!(
        heard[0].contains("held back") && heard[1..] == ["/live/test ok"],
        "{heard:?}"
    );
}

#[test]
fn a_subscription_by_index_notices_a_move_while_nothing_is_played() {
    let mut stage = Stage::demo();
    stage.live.turn_mixer(2, Mixer::Volume, 0.5);
    stage.ask("/unit/track/start_listen/volume 1");
    stage.ticks(100);
    stage.live.song.tracks.swap(1, 2);
    stage.ticks(13);
    assert_eq!(stage.take(1), [level("1", -14)]);
}
