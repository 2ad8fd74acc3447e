//! The exchange with Live: what was sent, what came back, and how much fits in a tick.

mod budget;
mod clock;
mod facts;
mod ledger;
mod listeners;
mod topic;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

pub use clock::{NOMINAL_TICK, TickClock};
pub use facts::{FRESH, Facts, Question, Since};
pub use ledger::{Entry, Ledger, Owner, Verdict};
pub use listeners::Listeners;
pub use topic::{ANY, Route, Spot, Topic, Verb};

use self::budget::Budget;
use self::facts::Moment;
use super::outbox::{Destination, Outbox};
use super::{Stats, Table};
use crate::osc::{self, Arg, Message};

/// How long a question may go unanswered before another is sent to see if it was lost.
const OVERDUE: Duration = Duration::from_millis(160);
/// How late a doubled or overtaken datagram may still undo a write.
pub const STRAGGLERS: Duration = Duration::from_millis(400);
/// How long after a lost or stray reply the proxy takes extra care.
const WARY: Duration = Duration::from_secs(10);
/// How long a late or doubled reply to the proxy is still kept from clients.
const OWN_TOPIC_LIFE: Duration = Duration::from_secs(3);
const MAX_OWN_TOPICS: usize = 8192;

pub struct Link {
    pub now: Instant,
    pub out: Outbox,
    pub ledger: Ledger,
    pub facts: Facts,
    pub clock: TickClock,
    pub stats: Stats,
    pub burst: usize,
    budget: Budget,
    /// For each unanswered question of the proxy's: its place, and the messages sent up to it.
    awaited: VecDeque<(u64, u64)>,
    sent: u64,
    waiting_since: Option<Instant>,
    last_question: Option<Instant>,
    pub last_heard: Option<Instant>,
    /// When a message of the proxy's last raised.
    pub last_raised: Option<Instant>,
    /// Until when Live is taken not to know `value_string`.
    pub textless_until: Option<Instant>,
    wary_until: Option<Instant>,
    own_topics: Table<Topic, Instant>,
    /// The datagram being built, and how many messages it has.
    draft: (Vec<u8>, usize),
}

impl Link {
    pub fn new(now: Instant, burst: usize) -> Self {
        Self {
            now,
            out: Outbox::default(),
            ledger: Ledger::new(),
            facts: Facts::default(),
            clock: TickClock::default(),
            stats: Stats::new(),
            burst,
            budget: Budget::default(),
            awaited: VecDeque::with_capacity(256),
            sent: 0,
            waiting_since: None,
            last_question: None,
            last_heard: None,
            last_raised: None,
            textless_until: None,
            wary_until: None,
            own_topics: Table::default(),
            draft: (Vec::with_capacity(osc::MAX_DATAGRAM), 0),
        }
    }

    fn moment(&self) -> Moment {
        Moment {
            now: self.now,
            progress: self.ledger.progress(),
        }
    }

    pub fn need(&mut self, question: Question, since: Since) -> bool {
        self.facts.need(self.moment(), question, since)
    }

    /// Asks for all that are missing, so that they share a tick.
    pub fn need_all(&mut self, questions: &[Question], since: Since) -> bool {
        questions
            .iter()
            .fold(true, |all, &question| self.need(question, since) & all)
    }

    /// Whether a newer answer is on its way. If it was lost, it is asked for again.
    pub fn is_asking(&mut self, question: Question) -> bool {
        self.facts.is_asking(self.moment(), question)
    }

    pub fn keep_fresh(&mut self, question: Question) -> bool {
        self.facts.keep_fresh(self.moment(), question)
    }

    pub fn refresh_some(&mut self) {
        self.facts.refresh_some(self.moment());
    }

    /// Answers to whatever is asked from now on.
    pub fn hereafter(&self) -> Since {
        Since::seq(self.ledger.next_seq())
    }

    pub fn void(&mut self, question: Question) {
        self.facts.void(question, self.ledger.next_seq());
    }

    pub fn void_all(&mut self) {
        self.facts.void_all(self.ledger.next_seq());
    }

    pub fn value(&mut self, spot: Spot, since: Since) -> Option<f32> {
        let known = self.need(Question::Value(spot), since);
        let raw = self
            .facts
            .number(Question::Value(spot))
            .filter(|raw| known && raw.is_finite());
        raw.map(|raw| raw as f32)
    }

    /// A raw value and, for a device's parameter, the text that goes with it.
    pub fn reading(&mut self, spot: Spot, since: Since) -> Option<(f32, &str)> {
        let (raw, text) = (self.value(spot, since), Question::Text(spot));
        if spot.device().is_none() {
            return Some((raw?, ""));
        }
        let mut known = self.need(text, since);
        if known && self.facts.last(text).is_none() {
            self.void(text);
            known = self.need(text, since);
        }
        Some((raw?, self.facts.last(text).filter(|_| known)?.text()))
    }

    /// How many more messages the coming tick can take. One is kept for `probe`.
    pub fn room(&mut self) -> usize {
        let spent = self.budget.spent(self.now, !self.awaited.is_empty());
        self.burst.saturating_sub(1 + spent + self.draft.1)
    }

    /// Adds a message to the datagram that `send` completes.
    pub fn add(&mut self, address: &str, args: &[Arg]) -> usize {
        const LONGEST_MESSAGE: usize = 256;
        if self.draft.0.len() + LONGEST_MESSAGE > osc::MAX_DATAGRAM {
            self.send();
        }
        let (bytes, count) = &mut self.draft;
        if *count == 0 {
            bytes.extend_from_slice(osc::BUNDLE_HEADER);
            self.ledger.start_datagram();
        }
        *count += 1;
        let start = bytes.len() + 4;
        bytes.resize(start, 0);
        osc::encode_into(bytes, address, args);
        let size = (bytes.len() - start) as u32;
        bytes[start - 4..start].copy_from_slice(&size.to_be_bytes());
        start
    }

    /// Adds a message that Live will answer, and gives its place in the ledger.
    pub fn add_ask(&mut self, owner: Owner, address: &str, args: &[Arg]) -> u64 {
        let start = self.add(address, args);
        let message = Message::parse(&self.draft.0[start..]);
        let topic = message
            .ok()
            .map(|message| Route::of_question(&message).topic);
        topic.map_or(0, |topic| self.expect(owner, topic, address))
    }

    /// Expects one more reply to the message just added.
    pub fn expect(&mut self, owner: Owner, topic: Topic, address: &str) -> u64 {
        let seq = self.ledger.ask(self.now, owner, topic, address);
        if self.awaited.len() >= 4096 {
            self.awaited.pop_front();
        }
        self.awaited
            .push_back((seq, self.sent + self.draft.1 as u64));
        self.waiting_since.get_or_insert(self.now);
        self.last_question = Some(self.now);
        self.keep_from_clients(topic);
        seq
    }

    pub fn add_question(&mut self, question: Question) -> u64 {
        let (address, args) = question.message();
        let seq = self.add_ask(Owner::Fact(question), address, &args);
        self.facts.sent(question, seq, self.now);
        seq
    }

    /// Adds a write that the ledger need not know, as an earlier one of its bundle would raise first.
    pub fn add_probe(&mut self, spot: Spot, raw: f32) {
        self.add(spot.setter(), &spot.with_value(raw));
    }

    pub fn add_write(&mut self, spot: Spot, raw: f32) {
        self.add_probe(spot, raw);
        self.note_write(spot);
    }

    fn note_write(&mut self, spot: Spot) {
        self.ledger.tell(
            self.now,
            Owner::Write(spot),
            spot.topic(),
            spot.setter(),
            true,
        );
    }

    pub fn add_mute(&mut self, track: i32, mute: bool) {
        const ADDRESS: &str = "/live/track/set/mute";
        self.add(ADDRESS, &[Arg::Int(track), Arg::Int(mute.into())]);
        self.ledger
            .tell(self.now, Owner::Nobody, Topic::mute(track), ADDRESS, false);
    }

    /// For sets that the user wants sent one for one, which are not the proxy's to ration.
    /// `setter` keeps the spot's message between calls, so that only its value is written anew.
    pub fn write_outside_budget(&mut self, spot: Spot, raw: f32, setter: &mut Vec<u8>) {
        match setter.last_chunk_mut() {
            Some(value) => *value = raw.to_be_bytes(),
            None => osc::encode_into(setter, spot.setter(), &spot.with_value(raw)),
        }
        self.out.push(Destination::Live, setter);
        self.ledger.start_datagram();
        self.note_write(spot);
        self.stats.sent_to_live(self.now, 1);
    }

    /// Sends what was added: one message as it is, several in a bundle.
    pub fn send(&mut self) {
        let (bytes, count) = &mut self.draft;
        match *count {
            0 => return,
            1 => self
                .out
                .push(Destination::Live, &bytes[osc::BUNDLE_HEADER.len() + 4..]),
            _ => self.out.push(Destination::Live, bytes),
        }
        self.budget.spend(self.now, *count);
        self.sent += *count as u64;
        self.stats.sent_to_live(self.now, *count);
        bytes.clear();
        *count = 0;
    }

    /// Sends as many waiting questions as fit beside `reserved` other messages.
    pub fn send_questions(&mut self, reserved: usize) {
        if self.facts.queued() == 0 {
            return;
        }
        while self.room() > reserved
            && let Some(question) = self.facts.next_queued()
        {
            self.add_question(question);
        }
        self.send();
        if std::mem::take(&mut self.facts.saw_loss) {
            self.note_fault();
        }
    }

    /// The cheapest question. Its answer shows that Live is there, and what it has passed over.
    pub fn probe(&mut self) {
        self.add_question(Question::TrackCount);
        self.send();
    }

    pub fn probe_if_quiet_for(&mut self, quiet: Duration) {
        if self.last_question.is_none_or(|at| self.now - at >= quiet) {
            self.probe();
        }
    }

    /// Nothing is repeated to a silent Live, which would find it all waiting when it wakes.
    pub fn probe_if_overdue(&mut self) {
        let silence = self.silence();
        if silence >= OVERDUE {
            self.probe_if_quiet_for(if silence < FRESH {
                OVERDUE
            } else {
                3 * OVERDUE
            });
        }
    }

    /// How long the proxy has been waiting for any answer at all.
    pub fn silence(&self) -> Duration {
        self.waiting_since
            .map_or(Duration::ZERO, |since| self.now - since)
    }

    /// Takes the question that a reply answers, and learns from the timing.
    pub fn claim(&mut self, topic: &Topic, limit: u64) -> Option<Entry> {
        let ask = self.ledger.claim(self.now, topic, limit)?;
        self.clock.heard_answer(self.now);
        self.stats.answered(self.now - ask.at, self.clock.period());
        self.catch_up();
        Some(ask)
    }

    /// Brings the budget up to where the ledger says Live is.
    pub fn catch_up(&mut self) {
        let progress = self.ledger.progress();
        while self
            .awaited
            .front()
            .is_some_and(|&(seq, _)| seq <= progress)
        {
            self.awaited.pop_front();
        }
        let handled = self
            .awaited
            .front()
            .map_or(self.sent, |&(_, sent)| sent - 1);
        self.budget
            .heard_answer(self.now, self.sent.saturating_sub(handled) as usize);
        self.waiting_since = (!self.awaited.is_empty()).then_some(self.now);
    }

    /// Notes a reply that was lost, doubled or out of order.
    pub fn note_fault(&mut self) {
        if !self.ledger.stalled_recently(self.now) {
            self.wary_until = Some(self.now + WARY);
        }
    }

    /// Whether Live answers, but the proxy's questions queue for room in its ticks.
    pub fn is_backlogged(&self) -> bool {
        self.facts.queued() > self.burst / 4 && self.silence() < FRESH
    }

    pub fn raised_lately(&self) -> bool {
        self.last_raised.is_some_and(|at| self.now - at < FRESH)
    }

    pub fn is_textless(&self) -> bool {
        self.textless_until.is_some_and(|until| self.now < until)
    }

    pub fn is_wary(&self) -> bool {
        self.wary_until.is_some_and(|until| self.now < until)
    }

    pub fn keep_from_clients(&mut self, topic: Topic) {
        let now = self.now;
        if self.own_topics.len() >= MAX_OWN_TOPICS {
            self.own_topics.retain(|_, at| now - *at < FRESH);
            if self.own_topics.len() > MAX_OWN_TOPICS / 2 {
                self.own_topics.clear();
            }
        }
        self.own_topics.insert(topic, now);
    }

    pub fn is_kept_from_clients(&self, topic: &Topic) -> bool {
        let is_own = |topic| {
            self.own_topics
                .get(&topic)
                .is_some_and(|&at| self.now - at < OWN_TOPIC_LIFE)
        };
        let mut without_ids = *topic;
        without_ids.ids = [ANY; 3];
        is_own(*topic) || is_own(without_ids)
    }
}
