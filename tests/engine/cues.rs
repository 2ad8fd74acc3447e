//! The messages of one bundle or one rule take effect in their order, and in one tick.

use crate::stage::{Stage, TICK, assert_each_starts, bundle, many_tracks};
use crate::{FIRST_SET, NOTHING};

/// Pauses after which the proxy still knows the set, and after which it must ask again.
const PAUSES: [u32; 3] = [0, 14, 40];

fn assert_unmuted_only_after_the_volume(stage: &Stage, case: &str) {
    let (write, unmute) = (stage.live.writes.last().unwrap(), stage.live.mute_writes[0]);
    assert_eq!(stage.volume("Drums"), "-60.000 dB", "{case}");
    assert!(
        write.muted && !stage.live.song.tracks[0].mute,
        "{case}: it was unmuted first"
    );
    assert_eq!(write.tick, unmute.tick, "{case}");
}

fn muted_drums(pause: u32) -> Stage {
    let mut stage = Stage::demo();
    stage.live.set_mute(0, true);
    stage.ask_and_sync("/unit/track/set/volume 0 0 dB");
    stage.ticks(pause);
    stage
}

#[test]
fn an_unmute_waits_for_the_volume_before_it() {
    for pause in PAUSES {
        for volume in [
            "set/volume 0 -60 dB",
            "set/volume Drums -60",
            "nudge/volume 0 -60",
            "0/volume -60",
        ] {
            let mut stage = muted_drums(pause);
            stage.send_packet(
                1,
                &bundle(&[&format!("/unit/track/{volume}"), "/live/track/set/mute 0 0"]),
            );
            assert_eq!(stage.finish(), NOTHING);
            assert_unmuted_only_after_the_volume(&stage, &format!("{volume} after {pause} ticks"));
        }
    }
}

#[test]
fn the_messages_of_a_rule_are_a_cue() {
    let rule = r#"[[rule]]
        match = "/go"
        send = [
            { address = "/unit/track/set/volume", args = ["Drums", -60, "dB"] },
            { address = "/live/track/set/mute", args = [0, 0] },
        ]"#;
    for pause in PAUSES {
        let mut stage = muted_drums(pause);
        stage.load_rules(rule);
        assert_eq!(stage.ask("/go"), NOTHING);
        assert_unmuted_only_after_the_volume(&stage, &format!("after {pause} ticks"));
    }
}

#[test]
fn a_volume_waits_for_the_mute_before_it_and_a_get_for_both() {
    for pause in PAUSES {
        let mut stage = Stage::demo();
        stage.ask_and_sync("/unit/track/set/volume 0 0 dB");
        stage.ticks(pause);
        let cue = [
            "/live/track/set/mute 0 1",
            "/unit/track/set/volume 0 -14",
            "/live/track/get/volume 0",
        ];
        stage.send_packet(1, &bundle(&cue));
        assert_eq!(
            stage.finish(),
            ["/live/track/get/volume 0 0.5"],
            "after {pause} ticks"
        );
        assert!(
            stage.live.writes.last().unwrap().muted,
            "after {pause} ticks"
        );
    }
}

#[test]
fn an_unmute_waits_for_a_set_that_needs_a_sweep() {
    let mut stage = Stage::demo();
    stage.live.set_mute(1, true);
    stage.send_packet(1, &bundle(&[FIRST_SET, "/live/track/set/mute 1 0"]));
    // Outside the cue, nothing waits.
    stage.send("/live/song/get/tempo");
    stage.ticks(1);
    assert_eq!(stage.take(1), ["/live/song/get/tempo 120.0"]);
    assert_eq!(stage.finish(), NOTHING);
    assert_eq!(stage.text(1, 0, "Frequency"), "2.50 kHz");
    assert!(stage.live.writes.iter().all(|write| write.muted) && !stage.live.song.tracks[1].mute);
}

#[test]
fn two_cues_keep_their_order() {
    let mut stage = muted_drums(40);
    stage.send_packet(
        1,
        &bundle(&[
            "/unit/track/set/volume Drums -6",
            "/live/track/set/mute 0 0",
        ]),
    );
    stage.send_packet(
        1,
        &bundle(&["/live/track/set/mute 0 1", "/unit/track/set/volume 0 -14"]),
    );
    assert_eq!(stage.finish(), NOTHING);
    assert_eq!(stage.volume("Drums"), "-14.000 dB");
    assert!(stage.live.song.tracks[0].mute);
}

#[test]
fn a_refused_set_does_not_hold_up_the_rest_of_its_cue() {
    let mut stage = muted_drums(40);
    stage.send_packet(
        1,
        &bundle(&[
            "/unit/track/set/volume Nobody -6",
            "/live/song/set/tempo 90.0",
        ]),
    );
    assert_each_starts(
        &stage.finish(),
        1,
        "/unit/error /unit/track/set/volume unknown_track",
    );
    assert_eq!(stage.live.song.tempo, 90.0);
}

#[test]
fn sixty_four_volumes_land_in_one_tick() {
    for prefix in ["", "T"] {
        let mut stage = Stage::new(many_tracks(64), |_| {});
        // The first cue finds the proxy knowing nothing.
        for (pause, decibels) in [(0, -6), (0, -10), (14, -14), (40, -18)] {
            stage.ticks(pause);
            stage.live.writes.clear();
            let lines: Vec<_> = (0..64)
                .map(|n| format!("/unit/track/set/volume {prefix}{n} {decibels}"))
                .collect();
            stage.send_packet(
                1,
                &bundle(&lines.iter().map(String::as_str).collect::<Vec<_>>()),
            );
            assert_eq!(stage.finish(), NOTHING);
            let writes = &stage.live.writes;
            let landed: Vec<_> = writes
                .iter()
                .map(|write| (write.tick, write.track))
                .collect();
            let expected: Vec<_> = (0..64).map(|track| (writes[0].tick, track)).collect();
            assert_eq!(landed, expected, "{}", lines[0]);
        }
        assert!(stage.live.busiest_tick() <= 96);
    }
}

#[test]
fn a_cue_beyond_the_burst_is_spread_but_keeps_its_order() {
    let mut stage = Stage::new(many_tracks(64), |settings| settings.tick.burst = 24);
    stage.live.set_mute(63, true);
    let mut lines: Vec<_> = (0..64)
        .map(|n| format!("/unit/track/set/volume {n} -14"))
        .collect();
    lines.push("/live/track/set/mute 63 0".into());
    stage.send_packet(
        1,
        &bundle(&lines.iter().map(String::as_str).collect::<Vec<_>>()),
    );
    stage.ticks(30);
    let order: Vec<_> = stage.live.writes.iter().map(|write| write.track).collect();
    assert_eq!(order, Vec::from_iter(0..64));
    assert!(stage.live.writes[63].muted && !stage.live.song.tracks[63].mute);
    assert!(stage.live.busiest_tick() <= 24 + 1);
}

#[test]
fn a_later_message_wins_over_a_step_that_still_waits() {
    let mut stage = Stage::demo();
    stage.send_packet(
        1,
        &bundle(&[
            FIRST_SET,
            "/live/track/set/mute 0 1",
            "/unit/track/set/volume 0 -6",
            "/live/track/set/solo 0 1",
        ]),
    );
    stage.send("/live/track/set/mute 0 0");
    stage.send("/live/track/set/volume 0 0.5");
    assert_eq!(stage.finish(), NOTHING);
    let drums = &stage.live.song.tracks[0];
    assert_eq!(
        (drums.mute, drums.solo, drums.volume.value),
        (false, true, 0.5)
    );
}

#[test]
fn a_cue_may_make_the_track_that_it_goes_on_to_set() {
    let mut stage = muted_drums(40);
    let cue = [
        "/unit/track/set/volume 0 -6",
        "/live/song/create_audio_track 0",
        "/unit/track/set/volume 0 -14",
        "/live/track/set/mute 1 0",
    ];
    stage.send_packet(1, &bundle(&cue));
    assert_eq!(stage.finish(), NOTHING);
    let tracks = &stage.live.song.tracks;
    assert_eq!(
        (
            tracks[0].volume.value,
            stage.volume("Drums"),
            tracks[1].mute
        ),
        (0.5, "-6.000 dB".into(), false)
    );
}

#[test]
fn a_nudge_in_a_cue_starts_from_the_step_before() {
    let mut stage = muted_drums(0);
    stage.send_packet(
        1,
        &bundle(&[
            "/unit/track/get/volume 0",
            "/live/track/set/volume 0 0.5",
            "/unit/track/nudge/volume 0 -1",
            "/unit/track/nudge/volume 0 -1",
            "/unit/track/get/volume 0",
        ]),
    );
    assert_eq!(
        stage.finish(),
        [
            "/unit/track/get/volume 0 0.0 dB \"0.0 dB\"",
            "/unit/track/get/volume 0 -16.0 dB \"-16.0 dB\""
        ]
    );
}

#[test]
fn a_cue_that_times_out_is_dropped_whole() {
    let mut stage = muted_drums(40);
    stage.live.frozen = true;
    stage.send_packet(
        1,
        &bundle(&["/unit/track/set/volume 0 -60", "/live/track/set/mute 0 0"]),
    );
    stage.ticks(50);
    stage.live.frozen = false;
    assert_each_starts(
        &stage.finish(),
        1,
        "/unit/error /unit/track/set/volume timeout",
    );
    assert!(stage.live.song.tracks[0].mute && stage.volume("Drums") == "0.000 dB");
}

#[test]
fn a_pad_that_moves_during_its_first_sweeps_ends_where_it_was_left() {
    let mut stage = Stage::demo();
    stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 1;
    for step in 0..1500 {
        let (x, y) = (100 + step / 2, step / 20);
        stage.send_packet(
            1,
            &bundle(&[
                &format!("/unit/device/set 1 0 Frequency {x}"),
                &format!("/unit/device/set 1 0 Resonance {y}"),
            ]),
        );
        stage.run(TICK / 50);
    }
    assert_eq!(stage.sync(), NOTHING);
    assert_eq!(
        [stage.text(1, 0, "Frequency"), stage.text(1, 0, "Resonance")],
        ["849 Hz", "74 %"]
    );
}
