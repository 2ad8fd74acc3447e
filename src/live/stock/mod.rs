//! The back end for AbletonOSC as it is published.
//!
//! It offers indices but no ids, replies but no owners, and texts only for the value that is set.
//! All the guessing that this takes is done here, and so is the passing of clients' own messages.
//!
//! Begin with `ledger`, which tells whose a reply is, and `link`, which sends. `cache` and `layout`
//! know the song, `writes` and `sweep` change it, and `listeners` and `follows` hear of its changes.

mod aliases;
mod budget;
mod cache;
mod clock;
mod device;
mod follows;
mod guards;
mod guess;
mod layout;
mod ledger;
mod leftovers;
mod link;
mod listeners;
mod location;
mod meters;
mod pages;
mod pass;
mod presence;
mod query;
mod queue;
mod replies;
mod route;
mod seam;
mod selection;
mod sends;
mod sweep;
mod track_list;
mod upkeep;
mod wildcard;
mod writes;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use self::cache::FRESH;
use self::follows::Follows;
use self::guards::Guards;
use self::layout::Layout;
use self::ledger::Owner;
use self::leftovers::Leftovers;
use self::link::Link;
use self::location::Location;
use self::meters::Meters;
use self::presence::OVERDUE;
use self::query::Query;
use self::replies::Audience;
use self::route::{Route, Verb};
use self::selection::Selector;
use self::sweep::Sweeps;
use self::upkeep::{stop_listeners, tend_listeners};
use self::writes::Writes;
use super::{Event, Held, Mixer, Outline, Position, Script, State};
use crate::context::{
    Blocked, Chore, Context, Count, Mark, NodeId, ParameterId, Peer, PropertyId, Set, Task,
};
use crate::osc::{Arg, Message};
use crate::profile::Journal;
use crate::protocol::Change;

/// More writes than these would delay the answer that marks the start of a tick.
const FEW_WRITES: usize = 12;

pub struct Stock {
    link: Link,
    layout: Layout,
    writes: Writes,
    follows: Follows,
    leftovers: Leftovers,
    meters: Meters,
    sweeps: Sweeps,
    guards: Guards,
    selector: Selector,
    events: VecDeque<Event>,
    /// Who gets the message that is being routed.
    audience: Audience,
    /// The clients that have sent anything for Live itself, and so expect its errors.
    raw_clients: Set<Peer>,
    /// A client's packet with a reload, which waits until a killed proxy's listeners are stopped.
    waiting_reload: Option<(Peer, Vec<u8>)>,
    /// When held values next leave, and when they last did.
    next_turn: Option<Instant>,
    last_turn: Option<Instant>,
    /// When Live last answered while the proxy's questions queued for room in its ticks.
    last_backlog: Option<Instant>,
    /// The other back end took over in the middle of a sweep, so nobody else will close that.
    has_abandoned_sweep: bool,
}

impl Stock {
    pub fn new(cx: &mut Context, burst: usize) -> Self {
        let mut link = Link::new(cx.now(), burst);
        link.add_query(cx, Query::TrackCount);
        link.send(cx);
        // Its answer shows whether this AbletonOSC repeats the numbers of markers.
        link.send_marker(cx, true);
        Self {
            link,
            layout: Layout::default(),
            writes: Writes::default(),
            follows: Follows::default(),
            leftovers: Leftovers::default(),
            meters: Meters::default(),
            sweeps: Sweeps::default(),
            guards: Guards::default(),
            selector: Selector::default(),
            events: VecDeque::new(),
            audience: Audience::default(),
            raw_clients: Set::default(),
            waiting_reload: None,
            next_turn: None,
            last_turn: None,
            last_backlog: None,
            has_abandoned_sweep: false,
        }
    }

    pub fn recover(&mut self, cx: &mut Context, journal: Journal) {
        self.sweeps.recover(cx, journal);
    }

    pub fn inherit_listeners(&mut self, cx: &mut Context, file: Vec<u8>) {
        self.leftovers.read(cx, file);
    }

    pub fn set_burst(&mut self, burst: usize) {
        self.link.set_burst(burst);
    }

    /// `None` until AbletonOSC has answered or clearly failed to.
    pub fn answers(&self) -> Option<bool> {
        self.link.presence().answers()
    }

    /// Whether it is known when AbletonOSC's ticks begin.
    pub fn is_locked(&self, now: Instant) -> bool {
        self.link.clock().is_locked(now)
    }

    /// Whether AbletonOSC has fallen silent since the last call.
    pub fn take_departure(&mut self) -> bool {
        self.link.presence_mut().take_departure()
    }

    pub fn receive(&mut self, cx: &mut Context, packet: &[u8]) {
        cx.stats().count(Count::FromLive);
        match replies::receive(self, cx, packet) {
            Ok(()) => self.link.presence_mut().note_packet(cx),
            Err(malformed) => cx.stats().drop_one(malformed.into()),
        }
        // The estimate of the tick may have moved.
        let soon = cx.now() + self.period() / 4;
        if self.next_turn.take_if(|due| *due > soon).is_some() {
            cx.cancel(Task::Turn);
        }
    }

    pub fn run(&mut self, cx: &mut Context, chore: Chore) {
        let Self {
            link,
            layout,
            sweeps,
            follows,
            events,
            ..
        } = self;
        match chore {
            Chore::Undo => {
                if sweeps.advance_undos(cx, link, layout) {
                    events.push_back(Event::Undone);
                }
            }
            Chore::Recheck(id) => self.writes.recheck(cx, link, layout, id),
            Chore::Poll(property) => {
                let has_news = follows.poll(cx, link, layout, property, |location| {
                    sweeps.has_changed(location)
                });
                events.extend(has_news.then_some(Event::Value(property)));
            }
            Chore::Guards => {
                for (location, raw) in self.guards.tend(cx, link, layout, follows) {
                    self.writes.forget(cx, location);
                    link.add_write(cx, Owner::Write(location), location, raw);
                    // A nudge must not count from the write that this takes back.
                    link.void(Query::Value(location));
                    link.void(Query::Reading(location));
                    events.extend(follows.note_write(cx, location, raw).map(Event::Value));
                }
            }
            Chore::Selection => self.selector.tend(cx, follows),
            Chore::Follow => {
                events.extend(follows.tend(cx, link, layout).into_iter().map(Event::Value))
            }
            Chore::Meters => self.meters.poll(cx, link, layout, events),
            Chore::Moves => follows.check_for_moves(cx, link, layout),
            Chore::Listeners => {
                tend_listeners(cx, link, layout);
                pass::stop_leftovers(self, cx);
            }
            Chore::ListenerFile => self.leftovers.write(cx, link.listeners()),
            Chore::Link => link.watch_presence(cx),
            Chore::Companion => {}
        }
        if chore == Chore::Undo && self.has_abandoned_sweep {
            self.has_abandoned_sweep = self.close_sweep_unguarded(cx).is_err();
        }
    }

    pub fn begin_turn(&mut self, cx: &mut Context) {
        let now = cx.now();
        let link = &mut self.link;
        let lateness = self.next_turn.take().map(|due| now - due);
        link.woke_late(lateness.unwrap_or_default());
        self.last_turn = Some(now);
        link.cache_mut().refresh_some(now);
        // One question goes first, so that its answer marks the start of the tick.
        let is_quiet = !link.presence().asked_within(OVERDUE, now);
        if link.cache().queued() > 0 {
            link.add_queries(cx, 1);
        } else if link.reserved() > 0 && is_quiet || link.reserved() > FEW_WRITES {
            link.add_marker(cx);
        }
    }

    pub fn flush(&mut self, cx: &mut Context) {
        replies::close_entries(self, cx);
        pass::resume_reload(self, cx);
        let link = &mut self.link;
        if link.listeners_mut().take_news() {
            cx.wake(Task::Live(Chore::Listeners));
        }
        if link.listeners_mut().take_change_of_stops() {
            self.leftovers.plan_write(cx);
        }
        if link.presence_mut().take_return() {
            self.follows.restart_all(cx);
        }
        self.layout.end_writes(link);
        link.add_queries(cx, usize::MAX);
        link.send(cx);
        if link.cache().queued() > 0 {
            let running = cx.set_task(Task::Live(Chore::Link));
            link.wait_for_room(cx);
            cx.set_task(running);
            if link.has_backlog() && link.presence().silence(cx.now()) < FRESH {
                self.last_backlog = Some(cx.now());
            }
        }
        self.plan_turn(cx);
    }

    pub fn next_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    pub fn note_client(&mut self, cx: &mut Context) {
        if !self.link.presence().played_within(FRESH, cx.now()) {
            cx.wake_at(Task::Live(Chore::Link), cx.now() + FRESH / 2);
        }
        self.link.presence_mut().note_client(cx.now());
    }

    pub fn note_change(&mut self, cx: &mut Context, change: Change) {
        self.displace(cx, change);
    }

    pub fn note_tempo_change(&mut self) {
        self.link.void(Query::Tempo);
    }

    pub fn swept_until(&self) -> Option<([usize; 3], Instant)> {
        let (location, until) = self.sweeps.swept_until()?;
        Some((location.ids().map(|index| index as usize), until))
    }

    pub fn outline(&self, message: &Message) -> Outline {
        let route = Route::of(message);
        let (track, device) = route.indices_in_song();
        let is_single_set = route.verb == Verb::Set && !route.is_wide();
        let location = route.location_or_switch().filter(|_| is_single_set);
        Outline {
            sets: is_single_set.then(|| route.topic.property()),
            parameter: location.and_then(|location| self.layout.last_parameter(location)),
            is_fader: route.fader().is_some(),
            is_structural: route.change().is_some(),
            track,
            device,
            index: location.map(Location::index),
            selects: route.selects(),
            acts: matches!(route.verb, Verb::Set | Verb::Other),
        }
    }

    pub fn must_follow(&self, message: &Message, held: Held, is_same_client: bool) -> bool {
        let route = Route::of(message);
        let location = match held {
            Held::Parameter(id) => self.layout.location(id),
            Held::Message(bytes) => Route::parse(bytes).and_then(|held| held.location()),
        };
        location.is_some_and(|location| pass::observes(&route, location, is_same_client))
    }

    pub fn subscribers(&self) -> Set<Peer> {
        self.link.listeners().subscribers()
    }

    pub fn remove_client(&mut self, peer: Peer) {
        self.link.listeners_mut().remove_client(peer);
        self.raw_clients.remove(&peer);
    }

    pub fn close(&mut self, cx: &mut Context) {
        // With the proxy gone they would all push to a closed port, so a lost stop matters.
        let is_lossy = self.link.presence().is_lossy(cx.now());
        let copies = if is_lossy { 3 } else { 1 };
        for _ in 0..copies {
            stop_listeners(cx, &mut self.link, &self.layout, |_| true);
        }
        self.leftovers.write(cx, self.link.listeners());
        self.follows = Default::default();
        self.meters = Default::default();
    }

    pub fn period(&self) -> Duration {
        self.link.clock().period()
    }

    pub fn reserve_turn(&mut self, cx: &mut Context, writes: usize) {
        self.link.reserve(writes);
        self.plan_turn(cx);
    }

    pub fn pass(&mut self, cx: &mut Context, peer: Peer, packet: &[u8]) {
        pass::pass(self, cx, peer, packet);
    }

    /// Follows what a client's own message for Live sets.
    pub fn follow_setter(&mut self, cx: &mut Context, setter: &Message) -> PropertyId {
        self.follows.follow(cx, &Route::of(setter), false)
    }

    pub fn latest_of_setter(&self, property: PropertyId) -> Option<Arg<'_>> {
        self.follows.latest_value(property)
    }

    pub fn unfollow(&mut self, cx: &mut Context, property: PropertyId) {
        self.follows.unfollow(cx, property);
        self.meters.unfollow(property);
    }

    pub fn awaits(&self, property: PropertyId) -> bool {
        self.follows.awaits(property) || self.meters.awaits(property)
    }

    pub fn end_glides(&mut self, cx: &mut Context, id: ParameterId) {
        self.guards.end(cx, id);
    }

    pub fn follows_any(&self) -> bool {
        !self.follows.is_empty() || !self.meters.is_empty()
    }

    pub fn heard_within(&self, span: Duration, now: Instant) -> bool {
        self.link.presence().heard_within(span, now)
    }

    /// Has its marks go on from those of the other back end.
    pub fn skip_to(&mut self, mark: Mark) {
        self.link.ledger_mut().skip_to(mark.0);
    }

    /// Whether Live is known to have handled all that was sent before this mark.
    pub fn is_past(&self, mark: Mark) -> bool {
        self.link.ledger().progress() + 1 >= mark.0
    }

    pub fn is_lossy(&self, now: Instant) -> bool {
        self.link.presence().is_lossy(now)
    }

    /// Asks a question, whose answer shows that Live is past all that was sent so far.
    pub fn send_marker(&mut self, cx: &mut Context) {
        self.link.send_marker(cx, false);
    }

    /// The other back end takes over, so nobody else will close a sweep.
    pub fn hand_over(&mut self, cx: &mut Context) {
        self.has_abandoned_sweep = self.sweeps.parameter().is_some();
        self.sweeps.interrupt(cx, &mut self.link, Blocked::Moved);
        cx.wake(Task::Live(Chore::Undo));
    }

    /// The other back end has written, and the undoing of a sweep must not take that back.
    pub fn note_foreign_write(&mut self, position: Position, raw: f32) {
        let Some(track) = self.sweeps.track_called(position.track) else {
            return;
        };
        match position.device {
            Some(device) => {
                let location = Location::Parameter(track, device as i32, position.index as i32);
                self.sweeps.leave_alone(location, raw);
            }
            None if Mixer::at(position.index) == Mixer::State(State::Mute) => {
                self.sweeps.note_mute(track, raw != 0.0)
            }
            None => {}
        }
    }

    /// Whether a fade's last write may have undone a hand, and has yet to be put right.
    pub fn has_fade_in_doubt(&mut self) -> bool {
        self.guards.has_any_in_doubt()
    }

    /// Whether a sweep has yet to be confirmed as undone.
    pub fn is_undoing(&self) -> bool {
        self.sweeps.is_undoing() || self.has_abandoned_sweep
    }

    /// Whether a parameter that has moved may now be on this device.
    pub fn may_have_become(&self, old: ParameterId, device: NodeId) -> bool {
        let described = self.layout.description(device);
        described.is_some_and(|new| new.parameter_id(0).variant == old.variant)
            && self.layout.location(old).is_none()
    }

    /// Sets the time for `Task::Turn`, if anything is to go with the next tick.
    fn plan_turn(&mut self, cx: &mut Context) {
        if self.next_turn.is_some() || self.link.reserved() == 0 && !self.link.cache().is_warm() {
            return;
        }
        let now = cx.now();
        let clock = self.link.clock();
        // Never twice for one tick, even if its estimate has just moved.
        let rest = if clock.is_locked(now) {
            clock.period() / 3
        } else {
            Duration::ZERO
        };
        let due = clock.next_flush(self.last_turn.map_or(now, |last| now.max(last + rest)));
        self.next_turn = Some(due);
        cx.wake_at(Task::Turn, due);
    }

    fn note_structure_change(&mut self, cx: &mut Context) {
        self.link.void(Query::AudioOutputs);
        self.follows.check_all(cx);
        self.events.push_back(Event::StructureChanged);
    }

    fn displace(&mut self, cx: &mut Context, change: Change) {
        self.layout.displace(change);
        self.guards.give_up(cx);
        self.selector.void(&mut self.link);
        self.link.void_all(cx);
        self.events.push_back(Event::Displaced(change));
        self.note_structure_change(cx);
    }

    /// The proxy or a client has set a mute, of all tracks if `track` is `ANY`.
    fn note_mute(&mut self, track: i32, is_muted: bool) {
        self.link.void(Query::Mute(track));
        self.sweeps.note_mute(track, is_muted);
    }

    /// The proxy or a client has set a value.
    fn note_write(&mut self, cx: &mut Context, location: Location, raw: f32) {
        self.layout.note_write(&mut self.link, location);
        self.sweeps.note_write(location, raw);
        self.events
            .extend(self.follows.note_write(cx, location, raw).map(Event::Value));
    }
}
