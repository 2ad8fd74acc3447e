//! One value that the proxy follows, and where its news come from.

use std::time::{Duration, Instant};

use super::super::layout::Layout;
use super::super::upkeep::find_anchor;
use super::orphans::Orphans;
use crate::context::{Blocked, Chore, Context, ParameterId, PropertyId, Task, hash};
use crate::live::link::Link;
use crate::live::link::cache::{FRESH, Since};
use crate::live::link::clock::SAME_TICK;
use crate::live::link::ledger::Owner;
use crate::live::link::listeners::Anchor;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::link::route::{ListenerKey, Route};
use crate::live::{Detail, Mixer, Reading};
use crate::osc::{self, Arg, Message};

const POLL_INTERVAL: Duration = Duration::from_millis(300);
/// How close together the polls of all values may come.
const POLL_GAP: Duration = Duration::from_millis(25);
/// Each read is a line in Live's log. So what was only moved is polled more slowly, once all
/// clients have been silent for long.
const DORMANT_AFTER: Duration = Duration::from_secs(60);
const DORMANT_INTERVAL: Duration = Duration::from_secs(3);
/// After the last push, the value is read once more in case its text lagged or a push was lost.
const LAST_LOOK: Duration = Duration::from_millis(300);
const MOST_EXCEPTIONS: u8 = 2;
/// One or two starts may have been lost. After more, the listener is taken not to work.
const MOST_SILENT_STARTS: u8 = 3;

#[derive(Clone, Copy, PartialEq)]
enum Source {
    None,
    /// With the number in its tag.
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

pub struct Follow {
    property: PropertyId,
    /// Its `start_listen`, with no tag.
    start: Vec<u8>,
    location: Option<Location>,
    /// What is there, or else the volume of its track.
    anchor: Anchor,
    /// The key of the anchor's names.
    names: u64,
    source: Source,
    look: Look,
    /// A client's subscription needs it.
    is_watched: bool,
    /// The back end itself needs it.
    is_held: bool,
    is_asked_for: bool,
    must_restart: bool,
    /// How many starts in a row seem to have raised.
    exceptions: u8,
    /// How many starts in a row have had no push, although Live has answered what came after them.
    silent_starts: u8,
    latest: Option<Reading>,
    /// A parameter's value is only news once its text has come too, in the same tick. A later text is
    /// that of a value which was lost.
    awaiting_text: Option<(f32, Instant)>,
    /// For what has no location.
    last_push: Vec<u8>,
}

/// Whether the track has the property that `start` is about. If not, listening would raise.
fn track_has(cx: &mut Context, link: &mut Link, start: &Route, born: u64) -> Result<bool, Blocked> {
    let (track, needs_group) = match (start.track(), start.property) {
        (Some(track), "arm" | "current_monitoring_state") => (track, false),
        (Some(track), "fold_state") => (track, true),
        _ => return Ok(true),
    };
    let query = Query::CanBeArmed(track);
    let answer = link.cache_mut().need(cx, query, Since::FRESH.after(born))?;
    Ok((answer.number() == 0.0) == needs_group)
}

impl Follow {
    /// `about` is any message about the property.
    pub fn new(about: &Route) -> Self {
        let indices: Vec<_> = about.indices().collect();
        Self {
            property: about.topic.property(),
            start: osc::encode(&about.address_with("start_listen"), &indices),
            location: about.location(),
            anchor: Anchor::Unknown,
            names: 0,
            source: Source::None,
            look: Look::None,
            is_watched: false,
            is_held: false,
            is_asked_for: false,
            must_restart: false,
            exceptions: 0,
            silent_starts: 0,
            latest: None,
            awaiting_text: None,
            last_push: Vec::new(),
        }
    }

    pub fn location(&self) -> Option<Location> {
        self.location
    }

    pub fn watch(&mut self, is_asked_for: bool) {
        self.is_watched = true;
        self.is_asked_for |= is_asked_for;
    }

    pub fn unwatch(&mut self) {
        self.is_watched = false;
    }

    pub fn set_held(&mut self, is_held: bool) {
        self.is_held = is_held;
    }

    pub fn is_wanted(&self) -> bool {
        self.is_watched || self.is_held
    }

    pub fn is_polled(&self) -> bool {
        self.source == Source::Polling
    }

    pub fn has_source(&self) -> bool {
        self.source != Source::None
    }

    /// Whether there is nothing to follow at its place.
    pub fn is_absent(&self) -> bool {
        self.anchor == Anchor::Gone
    }

    pub fn has_value(&self) -> bool {
        self.latest.is_some() || !self.last_push.is_empty()
    }

    /// Has `attach` start its listener again, which brings the present value.
    pub fn restart(&mut self) {
        self.must_restart = true;
    }

    /// Its start has had no answer. False if it is not worth another.
    pub fn note_failed_start(&mut self, has_raised: bool) -> bool {
        // The selection's listener is made even if its first push raises.
        let is_made = has_raised && self.start.starts_with(b"/live/view/");
        if is_made || self.exceptions >= MOST_EXCEPTIONS {
            return false;
        }
        self.exceptions += u8::from(has_raised);
        self.silent_starts = self.silent_starts.saturating_add(u8::from(!has_raised));
        true
    }

    pub fn is_of_parameter(&self) -> bool {
        matches!(self.location, Some(Location::Parameter(..)))
    }

    pub fn is_never_pushed(&self) -> bool {
        self.silent_starts >= MOST_SILENT_STARTS
    }

    pub fn lose_listener(&mut self, is_lost: impl Fn(ListenerKey) -> bool) {
        if matches!(self.source, Source::Listener(key, _) if is_lost(key)) {
            self.source = Source::None;
        }
    }

    /// `None` unless it is still about that parameter.
    pub fn reading_of(&self, id: ParameterId) -> Option<Reading> {
        match self.location {
            Some(_) if self.anchor == Anchor::At(id) => self.latest,
            None if self.anchor == Anchor::At(Mixer::Volume.id(id.node)) => {
                Some(Reading::new(self.value()?.number()? as f32, ""))
            }
            _ => None,
        }
    }

    pub fn value(&self) -> Option<Arg<'_>> {
        match self.location {
            Some(_) => self.latest.map(|reading| Arg::Float(reading.raw)),
            None => Message::parse(&self.last_push).ok()?.args().last(),
        }
    }

    fn look_at(&mut self, cx: &mut Context, at: Instant) {
        self.look = Look::At(at);
        cx.wake_at(Task::Live(Chore::Poll(self.property)), at);
    }

    /// A listener that has been left behind says that the value has probably changed.
    pub fn take_hint(&mut self, cx: &mut Context) {
        if self.is_polled() && matches!(self.look, Look::At(_)) {
            self.look = Look::At(cx.now());
            cx.wake_at(Task::Live(Chore::Poll(self.property)), cx.now() + POLL_GAP);
        }
    }

    /// True if the push is its listener's, and completes a value.
    pub fn take_push(
        &mut self,
        cx: &mut Context,
        push: &Route,
        key: ListenerKey,
        is_first: bool,
    ) -> bool {
        let is_own = matches!(self.source, Source::Listener(own, _) if own == key);
        let Some(value) = push.value().filter(|_| is_own) else {
            return false;
        };
        self.exceptions = 0;
        self.silent_starts = 0;
        let Some(location) = self.location else {
            push.message.bytes.clone_into(&mut self.last_push);
            return true;
        };
        if !is_first {
            self.look_at(cx, cx.now() + LAST_LOOK);
        }
        let raw = value.number().map(|raw| raw as f32);
        let reading = match value {
            Arg::Str(text) => {
                let recent = self
                    .awaiting_text
                    .take()
                    .filter(|&(_, at)| cx.now() - at < SAME_TICK);
                recent.map(|(raw, _)| Reading::new(raw, text))
            }
            _ if location.device().is_none() => raw.map(|raw| Reading::new(raw, "")),
            _ => {
                self.awaiting_text = raw.zip(Some(cx.now()));
                let poll = Task::Live(Chore::Poll(self.property));
                cx.wake_at(poll, cx.now() + LAST_LOOK);
                None
            }
        };
        self.latest = reading.or(self.latest);
        reading.is_some()
    }

    /// Takes a read of something that is neither on a mixer nor a parameter.
    pub fn take_poll(&mut self, reply: &Route) {
        reply.message.bytes.clone_into(&mut self.last_push);
    }

    /// A polled control of the mixer has been written, so the last poll is out of date.
    /// It has been written. The value is read afterwards, in case the push is lost.
    pub fn expect_push(&mut self, cx: &mut Context) {
        self.look_at(cx, cx.now() + LAST_LOOK);
    }

    pub fn take_write(&mut self, cx: &mut Context, raw: f32) {
        self.latest = Some(Reading::new(raw, ""));
        self.look_at(cx, cx.now() + POLL_INTERVAL);
    }

    /// Reads the value if it is time to, and says whether that has brought news. `polled` is how
    /// many values are polled in all.
    pub fn poll(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        polled: usize,
        is_swept: impl Fn(Location) -> bool,
    ) -> bool {
        let Anchor::At(id) = self.anchor else {
            return false;
        };
        let now = cx.now();
        let is_dormant = !self.is_asked_for && !link.presence().played_within(DORMANT_AFTER, now);
        let shortest = if is_dormant {
            DORMANT_INTERVAL
        } else {
            POLL_INTERVAL
        };
        let interval = shortest.max(POLL_GAP * polled as u32);
        let Some(location) = self.location else {
            if self.is_polled() {
                self.ask(cx, link);
                cx.retry_at(now + interval);
            }
            return false;
        };
        if self.look == Look::None && self.awaiting_text.take().is_some() {
            // The text of its listener's first value was lost.
            self.look = Look::At(now);
        }
        match self.look {
            Look::None => return false,
            _ if is_swept(location) => self.look = Look::At(now + LAST_LOOK),
            Look::At(at) if at <= now => self.look = Look::Reading(link.next_seq()),
            _ => {}
        }
        let next = if self.is_polled() {
            Look::At(now + interval)
        } else {
            Look::None
        };
        if let Look::Reading(seq) = self.look {
            let has_send = layout.check_send(cx, link, id);
            let mut read = |detail| link.read(cx, location, Since::FRESH.after(seq), detail);
            let read = has_send.and_then(|()| match read(Detail::Both) {
                // An old AbletonOSC gives no texts.
                Err(Blocked::Refused(_)) => read(Detail::Raw),
                read => read,
            });
            self.look = match read {
                Ok((reading, seq)) if self.latest != Some(reading) => Look::Checking(reading, seq),
                Err(Blocked::Waiting(_)) => return false,
                _ => next,
            };
        }
        let mut has_news = false;
        if let Look::Checking(reading, seq) = self.look {
            match layout.locate(cx, link, id, Since::FRESH.after(seq)) {
                Ok(_) => {
                    self.latest = Some(reading);
                    has_news = true;
                }
                Err(Blocked::Waiting(_)) => return false,
                Err(_) => {}
            }
            self.look = next;
        }
        if let Look::At(at) = self.look {
            cx.retry_at(at);
        }
        has_news
    }

    fn ask(&self, cx: &mut Context, link: &mut Link) {
        if let Some(start) = Route::parse(&self.start)
            && link.presence().silence(cx.now()) < FRESH
            && link.room(cx.now()) > link.reserved()
        {
            let indices: Vec<_> = start.indices().collect();
            link.add_question(
                cx,
                Owner::Poll(self.property),
                &start.address_with("get"),
                &indices,
            );
        }
    }

    /// Makes sure that Live reports on what is at its place now, or on nothing if it is unwanted.
    pub fn attach(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        orphans: &mut Orphans,
        pushes_parameters: bool,
    ) -> Result<(), Blocked> {
        let Some(start) = Route::parse(&self.start) else {
            return Ok(());
        };
        let location = self.location.or(start.track().map(Location::Volume));
        let anchor = match location {
            _ if !self.is_wanted() => Anchor::Gone,
            Some(location) => find_anchor(cx, link, layout, location)?,
            None => Anchor::Unknown,
        };
        let anchor = match anchor {
            Anchor::At(id) if anchor != self.anchor => {
                let has_it = track_has(cx, link, &start, layout.born(id))?;
                if has_it { anchor } else { Anchor::Gone }
            }
            _ => anchor,
        };
        let former = std::mem::replace(&mut self.anchor, anchor);
        if former != anchor || anchor == Anchor::Gone {
            if let Source::Listener(key, _) = self.source {
                link.listeners_mut().set_own(key, None);
                if matches!(former, Anchor::At(id) if layout.location(id).is_none()) {
                    orphans.add(key, self.names);
                }
            }
            self.names = hash((start.property, location.map(|at| layout.name_key(at))));
            self.source = Source::None;
            self.look = Look::None;
            self.latest = None;
            self.last_push.clear();
        }
        let must_restart = std::mem::take(&mut self.must_restart);
        let cannot_push = self.is_of_parameter() && !pushes_parameters;
        if cannot_push && let Source::Listener(key, _) = self.source {
            link.listeners_mut().set_own(key, None);
            self.source = Source::None;
        }
        let mut has_no_listener = || match location {
            _ if cannot_push => true,
            Some(Location::Send(..)) => true,
            Some(_) => orphans.forbids_listener(self.names, self.property),
            None => false,
        };
        let number = match self.source {
            _ if anchor == Anchor::Gone => return Ok(()),
            Source::None if has_no_listener() => {
                self.source = Source::Polling;
                self.look_at(cx, cx.now());
                return Ok(());
            }
            Source::None => link.next_seq(),
            Source::Listener(_, number) if must_restart => number,
            _ => return Ok(()),
        };
        let mut args: Vec<_> = start.indices().collect();
        // The selection never moves, so it can share a client's listener.
        if start.kind != "view" {
            args.extend(link.tag(number));
        }
        if let Some(tagged) = Route::parse(&osc::encode(start.message.address, &args)) {
            link.add_start(cx, &tagged);
            link.listeners_mut()
                .set_own(tagged.listener(), Some(anchor));
            self.source = Source::Listener(tagged.listener(), number);
        }
        Ok(())
    }
}
