use unitosc::unstable::sim::{Device, Mixer, Parameter, Song, Track};

use super::{fader, latest, ms, on_both};
use crate::NOTHING;
use crate::stage::{Stage, bundle, codes, many_tracks};

#[test]
fn subscriptions_move_with_the_bank_and_an_empty_place_is_blank() {
    on_both(
        || many_tracks(11),
        |stage| {
            stage.live.turn_mixer(8, Mixer::Volume, 0.6);
            for address in [
                "@1/volume",
                "@1/name",
                "@8/name",
                "@8/volume/norm",
                "@8/volume/text",
                "@2/mute",
            ] {
                stage.send(&format!("/unit/track/{address}"));
            }
            assert_eq!(
                latest(&stage.finish(), "/unit/track/@8/name").unwrap(),
                "T7"
            );
            stage.send("/unit/bank/nudge/tracks 8.0");
            stage.ticks(3);
            let mut heard = stage.take(1);
            heard.sort();
            let wanted = [
                "@1/name T8",
                "@1/volume -10.0",
                "@2/mute 0.0",
                "@8/name \"\"",
                "@8/volume/norm 0.0",
                "@8/volume/text \"\"",
            ];
            assert_eq!(heard, wanted.map(|line| format!("/unit/track/{line}")));

            stage.live.turn_mixer(0, Mixer::Volume, 0.1);
            stage
                .live
                .by_hand(|song| song.tracks[8].name = "Lead".into());
            stage.ticks(12);
            assert_eq!(stage.take(1), ["/unit/track/@1/name Lead"]);
            assert_eq!(
                codes(&stage.ask("/unit/track/@8/volume -3")),
                ["unknown_track"]
            );
            assert_eq!(stage.live.errors, NOTHING);
        },
    );
}

#[test]
fn a_control_that_comes_back_to_its_own_move_is_told_it_and_the_last_page_stays() {
    on_both(
        || many_tracks(11),
        |stage| {
            stage.ask("/unit/track/@8/name");
            stage.ask("/unit/track/@7/volume -3");
            for (delta, level) in [(8, Some("-1000.0")), (8, None), (-8, Some("-3.0"))] {
                let heard = stage.ask(&format!("/unit/bank/nudge/tracks {delta}"));
                assert_eq!(latest(&heard, "/unit/track/@7/volume").as_deref(), level);
            }
        },
    );
}

#[test]
fn each_client_has_its_own_and_it_stays_inside_the_set() {
    on_both(
        || many_tracks(11),
        |stage| {
            for (line, offset) in [
                ("set/tracks 99", 11),
                ("nudge/tracks -99", 0),
                ("nudge/tracks 3", 3),
            ] {
                stage.send(&format!("/unit/bank/{line}"));
                assert_eq!(
                    stage.ask("/unit/bank/get/tracks"),
                    [format!("/unit/bank/get/tracks {offset}")]
                );
            }
            stage.send("/unit/track/set/volume @1 -3");
            stage.send_as(2, "/unit/track/set/volume @1 -6");
            stage.finish();
            assert_eq!(
                [stage.volume("T3"), stage.volume("T0")],
                ["-3.000 dB", "-6.000 dB"]
            );
        },
    );
}

#[test]
fn a_long_silence_does_not_reset_it() {
    let mut stage = Stage::new(many_tracks(4), |_| {});
    stage.ask("/unit/bank/set/tracks 3");
    stage.ticks(7000);
    stage.ask("/unit/track/set/volume @1 -3");
    assert_eq!(stage.volume("T3"), "-3.000 dB");
}

#[test]
fn what_one_track_lacks_is_blank_and_a_send_that_none_has_is_refused_once() {
    on_both(Song::demo, |stage| {
        stage
            .live
            .by_hand(|song| (song.tracks[0].can_be_armed, song.tracks[1].arm) = (false, true));
        assert_eq!(stage.ask("/unit/track/@1/arm"), ["/unit/track/@1/arm 0.0"]);
        assert_eq!(
            stage.ask("/unit/bank/set/tracks 1"),
            ["/unit/track/@1/arm 1.0"]
        );
        assert_eq!(
            stage.ask("/unit/bank/set/tracks 0"),
            ["/unit/track/@1/arm 0.0"]
        );
        stage.send("/unit/track/@selected/send/C");
        stage.ticks(100);
        assert!(stage.live.errors.len() <= 1, "{:?}", stage.live.errors);
    });
}

#[test]
fn a_scripts_sets_go_by_the_bank_of_their_moment() {
    let lines = [
        "track/set/volume @1 -1",
        "track/set/volume @1 -2",
        "bank/nudge/tracks 1",
        "track/set/volume @1 -3",
        "bank/nudge/tracks 1",
        "track/set/volume @1 -4",
    ]
    .map(|line| format!("/unit/{line}"));
    for is_cue in [false, true] {
        on_both(
            || many_tracks(4),
            |stage| {
                stage.ticks(40);
                match is_cue {
                    true => stage.send_packet(1, &bundle(&lines.each_ref().map(String::as_str))),
                    false => lines.iter().for_each(|line| stage.send(line)),
                }
                assert_eq!(stage.finish(), NOTHING);
                assert_eq!(
                    ["T0", "T1", "T2"].map(|track| stage.volume(track)),
                    ["-2.000 dB", "-3.000 dB", "-4.000 dB"]
                );
            },
        );
    }
}

#[test]
fn a_fader_under_a_finger_stays_with_its_track_until_it_is_let_go() {
    on_both(
        || many_tracks(12),
        |stage| {
            for step in 0..64 {
                stage.send(&format!(
                    "/unit/track/@1/volume/norm {:?}",
                    f64::from(step) / 128.0
                ));
                stage.run(ms(16));
                if step == 30 {
                    stage.send("/unit/bank/nudge/tracks 8");
                    stage.take(1);
                }
            }
            assert_eq!(stage.take(1), NOTHING);
            assert_eq!(stage.finish(), ["/unit/track/@1/volume/norm 0.85"]);
            assert_eq!(
                (fader(stage, "T0").value, stage.volume("T8")),
                (63.0 / 128.0, "0.000 dB".into())
            );
            stage.ask("/unit/track/@1/volume/norm 0.75");
            assert_eq!(fader(stage, "T8").value, 0.75);
        },
    );
}

#[test]
fn parameters_have_pages() {
    on_both(Song::demo, |stage| {
        let names = Vec::from_iter(
            stage.live.song.tracks[2].devices[1]
                .parameters
                .iter()
                .map(|it| it.name.clone()),
        );
        let label = "/unit/device/Keys/Reverb/@1/name";
        let shown = |heard: Vec<String>| latest(&heard, label).unwrap().replace('"', "");
        assert_eq!(shown(stage.ask(label)), names[1]);
        assert_eq!(shown(stage.ask("/unit/bank/nudge/parameters 8")), names[9]);
        stage.ask("/unit/device/set Keys Reverb @2 1 norm");
        assert_eq!(
            Vec::from_iter(stage.live.writes.iter().map(|write| write.parameter)),
            [10]
        );
        assert_eq!(
            &shown(stage.ask("/unit/bank/set/parameters 500")),
            names.last().unwrap()
        );
        assert_eq!(
            stage.ask("/unit/device/Keys/1/@0/name"),
            ["/unit/device/Keys/1/@0/name Reverb"]
        );
        assert_eq!(
            codes(&stage.ask("/unit/device/set Keys Reverb @0 0")),
            ["unknown_parameter"]
        );
    });
}

#[test]
fn a_track_that_is_really_called_so_wins_and_stop_listen_spares_its_twin() {
    on_both(
        || many_tracks(4),
        |stage| {
            stage.live.by_hand(|song| song.tracks[3].name = "@2".into());
            stage.ticks(12);
            stage.ask("/unit/track/set/volume @2 -3");
            assert_eq!(stage.volume("@2"), "-3.000 dB");
            for line in [
                "start_listen/volume T0",
                "start_listen/volume @1",
                "stop_listen/volume @1",
            ] {
                stage.ask(&format!("/unit/track/{line}"));
            }
            stage.live.turn_mixer(0, Mixer::Volume, 0.6);
            assert_eq!(
                stage.finish(),
                ["/unit/track/get/volume T0 -10.0 dB \"-10.0 dB\""]
            );
        },
    );
}

fn offset(stage: &mut Stage, banked: &str) -> String {
    let address = format!("/unit/bank/get/{banked}");
    latest(&stage.ask(&address), &address).unwrap()
}

fn keep_tracks(stage: &mut Stage, count: usize) {
    stage
        .live
        .by_hand(|song| drop(song.tracks.drain(count..song.tracks.len() - 1)));
    stage.ticks(15);
}

fn select_device(stage: &mut Stage, path: &str) {
    let track = stage
        .live
        .song
        .track_at(path.split('>').next().unwrap())
        .id();
    let device = stage.live.song.device_at(path).id;
    stage.live.by_hand(|song| {
        (song.selection.track, song.selection.device) = (Some(track), Some(device))
    });
    stage.ticks(10);
}

fn large_and_small() -> Song {
    let device = |name: &str, count: usize| {
        let knob = |n| Parameter::new(&format!("P{n}"), 0.0, 1.0, 0.0, |raw| format!("{raw:.2}"));
        Device::new(name, "PluginDevice", (0..=count).map(knob).collect())
    };
    Song::new(vec![Track::new(
        "Keys",
        vec![device("Large", 40), device("Small", 10)],
    )])
}

#[test]
fn a_list_that_shrinks_takes_it_to_the_last_page_for_good() {
    on_both(
        || many_tracks(23),
        |stage| {
            stage.ask("/unit/track/@1/name");
            stage.ask("/unit/track/@8/name");
            stage.ask("/unit/bank/set/tracks 16");
            keep_tracks(stage, 11);
            assert_eq!(latest(&stage.take(1), "/unit/track/@1/name").unwrap(), "T8");
            stage
                .live
                .by_hand(|song| song.tracks.extend(many_tracks(9).tracks));
            stage.ticks(15);
            assert_eq!(offset(stage, "tracks"), "8");
        },
    );
}

#[test]
fn a_page_is_as_wide_as_the_places_that_are_set() {
    on_both(
        || many_tracks(23),
        |stage| {
            stage.ask("/unit/track/set/volume @4 -3");
            stage.ask("/unit/bank/set/tracks 99");
            assert_eq!(offset(stage, "tracks"), "20");
            keep_tracks(stage, 6);
            assert_eq!(stage.ask("/unit/track/set/volume @1 -6"), NOTHING);
            assert_eq!(stage.volume("T4"), "-6.000 dB");
            assert_eq!(offset(stage, "tracks"), "4");
        },
    );
}

#[test]
fn a_smaller_device_takes_it_to_its_last_page() {
    for first in [
        "/unit/device/@selected/@selected/@8/name",
        "/unit/device/get @selected @selected @8",
    ] {
        on_both(large_and_small, |stage| {
            select_device(stage, "Keys>Large");
            stage.ask(first);
            stage.ask("/unit/bank/nudge/parameters 32");
            assert_eq!(offset(stage, "parameters"), "32");
            select_device(stage, "Keys>Small");
            stage.ask("/unit/device/set @selected @selected @1 1 norm");
            assert_eq!(stage.text(0, 1, "P9"), "1.00");
            select_device(stage, "Keys>Large");
            assert_eq!(offset(stage, "parameters"), "8");
        });
    }
}

#[test]
fn a_small_device_that_is_named_does_not_move_it() {
    on_both(large_and_small, |stage| {
        stage.ask("/unit/bank/set/parameters 16");
        let heard = stage.ask("/unit/device/set Keys Small @1 1 norm");
        assert_eq!(codes(&heard), ["unknown_parameter"]);
        assert_eq!(offset(stage, "parameters"), "16");
    });
}
