//! The engine between simulated clients and the simulated Live, on virtual time.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use unitosc::unstable::config::Target;
use unitosc::unstable::engine::{Destination, Effect, Engine, Notice, Peer, Settings, Via};
use unitosc::unstable::osc::{self, Arg};
use unitosc::unstable::profile::{Journal, Library, Save};
use unitosc::unstable::rules::RuleSet;
use unitosc::unstable::sim::{Companion, Live, Song, Track};
use unitosc::unstable::snapshot::{Shelf, Snapshot};
use unitosc::unstable::source::Source;

use crate::trace;

pub const TICK: Duration = Duration::from_millis(100);
/// More than the lookups before a first write take, and less than makes the proxy stop checking the set.
const REST: u32 = 8;
/// How often automation moves, which does not divide a tick.
const FRAME: Duration = Duration::from_micros(16_300);
/// Where the companion sees the proxy. A restart gives it the next port.
pub const PROXY: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 40_000);
pub const DESK: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 8000);

/// What the network does to datagrams between the proxy and Live, as shares of all.
#[derive(Clone, Copy, Default)]
pub struct Faults {
    pub loss: f64,
    pub duplicates: f64,
    pub delays: f64,
}

#[derive(Clone, Copy)]
enum Way {
    ToLive,
    FromLive,
    /// With the proxy's address.
    ToCompanion(SocketAddr),
    FromCompanion(SocketAddr),
}

pub struct Stage {
    pub engine: Engine,
    pub live: Live,
    pub now: Instant,
    pub settings: Settings,
    pub period: Duration,
    pub faults: Faults,
    /// Those of the companion's link, if they are not the same.
    pub companion_faults: Option<Faults>,
    /// The datagrams that it accepts are lost as well.
    pub loses: Option<fn(&[u8]) -> bool>,
    /// The datagrams that it accepts arrive twice.
    pub doubles: Option<fn(&[u8]) -> bool>,
    /// False for a Live that runs no script but the companion.
    pub has_abletonosc: bool,
    pub dice: fastrand::Rng,
    /// Whether Live catches a quick follow-up in the same tick.
    pub lingers: bool,
    /// What each client got, as text.
    pub heard: Vec<(u16, String)>,
    /// What the engine sent to AbletonOSC, and to targets.
    pub sent: Vec<Vec<u8>>,
    pub saves: Vec<Save>,
    pub warnings: Vec<String>,
    pub journal: Option<Journal>,
    /// The text of each snapshot, by its name.
    pub snapshots: BTreeMap<String, String>,
    started: Instant,
    /// The plug-ins that are on disk as not to be asked.
    pub fragile: Vec<String>,
    /// The file of listeners, and how often it has been written.
    pub listener_file: Vec<u8>,
    pub listener_file_writes: usize,
    pub next_tick: Instant,
    next_turn: Instant,
    address: SocketAddr,
    last_frame: Instant,
    /// Datagrams on their way: when they arrive, and where.
    wire: Vec<(Instant, Way, Vec<u8>)>,
}

pub fn peer(client: u16) -> Peer {
    Peer {
        via: Via::Udp(0),
        address: SocketAddr::from(([127, 0, 0, 1], client)),
    }
}

/// A message as one would type it. Quotes keep words together, and as text.
pub fn message(line: &str) -> Vec<u8> {
    let mut args = Vec::new();
    for (index, part) in line.split('\'').enumerate() {
        if index % 2 == 1 {
            args.push(Arg::Str(part));
            continue;
        }
        args.extend(part.split_whitespace().map(|word| {
            let float = || word.parse().map_or(Arg::Str(word), Arg::Float);
            word.parse().map_or_else(|_| float(), Arg::Int)
        }));
    }
    osc::encode(args[0].text().unwrap(), &args[1..])
}

pub fn bundle(lines: &[&str]) -> Vec<u8> {
    let mut bundle = osc::BUNDLE_HEADER.to_vec();
    lines
        .iter()
        .for_each(|line| osc::append_to_bundle(&mut bundle, &message(line)));
    bundle
}

/// Tracks with no devices, named `T0`, `T1` and so on.
pub fn many_tracks(count: usize) -> Song {
    let tracks = (0..count).map(|n| Track::new(&format!("T{n}"), Vec::new()));
    Song::new(tracks.collect())
}

/// An envelope that never rests.
pub fn wobble(middle: f64, depth: f64) -> impl Fn(f64) -> f64 + Send {
    move |seconds| middle + depth * (seconds * 7.0).sin()
}

impl Stage {
    pub fn demo() -> Self {
        Self::new(Song::demo(), |_| {})
    }

    pub fn new(song: Song, configure: impl FnOnce(&mut Settings)) -> Self {
        Self::around(Live::new(song), configure)
    }

    /// With the companion loaded, and found.
    pub fn accompanied(song: Song, configure: impl FnOnce(&mut Settings)) -> Self {
        let mut live = Live::new(song);
        live.companion.load();
        let stage = Self::around(live, |settings| {
            settings.has_companion = true;
            configure(settings);
        });
        assert!(stage.is_accompanied());
        stage
    }

    pub fn around(live: Live, configure: impl FnOnce(&mut Settings)) -> Self {
        let now = Instant::now() + Duration::from_secs(60);
        let mut settings = Settings::default();
        configure(&mut settings);
        let mut stage = Self {
            engine: Engine::new(now, settings),
            live,
            now,
            settings,
            period: TICK,
            faults: Faults::default(),
            companion_faults: None,
            loses: None,
            doubles: None,
            has_abletonosc: true,
            dice: fastrand::Rng::with_seed(1),
            lingers: false,
            heard: Vec::new(),
            sent: Vec::new(),
            saves: Vec::new(),
            warnings: Vec::new(),
            journal: None,
            snapshots: BTreeMap::new(),
            started: now,
            fragile: Vec::new(),
            listener_file: Vec::new(),
            listener_file_writes: 0,
            next_tick: now + TICK / 2,
            next_turn: now + Companion::TURN / 3,
            address: PROXY,
            last_frame: now,
            wire: Vec::new(),
        };
        stage.ticks(3);
        stage.sent.clear();
        stage
    }

    /// Kills the proxy and starts it again with what was on disk.
    pub fn restart(&mut self) {
        self.engine = Engine::new(self.now, self.settings);
        self.engine.set_fragile(self.fragile.clone());
        self.engine.inherit_listeners(self.listener_file.clone());
        self.load_snapshots();
        self.address.set_port(self.address.port() + 1);
        let mut library = Library::default();
        for save in &self.saves {
            library.insert(save.identity.key(), save.calibration.clone());
        }
        self.engine.set_library(Arc::new(library));
        self.journal
            .iter()
            .for_each(|journal| self.engine.recover(journal.clone()));
    }

    pub fn load_rules(&mut self, toml: &str) {
        let targets = [Target {
            name: "desk".into(),
            address: DESK,
        }];
        let rules = RuleSet::compile(&Source::from_text("test.toml", toml), &targets).unwrap();
        self.engine.set_rules(self.now, Arc::new(rules));
    }

    pub fn write_snapshot(&mut self, name: &str, text: &str) {
        self.snapshots.insert(name.into(), text.into());
        self.load_snapshots();
    }

    fn load_snapshots(&mut self) {
        let mut shelf = Shelf::default();
        for (name, text) in &self.snapshots {
            let snapshot = Snapshot::parse(&Source::from_text(name, text));
            shelf.insert(
                name,
                snapshot.map(Arc::new).map_err(|problem| problem.message),
            );
        }
        self.engine.set_snapshots(Arc::new(shelf));
    }

    pub fn clock(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(1_800_000_000) + (self.now - self.started)
    }

    /// A bundle whose time tag is so far ahead.
    pub fn timed(&self, ahead: Duration, lines: &[&str]) -> Vec<u8> {
        let mut bundle = bundle(lines);
        bundle[8..16].copy_from_slice(&osc::time_tag(self.clock() + ahead).to_be_bytes());
        bundle
    }

    pub fn send(&mut self, line: &str) {
        self.send_as(1, line);
    }

    pub fn send_as(&mut self, client: u16, line: &str) {
        self.send_packet(client, &message(line));
    }

    pub fn send_packet(&mut self, client: u16, packet: &[u8]) {
        trace::packet(self.time(), format_args!("client {client} ->"), packet);
        self.engine
            .handle_client_with_clock(self.now, Some(self.clock()), peer(client), packet);
        self.collect();
    }

    fn transmit(&mut self, way: Way, packet: &[u8]) {
        let faults = match way {
            Way::ToLive | Way::FromLive => self.faults,
            _ => self.companion_faults.unwrap_or(self.faults),
        };
        let is_lost =
            self.dice.f64() < faults.loss || self.loses.is_some_and(|loses| loses(packet));
        let is_doubled = self.dice.f64() < faults.duplicates
            || self.doubles.is_some_and(|doubles| doubles(packet));
        let copies = usize::from(!is_lost) + usize::from(is_doubled);
        let arrow = match way {
            Way::ToLive => "-> Live",
            Way::FromLive => "Live ->",
            Way::ToCompanion(_) => "-> companion",
            Way::FromCompanion(_) => "companion ->",
        };
        let fate = ["(lost) ", "", "(twice) "][copies];
        trace::packet(self.time(), format_args!("{fate}{arrow}"), packet);
        for _ in 0..copies {
            let is_late = self.dice.f64() < faults.delays;
            let delay = Duration::from_millis(if is_late { self.dice.u64(1..120) } else { 0 });
            if is_late {
                trace::note(self.time(), &format!("that is {delay:?} late"));
            }
            self.wire.push((self.now + delay, way, packet.to_vec()));
        }
    }

    pub fn collect(&mut self) {
        let mut packets = Vec::new();
        self.engine
            .outbox()
            .drain(|to, packet| packets.push((to, packet.to_vec())));
        for (to, packet) in packets {
            if let Destination::Client(peer) = to {
                let client = peer.address.port();
                trace::packet(self.time(), format_args!("-> client {client}"), &packet);
                osc::walk(&packet, |message| {
                    self.heard.push((client, message.to_string()))
                })
                .unwrap();
                continue;
            }
            if to == Destination::Companion {
                self.transmit(Way::ToCompanion(self.address), &packet);
                continue;
            }
            if to == Destination::Live && self.has_abletonosc {
                self.transmit(Way::ToLive, &packet);
            }
            self.sent.push(packet);
        }
        while let Some(effect) = self.engine.next_effect() {
            match effect {
                Effect::Save(save) => self.saves.push(save),
                Effect::Journal(journal) => {
                    self.journal = journal;
                    self.engine.journal_written(self.now);
                }
                Effect::Fragile(names) => {
                    self.fragile = names;
                    self.engine.fragile_written(self.now);
                }
                Effect::Listeners(file) => {
                    self.listener_file = file;
                    self.listener_file_writes += 1;
                }
                Effect::Snapshot(ticket, draft) => {
                    self.write_snapshot(draft.name.as_str(), &draft.text());
                    self.engine.snapshot_written(self.now, ticket, Ok(()));
                }
                Effect::DeleteSnapshot(ticket, name) => {
                    self.snapshots.remove(&name);
                    self.load_snapshots();
                    self.engine.snapshot_written(self.now, ticket, Ok(()));
                }
                Effect::Notice(Notice::Warning(text)) => self.warnings.push(text),
                Effect::Notice(_) => {}
            }
        }
        for reply in self.live.take_replies() {
            if self.has_abletonosc {
                self.transmit(Way::FromLive, &reply);
            }
        }
        for (proxy, reply) in self.live.companion.take_replies() {
            self.transmit(Way::FromCompanion(proxy), &reply);
        }
    }

    /// Delivers and does all that is due at this moment.
    fn settle(&mut self) {
        for _ in 0..10_000 {
            self.collect();
            let now = self.now;
            let arrived: Vec<_> = self.wire.extract_if(.., |(at, ..)| *at <= now).collect();
            if arrived.is_empty() && self.engine.deadline().is_none_or(|deadline| deadline > now) {
                return;
            }
            for (_, way, packet) in &arrived {
                match *way {
                    Way::ToLive => self.live.receive(packet),
                    Way::FromLive => self.engine.handle_live(now, packet),
                    Way::ToCompanion(proxy) => self.live.companion.receive(proxy, packet),
                    Way::FromCompanion(proxy) if proxy != self.address => {}
                    Way::FromCompanion(_) => self.engine.handle_companion(now, packet),
                }
            }
            if self.lingers && self.next_tick == now + self.period {
                self.live.drain();
            }
            if self
                .engine
                .deadline()
                .is_some_and(|deadline| deadline <= now)
            {
                self.engine.advance(now);
            }
        }
        panic!("the engine never comes to rest");
    }

    pub fn run(&mut self, time: Duration) {
        let end = self.now + time;
        loop {
            self.settle();
            let arrivals = self.wire.iter().map(|(at, ..)| *at);
            if !self.live.has_automation() {
                self.last_frame = self.now;
            }
            let next_frame = self.live.has_automation().then(|| self.last_frame + FRAME);
            while self.next_turn < self.now {
                self.next_turn += Companion::TURN;
            }
            let next_turn = self.live.companion.is_loaded().then_some(self.next_turn);
            let next = arrivals
                .chain(next_frame)
                .chain(next_turn)
                .chain(self.engine.deadline())
                .fold(self.next_tick, Instant::min);
            self.now = next.min(end);
            if next > end {
                return;
            }
            if Some(next) == next_frame {
                self.last_frame = next;
                self.live.play_automation(FRAME);
            }
            if Some(next) == next_turn {
                self.next_turn += Companion::TURN;
                self.live.serve_companion();
            }
            if next == self.next_tick {
                self.next_tick += self.period;
                self.live.tick();
            }
        }
    }

    /// The number of Live's latest tick, and how much of it has passed.
    pub fn time(&self) -> f64 {
        let left = (self.next_tick - self.now).div_duration_f64(self.period);
        self.live.ticks() as f64 + 1.0 - left
    }

    pub fn ticks(&mut self, count: u32) {
        self.run(self.period * count);
    }

    /// Runs until the condition holds, for at most 30 s.
    pub fn until(&mut self, condition: impl Fn(&Self) -> bool) -> bool {
        (0..3000).any(|_| {
            self.run(TICK / 10);
            condition(self)
        })
    }

    /// Takes what a client has heard.
    pub fn take(&mut self, client: u16) -> Vec<String> {
        self.heard
            .extract_if(.., |(to, _)| *to == client)
            .map(|(_, text)| text)
            .collect()
    }

    /// Sends as client 1, and gives all that it hears until things are at rest.
    pub fn ask(&mut self, line: &str) -> Vec<String> {
        self.send(line);
        self.finish()
    }

    /// Runs until nothing has been written or told for `REST` ticks, and gives what client 1 heard.
    /// It sends nothing, since a `/unit/sync` would hurry work that must also get done without one.
    pub fn finish(&mut self) -> Vec<String> {
        let signs = |stage: &Self| {
            let told = stage.heard.iter().filter(|(to, _)| *to == 1).count();
            (stage.live.writes.len(), stage.live.mute_writes.len(), told)
        };
        let mut quiet = 0;
        for _ in 0..600 {
            let before = signs(self);
            self.ticks(1);
            let is_quiet = signs(self) == before && self.journal.is_none();
            quiet = if is_quiet { quiet + 1 } else { 0 };
            if quiet == REST {
                return self.take(1);
            }
        }
        panic!("never at rest");
    }

    /// Like `ask`, for work with long silences in it, or whose end is timed.
    pub fn ask_and_sync(&mut self, line: &str) -> Vec<String> {
        self.send(line);
        self.sync()
    }

    /// Gives all that client 1 hears until its `/unit/sync` is answered.
    pub fn sync(&mut self) -> Vec<String> {
        self.send("/unit/sync");
        let is_synced = |(_, text): &(u16, String)| text == "/unit/synced";
        assert!(
            self.until(|stage| stage.heard.iter().any(is_synced)),
            "never done"
        );
        self.heard.retain(|heard| !is_synced(heard));
        self.take(1)
    }

    /// Lets the engine learn that its network loses datagrams.
    pub fn lose_a_reply(&mut self) {
        self.loses = Some(|packet| packet.starts_with(b"/live/track/get/panning"));
        self.send("/unit/track/get/pan 0");
        self.ticks(6);
        self.loses = None;
        self.ticks(10);
        self.take(1);
    }

    pub fn text(&self, track: usize, device: usize, name: &str) -> String {
        self.live.song.parameter(track, device, name).text()
    }

    /// The index that a track has now.
    pub fn place(&self, track: &str) -> usize {
        let mut tracks = self.live.song.tracks.iter();
        tracks.position(|other| other.name == track).unwrap()
    }

    pub fn volume(&self, track: &str) -> String {
        self.live.song.tracks[self.place(track)].volume.text()
    }

    /// How often a message has muted a track.
    pub fn mutes(&self) -> usize {
        let writes = self.live.mute_writes.iter();
        writes.filter(|write| write.mute).count()
    }

    pub fn is_accompanied(&self) -> bool {
        self.stat("companion") == 1.0
    }

    pub fn stat(&self, name: &str) -> f64 {
        self.engine
            .stats()
            .into_iter()
            .find(|(other, _)| other == name)
            .unwrap()
            .1
    }
}

/// The codes of the errors and warnings among what a client heard.
pub fn codes(heard: &[String]) -> Vec<&str> {
    let troubles = heard
        .iter()
        .filter(|text| text.starts_with("/unit/error") || text.starts_with("/unit/warning"));
    troubles.filter_map(|text| text.split(' ').nth(2)).collect()
}

/// Counts messages by their beginning, so that an error cannot pass for one of them.
#[track_caller]
pub fn assert_each_starts(heard: &[String], count: usize, start: &str) {
    assert!(
        heard.len() == count && heard.iter().all(|text| text.starts_with(start)),
        "expected {count} of {start:?}, got {heard:?}"
    );
}
