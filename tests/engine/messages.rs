use unitosc::unstable::config::OutOfRange;
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::sim::{Song, Track, devices};

use crate::stage::{Stage, assert_each_starts, codes};
use crate::{FIRST_SET, NOTHING};

#[test]
fn names_and_values_in_every_spelling() {
    let cases = [
        (
            "/unit/device/set 1.0 0.0 frequency 2.5 kHz",
            (1, 0, "Frequency"),
            "2.50 kHz",
        ),
        (
            "/unit/device/set bass Auto Filter Frequency 1.2kHz",
            (1, 0, "Frequency"),
            "1.20 kHz",
        ),
        (
            "/unit/device/set Old Pad 0 Frequency Hz 800",
            (3, 0, "Frequency"),
            "800 Hz",
        ),
        (
            "/unit/device/set 1 0 Frequency A3",
            (1, 0, "Frequency"),
            "440 Hz",
        ),
        (
            "/unit/device/set 1 0 Filter Type highpass",
            (1, 0, "Filter Type"),
            "High-pass",
        ),
        (
            "/unit/device/set 1 0 'Filter Type' 2",
            (1, 0, "Filter Type"),
            "Band-pass",
        ),
        (
            "/unit/device/set 1 0 LFO Rate 1 /16",
            (1, 0, "LFO Rate"),
            "1/16",
        ),
        (
            "/unit/device/set 1 0 LFO Rate 1/8t",
            (1, 0, "LFO Rate"),
            "1/12",
        ),
        (
            "/unit/device/set 1 0 Output -1000 dB",
            (1, 0, "Output"),
            "-inf dB",
        ),
        (
            "/unit/device/set 1 1 Ratio 1:3",
            (1, 1, "Ratio"),
            "3.00 : 1",
        ),
        (
            "/unit/device/set 1 2 1 Gain A -3 dB",
            (1, 2, "1 Gain A"),
            "-3.00 dB",
        ),
        (
            "/unit/device/set 2 0 L Time 1/8d",
            (2, 0, "L Time"),
            "375 ms",
        ),
        ("/unit/device/set 2 2 Balance -25", (2, 2, "Balance"), "25L"),
        (
            "/unit/device/set 2 2 Balance center",
            (2, 2, "Balance"),
            "C",
        ),
        (
            "/unit/device/1/0/Frequency/kHz 0.3",
            (1, 0, "Frequency"),
            "300 Hz",
        ),
        ("/unit/device/Bass/0/Dry/Wet 30", (1, 0, "Dry/Wet"), "30 %"),
        (
            "'/unit/device/set 1 0 Frequency' 150",
            (1, 0, "Frequency"),
            "150 Hz",
        ),
        (
            "/unit/device/nudge 1 0 Frequency 1 oct",
            (1, 0, "Frequency"),
            "300 Hz",
        ),
        (
            "/unit/device/nudge 1 0 Filter Type -1",
            (1, 0, "Filter Type"),
            "High-pass",
        ),
        (
            "/unit/device/1/0/Frequency/z 1",
            (1, 0, "Frequency"),
            "300 Hz",
        ),
    ];
    let mut stage = Stage::demo();
    for (line, (track, device, name), text) in cases {
        assert_eq!(codes(&stage.ask(line)), NOTHING, "{line}");
        assert_eq!(stage.text(track, device, name), text, "{line}");
    }
}

#[test]
fn a_mistake_names_its_cause_and_writes_nothing() {
    let cases = [
        (
            "/unit/device/set 1 0",
            "bad_message",
            "TRACK DEVICE PARAMETER VALUE",
        ),
        (
            "/unit/device/sett 1 0 Frequency 1",
            "bad_message",
            "/unit/device/set",
        ),
        ("/unit/device/set 1 0 Frequency NaN Hz", "bad_value", "NaN"),
        ("/unit/device/set 1 0 Resonance 50 dB", "wrong_unit", "%"),
        (
            "/unit/device/set 1 0 Frequncy 100 Hz",
            "unknown_parameter",
            "Frequency",
        ),
        (
            "/unit/device/set 1 0 999 100 Hz",
            "unknown_parameter",
            "index from 0",
        ),
        (
            "/unit/device/set -1 0 Frequency 100",
            "unknown_track",
            "0 to 3",
        ),
        (
            "/unit/device/set 0.5 0 Frequency 100",
            "unknown_track",
            "0 to 3",
        ),
        (
            "/unit/device/set Base 0 Frequency 100",
            "unknown_track",
            "Bass",
        ),
        (
            "/unit/device/set 1 7 Frequency 100",
            "unknown_device",
            "0 to 2",
        ),
        ("/unit/track/set/volume 9 -6", "unknown_track", "0 to 3"),
        ("/unit/track/set/volume 0 440 Hz", "wrong_unit", "-6 dB"),
        (
            "/unit/track/set/send 0 5 -6",
            "unknown_send",
            "return track",
        ),
    ];
    for (line, code, hint) in cases {
        let mut stage = Stage::demo();
        let heard = stage.ask(line);
        assert!(
            codes(&heard) == [code] && heard[0].contains(hint),
            "{line}: {heard:?}"
        );
        assert!(
            stage.live.writes.is_empty() && stage.live.errors.len() <= 1,
            "{line}"
        );
    }
}

#[test]
fn a_question_gets_its_error_every_time() {
    let mut stage = Stage::demo();
    for _ in 0..3 {
        assert_eq!(
            codes(&stage.ask("/unit/device/get 1 0 Nope")),
            ["unknown_parameter"]
        );
    }
}

#[test]
fn two_matches_are_both_listed() {
    let mut stage = Stage::demo();
    stage.live.song.tracks[2].name = "BASS".into();
    let heard = stage.ask("/unit/track/set/volume bass -6");
    assert!(
        codes(&heard) == ["ambiguous"]
            && heard[0].contains("track 1")
            && heard[0].contains("track 2")
    );
    assert_eq!(stage.ask("/unit/track/set/volume BASS -6"), NOTHING);
}

#[test]
fn numbers_in_split_names_are_told_from_indices_and_values() {
    let tracks = ["808 Kick", "Bass", "Bass 1"].map(|name| Track::new(name, vec![devices::rack()]));
    let mut stage = Stage::new(Song::new(tracks.into()), |_| {});
    for (line, track, text) in [
        ("/unit/device/set 808 Kick 0 Macro 3 64", 0, "64"),
        ("/unit/device/set Bass 1 0 Macro 3 6", 2, "6"),
        ("/unit/device/set Bass 0 macro 3 7", 1, "7"),
    ] {
        assert_eq!(stage.ask(line), NOTHING);
        assert_eq!(stage.text(track, 0, "Macro 3"), text);
    }
}

#[test]
fn beyond_the_range_is_clamped_or_refused() {
    let mut stage = Stage::demo();
    assert_eq!(
        codes(&stage.ask("/unit/device/set 1 0 Frequency 30 kHz")),
        ["clamped"]
    );
    stage.settings.calibration.out_of_range = OutOfRange::Refuse;
    stage.restart();
    assert_eq!(
        codes(&stage.ask("/unit/device/set 1 0 Frequency 5 Hz")),
        ["out_of_range"]
    );
    assert_eq!(stage.text(1, 0, "Frequency"), "20.0 kHz");
}

#[test]
fn a_display_with_no_unit_takes_the_nearest_step_at_face_value() {
    let mut stage = Stage::demo();
    assert_eq!(
        codes(&stage.ask("/unit/device/set 0 0 Attack 12 ms")),
        ["unit_unknown", "inexact"]
    );
    assert_eq!(stage.text(0, 0, "Attack"), "10");
    assert_eq!(
        codes(&stage.ask("/unit/device/set 0 0 Release 0.4 s")),
        ["unit_unknown"]
    );
    assert_eq!(
        stage.ask("/unit/device/get 0 0 Release s"),
        [r#"/unit/device/get 0 0 Release 0.4 s ".4""#]
    );
}

#[test]
fn get_echoes_the_names_and_never_writes() {
    let mut stage = Stage::demo();
    stage.live.turn(1, 0, 1, 0.5);
    let cases = [
        (
            "/unit/device/get Bass 0.0 frequency",
            r#"/unit/device/get Bass 0.0 frequency 632.0 Hz "632 Hz""#,
        ),
        (
            "/unit/device/get 1 0 1 khz",
            r#"/unit/device/get 1 0 1 0.632 kHz "632 Hz""#,
        ),
        (
            "/unit/device/get 1 0 1 norm",
            r#"/unit/device/get 1 0 1 0.5 norm "632 Hz""#,
        ),
        (
            "/unit/device/get 1 0 Filter Type",
            r#"/unit/device/get 1 0 Filter Type 0.0 "" Low-pass"#,
        ),
        (
            "/unit/track/get/volume 0",
            r#"/unit/track/get/volume 0 0.0 dB "0.0 dB""#,
        ),
        (
            "/unit/track/get/send 0 B",
            r#"/unit/track/get/send 0 B -1000.0 dB "-inf dB""#,
        ),
        (
            "/unit/track/get/panning Drums",
            "/unit/track/get/panning Drums 0.0 pan C",
        ),
    ];
    for (line, reply) in cases {
        assert_eq!(stage.ask(line), [reply]);
    }
    assert_eq!(
        codes(&stage.ask("/unit/device/get 1 0 1 dB")),
        ["wrong_unit"]
    );
    stage.send_packet(1, &osc::encode("/unit/track/get/panning", &[Arg::Long(0)]));
    assert_eq!(stage.finish(), ["/unit/track/get/panning 0 0.0 pan C"]);
    assert!(stage.live.writes.is_empty());
}

#[test]
fn sets_gets_and_nudges_take_effect_in_order() {
    let mut stage = Stage::demo();
    let lines = [
        "set 1 0 Frequency 100",
        "get Bass 0 1",
        "nudge 1 0 1 50",
        "nudge 1 0 1 50",
        "get 1 0 1",
        "set 1 0 1 400",
    ];
    lines
        .iter()
        .for_each(|line| stage.send(&format!("/unit/device/{line}")));
    let heard = stage.finish();
    assert!(
        heard[0].ends_with("\"100 Hz\"") && heard[1].ends_with("\"200 Hz\""),
        "{heard:?}"
    );
    assert_each_starts(&heard, 2, "/unit/device/get ");
    assert_eq!(stage.text(1, 0, "Frequency"), "400 Hz");
}

#[test]
fn nudges_finer_than_the_display_add_up() {
    let mut stage = Stage::demo();
    stage.ask("/unit/device/set 1 0 Dry/Wet 50");
    for _ in 0..10 {
        stage.ask("/unit/device/nudge 1 0 Dry/Wet 0.2");
    }
    assert_eq!(stage.text(1, 0, "Dry/Wet"), "52 %");
}

#[test]
fn a_nudge_may_be_the_first_thing_a_parameter_gets() {
    let mut stage = Stage::demo();
    stage.live.turn(1, 0, 1, 0.0);
    assert_eq!(stage.ask("/unit/device/nudge 1 0 Frequency 2 oct"), NOTHING);
    assert_eq!(stage.text(1, 0, "Frequency"), "80.0 Hz");
}

#[test]
fn a_note_value_follows_the_tempo() {
    let mut stage = Stage::demo();
    stage.ask("/unit/device/set 2 0 L Time 1/8");
    stage.send("/live/song/set/tempo 100.0");
    stage.ask("/unit/device/set 2 0 L Time 1/8");
    assert_eq!(stage.text(2, 0, "L Time"), "300 ms");
}

#[test]
fn the_mixer_takes_real_units() {
    let mut stage = Stage::demo();
    for line in [
        "set/volume 0 -6 dB",
        "nudge/volume 0 -8",
        "set/send 0.0 1.0 -20",
        "0/panning 25L",
    ] {
        assert_eq!(stage.ask(&format!("/unit/track/{line}")), NOTHING);
    }
    let drums = &stage.live.song.tracks[0];
    let raws = [
        drums.volume.value,
        drums.sends[1].value,
        drums.panning.value,
    ];
    assert_eq!(
        raws.map(|raw| (raw * 1e4).round()),
        [5000.0, 5000.0, -5000.0]
    );
}

#[test]
fn describe_gives_ranges_and_choices() {
    let mut stage = Stage::demo();
    assert_eq!(
        stage.ask("/unit/device/describe 1 0")[1],
        "/unit/device/describe 1 0 1 Frequency Hz 0.0 1.0 0"
    );
    stage.ask(FIRST_SET);
    assert_eq!(
        stage.ask("/unit/device/describe 1 0")[1],
        "/unit/device/describe 1 0 1 Frequency Hz 20.0 20000.0 1"
    );
    assert_eq!(
        stage.ask("/unit/device/calibrate Bass 0 0"),
        ["/unit/device/calibrated Bass 0 \"Device On\" choices"]
    );
    assert_eq!(
        stage.ask("/unit/device/describe 1 0 0"),
        ["/unit/device/describe 1 0 0 0 \"Device On\" \"\" Off On 1"]
    );
}

#[test]
fn a_track_is_found_by_name_among_hundreds() {
    let tracks =
        (0..400).map(|n| Track::new(&format!("A track with a rather long name {n}"), Vec::new()));
    let mut stage = Stage::new(Song::new(tracks.collect()), |_| {});
    assert_eq!(
        stage.ask("/unit/track/set/volume 'A track with a rather long name 399' -14"),
        NOTHING
    );
    assert_eq!(stage.live.writes[0].track, 399);
}

#[test]
fn a_moving_fader_hears_its_trouble_once() {
    let mut stage = Stage::demo();
    for step in 0..100 {
        stage.send(&format!("/unit/track/set/volume 0 {}", 10 + step));
        stage.send(&format!("/unit/device/set 1 0 Nothing {step}"));
        stage.run(crate::stage::TICK / 5);
    }
    assert_eq!(codes(&stage.finish()), ["clamped", "unknown_parameter"]);
}

#[test]
fn a_near_twin_of_the_last_message_is_read_for_itself() {
    let mut stage = Stage::demo();
    stage.ask("/unit/device/get 'Old Pad' 'Auto Filter' 1");
    stage.send("/unit/device/set Old Pad Auto Filter 1 ''");
    stage.send("/unit/device/set Old Pad Auto Filter");
    assert_eq!(codes(&stage.finish()), ["bad_value", "unknown_track"]);
    assert!(stage.live.writes.is_empty());
}
