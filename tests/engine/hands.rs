//! A hand in Live wins, and an encoder answers at once.

use unitosc::unstable::sim::{Mixer, Song};

use crate::stage::{Stage, TICK, codes};
use crate::{FIRST_SET, NOTHING};

fn spin(stage: &mut Stage, line: &str, steps: u32) {
    for _ in 0..steps {
        stage.send(line);
        stage.run(TICK / 5);
    }
}

#[test]
fn a_choice_made_by_hand_right_after_a_set_stays() {
    for delay in 0..6 {
        let mut stage = Stage::demo();
        stage.ask("/unit/device/set 1 0 'Filter Type' Low-pass");
        stage.send("/unit/device/set 1 0 'Filter Type' High-pass");
        stage.run(TICK * 3 / 2);
        stage.send("/unit/device/set 1 0 'Filter Type' Notch");
        assert!(stage.until(|stage| stage.text(1, 0, "Filter Type") == "Notch"));
        stage.ticks(delay);
        stage.live.turn(1, 0, 4, 0.0);
        stage.ticks(20);
        assert_eq!(
            stage.text(1, 0, "Filter Type"),
            "Low-pass",
            "after {delay} ticks"
        );
    }
}

#[test]
fn a_hand_right_after_a_fader_is_not_corrected_or_swept() {
    for delay in 0..6 {
        let mut stage = Stage::demo();
        stage.ask(FIRST_SET);
        for hertz in (100..=300).step_by(10) {
            stage.send(&format!("/unit/device/set 1 0 Frequency {hertz}"));
            stage.send(&format!("/unit/track/set/volume 0 -{}", hertz / 10));
            stage.run(TICK / 5);
        }
        assert!(
            stage.until(|stage| stage.text(1, 0, "Frequency") == "300 Hz"
                && stage.volume("Drums") == "-30.000 dB")
        );
        stage.ticks(delay);
        stage.live.turn(1, 0, 1, 0.5);
        stage.live.turn_mixer(0, Mixer::Volume, 0.5);
        stage.live.writes.clear();
        stage.ticks(30);
        assert_eq!(stage.live.writes, [], "after {delay} ticks");
    }
}

#[test]
fn a_hand_during_a_slow_sweep_is_not_undone() {
    let mut stage = Stage::demo();
    stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 1;
    stage.send("/unit/device/calibrate 1 0 Frequency");
    stage.ticks(20);
    assert!(stage.live.song.tracks[1].mute);
    stage.live.turn(1, 0, 1, 0.123);
    stage.sync();
    stage.ticks(10);
    assert_eq!(
        stage.live.song.parameter(1, 0, "Frequency").value as f32,
        0.123
    );
    assert!(!stage.live.song.tracks[1].mute);
}

#[test]
fn a_mute_by_hand_right_after_a_sweep_stays() {
    let mut stage = Stage::demo();
    stage.send(FIRST_SET);
    assert!(stage.until(|stage| stage.mutes() > 0));
    stage.live.set_mute(1, true);
    assert_eq!(stage.finish(), NOTHING);
    assert!(stage.live.song.tracks[1].mute);
}

#[test]
fn an_unmute_never_mutes() {
    let mut stage = Stage::new(Song::demo(), |settings| settings.calibration.mute = false);
    stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 1;
    stage.send("/unit/device/calibrate 1 0 Frequency");
    stage.ticks(15);
    stage.send("/live/track/set/mute 1 0");
    stage.sync();
    assert_eq!(stage.mutes(), 0);
}

#[test]
fn a_nudge_starts_from_where_a_hand_left_the_value() {
    for pause in [11, 40] {
        let mut stage = Stage::demo();
        stage.ask("/unit/track/nudge/volume 0 -1");
        stage.live.turn_mixer(0, Mixer::Volume, 0.5);
        stage.ticks(pause);
        stage.ask("/unit/track/nudge/volume 0 -1");
        assert_eq!(stage.volume("Drums"), "-15.000 dB", "after {pause} ticks");
    }
}

#[test]
fn an_encoder_turned_past_its_end_comes_back_at_once() {
    for (name, start, way, back, end) in [
        ("Resonance", "95", 1, -20, "80 %"),
        ("Resonance", "5", -1, 20, "20 %"),
        ("Filter Type", "Comb", 1, -2, "Resampling"),
        ("Filter Type", "Notch", -1, 2, "Band-pass"),
    ] {
        let mut stage = Stage::demo();
        stage.ask(&format!("/unit/device/set 1 0 '{name}' {start}"));
        spin(
            &mut stage,
            &format!("/unit/device/nudge 1 0 '{name}' {way}"),
            100,
        );
        stage.send(&format!("/unit/device/nudge 1 0 '{name}' {back}"));
        stage.ticks(3);
        assert_eq!(stage.text(1, 0, name), end);
    }
}

#[test]
fn a_fader_nudged_past_its_top_comes_back_at_once() {
    let mut stage = Stage::demo();
    spin(&mut stage, "/unit/track/nudge/volume 0 1", 100);
    stage.send("/unit/track/nudge/volume 0 -12");
    stage.ticks(3);
    assert_eq!(stage.volume("Drums"), "-6.000 dB");
}

#[test]
fn a_fast_encoder_loses_no_step_and_does_not_lag() {
    let mut stage = Stage::demo();
    stage.ask("/unit/device/set 1 0 Resonance 10");
    spin(&mut stage, "/unit/device/nudge 1 0 Resonance 1", 80);
    stage.ticks(3);
    assert_eq!(stage.text(1, 0, "Resonance"), "90 %");
}

#[test]
fn nudges_that_wait_merge_and_stop_at_the_end() {
    // Each is ten steps down against the end, then seven up.
    for (name, end) in [("Resonance", "7.0 %"), ("Filter Type", "Resampling")] {
        let mut stage = Stage::demo();
        stage.live.song.parameter_mut(1, 0, "Resonance").value = 0.03125;
        for step in [[-1; 10].as_slice(), &[1; 7]].concat() {
            stage.send(&format!("/unit/device/nudge 1 0 '{name}' {step}"));
        }
        stage.ticks(8);
        assert_eq!(stage.text(1, 0, name), end);
        let audible = stage.live.writes.iter().filter(|write| !write.muted);
        assert!(audible.count() <= 4, "{name}");
    }
}

#[test]
fn an_unmute_by_hand_ends_a_slow_sweep() {
    let mut stage = Stage::demo();
    stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 1;
    let before = stage.text(1, 0, "Frequency");
    stage.send(FIRST_SET);
    stage.ticks(20);
    stage.live.set_mute(1, false);
    let mutes = stage.mutes();
    assert_eq!(codes(&stage.sync()), ["busy"]);
    assert_eq!(
        (stage.mutes(), stage.text(1, 0, "Frequency")),
        (mutes, before)
    );
}

#[test]
fn on_a_lossy_network_a_hand_may_go_back_to_a_value_of_long_ago() {
    let mut stage = Stage::demo();
    stage.ask("/unit/track/set/volume 0 0.5 raw");
    stage.lose_a_reply();
    assert_eq!(stage.ask_and_sync("/unit/track/set/volume 0 -6"), NOTHING);
    stage.live.turn_mixer(0, Mixer::Volume, 0.5);
    stage.ticks(20);
    assert_eq!(stage.volume("Drums"), "-14.000 dB");
}
