//! Two things that happen at almost the same moment. The fault search once found faults there. Each
//! is tried over a range of moments, so that it does not depend on the engine's timing.

use unitosc::unstable::sim::{Mixer, Song, Track, devices};

use crate::NOTHING;
use crate::stage::{Stage, TICK, codes};

fn insert_a_track(stage: &mut Stage) {
    let track = Track::new("New", Vec::new());
    stage.live.edit(|song| song.insert_track(0, track));
}

fn in_a_slow_sweep() -> Stage {
    let mut stage = Stage::new(Song::demo(), |settings| settings.has_companion = true);
    stage.live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 1;
    stage.send_as(2, "/unit/device/calibrate Bass 0 Frequency");
    stage.ticks(20);
    assert!(stage.live.song.tracks[1].mute && stage.journal.is_some());
    stage
}

#[test]
fn a_fades_write_that_strays_onto_the_next_track_does_not_end_that_ones_fade() {
    for tenths in 0..10 {
        let mut stage = Stage::demo();
        stage.live.turn_mixer(1, Mixer::Volume, 0.5);
        stage.send_as(2, "/unit/track/start_listen/volume Bass");
        stage.ticks(5);
        stage.send("/unit/track/set/volume Keys -6 dB over 2 s");
        stage.send("/unit/track/set/volume Bass -20 dB over 2 s");
        stage.run(TICK * 8 + TICK / 10 * tenths);
        insert_a_track(&mut stage);
        assert_eq!(stage.sync(), NOTHING, "{tenths}");
        let volumes = ["Drums", "Bass", "Keys"].map(|track| stage.volume(track));
        assert_eq!(volumes, ["0.000 dB", "-20.000 dB", "-6.000 dB"], "{tenths}");
    }
}

#[test]
fn a_listener_that_starts_on_the_track_that_has_just_moved_in_ends_no_fade() {
    for lingers in [false, true] {
        for tenths in 0..20 {
            let mut stage = Stage::demo();
            stage.lingers = lingers;
            stage.live.turn_mixer(1, Mixer::Volume, 0.5);
            stage.send("/unit/track/set/volume Keys -6 dB over 2 s");
            stage.ticks(8);
            stage.send_as(2, "/unit/track/start_listen/volume Keys");
            stage.run(TICK / 10 * tenths);
            insert_a_track(&mut stage);
            assert_eq!(stage.sync(), NOTHING, "{lingers} {tenths}");
            stage.ticks(5);
            let volumes = ["Bass", "Keys"].map(|track| stage.volume(track));
            assert_eq!(volumes, ["-14.000 dB", "-6.000 dB"], "{lingers} {tenths}");
        }
    }
}

#[test]
fn a_fade_whose_first_writes_are_lost_goes_on_when_its_track_moves() {
    for lost in 1..4 {
        for later in 0..4 {
            let mut stage = Stage::demo();
            stage.ask("/unit/track/set/volume Bass -3 dB");
            stage.send_as(2, "/unit/track/get/volume Bass");
            stage.ticks(2);
            stage.loses = Some(|packet| packet.windows(10).any(|part| part == b"set/volume"));
            stage.send("/unit/track/set/volume Bass -20 dB");
            stage.send("/unit/track/set/volume Bass -30 dB over 3 s");
            stage.ticks(lost);
            stage.loses = None;
            stage.ticks(later);
            insert_a_track(&mut stage);
            assert_eq!(stage.sync(), NOTHING, "{lost} {later}");
            let volumes = ["Drums", "Bass"].map(|track| stage.volume(track));
            assert_eq!(volumes, ["0.000 dB", "-30.000 dB"], "{lost} {later}");
        }
    }
}

#[test]
fn the_undoing_of_a_sweep_does_not_undo_a_set_that_is_made_meanwhile() {
    for set in [
        "/unit/device/set Bass 0 Frequency 0.125 raw",
        "/live/device/set/parameter/value 1 0 1 0.125",
    ] {
        for fifths in 0..30 {
            let mut stage = in_a_slow_sweep();
            stage.live.companion.load();
            assert!(stage.until(Stage::is_accompanied));
            stage.run(TICK / 5 * fifths);
            assert_eq!(codes(&stage.ask(set)), NOTHING, "{set} {fifths}");
            let value = stage.live.song.parameter(1, 0, "Frequency").value;
            assert_eq!(value, 0.125, "{set} {fifths}");
        }
    }
}

#[test]
fn a_killed_sweep_is_undone_although_things_move_as_it_is_looked_for() {
    let insert_a_device = |stage: &mut Stage| {
        let bass = stage.live.song.tracks[1].id();
        stage
            .live
            .edit(|song| song.insert_device(bass, 0, devices::reverb()));
    };
    let before = Song::demo().parameter(1, 0, "Frequency").value;
    for edit in [insert_a_track, insert_a_device] {
        for halves in 0..12 {
            let mut stage = in_a_slow_sweep();
            stage.restart();
            stage.run(TICK / 2 * halves);
            edit(&mut stage);
            assert!(stage.until(|stage| stage.journal.is_none()));
            let song = &mut stage.live.song;
            let frequency = song.parameter_at("Bass>Auto Filter>Frequency");
            assert_eq!(frequency.value, before, "{halves}");
            assert!(song.tracks.iter().all(|track| !track.mute), "{halves}");
        }
    }
}

#[test]
fn a_sweeps_mute_that_hits_a_namesake_by_its_number_is_put_back() {
    for tenths in 0..80 {
        let tracks = [(); 3].map(|()| Track::new("#-Audio", vec![devices::auto_filter()]));
        let mut song = Song::new(tracks.into());
        for (track, raw) in [0.3, 0.4, 0.6].into_iter().enumerate() {
            let frequency = song.parameter_mut(track, 0, "Frequency");
            (frequency.value, frequency.lag_ticks) = (raw, 1);
        }
        let mut stage = Stage::new(song, |_| {});
        let before = Vec::from_iter((0..3).map(|track| stage.text(track, 0, "Frequency")));
        stage.send("/unit/device/calibrate 1 0 Frequency");
        stage.run(TICK / 10 * tenths);
        let track = Track::new("#-Audio", Vec::new());
        stage.live.edit(|song| song.insert_track(0, track));
        stage.sync();
        stage.ticks(30);
        let tracks = &stage.live.song.tracks;
        assert!(tracks.iter().all(|track| !track.mute), "{tenths}");
        let after = Vec::from_iter((1..4).map(|track| stage.text(track, 0, "Frequency")));
        assert_eq!(after, before, "{tenths}");
    }
}
