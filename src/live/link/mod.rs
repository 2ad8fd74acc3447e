//! The link to AbletonOSC, which the stock script and clients' own messages share.
//!
//! `Link` builds datagrams, enters them in the `ledger`, which later tells whose a reply is, and
//! keeps to the `budget` of a tick. AbletonOSC has one set of listeners and one stream of replies
//! for all who use it, so `listeners` and the `cache` of answers are kept here too.

pub mod aliases;
mod budget;
pub mod cache;
pub mod clock;
mod draft;
mod forward;
pub mod ledger;
pub mod listeners;
pub mod location;
mod markers;
mod own_topics;
pub mod presence;
pub mod query;
mod queue;
pub mod route;
mod wildcard;

use std::time::{Duration, Instant};

use self::budget::Budget;
use self::cache::{FRESH, QueryCache, Since};
use self::clock::{SAME_TICK, TickClock};
use self::draft::Draft;
pub use self::forward::Forward;
use self::ledger::{Expects, Ledger, LedgerEntry, Owner};
use self::listeners::Listeners;
use self::location::Location;
use self::markers::{MARKER, Markers};
use self::own_topics::OwnTopics;
use self::presence::{OVERDUE, Presence};
use self::query::Query;
use self::route::{ListenerKey, Route, Verb};
use crate::context::{Blocked, Chore, Context, Mark, Peer, Task};
use crate::live::{Detail, Reading, State};
use crate::osc::{self, Arg, Message};
use crate::protocol::ClientError;

pub struct Link {
    ledger: Ledger,
    cache: QueryCache,
    listeners: Listeners,
    presence: Presence,
    clock: TickClock,
    budget: Budget,
    burst: usize,
    /// Room in each tick that only moving controls may take.
    reserved: usize,
    draft: Draft,
    markers: Markers,
    /// The last message that left was a fader's move.
    follows_fader: bool,
    own_topics: OwnTopics,
    /// When Live last answered, and the first message that it answered in that turn.
    last_answer: Instant,
    first_of_turn: u64,
}

impl Link {
    pub fn new(now: Instant, burst: usize) -> Self {
        Self {
            ledger: Ledger::default(),
            cache: QueryCache::default(),
            listeners: Listeners::default(),
            presence: Presence::default(),
            clock: TickClock::default(),
            budget: Budget::default(),
            burst,
            reserved: 0,
            draft: Draft::new(),
            markers: Markers::new(now),
            follows_fader: false,
            own_topics: OwnTopics::default(),
            last_answer: now,
            first_of_turn: 0,
        }
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub fn ledger_mut(&mut self) -> &mut Ledger {
        &mut self.ledger
    }

    pub fn cache(&self) -> &QueryCache {
        &self.cache
    }

    pub fn cache_mut(&mut self) -> &mut QueryCache {
        &mut self.cache
    }

    pub fn listeners(&self) -> &Listeners {
        &self.listeners
    }

    pub fn listeners_mut(&mut self) -> &mut Listeners {
        &mut self.listeners
    }

    pub fn presence(&self) -> &Presence {
        &self.presence
    }

    pub fn presence_mut(&mut self) -> &mut Presence {
        &mut self.presence
    }

    pub fn clock(&self) -> &TickClock {
        &self.clock
    }

    pub fn woke_late(&mut self, by: Duration) {
        self.clock.woke_late(by);
    }

    pub fn next_seq(&self) -> u64 {
        self.ledger.next_seq()
    }

    /// The present point in the stream to AbletonOSC.
    pub fn mark(&self) -> Mark {
        Mark(self.next_seq())
    }

    /// Whether Live is known to have handled all that was sent before this mark.
    pub fn is_past(&self, mark: Mark) -> bool {
        self.ledger.progress() + 1 >= mark.0
    }

    pub fn void(&mut self, query: Query) {
        self.cache.void(query, self.ledger.next_seq());
    }

    pub fn void_all(&mut self, cx: &mut Context) {
        self.cache.void_all(cx, self.ledger.next_seq());
    }

    fn turn_start(&self, now: Instant) -> Option<u64> {
        (now - self.last_answer < SAME_TICK).then_some(self.first_of_turn)
    }

    /// Live has raised, so things may have moved. What it has said in this very turn still holds,
    /// and is often all that can be learned before the next exception.
    pub fn void_earlier_turns(&mut self, cx: &mut Context) {
        let first = self
            .turn_start(cx.now())
            .unwrap_or(self.ledger.progress() + 1);
        self.cache.void_all(cx, first);
    }

    /// A reading, and the place in the ledger at which its value was read.
    pub fn read(
        &mut self,
        cx: &mut Context,
        location: Location,
        since: Since,
        detail: Detail,
    ) -> Result<(Reading, u64), Blocked> {
        let query = Query::of_value(location, detail);
        if let Location::State(track, State::Meter) = location {
            // Both channels are nil on a track whose output is MIDI, which counts as silence.
            let [left, right] = [query, Query::RightMeter(track)].map(|channel| {
                let answer = self.cache.need(cx, channel, since);
                answer.map(|answer| (answer.number() as f32, answer.seq))
            });
            let ((left, seq), (right, _)) = (left?, right?);
            return Ok((Reading::new(left.max(right), ""), seq));
        }
        let answer = self.cache.need(cx, query, since)?;
        Ok(match query {
            // AbletonOSC gives nil for what a track does not have.
            Query::Value(Location::State(..))
                if answer.values().all(|value| value.number().is_none()) =>
            {
                return Err(ClientError::no_such_control().into());
            }
            Query::Value(_) => (Reading::new(answer.number() as f32, ""), answer.seq),
            _ => (Reading::new(answer.raw, answer.text()), answer.seq - 1),
        })
    }

    pub fn burst(&self) -> usize {
        self.burst
    }

    pub fn set_burst(&mut self, burst: usize) {
        self.burst = burst;
    }

    pub fn reserved(&self) -> usize {
        self.reserved
    }

    pub fn reserve(&mut self, writes: usize) {
        self.reserved = writes.min(self.burst * 3 / 4);
    }

    /// How many more messages the coming tick can take. Two are kept for markers.
    pub fn room(&mut self, now: Instant) -> usize {
        let spent = self.budget.spent(now, self.ledger.awaits_answers());
        self.burst.saturating_sub(2 + spent)
    }

    /// Whether so many messages fit beside the moving controls. If not, the task waits.
    pub fn has_room_for(&mut self, cx: &mut Context, messages: usize) -> bool {
        let has_room = self.room(cx.now()) >= self.reserved + messages;
        if !has_room {
            self.wait_for_room(cx);
        }
        has_room
    }

    pub fn wait_for_room(&mut self, cx: &mut Context) {
        let now = cx.now();
        let pause = if self.presence.silence(now) < FRESH {
            OVERDUE / 8
        } else {
            OVERDUE
        };
        let relief = self.budget.next_relief().filter(|&at| at > now);
        cx.retry_at(relief.unwrap_or(now + pause));
    }

    /// Makes a place in the draft for a message of the proxy's.
    fn open_draft(&mut self, cx: &mut Context, is_marker: bool) {
        if !self.draft.has_room() && !is_marker {
            self.send(cx);
        }
        if self.draft.is_empty() {
            let needs_marker = !is_marker && self.needs_marker(cx.now(), None, false);
            self.draft.begin(osc::BUNDLE_HEADER);
            self.ledger.start_datagram(true);
            if needs_marker {
                self.append_marker(cx, true);
            }
        }
    }

    fn enter(&mut self, cx: &mut Context, owner: Owner, address: &str, expects: Expects) -> u64 {
        if matches!(expects, Expects::Answer { .. }) {
            self.presence.note_question(cx.now());
            cx.wake_at(Task::Live(Chore::Link), cx.now() + OVERDUE);
        }
        self.ledger
            .add(cx.now(), owner, address, expects, self.budget.sent())
    }

    /// The arguments that no other marker or listener has.
    pub fn tag(&self, seq: u64) -> [Arg<'static>; 2] {
        self.markers.tag(seq)
    }

    /// Whether this process has given out the tag with that number.
    pub fn is_own_tag(&self, number: i32) -> bool {
        self.markers.has_given(number, self.next_seq())
    }

    #[cold]
    fn append_marker(&mut self, cx: &mut Context, is_rationed: bool) -> u64 {
        self.draft.add(MARKER, &self.tag(self.next_seq()));
        if is_rationed {
            self.budget.spend(cx.now());
        }
        let expects = self.draft.last().map_or(Expects::Nothing, |marker| {
            Expects::answer(Route::of(&marker).topic)
        });
        self.enter(cx, Owner::Marker, MARKER, expects)
    }

    pub fn add_marker(&mut self, cx: &mut Context) -> u64 {
        self.open_draft(cx, true);
        self.append_marker(cx, true)
    }

    /// Adds a message that the ledger need not know, since an earlier one of its bundle stands for it.
    pub fn add_unentered(&mut self, cx: &mut Context, address: &str, args: &[Arg]) {
        self.open_draft(cx, false);
        self.draft.add(address, args);
        self.budget.spend(cx.now());
    }

    /// Adds a message that Live will not answer.
    pub fn add(&mut self, cx: &mut Context, owner: Owner, address: &str, args: &[Arg]) -> u64 {
        self.add_unentered(cx, address, args);
        self.enter(cx, owner, address, Expects::Nothing)
    }

    pub fn add_write(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        location: Location,
        raw: f32,
    ) -> u64 {
        self.add_unentered(cx, location.setter(), &location.args(Some(raw)));
        let seq = self.enter(cx, owner, location.setter(), Expects::Write);
        self.cache.note_write(location, seq);
        seq
    }

    pub fn add_question(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        address: &str,
        args: &[Arg],
    ) -> u64 {
        self.add_unentered(cx, address, args);
        let Some(route) = self.draft.last().map(|question| Route::of(&question)) else {
            return self.enter(cx, owner, address, Expects::Nothing);
        };
        let topic = route.topic;
        if self.listeners.may_push(route.listener()) && !self.ledger.follows_question(cx.now()) {
            // Only straight after another answer can its answer be told from a push.
            self.draft.remove_last();
            self.append_marker(cx, true);
            self.draft.add(address, args);
        }
        self.own_topics.add(cx.now(), topic);
        self.enter(cx, owner, address, Expects::answer(topic))
    }

    pub fn add_query(&mut self, cx: &mut Context, query: Query) -> u64 {
        if let Query::Reading(location) = query {
            self.add_query(cx, Query::Value(location));
        }
        let (address, args) = query.message();
        let seq = self.add_question(cx, Owner::Query(query), address, &args);
        self.cache.sent(query, seq);
        seq
    }

    /// Adds a `start_listen` of the proxy's.
    pub fn add_start(&mut self, cx: &mut Context, start: &Route) {
        self.open_draft(cx, false);
        if self.is_ambiguous(cx.now(), start) {
            self.append_marker(cx, true);
        }
        self.draft.add_encoded(start.message.bytes);
        self.budget.spend(cx.now());
        self.enter_start(cx, Owner::Listener, start);
    }

    #[cold]
    fn enter_start(&mut self, cx: &mut Context, owner: Owner, start: &Route) {
        let address = start.message.address;
        let key = start.listener();
        let first_push = |topic| Expects::Answer {
            topic,
            further: Some(key.further),
        };
        let expects = match start.property {
            _ if start.is_wide() => Expects::Many {
                pattern: start.address_with("get"),
                topic: key.topic,
            },
            // The beat has no first push.
            "beat" => Expects::Nothing,
            _ => first_push(key.topic),
        };
        let seq = self.enter(cx, owner, address, expects);
        self.listeners.note_start(seq, owner.client(), start);
        if let Some(text) = start.text_topic().filter(|_| !start.is_wide()) {
            self.enter(cx, owner, address, first_push(text));
        }
    }

    pub fn add_stop(&mut self, cx: &mut Context, key: ListenerKey) {
        if let Ok(stop) = Message::parse(&self.listeners.stop_message(key)) {
            let args: Vec<_> = stop.args().collect();
            let seq = self.add(cx, Owner::Listener, stop.address, &args);
            self.listeners.note_own_stop(seq, key);
        }
    }

    /// Sends the draft. It ends with a question, whose answer is the receipt for all of it.
    pub fn send(&mut self, cx: &mut Context) {
        if !self.draft.is_empty() && !self.ledger.follows_question(cx.now()) {
            self.append_marker(cx, true);
        }
        self.send_without_receipt(cx);
    }

    pub fn send_without_receipt(&mut self, cx: &mut Context) {
        if !self.draft.is_empty() {
            self.draft.send(cx);
            self.follows_fader = false;
        }
    }

    /// Sends a marker by itself. One that clients' traffic calls for is not rationed.
    #[cold]
    pub fn send_marker(&mut self, cx: &mut Context, is_rationed: bool) -> u64 {
        self.send(cx);
        self.open_draft(cx, true);
        let seq = self.append_marker(cx, is_rationed);
        self.send(cx);
        seq
    }

    /// For sets that the user wants sent one for one, which are not the proxy's to ration.
    pub fn send_unrationed(&mut self, cx: &mut Context, location: Location, raw: f32) -> u64 {
        if !self.draft.is_empty() {
            self.send(cx);
        }
        if self.needs_marker(cx.now(), None, true) {
            self.send_marker(cx, false);
        }
        self.draft
            .send_single(cx, location.setter(), &location.args(Some(raw)));
        self.follows_fader = true;
        self.ledger.start_datagram(false);
        let seq = self.enter(
            cx,
            Owner::Write(location),
            location.setter(),
            Expects::Write,
        );
        self.cache.note_write(location, seq);
        seq
    }

    pub fn has_backlog(&self) -> bool {
        self.cache.queued() > self.burst / 4
    }

    /// Adds as many waiting questions as fit beside the moving controls, but at most `most`.
    pub fn add_queries(&mut self, cx: &mut Context, most: usize) {
        // So many moving controls would leave no room to learn whether they are still in place.
        let reserved = if self.has_backlog() {
            self.reserved.min(self.burst / 3)
        } else {
            self.reserved
        };
        for _ in 0..most {
            let has_room = self.room(cx.now()) > reserved + 1;
            let Some(query) = has_room.then(|| self.cache.next_queued()).flatten() else {
                break;
            };
            // In a datagram of its own, an exception has one cause and loses nothing else.
            let is_apart = query.may_raise();
            if is_apart {
                self.send(cx);
            }
            self.add_query(cx, query);
            if is_apart {
                self.send(cx);
            }
        }
    }

    /// Whether a marker must part the next datagram from those of another sender before it.
    fn needs_marker(&mut self, now: Instant, sender: Option<Peer>, is_fader: bool) -> bool {
        if self
            .ledger
            .last_owner()
            .is_none_or(|last| last.client() == sender)
        {
            return false;
        }
        if !self.ledger.is_unfenced() && self.presence.silence(now) < OVERDUE {
            return false;
        }
        // A marker between all moves of two faders would double Live's load, and they seldom raise.
        let is_between_faders =
            is_fader && self.follows_fader && !self.presence.raised_within(2 * FRESH, now);
        !is_between_faders || self.markers.may_part_faders(now, self.clock.period())
    }

    /// Whether a push could be taken for this message's answer, unless a marker goes first.
    fn is_ambiguous(&self, now: Instant, route: &Route) -> bool {
        let may_be_pushed = match route.verb {
            Verb::Get | Verb::StartListen => {
                route.is_wide() || self.listeners.may_push(route.listener())
            }
            Verb::Other => route.is_wide(),
            Verb::Set | Verb::StopListen => false,
        };
        may_be_pushed && !self.ledger.follows_question(now)
    }

    /// Takes the message that a reply answers, among those before `limit`.
    pub fn claim(&mut self, cx: &mut Context, reply: &Route, limit: u64) -> Option<LedgerEntry> {
        let now = cx.now();
        let progress = self.ledger.progress();
        let entry = if self.markers.is_answer(reply) {
            self.markers.claim(now, &mut self.ledger, reply)?
        } else {
            let is_pushed = self.listeners.is_running(reply.pusher());
            let is_lossy = self.presence.is_lossy(now);
            self.ledger.claim(now, reply, is_pushed, is_lossy, limit)?
        };
        if entry.seq <= progress {
            self.presence.note_loss(now);
            return Some(entry);
        }
        self.clock.heard_answer(now);
        cx.stats().answered(now - entry.at, self.clock.period());
        self.note_progress(now, &entry);
        Some(entry)
    }

    /// The marker that Live has answered last, unless what comes now may well be a late copy.
    pub fn marker_just_heard(&self, now: Instant) -> Option<u64> {
        let (seq, at) = self.markers.last_heard();
        (now - at < SAME_TICK || !self.presence.is_lossy(now)).then_some(seq)
    }

    pub fn note_progress(&mut self, now: Instant, reached: &LedgerEntry) {
        self.first_of_turn = self.turn_start(now).unwrap_or(reached.seq);
        self.last_answer = now;
        self.budget
            .heard_answer(now, reached.load, self.ledger.awaits_answers());
        self.presence.note_answer(now, self.ledger.awaits_answers());
    }

    pub fn note_exception(&mut self, now: Instant) {
        self.ledger.abort();
        self.presence.note_exception(now);
        self.presence.note_answer(now, self.ledger.awaits_answers());
    }

    pub fn watch_presence(&mut self, cx: &mut Context) {
        if self.presence.watch(cx, self.cache.last_wait()) {
            self.send_marker(cx, true);
        }
    }

    /// Whether a reply that nobody waits for is a late or doubled one to the proxy.
    pub fn is_own_stray(&self, now: Instant, reply: &Route) -> bool {
        reply.message.address == MARKER || self.own_topics.covers(now, reply.topic)
    }
}
