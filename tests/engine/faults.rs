use unitosc::unstable::sim::{Mixer, Track, devices};

use crate::stage::{Faults, Stage, TICK, codes, message};
use crate::{FIRST_SET, NOTHING};

fn in_slow_sweep() -> (Stage, f64) {
    let mut stage = Stage::demo();
    let frequency = stage.live.song.parameter_mut(1, 0, "Frequency");
    frequency.lag_ticks = 1;
    let before = frequency.value;
    stage.send("/unit/device/calibrate 1 0 Frequency");
    stage.ticks(20);
    assert!(stage.live.song.tracks[1].mute && stage.journal.is_some());
    (stage, before)
}

fn assert_undone(stage: &mut Stage, track: usize, before: f64) {
    assert!(stage.until(|stage| stage.journal.is_none()));
    assert!(stage.live.song.tracks.iter().all(|track| !track.mute));
    assert_eq!(
        stage.live.song.parameter(track, 0, "Frequency").value,
        before
    );
}

#[test]
fn nothing_is_swept_while_live_records_but_known_parameters_work() {
    let mut stage = Stage::demo();
    stage.ask(FIRST_SET);
    stage.live.set_recording(true);
    stage.ticks(2);
    stage.live.writes.clear();
    assert_eq!(
        codes(&stage.ask("/unit/device/set 1 0 Resonance 30")),
        ["recording"]
    );
    assert_eq!(stage.ask("/unit/device/set 1 0 Frequency 440"), NOTHING);
    assert_eq!(stage.live.writes.len(), 1);
}

#[test]
fn a_fader_on_a_disabled_parameter_is_told_once_and_stalls_nothing() {
    for is_calibrated in [false, true] {
        let mut stage = Stage::demo();
        if is_calibrated {
            stage.ask(FIRST_SET);
        }
        stage.live.song.parameter_mut(1, 0, "Frequency").enabled = false;
        stage.send_as(2, "/unit/ping");
        for step in 0..200 {
            stage.send(&format!("/unit/device/set 1 0 Frequency {}", 100 + step));
            stage.send(&format!(
                "/unit/track/set/volume 0 {}",
                -f64::from(step) / 10.0
            ));
            stage.run(TICK / 5);
        }
        assert_eq!(codes(&stage.finish()), ["disabled"]);
        assert!(
            stage.live.errors.len() <= 3 && !stage.live.song.tracks[1].mute,
            "{:?}",
            stage.live.errors
        );
        assert_eq!(stage.take(2), ["/unit/pong"]);

        stage.live.song.parameter_mut(1, 0, "Frequency").enabled = true;
        stage.ticks(12);
        assert_eq!(stage.ask("/unit/device/set 1 0 Frequency 440"), NOTHING);
    }
}

#[test]
fn a_change_more_than_a_second_old_is_never_missed() {
    for pause in [10, 14, 22, 50] {
        let mut stage = Stage::demo();
        stage.ask(FIRST_SET);
        stage.live.song.tracks[1].devices.reverse();
        stage.live.song.tracks.swap(0, 2);
        stage.ticks(pause);
        stage.live.writes.clear();
        assert_eq!(codes(&stage.ask(FIRST_SET)), ["unknown_parameter"]);
        stage.ask("/unit/device/set Bass Auto Filter Frequency 700");
        assert_eq!(
            (
                stage.text(1, 2, "Frequency").as_str(),
                stage.live.writes.len()
            ),
            ("700 Hz", 1)
        );
    }
}

#[test]
fn a_structural_message_takes_effect_at_once() {
    let mut stage = Stage::demo();
    stage.ask("/unit/device/set Bass Compressor Ratio 2");
    stage.live.writes.clear();
    stage.send("/live/song/delete_track 0");
    stage.send("/live/track/delete_device 0 0");
    stage.ask("/unit/device/set Bass Compressor Ratio 8");
    assert_eq!(
        (stage.text(0, 0, "Ratio").as_str(), stage.live.writes.len()),
        ("8.00 : 1", 1)
    );
}

#[test]
fn a_waiting_set_does_not_land_on_what_takes_its_index() {
    let mut stage = Stage::demo();
    stage.ticks(12);
    stage.send("/unit/track/set/volume 1 -20");
    stage.send("/live/song/delete_track 0");
    assert_eq!(codes(&stage.finish()), ["busy"]);
    assert!(stage.live.writes.is_empty());
}

#[test]
fn a_frozen_live_gives_a_timeout_and_no_stale_set() {
    let mut stage = Stage::demo();
    stage.ticks(12);
    stage.live.frozen = true;
    stage.send(FIRST_SET);
    stage.send("/unit/track/set/volume 0 -20");
    stage.ticks(49);
    assert_eq!(codes(&stage.take(1)), ["timeout", "timeout"]);
    stage.live.frozen = false;
    stage.ticks(20);
    assert!(stage.live.writes.is_empty() && stage.heard.is_empty());
    assert_eq!(stage.ask(FIRST_SET), NOTHING);
}

#[test]
fn a_live_that_freezes_under_a_sweep_gives_a_timeout_and_leaks_nothing() {
    let mut stage = Stage::demo();
    stage.send_as(2, "/live/device/start_listen/parameter/value 1 0 1");
    stage.send(FIRST_SET);
    stage.until(|stage| stage.sent.iter().any(|packet| packet.len() > 2000));
    stage.live.frozen = true;
    stage.heard.clear();
    stage.ticks(49);
    assert_eq!(codes(&stage.take(1)), ["timeout"]);
    stage.ticks(50);
    stage.live.frozen = false;
    stage.ticks(20);
    assert!(stage.heard.is_empty() && !stage.live.song.tracks[1].mute);
    assert_ne!(stage.text(1, 0, "Frequency"), "2.50 kHz");
}

#[test]
fn sets_land_through_loss_duplicates_and_reordering() {
    let wishes = [
        (1, 0, "Frequency", "2.50 kHz"),
        (1, 1, "Threshold", "-24.0 dB"),
        (1, 0, "Filter Type", "Notch"),
        (1, 0, "LFO Rate", "1/16"),
    ];
    for seed in 0..40 {
        let mut stage = Stage::demo();
        stage.dice.seed(seed);
        stage.lingers = seed % 2 == 0;
        stage.faults = Faults {
            loss: 0.1,
            duplicates: 0.03,
            delays: 0.03,
        };
        for (track, device, name, text) in wishes {
            let heard = stage.ask_and_sync(&format!(
                "/unit/device/set {track} {device} '{name}' '{text}'"
            ));
            stage.ticks(15);
            assert_eq!(
                (stage.text(track, device, name).as_str(), heard),
                (text, vec![]),
                "seed {seed}"
            );
        }
        assert!(
            !stage.live.song.tracks[1].mute && stage.heard.is_empty(),
            "seed {seed}: {:?}",
            stage.heard
        );
    }
}

#[test]
fn a_late_copy_of_the_last_reading_does_not_confirm_a_lost_write() {
    let mut stage = Stage::demo();
    stage.live.turn_mixer(0, Mixer::Volume, 0.5);
    stage.send("/unit/track/get/volume 0");
    assert!(stage.until(|stage| !stage.heard.is_empty()));
    stage.faults.loss = 1.0;
    stage.send("/unit/track/set/volume 0 -6");
    stage.faults.loss = 0.0;
    stage
        .engine
        .handle_live(stage.now, &message("/live/track/get/volume 0 0.5"));
    assert_eq!(codes(&stage.sync()), NOTHING);
    assert_eq!(stage.volume("Drums"), "-6.000 dB");
}

#[test]
fn a_late_copy_of_a_reading_does_not_confirm_a_repeat_that_is_lost_too() {
    let mut stage = Stage::demo();
    stage.live.turn_mixer(0, Mixer::Volume, 0.5);
    stage.ask("/unit/track/get/volume 0");
    let is_write = |packet: &[u8]| packet.windows(10).any(|part| part == b"set/volume");
    stage.loses = Some(is_write);
    stage.send("/unit/track/set/volume 0 -6");
    stage.sent.clear();
    assert!(stage.until(|stage| stage.sent.iter().any(|packet| is_write(packet))));
    stage.loses = None;
    stage
        .engine
        .handle_live(stage.now, &message("/live/track/get/volume 0 0.5"));
    assert_eq!(stage.sync(), NOTHING);
    assert_eq!(stage.volume("Drums"), "-6.000 dB");
}

#[test]
fn a_stop_in_mid_sweep_restores_first() {
    let (mut stage, before) = in_slow_sweep();
    stage.engine.close(stage.now);
    stage.ticks(8);
    assert!(stage.engine.is_closed());
    assert_undone(&mut stage, 1, before);
}

#[test]
fn a_stall_of_live_is_not_taken_for_lag() {
    let (mut stage, _) = in_slow_sweep();
    for _ in 0..2 {
        stage.live.frozen = true;
        stage.ticks(25);
        stage.live.frozen = false;
        stage.ticks(3);
    }
    assert_eq!(codes(&stage.finish()), NOTHING);
    assert!(stage.saves[0].calibration.lag_ms <= 400);
}

#[test]
fn recording_ends_a_slow_sweep() {
    let (mut stage, before) = in_slow_sweep();
    stage.send("/live/song/set/record_mode 1");
    assert_undone(&mut stage, 1, before);
    assert_eq!(codes(&stage.sync()), ["recording"]);
    assert!(stage.live.writes.iter().all(|write| !write.recording));
}

#[test]
fn a_killed_sweep_is_undone_even_if_its_track_has_moved() {
    let (mut stage, before) = in_slow_sweep();
    stage.restart();
    stage
        .live
        .song
        .tracks
        .insert(0, Track::new("New", vec![devices::reverb()]));
    assert_undone(&mut stage, 2, before);
}

#[test]
fn a_killed_sweep_is_left_if_the_user_has_taken_over() {
    let (mut stage, _) = in_slow_sweep();
    stage.restart();
    stage.live.tick();
    stage.live.turn(1, 0, 1, 0.123);
    stage.live.writes.clear();
    assert!(stage.until(|stage| stage.journal.is_none()));
    assert!(stage.live.writes.is_empty() && stage.live.song.tracks[1].mute);
    assert!(stage.warnings[0].ends_with("track \"Bass\" is left muted"));
}

#[test]
fn a_slow_sweep_follows_its_track_to_undo_itself() {
    let (mut stage, before) = in_slow_sweep();
    stage.live.song.tracks.swap(1, 2);
    assert_undone(&mut stage, 2, before);
}

#[test]
fn a_mute_that_hits_a_track_which_just_moved_in_is_undone() {
    let mut stage = Stage::demo();
    stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 1;
    let before = stage.live.song.parameter(1, 0, "Frequency").value;
    stage.send("/unit/device/calibrate Bass 0 Frequency");
    stage.until(|stage| stage.journal.is_some());
    stage.live.song.tracks.swap(1, 2);
    stage.finish();
    assert_undone(&mut stage, 2, before);
}

#[test]
fn a_clients_mute_during_a_slow_sweep_is_kept() {
    let (mut stage, _) = in_slow_sweep();
    stage.send("/live/track/set/mute 1 1");
    stage.finish();
    assert!(stage.live.song.tracks[1].mute);
}

#[test]
fn a_set_that_is_overtaken_just_before_its_track_moves_is_made_again() {
    let mut stage = Stage::demo();
    stage.lose_a_reply();
    stage.ask_and_sync("/unit/track/set/volume Drums 0.25 raw");
    stage.send("/unit/track/set/volume Drums -6");
    stage.send("/unit/sync");
    stage.ticks(2);
    let late_copy = message("/live/track/set/volume 0 0.25");
    stage.live.receive(&late_copy);
    stage.ticks(1);
    stage.live.by_hand(|song| song.tracks.swap(0, 1));
    assert_eq!(stage.finish(), ["/unit/synced"]);
    assert_eq!(stage.volume("Drums"), "-6.000 dB");
}

#[test]
fn a_mute_by_hand_stays_when_a_sweeps_restore_is_repeated() {
    let (mut stage, before) = in_slow_sweep();
    stage.loses = Some(|packet| {
        let holds = |word: &[u8]| packet.windows(word.len()).any(|part| part == word);
        holds(b"set/mute") && holds(b"set/parameter/value")
    });
    assert!(stage.until(|stage| !stage.live.song.tracks[1].mute));
    stage.live.set_mute(1, true);
    stage.loses = None;
    assert!(stage.until(|stage| stage.journal.is_none()));
    assert_eq!(stage.live.song.parameter(1, 0, "Frequency").value, before);
    assert!(stage.live.song.tracks[1].mute);
}
