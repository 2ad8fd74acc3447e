//! `unitosc calibrate`.

use unitosc::unstable::sim::{Song, Track, devices};

use crate::stage::*;

#[test]
fn a_track_is_calibrated_past_a_disabled_parameter_and_left_as_it_was() {
    let mut song = small_song();
    song.parameter_mut(0, 0, "Filter Type").enabled = false;
    song.tracks[0].devices[0].name = "Filter\x1b[2J".into();
    let (stage, live) = Stage::with(song);
    let before = state(&live);
    let output = stage.expect(0, "calibrate pad");
    assert!(output.starts_with("warning: sweeping"), "{output}");
    assert_has(
        &output,
        &["automation", "undo history", "skipped: Live has disabled"],
    );
    assert_has(&output, &["Calibrated 3 parameters, 1 disabled; saved in"]);
    assert_eq!(state(&live), before);
    assert_has(
        &stage.expect(0, "profiles show filter2j"),
        &["26 Hz to 19.9 kHz", "0 % to 125 %"],
    );
}

#[test]
fn a_parameter_with_no_range_is_skipped() {
    let mut song = small_song();
    let flat = song.parameter_mut(0, 0, "Resonance");
    (flat.min, flat.max) = (flat.value, flat.value);
    let (stage, _live) = Stage::with(song);
    assert_has(
        &stage.expect(0, "calibrate pad"),
        &[
            "skipped: this parameter has no range",
            "Calibrated 3 parameters, 1 skipped; saved in",
        ],
    );
}

#[test]
fn it_goes_through_a_running_proxy() {
    let (stage, live) = Stage::with(small_song());
    let _proxy = stage.run();
    assert_has(
        &stage.expect(0, "calibrate 0 auto_filter 2"),
        &["Calibrated 1 parameter; saved"],
    );
    assert_has(
        &stage.expect(0, "profiles show auto-filter"),
        &["Frequency"],
    );
    take_writes(&live);
    stage.client().ask("/unit/device/set 0 0 Frequency 1 kHz");
    assert_eq!(
        (shown(&live, 0, "Frequency"), take_writes(&live)),
        ("1.00 kHz".into(), 1)
    );
}

#[test]
fn failures_name_their_cause_and_write_nothing() {
    let twins = vec![devices::utility(), devices::utility()];
    let (stage, live) = Stage::with(Song::new(vec![Track::new("Keys", twins)]));
    assert_has(
        &stage.expect(1, "calibrate Kees"),
        &["nearest are \"Keys\""],
    );
    assert_has(
        &stage.expect(1, "calibrate Keys Utility"),
        &["give its index"],
    );
    live.with(|live| live.set_recording(true));
    assert_has(&stage.expect(1, "calibrate Keys"), &["stop recording"]);
    stage.write("profiles", "a file where the folder should be");
    assert_has(&stage.expect(1, "calibrate Keys"), &["cannot write to"]);
    assert_eq!(take_writes(&live), 0);
}

#[cfg(unix)]
#[test]
fn ctrl_c_undoes_the_sweep_of_its_own_proxy_and_keeps_the_earlier_ones() {
    let (stage, live) = Stage::with(lagging_song());
    let (before, calibrate) = (state(&live), stage.spawn("calibrate Pad"));
    calibrate.await_line("Filter Type");
    await_slow_sweep(&stage, &live);
    calibrate.signal("INT");
    assert_has(
        &calibrate.expect(130),
        &["Calibrated 2 parameters; saved", "Interrupted"],
    );
    assert_eq!(state(&live), before);
    assert!(!stage.path(JOURNAL).exists());
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_a_running_proxy_nothing_more_to_sweep() {
    let (stage, live) = Stage::with(Song::demo());
    let (before, _proxy) = (state(&live), stage.run());
    let calibrate = stage.spawn("calibrate Bass");
    calibrate.await_line("Frequency");
    calibrate.signal("INT");
    calibrate.expect(130);
    assert_eq!(state(&live), before);
    take_writes(&live);
    let later = live.with(|live| live.ticks()) + 4;
    until("some ticks have passed", || {
        live.with(|live| live.ticks()) >= later
    });
    assert_eq!(take_writes(&live), 0);
}

#[test]
fn the_whole_set_is_measured_once_and_a_twin_only_for_what_the_first_lacked() {
    let filter = || vec![devices::auto_filter_11()];
    let tracks = [("A", filter()), ("Empty", Vec::new()), ("B", filter())];
    let mut song = Song::new(
        tracks
            .map(|(name, devices)| Track::new(name, devices))
            .into(),
    );
    song.parameter_mut(0, 0, "Resonance").enabled = false;
    let (stage, live) = Stage::with(song);
    stage.expect(2, "calibrate");
    stage.expect(0, "calibrate B 0 Frequency");
    let output = stage.expect(0, "calibrate --all --missing");
    assert_has(
        &output,
        &["Calibrated 3 parameters, 2 measured before, 2 shared with a twin device, 1 disabled"],
    );
    assert!(!output.contains("Frequency"), "{output}");
    take_writes(&live);
    assert_has(
        &stage.expect(0, "calibrate --missing"),
        &["Calibrated 0 parameters, 8 measured before"],
    );
    assert_eq!(take_writes(&live), 0);
    assert_has(
        &stage.expect(0, "calibrate --all"),
        &["Calibrated 4 parameters, 3 shared"],
    );
}
