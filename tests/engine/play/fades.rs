use unitosc::unstable::sim::{Mixer, Song, Track};

use super::{fader, grain, ms, on_both, record};
use crate::NOTHING;
use crate::stage::{Stage, TICK, bundle, codes, many_tracks};

#[test]
fn a_fade_is_a_straight_line_that_ends_on_time() {
    on_both(Song::demo, |stage| {
        stage
            .live
            .by_hand(|song| (song.tempo, song.signature) = (180.0, [6, 8]));
        stage.ticks(1);
        stage.send("/unit/track/set/volume Bass -inf dB over 2 bars");
        let values = record(stage, fader(stage, "Bass").id, ms(3000));
        let (&(end, last), grain) = (values.last().unwrap(), grain(stage));
        assert!(last == 0.0 && (end - 2.0).abs() <= grain, "{values:?}");
        assert!(
            values.len() as f64 >= (1.8 / grain).min(85.0),
            "{}",
            values.len()
        );
        assert!(
            values.iter().all(
                |(at, raw)| (raw / 0.85 - (1.0 - at / 2.0).max(0.0)).abs() * 2.0 <= 0.04 + grain
            ),
            "{values:?}"
        );
        assert_eq!(stage.finish(), NOTHING);
    });
}

#[test]
fn it_waits_for_its_curve_and_ends_exact() {
    on_both(Song::demo, |stage| {
        let (start, id) = (stage.now, stage.live.song.parameter(1, 0, "Frequency").id);
        assert_eq!(
            stage
                .ask_and_sync("/unit/device/Bass/Auto_Filter/Frequency 2.5 kHz over 1 s")
                .iter()
                .filter(|line| line.starts_with("/unit/error"))
                .count(),
            0
        );
        assert_eq!(stage.text(1, 0, "Frequency"), "2.50 kHz");
        assert!(stage.now - start >= ms(950));
        assert!(
            stage
                .live
                .writes
                .iter()
                .filter(|write| write.id == id && !write.muted)
                .count()
                >= 9
        );
        stage.ask_and_sync("/unit/device/nudge Bass 0 Frequency -1 oct over 1/4");
        assert_eq!(stage.text(1, 0, "Frequency"), "1.25 kHz");
    });
}

#[test]
fn it_follows_the_tempo() {
    on_both(Song::demo, |stage| {
        stage.send("/unit/track/set/volume Bass -inf over 4 beats");
        stage.run(ms(1000));
        stage.live.set_tempo(60.0);
        let end = record(stage, fader(stage, "Bass").id, ms(3000))
            .last()
            .unwrap()
            .0;
        assert!((end - 2.0).abs() <= 2.0 * grain(stage) + 0.02, "{end}");
    });
}

#[test]
fn a_hand_takes_over_at_any_moment() {
    for (line, control) in [
        ("volume Bass -60 dB", Mixer::Volume),
        ("send Bass A 0 dB", Mixer::Send(0)),
    ] {
        for moment in (400..500).step_by(9) {
            on_both(Song::demo, |stage| {
                stage.send(&format!("/unit/track/set/{line} over 2 s"));
                stage.run(ms(moment));
                stage.live.turn_mixer(1, control, 0.9375);
                assert_eq!(stage.sync(), NOTHING);
                stage.ticks(25);
                let bass = &stage.live.song.tracks[1];
                assert_eq!(
                    if control == Mixer::Volume {
                        &bass.volume
                    } else {
                        &bass.sends[0]
                    }
                    .value,
                    0.9375,
                    "{moment}"
                );
            });
        }
    }
}

#[test]
fn a_set_a_nudge_or_a_message_for_live_takes_over() {
    for (line, low, high) in [
        ("/unit/track/set/volume Bass 1 raw", 1.0, 1.0),
        ("/live/track/set/volume 1 0.125", 0.125, 0.125),
        ("/unit/track/nudge/volume Bass 0.125 raw", 0.125, 0.125),
        ("/unit/track/set/volume Bass 1 raw over 300 ms", 1.0, 1.0),
    ] {
        on_both(Song::demo, |stage| {
            stage.send("/unit/track/set/volume Bass -inf over 4 s");
            stage.ticks(10);
            stage.send_as(2, line);
            stage.ticks(40);
            assert!(
                (low..=high).contains(&fader(stage, "Bass").value),
                "{line}: {:?}",
                fader(stage, "Bass")
            );
        });
    }
}

#[test]
fn a_refused_set_leaves_it_running() {
    on_both(Song::demo, |stage| {
        stage.send("/unit/track/set/volume Bass -inf over 1 s");
        stage.ticks(4);
        stage.send("/unit/track/set/volume Bass 3 Hz");
        stage.send("/unit/track/set/volume Bass 3 dB over 4");
        assert_eq!(codes(&stage.sync()), ["wrong_unit", "bad_value"]);
        assert_eq!(stage.volume("Bass"), "-inf dB");
    });
}

#[test]
fn stop_ends_only_the_senders_fades_even_before_they_begin() {
    on_both(Song::demo, |stage| {
        stage.send("/unit/track/set/volume Bass 0 raw over 2 s");
        stage.send_as(2, "/unit/track/set/volume Keys 0 raw over 2 s");
        stage.ticks(10);
        stage.send("/unit/device/set Bass 0 Frequency 100 Hz over 1 s");
        stage.send("/unit/stop");
        stage
            .engine
            .client_disconnected(stage.now, crate::stage::peer(2));
        stage.ticks(20);
        assert!((0.38..0.5).contains(&fader(stage, "Bass").value));
        assert_eq!(
            (stage.volume("Keys"), stage.text(1, 0, "Frequency")),
            ("-inf dB".into(), "10.0 kHz".into())
        );
    });
}

#[test]
fn it_stays_with_its_track_and_leaves_the_others_as_they_were() {
    for moment in [40, 120, 160, 230, 650, 690, 940, 990] {
        on_both(Song::demo, |stage| {
            stage.live.turn_mixer(0, Mixer::Volume, 0.75);
            stage.ask("/unit/track/get/volume 1");
            stage.send("/unit/track/set/volume Bass -20 dB over 1 s");
            stage.run(ms(moment));
            stage
                .live
                .by_hand(|song| song.tracks.insert(0, Track::new("New", Vec::new())));
            assert_eq!(stage.sync(), NOTHING, "{moment}");
            stage.ticks(5);
            assert_eq!(
                (stage.volume("Bass").as_str(), fader(stage, "Drums").value),
                ("-20.000 dB", 0.75),
                "{moment}"
            );
        });
    }
}

#[test]
fn one_by_index_follows_a_move_by_a_client_and_ends_with_its_track() {
    on_both(Song::demo, |stage| {
        stage.send("/unit/device/set 1 0 Resonance 1 norm over 2 s");
        stage.send("/unit/track/set/volume 2 -20 dB over 2 s");
        stage.ticks(6);
        stage.send_as(2, "/live/song/create_audio_track 0");
        stage.ticks(4);
        stage.send_as(2, "/live/song/delete_track 3");
        assert_eq!(codes(&stage.sync()), ["busy"]);
        let resonance = stage.live.song.parameter(2, 0, "Resonance");
        assert_eq!(resonance.value, resonance.max);
        assert_eq!(stage.volume("Old Pad"), "0.000 dB");
        assert_eq!(stage.live.errors, NOTHING);
    });
}

#[test]
fn it_does_not_start_from_the_value_of_a_track_that_just_took_its_place() {
    let mut stage = Stage::demo();
    stage.live.turn_mixer(2, Mixer::Volume, 0.125);
    stage.ask("/unit/track/get/volume Bass");
    stage.live.by_hand(|song| song.tracks.swap(1, 2));
    stage.send("/unit/track/set/volume Bass -6 dB over 2 s");
    let id = fader(&stage, "Bass").id;
    let values = record(&mut stage, id, ms(3000));
    assert!(values.iter().all(|&(_, raw)| raw > 0.69), "{values:?}");
    assert_eq!(stage.sync(), NOTHING);
    assert_eq!(stage.volume("Bass"), "-6.000 dB");
    assert_eq!(fader(&stage, "Keys").value, 0.125);
}

#[test]
fn a_switch_whose_start_was_read_on_another_track_starts_anew() {
    let mut stage = Stage::demo();
    stage.live.set_mute(2, true);
    stage.ask("/unit/track/get/volume Bass");
    stage.live.by_hand(|song| song.tracks.swap(1, 2));
    stage.send("/unit/track/set/mute Bass 1 over 4 s");
    assert_eq!(stage.sync(), NOTHING);
    assert!(stage.live.song.tracks[stage.place("Bass")].mute);
    assert_eq!(stage.live.mute_writes.len(), 1);
}

#[test]
fn the_switch_of_a_track_that_takes_its_place_is_no_hand() {
    on_both(Song::demo, |stage| {
        stage.live.set_mute(2, true);
        stage.send("/unit/track/set/mute Bass 1 over 4 s");
        stage.ticks(5);
        stage.live.by_hand(|song| song.tracks.swap(1, 2));
        assert_eq!(stage.sync(), NOTHING);
        assert!(stage.live.song.tracks[stage.place("Bass")].mute);
    });
}

#[test]
fn two_whose_tracks_are_swapped_by_hand_both_end() {
    for delay in (0..100).step_by(10) {
        let mut stage = Stage::demo();
        stage.ask("/unit/track/set/volume Keys -30 dB");
        stage.send("/unit/track/set/volume Bass -6 dB over 2 s");
        stage.send("/unit/track/set/volume Keys -40 dB over 2 s");
        stage.run(ms(800 + delay));
        stage.live.by_hand(|song| song.tracks.swap(1, 2));
        assert_eq!(stage.sync(), NOTHING);
        let volumes = ["Bass", "Keys"].map(|track| stage.volume(track));
        assert_eq!(volumes, ["-6.000 dB", "-40.000 dB"], "{delay}");
    }
}

#[test]
fn the_value_of_a_track_that_takes_its_place_is_no_hand() {
    for lingers in [false, true] {
        for delay in (0..100).step_by(10) {
            let mut stage = Stage::demo();
            stage.lingers = lingers;
            stage.ask("/unit/track/start_listen/volume Bass");
            stage.send("/unit/track/set/volume Keys -40 dB over 2 s");
            stage.run(ms(800 + delay));
            stage.send("/unit/track/start_listen/volume Keys");
            stage.ticks(1);
            stage.send_as(2, "/live/song/create_audio_track 0");
            assert_eq!(codes(&stage.sync()), NOTHING);
            assert_eq!(stage.volume("Keys"), "-40.000 dB", "{delay}");
        }
    }
}

#[test]
fn a_write_that_a_stall_left_in_abletonosc_does_not_undo_the_companions() {
    for delay in (0..100).step_by(20) {
        let mut stage = Stage::new(Song::demo(), |settings| settings.has_companion = true);
        stage.send("/unit/track/set/volume Bass -20 dB over 2 s");
        stage.ticks(10);
        stage.live.frozen = true;
        stage.live.companion.load();
        stage.run(ms(2500 + delay));
        stage.live.frozen = false;
        assert_eq!(stage.sync(), NOTHING);
        stage.ticks(5);
        assert_eq!(stage.volume("Bass"), "-20.000 dB", "{delay}");
    }
}

#[test]
fn a_choice_after_a_set_that_was_lost_still_changes() {
    let mut stage = Stage::demo();
    stage.ask("/unit/device/set Bass 0 'Filter Type' 1 raw");
    stage.ask("/unit/device/start_listen Bass 0 Frequency");
    stage.send("/unit/device/get Bass 0 'Filter Type'");
    stage.ticks(2);
    stage.take(1);
    stage.faults.loss = 1.0;
    stage.send("/unit/device/set Bass 0 'Filter Type' 2 raw");
    stage.ticks(1);
    stage.faults.loss = 0.0;
    stage.send("/unit/device/set Bass 0 'Filter Type' 3 raw over 1 s");
    assert_eq!(stage.sync(), NOTHING);
    assert_eq!(stage.live.song.parameter(1, 0, "Filter Type").value, 3.0);
}

#[test]
fn a_choice_changes_half_way_unless_a_hand_has_chosen() {
    on_both(Song::demo, |stage| {
        let id = stage.live.song.parameter(1, 0, "Filter Type").id;
        stage.send("/unit/device/set Bass 0 'Filter Type' 3 raw over 2 s");
        let values = record(stage, id, ms(2500));
        assert!(
            matches!(values[..], [(at, 3.0)] if (at - 1.0).abs() <= 1.5 * grain(stage) + 0.02),
            "{values:?}"
        );
        stage.send("/unit/track/set/mute Bass 1 over 1 s");
        stage.send("/unit/device/set Bass 0 'Filter Type' 0 raw over 2 s");
        stage.ticks(4);
        stage.live.turn_by_id(id, 1.0);
        stage.sync();
        assert!(stage.live.song.tracks[1].mute && stage.live.song.by_id(id).unwrap().value == 1.0);
    });
}

#[test]
fn a_fade_in_starts_from_the_set_before_it() {
    on_both(Song::demo, |stage| {
        stage.live.set_mute(1, true);
        stage.send_packet(
            1,
            &bundle(&[
                "/unit/track/set/volume Bass -inf",
                "/unit/track/set/volume Bass 0 dB over 1 s",
                "/unit/track/set/mute Bass 0",
            ]),
        );
        assert_eq!(stage.sync(), NOTHING);
        let heard = Vec::from_iter(
            stage
                .live
                .writes
                .iter()
                .filter(|write| !write.muted)
                .map(|write| write.raw),
        );
        assert!(
            heard[0] < 0.2 && heard.is_sorted() && stage.volume("Bass") == "0.000 dB",
            "{heard:?}"
        );
    });
}

#[test]
fn sixty_four_stay_within_the_burst() {
    on_both(
        || many_tracks(64),
        |stage| {
            let lines = Vec::from_iter(
                (0..64).map(|track| format!("/unit/track/set/volume {track} -30 over 3 s")),
            );
            let start = stage.now;
            stage.send_packet(
                1,
                &bundle(&Vec::from_iter(lines.iter().map(String::as_str))),
            );
            assert_eq!(stage.sync(), NOTHING);
            assert!(stage.now - start < ms(3700), "{:?}", stage.now - start);
            assert!((0..64).all(|track| stage.volume(&format!("T{track}")) == "-30.000 dB"));
            let writes = &stage.live.writes;
            let in_a_tick = writes
                .chunk_by(|a, b| a.tick == b.tick)
                .map(<[_]>::len)
                .max();
            assert!(
                stage.live.busiest_tick() <= 96 && in_a_tick <= Some(96),
                "{in_a_tick:?}"
            );
            let steps = Vec::from_iter(
                (0..64).map(|track| writes.iter().filter(|write| write.track == track).count()),
            );
            assert!(steps.iter().all(|&count| count >= 18), "{steps:?}");
        },
    );
}

#[test]
fn a_stall_is_outlasted_and_another_song_ends_it() {
    on_both(Song::demo, |stage| {
        stage.send("/unit/track/set/volume Bass -12 over 8 s");
        stage.ticks(5);
        stage.live.frozen = true;
        stage.ticks(60);
        stage.live.frozen = false;
        assert_eq!(
            (stage.sync(), stage.volume("Bass")),
            (vec![], "-12.000 dB".into())
        );

        stage.send("/unit/track/set/volume Bass -30 over 2 s");
        stage.ticks(5);
        stage.live.load(Song::demo());
        assert_eq!(codes(&stage.sync()), ["busy"]);
        assert_eq!(stage.volume("Bass"), "0.000 dB");
    });
}

#[test]
fn it_goes_on_when_the_companion_leaves_and_lands_when_the_proxy_closes() {
    let mut stage = Stage::accompanied(Song::demo(), |_| {});
    stage.send("/unit/track/set/volume 1 -12 over 2 s");
    stage.ticks(5);
    stage.live.unload_companion();
    assert_eq!(
        (stage.sync(), stage.volume("Bass")),
        (vec![], "-12.000 dB".into())
    );

    stage.send("/unit/track/set/volume 1 -30 over 60 s");
    stage.ticks(5);
    stage.engine.close(stage.now);
    stage.ticks(3);
    assert_eq!(stage.volume("Bass"), "-30.000 dB");
}

#[test]
fn over_may_be_part_of_a_name() {
    on_both(Song::demo, |stage| {
        stage
            .live
            .by_hand(|song| song.parameter_mut(2, 1, "Decay Time").name = "Tail Spill Over".into());
        assert_eq!(
            stage.ask("/unit/device/set Keys Reverb tail spill over 800 ms"),
            NOTHING
        );
        assert_eq!(stage.text(2, 1, "Tail Spill Over"), "800 ms");
    });
}

#[test]
fn it_ends_or_says_so_when_tracks_move_again_as_it_is_looked_for() {
    for pause in 1..12 {
        let mut stage = Stage::demo();
        stage.live.turn_mixer(2, Mixer::Send(0), 0.5);
        stage.send("/unit/track/set/send Keys 0 0.75 raw over 3 s");
        for ticks in [5, pause] {
            stage.ticks(ticks);
            let insert = |song: &mut Song| song.tracks.insert(0, Track::new("New", Vec::new()));
            stage.live.by_hand(insert);
        }
        let heard = stage.sync();
        let has_landed = stage.live.song.tracks[4].sends[0].value == 0.75;
        assert!(has_landed || codes(&heard) == ["busy"], "{pause}");
    }
}

#[test]
fn two_whose_tracks_swap_places_both_go_on() {
    for pause in 0..16 {
        let mut stage = Stage::demo();
        stage.send("/unit/track/set/volume Keys -6 dB over 3 s");
        stage.ticks(6);
        stage.send("/unit/track/set/volume Drums -30 dB over 2 s");
        stage.run(TICK * pause / 4);
        stage.live.by_hand(|song| song.tracks.swap(0, 2));
        // The exception puts off their next writes until the move is known.
        stage.send_as(2, "/live/song/get/track_names");
        stage.send_as(2, "/live/track/get/name 99");
        assert_eq!(stage.sync(), NOTHING, "{pause}");
        assert_eq!(stage.volume("Keys"), "-6.000 dB", "{pause}");
        assert_eq!(stage.volume("Drums"), "-30.000 dB", "{pause}");
    }
}
