//! The stock script: AbletonOSC as it is published.
//!
//! Four facts about AbletonOSC explain why this folder is so large:
//!
//! - It knows tracks, devices and parameters only by index, and reports no move. Any index may mean
//!   something else by the time that a message arrives.
//! - Writes get no reply, replies name no question, and datagrams can be lost, doubled or late. But
//!   it works in order, so a read in the same datagram as a write shows what that write did.
//! - It works once in each 100 ms tick. A message about something that does not exist *raises* an
//!   exception, which drops the rest of the datagram and ends the tick for every client.
//! - It gives a text only for the value that is set, so other texts are learnt by writing.
//!
//! `Stock` hides all that behind `Script`. It owns the `Link` to AbletonOSC and these parts:
//!
//! - `layout` knows the song and gives out ids, with `track_list`, `pages`, `device` and `sends`.
//!   `guess` asks for its answers ahead of time, and `selection` knows what is selected.
//! - `writes` sees that a write arrives, `guards` makes a fade give way to a hand, and `turns`
//!   chooses the moment at which held writes leave.
//! - `scenes` lists and launches scenes.
//! - `sweep` learns a parameter's texts and puts everything back.
//! - `follows` and `meters` hear of changes in values. `upkeep` and `leftovers` stop the listeners
//!   that nobody needs.
//!
//! Three modules drive the parts: `seam` for the engine's calls, `replies` for what AbletonOSC
//! sends, and `passed` for clients' own `/live` messages.
//!
//! Throughout the folder, a `seq` is a mark as a plain number: the place of a message in the link's
//! ledger. A `Since` says how recent an answer must be, by age and by mark. To *void* an answer is
//! to have it asked for again. The link is *lossy* for a while after a datagram has gone missing.

mod device;
mod follows;
mod guards;
mod guess;
mod layout;
mod leftovers;
mod meters;
mod pages;
mod passed;
mod reload_stops;
mod replies;
mod scenes;
mod seam;
mod selection;
mod sends;
mod sweep;
#[cfg(test)]
mod testing;
mod track_list;
mod turns;
mod upkeep;
mod writes;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use self::follows::StockFollows;
use self::guards::Guards;
use self::layout::Layout;
use self::leftovers::Leftovers;
use self::meters::Meters;
pub use self::passed::{note_passed, prepare_for_passed};
use self::reload_stops::{ReloadStops, Stuck};
pub use self::replies::{Remainder, take_message};
use self::scenes::StockScenes;
use self::selection::Selector;
use self::sweep::Sweeps;
use self::turns::Turns;
use self::upkeep::{is_stuck, stop_listeners, tend_listeners};
use self::writes::Writes;
use super::{Event, Mixer, Position, Script, State};
use crate::context::{Blocked, Chore, Context, Mark, NodeId, ParameterId, PropertyId, Task};
use crate::live::link::Link;
use crate::live::link::cache::{FRESH, QueryFailure};
use crate::live::link::ledger::{MessageFate, Owner};
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::link::route::Route;
use crate::osc::{Arg, Message};
use crate::profile::Journal;
use crate::protocol::Change;

pub struct Stock {
    link: Link,
    layout: Layout,
    writes: Writes,
    follows: StockFollows,
    leftovers: Leftovers,
    reload_stops: ReloadStops,
    meters: Meters,
    sweeps: Sweeps,
    guards: Guards,
    selector: Selector,
    scenes: StockScenes,
    turns: Turns,
    events: VecDeque<Event>,
    /// When Live last answered while the proxy's questions queued for room in its ticks.
    last_backlog: Option<Instant>,
    /// The companion took over in the middle of a sweep. The engine then talks to the companion, so
    /// `Stock` has to close that sweep by itself.
    has_abandoned_sweep: bool,
}

impl Stock {
    pub fn new(cx: &mut Context, burst: usize) -> Self {
        let mut link = Link::new(cx.now(), burst);
        link.add_query(cx, Query::TrackCount);
        link.send(cx);
        // The answer to this marker shows whether this AbletonOSC repeats the numbers of markers.
        link.send_marker(cx, true);
        Self {
            link,
            layout: Layout::default(),
            writes: Writes::default(),
            follows: StockFollows::default(),
            leftovers: Leftovers::default(),
            reload_stops: ReloadStops::default(),
            meters: Meters::default(),
            sweeps: Sweeps::default(),
            guards: Guards::default(),
            selector: Selector::default(),
            scenes: StockScenes::default(),
            turns: Turns::default(),
            events: VecDeque::new(),
            last_backlog: None,
            has_abandoned_sweep: false,
        }
    }

    /// Undoes the sweep that an earlier proxy left unfinished, as its journal describes it.
    pub fn recover(&mut self, cx: &mut Context, journal: Journal) {
        self.sweeps.recover(cx, journal);
    }

    /// Takes the file in which an earlier proxy listed its listeners.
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

    pub fn link(&self) -> &Link {
        &self.link
    }

    pub fn link_mut(&mut self) -> &mut Link {
        &mut self.link
    }

    /// Called for each packet from AbletonOSC, after its messages have been taken.
    pub fn note_packet(&mut self, cx: &mut Context) {
        self.link.presence_mut().note_packet(cx);
        self.turns.reconsider(cx, &self.link);
    }

    /// Goes through the messages that Live has passed without an answer, and tells the part that
    /// sent each one what became of it.
    pub fn close_entries(&mut self, cx: &mut Context) {
        while let Some((entry, fate)) = self.link.ledger_mut().next_closed() {
            if fate == MessageFate::Passed && entry.is_question() && entry.owner.client().is_none()
            {
                self.link.presence_mut().note_loss(cx.now());
            }
            if let Some(key) = self.link.listeners_mut().settle(entry.seq, fate) {
                self.follows
                    .retry(cx, key.topic, fate == MessageFate::Raised);
            }
            match entry.owner {
                Owner::Query(query) if fate == MessageFate::Raised => {
                    let cache = self.link.cache_mut();
                    cache.failed(cx, query, entry.seq, QueryFailure::Raised);
                    // A reading is a value and then its text, so it fails along with the value.
                    if let Query::Value(location @ Location::Parameter(..)) = query {
                        cache.failed(
                            cx,
                            Query::Reading(location),
                            entry.seq,
                            QueryFailure::Raised,
                        );
                    }
                }
                Owner::Query(query) => self.link.cache_mut().lost(cx, query, entry.seq),
                Owner::Write(location) => self.writes.settle(cx, location, entry.seq, fate),
                Owner::Guard(location) => self.guards.note_read(cx, location, entry.seq, None),
                Owner::Check(key) => self.link.listeners_mut().note_check(key, None),
                Owner::Listener => {
                    if let Some(key) = self.reload_stops.settle(cx, entry.seq, fate) {
                        self.leftovers.note_stopped(cx, key);
                    }
                }
                Owner::Launch => self.scenes.note_answer(cx, entry.seq, None),
                Owner::Sweep => self.sweeps.note_fate(cx, entry.seq, fate),
                _ => {}
            }
        }
    }

    pub fn begin_turn(&mut self, cx: &mut Context) {
        self.turns.begin(cx, &mut self.link);
    }

    /// Does a chore that one of the parts has asked to be woken for.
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
                    // The cache may hold the glide that is being taken back, and a nudge must not
                    // start from that value.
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
            Chore::Listeners => tend_listeners(cx, link, layout),
            Chore::ListenerFile => self.leftovers.write(cx, link.listeners()),
            Chore::Link => link.watch_presence(cx),
            Chore::Companion => {}
        }
        if chore == Chore::Undo && self.has_abandoned_sweep {
            self.has_abandoned_sweep = self.close_sweep_unguarded(cx).is_err();
        }
    }

    /// Sends everything that the parts have queued, as far as the coming tick has room.
    pub fn flush(&mut self, cx: &mut Context) {
        self.close_entries(cx);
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
            let cx = &mut cx.for_task(Task::Live(Chore::Link));
            link.wait_for_room(cx);

            if link.has_backlog() && link.presence().silence(cx.now()) < FRESH {
                self.last_backlog = Some(cx.now());
            }
        }
        self.turns.plan(cx, &self.link);
    }

    pub fn next_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    /// A client has sent something. After a pause, this resumes the checks that Live is there.
    pub fn note_client(&mut self, cx: &mut Context) {
        if !self.link.presence().played_within(FRESH, cx.now()) {
            cx.wake_at(Task::Live(Chore::Link), cx.now() + FRESH / 2);
        }
        self.link.presence_mut().note_client(cx.now());
    }

    /// Tracks or devices are known to have moved.
    pub fn note_change(&mut self, cx: &mut Context, change: Change) {
        self.displace(cx, change);
    }

    pub fn note_tempo_change(&mut self) {
        self.link.void(Query::Tempo);
    }

    /// The indices of the parameter that was last swept, and until when it counts as being swept.
    pub fn swept_until(&self) -> Option<([usize; 3], Instant)> {
        let (location, until) = self.sweeps.swept_until()?;
        Some((location.ids().map(|index| index as usize), until))
    }

    /// The parameter that was last known to be at a location.
    pub fn last_parameter_at(&self, location: Location) -> Option<ParameterId> {
        self.layout.last_parameter(location)
    }

    pub fn location_of(&self, id: ParameterId) -> Option<Location> {
        self.layout.location(id)
    }

    /// Whether a listener on a mixer or a parameter cannot be stopped. A reload of AbletonOSC would
    /// then raise half way.
    pub fn has_stuck_listener(&self) -> bool {
        let listeners = self.link.listeners();
        listeners.has_given_up()
            || listeners
                .all()
                .any(|listener| is_stuck(&self.layout, &listener))
    }

    /// Whether a listener that would break a reload is not yet known to be stopped. Inherited
    /// listeners do not count, since `Listeners::stop_inherited` answers for those.
    pub fn has_listeners_to_stop_for_reload(&self) -> bool {
        !self.leftovers.is_empty() || self.link.listeners().would_break_reload()
    }

    pub fn begin_stops_for_reload(&mut self) {
        self.reload_stops.begin();
    }

    pub fn stop_more_for_reload(&mut self, cx: &mut Context) -> Result<(), Stuck> {
        self.reload_stops
            .stop_more(cx, &mut self.link, &mut self.layout, &mut self.leftovers)
    }

    /// Starts the listeners again that were stopped for a reload which has been refused.
    pub fn undo_stops_for_reload(&mut self, cx: &mut Context) {
        self.reload_stops.undo(cx, &mut self.link);
    }

    /// Stops all listeners, because the proxy is shutting down.
    pub fn close(&mut self, cx: &mut Context) {
        // A listener whose stop is lost would go on pushing to a closed port, and nobody will be
        // here to repeat the stop.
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

    /// Keeps room in the coming tick for this many held writes.
    pub fn reserve_turn(&mut self, cx: &mut Context, writes: usize) {
        self.link.reserve(writes);
        self.turns.plan(cx, &self.link);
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

    /// Whether the first value of a followed property is still on its way.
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

    /// Continues the numbering of marks from the companion's, so that marks only ever go up.
    pub fn skip_to(&mut self, mark: Mark) {
        self.link.ledger_mut().skip_to(mark.0);
    }

    /// Asks a question, whose answer shows that Live is past all that was sent so far.
    pub fn send_marker(&mut self, cx: &mut Context) {
        self.link.send_marker(cx, false);
    }

    /// The companion takes over. An open sweep is stopped, and closed as soon as it is undone.
    pub fn hand_over(&mut self, cx: &mut Context) {
        self.has_abandoned_sweep = self.sweeps.parameter().is_some();
        self.sweeps.interrupt(cx, &mut self.link, Blocked::Moved);
        cx.wake(Task::Live(Chore::Undo));
    }

    /// The companion has written a value, which the undoing of a sweep must not take back.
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

    /// Whether a fade's last glide may have overwritten a hand's value, which has yet to be put
    /// back.
    pub fn has_fade_in_doubt(&mut self) -> bool {
        self.guards.has_any_in_doubt()
    }

    /// Whether a sweep has yet to be confirmed as undone.
    pub fn is_undoing(&self) -> bool {
        self.sweeps.is_undoing() || self.has_abandoned_sweep
    }

    /// Whether the id `old` has ended and `device` is of the same kind as its device was, so that
    /// the parameter may have moved there.
    pub fn may_have_become(&self, old: ParameterId, device: NodeId) -> bool {
        let described = self.layout.description(device);
        described.is_some_and(|new| new.parameter_id(0).variant == old.variant)
            && self.layout.location(old).is_none()
    }

    fn note_structure_change(&mut self, cx: &mut Context) {
        self.link.void(Query::AudioOutputs);
        self.follows.check_all(cx);
        self.events.push_back(Event::StructureChanged);
    }

    /// Forgets what a known move of tracks or devices has made wrong, and tells the engine.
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
