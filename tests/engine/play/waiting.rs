//! A request waits only for what it touches.

use unitosc::unstable::sim::{Device, Parameter, Song, Track, devices};

use super::{fader, latest, ms, on_both};
use crate::NOTHING;
use crate::stage::{Stage, assert_each_starts, bundle, codes, many_tracks};

const SLOW_SET: &str = "/unit/device/set Keys Plug Gain 7.5 dB";
const KNOBS: usize = 120;

/// A plug-in's knob that must be swept by writing, also with the companion.
fn knob(name: &str, lag_ticks: usize) -> Parameter {
    let mut knob = Parameter::new(name, 0.0, 1.0, 0.5, |raw| {
        format!("{:.1} dB", 48.0 * raw - 24.0)
    });
    (knob.lag_ticks, knob.is_deaf) = (lag_ticks, true);
    knob
}

fn song() -> Song {
    let plug_in = |name: &str, knobs| vec![Device::new(name, "PluginDevice", knobs)];
    let quick = (0..KNOBS).map(|n| knob(&format!("K{n}"), 0)).collect();
    Song::new(vec![
        Track::new(
            "Keys",
            plug_in(
                "Plug",
                vec![knob("Gain", 3), knob("Mix", 0), knob("Tone", 0)],
            ),
        ),
        Track::new("Bass", vec![devices::auto_filter()]),
        Track::new("Vox", plug_in("Quick", quick)),
        Track::new("Pad", plug_in("Other", vec![knob("Level", 2)])),
    ])
}

fn gain(stage: &Stage) -> String {
    stage.text(0, 0, "Gain")
}

fn is_muted(stage: &Stage, track: &str) -> bool {
    stage.live.song.tracks[stage.place(track)].mute
}

/// Sends a cue whose first step needs a slow sweep, and runs until that is under way.
fn start_slow_cue(stage: &mut Stage, steps: &[&str]) {
    stage.send_packet(1, &bundle(&[&[SLOW_SET], steps].concat()));
    stage.ticks(15);
    assert!(is_muted(stage, "Keys"));
}

#[test]
fn a_cue_that_waits_for_a_sweep_holds_up_nothing_else_of_its_clients() {
    on_both(song, |stage| {
        let steps = [
            "/unit/track/nudge/volume Vox -3",
            "/unit/track/set/volume Nobody 0",
            "/live/song/start_playing",
            "/unit/track/get/pan Vox",
        ];
        start_slow_cue(stage, &steps);
        for line in [
            "track/stop_listen/pan Bass",
            "bank/set/tracks 1",
            "track/nudge/volume @1 -6",
            "track/set/mute Bass toggle",
            "track/set/volume Pad -9",
            "track/get/volume Bass",
        ] {
            stage.send(&format!("/unit/{line}"));
        }
        stage.ticks(8);
        assert_each_starts(&stage.take(1), 1, "/unit/track/get/volume Bass -6.0");
        assert!(is_muted(stage, "Bass"));
        assert_eq!(
            [stage.volume("Pad"), stage.volume("Vox")],
            ["-9.000 dB", "0.000 dB"]
        );
        assert_eq!(codes(&stage.sync()), ["unknown_track"]);
        assert_eq!([gain(stage), stage.volume("Vox")], ["7.5 dB", "-3.000 dB"]);
    });
}

#[test]
fn what_a_waiting_cue_touches_keeps_its_order() {
    on_both(song, |stage| {
        let steps = [
            "/unit/track/set/volume Vox -10",
            "/live/track/set/volume 1 0.6",
            "/unit/track/set/pan @2 20",
            "/unit/track/get/volume Pad",
        ];
        start_slow_cue(stage, &steps);
        for line in [
            "track/nudge/volume Vox -2",
            "track/nudge/volume Bass -3",
            "track/set/volume Pad -9",
            "bank/set/tracks 1",
        ] {
            stage.send(&format!("/unit/{line}"));
        }
        assert_each_starts(&stage.sync(), 1, "/unit/track/get/volume Pad 0.0");
        assert_eq!(
            ["Vox", "Bass", "Pad"].map(|track| stage.volume(track)),
            ["-12.000 dB", "-13.000 dB", "-9.000 dB"]
        );
        assert_each_starts(
            &stage.ask("/unit/track/get/pan Bass"),
            1,
            "/unit/track/get/panning Bass 20.0",
        );
    });
}

#[test]
fn a_waiting_cues_choice_goes_before_the_rest_of_its_device_but_yields_to_a_newer_one() {
    on_both(song, |stage| {
        start_slow_cue(stage, &["/unit/device/set Bass 0 'Filter Type' 2 raw"]);
        stage.send("/unit/device/set Bass 0 'Filter Type' 1 raw");
        stage.send("/unit/device/get Bass 0 Frequency");
        stage.ticks(8);
        assert_eq!(stage.text(1, 0, "Filter Type"), "High-pass");
        assert_eq!(stage.take(1), NOTHING);
        assert_each_starts(&stage.sync(), 1, "/unit/device/get Bass 0 Frequency");
        assert_eq!(stage.text(1, 0, "Filter Type"), "High-pass");
    });
}

#[test]
fn a_save_holds_up_no_set_but_a_recall_waits_for_it() {
    on_both(song, |stage| {
        stage.send_as(2, SLOW_SET);
        stage.ticks(15);
        stage.send("/unit/snapshot/save Intro");
        stage.ticks(5);
        stage.send("/unit/track/set/mute Bass toggle");
        stage.send("/live/track/set/mute 2 1");
        stage.ticks(3);
        assert!(is_muted(stage, "Bass") && is_muted(stage, "Vox"));
        assert_eq!(stage.take(1), NOTHING, "it is still being saved");
        let heard = stage.ask_and_sync("/unit/snapshot/recall Intro");
        assert_each_starts(&heard, 1, "/unit/snapshot/saved Intro");
    });
}

#[test]
fn a_save_between_two_sets_has_one_of_their_values() {
    on_both(song, |stage| {
        for line in [
            "device/set Vox Quick K0 3 dB",
            "snapshot/save Intro Vox",
            "device/set Vox Quick K0 6 dB",
        ] {
            stage.send(&format!("/unit/{line}"));
        }
        stage.sync();
        let line = stage.snapshots["Intro"]
            .lines()
            .find(|line| line.contains("K0"))
            .unwrap();
        assert!(line.contains("3.0 dB") || line.contains("6.0 dB"), "{line}");
    });
}

#[test]
fn waiting_syncs_leave_room_for_all_and_each_is_answered() {
    on_both(
        || many_tracks(2),
        |stage| {
            stage.send("/unit/track/set/volume 0 -40 over 20 s");
            stage.send_as(2, "/unit/track/set/volume 1 -40 over 4 s");
            for _ in 0..3000 {
                stage.send("/unit/sync");
                stage.run(ms(1));
            }
            stage.send_as(2, "/unit/sync");
            stage.send_as(2, "/unit/track/set/pan 1 10 over 10 s");
            stage.send_as(2, "/unit/sync");
            stage.send("/unit/track/get/pan 0");
            stage.ticks(20);
            assert_eq!(stage.take(2), ["/unit/synced"]);
            assert_each_starts(&stage.take(1), 1, "/unit/track/get/panning");
            stage.ticks(170);
            assert_each_starts(&stage.take(1), 3000, "/unit/synced");
            assert_eq!(stage.take(2), ["/unit/synced"]);
        },
    );
}

#[test]
fn a_slow_sweep_gives_way_to_a_quick_one_at_any_moment() {
    for moment in (4..100).step_by(7) {
        on_both(song, |stage| {
            stage.send(SLOW_SET);
            stage.ticks(moment);
            stage.send_as(2, "/unit/device/set Bass 0 Frequency 2500 Hz");
            stage.send_as(3, "/unit/device/set Vox Quick K0 3 dB");
            stage.ticks(15);
            let texts = [stage.text(1, 0, "Frequency"), stage.text(2, 0, "K0")];
            assert_eq!(texts, ["2.50 kHz", "3.0 dB"], "after {moment}");
            assert_eq!(stage.sync(), NOTHING);
            assert_eq!(gain(stage), "7.5 dB");
            assert!(stage.live.song.tracks.iter().all(|track| !track.mute));
            let profile = stage
                .saves
                .iter()
                .find(|save| save.calibration.name == "Gain");
            let parameter = stage.live.song.parameter(0, 0, "Gain");
            for point in &profile.unwrap().calibration.points {
                assert_eq!(
                    *point.1,
                    *parameter.text_at(point.0.into()),
                    "after {moment}"
                );
            }
        });
    }
}

/// Starts a slow sweep, and has it pause well into its steps.
fn pause_slow_sweep(stage: &mut Stage) {
    stage.send(SLOW_SET);
    stage.ticks(60);
    stage.send_as(2, "/unit/device/set Bass 0 Frequency 2500 Hz");
    stage.ticks(10);
    assert!(!is_muted(stage, "Keys"));
    assert_eq!(gain(stage), "0.0 dB");
}

#[test]
fn a_paused_sweep_goes_on_with_the_readings_that_it_has() {
    let writes = |stage: &Stage| {
        stage
            .live
            .writes
            .iter()
            .filter(|write| write.track == 0)
            .count()
    };
    let alone = std::cell::RefCell::new(Vec::new());
    on_both(song, |stage| {
        stage.ask_and_sync(SLOW_SET);
        alone.borrow_mut().push(writes(stage));
    });
    on_both(song, |stage| {
        pause_slow_sweep(stage);
        assert_eq!(stage.sync(), NOTHING);
        // One more step, and one more write to put it back.
        assert!(writes(stage) <= alone.borrow_mut().remove(0) + 2);
    });
}

#[test]
fn a_hand_ends_a_paused_sweep() {
    on_both(song, |stage| {
        pause_slow_sweep(stage);
        let id = stage.live.song.parameter(0, 0, "Gain").id;
        stage.live.turn_by_id(id, 0.25);
        stage.sync();
        assert_eq!(gain(stage), "-12.0 dB");
        assert!(!is_muted(stage, "Keys"));
    });
}

#[test]
fn stopping_does_not_wait_for_a_paused_sweep() {
    on_both(song, |stage| {
        pause_slow_sweep(stage);
        stage.engine.close(stage.now);
        stage.ticks(3);
        assert!(stage.engine.is_closed());
        assert_eq!(gain(stage), "0.0 dB");
    });
}

#[test]
fn a_slow_sweep_ends_although_quick_ones_keep_coming() {
    on_both(song, |stage| {
        stage.send(SLOW_SET);
        let mut count = 0;
        while gain(stage) != "7.5 dB" || is_muted(stage, "Keys") {
            assert!(count < KNOBS, "it was never done");
            stage.send_as(2, &format!("/unit/device/set Vox Quick K{count} 3 dB"));
            stage.ticks(5);
            count += 1;
        }
        stage.ticks(300);
        assert!((0..count).all(|n| stage.text(2, 0, &format!("K{n}")) == "3.0 dB"));
        assert_eq!([stage.take(1), stage.take(2)], [NOTHING; 2]);
    });
}

#[test]
fn two_slow_sweeps_end_in_their_order() {
    on_both(song, |stage| {
        stage.send(SLOW_SET);
        stage.ticks(30);
        stage.send_as(2, "/unit/device/set Pad Other Level -6 dB");
        stage.send_as(2, "/unit/device/get Pad Other Level");
        assert_eq!(stage.sync(), NOTHING);
        assert_eq!((gain(stage), stage.take(2)), ("7.5 dB".into(), Vec::new()));
        stage.ticks(150);
        let shown = latest(&stage.take(2), "/unit/device/get Pad Other Level");
        assert_eq!(shown.unwrap(), "-6.0 dB \"-6.0 dB\"");
    });
}

#[test]
fn a_cue_waits_for_an_earlier_one_only_if_their_live_messages_meet() {
    on_both(song, |stage| {
        let steps = ["/live/song/start_playing", "/live/song/set/tempo 90"];
        start_slow_cue(stage, &steps);
        for steps in [
            ["/unit/track/set/volume Bass -6", "/live/track/set/mute 2 1"],
            ["/unit/track/set/volume Vox -3", "/live/song/set/tempo 140"],
            ["/unit/track/set/volume Pad -9", "/live/song/stop_playing"],
        ] {
            stage.send_packet(1, &bundle(&steps));
        }
        stage.ticks(8);
        let volumes = ["Bass", "Vox", "Pad"].map(|track| stage.volume(track));
        assert_eq!(volumes, ["-6.000 dB", "-3.000 dB", "0.000 dB"]);
        assert!(is_muted(stage, "Vox"));
        assert_eq!(stage.sync(), NOTHING);
        assert_eq!(stage.volume("Pad"), "-9.000 dB");
        assert_eq!(stage.live.song.tempo, 140.0);
        assert!(!stage.live.song.is_playing);
    });
}

#[test]
fn a_bank_moves_on_under_a_waiting_cue_which_keeps_its_tracks() {
    on_both(song, |stage| {
        start_slow_cue(stage, &["/unit/track/set/volume @2 -12"]);
        stage.send("/unit/bank/set/tracks 2");
        stage.send("/unit/track/nudge/volume @1 -3");
        stage.send("/unit/track/get/volume Pad");
        stage.ticks(8);
        assert_eq!(stage.volume("Vox"), "-3.000 dB");
        assert_each_starts(&stage.take(1), 1, "/unit/track/get/volume Pad 0.0");
        assert_eq!(stage.sync(), NOTHING);
        let volumes = ["Bass", "Pad"].map(|track| stage.volume(track));
        assert_eq!(volumes, ["-12.000 dB", "0.000 dB"]);
    });
}

#[test]
fn a_recall_that_needs_a_slow_sweep_holds_up_no_other_track() {
    on_both(song, |stage| {
        stage.write_snapshot("A", "[Keys.Plug]\nGain = \"7.5 dB\"\n");
        stage.send("/unit/snapshot/recall A");
        stage.ticks(15);
        stage.send("/unit/track/nudge/volume Bass -6");
        stage.send("/unit/track/get/volume Bass");
        stage.send("/unit/device/get Keys Plug Gain");
        stage.ticks(8);
        assert_each_starts(&stage.take(1), 1, "/unit/track/get/volume Bass -6.0");
        assert_each_starts(&stage.sync(), 1, "/unit/device/get Keys Plug Gain 7.5");
    });
}

#[test]
fn a_hand_wins_over_a_recall_that_waits_behind_a_save() {
    on_both(song, |stage| {
        stage.write_snapshot("A", "[Bass]\nvolume = -6\n[Vox]\nvolume = -6\n");
        stage.send_as(2, SLOW_SET);
        stage.ticks(15);
        stage.send("/unit/snapshot/save B");
        stage.send("/unit/snapshot/recall A");
        stage.ticks(10);
        stage.live.turn_by_id(fader(stage, "Bass").id, 0.6);
        assert_each_starts(&stage.sync(), 1, "/unit/snapshot/saved B");
        let volumes = ["Bass", "Vox"].map(|track| stage.volume(track));
        assert_eq!(volumes, ["-10.000 dB", "-6.000 dB"]);
        assert!(!stage.snapshots["B"].contains("-6.0"));
    });
}

#[test]
fn a_recall_does_not_wait_for_the_save_of_another_track() {
    on_both(song, |stage| {
        stage.write_snapshot("A", "[Bass]\nvolume = -6\n");
        stage.send_as(2, SLOW_SET);
        stage.ticks(15);
        stage.send("/unit/snapshot/save B Keys");
        stage.send("/unit/snapshot/recall A");
        stage.ticks(10);
        assert_eq!(stage.volume("Bass"), "-6.000 dB");
        assert_eq!(stage.take(1), NOTHING, "it is still being saved");
    });
}

#[test]
fn a_hand_wins_over_a_recall_that_waits_for_a_sweep_of_its_device() {
    on_both(song, |stage| {
        stage.ask_and_sync("/unit/snapshot/save A Keys");
        let [mix, tone] = ["Mix", "Tone"].map(|name| stage.live.song.parameter(0, 0, name).id);
        stage.live.turn_by_id(tone, 0.25);
        stage.send_as(2, SLOW_SET);
        stage.ticks(15);
        stage.send("/unit/snapshot/recall A");
        stage.ticks(10);
        stage.live.turn_by_id(mix, 0.75);
        assert_eq!(stage.sync(), NOTHING);
        let texts = ["Mix", "Tone"].map(|name| stage.text(0, 0, name));
        assert_eq!(texts, ["12.0 dB", "0.0 dB"]);
    });
}

#[test]
fn a_slow_sweep_gives_way_to_a_first_set_on_its_own_plug_in() {
    on_both(song, |stage| {
        stage.send(SLOW_SET);
        stage.ticks(30);
        stage.send_as(2, "/unit/device/set Keys Plug Mix 3 dB");
        stage.ticks(20);
        assert_eq!(stage.text(0, 0, "Mix"), "3.0 dB");
        assert_eq!(stage.sync(), NOTHING);
        assert_eq!(gain(stage), "7.5 dB");
        assert!(!is_muted(stage, "Keys"));
    });
}

#[test]
fn a_cues_steps_go_by_its_own_move_of_the_bank_even_if_that_has_to_wait() {
    // The tracks have never been listed, so the move has to wait for their number.
    let mut stage = Stage::new(many_tracks(4), |_| {});
    let steps = ["/unit/bank/set/tracks 2", "/unit/track/set/mute @1 1"];
    stage.send_packet(1, &bundle(&steps));
    assert_eq!(stage.sync(), NOTHING);
    let tracks = stage.live.song.tracks.iter();
    let mutes = Vec::from_iter(tracks.map(|track| track.mute));
    assert_eq!(mutes, [false, false, true, false]);
}
