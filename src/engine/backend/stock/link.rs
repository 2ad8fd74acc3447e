//! The exchange with Live: builds datagrams, enters them in the ledger, and keeps to the budget.

use std::time::{Duration, Instant};

use super::budget::Budget;
use super::clock::{SAME_TICK, TickClock};
use super::ledger::{Entry, Expects, Ledger, Owner};
use super::listeners::Listeners;
use super::location::Location;
use super::presence::{OVERDUE, Presence};
use super::queries::{FRESH, Query, QueryCache, Since};
use super::route::{ListenerKey, Route, TAG, Topic, Verb};
use crate::engine::backend::{Detail, Reading};
use crate::engine::context::Context;
use crate::engine::ids::{Table, hash};
use crate::engine::outbox::{Destination, Peer};
use crate::engine::request::Blocked;
use crate::engine::timers::{Chore, Task};
use crate::osc::{self, Arg, MAX_DATAGRAM, Message};
use crate::protocol::ClientError;

/// A getter that clients seldom use. It repeats its arguments, in versions since January 2025.
const MARKER: &str = "/live/song/get/signature_denominator";
const LONGEST_OWN_MESSAGE: usize = 256;
/// So many markers a tick may part the moves of several clients' faders.
const FADER_MARKERS: usize = 4;
/// How long a late or doubled reply to the proxy is still kept from clients.
const OWN_TOPIC_LIFE: Duration = Duration::from_secs(3);
const MAX_OWN_TOPICS: usize = 8192;
const HEADER: usize = osc::BUNDLE_HEADER.len();

pub struct Link {
    ledger: Ledger,
    queries: QueryCache,
    listeners: Listeners,
    presence: Presence,
    clock: TickClock,
    budget: Budget,
    burst: usize,
    /// Room in each tick that only moving controls may take.
    reserved: usize,
    /// The bundle being built, and how many messages it has.
    draft: Vec<u8>,
    drafted: usize,
    /// Sets this process's tags apart from those that a killed one has left in Live.
    first_tag: i32,
    echoes_tags: bool,
    /// Whether the last message was a fader's move, and the markers between such in this tick.
    follows_fader: bool,
    fader_markers: (Instant, usize),
    own_topics: Table<Topic, Instant>,
    /// When Live last answered, and the first message that it answered in that turn.
    turn: (Instant, u64),
    last_answered_marker: u64,
}

impl Link {
    pub fn new(now: Instant, burst: usize) -> Self {
        Self {
            ledger: Ledger::default(),
            queries: QueryCache::default(),
            listeners: Listeners::default(),
            presence: Presence::default(),
            clock: TickClock::default(),
            budget: Budget::default(),
            burst,
            reserved: 0,
            draft: Vec::with_capacity(MAX_DATAGRAM),
            drafted: 0,
            first_tag: hash(now) as i32,
            echoes_tags: false,
            follows_fader: false,
            fader_markers: (now, 0),
            own_topics: Table::default(),
            turn: (now, 0),
            last_answered_marker: 0,
        }
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub fn ledger_mut(&mut self) -> &mut Ledger {
        &mut self.ledger
    }

    pub fn cached(&self) -> &QueryCache {
        &self.queries
    }

    pub fn queries(&mut self) -> &mut QueryCache {
        &mut self.queries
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

    pub fn void(&mut self, query: Query) {
        self.queries.void(query, self.ledger.next_seq());
    }

    pub fn void_all(&mut self, cx: &mut Context) {
        self.queries.void_all(cx, self.ledger.next_seq());
    }

    fn turn_start(&self, now: Instant) -> Option<u64> {
        (now - self.turn.0 < SAME_TICK).then_some(self.turn.1)
    }

    /// Live has raised, so things may have moved. What it has said in this very turn still holds,
    /// and is often all that can be learned before the next exception.
    pub fn void_earlier_turns(&mut self, cx: &mut Context) {
        let first = self
            .turn_start(cx.now())
            .unwrap_or(self.ledger.progress() + 1);
        self.queries.void_all(cx, first);
    }

    /// A reading, and the place in the ledger at which its value was read.
    pub fn read(
        &mut self,
        cx: &mut Context,
        location: Location,
        since: Since,
        detail: Detail,
    ) -> Result<(Reading, u64), Blocked> {
        let query = Self::query_for(location, detail);
        let answer = self.queries.need(cx, query, since)?;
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

    pub fn query_for(location: Location, detail: Detail) -> Query {
        match (location, detail) {
            (Location::Parameter(..), Detail::Text) => Query::Text(location),
            (Location::Parameter(..), Detail::Both) => Query::Reading(location),
            _ => Query::Value(location),
        }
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
        if self.draft.len() + 2 * LONGEST_OWN_MESSAGE > MAX_DATAGRAM && !is_marker {
            self.send(cx);
        }
        if self.drafted == 0 {
            let needs_marker = !is_marker && self.needs_marker(cx.now(), None, false);
            self.draft.extend_from_slice(osc::BUNDLE_HEADER);
            self.ledger.start_datagram(true);
            if needs_marker {
                self.append_marker(cx, true);
            }
        }
    }

    /// Appends a message to the draft, and gives where it starts.
    fn append(&mut self, now: Instant, address: &str, args: &[Arg], is_rationed: bool) -> usize {
        let start = self.draft.len() + 4;
        osc::encode_into_bundle(&mut self.draft, address, args);
        self.drafted += 1;
        if is_rationed {
            self.budget.spend(now);
        }
        start
    }

    fn enter(&mut self, cx: &mut Context, owner: Owner, address: &str, expects: Expects) -> u64 {
        if matches!(expects, Expects::Answer { .. }) {
            self.presence.note_question(cx.now());
            cx.wake_at(Task::Backend(Chore::Link), cx.now() + OVERDUE);
        }
        self.ledger
            .add(cx.now(), owner, address, expects, self.budget.sent())
    }

    /// A number that no other marker or listener has.
    pub fn tag(&self, seq: u64) -> [Arg<'static>; 2] {
        [TAG, Arg::Int(self.first_tag.wrapping_add(seq as i32))]
    }

    #[cold]
    fn append_marker(&mut self, cx: &mut Context, is_rationed: bool) -> u64 {
        let start = self.append(cx.now(), MARKER, &self.tag(self.next_seq()), is_rationed);
        let expects = self.answer_to(start).0;
        self.enter(cx, Owner::Marker, MARKER, expects)
    }

    /// What the drafted question at `start` expects, and the listener whose pushes look the same.
    fn answer_to(&self, start: usize) -> (Expects, Option<ListenerKey>) {
        match Message::parse(&self.draft[start..]).map(|message| Route::of(&message)) {
            Ok(route) => (
                Expects::Answer {
                    topic: route.topic,
                    further: None,
                },
                Some(route.listener()),
            ),
            Err(_) => (Expects::Nothing, None),
        }
    }

    pub fn add_marker(&mut self, cx: &mut Context) -> u64 {
        self.open_draft(cx, true);
        self.append_marker(cx, true)
    }

    /// Adds a message that the ledger need not know, since an earlier one of its bundle stands for it.
    pub fn add_unentered(&mut self, cx: &mut Context, address: &str, args: &[Arg]) {
        self.open_draft(cx, false);
        self.append(cx.now(), address, args, true);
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
        self.queries.note_write(location, seq);
        seq
    }

    pub fn add_question(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        address: &str,
        args: &[Arg],
    ) -> u64 {
        self.open_draft(cx, false);
        let start = self.append(cx.now(), address, args, true);
        let (expects, pusher) = self.answer_to(start);
        if pusher.is_some_and(|key| self.listeners.may_push(key))
            && !self.ledger.follows_question(cx.now())
        {
            self.draft.truncate(start - 4);
            self.drafted -= 1;
            self.append_marker(cx, true);
            self.append(cx.now(), address, args, false);
        }
        if let Expects::Answer { topic, .. } = expects {
            self.keep_from_clients(cx.now(), topic);
        }
        self.enter(cx, owner, address, expects)
    }

    pub fn add_query(&mut self, cx: &mut Context, query: Query) -> u64 {
        if let Query::Reading(location) = query {
            self.add_query(cx, Query::Value(location));
        }
        let (address, args) = query.message();
        let seq = self.add_question(cx, Owner::Query(query), address, &args);
        self.queries.sent(query, seq);
        seq
    }

    /// Adds a `start_listen` of the proxy's.
    pub fn add_start(&mut self, cx: &mut Context, start: &Route) {
        self.open_draft(cx, false);
        if self.is_ambiguous(cx.now(), start) {
            self.append_marker(cx, true);
        }
        let args: Vec<_> = start.message.args().collect();
        self.append(cx.now(), start.message.address, &args, true);
        self.enter_start(cx, Owner::Listener, start);
    }

    #[cold]
    fn enter_start(&mut self, cx: &mut Context, owner: Owner, start: &Route) {
        let (address, key) = (start.message.address, start.listener());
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
        if self.drafted > 0 && !self.ledger.follows_question(cx.now()) {
            self.append_marker(cx, true);
        }
        self.send_without_receipt(cx);
    }

    pub fn send_without_receipt(&mut self, cx: &mut Context) {
        match self.drafted {
            0 => return,
            1 => cx
                .outbox()
                .push(Destination::Live, &self.draft[HEADER + 4..]),
            _ => cx.outbox().push(Destination::Live, &self.draft),
        }
        let now = cx.now();
        cx.stats().sent_to_live(now, self.drafted);
        self.draft.clear();
        (self.drafted, self.follows_fader) = (0, false);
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
        if self.drafted > 0 {
            self.send(cx);
        }
        if self.needs_marker(cx.now(), None, true) {
            self.send_marker(cx, false);
        }
        osc::encode_into(
            &mut self.draft,
            location.setter(),
            &location.args(Some(raw)),
        );
        cx.outbox().push(Destination::Live, &self.draft);
        self.draft.clear();
        let now = cx.now();
        cx.stats().sent_to_live(now, 1);
        self.follows_fader = true;
        self.ledger.start_datagram(false);
        let seq = self.enter(
            cx,
            Owner::Write(location),
            location.setter(),
            Expects::Write,
        );
        self.queries.note_write(location, seq);
        seq
    }

    /// Adds as many waiting questions as fit beside the moving controls, but at most `most`.
    pub fn add_queries(&mut self, cx: &mut Context, most: usize) {
        for _ in 0..most {
            let has_room = self.room(cx.now()) > self.reserved + 1;
            let Some(query) = has_room.then(|| self.queries.next_queued()).flatten() else {
                break;
            };
            // In a datagram of its own, an exception has one cause and loses nothing else.
            let is_apart = matches!(query, Query::SelectedTrack | Query::SelectedDevice);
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
        if !is_fader || !self.follows_fader || self.presence.raised_within(2 * FRESH, now) {
            return true;
        }
        let (since, count) = &mut self.fader_markers;
        if now - *since >= self.clock.period() {
            (*since, *count) = (now, 0);
        }
        *count += 1;
        *count <= FADER_MARKERS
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

    /// Whether only a marker after it can show when Live is past this message.
    fn is_open_ended(route: &Route) -> bool {
        match route.verb {
            Verb::Set => false,
            Verb::StopListen => true,
            _ => route.is_wide() || route.verb == Verb::StartListen && route.property == "beat",
        }
    }

    fn is_withheld(&self, client: Peer, route: &Route) -> bool {
        // A stop on a track that does not exist must raise, as it would for a client alone.
        let count = || {
            self.queries
                .last(Query::TrackCount)
                .map(|count| count.number() as i32)
        };
        let may_exist = || {
            route
                .track()
                .zip(count())
                .is_none_or(|(track, count)| track < count)
        };
        route.verb == Verb::StopListen
            && self.listeners.is_needed_by_others(client, route, may_exist)
    }

    fn start_passing(
        &mut self,
        cx: &mut Context,
        client: Peer,
        first: &Route,
        is_bundle: bool,
        is_fader: bool,
    ) {
        self.send(cx);
        self.ledger.start_datagram(is_bundle);
        let now = cx.now();
        // It must be clear which starts and stops of listeners an exception has cut off.
        let may_listen =
            matches!(first.verb, Verb::StartListen | Verb::StopListen) || is_bundle && !is_fader;
        let is_doubtful = may_listen && self.ledger.is_unfenced();
        if self.needs_marker(now, Some(client), is_fader)
            || is_doubtful
            || self.is_ambiguous(now, first)
        {
            self.send_marker(cx, false);
            self.ledger.start_datagram(is_bundle);
        }
        self.follows_fader = true;
    }

    fn enter_passed(&mut self, cx: &mut Context, client: Peer, route: &Route, reaches_live: bool) {
        let (owner, address, topic) = (Owner::Client(client), route.message.address, route.topic);
        self.follows_fader &= route.fader().is_some();
        let expects = match route.verb {
            Verb::StartListen => return self.enter_start(cx, owner, route),
            Verb::Get | Verb::Other if route.is_wide() => Expects::Many {
                pattern: address.into(),
                topic,
            },
            Verb::Get => Expects::Answer {
                topic,
                further: None,
            },
            Verb::Set if route.location().is_some() => Expects::Write,
            _ => Expects::Nothing,
        };

        let seq = self.enter(cx, owner, address, expects);
        if route.verb == Verb::StopListen {
            self.listeners.note_stop(seq, client, route, reaches_live);
        }
    }

    /// Sends on a client's message, unless it is a stop of a listener that others need.
    pub fn pass(&mut self, cx: &mut Context, client: Peer, route: &Route) {
        self.start_passing(cx, client, route, false, route.fader().is_some());
        let (now, reaches_live) = (cx.now(), !self.is_withheld(client, route));
        if reaches_live {
            cx.outbox().push(Destination::Live, route.message.bytes);
            cx.stats().sent_to_live(now, 1);
        }
        self.enter_passed(cx, client, route, reaches_live);
        if Self::is_open_ended(route) {
            self.send_marker(cx, false);
        }
    }

    /// Sends on a client's bundle as it is, unless a marker must go inside or a stop be left out.
    #[cold]
    pub fn pass_bundle(&mut self, cx: &mut Context, client: Peer, bundle: &[u8]) {
        let mut are_faders = true;
        let _ = osc::walk(bundle, |message| {
            are_faders &= Route::of(&message).fader().is_some()
        });
        let (mut is_first, mut is_edited, mut is_open) = (true, false, false);
        let _ = osc::walk(bundle, |message| {
            let route = Route::of(&message);
            if std::mem::take(&mut is_first) {
                self.start_passing(cx, client, &route, true, are_faders);
                self.draft.extend_from_slice(&bundle[..HEADER]);
            } else if is_open || self.is_ambiguous(cx.now(), &route) {
                self.append_marker(cx, false);
                is_edited = true;
            }
            if is_edited
                && self.draft.len() + message.bytes.len() + LONGEST_OWN_MESSAGE > MAX_DATAGRAM
            {
                self.send_without_receipt(cx);
                self.draft.extend_from_slice(&bundle[..HEADER]);
                self.ledger.start_datagram(true);
            }
            let reaches_live = !self.is_withheld(client, &route);
            if reaches_live {
                osc::append_to_bundle(&mut self.draft, message.bytes);
                self.drafted += 1;
            }
            is_edited |= !reaches_live;
            is_open = Self::is_open_ended(&route);
            self.enter_passed(cx, client, &route, reaches_live);
        });
        if !is_edited || self.drafted > 0 {
            let now = cx.now();
            cx.outbox().push(
                Destination::Live,
                if is_edited { &self.draft } else { bundle },
            );
            cx.stats().sent_to_live(now, self.drafted);
        }
        self.draft.clear();
        self.drafted = 0;
        if is_open {
            self.send_marker(cx, false);
        }
    }

    /// Takes the message that a reply answers, among those before `limit`.
    pub fn claim(&mut self, cx: &mut Context, reply: &Route, limit: u64) -> Option<Entry> {
        let (now, progress) = (cx.now(), self.ledger.progress());
        let entry = match reply.tag() {
            Some(tag) if reply.message.address == MARKER && reply.message.arg(1) == Some(TAG) => {
                self.echoes_tags = true;
                let back = self
                    .first_tag
                    .wrapping_add(self.next_seq() as i32)
                    .wrapping_sub(tag);
                self.ledger
                    .claim_marker(now, self.next_seq().wrapping_sub(back as u64))
            }
            _ if reply.message.address == MARKER && !self.echoes_tags => {
                self.ledger.claim_unnumbered_marker(now, reply)
            }
            _ => self.ledger.claim(
                now,
                reply,
                self.listeners.is_running(reply.pusher()),
                self.presence.is_lossy(now),
                limit,
            ),
        }?;
        if entry.seq <= progress {
            self.presence.note_loss(now);
            return Some(entry);
        }
        if entry.owner == Owner::Marker {
            self.last_answered_marker = entry.seq;
        }
        self.clock.heard_answer(now);
        cx.stats().answered(now - entry.at, self.clock.period());
        self.note_progress(now, &entry);
        Some(entry)
    }

    /// Whether the marker just before the message at `seq` has been answered. If not, what is taken
    /// for that message's answer may be a late copy of an older one.
    pub fn is_after_answered_marker(&self, seq: u64) -> bool {
        self.last_answered_marker + 1 == seq
    }

    pub fn note_progress(&mut self, now: Instant, reached: &Entry) {
        self.turn = (now, self.turn_start(now).unwrap_or(reached.seq));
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
        if self.presence.watch(cx, self.queries.last_wait()) {
            self.send_marker(cx, true);
        }
    }

    fn keep_from_clients(&mut self, now: Instant, topic: Topic) {
        if self.own_topics.len() >= MAX_OWN_TOPICS {
            self.own_topics.clear();
        }
        self.own_topics.insert(topic, now);
    }

    /// Whether a reply that nobody waits for is a late or doubled one to the proxy.
    pub fn is_own_stray(&self, now: Instant, reply: &Route) -> bool {
        let is_own = |topic| {
            self.own_topics
                .get(&topic)
                .is_some_and(|&at| now - at < OWN_TOPIC_LIFE)
        };
        reply.message.address == MARKER || is_own(reply.topic) || is_own(reply.topic.without_ids())
    }
}
