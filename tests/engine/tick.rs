use std::time::Duration;

use unitosc::unstable::engine::Settings;
use unitosc::unstable::sim::{Song, Track, devices};

use crate::NOTHING;
use crate::stage::{Stage, TICK, assert_each_starts};

const FRAME: Duration = Duration::from_micros(8333);

fn desk(tracks: usize, configure: impl FnOnce(&mut Settings)) -> Stage {
    let tracks = (0..tracks).map(|n| Track::new(&format!("T{n}"), vec![devices::eq_eight()]));
    let mut stage = Stage::new(Song::new(tracks.collect()), configure);
    stage.ask("/unit/device/set 0 0 '1 Gain A' 0");
    stage
}

/// Moves eight faders at 120 Hz. Gives the busiest tick and the median age of values in ms.
fn play(stage: &mut Stage, frames: u32, line: impl Fn(usize, f64) -> String) -> (usize, f64) {
    let (mut ages, mut steady) = (Vec::new(), 0);
    for frame in 0..frames {
        (0..8).for_each(|track| stage.send(&line(track, f64::from(frame) / 1000.0)));
        let seen = stage.live.writes.len();
        let next_tick = stage.next_tick;
        let sent = stage.now;
        stage.run(FRAME);
        if frame == 240 {
            steady = stage.live.ticks();
        }
        for write in stage.live.writes[seen..].iter().filter(|_| frame > 240) {
            let frames_old = f64::from(frame) - (write.raw * 1000.0).round();
            ages.push((FRAME.mul_f64(frames_old) + (next_tick - sent)).as_secs_f64() * 1000.0);
        }
    }
    ages.sort_by(f64::total_cmp);
    let busiest = stage
        .live
        .handled
        .range(steady..)
        .map(|(_, &count)| count)
        .max();
    (busiest.unwrap(), ages[ages.len() / 2])
}

fn gain(track: usize, value: f64) -> String {
    format!("/unit/device/set {track} 0 '1 Gain A' {value:?} raw")
}

#[test]
fn eight_faders_cost_twelve_messages_a_tick_and_arrive_fresh() {
    for period in [100_000, 99_600, 109_400, 80_000] {
        let mut stage = desk(8, |_| {});
        stage.period = Duration::from_micros(period);
        let (busiest, age) = play(&mut stage, 900, gain);
        assert!(
            busiest <= 12 && age <= 20.0,
            "{period}: {busiest} messages, {age} ms"
        );
        assert!((stage.stat("tick_ms") - period as f64 / 1000.0).abs() < 0.1);
        stage.ticks(2);
        assert!((0..8).all(|track| stage.text(track, 0, "1 Gain A") == "0.90 dB"));
    }
}

#[test]
fn raw_faders_are_coalesced_only_on_request() {
    let volume = |track, value| format!("/live/track/set/volume {track} {value:?}");
    assert!(play(&mut desk(8, |_| {}), 400, volume).0 >= 96);
    let mut stage = desk(8, |settings| settings.tick.coalesce_raw = true);
    let (busiest, age) = play(&mut stage, 600, volume);
    assert!(busiest <= 12 && age <= 20.0, "{busiest} messages, {age} ms");
    let heard = stage.ask("/unit/track/get/volume 7 raw");
    assert_each_starts(&heard, 1, "/unit/track/get/volume 7 0.599 raw");
    assert_eq!(stage.live.song.tracks[7].volume.value as f32, 0.599);
}

#[test]
fn without_coalescing_every_set_leaves_at_once() {
    let mut stage = desk(1, |settings| settings.tick.coalesce = false);
    for _ in 0..300 {
        stage.sent.clear();
        stage.send("/unit/device/set 0 0 '1 Gain A' 3");
        assert_eq!(stage.sent.len(), 1);
        stage.run(FRAME);
    }
}

#[test]
fn a_lone_set_leaves_at_once_and_a_moving_one_is_read_back_only_at_rest() {
    let mut stage = desk(1, |_| {});
    stage.ticks(5);
    stage.sent.clear();
    stage.send("/unit/device/set 0 0 '1 Gain A' 3");
    assert_eq!(stage.sent.len(), 1);
    stage.ticks(1);
    stage.live.heard.clear();
    let reads = |stage: &Stage| {
        stage
            .live
            .heard
            .iter()
            .filter(|heard| heard.address.ends_with("value_string"))
            .count()
    };
    for step in 0..50 {
        stage.send(&format!(
            "/unit/device/set 0 0 '1 Gain A' {}",
            f64::from(step) / 7.0
        ));
        stage.run(TICK / 2);
    }
    assert_eq!(reads(&stage), 0);
    stage.ticks(10);
    assert_eq!(reads(&stage), 1);
}

#[test]
fn a_held_value_goes_before_whatever_could_see_or_replace_it() {
    let mut stage = desk(1, |_| {});
    stage.ask("/unit/track/set/volume 0 0");
    stage.send("/unit/track/set/volume 0 -6");
    stage.send("/unit/track/set/volume 0 -14");
    stage.send("/live/track/get/volume 0");
    stage.send("/unit/track/set/volume 0 -18");
    stage.send("/live/track/set/volume 0 0.25");
    stage.ticks(10);
    assert_eq!(stage.take(1), ["/live/track/get/volume 0 0.5"]);
    assert_eq!(stage.live.song.tracks[0].volume.value, 0.25);
}

#[test]
fn a_sweep_gives_way_to_moving_faders() {
    let mut stage = desk(8, |_| {});
    play(&mut stage, 300, gain);
    stage.send("/unit/device/calibrate 0 0 '1 Frequency A'");
    let start = stage.live.ticks();
    play(&mut stage, 300, gain);
    assert_each_starts(
        &stage.take(1),
        1,
        "/unit/device/calibrated 0 0 \"1 Frequency A\"",
    );
    let fader = stage.live.song.parameter(7, 0, "1 Gain A").id;
    let served = |tick| {
        stage
            .live
            .writes
            .iter()
            .any(|write| write.tick == tick && write.id == fader)
    };
    assert!((start + 1..stage.live.ticks()).all(served) && stage.live.busiest_tick() <= 96);
}

#[test]
fn a_scene_of_hundreds_of_sets_is_spread_over_ticks() {
    let mut stage = desk(300, |_| {});
    (0..300).for_each(|track| stage.send(&format!("/unit/track/set/volume {track} -14")));
    assert_eq!(stage.finish(), NOTHING);
    assert!(
        stage
            .live
            .song
            .tracks
            .iter()
            .all(|track| track.volume.value == 0.5)
    );
    (0..300).for_each(|track| stage.send(&format!("/unit/device/set {track} 0 '1 Gain A' 3")));
    assert_eq!(stage.finish(), NOTHING);
    assert!((0..300).all(|track| stage.text(track, 0, "1 Gain A") == "3.00 dB"));
    assert!(stage.live.busiest_tick() <= 96);
}

#[test]
fn nothing_happens_while_nobody_plays() {
    let mut stage = desk(1, |_| {});
    stage.ticks(25);
    stage.live.heard.clear();
    stage.ticks(100);
    assert!(stage.live.heard.is_empty());
    assert!(
        stage
            .engine
            .deadline()
            .is_none_or(|deadline| deadline > stage.now + Duration::from_secs(30))
    );
}

#[test]
fn inspecting_a_large_set_stays_within_the_burst_and_writes_nothing() {
    let track = |number| Track::new(&format!("T{number}"), vec![devices::eq_eight(); 5]);
    let mut stage = Stage::new(Song::new((0..40).map(track).collect()), |_| {});
    for number in 0..200 {
        stage.send(&format!(
            "/unit/device/inspect {} {}",
            number / 5,
            number % 5
        ));
    }
    let rows = 200 * devices::eq_eight().parameters.len();
    assert_each_starts(&stage.sync(), rows, "/unit/device/inspect");
    assert!(stage.live.busiest_tick() <= 96 && stage.live.writes.is_empty());
}
