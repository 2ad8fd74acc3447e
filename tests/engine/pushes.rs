//! A push is not an answer, though it comes on the same address.

use unitosc::unstable::osc;
use unitosc::unstable::sim::Mixer;

use crate::stage::{Stage, TICK, assert_each_starts, message, wobble};
use crate::{FIRST_SET, NOTHING};

const LISTENERS: [&str; 3] = [
    "/unit/track/1/volume -6.0",
    "/unit/track/start_listen/volume Bass",
    "/live/track/start_listen/volume 1",
];

#[test]
fn a_raw_get_has_the_newest_value() {
    for listener in LISTENERS {
        let mut stage = Stage::demo();
        stage.ask(listener);
        stage.send_as(2, "/live/track/set/volume 1 0.25");
        stage.send_as(2, "/live/track/set/volume 1 0.5");
        stage.send_as(2, "/live/track/get/volume 1");
        stage.live.turn_mixer(1, Mixer::Volume, 0.75);
        stage.ticks(1);
        assert_eq!(
            stage.take(2),
            ["/live/track/get/volume 1 0.5"],
            "{listener}"
        );
    }
}

#[test]
fn a_get_in_units_has_the_newest_value() {
    for listener in LISTENERS {
        let mut stage = Stage::demo();
        stage.ask(listener);
        stage.send_as(2, "/live/track/set/volume 1 0.5");
        stage.send_as(2, "/unit/track/get/volume 1");
        stage.live.turn_mixer(1, Mixer::Volume, 0.75);
        stage.ticks(5);
        assert_eq!(
            stage.take(2),
            ["/unit/track/get/volume 1 -14.0 dB \"-14.0 dB\""],
            "{listener}"
        );
    }
}

#[test]
fn a_push_between_ticks_does_not_make_earlier_questions_look_lost() {
    let mut stage = Stage::demo();
    stage.ask("/live/track/start_listen/volume 1");
    stage.send_as(2, "/live/song/get/track_names 0 1");
    stage.send_as(3, "/live/track/get/volume 1");
    stage.send_as(4, "/live/song/get/track_names 1 2");
    for raw in [0.25, 0.5] {
        stage.live.turn_mixer(1, Mixer::Volume, raw);
        stage.run(TICK / 10);
    }
    stage.ticks(1);
    let pushes = [
        "/live/track/get/volume 1 0.25",
        "/live/track/get/volume 1 0.5",
    ];
    assert_eq!(stage.take(1), pushes);
    assert_eq!(stage.take(2), ["/live/song/get/track_names Drums"]);
    assert_eq!(stage.take(3), pushes[1..]);
    assert_eq!(stage.take(4), ["/live/song/get/track_names Bass"]);
}

#[test]
fn a_first_set_beside_automation_takes_one_sweep() {
    let watchers = [
        [
            "/unit/device/start_listen 2 1 'Decay Time'",
            "/unit/device/get 2 1 'Decay Time'",
        ],
        [
            "/live/device/start_listen/parameter/value 2 1 5",
            "/live/device/get/parameter/value_string 2 1 5",
        ],
    ];
    for [listen, get] in watchers {
        let mut stage = Stage::demo();
        let decay = stage.live.song.parameter(2, 1, "Decay Time").id;
        stage.live.automate(decay, wobble(0.5, 0.2));
        stage.send_as(2, listen);
        for round in 0..40 {
            if round == 10 {
                stage.send(FIRST_SET);
            }
            stage.send_as(2, get);
            stage.run(TICK * 97 / 100);
        }
        assert_eq!(stage.take(1), NOTHING, "{listen}");
        assert_eq!(stage.text(1, 0, "Frequency"), "2.50 kHz", "{listen}");
        assert_eq!(stage.mutes(), 1, "{listen}");
    }
}

#[test]
fn a_first_set_of_an_automated_parameter_that_is_listened_to_takes_one_sweep() {
    let mut stage = Stage::demo();
    let frequency = stage.live.song.parameter(1, 0, "Frequency").id;
    stage.live.automate(frequency, wobble(0.3, 0.2));
    stage.send_as(2, "/live/device/start_listen/parameter/value 1 0 1");
    stage.ticks(5);
    assert_eq!(stage.ask(FIRST_SET), NOTHING);
    assert_eq!(
        (stage.text(1, 0, "Frequency").as_str(), stage.mutes()),
        ("2.50 kHz", 1)
    );
}

#[test]
fn a_further_argument_is_not_taken_for_the_value() {
    let mut stage = Stage::demo();
    stage.ask("/unit/track/start_listen/volume 1");
    stage.send_as(2, "/live/track/start_listen/volume 1 1.0");
    stage.ticks(4);
    stage.live.turn_mixer(1, Mixer::Volume, 0.6);
    assert_eq!(
        stage.finish(),
        ["/unit/track/get/volume 1 -10.0 dB \"-10.0 dB\""]
    );
    assert_eq!(
        stage.take(2),
        [
            "/live/track/get/volume 1 1.0 0.85",
            "/live/track/get/volume 1 1.0 0.6"
        ]
    );
}

#[test]
fn a_further_argument_makes_another_listener() {
    let mut stage = Stage::demo();
    stage.send("/live/track/start_listen/volume 1 a");
    stage.send_as(2, "/live/track/start_listen/volume 1 b");
    stage.send_as(3, "/live/track/start_listen/volume 1");
    stage.send("/live/track/stop_listen/volume 1");
    stage.send_as(2, "/live/track/stop_listen/volume 1 b");
    stage.ticks(2);
    stage.heard.clear();
    stage.live.turn_mixer(1, Mixer::Volume, 0.5);
    stage.ticks(1);
    assert_eq!(stage.take(1), ["/live/track/get/volume 1 a 0.5"]);
    assert_eq!(stage.heard, [(3, "/live/track/get/volume 1 0.5".into())]);
    assert_eq!(stage.live.listener_count(), 2);
}

#[test]
fn one_and_one_point_zero_are_the_same_further_argument() {
    let mut stage = Stage::demo();
    stage.ask("/live/track/start_listen/volume 1 1");
    stage.send_as(2, "/live/track/start_listen/volume 1 1.0");
    stage.send_as(2, "/live/track/stop_listen/volume 1 1.0");
    stage.finish();
    stage.live.turn_mixer(1, Mixer::Volume, 0.5);
    let heard = stage.finish();
    assert!(
        matches!(&heard[..], [push] if push.ends_with(" 0.5")),
        "{heard:?}"
    );
    stage.ask("/live/track/stop_listen/volume 1 1.0");
    assert_eq!(stage.live.listener_count(), 0);
}

#[test]
fn a_text_is_not_paired_with_a_value_from_an_earlier_tick() {
    let mut stage = Stage::demo();
    stage.ask("/unit/device/start_listen 1 0 Frequency raw");
    let mut key = String::new();
    for packet in &stage.sent {
        osc::walk(packet, |sent| {
            if let Some((_, rest)) = sent.to_string().split_once("start_listen/parameter/value ") {
                key = rest.into();
            }
        })
        .unwrap();
    }
    // Of two pushes, the first has lost its text and the second its value.
    for (getter, value) in [("value", "0.25"), ("value_string", "'632 Hz'")] {
        let push = message(&format!(
            "/live/device/get/parameter/{getter} {key} {value}"
        ));
        stage.engine.handle_live(stage.now, &push);
        stage.ticks(1);
    }
    assert_eq!(stage.finish(), NOTHING);
}

#[test]
fn a_renewed_subscription_reports_although_its_first_text_is_lost() {
    let mut stage = Stage::demo();
    stage.ask("/unit/device/start_listen Bass 0 Frequency raw");
    stage.loses = Some(|packet| {
        let text = String::from_utf8_lossy(packet);
        text.starts_with("/live/device/get/parameter/value_string") && text.contains("unitosc")
    });
    stage.send_as(2, "/live/song/create_audio_track 0");
    stage.ticks(1);
    let frequency = stage.live.song.parameter(2, 0, "Frequency").id;
    stage.live.turn_by_id(frequency, 0.25);
    stage.ticks(20);
    assert_each_starts(&stage.take(1), 1, "/unit/device/get Bass 0 Frequency 0.25 ");
}
