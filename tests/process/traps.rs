//! Mistakes that would otherwise pass in silence.

use std::net::{Ipv6Addr, SocketAddr, UdpSocket};

use unitosc::unstable::sim::{Song, Track};

use crate::stage::*;

#[test]
fn check_doctor_and_run_name_a_file_that_does_not_count() {
    let (stage, _live) = Stage::with(small_song());
    stage.write("rules/my.toml.txt", "");
    stage.write(
        "rules/a.toml",
        "[[rule]]\nmatch = '/a'\nsend = '/unit/pign'",
    );
    for command in ["check", "doctor"] {
        assert_has(
            &stage.expect(0, command),
            &["my.toml.txt", "/unit/pign", "2 warnings"],
        );
    }
    let proxy = stage.run();
    for part in [
        "my.toml.txt",
        "/unit/pign",
        "off        the dashboard",
        "off        port 11020",
    ] {
        proxy.await_line(part);
    }
}

/// Only there does the data folder follow `HOME`.
#[cfg(unix)]
#[test]
fn init_carries_over_what_was_in_use() {
    let stage = Stage::new();
    std::fs::remove_file(stage.path("proxy.toml")).unwrap();
    let data = match cfg!(target_os = "macos") {
        true => "home/Library/Application Support/unitosc",
        false => "home/.local/share/unitosc",
    };
    for (name, text) in [
        ("profiles/a.json", MEASURED),
        ("profiles/.fragile-plugins", "Crasher\n"),
        ("rules/my.toml", "[[rule]]\nmatch = '/a'\ndrop = true"),
        ("snapshots/Verse.toml", "[Bass]\nvolume = -6"),
    ] {
        stage.write(&format!("{data}/{name}"), text);
    }
    assert_has(&stage.expect(0, "init"), &["copied 1 file from"]);
    assert_has(
        &stage.expect(0, "check"),
        &["profiles: 1 loaded", "snapshots: 1 loaded", "No problems"],
    );
    assert_eq!(stage.read("profiles/.fragile-plugins"), "Crasher\n");

    stage.write("profiles/b.json", SHORT_FORM);
    stage.write("tour/profiles/a.json", "mine");
    stage.expect(0, "init tour");
    assert_eq!(stage.read("tour/profiles/b.json"), SHORT_FORM);
    assert_eq!(stage.read("tour/profiles/a.json"), "mine");
}

#[test]
fn a_listener_on_loopback_answers_over_ipv6_too_and_keeps_to_its_allow() {
    let own = SocketAddr::from((Ipv6Addr::LOCALHOST, 0));
    if UdpSocket::bind(own).is_err() {
        return;
    }
    let (stage, _live) = Stage::with(small_song());
    let proxy = stage.run();
    let client = Client::new(own, (Ipv6Addr::LOCALHOST, stage.udp.port()).into());
    assert_has(&client.ask("/unit/track/get/volume Pad"), &["dB"]);
    stage.configure("allow = ['127.0.0.1']");
    until("it is turned away", || {
        client.send("/unit/ping");
        proxy.output().contains("ignoring ::1")
    });
}

#[test]
fn send_goes_where_it_is_told_and_fails_if_live_is_silent() {
    let (stage, live) = Stage::with(small_song());
    stage.write(
        "rules/a.toml",
        "[[rule]]\nmatch = '/play'\nsend = '/live/song/start_playing'",
    );
    let (_proxy, elsewhere) = (stage.run(), Stage::new());
    for to in [stage.udp.to_string(), stage.tcp.port().to_string()] {
        let output = elsewhere.expect(0, &format!("send --to {to} /live/track/set/mute 0 1"));
        assert_eq!(output, "");
    }
    assert!(live.with(|live| live.song.tracks[0].mute));
    assert_has(
        &stage.expect(2, "send --to 1.2.3.4: /unit/ping"),
        &["a host and a port"],
    );
    assert_has(
        &stage.expect(1, "send /unit/device/set 0 0 Wobble 1"),
        &["in \"Auto Filter\""],
    );

    live.with(|live| live.frozen = true);
    stage.expect(0, "send /unit/ping");
    let messages = [
        "/play",
        "/live/track/set/mute 0 0",
        "/unit/track/set/volume 0 -6",
    ];
    for sending in messages.map(|message| stage.spawn(&format!("send {message}"))) {
        assert_has(&sending.expect(1), &["Live"]);
    }
}

#[test]
fn send_takes_no_name_for_a_verb() {
    let (stage, live) = Stage::with(small_song());
    stage.write(
        "rules/a.toml",
        "[[rule]]\nmatch = '/getaway'\nsend = '/unit/track/set/mute'\nargs = [0, 1]",
    );
    let _proxy = stage.run();
    assert_eq!(stage.expect(0, "send /getaway"), "");
    assert!(live.with(|live| live.song.tracks[0].mute));
}

#[test]
fn the_demo_suggests_commands_that_reach_only_itself() {
    let stage = Stage::new();
    let demo = stage.spawn("demo --stock --free-ports");
    demo.await_line("/unit/device/describe");
    let output = demo.output();
    let line = output
        .lines()
        .find_map(|line| line.trim().strip_prefix("unitosc send --to "));
    stage.expect(0, &format!("send --to {}", line.unwrap()));
}

#[test]
fn errors_spell_names_as_live_does() {
    let name = "❤\u{fe0f} Vox";
    let (stage, _live) = Stage::with(Song::new(vec![Track::new(name, Vec::new())]));
    let _proxy = stage.run();
    for words in ["send /unit/track/get/volume Bas", "list Bas"] {
        let said = stage.expect(1, words);
        assert_has(&said, &["called \"Bas\"", &format!("\"{name}\"")]);
        assert!(!said.contains('\\'), "{said}");
    }
}

#[test]
fn list_fits_eighty_columns_and_keeps_each_address_whole() {
    let (stage, _live) = Stage::with(Song::demo());
    let _proxy = stage.run();
    stage.expect(0, "calibrate Bass 0");
    for words in ["list", "list Bass", "list Bass 0", "list Keys Reverb"] {
        for line in stage.expect(0, words).lines() {
            assert!(line.chars().count() <= 80, "{words}: {line}");
        }
    }
    let address = "/unit/device/Bass/Auto_Filter/Frequency";
    assert_has(
        &stage.expect(0, "list Bass 0"),
        &["20 to 20000 Hz", address],
    );
}

#[test]
fn run_announces_a_controller_but_no_command() {
    let (stage, _live) = Stage::with(Song::demo());
    let proxy = stage.run();
    for words in [
        "list",
        "send /unit/track/set/volume 0 -6",
        "snapshot save A",
        "soundcheck",
    ] {
        stage.expect(0, words);
    }
    stage.client().send("/unit/ping");
    proxy.await_line(" appeared");
    assert_eq!(proxy.output().matches(" appeared").count(), 1);
}

#[test]
fn commands_find_the_files_of_a_demo_that_was_started_elsewhere() {
    let stage = Stage::new();
    stage.write("elsewhere/proxy.toml", &stage.read("proxy.toml"));
    let demo = stage.spawn_in("elsewhere", "demo");
    demo.await_line("unitosc send");
    assert_has(&stage.expect(0, "snapshot save Verse"), &["start it here"]);
    assert_has(&stage.expect(0, "doctor"), &["is the demo"]);
    assert_has(&stage.expect(0, "layout Bass 0"), &["has loaded the rules"]);
    let listed = stage.expect(0, "snapshot list");
    assert_has(&listed, &["Verse  ", "stop it and start it here"]);
    stage.expect(0, "calibrate Bass Compressor Ratio");
    assert_has(&stage.expect(0, "profiles list"), &["Compressor"]);
    stage.expect(0, "snapshot delete Verse");
    assert!(stage.path("elsewhere/snapshots/Verse.toml.bak").exists());
    for folder in ["profiles", "elsewhere/profiles"] {
        assert!(!stage.path(folder).exists(), "{folder}");
    }
}

#[test]
fn a_real_show_in_another_folder_is_named_and_keeps_its_files() {
    let (stage, _live) = Stage::with(small_song());
    stage.write("show/proxy.toml", &stage.read("proxy.toml"));
    let proxy = stage.spawn_in("show", "run");
    proxy.await_line("  profiles ");
    stage.expect(0, "snapshot save Verse");
    let said = stage.expect(1, "snapshot delete Verse");
    assert_has(&said, &["the running unitosc has its rules in"]);
    assert!(stage.path("show/snapshots/Verse.toml").exists());
}

#[test]
fn the_demo_runs_in_a_folder_that_forbids_sweeps() {
    let stage = Stage::new();
    stage.configure("[calibration]\nmode = 'off'");
    let demo = stage.spawn("demo --stock");
    demo.await_line("unitosc send");
    let said = stage.expect(1, "send /unit/device/set 1 0 Frequency 2500 Hz");
    assert_has(&said, &["uncalibrated"]);
}
