//! No sweep while a session recording is about to start.

use crate::stage::{Stage, codes};
use crate::{FIRST_SET, NOTHING};

#[test]
fn nothing_is_swept_while_a_recording_waits_for_its_bar() {
    for line in [FIRST_SET, "/unit/device/calibrate 1 0 Frequency"] {
        let mut stage = Stage::demo();
        stage.live.song.session_record_waits = true;
        assert_eq!(codes(&stage.ask(line)), ["recording"], "{line}");
        assert!(stage.live.writes.is_empty() && stage.mutes() == 0, "{line}");
        stage.live.set_recording(false);
        stage.ticks(12);
        assert_eq!(codes(&stage.ask(line)), NOTHING, "{line}");
    }
}

#[test]
fn a_trigger_that_passes_through_counts_at_once() {
    let mut stage = Stage::demo();
    stage.live.song.is_playing = true;
    stage.ask_and_sync("/unit/device/set 1 0 Resonance 30");
    stage.live.writes.clear();
    stage.send_as(2, "/live/song/trigger_session_record");
    assert_eq!(codes(&stage.ask(FIRST_SET)), ["recording"]);
    assert_eq!(stage.live.writes, []);
}

#[test]
fn a_slow_sweep_is_undone_before_the_bar_comes() {
    let mut stage = Stage::demo();
    let frequency = stage.live.song.parameter_mut(1, 0, "Frequency");
    frequency.lag_ticks = 1;
    let before = frequency.value;
    stage.send(FIRST_SET);
    stage.ticks(20);
    assert!(stage.live.song.tracks[1].mute);
    stage
        .live
        .by_hand(|song| (song.is_playing, song.session_record_waits) = (true, true));
    stage.ticks(30);
    assert!(stage.live.song.is_recording() && !stage.live.song.tracks[1].mute);
    assert_eq!(codes(&stage.take(1)), ["recording"]);
    assert_eq!(stage.live.song.parameter(1, 0, "Frequency").value, before);
    assert!(stage.live.writes.iter().all(|write| !write.recording));
}
