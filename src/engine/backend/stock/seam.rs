//! The back end's traits, in terms of the parts of `Stock`.

use std::time::{Duration, Instant};

use super::link::Link;
use super::presence::OVERDUE;
use super::queries::{FRESH, Query, Since};
use super::route::{Route, Topic, Verb};
use super::upkeep::{stop_listeners, tend_listeners};
use super::{Stock, pass, replies, sweep};
use crate::engine::backend::{
    Backend, Delivery, Describe, Described, Detail, Device, Event, Follow, Guess, Held, Intent,
    Landing, Listing, Outline, Probes, Read, Reading, Recency, Status, Sweep, Texts, Write,
};
use crate::engine::context::Context;
use crate::engine::ids::{Mark, NodeId, ParameterId, PropertyId, Set};
use crate::engine::outbox::Peer;
use crate::engine::request::{Blocked, Wait};
use crate::engine::stats::Count;
use crate::engine::timers::{Chore, Task};
use crate::osc::{self, Arg, Message};
use crate::profile::Journal;
use crate::protocol::{Change, ClientError};

/// Tempo and values are played with, so a second-old answer will not do.
const LATELY: Since = Since::within(Duration::from_millis(250));

impl Describe for Stock {
    fn epoch(&self) -> u64 {
        self.link.cached().epoch()
    }

    fn tracks(&mut self, cx: &mut Context) -> Result<Described<Listing>, Blocked> {
        self.layout.tracks(cx, &mut self.link, Since::FRESH)
    }

    fn devices(&mut self, cx: &mut Context, track: NodeId) -> Result<Described<Listing>, Blocked> {
        self.layout.devices(cx, &mut self.link, track, Since::FRESH)
    }

    fn device(&mut self, cx: &mut Context, device: NodeId) -> Result<Described<Device>, Blocked> {
        self.layout.device(cx, &mut self.link, device, Since::FRESH)
    }

    fn has_send(&mut self, cx: &mut Context, send: usize) -> Result<bool, Blocked> {
        self.layout.has_send(cx, &mut self.link, send)
    }

    fn look_ahead(&mut self, cx: &mut Context, guess: Guess, intent: Intent) {
        let location = self
            .layout
            .look_ahead(cx, &mut self.link, guess, Since::FRESH);
        let (Some(location), Intent::Read(mark) | Intent::Sweep(mark)) = (location, intent) else {
            return;
        };
        let read = self
            .link
            .read(cx, location, Since::FRESH.after(mark.0), Detail::Both);
        if matches!((intent, read), (Intent::Sweep(_), Err(Blocked::Waiting(_)))) {
            sweep::ask_ahead(cx, &mut self.link, &mut self.layout, location);
        }
    }
}

impl Read for Stock {
    fn mark(&self) -> Mark {
        Mark(self.link.next_seq())
    }

    fn last_progress(&self, now: Instant, wait: Wait, since: Instant) -> Instant {
        since.max(match wait {
            Wait::Answer => self.last_backlog.unwrap_or(since),
            // Other work gets on for as long as Live answers.
            Wait::Turn => now - self.link.presence().silence(now).saturating_sub(FRESH),
        })
    }

    fn validate(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), Blocked> {
        self.layout
            .locate(cx, &mut self.link, id, Since::FRESH)
            .map(drop)
    }

    fn read(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        recency: Recency,
        detail: Detail,
    ) -> Result<Reading, Blocked> {
        let location = self.layout.location(id).ok_or(Blocked::Moved)?;
        let since = match recency {
            Recency::After(mark) => Since::FRESH.after(mark.0),
            Recency::Lately => LATELY.after(self.link.cached().last_write(location)),
        };
        Ok(self.link.read(cx, location, since, detail)?.0)
    }
}

impl Write for Stock {
    fn period(&self) -> Duration {
        self.link.clock().period()
    }

    fn reserve_turn(&mut self, cx: &mut Context, writes: usize) {
        self.link.reserve(writes);
        self.plan_turn(cx);
    }

    fn room(&mut self, cx: &mut Context) -> usize {
        self.link.room(cx.now())
    }

    fn wait_for_room(&mut self, cx: &mut Context) {
        self.link.wait_for_room(cx);
    }

    fn write(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked> {
        let location = match delivery {
            // It was never held back, so its description is still good.
            Delivery::OneForOne => self.layout.location(id).ok_or(Blocked::Moved)?,
            _ => self.layout.locate(cx, &mut self.link, id, Since::FRESH)?,
        };
        self.writes
            .write(cx, &mut self.link, (id, location), raw, delivery)?;
        self.note_write(cx, location, raw);
        Ok(())
    }

    fn confirm(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        after: Mark,
        detail: Detail,
    ) -> Result<Option<Landing>, Blocked> {
        self.writes.confirm(
            cx,
            &mut self.link,
            &mut self.layout,
            id,
            Since::FRESH.after(after.0),
            detail,
        )
    }

    fn pass(&mut self, cx: &mut Context, peer: Peer, packet: &[u8]) {
        pass::pass(self, cx, peer, packet);
    }
}

impl Sweep for Stock {
    fn expect_sweep(&mut self, cx: &mut Context, id: ParameterId) {
        if let Some(location) = self.layout.location(id) {
            sweep::ask_ahead(cx, &mut self.link, &mut self.layout, location);
        }
    }

    fn open_sweep(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        mutes: bool,
    ) -> Result<(), Blocked> {
        self.sweeps.open(cx, &self.layout, id, mutes)?;
        self.layout
            .location(id)
            .into_iter()
            .for_each(|location| self.writes.forget(cx, location));
        Ok(())
    }

    fn texts_for(&mut self, cx: &mut Context, probes: Probes) -> Result<Texts, Blocked> {
        self.sweeps
            .texts_for(cx, &mut self.link, &mut self.layout, probes)
    }

    fn start_steps(&mut self, cx: &mut Context) -> Result<Reading, Blocked> {
        self.sweeps
            .start_steps(cx, &mut self.link, &mut self.layout)
    }

    fn journal_for(&mut self, raw: f32) -> Option<Journal> {
        self.sweeps.journal_for(raw)
    }

    fn step(&mut self, cx: &mut Context, raw: f32) -> Result<(), Blocked> {
        self.sweeps.step(cx, &mut self.link, &mut self.layout, raw)
    }

    fn read_step(&mut self, cx: &mut Context, after: Mark) -> Result<Reading, Blocked> {
        self.sweeps
            .read_step(cx, &mut self.link, &mut self.layout, after.0)
    }

    fn close_sweep(&mut self, cx: &mut Context) -> Result<(), Blocked> {
        if let Some((id, location, original)) = self.sweeps.close(cx, &mut self.link)? {
            self.writes.note_restored(id, location, original);
            self.follows.restart(cx, Topic::of(location));
            self.follows.restart(cx, Topic::mute(location.track()));
        }
        Ok(())
    }
}

impl Follow for Stock {
    fn follow(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        is_asked_for: bool,
    ) -> Option<PropertyId> {
        let location = self.layout.location(id)?;
        let getter = osc::encode(location.getter(), &location.args(None));
        Some(
            self.follows
                .follow(cx, &Route::of(&Message::parse(&getter).ok()?), is_asked_for),
        )
    }

    fn follow_setter(&mut self, cx: &mut Context, setter: &Message) -> PropertyId {
        self.follows.follow(cx, &Route::of(setter), false)
    }

    fn unfollow(&mut self, cx: &mut Context, property: PropertyId) {
        self.follows.unfollow(cx, property);
    }

    fn latest(&self, id: ParameterId) -> Option<Reading> {
        self.follows.latest(id, self.layout.location(id)?)
    }

    fn awaits(&self, property: PropertyId) -> bool {
        self.follows.awaits(property)
    }

    fn latest_of_setter(&self, property: PropertyId) -> Option<Arg<'_>> {
        self.follows.latest_value(property)
    }
}

impl Backend for Stock {
    fn tempo(&mut self, cx: &mut Context) -> Result<f64, Blocked> {
        Ok(self
            .link
            .queries()
            .need(cx, Query::Tempo, LATELY)?
            .number()
            .max(1.0))
    }

    fn check_enabled(&mut self, cx: &mut Context, id: ParameterId) -> Result<(), ClientError> {
        self.writes.check_enabled(cx.now(), id)
    }

    fn recover(&mut self, cx: &mut Context, journal: Journal) {
        self.sweeps.recover(cx, journal);
    }

    fn spell_write(&self, id: ParameterId, raw: f32, out: &mut Vec<u8>) {
        if let Some(location) = self.layout.location(id) {
            osc::encode_into(out, location.setter(), &location.args(Some(raw)));
        }
    }

    fn set_burst(&mut self, burst: usize) {
        self.link.set_burst(burst);
    }

    fn status(&self, now: Instant) -> Status {
        Status {
            answers: self.link.presence().answers(),
            period: self.period(),
            is_locked: self.link.clock().is_locked(now),
            is_undoing: self.sweeps.is_undoing(),
        }
    }

    fn receive(&mut self, cx: &mut Context, packet: &[u8]) {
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

    fn run(&mut self, cx: &mut Context, chore: Chore) {
        let Self {
            link,
            layout,
            sweeps,
            follows,
            events,
            ..
        } = self;
        match chore {
            Chore::Undo => events.extend(
                sweeps
                    .advance_undos(cx, link, layout)
                    .then_some(Event::Undone),
            ),
            Chore::Recheck(id) => self.writes.recheck(cx, link, layout, id),
            Chore::Poll(property) => {
                let has_news = follows.poll(cx, link, layout, property, |location| {
                    sweeps.has_changed(location)
                });
                events.extend(has_news.then_some(Event::Value(property)));
            }
            Chore::Follow => follows.tend(cx, link, layout),
            Chore::Moves => follows.check_for_moves(cx, link, layout),
            Chore::Listeners => tend_listeners(cx, link, layout),
            Chore::Link => link.watch_presence(cx),
        }
    }

    fn begin_turn(&mut self, cx: &mut Context) {
        let (now, link) = (cx.now(), &mut self.link);
        link.woke_late(
            self.next_turn
                .take()
                .map_or(Duration::ZERO, |due| now - due),
        );
        self.last_turn = Some(now);
        link.queries().refresh_some(now);
        // One question goes first, so that its answer marks the start of the tick.
        let is_quiet = !link.presence().asked_within(OVERDUE, now);
        match link.cached().queued() {
            0 if link.reserved() > 0 && is_quiet || link.reserved() > 12 => _ = link.add_marker(cx),
            _ => link.add_queries(cx, 1),
        }
    }

    fn flush(&mut self, cx: &mut Context) {
        replies::close_entries(self, cx);
        let link: &mut Link = &mut self.link;
        if link.listeners_mut().take_news() {
            cx.wake(Task::Backend(Chore::Listeners));
        }
        if link.presence_mut().take_return() {
            self.follows.restart_all(cx);
        }
        self.layout.end_writes(link);
        link.add_queries(cx, usize::MAX);
        link.send(cx);
        if link.cached().queued() > 0 {
            let running = cx.set_task(Task::Backend(Chore::Link));
            link.wait_for_room(cx);
            cx.set_task(running);
            let is_backlog = link.cached().queued() > link.burst() / 4
                && link.presence().silence(cx.now()) < FRESH;
            self.last_backlog = is_backlog.then_some(cx.now()).or(self.last_backlog);
        }
        self.plan_turn(cx);
    }

    fn next_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn note_client(&mut self, cx: &mut Context) {
        if !self.link.presence().played_within(FRESH, cx.now()) {
            cx.wake_at(Task::Backend(Chore::Link), cx.now() + FRESH / 2);
        }
        self.link.presence_mut().note_client(cx.now());
    }

    fn note_change(&mut self, cx: &mut Context, change: Change) {
        self.displace(cx, change);
    }

    fn note_tempo_change(&mut self) {
        self.link.void(Query::Tempo);
    }

    fn swept_until(&self) -> Option<([usize; 3], Instant)> {
        let (location, until) = self.sweeps.swept_until()?;
        Some((location.ids().map(|index| index as usize), until))
    }

    fn property(&self, id: ParameterId) -> Option<PropertyId> {
        Some(Topic::of(self.layout.location(id)?).property())
    }

    fn outline(&self, message: &Message) -> Outline {
        let route = Route::of(message);
        let (track, device) = route.indices_in_song();
        let is_single_set = route.verb == Verb::Set && !route.is_wide();
        Outline {
            sets: is_single_set.then(|| route.topic.property()),
            parameter: route
                .location()
                .filter(|_| is_single_set)
                .and_then(|location| self.layout.last_parameter(location)),
            is_fader: route.fader().is_some(),
            is_structural: route.change().is_some(),
            track,
            device,
        }
    }

    fn must_follow(&self, message: &Message, held: Held, is_same_client: bool) -> bool {
        let route = Route::of(message);
        let location = match held {
            Held::Parameter(id) => self.layout.location(id),
            Held::Message(bytes) => Message::parse(bytes)
                .ok()
                .and_then(|held| Route::of(&held).location()),
        };
        location.is_some_and(|location| pass::observes(&route, location, is_same_client))
    }

    fn subscribers(&self) -> Set<Peer> {
        self.link.listeners().subscribers()
    }

    fn remove_client(&mut self, peer: Peer) {
        self.link.listeners_mut().remove_client(peer);
        self.raw_clients.remove(&peer);
    }

    fn close(&mut self, cx: &mut Context) {
        // With the proxy gone they would all push to a closed port, so a lost stop matters.
        for _ in 0..if self.link.presence().is_lossy(cx.now()) {
            3
        } else {
            1
        } {
            stop_listeners(cx, &mut self.link, &self.layout, |_| true);
        }
        self.follows = Default::default();
    }
}
