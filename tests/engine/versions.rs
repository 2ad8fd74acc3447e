//! An AbletonOSC that is old, or that runs on macOS.

use std::time::Duration;

use unitosc::unstable::sim::{Device, Parameter, ParameterListeners, Quirks, Song, Track, devices};

use crate::stage::{Stage, assert_each_starts, many_tracks};
use crate::{FIRST_SET, NOTHING};

/// A socket's default buffer on Linux holds about 256 small datagrams.
const MOST_AT_ONCE: usize = 200;

/// The proxy starts after Live, so that it has never met another version.
fn with_quirks(song: Song, change: impl FnOnce(&mut Quirks)) -> Stage {
    let mut stage = Stage::new(song, |_| {});
    change(&mut stage.live.quirks);
    stage.restart();
    stage.ticks(3);
    stage
}

fn on_macos(song: Song) -> Stage {
    with_quirks(song, |quirks| *quirks = Quirks::MACOS)
}

fn big_synth() -> Song {
    let percent = |raw: f64| format!("{:.0} %", raw * 100.0);
    let knobs =
        (0..500).map(|n| Parameter::new(&format!("Oscillator {n} Cutoff"), 0.0, 1.0, 0.0, percent));
    let device = Device::new("Big", "MxDeviceInstrument", knobs.collect());
    Song::new(vec![Track::new("Synth", vec![device])])
}

fn assert_named_as_old(stage: &mut Stage, line: &str) {
    stage.send_as(2, "/unit/ping");
    stage.send(line);
    stage.ticks(10);
    let heard = stage.take(1);
    assert_each_starts(&heard, 1, "/unit/error");
    assert!(
        heard[0].contains("AbletonOSC") && heard[0].contains("old"),
        "{line}: {heard:?}"
    );
    stage.ticks(60);
    assert_eq!(stage.heard, [(2, "/unit/pong".into())], "{line}");
    assert!(stage.live.writes.is_empty() && stage.mutes() == 0, "{line}");
}

/// Sends `line` and a sync, and gives what comes before `/unit/synced`, which must come last.
fn read_paced(stage: &mut Stage, line: &str) -> Vec<String> {
    stage.send(line);
    stage.send("/unit/sync");
    let mut heard = Vec::new();
    for _ in 0..20_000 {
        let batch = stage.take(1);
        assert!(
            batch.len() <= MOST_AT_ONCE,
            "{} datagrams in one millisecond",
            batch.len()
        );
        heard.extend(batch);
        if heard.pop_if(|text| text == "/unit/synced").is_some() {
            assert_eq!(stage.finish(), NOTHING, "this came after /unit/synced");
            return heard;
        }
        stage.run(Duration::from_millis(1));
    }
    panic!("no /unit/synced at the end of {} messages", heard.len());
}

#[test]
fn a_version_without_bundles_is_named_at_once() {
    let mut stage = with_quirks(Song::demo(), |quirks| quirks.knows_bundles = false);
    assert_named_as_old(&mut stage, FIRST_SET);
}

#[test]
fn a_version_without_bundles_does_not_leave_a_reload_waiting() {
    for track in [1, -1] {
        let mut stage = with_quirks(Song::demo(), |quirks| quirks.knows_bundles = false);
        stage.ask(&format!("/live/track/start_listen/volume {track}"));
        stage.send("/live/api/reload");
        let heard = stage.ask("/live/test");
        assert!(
            matches!(&heard[..], [error, ok] if error.contains("held back") && ok == "/live/test ok"),
            "{heard:?}"
        );
    }
}

#[test]
fn a_version_without_texts_is_named_at_once() {
    for line in [FIRST_SET, "/unit/device/get 1 0 Frequency"] {
        let mut stage = with_quirks(Song::demo(), |quirks| quirks.has_value_string = false);
        assert_named_as_old(&mut stage, line);
    }
}

#[test]
fn a_version_that_does_not_echo_the_send_is_understood() {
    let mut stage = with_quirks(Song::demo(), |quirks| quirks.echoes_send = false);
    stage.live.song.tracks[0].sends[1].value = 0.5;
    stage.send("/unit/track/get/send 0 1");
    stage.ticks(10);
    assert_eq!(
        stage.take(1),
        ["/unit/track/get/send 0 1 -20.0 dB \"-20.0 dB\""]
    );
}

#[test]
fn raw_clients_of_an_old_version_get_what_they_would_get_alone() {
    let mut stage = with_quirks(Song::demo(), |quirks| {
        quirks.knows_bundles = false;
        quirks.echoes_send = false;
        quirks.has_value_string = false;
    });
    stage.live.song.tracks[0].sends[1].value = 0.5;
    stage.send("/live/track/get/send 0 0");
    stage.send_as(2, "/live/track/get/send 0 1");
    stage.ticks(1);
    let answer = |client, raw| (client, format!("/live/track/get/send 0 {raw}"));
    assert_eq!(stage.heard, [answer(1, "0.0"), answer(2, "0.5")]);
}

#[test]
fn a_device_whose_names_exceed_a_datagram_works() {
    let mut stage = on_macos(big_synth());
    stage.send_as(2, "/unit/ping");
    stage.send("/unit/device/set 0 0 'Oscillator 480 Cutoff' 25 %");
    stage.ticks(50);
    assert_eq!(stage.text(0, 0, "Oscillator 480 Cutoff"), "25 %");
    assert_eq!(stage.heard, [(2, "/unit/pong".into())]);
    let rows = read_paced(&mut stage, "/unit/device/describe 0 0");
    assert_each_starts(&rows, 500, "/unit/device/describe 0 0 ");
    assert!(stage.live.errors.len() <= 2, "{:?}", stage.live.errors);
    assert!(stage.live.busiest_tick() <= 96 && stage.live.largest_datagram <= 9216);
}

#[test]
fn a_set_whose_names_exceed_a_datagram_works() {
    for (count, padding) in [(400, 30), (60, 200)] {
        let name = |n: usize| format!("{} {n}", "x".repeat(padding));
        let tracks = (0..count).map(|n| Track::new(&name(n), vec![devices::utility()]));
        let mut stage = on_macos(Song::new(tracks.collect()));
        let last = name(count - 1);
        assert_eq!(
            stage.ask_and_sync(&format!("/unit/track/set/volume '{last}' -14")),
            NOTHING
        );
        assert_eq!(stage.volume(&last), "-14.000 dB");
        assert!(stage.live.errors.len() <= 2, "{:?}", stage.live.errors);
    }
}

#[test]
fn a_reply_that_is_too_long_is_the_error_of_its_asker() {
    let mut stage = on_macos(big_synth());
    stage.send("/live/device/get/parameters/name 0 0");
    stage.send_as(2, "/live/test");
    stage.ticks(2);
    assert_each_starts(&stage.take(1), 1, "/live/error \"Socket error");
    assert_eq!(stage.take(2), ["/live/test ok"]);
}

#[test]
fn a_long_description_is_paced_and_in_order() {
    let mut stage = Stage::new(big_synth(), |_| {});
    let rows = read_paced(&mut stage, "/unit/device/describe 0 0");
    assert_eq!(rows.len(), 500);
    for (index, row) in rows.iter().enumerate() {
        assert!(
            row.starts_with(&format!("/unit/device/describe 0 0 {index} ")),
            "{row}"
        );
    }
}

#[test]
fn a_long_refresh_is_paced() {
    let mut stage = Stage::new(many_tracks(400), |_| {});
    (0..400).for_each(|n| stage.send(&format!("/unit/track/start_listen/volume {n}")));
    stage.finish();
    let mut rows = read_paced(&mut stage, "/unit/refresh");
    rows.sort();
    rows.dedup();
    assert_each_starts(&rows, 400, "/unit/track/get/volume ");
}

#[test]
fn a_parameter_that_an_old_version_cannot_push_is_polled() {
    for (listeners, has_texts) in [
        (ParameterListeners::Silent, true),
        (ParameterListeners::Unknown, true),
        (ParameterListeners::Unknown, false),
    ] {
        let mut stage = with_quirks(Song::demo(), |quirks| {
            quirks.parameter_listeners = listeners;
            quirks.has_value_string = has_texts;
        });
        for parameter in [1, 2] {
            let address = format!("/unit/device/1/0/{parameter}/raw");
            assert_each_starts(&stage.ask(&address), 1, &address);
            stage.live.turn(1, 0, parameter, 0.25);
            assert_eq!(stage.finish(), [format!("{address} 0.25")], "{listeners:?}");
        }
        stage.live.errors.clear();
        stage.ticks(50);
        assert_eq!(
            (stage.live.listener_count(), stage.live.errors.len()),
            (0, 0)
        );
    }
}
