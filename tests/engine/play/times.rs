use std::time::Duration;

use unitosc::unstable::osc;
use unitosc::unstable::sim::Song;

use super::{fader, grain, ms, on_both, record};
use crate::NOTHING;
use crate::stage::{codes, peer};

#[test]
fn each_cue_lands_in_the_turn_nearest_to_its_time() {
    on_both(Song::demo, |stage| {
        for (ahead, line) in [
            (9030, "nudge/volume Bass -3"),
            (1000, "set/volume Bass -10"),
            (5070, "set/volume Bass -20"),
        ] {
            stage.send_packet(
                1,
                &stage.timed(ms(ahead), &[&format!("/unit/track/{line}")]),
            );
        }
        let values = record(stage, fader(stage, "Bass").id, ms(10_000));
        assert_eq!(values.len(), 3);
        for ((at, _), due) in values.iter().zip([1.0, 5.07, 9.03]) {
            assert!((at - due).abs() <= grain(stage) / 2.0 + 0.003, "{values:?}");
        }
        assert_eq!(
            (stage.take(1), stage.volume("Bass")),
            (vec![], "-23.000 dB".into())
        );
    });
}

#[test]
fn a_sweep_is_made_beforehand() {
    on_both(Song::demo, |stage| {
        stage.send_packet(
            1,
            &stage.timed(
                ms(3000),
                &[
                    "/unit/device/set Bass 'Auto Filter' Frequency 2500 Hz",
                    "/live/song/start_playing",
                ],
            ),
        );
        stage.run(ms(2940));
        assert!(stage.text(1, 0, "Frequency") == "10.0 kHz" && !stage.live.song.is_playing);
        stage.run(ms(120));
        assert_eq!(stage.text(1, 0, "Frequency"), "2.50 kHz");
        stage.ticks(1);
        assert!(stage.live.song.is_playing);
    });
}

#[test]
fn bundles_inside_a_bundle_keep_their_own_times_and_one_time_keeps_its_order() {
    on_both(Song::demo, |stage| {
        let mut outer = stage.timed(ms(0), &["/unit/track/set/volume Keys -1"]);
        osc::append_to_bundle(
            &mut outer,
            &stage.timed(ms(1000), &["/unit/track/set/volume Keys -2"]),
        );
        stage.send_packet(1, &outer);
        stage.send_packet(
            1,
            &stage.timed(ms(1000), &["/unit/track/set/volume Keys -3"]),
        );
        stage.ticks(8);
        assert_eq!(stage.volume("Keys"), "-1.000 dB");
        stage.ticks(8);
        assert_eq!(stage.volume("Keys"), "-3.000 dB");
    });
}

#[test]
fn only_cues_from_a_trusted_clock_wait() {
    on_both(Song::demo, |stage| {
        stage.send_packet(1, &stage.timed(ms(60_000), &["/live/song/start_playing"]));
        let bundle = stage.timed(ms(60_000), &["/unit/track/set/volume Keys -3"]);
        stage.engine.handle_client(stage.now, peer(1), &bundle);
        stage.ticks(4);
        assert!(stage.live.song.is_playing && stage.volume("Keys") == "-3.000 dB");
    });
}

#[test]
fn the_queue_is_bounded_and_stop_drops_the_senders_cues() {
    on_both(Song::demo, |stage| {
        let set = |track| [format!("/unit/track/set/volume {track} -3")];
        stage.send_packet(1, &stage.timed(ms(601_000), &[&set("Bass")[0]]));
        stage.send_packet(2, &stage.timed(ms(2000), &[&set("Keys")[0]]));
        for _ in 0..1024 {
            stage.send_packet(1, &stage.timed(ms(2000), &[&set("Bass")[0]]));
        }
        assert_eq!(codes(&stage.sync()), ["out_of_range", "busy"]);
        stage.send("/unit/stop");
        stage.ticks(25);
        assert_eq!(
            [stage.volume("Bass"), stage.volume("Keys")],
            ["0.000 dB", "-3.000 dB"]
        );
        assert_eq!(stage.take(1), NOTHING);
    });
}

#[test]
fn a_cue_is_not_done_to_another_song() {
    on_both(Song::demo, |stage| {
        stage.send_packet(1, &stage.timed(ms(3000), &["/unit/track/set/volume 1 -3"]));
        stage.live.load(Song::demo());
        stage.ticks(40);
        assert_eq!(
            (codes(&stage.take(1)), stage.volume("Bass")),
            (vec!["busy"], "0.000 dB".into())
        );
    });
}

#[test]
fn a_cue_that_is_overdue_after_sleep_is_dropped_and_a_later_one_keeps_its_time() {
    on_both(Song::demo, |stage| {
        stage.engine.set_clock(stage.now, stage.clock());
        let overdue = ["/unit/track/set/volume Bass -3", "/live/song/start_playing"];
        stage.send_packet(1, &stage.timed(ms(2000), &overdue));
        stage.send_packet(
            1,
            &stage.timed(ms(14_000), &["/unit/track/set/volume Keys -6"]),
        );
        stage.ticks(2);
        // In sleep the time of day goes on, and the engine's own time does not.
        stage
            .engine
            .set_clock(stage.now, stage.clock() + ms(12_000));
        stage.ticks(16);
        assert_eq!(codes(&stage.take(1)), ["timeout"]);
        assert_eq!(stage.volume("Keys"), "0.000 dB");
        stage.ticks(4);
        assert_eq!(
            [stage.volume("Bass"), stage.volume("Keys")],
            ["0.000 dB", "-6.000 dB"]
        );
        assert!(!stage.live.song.is_playing);
    });
}

#[test]
fn bundles_stamped_in_local_time_play_at_once_with_one_warning() {
    on_both(Song::demo, |stage| {
        let mut send = |seconds, track| {
            let line = format!("/unit/track/set/volume {track} -6");
            stage.send_packet(1, &stage.timed(Duration::from_secs(seconds), &[&line]));
            let heard = stage.sync();
            (codes(&heard).join(" "), stage.volume(track))
        };
        assert_eq!(send(3600, "Bass"), ("time_zone".into(), "-6.000 dB".into()));
        assert_eq!(send(20_702, "Keys"), (String::new(), "-6.000 dB".into()));
        assert_eq!(
            send(3660, "Drums"),
            ("out_of_range".into(), "0.000 dB".into())
        );
    });
}
