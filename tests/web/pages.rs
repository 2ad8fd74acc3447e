//! The pages' files and the `/api` routes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, UdpSocket};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use serde_json::{Value, json};
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::sim::{Server, Song, Track};
use unitosc::unstable::web::limits::MAX_CONNECTIONS;

use crate::stage::*;

const FREQUENCY: &str = "Bass>Auto Filter>Frequency";

fn frequency(value: &str) -> Value {
    json!({
        "track": { "index": 1, "name": "Bass" },
        "device": { "index": 0, "name": "Auto Filter" },
        "parameter": { "index": 1, "name": "Frequency" },
        "value": value,
    })
}

#[test]
fn the_page_is_served_under_a_strict_policy() {
    let stage = Stage::new(Song::demo());
    let page = stage.pages().exchange(&get("/?any"));
    for expected in [
        "200 OK",
        "text/html",
        "default-src 'none'",
        "frame-ancestors 'none'",
        "<title>unitosc",
    ] {
        assert!(page.contains(expected), "{expected} is missing from {page}");
    }
    for folder in ["", "dashboard/", "play/"] {
        for file in fs::read_dir(format!("src/web/static/{folder}")).unwrap() {
            let name = file.unwrap().file_name().into_string().unwrap();
            let is_served = || stage.pages().status(&get(&format!("/{folder}{name}"))) == 200;
            assert!(
                !name.contains('.') || name.starts_with('.') || is_served(),
                "{name}"
            );
        }
    }
    assert!(
        stage
            .pages()
            .exchange(&get("/play"))
            .contains("<title>Play")
    );
    assert_eq!(stage.pages().status(&get("/../Cargo.toml")), 404);
}

#[test]
fn other_pages_cannot_drive_it() {
    let stage = Stage::new(Song::demo());
    let body = frequency("100 Hz").to_string();
    let from = |origin: &str| post("try", &format!("{JSON}Origin: {origin}\r\n"), &body);
    let port = stage.pages().0.port();
    let cases = [
        (from("http://elsewhere.example"), 403),
        (from("http://127.0.0.1:1"), 403),
        (from("http://HOST.example"), 403),
        (from("null"), 403),
        (
            from("http://HOST").replace("HOST", &format!("rebound.example:{port}")),
            403,
        ),
        (get("/").replace("HOST", "localhost"), 403),
        ("GET / HTTP/1.0\r\n\r\n".into(), 403),
        (post("try", "Host: elsewhere.example\r\n", &body), 400),
        (post("try", "Content-Type: text/plain\r\n", &body), 415),
        (post("try", "", &body), 415),
        (post("map", "Content-Type: text/plain\r\n", &body), 415),
        (
            from("http://elsewhere.example").replace("/try", "/map"),
            403,
        ),
        (get("/api/state"), 405),
        (get("/api/try").replace("GET", "OPTIONS"), 405),
    ];
    for (request, status) in cases {
        assert_eq!(stage.pages().status(&request), status, "{request}");
    }
    assert_eq!(stage.text(FREQUENCY), "10.0 kHz");
    let own = from("http://HOST").replace("HOST", &format!("localhost:{port}"));
    assert_eq!(
        (stage.pages().status(&own), stage.text(FREQUENCY)),
        (200, "100 Hz".into())
    );
}

#[test]
fn oversized_and_malformed_requests_are_refused() {
    let stage = Stage::new(Song::demo());
    let cases = [
        (
            post("state", &format!("Cookie: {}\r\n", "x".repeat(17_000)), ""),
            431,
        ),
        (post("state", &"A: b\r\n".repeat(100), ""), 431),
        (post("state", JSON, &" ".repeat(9000)), 413),
        (
            post("state", JSON, "").replace("Length: 0", "Length: -1"),
            400,
        ),
        (post("state", JSON, "{"), 400),
        (
            post("state", JSON, "{}").replace("Length: 2", "Length: 9"),
            408,
        ),
        (post("parameters", JSON, r#"{"track":-1,"device":0}"#), 400),
        (post("try", JSON, &frequency("1\0").to_string()), 400),
        ("\u{16}\u{3}\u{1}".into(), 400),
        (post("state", JSON, "{}"), 200),
    ];
    for (request, status) in cases {
        assert_eq!(stage.pages().status(&request), status, "{request:.200}");
    }
}

#[test]
fn stalled_connections_hold_up_nobody_and_are_closed() {
    let stage = Stage::new(Song::demo());
    let mut stalled: Vec<_> = (0..6).map(|_| stage.pages().connect()).collect();
    stalled[0].write_all(b"GET / HT").unwrap();
    assert_eq!(stage.pages().status(&get("/")), 200);

    stalled.extend((0..MAX_CONNECTIONS).map(|_| stage.pages().connect()));
    let refusal = eventually(|| {
        let (mut extra, mut start) = (stage.pages().connect(), [0; 12]);
        extra
            .set_read_timeout(Some(Duration::from_millis(500)))
            .unwrap();
        let answer = extra.read_exact(&mut start).ok().map(|()| start);
        stalled.push(extra);
        answer
    });
    assert_eq!(&refusal, b"HTTP/1.1 503");
    assert_eq!(stalled[0].read(&mut [0]).unwrap(), 0);
    eventually(|| (stage.pages().status(&get("/")) == 200).then_some(()));
}

#[test]
fn a_large_set_is_read_a_little_each_tick() {
    let mut song = Song::demo();
    song.tracks[0].devices[0].name = "<b>\"Glue\"</b>".into();
    song.tracks
        .extend((4..300).map(|n| Track::new(&n.to_string(), Vec::new())));
    let stage = Stage::new(song);
    let set = stage.post("tracks", json!({}));
    assert_eq!(set["count"], 300);
    assert_eq!(
        set["tracks"][0],
        json!({ "name": "Drums", "devices": ["<b>\"Glue\"</b>"] })
    );
    assert_eq!(set["tracks"][299], json!({ "name": "299", "devices": [] }));
    let busiest = stage.live.with(|live| live.handled.values().copied().max());
    assert!(busiest.unwrap() < 70, "{busiest:?}");
}

#[test]
fn a_calibrated_parameter_has_a_curve_through_its_points() {
    let stage = Stage::new(Song::demo());
    let device = || json!({ "track": 1, "device": 0 });
    assert_eq!(
        stage.post("parameters", device())[1],
        json!({ "index": 1, "name": "Frequency", "unit": "Hz", "calibrated": false })
    );
    let answer = stage.post("calibrate", frequency(""));
    assert_eq!(answer["calibrated"][0]["name"], "Frequency");
    let curve = &stage.post("curves", device())[0];
    assert_eq!(
        curve["points"][0],
        json!({ "raw": 0.0, "value": 20.0, "text": "20.0 Hz" })
    );
    let mut line = curve["line"].as_array().unwrap().iter();
    let middle = line.find(|at| at[0] == 0.5).unwrap()[1].as_f64().unwrap();
    assert!((middle - 632.5).abs() < 1.0, "{middle}");
    assert_eq!(stage.post("value", frequency(""))["text"], "10.0 kHz");
}

#[test]
fn a_mistake_is_explained_every_time() {
    let stage = Stage::new(Song::demo());
    assert_eq!(
        stage.post("try", frequency("2,5 kHz"))["reading"]["text"],
        "2.50 kHz"
    );
    for _ in 0..3 {
        let answer = stage.post("try", frequency("3 dB"));
        assert_eq!(answer["troubles"][0]["code"], "wrong_unit");
        assert_eq!(answer["reading"], Value::Null);
    }
}

#[test]
fn a_page_older_than_the_set_changes_nothing() {
    let stage = Stage::new(Song::demo());
    stage.live.with(|live| live.song.tracks.swap(1, 3));
    for route in ["try", "calibrate"] {
        let answer = stage.post(route, frequency("100 Hz"));
        assert_eq!(
            answer["error"],
            "the set has changed since it was read; refresh it"
        );
    }
    assert_eq!(stage.live.with(|live| live.writes.len()), 0);
}

#[test]
fn traffic_is_recorded_only_while_a_page_polls_and_leaves_out_housekeeping() {
    let stage = Stage::new(Song::demo());
    let client = stage.udp_client();
    let ping = |text| {
        client
            .send(&osc::encode("/live/test", &[Arg::Str(text)]))
            .unwrap();
        client.recv(&mut [0; 64]).unwrap();
    };
    ping("unwatched");
    stage.post("state", json!({}));
    stage.post("tracks", json!({}));
    let state = eventually(|| {
        ping("watched");
        Some(stage.post("state", json!({}))).filter(|state| state["lastRow"] != 0)
    });
    let name = client.local_addr().unwrap().to_string();
    assert_eq!(state["traffic"][0]["message"], "/live/test watched");
    assert_eq!(state["traffic"][0]["outcome"], "passed");
    let rows = state["traffic"].as_array().unwrap();
    assert!(rows.iter().all(|row| row["client"] == name), "{rows:?}");
}

#[test]
fn errors_from_before_the_page_was_opened_are_shown() {
    let stage = Stage::new(Song::demo());
    stage.tell("/unit/track/Bsas/volume", &[Arg::Int(-6)]);
    stage.tell("/unit/track/Bass/volume", &[Arg::Int(-6)]);
    let client = stage.udp_client();
    client.send(&osc::encode("/live/nothing", &[])).unwrap();
    client.recv(&mut [0; 256]).unwrap();
    let state =
        eventually(|| Some(stage.post("state", json!({}))).filter(|state| state["lastRow"] != 0));
    let details = state["traffic"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| &row["detail"]);
    assert_eq!(Vec::from_iter(details), ["unknown_track", "from Live"]);
}

#[test]
fn senders_that_come_and_go_are_counted_and_not_listed() {
    let stage = Stage::new(Song::demo());
    let senders = [(); 5].map(|()| stage.udp_client());
    let [listener, player, one_offs @ ..] = &senders;
    let send = |client: &UdpSocket, address| client.send(&osc::encode(address, &[])).unwrap();
    send(listener, "/unit/track/Bass/volume");
    one_offs
        .iter()
        .for_each(|client| _ = send(client, "/unit/ping"));
    send(player, "/unit/ping");
    thread::sleep(Duration::from_millis(1500));
    send(player, "/unit/ping");
    let state =
        eventually(|| Some(stage.post("state", json!({}))).filter(|state| state["oneOffs"] == 3));
    let mut staying = [listener, player].map(|client| client.local_addr().unwrap());
    staying.sort();
    let listed = state["clients"]
        .as_array()
        .unwrap()
        .iter()
        .map(|client| client["name"].clone());
    assert_eq!(
        Vec::from_iter(listed),
        staying.map(|address| json!(address))
    );
}

#[test]
fn a_calibration_is_found_again_after_a_restart() {
    let stage = Stage::new(Song::demo());
    stage.post("calibrate", frequency(""));
    let stage = stage.restart();
    let writes = stage.writes();
    let mut page = stage.pages().socket("/api/dashboard");
    page.send("/unit/list", &[Arg::Int(1), Arg::Int(0)]);
    eventually(|| (stage.post("state", json!({}))["devices"][0]["calibrated"] == 1).then_some(()));
    assert_eq!(stage.writes(), writes);
}

#[test]
fn the_address_to_copy_sets_that_parameter() {
    let mut song = Song::demo();
    song.tracks[0].name = "Bass".into();
    let stage = Stage::new(song);
    let address = stage.post("address", frequency(""))["address"].take();
    assert_eq!(address, "/unit/device/1/Auto_Filter/Frequency");
    stage.tell(address.as_str().unwrap(), &[Arg::Int(440)]);
    assert_eq!(
        stage
            .live
            .with(|live| live.song.parameter(1, 0, "Frequency").text()),
        "440 Hz"
    );
}

#[test]
fn without_lan_there_is_no_link() {
    let links = Stage::new(Song::demo()).post("links", json!({ "renew": true }));
    assert_eq!(links, json!({ "isOpen": false, "links": [] }));
}

#[test]
fn once_the_page_is_gone_live_is_left_alone() {
    let stage = Stage::new(Song::demo());
    eventually(|| (stage.post("state", json!({}))["liveAnswers"] == true).then_some(()));
    let quiet_ticks = || {
        stage.live.with(|live| {
            let busy = live.handled.iter().rfind(|(_, count)| **count > 0);
            live.ticks() - busy.map_or(0, |(tick, _)| *tick)
        })
    };
    eventually(|| (quiet_ticks() > 60).then_some(()));
}

#[test]
fn a_port_in_use_does_not_stop_the_proxy() {
    let taken = TcpListener::bind(any_port()).unwrap();
    let live = Server::start(Song::demo(), any_port(), 0).unwrap();
    let free = [(); 2].map(|()| UdpSocket::bind(any_port()).unwrap());
    let [listen, replies] = free.map(|socket| socket.local_addr().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let config = format!(
        "[[listen]]\naddress = '{listen}'\nreply_port = 'source'\n[companion]\nenabled = false\n\
         [live]\naddress = '{}'\nreply_address = '{replies}'\n[dashboard]\naddress = '{}'",
        live.address(),
        taken.local_addr().unwrap()
    );
    fs::write(folder.path().join("proxy.toml"), config).unwrap();
    let unitosc = |args: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_unitosc"));
        command.args(args).current_dir(folder.path());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command.spawn().unwrap()
    };
    let (mut proxy, mut warning) = (unitosc(&["run"]), String::new());
    let _ = BufReader::new(proxy.stderr.take().unwrap()).read_line(&mut warning);
    let ping = unitosc(&["send", "/unit/ping"]).wait_with_output();
    proxy.kill().unwrap();
    proxy.wait().unwrap();
    assert!(
        warning.contains("change address under [dashboard]"),
        "{warning}"
    );
    assert_eq!(
        String::from_utf8_lossy(&ping.unwrap().stdout).trim(),
        "/unit/pong"
    );
}
