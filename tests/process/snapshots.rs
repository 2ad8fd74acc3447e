//! Snapshots and time tags, through real files and the real clock.

use std::fs;
use std::net::UdpSocket;
use std::time::{Duration, SystemTime};

use unitosc::unstable::osc;
use unitosc::unstable::sim::{Mixer, Song};

use crate::stage::*;

#[test]
fn a_snapshot_is_saved_edited_recalled_and_listed_with_no_proxy_running() {
    let (stage, live) = Stage::with(Song::demo());
    assert_has(&stage.expect(0, "snapshot list"), &["no snapshots"]);
    assert_has(
        &stage.expect(0, "snapshot save Verse Bass 0"),
        &["Saved", "Verse"],
    );
    assert_eq!(take_writes(&live), 0);
    let saved = stage.read("snapshots/Verse.toml");
    stage.write(
        "snapshots/Verse.toml",
        &(saved.replace("10.0 kHz", "2.5 kHz") + "[Gone]\nmute = true\n"),
    );
    assert_has(
        &stage.expect(0, "snapshot recall Verse over 200 ms"),
        &["Gone", "(missing)", "Recalled"],
    );
    assert_eq!(shown(&live, 1, "Frequency"), "2.50 kHz");

    stage.expect(0, "snapshot save verse Bass");
    assert_has(&stage.read("snapshots/Verse.toml.bak"), &["[Gone]"]);
    assert_has(&stage.expect(0, "snapshot list"), &["Verse", "values"]);
    assert_has(
        &stage.expect(1, "snapshot recall Vers"),
        &["\"Verse\"", "unknown_snapshot"],
    );
    assert_has(&stage.expect(1, "snapshot save ../Verse"), &["cannot have"]);
}

#[test]
fn a_running_proxy_follows_the_folder_and_says_when_it_cannot_write() {
    let (stage, live) = Stage::with(Song::demo());
    let (proxy, client) = (stage.run(), stage.client());
    stage.write("snapshots/Drop.toml", "[Bass]\nvolume = '-6 dB'");
    until("it is read", || {
        client.ask("/unit/snapshot/list") == "/unit/snapshot/list Drop"
    });
    stage.write("snapshots/Drop.toml", "[Bass]\nvolme = '-6 dB'");
    proxy.await_line("Drop.toml:2:1");
    assert_has(&stage.expect(1, "check"), &["did you mean `volume`"]);
    live.with(|live| live.turn_mixer(1, Mixer::Volume, 0.1));
    stage.expect(0, "snapshot recall Drop");
    assert_eq!(
        live.with(|live| live.song.tracks[1].volume.text()),
        "-6.000 dB"
    );

    fs::create_dir(stage.path("snapshots/A.toml")).unwrap();
    assert_has(
        &stage.expect(1, "snapshot save A Drums"),
        &["cannot write", "not_saved"],
    );
}

#[test]
fn a_time_tag_from_this_computer_counts() {
    let (stage, live) = Stage::with(Song::demo());
    let (_proxy, client) = (stage.run(), stage.client());
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    for (track, ahead) in [
        (0, Duration::from_secs(500)),
        (1, Duration::from_millis(300)),
    ] {
        let mut bundle = [
            b"#bundle\0",
            &osc::time_tag(SystemTime::now() + ahead).to_be_bytes()[..],
        ]
        .concat();
        osc::append_to_bundle(
            &mut bundle,
            &packet(&format!("/unit/track/set/volume {track} -6")),
        );
        socket.send_to(&bundle, stage.udp).unwrap();
    }
    until("the second is due", || {
        client.ask("/unit/track/get/volume 1").contains("-6.0")
    });
    assert_eq!(take_writes(&live), 1);
}

#[test]
fn a_set_list_is_stepped_through_undone_and_deleted() {
    let (stage, live) = Stage::with(Song::demo());
    for (name, frequency) in [("2 Verse", "400 Hz"), ("10 Encore", "800 Hz")] {
        let text = format!("[Bass.'Auto Filter']\nFrequency = '{frequency}'");
        stage.write(&format!("snapshots/{name}.toml"), &text);
    }
    stage.write("snapshots/Old.toml", "");
    let (_proxy, client) = (stage.run(), stage.client());
    assert_has(&stage.expect(1, "snapshot undo"), &["no recall to undo"]);
    assert_has(&stage.expect(0, "snapshot next"), &["Recalled 2 Verse"]);
    assert_has(&stage.expect(0, "snapshot next"), &["Recalled 10 Encore"]);
    stage.expect(0, "snapshot undo over 200 ms");
    assert_eq!(shown(&live, 1, "Frequency"), "400 Hz");
    assert_has(&stage.expect(0, "snapshot previous"), &["no further"]);

    assert_has(&stage.expect(0, "snapshot delete old"), &["Old.toml.bak"]);
    assert_has(
        &stage.expect(1, "snapshot delete old"),
        &["no snapshot is called"],
    );
    assert_has(
        &client.ask("/unit/snapshot/delete 2 Verse"),
        &["/unit/snapshot/deleted"],
    );
    assert_has(&stage.read("snapshots/2 Verse.toml.bak"), &["400 Hz"]);
    assert!(!stage.expect(0, "snapshot list").contains("Verse"));
}
