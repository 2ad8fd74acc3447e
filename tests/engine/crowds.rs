//! More is asked at once than Live's ticks have room for.

use unitosc::unstable::sim::{Song, Track, devices};

use crate::NOTHING;
use crate::stage::{Stage, assert_each_starts, bundle};

const TRACKS: usize = 100;

/// Each track has two EQs, whose curve is known.
fn large_set() -> Stage {
    let eqs = || vec![devices::eq_eight(), devices::eq_eight()];
    let tracks = (0..=TRACKS).map(|n| Track::new(&format!("T{n}"), eqs()));
    let mut stage = Stage::new(Song::new(tracks.collect()), |_| {});
    stage.ask("/unit/device/set 0 0 '1 Gain A' 0");
    stage.ticks(30);
    stage
}

fn eqs() -> impl Iterator<Item = (usize, usize)> {
    (0..TRACKS).flat_map(|track| [(track, 0), (track, 1)])
}

fn send_to_every_eq(stage: &mut Stage, client: u16, verb: &str, value: &str) {
    for (track, device) in eqs() {
        let line = format!("/unit/device/{verb} {track} {device} '1 Gain A' {value}");
        stage.send_as(client, &line);
    }
}

#[test]
fn a_client_does_not_wait_for_anothers_hundreds_of_requests() {
    for (verb, value) in [("start_listen", ""), ("get", ""), ("set", "3")] {
        let mut stage = large_set();
        send_to_every_eq(&mut stage, 2, verb, value);
        stage.ticks(3);
        stage.send("/unit/track/nudge/volume T100 -6");
        stage.send_as(3, "/unit/track/get/pan T100");
        stage.ticks(3);
        assert_eq!(stage.volume("T100"), "-6.000 dB", "{verb}");
        assert_each_starts(&stage.take(3), 1, "/unit/track/get/panning T100 0.0");
    }
}

#[test]
fn a_sweep_does_not_wait_for_a_control_surface_that_is_opening() {
    let mut stage = large_set();
    send_to_every_eq(&mut stage, 2, "start_listen", "");
    stage.ticks(3);
    stage.send("/unit/device/set T100 0 '1 Frequency A' 2500 Hz");
    stage.ticks(8);
    assert_eq!(stage.text(TRACKS, 0, "1 Frequency A"), "2.50 kHz");
    stage.ticks(40);
    assert_each_starts(&stage.take(2), 2 * TRACKS, "/unit/device/get");
}

#[test]
fn a_nudge_does_not_wait_for_its_clients_subscriptions_to_other_controls() {
    let mut stage = large_set();
    for track in 0..TRACKS {
        for control in ["volume", "pan", "mute", "solo", "arm"] {
            stage.send(&format!("/unit/track/start_listen/{control} {track}"));
        }
    }
    stage.ticks(2);
    stage.send("/unit/track/nudge/volume T100 -6");
    stage.ticks(3);
    assert_eq!(stage.volume("T100"), "-6.000 dB");
}

#[test]
fn fades_on_hundreds_of_devices_take_turns_and_all_end() {
    let mut stage = large_set();
    send_to_every_eq(&mut stage, 1, "set", "3 dB over 5 s");
    stage.ticks(110);
    assert!(eqs().all(|(track, device)| stage.text(track, device, "1 Gain A") == "3.00 dB"));
    assert_eq!(stage.sync(), NOTHING);
    assert!(stage.live.busiest_tick() <= 96);
}

#[test]
fn a_cue_does_not_wait_for_anothers_hundreds_of_sets() {
    let mut stage = large_set();
    send_to_every_eq(&mut stage, 2, "set", "3");
    stage.ticks(3);
    let cue = [
        "/unit/device/set T100 0 '1 Gain A' -9",
        "/live/track/set/mute 100 1",
    ];
    stage.send_packet(1, &bundle(&cue));
    stage.ticks(3);
    assert_eq!(stage.text(TRACKS, 0, "1 Gain A"), "-9.00 dB");
    assert_eq!(stage.mutes(), 1 + 1, "the first sweep's, and the cue's");
}

#[test]
fn a_fade_stays_smooth_while_a_snapshot_is_saved() {
    let mut stage = large_set();
    stage.send_as(2, "/unit/snapshot/save Intro");
    stage.ticks(10);
    stage.send("/unit/device/set T100 0 '1 Gain A' 12 dB over 4 s");
    stage.ticks(7);
    let before = stage.live.writes.len();
    stage.ticks(30);
    assert_eq!(stage.live.writes.len() - before, 30);
    assert_eq!(stage.take(2), NOTHING, "it is still being saved");
}

#[test]
fn feedback_does_not_wait_for_anothers_hundreds_of_requests() {
    for (verb, value) in [("start_listen", ""), ("get", ""), ("set", "3")] {
        let mut stage = large_set();
        stage.ask("/unit/device/start_listen T100 0 '1 Gain A'");
        stage.ticks(30);
        send_to_every_eq(&mut stage, 2, verb, value);
        stage.ticks(3);
        let gain = stage.live.song.parameter(TRACKS, 0, "1 Gain A").id;
        stage.live.turn_by_id(gain, 6.0);
        stage.ticks(3);
        let news = "/unit/device/get T100 0 \"1 Gain A\" 6.0 dB";
        assert_each_starts(&stage.take(1), 1, news);
    }
}

#[test]
fn a_write_is_confirmed_at_once_beside_hundreds_of_automated_subscriptions() {
    let mut stage = large_set();
    send_to_every_eq(&mut stage, 2, "start_listen", "");
    stage.ticks(60);
    for (track, device) in eqs() {
        let gain = stage.live.song.parameter(track, device, "1 Gain A").id;
        stage.live.automate(gain, |seconds| seconds.sin());
    }
    stage.ticks(10);
    stage.send("/unit/track/nudge/volume T100 -6");
    stage.send("/unit/sync");
    stage.ticks(4);
    assert_each_starts(&stage.take(1), 1, "/unit/synced");
}

#[test]
fn a_lone_write_passes_hundreds_that_wait_for_room() {
    let mut stage = large_set();
    stage.ask("/unit/track/get/pan 0");
    for control in ["volume {} -6", "pan {} 10", "solo {} 1", "arm {} 1"] {
        for track in 0..TRACKS {
            let words = control.replace("{}", &track.to_string());
            stage.send_as(2, &format!("/unit/track/set/{words}"));
        }
    }
    stage.ticks(1);
    stage.send("/unit/track/set/volume T100 -12");
    stage.ticks(2);
    assert_eq!(stage.volume("T100"), "-12.000 dB");
    assert!(
        !stage.live.song.tracks[TRACKS - 1].solo,
        "the others still wait"
    );
    assert_eq!(stage.finish(), NOTHING);
    assert!(
        stage.live.song.tracks[..TRACKS]
            .iter()
            .all(|it| it.solo && it.arm)
    );
}
