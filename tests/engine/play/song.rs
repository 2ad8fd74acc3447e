//! The tempo and the transport behave as a fader and a mute do.

use unitosc::unstable::sim::Song;

use super::{grain, latest, ms, on_both};
use crate::stage::{Stage, bundle, codes};

const TEMPO: &str = "/unit/song/get/tempo";

/// Runs for so many milliseconds, and gives each tempo with the seconds until it came.
fn tempos(stage: &mut Stage, millis: u64) -> Vec<(f64, f64)> {
    let start = stage.now;
    let mut tempos = vec![(0.0, stage.live.song.tempo)];
    for _ in 0..millis / 2 {
        stage.run(ms(2));
        if tempos[tempos.len() - 1].1 != stage.live.song.tempo {
            tempos.push(((stage.now - start).as_secs_f64(), stage.live.song.tempo));
        }
    }
    tempos
}

#[test]
fn the_tempo_is_set_nudged_and_read_in_every_spelling() {
    on_both(Song::demo, |stage| {
        for (line, tempo) in [
            ("/unit/song/set/tempo 200 BPM", 200.0),
            ("/unit/song/nudge/tempo -20", 180.0),
            ("/unit/song/set/tempo 92.5bpm", 92.5),
            ("/unit/song/nudge/tempo '0.25 bpm'", 92.75),
            ("/unit/song/set/tempo 1 norm", 999.0),
            ("/unit/song/tempo 140", 140.0),
            ("/unit/song/tempo/BPM 141", 141.0),
        ] {
            assert!(codes(&stage.ask(line)).is_empty(), "{line}");
            assert_eq!(stage.live.song.tempo, tempo, "{line}");
        }
        assert_eq!(
            stage.ask(TEMPO),
            [format!("{TEMPO} 141.0 BPM \"141.00 BPM\"")]
        );
    });
}

#[test]
fn a_tempo_that_live_would_refuse_is_clamped_or_refused() {
    on_both(Song::demo, |stage| {
        for (line, code, tempo) in [
            ("set/tempo 2 Hz", "wrong_unit", 120.0),
            ("set/tempo fast", "bad_value", 120.0),
            ("set/tempo toggle", "bad_value", 120.0),
            ("set/tempo", "bad_message", 120.0),
            ("tempo/90", "bad_message", 120.0),
            ("set/playing 1 over 2 bars", "bad_message", 120.0),
            ("set/tempo 5", "clamped", 20.0),
            ("nudge/tempo 5000", "clamped", 999.0),
        ] {
            assert_eq!(
                codes(&stage.ask(&format!("/unit/song/{line}"))),
                [code],
                "{line}"
            );
            assert_eq!(stage.live.song.tempo, tempo, "{line}");
            stage.ticks(20);
        }
        assert!(stage.live.errors.is_empty());
    });
}

#[test]
fn both_are_followed_until_the_subscription_is_stopped() {
    on_both(Song::demo, |stage| {
        stage.send("/unit/song/start_listen/tempo");
        stage.ask("/unit/song/playing");
        stage.live.by_hand(|song| {
            song.tempo = 90.0;
            song.is_playing = true;
        });
        let heard = stage.finish();
        assert_eq!(latest(&heard, TEMPO).unwrap(), "90.0 BPM \"90.00 BPM\"");
        assert_eq!(latest(&heard, "/unit/song/playing").unwrap(), "1.0");

        stage.send("/unit/song/stop_listen/tempo");
        assert!(stage.ask("/unit/song/stop_listen/playing").is_empty());
        stage.live.by_hand(|song| {
            song.tempo = 91.0;
            song.is_playing = false;
        });
        assert!(stage.finish().is_empty());
    });
}

#[test]
fn the_beats_of_a_fade_of_the_tempo_follow_that_tempo() {
    on_both(Song::demo, |stage| {
        stage.send("/unit/song/set/tempo 240 over 4 bars");
        let tempos = tempos(stage, 9000);
        let (took, end) = tempos[tempos.len() - 1];
        // The tempo doubles evenly over 16 beats, which would take 8 s at the tempo of the start.
        let expected = 8.0 * 2.0_f64.ln();
        assert!(
            (took - expected).abs() < 0.05 + 2.0 * grain(stage),
            "{took}"
        );
        assert_eq!(end, 240.0);
        assert!(tempos.len() > 40 && tempos.is_sorted_by(|a, b| a.1 < b.1));
    });
}

#[test]
fn a_hand_or_a_clients_own_message_ends_a_fade_of_the_tempo() {
    for is_by_hand in [true, false] {
        for delay in [1000, 1045, 1090] {
            on_both(Song::demo, |stage| {
                stage.send("/unit/song/set/tempo 200 over 3 s");
                stage.run(ms(delay));
                match is_by_hand {
                    true => stage.live.set_tempo(77.0),
                    false => stage.send_as(2, "/live/song/set/tempo 77.0"),
                }
                stage.ticks(30);
                assert_eq!(stage.live.song.tempo, 77.0, "{is_by_hand} {delay}");
            });
        }
    }
}

#[test]
fn a_hand_just_after_a_fade_in_beats_is_not_taken_for_a_lost_write() {
    let mut stage = Stage::demo();
    stage.lose_a_reply();
    stage.send("/unit/song/set/tempo 182 over 2 beats");
    assert!(stage.until(|stage| stage.live.song.tempo == 182.0));
    stage.run(ms(40));
    stage.live.set_tempo(424.0);
    stage.ticks(10);
    assert_eq!(stage.live.song.tempo, 424.0);
}

#[test]
fn a_fade_of_the_tempo_outlasts_edits_of_the_tracks() {
    on_both(Song::demo, |stage| {
        // A whole number in first place is a track's index in most other commands.
        stage.send("/unit/song/set/tempo 200 over 2 s");
        stage.send_as(2, "/live/song/create_audio_track 0");
        stage.ticks(7);
        stage
            .live
            .by_hand(|song| _ = song.delete(song.tracks[1].id()));
        stage.ticks(4);
        stage.send_as(2, "/live/song/delete_track 0");
        assert!(codes(&stage.sync()).is_empty());
        assert_eq!(stage.live.song.tempo, 200.0);
    });
}

#[test]
fn a_fade_of_the_tempo_goes_on_when_the_companion_goes() {
    let mut stage = Stage::accompanied(Song::demo(), |_| {});
    stage.send("/unit/song/set/tempo 200 over 6 s");
    stage.ticks(10);
    stage.live.unload_companion();
    assert!(codes(&stage.sync()).is_empty());
    assert_eq!(stage.live.song.tempo, 200.0);
}

#[test]
fn the_transport_never_moves_the_play_position() {
    on_both(Song::demo, |stage| {
        stage.live.by_hand(|song| song.beats = 64.0);
        for (value, is_playing) in [
            ("0", false),
            ("on", true),
            ("1", true),
            ("toggle", false),
            ("off", false),
            ("toggle", true),
        ] {
            let before = stage.live.song.beats;
            assert!(
                stage
                    .ask(&format!("/unit/song/set/playing {value}"))
                    .is_empty()
            );
            assert_eq!(stage.live.song.is_playing, is_playing, "{value}");
            assert!(stage.live.song.beats >= before, "{value}");
        }
        for value in [0, 1, 0, 0, 1, 0] {
            stage.send(&format!("/unit/song/set/playing {value}"));
            stage.run(ms(30));
        }
        stage.sync();
        assert!(!stage.live.song.is_playing && stage.live.song.beats > 64.0);
    });
}

#[test]
fn the_song_is_started_just_after_a_hand_has_stopped_it() {
    on_both(Song::demo, |stage| {
        stage.ask_and_sync("/unit/song/set/playing 1");
        stage.live.by_hand(|song| song.is_playing = false);
        stage.ask_and_sync("/unit/song/set/playing 1");
        assert!(stage.live.song.is_playing);
    });
}

#[test]
fn a_rule_picks_the_tempo_up_and_gives_feedback() {
    on_both(Song::demo, |stage| {
        stage.load_rules(
            "[[rule]]\nmatch = '/speed'\npickup = true\nfeedback = true\n\
             send = '/unit/song/set/tempo'\nargs = [{ arg = 0 }, 'BPM']\n\
             [[rule]]\nmatch = '/run'\nfeedback = true\nsend = '/unit/song/set/playing'",
        );
        stage.ask("/speed 115.0");
        assert_eq!(stage.live.song.tempo, 120.0);
        stage.ask("/speed 124.0");
        stage.ask("/run 1.0");
        assert_eq!(
            (stage.live.song.tempo, stage.live.song.is_playing),
            (124.0, true)
        );
        stage.ticks(20);
        stage.live.by_hand(|song| {
            song.tempo = 90.0;
            song.is_playing = false;
        });
        let heard = stage.finish();
        assert_eq!(latest(&heard, "/speed").unwrap(), "90.0");
        assert_eq!(latest(&heard, "/run").unwrap(), "0.0");
    });
}

#[test]
fn a_cue_sets_both_in_one_turn_with_its_faders() {
    let lines = [
        "/unit/song/set/tempo 100",
        "/unit/track/set/volume Bass -6 dB",
        "/unit/song/set/playing 1",
    ];
    for ahead in [0, 2000] {
        on_both(Song::demo, |stage| {
            let cue = if ahead == 0 {
                bundle(&lines)
            } else {
                stage.timed(ms(ahead), &lines)
            };
            let start = stage.now;
            stage.send_packet(1, &cue);
            assert!(stage.until(|stage| stage.live.song.tempo == 100.0));
            assert!(stage.live.song.is_playing);
            assert_eq!(stage.volume("Bass"), "-6.000 dB");
            let late = (stage.now - start).as_secs_f64() - ahead as f64 / 1000.0;
            assert!(
                ahead == 0 || late.abs() <= 0.02 + grain(stage) / 2.0,
                "{late}"
            );
        });
    }
}

#[test]
fn a_snapshot_leaves_the_tempo_alone() {
    on_both(Song::demo, |stage| {
        stage.ask_and_sync("/unit/snapshot/save All");
        stage.ask_and_sync("/unit/song/set/tempo 99");
        assert!(codes(&stage.ask_and_sync("/unit/snapshot/recall All")).is_empty());
        assert_eq!(stage.live.song.tempo, 99.0);
    });
}
