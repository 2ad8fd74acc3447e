//! The odd replies, and those of other versions and systems.

use super::*;

#[test]
fn only_plain_properties_echo_further_arguments() {
    for (question, answer) in [
        ("song/get/tempo a", "song/get/tempo 120.0 a"),
        ("song/get/num_tracks a", "song/get/num_tracks 4"),
        ("track/get/mute 1.0 a", "track/get/mute 1 false a"),
        ("track/get/volume 1 a", "track/get/volume 1 0.85"),
        ("device/get/name 2 0 a", "device/get/name 2 0 Delay a"),
        (
            "device/get/parameter/value 2 0 0 a",
            "device/get/parameter/value 2 0 0 1.0",
        ),
    ] {
        assert_eq!(tick(&mut demo(), &[question]), [answer]);
    }
}

#[test]
fn some_addresses_reply_though_they_are_no_getters() {
    let lines = [
        "song/export/structure",
        "song/undo",
        "view/set/selected_device 2 1",
        "view/get/selected_device",
    ];
    assert_eq!(
        tick(&mut demo(), &lines),
        [
            "song/export/structure 1",
            "view/set/selected_device 2 1",
            "view/get/selected_device 2 1"
        ]
    );
}

#[test]
fn a_selection_without_an_index_raises() {
    let mut live = demo();
    live.song.selection.track = None;
    assert!(tick(&mut live, &["view/get/selected_track"])[0].ends_with("not in list"));
}

#[test]
fn a_wildcard_goes_in_the_order_of_registration() {
    let pushes = tick(&mut demo(), &["track/start_listen/* 0"]);
    let names: Vec<_> = pushes
        .iter()
        .filter_map(|push| push.split(['/', ' ']).nth(2))
        .collect();
    assert_eq!(
        names,
        [
            "has_audio_output",
            "output_meter_level",
            "output_meter_left",
            "output_meter_right",
            "arm",
            "color",
            "mute",
            "solo",
            "name",
            "volume",
            "panning"
        ]
    );
}

#[test]
fn two_errors_leave_the_tick_running() {
    let mut live = demo();
    live.receive(b"/live/test\0\0,i\0\0");
    let answers = tick(&mut live, &["song/get/track_data 0 1 odd.name track.name"]);
    assert!(answers[0].starts_with("error Error parsing OSC message"));
    assert_eq!(answers[1..], ["error odd", "song/get/track_data Drums"]);
}

#[test]
fn a_long_reply_ends_the_tick_on_macos() {
    let tracks = (0..500).map(|n| Track::new(&format!("A long name for track {n}"), Vec::new()));
    let mut live = Live::new(Song::new(tracks.collect()));
    let lines = ["song/get/track_names", "test"];
    assert_eq!(tick(&mut live, &lines).len(), 2);
    live.quirks = Quirks::MACOS;
    let [error] = &tick(&mut live, &lines)[..] else {
        panic!("the tick went on");
    };
    assert!(error.starts_with("error Socket error") && error.contains("Message too long"));
    assert_eq!(tick(&mut live, &[]), ["test ok"]);
}

#[test]
fn an_old_version_lacks_bundles_texts_and_the_sends_index() {
    let mut live = demo();
    live.quirks = Quirks {
        knows_bundles: false,
        echoes_send: false,
        has_value_string: false,
        ..Quirks::default()
    };
    live.receive(&encode(&bundle(vec![message("test")])));
    let lines = [
        "track/get/send 0 1",
        "device/get/parameter/value_string 1 0 0",
        "device/start_listen/parameter/value 1 0 0",
    ];
    assert_eq!(
        tick(&mut live, &lines),
        [
            "error Unknown OSC address: #bundle",
            "track/get/send 0 0.0",
            "error Unknown OSC address: /live/device/get/parameter/value_string",
            "device/get/parameter/value 1 0 0 1.0"
        ]
    );
}
