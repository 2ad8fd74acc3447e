//! A set, a push and a subscription, beside few and many subscriptions and waiting requests.
//!
//! All of the engine's time counts, timers and Live's answers included, so work that is done in
//! the background for each subscription or request shows too.

use std::time::{Duration, Instant};

use criterion::Criterion;
use unitosc::unstable::engine::{Effect, Engine, Peer, Settings, Via};
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::sim::{Device, Live, Parameter, Song, Track};

use super::{TICK, deliver};

const TRACKS: usize = 100;
const KNOBS: usize = 81;
const A_TICK: usize = 20;
/// A slow sweep outlasts this, and so do the requests that wait for it.
const TICKS_OF_WAITING: u64 = 250;

struct Stage {
    engine: Engine,
    live: Live,
    now: Instant,
    spent: Duration,
}

impl Stage {
    fn new(subscriptions: usize, waiting: usize) -> Self {
        let knob = |n| {
            Parameter::new(&format!("Knob {n}"), 0.0, 1.0, 0.5, |x| {
                format!("{:.1} ms", x * 1e3)
            })
        };
        let track = |n| {
            Track::new(
                &format!("Track {n}"),
                vec![Device::new(
                    "Synth",
                    "Synth",
                    (0..KNOBS).map(knob).collect(),
                )],
            )
        };
        let mut song = Song::new((0..TRACKS).map(track).collect());
        song.parameter_mut(0, 0, "Knob 80").lag_ticks = 12;
        let (now, settings) = (Instant::now(), Settings::default());
        let mut stage = Self {
            engine: Engine::new(now, settings),
            live: Live::new(song),
            now,
            spent: Duration::ZERO,
        };
        stage.send(1, "set", [0, 0, 1, 500]);
        for n in 0..subscriptions {
            stage.send(2, "start_listen", [n / (KNOBS - 1), 0, n % (KNOBS - 1)]);
            stage.ticks(usize::from(n % A_TICK == 0));
        }
        stage.send(3, "calibrate", [0, 0, KNOBS - 1]);
        stage.ticks(20);
        (0..waiting).for_each(|_| stage.send(3, "get", [0, 0, KNOBS - 1]));
        assert_eq!(stage.live.listener_count(), subscriptions);
        stage
    }

    fn timed(&mut self, work: impl FnOnce(&mut Engine, Instant)) {
        let start = Instant::now();
        work(&mut self.engine, self.now);
        while self.engine.deadline().is_some_and(|due| due <= self.now) {
            self.engine.advance(self.now);
        }
        self.spent += start.elapsed();
        deliver(self.engine.outbox(), &mut self.live);
        while let Some(effect) = self.engine.next_effect() {
            if matches!(effect, Effect::Journal(_)) {
                self.engine.journal_written(self.now);
            }
        }
    }

    fn send<const N: usize>(&mut self, client: u16, verb: &str, words: [usize; N]) {
        let packet = osc::encode(
            &format!("/unit/device/{verb}"),
            &words.map(|word| Arg::Int(word as i32)),
        );
        let peer = Peer {
            via: Via::Udp(0),
            address: ([127, 0, 0, 1], client).into(),
        };
        self.timed(|engine, now| _ = engine.handle_client(now, peer, &packet));
    }

    fn take_replies(&mut self) {
        for reply in self.live.take_replies() {
            self.timed(|engine, now| engine.handle_live(now, &reply));
        }
    }

    fn ticks(&mut self, count: usize) {
        for _ in 0..count {
            let end = self.now + TICK;
            while let Some(due) = self.engine.deadline().filter(|&due| due <= end) {
                self.now = self.now.max(due);
                self.timed(|_, _| {});
            }
            self.now = end;
            self.live.tick();
            self.take_replies();
            self.live.heard.clear();
        }
    }
}

fn set(stage: &mut Stage, step: usize) {
    stage.send(1, "set", [0, 0, 1, 100 + step % 700]);
}

fn push(stage: &mut Stage, step: usize) {
    stage.live.turn(0, 0, 2, (step % 97) as f64 / 100.0);
    stage.take_replies();
}

/// Each lasts for three ticks.
fn subscription(stage: &mut Stage, step: usize) {
    stage.send(1, "start_listen", [1, 0, step % (KNOBS - 1)]);
    stage.send(1, "stop_listen", [1, 0, (step + A_TICK) % (KNOBS - 1)]);
}

pub fn growth(c: &mut Criterion) {
    let works = [
        ("set", set as fn(&mut Stage, usize)),
        ("push", push),
        ("subscription", subscription),
    ];
    for (name, work) in works {
        for (subscriptions, waiting) in [(10, 10), (8000, 10), (10, 1000)] {
            let mut stage = None;
            let title = format!("growth/{name}/{subscriptions} subscriptions, {waiting} waiting");
            c.bench_function(&title, |bencher| {
                bencher.iter_custom(|count| {
                    let steps = (0..count as usize).map(|step| {
                        // Making 8,000 subscriptions anew would take too long.
                        stage.take_if(|stage: &mut Stage| {
                            waiting > subscriptions && stage.live.ticks() > TICKS_OF_WAITING
                        });
                        let stage = stage.get_or_insert_with(|| Stage::new(subscriptions, waiting));
                        stage.spent = Duration::ZERO;
                        work(stage, step);
                        stage.ticks(usize::from(step % A_TICK == A_TICK - 1));
                        stage.spent
                    });
                    steps.sum()
                })
            });
        }
    }
}
