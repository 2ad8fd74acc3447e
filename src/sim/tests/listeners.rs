//! Listeners, when their objects move and when AbletonOSC is loaded again.

use super::*;

const NOT_CONNECTED: &str = "error Error handling OSC message: Observer not connected";

#[test]
fn a_moved_parameters_listener_can_be_neither_stopped_nor_started() {
    for (subject, push) in [
        ("track/{}_listen/volume 1", "track/get/volume 1 0.5"),
        (
            "device/{}_listen/parameter/value 1 0 1",
            "device/get/parameter/value 1 0 1 0.5",
        ),
    ] {
        let [start, stop] = ["start", "stop"].map(|verb| subject.replace("{}", verb));
        let mut live = demo();
        tick(&mut live, &[&start]);
        live.song.tracks.swap(1, 2);
        assert_eq!(tick(&mut live, &[&stop]), [NOT_CONNECTED]);
        assert_eq!(tick(&mut live, &[&start]), [NOT_CONNECTED]);
        live.turn_mixer(2, Mixer::Volume, 0.5);
        live.turn(2, 0, 1, 0.5);
        assert_eq!(replies(&mut live)[0], push);
        live.song.tracks.truncate(1);
        assert!(tick(&mut live, &[&stop])[0].ends_with("Index out of range"));
        assert_eq!((live.listener_count(), live.orphan_count()), (1, 0));
    }
}

#[test]
fn another_moved_listener_stays_as_an_orphan_even_through_a_reload() {
    let mut live = demo();
    tick(&mut live, &["track/start_listen/mute 1"]);
    live.song.tracks.swap(1, 2);
    assert_eq!(
        tick(&mut live, &["track/start_listen/mute 1"]),
        ["track/get/mute 1 false"]
    );
    assert_eq!((live.listener_count(), live.orphan_count()), (2, 1));
    assert_eq!(tick(&mut live, &["api/reload"]), STARTUP);
    live.set_mute(1, true);
    live.set_mute(2, true);
    assert_eq!(replies(&mut live), ["track/get/mute 1 true"]);
}

#[test]
fn further_arguments_are_part_of_the_key_and_precede_the_value() {
    let mut live = demo();
    let starts =
        ["1", "1 a", "1 1", "1.0 1.0"].map(|key| format!("track/start_listen/volume {key}"));
    tick(&mut live, &starts.each_ref().map(String::as_str));
    live.turn_mixer(1, Mixer::Volume, 0.5);
    assert_eq!(
        replies(&mut live),
        ["1", "1 a", "1 1.0"].map(|key| format!("track/get/volume {key} 0.5"))
    );
}

#[test]
fn a_parameters_pushes_keep_float_indices() {
    let pushes = tick(
        &mut demo(),
        &["device/start_listen/parameter/value 1.0 0.0 0 a"],
    );
    assert_eq!(
        pushes,
        [
            "device/get/parameter/value 1.0 0.0 0 a 1.0",
            "device/get/parameter/value_string 1.0 0.0 0 a On"
        ]
    );
}

#[test]
fn all_device_names_share_one_key_and_are_pushed_without_indices() {
    let mut live = demo();
    let starts = [
        "device/start_listen/name 2 0",
        "device/start_listen/name 2 1",
    ];
    assert_eq!(
        tick(&mut live, &starts),
        ["device/get/name Delay", "device/get/name Reverb"]
    );
    tick(&mut live, &["device/stop_listen/name 2 1"]);
    live.by_hand(|song| song.tracks[2].devices[0].name = "Echo".into());
    assert_eq!(replies(&mut live), ["device/get/name Echo"]);
    assert_eq!((live.listener_count(), live.orphan_count()), (1, 1));
}

#[test]
fn a_reload_with_a_mixer_listener_leaves_no_address_until_a_set_loads() {
    let mut live = demo();
    tick(
        &mut live,
        &["track/start_listen/volume 0", "song/start_listen/tempo"],
    );
    assert!(tick(&mut live, &["api/reload"])[0].contains("('volume'"));
    assert_eq!(
        tick(&mut live, &["test", "song/get/*"]),
        ["error Unknown OSC address: /live/test"]
    );
    assert_eq!(live.listener_count(), 1);
    live.load(Song::demo());
    assert_eq!(
        tick(&mut live, &["test"]),
        [STARTUP[0], STARTUP[1], "test ok"]
    );
}

#[test]
fn a_load_may_go_unannounced() {
    let mut live = demo();
    tick(&mut live, &["track/start_listen/volume *"]);
    live.load_unannounced(Song::default());
    assert_eq!(
        tick(&mut live, &["song/get/num_tracks"]),
        ["song/get/num_tracks 0"]
    );
    assert_eq!(live.listener_count(), 0);
}

#[test]
fn automation_pushes_between_ticks_until_a_write_overrides_it() {
    let mut live = demo();
    let quarter = Duration::from_millis(250);
    live.automate(live.song.tracks[0].volume.id, |seconds| seconds);
    tick(&mut live, &["track/start_listen/volume 0"]);
    live.play_automation(quarter);
    assert_eq!(replies(&mut live), ["track/get/volume 0 0.25"]);
    tick(&mut live, &["track/set/volume 0 0.25"]);
    live.play_automation(quarter);
    assert!(tick(&mut live, &["song/re_enable_automation"]).is_empty());
    live.play_automation(quarter);
    assert_eq!(replies(&mut live), ["track/get/volume 0 0.75"]);
}

#[test]
fn a_session_recording_waits_for_the_bar_while_beats_are_pushed() {
    let mut live = demo();
    let lines = [
        "song/start_playing",
        "song/trigger_session_record",
        "song/start_listen/beat",
        "song/start_listen/session_record_status",
    ];
    assert_eq!(
        tick(&mut live, &lines),
        ["song/get/session_record_status 2"]
    );
    assert!(!live.song.is_recording());
    (0..21).for_each(|_| live.tick());
    assert_eq!(
        replies(&mut live)[2..],
        [
            "song/get/beat 3",
            "song/get/beat 4",
            "song/get/session_record_status 1"
        ]
    );
}
