//! Parameters that depend on each other: a display that a switch changes, and a value that is
//! dragged along.

use unitosc::unstable::config::Mode;
use unitosc::unstable::sim::{Device, Parameter, Song, Track};

use crate::NOTHING;
use crate::stage::{Stage, TICK, bundle, codes, message};

const NOTES: [&str; 6] = ["1/1", "1/2", "1/4", "1/8", "1/16", "1/32"];

/// "Sync" turns "Rate" from hertz to note values, and "Extend" gives "Pitch" five times the range.
fn synth(class: &str) -> Device {
    let knob = |name| Parameter::new(name, 0.0, 1.0, 0.5, |_| String::new());
    let parameters = vec![
        Parameter::switch("Device On", true),
        Parameter::switch("Sync", false),
        knob("Rate"),
        Parameter::switch("Extend", false),
        knob("Pitch"),
    ];
    Device::new("Synth", class, parameters).with_reaction(|all| {
        let (is_synced, range) = (all[1].value > 0.0, 12.0 + 48.0 * all[3].value);
        all[2].show_as(move |raw| match is_synced {
            true => NOTES[((raw * 6.0) as usize).min(5)].into(),
            false => format!("{:.2} Hz", 0.1 * 200f64.powf(raw)),
        });
        all[4].show_as(move |raw| format!("{:.2} st", range * (2.0 * raw - 1.0) + 0.0));
    })
}

fn each_kind(test: impl Fn(&mut Stage)) {
    for class in ["Synth", "PluginDevice"] {
        let tracks = ["A", "B"].map(|name| Track::new(name, vec![synth(class)]));
        test(&mut Stage::new(Song::new(tracks.into()), |_| {}));
    }
}

#[track_caller]
fn assert_lands(stage: &mut Stage, line: &str, name: &str, text: &str) {
    assert_eq!(
        stage.ask_and_sync(&format!("/unit/device/{line}")),
        NOTHING,
        "{line}"
    );
    assert_eq!(
        stage.text(usize::from(line.contains(" B ")), 0, name),
        text,
        "{line}"
    );
}

#[test]
fn switching_back_costs_no_new_sweep() {
    each_kind(|stage| {
        for round in 0..3 {
            let mutes = stage.mutes();
            assert_lands(stage, "set A 0 Rate 5 Hz", "Rate", "5.00 Hz");
            stage.send("/unit/device/set A 0 Sync on");
            assert_lands(stage, "set A 0 Rate 1/8", "Rate", "1/8");
            stage.live.turn(0, 0, 1, 0.0);
            assert_eq!(stage.mutes() > mutes, round == 0);
        }
    });
}

#[test]
fn twins_in_different_modes_share_a_profile_that_survives_a_restart() {
    each_kind(|stage| {
        stage.live.turn(1, 0, 1, 1.0);
        stage.ask_and_sync("/unit/device/calibrate A 0 Rate");
        stage.ask_and_sync("/unit/device/calibrate B 0 Rate");
        stage.settings.calibration.mode = Mode::Off;
        stage.restart();
        assert_lands(stage, "set A 0 Rate 2 Hz", "Rate", "2.00 Hz");
        assert_lands(stage, "set B 0 Rate 1/4", "Rate", "1/4");
        assert_lands(stage, "nudge A 0 Rate 1 Hz", "Rate", "3.00 Hz");
        assert!(stage.ask("/unit/device/describe A 0 Rate")[0].contains("Hz"));
        assert!(stage.ask("/unit/device/describe B 0 Rate")[0].contains("1/16"));
    });
}

#[test]
fn a_nudge_starts_from_what_is_shown_after_the_range_grew() {
    each_kind(|stage| {
        assert_lands(stage, "set A 0 Pitch 6 st", "Pitch", "6.00 st");
        stage.live.turn(0, 0, 3, 1.0);
        let shown: f64 = stage
            .text(0, 0, "Pitch")
            .trim_end_matches(" st")
            .parse()
            .unwrap();
        assert_lands(
            stage,
            "nudge A 0 Pitch 1 st",
            "Pitch",
            &format!("{:.2} st", shown + 1.0),
        );
    });
}

#[test]
fn clamped_is_not_said_of_a_range_that_grew_unseen() {
    each_kind(|stage| {
        // Both ranges show 0 in the middle, so only the write can tell them apart.
        assert_lands(stage, "set A 0 Pitch 0 st", "Pitch", "0.00 st");
        stage.live.turn(0, 0, 3, 1.0);
        assert_lands(stage, "set A 0 Pitch 24 st", "Pitch", "24.00 st");
        assert_eq!(
            codes(&stage.ask_and_sync("/unit/device/set A 0 Pitch 99 st")),
            ["clamped"]
        );
    });
}

#[test]
fn a_cue_may_throw_the_switch_that_its_next_step_needs() {
    each_kind(|stage| {
        for (sync, rate) in [("on", "1/16"), ("off", "4.00 Hz"), ("on", "1/2")] {
            stage.send_packet(
                1,
                &bundle(&[
                    &format!("/unit/device/set A 0 Sync {sync}"),
                    &format!("/unit/device/set A 0 Rate {rate}"),
                ]),
            );
            assert_eq!(
                (stage.sync(), stage.text(0, 0, "Rate")),
                (vec![], rate.into())
            );
        }
    });
}

#[test]
fn a_set_that_the_new_mode_cannot_take_is_taken_back() {
    for mode in [Mode::Auto, Mode::Off] {
        each_kind(|stage| {
            assert_lands(stage, "set A 0 Rate 0.2 Hz", "Rate", "0.20 Hz");
            stage.settings.calibration.mode = mode;
            stage.engine.set_settings(stage.settings);
            stage.live.turn(0, 0, 1, 1.0);
            let before = stage.live.song.parameter(0, 0, "Rate").value;
            let heard = stage.ask_and_sync("/unit/device/set A 0 Rate 15 Hz");
            assert!(
                matches!(&heard[..], [error] if error.starts_with("/unit/error")),
                "{heard:?}"
            );
            assert_eq!(stage.live.song.parameter(0, 0, "Rate").value, before);
        });
    }
}

/// "High" never lies below "Low", and "Mix" has nothing to do with either.
fn with_band(lag_ticks: usize) -> Stage {
    let knob =
        |name, raw| Parameter::new(name, 0.0, 1.0, raw, |raw| format!("{:.0} %", raw * 100.0));
    let mut parameters = vec![knob("Low", 0.25), knob("High", 0.5), knob("Mix", 0.75)];
    parameters[0].lag_ticks = lag_ticks;
    let device = Device::new("Band", "PluginDevice", parameters)
        .with_reaction(|all| all[1].value = all[1].value.max(all[0].value));
    Stage::new(Song::new(vec![Track::new("A", vec![device])]), |_| {})
}

fn band_texts(stage: &Stage) -> [String; 3] {
    ["Low", "High", "Mix"].map(|name| stage.text(0, 0, name))
}

#[test]
fn what_a_sweep_drags_along_is_put_back() {
    for lag_ticks in [0, 1] {
        let mut stage = with_band(lag_ticks);
        assert_lands(&mut stage, "set A 0 Low 10 %", "Low", "10 %");
        assert_eq!(band_texts(&stage), ["10 %", "50 %", "75 %"]);
        assert!(stage.live.writes.iter().all(|write| write.parameter != 2));
    }
}

#[test]
fn a_late_copy_of_an_old_reading_shows_no_drag() {
    let old = message("/live/device/get/parameters/value 0 0 0.25 0.5 0.125");
    let mut stage = with_band(0);
    stage.send("/unit/device/set A 0 Low 10 %");
    assert!(stage.until(|stage| stage.sent.iter().any(|packet| packet.len() > 2000)));
    stage.engine.handle_live(stage.now, &old);
    assert_eq!(stage.sync(), NOTHING);
    stage.ticks(10);
    assert_eq!(band_texts(&stage), ["10 %", "50 %", "75 %"]);
}

#[test]
fn a_dragged_parameter_that_a_client_sets_stays_there() {
    let mut stage = with_band(1);
    stage.send("/unit/device/calibrate A 0 Low");
    assert!(stage.until(|stage| stage.journal.is_some() && stage.text(0, 0, "High") == "100 %"));
    stage.run(TICK / 10);
    stage.send_as(2, "/live/device/set/parameter/value 0 0 1 0.875");
    stage.send_as(2, "/live/song/set/record_mode 1");
    stage.finish();
    assert_eq!(band_texts(&stage), ["25 %", "88 %", "75 %"]);
}

#[test]
fn a_late_copy_shows_no_drag_when_the_reading_after_the_sweep_is_lost() {
    let old = message("/live/device/get/parameters/value 0 0 0.25 0.5 0.125");
    let mut stage = with_band(0);
    stage.send("/unit/device/set A 0 Low 10 %");
    assert!(stage.until(|stage| stage.sent.iter().any(|packet| packet.len() > 2000)));
    stage.engine.handle_live(stage.now, &old);
    // The sweep has dragged "High" to 1.0, which only that reading shows.
    stage.loses = Some(|packet| {
        packet.starts_with(b"/live/device/get/parameters/value")
            && packet.windows(4).any(|part| part == 1f32.to_be_bytes())
    });
    assert_eq!(stage.sync(), NOTHING);
    stage.ticks(10);
    assert_eq!(stage.text(0, 0, "Mix"), "75 %");
}
