//! The values that the proxy follows in Live, for clients' watches and for its own needs.
//!
//! `StockFollows` owns one `StockFollow` for each, and the queue of those whose listener has to
//! be started, checked or ended. It promises the latest value of each, from a listener where Live
//! has one and by polling elsewhere, and never the value of something that has moved away.
//!
//! A listener stays on its object when that moves, and goes on pushing under the old index. So each
//! listener is started with a *tag*, two further arguments that come back in its pushes. Those
//! pushes count only while its *anchor*, the id of what it was started on, is still at that index.

mod follow;
mod move_check;
mod orphans;

use std::collections::VecDeque;

use self::follow::StockFollow;
use self::move_check::MoveCheck;
use self::orphans::Orphans;
use super::layout::Layout;
use super::upkeep::MOST_WAITING;
use crate::context::{Chore, Context, ParameterId, PropertyId, Set, Table, Task};
use crate::live::Reading;
use crate::live::link::Link;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::link::route::{ListenerKey, Route, Topic};
use crate::osc::Arg;

#[derive(Default)]
pub struct StockFollows {
    table: Table<PropertyId, StockFollow>,
    /// The values whose listener `tend` has to start, check or end.
    queue: VecDeque<PropertyId>,
    queued: Set<PropertyId>,
    /// How many of the values are polled.
    polled: usize,
    orphans: Orphans,
    moves: MoveCheck,
    /// Whether this AbletonOSC pushes parameters, once that is known. Before 2024 it did not.
    pushes_parameters: Option<bool>,
}

impl StockFollows {
    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// Follows a property for a client. `about` is any message about that property. `is_asked_for`
    /// is false if the client has only moved the value, and has not asked to watch it.
    pub fn follow(&mut self, cx: &mut Context, about: &Route, is_asked_for: bool) -> PropertyId {
        self.entry(cx, about).watch(is_asked_for);
        about.topic.property()
    }

    pub fn unfollow(&mut self, cx: &mut Context, property: PropertyId) {
        self.change(cx, property, StockFollow::unwatch);
    }

    /// Follows what a question is about for the stock script's own sake, until `release`.
    pub fn hold(&mut self, cx: &mut Context, query: Query) {
        if let Some(getter) = Route::parse(&query.encode()) {
            self.entry(cx, &getter).set_held(true);
        }
    }

    pub fn release(&mut self, cx: &mut Context, query: Query) {
        if let Some(getter) = Route::parse(&query.encode()) {
            self.change(cx, getter.topic.property(), |follow| follow.set_held(false));
        }
    }

    fn entry(&mut self, cx: &mut Context, about: &Route) -> &mut StockFollow {
        let property = about.topic.property();
        self.enqueue(cx, property);
        self.table.entry(property).or_insert_with(|| {
            self.moves.add(cx, about.location());
            StockFollow::new(about)
        })
    }

    /// Changes a followed value, and queues it so that `tend` acts on the change.
    fn change(
        &mut self,
        cx: &mut Context,
        property: PropertyId,
        change: impl Fn(&mut StockFollow),
    ) {
        if let Some(follow) = self.table.get_mut(&property) {
            change(follow);
            self.enqueue(cx, property);
        }
    }

    fn change_all(&mut self, cx: &mut Context, change: impl Fn(&mut StockFollow)) {
        for property in Vec::from_iter(self.table.keys().copied()) {
            self.change(cx, property, &change);
        }
    }

    fn enqueue(&mut self, cx: &mut Context, property: PropertyId) {
        if self.queued.insert(property) {
            self.queue.push_back(property);
            cx.wake(Task::Live(Chore::Follow));
        }
    }

    /// Has every followed value check that its anchor is still in place.
    pub fn check_all(&mut self, cx: &mut Context) {
        self.change_all(cx, |_| {});
    }

    /// Starts a listener again because pushes may have been missed. A start brings the present
    /// value.
    pub fn restart(&mut self, cx: &mut Context, topic: Topic) {
        self.change(cx, topic.property(), StockFollow::restart);
    }

    /// Starts all listeners again. Live has been silent, and has none if it was restarted
    /// meanwhile.
    pub fn restart_all(&mut self, cx: &mut Context) {
        self.change_all(cx, StockFollow::restart);
    }

    /// The start of a listener has had no first push, so it is repeated. That is worth a try even
    /// if it seems to have raised, since the error may have been another message's.
    pub fn retry(&mut self, cx: &mut Context, topic: Topic, has_raised: bool) {
        if let Some(follow) = self.table.get_mut(&topic.property())
            && follow.note_failed_start(has_raised)
        {
            let is_silent = follow.is_of_parameter() && follow.is_never_pushed();
            self.restart(cx, topic);
            if is_silent && self.pushes_parameters.is_none() {
                self.poll_parameters(cx);
            }
        }
    }

    /// This AbletonOSC does not know the address that starts this listener. If that is a
    /// parameter's, all parameters are polled instead.
    pub fn note_unknown_start(&mut self, cx: &mut Context, topic: Topic) {
        if self
            .table
            .get(&topic.property())
            .is_some_and(StockFollow::is_of_parameter)
        {
            self.poll_parameters(cx);
        }
    }

    fn poll_parameters(&mut self, cx: &mut Context) {
        self.pushes_parameters = Some(false);
        self.check_all(cx);
    }

    /// These listeners have been stopped, or Live has forgotten them.
    pub fn lose_listeners(&mut self, cx: &mut Context, is_lost: impl Fn(ListenerKey) -> bool) {
        self.change_all(cx, |follow| follow.lose_listener(&is_lost));
    }

    /// Another song was loaded.
    pub fn reset(&mut self, cx: &mut Context) {
        self.orphans = Orphans::default();
        self.pushes_parameters = None;
        self.lose_listeners(cx, |_| true);
    }

    /// Whether a first value is on its way.
    pub fn awaits(&self, property: PropertyId) -> bool {
        self.table.get(&property).is_some_and(|follow| {
            !follow.has_value() && (follow.has_source() || self.queued.contains(&property))
        })
    }

    pub fn latest(&self, id: ParameterId, location: Location) -> Option<Reading> {
        self.table
            .get(&Topic::of(location).property())?
            .reading_of(id)
    }

    pub fn latest_value(&self, property: PropertyId) -> Option<Arg<'_>> {
        self.table.get(&property)?.value()
    }

    /// Takes a push, and gives the property if it is news of one that is followed.
    pub fn take_push(
        &mut self,
        cx: &mut Context,
        push: &Route,
        is_first: bool,
    ) -> Option<PropertyId> {
        let key = push.pusher();
        if let Some(hinted) = self.orphans.hinted_at(key) {
            self.table.get_mut(&hinted)?.take_hint(cx);
            return None;
        }
        let property = key.topic.property();
        let follow = self.table.get_mut(&property)?;
        if follow.is_of_parameter() && push.tag().is_some() {
            self.pushes_parameters = Some(true);
        }
        follow
            .take_push(cx, push, key, is_first)
            .then_some(property)
    }

    fn polled_mut(&mut self, property: PropertyId) -> Option<&mut StockFollow> {
        self.table
            .get_mut(&property)
            .filter(|follow| follow.is_polled())
    }

    /// Takes the answer to a poll of a property with no location, such as the tempo.
    pub fn take_poll(&mut self, property: PropertyId, reply: &Route) -> Option<PropertyId> {
        self.polled_mut(property)?.take_poll(reply);
        Some(property)
    }

    /// The proxy or a client has set a value. Gives the property if that is news at once, as it is
    /// for a polled control of the mixer, which has no text to wait for.
    pub fn note_write(
        &mut self,
        cx: &mut Context,
        location: Location,
        raw: f32,
    ) -> Option<PropertyId> {
        if self.table.is_empty() {
            return None;
        }
        let property = Topic::of(location).property();
        let follow = self.table.get_mut(&property)?;
        if !follow.is_polled() {
            follow.expect_push(cx);
        } else if location.device().is_none() {
            follow.take_write(cx, raw);
            return Some(property);
        }
        None
    }

    /// Works through the queue, as far as the tick has room. Gives the properties that have turned
    /// out not to exist, so that nobody goes on waiting for their value.
    pub fn tend(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
    ) -> Vec<PropertyId> {
        let mut absent = Vec::new();
        let mut waiting = 0;
        while waiting < self.queue.len().min(MOST_WAITING)
            && link.has_room_for(cx, 2)
            && let Some(property) = self.queue.pop_front()
            && let Some(follow) = self.table.get_mut(&property)
        {
            self.polled -= usize::from(follow.is_polled());
            let pushes_parameters = self.pushes_parameters != Some(false);
            let attached = follow.attach(cx, link, layout, &mut self.orphans, pushes_parameters);
            self.polled += usize::from(follow.is_polled());
            if attached.is_err() {
                waiting += 1;
                self.queue.push_back(property);
                continue;
            }
            self.queued.remove(&property);
            if !follow.is_wanted() {
                self.moves.remove(follow.location());
                self.table.remove(&property);
            } else if follow.is_absent() {
                absent.push(property);
            }
        }
        absent
    }

    /// Reads a value if it is time to, and says whether that has brought news.
    pub fn poll(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        property: PropertyId,
        is_swept: impl Fn(Location) -> bool,
    ) -> bool {
        let follow = self.table.get_mut(&property);
        follow.is_some_and(|follow| follow.poll(cx, link, layout, self.polled, is_swept))
    }

    pub fn check_for_moves(&mut self, cx: &mut Context, link: &mut Link, layout: &mut Layout) {
        if !self.is_empty() {
            self.moves.run(cx, link, layout);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::stock::testing::StockBench;
    use crate::live::{Event, Script};

    fn following(location: Location) -> (StockBench, ParameterId, PropertyId) {
        let mut bench = StockBench::new();
        let id = bench.id_at(location);
        let property = bench.stock.follow(&mut bench.cx, id, true).unwrap();
        bench.run_ticks(5);
        (bench, id, property)
    }

    fn latest(bench: &StockBench, id: ParameterId) -> Option<f32> {
        bench.stock.latest(id).map(|reading| reading.raw)
    }

    #[test]
    fn a_listener_brings_the_first_value_and_each_change() {
        let (mut bench, id, property) = following(Location::Volume(0));
        assert_eq!(latest(&bench, id), Some(0.5));
        bench.events();
        bench.move_volume(0, 0.9);
        assert_eq!(bench.events(), [Event::Value(property)]);
        assert_eq!(latest(&bench, id), Some(0.9));
    }

    #[test]
    fn a_send_has_no_listener_and_is_polled() {
        let (mut bench, id, _) = following(Location::Send(0, 1));
        bench.tracks[0].sends[1] = 0.6;
        bench.run_ticks(6);
        assert_eq!(latest(&bench, id), Some(0.6));
    }

    #[test]
    fn pushes_of_a_track_that_has_moved_away_do_not_count() {
        let (mut bench, old, _) = following(Location::Volume(0));
        bench.tracks.swap(0, 1);
        bench.run_ticks(20);
        let new = bench.id_at(Location::Volume(0));
        bench.move_volume(1, 0.1);
        assert_eq!(latest(&bench, old), None);
        assert_eq!(latest(&bench, new), Some(0.7));
    }

    #[test]
    fn the_listener_is_stopped_once_nobody_wants_the_value() {
        let (mut bench, _, property) = following(Location::Volume(0));
        bench.stock.follows.unfollow(&mut bench.cx, property);
        bench.run_ticks(5);
        assert!(bench.stock.follows.is_empty());
        assert_eq!(bench.count("/live/track/stop_listen/volume"), 1);
    }
}
