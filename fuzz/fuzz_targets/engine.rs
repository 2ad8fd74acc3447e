//! The engine and a simulated Live on virtual time, following a script.
//!
//! The first byte of a line says what happens (see `Stage::follow`). The rest is a message as one
//! would type it or, after `=`, the bytes of a packet. After `~`, each pair of bytes is a small
//! edit of the last client message, which is then sent again: caches mistake such near-twins.
#![no_main]

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant, UNIX_EPOCH};

use libfuzzer_sys::fuzz_target;
use unitosc::unstable::engine::{Destination, Effect, Engine, Peer, Settings, Via};
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::rules::RuleSet;
use unitosc::unstable::sim::{Live, Song};
use unitosc::unstable::snapshot::Shelf;
use unitosc::unstable::source::Source;

const TICK: Duration = Duration::from_millis(100);

static RULES: LazyLock<Arc<RuleSet>> = LazyLock::new(|| {
    let text = include_str!("../../rules/touchosc-mixer.toml");
    Arc::new(RuleSet::compile(&Source::from_text("mixer.toml", text), &[]).unwrap())
});

fn argument(word: &str) -> Arg<'_> {
    let number = word.parse().map(Arg::Int).ok();
    let number = number.or(word.parse().map(Arg::Float).ok());
    number.unwrap_or(Arg::Str(word))
}

fn packet(line: &[u8]) -> Vec<u8> {
    if let Some(bytes) = line.strip_prefix(b"=") {
        return bytes.to_vec();
    }
    let text = String::from_utf8_lossy(line);
    let mut words = text.split(' ');
    let address = words.next().unwrap_or_default();
    osc::encode(address, &Vec::from_iter(words.map(argument)))
}

/// Drops, repeats, swaps or replaces one word.
fn near_twin(line: &[u8], edit: u8, position: u8) -> Vec<u8> {
    const WORDS: [&[u8]; 8] = [b"", b"0", b"1", b"2.5", b"Hz", b"raw", b"A", b"-1"];
    let mut words: Vec<&[u8]> = line.split(|&byte| byte == b' ').collect();
    let last = words.len() - 1;
    let at = last - usize::from(position) % words.len();
    let word = WORDS[usize::from(edit / 6) % WORDS.len()];
    match edit % 6 {
        0 => words.truncate(at.max(1)),
        1 => drop(words.remove(at)),
        2 => words.insert(at, words[at]),
        3 => words.swap(at, last),
        4 => words.insert(at + 1, word),
        _ => words[at] = word,
    }
    words.join(&b' ')
}

fn peer(name: u8) -> Peer {
    Peer {
        via: Via::Udp(0),
        address: ([127, 0, 0, 1], 9000 + u16::from(name % 4)).into(),
    }
}

struct Stage {
    engine: Engine,
    live: Live,
    now: Instant,
    /// The last client's name and line.
    last_sent: (u8, Vec<u8>),
}

impl Stage {
    fn follow(&mut self, action: u8, rest: &[u8]) {
        match action {
            b'.' => (0..=rest.len().min(30)).for_each(|_| self.tick()),
            b'<' => self.engine.handle_live(self.now, &packet(rest)),
            b'o' => self.engine.handle_observer(self.now, &packet(rest)),
            // An edit behind the proxy's back.
            b'>' => self.live.receive(&packet(rest)),
            b'f' => self.live.frozen ^= true,
            b'r' => self.live.restart(),
            b'l' => {
                self.live.tick();
                drop(self.live.take_replies());
            }
            b'x' => self
                .engine
                .client_disconnected(self.now, peer(rest.len() as u8)),
            b'w' => self.engine.set_watched(true),
            b's' => {
                let mut settings = Settings::default();
                settings.tick.coalesce = rest.len() & 1 == 0;
                settings.tick.coalesce_raw = rest.len() & 2 == 0;
                self.engine.set_settings(settings);
            }
            b'~' => {
                let (name, line) = self.last_sent.clone();
                for pair in rest.chunks_exact(2).take(8) {
                    self.send(name, &near_twin(&line, pair[0], pair[1]));
                }
            }
            name => self.send(name, rest),
        }
        self.run_for(Duration::from_millis(1));
    }

    fn send(&mut self, name: u8, line: &[u8]) {
        self.last_sent = (name, line.to_vec());
        let (clock, packet) = (Some(UNIX_EPOCH), packet(line));
        self.engine
            .handle_client_with_clock(self.now, clock, peer(name), &packet);
    }

    fn run_for(&mut self, time: Duration) {
        let end = self.now + time;
        for _ in 0..10_000 {
            self.engine.outbox().drain(|to, packet| {
                osc::walk(packet, drop).expect("only OSC leaves the proxy");
                if to == Destination::Live {
                    self.live.receive(packet);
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
            let Some(due) = self.engine.deadline().filter(|&due| due <= end) else {
                self.now = end;
                return;
            };
            self.now = self.now.max(due);
            self.engine.advance(self.now);
        }
        panic!("the engine spins");
    }

    fn tick(&mut self) {
        self.run_for(TICK);
        self.live.tick();
        for reply in self.live.take_replies() {
            self.engine.handle_live(self.now, &reply);
        }
    }
}

fuzz_target!(|script: &[u8]| {
    let now = Instant::now();
    let mut stage = Stage {
        engine: Engine::new(now, Settings::default()),
        live: Live::new(Song::demo()),
        now,
        last_sent: Default::default(),
    };
    stage.engine.set_rules(now, RULES.clone());
    for line in script.split(|&byte| byte == b'\n').take(64) {
        if let Some((&action, rest)) = line.split_first() {
            stage.follow(action, rest);
        }
    }
    stage.engine.close(stage.now);
    (0..3).for_each(|_| stage.tick());
});
