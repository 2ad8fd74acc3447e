//! The real binary on real sockets, beside a bare relay and socat, with the targets it is held to.
//!
//! `cargo bench --bench end_to_end`, on a quiet machine. It takes about a minute.

mod fixtures;
#[path = "end_to_end/live.rs"]
mod live;
#[path = "end_to_end/process.rs"]
mod process;

use std::net::{SocketAddr, UdpSocket};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};
use std::{env, fs};

use unitosc::unstable::osc::{self, Arg, Message};
use unitosc::unstable::sim::{Device, Parameter, Song, Track};

use fixtures::{raw_set, unit_set};
use live::{FarEnd, TICK};
use process::{Process, RELAY_FLAG, free_socket};

const SECOND: Duration = Duration::from_secs(1);

/// Makes the packet for a step.
type Packets = fn(usize) -> Vec<u8>;

fn filter_set(step: usize) -> Vec<u8> {
    unit_set(Arg::Int(1), step)
}

fn main() {
    let args: Vec<String> = env::args().skip(1).collect();
    match &args[..] {
        [flag, from, to] if flag == RELAY_FLAG => process::relay(from, to),
        // `cargo test --all-targets` runs this too, but without the flag.
        _ if !args.iter().any(|arg| arg == "--bench") => return,
        _ => {}
    }
    if cfg!(debug_assertions) {
        println!("This is a debug build: its figures say nothing of a release.");
    }
    let folder = tempfile::tempdir().unwrap();
    let mut far = FarEnd::new(fixtures::song(30));
    let proxy = Process::proxy(far.address(), folder.path(), false);
    let bare = Process::bare_relay(far.address());
    settle(&mut far, &proxy, &free_socket(), &filter_set(0));

    one_way(&mut far, &bare, &proxy);
    println!("\n{:52}{:>9}  target", "", "measured");
    flood(&mut far, "bare relay", &bare, None);
    flood(&mut far, "proxy", &proxy, Some(0.0));
    cpu_share(&mut far, &bare, "bare relay", raw_set, None);
    cpu_share(&mut far, &proxy, "passed", raw_set, Some(2.0));
    cpu_share(&mut far, &proxy, "unit sets", filter_set, Some(2.0));
    idle(&mut far, &proxy);
    row("resident MB", proxy.resident_megabytes(), 1, Some(20.0));
    drop((proxy, bare));
    large_show();
    faders();
    both_paths();
}

/// What `unitosc latency --sim` measures, with AbletonOSC alone and with the companion.
fn both_paths() {
    let mut latency = std::process::Command::new(env!("CARGO_BIN_EXE_unitosc"));
    let output = latency
        .args(["latency", "--sim", "--json"])
        .output()
        .unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    println!(
        "\n{:39}{:>11}{:>11}  target",
        "median (ms)", "AbletonOSC", "companion"
    );
    for (label, key, limit) in [
        ("a first set", "first_set_ms", 40.0),
        ("a later set", "later_set_ms", 10.0),
        ("feedback from a send", "feedback_ms", 15.0),
    ] {
        let median = |path| report["sets"][path][key].as_f64().unwrap();
        let [stock, companion] = ["stock", "companion"].map(median);
        let target = verdict(companion, limit);
        println!("{label:39}{stock:>11.1}{companion:>11.1}  {target}");
    }
}

fn verdict(figure: f64, limit: f64) -> String {
    let outcome = if figure <= limit { "met" } else { "MISSED" };
    format!("at most {limit}: {outcome}")
}

fn row(label: &str, figure: Option<f64>, decimals: usize, limit: Option<f64>) {
    let Some(figure) = figure else {
        return println!("{label:52}{:>9}  needs Linux's /proc", "-");
    };
    let target = limit.map_or("-".into(), |limit| verdict(figure, limit));
    println!("{label:52}{figure:>9.decimals$}  {target}");
}

fn percentile(figures: &mut [f64], percent: usize) -> f64 {
    figures.sort_by(f64::total_cmp);
    let rank = (figures.len() * percent).div_ceil(100).max(1);
    figures.get(rank - 1).copied().unwrap_or(f64::NAN)
}

/// Sends a set once the proxy is up, and waits until it has landed, calibration included.
fn settle(far: &mut FarEnd, proxy: &Process, client: &UdpSocket, set: &[u8]) {
    let (start, mut buffer) = (Instant::now(), [0; 2048]);
    let send = |packet: &[u8]| _ = client.send_to(packet, proxy.address);
    let mut hears = |address| {
        assert!(start.elapsed() < 20 * SECOND, "the proxy does not answer");
        far.serve_for(TICK / 10);
        client.recv(&mut buffer).is_ok_and(|length| {
            let reply = Message::parse(&buffer[..length]).unwrap();
            assert_ne!(reply.address, "/unit/error", "{reply}");
            reply.address == address
        })
    };
    client.set_nonblocking(true).unwrap();
    while !hears("/unit/pong") {
        send(&osc::encode("/unit/ping", &[]));
    }
    send(set);
    send(&osc::encode("/unit/sync", &[]));
    while !hears("/unit/synced") {}
}

/// Short turns, so that whatever else the machine does falls on every contender alike.
fn one_way(far: &mut FarEnd, bare: &Process, proxy: &Process) {
    const ROUNDS: usize = 150;
    const TURN: usize = 40;
    /// The first messages of a turn find cold caches.
    const WARM_UP: usize = 4;
    /// Long enough for the relay to go back to sleep, as it would between real messages.
    const PAUSE: Duration = Duration::from_micros(200);

    let (socat, client) = (Process::socat(far.address()), free_socket());
    let contenders: [(_, _, Packets, _); 4] = [
        ("bare relay", Some(bare), raw_set, None),
        ("socat", socat.as_ref(), raw_set, None),
        ("proxy, passed", Some(proxy), raw_set, Some(1.35)),
        ("proxy, unit set", Some(proxy), filter_set, None),
    ];
    let (mut times, mut missing) = ([const { Vec::new() }; 4], 0);
    far.serve_for(3 * TICK);
    for round in 0..ROUNDS {
        for index in (0..contenders.len()).map(|turn| (turn + round) % contenders.len()) {
            let (name, Some(process), packets, _) = contenders[index] else {
                continue;
            };
            for step in 0..TURN {
                let packet = packets(round * TURN + step);
                sleep(PAUSE);
                far.catch_up();
                let sent = Instant::now();
                client.send_to(&packet, process.address).unwrap();
                let arrived = far.next_write();
                missing += usize::from(arrived.is_none());
                assert!(missing < 100, "messages do not get through: {name}");
                let micros = arrived.map(|at| (at - sent).as_secs_f64() * 1e6);
                times[index].extend(micros.filter(|_| step >= WARM_UP));
            }
        }
    }

    let medians = times.each_mut().map(|times| percentile(times, 50));
    println!(
        "{:34}{:>9}{:>9}{:>9}  target",
        "one way (us)", "p50", "p99", "x bare"
    );
    for (index, (name, process, _, limit)) in contenders.into_iter().enumerate() {
        if process.is_none() {
            println!("{name:34}not installed");
            continue;
        }
        let (p50, p99) = (medians[index], percentile(&mut times[index], 99));
        let ratio = p50 / medians[0];
        let target = limit.map_or("-".into(), |limit| verdict(ratio, limit));
        println!("{name:34}{p50:>9.1}{p99:>9.1}{ratio:>9.2}  {target}");
    }
    if socat.is_some() {
        // Level with socat is enough. Live looks at its socket only every 10 or 100 ms.
        for (name, index, limit) in [("passed", 2, 1.0), ("a unit set", 3, 1.05)] {
            let label = format!("{name}, as a share of socat's time");
            row(&label, Some(medians[index] / medians[1]), 2, Some(limit));
        }
    }
    if missing > 0 {
        println!("{missing} messages took over a tick, and are not in these figures");
    }
}

/// Sends for `seconds` while Live is served. Gives the rate reached and how many never arrived.
fn stream(far: &mut FarEnd, to: SocketAddr, packets: Packets, rate: u32, seconds: u32) -> [f64; 2] {
    far.serve_for(TICK);
    let (before, count) = (far.writes, rate * seconds);
    let sender = thread::spawn(move || {
        let (client, packets) = (free_socket(), Vec::from_iter((0..100).map(packets)));
        let start = Instant::now();
        for (step, packet) in (0..count).zip(packets.iter().cycle()) {
            sleep((SECOND * step / rate).saturating_sub(start.elapsed()));
            client.send_to(packet, to).unwrap();
        }
        f64::from(count) / start.elapsed().as_secs_f64()
    });
    while !sender.is_finished() {
        far.serve_for(TICK);
    }
    far.serve_for(2 * TICK);
    let lost = (count as usize).saturating_sub(far.writes - before);
    [sender.join().unwrap(), lost as f64]
}

/// The bare relay shows whether the machine itself can carry the rate.
fn flood(far: &mut FarEnd, name: &str, process: &Process, limit: Option<f64>) {
    far.only_counts = true;
    let [rate, lost] = stream(far, process.address, raw_set, 50_000, 3);
    far.only_counts = false;
    let label = format!("lost in 3 s at {rate:.0} a second, {name}");
    row(&label, Some(lost), 0, limit);
}

fn cpu_share(far: &mut FarEnd, proxy: &Process, name: &str, packets: Packets, limit: Option<f64>) {
    const SECONDS: u32 = 4;
    let before = proxy.cpu_time();
    stream(far, proxy.address, packets, 1000, SECONDS);
    let spent = proxy.cpu_time().zip(before);
    let share = spent.map(|(after, before)| (after - before).as_secs_f64() / f64::from(SECONDS));
    let label = format!("% of a core at 1000 a second, {name}");
    row(&label, share.map(|share| share * 100.0), 2, limit);
}

fn idle(far: &mut FarEnd, proxy: &Process) {
    // For a while after the last set, the proxy keeps what it knows of the set fresh.
    far.serve_for(5 * SECOND);
    let before = proxy.wake_ups();
    far.serve_for(4 * SECOND);
    let count = proxy.wake_ups().zip(before);
    let rate = count.map(|(after, before)| (after - before) / 4.0);
    row("wake-ups a second when idle", rate, 1, Some(1.0));
}

fn large_show() {
    let folder = tempfile::tempdir().unwrap();
    fixtures::write_profiles(&folder.path().join("profiles"), 500);
    fs::create_dir(folder.path().join("rules")).unwrap();
    fs::write(folder.path().join("rules/all.toml"), fixtures::rules(1000)).unwrap();
    let mut far = FarEnd::new(fixtures::song(300));
    let proxy = Process::proxy(far.address(), folder.path(), true);
    let clients = Vec::from_iter((0..64).map(|_| free_socket()));
    let by_last_rule = osc::encode("/page/999/fader1", &[Arg::Float(0.5)]);
    settle(&mut far, &proxy, &clients[0], &by_last_rule);
    assert!(far.writes > 0, "the rules are loaded");
    for (number, client) in clients.iter().enumerate() {
        let set = unit_set(Arg::Str(&fixtures::track_name(299 - number * 4)), number);
        client.send_to(&set, proxy.address).unwrap();
        far.serve_for(TICK / 4);
    }
    settle(&mut far, &proxy, &clients[0], &filter_set(0));
    let label = "  64 clients, 1000 rules, 500 profiles, 300 tracks";
    row(label, proxy.resident_megabytes(), 1, None);
}

/// Each fader's value is the number of its step, so Live's display tells when it was sent.
fn faders() {
    const FADERS: i32 = 8;
    const RATE: u32 = 120;
    const STEPS: usize = 6 * RATE as usize;
    /// The tick lock needs a few ticks.
    const WARM_UP: usize = RATE as usize;

    let show = |raw: f64| format!("{:.1} ms", raw * 1000.0);
    let time = |index| Parameter::new(&format!("Time {index}"), 0.0, 1.0, 0.0, show);
    let device = Device::new("Taps", "Taps", (0..FADERS).map(time).collect());
    let mut far = FarEnd::new(Song::new(vec![Track::new("Taps", vec![device])]));
    let (folder, client) = (tempfile::tempdir().unwrap(), free_socket());
    let proxy = Process::proxy(far.address(), folder.path(), true);
    let set = |fader, step: usize| {
        let args = [0, 0, fader, step as i32].map(Arg::Int);
        osc::encode("/unit/device/set", &args)
    };
    (0..FADERS).for_each(|fader| settle(&mut far, &proxy, &client, &set(fader, 0)));

    let (start, mut sent) = (Instant::now(), Vec::new());
    let (mut ages, mut loads) = (Vec::new(), Vec::new());
    while sent.len() < STEPS {
        let due = start + SECOND * sent.len() as u32 / RATE;
        sleep(due.min(far.next_tick) - Instant::now());
        if far.catch_up() && sent.len() > WARM_UP {
            let (now, live) = (Instant::now(), &far.live);
            loads.push(live.handled.get(&live.ticks()).map_or(0.0, |&n| n as f64));
            for parameter in &live.song.tracks[0].devices[0].parameters {
                let age: Duration = now - sent[(parameter.value * 1000.0).round() as usize];
                ages.push(age.as_secs_f64() * 1e3);
            }
        }
        if Instant::now() >= due {
            let step = sent.len();
            sent.push(Instant::now());
            for fader in 0..FADERS {
                client.send_to(&set(fader, step), proxy.address).unwrap();
            }
        }
    }
    let mean = loads.iter().sum::<f64>() / loads.len() as f64;
    let (most, age) = (percentile(&mut loads, 100), percentile(&mut ages, 50));
    row(
        "8 faders at 120 Hz: mean messages a tick",
        Some(mean),
        1,
        Some(12.0),
    );
    row("  in the busiest tick", Some(most), 0, None);
    row(
        "  median age of a value when applied (ms)",
        Some(age),
        1,
        Some(20.0),
    );
}
