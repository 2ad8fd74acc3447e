//! The proxy with no AbletonOSC, and beside programs that talk to AbletonOSC themselves.

use std::net::UdpSocket;

use unitosc::unstable::osc::Message;
use unitosc::unstable::sim::Server;

use crate::stage::*;

const SET: &str = "/unit/device/set Pad 0 Frequency 2500 Hz";

/// Loads the companion into Live, and names it in the configuration.
fn accompany(stage: &Stage, live: &mut Server) {
    let address = live.accompany(free_address()).unwrap();
    stage.configure(&format!("[companion]\naddress = '{address}'"));
}

#[test]
fn with_the_companion_it_runs_until_the_reply_port_is_free() {
    let (stage, mut live) = Stage::with(small_song());
    accompany(&stage, &mut live);
    let holder = UdpSocket::bind(stage.live_replies).unwrap();
    assert_has(&stage.expect(0, "list"), &["Pad"]);
    let taken = [
        "for Live's replies, is taken by",
        "Fixed ports",
        "0 problems",
    ];
    assert_has(&stage.expect(0, "doctor"), &taken);

    let (proxy, client) = (stage.run(), stage.client());
    assert_eq!(client.ask(SET), "");
    assert_eq!(shown(&live, 0, "Frequency"), "2.50 kHz");
    let port = stage.live_replies.to_string();
    for line in ["/live/song/get/tempo", "/live/track/start_listen/volume 0"] {
        assert_has(&client.ask(line), &["/live/error", &port]);
    }
    assert_has(&stage.expect(0, "doctor"), &taken);
    assert_eq!(live.with(|live| live.heard.len()), 0);

    drop(holder);
    proxy.await_line("is free again");
    client.send("/live/song/get/tempo");
    assert_eq!(client.receive(), "/live/song/get/tempo 120.0");
    let output = proxy.output();
    assert_eq!(output.matches("warning").count(), 1, "{output}");
    assert!(!output.contains("does not answer"), "{output}");
}

#[test]
fn without_the_companion_a_taken_reply_port_is_an_error_and_gets_no_stray_reply() {
    let (stage, live) = Stage::with(small_song());
    stage.configure(&format!("[companion]\naddress = '{}'", free_address()));
    let _holder = UdpSocket::bind(stage.live_replies).unwrap();
    for command in ["run", "list", "doctor"] {
        assert_has(&stage.expect(1, command), &["Fixed ports"]);
    }
    assert_eq!(live.with(|live| live.heard.len()), 0);
}

#[test]
fn with_the_companion_installed_live_may_start_last() {
    let stage = Stage::new();
    let companion = free_address();
    stage.configure(&format!("[companion]\naddress = '{companion}'"));
    stage.write("Music/User Library/.keep", "");
    let library = format!(
        "<Ableton><ContentLibrary><UserLibrary><LibraryProject>\
         <ProjectName Value=\"User Library\" /><ProjectPath Value=\"{}\" />\
         </LibraryProject></UserLibrary></ContentLibrary></Ableton>",
        stage.path("Music").display()
    );
    stage.write("Ableton/Live 12.1/Library.cfg", &library);
    stage.expect(0, "install");
    let _holder = UdpSocket::bind(stage.live_replies).unwrap();
    let proxy = stage.run();
    proxy.await_line("another program holds");

    let mut live = stage.start_live(small_song());
    live.accompany(companion).unwrap();
    assert_eq!(stage.client().ask(SET), "");
    assert_eq!(shown(&live, 0, "Frequency"), "2.50 kHz");
}

#[test]
fn a_second_proxy_does_not_wait_for_the_port_of_the_first() {
    let (stage, mut live) = Stage::with(small_song());
    accompany(&stage, &mut live);
    let first = stage.run();
    first.await_line("the companion answers");
    let config = format!(
        "[live]\naddress = '{}'\nreply_address = '{}'\n[companion]\naddress = '{}'\n\
         [[listen]]\naddress = '{}'\nreply_port = 'source'\n",
        stage.live,
        stage.live_replies,
        live.companion_address().unwrap(),
        free_address()
    );
    stage.write("second.toml", &config);
    let said = stage.expect(1, "run --config second.toml");
    assert_has(&said, &["in use", "another unitosc"]);
}

#[test]
fn the_companion_alone_is_enough() {
    let stage = Stage::new();
    // Its AbletonOSC is on a port that nobody knows.
    let mut live = Server::start(small_song(), free_address(), free_address().port()).unwrap();
    accompany(&stage, &mut live);
    let check_commands = || {
        for command in ["list", "snapshot save A", "snapshot recall A", "soundcheck"] {
            let said = stage.expect(0, command);
            assert!(!said.contains("warning"), "{command}: {said}");
        }
        assert_has(&stage.expect(0, "doctor"), &["No problems found"]);
    };
    check_commands();
    let proxy = stage.run();
    assert_eq!(stage.client().ask(SET), "");
    assert_eq!(shown(&live, 0, "Frequency"), "2.50 kHz");
    check_commands();
    proxy.await_line("the companion alone");
    let output = proxy.output();
    assert!(
        !output.contains("does not answer") && !output.contains("warning"),
        "{output}"
    );
}

#[test]
fn a_program_with_fixed_ports_finds_the_proxy_in_abletonoscs_place() {
    let (stage, live) = Stage::with(small_song());
    let _proxy = stage.run();
    // It sends from any port and receives on its own, as such programs do.
    let receiver = UdpSocket::bind(stage.layout_replies).unwrap();
    receiver.set_read_timeout(Some(PATIENCE)).unwrap();
    let sender = Client::new(free_address(), stage.layout);
    let receive = || {
        let mut buffer = [0; 1024];
        let length = receiver.recv(&mut buffer).unwrap();
        Message::parse(&buffer[..length]).unwrap().to_string()
    };
    sender.send("/live/track/get/name 0");
    assert_eq!(receive(), "/live/track/get/name 0 Pad");
    assert_eq!(stage.client().ask(SET), "");
    assert_eq!(shown(&live, 0, "Frequency"), "2.50 kHz");
    // None of the sweep's replies has come to it.
    sender.send("/live/song/get/tempo");
    assert_eq!(receive(), "/live/song/get/tempo 120.0");
}
