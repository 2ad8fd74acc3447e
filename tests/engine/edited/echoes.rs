//! A control that sends back all that it is shown disturbs nothing.

use unitosc::unstable::sim::Song;

use super::{BOTH, at_moments, id_at, moved_faders, ms};
use crate::NOTHING;
use crate::stage::{Stage, many_tracks, wobble};

fn six_tracks() -> Song {
    many_tracks(6)
}

/// Client 2 subscribes to the fader of "T3", and sends each value back for three seconds.
fn echo_all(stage: &mut Stage) {
    stage.send_as(2, "/unit/track/3/volume");
    let mut echoes = 0;
    for _ in 0..150 {
        stage.run(ms(20));
        for shown in stage.take(2) {
            assert!(shown.starts_with("/unit/track/3/volume "), "{shown}");
            stage.send_as(2, &shown);
            echoes += 1;
        }
    }
    assert!(echoes >= 8, "{echoes}");
}

#[test]
fn the_first_echo_of_a_new_control_ends_no_fade() {
    at_moments(BOTH, six_tracks, [400, 450, 730], |stage, moment| {
        stage.send("/unit/track/set/volume T3 -30 dB over 3 s");
        stage.run(moment);
        echo_all(stage);
        assert_eq!(stage.sync(), NOTHING);
        assert_eq!(moved_faders(stage), ["T3 -30.000 dB"]);
    });
}

#[test]
fn echoes_do_not_stop_automation() {
    at_moments(BOTH, six_tracks, [0, 250], |stage, moment| {
        let fader = id_at(stage, 3);
        stage.live.automate(fader, wobble(0.6, 0.2));
        stage.run(moment);
        echo_all(stage);
        stage.ticks(10);
        assert!(stage.live.is_automated(fader));
    });
}
