use unitosc::unstable::sim::Mixer;

use crate::stage::{Stage, assert_each_starts, bundle, message, peer};
use crate::{FIRST_SET, NOTHING};

#[test]
fn packets_pass_byte_for_byte_even_during_a_sweep() {
    let mut stage = Stage::demo();
    stage.send(FIRST_SET);
    stage.ticks(2);
    let odd = [
        b"/no/tags\0\0\0\0".to_vec(),
        b"/x\0\0,Z\0\0abcd".to_vec(),
        bundle(&["/live/a 1", "/live/b"]),
    ];
    for packet in odd {
        stage.send_packet(2, &packet);
        assert_eq!(stage.sent.last(), Some(&packet));
    }
    stage.send_packet(2, b"not osc");
    assert_eq!(stage.stat("dropped_not_osc"), 1.0);
}

#[test]
fn each_reply_goes_to_its_asker() {
    let mut stage = Stage::demo();
    stage.send_as(2, "/live/track/get/name 0");
    stage.send_as(3, "/live/track/get/name 1.0");
    stage.send_as(4, "/live/song/get/tempo");
    stage.send_as(4, "/live/song/set/tempo 90.0");
    stage.send_as(5, "/live/song/get/tempo");
    stage.send_as(6, "/live/track/get/devices/* 3");
    stage.ticks(2);
    assert_eq!(stage.take(2), ["/live/track/get/name 0 Drums"]);
    assert_eq!(stage.take(3), ["/live/track/get/name 1 Bass"]);
    assert_eq!(stage.take(4), ["/live/song/get/tempo 120.0"]);
    assert_eq!(stage.take(5), ["/live/song/get/tempo 90.0"]);
    assert!(
        stage
            .take(6)
            .contains(&"/live/track/get/devices/class_name 3 AutoFilter".into())
    );
    assert_eq!(stage.heard, []);
}

#[test]
fn a_client_that_polls_the_swept_parameter_gets_its_own_answers() {
    let mut stage = Stage::demo();
    let before = format!("{:?}", stage.text(1, 0, "Frequency"));
    stage.send(FIRST_SET);
    for _ in 0..30 {
        stage.send_as(2, "/live/device/get/parameter/value_string 1 0 1");
        stage.send_as(3, "/live/track/get/mute 1");
        stage.run(crate::stage::TICK / 4);
    }
    assert_eq!(stage.finish(), NOTHING);
    stage.ticks(1);
    let texts = stage.take(2);
    assert!(
        texts.len() == 30
            && texts
                .iter()
                .all(|text| text.ends_with(&before) || text.ends_with("2.50 kHz\""))
    );
    assert_eq!(stage.take(3), ["/live/track/get/mute 1 false"; 30]);
}

#[test]
fn a_mixed_bundle_keeps_its_order() {
    let mut stage = Stage::demo();
    stage.ask("/unit/track/set/volume 0 0");
    stage.ticks(3);
    let get = "/live/track/get/volume 0";
    stage.send_packet(
        1,
        &bundle(&[get, "/unit/track/set/volume 0 -14", get, "/unit/ping"]),
    );
    stage.ticks(2);
    assert_eq!(
        stage.take(1),
        [
            "/unit/pong",
            "/live/track/get/volume 0 0.85",
            "/live/track/get/volume 0 0.5"
        ]
    );
}

#[test]
fn listeners_are_counted_for_each_client() {
    let mut stage = Stage::demo();
    stage.send_as(2, "/live/track/start_listen/volume 0");
    stage.send_as(3, "/live/track/start_listen/volume *");
    stage.send_as(4, "/live/track/start_listen/volume 0");
    stage.ticks(2);
    stage.heard.clear();
    stage.send_as(4, "/live/track/stop_listen/volume 0");
    stage.ticks(1);
    stage.live.turn_mixer(0, Mixer::Volume, 0.5);
    stage.ticks(2);
    let push = ["/live/track/get/volume 0 0.5"];
    assert!(stage.take(2) == push && stage.take(3) == push && stage.heard.is_empty());

    stage.send_as(3, "/live/track/stop_listen/volume *");
    stage.ticks(2);
    stage.live.turn_mixer(0, Mixer::Volume, 0.25);
    stage.ticks(1);
    assert_eq!(stage.heard, [(2, "/live/track/get/volume 0 0.25".into())]);
    stage.engine.client_disconnected(stage.now, peer(2));
    stage.ticks(2);
    assert_eq!(stage.live.listener_count(), 0);
}

#[test]
fn an_error_goes_to_whoever_caused_it() {
    let causes = [
        "/live/track/get/name 99",
        "/live/track/set/volume 0 7.0",
        "/live/nonsense",
    ];
    for cause in causes {
        let mut stage = Stage::demo();
        stage.send(FIRST_SET);
        stage.send_as(2, "/live/song/get/tempo");
        stage.send_as(3, cause);
        stage.send_as(4, "/live/track/get/name 0");
        assert_eq!(stage.finish(), NOTHING);
        assert!(
            matches!(&stage.take(3)[..], [error] if error.starts_with("/live/error")),
            "{cause}"
        );
        let answers = [
            (2, "/live/song/get/tempo 120.0".into()),
            (4, "/live/track/get/name 0 Drums".into()),
        ];
        assert_eq!(stage.heard, answers, "{cause}");
    }
}

#[test]
fn a_failed_getter_is_told_from_a_good_setter_before_it() {
    let mut stage = Stage::demo();
    stage.send_as(2, "/live/track/set/volume 0 0.5");
    stage.send_as(3, "/live/track/get/name 99");
    stage.ticks(5);
    assert_each_starts(&stage.take(3), 1, "/live/error");
    assert_eq!(stage.heard, []);
}

#[test]
fn a_start_that_raises_after_a_set_subscribes_nobody() {
    let mut stage = Stage::demo();
    stage.send_as(2, "/live/track/set/volume 1 0.5");
    stage.send_as(2, "/live/device/start_listen/parameter/value 1 0 1.0");
    stage.ticks(5);
    assert_each_starts(&stage.take(2), 1, "/live/error");
    stage.send_as(3, "/live/device/start_listen/parameter/value 1 0 1");
    stage.ticks(2);
    stage.live.turn(1, 0, 1, 0.5);
    stage.ticks(2);
    assert_each_starts(&stage.take(3), 4, "/live/device/get/parameter/value");
    assert_eq!(stage.heard, []);
}

#[test]
fn what_belongs_to_nobody_goes_to_everybody() {
    let mut stage = Stage::demo();
    (1..=2).for_each(|client| stage.send_as(client, "/unit/ping"));
    stage.heard.clear();
    stage.live.restart();
    stage.ticks(1);
    stage
        .engine
        .handle_live(stage.now, &message("/live/news 1"));
    stage.collect();
    let everything = ["/live/startup", "/live/news 1"];
    assert!(stage.take(1) == everything && stage.take(2) == everything);
}

#[test]
fn a_question_that_live_never_got_steals_no_later_answer() {
    let mut stage = Stage::demo();
    stage.faults.loss = 1.0;
    stage.send_as(2, "/live/song/get/tempo");
    stage.ticks(15);
    stage.faults.loss = 0.0;
    stage.send_as(3, "/live/song/get/tempo");
    stage.ticks(2);
    assert_eq!(stage.heard, [(3, "/live/song/get/tempo 120.0".into())]);
}

#[test]
fn the_table_of_clients_is_bounded_and_keeps_subscribers() {
    let mut stage = Stage::demo();
    stage.send("/live/track/start_listen/volume 0");
    stage.ticks(2);
    (2..600).for_each(|client| stage.send_as(client, "/unit/ping"));
    stage.take(1);
    stage.live.turn_mixer(0, Mixer::Volume, 0.5);
    stage.ticks(1);
    assert_eq!(stage.stat("clients"), 256.0);
    assert_eq!(stage.take(1), ["/live/track/get/volume 0 0.5"]);
}
