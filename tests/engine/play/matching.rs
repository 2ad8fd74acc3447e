//! Snapshots in a set that has been edited since they were saved.

use unitosc::unstable::sim::{Song, Track, devices};

use super::on_both;
use super::snapshots::{move_all, save, values};
use crate::NOTHING;
use crate::stage::{Stage, codes};

const RECALL: &str = "/unit/snapshot/recall A";

fn audio_tracks() -> Song {
    let mut song = Song::new((0..4).map(|_| Track::new("#-Audio", Vec::new())).collect());
    for (track, raw) in song.tracks.iter_mut().zip([1.0, 0.25, 0.5, 0.0]) {
        track.volume.value = raw;
    }
    song
}

fn levels(stage: &Stage, count: usize) -> Vec<f64> {
    let tracks = stage.live.song.tracks.iter().take(count);
    tracks.map(|track| track.volume.value).collect()
}

fn edit(stage: &mut Stage, edit: impl FnOnce(&mut Song)) {
    stage.live.by_hand(edit);
    stage.ticks(12);
}

/// As the first release would have saved it.
fn drop_outline(stage: &mut Stage) {
    let text = stage.snapshots["A"].replace("format = 2", "format = 1");
    stage.write_snapshot("A", text.split("[_set]").next().unwrap());
}

#[test]
fn default_names_get_their_own_levels_after_an_insertion_and_a_move() {
    on_both(audio_tracks, |stage| {
        save(stage, "A");
        edit(stage, |song| {
            song.insert_track(0, Track::new("#-Audio", Vec::new()));
            song.move_to(song.tracks[4].id(), 1);
            song.tracks.iter_mut().for_each(|it| it.volume.value = 0.75);
        });
        assert_eq!(stage.ask_and_sync(RECALL), NOTHING);
        assert_eq!(levels(stage, 5), [0.75, 0.0, 1.0, 0.25, 0.5]);
    });
}

#[test]
fn without_an_outline_default_names_are_skipped_once_their_number_has_changed() {
    on_both(audio_tracks, |stage| {
        save(stage, "A");
        drop_outline(stage);
        edit(stage, |song| song.tracks[1].volume.value = 0.75);
        assert_eq!(stage.ask_and_sync(RECALL), NOTHING);
        edit(stage, |song| {
            song.insert_track(0, Track::new("#-Audio", Vec::new()));
            song.tracks[0].volume.value = 0.75;
        });
        assert_eq!(codes(&stage.ask_and_sync(RECALL)), ["ambiguous"]);
        assert_eq!(levels(stage, 5), [0.75, 1.0, 0.25, 0.5, 0.0]);
    });
}

#[test]
fn namesakes_of_one_colour_go_by_their_devices() {
    let song = || {
        let tracks = [devices::delay(), devices::reverb()].map(|it| Track::new("Vox", vec![it]));
        let mut song = Song::new(tracks.into());
        song.tracks[1].color = song.tracks[0].color;
        song.tracks[0].volume.value = 0.25;
        song.tracks[1].volume.value = 0.5;
        song
    };
    on_both(song, |stage| {
        save(stage, "A");
        edit(stage, |song| {
            song.move_to(song.tracks[0].id(), 1);
            song.tracks.iter_mut().for_each(|it| it.volume.value = 0.75);
        });
        assert_eq!(stage.ask_and_sync(RECALL), NOTHING);
        assert_eq!(levels(stage, 2), [0.5, 0.25]);
    });
}

#[test]
fn the_survivor_of_two_twins_is_known_by_its_neighbour_or_left_alone() {
    let song = || {
        let chain = vec![devices::utility(), devices::delay(), devices::utility()];
        let mut song = Song::new(vec![Track::new("Vox", chain)]);
        song.parameter_mut(0, 0, "Mute").value = 1.0;
        song
    };
    for (deleted, code, mute) in [
        (&[0][..], &["missing"][..], "Off"),
        (&[1, 0], &["missing", "ambiguous"], "On"),
    ] {
        on_both(song, |stage| {
            save(stage, "A");
            edit(stage, |song| {
                song.parameter_mut(0, 2, "Mute").value = 1.0;
                for &at in deleted {
                    song.delete(song.tracks[0].devices[at].id);
                }
            });
            assert_eq!(codes(&stage.ask_and_sync(RECALL)), code);
            assert_eq!(stage.text(0, 2 - deleted.len(), "Mute"), mute);
        });
    }
}

#[test]
fn what_is_gone_does_not_land_on_another_kind_or_depth() {
    for has_outline in [true, false] {
        let mut song = Song::deep();
        song.tracks[0].devices.push(devices::compressor());
        song.parameter_mut(0, 2, "Threshold").value = 0.125;
        let master = song.insert_track(4, Track::new("MASTER", Vec::new()));
        song.tracks[4].volume.value = 0.0;
        let mut stage = Stage::accompanied(song, |_| {});
        save(&mut stage, "A");
        if !has_outline {
            drop_outline(&mut stage);
        }
        edit(&mut stage, |song| {
            song.delete(master);
            song.delete(song.tracks[0].devices[2].id);
        });
        let heard = stage.ask_and_sync(RECALL);
        assert_eq!(codes(&heard), ["missing"]);
        assert!(heard[0].contains("Drums / Compressor, MASTER"), "{heard:?}");
        assert!(stage.live.writes.is_empty(), "{:?}", stage.live.writes);
    }
}

#[test]
fn a_send_goes_by_its_return() {
    for has_outline in [true, false] {
        let mut song = Song::deep();
        song.add_return("Wedge", Vec::new());
        song.tracks[1].sends[0].value = 1.0;
        song.tracks[1].sends[1].value = 0.5;
        let mut stage = Stage::accompanied(song, |_| {});
        save(&mut stage, "A");
        if !has_outline {
            drop_outline(&mut stage);
        }
        edit(&mut stage, |song| {
            song.delete(song.returns[0].id());
            song.move_to(song.returns[1].id(), 0);
            song.tracks[1].sends[1].value = 0.25;
        });
        assert_eq!(codes(&stage.ask_and_sync(RECALL)), ["missing"]);
        let sends = stage.live.song.tracks[1].sends.iter();
        assert_eq!(Vec::from_iter(sends.map(|it| it.value)), [0.0, 0.5]);
    }
}

#[test]
fn a_save_without_the_companion_keeps_what_only_that_reaches() {
    let mut song = Song::deep();
    song.rename(song.tracks[2].id(), "# Keys");
    let mut stage = Stage::accompanied(song, |_| {});
    save(&mut stage, "A");
    stage.live.unload_companion();
    assert!(stage.until(|stage| !stage.is_accompanied()));
    edit(&mut stage, |song| {
        song.insert_track(0, Track::new("Click", Vec::new()));
        song.move_to(song.returns[1].id(), 0);
        song.tracks[1].sends[0].value = 0.5;
    });
    let before = values(&stage);
    save(&mut stage, "A");
    assert!(stage.snapshots["A"].contains("[\"4 Keys\".\"Split>High>Space\"]"));

    stage.live.companion.load();
    stage.send("/unit/ping");
    assert!(stage.until(Stage::is_accompanied));
    stage.finish();
    move_all(&mut stage);
    assert_eq!(stage.ask_and_sync(RECALL), NOTHING);
    assert_eq!(values(&stage), before);
}

#[test]
fn typed_headings_are_as_loose_as_a_commands_words() {
    let mut stage = Stage::accompanied(Song::deep(), |_| {});
    let text = "[master]\nvolume = -3\n[hall]\nvolume = -6\n[Keys.Compressor]\nratio = 8\n\
                [bass]\n'send Echo' = -9\nvolume = '3 Hz'";
    stage.write_snapshot("A", text);
    let heard = stage.ask_and_sync(RECALL);
    assert_eq!(codes(&heard), ["wrong_unit"]);
    assert!(
        heard[0].contains("A.toml, line 9: bass / volume"),
        "{heard:?}"
    );
    let song = &mut stage.live.song;
    let texts = [
        song.main.volume.text(),
        song.returns[0].volume.text(),
        song.tracks[1].sends[1].text(),
        song.parameter_at("Keys>Split>Low>Compressor>Ratio").text(),
    ];
    assert_eq!(texts, ["-3.000 dB", "-6.000 dB", "-9.000 dB", "8.00 : 1"]);
}

#[test]
fn the_soundcheck_suggests_the_name_that_stands_where_a_parameter_was() {
    on_both(Song::demo, |stage| {
        save(stage, "A Bass");
        edit(stage, |song| {
            song.parameter_mut(1, 0, "Resonance").name = "Q".into();
        });
        stage.restart();
        stage.ticks(5);
        let heard = stage.ask("/unit/check 1 /unit/snapshot/recall A");
        let missing = Vec::from_iter(heard.iter().filter(|it| it.contains(" missing ")));
        let suggestion = r#"Auto Filter / Resonance is not in the set ("Q" is in its place"#;
        assert!(
            matches!(missing[..], [only] if only.contains(suggestion)),
            "{heard:?}"
        );
    });
}

#[test]
fn a_whole_set_that_was_saved_in_the_first_format_comes_back() {
    let old = include_str!("../../fixtures/snapshot-format-1.toml");
    let mut stage = Stage::accompanied(Song::deep(), |_| {});
    stage.write_snapshot("A", old);
    move_all(&mut stage);
    assert_eq!(stage.ask_and_sync(RECALL), NOTHING);
    assert!(stage.saves.is_empty(), "it has needed a sweep");
    save(&mut stage, "B");
    let values = |text: &str| {
        let body = text.split("\n\n# The set as it was").next().unwrap();
        Vec::from_iter(body.lines().skip(3).map(String::from))
    };
    assert_eq!(values(&stage.snapshots["B"]), values(old));
}

#[test]
fn a_save_without_the_companion_names_a_rack_that_it_cannot_place() {
    let mut stage = Stage::accompanied(Song::deep(), |_| {});
    save(&mut stage, "A");
    stage.live.unload_companion();
    assert!(stage.until(|stage| !stage.is_accompanied()));
    edit(&mut stage, |song| {
        song.duplicate(song.tracks[0].devices[1].id);
    });
    let heard = stage.ask_and_sync("/unit/snapshot/save A");
    assert_eq!(codes(&heard), ["ambiguous"]);
    assert!(heard[0].contains("Drums / Kit;"), "{heard:?}");
}
