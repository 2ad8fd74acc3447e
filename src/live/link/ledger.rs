//! What has been sent to Live, and by whom.
//!
//! Live works in order. So each answer says how far it has got, and an error, which names no cause,
//! lies between the last answer and the next one. Where that is not enough to tell whose a reply
//! is, the link sends a *marker*: a harmless question that carries its own number.
//!
//! `Ledger` owns the entries that are *open*, which Live is not yet known to have handled. It
//! promises that each entry ends once: either a reply claims it, or `next_closed` gives it with its
//! fate. There are two exceptions. A run of writes to one address is merged into its last entry,
//! and a question that was closed as lost can still be claimed by a late answer.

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
/// How long an entry stays open. It is long, because a frozen Live answers when it wakes.
const LIFE: Duration = Duration::from_secs(60);
/// How long an answer is still accepted after a later one has overtaken it.
const LATE: Duration = Duration::from_secs(1);

/// Who sent a message, and so must be given its answer or its fate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Client(Peer),
    /// A question of the cache.
    Query(Query),
    Write(Location),
    /// A read of the value or the text just before a write, which shows what the write replaced.
    Before(Location),
    /// A read just before a glide, which shows whether a hand has moved the value.
    Guard(Location),
    /// The proxy's own start or stop of a listener.
    Listener,
    /// A read that shows whether an earlier proxy's listener is still on the object that its
    /// indices name.
    Check(ListenerKey),
    /// A read of a followed value that has no listener.
    Poll(PropertyId),
    Sweep,
    /// The launch of a scene, or the question after it whose answer confirms it.
    Launch,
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

/// The replies that a message should get.
#[derive(Clone, Debug)]
pub enum Expects {
    Nothing,
    /// No reply. Unlike other messages, a write can raise because its parameter is disabled.
    Write,
    /// One reply with this topic. If it is the first push of a listener, `further` is the hash of
    /// the further arguments that it must repeat.
    Answer {
        topic: Topic,
        further: Option<u64>,
    },
    /// Any number of replies whose addresses match `pattern`, for a message with `*`. A marker must
    /// follow, to show where they end.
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
    /// The message's number. Numbers rise in the order of sending.
    pub seq: u64,
    /// When it was sent.
    pub at: Instant,
    pub owner: Owner,
    /// How many messages the budget had counted when this one was sent.
    pub load: u64,
    expects: Expects,
    /// The number of the datagram that held it.
    datagram: u64,
    is_in_bundle: bool,
    /// A hash of the message's address.
    address: u64,
    /// Another question goes straight before it. Its answer then follows that one's within a tick,
    /// where no push can come between them.
    is_fenced: bool,
    /// The entry stands for a run of writes, each in a datagram of its own.
    is_repeated: bool,
}

impl LedgerEntry {
    pub fn is_question(&self) -> bool {
        matches!(self.expects, Expects::Answer { .. })
    }

    /// Whether a reply fits this message. `pusher` is the key of the listener that would push such
    /// a reply, and `is_pushed` says whether that listener is running.
    fn is_answered_by(&self, reply: &Route, pusher: ListenerKey, is_pushed: bool) -> bool {
        match &self.expects {
            Expects::Answer { topic, further } => {
                // Some getters repeat any further arguments, so as a rule those are ignored. But
                // here further arguments would mean a push, so a getter's answer must have none.
                let is_bare = is_pushed || reply.location().is_some() || reply.tag().is_some();
                let further = further.or(is_bare.then_some(NO_FURTHER));
                topic.covers(&reply.topic) && further.is_none_or(|own| own == pusher.further)
            }
            Expects::Many { pattern, topic } => {
                // Some replies about a device carry no indices.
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
    /// Live has answered something later, or the entry has expired. For a question, either it or
    /// its answer was lost. Any other message has probably been handled, but may have been lost.
    Passed,
    /// It is known to have raised.
    Raised,
    /// Something in its datagram raised, so it may not have been handled.
    Aborted,
}

#[derive(Default)]
pub struct Ledger {
    /// In the order of sending.
    open: VecDeque<LedgerEntry>,
    open_questions: usize,
    /// The questions that Live seems to have skipped, and since when. A late answer may yet claim
    /// one.
    skipped: VecDeque<(LedgerEntry, Instant)>,
    /// The entries that have ended without an answer, until `next_closed` takes them.
    closed: VecDeque<(LedgerEntry, MessageFate)>,
    last_seq: u64,
    /// The number of the datagram that is being entered.
    datagram: u64,
    is_in_bundle: bool,
    /// The last datagram followed another with no question between them, so an error could be from
    /// either.
    is_tangled: bool,
}

impl Ledger {
    pub fn next_seq(&self) -> u64 {
        self.last_seq + 1
    }

    /// Has the numbers go on after `seq`, so that marks keep rising when the script changes.
    pub fn skip_to(&mut self, seq: u64) {
        self.last_seq = self.last_seq.max(seq);
    }

    /// The `seq` up to which Live is past every message.
    pub fn progress(&self) -> u64 {
        self.open
            .front()
            .map_or(self.last_seq, |first| first.seq - 1)
    }

    pub fn awaits_answers(&self) -> bool {
        self.open_questions > 0
    }

    /// The owner of the newest open entry.
    pub fn last_owner(&self) -> Option<Owner> {
        self.open.back().map(|last| last.owner)
    }

    /// Whether an error of the next datagram could be taken for an error of an earlier one, because
    /// no answer is sure to come between them.
    pub fn is_unfenced(&self) -> bool {
        self.open
            .back()
            .is_some_and(|last| self.is_tangled || !last.is_question())
    }

    /// Whether the next message's answer will come straight after another answer. That is so after
    /// a question in the same datagram, or after a marker that was sent at this very moment.
    pub fn follows_question(&self, now: Instant) -> bool {
        self.open.back().is_some_and(|last| {
            let is_adjacent =
                last.datagram == self.datagram || last.owner == Owner::Marker && last.at == now;
            last.is_question() && is_adjacent
        })
    }

    /// Says that the messages which are added next travel in a new datagram.
    pub fn start_datagram(&mut self, is_bundle: bool) {
        self.datagram += 1;
        self.is_in_bundle = is_bundle;
    }

    /// Enters a message, and gives its `seq`.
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
        // A run of writes from one sender to one address shares an entry. Otherwise a moving fader,
        // which gets no answers, would fill the ledger.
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

    /// Takes the oldest of the messages that have ended without an answer.
    pub fn next_closed(&mut self) -> Option<(LedgerEntry, MessageFate)> {
        self.closed.pop_front()
    }

    /// Notes that Live has replied to the open entry at `index`: closes all before it, and gives
    /// that entry. One that expects many replies stays open.
    fn reach(&mut self, now: Instant, index: usize) -> Option<LedgerEntry> {
        self.reach_if_sure(now, index, true)
    }

    /// Like `reach`. Unless `is_sure`, the reply may really answer a like question in a later
    /// datagram, so the messages before it in its own datagram do not count as `Done`.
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

    /// Takes the message that a reply answers, among those whose `seq` is below `limit`.
    ///
    /// `is_pushed` says that a running listener could have pushed this reply. It then counts as an
    /// answer only where no push can be: straight after another answer. `is_lossy` says that
    /// datagrams have lately been lost.
    pub fn claim(
        &mut self,
        now: Instant,
        reply: &Route,
        is_pushed: bool,
        is_lossy: bool,
        limit: u64,
    ) -> Option<LedgerEntry> {
        let pusher = reply.pusher();
        let fits = |entry: &LedgerEntry| {
            entry.seq < limit && entry.is_answered_by(reply, pusher, is_pushed)
        };
        if is_pushed {
            self.open
                .front()
                .filter(|first| first.is_fenced && fits(first))?;
            return self.reach(now, 0);
        }
        if let Some(index) = self.open.iter().position(fits) {
            let is_receipt = index > 0 && self.open[index].owner.client().is_none();
            let is_asked_again = || {
                self.open
                    .iter()
                    .skip(index + 1)
                    .any(|later| later.datagram != self.open[index].datagram && fits(later))
            };
            // The proxy takes this answer as a receipt for its writes in the same datagram. That
            // would be wrong if the datagram was lost, and the answer is to a later question.
            let is_doubtful = is_receipt && (is_lossy || is_asked_again());
            return self.reach_if_sure(now, index, !is_doubtful);
        }
        self.skipped.retain(|(_, at)| now - *at < LATE);
        let late = self.skipped.iter().position(|(entry, _)| fits(entry))?;
        self.skipped.remove(late).map(|(entry, _)| entry)
    }

    /// Takes the marker with this `seq`, if it is still open.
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

    /// Takes the entry for a marker's answer that does not repeat its number, as in older versions
    /// of AbletonOSC. A recent entry is preferred, because markers that were sent while Live was
    /// not running will never be answered.
    pub fn claim_unnumbered_marker(&mut self, now: Instant, reply: &Route) -> Option<LedgerEntry> {
        let fits = |entry: &LedgerEntry| entry.is_answered_by(reply, reply.pusher(), false);
        let young = self
            .open
            .iter()
            .position(|entry| fits(entry) && now - entry.at < LATE);
        let index = young.or_else(|| self.open.iter().position(fits))?;
        self.reach(now, index)
    }

    /// For an old AbletonOSC that has refused a whole bundle: takes the first message of the oldest
    /// open bundle, and closes the rest of it.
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

    /// Takes the oldest message with an address that AbletonOSC has said it does not know.
    pub fn claim_unknown(&mut self, now: Instant, address: &str) -> Option<LedgerEntry> {
        let address = hash(address);
        let index = self
            .open
            .iter()
            .position(|entry| entry.address == address)?;
        self.reach(now, index)
    }

    /// The messages that an error can have come from: the open ones up to and including the first
    /// question. If a later one had raised, that question's answer would have come first.
    fn suspects(&self) -> impl Iterator<Item = &LedgerEntry> + Clone {
        // A marker never raises. If one is still open at the front, its answer was lost.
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

    /// The owners of the messages that may have caused an error. `is_disabled` says that the error
    /// is about a disabled parameter, which only a write can cause.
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

    /// Notes an exception, which loses the rest of its datagram. If only one datagram can have
    /// raised, its entries are closed. Otherwise they all stay open until the next answer.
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
    use crate::live::link::testing::route;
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

    fn fates(ledger: &mut Ledger) -> Vec<MessageFate> {
        Vec::from_iter(std::iter::from_fn(|| ledger.next_closed()).map(|(_, fate)| fate))
    }

    #[test]
    fn an_answer_is_a_receipt_only_for_its_own_datagram() {
        let now = Instant::now();
        let ledger = &mut Ledger::default();
        send(ledger, now, 1, "/live/song/start_playing");
        send(ledger, now, 1, "/live/song/stop_playing");
        let in_same_datagram = Expects::answer(route(TEMPO).topic);
        ledger.add(now, Owner::Client(peer(1)), TEMPO, in_same_datagram, 0);

        assert_eq!(answer(ledger, now), Some(peer(1)));
        assert_eq!(fates(ledger), [MessageFate::Passed, MessageFate::Done]);
        assert_eq!(ledger.progress(), 3);
    }

    #[test]
    fn an_overtaken_answer_still_finds_its_asker_for_a_while() {
        for (delay, asker) in [(LATE / 2, Some(peer(1))), (LATE, None)] {
            let now = Instant::now();
            let ledger = &mut Ledger::default();
            send(ledger, now, 1, TEMPO);
            send(ledger, now, 2, "/live/test");
            ledger.claim(now, &route("/live/test ok"), false, false, u64::MAX);
            assert_eq!(fates(ledger), [MessageFate::Passed]);
            assert_eq!(answer(ledger, now + delay), asker);
        }
    }

    #[test]
    fn what_may_be_a_push_is_an_answer_only_straight_after_another() {
        let now = Instant::now();
        let ledger = &mut Ledger::default();
        let reply = route("/live/song/get/tempo 120.0");
        send(ledger, now, 1, TEMPO);
        let second = Expects::answer(reply.topic);
        let second = ledger.add(now, Owner::Client(peer(1)), TEMPO, second, 0);
        assert!(ledger.claim(now, &reply, true, false, u64::MAX).is_none());

        assert_eq!(answer(ledger, now), Some(peer(1)));
        let claimed = ledger.claim(now, &reply, true, false, u64::MAX);
        assert_eq!(claimed.map(|entry| entry.seq), Some(second));
    }
}
