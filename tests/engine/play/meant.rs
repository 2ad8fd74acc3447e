//! Work that lasts stays with the track, device or return that it first meant.

use unitosc::unstable::sim::{Song, Track};

use super::{latest, ms, on_both};
use crate::NOTHING;
use crate::stage::{Stage, assert_each_starts, codes, many_tracks};

fn named(names: &[&str]) -> Song {
    let tracks = names.iter().map(|name| Track::new(name, Vec::new()));
    Song::new(tracks.collect())
}

fn default_names() -> Song {
    named(&["#-Audio"; 4])
}

fn six_tracks() -> Song {
    many_tracks(6)
}

/// The id of a track is also that of its fader.
fn id_at(stage: &Stage, index: usize) -> u64 {
    stage.live.song.tracks[index].id()
}

fn shown(stage: &Stage, id: u64) -> String {
    stage.live.song.by_id(id).unwrap().text()
}

/// The tracks that are not at 0 dB, each with its volume.
fn moved_faders(stage: &Stage) -> Vec<String> {
    let tracks = stage.live.song.tracks.iter();
    let moved = tracks.filter(|track| track.volume.text() != "0.000 dB");
    Vec::from_iter(moved.map(|track| format!("{} {}", track.name, track.volume.text())))
}

fn insert_first(stage: &mut Stage, name: &str) {
    let track = Track::new(name, Vec::new());
    stage.live.edit(|song| song.insert_track(0, track));
}

#[test]
fn a_track_is_found_without_its_number_unless_another_matches_better() {
    let song = || {
        named(&[
            "#-Bass", "#-Conga", "# Vox", "#-Audio", "#-Audio", "Bass", "808 Kick",
        ])
    };
    on_both(song, |stage| {
        for line in ["Conga -1", "vox -2", "Bass -3"] {
            assert_eq!(
                stage.ask(&format!("/unit/track/set/volume {line}")),
                NOTHING
            );
        }
        for (name, code) in [("Audio", "ambiguous"), ("Kick", "unknown_track")] {
            let heard = stage.ask(&format!("/unit/track/set/volume {name} -4"));
            assert_eq!(codes(&heard), [code]);
        }
        assert_eq!(
            moved_faders(stage),
            ["2-Conga -1.000 dB", "3 Vox -2.000 dB", "Bass -3.000 dB"]
        );
    });
}

#[test]
fn a_fade_follows_a_default_name_that_is_renumbered() {
    for moment in [630, 680, 1010, 1450] {
        on_both(default_names, |stage| {
            stage.send("/unit/track/set/volume 2-Audio -30 dB over 3 s");
            stage.run(ms(moment));
            insert_first(stage, "#-Audio");
            assert_eq!(stage.sync(), NOTHING, "{moment}");
            assert_eq!(moved_faders(stage), ["3-Audio -30.000 dB"], "{moment}");
        });
    }
}

#[test]
fn a_fade_follows_a_default_name_when_a_client_makes_the_track() {
    for words in ["1", "2-Audio"] {
        on_both(default_names, |stage| {
            stage.send(&format!("/unit/track/set/volume {words} -30 dB over 3 s"));
            stage.ticks(10);
            stage.send_as(2, "/live/song/create_audio_track 0");
            assert_eq!(stage.sync(), NOTHING, "{words}");
            assert_eq!(moved_faders(stage), ["3-Audio -30.000 dB"], "{words}");
        });
    }
}

#[test]
fn a_fade_whose_track_is_deleted_says_so_and_spares_its_twin() {
    for name in ["Vox", "#-Audio"] {
        for (deleted, twin) in [(1, 0), (0, 1)] {
            on_both(
                || many_tracks(3),
                |stage| {
                    let (deleted_id, twin_id) = (id_at(stage, deleted), id_at(stage, twin));
                    for id in [deleted_id, twin_id] {
                        stage.live.edit(|song| song.rename(id, name));
                    }
                    stage.ticks(15);
                    stage.send(&format!(
                        "/unit/track/set/volume {deleted} -inf dB over 3 s"
                    ));
                    stage.ticks(10);
                    stage.live.edit(|song| song.delete(deleted_id));
                    assert_eq!(codes(&stage.sync()), ["busy"], "{name} {deleted}");
                    stage.ticks(5);
                    assert_eq!(moved_faders(stage), NOTHING, "{name} {deleted}");
                    let mut writes = stage.live.writes.iter();
                    assert!(writes.all(|write| write.id != twin_id), "{name} {deleted}");
                },
            );
        }
    }
}

#[test]
fn a_fade_stays_on_its_send_when_returns_move_and_ends_with_its_return() {
    type Edit = fn(&mut Song) -> bool;
    let cases: [(Edit, &[&str], &[&str]); 3] = [
        (
            |song| song.delete(song.returns[0].id()),
            &[],
            &["-6.000 dB", "-inf dB"],
        ),
        (
            |song| song.move_to(song.returns[1].id(), 2),
            &[],
            &["-inf dB", "-inf dB", "-6.000 dB"],
        ),
        (
            |song| song.delete(song.returns[1].id()),
            &["busy"],
            &["-inf dB", "-inf dB"],
        ),
    ];
    for (edit, errors, wanted) in cases {
        for words in ["Delay", "B", "1"] {
            let mut song = named(&["Vox"]);
            song.add_return("Monitor", Vec::new());
            let mut stage = Stage::accompanied(song, |_| {});
            stage.send(&format!("/unit/track/set/send Vox {words} -6 dB over 3 s"));
            stage.ticks(10);
            assert!(stage.live.edit(edit));
            assert_eq!(codes(&stage.sync()), errors, "{words}");
            let sends = stage.live.song.tracks[0].sends.iter();
            assert_eq!(
                Vec::from_iter(sends.map(|send| send.text())),
                wanted,
                "{words}"
            );
        }
    }
}

#[test]
fn a_subscription_comes_back_when_an_undo_makes_its_device_or_its_track_anew() {
    const REPLY: &str = "/unit/device/get Bass \"Auto Filter\" Frequency";
    for is_whole_track in [false, true] {
        on_both(Song::demo, |stage| {
            stage.ask("/unit/device/start_listen Bass 'Auto Filter' Frequency");
            let bass = &stage.live.song.tracks[1];
            let copy = bass.duplicate();
            let id = if is_whole_track {
                bass.id()
            } else {
                bass.devices[0].id
            };
            stage.live.edit(|song| song.delete(id));
            stage.ticks(40);
            stage.live.by_hand(|song| match is_whole_track {
                true => song.tracks.insert(1, copy),
                false => song.tracks[1].devices.insert(0, copy.devices[0].clone()),
            });
            stage.ticks(40);
            assert_eq!(codes(&stage.take(1)), NOTHING);
            let frequency = stage.live.song.parameter(1, 0, "Frequency").id;
            stage.live.turn_by_id(frequency, 0.5);
            stage.ticks(5);
            assert_eq!(
                latest(&stage.take(1), REPLY).unwrap(),
                "632.0 Hz \"632 Hz\""
            );
        });
    }
}

#[test]
fn a_subscription_follows_a_default_name_that_is_renumbered() {
    on_both(default_names, |stage| {
        let (meant, neighbour) = (id_at(stage, 1), id_at(stage, 0));
        stage.ask("/unit/track/start_listen/volume 2-Audio");
        insert_first(stage, "#-Audio");
        stage.ticks(30);
        stage.take(1);
        stage.live.turn_by_id(meant, 0.7);
        stage.live.turn_by_id(neighbour, 0.5);
        stage.ticks(5);
        assert_each_starts(&stage.take(1), 1, "/unit/track/get/volume 2-Audio -6.0 dB");
    });
}

/// Pulls a fader down to -20 dB in three seconds, with an edit of the set half way.
fn slide(stage: &mut Stage, address: &str, edit: fn(&mut Stage)) {
    for step in 1..=100 {
        stage.send(&format!("{address} {}", f64::from(step) / -5.0));
        stage.run(ms(30));
        if step == 50 {
            edit(stage);
        }
    }
    stage.ticks(10);
}

#[test]
fn a_moving_fader_stays_with_its_track_until_it_rests() {
    for address in ["/unit/track/@3/volume", "/unit/track/2/volume"] {
        on_both(six_tracks, |stage| {
            slide(stage, address, |stage| insert_first(stage, "New"));
            assert_eq!(stage.volume("T2"), "-20.000 dB", "{address}");
            stage.ask(&format!("{address} -3"));
            assert_eq!(moved_faders(stage), ["T1 -3.000 dB", "T2 -20.000 dB"]);
        });
    }
}

#[test]
fn a_moving_fader_spares_the_track_that_takes_its_place_where_the_move_is_told() {
    const FADER: &str = "/unit/track/@3/volume";
    on_both(six_tracks, |stage| {
        slide(stage, FADER, |stage| {
            stage.send_as(2, "/live/song/create_audio_track 0")
        });
        assert_eq!(moved_faders(stage), ["T2 -20.000 dB"]);
    });
    let stage = &mut Stage::accompanied(six_tracks(), |_| {});
    slide(stage, FADER, |stage| insert_first(stage, "New"));
    assert_eq!(moved_faders(stage), ["T2 -20.000 dB"]);
}

#[test]
fn a_timed_cue_stays_with_its_tracks_and_says_which_is_gone() {
    let edits: [fn(&mut Stage); 2] = [
        |stage| insert_first(stage, "New"),
        |stage| stage.send_as(2, "/live/song/create_audio_track 0"),
    ];
    for edit in edits {
        on_both(Song::demo, |stage| {
            let (bass, keys) = (id_at(stage, 1), id_at(stage, 2));
            let steps = [
                "/unit/track/set/volume 2 -9",
                "/unit/track/set/volume 1 -20",
            ];
            stage.send_packet(1, &stage.timed(ms(4000), &steps));
            stage.ticks(8);
            edit(stage);
            stage.ticks(8);
            stage.live.edit(|song| song.delete(keys));
            stage.ticks(22);
            assert_eq!(shown(stage, bass), "0.000 dB");
            assert_eq!(codes(&stage.finish()), ["busy"]);
            assert_eq!(moved_faders(stage), ["Bass -20.000 dB"]);
        });
    }
}

#[test]
fn a_fade_of_the_main_track_outlasts_a_stall() {
    let mut stage = Stage::accompanied(Song::demo(), |_| {});
    stage.send("/unit/track/set/volume @main -40 dB over 12 s");
    stage.ticks(10);
    stage.live.frozen = true;
    stage.ticks(70);
    stage.live.frozen = false;
    assert_eq!(stage.sync(), NOTHING);
    assert_eq!(stage.live.song.main.volume.text(), "-40.000 dB");
}

#[test]
fn a_subscription_comes_back_when_an_undo_revives_the_very_same_thing() {
    const REPLY: &str = "/unit/device/get Bass \"Auto Filter\" Frequency";
    let targets: [fn(&mut Song) -> u64; 2] = [
        |song| song.device_at("Bass>Auto Filter").id,
        |song| song.track_at("Bass").id(),
    ];
    for target in targets {
        on_both(Song::demo, |stage| {
            let frequency = stage.live.song.parameter(1, 0, "Frequency").id;
            stage.ask("/unit/device/start_listen Bass 'Auto Filter' Frequency");
            let id = target(&mut stage.live.song);
            stage.live.edit(|song| song.delete(id));
            stage.ticks(40);
            stage.live.edit(Song::undo_delete);
            stage.ticks(40);
            assert_eq!(codes(&stage.take(1)), NOTHING);
            stage.live.turn_by_id(frequency, 0.5);
            stage.ticks(5);
            assert_eq!(
                latest(&stage.take(1), REPLY).unwrap(),
                "632.0 Hz \"632 Hz\""
            );
        });
    }
}
