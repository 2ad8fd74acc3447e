//! The companion comes and goes, and so may AbletonOSC.

use unitosc::unstable::companion::VERSION;
use unitosc::unstable::sim::{Live, Mixer, Song};

use super::{FREQUENCY, assert_lands, assert_refused, deep};
use crate::stage::{Faults, Stage, TICK, assert_each_starts, codes};
use crate::{FIRST_SET, NOTHING};

fn subscribed() -> Stage {
    let mut stage = deep();
    stage.send("/unit/track/start_listen/send Keys 0");
    stage.send("/unit/device/start_listen Bass 0 Resonance");
    assert_eq!(stage.finish().len(), 2);
    stage
}

/// Turns both subscribed controls by hand.
#[track_caller]
fn assert_subscribed(stage: &mut Stage, raw: f64) {
    stage.finish();
    stage.live.turn_mixer(2, Mixer::Send(0), raw);
    stage.live.turn(1, 0, 2, raw);
    let (heard, song) = (stage.finish(), &stage.live.song);
    assert_eq!(heard.len(), 2, "{heard:?}");
    let is_told = |end: String| heard.iter().any(|line| line.ends_with(&format!("{end}\"")));
    assert!(
        is_told(song.parameter(1, 0, "Resonance").text()),
        "{heard:?}"
    );
    let level = format!("{:.1} dB", 40.0 * (raw - 1.0));
    assert!(is_told(level), "{heard:?}");
}

#[test]
fn it_is_found_whenever_it_is_loaded() {
    let mut stage = Stage::new(Song::deep(), |settings| settings.has_companion = true);
    stage.ticks(600);
    stage.live.companion.load();
    assert_lands(
        &mut stage,
        "/unit/device/set @main 0 Range 12",
        "Main>Glue Compressor>Range",
        "12.0 dB",
    );
}

#[test]
fn it_is_left_alone_when_disabled() {
    let mut stage = Stage::demo();
    stage.live.companion.load();
    stage.ask(FIRST_SET);
    assert!(stage.live.companion.heard.is_empty() && !stage.is_accompanied());
}

#[test]
fn subscriptions_outlive_its_loss_and_its_return() {
    let ways: [fn(&mut Live); 2] = [Live::unload_companion, |live| live.companion.crash()];
    for lose in ways {
        let mut stage = subscribed();
        assert_subscribed(&mut stage, 0.5);
        assert_eq!(
            (
                stage.live.listener_count(),
                stage.live.companion.listener_count()
            ),
            (0, 2)
        );

        lose(&mut stage.live);
        stage.ticks(50);
        assert!(!stage.is_accompanied());
        assert_subscribed(&mut stage, 0.625);
        assert_lands(&mut stage, FIRST_SET, FREQUENCY, "2.50 kHz");

        stage.live.companion.load();
        stage.ticks(50);
        assert!(stage.is_accompanied());
        assert_subscribed(&mut stage, 0.75);
        assert_eq!(
            (
                stage.live.listener_count(),
                stage.live.companion.listener_count()
            ),
            (0, 2)
        );
    }
}

#[test]
fn a_subscription_out_of_abletonoscs_reach_waits_for_its_return() {
    let mut stage = deep();
    stage.ask("/unit/track/start_listen/volume @main");
    stage.live.unload_companion();
    stage.ticks(100);
    stage.live.song.main.volume.value = 1.0;
    stage.live.companion.load();
    stage.ticks(50);
    assert_eq!(
        stage.take(1).last().unwrap(),
        "/unit/track/get/volume @main 6.0 dB \"6.0 dB\""
    );
}

#[test]
fn subscriptions_outlive_a_set_load_and_a_freeze() {
    let mut stage = subscribed();
    stage.live.load(Song::deep());
    assert_subscribed(&mut stage, 0.5);
    for (ticks, raw) in [(20, 0.625), (200, 0.75)] {
        stage.live.frozen = true;
        stage.ticks(ticks);
        stage.live.frozen = false;
        stage.ticks(20);
        assert_subscribed(&mut stage, raw);
        assert!(stage.is_accompanied());
    }
}

#[test]
fn subscriptions_come_back_with_a_live_that_returns_unannounced_and_without_it() {
    let mut stage = subscribed();
    stage.live.companion.crash();
    stage.has_abletonosc = false;
    stage.ticks(300);
    stage.live.load_unannounced(Song::deep());
    stage.has_abletonosc = true;
    stage.ticks(50);
    assert_subscribed(&mut stage, 0.5);
}

#[test]
fn a_set_that_the_script_took_to_its_grave_lands_or_is_refused() {
    let mut stage = deep();
    stage.ask(FIRST_SET);
    stage.send("/unit/device/set 1 0 Frequency 440");
    stage.live.companion.crash();
    let heard = stage.sync();
    assert_eq!(
        stage.text(1, 0, "Frequency") == "440 Hz",
        heard.is_empty(),
        "{heard:?}"
    );
}

/// AbletonOSC's round goes unanswered, so the proxy has to check later what that has left.
fn after_an_unanswered_round(line: &str) -> Stage {
    let mut stage = Stage::new(Song::deep(), |settings| settings.has_companion = true);
    stage.send(line);
    assert!(stage.until(|stage| stage.sent.iter().any(|packet| packet.len() > 1000)));
    stage.has_abletonosc = false;
    stage.ticks(1);
    stage
}

#[test]
fn undoing_abletonoscs_sweep_spares_what_the_companion_has_set_since() {
    let mut stage = after_an_unanswered_round("/unit/device/set Bass 0 'Filter Type' Notch");
    stage.live.companion.load();
    stage.ticks(10);
    assert_eq!(stage.ask_and_sync("/unit/track/set/mute Bass 1"), NOTHING);
    stage.has_abletonosc = true;
    stage.ticks(50);
    assert_eq!(stage.text(1, 0, "Filter Type"), "Notch");
    assert!(stage.live.song.tracks[1].mute);
}

#[test]
fn undoing_abletonoscs_sweep_is_no_hand_to_the_companions_fade() {
    for delay in 0..16 {
        let mut stage = after_an_unanswered_round("/unit/device/set 1 0 Frequency 500 Hz over 4 s");
        stage.has_abletonosc = true;
        stage.run(TICK / 2 * delay);
        stage.live.companion.load();
        stage.send_as(2, "/unit/ping");
        assert_eq!(stage.sync(), NOTHING);
        assert_eq!(stage.text(1, 0, "Frequency"), "500 Hz", "{delay}");
        let audible = stage.live.writes.iter().filter(|write| !write.muted);
        assert!(
            audible.map(|write| -write.raw as f32).is_sorted(),
            "{delay}"
        );
    }
}

#[test]
fn a_restarted_proxy_gets_it_back() {
    let mut stage = subscribed();
    stage.restart();
    assert!(stage.until(Stage::is_accompanied));
    assert_eq!(stage.live.companion.listener_count(), 0);
}

#[test]
fn another_version_is_not_used_and_the_way_out_is_told() {
    let mut live = Live::new(Song::deep());
    live.companion.other_version = Some(VERSION + 1);
    live.companion.load();
    let mut stage = Stage::around(live, |settings| settings.has_companion = true);
    assert_lands(&mut stage, FIRST_SET, FREQUENCY, "2.50 kHz");
    let warnings = &stage.warnings;
    assert!(
        matches!(&warnings[..], [only] if only.contains("unitosc install")),
        "{warnings:?}"
    );
    let error = assert_refused(
        &mut stage,
        "/unit/track/set/volume @main -6",
        "needs_companion",
    );
    assert!(
        error.contains("unitosc install") && error.contains("again"),
        "{error}"
    );

    stage.live.companion.other_version = None;
    stage.ticks(20);
    assert_eq!(stage.ask("/unit/track/set/volume @main -6"), NOTHING);
}

#[test]
fn unit_messages_work_with_no_abletonosc_at_all() {
    let mut stage = deep();
    stage.has_abletonosc = false;
    stage.restart();
    stage.ticks(100);
    stage.live.set_tempo(60.0);
    stage.send("/live/song/start_playing");
    assert_lands(&mut stage, FIRST_SET, FREQUENCY, "2.50 kHz");
    assert_lands(
        &mut stage,
        "/unit/device/set Keys Delay 'L Time' 1/8",
        "Keys>Delay>L Time",
        "500 ms",
    );
    assert_each_starts(&stage.ask("/unit/list"), 7, "/unit/list");
    stage.send("/unit/track/start_listen/send Keys 0");
    stage.send("/unit/device/start_listen Bass 0 Resonance");
    stage.ticks(200);
    assert_subscribed(&mut stage, 0.5);
    assert_eq!(stage.stat("live_answers"), 1.0);
}

#[test]
fn with_no_abletonosc_subscriptions_outlive_a_restart_of_live() {
    let mut stage = subscribed();
    stage.has_abletonosc = false;
    stage.live.unload_companion();
    stage.ticks(600);
    stage.live.load(Song::deep());
    stage.live.companion.load();
    stage.ticks(20);
    assert_subscribed(&mut stage, 0.5);
}

#[test]
fn sets_land_over_a_bad_network() {
    let mut stage = deep();
    stage.faults = Faults {
        loss: 0.1,
        duplicates: 0.1,
        delays: 0.1,
    };
    for hertz in 300..340 {
        let line = format!("/unit/device/set Bass 0 Frequency {hertz}");
        assert_lands(&mut stage, &line, FREQUENCY, &format!("{hertz} Hz"));
    }
}

#[test]
fn its_events_reach_an_observer() {
    let mut stage = deep();
    stage.ask("/unit/observer/start_listen");
    stage
        .live
        .by_hand(|song| song.tracks[1].name = "Sub".into());
    assert_eq!(stage.finish(), ["/live/track/renamed 1 Sub"]);
    stage.live.load(Song::deep());
    assert_eq!(codes(&stage.finish()), NOTHING);
    stage
        .live
        .by_hand(|song| song.tracks[1].name = "Sub".into());
    assert_eq!(stage.finish(), ["/live/track/renamed 1 Sub"]);
}

#[test]
fn a_profile_that_has_proved_wrong_is_not_trusted_again_when_it_comes() {
    for pause in [10, 20, 30] {
        let mut stage = Stage::new(Song::deep(), |settings| settings.has_companion = true);
        stage.ask(FIRST_SET);
        let stored = &mut stage.saves[0].calibration;
        let mut points = stored.points.clone();
        for point in &mut points {
            point.0 *= point.0;
        }
        *stored = stored.with_points(points).into();
        stage.restart();
        stage.ticks(30);
        // Its text lags, so the new sweep is still going on when the companion is found.
        stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 1;
        stage.send("/unit/device/set 1 0 Frequency 500 Hz");
        stage.ticks(pause);
        stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 0;
        stage.live.companion.load();
        stage.send("/unit/track/get/volume @main");
        let heard = stage.sync();
        assert_eq!(
            stage.text(1, 0, "Frequency"),
            "500 Hz",
            "{pause}: {heard:?}"
        );
    }
}

#[test]
fn a_fades_write_that_reaches_abletonosc_late_is_no_hand_when_it_comes() {
    let mut stage = Stage::new(Song::deep(), |settings| settings.has_companion = true);
    stage.lose_a_reply();
    stage.send("/unit/track/set/volume Drums -6 dB over 6 s");
    stage.ticks(10);
    stage.live.companion.load();
    stage.send_as(2, "/unit/track/get/volume @main");
    assert!(stage.until(Stage::is_accompanied));
    let is_write = |packet: &&Vec<u8>| packet.windows(10).any(|part| part == b"set/volume");
    let late_copy = stage.sent.iter().rfind(is_write).unwrap().clone();
    stage.ticks(2);
    stage.live.receive(&late_copy);
    stage.ticks(60);
    assert_eq!(stage.volume("Drums"), "-6.000 dB");
}

#[test]
fn the_engine_rests_while_a_round_that_it_has_taken_over_from_is_unanswered() {
    let mut stage = Stage::new(Song::deep(), |settings| settings.has_companion = true);
    stage.send(FIRST_SET);
    assert!(stage.until(|stage| stage.sent.iter().any(|packet| packet.len() > 2000)));
    stage.loses = Some(|packet| packet.starts_with(b"/live/"));
    for _ in 0..2 {
        stage.live.companion.load();
        assert!(stage.until(Stage::is_accompanied));
        stage.ticks(20);
        stage.live.unload_companion();
        stage.ticks(1);
    }
    stage.loses = None;
    stage.finish();
    assert_lands(&mut stage, FIRST_SET, FREQUENCY, "2.50 kHz");
    assert!(!stage.live.song.tracks[1].mute);
}
