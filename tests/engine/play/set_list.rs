//! Snapshots as a set list: next, previous, the current one, undo and delete.

use unitosc::unstable::sim::{Song, Track, devices};

use super::snapshots::{move_all, save, values};
use super::{fader, ms, on_both};
use crate::NOTHING;
use crate::stage::{Stage, bundle, codes};

const UNDO: &str = "/unit/snapshot/undo";

fn write_set_list(stage: &mut Stage) {
    for (name, level) in [("10 Encore", 10), ("2 Verse", 2), ("1 Intro", 1)] {
        stage.write_snapshot(name, &format!("[Bass]\nvolume = -{level}"));
    }
}

fn current(name: &str) -> String {
    format!("/unit/snapshot/current {name:?}")
}

#[test]
fn next_and_previous_count_and_stop_at_the_ends() {
    on_both(Song::demo, |stage| {
        write_set_list(stage);
        stage.send_as(2, "/unit/snapshot/current");
        let levels = [
            "previous", "next", "next", "next 0", "next 1", "next", "previous",
        ]
        .map(|step| {
            assert_eq!(
                stage.ask_and_sync(&format!("/unit/snapshot/{step}")),
                NOTHING
            );
            stage.volume("Bass").replace(".000 dB", "")
        });
        assert_eq!(levels, ["0", "-1", "-2", "-2", "-10", "-10", "-2"]);
        assert_eq!(
            stage.take(2),
            ["", "1 Intro", "2 Verse", "10 Encore", "2 Verse"].map(current)
        );
        assert!(stage.ask_and_sync("/unit/snapshot/list")[2].contains("10 Encore"));
    });
}

#[test]
fn quick_taps_on_next_each_count_and_pass_a_file_with_a_mistake() {
    on_both(Song::demo, |stage| {
        write_set_list(stage);
        stage.write_snapshot("3 Typo", "[Bass]\nvolme = 0");
        for _ in 0..4 {
            stage.send("/unit/snapshot/next");
        }
        stage.send("/unit/snapshot/current");
        let heard = stage.sync();
        assert!(
            heard[0].contains("unknown_snapshot") && heard[0].contains("3 Typo"),
            "{heard:?}"
        );
        assert_eq!(heard[1..], [current("10 Encore")]);
        assert_eq!(stage.volume("Bass"), "-10.000 dB");
    });
}

#[test]
fn a_timed_next_is_on_time() {
    on_both(Song::demo, |stage| {
        write_set_list(stage);
        let packet = stage.timed(ms(3000), &["/unit/snapshot/next"]);
        stage.send_packet(1, &packet);
        stage.run(ms(2880));
        assert_eq!(stage.volume("Bass"), "0.000 dB");
        stage.run(ms(200));
        assert_eq!(stage.volume("Bass"), "-1.000 dB");
    });
}

#[test]
fn an_undo_puts_back_everything_once() {
    for ending in ["", " over 2 s"] {
        on_both(Song::demo, |stage| {
            save(stage, "A");
            move_all(stage);
            let before = values(stage);
            stage.ask_and_sync("/unit/snapshot/recall A");
            assert_eq!(stage.ask_and_sync(&format!("{UNDO}{ending}")), NOTHING);
            assert!(values(stage) == before);
            assert_eq!(
                stage.ask("/unit/snapshot/current"),
                ["/unit/snapshot/current \"\""]
            );
            assert_eq!(codes(&stage.ask_and_sync(UNDO)), ["unknown_snapshot"]);
        });
    }
}

#[test]
fn an_undo_leaves_what_a_hand_or_a_client_has_moved_since() {
    on_both(Song::demo, |stage| {
        stage.write_snapshot(
            "Oops",
            "[Drums]\nmute = true\nvolume = 9\n[Bass]\nvolume = 3\n[Keys]\nvolume = 3",
        );
        assert_eq!(
            codes(&stage.ask_and_sync("/unit/snapshot/recall Oops")),
            ["clamped"]
        );
        stage.live.turn_by_id(fader(stage, "Bass").id, 0.6);
        stage.send_as(2, "/unit/track/set/volume Keys -4");
        assert_eq!(stage.ask_and_sync(UNDO), NOTHING);
        let volumes = ["Drums", "Bass", "Keys"].map(|track| stage.volume(track));
        assert_eq!(volumes, ["0.000 dB", "-10.000 dB", "-4.000 dB"]);
        assert!(!stage.live.song.tracks[0].mute);
    });
}

#[test]
fn an_undo_takes_back_a_recall_at_any_moment() {
    let stories: [&[&str]; 4] = [
        &["recall A"],
        &["recall A", "recall A"],
        &["recall A over 4 s"],
        &["recall A over 4 s", "stop"],
    ];
    for (story, pause) in stories
        .into_iter()
        .flat_map(|it| [(it, 0), (it, 2), (it, 15)])
    {
        on_both(Song::demo, |stage| {
            save(stage, "A");
            move_all(stage);
            let before = values(stage);
            for &line in story {
                stage.send(&if line == "stop" {
                    "/unit/stop".into()
                } else {
                    format!("/unit/snapshot/{line}")
                });
                stage.ticks(pause);
            }
            assert_eq!(stage.ask_and_sync(UNDO), NOTHING, "{story:?} {pause}");
            stage.ticks(50);
            assert!(values(stage) == before, "{story:?} {pause}");
        });
    }
}

#[test]
fn an_undo_puts_back_the_knobs_that_a_program_has_moved() {
    let song = || Song::new(vec![Track::new("Keys", vec![devices::program_plugin()])]);
    on_both(song, |stage| {
        let turn = |stage: &mut Stage, name: &str, raw| {
            let id = stage.live.song.parameter(0, 0, name).id;
            stage.live.turn_by_id(id, raw);
            stage.ticks(8);
        };
        turn(stage, "Program", 0.5);
        turn(stage, "Drive", 0.25);
        save(stage, "A Keys");
        turn(stage, "Program", 0.0);
        turn(stage, "Drive", 0.25);
        let before = values(stage);
        stage.ask_and_sync("/unit/snapshot/recall A");
        assert_eq!(stage.ask_and_sync(UNDO), NOTHING);
        assert_eq!(values(stage), before);
    });
}

#[test]
fn a_deleted_snapshot_is_gone_and_the_list_goes_on_from_its_place() {
    on_both(Song::demo, |stage| {
        write_set_list(stage);
        let steps = [
            "/unit/snapshot/recall '2 Verse'",
            "/unit/snapshot/delete '2 Verse'",
            "/unit/snapshot/delete '2 Verse'",
            "/unit/snapshot/next",
        ];
        stage.send_packet(1, &bundle(&steps));
        let heard = stage.sync();
        assert_eq!(heard[0], "/unit/snapshot/deleted \"2 Verse\"");
        assert_eq!(codes(&heard[1..]), ["unknown_snapshot"]);
        assert_eq!(stage.volume("Bass"), "-10.000 dB");
    });
}
