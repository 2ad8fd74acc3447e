//! What each part costs with no sockets, and how that grows at ten times the usual size.
//!
//! `cargo bench --bench parts`, or for some of them `cargo bench --bench parts -- rules`.

mod fixtures;
#[path = "parts/growth.rs"]
mod growth;
#[path = "parts/show.rs"]
mod show;
#[path = "parts/stage.rs"]
mod stage;

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use criterion::{Bencher, Criterion, criterion_group};
use unitosc::unstable::curve::Curve;
use unitosc::unstable::engine::{Destination, Effect, Engine, Outbox, Peer, Settings, Via};
use unitosc::unstable::osc::{self, Arg, Message};
use unitosc::unstable::profile::Store;
use unitosc::unstable::rules::{Outcome, Rewrite, RuleSet};
use unitosc::unstable::sim::{Live, devices};
use unitosc::unstable::source::Source;
use unitosc::unstable::units::{Requested, Scale, Style};

use fixtures::{raw_set, unit_set};

const TICK: Duration = Duration::from_millis(100);
const MESSAGES_A_TICK: usize = 100;
const USUAL_TRACKS: usize = 30;

fn packets(c: &mut Criterion) {
    let message = unit_set(Arg::Int(1), 0);
    let mut bundle = osc::BUNDLE_HEADER.to_vec();
    (0..16).for_each(|_| osc::append_to_bundle(&mut bundle, &message));
    for (name, packet) in [("walk/message", message), ("walk/bundle of 16", bundle)] {
        let read = |message: Message| message.args().for_each(|arg| _ = black_box(arg));
        c.bench_function(name, |b| b.iter(|| osc::walk(black_box(&packet), read)));
    }
}

fn texts(c: &mut Criterion) {
    c.bench_function("text/number and unit", |b| {
        b.iter(|| Requested::parse(black_box(&[Arg::Float(2500.0), Arg::Str("Hz")])))
    });
    c.bench_function("text/typed", |b| {
        b.iter(|| Requested::from_text(black_box("2,5 kHz")))
    });
    let style = Style::default();
    c.bench_function("text/shown by Live", |b| {
        b.iter(|| style.read(black_box("1.08 kHz")))
    });
}

fn curves(c: &mut Criterion) {
    let device = devices::auto_filter();
    for (law, parameter, value) in [
        ("log", "Frequency", "2500 Hz"),
        ("power", "Env Release", "250 ms"),
        ("choices", "Filter Type", "Notch"),
    ] {
        let parameter = &device.parameters[device.index_of(parameter).unwrap()];
        let (range, points) = fixtures::sweep(parameter);
        let fit = || Curve::new(range, black_box(&points), Scale::NONE);
        c.bench_function(&format!("fit/{law}"), |b| b.iter(fit));
        let (curve, wanted) = (fit(), Requested::from_text(value).unwrap());
        c.bench_function(&format!("aim/{law}"), |b| {
            b.iter(|| curve.aim(curve.read(black_box(&wanted), None).unwrap().goal, 0))
        });
    }
}

fn rules(c: &mut Criterion) {
    for count in [10, 100, 1000] {
        let source = Source::from_text("rules.toml", fixtures::rules(count));
        let compile = || RuleSet::compile(&source, &[]).unwrap();
        c.bench_function(&format!("rules/load/{count}"), |b| b.iter(compile));
        let last = osc::encode(&format!("/page/{}/fader1", count - 1), &[Arg::Float(0.5)]);
        let (rules, mut out) = (compile(), Rewrite::default());
        for (name, packet, matches) in [("match last", last, true), ("miss", raw_set(0), false)] {
            let message = Message::parse(&packet).unwrap();
            let outcome = rules.apply(&message, &mut out);
            assert_eq!(matches!(outcome, Outcome::Matched { .. }), matches);
            c.bench_function(&format!("rules/{name}/{count}"), |b| {
                b.iter(|| rules.apply(black_box(&message), &mut out))
            });
        }
    }
}

/// The engine and a simulated Live, on virtual time.
struct Stage {
    engine: Engine,
    live: Live,
    now: Instant,
    clients: usize,
}

impl Stage {
    fn new(tracks: usize, clients: usize) -> Self {
        let (now, mut settings) = (Instant::now(), Settings::default());
        // Otherwise most sets would only replace a held value.
        settings.tick.coalesce = false;
        Self {
            engine: Engine::new(now, settings),
            live: Live::new(fixtures::song(tracks)),
            now,
            clients,
        }
    }

    fn send(&mut self, turn: usize, packet: &[u8]) {
        let peer = Peer {
            via: Via::Udp(0),
            address: ([127, 0, 0, 1], 9000 + (turn % self.clients) as u16).into(),
        };
        black_box(self.engine.handle_client(self.now, peer, packet));
    }

    fn tick(&mut self) {
        let end = self.now + TICK;
        while let Some(due) = self.engine.deadline().filter(|&due| due <= end) {
            self.now = self.now.max(due);
            self.engine.advance(self.now);
            while let Some(effect) = self.engine.next_effect() {
                if matches!(effect, Effect::Journal(_)) {
                    self.engine.journal_written(self.now);
                }
            }
        }
        self.now = end;
        deliver(self.engine.outbox(), &mut self.live);
        self.live.tick();
        for reply in self.live.take_replies() {
            self.engine.handle_live(end, &reply);
        }
    }

    /// Times the handling of `packets` alone, once the set is known and the curve is learned.
    fn measure(mut self, packet: impl Fn(usize) -> Vec<u8>) -> impl FnMut(&mut Bencher) {
        let packets: Vec<_> = (0..MESSAGES_A_TICK).map(packet).collect();
        for (turn, packet) in packets.iter().enumerate() {
            self.send(turn, packet);
            self.tick();
        }
        move |bencher| {
            bencher.iter_custom(|count| {
                let mut spent = Duration::ZERO;
                for done in (0..count as usize).step_by(MESSAGES_A_TICK) {
                    let batch = &packets[..MESSAGES_A_TICK.min(count as usize - done)];
                    let start = Instant::now();
                    for (turn, packet) in batch.iter().enumerate() {
                        self.send(turn, packet);
                    }
                    spent += start.elapsed();
                    self.live.writes.clear();
                    deliver(self.engine.outbox(), &mut self.live);
                    self.live.drain();
                    assert_eq!(self.live.writes.len(), batch.len(), "each leaves at once");
                    self.tick();
                }
                spent
            })
        }
    }
}

fn deliver(outbox: &mut Outbox, live: &mut Live) {
    outbox.drain(|to, packet| {
        if to == Destination::Live {
            live.receive(packet);
        }
    });
}

fn set_by_index(step: usize) -> Vec<u8> {
    unit_set(Arg::Int(1), step)
}

fn engine(c: &mut Criterion) {
    for clients in [1, 6, 64] {
        let stage = || Stage::new(USUAL_TRACKS, clients);
        let name = |what| format!("engine/{what}/clients/{clients}");
        c.bench_function(&name("passed"), stage().measure(raw_set));
        c.bench_function(&name("unit set"), stage().measure(set_by_index));
    }
    for tracks in [USUAL_TRACKS, 300] {
        let last = fixtures::track_name(tracks - 1);
        c.bench_function(
            &format!("engine/set by name/tracks/{tracks}"),
            Stage::new(tracks, 1).measure(|step| unit_set(Arg::Str(&last), step)),
        );
    }
}

fn profiles(c: &mut Criterion) {
    for count in [50, 500] {
        let folder = tempfile::tempdir().unwrap();
        fixtures::write_profiles(folder.path(), count);
        assert_eq!(Store::open(folder.path()).files().count(), count);
        let load = || Store::open(folder.path()).library();
        c.bench_function(&format!("profiles/load/{count}"), |b| b.iter(load));
        let mut stage = Stage::new(USUAL_TRACKS, 1);
        stage.engine.set_library(Arc::new(load()));
        c.bench_function(
            &format!("profiles/unit set/{count}"),
            stage.measure(set_by_index),
        );
    }
}

fn brisk() -> Criterion {
    Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .sample_size(20)
        .nresamples(10_000)
}

criterion_group! {
    name = parts;
    config = brisk();
    targets = packets, texts, curves, rules, engine, profiles
}

fn main() {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let is_wanted = |name| filter.as_ref().is_none_or(|filter| filter == name);
    if is_wanted("snapshots") {
        show::print_table();
    }
    if is_wanted("growth") {
        growth::print_table();
    }
    parts();
    Criterion::default().configure_from_args().final_summary();
}
