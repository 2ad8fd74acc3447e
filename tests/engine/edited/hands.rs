//! A hand wins at the moments when it is hardest to tell from the proxy's own work.

use unitosc::unstable::sim::Song;

use super::song::{SET_CUTOFF, cutoff_at, keys_and};
use super::{BOTH, COMPANION, STOCK, at_moments, await_slow_sweep, muted_tracks, raw};
use crate::NOTHING;
use crate::stage::{Stage, codes};

/// No sweep or fade comes upon this value.
const BY_HAND: f64 = 0.912109375;

#[test]
fn a_hand_wins_over_a_set_that_waits_for_the_sweep_of_its_plug_in() {
    at_moments(
        BOTH,
        || keys_and(&[]),
        [800, 1150, 1500],
        |stage, moment| {
            let feedback = stage.live.song.parameter(0, 0, "Feedback").id;
            stage.send_as(2, SET_CUTOFF);
            await_slow_sweep(stage);
            stage.send("/unit/device/set Keys 0 Feedback 20 %");
            stage.run(moment);
            stage.live.turn_by_id(feedback, BY_HAND);
            assert_eq!(codes(&stage.sync()), ["busy"]);
            stage.finish();
            assert_eq!(raw(stage, feedback), BY_HAND);
            assert_eq!(muted_tracks(stage), NOTHING);
        },
    );
}

#[test]
fn a_hand_wins_during_the_last_step_of_a_slow_sweep() {
    let song = || keys_and(&[]);
    let start = |stage: &mut Stage| {
        stage.send(SET_CUTOFF);
        await_slow_sweep(stage);
    };
    let mut rehearsal = Stage::accompanied(song(), |_| {});
    start(&mut rehearsal);
    let began = rehearsal.now;
    assert!(rehearsal.until(|stage| !stage.live.companion.is_borrowing()));
    let length = rehearsal.now - began;

    at_moments(COMPANION, song, (10..300).step_by(40), |stage, early| {
        let cutoff = cutoff_at(stage, 0);
        start(stage);
        stage.run(length - early);
        assert!(stage.live.companion.is_borrowing());
        stage.live.turn_by_id(cutoff, BY_HAND);
        assert_eq!(codes(&stage.sync()), ["busy"]);
        assert_eq!((raw(stage, cutoff), muted_tracks(stage)), (BY_HAND, vec![]));
    });
}

#[test]
fn a_hand_wins_over_a_fade_just_before_the_companion_takes_that_over() {
    let start = |stage: &mut Stage| {
        stage.settings.has_companion = true;
        stage.restart();
        stage.ticks(10);
        stage.send("/unit/track/set/send Bass 0 -6 dB over 10 s");
        stage.ticks(10);
        stage.live.companion.load();
    };
    let mut rehearsal = Stage::demo();
    start(&mut rehearsal);
    let began = rehearsal.now;
    assert!(rehearsal.until(|stage| stage.live.writes.iter().any(|write| write.is_by_companion)));
    let length = rehearsal.now - began;

    at_moments(STOCK, Song::demo, (10..100).step_by(20), |stage, early| {
        let send = stage.live.song.tracks[1].sends[0].id;
        start(stage);
        stage.run(length.saturating_sub(early));
        stage.live.turn_by_id(send, BY_HAND);
        stage.sync();
        stage.finish();
        assert_eq!(raw(stage, send), BY_HAND);
        assert!(stage.is_accompanied());
    });
}
