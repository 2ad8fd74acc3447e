//! The socket thread.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant, SystemTime};

use arrayvec::ArrayVec;
use crossbeam_channel::{Receiver, Sender};
use mio::{Events, Poll, Registry, Token};

use super::alarm::Alarm;
use super::disk::{Job, Leftovers};
use super::shared::{Order, Report, Shared};
use super::sockets::{Listener, Sockets};
use super::tap::Tap;
use super::tcp::{self, Arrival};
use super::tokens::{COMPANION, LISTENERS, LIVE, OBSERVER, TARGETS, WAKER};
use super::trace::Trace;
use super::udp::{self, Received};
use crate::config::{ReplyPort, TimeTags, Transport, own_addresses};
use crate::engine::{
    Destination, Dropped, Effect, Engine, Notice, Peer, Timing, Traffic, Transit, Via,
};
use crate::osc::stream::BadFrame;
use crate::osc::{self, MAX_PACKET};
use crate::protocol::{Folders, Overheard};
use crate::rules::RuleSet;
use crate::snapshot::Shelf;

/// How many packets one socket may bring before the others and the timers get a turn.
const FAIR_SHARE: usize = 64;
/// How long a stop waits for Live to confirm that a sweep is undone.
const CLOSING_TIME: Duration = Duration::from_secs(2);

pub struct Channels {
    pub orders: Receiver<Order>,
    pub jobs: Sender<Job>,
    pub traffic: Sender<Traffic>,
    pub trace: Option<Trace>,
}

struct Pump<'a> {
    engine: Engine,
    sockets: Sockets,
    shared: &'a Shared,
    channels: Channels,
    rules: Arc<RuleSet>,
    shelf: Arc<Shelf>,
    /// Senders with one of these addresses are on this computer.
    own_addresses: Vec<IpAddr>,
    /// The latest senders that were turned away. Each is named in the log once.
    strangers: ArrayVec<IpAddr, 32>,
    /// The last TCP client that was cut off, and why. One that keeps trying is named once.
    cut_off: Option<(IpAddr, BadFrame)>,
    tap: Tap,
}

pub fn run(
    mut poll: Poll,
    alarm: &Alarm,
    sockets: Sockets,
    shared: &Shared,
    channels: Channels,
    leftovers: Leftovers,
) -> Vec<(String, f64)> {
    let mut engine = Engine::new(Instant::now(), shared.config.load().as_ref().into());
    if let Some(journal) = leftovers.journal {
        engine.recover(journal);
    }
    engine.set_fragile(leftovers.fragile);
    engine.inherit_listeners(leftovers.listeners);
    if let Some(index) = sockets.private {
        engine.set_private_listener(Via::Udp(index as u32));
    }
    if channels.trace.is_none() {
        let sender = sockets.live.sender(sockets.live_address);
        engine.outbox().set_express(Box::new(sender));
    }
    if sockets.live.socket().is_none() {
        engine.set_passing_refusal(Instant::now(), Some(sockets.live.refusal()));
        shared.report(Report::Notice(Notice::Warning(sockets.live.taken_text())));
    }
    let mut pump = Pump {
        engine,
        sockets,
        shared,
        channels,
        rules: Arc::default(),
        shelf: Arc::default(),
        own_addresses: own_addresses(),
        strangers: ArrayVec::new(),
        cut_off: None,
        tap: Tap::default(),
    };
    pump.reload(poll.registry());
    let mut events = Events::with_capacity(256);
    let mut ready = Vec::with_capacity(256);
    let mut buffer = vec![0; MAX_PACKET];
    let mut packet = Vec::new();
    loop {
        let now = Instant::now();
        pump.retry_reply_port(poll.registry(), now);
        pump.engine.set_clock(now, SystemTime::now());
        pump.do_what_is_due(now);
        let stop_by = pump.engine.closing_progress().map(|at| at + CLOSING_TIME);
        if stop_by.is_some_and(|by| by <= now || pump.engine.is_closed()) {
            return pump.engine.stats();
        }
        let deadlines = [
            pump.engine.deadline(),
            pump.sockets.connections.deadline,
            pump.sockets.live.next_try(),
            stop_by,
        ];
        let deadline = deadlines.into_iter().flatten().min();
        let is_due = !ready.is_empty() || deadline.is_some_and(|deadline| deadline <= now);
        if !is_due && let Some(deadline) = deadline {
            alarm.ring_by(deadline);
        }
        if let Err(error) = poll.poll(&mut events, is_due.then_some(Duration::ZERO))
            && error.kind() != io::ErrorKind::Interrupted
        {
            pump.warn(format!(
                "the system stopped reporting on the sockets: {error}"
            ));
            return pump.engine.stats();
        }
        for event in &events {
            if !ready.contains(&event.token()) {
                ready.push(event.token());
            }
        }
        // A token stays while its socket may have more, since no new event would announce that.
        ready.retain(|&Token(token)| match token {
            _ if Token(token) == WAKER => {
                pump.take_orders(poll.registry());
                false
            }
            _ if token >= tcp::FIRST_TOKEN as usize => {
                pump.read_stream(token as u32, &mut buffer, &mut packet)
            }
            _ if pump.sockets.udp(token).is_some() => {
                udp::drain(FAIR_SHARE, || pump.read_datagram(token, &mut buffer))
            }
            _ => pump.accept(poll.registry(), token),
        });
    }
}

impl Pump<'_> {
    fn warn(&self, text: String) {
        self.shared.report(Report::Notice(Notice::Warning(text)));
    }

    fn retry_reply_port(&mut self, registry: &Registry, now: Instant) {
        let live = &mut self.sockets.live;
        if live.next_try().is_some_and(|at| at <= now) && live.open(registry).is_ok() {
            self.engine.set_passing_refusal(now, None);
            self.shared
                .report(Report::Notice(Notice::Info(live.freed_text())));
        }
    }

    fn do_what_is_due(&mut self, now: Instant) {
        if self
            .sockets
            .connections
            .deadline
            .is_some_and(|deadline| deadline <= now)
        {
            let mut packet = Vec::new();
            while let Some(arrival) = self.sockets.connections.next_after_pause(now, &mut packet) {
                self.take_arrival(arrival, &packet);
            }
            self.sockets.connections.close_due(now, &mut self.engine);
        }
        if self
            .engine
            .deadline()
            .is_some_and(|deadline| deadline <= now)
        {
            self.engine.advance(now);
        }
        self.send();
        while let Some(effect) = self.engine.next_effect() {
            let job = match effect {
                Effect::Save(save) => Job::Save(save),
                Effect::Journal(journal) => Job::Journal(journal),
                Effect::Fragile(names) => Job::Fragile(names),
                Effect::Listeners(stops) => Job::Listeners(stops),
                Effect::Snapshot(ticket, draft) => Job::Snapshot(ticket, draft),
                Effect::DeleteSnapshot(ticket, name) => Job::DeleteSnapshot(ticket, name),
                Effect::Notice(notice) => {
                    self.shared.report(Report::Notice(notice));
                    continue;
                }
            };
            match self
                .channels
                .jobs
                .try_send(job)
                .map_err(|error| error.into_inner())
            {
                Ok(()) => {}
                Err(Job::Snapshot(ticket, _) | Job::DeleteSnapshot(ticket, _)) => {
                    self.engine.snapshot_written(
                        now,
                        ticket,
                        Err("the disk does not keep up; try again".into()),
                    )
                }
                Err(_) => {
                    self.warn("the disk does not keep up, so a calibration was not saved".into())
                }
            }
        }
        while let Some(row) = self.engine.next_traffic() {
            let _ = self.channels.traffic.try_send(row);
        }
    }

    fn send(&mut self) {
        let mut failures = 0;
        self.engine.outbox().drain(|to, packet| {
            failures += usize::from(!self.sockets.send(to, packet));
            match (&mut self.channels.trace, to) {
                (_, Destination::Live) if self.sockets.live.socket().is_none() => {}
                (Some(trace), Destination::Live) => trace.record("-> AbletonOSC", packet),
                (Some(trace), Destination::Companion) => trace.record("-> companion", packet),
                _ => {}
            }
        });
        (0..failures).for_each(|_| self.engine.counters().drop_one(Dropped::Unsendable));
    }

    fn trace(&mut self, way: &'static str, packet: &[u8]) {
        if let Some(trace) = &mut self.channels.trace {
            trace.record(way, packet);
        }
    }

    fn take_orders(&mut self, registry: &Registry) {
        while let Ok(order) = self.channels.orders.try_recv() {
            let now = Instant::now();
            match order {
                Order::Reload => self.reload(registry),
                Order::JournalWritten => self.engine.journal_written(now),
                Order::FragileWritten => self.engine.fragile_written(now),
                Order::SnapshotWritten(ticket, result) => {
                    self.engine.snapshot_written(now, ticket, result)
                }
                Order::Watch(watched) => self.engine.set_watched(watched),
                Order::Attach(stream, remote) => {
                    let first = self.sockets.listeners.first();
                    let time_tags = first.map_or(TimeTags::Local, |(_, listen)| listen.time_tags);
                    self.sockets
                        .connections
                        .attach(registry, stream, remote, time_tags);
                }
                Order::Overview(reply) => drop(reply.try_send(self.engine.overview(now))),
                Order::Stop => self.engine.close(now),
            }
        }
    }

    fn reload(&mut self, registry: &Registry) {
        let config = self.shared.config.load();
        let rules = self.shared.rules.load_full();
        self.engine.set_settings(config.as_ref().into());
        self.engine.set_library(self.shared.library.load_full());
        if !Arc::ptr_eq(&rules, &self.rules) {
            self.engine.set_rules(Instant::now(), rules.clone());
            // Freeing a large rule set takes long enough to delay a packet.
            let old = std::mem::replace(&mut self.rules, rules);
            let _ = self.channels.jobs.try_send(Job::Free(old));
        }
        let shelf = self.shared.shelf.load_full();
        if !Arc::ptr_eq(&shelf, &self.shelf) {
            self.engine.set_snapshots(shelf.clone());
            let old = std::mem::replace(&mut self.shelf, shelf);
            let _ = self.channels.jobs.try_send(Job::Free(old));
        }
        let configured = (0..config.listen.len()).map(|index| (index, index));
        for (own, index) in configured.chain(self.sockets.twins.iter().copied()) {
            let listen = &mut self.sockets.listeners[own].1;
            let new = &config.listen[index];
            listen.allow.clone_from(&new.allow);
            listen.time_tags = new.time_tags;
            if listen.transport == Transport::Tcp {
                self.sockets.connections.close_strangers(listen);
            }
        }
        if let Err(error) = self.sockets.open_targets(registry, &config) {
            self.warn(format!("[targets] cannot be reached: {error}"));
        }
    }

    #[cold]
    fn trusts_clock_of(&self, peer: Peer) -> bool {
        let time_tags = match peer.via {
            Via::Udp(index) => self
                .sockets
                .listeners
                .get(index as usize)
                .map(|(_, listen)| listen.time_tags),
            Via::Tcp(id) | Via::Web(id) | Via::Inner(id) => self.sockets.connections.time_tags(id),
        };
        match time_tags.unwrap_or(TimeTags::Off) {
            TimeTags::Local => self.is_on_this_computer(peer),
            TimeTags::All => true,
            TimeTags::Off => false,
        }
    }

    fn is_on_this_computer(&self, peer: Peer) -> bool {
        let host = peer.address.ip().to_canonical();
        host.is_loopback() || self.own_addresses.contains(&host)
    }

    /// Tells `unitosc learn` what controllers have sent.
    #[cold]
    fn answer_overhear(&mut self, now: Instant, peer: Peer, after: i64) {
        let answer = Overheard {
            rules_revision: self.shared.rules_revision.load(Ordering::Relaxed) as i64,
            heard: self.tap.after(now, after),
        };
        self.sockets
            .send(Destination::Client(peer), &answer.encode());
    }

    #[cold]
    fn answer_folders(&mut self, peer: Peer) {
        let config = self.shared.config.load();
        let whole = |folder: &std::path::PathBuf| {
            let absolute = std::path::absolute(folder);
            absolute.as_ref().unwrap_or(folder).display().to_string()
        };
        let answer = Folders {
            rules: whole(&config.files.rules),
            profiles: whole(&config.files.profiles),
            snapshots: whole(&config.files.snapshots),
            is_demo: config.is_demo,
        };
        self.sockets
            .send(Destination::Client(peer), &answer.encode());
    }

    fn handle_client(&mut self, peer: Peer, packet: &[u8]) {
        let arrived = Instant::now();
        // These two are not for other computers. The engine tells them that there is no such address.
        if packet == Folders::QUESTION && self.is_on_this_computer(peer) {
            return self.answer_folders(peer);
        }
        if let Some(after) = Overheard::asked_after(packet)
            && self.is_on_this_computer(peer)
        {
            return self.answer_overhear(arrived, peer, after);
        }
        self.tap.hear(arrived, packet);
        let clock = (osc::is_bundle(packet) && self.trusts_clock_of(peer)).then(SystemTime::now);
        let transit = self
            .engine
            .handle_client_with_clock(arrived, clock, peer, packet);
        self.send();
        if let Via::Udp(_) | Via::Tcp(_) = peer.via {
            self.shared.moves.note(arrived, peer.address.ip(), packet);
        }
        let timing = match transit {
            Transit::Passed => Timing::Passed,
            Transit::Rewritten => Timing::Rewritten,
            Transit::Dropped => return,
        };
        self.engine.counters().record(timing, arrived.elapsed());
    }

    fn read_datagram(&mut self, token: usize, buffer: &mut [u8]) -> Received {
        let received = self.sockets.udp(token).map_or(Received::Empty, |socket| {
            udp::classify(socket.recv_from(buffer))
        });
        let Received::Packet(length, sender) = received else {
            return received;
        };
        let packet = &buffer[..length];
        let host = sender.ip().to_canonical();
        let listen = token
            .checked_sub(LISTENERS)
            .map(|index| (index, &self.sockets.listeners[index].1));
        match (token, listen) {
            (_, Some((index, listen))) if listen.allows(host) => {
                let mut address = sender;
                if let ReplyPort::Fixed(port) = listen.reply_port {
                    address.set_port(port);
                }
                self.handle_client(
                    Peer {
                        via: Via::Udp(index as u32),
                        address,
                    },
                    packet,
                );
                return received;
            }
            (LIVE, _) if host == self.sockets.live_address.ip().to_canonical() => {
                self.trace("AbletonOSC ->", packet);
                self.engine.handle_live(Instant::now(), packet)
            }
            (OBSERVER, _) if host.is_loopback() || host == self.sockets.live_address.ip() => {
                self.engine.handle_observer(Instant::now(), packet);
            }
            (COMPANION, _) if sender == self.sockets.companion_address => {
                self.trace("companion ->", packet);
                self.engine.handle_companion(Instant::now(), packet)
            }
            (TARGETS..COMPANION, _) => self.engine.handle_target(Instant::now(), sender, packet),
            _ => self.turn_away(host, listen.is_some()),
        }
        self.send();
        received
    }

    fn turn_away(&mut self, host: IpAddr, is_client: bool) {
        self.engine.counters().drop_one(Dropped::Stranger);
        if self.strangers.contains(&host) {
            return;
        }
        if self.strangers.is_full() {
            self.strangers.remove(0);
        }
        self.strangers.push(host);
        let reason = match is_client {
            true => "add it to `allow` in proxy.toml to let it in",
            false => "it is not Live's host",
        };
        self.warn(format!("ignoring {host}: {reason}"));
    }

    fn accept(&mut self, registry: &Registry, token: usize) -> bool {
        let Sockets {
            listeners,
            connections,
            ..
        } = &mut self.sockets;
        match token
            .checked_sub(LISTENERS)
            .and_then(|index| listeners.get(index))
        {
            Some((Listener::Tcp(listener), listen)) => {
                connections.accept(registry, listener, listen, &mut self.engine)
            }
            _ => false,
        }
    }

    fn read_stream(&mut self, id: u32, buffer: &mut [u8], packet: &mut Vec<u8>) -> bool {
        // About as many messages as another socket's fair share.
        let buffer = &mut buffer[..FAIR_SHARE * 64];
        let Some(length) = self.sockets.connections.read(id, buffer, &mut self.engine) else {
            return false;
        };
        let mut input = &buffer[..length];
        while let Some(arrival) = self.sockets.connections.next_packet(id, &mut input, packet) {
            self.take_arrival(arrival, packet);
            if arrival.1.is_err() {
                break;
            }
        }
        true
    }

    fn take_arrival(&mut self, (peer, taken): Arrival, packet: &[u8]) {
        let Err(fault) = taken else {
            return self.handle_client(peer, packet);
        };
        self.engine.counters().drop_one(Dropped::NotOsc);
        let host = peer.address.ip();
        if self.cut_off.replace((host, fault)) != Some((host, fault)) {
            self.warn(format!("closing the TCP connection from {host}: {fault}"));
        }
    }
}
