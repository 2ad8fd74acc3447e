//! Nothing that a sweep does to a device is ever taken for one of its values.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use unitosc::unstable::sim::{Device, Parameter, Song, Track, devices};

use crate::NOTHING;
use crate::stage::{Stage, TICK};

const CALIBRATE: &str = "/unit/device/calibrate Keys Plug Low";
const PICKUP: &str = r#"
[[rule]]
match = "/fader"
send = "/unit/device/set"
args = ["Keys", "Plug", "High", { arg = 0 }, "norm"]
pickup = true
"#;

fn gain(raw: f64) -> String {
    format!("{:.1} dB", 48.0 * raw - 24.0)
}

/// "Low" is at 0 dB and "High" at 12 dB, and "High" never lies below "Low".
fn band(lag_ticks: usize) -> Device {
    let knob = |name, raw| {
        let mut knob = Parameter::new(name, 0.0, 1.0, raw, gain);
        (knob.lag_ticks, knob.is_deaf) = (lag_ticks, true);
        knob
    };
    let parameters = vec![knob("Low", 0.5), knob("High", 0.75)];
    Device::new("Plug", "PluginDevice", parameters)
        .with_reaction(|all| all[1].value = all[1].value.max(all[0].value))
}

fn on_both(device: impl Fn() -> Device, test: impl Fn(&mut Stage)) {
    let song = || Song::new(vec![Track::new("Keys", vec![device()])]);
    test(&mut Stage::new(song(), |_| {}));
    test(&mut Stage::accompanied(song(), |_| {}));
}

/// Has client 2 start a sweep of "Low", and runs the test at moments all through it and after it.
fn at_each_moment(test: impl Fn(&mut Stage, &str)) {
    for (lag_ticks, length) in [(0, TICK * 8), (1, TICK * 70), (3, TICK * 130)] {
        for part in 0..40 {
            let moment = length * part / 40;
            let case = format!("lag {lag_ticks}, after {moment:?}");
            on_both(
                || band(lag_ticks),
                |stage| {
                    stage.send_as(2, CALIBRATE);
                    stage.run(moment);
                    test(stage, &case);
                },
            );
        }
    }
}

fn texts(stage: &Stage) -> [String; 2] {
    ["Low", "High"].map(|name| stage.text(0, 0, name))
}

#[test]
fn a_first_nudge_goes_on_from_the_value_before_its_sweep() {
    for lag_ticks in [0, 1, 3, 8] {
        on_both(
            || band(lag_ticks),
            |stage| {
                stage.send("/unit/device/nudge Keys Plug Low -1 dB");
                stage.ticks(200);
                assert_eq!(stage.sync(), NOTHING);
                assert_eq!(texts(stage), ["-1.0 dB", "12.0 dB"], "lag {lag_ticks}");
            },
        );
    }
}

#[test]
fn a_first_nudge_waits_for_a_text_that_a_stall_holds_up() {
    on_both(
        || band(3),
        |stage| {
            stage.send("/unit/device/nudge Keys Plug Low -1 dB");
            assert!(stage.until(|stage| !stage.saves.is_empty()));
            stage.live.frozen = true;
            stage.ticks(9);
            stage.live.frozen = false;
            assert_eq!(stage.sync(), NOTHING);
            assert_eq!(texts(stage), ["-1.0 dB", "12.0 dB"]);
        },
    );
}

#[test]
fn a_get_has_neither_a_probe_nor_a_drag_nor_the_mute() {
    at_each_moment(|stage, case| {
        stage.send("/unit/device/get Keys Plug Low");
        stage.send_as(3, "/unit/device/get Keys Plug High");
        stage.send_as(4, "/unit/track/get/mute Keys");
        let heard = stage.sync();
        stage.ticks(20);
        assert_eq!(
            [heard, stage.take(3), stage.take(4)].concat(),
            [
                "/unit/device/get Keys Plug Low 0.0 dB \"0.0 dB\"",
                "/unit/device/get Keys Plug High 12.0 dB \"12.0 dB\"",
                "/unit/track/get/mute Keys 0.0 \"\" Off",
            ],
            "{case}"
        );
    });
}

#[test]
fn a_save_has_the_values_from_before_the_sweep() {
    at_each_moment(|stage, case| {
        stage.ask_and_sync("/unit/snapshot/save A");
        let file = &stage.snapshots["A"];
        for line in ["Low = \"0.0 dB\"", "High = \"12.0 dB\"", "mute = false"] {
            assert!(file.contains(line), "{case}: {file}");
        }
    });
}

#[test]
fn a_nudge_of_a_dragged_parameter_and_a_toggle_of_the_mute_start_from_their_own_values() {
    at_each_moment(|stage, case| {
        stage.send("/unit/device/nudge Keys Plug High -0.125 norm");
        stage.send("/unit/track/nudge/mute Keys toggle");
        assert_eq!(stage.sync(), NOTHING, "{case}");
        stage.ticks(200);
        assert_eq!(texts(stage), ["0.0 dB", "6.0 dB"], "{case}");
        assert!(stage.live.song.tracks[0].mute, "{case}");
    });
}

#[test]
fn a_fade_of_a_dragged_parameter_starts_from_its_own_value() {
    on_both(
        || band(1),
        |stage| {
            stage.send_as(2, CALIBRATE);
            assert!(
                stage.until(|stage| stage.live.song.tracks[0].mute && texts(stage)[1] == "24.0 dB")
            );
            let heard = stage.ask_and_sync("/unit/device/set Keys Plug High 0.625 norm over 1 s");
            assert_eq!(heard, NOTHING);
            let high = stage.live.song.parameter(0, 0, "High").id;
            let writes = stage.live.writes.iter().filter(|write| write.id == high);
            let raws = Vec::from_iter(writes.map(|write| write.raw));
            assert!(
                raws.len() > 5 && raws.iter().all(|raw| (0.625..=0.75).contains(raw)),
                "{raws:?}"
            );
            assert_eq!(texts(stage), ["0.0 dB", "6.0 dB"]);
        },
    );
}

#[test]
fn a_sweep_that_was_killed_is_undone_before_anything_is_read() {
    let mut stage = Stage::new(Song::new(vec![Track::new("Keys", vec![band(1)])]), |_| {});
    stage.send_as(2, CALIBRATE);
    assert!(stage.until(|stage| stage.journal.is_some() && texts(stage)[0] == "-24.0 dB"));
    stage.restart();
    stage.send("/unit/device/nudge Keys Plug Low -0.125 norm");
    stage.send("/unit/track/nudge/mute Keys toggle");
    assert_eq!(stage.finish(), NOTHING);
    assert_eq!(texts(&stage)[0], "-6.0 dB");
    assert!(stage.live.song.tracks[0].mute);
}

#[test]
fn a_macro_that_is_swept_does_not_show_inside_its_rack() {
    let chain = Track::chain("Wet", vec![band(0)]);
    let mut rack = devices::effect_rack("Rack", vec![chain]);
    rack.parameters[1].lag_ticks = 1;
    let song = Song::new(vec![Track::new("Keys", vec![rack])]);
    let mut stage = Stage::accompanied(song, |_| {});
    stage.send_as(2, "/unit/device/calibrate Keys Rack 1");
    stage.ticks(15);
    stage.send("/unit/device/get Keys Rack>Wet>Plug Low");
    // The simulator has no mappings, so the test moves what the macro is mapped to.
    stage.live.song.parameter_at("Keys>Rack>Wet>Plug>Low").value = 0.0;
    assert!(stage.live.companion.is_borrowing());
    assert!(stage.until(|stage| !stage.live.companion.is_borrowing()));
    stage.live.song.parameter_at("Keys>Rack>Wet>Plug>Low").value = 0.5;
    assert_eq!(
        stage.sync(),
        ["/unit/device/get Keys Rack>Wet>Plug Low 0.0 dB \"0.0 dB\""]
    );
}

#[test]
fn a_fader_with_pickup_is_not_picked_up_by_a_drag() {
    on_both(
        || band(1),
        |stage| {
            stage.load_rules(PICKUP);
            stage.send_as(2, CALIBRATE);
            assert!(
                stage.until(|stage| stage.live.song.tracks[0].mute && texts(stage)[1] == "24.0 dB")
            );
            stage.send("/fader 1.0");
            stage.ticks(200);
            assert_eq!(texts(stage), ["0.0 dB", "12.0 dB"]);
            stage.ask("/fader 0.5");
            assert_eq!(texts(stage), ["0.0 dB", "0.0 dB"]);
        },
    );
}

#[test]
fn listeners_hear_nothing_of_a_sweep_and_go_on_after_it() {
    for lag_ticks in [0, 1, 3] {
        on_both(
            || band(lag_ticks),
            |stage| {
                stage.send("/unit/device/start_listen Keys Plug Low");
                stage.send("/unit/device/start_listen Keys Plug High");
                stage.send("/unit/track/start_listen/mute Keys");
                assert_eq!(stage.finish().len(), 3);
                stage.send_as(2, CALIBRATE);
                stage.ticks(200);
                assert_eq!(stage.take(1), NOTHING, "lag {lag_ticks}");

                stage.live.song.parameter_mut(0, 0, "High").lag_ticks = 0;
                stage.ticks(1);
                stage.live.turn(0, 0, 1, 1.0);
                let heard = stage.finish();
                assert_eq!(
                    heard,
                    ["/unit/device/get Keys Plug High 24.0 dB \"24.0 dB\""]
                );
            },
        );
    }
}

#[test]
fn a_set_on_the_same_plug_in_goes_before_the_rest_of_a_calibration() {
    let plug_in = || {
        let knobs = ["A", "B", "C", "D"].map(|name| {
            let mut knob = Parameter::new(name, 0.0, 1.0, 0.5, gain);
            knob.lag_ticks = 1;
            knob
        });
        Device::new("Plug", "PluginDevice", knobs.into())
    };
    on_both(plug_in, |stage| {
        stage.send_as(2, "/unit/device/calibrate Keys Plug");
        stage.ticks(20);
        assert_eq!(
            stage.ask_and_sync("/unit/device/set Keys Plug D 3 dB"),
            NOTHING
        );
        assert_eq!(stage.text(0, 0, "D"), "3.0 dB");
        assert!(stage.take(2).len() <= 2);
    });
}

/// A text that stays as it is between two refreshes.
struct Refreshed {
    raw: f64,
    /// It is also refreshed once after it has been read so many times.
    reads_left: usize,
}

#[test]
fn a_text_that_is_refreshed_on_a_timer_is_no_list() {
    let hertz = |raw: f64| format!("{:.0} Hz", 20.0 * 1000f64.powf(raw));
    for period in [30, 100, 270, 500].map(Duration::from_millis) {
        // The companion first asks for some forty texts, and then writes as many.
        for (is_accompanied, reads_left) in [(false, 20), (true, 20), (true, 65), (true, 80)] {
            let shown = Arc::new(Mutex::new(Refreshed {
                raw: 0.4,
                reads_left,
            }));
            let display = shown.clone();
            let mut knob = Parameter::new("Knob", 0.0, 1.0, 0.4, move |raw| {
                let mut shown = display.lock().unwrap();
                if shown.reads_left == 1 {
                    shown.raw = raw;
                }
                shown.reads_left = shown.reads_left.saturating_sub(1);
                hertz(shown.raw)
            });
            knob.is_deaf = true;
            let device = Device::new("Plug", "PluginDevice", vec![knob]);
            let song = Song::new(vec![Track::new("Keys", vec![device])]);
            let mut stage = match is_accompanied {
                true => Stage::accompanied(song, |_| {}),
                false => Stage::new(song, |_| {}),
            };
            stage.send("/unit/device/set Keys Plug Knob 2000 Hz");
            let end = stage.now + TICK * 300;
            while stage.now < end {
                stage.run(period);
                shown.lock().unwrap().raw = stage.live.song.parameter(0, 0, "Knob").value;
            }
            let case = format!("{period:?}, {is_accompanied}, {reads_left}");
            assert_eq!(stage.take(1), NOTHING, "{case}");
            assert_eq!(stage.text(0, 0, "Knob"), "2000 Hz", "{case}");
            for point in stage.saves.iter().flat_map(|save| &save.calibration.points) {
                assert_eq!(*point.1, hertz(point.0.into()), "{case}");
            }
        }
    }
}
