//! A sweep comes to its end beside a fade, and on a parameter that snaps.

use unitosc::unstable::sim::{Device, Parameter, Song, Track};

use super::{BOTH, COMPANION, STOCK, at_moments};
use crate::stage::{Stage, assert_each_starts};
use crate::{FIRST_SET, NOTHING};

const RAW_FADE: &str = "/unit/device/set 1 0 Frequency 0.1 norm over 20 s";

fn snapping_plug_in() -> Song {
    let show = |raw: f64| format!("{}", 1.0 + (raw * 7.0).round());
    let mut voices = Parameter::new("Voices", 0.0, 1.0, 0.0, show);
    voices.snap_steps = 7;
    let plug_in = Device::new("Synth", "PluginDevice", vec![voices]);
    Song::new(vec![Track::new("Keys", vec![plug_in])])
}

fn assert_calibrates_voices(stage: &mut Stage) {
    let heard = stage.ask_and_sync("/unit/device/calibrate Keys 0 Voices");
    assert_each_starts(&heard, 1, "/unit/device/calibrated Keys 0 Voices ");
    assert_eq!(stage.text(0, 0, "Voices"), "1");
}

#[test]
fn a_first_set_lands_on_a_parameter_that_is_fading() {
    at_moments(STOCK, Song::demo, [1000, 1030, 1070], |stage, moment| {
        stage.send_as(2, RAW_FADE);
        stage.run(moment);
        assert!(!stage.live.writes.is_empty(), "the fade has not begun");
        assert_eq!(stage.ask(FIRST_SET), NOTHING);
        assert_eq!(stage.text(1, 0, "Frequency"), "2.50 kHz");
    });
}

#[test]
fn a_parameter_that_is_fading_can_be_calibrated() {
    at_moments(BOTH, Song::demo, [1000, 1070], |stage, moment| {
        stage.send_as(2, "/unit/device/set 1 0 Frequency 0.5 norm over 4 s");
        stage.run(moment);
        assert!(!stage.live.writes.is_empty(), "the fade has not begun");
        let heard = stage.ask_and_sync("/unit/device/calibrate 1 0 Frequency");
        assert_each_starts(&heard, 1, "/unit/device/calibrated 1 0 Frequency ");
        stage.finish();
        assert_eq!(
            (stage.take(2), stage.text(1, 0, "Frequency")),
            (vec![], "632 Hz".into())
        );
    });
}

#[test]
fn a_parameter_that_snaps_can_be_calibrated_just_after_a_loss() {
    at_moments(STOCK, snapping_plug_in, [0, 50], |stage, moment| {
        stage.lose_a_reply();
        stage.run(moment);
        assert_calibrates_voices(stage);
    });
}

#[test]
fn a_parameter_that_snaps_can_be_calibrated_twice() {
    for is_deaf in [false, true] {
        at_moments(COMPANION, snapping_plug_in, [0], |stage, _| {
            stage.live.song.parameter_mut(0, 0, "Voices").is_deaf = is_deaf;
            assert_calibrates_voices(stage);
            assert_calibrates_voices(stage);
        });
    }
}
