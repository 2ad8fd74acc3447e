//! A scene is launched once, in its turn, and never in place of another.

use unitosc::unstable::sim::{Quirks, Scene, Song};

use super::{grain, ms, on_both};
use crate::stage::{Stage, bundle, codes};

fn song() -> Song {
    let mut song = Song::demo();
    let names = [
        "Intro",
        "Verse 1",
        "",
        "Verse 2",
        "Drop",
        "Drop",
        "Last Chorus",
    ];
    song.scenes = names.map(Scene::new).into();
    song
}

fn has(packet: &[u8], text: &str) -> bool {
    packet
        .windows(text.len())
        .any(|part| part == text.as_bytes())
}

#[test]
fn a_scene_goes_by_its_name_or_its_index() {
    on_both(song, |stage| {
        for words in ["intro", "verse 2", "'Verse 1'", "last chorus", "2", "5.0"] {
            stage.send(&format!("/unit/scene/fire {words}"));
        }
        assert!(stage.sync().is_empty());
        let expected = ["Intro", "Verse 2", "Verse 1", "Last Chorus", "", "Drop"];
        assert_eq!(stage.live.song.launched, expected);
    });
}

#[test]
fn what_names_no_one_scene_launches_nothing() {
    on_both(song, |stage| {
        for (words, code) in [
            ("Verse", "unknown_scene"),
            ("7", "unknown_scene"),
            ("Drop", "ambiguous"),
            ("' '", "bad_message"),
            ("-1", "bad_message"),
            ("1.5", "bad_message"),
        ] {
            stage.ticks(20);
            let heard = stage.ask(&format!("/unit/scene/fire {words}"));
            assert_eq!(codes(&heard), [code], "{words}");
        }
        assert!(stage.ask("/unit/scene/fire Intor")[0].contains("Intro"));
        assert!(stage.live.song.launched.is_empty() && stage.live.errors.is_empty());
    });
}

#[test]
fn the_list_has_every_scene_and_is_not_answered_when_it_is_sent_back() {
    on_both(song, |stage| {
        let heard = stage.ask("/unit/scene/list");
        assert_eq!(heard.len(), 7);
        assert_eq!(heard[1], "/unit/scene/list 1 \"Verse 1\"");
        assert!(stage.ask("/unit/scene/list 0 Intro").is_empty());
    });
}

#[test]
fn every_press_counts() {
    on_both(song, |stage| {
        stage.load_rules("[[rule]]\nmatch = '/pad'\nsend = '/unit/scene/fire'\nargs = ['Intro']");
        for _ in 0..3 {
            stage.send("/pad 1.0");
            stage.send_packet(
                1,
                &bundle(&["/unit/scene/fire 1", "/unit/song/set/tempo 90"]),
            );
        }
        assert!(stage.sync().is_empty());
        assert_eq!(stage.live.song.launched, ["Intro", "Verse 1"].repeat(3));
    });
}

#[test]
fn a_name_means_the_scene_that_has_it_just_after_an_edit() {
    on_both(song, |stage| {
        stage.ask_and_sync("/unit/scene/fire Intro");
        stage.live.by_hand(|song| song.scenes.reverse());
        stage.ask_and_sync("/unit/scene/fire Intro");
        stage
            .live
            .by_hand(|song| song.scenes[6].name = "Opening".into());
        assert_eq!(
            codes(&stage.ask_and_sync("/unit/scene/fire Intro")),
            ["unknown_scene"]
        );
        assert_eq!(stage.live.song.launched, ["Intro", "Intro"]);
    });
}

#[test]
fn a_move_in_the_last_moment_is_followed_or_reported() {
    for delay in (0..250).step_by(30) {
        on_both(song, |stage| {
            stage.send("/unit/scene/fire Intro");
            stage.run(ms(delay));
            stage.live.by_hand(|song| song.scenes.swap(0, 1));
            let heard = stage.sync();
            if stage.live.song.launched == ["Intro"] {
                assert!(heard.is_empty());
            } else {
                assert!(!stage.is_accompanied());
                assert!(heard[0].contains("was launched in place of"), "{heard:?}");
            }
        });
    }
}

#[test]
fn a_launch_whose_answer_is_lost_is_reported_and_not_repeated() {
    on_both(song, |stage| {
        stage.ask("/unit/scene/list");
        stage.loses =
            Some(|packet| packet.starts_with(b"/live/scene/get/name") || has(packet, "/end"));
        stage.send("/unit/scene/fire Intro");
        stage.ticks(3);
        stage.loses = None;
        assert_eq!(codes(&stage.sync()), ["busy"]);
        stage.ticks(30);
        assert_eq!(stage.live.song.launched, ["Intro"]);
    });
}

#[test]
fn a_launch_keeps_its_order_with_the_transport() {
    let (fire, stop) = ("/unit/scene/fire Intro", "/unit/song/set/playing 0");
    for is_cue in [false, true] {
        on_both(song, |stage| {
            for (lines, is_playing) in [([fire, stop], false), ([stop, fire], true)].repeat(2) {
                match is_cue {
                    true => stage.send_packet(1, &bundle(&lines)),
                    false => lines.iter().for_each(|line| stage.send(line)),
                }
                assert!(stage.sync().is_empty());
                assert_eq!(stage.live.song.is_playing, is_playing, "{is_cue} {lines:?}");
            }
        });
    }
}

#[test]
fn a_cue_launches_after_its_recall() {
    on_both(song, |stage| {
        stage.write_snapshot("Low", "[Bass]\nvolume = '-9 dB'");
        stage.send_packet(
            1,
            &bundle(&["/unit/snapshot/recall Low", "/unit/scene/fire verse 1"]),
        );
        assert!(stage.until(|stage| !stage.live.song.launched.is_empty()));
        assert_eq!(stage.volume("Bass"), "-9.000 dB");
    });
}

#[test]
fn a_timed_cue_launches_on_time_and_with_its_sets_the_scene_that_has_the_name_then() {
    on_both(song, |stage| {
        let lines = [
            "/unit/song/set/tempo 90",
            "/unit/scene/fire Intro",
            "/unit/track/set/mute Bass 1",
        ];
        let start = stage.now;
        stage.send_packet(1, &stage.timed(ms(3000), &lines));
        stage.run(ms(2700));
        stage.live.by_hand(|song| song.scenes.reverse());
        assert!(stage.until(|stage| stage.live.song.tempo == 90.0));
        assert_eq!(stage.live.song.launched, ["Intro"]);
        assert!(stage.live.song.tracks[1].mute);
        assert!(((stage.now - start).as_secs_f64() - 3.0).abs() <= 0.02 + grain(stage) / 2.0);
    });
}

#[test]
fn hundreds_of_scenes_with_long_names_fit_through_macos() {
    for padding in [10, 200] {
        on_both(song, |stage| {
            let name = |index| format!("{} {index}", "x".repeat(padding));
            stage.live.quirks = Quirks::MACOS;
            let scenes = (0..900).map(|index| Scene::new(&name(index))).collect();
            stage.live.by_hand(|song| song.scenes = scenes);
            assert!(
                stage
                    .ask_and_sync(&format!("/unit/scene/fire {}", name(899)))
                    .is_empty()
            );
            assert_eq!(stage.ask_and_sync("/unit/scene/list").len(), 900);
            stage.live.by_hand(|song| _ = song.scenes.drain(..890));
            assert!(
                stage
                    .ask_and_sync(&format!("/unit/scene/fire {}", name(895)))
                    .is_empty()
            );
            assert_eq!(stage.live.song.launched, [name(899), name(895)]);
        });
    }
}

#[test]
fn an_abletonosc_without_scenes_is_called_too_old() {
    let mut stage = Stage::new(song(), |_| {});
    stage.live.quirks.has_scenes = false;
    for line in ["/unit/scene/fire 0", "/unit/scene/list"] {
        assert_eq!(codes(&stage.ask(line)), ["too_old"]);
    }
    assert!(stage.ask("/unit/song/set/playing 1").is_empty() && stage.live.song.is_playing);
}
