use std::time::Duration;

use unitosc::unstable::engine::Destination;
use unitosc::unstable::sim::Song;

use crate::FIRST_SET;
use crate::stage::{PROXY, Stage, message, peer};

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
    // With the companion, what must wait for the same client's message to the other script is copied.
    let (mut count, script) = (0, 1 + u16::from(stage.is_accompanied()));
    let mut counted = |stage: &mut Stage, act: &mut dyn FnMut(&mut Stage)| {
        count += allocation_counter::measure(|| act(stage)).count_total;
        stage.engine.outbox().drain(|to, packet| match to {
            Destination::Live => stage.live.receive(packet),
            Destination::Companion => stage.live.companion.receive(PROXY, packet),
            _ => {}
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
        for line in lines {
            let client = if line.starts_with("/live/") {
                script
            } else {
                1
            };
            let packet = message(&line);
            counted(stage, &mut |stage| {
                _ = stage.engine.handle_client(stage.now, peer(client), &packet)
            });
        }
        if step % 20 == 0 {
            stage.live.tick();
        }
        if step % 2 == 0 {
            stage.live.serve_companion();
        }
        for (_, reply) in stage.live.companion.take_replies() {
            counted(stage, &mut |stage| {
                stage.engine.handle_companion(stage.now, &reply)
            });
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
    let stages = [true, false].map(|coalesce| {
        [
            Stage::new(Song::demo(), |settings| settings.tick.coalesce = coalesce),
            Stage::accompanied(Song::demo(), |settings| settings.tick.coalesce = coalesce),
        ]
    });
    for mut stage in stages.into_iter().flatten() {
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
