use unitosc::unstable::sim::Song;

use super::{latest, ms, on_both};
use crate::NOTHING;
use crate::stage::{Stage, codes};

const KNOB: &str = "/unit/device/@selected/@selected/@1";

/// Selects a track, or a device at the end of a path from it.
fn select(stage: &mut Stage, path: &str) {
    stage.live.by_hand(|song| {
        song.selection.track = Some(song.track_at(path.split('>').next().unwrap()).id());
        song.selection.device = path.contains('>').then(|| song.device_at(path).id);
    });
}

fn label(stage: &mut Stage, ticks: u32) -> Option<String> {
    stage.ticks(ticks);
    latest(&stage.take(1), &format!("{KNOB}/name"))
}

#[test]
fn labels_values_and_knobs_follow_it() {
    on_both(Song::demo, |stage| {
        select(stage, "Bass>Auto Filter");
        stage.send(&format!("{KNOB}/name"));
        stage.send(&format!("{KNOB}/text"));
        assert_eq!(label(stage, 6).unwrap(), "Frequency");
        select(stage, "Bass>Compressor");
        assert_eq!(label(stage, 5).unwrap(), "Threshold");
        select(stage, "Keys>Reverb");
        stage.ticks(6);
        let first = stage.live.song.tracks[2].devices[1].parameters[1].clone();
        assert_eq!(
            latest(&stage.take(1), &format!("{KNOB}/text")).unwrap(),
            format!("{:?}", first.text())
        );
        stage.ask(&format!("{KNOB}/norm 1.0"));
        assert!(
            stage
                .live
                .writes
                .iter()
                .map(|write| write.id)
                .eq([first.id])
        );
        assert_eq!(stage.live.errors, NOTHING);
    });
}

#[test]
fn a_set_goes_by_the_selection_of_its_moment() {
    on_both(Song::demo, |stage| {
        for (track, level) in [("Keys", -1), ("Drums", -2)] {
            select(stage, track);
            stage.run(ms(15));
            assert_eq!(
                stage.ask_and_sync(&format!("/unit/track/set/volume @selected {level}")),
                NOTHING
            );
        }
        stage.send("/live/view/set/selected_track 3");
        stage.ask("/unit/track/set/volume @selected -3");
        assert_eq!(
            ["Keys", "Drums", "Old Pad"].map(|track| stage.volume(track)),
            ["-1.000 dB", "-2.000 dB", "-3.000 dB"]
        );
    });
}

#[test]
fn a_knob_that_is_being_turned_stays_on_its_device() {
    on_both(Song::demo, |stage| {
        select(stage, "Bass>Auto Filter");
        for step in 0..100 {
            stage.send(&format!("{KNOB}/norm {:?}", f64::from(step) / 128.0));
            stage.run(ms(16));
            if step == 50 {
                select(stage, "Keys>Reverb");
            }
        }
        assert_eq!(codes(&stage.finish()), NOTHING);
        let frequency = stage.live.song.parameter(1, 0, "Frequency");
        assert!(
            frequency.value == 99.0 / 128.0
                && stage
                    .live
                    .writes
                    .iter()
                    .all(|write| write.id == frequency.id)
        );
        assert!(stage.live.writes.len() >= 11, "{}", stage.live.writes.len());
    });
}

#[test]
fn an_awkward_selection_does_not_make_live_raise_again_and_again() {
    // Nothing says when another device is selected, so that is asked ever more seldom.
    for (path, code, most) in [
        ("Main", "needs_companion", 2),
        ("Keys", "unknown_device", 7),
        ("Keys>Split>Low>Compressor", "unknown_device", 7),
    ] {
        let mut stage = Stage::new(Song::deep(), |_| {});
        select(&mut stage, "Bass>Auto Filter");
        stage.send(&format!("{KNOB}/name"));
        stage.ticks(10);
        select(&mut stage, path);
        assert_eq!(label(&mut stage, 30).unwrap(), "\"\"");
        assert!(
            stage.live.errors.len() <= 2,
            "{path}: {:?}",
            stage.live.errors
        );
        stage.ticks(600);
        assert_eq!(codes(&stage.ask(&format!("{KNOB}/norm 1.0"))), [code]);
        assert!(
            stage.live.errors.len() <= most && stage.live.writes.is_empty(),
            "{path}: {}",
            stage.live.errors.len()
        );
        select(&mut stage, "Bass>Auto Filter");
        assert_eq!(label(&mut stage, 10).unwrap(), "Frequency", "{path}");
    }
}

#[test]
fn it_may_be_awkward_from_the_start() {
    let mut stage = Stage::new(Song::deep(), |_| {});
    select(&mut stage, "A-Hall");
    stage.send(&format!("{KNOB}/name"));
    assert_eq!(label(&mut stage, 300).unwrap(), "\"\"");
    assert!(stage.live.errors.len() <= 2, "{:?}", stage.live.errors);
    select(&mut stage, "Bass>Auto Filter");
    assert_eq!(label(&mut stage, 10).unwrap(), "Frequency");
    assert_eq!(
        codes(&stage.ask("/unit/device/get Bass 0 @selected")),
        ["needs_companion"]
    );
}

#[test]
fn the_companion_follows_it_anywhere() {
    let mut stage = Stage::accompanied(Song::deep(), |_| {});
    stage.send(&format!("{KNOB}/name"));
    for (path, name) in [
        ("Keys>Split>High>Space>Wet>Auto Filter", "Frequency"),
        ("Main>Glue Compressor", "Threshold"),
        ("A-Hall", "\"\""),
    ] {
        select(&mut stage, path);
        assert_eq!(label(&mut stage, 2).unwrap(), name);
    }
    select(&mut stage, "Bass>Auto Filter");
    for (pick, value, text) in [(0, "3:1", "3.00 : 1"), (1, "-9 dB", "-9.000 dB")] {
        let id = [
            stage.live.song.parameter(1, 1, "Ratio").id,
            stage.live.song.tracks[1].sends[1].id,
        ][pick];
        stage
            .live
            .by_hand(|song| song.selection.parameter = Some(id));
        stage.ticks(1);
        assert_eq!(
            codes(&stage.ask_and_sync(&format!(
                "/unit/device/set @selected @selected @selected {value}"
            ))),
            NOTHING
        );
        assert_eq!(stage.live.song.by_id(id).unwrap().text(), text);
    }
}
