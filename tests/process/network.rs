//! TCP, and senders that are not allowed.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use socket2::{Domain, Socket, Type};
use unitosc::unstable::osc::BUNDLE_HEADER;

use crate::stage::*;

/// Enough for packets that hold no byte which SLIP escapes.
fn slip(packet: &[u8]) -> Vec<u8> {
    [&[0xc0], packet, &[0xc0]].concat()
}

fn length_prefixed(packet: &[u8]) -> Vec<u8> {
    [&(packet.len() as u32).to_be_bytes(), packet].concat()
}

#[test]
fn tcp_replies_come_in_the_framing_of_the_question() {
    let (stage, _live) = Stage::with(small_song());
    let _proxy = stage.run();
    for frame in [slip, length_prefixed, <[u8]>::to_vec] {
        let mut stream = TcpStream::connect(stage.tcp).unwrap();
        stream.set_nodelay(true).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let frames = |lines: [&str; 2]| lines.map(|line| frame(&packet(line))).concat();
        for piece in frames(["/unit/ping", "/live/song/get/tempo"]).chunks(3) {
            stream.write_all(piece).unwrap();
        }
        let expected = frames(["/unit/pong", "/live/song/get/tempo 120.0"]);
        let mut received = vec![0; expected.len()];
        stream.read_exact(&mut received).unwrap();
        assert_eq!(received, expected);
    }
}

#[test]
fn a_lone_message_with_no_framing_is_carried_out_and_a_bundle_is_refused_in_the_log() {
    let (stage, live) = Stage::with(small_song());
    let proxy = stage.run();
    let mut stream = TcpStream::connect(stage.tcp).unwrap();
    stream
        .write_all(&packet("/unit/track/set/mute Pad 1"))
        .unwrap();
    until("it is muted", || state(&live).1 == [true]);
    // A script may hang up as soon as it has sent.
    let mut brief = TcpStream::connect(stage.tcp).unwrap();
    brief
        .write_all(&packet("/unit/track/set/mute Pad 0"))
        .unwrap();
    drop(brief);
    until("it is unmuted", || state(&live).1 == [false]);

    let mut stream = TcpStream::connect(stage.tcp).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let bundle = [BUNDLE_HEADER, &length_prefixed(&packet("/unit/ping"))[..]].concat();
    stream.write_all(&bundle).unwrap();
    proxy.await_line("need SLIP or a length prefix");
    assert_eq!(stream.read(&mut [0; 16]).unwrap(), 0, "the connection ends");
}

#[test]
fn a_tcp_client_that_never_reads_is_cut_off_and_holds_up_nobody() {
    let (stage, live) = Stage::with(small_song());
    let (_proxy, client) = (stage.run(), stage.client());
    let mut half_frame = TcpStream::connect(stage.tcp).unwrap();
    half_frame.write_all(&[0, 0, 0, 64, b'/']).unwrap();

    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.set_recv_buffer_size(4096).unwrap();
    socket.connect(&stage.tcp.into()).unwrap();
    let mut stalled = TcpStream::from(socket);
    stalled.set_write_timeout(Some(PATIENCE)).unwrap();
    let questions = slip(&packet("/unit/stats")).repeat(200);
    until("it is cut off", || {
        assert_eq!(client.ask("/unit/ping"), "/unit/pong");
        stalled.write_all(&questions).is_err()
    });
    client.ask("/unit/device/set 0 0 Resonance 50 %");
    assert_eq!(shown(&live, 0, "Resonance"), "50 %");
}

/// Only Linux has 127.0.0.2 without being set up for it.
#[cfg(target_os = "linux")]
#[test]
fn strangers_are_turned_away_until_allowed() {
    let (stage, live) = Stage::with(small_song());
    stage.configure("allow = ['127.0.0.1']");
    let (proxy, client) = (stage.run(), stage.client());
    let elsewhere = ([127, 0, 0, 2], 0).into();
    let stranger = Client::new(elsewhere, stage.udp);
    stranger.send("/live/song/set/tempo 90.0");
    until("it is counted", || client.stat("dropped_stranger") == "1");

    // From Live, this would reach every client.
    Client::new(elsewhere, stage.live_replies).send("/live/startup");
    until("it is counted", || client.stat("dropped_stranger") == "2");
    client.send("/live/song/get/tempo");
    assert_eq!(client.receive(), "/live/song/get/tempo 120.0");
    assert!(!proxy.output().contains("loaded a set"));
    assert_has(&stage.expect(0, "doctor"), &["turned away: 2", "allow"]);

    stage.configure("allow = ['127.0.0.0/24']");
    until("it is let in", || {
        stranger.send("/live/song/set/tempo 90.0");
        live.with(|live| live.song.tempo == 90.0)
    });
}

#[cfg(target_os = "linux")]
#[test]
fn strangers_that_take_turns_are_each_named_once() {
    let stage = Stage::new();
    stage.configure("allow = ['127.0.0.1']");
    let proxy = stage.run();
    for host in [2, 3, 2, 3, 2, 4] {
        Client::new(([127, 0, 0, host], 0).into(), stage.udp).send("/unit/ping");
    }
    proxy.await_line("ignoring 127.0.0.4");
    assert_eq!(proxy.output().matches("ignoring").count(), 3);
}

/// Puts a line at the top of the configuration.
fn configure_at_top(stage: &Stage, line: &str, more: &str) {
    stage.configure(more);
    stage.write("new.txt", &format!("{line}\n{}", stage.read("proxy.toml")));
    std::fs::rename(stage.path("new.txt"), stage.path("proxy.toml")).unwrap();
}

fn status_of_host_info(port: SocketAddr) -> String {
    let mut stream = TcpStream::connect(port).unwrap();
    write!(stream, "GET /?HOST_INFO HTTP/1.1\r\nHost: {port}\r\n\r\n").unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    response[9..12].into()
}

#[test]
fn an_allow_saved_at_the_top_shuts_every_way_in_but_a_listener_with_its_own() {
    let (stage, _live) = Stage::with(small_song());
    let oscquery = free_address();
    let more = format!("allow = ['127.0.0.1']\n[oscquery]\naddress = '{oscquery}'");
    stage.configure(&more);
    let (proxy, client) = (stage.run(), stage.client());
    let mut stream = TcpStream::connect(stage.tcp).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(&slip(&packet("/unit/ping"))).unwrap();
    let mut pong = slip(&packet("/unit/pong"));
    stream.read_exact(&mut pong).unwrap();
    assert_eq!(status_of_host_info(oscquery), "200");

    configure_at_top(&stage, "allow = ['192.0.2.7']", &more);
    assert_eq!(stream.read(&mut pong).unwrap(), 0, "the connection ends");
    assert_eq!(status_of_host_info(oscquery), "403");
    Client::new(([127, 0, 0, 1], 0).into(), stage.layout).send("/unit/ping");
    proxy.await_line("ignoring 127.0.0.1");
    assert_eq!(client.ask("/unit/ping"), "/unit/pong");
}

#[test]
fn phone_opens_the_pages_alone_and_says_so() {
    let stage = Stage::new();
    assert_has(&stage.expect(1, "run --phone"), &["[dashboard]"]);
    let [pages, oscquery] = [free_address(), free_address()];
    stage.configure(&format!(
        "[dashboard]\naddress = '{pages}'\n[oscquery]\naddress = '{oscquery}'"
    ));
    let proxy = stage.spawn("run --phone --new-token");
    proxy.await_line("Without the link, unitosc lets no other device in.");
    let on_loopback = [
        format!("OSCQuery   {oscquery}"),
        format!("clients    {}", stage.udp),
    ];
    assert_has(&proxy.output(), &[&on_loopback[0], &on_loopback[1]]);
}

#[test]
fn check_warns_when_only_some_listeners_have_an_allow() {
    let stage = Stage::new();
    let own = "allow = ['192.168.1.20']";
    stage.configure(own);
    let unguarded = format!("port {}", stage.tcp.port());
    assert_has(&stage.expect(0, "check"), &["only some", &unguarded]);
    configure_at_top(&stage, "allow = ['127.0.0.1']", own);
    assert_has(&stage.expect(0, "check"), &["No problems found"]);
}
