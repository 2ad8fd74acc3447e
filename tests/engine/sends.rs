//! With AbletonOSC alone, only an exception shows that a send is missing, and each ends a tick.

use crate::NOTHING;
use crate::stage::{Stage, bundle, codes, many_tracks};

/// Twelve tracks and three returns, with all sends counted.
fn counted() -> Stage {
    let mut song = many_tracks(12);
    song.add_return("Wedge", Vec::new());
    let mut stage = Stage::new(song, |_| {});
    assert_eq!(stage.ask("/unit/track/set/send 0 C -20"), NOTHING);
    stage
}

fn delete_last_return(stage: &mut Stage) {
    let id = stage.live.song.returns.last().unwrap().id();
    assert!(stage.live.edit(|song| song.delete(id)));
    stage.live.errors.clear();
}

#[track_caller]
fn assert_raised_at_most(stage: &Stage, count: usize) {
    assert!(stage.live.errors.len() <= count, "{:?}", stage.live.errors);
}

#[test]
fn a_recall_skips_the_sends_of_a_deleted_return() {
    let mut stage = counted();
    stage.ask_and_sync("/unit/snapshot/save A");
    stage.ticks(30);
    delete_last_return(&mut stage);
    stage.live.by_hand(|song| {
        song.tracks[3].volume.value = 0.1;
        song.tracks[11].sends[1].value = 0.5;
    });
    let heard = stage.ask_and_sync("/unit/snapshot/recall A");
    assert_eq!(codes(&heard), ["missing", "ambiguous"]);
    assert!(heard[0].contains("T11 / send C"), "{heard:?}");
    // AbletonOSC does not show which return has gone, so B may be another one now.
    assert!(heard[1].contains("T0 / send B"), "{heard:?}");
    assert_eq!(stage.volume("T3"), "0.000 dB");
    assert_eq!(stage.live.song.tracks[11].sends[1].value, 0.5);
    assert_raised_at_most(&stage, 2);
}

#[test]
fn a_send_of_a_deleted_return_is_refused_after_one_exception() {
    for line in [
        "set/send 5 C -6",
        "get/send T5 C",
        "nudge/send 5 2 1 dB",
        "set/send 5 C -6 over 1 s",
    ] {
        let mut stage = counted();
        delete_last_return(&mut stage);
        let heard = stage.ask_and_sync(&format!("/unit/track/{line}"));
        assert_eq!(codes(&heard), ["unknown_send"], "{line}");
        assert_raised_at_most(&stage, 1);
    }
}

#[test]
fn the_rest_of_a_cue_lands_beside_a_send_of_a_deleted_return() {
    let mut stage = counted();
    delete_last_return(&mut stage);
    let lines = [
        "/unit/track/set/send 1 C -6",
        "/unit/track/set/send 2 B -6",
        "/unit/track/set/volume 3 -6",
    ];
    stage.send_packet(1, &bundle(&lines));
    assert_eq!(codes(&stage.sync()), ["unknown_send"]);
    assert_eq!(stage.live.song.tracks[2].sends[1].text(), "-6.000 dB");
    assert_eq!(stage.volume("T3"), "-6.000 dB");
    assert_raised_at_most(&stage, 3);
}

#[test]
fn subscriptions_to_a_deleted_return_seldom_ask_and_a_fade_goes_on() {
    let mut stage = counted();
    for track in 0..12 {
        stage.send_as(2, &format!("/unit/track/start_listen/send {track} C"));
    }
    stage.ask("/unit/track/start_listen/send 4 A");
    stage.send("/unit/track/set/volume 7 -12 over 3 s");
    stage.ticks(10);
    delete_last_return(&mut stage);
    stage.ticks(200);
    assert_raised_at_most(&stage, 5);
    assert_eq!(stage.volume("T7"), "-12.000 dB");
    stage
        .live
        .by_hand(|song| song.tracks[4].sends[0].value = 1.0);
    assert_eq!(
        stage.finish(),
        ["/unit/track/get/send 4 A 0.0 dB \"0.0 dB\""]
    );
}

#[test]
fn a_return_that_comes_back_is_found_again() {
    let mut stage = counted();
    delete_last_return(&mut stage);
    for track in [1, 2] {
        let heard = stage.ask(&format!("/unit/track/get/send {track} C"));
        assert_eq!(codes(&heard), ["unknown_send"]);
    }
    stage.live.edit(|song| song.undo_delete());
    stage.ticks(20);
    for track in 0..4 {
        assert_eq!(
            stage.ask(&format!("/unit/track/set/send {track} C -3")),
            NOTHING
        );
        assert_eq!(stage.live.song.tracks[track].sends[2].text(), "-3.000 dB");
    }
}

#[test]
fn sends_are_counted_on_the_track_that_is_asked_for() {
    let mut song = many_tracks(3);
    song.tracks[0].sends.clear();
    let mut stage = Stage::new(song, |_| {});
    assert_eq!(stage.ask("/unit/track/set/send T1 B -6"), NOTHING);
    assert_eq!(stage.live.errors, NOTHING);
    assert_eq!(
        codes(&stage.ask("/unit/track/set/send 0 A -6")),
        ["unknown_send"]
    );
    assert_eq!(stage.ask("/unit/track/set/send 2 A -6"), NOTHING);
    assert_eq!(stage.live.song.tracks[2].sends[0].text(), "-6.000 dB");
    assert_raised_at_most(&stage, 1);
}

#[test]
fn deleted_tracks_are_not_taken_for_a_deleted_return() {
    let mut stage = counted();
    for track in [10, 11] {
        stage.ask(&format!("/unit/track/start_listen/send {track} A"));
    }
    stage.live.by_hand(|song| song.tracks.truncate(10));
    stage.ticks(6);
    assert_eq!(stage.ask("/unit/track/set/send 2 A -6"), NOTHING);
    assert_eq!(stage.live.song.tracks[2].sends[0].text(), "-6.000 dB");
}
