//! Who gets which answer, in the cases where the answer itself does not say.

use unitosc::unstable::sim::Track;

use crate::stage::{Stage, assert_each_starts, bundle};
use crate::{FIRST_SET, NOTHING};

#[test]
fn an_answer_after_anothers_error_goes_to_its_asker() {
    let mut stage = Stage::demo();
    stage.send("/live/song/set/tempo 121.0");
    stage.send("/live/song/get/track_data 0 -1 track.nothing");
    stage.send_as(2, "/live/song/get/track_data 0 2 track.name");
    stage.ticks(8);
    assert_each_starts(&stage.take(1), 1, "/live/error");
    assert_eq!(stage.take(2), ["/live/song/get/track_data Drums Bass"]);
}

#[test]
fn answers_that_are_not_called_get_go_to_their_askers() {
    for (line, answer) in [
        (
            "/live/song/export/structure",
            "/live/song/export/structure 1",
        ),
        (
            "/live/view/set/selected_device 1 2",
            "/live/view/set/selected_device 1 2",
        ),
        (
            "/live/device/start_listen/name 1 0",
            "/live/device/get/name \"Auto Filter\"",
        ),
    ] {
        let mut stage = Stage::demo();
        stage.send_as(3, "/unit/ping");
        stage.take(3);
        stage.send(line);
        stage.send_as(2, line);
        stage.ticks(5);
        assert_eq!(stage.heard, [(1, answer.into()), (2, answer.into())]);
    }
}

#[test]
fn an_error_comes_in_its_tick_and_only_to_its_cause() {
    for mistake in ["/live/track/get/name 99", "/live/track/set/volume 0 7.0"] {
        let mut stage = Stage::demo();
        stage.send_as(2, "/live/track/set/volume 1 0.5");
        stage.send("/live/track/set/volume 0 0.5");
        stage.send(mistake);
        stage.send_as(3, "/live/track/set/volume 2 0.5");
        stage.run(stage.next_tick - stage.now);
        assert_each_starts(&stage.take(1), 1, "/live/error");
        stage.ticks(10);
        assert_eq!(stage.heard, [], "{mistake}");
    }
}

#[test]
fn an_error_that_does_not_end_the_tick_is_followed_by_its_answer() {
    let mut stage = Stage::demo();
    stage.send("/live/song/get/track_data 0 1 odd.name track.name");
    stage.send_as(2, "/live/song/get/track_data 1 2 track.name");
    stage.ticks(1);
    assert_eq!(
        stage.take(1),
        ["/live/error odd", "/live/song/get/track_data Drums"]
    );
    assert_eq!(stage.take(2), ["/live/song/get/track_data Bass"]);
}

#[test]
fn a_question_lost_with_its_bundle_steals_no_answer() {
    let mut stage = Stage::demo();
    stage.send_packet(
        1,
        &bundle(&["/live/track/set/mute 0 1.0", "/live/song/get/tempo"]),
    );
    stage.send_as(2, "/live/song/get/tempo");
    stage.ticks(2);
    assert_each_starts(&stage.take(1), 1, "/live/error");
    assert_eq!(stage.take(2), ["/live/song/get/tempo 120.0"]);
}

#[test]
fn a_wildcard_takes_only_its_own_answers() {
    let mut stage = Stage::demo();
    stage.send_as(2, "/live/track/get/mute 1");
    stage.send("/live/track/get/m* 1");
    stage.send_as(3, "/live/track/set/mute 1 1");
    stage.send_as(3, "/live/track/get/mute 1");
    stage.ticks(1);
    let answer = |client, mute| (client, format!("/live/track/get/mute 1 {mute}"));
    assert_eq!(
        stage.heard,
        [answer(2, false), answer(1, false), answer(3, true)]
    );
}

#[test]
fn answers_keep_their_askers_through_a_stall() {
    let mut stage = Stage::demo();
    stage.live.frozen = true;
    for client in 1..=3 {
        stage.send_as(
            client,
            &format!("/live/song/get/track_names {client} {}", client + 1),
        );
        stage.ticks(70);
    }
    stage.live.frozen = false;
    stage.ticks(1);
    let answer = |client, name| (client, format!("/live/song/get/track_names {name}"));
    assert_eq!(
        stage.heard,
        [
            answer(1, "Bass"),
            answer(2, "Keys"),
            answer(3, "\"Old Pad\"")
        ]
    );
}

#[test]
fn a_listener_that_failed_does_not_count() {
    let mut stage = Stage::demo();
    assert_each_starts(
        &stage.ask("/live/track/start_listen/mute 4"),
        1,
        "/live/error",
    );
    stage.live.song.tracks.push(Track::new("New", Vec::new()));
    stage.send_as(2, "/live/track/start_listen/mute 4");
    stage.ticks(3);
    stage.live.set_mute(4, true);
    stage.ticks(1);
    stage.send_as(2, "/live/track/stop_listen/mute 4");
    assert_eq!(stage.finish(), NOTHING);
    assert_eq!(
        stage.take(2),
        [
            "/live/track/get/mute 4 false",
            "/live/track/get/mute 4 true"
        ]
    );
    assert_eq!(stage.live.listener_count(), 0);
}

#[test]
fn a_mute_sent_during_a_sweep_is_pushed_and_read_in_its_tick_and_stays() {
    for (lag, moments) in [(0, 0..6), (1, 18..21)] {
        for moment in moments {
            let mut stage = Stage::demo();
            stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = lag;
            stage.send_as(2, "/live/track/start_listen/mute 1");
            stage.ticks(2);
            stage.take(2);
            stage.send(FIRST_SET);
            stage.ticks(moment);
            for line in ["get/mute 1", "set/mute 1 1", "get/mute 1"] {
                stage.send_as(2, &format!("/live/track/{line}"));
            }
            stage.ticks(1);
            let expected = [false, true, true].map(|mute| format!("/live/track/get/mute 1 {mute}"));
            assert_eq!(stage.take(2), expected, "lag {lag}, tick {moment}");
            assert_eq!(stage.sync(), NOTHING, "lag {lag}, tick {moment}");
            stage.ticks(10);
            assert!(stage.live.song.tracks[1].mute, "lag {lag}, tick {moment}");
            assert_eq!(stage.take(2), NOTHING, "lag {lag}, tick {moment}");
        }
    }
}
