//! Starting, stopping and being killed.

use std::net::UdpSocket;

use unitosc::unstable::sim::Song;

use crate::stage::*;

#[test]
fn the_demo_with_the_companion_reaches_a_rack_and_the_main_track_without_a_mute() {
    let stage = Stage::new();
    let demo = stage.spawn("demo --free-ports");
    demo.await_line("unitosc send");
    assert_has(
        &demo.output(),
        &[
            "2.50 kHz",
            "shows 800 Hz",
            "-3.000 dB",
            "1 write and 0 mutes",
        ],
    );
}

#[test]
fn the_demo_lands_on_the_frequency_asked_for() {
    let stage = Stage::new();
    assert_has(&stage.expect(0, "demo --once"), &["2.50 kHz"]);
    assert!(!stage.path("profiles").exists());
}

#[test]
fn a_first_set_sweeps_and_none_does_after_a_restart() {
    let (stage, live) = Stage::with(Song::demo());
    let proxy = stage.run();
    assert_eq!(
        stage.client().ask("/unit/device/set 1 0 Frequency 2500 Hz"),
        ""
    );
    assert_eq!(shown(&live, 1, "Frequency"), "2.50 kHz");
    assert!(take_writes(&live) > 10);
    until("it is saved", || {
        stage.expect(0, "profiles list").contains("Auto Filter")
    });
    drop(proxy);

    let _proxy = stage.run();
    stage.client().ask("/unit/device/set 1 0 Frequency 440 Hz");
    assert_eq!(shown(&live, 1, "Frequency"), "440 Hz");
    assert_eq!(take_writes(&live), 1);
}

#[test]
fn live_may_start_after_the_proxy() {
    let stage = Stage::new();
    let proxy = stage.run();
    proxy.await_line("Live does not answer");
    let live = stage.start_live(small_song());
    stage.client().ask("/unit/device/set Pad 0 Resonance 50 %");
    assert_eq!(shown(&live, 0, "Resonance"), "50 %");
    proxy.await_line("Live answers");
}

#[test]
fn a_port_in_use_is_named() {
    let stage = Stage::new();
    let _holder = UdpSocket::bind(stage.live_replies).unwrap();
    let address = stage.live_replies.to_string();
    assert_has(&stage.expect(1, "run"), &[&address, "in use"]);
}

#[cfg(unix)]
#[test]
fn sigterm_in_a_slow_sweep_restores_first() {
    let (stage, live) = Stage::with(lagging_song());
    let (before, proxy) = (state(&live), stage.run());
    stage.client().send("/unit/device/set 0 0 Frequency 500 Hz");
    await_slow_sweep(&stage, &live);
    proxy.signal("TERM");
    proxy.expect(0);
    assert_eq!(state(&live), before);
    assert!(!stage.path(JOURNAL).exists());
}

#[test]
fn a_killed_sweep_is_reported_by_the_doctor_and_undone_at_the_next_start() {
    let (stage, live) = Stage::with(lagging_song());
    let (before, proxy) = (state(&live), stage.run());
    stage.client().send("/unit/device/set 0 0 Frequency 500 Hz");
    await_slow_sweep(&stage, &live);
    drop(proxy);
    assert_has(
        &stage.expect(0, "doctor"),
        &["unfinished", "\"Pad\" may be muted"],
    );
    assert_eq!(state(&live).1, [true]);

    let _proxy = stage.run();
    until("the journal is gone", || !stage.path(JOURNAL).exists());
    assert_eq!(state(&live), before);
}

#[test]
fn a_killed_proxys_listener_does_not_break_a_reload() {
    let (stage, _live) = Stage::with(small_song());
    let (file, proxy) = (stage.path("profiles/.listeners"), stage.run());
    let client = stage.client();
    client.send("/live/track/start_listen/volume 0");
    assert_has(&client.receive(), &["/live/track/get/volume"]);
    until("the listener is on disk", || file.exists());
    drop(proxy);

    let _proxy = stage.run();
    client.send("/live/api/reload");
    assert_has(&client.receive(), &["/live/startup"]);
    until("the file is gone", || !file.exists());
}

#[test]
fn send_exits_by_what_came_back() {
    let (stage, live) = Stage::with(small_song());
    assert_has(&stage.expect(1, "send /unit/ping"), &["unitosc run"]);
    let _proxy = stage.run();
    assert_eq!(stage.expect(0, "send /unit/ping"), "/unit/pong\n");
    assert_eq!(
        stage.expect(0, "send /unit/device/set 0 0 Frequency 2.5 kHz"),
        ""
    );
    assert_eq!(shown(&live, 0, "Frequency"), "2.50 kHz");
    let tempo = stage.expect(0, "send /live/song/get/tempo");
    assert_eq!(tempo, "/live/song/get/tempo 120.0\n");
    for (code, words, part) in [
        (0, "send /unit/device/set 0 0 Frequency 90 kHz", "clamped"),
        (1, "send /unit/device/set 0 0 Frequency -6 dB", "wrong_unit"),
        (1, "send /unit/device/get 0 0 Freq", "are \"Frequency\""),
        (1, "send /live/nonsense", "/live/error"),
        (1, "send unit/ping", "begins with /"),
        (2, "send", "Usage"),
    ] {
        assert_has(&stage.expect(code, words), &[part]);
    }
}
