//! The engine and the simulated Live on virtual time. All of the engine's real time is counted,
//! timers and Live's answers included, so work that is done in the background shows too.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use unitosc::unstable::engine::{Destination, Effect, Engine, Peer, Settings, Via};
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::sim::{Companion, Device, Live, Parameter, Song, Track};
use unitosc::unstable::snapshot::Shelf;

use super::TICK;

pub struct Stage {
    engine: Engine,
    pub live: Live,
    now: Instant,
    pub spent: Duration,
    pub syncs: usize,
    pub errors: usize,
}

pub fn synth(knobs: usize) -> Device {
    let knob = |n| {
        Parameter::new(&format!("Knob {n}"), 0.0, 1.0, 0.5, |x| {
            format!("{:.1} ms", x * 1e3)
        })
    };
    Device::new("Synth", "Synth", (0..knobs).map(knob).collect())
}

/// Tracks with one device each.
pub fn synths(tracks: usize, knobs: usize) -> Song {
    let track = |n| Track::new(&format!("Track {n}"), vec![synth(knobs)]);
    Song::new((0..tracks).map(track).collect())
}

fn address(port: u16) -> SocketAddr {
    ([127, 0, 0, 1], port).into()
}

impl Stage {
    pub fn new(song: Song, has_companion: bool) -> Self {
        let (now, mut live) = (Instant::now(), Live::new(song));
        if has_companion {
            live.companion.load();
        }
        let engine = Engine::new(
            now,
            Settings {
                has_companion,
                ..Settings::default()
            },
        );
        Self {
            engine,
            live,
            now,
            spent: Duration::ZERO,
            syncs: 0,
            errors: 0,
        }
    }

    fn timed(&mut self, work: impl FnOnce(&mut Engine, Instant)) {
        let start = Instant::now();
        work(&mut self.engine, self.now);
        while self.engine.deadline().is_some_and(|due| due <= self.now) {
            self.engine.advance(self.now);
        }
        self.spent += start.elapsed();
        self.engine.outbox().drain(|to, packet| match to {
            Destination::Live => self.live.receive(packet),
            Destination::Companion => self.live.companion.receive(address(4), packet),
            _ => {
                self.syncs += usize::from(packet.starts_with(b"/unit/synced"));
                self.errors += usize::from(packet.starts_with(b"/unit/error"));
            }
        });
        while let Some(effect) = self.engine.next_effect() {
            match effect {
                Effect::Journal(_) => self.engine.journal_written(self.now),
                Effect::Snapshot(ticket, draft) => {
                    let mut shelf = Shelf::default();
                    shelf.insert(draft.name.as_str(), Ok(Arc::new(draft.snapshot)));
                    self.engine.set_snapshots(Arc::new(shelf));
                    self.engine.snapshot_written(self.now, ticket, Ok(()));
                }
                _ => {}
            }
        }
    }

    pub fn send(&mut self, client: u16, to: &str, args: &[Arg]) {
        let peer = Peer {
            via: Via::Udp(0),
            address: address(client),
        };
        let packet = osc::encode(to, args);
        self.timed(|engine, now| _ = engine.handle_client(now, peer, &packet));
    }

    pub fn take_replies(&mut self) {
        for reply in self.live.take_replies() {
            self.timed(|engine, now| engine.handle_live(now, &reply));
        }
        for (_, reply) in self.live.companion.take_replies() {
            self.timed(|engine, now| engine.handle_companion(now, &reply));
        }
    }

    fn run(&mut self, span: Duration) {
        let end = self.now + span;
        while let Some(due) = self.engine.deadline().filter(|&due| due <= end) {
            self.now = self.now.max(due);
            self.timed(|_, _| {});
        }
        self.now = end;
    }

    pub fn ticks(&mut self, count: usize) {
        let turn = if self.live.companion.is_loaded() {
            Companion::TURN
        } else {
            TICK
        };
        for _ in 0..count {
            for _ in 0..TICK.as_millis() / turn.as_millis() {
                self.run(turn);
                self.live.serve_companion();
                self.take_replies();
            }
            self.live.tick();
            self.take_replies();
            self.live.heard.clear();
        }
    }
}
