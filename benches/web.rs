//! The web server of the real binary: how long the whole OSCQuery tree of a large set takes on each
//! back end, and what the process then costs.
//!
//! `cargo bench --bench web`, on a quiet machine. It takes about two minutes.

#[path = "end_to_end/process.rs"]
#[expect(dead_code, reason = "the relays are for the other benchmark")]
mod process;

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::thread::sleep;
use std::time::{Duration, Instant};

use unitosc::unstable::sim::{Device, Server, Song, Track, devices};

use process::Process;

const TRACKS: usize = 200;
const DEVICES: [fn() -> Device; 10] = [
    devices::auto_filter,
    devices::auto_filter_11,
    devices::compressor,
    devices::delay,
    devices::eq_eight,
    devices::glue_compressor,
    devices::reverb,
    devices::simpler,
    devices::utility,
    devices::eq_eight,
];

fn free_tcp_address() -> SocketAddr {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
}

/// The answer, and how many seconds it took.
fn fetch(address: SocketAddr, path: &str) -> (String, f64) {
    let (start, mut response) = (Instant::now(), String::new());
    let mut stream = TcpStream::connect(address).unwrap();
    write!(stream, "GET {path} HTTP/1.1\r\nHost: {address}\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    assert!(
        response.ends_with("}}"),
        "{path} broke off: {response:.300}"
    );
    (response, start.elapsed().as_secs_f64())
}

fn measure(has_companion: bool) {
    let track = |number| {
        Track::new(
            &format!("Track {number}"),
            DEVICES.map(|make| make()).into(),
        )
    };
    let any_port = SocketAddr::from(([127, 0, 0, 1], 0));
    let mut live = Server::start(Song::new((0..TRACKS).map(track).collect()), any_port, 0).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let pages = free_tcp_address();
    let oscquery = free_tcp_address();
    let companion = match has_companion {
        true => format!("address = '{}'", live.accompany(any_port).unwrap()),
        false => "enabled = false".into(),
    };
    let tables = format!(
        "[companion]\n{companion}\n[dashboard]\naddress = '{pages}'\n[oscquery]\naddress = '{oscquery}'"
    );
    let proxy = Process::proxy_with(live.address(), folder.path(), &tables);
    let row = |label: &str, figure: Option<f64>| match figure {
        Some(figure) => println!("  {label:44}{figure:9.1}"),
        None => println!("  {label:44}  only on Linux"),
    };
    sleep(Duration::from_secs(2));
    println!(
        "{}",
        if has_companion {
            "With the companion"
        } else {
            "On AbletonOSC"
        }
    );
    row("resident MB at the start", proxy.resident_megabytes());
    row(
        "one track's devices, s",
        Some(fetch(oscquery, "/unit/device/Track_7").1),
    );
    let (tree, seconds) = fetch(oscquery, "/");
    row("the whole tree, s", Some(seconds));
    row("  again, s", Some(fetch(oscquery, "/").1));
    row("  methods", Some(tree.matches("\"TYPE\"").count() as f64));
    row("  MB of JSON", Some(tree.len() as f64 / 1e6));
    row(
        "messages to AbletonOSC in the busiest tick",
        Some(live.with(|live| live.busiest_tick()) as f64),
    );
    row(
        "writes to Live",
        Some(live.with(|live| live.writes.len()) as f64),
    );
    row("resident MB afterwards", proxy.resident_megabytes());
    // The second request has started another reading of the whole tree, which must end first.
    sleep(Duration::from_secs_f64(seconds + 15.0));
    let before = proxy.wake_ups();
    sleep(Duration::from_secs(4));
    let count = proxy.wake_ups().zip(before);
    row(
        "wake-ups a second when idle",
        count.map(|(after, before)| (after - before) / 4.0),
    );
}

fn main() {
    // `cargo test --all-targets` runs this too, but without the flag.
    if std::env::args().any(|arg| arg == "--bench") {
        measure(false);
        measure(true);
    }
}
