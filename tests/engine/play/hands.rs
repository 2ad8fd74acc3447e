//! A hand in Live wins over work that came before it, and nothing else is taken for a hand.

use unitosc::unstable::sim::{Device, Parameter, Song, Track, devices};

use super::{fader, ms, on_both};
use crate::NOTHING;
use crate::stage::{Stage, bundle, codes, many_tracks, wobble};

/// A plug-in whose text lags, so that its first set takes a slow sweep with either script.
fn slow_plug_in() -> Song {
    let mut gain = Parameter::new("Gain", 0.0, 1.0, 0.5, |raw| {
        format!("{:.1} dB", 48.0 * raw - 24.0)
    });
    gain.lag_ticks = 3;
    let plug_in = Device::new("Plug", "PluginDevice", vec![gain]);
    Song::new(vec![
        Track::new("Keys", vec![plug_in]),
        Track::new("Vox", Vec::new()),
        Track::new("Bass", Vec::new()),
    ])
}

fn start_waiting_cue(stage: &mut Stage) {
    let steps = [
        "/unit/device/set Keys Plug Gain 7.5 dB",
        "/unit/track/set/volume Vox 3 dB",
        "/unit/track/set/volume Bass -6 dB",
    ];
    stage.send_packet(1, &bundle(&steps));
    stage.ticks(12);
    assert_eq!(stage.volume("Bass"), "0.000 dB", "it has not waited");
}

fn close(stage: &mut Stage) {
    stage.engine.close(stage.now);
    assert!(stage.until(|stage| stage.engine.is_closed()));
    stage.ticks(2);
}

#[test]
fn a_hand_wins_while_a_fade_passes_from_the_companion_to_abletonosc() {
    for moment in [50, 500, 1200, 2500] {
        let mut stage = Stage::accompanied(Song::demo(), |_| {});
        stage.send("/unit/track/set/volume Bass -inf dB over 8 s");
        stage.send("/unit/track/set/volume Keys -30 dB over 8 s");
        stage.ticks(20);
        stage.live.companion.crash();
        stage.run(ms(moment));
        stage.live.turn_by_id(fader(&stage, "Bass").id, 0.8);
        stage.sync();
        assert_eq!(
            [stage.volume("Bass"), stage.volume("Keys")],
            ["-2.000 dB", "-30.000 dB"],
            "{moment}"
        );
    }
}

#[test]
fn a_hand_wins_over_one_step_of_a_waiting_cue() {
    on_both(slow_plug_in, |stage| {
        start_waiting_cue(stage);
        stage.live.turn_by_id(fader(stage, "Vox").id, 0.0);
        assert_eq!(codes(&stage.sync()), ["busy"]);
        assert_eq!(
            [
                stage.text(0, 0, "Gain"),
                stage.volume("Vox"),
                stage.volume("Bass")
            ],
            ["7.5 dB", "-inf dB", "-6.000 dB"]
        );
    });
}

#[test]
fn a_hand_before_a_timed_cues_time_does_not_win() {
    on_both(Song::demo, |stage| {
        stage.send_packet(
            1,
            &stage.timed(ms(3000), &["/unit/track/set/volume Bass -6"]),
        );
        stage.ticks(22);
        stage.live.turn_by_id(fader(stage, "Bass").id, 0.25);
        stage.ticks(12);
        assert_eq!(
            (stage.take(1), stage.volume("Bass")),
            (vec![], "-6.000 dB".into())
        );
    });
}

#[test]
fn a_hand_is_not_undone_at_shutdown() {
    for moment in [0, 30, 1000] {
        on_both(Song::demo, |stage| {
            let kind = stage.live.song.parameter(1, 0, "Filter Type").id;
            stage.ask("/unit/device/set Bass 0 'Filter Type' Low-pass");
            stage.send("/unit/device/set Bass 0 'Filter Type' Notch over 30 s");
            stage.send("/unit/track/set/volume Bass -inf dB over 30 s");
            stage.send("/unit/track/set/volume Keys -30 dB over 30 s");
            stage.ticks(10);
            stage.live.turn_by_id(kind, 1.0);
            stage.live.turn_by_id(fader(stage, "Bass").id, 0.7);
            stage.run(ms(moment));
            close(stage);
            assert_eq!(
                [
                    stage.text(1, 0, "Filter Type"),
                    stage.volume("Bass"),
                    stage.volume("Keys")
                ],
                ["High-pass", "-6.000 dB", "-30.000 dB"],
                "{moment}"
            );
        });
    }
}

#[test]
fn hundreds_of_fades_all_land_at_shutdown() {
    const TRACKS: usize = 200;
    on_both(
        || many_tracks(TRACKS),
        |stage| {
            for track in 0..TRACKS {
                stage.send(&format!("/unit/track/set/volume {track} -30 over 60 s"));
                stage.send(&format!("/unit/track/set/pan {track} 25L over 60 s"));
            }
            stage.ticks(30);
            close(stage);
            let tracks = stage.live.song.tracks[..TRACKS].iter();
            let left = tracks.filter(|track| {
                [track.volume.text(), track.panning.text()] != ["-30.000 dB", "25L"]
            });
            assert_eq!(Vec::from_iter(left.map(|track| &track.name)), NOTHING);
            assert_eq!(stage.take(1), NOTHING);
        },
    );
}

#[test]
fn automation_ends_no_fade() {
    on_both(Song::demo, |stage| {
        stage
            .live
            .automate(fader(stage, "Bass").id, wobble(0.6, 0.2));
        stage.ticks(3);
        let heard = stage.ask_and_sync("/unit/track/set/volume Bass -30 dB over 2 s");
        assert_eq!((heard, stage.volume("Bass")), (vec![], "-30.000 dB".into()));
    });
}

#[test]
fn automation_does_not_win_over_a_waiting_cue() {
    on_both(slow_plug_in, |stage| {
        stage
            .live
            .automate(fader(stage, "Vox").id, wobble(0.6, 0.2));
        start_waiting_cue(stage);
        assert_eq!(
            (stage.sync(), stage.volume("Vox")),
            (vec![], "3.000 dB".into())
        );
    });
}

#[test]
fn a_step_of_automation_ends_the_fade_of_a_choice_only_where_it_cannot_be_told_from_a_hand() {
    on_both(Song::demo, |stage| {
        let kind = stage.live.song.parameter(1, 0, "Filter Type").id;
        stage.ask("/unit/device/set Bass 0 'Filter Type' Low-pass");
        stage.live.automate(kind, |_| 0.0);
        stage.send("/unit/device/set Bass 0 'Filter Type' Notch over 3 s");
        stage.ticks(7);
        stage.live.automate(kind, |_| 1.0);
        let heard = stage.sync();
        let wanted = match stage.is_accompanied() {
            true => (vec![], "Notch".into()),
            false => (vec!["busy"], "High-pass".into()),
        };
        assert_eq!((codes(&heard), stage.text(1, 0, "Filter Type")), wanted);
    });
}

#[test]
fn a_plug_in_that_snaps_ends_no_fade() {
    let song = || Song::new(vec![Track::new("Keys", vec![devices::program_plugin()])]);
    for end in ["1 norm", "2"] {
        on_both(song, |stage| {
            stage.ask("/unit/device/set Keys 0 Octave 0 norm");
            let heard =
                stage.ask_and_sync(&format!("/unit/device/set Keys 0 Octave {end} over 2 s"));
            assert_eq!(
                (heard, stage.text(0, 0, "Octave")),
                (vec![], "2".into()),
                "{end}"
            );
        });
    }
}

#[test]
fn a_hand_takes_a_plug_in_that_snaps_out_of_its_fade() {
    let song = || Song::new(vec![Track::new("Keys", vec![devices::program_plugin()])]);
    for moment in [600, 610, 620] {
        on_both(song, |stage| {
            stage.ask_and_sync("/unit/device/set Keys 0 Octave 0 norm");
            stage.send("/unit/device/set Keys 0 Octave 0.5 norm over 4 s");
            stage.run(ms(moment));
            let octave = stage.live.song.parameter_at("Keys>Atlas Keys>Octave").id;
            stage.live.turn_by_id(octave, 1.0);
            stage.ticks(50);
            assert_eq!(stage.text(0, 0, "Octave"), "2", "after {moment} ms");
        });
    }
}

#[test]
fn a_faders_echo_ends_no_fade_but_its_own_move_does() {
    const FADER: &str = "/unit/track/Bass/volume";
    on_both(Song::demo, |stage| {
        stage.send_as(2, FADER);
        stage.ticks(5);
        stage.take(2);
        stage.send("/unit/track/set/volume Bass -30 dB over 1 s");
        let mut echoes = 0;
        for _ in 0..50 {
            stage.run(ms(40));
            for shown in stage.take(2) {
                stage.send_as(2, &shown);
                echoes += 1;
            }
        }
        assert!(echoes >= 8, "{echoes}");
        assert_eq!(
            (stage.sync(), stage.volume("Bass")),
            (vec![], "-30.000 dB".into())
        );

        stage.send("/unit/track/set/volume Bass 0 dB over 2 s");
        stage.ticks(8);
        stage.send_as(2, &format!("{FADER} -40"));
        stage.ticks(20);
        assert_eq!(
            (stage.sync(), stage.volume("Bass")),
            (vec![], "-40.000 dB".into())
        );
    });
}

#[test]
fn a_fast_fader_takes_over_from_a_fade_and_is_warned_at_its_end() {
    on_both(Song::demo, |stage| {
        for level in -40..=8 {
            if level == -20 {
                stage.send_as(2, "/unit/track/set/volume Bass -60 dB over 1 s");
            }
            stage.send(&format!("/unit/track/set/volume Bass {level} dB"));
            stage.run(ms(8));
        }
        stage.ticks(20);
        assert_eq!(codes(&stage.take(1)), ["clamped"]);
        assert_eq!(stage.volume("Bass"), "6.000 dB");
    });
}
