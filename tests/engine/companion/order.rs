//! One client's messages keep their order, though they go to two scripts.

use unitosc::unstable::sim::Track;

use super::{FREQUENCY, deep, shown};
use crate::stage::{Stage, TICK, bundle, codes, many_tracks};
use crate::{FIRST_SET, NOTHING};

/// Runs a test at each moment of the tick, on a set whose tracks are known.
fn at_each_phase(test: impl Fn(&mut Stage)) {
    for phase in 0..20 {
        let mut stage = deep();
        stage.ask("/unit/track/get/volume 0");
        stage.run(TICK * phase / 20);
        test(&mut stage);
    }
}

#[test]
fn a_get_through_one_script_sees_a_set_through_the_other() {
    at_each_phase(|stage| {
        stage.send("/unit/track/set/volume 0 0.25 raw");
        assert_eq!(
            stage.ask("/live/track/get/volume 0"),
            ["/live/track/get/volume 0 0.25"]
        );
        stage.send("/live/track/set/volume 0 1.0");
        assert_eq!(
            stage.ask("/unit/track/get/volume 0"),
            ["/unit/track/get/volume 0 6.0 dB \"6.0 dB\""]
        );
    });
}

#[test]
fn of_two_sets_the_later_stays() {
    let sets = [
        "/live/track/set/volume 0 0.25",
        "/unit/track/set/volume 0 0.5 raw",
    ];
    for (lines, raw) in [(sets, 0.5), ([sets[1], sets[0]], 0.25)] {
        at_each_phase(|stage| {
            lines.iter().for_each(|line| stage.send(line));
            assert_eq!(stage.finish(), NOTHING);
            assert_eq!(stage.live.song.tracks[0].volume.value, raw, "{lines:?}");
        });
    }
}

#[test]
fn an_index_means_what_it_does_after_the_clients_own_new_track() {
    at_each_phase(|stage| {
        stage.send("/unit/track/set/volume 0 -10");
        stage.send("/live/song/create_audio_track 0");
        assert_eq!(stage.ask("/unit/track/set/volume 0 -20"), NOTHING);
        assert_eq!(
            [stage.volume("Drums"), stage.volume("1-Audio")],
            ["-10.000 dB", "-20.000 dB"]
        );
    });
}

#[test]
fn a_cue_keeps_its_order_across_both_scripts() {
    at_each_phase(|stage| {
        let cue = [
            "/live/track/set/mute 1 1",
            FIRST_SET,
            "/unit/track/set/volume 1 -60 dB",
            "/live/track/set/mute 1 0",
            "/unit/track/set/panning 1 25L",
        ];
        stage.send_packet(1, &bundle(&cue));
        assert_eq!(stage.finish(), NOTHING);
        let muted = stage.live.writes.iter().map(|write| write.muted);
        assert_eq!(Vec::from_iter(muted), [true, true, false]);
    });
}

#[test]
fn a_cue_of_unit_messages_lands_in_one_turn() {
    let mut stage = deep();
    let cue = [
        FIRST_SET,
        "/unit/track/set/volume @main -6",
        "/unit/track/set/volume Drums>Kit>Kick -6",
    ];
    stage.send_packet(1, &bundle(&cue));
    assert!(stage.until(|stage| !stage.live.writes.is_empty()));
    let tracks = stage.live.writes.iter().map(|write| write.track);
    assert_eq!(Vec::from_iter(tracks), [1, 6, 0]);
}

#[test]
fn a_cue_of_128_writes_lands_in_one_turn() {
    let mut stage = Stage::accompanied(many_tracks(128), |_| {});
    let lines = Vec::from_iter((0..128).map(|track| format!("/unit/track/set/volume {track} -6")));
    stage.send_packet(
        1,
        &bundle(&Vec::from_iter(lines.iter().map(String::as_str))),
    );
    assert!(stage.until(|stage| !stage.live.writes.is_empty()));
    assert_eq!(stage.live.writes.len(), 128);
}

#[test]
fn a_set_in_the_very_moment_of_a_move_lands_on_the_right_thing() {
    let mut stage = deep();
    let id = stage.live.song.parameter_at(FREQUENCY).id;
    for hertz in 300..320 {
        stage.live.song.track_at("Bass").devices.reverse();
        stage
            .live
            .song
            .tracks
            .insert(0, Track::new("New", Vec::new()));
        let line = format!("/unit/device/set Bass 'Auto Filter' Frequency {hertz}");
        assert_eq!(stage.ask_and_sync(&line), NOTHING);
        assert_eq!(shown(&mut stage, FREQUENCY), format!("{hertz} Hz"));
    }
    assert!(stage.live.writes.iter().all(|write| write.id == id));

    stage.live.song.track_at("Bass").devices.remove(0);
    let heard = stage.ask_and_sync("/unit/device/set Bass 'Auto Filter' Frequency 500");
    assert_eq!(codes(&heard), ["unknown_device"]);
}

#[test]
fn abletonoscs_listeners_hear_what_the_companion_writes() {
    let mut stage = deep();
    stage.ask("/live/track/start_listen/volume 0");
    assert_eq!(
        stage.ask("/unit/track/set/volume 0 0.5 raw"),
        ["/live/track/get/volume 0 0.5"]
    );
    assert!(stage.live.writes[0].is_by_companion);
}
