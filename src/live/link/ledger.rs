//! What has been sent to Live, and by whom.
//!
//! Live works in order. So each answer says how far it has got, and an error, which names no
//! cause, lies between the last answer and the next one. Where that is not enough to tell whose a
//! reply is, the link sends a *marker*: a harmless question that carries its own number.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

use super::location::Location;
use super::query::Query;
use super::route::{ListenerKey, NO_FURTHER, Route, Topic, Verb};
use super::wildcard::wildcard_matches;
use crate::context::{Peer, PropertyId, hash};

const MAX_ENTRIES: usize = 8192;
const MAX_SKIPPED: usize = 512;
/// A frozen Live may still answer. After this long it is taken to have forgotten.
const LIFE: Duration = Duration::from_secs(60);
/// How late an overtaken answer may still come.
const LATE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Client(Peer),
    Query(Query),
    Write(Location),
    /// The value or the text that is read just before a write.
    Before(Location),
    /// The same before a write of a fade.
    Guard(Location),
    /// A start or a stop of the proxy's.
    Listener,
    /// A read that shows whether an inherited listener is still on what its indices mean.
    Check(ListenerKey),
    /// A read that stands in for a listener.
    Poll(PropertyId),
    Sweep,
    Marker,
}

impl Owner {
    pub fn client(self) -> Option<Peer> {
        match self {
            Self::Client(peer) => Some(peer),
            _ => None,
        }
    }

    /// The value that the proxy reads or writes with this message.
    pub fn location(self) -> Option<Location> {
        match self {
            Self::Query(Query::Value(location))
            | Self::Write(location)
            | Self::Before(location)
            | Self::Guard(location) => Some(location),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Expects {
    Nothing,
    /// Nothing, and it can find a parameter disabled.
    Write,
    /// `further` is given for the first push of a listener.
    Answer {
        topic: Topic,
        further: Option<u64>,
    },
    /// Any number of replies that match a getter with `*`. A marker must follow.
    Many {
        pattern: String,
        topic: Topic,
    },
}

impl Expects {
    /// What a getter expects.
    pub fn answer(topic: Topic) -> Self {
        Self::Answer {
            topic,
            further: None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct LedgerEntry {
    pub seq: u64,
    pub at: Instant,
    pub owner: Owner,
    /// How many messages of its own the proxy had sent by then.
    pub load: u64,
    expects: Expects,
    datagram: u64,
    is_in_bundle: bool,
    /// A hash of its address.
    address: u64,
    /// Its answer comes straight after another, so no push can be taken for it.
    is_fenced: bool,
    /// It stands for several writes in a row.
    is_repeated: bool,
}

impl LedgerEntry {
    pub fn is_question(&self) -> bool {
        matches!(self.expects, Expects::Answer { .. })
    }

    fn is_answered_by(&self, reply: &Route, pusher: ListenerKey, is_pushed: bool) -> bool {
        match &self.expects {
            Expects::Answer { topic, further } => {
                // Some getters repeat further arguments, but never those of a mixer or a parameter.
                let is_bare = is_pushed || reply.location().is_some() || reply.tag().is_some();
                let further = further.or(is_bare.then_some(NO_FURTHER));
                topic.covers(&reply.topic) && further.is_none_or(|own| own == pusher.further)
            }
            Expects::Many { pattern, topic } => {
                let is_about = topic.covers_ids(&reply.topic) || reply.kind == "device";
                is_about && wildcard_matches(pattern, reply.message.address)
            }
            // A few methods and setters reply, on their own address.
            _ => reply.verb != Verb::Get && self.address == hash(reply.message.address),
        }
    }
}

/// What became of a message that got no answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MessageFate {
    /// Live has handled it, since something later in its datagram was answered.
    Done,
    /// Live has gone past it. A question, or its answer, was lost.
    Passed,
    Raised,
    /// It, or something before it in its datagram, raised.
    Aborted,
}

#[derive(Default)]
pub struct Ledger {
    open: VecDeque<LedgerEntry>,
    open_questions: usize,
    /// Questions that Live has gone past, and when it did.
    skipped: VecDeque<(LedgerEntry, Instant)>,
    closed: VecDeque<(LedgerEntry, MessageFate)>,
    last_seq: u64,
    datagram: u64,
    is_in_bundle: bool,
    /// An error could come from more than one open datagram, until the next marker.
    is_tangled: bool,
}

impl Ledger {
    pub fn next_seq(&self) -> u64 {
        self.last_seq + 1
    }

    pub fn skip_to(&mut self, seq: u64) {
        self.last_seq = self.last_seq.max(seq);
    }

    /// Live is past everything up to this.
    pub fn progress(&self) -> u64 {
        self.open
            .front()
            .map_or(self.last_seq, |first| first.seq - 1)
    }

    pub fn awaits_answers(&self) -> bool {
        self.open_questions > 0
    }

    pub fn last_owner(&self) -> Option<Owner> {
        self.open.back().map(|last| last.owner)
    }

    /// Whether an error of the next datagram could be taken for one of the datagrams before it,
    /// since no answer will come between them.
    pub fn is_unfenced(&self) -> bool {
        self.open
            .back()
            .is_some_and(|last| self.is_tangled || !last.is_question())
    }

    /// Whether the next message's answer will come straight after another.
    pub fn follows_question(&self, now: Instant) -> bool {
        self.open.back().is_some_and(|last| {
            let is_adjacent =
                last.datagram == self.datagram || last.owner == Owner::Marker && last.at == now;
            last.is_question() && is_adjacent
        })
    }

    pub fn start_datagram(&mut self, is_bundle: bool) {
        self.datagram += 1;
        self.is_in_bundle = is_bundle;
    }

    pub fn add(
        &mut self,
        now: Instant,
        owner: Owner,
        address: &str,
        expects: Expects,
        load: u64,
    ) -> u64 {
        if self
            .open
            .back()
            .is_none_or(|last| last.datagram != self.datagram)
        {
            self.is_tangled = owner != Owner::Marker && self.is_unfenced();
        }
        self.last_seq += 1;
        let mut entry = LedgerEntry {
            seq: self.last_seq,
            at: now,
            owner,
            load,
            expects,
            datagram: self.datagram,
            is_in_bundle: self.is_in_bundle,
            address: hash(address),
            is_fenced: self.follows_question(now),
            is_repeated: false,
        };
        // A fader's stream would otherwise fill the ledger.
        let repeats = |last: &mut LedgerEntry| {
            let are_writes = matches!(
                (&last.expects, &entry.expects),
                (Expects::Write, Expects::Write)
            );
            are_writes
                && !last.is_in_bundle
                && !entry.is_in_bundle
                && last.owner == owner
                && last.address == entry.address
        };
        if self.open.back_mut().is_some_and(repeats) {
            entry.is_repeated = self.open.pop_back().is_some();
        }
        self.open_questions += usize::from(entry.is_question());
        self.open.push_back(entry);
        while self.open.len() > MAX_ENTRIES || now - self.open[0].at > LIFE {
            self.close_first(MessageFate::Passed);
        }
        self.last_seq
    }

    fn take_first(&mut self) -> Option<LedgerEntry> {
        let first = self.open.pop_front()?;
        self.open_questions -= usize::from(first.is_question());
        Some(first)
    }

    fn close_first(&mut self, fate: MessageFate) {
        let first = self.take_first();
        self.closed.extend(first.map(|first| (first, fate)));
    }

    /// The messages that will get no answer, in order.
    pub fn next_closed(&mut self) -> Option<(LedgerEntry, MessageFate)> {
        self.closed.pop_front()
    }

    /// Live has reached the entry at `index`.
    fn reach(&mut self, now: Instant, index: usize) -> Option<LedgerEntry> {
        self.reach_if_sure(now, index, true)
    }

    /// Unless it `is_sure`, this datagram may have been lost and a later one answered.
    fn reach_if_sure(&mut self, now: Instant, index: usize, is_sure: bool) -> Option<LedgerEntry> {
        let datagram = self.open[index].datagram;
        for _ in 0..index {
            let first = &self.open[0];
            let is_done = is_sure && first.datagram == datagram && !first.is_question();
            if first.is_question() && first.owner != Owner::Marker {
                if self.skipped.len() == MAX_SKIPPED {
                    self.skipped.pop_front();
                }
                self.skipped.push_back((first.clone(), now));
            }
            self.close_first(if is_done {
                MessageFate::Done
            } else {
                MessageFate::Passed
            });
        }
        match self.open[0].expects {
            Expects::Many { .. } => self.open.front().cloned(),
            _ => self.take_first(),
        }
    }

    /// The message that a reply answers, among those sent before `limit`. A reply that a listener
    /// could have pushed counts only where no push can be: straight after another answer.
    pub fn claim(
        &mut self,
        now: Instant,
        reply: &Route,
        is_pushed: bool,
        is_lossy: bool,
        limit: u64,
    ) -> Option<LedgerEntry> {
        let pusher = reply.pusher();
        let is_it = |entry: &LedgerEntry| {
            entry.seq < limit && entry.is_answered_by(reply, pusher, is_pushed)
        };
        if is_pushed {
            self.open
                .front()
                .filter(|first| first.is_fenced && is_it(first))?;
            return self.reach(now, 0);
        }
        if let Some(index) = self.open.iter().position(is_it) {
            let is_receipt = index > 0 && self.open[index].owner.client().is_none();
            let is_asked_again = || {
                self.open
                    .iter()
                    .skip(index + 1)
                    .any(|later| later.datagram != self.open[index].datagram && is_it(later))
            };
            return self.reach_if_sure(now, index, !(is_receipt && (is_lossy || is_asked_again())));
        }
        self.skipped.retain(|(_, at)| now - *at < LATE);
        let late = self.skipped.iter().position(|(entry, _)| is_it(entry))?;
        self.skipped.remove(late).map(|(entry, _)| entry)
    }

    pub fn claim_marker(&mut self, now: Instant, seq: u64) -> Option<LedgerEntry> {
        let index = self
            .open
            .binary_search_by_key(&seq, |entry| entry.seq)
            .ok()?;
        if self.open[index].owner != Owner::Marker {
            return None;
        }
        self.reach(now, index)
    }

    /// Markers sent while Live was away will never be answered, so a young one comes first.
    pub fn claim_unnumbered_marker(&mut self, now: Instant, reply: &Route) -> Option<LedgerEntry> {
        let is_it = |entry: &LedgerEntry| entry.is_answered_by(reply, reply.pusher(), false);
        let young = self
            .open
            .iter()
            .position(|entry| is_it(entry) && now - entry.at < LATE);
        let index = young.or_else(|| self.open.iter().position(is_it))?;
        self.reach(now, index)
    }

    /// The first message of a bundle that an old AbletonOSC has refused whole.
    pub fn claim_bundle(&mut self, now: Instant) -> Option<LedgerEntry> {
        let index = self.open.iter().position(|entry| entry.is_in_bundle)?;
        let first = self.reach(now, index)?;
        while self
            .open
            .front()
            .is_some_and(|entry| entry.datagram == first.datagram)
        {
            self.close_first(MessageFate::Aborted);
        }
        Some(first)
    }

    /// The message whose address Live does not know.
    pub fn claim_unknown(&mut self, now: Instant, address: &str) -> Option<LedgerEntry> {
        let address = hash(address);
        let index = self
            .open
            .iter()
            .position(|entry| entry.address == address)?;
        self.reach(now, index)
    }

    /// Where an error can have come from: the messages up to the next one that is to be answered.
    fn suspects(&self) -> impl Iterator<Item = &LedgerEntry> + Clone {
        // The answers to these markers must have been lost.
        let rest = self
            .open
            .iter()
            .skip_while(|entry| entry.owner == Owner::Marker);
        let silent = rest
            .clone()
            .take_while(|entry| !entry.is_question())
            .count();
        rest.take(silent + 1)
            .filter(|entry| entry.owner != Owner::Marker)
    }

    /// Each owner that may have caused an error.
    pub fn blame(&self, is_disabled: bool) -> ArrayVec<Owner, 128> {
        let could_raise = |entry: &&LedgerEntry| {
            !is_disabled
                || matches!(entry.expects, Expects::Write)
                || entry.owner.client().is_some() && !entry.is_question()
        };
        let mut owners = ArrayVec::new();
        for suspect in self.suspects().filter(could_raise) {
            if !owners.contains(&suspect.owner) {
                let _ = owners.try_push(suspect.owner);
            }
        }
        owners
    }

    /// An exception loses the rest of its datagram. If that is known, it is closed.
    pub fn abort(&mut self) {
        let mut suspects = self.suspects();
        let Some(first) = suspects.next() else { return };
        let seq = first.seq;
        let datagram = first.datagram;
        let is_sole = suspects.clone().next().is_none();
        if first.is_repeated
            || suspects.any(|other| other.datagram != datagram || other.is_repeated)
        {
            return;
        }
        drop(suspects);
        while let Some(entry) = self.open.front().filter(|entry| entry.datagram <= datagram) {
            self.close_first(match entry.seq.cmp(&seq) {
                std::cmp::Ordering::Less => MessageFate::Passed,
                std::cmp::Ordering::Equal if is_sole => MessageFate::Raised,
                _ => MessageFate::Aborted,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::fake::peer;
    use crate::osc::{self, Arg};

    const TEMPO: &str = "/live/song/get/tempo";

    fn send(ledger: &mut Ledger, now: Instant, client: u16, address: &str) {
        let bytes = osc::encode(address, &[]);
        let route = Route::parse(&bytes).unwrap();
        let expects = match route.verb {
            Verb::Get => Expects::answer(route.topic),
            _ => Expects::Nothing,
        };
        ledger.start_datagram(false);
        ledger.add(now, Owner::Client(peer(client)), address, expects, 0);
    }

    fn answer(ledger: &mut Ledger, now: Instant) -> Option<Peer> {
        let reply = osc::encode(TEMPO, &[Arg::Float(120.0)]);
        let entry = ledger.claim(now, &Route::parse(&reply)?, false, false, u64::MAX)?;
        entry.owner.client()
    }

    #[test]
    fn answers_go_to_their_askers_in_order_and_an_error_lies_between_two() {
        let now = Instant::now();
        let ledger = &mut Ledger::default();
        send(ledger, now, 1, TEMPO);
        send(ledger, now, 2, "/live/song/get/nothing");
        send(ledger, now, 3, TEMPO);
        assert_eq!(answer(ledger, now), Some(peer(1)));

        assert_eq!(ledger.blame(false)[..], [Owner::Client(peer(2))]);
        ledger.abort();
        assert_eq!(
            ledger.next_closed().map(|(_, fate)| fate),
            Some(MessageFate::Raised)
        );

        assert_eq!(answer(ledger, now), Some(peer(3)));
        assert_eq!(answer(ledger, now), None);
    }
}
