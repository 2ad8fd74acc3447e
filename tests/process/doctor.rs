//! `unitosc doctor`.

use std::net::UdpSocket;

use unitosc::unstable::osc::{self, Arg, Message};
use unitosc::unstable::sim::{Live, Track};

use crate::stage::*;

#[test]
fn it_only_reads_with_or_without_a_proxy() {
    let mut song = small_song();
    song.tracks.insert(0, Track::new("Empty", Vec::new()));
    let (stage, live) = Stage::with(song);
    let alone = stage.expect(0, "doctor");
    assert_has(
        &alone,
        &[
            "is free",
            "not running",
            "loopback only",
            "No problems found",
        ],
    );
    assert_has(&alone, &["AbletonOSC reports"]);
    assert!(!stage.path("profiles").exists());

    let _proxy = stage.run();
    live.with(|live| live.set_recording(true));
    let beside = stage.expect(0, "doctor");
    assert_has(
        &beside,
        &["held by the running unitosc", "AbletonOSC reports"],
    );
    assert_has(&beside, &["Live is recording", "0 problems, 1 warning."]);
    live.with(|live| {
        assert_eq!(live.errors, [""; 0]);
        assert!(
            live.heard
                .iter()
                .all(|heard| !heard.address.contains("/set/"))
        );
    });
}

#[test]
fn an_absent_live_is_told_from_a_frozen_one() {
    let stage = Stage::new();
    assert_has(
        &stage.expect(1, "doctor"),
        &["nothing listens on", "Control Surface"],
    );
    let live = stage.start_live(small_song());
    live.with(|live| live.frozen = true);
    assert_has(
        &stage.expect(1, "doctor"),
        &["does not answer, though", "dialog box"],
    );
}

#[test]
fn taken_ports_and_broken_files_each_get_a_remedy() {
    let (stage, _live) = Stage::with(small_song());
    let _holder = UdpSocket::bind(stage.live_replies).unwrap();
    stage.write("rules/a.toml", "[[rule]]\nmach = '/a'\n");
    stage.write("profiles", "a file where the folder should be");
    let output = stage.expect(1, "doctor");
    let taken = format!("{}, for Live's replies, is taken by", stage.live_replies);
    assert_has(
        &output,
        &[
            &taken,
            "a.toml:2:1",
            "cannot write to",
            "Live was not asked",
        ],
    );
    let count = |start| {
        output
            .lines()
            .filter(|line| line.trim().starts_with(start))
            .count()
    };
    assert_eq!(
        count("problem") + count("warning") + count("note"),
        count("->")
    );

    stage.configure("adress = 1");
    assert_has(
        &stage.expect(1, "doctor"),
        &["proxy.toml:13:1", "cannot start"],
    );
}

#[test]
fn an_abletonosc_without_value_string_is_too_old() {
    let stage = Stage::new();
    let socket = UdpSocket::bind(stage.live).unwrap();
    let mut live = Live::new(small_song());
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let (doctor, mut buffer) = (stage.spawn("doctor"), [0; 1024]);
    loop {
        let length = socket.recv(&mut buffer).unwrap();
        let address = Message::parse(&buffer[..length]).map_or("", |message| message.address);
        if address.ends_with("value_string") {
            let text = format!("Unknown OSC address: {address}");
            let error = osc::encode("/live/error", &[Arg::Str(&text)]);
            socket.send_to(&error, stage.live_replies).unwrap();
            break;
        }
        live.receive(&buffer[..length]);
        live.tick();
        for reply in live.take_replies() {
            socket.send_to(&reply, stage.live_replies).unwrap();
        }
    }
    // The simulator answers whatever else is asked.
    drop(socket);
    let _live = stage.start_live(small_song());
    assert_has(&doctor.expect(1), &["too old", "1 problem"]);
}

#[test]
fn an_abletonosc_without_bundles_is_too_old() {
    let (stage, live) = Stage::with(small_song());
    live.with(|live| live.quirks.knows_bundles = false);
    assert_has(&stage.expect(1, "doctor"), &["AbletonOSC is too old"]);
}
