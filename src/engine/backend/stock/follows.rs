//! The proxy's own subscriptions: a tagged listener where Live has one, and polling elsewhere.
//!
//! A listener stays on its object when that moves, and goes on pushing under the old index. So
//! each has a tag of its own, and its pushes count only while its anchor is where it was.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::cache::{FRESH, Since};
use super::layout::Layout;
use super::ledger::Owner;
use super::link::Link;
use super::listeners::Anchor;
use super::location::Location;
use super::move_check::MoveCheck;
use super::orphans::Orphans;
use super::query::Query;
use super::route::{ListenerKey, Route, Topic};
use super::upkeep::{MOST_WAITING, find_anchor};
use crate::engine::backend::{Detail, Mixer, Reading};
use crate::engine::context::Context;
use crate::engine::ids::{ParameterId, PropertyId, Table, hash};
use crate::engine::request::Blocked;
use crate::engine::timers::{Chore, Task};
use crate::osc::{self, Arg, Message};

/// How often one value is polled, and how close together the reads of all may come.
const POLL: (Duration, Duration) = (Duration::from_millis(300), Duration::from_millis(25));
/// Each read is a line in Live's log. So what was only moved is polled more slowly, once all
/// clients have been silent for long.
const DORMANT: (Duration, Duration) = (Duration::from_secs(60), Duration::from_secs(3));
/// After the last push, the value is read once more in case its text lagged or a push was lost.
const LAST_LOOK: Duration = Duration::from_millis(300);
const MOST_EXCEPTIONS: u8 = 2;

#[derive(Clone, Copy, PartialEq)]
enum Source {
    None,
    Listener(ListenerKey, u64),
    Polling,
}

/// A read of the value.
#[derive(Clone, Copy, PartialEq)]
enum Look {
    None,
    At(Instant),
    /// It waits for an answer after this point.
    Reading(u64),
    /// It has found a change, which counts if nothing turns out to have moved before that point.
    Checking(Reading, u64),
}

struct Follow {
    /// Its `start_listen`, with no tag.
    start: Vec<u8>,
    location: Option<Location>,
    /// What is there, or else the volume of its track.
    anchor: Anchor,
    /// The key of the anchor's names.
    names: u64,
    source: Source,
    look: Look,
    /// A watch needs it, and the back end itself does.
    is_watched: bool,
    is_held: bool,
    is_asked_for: bool,
    is_queued: bool,
    must_restart: bool,
    /// How many starts in a row seem to have raised.
    exceptions: u8,
    latest: Option<Reading>,
    /// A parameter's value is only news once its text has come too.
    awaiting_text: Option<f32>,
    last_push: Vec<u8>,
}

#[derive(Default)]
pub struct Follows {
    table: Table<PropertyId, Follow>,
    /// Those that are to be started, checked or ended.
    queue: VecDeque<PropertyId>,
    polled: usize,
    orphans: Orphans,
    moves: MoveCheck,
}

impl Follows {
    /// `about` is any message about the property.
    pub fn follow(&mut self, cx: &mut Context, about: &Route, is_asked_for: bool) -> PropertyId {
        let follow = self.entry(cx, about);
        follow.is_watched = true;
        follow.is_asked_for |= is_asked_for;
        about.topic.property()
    }

    /// Follows what a question is about for the back end's own sake, until `release`.
    pub fn hold(&mut self, cx: &mut Context, query: Query) {
        if let Ok(getter) = Message::parse(&query.encode()) {
            self.entry(cx, &Route::of(&getter)).is_held = true;
        }
    }

    pub fn release(&mut self, cx: &mut Context, query: Query) {
        if let Ok(property) =
            Message::parse(&query.encode()).map(|getter| Route::of(&getter).topic.property())
        {
            self.table
                .entry(property)
                .and_modify(|follow| follow.is_held = false);
            self.enqueue(cx, property);
        }
    }

    fn entry(&mut self, cx: &mut Context, about: &Route) -> &mut Follow {
        if !self.table.contains_key(&about.topic.property()) {
            self.moves.add(cx, about.location());
        }
        let follow = self
            .table
            .entry(about.topic.property())
            .or_insert_with(|| Follow {
                start: osc::encode(
                    &about.address_with("start_listen"),
                    &Vec::from_iter(about.indices()),
                ),
                location: about.location(),
                anchor: Anchor::Unknown,
                names: 0,
                source: Source::None,
                look: Look::None,
                is_watched: false,
                is_held: false,
                is_asked_for: false,
                is_queued: false,
                must_restart: false,
                exceptions: 0,
                latest: None,
                awaiting_text: None,
                last_push: Vec::new(),
            });
        if !std::mem::replace(&mut follow.is_queued, true) {
            self.queue.push_back(about.topic.property());
            cx.wake(Task::Backend(Chore::Follow));
        }
        follow
    }

    pub fn unfollow(&mut self, cx: &mut Context, property: PropertyId) {
        self.table
            .entry(property)
            .and_modify(|follow| follow.is_watched = false);
        self.enqueue(cx, property);
    }

    fn enqueue(&mut self, cx: &mut Context, property: PropertyId) {
        if let Some(follow) = self
            .table
            .get_mut(&property)
            .filter(|follow| !follow.is_queued)
        {
            follow.is_queued = true;
            self.queue.push_back(property);
            cx.wake(Task::Backend(Chore::Follow));
        }
    }

    /// Has each one see whether its anchor is still there.
    pub fn check_all(&mut self, cx: &mut Context) {
        for property in Vec::from_iter(self.table.keys().copied()) {
            self.enqueue(cx, property);
        }
    }

    /// Pushes may have been missed, and a new start brings the present value.
    pub fn restart(&mut self, cx: &mut Context, topic: Topic) {
        self.table
            .entry(topic.property())
            .and_modify(|follow| follow.must_restart = true);
        self.enqueue(cx, topic.property());
    }

    /// Its start has had no answer. The error that was put down to it may have been another's.
    pub fn retry(&mut self, cx: &mut Context, topic: Topic, has_raised: bool) {
        if let Some(follow) = self
            .table
            .get_mut(&topic.property())
            .filter(|follow| follow.exceptions < MOST_EXCEPTIONS)
        {
            // The selection's listener is made even if its first push raises.
            if has_raised && follow.start.starts_with(b"/live/view/") {
                return;
            }
            follow.exceptions += u8::from(has_raised);
            self.restart(cx, topic);
        }
    }

    /// Live may have been started anew, in which case it has no listeners.
    pub fn restart_all(&mut self, cx: &mut Context) {
        self.table
            .values_mut()
            .for_each(|follow| follow.must_restart = true);
        self.check_all(cx);
    }

    pub fn reset(&mut self, cx: &mut Context) {
        self.orphans = Orphans::default();
        self.lose_listeners(cx, |_| true);
    }

    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    /// Whether a first value is on its way.
    pub fn awaits(&self, property: PropertyId) -> bool {
        self.table.get(&property).is_some_and(|follow| {
            let has_value = follow.latest.is_some() || !follow.last_push.is_empty();
            !has_value && (follow.is_queued || follow.source != Source::None)
        })
    }

    pub fn check_for_moves(&mut self, cx: &mut Context, link: &mut Link, layout: &mut Layout) {
        if !self.table.is_empty() {
            self.moves.run(cx, link, layout);
        }
    }

    /// Its listener has been stopped, or Live has forgotten it.
    pub fn lose_listeners(&mut self, cx: &mut Context, is_lost: impl Fn(ListenerKey) -> bool) {
        for follow in self.table.values_mut() {
            if matches!(follow.source, Source::Listener(key, _) if is_lost(key)) {
                follow.source = Source::None;
            }
        }
        self.check_all(cx);
    }

    pub fn latest(&self, id: ParameterId, location: Location) -> Option<Reading> {
        let follow = self.table.get(&Topic::of(location).property())?;
        if follow.location.is_some() {
            return follow.latest.filter(|_| follow.anchor == Anchor::At(id));
        }
        (follow.anchor == Anchor::At(Mixer::Volume.id(id.node))).then_some(())?;
        let raw = Message::parse(&follow.last_push)
            .ok()?
            .args()
            .last()?
            .number()?;
        Some(Reading::new(raw as f32, ""))
    }

    pub fn latest_value(&self, property: PropertyId) -> Option<Arg<'_>> {
        let follow = self.table.get(&property)?;
        match follow.location {
            Some(_) => follow.latest.map(|reading| Arg::Float(reading.raw)),
            None => Message::parse(&follow.last_push).ok()?.args().last(),
        }
    }

    /// Takes a push, and gives the property if it is news of one that is followed.
    pub fn take_push(
        &mut self,
        cx: &mut Context,
        push: &Route,
        is_first: bool,
    ) -> Option<PropertyId> {
        let (key, value) = (push.pusher(), push.value()?);
        if let Some(hinted) = self.orphans.hinted_at(key) {
            let follow = self.table.get_mut(&hinted)?;
            if follow.source == Source::Polling && matches!(follow.look, Look::At(_)) {
                follow.look = Look::At(cx.now());
                cx.wake_at(Task::Backend(Chore::Poll(hinted)), cx.now() + POLL.1);
            }
            return None;
        }
        let property = key.topic.property();
        let follow = self.table.get_mut(&property)?;
        matches!(follow.source, Source::Listener(own, _) if own == key).then_some(())?;
        follow.exceptions = 0;
        let Some(location) = follow.location else {
            push.message.bytes.clone_into(&mut follow.last_push);
            return Some(property);
        };
        if !is_first {
            follow.look = Look::At(cx.now() + LAST_LOOK);
            cx.wake_at(Task::Backend(Chore::Poll(property)), cx.now() + LAST_LOOK);
        }
        follow.latest = Some(match value {
            Arg::Str(text) => Reading::new(follow.awaiting_text.take()?, text),
            _ if location.device().is_none() => Reading::new(value.number()? as f32, ""),
            _ => {
                follow.awaiting_text = value.number().map(|raw| raw as f32);
                return None;
            }
        });
        Some(property)
    }

    /// Takes a read of something that is neither on a mixer nor a parameter.
    pub fn take_poll(&mut self, property: PropertyId, reply: &Route) -> Option<PropertyId> {
        let follow = self
            .table
            .get_mut(&property)
            .filter(|follow| follow.source == Source::Polling)?;
        reply.message.bytes.clone_into(&mut follow.last_push);
        Some(property)
    }

    /// A polled control of the mixer has been written, so the last poll is out of date.
    pub fn note_write(
        &mut self,
        cx: &mut Context,
        location: Location,
        raw: f32,
    ) -> Option<PropertyId> {
        (self.polled > 0 && location.device().is_none()).then_some(())?;
        let property = Topic::of(location).property();
        let follow = self
            .table
            .get_mut(&property)
            .filter(|follow| follow.source == Source::Polling)?;
        (follow.latest, follow.look) = (Some(Reading::new(raw, "")), Look::At(cx.now() + POLL.0));
        cx.wake_at(Task::Backend(Chore::Poll(property)), cx.now() + POLL.0);
        Some(property)
    }

    /// Works through the queue, as far as the tick has room.
    pub fn tend(&mut self, cx: &mut Context, link: &mut Link, layout: &mut Layout) {
        let mut waiting = 0;
        while waiting < self.queue.len().min(MOST_WAITING)
            && link.has_room_for(cx, 2)
            && let Some(property) = self.queue.pop_front()
        {
            let Some(follow) = self.table.get_mut(&property) else {
                continue;
            };
            self.polled -= usize::from(follow.source == Source::Polling);
            follow.is_queued = follow
                .attach(cx, link, layout, &mut self.orphans, property)
                .is_err();
            self.polled += usize::from(follow.source == Source::Polling);
            if follow.is_queued {
                waiting += 1;
                self.queue.push_back(property);
            } else if !follow.is_wanted() {
                self.moves.remove(follow.location);
                self.table.remove(&property);
            }
        }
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
        let Some(follow) = self.table.get_mut(&property) else {
            return false;
        };
        let Anchor::At(id) = follow.anchor else {
            return false;
        };
        let now = cx.now();
        let is_dormant = !follow.is_asked_for && !link.presence().played_within(DORMANT.0, now);
        let interval =
            (POLL.1 * self.polled as u32).max(if is_dormant { DORMANT.1 } else { POLL.0 });
        let Some(location) = follow.location else {
            if follow.source == Source::Polling {
                follow.ask(cx, link, property);
                cx.retry_at(now + interval);
            }
            return false;
        };
        match follow.look {
            Look::None => return false,
            _ if is_swept(location) => follow.look = Look::At(now + LAST_LOOK),
            Look::At(at) if at <= now => follow.look = Look::Reading(link.next_seq()),
            _ => {}
        }
        let next = if follow.source == Source::Polling {
            Look::At(now + interval)
        } else {
            Look::None
        };
        if let Look::Reading(seq) = follow.look {
            follow.look = match link.read(cx, location, Since::FRESH.after(seq), Detail::Both) {
                Ok((reading, seq)) if follow.latest != Some(reading) => {
                    Look::Checking(reading, seq)
                }
                Err(Blocked::Waiting(_)) => return false,
                _ => next,
            };
        }
        let mut has_news = false;
        if let Look::Checking(reading, seq) = follow.look {
            match layout.locate(cx, link, id, Since::FRESH.after(seq)) {
                Ok(_) => (follow.latest, has_news) = (Some(reading), true),
                Err(Blocked::Waiting(_)) => return false,
                Err(_) => {}
            }
            follow.look = next;
        }
        if let Look::At(at) = follow.look {
            cx.retry_at(at);
        }
        has_news
    }
}

impl Follow {
    fn is_wanted(&self) -> bool {
        self.is_watched || self.is_held
    }

    fn ask(&self, cx: &mut Context, link: &mut Link, property: PropertyId) {
        if let Ok(start) = Message::parse(&self.start).map(|start| Route::of(&start))
            && link.presence().silence(cx.now()) < FRESH
            && link.room(cx.now()) > link.reserved()
        {
            link.add_question(
                cx,
                Owner::Poll(property),
                &start.address_with("get"),
                &Vec::from_iter(start.indices()),
            );
        }
    }

    /// Makes sure that Live reports on what is at its place now, or on nothing if it is unwanted.
    fn attach(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        orphans: &mut Orphans,
        property: PropertyId,
    ) -> Result<(), Blocked> {
        let Ok(start) = Message::parse(&self.start).map(|start| Route::of(&start)) else {
            return Ok(());
        };
        let place = self.location.or(start.track().map(Location::Volume));
        let anchor = match place {
            _ if !self.is_wanted() => Anchor::Gone,
            Some(location) => find_anchor(cx, link, layout, location)?,
            None => Anchor::Unknown,
        };
        let former = std::mem::replace(&mut self.anchor, anchor);
        if former != anchor || anchor == Anchor::Gone {
            if let Source::Listener(key, _) = self.source {
                link.listeners_mut().set_own(key, None);
                if matches!(former, Anchor::At(id) if layout.location(id).is_none()) {
                    orphans.add(key, self.names);
                }
            }
            self.names = hash((start.property, place.map(|place| layout.name_key(place))));
            (self.source, self.look, self.latest) = (Source::None, Look::None, None);
            self.last_push.clear();
        }
        let must_restart = std::mem::take(&mut self.must_restart);
        let number = match self.source {
            _ if anchor == Anchor::Gone => return Ok(()),
            Source::None
                if matches!(place, Some(Location::Send(..)))
                    || place.is_some() && orphans.forbids_listener(self.names, property) =>
            {
                (self.source, self.look) = (Source::Polling, Look::At(cx.now()));
                cx.wake(Task::Backend(Chore::Poll(property)));
                return Ok(());
            }
            Source::None => link.next_seq(),
            Source::Listener(_, number) if must_restart => number,
            _ => return Ok(()),
        };
        // The selection never moves, so it can share a client's listener.
        let tag = link
            .tag(number)
            .into_iter()
            .filter(|_| start.kind != "view");
        let tagged = osc::encode(
            start.message.address,
            &Vec::from_iter(start.indices().chain(tag)),
        );
        if let Ok(tagged) = Message::parse(&tagged).map(|tagged| Route::of(&tagged)) {
            link.add_start(cx, &tagged);
            link.listeners_mut()
                .set_own(tagged.listener(), Some(anchor));
            self.source = Source::Listener(tagged.listener(), number);
        }
        Ok(())
    }
}
