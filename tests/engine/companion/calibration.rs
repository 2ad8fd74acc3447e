//! Calibration by asking, and the plug-ins for which that does not work.

use unitosc::unstable::config::Mode;
use unitosc::unstable::sim::{Device, Parameter, Song, Track, devices};

use super::{CUTOFF, FREQUENCY, assert_lands, assert_refused, deep, requests, shown, with_plugin};
use crate::stage::{Stage, TICK, assert_each_starts, codes, wobble};
use crate::{FIRST_SET, NOTHING};

const SET_CUTOFF: &str = "/unit/device/set Lead 0 Cutoff 440 Hz";

fn deaf() -> Stage {
    Stage::accompanied(with_plugin(|knob| knob.is_deaf = true), |_| {})
}

fn audible_writes(stage: &Stage) -> usize {
    stage
        .live
        .writes
        .iter()
        .filter(|write| !write.muted)
        .count()
}

#[test]
fn a_first_set_is_one_write_in_any_mode_and_while_recording() {
    for mode in [Mode::Auto, Mode::ThreePoint, Mode::Off] {
        let mut stage =
            Stage::accompanied(Song::deep(), |settings| settings.calibration.mode = mode);
        stage.live.set_recording(true);
        assert_lands(&mut stage, FIRST_SET, FREQUENCY, "2.50 kHz");
        assert_eq!(
            (stage.live.writes.len(), stage.mutes(), stage.saves.len()),
            (1, 0, 1)
        );
    }
}

#[test]
fn calibrating_a_device_writes_nothing_and_leaves_automation_playing() {
    let mut stage = deep();
    let id = stage.live.song.parameter_at(FREQUENCY).id;
    stage.live.automate(id, wobble(0.5, 0.2));
    let count = stage
        .live
        .song
        .device_at("Bass>Auto Filter")
        .parameters
        .len();
    let heard = stage.ask_and_sync("/unit/device/calibrate Bass 0");
    assert_each_starts(&heard, count, "/unit/device/calibrated");
    assert_eq!((stage.live.writes.len(), stage.mutes()), (0, 0));
}

#[test]
fn a_parameter_with_no_range_is_refused_and_its_device_is_calibrated_past_it() {
    for has_companion in [false, true] {
        let decibels = |raw| format!("{:.1} dB", 12.0 * raw);
        let knobs = vec![
            Parameter::new("Flat", 0.0, 0.0, 0.0, decibels),
            Parameter::new("Gain", 0.0, 1.0, 0.5, decibels),
        ];
        let plug_in = Device::new("Plug", "PluginDevice", knobs);
        let song = Song::new(vec![Track::new("Lead", vec![plug_in])]);
        let mut stage = match has_companion {
            true => Stage::accompanied(song, |_| {}),
            false => Stage::new(song, |_| {}),
        };
        for line in ["set Lead 0 Flat 3 dB", "calibrate Lead 0 Flat"] {
            let said = assert_refused(&mut stage, &format!("/unit/device/{line}"), "uncalibrated");
            assert!(said.contains("has no range"), "{said}");
        }
        let heard = stage.ask_and_sync("/unit/device/calibrate Lead 0");
        assert_eq!(codes(&heard), ["uncalibrated"]);
        assert_eq!(
            heard.last().unwrap(),
            "/unit/device/calibrated Lead 0 Gain linear"
        );
    }
}

#[test]
fn with_sweeps_off_a_device_is_calibrated_as_far_as_asking_goes() {
    let song = with_plugin(|knob| knob.is_deaf = knob.name == "Cutoff");
    let count = song.tracks[0].devices[0].parameters.len();
    let mut stage = Stage::accompanied(song, |settings| settings.calibration.mode = Mode::Off);
    let mut heard = stage.ask_and_sync("/unit/device/calibrate Lead 0");
    let refusal = heard.remove(1);
    assert!(
        refusal.contains("uncalibrated") && refusal.contains("Cutoff"),
        "{refusal}"
    );
    assert_each_starts(&heard, count - 1, "/unit/device/calibrated");

    stage.live.unload_companion();
    stage.ticks(1);
    assert_refused(&mut stage, "/unit/device/calibrate Lead 0", "uncalibrated");
}

#[test]
fn profiles_serve_both_back_ends() {
    let mut stage = deep();
    stage.ask(FIRST_SET);
    stage.live.unload_companion();
    stage.ticks(1);
    assert_lands(
        &mut stage,
        "/unit/device/set 1 0 Frequency 440",
        FREQUENCY,
        "440 Hz",
    );
    assert_eq!(stage.mutes(), 0);

    stage.ask("/unit/device/set 1 0 Resonance 40 %");
    stage.live.companion.load();
    stage.restart();
    assert!(stage.until(Stage::is_accompanied));
    let asked = requests(&stage, "/texts");
    assert_lands(
        &mut stage,
        "/unit/device/set 1 0 Resonance 60 %",
        "Bass>Auto Filter>Resonance",
        "60 %",
    );
    assert_eq!(requests(&stage, "/texts"), asked);
}

#[test]
fn describe_knows_every_range_without_a_write() {
    let mut stage = deep();
    let heard = stage.ask_and_sync("/unit/device/describe Bass 0");
    assert_eq!(
        heard[1],
        "/unit/device/describe Bass 0 1 Frequency Hz 20.0 20000.0 1"
    );
    assert!(heard.iter().all(|row| row.ends_with(" 1")), "{heard:?}");
    assert_eq!((stage.live.writes.len(), stage.mutes()), (0, 0));
}

#[test]
fn describe_never_sweeps_a_deaf_plug_in() {
    let mut stage = deaf();
    let heard = stage.ask_and_sync("/unit/device/describe Lead 0 Cutoff");
    assert!(
        matches!(&heard[..], [row] if row.ends_with(" 0.0 1.0 0")),
        "{heard:?}"
    );
    assert_eq!((stage.live.writes.len(), stage.mutes()), (0, 0));
}

#[test]
fn a_disabled_parameter_is_refused_with_no_exception_in_live() {
    let mut stage = deep();
    assert_refused(
        &mut stage,
        "/unit/device/set Keys Split 'Macro 4' 20",
        "disabled",
    );
    stage.ask(FIRST_SET);
    stage.live.song.parameter_at(FREQUENCY).enabled = false;
    assert_refused(&mut stage, "/unit/device/set 1 0 Frequency 440", "disabled");
    stage.live.song.parameter_at(FREQUENCY).enabled = true;
    stage.ticks(10);
    assert_lands(
        &mut stage,
        "/unit/device/set 1 0 Frequency 440",
        FREQUENCY,
        "440 Hz",
    );
    assert_eq!(stage.live.errors, NOTHING);
}

#[test]
fn a_plug_in_is_never_asked_for_its_ends_and_still_reaches_them() {
    let mut stage = Stage::accompanied(with_plugin(|knob| knob.is_fragile = true), |_| {});
    assert_lands(&mut stage, SET_CUTOFF, CUTOFF, "440.0 Hz");
    assert_eq!((stage.live.writes.len(), stage.mutes()), (1, 0));
    for (name, text) in [
        ("Cutoff", "12000.0 Hz"),
        ("Cutoff", "100.0 Hz"),
        ("Damping", "500 Hz"),
        ("Low Cut", "Off"),
    ] {
        let line = format!("/unit/device/set Lead 0 '{name}' '{text}'");
        assert_lands(&mut stage, &line, &format!("Lead>Canyon Echo>{name}"), text);
    }
    assert_eq!(
        codes(&stage.ask("/unit/device/set Lead 0 Time 9 s")),
        ["clamped"]
    );
    assert_eq!(shown(&mut stage, "Lead>Canyon Echo>Time"), "2000.000000 ms");
    assert!(stage.live.crashes.is_empty() && stage.fragile.is_empty());
    assert_eq!(stage.live.companion.failures, NOTHING);
}

#[test]
fn a_note_value_that_shows_only_at_a_plug_ins_very_end_is_found() {
    let mut stage = Stage::accompanied(with_plugin(|knob| knob.is_fragile = true), |_| {});
    let line = "/unit/device/set Lead 0 Division '1 Bar'";
    assert_lands(&mut stage, line, "Lead>Canyon Echo>Division", "1 Bar");
}

#[test]
fn a_deaf_or_lagging_plug_in_is_swept_under_a_mute() {
    for song in [
        with_plugin(|knob| knob.is_deaf = true),
        with_plugin(|knob| knob.lag_ticks = 1),
    ] {
        let mut stage = Stage::accompanied(song, |_| {});
        assert_lands(&mut stage, SET_CUTOFF, CUTOFF, "440.0 Hz");
        assert!(stage.mutes() > 0 && !stage.live.song.tracks[0].mute);
        assert!(audible_writes(&stage) <= 4, "{:?}", stage.live.writes);
        let mutes = stage.mutes();
        assert_lands(
            &mut stage,
            "/unit/device/set Lead 0 Cutoff 880 Hz",
            CUTOFF,
            "880.0 Hz",
        );
        assert_eq!(stage.mutes(), mutes);
    }
}

#[test]
fn a_deaf_plug_in_is_not_swept_while_recording_with_sweeps_off_or_on_the_main_track() {
    let mut stage = deaf();
    stage.live.set_recording(true);
    assert_refused(&mut stage, SET_CUTOFF, "recording");

    let mut song = with_plugin(|knob| knob.is_deaf = true);
    let mut stage = Stage::accompanied(song.clone(), |settings| {
        settings.calibration.mode = Mode::Off
    });
    assert_refused(&mut stage, SET_CUTOFF, "uncalibrated");

    song.main.devices = std::mem::take(&mut song.tracks[0].devices);
    let mut stage = Stage::accompanied(song, |_| {});
    assert_refused(
        &mut stage,
        "/unit/device/set @main 0 Cutoff 440 Hz",
        "uncalibrated",
    );
}

#[test]
fn a_deaf_plug_in_inside_a_rack_on_a_return_is_swept_unheard() {
    let mut song = with_plugin(|knob| knob.is_deaf = true);
    let chain = Track::chain("Wet", std::mem::take(&mut song.tracks[0].devices));
    song.returns[0].devices = vec![devices::effect_rack("Rack", vec![chain])];
    let mut stage = Stage::accompanied(song, |_| {});
    let path = "A-Reverb>Rack>Wet>Canyon Echo>Cutoff";
    assert_lands(
        &mut stage,
        "/unit/device/set @A Rack>Wet>0 Cutoff 440 Hz",
        path,
        "440.0 Hz",
    );
    assert_eq!(audible_writes(&stage), 1);
    assert!(!stage.live.writes.last().unwrap().muted);
}

/// Stops in the middle of a sweep that takes one step at a time.
fn in_a_slow_sweep() -> Stage {
    let mut stage = Stage::accompanied(with_plugin(|knob| knob.lag_ticks = 1), |_| {});
    stage.send(SET_CUTOFF);
    assert!(stage.until(|stage| stage.live.companion.is_borrowing()));
    stage
}

#[test]
fn a_hand_wins_over_a_sweep() {
    let mut stage = in_a_slow_sweep();
    stage.live.turn(0, 0, 1, 0.3125);
    assert_eq!(codes(&stage.sync()), ["busy"]);
    assert_eq!(stage.live.song.parameter_at(CUTOFF).value, 0.3125);
    assert!(!stage.live.song.tracks[0].mute);
}

#[test]
fn a_sweep_is_undone_when_the_proxy_dies() {
    let mut stage = in_a_slow_sweep();
    stage.restart();
    stage.ticks(40);
    assert_eq!(stage.live.song.parameter_at(CUTOFF).value, 0.5);
    assert!(!stage.live.song.tracks[0].mute);
}

#[test]
fn a_plug_in_that_was_being_asked_when_live_died_is_not_asked_again() {
    for is_proxy_killed_too in [false, true] {
        let song = with_plugin(|_| {});
        let mut stage = Stage::accompanied(song.clone(), |_| {});
        stage.send(SET_CUTOFF);
        while stage.fragile.is_empty() {
            assert_eq!(requests(&stage, "/texts"), 0, "asked before it was noted");
            stage.run(TICK / 100);
        }
        stage.live.companion.crash();
        stage.live.frozen = true;
        if is_proxy_killed_too {
            stage.restart();
        }
        stage.ticks(100);
        assert_eq!(stage.fragile, ["Canyon Echo"]);

        stage.live.frozen = false;
        stage.live.load(song);
        stage.live.companion.load();
        stage.ask("/unit/ping");
        assert!(stage.is_accompanied());
        assert_lands(&mut stage, SET_CUTOFF, CUTOFF, "440.0 Hz");
        assert_eq!(requests(&stage, "/texts"), 0);
        assert_eq!(stage.fragile, ["Canyon Echo"]);
    }
}

#[test]
fn a_stall_or_a_set_load_is_not_blamed_on_the_plug_in() {
    let mut stage = Stage::accompanied(with_plugin(|_| {}), |_| {});
    stage.send(SET_CUTOFF);
    while stage.fragile.is_empty() {
        stage.run(TICK / 100);
    }
    stage.live.frozen = true;
    stage.ticks(25);
    stage.live.frozen = false;
    stage.live.load(with_plugin(|_| {}));
    stage.finish();
    assert_eq!(stage.fragile, NOTHING);
}
