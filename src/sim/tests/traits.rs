//! Tracks, plug-ins and versions that behave unlike the plain ones.

use super::*;

fn with_track(track: Track) -> Live {
    Live::new(Song::new(vec![track]))
}

fn raises(live: &mut Live, line: &str) -> bool {
    let before = live.errors.len();
    tick(live, &[line]);
    live.errors.len() > before
}

#[test]
fn a_group_has_no_arm() {
    let mut live = with_track(Track::group("Band", Vec::new()));
    assert_eq!(
        tick(&mut live, &["track/get/can_be_armed 0", "track/get/arm 0"]),
        ["track/get/can_be_armed 0 false", "track/get/arm 0 nil"]
    );
    assert!(raises(&mut live, "track/set/arm 0 1"));
    assert!(raises(&mut live, "track/start_listen/arm 0"));
    assert!(raises(&mut live, "song/get/track_data 0 1 track.arm"));
}

#[test]
fn midi_output_shows_in_the_held_meter_and_has_no_channels() {
    let mut live = with_track(Track::midi("Notes", Vec::new()));
    live.song.tracks[0].meter = 0.5;
    let asked = [
        "has_audio_output",
        "output_meter_level",
        "output_meter_left",
    ];
    let lines = asked.map(|property| format!("track/get/{property} 0"));
    assert_eq!(
        tick(&mut live, &lines.each_ref().map(String::as_str)),
        [
            "track/get/has_audio_output 0 false",
            "track/get/output_meter_level 0 0.5",
            "track/get/output_meter_left 0 nil"
        ]
    );
    assert!(raises(&mut live, "track/start_listen/output_meter_right 0"));
    assert!(raises(
        &mut live,
        "song/get/track_data 0 1 track.output_meter_left"
    ));
}

#[test]
fn a_peak_is_held_for_a_second_and_the_channels_are_momentary() {
    let mut live = with_track(Track::new("Vox", Vec::new()));
    let read = "song/get/track_data 0 1 track.output_meter_level track.output_meter_right";
    live.song.tracks[0].meter_right = 0.5;
    assert_eq!(tick(&mut live, &[read]), ["song/get/track_data 0.5 0.5"]);
    live.song.tracks[0].meter_right = 0.0;
    for _ in 0..9 {
        assert_eq!(tick(&mut live, &[read]), ["song/get/track_data 0.5 0.0"]);
    }
    assert_eq!(tick(&mut live, &[read]), ["song/get/track_data 0.0 0.0"]);
}

#[test]
fn a_program_moves_the_other_parameters_once() {
    let mut live = with_track(Track::new("Keys", vec![devices::program_plugin()]));
    let lines = [
        "device/set/parameter/value 0 0 1 1.0",
        "device/set/parameter/value 0 0 2 0.125",
        "device/set/parameter/value 0 0 1 0.875",
        "device/get/parameters/value 0 0",
    ];
    assert_eq!(
        tick(&mut live, &lines),
        ["device/get/parameters/value 0 0 1.0 0.875 0.125 0.75 0.0"]
    );
}

#[test]
fn a_value_that_snaps_reads_back_snapped() {
    let mut live = with_track(Track::new("Keys", vec![devices::program_plugin()]));
    let lines = [
        "device/set/parameter/value 0 0 4 0.7",
        "device/get/parameter/value 0 0 4",
    ];
    assert_eq!(
        tick(&mut live, &lines),
        ["device/get/parameter/value 0 0 4 0.75"]
    );
}

#[test]
fn a_late_read_catches_up_in_the_next_tick() {
    let mut live = demo();
    live.song.tracks[0].panning.reads_late = true;
    let read = "track/get/panning 0";
    assert_eq!(
        tick(&mut live, &["track/set/panning 0 0.5", read]),
        ["track/get/panning 0 0.0"]
    );
    assert_eq!(tick(&mut live, &[read]), ["track/get/panning 0 0.5"]);
}

#[test]
fn an_old_abletonosc_pushes_no_parameter() {
    for (listeners, errors) in [
        (ParameterListeners::Silent, 0),
        (ParameterListeners::Unknown, 1),
    ] {
        let mut live = demo();
        live.quirks.parameter_listeners = listeners;
        let answers = tick(&mut live, &["device/start_listen/parameter/value 1 0 1"]);
        assert_eq!((answers.len(), live.errors.len()), (errors, errors));
        live.turn(1, 0, 1, 0.5);
        assert!(replies(&mut live).is_empty());
    }
}
