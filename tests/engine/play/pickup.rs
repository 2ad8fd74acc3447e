//! A control with pickup takes its parameter along as soon as it has reached it, and no sooner.

use unitosc::unstable::sim::{Device, Mixer, Parameter, Song, Track};

use super::nudges::song;
use super::{ms, on_both};
use crate::stage::Stage;

fn load(stage: &mut Stage, args: &str) {
    let rule = "[[rule]]\nmatch = '/fader'\npickup = true\nsend = '/unit/device/set'";
    stage.load_rules(&format!("{rule}\nargs = [{args}]"));
}

/// Moves the fader from one position to the next, a hundredth of its travel every `gap` ms.
fn travel(stage: &mut Stage, hundredths: &[i32], gap: u64) {
    for pair in hundredths.windows(2) {
        for step in 0..=(pair[1] - pair[0]).abs() {
            let position = pair[0] + step * (pair[1] - pair[0]).signum();
            stage.send(&format!("/fader {:?}", f64::from(position) / 100.0));
            stage.run(ms(gap));
        }
    }
    stage.sync();
    stage.ticks(5);
}

fn turn(stage: &mut Stage, path: &str, raw: f64) {
    let id = stage.live.song.parameter_at(path).id;
    stage.live.turn_by_id(id, raw);
}

/// A knob at 0 dB whose sweep takes seconds, and one whose display falls.
fn plug_in() -> Song {
    let knob = |name, slope: f64| {
        Parameter::new(name, 0.0, 1.0, 0.5, move |raw| {
            format!("{:.1} dB", slope * (raw - 0.5))
        })
    };
    let mut slow = knob("Slow", 100.0);
    slow.lag_ticks = 1;
    let device = Device::new("Plug", "PluginDevice", vec![slow, knob("Falling", -100.0)]);
    Song::new(vec![Track::new("Keys", vec![device])])
}

#[test]
fn it_sees_the_positions_from_before_the_first_lookup() {
    on_both(song, |stage| {
        load(stage, "'Bass', 0, 'Resonance', { arg = 0 }, 'norm'");
        turn(stage, "Bass>Auto Filter>Resonance", 0.0);
        stage.ticks(30);
        travel(stage, &[0, 75], 2);
        let resonance = stage.live.song.parameter(1, 0, "Resonance");
        assert_eq!(resonance.value / resonance.max, 0.75);
    });
}

#[test]
fn it_sees_a_pass_there_and_back_during_a_sweep() {
    for (path, text) in [([20, 60, 30], "-20.0 dB"), ([20, 45, 10], "0.0 dB")] {
        on_both(plug_in, |stage| {
            load(stage, "0, 0, 'Slow', { arg = 0, to = [-50, 50] }, 'dB'");
            travel(stage, &path, 10);
            assert_eq!(stage.text(0, 0, "Slow"), text);
        });
    }
}

#[test]
fn a_rule_with_several_messages_sees_its_first_positions_too() {
    on_both(song, |stage| {
        let send = |track| {
            format!("{{ address = '/live/track/set/volume', args = [{track}, {{ arg = 0 }}] }}")
        };
        stage.load_rules(&format!(
            "[[rule]]\nmatch = '/fader'\npickup = true\nsend = [{}, {}]",
            send(0),
            send(1)
        ));
        stage.live.turn_mixer(0, Mixer::Volume, 0.0);
        stage.ticks(30);
        travel(stage, &[0, 50], 0);
        let [keys, bass] = [0, 1].map(|track| stage.live.song.tracks[track].volume.value as f32);
        assert_eq!([keys, bass], [0.5, 0.85]);
    });
}

#[test]
fn beyond_the_range_it_picks_up_at_the_nearer_end_only() {
    for (to, far, near) in [
        ("[-40, -20]", 0, 100),
        ("[-20, -40]", 100, 0),
        ("[10, 30]", 100, 0),
    ] {
        for name in ["Slow", "Falling"] {
            on_both(plug_in, |stage| {
                load(
                    stage,
                    &format!("0, 0, '{name}', {{ arg = 0, to = {to} }}, 'dB'"),
                );
                travel(stage, &[50, far, 50], 10);
                assert_eq!(stage.text(0, 0, name).replace('-', ""), "0.0 dB");
                travel(stage, &[50, near, 50], 10);
                let middle = if to == "[10, 30]" {
                    "20.0 dB"
                } else {
                    "-30.0 dB"
                };
                assert_eq!(stage.text(0, 0, name), middle);
            });
        }
    }
}

#[test]
fn it_keeps_hold_of_what_snaps_until_a_hand_takes_that() {
    for gap in [10, 180, 600] {
        on_both(song, |stage| {
            load(stage, "0, 0, 'Wave', { arg = 0 }, 'norm'");
            for (path, wave) in [
                ([0, 25], "Shark"),
                ([26, 46], "Saw"),
                ([47, 73], "Wide"),
                ([72, 55], "Square"),
            ] {
                travel(stage, &path, gap);
                assert_eq!(stage.text(0, 0, "Wave"), wave, "every {gap} ms");
            }
            turn(stage, "Keys>Plug>Wave", 0.8);
            travel(stage, &[54, 10], gap);
            assert_eq!(stage.text(0, 0, "Wave"), "Wide");
        });
    }
}

#[test]
fn it_keeps_hold_of_its_own_fades() {
    on_both(plug_in, |stage| {
        load(
            stage,
            "0, 0, 'Falling', { arg = 0 }, 'norm', 'over', 500, 'ms'",
        );
        travel(stage, &[45, 90], 20);
        assert_eq!(stage.text(0, 0, "Falling"), "-40.0 dB");
    });
}
