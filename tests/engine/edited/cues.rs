//! The steps of a cue that waits keep the meaning, and the rank, that they had when it came.

use unitosc::unstable::sim::Song;

use super::song::{SET_CUTOFF, keys_and};
use super::{
    BOTH, COMPANION, STOCK, at_moments, await_slow_sweep, id_at, insert_track, moved_faders, ms,
};
use crate::NOTHING;
use crate::stage::{Stage, assert_each_starts, bundle, codes};

const SET_VOX: &str = "/unit/track/set/volume Vox -20 dB";

fn one_vox() -> Song {
    keys_and(&["Drums", "Vox"])
}

fn start_waiting_cue(stage: &mut Stage) {
    stage.send_packet(1, &bundle(&[SET_CUTOFF, SET_VOX]));
    await_slow_sweep(stage);
    stage.ticks(5);
    assert_eq!(moved_faders(stage), NOTHING, "it has not waited");
}

fn start_timed_cue(stage: &mut Stage) {
    stage.send_packet(1, &stage.timed(ms(3000), &[SET_VOX]));
    stage.ticks(8);
}

#[test]
fn a_name_that_was_ambiguous_when_its_cue_came_does_not_pass_to_the_survivor() {
    let edits: [fn(&mut Song, u64) -> bool; 2] =
        [Song::delete, |song, id| song.rename(id, "Choir")];
    for start in [start_waiting_cue, start_timed_cue] {
        for edit in edits {
            at_moments(
                BOTH,
                || keys_and(&["Vox", "Vox"]),
                [0, 550],
                |stage, moment| {
                    let first = id_at(stage, 1);
                    start(stage);
                    stage.run(moment);
                    assert!(stage.live.edit(|song| edit(song, first)));
                    stage.ticks(30);
                    let heard = stage.sync();
                    assert_eq!(moved_faders(stage), NOTHING);
                    assert_each_starts(&heard, 1, "/unit/error /unit/track/set/volume busy ");
                },
            );
        }
    }
}

#[test]
fn a_later_set_outranks_a_waiting_step_although_a_track_is_inserted() {
    at_moments(BOTH, one_vox, [300, 650, 1000], |stage, moment| {
        start_waiting_cue(stage);
        stage.send_as(2, "/unit/track/set/volume Vox -3 dB");
        stage.run(moment);
        insert_track(stage, 0, "New");
        assert_eq!(stage.sync(), NOTHING);
        stage.finish();
        assert_eq!(moved_faders(stage), ["Vox -3.000 dB"]);
        assert_eq!(stage.text(1, 0, "Cutoff"), "440.0 Hz");
    });
}

fn assert_a_hand_wins(stage: &mut Stage, afterwards: impl FnOnce(&mut Stage)) {
    start_waiting_cue(stage);
    stage.live.turn_by_id(id_at(stage, 2), 0.7);
    afterwards(stage);
    let heard = stage.sync();
    assert_eq!(moved_faders(stage), ["Vox -6.000 dB"]);
    assert_eq!(codes(&heard), ["busy"], "{heard:?}");
    assert_eq!(stage.text(stage.place("Keys"), 0, "Cutoff"), "440.0 Hz");
}

#[test]
fn a_hand_wins_over_a_waiting_step_although_a_track_is_inserted() {
    at_moments(BOTH, one_vox, [0, 150, 600], |stage, moment| {
        assert_a_hand_wins(stage, |stage| {
            stage.run(moment);
            insert_track(stage, 0, "New");
        });
    });
}

#[test]
fn a_hand_wins_over_a_waiting_step_although_the_companion_is_loaded() {
    at_moments(STOCK, one_vox, [0, 150, 600], |stage, moment| {
        stage.settings.has_companion = true;
        stage.restart();
        stage.ticks(10);
        assert_a_hand_wins(stage, |stage| {
            stage.run(moment);
            stage.live.companion.load();
        });
        assert!(stage.is_accompanied());
    });
}

#[test]
fn a_timed_cue_sets_no_other_send_when_a_return_is_deleted_and_the_companion_leaves() {
    let song = || {
        let mut song = keys_and(&[]);
        song.add_return("Wedge", Vec::new());
        song
    };
    for deleted in [0, 1] {
        at_moments(COMPANION, song, [30, 300, 1500], |stage, moment| {
            let deleted_id = stage.live.song.returns[deleted].id();
            stage.send_packet(
                1,
                &stage.timed(ms(4000), &["/unit/track/set/send Keys B -6 dB"]),
            );
            stage.ticks(8);
            assert!(stage.live.edit(|song| song.delete(deleted_id)));
            stage.run(moment);
            stage.live.unload_companion();
            stage.ticks(50);
            assert_eq!(codes(&stage.sync()), ["busy"]);
            let sends = stage.live.song.tracks[0].sends.iter();
            assert_eq!(
                Vec::from_iter(sends.map(|send| send.text())),
                ["-inf dB"; 2]
            );
        });
    }
}
