//! Snapshots in the middle of a show: programs, automation, hands, morphs and other requests.

use unitosc::unstable::sim::{Device, Parameter, Song, Track, devices};

use super::snapshots::{move_all, save, values};
use super::{fader, grain, ms, on_both, record};
use crate::NOTHING;
use crate::stage::{Stage, bundle, codes, wobble};

const RECALL: &str = "/unit/snapshot/recall A";

fn keys_with(device: Device) -> Song {
    Song::new(vec![Track::new("Keys", vec![device])])
}

fn band() -> Song {
    let chain = || {
        vec![
            devices::eq_eight(),
            devices::compressor(),
            devices::reverb(),
        ]
    };
    Song::new(
        (0..16)
            .map(|n| Track::new(&format!("T{n}"), chain()))
            .collect(),
    )
}

fn id_of(stage: &mut Stage, path: &str) -> u64 {
    stage.live.song.parameter_at(path).id
}

fn turn(stage: &mut Stage, path: &str, raw: f64) {
    let id = id_of(stage, path);
    stage.live.turn_by_id(id, raw);
    stage.ticks(8);
}

#[test]
fn a_recall_outlasts_its_own_program_change() {
    for ending in ["", " over 2 s"] {
        on_both(
            || keys_with(devices::program_plugin()),
            |stage| {
                turn(stage, "Keys>Atlas Keys>Program", 0.5);
                // That is what the first program has too, so it does not differ at first.
                turn(stage, "Keys>Atlas Keys>Drive", 0.0);
                let before = values(stage);
                save(stage, "A Keys");
                turn(stage, "Keys>Atlas Keys>Program", 0.0);
                assert_eq!(stage.ask_and_sync(&format!("{RECALL}{ending}")), NOTHING);
                assert_eq!(values(stage), before);
            },
        );
    }
}

#[test]
fn a_morph_changes_an_unflagged_list_once_and_leaves_a_hand_alone() {
    on_both(
        || keys_with(devices::echo_plugin()),
        |stage| {
            turn(stage, "Keys>Canyon Echo>Sync", 1.0);
            save(stage, "A Keys");
            turn(stage, "Keys>Canyon Echo>Sync", 0.0);
            stage.send(&format!("{RECALL} over 4 s"));
            stage.ticks(5);
            turn(stage, "Keys>Canyon Echo>Feedback", 0.75);
            let sync = id_of(stage, "Keys>Canyon Echo>Sync");
            let changes = record(stage, sync, ms(2000));
            assert!(matches!(changes[..], [(0.55..0.85, 1.0)]), "{changes:?}");
            assert_eq!(stage.sync(), NOTHING);
            assert_eq!(stage.live.song.parameter(0, 0, "Feedback").value, 0.75);
        },
    );
}

#[test]
fn a_curve_that_has_changed_is_followed_or_named() {
    let song = || {
        let cutoff = Parameter::new("Cutoff", 0.0, 1.0, 0.5, |x| format!("{:.0} Hz", 800.0 * x));
        keys_with(Device::new("Filter", "Filter", vec![cutoff]))
    };
    on_both(song, |stage| {
        save(stage, "A Keys");
        let cutoff = stage.live.song.parameter_mut(0, 0, "Cutoff");
        cutoff.show_as(|x| format!("{:.0} Hz", 2000.0 * x));
        turn(stage, "Keys>Filter>Cutoff", 1.0);
        let heard = stage.ask_and_sync(RECALL);
        if stage.is_accompanied() {
            assert_eq!(
                (heard, stage.text(0, 0, "Cutoff")),
                (vec![], "400 Hz".into())
            );
        } else {
            assert_eq!(codes(&heard), ["inexact"]);
            assert!(heard[0].contains("Keys / Filter / Cutoff: Live shows"));
            assert_eq!(stage.mutes(), 0);
        }
    });
}

#[test]
fn a_value_that_was_mapped_since_is_named() {
    let mut stage = Stage::accompanied(Song::deep(), |_| {});
    save(&mut stage, "A");
    let threshold = "Keys>Split>Low>Compressor>Threshold";
    turn(&mut stage, threshold, 0.0);
    stage.live.song.parameter_at(threshold).enabled = false;
    let heard = stage.ask_and_sync(RECALL);
    assert_eq!(codes(&heard), ["disabled"]);
    assert!(heard[0].contains("Keys / Split>Low>Compressor / Threshold: "));
}

#[test]
fn automation_is_left_out_of_a_save_and_left_running_by_a_recall() {
    let mut stage = Stage::accompanied(Song::demo(), |_| {});
    let [early, late] = ["Frequency", "Resonance"]
        .map(|name| id_of(&mut stage, &format!("Bass>Auto Filter>{name}")));
    stage.live.automate(early, wobble(0.5, 0.2));
    save(&mut stage, "A Bass 0");
    assert!(!stage.snapshots["A"].contains("\nFrequency"));
    stage.live.automate(late, wobble(0.5, 0.2));
    stage.ticks(2);
    assert_eq!(codes(&stage.ask_and_sync(RECALL)), ["automated"]);
    assert!(stage.live.is_automated(early) && stage.live.is_automated(late));
}

#[test]
fn a_solo_moves_with_no_gap_and_only_when_all_else_is_set() {
    on_both(band, |stage| {
        stage.live.song.tracks[15].solo = true;
        let before = values(stage);
        save(stage, "A");
        stage.live.song.tracks[15].solo = false;
        stage.live.song.tracks[0].solo = true;
        move_all(stage);
        stage.send(RECALL);
        assert!(stage.until(|stage| !stage.live.writes.is_empty()));
        assert!(stage.live.song.tracks[15].solo);
        assert!(stage.until(|stage| !stage.live.song.tracks[0].solo));
        let returns = stage.live.song.returns.len() + 1;
        let unreached = if stage.is_accompanied() {
            0
        } else {
            5 * returns
        };
        let left = values(stage)
            .into_iter()
            .zip(before)
            .filter(|(a, b)| a != b);
        assert!(left.count() <= unreached);
    });
}

#[test]
fn in_a_morph_a_mute_switches_at_the_quieter_end() {
    for (from, to, mute) in [
        (0.85, "-inf", true),
        (1.0, "-41", false),
        (0.1, "0", false),
        (0.1, "0", true),
    ] {
        on_both(Song::demo, |stage| {
            stage.live.song.tracks[1].volume.value = from;
            stage.live.set_mute(1, !mute);
            stage.write_snapshot("A", &format!("[Bass]\nvolume = {to}\nmute = {mute}"));
            stage.send(&format!("{RECALL} over 2 s"));
            assert!(stage.until(|stage| stage.live.song.tracks[1].mute == mute));
            let level = fader(stage, "Bass").value;
            assert!(level < 0.2, "from {from} to {to} it switched at {level}");
            assert_eq!(stage.sync(), NOTHING);
        });
    }
}

#[test]
fn a_morph_of_many_values_ends_with_its_bar() {
    on_both(band, |stage| {
        save(stage, "A");
        let before = values(stage);
        let tracks = stage.live.song.tracks[..16].iter_mut();
        let knobs = tracks
            .flat_map(|it| &mut it.devices)
            .flat_map(|it| &mut it.parameters);
        for knob in knobs.filter(|it| !it.quantized).step_by(7) {
            knob.value = (knob.min + knob.max) / 2.0;
        }
        stage.ticks(30);
        stage.send(&format!("{RECALL} over 2 bars"));
        stage.run(ms(3000));
        assert_ne!(values(stage), before);
        stage.run(ms(1300));
        assert!(values(stage) == before);
        assert_eq!(stage.sync(), NOTHING);
    });
}

#[test]
fn a_hand_wins_while_a_large_recall_is_still_at_work() {
    on_both(band, |stage| {
        save(stage, "A");
        move_all(stage);
        stage.send(RECALL);
        let [first, late] = [0, 12].map(|track| stage.live.song.tracks[track].volume.id);
        assert!(stage.until(|stage| stage.live.song.tracks[12].volume.value < 1.0));
        stage.live.turn_by_id(first, 0.25);
        stage.live.turn_by_id(late, 0.25);
        assert_eq!(stage.sync(), NOTHING);
        let levels = [first, late].map(|id| stage.live.song.by_id(id).unwrap().value);
        assert_eq!(levels, [0.25; 2]);
    });
}

#[test]
fn the_later_recall_wins_even_where_it_has_nothing_to_write() {
    on_both(band, |stage| {
        save(stage, "A");
        turn(stage, "T15>Reverb>Dry/Wet", 0.0);
        save(stage, "Dry T15 Reverb");
        stage.ticks(30);
        stage.send(RECALL);
        stage.send_as(2, "/unit/snapshot/recall Dry");
        assert_eq!(stage.sync(), NOTHING);
        stage.ticks(10);
        assert_eq!(stage.live.song.parameter(15, 2, "Dry/Wet").value, 0.0);
    });
}

#[test]
fn a_morph_holds_up_neither_the_next_scene_nor_a_question() {
    on_both(Song::demo, |stage| {
        save(stage, "A");
        stage.write_snapshot("Out", "[Drums]\nmute = true");
        turn(stage, "Bass>Auto Filter>Filter Type", 1.0);
        stage.send(&format!("{RECALL} over 20 s"));
        stage.ticks(10);
        stage.send("/unit/snapshot/recall Out");
        stage.send("/unit/track/get/mute Drums");
        stage.ticks(6);
        assert_eq!(stage.take(1), ["/unit/track/get/mute Drums 1.0 \"\" On"]);
        assert_eq!(stage.ask_and_sync("/unit/stop"), NOTHING);
        stage.ticks(250);
        assert_eq!(stage.live.song.parameter(1, 0, "Filter Type").value, 1.0);
    });
}

#[test]
fn a_later_step_of_its_cue_waits_for_its_writes() {
    on_both(band, |stage| {
        save(stage, "A");
        let before = values(stage);
        for wait in 0..10 {
            stage.live.song.is_playing = false;
            turn(stage, "T0>Reverb>Dry/Wet", 0.0);
            turn(stage, "T15>Reverb>Dry/Wet", 0.0);
            stage.run(ms(11 * wait));
            stage.send_packet(1, &bundle(&[RECALL, "/live/song/start_playing"]));
            while !stage.live.song.is_playing {
                stage.run(ms(1));
            }
            assert!(values(stage) == before);
            assert_eq!(stage.sync(), NOTHING);
        }
    });
}

#[test]
fn a_timed_recall_is_on_time_and_catches_up_on_a_last_change() {
    on_both(band, |stage| {
        save(stage, "A");
        let before = values(stage);
        turn(stage, "T15>Reverb>Dry/Wet", 0.0);
        let wet = id_of(stage, "T15>Reverb>Dry/Wet");
        stage.ticks(30);
        let packet = stage.timed(ms(4000), &[RECALL]);
        stage.send_packet(1, &packet);
        stage.run(ms(3800));
        assert!(stage.live.writes.is_empty());
        stage.live.song.tracks[3].volume.value = 0.25;
        let changes = record(stage, wet, ms(1000));
        assert!((changes[0].0 - 0.2).abs() <= grain(stage), "{changes:?}");
        assert_eq!(stage.sync(), NOTHING);
        assert!(values(stage) == before);
    });
}

#[test]
fn a_hand_wins_while_a_typed_switch_waits_for_its_sweep() {
    let mut song = Song::demo();
    song.parameter_mut(1, 0, "Filter Type").lag_ticks = 2;
    let mut stage = Stage::new(song, |_| {});
    let text = "[Bass.'Auto Filter']\n'Filter Type' = 'Notch'\nFrequency = '0.25 raw'";
    stage.write_snapshot("A", text);
    stage.send(RECALL);
    stage.ticks(12);
    assert_eq!(stage.text(1, 0, "Frequency"), "10.0 kHz");
    turn(&mut stage, "Bass>Auto Filter>Frequency", 0.5);
    assert_eq!(stage.sync(), NOTHING);
    assert_eq!(stage.text(1, 0, "Filter Type"), "Notch");
    assert_eq!(stage.live.song.parameter(1, 0, "Frequency").value, 0.5);
}
