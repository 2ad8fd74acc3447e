//! What is refused changes nothing, and is never kept from the client.

use crate::NOTHING;
use crate::stage::{Stage, codes};

#[test]
fn after_a_sync_the_same_error_is_told_again() {
    let mut stage = Stage::demo();
    for decibels in [-6, -12, -18] {
        let heard = stage.ask_and_sync(&format!("/unit/track/set/volume Nobody {decibels}"));
        assert_eq!(codes(&heard), ["unknown_track"]);
    }
}

#[test]
fn a_flood_of_anothers_errors_hides_none_from_a_script() {
    let mut stage = Stage::demo();
    (0..400).for_each(|n| stage.send_as(2, &format!("/unit/nothing/{n}")));
    assert_eq!(
        codes(&stage.ask_and_sync("/unit/track/set/volume 0 5 Hz")),
        ["wrong_unit"]
    );
}

#[test]
fn a_value_in_the_address_is_never_ignored() {
    for address in [
        "track/Bass/volume/-6",
        "track/Bass/volume/-6.5",
        "track/Bass/volume/-6dB",
        "track/Bass/volume/-6/dB",
        "track/Bass/pan/25L",
        "device/1/0/Frequency/2500",
        "device/1/0/Frequency/2.5kHz",
        "device/1/0/Filter_Type/Notch",
    ] {
        for argument in ["", "1.0"] {
            let mut stage = Stage::demo();
            let values = |stage: &Stage| {
                Vec::from_iter(
                    stage.live.song.tracks[1]
                        .parameters()
                        .map(|parameter| parameter.value),
                )
            };
            let before = values(&stage);
            let heard = stage.ask_and_sync(&format!("/unit/{address} {argument}"));
            assert!(
                matches!(&heard[..], [error] if error.starts_with("/unit/error")),
                "{address} {argument}: {heard:?}"
            );
            assert_eq!(values(&stage), before, "{address} {argument}");
        }
    }
}

#[test]
fn a_trailing_slash_and_literal_quotes_are_forgiven() {
    let mut stage = Stage::demo();
    for (line, text) in [
        ("set/volume/ 3 -6", "-6.000 dB"),
        ("3/volume/ -10", "-10.000 dB"),
        ("set/volume '\"Old Pad\"' -14 \"dB\"", "-14.000 dB"),
    ] {
        assert_eq!(codes(&stage.ask(&format!("/unit/track/{line}"))), NOTHING);
        assert_eq!(stage.volume("Old Pad"), text);
    }
}

#[test]
fn an_error_says_whether_it_took_a_sweep() {
    let mut stage = Stage::demo();
    let before = stage.text(1, 0, "Filter Type");
    for has_swept in [true, false] {
        stage.ticks(1);
        let heard = stage.ask_and_sync("/unit/device/set 1 0 'Filter Type' Banana");
        assert_eq!(
            (codes(&heard), heard[0].contains("swept")),
            (vec!["bad_value"], has_swept)
        );
        assert_eq!(stage.text(1, 0, "Filter Type"), before);
    }
}
