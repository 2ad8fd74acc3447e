//! Nudges add up.

use unitosc::unstable::sim::{Device, Parameter, Song, Track, devices};

use super::{ms, on_both};
use crate::NOTHING;
use crate::stage::Stage;

const WAVES: [&str; 6] = ["Tri", "Shark", "Saw", "Square", "Wide", "Narrow"];

/// Two of the plug-in's knobs snap to six steps without saying so.
pub(super) fn song() -> Song {
    let step = |raw: f64| (5.0 * raw).round();
    let mut wave = Parameter::new("Wave", 0.0, 1.0, 0.0, move |raw| {
        WAVES[step(raw) as usize].into()
    });
    let mut time = Parameter::new("Time", 0.0, 1.0, 0.0, move |raw| {
        format!("{} ms", 100.0 * (1.0 + step(raw)))
    });
    (wave.snap_steps, time.snap_steps) = (5, 5);
    let parameters = vec![wave, time, Parameter::choice("List", &WAVES, 0)];
    Song::new(vec![
        Track::new(
            "Keys",
            vec![Device::new("Plug", "PluginDevice", parameters)],
        ),
        Track::new("Bass", vec![devices::auto_filter()]),
    ])
}

fn click(stage: &mut Stage, words: &str, count: usize, gap: u64) {
    for _ in 0..count {
        stage.send(&format!("/unit/{words}"));
        stage.run(ms(gap));
    }
    stage.sync();
}

#[test]
fn those_too_small_for_a_step_add_up_at_any_pace() {
    for (name, delta, up, down) in [
        ("List", "0.02 norm", "Saw", "Shark"),
        ("List", "0.1 raw", "Saw", "Shark"),
        ("List", "0.1", "Saw", "Shark"),
        ("Wave", "0.02 norm", "Saw", "Shark"),
        ("Wave", "0.1 index", "Saw", "Shark"),
        ("Time", "10 ms", "300 ms", "200 ms"),
    ] {
        for gap in [30, 180, 700] {
            on_both(song, |stage| {
                // The pauses fall on clicks that have just reached a step, and on others.
                for count in [6, 4, 6, 4] {
                    click(
                        stage,
                        &format!("device/nudge Keys Plug {name} {delta}"),
                        count,
                        gap,
                    );
                    stage.ticks(10);
                }
                assert_eq!(stage.text(0, 0, name), up, "{delta} every {gap} ms");
                click(
                    stage,
                    &format!("device/nudge Keys Plug {name} -{delta}"),
                    10,
                    gap,
                );
                assert_eq!(stage.text(0, 0, name), down, "{delta} every {gap} ms");
            });
        }
    }
}

#[test]
fn they_pile_up_neither_beyond_an_end_nor_across_a_hands_move() {
    for delta in ["0.2", "0.2 raw"] {
        on_both(song, |stage| {
            let up = format!("device/nudge Keys Plug List {delta}");
            click(
                stage,
                &format!("device/nudge Keys Plug List -{delta}"),
                20,
                30,
            );
            click(stage, &up, 7, 30);
            assert_eq!(stage.text(0, 0, "List"), "Shark");
            let list = stage.live.song.parameter(0, 0, "List").id;
            stage.live.turn_by_id(list, 3.0);
            click(stage, &up, 2, 30);
            assert_eq!(stage.text(0, 0, "List"), "Square");
            click(stage, &up, 1, 30);
            assert_eq!(stage.text(0, 0, "List"), "Wide");
        });
    }
}

#[test]
fn those_that_meet_a_fade_count_from_its_end() {
    on_both(song, |stage| {
        click(stage, "track/nudge/volume Bass -1 dB over 200 ms", 10, 50);
        assert_eq!(stage.volume("Bass"), "-10.000 dB");
        stage.ask("/unit/device/set Bass 0 Frequency 8000 Hz");
        click(
            stage,
            "device/nudge Bass 0 Frequency -1 oct over 500 ms",
            4,
            150,
        );
        assert_eq!(stage.text(1, 0, "Frequency"), "500 Hz");
        click(stage, "device/nudge Keys Plug List 1 over 2 s", 3, 150);
        assert_eq!(stage.text(0, 0, "List"), "Square");
        click(stage, "track/set/mute Bass toggle over 2 s", 2, 300);
        assert!(!stage.live.song.tracks[1].mute);
    });
}

#[test]
fn one_in_real_units_counts_from_the_end_of_a_fade_in_norm() {
    on_both(song, |stage| {
        stage.ask("/unit/device/set Bass 0 Frequency 0.43 norm");
        stage.ask("/unit/device/nudge Bass 0 Frequency 0 Hz");
        let wanted = stage.text(1, 0, "Frequency");
        stage.ask("/unit/device/set Bass 0 Frequency 1 norm");
        stage.send("/unit/device/set Bass 0 Frequency 0.43 norm over 10 s");
        stage.ticks(10);
        assert_eq!(
            stage.ask_and_sync("/unit/device/nudge Bass 0 Frequency 0 Hz"),
            NOTHING
        );
        assert_eq!(stage.text(1, 0, "Frequency"), wanted);
    });
}
