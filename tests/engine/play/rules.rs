use unitosc::unstable::sim::{Mixer, Song};

use super::{fader, on_both};
use crate::NOTHING;
use crate::stage::Stage;

const RULES: &str = r#"
[[rule]]
match = "/fader/{n}"
send = "/unit/track/set/volume"
args = ["@{n}", { arg = 0 }, "norm"]
pickup = true

[[rule]]
match = "/raw"
send = "/live/track/set/volume"
args = [0, { arg = 0 }]
pickup = true

[[rule]]
match = "/label/{n}"
send = "/unit/track/get/name"
args = ["{n-1}"]
feedback = true

[[rule]]
match = "/strip"
send = ["/unit/track/get/color", "/unit/track/get/meter"]
args = [{ arg = 0 }]
feedback = true
refresh = { 0 = [1] }

[[rule]]
match = "/tempo"
send = "/live/song/get/tempo"
feedback = true
"#;

/// Moves a control through some positions, and gives where a track's fader is then.
fn slide(stage: &mut Stage, address: &str, positions: &[f64], track: &str) -> f32 {
    for position in positions {
        stage.send(&format!("{address} {position:?}"));
        stage.ticks(2);
    }
    assert_eq!(stage.finish(), NOTHING);
    fader(stage, track).value as f32
}

#[test]
fn pickup_waits_for_the_value_in_live_again_after_a_hand() {
    for address in ["/fader/1", "/raw"] {
        on_both(Song::demo, |stage| {
            stage.load_rules(RULES);
            assert_eq!(slide(stage, address, &[0.1, 0.5, 0.7], "Drums"), 0.85);
            assert_eq!(slide(stage, address, &[0.9, 0.25], "Drums"), 0.25);
            stage.live.turn_mixer(0, Mixer::Volume, 0.6);
            assert_eq!(slide(stage, address, &[0.3, 0.5], "Drums"), 0.6);
            assert_eq!(slide(stage, address, &[0.7, 0.1], "Drums"), 0.1);
        });
    }
}

#[test]
fn pickup_waits_again_in_another_bank() {
    on_both(Song::demo, |stage| {
        stage.load_rules(RULES);
        assert_eq!(slide(stage, "/fader/1", &[0.85, 0.4], "Drums"), 0.4);
        stage.ask("/unit/bank/set/tracks 1");
        assert_eq!(slide(stage, "/fader/1", &[0.41, 0.8], "Bass"), 0.85);
        assert_eq!(slide(stage, "/fader/1", &[0.9], "Bass"), 0.9);
    });
}

#[test]
fn a_get_with_feedback_is_a_label_or_a_meter() {
    on_both(Song::demo, |stage| {
        stage.live.song.tracks[1].color = 0xff_8000;
        stage.load_rules(RULES);
        assert_eq!(stage.ask("/label/2"), ["/label/2 Bass"]);
        assert_eq!(stage.ask("/label/2 Bass"), NOTHING);
        let heard = stage.ask("/unit/refresh");
        for line in [
            "/label/1 Drums",
            "/label/2 Bass",
            "/strip 1 16744448 -70.0",
            "/tempo 120.0",
        ] {
            assert!(heard.iter().any(|heard| heard == line), "{line}: {heard:?}");
        }
        stage
            .live
            .by_hand(|song| (song.tracks[0].name, song.tracks[1].meter) = ("Kit".into(), 0.5));
        stage.ticks(12);
        let mut heard = stage.take(1);
        heard.sort();
        assert_eq!(heard, ["/label/1 Kit", "/strip 1 16744448 -32.0"]);
        assert!(stage.live.writes.is_empty() && stage.live.errors.is_empty());
    });
}

#[test]
fn a_scene_button_recalls_the_snapshot_that_is_spelt_like_it() {
    on_both(Song::demo, |stage| {
        stage.load_rules(
            "[[rule]]\nmatch = '/scene/{n}'\nsend = '/unit/snapshot/recall'\nargs = ['{n}']",
        );
        for (name, level) in [("01", -6), ("1", -12)] {
            stage.ask(&format!("/unit/track/set/volume Bass {level}"));
            stage.ask_and_sync(&format!("/unit/snapshot/save '{name}' Bass"));
        }
        assert_eq!(stage.ask_and_sync("/scene/01"), NOTHING);
        assert_eq!(stage.volume("Bass"), "-6.000 dB");
    });
}
