use unitosc::unstable::sim::{Device, Mixer, Parameter, Song, Track, devices};

use super::{fader, ms, on_both, record};
use crate::NOTHING;
use crate::stage::{Stage, assert_each_starts, bundle, codes};

/// All but those of the busy track.
pub(super) fn values(stage: &Stage) -> Vec<(u64, f64)> {
    fn collect(track: &Track, values: &mut Vec<(u64, f64)>) {
        values.extend(
            track
                .parameters()
                .chain(&track.extras)
                .map(|parameter| (parameter.id, parameter.value)),
        );
        track
            .devices
            .iter()
            .flat_map(|device| &device.chains)
            .for_each(|chain| collect(chain, values));
    }
    let mut values = Vec::new();
    stage
        .live
        .song
        .all_tracks()
        .filter(|track| track.name != "Busy")
        .for_each(|track| collect(track, &mut values));
    values.sort_by_key(|&(id, _)| id);
    values
}

/// Leaves out the busy track, whose automation a recall would override.
pub(super) fn save(stage: &mut Stage, line: &str) {
    let name = line.split(' ').next().unwrap();
    assert_each_starts(
        &stage.ask_and_sync(&format!("/unit/snapshot/save {line}")),
        1,
        &format!("/unit/snapshot/saved {name} "),
    );
    let sections = stage.snapshots[name]
        .split("\n\n")
        .filter(|section| !section.starts_with("[Busy"));
    let text = Vec::from_iter(sections).join("\n\n");
    stage.write_snapshot(name, &text);
}

pub(super) fn move_all(stage: &mut Stage) {
    for (id, value) in values(stage) {
        let parameter = stage.live.song.by_id(id).unwrap();
        if !parameter.enabled {
            continue;
        }
        let other = if value == parameter.max {
            parameter.min
        } else {
            parameter.max
        };
        stage.live.song.by_id_mut(id).unwrap().value = other;
    }
    stage.live.by_hand(|_| {});
}

#[test]
fn saving_writes_nothing_and_a_recall_writes_only_what_differs() {
    on_both(Song::demo, |stage| {
        let before = values(stage);
        save(stage, "Verse");
        assert!(stage.live.writes.is_empty() && stage.live.errors.len() <= 1);
        assert!(stage.snapshots["Verse"].contains(
            "[Bass.\"Auto Filter\"]\n\"Device On\" = \"On\"\nFrequency = \"10.0 kHz\"\n"
        ));
        stage.live.turn(1, 0, 1, 0.123);
        stage.live.turn_mixer(3, Mixer::Send(1), 0.123);
        stage.live.set_mute(2, true);
        stage.live.by_hand(|song| song.tracks.reverse());
        stage.restart();
        stage.ticks(30);
        assert_eq!(stage.ask_and_sync("/unit/snapshot/recall verse"), NOTHING);
        assert!(values(stage) == before && stage.live.song.tracks.iter().all(|track| !track.mute));
        assert_eq!((stage.live.writes.len(), stage.mutes()), (2, 0));
    });
}

#[test]
fn twins_and_odd_names_come_back() {
    let song = || {
        let mut eq = devices::eq_eight();
        eq.parameters[3].name = eq.parameters[2].name.clone();
        let names = ["Vox", "Vox", "2", "format", "@1", "a>b", "", "Game over"];
        Song::new(
            names
                .map(|name| {
                    Track::new(
                        name,
                        vec![devices::utility(), eq.duplicate(), devices::utility()],
                    )
                })
                .into(),
        )
    };
    on_both(song, |stage| {
        for (at, (id, _)) in values(stage).into_iter().enumerate().step_by(3) {
            let parameter = stage.live.song.by_id(id).unwrap();
            stage.live.turn_by_id(
                id,
                parameter.min + (parameter.max - parameter.min) * (at % 97) as f64 / 97.0,
            );
        }
        let ordinary = |stage: &Stage| {
            Vec::from_iter(
                stage.live.song.tracks[..8]
                    .iter()
                    .flat_map(Track::parameters)
                    .map(|it| it.value),
            )
        };
        let before = ordinary(stage);
        save(stage, "All");
        move_all(stage);
        assert_eq!(stage.ask_and_sync("/unit/snapshot/recall All"), NOTHING);
        assert!(ordinary(stage) == before && stage.mutes() == 0);
        assert!(stage.live.busiest_tick() <= 96);
    });
}

#[test]
fn the_whole_set_comes_back_with_the_companion_and_is_missed_without() {
    let mut stage = Stage::accompanied(Song::deep(), |_| {});
    let before = values(&stage);
    save(&mut stage, "All");
    move_all(&mut stage);
    assert_eq!(stage.ask_and_sync("/unit/snapshot/recall All"), NOTHING);
    assert_eq!(values(&stage), before);

    stage.live.unload_companion();
    let heard = stage.ask_and_sync("/unit/snapshot/recall All");
    assert!(
        codes(&heard) == ["missing"] && heard[0].contains("companion"),
        "{heard:?}"
    );
}

#[test]
fn a_track_or_a_device_is_saved_alone() {
    on_both(Song::demo, |stage| {
        save(stage, "A Bass");
        save(stage, "B Bass Auto Filter");
        let tables = |name: &str| {
            Vec::from_iter(
                stage.snapshots[name]
                    .lines()
                    .filter(|line| line.starts_with('[') && *line != "[_set]"),
            )
        };
        assert_eq!(
            tables("A"),
            [
                "[Bass]",
                "[Bass.\"Auto Filter\"]",
                "[Bass.Compressor]",
                "[Bass.\"EQ Eight\"]"
            ]
        );
        assert_eq!(tables("B"), ["[Bass.\"Auto Filter\"]"]);
        assert_eq!(
            stage.ask("/unit/snapshot/list"),
            ["/unit/snapshot/list A", "/unit/snapshot/list B"]
        );
    });
}

#[test]
fn a_value_edited_by_hand_wins() {
    on_both(Song::demo, |stage| {
        save(stage, "A Bass");
        let edited = stage.snapshots["A"]
            .replace("10.0 kHz", "2.5 kHz")
            .replace("volume = \"0.0 dB\"", "volume = -6");
        stage.write_snapshot("A", &edited);
        assert_eq!(stage.ask_and_sync("/unit/snapshot/recall A"), NOTHING);
        assert_eq!(
            [stage.text(1, 0, "Frequency"), stage.volume("Bass")],
            ["2.50 kHz", "-6.000 dB"]
        );
        stage.live.writes.clear();
        stage.ask_and_sync("/unit/snapshot/recall A");
        assert!(stage.live.writes.is_empty());
    });
}

#[test]
fn a_saved_raw_value_is_not_used_on_another_kind_of_device() {
    on_both(Song::demo, |stage| {
        save(stage, "A Bass 0");
        stage
            .live
            .by_hand(|song| song.tracks[1].devices[0] = devices::auto_filter_11());
        stage.ticks(12);
        assert!(codes(&stage.ask_and_sync("/unit/snapshot/recall A")).contains(&"missing"));
        assert_eq!(stage.text(1, 0, "Frequency"), "10.0 kHz");
    });
}

#[test]
fn what_is_gone_is_named_once_and_the_rest_is_set() {
    on_both(Song::demo, |stage| {
        let text = "[Gone]\nmute = true\n[Gone.X]\nY = 1\n[1]\nmute = true\n[keys]\nsend_b = -3\n'send D' = 0\n[keys.reverb]\nNone = 1\ndry_wet = '30 %'";
        stage.write_snapshot("A", text);
        let heard = stage.ask_and_sync("/unit/snapshot/recall A");
        assert!(
            codes(&heard) == ["missing"]
                && heard[0].contains("Gone, 1, keys / send D, keys / reverb / None"),
            "{heard:?}"
        );
        assert!(stage.text(2, 1, "Dry/Wet").starts_with("30") && !stage.live.song.tracks[1].mute);
        assert_eq!(stage.live.song.tracks[2].sends[1].text(), "-3.000 dB");
    });
}

#[test]
fn a_bad_name_or_file_is_refused() {
    on_both(Song::demo, |stage| {
        stage.write_snapshot("Broken", "[Bass");
        for (line, code) in [
            ("save ../x", "bad_value"),
            ("save", "bad_message"),
            ("save A Nobody", "unknown_track"),
            ("recall None", "unknown_snapshot"),
            ("recall Broken", "unknown_snapshot"),
            ("recall Broken over 2", "bad_value"),
        ] {
            assert_eq!(
                codes(&stage.ask_and_sync(&format!("/unit/snapshot/{line}"))),
                [code],
                "{line}"
            );
        }
    });
}

#[test]
fn sets_saves_and_recalls_keep_their_order() {
    on_both(Song::demo, |stage| {
        stage.send("/unit/device/set Bass 0 Frequency 500 Hz");
        // A set that comes during a save may get into it.
        stage.ask_and_sync("/unit/snapshot/save A Bass");
        for line in [
            "track/set/volume Bass -9",
            "device/set Bass 0 Frequency 900 Hz",
            "snapshot/recall A",
            "track/set/panning Bass 10",
            "track/get/volume Bass",
        ] {
            stage.send(&format!("/unit/{line}"));
        }
        assert_eq!(
            stage.sync().last().unwrap(),
            "/unit/track/get/volume Bass 0.0 dB \"0.0 dB\""
        );
        assert_eq!(
            [
                stage.text(1, 0, "Frequency"),
                stage.live.song.tracks[1].panning.text()
            ],
            ["500 Hz", "10R"]
        );
    });
}

#[test]
fn a_recall_wins_over_an_earlier_set_that_was_lost_and_repeated() {
    for (text, ending) in [("Low-pass", ""), ("Morph", " over 2 s")] {
        let mut stage = Stage::demo();
        stage.write_snapshot(
            "A",
            &format!("[Bass.'Auto Filter']\n'Filter Type' = '{text}'"),
        );
        stage.ask("/unit/device/set Bass 0 'Filter Type' Low-pass");
        stage.send("/unit/device/get Bass 0 'Filter Type'");
        stage.ticks(2);
        stage.take(1);
        stage.faults.loss = 1.0;
        stage.send("/unit/device/set Bass 0 'Filter Type' Notch");
        stage.faults.loss = 0.0;
        stage.send(&format!("/unit/snapshot/recall A{ending}"));
        assert_eq!(stage.sync(), NOTHING);
        assert_eq!(stage.text(1, 0, "Filter Type"), text);
    }
}

#[test]
fn a_track_is_unmuted_only_at_its_new_values() {
    on_both(Song::demo, |stage| {
        stage.write_snapshot("A", "[Bass]\nmute = false\nvolume = -20\n[Keys]\nvolume = 6\nmute = true\n[Drums]\nvolume = -9");
        stage.live.set_mute(0, true);
        stage.live.set_mute(1, true);
        stage.send_packet(
            1,
            &bundle(&["/unit/snapshot/recall A", "/live/track/set/mute 0 0"]),
        );
        assert_eq!(stage.finish(), NOTHING);
        assert!(
            stage.live.writes.len() == 3 && stage.live.writes.iter().all(|write| write.muted),
            "{:?}",
            stage.live.writes
        );
        assert!(
            stage
                .live
                .song
                .tracks
                .iter()
                .map(|track| track.mute)
                .eq([false, false, true, false, false])
        );
    });
}

#[test]
fn a_morph_fades_and_a_recall_takes_over_from_it() {
    on_both(Song::demo, |stage| {
        save(stage, "A Bass");
        stage.write_snapshot("B", "[Bass]\nvolume = '-inf dB'");
        stage.send("/unit/snapshot/recall B over 2 bars");
        let values = record(stage, fader(stage, "Bass").id, ms(2100));
        assert!(
            values.len() >= 17 && (0.38..0.48).contains(&values.last().unwrap().1),
            "{values:?}"
        );
        assert_eq!(stage.ask_and_sync("/unit/snapshot/recall A"), NOTHING);
        stage.ticks(30);
        assert_eq!(stage.volume("Bass"), "0.000 dB");
    });
}

#[test]
fn parameters_that_a_switch_brings_back_are_set_too() {
    for ending in ["", " over 1 s"] {
        on_both(
            || Song::new(vec![Track::new("T", vec![devices::simpler()])]),
            |stage| {
                let simpler =
                    |stage: &Stage| stage.live.song.tracks[0].devices[0].parameters.clone();
                let turn_switches = |stage: &mut Stage, raw| {
                    let switches = simpler(stage)
                        .into_iter()
                        .skip(1)
                        .filter(|it| it.quantized && it.max == 1.0);
                    switches.for_each(|switch| stage.live.turn_by_id(switch.id, raw));
                    stage.ticks(12);
                };
                turn_switches(stage, 1.0);
                let before = simpler(stage);
                save(stage, "A T");
                before
                    .iter()
                    .filter(|it| !it.quantized)
                    .for_each(|it| stage.live.turn_by_id(it.id, it.min + 0.01));
                turn_switches(stage, 0.0);
                assert!(simpler(stage).len() < before.len());
                assert_eq!(
                    stage.ask_and_sync(&format!("/unit/snapshot/recall A{ending}")),
                    NOTHING
                );
                assert_eq!(format!("{:?}", simpler(stage)), format!("{before:?}"));
            },
        );
    }
}

#[test]
fn a_save_pairs_each_text_with_its_own_raw_value() {
    // A hand moves the value in each of the ticks that the save takes.
    for moment in 0..8 {
        on_both(
            || Song::new(vec![Track::new("Bass", vec![devices::auto_filter()])]),
            |stage| {
                let id = stage.live.song.parameter(0, 0, "Frequency").id;
                let before = stage.text(0, 0, "Frequency");
                stage.send("/unit/snapshot/save A Bass");
                stage.ticks(moment);
                let raw = stage.live.song.parameter(0, 0, "Frequency").min;
                stage.live.turn_by_id(id, raw);
                let after = stage.text(0, 0, "Frequency");
                stage.sync();
                let file = &stage.snapshots["A"];
                let saved = if file.contains(&format!("Frequency = {before:?}")) {
                    before
                } else {
                    after
                };
                stage.live.turn_by_id(id, raw + 0.25);
                stage.ticks(8);
                assert_eq!(stage.ask_and_sync("/unit/snapshot/recall A"), NOTHING);
                assert_eq!(stage.text(0, 0, "Frequency"), saved, "after {moment}");
            },
        );
    }
}

#[test]
fn a_save_asks_abletonosc_one_question_for_each_parameter() {
    let count = 100;
    let knob = |n| Parameter::new(&format!("K{n}"), 0.0, 1.0, 0.5, |raw| format!("{raw:.2}"));
    let synth = Device::new("Synth", "Operator", (0..count).map(knob).collect());
    let song = Song::new(vec![Track::new("Bass", vec![synth])]);
    let mut stage = Stage::new(song, |_| {});
    stage.ask_and_sync("/unit/device/list Bass 0");
    stage.live.handled.clear();
    stage.ask_and_sync("/unit/snapshot/save A Bass 0");
    assert!(stage.snapshots["A"].lines().count() > count);
    let asked: usize = stage.live.handled.values().sum();
    assert!(asked < count + 20, "{asked} for {count}");
}
