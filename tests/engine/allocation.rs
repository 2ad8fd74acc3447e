use std::time::Duration;

use crate::FIRST_SET;
use crate::stage::{Stage, message, peer};

const RULE: &str = r#"
[[rule]]
match = "/fader{n}"
send = "/unit/track/set/volume"
args = ["{n}", { arg = 0, from = [0, 1], to = [-60, 6] }, "dB"]
feedback = true

[[rule]]
match = "/xy"
send = [
    { address = "/unit/track/set/panning", args = [0, { arg = 0 }, "norm"] },
    { address = "/unit/track/set/panning", args = [1, { arg = 1 }, "norm"] },
]
"#;

/// Plays for `ticks`, and counts the allocations of the engine alone.
fn play(stage: &mut Stage, ticks: u32) -> u64 {
    let mut count = 0;
    let mut counted = |stage: &mut Stage, act: &mut dyn FnMut(&mut Stage)| {
        count += allocation_counter::measure(|| act(stage)).count_total;
        stage.engine.outbox().drain(|to, packet| {
            if to == unitosc::unstable::engine::Destination::Live {
                stage.live.receive(packet);
            }
        });
    };
    for step in 0..ticks * 20 {
        let position = f64::from(step % 97) / 100.0;
        let lines = [
            format!("/live/track/set/panning 3 {position:?}"),
            "/live/song/get/tempo".into(),
            format!("/unit/device/set Bass 0 frequency {:?} kHz", 0.1 + position),
            format!("/unit/device/1/1/Threshold {:?}", -40.0 * position),
            format!("/fader2 {position:?}"),
            format!("/xy {position:?} {position:?}"),
        ];
        stage.now += Duration::from_millis(5);
        for packet in lines.map(|line| message(&line)) {
            counted(stage, &mut |stage| {
                _ = stage.engine.handle_client(stage.now, peer(1), &packet)
            });
        }
        if step % 20 == 0 {
            stage.live.tick();
        }
        for reply in stage.live.take_replies() {
            counted(stage, &mut |stage| {
                stage.engine.handle_live(stage.now, &reply)
            });
        }
        counted(stage, &mut |stage| stage.engine.advance(stage.now));
    }
    count
}

#[test]
fn passing_and_rewriting_allocate_nothing_in_the_steady_state() {
    for coalesce in [true, false] {
        let mut stage = Stage::new(unitosc::unstable::sim::Song::demo(), |settings| {
            settings.tick.coalesce = coalesce
        });
        stage.load_rules(RULE);
        stage.ask(FIRST_SET);
        stage.ask("/unit/device/set 1 1 Threshold -20");
        play(&mut stage, 30);
        stage.live.writes.clear();
        assert_eq!(play(&mut stage, 30), 0);
        assert!(
            stage
                .live
                .writes
                .iter()
                .filter(|write| write.device.is_some())
                .count()
                >= 50
        );
    }
}
