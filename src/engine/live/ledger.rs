//! What has been sent to Live and by whom. Live works in order, so each reply says how far it
//! has got, and an error, which names no cause, lies just beyond that point.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use arrayvec::{ArrayString, ArrayVec};

use super::facts::Question;
use super::topic::{Spot, Topic, wildcard_matches};
use crate::engine::Peer;
use crate::units::exact_key;

const MAX_ASKS: usize = 4096;
const MAX_TELLS: usize = 1024;
const MAX_WILDCARDS: usize = 64;
/// A frozen Live may still answer; after this long it is taken to have forgotten.
const ASK_LIFE: Duration = Duration::from_secs(60);
/// An older question is only given a reply that no newer one wants: Live may have been away.
const YOUNG: Duration = Duration::from_secs(1);
/// A little more than a tick: Live has dealt with what is older, unless it stalled.
const HANDLED: Duration = Duration::from_millis(130);
const VERDICT_WAIT: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Client(Peer),
    Fact(Question),
    Write(Spot),
    /// The text read just before a write.
    TextBefore(Spot),
    Listener(Topic),
    SweepEnd,
    /// The proxy's, and of no further interest.
    Nobody,
}

impl Owner {
    pub fn client(self) -> Option<Peer> {
        match self {
            Self::Client(peer) => Some(peer),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub seq: u64,
    datagram: u64,
    pub at: Instant,
    pub owner: Owner,
    topic: Topic,
    /// The `exact_key` of the address.
    address: u64,
    /// Whether it writes a parameter, and so could find it disabled.
    writes: bool,
    /// When Live was first seen to have answered something later.
    passed: Option<Instant>,
}

struct Wildcard {
    pattern: ArrayString<96>,
    entry: Entry,
}

/// An exception in Live whose cause is not yet certain.
struct Incident {
    packet: Vec<u8>,
    disabled: bool,
    at: Instant,
    /// Messages without replies that Live may have been working on.
    tells: ArrayVec<Entry, 32>,
    /// The first question without an answer. If it stays so, it or its bundle raised.
    ask: Option<Entry>,
}

pub struct Verdict {
    /// Live's `/live/error`.
    pub packet: Vec<u8>,
    pub disabled: bool,
    /// Each may be the cause. Empty if nobody can be.
    pub owners: ArrayVec<Owner, 33>,
}

pub struct Ledger {
    asks: VecDeque<Entry>,
    tells: VecDeque<Entry>,
    wildcards: VecDeque<Wildcard>,
    next_seq: u64,
    datagram: u64,
    /// The newest question that Live has answered.
    progress: u64,
    incident: Option<Incident>,
    verdicts: VecDeque<Verdict>,
    /// When the last exception came, and how far back its cause could lie.
    stall: Option<(Instant, Duration)>,
}

fn push_bounded<T>(queue: &mut VecDeque<T>, limit: usize, item: T) {
    if queue.len() == limit {
        queue.pop_front();
    }
    queue.push_back(item);
}

impl Ledger {
    pub fn new() -> Self {
        Self {
            asks: VecDeque::with_capacity(256),
            tells: VecDeque::with_capacity(MAX_TELLS),
            wildcards: VecDeque::with_capacity(MAX_WILDCARDS),
            next_seq: 1,
            datagram: 0,
            progress: 0,
            incident: None,
            verdicts: VecDeque::new(),
            stall: None,
        }
    }

    pub fn next_seq(&self) -> u64 {
        self.next_seq
    }

    pub fn progress(&self) -> u64 {
        self.progress
    }

    pub fn start_datagram(&mut self) {
        self.datagram += 1;
    }

    fn entry(&mut self, at: Instant, owner: Owner, topic: Topic, address: &str) -> Entry {
        self.next_seq += 1;
        Entry {
            seq: self.next_seq - 1,
            datagram: self.datagram,
            at,
            owner,
            topic,
            address: exact_key(address),
            writes: false,
            passed: None,
        }
    }

    /// Notes a message that Live will answer.
    pub fn ask(&mut self, at: Instant, owner: Owner, topic: Topic, address: &str) -> u64 {
        let entry = self.entry(at, owner, topic, address);
        push_bounded(&mut self.asks, MAX_ASKS, entry);
        entry.seq
    }

    /// Notes a message that Live will not answer.
    pub fn tell(&mut self, at: Instant, owner: Owner, topic: Topic, address: &str, writes: bool) {
        let entry = Entry {
            writes,
            ..self.entry(at, owner, topic, address)
        };
        let repeats = |last: &&mut Entry| {
            last.seq + 1 == entry.seq && last.owner == owner && last.address == entry.address
        };
        match self.tells.back_mut().filter(repeats) {
            Some(last) => *last = entry,
            None => push_bounded(&mut self.tells, MAX_TELLS, entry),
        }
    }

    /// Notes an address with `*`, which Live may answer any number of times.
    pub fn wildcard(&mut self, at: Instant, owner: Owner, topic: Topic, address: &str) {
        self.tell(at, owner, topic, address, false);
        if let (Ok(pattern), Some(&entry)) = (ArrayString::from(address), self.tells.back()) {
            push_bounded(
                &mut self.wildcards,
                MAX_WILDCARDS,
                Wildcard { pattern, entry },
            );
        }
    }

    /// Takes the question that a reply answers, among those sent before `limit`.
    pub fn claim(&mut self, now: Instant, topic: &Topic, limit: u64) -> Option<Entry> {
        self.expire(now);
        let rank = |ask: &Entry| match ask.passed {
            None if now - ask.at < YOUNG => 0,
            None => 1,
            Some(_) => 2,
        };
        let mut best = None;
        for (index, ask) in self
            .asks
            .iter()
            .enumerate()
            .take_while(|(_, ask)| ask.seq < limit)
        {
            if ask.topic.covers(topic) && best.is_none_or(|(known, _)| rank(ask) < known) {
                best = Some((rank(ask), index));
                if rank(ask) == 0 {
                    break;
                }
            }
        }
        let ask = self.asks.remove(best?.1)?;
        self.progress = self.progress.max(ask.seq);
        if let Some(incident) = &mut self.incident {
            incident.ask.take_if(|suspect| suspect.seq == ask.seq);
        }
        Some(ask)
    }

    fn expire(&mut self, now: Instant) {
        for ask in self
            .asks
            .iter_mut()
            .take_while(|ask| ask.seq < self.progress)
        {
            ask.passed.get_or_insert(now);
        }
        let is_over =
            |ask: &Entry| now - ask.at > ASK_LIFE || ask.passed.is_some_and(|at| now - at > YOUNG);
        while self.asks.front().is_some_and(is_over) {
            self.asks.pop_front();
        }
    }

    /// The clients whose wildcard or method a reply that answers no getter belongs to.
    pub fn other_askers(
        &mut self,
        now: Instant,
        address: &str,
        topic: &Topic,
    ) -> ArrayVec<Peer, 8> {
        // All the answers to one wildcard come within a tick.
        let is_open = |entry: &Entry| match entry.passed {
            Some(first_answer) => now - first_answer < Duration::from_millis(80),
            None => now - entry.at < 5 * YOUNG,
        };
        self.wildcards.retain(|wildcard| is_open(&wildcard.entry));
        let mut askers = ArrayVec::new();
        for Wildcard { pattern, entry } in &mut self.wildcards {
            if entry.topic.covers_ids(topic) && wildcard_matches(pattern, address) {
                entry.passed.get_or_insert(now);
                if let Some(peer) = entry.owner.client().filter(|peer| !askers.contains(peer)) {
                    let _ = askers.try_push(peer);
                }
            }
        }
        if askers.is_empty() && !address.contains("/get/") {
            let key = exact_key(address);
            let mut recent = self
                .tells
                .iter()
                .rev()
                .take_while(|tell| now - tell.at < YOUNG);
            askers.extend(
                recent
                    .find(|tell| tell.address == key)
                    .and_then(|tell| tell.owner.client()),
            );
        }
        askers
    }

    /// Who sent an address that Live does not know.
    pub fn senders_of(&mut self, now: Instant, address: &str) -> ArrayVec<Owner, 8> {
        let key = exact_key(address);
        let asked = self
            .asks
            .iter()
            .position(|ask| ask.address == key && ask.seq > self.progress);
        if let Some(ask) = asked.and_then(|index| self.asks.remove(index)) {
            self.progress = ask.seq;
            return [ask.owner].into_iter().collect();
        }
        let mut owners = ArrayVec::new();
        for tell in self.tells.iter().rev().filter(|tell| tell.address == key) {
            if (owners.is_empty() || now - tell.at < HANDLED) && !owners.contains(&tell.owner) {
                let _ = owners.try_push(tell.owner);
            }
        }
        owners
    }

    pub fn stalled_recently(&self, now: Instant) -> bool {
        self.stall.is_some_and(|(at, _)| now - at < 4 * HANDLED)
    }

    /// Takes Live's report of an exception. `verdict` gives its cause, now or within a few ticks.
    pub fn exception(&mut self, now: Instant, packet: &[u8], disabled: bool) {
        if let Some(earlier) = self.incident.take() {
            let blame_ask = earlier.tells.is_empty();
            self.settle(earlier, blame_ask);
        }
        // An exception ends the tick, so in a row of them the cause lies ever further back.
        let reach = match self.stall {
            Some((at, reach)) if now - at < HANDLED + HANDLED / 2 => reach + (now - at),
            _ => HANDLED,
        };
        self.stall = Some((now, reach));
        let (mut tells, mut ask) = self.suspects(now, reach, disabled);
        if tells.is_empty() && ask.is_none() {
            (tells, ask) = self.suspects(now, ASK_LIFE, disabled);
        }
        let incident = Incident {
            packet: packet.to_vec(),
            disabled,
            at: now,
            tells,
            ask,
        };
        let shares_bundle = |tell: &Entry| ask.is_some_and(|ask| ask.datagram == tell.datagram);
        if incident.tells.iter().all(shares_bundle) {
            self.settle(incident, true);
        } else {
            self.incident = Some(incident);
        }
    }

    fn suspects(
        &self,
        now: Instant,
        reach: Duration,
        disabled: bool,
    ) -> (ArrayVec<Entry, 32>, Option<Entry>) {
        let is_open = |entry: &&Entry| entry.seq > self.progress && now - entry.at <= reach;
        let ask = self.asks.iter().find(is_open).copied();
        let mut tells = ArrayVec::<Entry, 32>::new();
        for tell in self.tells.iter().rev().filter(is_open) {
            let could_raise =
                ask.is_none_or(|ask| tell.seq < ask.seq) && (tell.writes || !disabled);
            if could_raise && tells.iter().all(|known| known.owner != tell.owner) {
                let _ = tells.try_push(*tell);
            }
        }
        (tells, ask)
    }

    fn settle(&mut self, incident: Incident, blame_ask: bool) {
        let Incident {
            packet,
            disabled,
            mut tells,
            ask,
            ..
        } = incident;
        let mut owners = ArrayVec::new();
        if let Some(ask) = ask.filter(|_| blame_ask) {
            tells.retain(|tell| tell.datagram == ask.datagram);
            self.asks
                .retain(|lost| lost.datagram != ask.datagram || lost.seq < ask.seq);
            self.progress = self.progress.max(ask.seq);
            if tells.is_empty() {
                owners.push(ask.owner);
            }
        }
        owners.extend(tells.iter().map(|tell| tell.owner));
        push_bounded(
            &mut self.verdicts,
            64,
            Verdict {
                packet,
                disabled,
                owners,
            },
        );
    }

    /// The spots of the proxy's own writes that the open incident may be about.
    pub fn suspected_writes(&self) -> ArrayVec<Spot, 32> {
        let tells = self.incident.iter().flat_map(|incident| &incident.tells);
        let spots = tells.filter_map(|tell| match tell.owner {
            Owner::Write(spot) => Some(spot),
            _ => None,
        });
        spots.collect()
    }

    pub fn awaits_verdict(&self) -> bool {
        self.incident.is_some()
    }

    pub fn verdict(&mut self, now: Instant) -> Option<Verdict> {
        let progress = self.progress;
        let is_clear = |incident: &mut Incident| {
            incident.ask.is_none_or(|ask| ask.seq < progress) || now - incident.at >= VERDICT_WAIT
        };
        if let Some(incident) = self.incident.take_if(is_clear) {
            self.settle(incident, true);
        }
        self.verdicts.pop_front()
    }
}
