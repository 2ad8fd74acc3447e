use unitosc::unstable::sim::Mixer;

use crate::stage::{DESK, Stage, TICK, message};
use crate::{FIRST_SET, NOTHING};

const RULES: &str = r#"
[[rule]]
match = "/filter/{track}"
send = "/unit/device/set"
args = ["{track}", 0, "Frequency", { arg = 0, from = [0, 1], to = [32, 1232] }, "Hz"]
feedback = true

[[rule]]
match = "/mute{n}"
send = "/live/track/set/mute"
args = [{ capture = "n", offset = -1 }, { arg = 0, type = "int" }]
feedback = true

[[rule]]
match = "/verb"
send = "/live/track/set/send"
args = [0, 1, { arg = 0 }]
feedback = true
"#;

fn after(stage: &mut Stage, change: impl FnOnce(&mut Stage)) -> Vec<String> {
    change(stage);
    stage.ticks(10);
    stage.take(1)
}

fn move_fader(stage: &mut Stage, address: &str, values: impl Iterator<Item = f64>) {
    for value in values {
        stage.send(&format!("{address} {value:?}"));
        stage.run(TICK / 5);
    }
}

#[test]
fn a_listener_hears_now_and_at_each_change_and_writes_nothing() {
    let mut stage = Stage::demo();
    let reply = |text: &str| [format!("/unit/device/get 1 0 Frequency {text}")];
    stage.live.turn(1, 0, 1, 0.0);
    let first = after(&mut stage, |s| {
        s.send("/unit/device/start_listen 1 0 Frequency kHz")
    });
    assert_eq!(first, reply("0.02 kHz \"20.0 Hz\""));
    assert_eq!(
        after(&mut stage, |s| s.live.turn(1, 0, 1, 0.5)),
        reply("0.632 kHz \"632 Hz\"")
    );
    assert!(stage.live.writes.is_empty());
    assert_eq!(
        after(&mut stage, |s| s.send_as(2, FIRST_SET)),
        reply("2.5 kHz \"2.50 kHz\"")
    );
    stage.ask("/unit/device/stop_listen 1 0 1");
    assert_eq!(after(&mut stage, |s| s.live.turn(1, 0, 1, 0.1)), NOTHING);
    assert_eq!(stage.live.listener_count(), 0);
}

#[test]
fn subscriptions_survive_a_new_set_and_end_with_the_proxy() {
    let mut stage = Stage::demo();
    after(&mut stage, |s| {
        s.send("/unit/track/start_listen/volume Keys")
    });
    stage.live.song.tracks.remove(0);
    assert_eq!(after(&mut stage, |s| s.live.restart()), ["/live/startup"]);
    let heard = after(&mut stage, |s| s.live.turn_mixer(1, Mixer::Volume, 0.5));
    assert_eq!(heard, ["/unit/track/get/volume Keys -14.0 dB \"-14.0 dB\""]);
    stage.engine.close(stage.now);
    stage.ticks(2);
    assert_eq!(stage.live.listener_count(), 0);
}

#[test]
fn a_listener_follows_its_device_when_that_moves() {
    let mut stage = Stage::demo();
    after(&mut stage, |s| {
        s.send("/unit/device/start_listen Bass Compressor Ratio")
    });
    after(&mut stage, |s| {
        s.send_as(2, "/live/track/delete_device 1 0")
    });
    let ratio = stage.live.song.tracks[1].devices[0]
        .index_of("Ratio")
        .unwrap();
    let heard = after(&mut stage, |s| s.live.turn(1, 0, ratio, 0.5));
    assert_eq!(
        heard,
        ["/unit/device/get Bass Compressor Ratio 2.0 :1 \"2.00 : 1\""]
    );
}

#[test]
fn a_fader_hears_others_moves_but_not_its_own() {
    let mut stage = Stage::demo();
    let address = "/unit/device/1/0/Frequency";
    after(&mut stage, |s| s.send_as(2, address));
    assert_eq!(
        after(&mut stage, |s| move_fader(
            s,
            address,
            (10..60).map(|n| f64::from(n) * 10.0)
        )),
        NOTHING
    );
    assert_eq!(
        stage.take(2).last().unwrap(),
        "/unit/device/1/0/Frequency 590.0"
    );
    let own = stage.live.song.parameter(1, 0, "Frequency").value;
    assert_eq!(
        after(&mut stage, |s| s.live.turn(1, 0, 1, 0.5)),
        ["/unit/device/1/0/Frequency 632.0"]
    );
    assert_eq!(
        after(&mut stage, |s| s.live.turn(1, 0, 1, own)),
        ["/unit/device/1/0/Frequency 590.0"]
    );
}

#[test]
fn a_label_follows_the_clients_own_fader() {
    let mut stage = Stage::demo();
    after(&mut stage, |s| s.send("/unit/device/1/0/dry_wet/text"));
    let heard = after(&mut stage, |s| s.send("/unit/device/1/0/dry_wet 30"));
    assert_eq!(heard, ["/unit/device/1/0/dry_wet/text \"30 %\""]);
}

#[test]
fn sends_are_polled_only_while_someone_listens() {
    let mut stage = Stage::demo();
    after(&mut stage, |s| s.send("/unit/track/start_listen/send 2 0"));
    let heard = after(&mut stage, |s| s.live.turn_mixer(2, Mixer::Send(0), 0.5));
    assert_eq!(heard, ["/unit/track/get/send 2 0 -20.0 dB \"-20.0 dB\""]);
    stage.ticks(30);
    stage.live.heard.clear();
    stage.ticks(30);
    assert!(
        (5..=11).contains(&stage.live.heard.len()),
        "{:?}",
        stage.live.heard
    );
    stage.send("/unit/track/stop_listen/send 2 0");
    stage.ticks(40);
    stage.live.heard.clear();
    stage.ticks(100);
    assert!(stage.live.heard.is_empty());
}

#[test]
fn a_polled_send_follows_its_track() {
    let mut stage = Stage::demo();
    stage.live.turn_mixer(0, Mixer::Send(0), 1.0);
    after(&mut stage, |s| {
        s.send("/unit/track/start_listen/send Keys 0")
    });
    stage.ticks(40);
    assert_eq!(
        after(&mut stage, |s| s.live.song.tracks.swap(0, 2)),
        NOTHING
    );
    let heard = after(&mut stage, |s| s.live.turn_mixer(0, Mixer::Send(0), 0.5));
    assert_eq!(heard, ["/unit/track/get/send Keys 0 -20.0 dB \"-20.0 dB\""]);
}

#[test]
fn rules_run_backwards_without_echo() {
    let mut stage = Stage::demo();
    stage.load_rules(RULES);
    let own_moves = after(&mut stage, |stage| {
        for address in ["/filter/1", "/verb", "/mute2"] {
            move_fader(stage, address, (0..=20).map(|n| f64::from(n) / 20.0));
        }
    });
    assert_eq!(own_moves, NOTHING);
    assert_eq!(
        after(&mut stage, |s| s.live.turn(1, 0, 1, 0.5)),
        ["/filter/1 0.5"]
    );
    assert_eq!(
        after(&mut stage, |s| s.live.set_mute(1, false)),
        ["/mute2 0.0"]
    );
    assert_eq!(
        after(&mut stage, |s| s.live.turn_mixer(0, Mixer::Send(1), 0.25)),
        ["/verb 0.25"]
    );

    assert_eq!(
        after(&mut stage, |s| s.load_rules(&RULES.replace("1232", "2432"))),
        ["/filter/1 0.25"]
    );
    after(&mut stage, |s| s.load_rules(""));
    assert_eq!(stage.live.listener_count(), 0);
}

#[test]
fn a_target_is_followed_like_live() {
    let mut stage = Stage::demo();
    let rule = r#"[[rule]]
        match = "/zone"
        target = "desk"
        send = "/gain"
        args = [7, { arg = 0, curve = "soundweb-gain" }]
        feedback = true"#;
    stage.load_rules(rule);
    stage.send("/zone -5.0");
    assert_eq!(stage.sent.last(), Some(&message("/gain 7 -50000")));
    let mut desk_says = |line| {
        after(&mut stage, |s| {
            s.engine.handle_target(s.now, DESK, &message(line))
        })
    };
    assert_eq!(desk_says("/gain 7 -50000"), NOTHING);
    assert_eq!(desk_says("/gain 8 -20000"), NOTHING);
    assert_eq!(desk_says("/gain 7 -20000"), ["/zone -2.0"]);
}

#[test]
fn refresh_sends_every_control_that_exists() {
    let mut stage = Stage::demo();
    stage.load_rules(RULES);
    for _ in 0..2 {
        let heard = after(&mut stage, |s| s.send("/unit/refresh"));
        let mut addresses: Vec<_> = heard
            .iter()
            .filter_map(|text| text.split(' ').next())
            .collect();
        addresses.sort_unstable();
        assert_eq!(
            addresses,
            [
                "/filter/1",
                "/filter/3",
                "/mute1",
                "/mute2",
                "/mute3",
                "/mute4",
                "/verb"
            ]
        );
    }
    assert!(stage.live.writes.is_empty() && stage.live.errors.is_empty());
}
