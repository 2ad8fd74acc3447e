use unitosc::unstable::config::Mode;
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::sim::{Device, Parameter, Song, Track, devices};

use crate::stage::{Stage, assert_each_starts, codes};
use crate::{FIRST_SET, NOTHING};

fn alone(device: Device) -> Stage {
    Stage::new(Song::new(vec![Track::new("Track", vec![device])]), |_| {})
}

fn plug_in(parameter: Parameter) -> Device {
    Device::new("Plug", "PluginDevice", vec![parameter])
}

fn knob(show: impl Fn(f64) -> String + Send + Sync + 'static) -> Parameter {
    Parameter::new("Knob", 0.0, 1.0, 0.3, show)
}

fn values(stage: &Stage) -> Vec<f64> {
    let devices = stage
        .live
        .song
        .tracks
        .iter()
        .flat_map(|track| &track.devices);
    devices
        .flat_map(|device| &device.parameters)
        .map(|parameter| parameter.value)
        .collect()
}

#[test]
fn a_first_set_takes_three_ticks_and_a_silent_sweep() {
    let mut stage = Stage::demo();
    let sent = stage.live.ticks();
    assert_eq!(stage.ask(FIRST_SET), NOTHING);
    assert_eq!(stage.text(1, 0, "Frequency"), "2.50 kHz");
    let (live, frequency) = (&stage.live, stage.live.song.parameter(1, 0, "Frequency"));
    // One more without a quick follow-up, as the name must be known before its text is read.
    assert_eq!(live.writes.last().unwrap().tick - sent, 4);
    assert!(live.writes.iter().all(|write| write.id == frequency.id));
    let audible = live
        .writes
        .iter()
        .filter(|write| !write.muted)
        .map(|write| write.raw);
    assert!(
        audible
            .into_iter()
            .all(|raw| raw == frequency.value || (raw - 0.9).abs() < 0.01)
    );
    assert!(!live.song.tracks[1].mute && live.errors.is_empty());
    assert!(live.busiest_tick() <= 96 && live.largest_datagram <= 9216);

    let sent = stage.live.ticks();
    stage.ask("/unit/device/set 1 0 Resonance 30 %");
    assert_eq!(stage.live.writes.last().unwrap().tick - sent, 3);
}

#[test]
fn a_set_that_knows_nothing_yet_waits_only_for_the_names_it_uses() {
    for (names, ticks) in [
        ("1 0 1", 3),
        ("Bass 0 1", 4),
        ("Bass 'Auto Filter' Frequency", 5),
    ] {
        let mut stage = Stage::demo();
        stage.ticks(20);
        let sent = stage.live.ticks();
        stage.ask(&format!("/unit/device/set {names} 500"));
        assert_eq!(
            stage.live.writes.last().unwrap().tick - sent,
            ticks,
            "{names}"
        );
    }
}

#[test]
fn nothing_is_swept_again_after_a_restart_or_on_a_twin() {
    let mut stage = Stage::demo();
    stage.ask(FIRST_SET);
    stage.live.song.tracks[0]
        .devices
        .push(devices::auto_filter());
    stage.restart();
    stage.live.writes.clear();
    stage.ask("/unit/device/set 0 1 Frequency 440 Hz");
    assert_eq!(
        (
            stage.text(0, 1, "Frequency").as_str(),
            stage.live.writes.len()
        ),
        ("440 Hz", 1)
    );
}

#[test]
fn a_muted_track_stays_muted() {
    let mut stage = Stage::demo();
    stage.live.set_mute(1, true);
    stage.ask(FIRST_SET);
    assert!(stage.live.song.tracks[1].mute && stage.live.mute_writes.is_empty());
}

#[test]
fn a_hand_that_is_quicker_than_the_sweep_is_respected() {
    let mut stage = Stage::demo();
    stage.send("/unit/device/calibrate 1 0 Frequency");
    stage.until(|stage| stage.sent.iter().any(|packet| packet.len() > 2000));
    stage.live.set_mute(1, true);
    stage.live.turn(1, 0, 1, 0.3);
    stage.finish();
    assert!(stage.live.song.tracks[1].mute);
    assert_eq!(
        stage.live.song.parameter(1, 0, "Frequency").value as f32,
        0.3
    );
}

#[test]
fn of_the_sets_that_wait_the_newest_wins() {
    let mut stage = Stage::demo();
    for hertz in [100, 200, 300] {
        stage.send(&format!("/unit/device/set 1 0 Frequency {hertz} Hz"));
    }
    stage.finish();
    let audible = stage
        .live
        .writes
        .iter()
        .filter(|write| !write.muted && write.raw < 0.8);
    assert_eq!(
        (stage.text(1, 0, "Frequency").as_str(), audible.count()),
        ("300 Hz", 1)
    );
}

#[test]
fn every_text_of_every_device_can_be_asked_for() {
    let mut dice = fastrand::Rng::with_seed(5);
    for device in devices::all() {
        for (index, parameter) in device
            .parameters
            .iter()
            .enumerate()
            .filter(|(_, p)| p.enabled)
        {
            let mut stage = alone(device.clone());
            for position in [dice.f64(), dice.f64(), dice.f64(), 0.0, 1.0] {
                let raw = parameter.min + position * (parameter.max - parameter.min);
                let wanted = parameter.text_at(f64::from(if parameter.quantized {
                    raw.round()
                } else {
                    raw
                } as f32));
                let args = [
                    Arg::Int(0),
                    Arg::Int(0),
                    Arg::Int(index as i32),
                    Arg::Str(&wanted),
                ];
                stage.send_packet(1, &osc::encode("/unit/device/set", &args));
                let heard = stage.finish();
                let shown = stage.live.song.tracks[0].devices[0].parameters[index].text();
                let number = |text: &str| text.split(' ').next()?.parse::<f64>().ok();
                let is_float_noise = number(&shown)
                    .zip(number(&wanted))
                    .is_some_and(|(a, b)| (a - b).abs() <= 2e-6 * b.abs());

                assert!(
                    shown == wanted || is_float_noise,
                    "{} {}: {shown:?} for {wanted:?}, {heard:?}",
                    device.name,
                    parameter.name
                );
            }
            assert!(stage.live.errors.is_empty() && stage.live.busiest_tick() <= 96);
        }
    }
}

#[test]
fn three_point_mode_misses_and_says_so() {
    let mut stage = Stage::new(Song::demo(), |settings| {
        settings.calibration.mode = Mode::ThreePoint
    });
    let heard = stage.ask("/unit/device/set 3 0 Frequency 120 Hz");
    assert_eq!(
        (stage.text(3, 0, "Frequency").as_str(), codes(&heard)),
        ("234 Hz", vec!["inexact"])
    );
    stage.settings.calibration.mode = Mode::Auto;
    stage.restart();
    // The miss may be lagging text, which takes a long silence to rule out.
    assert_eq!(
        stage.ask_and_sync("/unit/device/set 3 0 Frequency 120 Hz"),
        NOTHING
    );
    assert_eq!(stage.text(3, 0, "Frequency"), "120 Hz");
}

#[test]
fn mode_off_never_sweeps_but_takes_norm() {
    let mut stage = Stage::new(Song::demo(), |settings| {
        settings.calibration.mode = Mode::Off
    });
    assert_eq!(codes(&stage.ask(FIRST_SET)), ["uncalibrated"]);
    assert_eq!(
        stage.ask("/unit/device/set 1 0 Frequency 0.5 norm"),
        NOTHING
    );
    assert_eq!(
        (
            stage.text(1, 0, "Frequency").as_str(),
            stage.live.writes.len()
        ),
        ("632 Hz", 1)
    );
}

#[test]
fn calibrating_a_whole_device_leaves_every_value() {
    for device in [devices::simpler(), devices::rack(), devices::synth_plugin()] {
        let (count, mut stage) = (device.parameters.len(), alone(device));
        let before = values(&stage);
        let heard = stage.ask("/unit/device/calibrate 0 0");
        let is_disabled = |parameter: &&Parameter| !parameter.enabled;
        let disabled = stage.live.song.tracks[0]
            .parameters()
            .filter(is_disabled)
            .count();
        let (done, refused): (Vec<_>, Vec<_>) = heard
            .into_iter()
            .partition(|text| text.starts_with("/unit/device/calibrated 0 0 "));
        assert_eq!(codes(&refused), vec!["disabled"; disabled]);
        assert_eq!((done.len(), refused.len()), (count - disabled, disabled));
        assert_eq!(values(&stage), before);
        assert!(!stage.live.song.tracks[0].mute && stage.journal.is_none());
    }
}

#[test]
fn a_switch_that_adds_parameters_shifts_no_write() {
    let mut stage = alone(devices::simpler());
    stage.ask("/unit/device/set 0 0 Volume -6 dB");
    stage.live.writes.clear();
    stage.send("/unit/device/set 0 0 'F On' on");
    stage.ticks(2);
    stage.ask("/unit/device/set 0 0 Volume -3 dB");
    let asked = ["F On", "Volume"].map(|name| stage.live.song.parameter(0, 0, name).id);
    assert!(
        stage
            .live
            .writes
            .iter()
            .all(|write| asked.contains(&write.id))
    );
    assert_eq!(stage.text(0, 0, "Volume"), "-3.00 dB");
}

#[test]
fn a_miss_is_corrected_and_remembered() {
    let kinked = |x: f64| {
        format!(
            "{:.2} ms",
            if x < 0.41 {
                10.0 * x
            } else {
                4.1 + 900.0 * (x - 0.41)
            }
        )
    };
    let mut stage = alone(plug_in(knob(kinked)));
    assert_eq!(stage.ask("/unit/device/set 0 0 Knob 4.5 ms"), NOTHING);
    assert_eq!(stage.text(0, 0, "Knob"), "4.50 ms");
    assert!(stage.stat("corrections") > 0.0);
    stage.ask("/unit/device/set 0 0 Knob 100 ms");
    stage.restart();
    stage.live.writes.clear();
    stage.ask("/unit/device/set 0 0 Knob 4.5 ms");
    assert_eq!(
        (stage.text(0, 0, "Knob").as_str(), stage.live.writes.len()),
        ("4.50 ms", 1)
    );
}

#[test]
fn one_wrong_reading_in_a_profile_does_not_put_values_out_of_reach() {
    let mut stage = alone(plug_in(knob(|x| format!("{:.1} ms", x * 320.0))));
    stage.ask("/unit/device/set 0 0 Knob 10");
    let stored = &mut stage.saves[0].calibration;
    let mut points = stored.points.clone();
    points.retain(|point| point.0 != 0.53125);
    points.iter_mut().find(|point| point.0 == 0.5).unwrap().1 = "170.0 ms".into();
    *stored = stored.with_points(points).into();
    stage.restart();
    assert_eq!(stage.ask("/unit/device/set 0 0 Knob 165"), NOTHING);
    assert_eq!(stage.text(0, 0, "Knob"), "165.0 ms");
}

#[test]
fn a_value_between_hidden_steps_takes_the_nearest() {
    let mut stage = alone(plug_in(knob(|x| {
        format!("{} Hz", (x * 200.0).round() * 10.0)
    })));
    assert_eq!(
        codes(&stage.ask("/unit/device/set 0 0 Knob 773 Hz")),
        ["inexact"]
    );
    assert_eq!(stage.text(0, 0, "Knob"), "770 Hz");
}

#[test]
fn a_choice_between_the_probes_is_found() {
    let name = |n: u8| format!("{}{}", (b'K' + n / 10) as char, (b'a' + n % 10) as char);
    let mut stage = alone(plug_in(knob(move |x| name((x * 89.0).round() as u8))));
    for choice in [0, 37, 38, 39, 88] {
        assert_eq!(
            stage.ask(&format!("/unit/device/set 0 0 Knob {}", name(choice))),
            NOTHING
        );
        assert_eq!(stage.text(0, 0, "Knob"), name(choice));
    }
}

#[test]
fn a_long_list_is_sampled_and_searched_on_demand() {
    let word = |raw: f64| {
        format!(
            "{}{}",
            (b'K' + raw as u8 / 10) as char,
            (b'a' + raw as u8 % 10) as char
        )
    };
    let mut words = Parameter::new("Words", 0.0, 99.0, 0.0, word);
    let mut numbers = Parameter::new("Numbers", 0.0, 127.0, 0.0, |raw| format!("{}", raw + 1.0));
    words.quantized = true;
    numbers.quantized = true;
    let mut stage = alone(Device::new("Lists", "Lists", vec![words, numbers]));
    for raw in [41.0, 42.0, 43.0] {
        assert_eq!(
            stage.ask(&format!("/unit/device/set 0 0 Words {}", word(raw))),
            NOTHING
        );
        assert_eq!(
            stage.ask(&format!("/unit/device/set 0 0 Numbers {}", raw + 1.0)),
            NOTHING
        );
        assert_eq!(values(&stage), [raw, raw]);
    }
}

#[test]
fn another_curve_under_the_same_names_is_measured_anew() {
    for class in ["PluginDevice", "Native", "AudioEffectGroupDevice"] {
        let device = |top: f64, unit: &'static str| {
            Device::new(
                "Same",
                class,
                vec![knob(move |x| format!("{:.1} {unit}", x * top))],
            )
        };
        let mut stage = alone(device(100.0, "ms"));
        stage.ask("/unit/device/set 0 0 Knob 50 ms");
        for (top, unit) in [(400.0, "ms"), (70.0, "dB")] {
            stage.live.song.tracks[0].devices[0] = device(top, unit);
            stage.ticks(12);
            assert_eq!(
                stage.ask(&format!("/unit/device/set 0 0 Knob 60 {unit}")),
                NOTHING,
                "{class}"
            );
            assert_eq!(stage.text(0, 0, "Knob"), format!("60.0 {unit}"));
        }
    }
}

#[test]
fn lagging_text_gets_a_slow_muted_sweep() {
    for lag in [1, 3, 8] {
        let mut stage = Stage::demo();
        stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = lag;
        stage.send_as(2, "/live/track/start_listen/mute 1");
        stage.ticks(10);
        stage.take(2);
        stage.send(FIRST_SET);
        stage.ticks(300);
        assert_eq!(stage.finish(), NOTHING, "lag {lag}");
        assert_eq!(stage.text(1, 0, "Frequency"), "2.50 kHz");
        let audible = stage.live.writes.iter().filter(|write| !write.muted);
        assert!(
            audible
                .into_iter()
                .all(|write| write.raw > 0.69 && write.raw < 0.91)
        );
        assert!(!stage.live.song.tracks[1].mute && stage.journal.is_none());
        assert_eq!(stage.take(2), NOTHING);
    }
}

#[test]
fn lagging_text_never_spoils_a_good_profile() {
    let mut stage = Stage::demo();
    stage.ask(FIRST_SET);
    stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 4;
    stage.ticks(5);
    stage.live.writes.clear();
    for hertz in [2520, 300] {
        assert_eq!(
            stage.ask(&format!("/unit/device/set 1 0 Frequency {hertz} Hz")),
            NOTHING
        );
    }
    assert_eq!((stage.saves.len(), stage.live.writes.len()), (1, 2));
}

#[test]
fn a_text_that_never_changes_is_found_out_in_time() {
    let mut stage = alone(plug_in(knob(|_| "Filters".into())));
    let sent = stage.live.ticks();
    assert_eq!(
        stage.ask_and_sync("/unit/device/set 0 0 0 Filters"),
        NOTHING
    );
    assert!(
        stage.live.ticks() - sent <= 32,
        "{}",
        stage.live.ticks() - sent
    );
}

#[test]
fn a_listeners_pushes_do_not_spoil_the_sweep_or_reach_it() {
    let mut stage = Stage::demo();
    stage.send_as(2, "/live/device/start_listen/parameter/value 1 0 1");
    stage.send_as(2, "/live/track/start_listen/mute 1");
    stage.ticks(2);
    stage.take(2);
    stage.ask(FIRST_SET);
    let seen = stage.take(2);
    assert_each_starts(&seen, 2, "/live/device/get/parameter/value");
    assert_eq!(
        seen[1],
        "/live/device/get/parameter/value_string 1 0 1 \"2.50 kHz\""
    );
}

#[test]
fn a_small_burst_spreads_the_sweep_over_ticks() {
    let mut stage = Stage::new(Song::demo(), |settings| settings.tick.burst = 24);
    assert_eq!(stage.ask(FIRST_SET), NOTHING);
    assert_eq!(stage.text(1, 0, "Frequency"), "2.50 kHz");
    assert!(stage.live.busiest_tick() <= 24);
}

#[test]
fn a_number_that_restarts_is_swept_a_few_times_despite_a_dead_listener() {
    let mut stage = alone(plug_in(knob(|x| format!("{:.1} %", x * 300.0 % 100.0))));
    // Float indices make this raise, so no push ever comes.
    stage.send_as(2, "/live/device/start_listen/parameter/value 0.0 0.0 0.0");
    stage.ticks(4);
    assert_eq!(stage.ask("/unit/device/set 0 0 Knob 50 %"), NOTHING);
    let mutes = stage.live.mute_writes.iter().filter(|write| write.mute);
    assert!(mutes.count() <= 4 && !stage.live.song.tracks[0].mute);
    assert_eq!(stage.text(0, 0, "Knob"), "50.0 %");
}

#[test]
fn a_sweep_ends_when_nobody_waits_for_it() {
    let mut stage = Stage::new(Song::demo(), |settings| settings.tick.burst = 24);
    let before = values(&stage);
    stage.send(FIRST_SET);
    stage.until(|stage| stage.sent.iter().any(|packet| packet.len() > 700));
    stage.live.frozen = true;
    stage.ticks(60);
    assert_eq!(codes(&stage.take(1)), ["timeout"]);
    stage.live.frozen = false;
    stage.ticks(60);
    let mutes = stage.live.mute_writes.iter().filter(|write| write.mute);
    assert_eq!((mutes.count(), values(&stage)), (1, before));
    assert!(!stage.live.song.tracks[1].mute);
}

#[test]
fn a_lost_text_and_a_doubled_one_do_not_shift_the_curve() {
    let mut stage = alone(plug_in(knob(|x| format!("{:.1} ms", x * 320.0))));
    stage.loses = Some(|packet| packet.windows(8).any(|part| part == b"130.0 ms"));
    stage.doubles = Some(|packet| packet.windows(8).any(|part| part == b"240.0 ms"));
    assert_eq!(stage.ask_and_sync("/unit/device/set 0 0 Knob 165"), NOTHING);
    let heard = stage.live.writes.iter().filter(|write| !write.muted);
    let raws = Vec::from_iter(heard.map(|write| write.raw));
    assert!(
        raws.iter()
            .all(|raw| (raw - 0.3).abs() < 1e-6 || (raw * 320.0 - 165.0).abs() < 0.1),
        "{raws:?}"
    );
}
