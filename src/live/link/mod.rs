//! The link to AbletonOSC, which the stock script and clients' own messages share.
//!
//! AbletonOSC sends all its replies to one port and does not say what they answer. So `Link` enters
//! what it sends in the `ledger` under a rising number, its `seq`, and matches replies by their
//! order. Where the order is not enough it adds a *marker*: a harmless question whose answer shows
//! how far Live has got.
//!
//! `Link` owns the ledger, the bundle being built (`draft`), the `budget` of messages for a tick,
//! and what is known of Live's `clock` and `presence`. AbletonOSC has one set of listeners and one
//! stream of replies for all its users, so `listeners` and the `cache` of answers are here too.
//!
//! It promises that messages leave in the order in which they were added, that `claim` gives a
//! reply to the message that it answers, and that queued questions leave only when the tick has
//! room. The `add_` methods put a message in the draft, and nothing need leave until `send`.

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
#[cfg(test)]
pub mod testing;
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
    /// The most messages of its own that the proxy may send for one tick.
    burst: usize,
    /// How much of `burst` is kept for the writes of moving controls.
    reserved: usize,
    draft: Draft,
    markers: Markers,
    /// The last datagram that left held nothing but moves of faders.
    follows_fader: bool,
    own_topics: OwnTopics,
    /// When Live last answered.
    last_answer: Instant,
    /// The `seq` of the first message that Live answered in the turn of `last_answer`.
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

    /// Notes how late one of the proxy's timers has fired.
    pub fn woke_late(&mut self, by: Duration) {
        self.clock.woke_late(by);
    }

    /// The number that the next message will get in the ledger.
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

    /// Stops trusting any answer to this question that has been asked for so far.
    pub fn void(&mut self, query: Query) {
        self.cache.void(query, self.ledger.next_seq());
    }

    /// Stops trusting all answers that have been asked for so far.
    pub fn void_all(&mut self, cx: &mut Context) {
        self.cache.void_all(cx, self.ledger.next_seq());
    }

    /// If Live is in the middle of a turn, the `seq` of the first message that it answered in it.
    fn turn_start(&self, now: Instant) -> Option<u64> {
        (now - self.last_answer < SAME_TICK).then_some(self.first_of_turn)
    }

    /// Stops trusting the answers from before Live's present turn, because Live has raised and so
    /// things may have moved. The answers from this turn still hold, and they are often all that
    /// can be learned before the next exception.
    pub fn void_earlier_turns(&mut self, cx: &mut Context) {
        let first = self
            .turn_start(cx.now())
            .unwrap_or(self.ledger.progress() + 1);
        self.cache.void_all(cx, first);
    }

    /// The value at a location, from the cache, and the `seq` of the question that read it.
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
            // The value was asked for just before its text.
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

    /// Keeps room in each tick for this many writes of moving controls, but leaves at least a
    /// quarter of the tick for other messages.
    pub fn reserve(&mut self, writes: usize) {
        self.reserved = writes.min(self.burst * 3 / 4);
    }

    /// How many more messages the coming tick can take. Two places are kept for markers.
    pub fn room(&mut self, now: Instant) -> usize {
        let spent = self.budget.spent(now, self.ledger.awaits_answers());
        self.burst.saturating_sub(2 + spent)
    }

    /// Whether this many messages fit in the coming tick beside the reserved writes. If not, the
    /// calling task is woken when there may be room.
    pub fn has_room_for(&mut self, cx: &mut Context, messages: usize) -> bool {
        let has_room = self.room(cx.now()) >= self.reserved + messages;
        if !has_room {
            self.wait_for_room(cx);
        }
        has_room
    }

    /// Has the calling task woken when the tick that Live is answering is over. If no tick is being
    /// answered, it is woken after a pause, which is longer when Live has been silent for a while.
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

    /// Makes sure that the draft is begun and has room for one more message of the proxy's. A
    /// marker always fits, because `Draft::has_room` keeps a place for one.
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

    /// Enters a message in the ledger, and gives its `seq`. For a question, it also arranges to
    /// check that an answer comes.
    fn enter(&mut self, cx: &mut Context, owner: Owner, address: &str, expects: Expects) -> u64 {
        if matches!(expects, Expects::Answer { .. }) {
            self.presence.note_question(cx.now());
            cx.wake_at(Task::Live(Chore::Link), cx.now() + OVERDUE);
        }
        self.ledger
            .add(cx.now(), owner, address, expects, self.budget.sent())
    }

    /// Two arguments that mark a marker or a listener as this proxy's, and differ for each `seq`.
    pub fn tag(&self, seq: u64) -> [Arg<'static>; 2] {
        self.markers.tag(seq)
    }

    /// Whether this process has given out the tag with that number.
    pub fn is_own_tag(&self, number: i32) -> bool {
        self.markers.has_given(number, self.next_seq())
    }

    /// Adds a marker to a draft that is already begun. If it `is_rationed`, it counts towards the
    /// budget of the tick.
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

    /// Adds a message without entering it in the ledger. That is enough where an earlier message of
    /// the same bundle has been entered and stands for it.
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

    /// Adds a write of a raw value.
    pub fn add_write(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        location: Location,
        raw: f32,
    ) -> u64 {
        self.add_unentered(cx, location.setter(raw), &location.args(Some(raw)));
        let seq = self.enter(cx, owner, location.setter(raw), Expects::Write);
        self.cache.note_write(location, seq);
        seq
    }

    /// Adds a message that Live will answer once.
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
            // A listener's push would look just like this question's answer. Pushes come between
            // ticks, so a reply straight after a marker's answer cannot be one.
            self.draft.remove_last();
            self.append_marker(cx, true);
            self.draft.add(address, args);
        }
        self.own_topics.add(cx.now(), topic);
        self.enter(cx, owner, address, Expects::answer(topic))
    }

    /// Adds a question whose answer goes to the cache.
    pub fn add_query(&mut self, cx: &mut Context, query: Query) -> u64 {
        if let Query::Reading(location) = query {
            self.add_query(cx, Query::Value(location));
        }
        let (address, args) = query.message();
        let seq = self.add_question(cx, Owner::Query(query), address, &args);
        self.cache.sent(query, seq);
        seq
    }

    /// Adds a `start_listen` for the proxy itself.
    pub fn add_start(&mut self, cx: &mut Context, start: &Route) {
        self.open_draft(cx, false);
        if self.is_ambiguous(cx.now(), start) {
            self.append_marker(cx, true);
        }
        self.draft.add_encoded(start.message.bytes);
        self.budget.spend(cx.now());
        self.enter_start(cx, Owner::Listener, start);
    }

    /// Enters anybody's `start_listen` in the ledger and in `listeners`. A new listener pushes its
    /// value at once, and that first push serves as the answer.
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
            // The listener of the beat is silent until the next beat.
            "beat" => Expects::Nothing,
            _ => first_push(key.topic),
        };
        let seq = self.enter(cx, owner, address, expects);
        self.listeners.note_start(seq, owner.client(), start);
        if let Some(text) = start.text_topic().filter(|_| !start.is_wide()) {
            self.enter(cx, owner, address, first_push(text));
        }
    }

    /// Adds a `stop_listen` from the proxy, for a listener that `listeners` knows.
    pub fn add_stop(&mut self, cx: &mut Context, key: ListenerKey) {
        if let Ok(stop) = Message::parse(&self.listeners.stop_message(key)) {
            let args: Vec<_> = stop.args().collect();
            let seq = self.add(cx, Owner::Listener, stop.address, &args);
            self.listeners.note_own_stop(seq, key);
        }
    }

    /// Sends the draft. A marker is added unless it already ends with a question, so that the last
    /// answer is a receipt for the whole bundle.
    pub fn send(&mut self, cx: &mut Context) {
        if !self.draft.is_empty() && !self.ledger.follows_question(cx.now()) {
            self.append_marker(cx, true);
        }
        self.send_without_receipt(cx);
    }

    /// Sends the draft as it is.
    pub fn send_without_receipt(&mut self, cx: &mut Context) {
        if !self.draft.is_empty() {
            self.draft.send(cx);
            self.follows_fader = false;
        }
    }

    /// Sends the draft, and then a marker by itself. A marker that a client's own traffic makes
    /// necessary is not rationed, which means that it does not count towards the budget.
    #[cold]
    pub fn send_marker(&mut self, cx: &mut Context, is_rationed: bool) -> u64 {
        self.send(cx);
        self.open_draft(cx, true);
        let seq = self.append_marker(cx, is_rationed);
        self.send(cx);
        seq
    }

    /// Sends a write at once and outside the budget, for a user who wants every set sent as it
    /// comes.
    pub fn send_unrationed(&mut self, cx: &mut Context, location: Location, raw: f32) -> u64 {
        if !self.draft.is_empty() {
            self.send(cx);
        }
        if self.needs_marker(cx.now(), None, true) {
            self.send_marker(cx, false);
        }
        self.draft
            .send_single(cx, location.setter(raw), &location.args(Some(raw)));
        self.follows_fader = true;
        self.ledger.start_datagram(false);
        let seq = self.enter(
            cx,
            Owner::Write(location),
            location.setter(raw),
            Expects::Write,
        );
        self.cache.note_write(location, seq);
        seq
    }

    /// Whether the queued questions would fill more than a quarter of a tick.
    pub fn has_backlog(&self) -> bool {
        self.cache.queued() > self.burst / 4
    }

    /// Adds as many queued questions as fit beside the reserved writes, but at most `most`.
    pub fn add_queries(&mut self, cx: &mut Context, most: usize) {
        // Very many moving controls would leave no room for the questions that check whether those
        // controls are still in place. So with a backlog they keep only a third of the tick.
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
            // A question that may raise gets a datagram of its own. Its exception then has only one
            // possible cause, and takes no other message with it.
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

    /// Whether a marker must go before the next datagram, so that an error can be blamed on the
    /// right sender. `sender` is `None` for the proxy, and `is_fader` says that the datagram holds
    /// only moves of faders.
    fn needs_marker(&mut self, now: Instant, sender: Option<Peer>, is_fader: bool) -> bool {
        if self
            .ledger
            .last_owner()
            .is_none_or(|last| last.client() == sender)
        {
            return false;
        }
        // The answer to the last message will separate the two senders, unless it is overdue and so
        // may have been lost.
        if !self.ledger.is_unfenced() && self.presence.silence(now) < OVERDUE {
            return false;
        }
        // When two clients move faders at once, a marker at each change of sender would double
        // Live's load. Such moves seldom raise, so they get only a few markers a tick until one
        // does.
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

    /// Takes from the ledger the message that a reply answers, looking only at those whose `seq` is
    /// below `limit`. `None` means that the reply is a push or a stray.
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
        // Live had already answered something later, so this reply is out of order and says nothing
        // about the timing of the tick.
        if entry.seq <= progress {
            self.presence.note_loss(now);
            return Some(entry);
        }
        self.clock.heard_answer(now);
        cx.stats().answered(now - entry.at, self.clock.period());
        self.note_progress(now, &entry);
        Some(entry)
    }

    /// The `seq` of the marker that Live answered last, which the present reply follows. On a lossy
    /// network it is given only within that marker's tick, since a later reply may be a late copy.
    pub fn marker_just_heard(&self, now: Instant) -> Option<u64> {
        let (seq, at) = self.markers.last_heard();
        (now - at < SAME_TICK || !self.presence.is_lossy(now)).then_some(seq)
    }

    /// Notes that Live has replied to this message, and so has handled all before it.
    pub fn note_progress(&mut self, now: Instant, reached: &LedgerEntry) {
        self.first_of_turn = self.turn_start(now).unwrap_or(reached.seq);
        self.last_answer = now;
        self.budget
            .heard_answer(now, reached.load, self.ledger.awaits_answers());
        self.presence.note_answer(now, self.ledger.awaits_answers());
    }

    /// Notes that Live has raised, and closes the messages that are known to be lost with that.
    pub fn note_exception(&mut self, now: Instant) {
        self.ledger.abort();
        self.presence.note_exception(now);
        self.presence.note_answer(now, self.ledger.awaits_answers());
    }

    /// Checks whether Live is still there, and sends a marker if it is time to ask.
    pub fn watch_presence(&mut self, cx: &mut Context) {
        if self.presence.watch(cx, self.cache.last_wait()) {
            self.send_marker(cx, true);
        }
    }

    /// Whether a reply that nobody waits for is a late or doubled answer to the proxy's own
    /// question.
    pub fn is_own_stray(&self, now: Instant, reply: &Route) -> bool {
        reply.message.address == MARKER || self.own_topics.covers(now, reply.topic)
    }
}

#[cfg(test)]
mod tests {
    use super::testing::{reply, route, sent};
    use super::*;
    use crate::live::fake::{context, peer};

    fn addresses_sent(cx: &mut Context) -> Vec<String> {
        let address = |bytes: &Vec<u8>| Message::parse(bytes).unwrap().address.to_owned();
        Vec::from_iter(sent(cx).iter().map(address))
    }

    #[test]
    fn a_bundle_of_writes_ends_with_a_marker_as_its_receipt() {
        let cx = &mut context();
        let mut link = Link::new(cx.now(), 100);
        let volume = Location::Volume(0);
        link.add_write(cx, Owner::Write(volume), volume, 0.5);
        link.send(cx);
        assert_eq!(addresses_sent(cx), [volume.setter(0.5), MARKER]);
    }

    #[test]
    fn a_client_and_the_proxy_each_get_their_own_answer_to_the_same_question() {
        let cx = &mut context();
        let mut link = Link::new(cx.now(), 100);
        link.add_query(cx, Query::Tempo);
        Forward::new(&mut link, peer(1)).message(cx, &route("/live/song/get/tempo"));
        let answer = reply("/live/song/get/tempo 120.0");
        let owners = [(); 3].map(|()| link.claim(cx, &answer, u64::MAX).map(|entry| entry.owner));
        let expected = [Owner::Query(Query::Tempo), Owner::Client(peer(1))].map(Some);
        assert_eq!(owners, [expected[0], expected[1], None]);
    }

    #[test]
    fn questions_that_do_not_fit_in_the_tick_stay_queued() {
        let cx = &mut context();
        let mut link = Link::new(cx.now(), 10);
        let queries = (0..20).map(Query::DeviceNames);
        let _ = link.cache_mut().need_all(cx, queries, Since::FRESH);
        link.add_queries(cx, usize::MAX);
        link.send(cx);
        assert_eq!((sent(cx).len(), link.cache().queued()), (7, 13));
    }
}
