use unitosc::unstable::sim::{Song, Track};

use super::{latest, on_both};
use crate::NOTHING;
use crate::stage::{Stage, codes};

#[test]
fn switches_are_set_read_and_followed() {
    on_both(Song::demo, |stage| {
        stage.ask("/unit/track/start_listen/solo Keys");
        for line in ["set/mute Bass 1.0", "set/arm Bass on", "Bass/solo toggle"] {
            assert_eq!(stage.ask(&format!("/unit/track/{line}")), NOTHING);
        }
        let bass = &stage.live.song.tracks[1];
        assert!(bass.mute && bass.solo && bass.arm);
        assert_eq!(
            stage.ask("/unit/track/get/mute Bass"),
            ["/unit/track/get/mute Bass 1.0 \"\" On"]
        );
        stage
            .live
            .by_hand(|song| (song.tracks[1].solo, song.tracks[2].solo) = (false, true));
        let heard = stage.finish();
        assert_eq!(
            (
                latest(&heard, "/unit/track/Bass/solo").unwrap(),
                heard.len()
            ),
            ("0.0".into(), 2)
        );
        assert_eq!(
            codes(&stage.ask("/unit/track/set/mute Bass 0.5")),
            ["bad_value"]
        );
        assert_eq!(stage.live.errors, NOTHING);
    });
}

#[test]
fn no_toggle_is_lost() {
    on_both(Song::demo, |stage| {
        for (count, is_on) in [(3, true), (2, true), (1, false)] {
            for _ in 0..count {
                stage.send("/unit/track/set/mute Bass toggle");
                stage.send("/unit/device/set Keys Delay 'Device On' toggle");
            }
            assert_eq!(stage.finish(), NOTHING);
            assert_eq!(
                (
                    stage.live.song.tracks[1].mute,
                    stage.text(2, 0, "Device On") == "Off"
                ),
                (is_on, is_on)
            );
        }
        for line in ["track/set/volume Bass", "device/set Bass 0 'Filter Type'"] {
            assert_eq!(
                codes(&stage.ask(&format!("/unit/{line} toggle"))),
                ["bad_value"]
            );
        }
    });
}

#[test]
fn a_choice_that_is_called_toggle_is_set() {
    on_both(Song::demo, |stage| {
        let mode = unitosc::unstable::sim::Parameter::choice("Mode", &["Toggle", "Gate"], 0);
        stage
            .live
            .by_hand(|song| song.tracks[0].devices[0].parameters.push(mode));
        assert_eq!(stage.ask("/unit/device/set Drums 0 Mode Toggle"), NOTHING);
        assert_eq!(stage.text(0, 0, "Mode"), "Toggle");
    });
}

#[test]
fn what_a_track_lacks_is_refused_with_no_exception() {
    on_both(Song::demo, |stage| {
        stage.live.song.tracks[0].can_be_armed = false;
        assert_eq!(
            codes(&stage.ask("/unit/track/set/arm Drums 1")),
            ["unknown_parameter"]
        );
        assert_eq!(
            codes(&stage.ask("/unit/track/Drums/name Kit")),
            ["bad_message"]
        );
        assert_eq!(stage.live.errors, NOTHING);
    });
    let mut stage = Stage::accompanied(Song::deep(), |_| {});
    for line in ["mute @main", "arm @A", "arm Drums>Kit>Kick"] {
        assert_eq!(
            codes(&stage.ask(&format!("/unit/track/set/{line} 1"))),
            ["unknown_parameter"]
        );
    }
    stage.ask("/unit/track/set/mute @1>Kit>Snare toggle");
    assert!(stage.live.song.track_at("Drums>Kit>Snare").mute);
}

#[test]
fn a_slow_sweep_neither_shows_in_the_mute_nor_undoes_one() {
    on_both(Song::demo, |stage| {
        stage.live.song.tracks[1].devices[0].class_name = "PluginDevice".into();
        stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 1;
        stage.ask("/unit/track/Bass/mute");
        stage.send_as(2, crate::FIRST_SET);
        stage.ticks(15);
        assert!(stage.live.song.tracks[1].mute && stage.take(1).is_empty());
        stage.send("/unit/track/set/mute Bass toggle");
        stage.ticks(300);
        assert!(stage.live.song.tracks[1].mute);
        assert_eq!(stage.text(1, 0, "Frequency"), "2.50 kHz");
    });
}

#[test]
fn names_and_colours_are_told() {
    on_both(Song::demo, |stage| {
        stage.live.song.tracks[1].color = 0xff_8000;
        for (line, reply) in [
            (
                "/unit/track/get/name 3",
                "/unit/track/get/name 3 \"Old Pad\"",
            ),
            (
                "/unit/track/get/color Bass",
                "/unit/track/get/color Bass 16744448 \"\" #FF8000",
            ),
            ("/unit/track/1/color", "/unit/track/1/color 16744448"),
            (
                "/unit/device/1/0/1/name",
                "/unit/device/1/0/1/name Frequency",
            ),
        ] {
            assert_eq!(stage.ask(line), [reply]);
        }
    });
}

#[test]
fn nothing_about_the_arm_of_a_group_raises() {
    on_both(Song::demo, |stage| {
        stage.live.song.tracks[0].can_be_armed = false;
        for line in [
            "get/arm 0",
            "start_listen/arm Drums",
            "set/arm 0 toggle",
            "set/arm 0 1 over 1 s",
        ] {
            let heard = stage.ask(&format!("/unit/track/{line}"));
            assert_eq!(codes(&heard), ["unknown_parameter"], "{line}");
        }
        stage.write_snapshot("Armed", "[Drums]\narm = true\n[Bass]\narm = true\n");
        let heard = stage.ask_and_sync("/unit/snapshot/recall Armed");
        assert_eq!(codes(&heard), ["missing"]);
        assert!(stage.live.song.tracks[1].arm);
        assert_eq!(stage.live.errors, NOTHING);
    });
}

#[test]
fn an_arm_button_goes_dark_when_a_group_takes_its_place() {
    on_both(Song::demo, |stage| {
        stage.live.song.tracks[0].arm = true;
        assert_eq!(stage.ask("/unit/track/0/arm"), ["/unit/track/0/arm 1.0"]);
        let group = Track::group("Band", Vec::new());
        stage.live.edit(|song| song.insert_track(0, group));
        stage.ticks(20);
        assert_eq!(stage.take(1), ["/unit/track/0/arm 0.0"]);
        assert_eq!(stage.live.errors, NOTHING);
    });
}
