//! `unitosc latency` as a real process. A busy machine may be late, so no test judges a duration.

use std::fs;
use std::net::{SocketAddr, UdpSocket};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;
use unitosc::unstable::config::Config;
use unitosc::unstable::net::{Options, Proxy};
use unitosc::unstable::sim::{Server, Song};

const QUICK: &str = "--count 30 --budget 5000";

fn latency(folder: &TempDir, line: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_unitosc"));
    let command = command.arg("latency").args(line.split(' '));
    command.current_dir(folder).output().unwrap()
}

fn json(folder: &TempDir, line: &str) -> (bool, Value) {
    let output = latency(folder, &format!("--json {line}"));
    let report = serde_json::from_slice(&output.stdout);
    let report = report.unwrap_or_else(|_| panic!("{output:?}"));
    (output.status.success(), report)
}

fn any_port() -> SocketAddr {
    ([127, 0, 0, 1], 0).into()
}

/// A socket that never answers.
fn deaf() -> (UdpSocket, SocketAddr) {
    let socket = UdpSocket::bind(any_port()).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}

fn configured(listen: SocketAddr, live: SocketAddr, reply: SocketAddr) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let text = format!(
        "[[listen]]\naddress = '{listen}'\nreply_port = 'source'\n\
         [live]\naddress = '{live}'\nreply_address = '{reply}'\n[companion]\nenabled = false"
    );
    fs::write(folder.path().join("proxy.toml"), text).unwrap();
    folder
}

fn assert_all_answered(run: &Value) {
    assert_eq!([&run["sent"], &run["answered"], &run["lost"]], [30, 30, 0]);
    let times = ["p50_ms", "p90_ms", "p99_ms", "max_ms"].map(|key| run[key].as_f64().unwrap());
    assert!(times.is_sorted());
    let bars = run["histogram"].as_array().unwrap();
    let counts = bars.iter().map(|bar| bar["count"].as_u64().unwrap());
    assert_eq!(counts.sum::<u64>(), 30);
}

#[test]
fn the_simulator_is_measured_on_all_paths() {
    let (passed, report) = json(&tempfile::tempdir().unwrap(), &format!("--sim {QUICK}"));
    assert!(passed, "{report}");
    assert_eq!(report["mode"], "simulator");
    assert_eq!(report["verdict"], "within_budget");
    assert_all_answered(&report["direct"]);
    assert_all_answered(&report["proxy"]);
    assert_all_answered(&report["companion"]);
    for path in ["stock", "companion"] {
        for key in ["first_set_ms", "later_set_ms", "feedback_ms"] {
            assert!(report["sets"][path][key].is_number(), "{report}");
        }
    }
    assert!(report["inside_proxy"]["p50_us"].is_number());
}

#[test]
fn an_impossible_budget_fails_in_plain_text() {
    let output = latency(&tempfile::tempdir().unwrap(), "--sim --count 20 --budget 1");
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(!output.status.success());
    for part in [
        "p99",
        "through the proxy",
        "by the companion",
        "a first set",
        "# ",
        "Over budget",
    ] {
        assert!(text.contains(part), "{text}");
    }
    assert!(!text.contains('\x1b'));
}

#[test]
fn a_ramp_stops_at_the_first_rate_that_fails() {
    let (passed, report) = json(&tempfile::tempdir().unwrap(), "--sim --ramp --budget 1");
    let ramp = &report["ramp"];
    assert!(!passed && ramp["keeps_up_at"].is_null());
    assert_eq!(ramp["falls_behind_at"], 50);
    assert_eq!(ramp["steps"].as_array().unwrap().len(), 1);
}

#[test]
fn a_running_proxy_leaves_the_direct_path_unknown_and_the_set_untouched() {
    let live = Server::start(Song::default(), any_port(), 0).unwrap();
    let home = configured(any_port(), live.address(), any_port());
    let config = Config::load(Some(&home.path().join("proxy.toml"))).unwrap();
    let proxy = Proxy::start(config, Options::default()).unwrap();
    let listen = proxy.handle.listeners[0].address;

    let folder = configured(listen, live.address(), proxy.handle.reply_address);
    let (passed, report) = json(&folder, QUICK);
    assert!(passed && report["direct"].is_null(), "{report}");
    assert_eq!(report["mode"], "running_proxy");
    assert_all_answered(&report["proxy"]);
    live.with(|live| {
        assert_eq!(live.errors, [""; 0]);
        assert!(live.heard.iter().all(|it| it.address.contains("/get/")));
    });
}

#[test]
fn a_companion_is_measured_with_questions_alone() {
    let mut live = Server::start(Song::default(), any_port(), 0).unwrap();
    let no_proxy = deaf();
    let companion = format!("address = '{}'", live.accompany(any_port()).unwrap());
    let folder = configured(no_proxy.1, live.address(), any_port());
    let file = folder.path().join("proxy.toml");
    let text = fs::read_to_string(&file).unwrap();
    fs::write(file, text.replace("enabled = false", &companion)).unwrap();
    let (passed, report) = json(&folder, QUICK);
    assert!(passed && report["sets"].is_null(), "{report}");
    assert_all_answered(&report["companion"]);
    live.with(|live| {
        assert!(live.companion.heard.iter().any(|address| address == "/get"));
        assert_eq!(live.writes, []);
    });
}

#[test]
fn a_private_proxy_does_without_the_users_rules() {
    let (live, no_proxy) = (Server::start(Song::demo(), any_port(), 0).unwrap(), deaf());
    let folder = configured(no_proxy.1, live.address(), any_port());
    let rule = "[[rule]]\nmatch = '/live/song/get/*'\nsend = '/live/song/start_playing'";
    fs::create_dir(folder.path().join("rules")).unwrap();
    fs::write(folder.path().join("rules/play.toml"), rule).unwrap();
    let (passed, report) = json(&folder, QUICK);
    assert!(passed && report["mode"] == "private_proxy", "{report}");
    assert_all_answered(&report["direct"]);
    assert_all_answered(&report["proxy"]);
    assert!(!live.with(|live| live.song.is_playing));
}

#[test]
fn a_silent_live_fails_with_the_way_out() {
    let (no_proxy, no_live) = (deaf(), deaf());
    let (passed, report) = json(&configured(no_proxy.1, no_live.1, any_port()), QUICK);
    assert!(!passed && report["direct"].is_null() && report["tick_ms"].is_null());
    assert_eq!(report["verdict"], "silent");
    assert!(report["message"].as_str().unwrap().contains("AbletonOSC"));
}

#[test]
fn a_taken_reply_port_is_explained() {
    let no_proxy = deaf();
    let no_live = deaf();
    let holder = deaf();
    let output = latency(&configured(no_proxy.1, no_live.1, holder.1), QUICK);
    let text = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success());
    assert!(text.contains(&holder.1.to_string()), "{text}");
}
