//! A slow sweep leaves nothing behind, wherever its device goes and whatever takes its place.

use unitosc::unstable::sim::{Song, Track};

use super::song::{SET_CUTOFF, cutoff_at, echo, keys_and, neighbours};
use super::{
    COMPANION, STOCK, at_moments, await_slow_sweep, id_at, insert_track, muted_tracks, raw,
};
use crate::NOTHING;
use crate::stage::Stage;

/// Each tick of the first few steps, since only an edit just before a step makes that step stray.
fn moments() -> impl Iterator<Item = u64> {
    (0..700).step_by(100)
}

fn start_sweep(stage: &mut Stage, track: &str) {
    stage.send(&format!("/unit/device/calibrate {track} 0 Cutoff"));
    await_slow_sweep(stage);
}

fn end_sweep(stage: &mut Stage) {
    stage.sync();
    stage.finish();
}

#[test]
fn a_step_that_lands_on_a_neighbour_is_put_back() {
    // With the same value, nothing but its place tells the neighbour from the swept one.
    for of_bass in [0.296875, 0.5] {
        let strays = std::cell::Cell::new(0);
        at_moments(
            STOCK,
            || neighbours(of_bass),
            moments(),
            |stage, moment| {
                let (neighbour, swept) = (cutoff_at(stage, 0), cutoff_at(stage, 1));
                start_sweep(stage, "Keys");
                stage.run(moment);
                insert_track(stage, 0, "New");
                end_sweep(stage);
                assert_eq!([raw(stage, neighbour), raw(stage, swept)], [of_bass, 0.5]);
                assert_eq!(muted_tracks(stage), NOTHING);
                let writes = stage.live.writes.iter();
                strays.set(strays.get() + writes.filter(|write| write.id == neighbour).count());
            },
        );
        assert!(strays.get() > 0, "no step has hit the neighbour");
    }
}

#[test]
fn a_swept_track_whose_default_name_is_renumbered_is_not_left_muted() {
    let song = || {
        let devices = [vec![], vec![], vec![echo(0.5)], vec![]];
        Song::new(devices.map(|devices| Track::new("#-Audio", devices)).into())
    };
    at_moments(STOCK, song, moments(), |stage, moment| {
        let (first, swept) = (id_at(stage, 0), cutoff_at(stage, 2));
        start_sweep(stage, "3-Audio");
        stage.run(moment);
        assert!(stage.live.edit(|song| song.delete(first)));
        end_sweep(stage);
        assert_eq!((raw(stage, swept), muted_tracks(stage)), (0.5, vec![]));
    });
}

#[test]
fn a_swept_plug_in_gets_its_value_back_when_a_twin_is_inserted_before_it() {
    at_moments(
        STOCK,
        || keys_and(&[]),
        moments(),
        |stage, moment| {
            let (keys, swept) = (id_at(stage, 0), cutoff_at(stage, 0));
            start_sweep(stage, "Keys");
            stage.run(moment);
            stage
                .live
                .edit(|song| song.insert_device(keys, 0, echo(0.296875)));
            let twin = cutoff_at(stage, 0);
            end_sweep(stage);
            assert_eq!([raw(stage, twin), raw(stage, swept)], [0.296875, 0.5]);
            assert_eq!(muted_tracks(stage), NOTHING);
        },
    );
}

#[test]
fn a_device_that_is_dragged_from_under_the_mute_is_not_swept_aloud() {
    at_moments(
        COMPANION,
        || keys_and(&["Vox"]),
        (0..600).step_by(70),
        |stage, moment| {
            let (vox, swept) = (id_at(stage, 1), cutoff_at(stage, 0));
            let device = stage.live.song.tracks[0].devices[0].id;
            stage.send(SET_CUTOFF);
            await_slow_sweep(stage);
            stage.run(moment);
            assert!(stage.live.edit(|song| song.move_device(device, vox, 0)));
            let heard = stage.sync();
            stage.finish();
            assert_eq!(heard, NOTHING);
            assert_eq!(stage.live.song.by_id(swept).unwrap().text(), "440.0 Hz");
            let aloud = stage.live.writes.iter().filter(|write| !write.muted);
            let aloud = Vec::from_iter(aloud.map(|write| write.raw));
            let end = raw(stage, swept);
            assert!(
                aloud.iter().all(|&raw| raw == 0.5 || raw == end),
                "{aloud:?}"
            );
            assert_eq!(muted_tracks(stage), NOTHING);
        },
    );
}
