//! A get or a subscription tells of the thing that it meant, and of no other.

use super::song::{cutoff_at, default_names, keys_and, neighbours};
use super::{BOTH, STOCK, at_moments, await_slow_sweep, id_at, insert_track};
use crate::stage::assert_each_starts;

#[test]
fn a_subscriber_hears_neither_a_neighbours_plug_in_nor_a_sweep_when_a_track_is_inserted() {
    const REPLY: &str = "/unit/device/get Keys \"Canyon Echo\" Cutoff";
    for swept in [None, Some("Bass"), Some("Keys")] {
        at_moments(
            STOCK,
            || neighbours(0.25),
            (0..800).step_by(130),
            |stage, moment| {
                let meant = cutoff_at(stage, 1);
                stage.send("/unit/device/start_listen Keys 'Canyon Echo' Cutoff");
                stage.ticks(8);
                if let Some(track) = swept {
                    stage.send_as(2, &format!("/unit/device/calibrate {track} 0 Cutoff"));
                    await_slow_sweep(stage);
                }
                stage.run(moment);
                insert_track(stage, 0, "New");
                stage.ticks(150);
                let mut heard = stage.take(1);
                heard.dedup();
                assert_eq!(
                    heard,
                    [format!("{REPLY} 3075.0 Hz \"3075.0 Hz\"")],
                    "{swept:?}"
                );

                stage.live.turn_by_id(meant, 1.0);
                let last = stage.finish().pop();
                assert_eq!(
                    last,
                    Some(format!("{REPLY} 12000.0 Hz \"12000.0 Hz\"")),
                    "{swept:?}"
                );
            },
        );
    }
}

#[test]
fn a_subscription_stays_with_a_renamed_track_when_another_gets_its_default_name() {
    at_moments(BOTH, default_names, [300, 1000, 3000], |stage, moment| {
        let (meant, other) = (id_at(stage, 4), id_at(stage, 3));
        stage.ask("/unit/track/start_listen/volume 5-Audio");
        stage.live.edit(|song| song.rename(meant, "Horns"));
        stage.run(moment);
        insert_track(stage, 0, "New");
        assert_eq!(stage.place("5-Audio"), 4);
        stage.ticks(30);
        stage.take(1);
        stage.live.turn_by_id(meant, 0.7);
        stage.live.turn_by_id(other, 0.5);
        assert_each_starts(&stage.finish(), 1, "/unit/track/get/volume 5-Audio -6.0 dB");
    });
}

#[test]
fn a_get_that_waits_is_not_answered_from_the_next_song() {
    at_moments(
        BOTH,
        || keys_and(&[]),
        [200, 450, 1000],
        |stage, moment| {
            stage.send_as(2, "/unit/device/calibrate Keys 0 Cutoff");
            await_slow_sweep(stage);
            stage.send("/unit/device/get Keys 0 Cutoff");
            stage.run(moment);
            let mut next = keys_and(&[]);
            next.parameter_mut(0, 0, "Cutoff").value = 1.0;
            stage.live.load(next);
            stage.ticks(100);
            let mut heard = stage.take(1);
            heard.retain(|text| text.starts_with("/unit/"));
            assert_each_starts(&heard, 1, "/unit/error /unit/device/get busy ");
        },
    );
}
