//! The protocol, driven with short lines of text.

mod edits;
mod listeners;
mod replies;
mod traits;

use std::net::UdpSocket;
use std::time::Duration;

use proptest::prelude::*;
use rosc::{OscBundle, OscMessage, OscPacket, OscType};

use super::*;
use crate::testing::seeded;

const STARTUP: [&str; 2] = ["startup", "application/get/average_process_usage"];

/// `"track/get/mute 1"` is `/live/track/get/mute` with an int; `1.0` is a float.
fn message(line: &str) -> OscPacket {
    let mut words = line.split(' ');
    let addr = format!("/live/{}", words.next().unwrap());
    let argument = |word: &str| {
        let number = word
            .parse()
            .map(OscType::Int)
            .or(word.parse().map(OscType::Float));
        number.unwrap_or(word.into())
    };
    OscPacket::Message(OscMessage {
        addr,
        args: words.map(argument).collect(),
    })
}

fn bundle(content: Vec<OscPacket>) -> OscPacket {
    OscPacket::Bundle(OscBundle {
        timetag: (0, 1).into(),
        content,
    })
}

fn encode(packet: &OscPacket) -> Vec<u8> {
    rosc::encoder::encode(packet).unwrap()
}

fn line(datagram: &[u8]) -> String {
    let message = packet::unpack(datagram).unwrap().remove(0);
    let words = message.args.iter().map(|argument| match argument {
        OscType::Int(number) => format!(" {number}"),
        OscType::Float(number) => format!(" {number:?}"),
        OscType::Bool(flag) => format!(" {flag}"),
        OscType::String(text) => format!(" {text}"),
        OscType::Nil => " nil".to_owned(),
        other => panic!("{other:?}"),
    });
    message.addr.replacen("/live/", "", 1) + &words.collect::<String>()
}

fn replies(live: &mut Live) -> Vec<String> {
    live.take_replies()
        .iter()
        .map(|reply| line(reply))
        .collect()
}

fn tick(live: &mut Live, lines: &[&str]) -> Vec<String> {
    lines
        .iter()
        .for_each(|text| live.receive(&encode(&message(text))));
    live.tick();
    replies(live)
}

fn demo() -> Live {
    Live::new(Song::demo())
}

#[test]
fn a_set_is_logged_and_read_back_in_the_same_tick() {
    let mut live = demo();
    let lines = [
        "track/set/mute 1 1",
        "device/set/parameter/value 1.0 0.0 1.0 0.69897",
        "device/get/parameter/value_string 1 0 1",
    ];
    assert_eq!(
        tick(&mut live, &lines),
        ["device/get/parameter/value_string 1 0 1 2.50 kHz"]
    );
    let write = live.writes[0];
    assert_eq!(write.id, live.song.parameter(1, 0, "Frequency").id);
    assert_eq!(
        (write.tick, write.device, write.muted, write.recording),
        (1, Some(0), true, false)
    );
    assert_eq!(
        live.mute_writes,
        [MuteWrite {
            tick: 1,
            id: live.song.tracks[1].id(),
            track: 1,
            mute: true
        }]
    );
    assert_eq!(live.busiest_tick(), 3);
}

#[test]
fn an_exception_loses_its_bundle_and_ends_the_tick() {
    let mut live = demo();
    let lines = ["song/get/tempo", "track/get/name 9", "track/set/mute 0 1"];
    live.receive(&encode(&bundle(lines.map(message).into())));
    assert_eq!(
        tick(&mut live, &["test"]),
        [
            "song/get/tempo 120.0",
            "error Error handling OSC message: Index out of range"
        ]
    );
    live.drain();
    assert!(replies(&mut live).is_empty());
    assert_eq!(tick(&mut live, &[]), ["test ok"]);
    assert!(!live.song.tracks[0].mute);
}

#[test]
fn an_unknown_address_does_not_end_the_tick() {
    let answers = tick(&mut demo(), &["nope", "test"]);
    assert_eq!(
        answers,
        ["error Unknown OSC address: /live/nope", "test ok"]
    );
}

#[test]
fn what_live_refuses_changes_nothing() {
    for (text, error) in [
        ("device/set/parameter/value 1 0 1 1.001", "Invalid value"),
        ("device/set/parameter/value 1 0 1 NaN", "Invalid value"),
        ("device/set/parameter/value 1 0 2 0.5", "disabled"),
        ("device/start_listen/parameter/value 1 0 1.0", "index type"),
        ("track/set/send 1 0.0 0.5", "index type"),
        ("track/set/mute 1 1.0", "argument types"),
    ] {
        let mut live = demo();
        live.song.parameter_mut(1, 0, "Resonance").enabled = false;
        tick(&mut live, &[text]);
        assert!(live.errors[0].contains(error), "{text}: {:?}", live.errors);
        assert_eq!(
            live.writes.len() + live.mute_writes.len() + live.listener_count(),
            0
        );
    }
}

#[test]
fn getters_answer_with_the_indices_first() {
    for (question, answer) in [
        ("track/get/name -1", "track/get/name -1 Old Pad"),
        ("track/get/volume *", "track/get/volume 0 0.85"),
        ("track/get/send 2.0 1", "track/get/send 2 1 0.0"),
        (
            "device/get/parameters/max 3 0",
            "device/get/parameters/max 3 0 1.0 3.0 135.0 1.25",
        ),
        (
            "song/get/track_names",
            "song/get/track_names Drums Bass Keys Old Pad",
        ),
        (
            "song/get/track_data 2 -1 track.num_devices device.class_name",
            "song/get/track_data 3 Delay Reverb StereoGain 1 AutoFilter",
        ),
    ] {
        assert_eq!(tick(&mut demo(), &[question]), [answer]);
    }
}

#[test]
fn a_star_matches_a_prefix_and_skips_what_needs_more_arguments() {
    assert_eq!(
        tick(&mut demo(), &["track/get/s* 0", "track/get/dev*/c 0"]),
        [
            "track/get/solo 0 false",
            "track/get/devices/class_name 0 GlueCompressor"
        ]
    );
}

#[test]
fn a_quantized_parameter_truncates() {
    let mut live = demo();
    tick(&mut live, &["device/set/parameter/value 1 0 4 1.9"]);
    assert_eq!(live.song.parameter(1, 0, "Filter Type").text(), "High-pass");
}

#[test]
fn a_listener_follows_its_parameter_and_keeps_its_old_index() {
    let mut live = demo();
    let listen = "device/start_listen/parameter/value 1 0 1";
    assert_eq!(tick(&mut live, &[listen, listen]).len(), 4);
    assert_eq!(live.listener_count(), 1);
    assert!(
        tick(
            &mut live,
            &["song/duplicate_track 1", "song/delete_track 0"]
        )
        .is_empty()
    );
    live.turn(1, 0, 1, 0.25);
    live.turn(0, 0, 1, 0.5);
    live.turn(0, 0, 1, 0.5);
    assert_eq!(
        replies(&mut live),
        [
            "device/get/parameter/value 1 0 1 0.5",
            "device/get/parameter/value_string 1 0 1 632 Hz"
        ]
    );
    assert!(live.writes.is_empty());
    tick(
        &mut live,
        &[
            "song/create_audio_track 0",
            "device/stop_listen/parameter/value 1 0 1",
        ],
    );
    assert_eq!(live.listener_count(), 0);
}

#[test]
fn a_restart_forgets_listeners() {
    let mut live = demo();
    assert_eq!(
        tick(
            &mut live,
            &["track/start_listen/volume *", "song/start_listen/tempo"]
        )
        .len(),
        5
    );
    live.turn_mixer(2, Mixer::Volume, 0.5);
    live.restart();
    live.set_tempo(90.0);
    assert_eq!(replies(&mut live), ["track/get/volume 2 0.5", STARTUP[0]]);
}

#[test]
fn lagging_text_catches_up() {
    let mut live = demo();
    live.song.parameter_mut(1, 0, "Frequency").lag_ticks = 2;
    let read = "device/get/parameter/value_string 1 0 1";
    assert!(
        tick(&mut live, &["device/set/parameter/value 1 0 1 0.5", read])[0].ends_with("10.0 kHz")
    );
    assert!(tick(&mut live, &[read])[0].ends_with("10.0 kHz"));
    assert!(tick(&mut live, &[read])[0].ends_with("632 Hz"));
}

#[test]
fn a_switch_shifts_indices_at_once() {
    let mut live = Live::new(Song::new(vec![Track::new(
        "Sample",
        vec![devices::simpler()],
    )]));
    let name = "device/get/parameter/name 0 0 4";
    let [on, off] = [
        "device/set/parameter/value 0 0 3 1",
        "device/set/parameter/value 0 0 3 0",
    ];
    let answers = tick(&mut live, &[on, name, off, name]);
    assert!(
        answers[0].ends_with("Filter Freq") && answers[1].ends_with("L On"),
        "{answers:?}"
    );
}

#[test]
fn a_frozen_live_answers_when_it_thaws() {
    let mut live = demo();
    live.frozen = true;
    assert!(tick(&mut live, &["test"]).is_empty());
    live.frozen = false;
    assert_eq!(tick(&mut live, &[]), ["test ok"]);
}

#[test]
fn deep_nesting_is_refused_and_missing_type_tags_are_not() {
    let bundles = (0..100).fold(message("test"), |inner, _| bundle(vec![inner]));
    let arrays = [&b"/a\0\0,"[..], &[b'['; 20_000], &[b']'; 20_000], b"\0\0\0"].concat();
    assert_eq!(packet::unpack(&encode(&bundles)), None);
    assert_eq!(packet::unpack(&arrays), None);
    assert_eq!(line(b"/live/test\0\0"), "test");
}

#[test]
fn the_server_answers_and_pushes_over_udp() {
    let server = Server::start(Song::demo(), "127.0.0.1:0".parse().unwrap(), 0).unwrap();
    let client = UdpSocket::bind("127.0.0.1:0").unwrap();
    client
        .set_read_timeout(Some(Duration::from_secs(30)))
        .unwrap();
    let next = || {
        let mut buffer = [0; 256];
        let length = client.recv(&mut buffer).unwrap();
        line(&buffer[..length])
    };
    client
        .send_to(
            &encode(&message("track/start_listen/mute 2")),
            server.address(),
        )
        .unwrap();
    assert_eq!(next(), "track/get/mute 2 false");
    server.with(|live| live.set_mute(2, true));
    assert_eq!(next(), "track/get/mute 2 true");
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn no_arguments_upset_any_address(words in "( (-?[0-4]|[01]\\.5|inf|\\*|track\\.name)){0,5}") {
        let mut live = demo();
        for address in routes::matching("/*") {
            tick(&mut live, &[&format!("{}{words}", &address["/live/".len()..])]);
        }
        prop_assert_eq!(tick(&mut live, &["test"]), ["test ok"]);
    }
}
