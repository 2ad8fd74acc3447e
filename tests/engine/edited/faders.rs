//! Faders, fades and nudges stay with their track when another is inserted.

use unitosc::unstable::sim::Track;

use super::song::default_names;
use super::{COMPANION, STOCK, at_moments, insert_track, moved_faders, ms};
use crate::NOTHING;
use crate::stage::many_tracks;

#[test]
fn a_fader_that_sends_its_value_as_one_text_stays_with_its_track() {
    at_moments(
        COMPANION,
        || many_tracks(3),
        [0, 20, 45],
        |stage, moment| {
            for step in 1..=36 {
                let level = f64::from(step) / -5.0;
                stage.send(&format!("/unit/track/set/volume @1 '{level} dB'"));
                stage.run(moment);
                if step == 18 {
                    insert_track(stage, 0, "New");
                }
                stage.run(ms(50) - moment);
            }
            assert_eq!(stage.finish(), NOTHING);
            assert_eq!(moved_faders(stage), ["T0 -7.200 dB"]);
        },
    );
}

#[test]
fn a_new_track_in_the_place_of_one_that_has_just_begun_to_fade_keeps_its_level() {
    at_moments(
        STOCK,
        default_names,
        (0..400).step_by(40),
        |stage, moment| {
            stage.send("/unit/track/set/volume 2-Audio -30 dB over 2 s");
            assert!(stage.until(|stage| !stage.live.writes.is_empty()));
            stage.run(moment);
            insert_track(stage, 1, "#-Audio");
            assert_eq!(stage.sync(), NOTHING);
            stage.finish();
            assert_eq!(moved_faders(stage), ["3-Audio -30.000 dB"]);
        },
    );
}

#[test]
fn quick_nudges_whose_track_moves_as_they_fade_add_up() {
    at_moments(
        STOCK,
        || many_tracks(8),
        (0..400).step_by(40),
        |stage, moment| {
            // The nudges can only mean "T5" once the set is known.
            stage.ask("/unit/track/get/volume @6");
            for _ in 0..5 {
                stage.send("/unit/track/nudge/volume @6 -0.5 dB over 200 ms");
                stage.run(ms(30));
            }
            stage.run(moment);
            insert_track(stage, 0, "New");
            assert_eq!(stage.sync(), NOTHING);
            stage.finish();
            assert_eq!(moved_faders(stage), ["T5 -2.500 dB"]);
        },
    );
}

/// A place in a bank means what is there now, so the later ones may rightly go to the next track.
#[test]
fn nudges_that_an_insertion_splits_add_up_to_no_more_than_was_sent() {
    at_moments(
        STOCK,
        || many_tracks(8),
        (0..400).step_by(25),
        |stage, moment| {
            stage.ask("/unit/track/get/volume @6");
            for step in 0..=80 {
                if step % 20 == 0 {
                    stage.send("/unit/track/nudge/volume @6 -0.5 dB over 200 ms");
                }
                if ms(5 * step) == moment {
                    insert_track(stage, 0, "New");
                }
                stage.run(ms(5));
            }
            let heard = stage.sync();
            stage.finish();
            let decibels =
                |track: &Track| track.volume.text().trim_end_matches(" dB").parse::<f64>();
            let tracks = stage.live.song.tracks.iter();
            let sum: f64 = tracks.map(|track| decibels(track).unwrap()).sum();
            let most = if heard.is_empty() { -2.49 } else { 0.0 };
            assert!((-2.51..=most).contains(&sum), "{sum} {heard:?}");
        },
    );
}
