use unitosc::unstable::sim::{Song, Track};

use super::{latest, ms, on_both};
use crate::NOTHING;
use crate::stage::{Stage, many_tracks};

fn with_midi() -> Song {
    let mut song = Song::demo();
    song.insert_track(1, Track::midi("Notes", Vec::new()));
    song
}

fn subscribed(song: Song) -> Stage {
    let mut stage = Stage::new(song, |_| {});
    for track in 0..stage.live.song.tracks.len() {
        stage.send(&format!("/unit/track/{track}/meter"));
    }
    stage.finish();
    stage.live.heard.clear();
    stage
}

/// AbletonOSC logs each push, and each of these reads.
fn lines_logged(stage: &Stage) -> usize {
    assert_eq!(stage.live.listener_count(), 0);
    let heard = stage.live.heard.iter();
    let is_logged = |address: &str| !address.ends_with("/track_names");
    heard.filter(|heard| is_logged(heard.address)).count()
}

#[test]
fn a_meter_is_told_at_most_twenty_times_a_second_and_is_not_held() {
    on_both(Song::demo, |stage| {
        assert_eq!(
            stage.ask("/unit/track/Bass/meter"),
            ["/unit/track/Bass/meter -70.0"]
        );
        for step in (0..100).rev() {
            stage
                .live
                .by_hand(|song| song.tracks[1].meter = 0.5 + f64::from(step) / 256.0);
            stage.run(ms(10));
        }
        stage.ticks(1);
        let heard = stage.take(1);
        let expected = if stage.is_accompanied() {
            18..=21
        } else {
            10..=11
        };
        assert!(
            expected.contains(&heard.len()) && heard.last().unwrap().ends_with(" -32.0"),
            "{heard:?}"
        );
    });
}

#[test]
fn a_meter_is_the_louder_channel_and_midi_is_silence() {
    on_both(with_midi, |stage| {
        let levels = [(0.25, 0.5), (0.75, 0.75), (0.75, 0.5)];
        for (track, level) in stage.live.song.tracks.iter_mut().zip(levels) {
            (track.meter, track.meter_right) = level;
        }
        for (track, decibels) in ["-32.0", "-70.0", "-13.0"].into_iter().enumerate() {
            let address = format!("/unit/track/{track}/meter");
            assert_eq!(stage.ask(&address), [format!("{address} {decibels}")]);
        }
        stage.live.by_hand(|song| {
            song.tracks[1].meter = 1.0;
            song.tracks[2].meter_right = 1.0;
        });
        assert_eq!(stage.finish(), ["/unit/track/2/meter 6.0"]);
        assert_eq!(stage.live.errors, NOTHING);
    });
}

#[test]
fn meters_write_few_lines_to_the_log_of_abletonosc() {
    for (midi_every, lines_a_second) in [(99, 12), (2, 22)] {
        let mut song = many_tracks(16);
        for track in song.tracks.iter_mut().skip(midi_every).step_by(midi_every) {
            track.has_audio_output = false;
        }
        let mut stage = subscribed(song);
        for step in 0..300 {
            let level = f64::from(step % 7) / 8.0;
            let tracks = &mut stage.live.song.tracks;
            tracks.iter_mut().for_each(|track| track.meter = level);
            stage.run(ms(33));
        }
        let lines = lines_logged(&stage);
        assert!((90..=10 * lines_a_second).contains(&lines), "{lines}");
        assert_eq!(stage.live.errors, NOTHING);
    }
}

#[test]
fn resting_meters_are_read_seldom_and_stopped_ones_not_at_all() {
    let mut stage = subscribed(many_tracks(1));
    stage.ticks(650);
    stage.live.heard.clear();
    stage.ticks(100);
    assert!(lines_logged(&stage) <= 21, "{}", lines_logged(&stage));
    stage.live.song.tracks[0].meter = 0.5;
    stage.ticks(12);
    assert_eq!(stage.take(1), ["/unit/track/0/meter -32.0"]);
    stage.ask("/unit/track/stop_listen/meter 0");
    stage.ticks(40);
    stage.live.heard.clear();
    stage.ticks(100);
    assert_eq!(stage.live.heard, []);
}

#[test]
fn a_meter_stays_with_its_track_when_a_midi_track_is_put_in_its_place() {
    let mut stage = Stage::demo();
    stage.ask("/unit/track/Bass/meter");
    stage.send_as(2, "/unit/track/set/volume 0 -12 over 2 s");
    stage.ticks(5);
    stage.live.by_hand(|song| {
        song.tracks[1].meter = 0.5;
        song.insert_track(1, Track::midi("Notes", Vec::new()));
    });
    stage.ticks(30);
    let heard = stage.take(1);
    assert_eq!(latest(&heard, "/unit/track/Bass/meter").unwrap(), "-32.0");
    assert_eq!(stage.volume("Drums"), "-12.000 dB");
    // Nothing tells of the new track before the next reading meets it.
    assert_eq!((stage.live.errors.len(), stage.take(2).len()), (1, 0));
}

#[test]
fn a_clients_own_track_data_is_not_mixed_up_with_the_meters() {
    let mut stage = subscribed(many_tracks(1));
    for _ in 0..20 {
        stage.send_as(2, "/live/song/get/track_data 0 1 track.name track.mute");
        stage.run(ms(70));
    }
    assert_eq!(stage.finish(), NOTHING);
    let answers = stage.take(2);
    crate::stage::assert_each_starts(&answers, 20, "/live/song/get/track_data T0 ");
}
