//! One value that the proxy follows.
//!
//! `StockFollow` owns the latest reading, and the choice between a listener and polling. It
//! promises that the reading is of whatever is at its indices: after a move the reading is dropped,
//! and the value is followed anew.

use std::time::{Duration, Instant};

use super::super::layout::Layout;
use super::super::upkeep::find_anchor;
use super::orphans::Orphans;
use crate::context::{Blocked, Chore, Context, NodeId, ParameterId, PropertyId, Task, hash};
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
/// Each read is a line in Live's log. So once all clients have been silent for this long, a value
/// that no client has asked to watch is polled only at `DORMANT_INTERVAL`.
const DORMANT_AFTER: Duration = Duration::from_secs(60);
const DORMANT_INTERVAL: Duration = Duration::from_secs(3);
/// After the last push, the value is read once more in case its text lagged or a push was lost.
const READ_AFTER_PUSH: Duration = Duration::from_millis(300);
/// A start that has raised this often in a row is not repeated.
const MOST_EXCEPTIONS: u8 = 2;
/// After this many starts with no push, the listener is taken not to work. Fewer may just be lost.
const MOST_SILENT_STARTS: u8 = 3;

#[derive(Clone, Copy, PartialEq)]
enum UpdateSource {
    None,
    /// A listener, with the number in its tag.
    Listener(ListenerKey, u64),
    Polling,
}

/// When the value is read next. A value with a listener is read too, once after its last push.
#[derive(Clone, Copy, PartialEq)]
enum PollState {
    None,
    At(Instant),
    /// It has been asked for, and an answer from after this mark is awaited.
    Reading(u64),
    /// A new reading has come at this mark. It counts once later names show that nothing has moved.
    Checking(Reading, u64),
}

pub struct StockFollow {
    property: PropertyId,
    /// The `start_listen` message for the value, with no tag.
    start: Vec<u8>,
    /// `None` for a property that is neither on a mixer nor a parameter, such as the tempo.
    location: Option<Location>,
    /// The id of the followed parameter. For another property of a track, that of the track's
    /// volume.
    anchor: Anchor,
    /// A key made from the anchor's names, by which `Orphans` knows the value wherever it moves.
    name_key: u64,
    source: UpdateSource,
    next_poll: PollState,
    /// A client's watch needs the value.
    is_watched: bool,
    /// The stock script itself needs the value.
    is_held: bool,
    /// A client has asked to watch the value, and has not just moved it.
    is_asked_for: bool,
    must_restart: bool,
    /// How many starts in a row seem to have raised.
    exceptions: u8,
    /// How many starts in a row have had no push, although Live has answered what came after them.
    silent_starts: u8,
    latest: Option<Reading>,
    /// A parameter's listener pushes the raw value and then the text. This is the raw value, and
    /// when it came. A text from a later tick belongs to another raw value, whose push was lost.
    awaiting_text: Option<(f32, Instant)>,
    /// The latest push or answer, which takes the place of `latest` if there is no location.
    last_push: Vec<u8>,
}

/// Whether the track has the property that `start` is about. If not, listening would raise.
fn track_has(
    cx: &mut Context,
    link: &mut Link,
    start: &Route,
    valid_from: u64,
) -> Result<bool, Blocked> {
    let (track, needs_group) = match (start.track(), start.property) {
        (Some(track), "arm" | "current_monitoring_state") => (track, false),
        (Some(track), "fold_state") => (track, true),
        _ => return Ok(true),
    };
    let query = Query::CanBeArmed(track);
    let answer = link
        .cache_mut()
        .need(cx, query, Since::FRESH.after(valid_from))?;
    Ok((answer.number() == 0.0) == needs_group)
}

/// Starts a listener on `anchor`, with `number` in its tag.
fn start_listener(
    cx: &mut Context,
    link: &mut Link,
    start: &Route,
    anchor: Anchor,
    number: u64,
) -> Option<UpdateSource> {
    let mut args: Vec<_> = start.indices().collect();
    // The selection has no index that could go stale, so its listener needs no tag and can be
    // shared with clients.
    if start.kind != "view" {
        args.extend(link.tag(number));
    }
    let message = osc::encode(start.message.address, &args);
    let tagged = Route::parse(&message)?;
    link.add_start(cx, &tagged);
    link.listeners_mut()
        .set_own(tagged.listener(), Some(anchor));
    Some(UpdateSource::Listener(tagged.listener(), number))
}

impl StockFollow {
    /// `about` is any message about the property.
    pub fn new(about: &Route) -> Self {
        let indices: Vec<_> = about.indices().collect();
        Self {
            property: about.topic.property(),
            start: osc::encode(&about.address_with("start_listen"), &indices),
            location: about.location(),
            anchor: Anchor::Unknown,
            name_key: 0,
            source: UpdateSource::None,
            next_poll: PollState::None,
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
        self.source == UpdateSource::Polling
    }

    pub fn has_source(&self) -> bool {
        self.source != UpdateSource::None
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

    /// The start of the listener has had no first push. Gives whether another start is worthwhile.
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
        if matches!(self.source, UpdateSource::Listener(key, _) if is_lost(key)) {
            self.source = UpdateSource::None;
        }
    }

    /// The latest reading, unless the value has come to be about another parameter than `id`.
    pub fn reading_of(&self, id: ParameterId) -> Option<Reading> {
        match self.location {
            Some(_) if self.anchor == Anchor::At(id) => self.latest,
            // The song's own controls never move, so they need no anchor.
            None if id.node == NodeId::SONG
                || self.anchor == Anchor::At(Mixer::Volume.id(id.node)) =>
            {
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

    fn poll_at(&mut self, cx: &mut Context, at: Instant) {
        self.next_poll = PollState::At(at);
        cx.wake_at(Task::Live(Chore::Poll(self.property)), at);
    }

    /// Brings the next poll forward, because an orphaned listener has pushed a change.
    pub fn take_hint(&mut self, cx: &mut Context) {
        if self.is_polled() && matches!(self.next_poll, PollState::At(_)) {
            self.next_poll = PollState::At(cx.now());
            cx.wake_at(Task::Live(Chore::Poll(self.property)), cx.now() + POLL_GAP);
        }
    }

    /// Gives whether the push comes from this value's own listener and completes a reading.
    /// `is_first` is true for the push that answers the start.
    pub fn take_push(
        &mut self,
        cx: &mut Context,
        push: &Route,
        key: ListenerKey,
        is_first: bool,
    ) -> bool {
        let is_own = matches!(self.source, UpdateSource::Listener(own, _) if own == key);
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
            self.poll_at(cx, cx.now() + READ_AFTER_PUSH);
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
                cx.wake_at(poll, cx.now() + READ_AFTER_PUSH);
                None
            }
        };
        self.latest = reading.or(self.latest);
        reading.is_some()
    }

    /// Takes the answer to a poll of a property with no location.
    pub fn take_poll(&mut self, reply: &Route) {
        reply.message.bytes.clone_into(&mut self.last_push);
    }

    /// The value has been written, so its listener should push. It is also read a little later, in
    /// case that push is lost.
    pub fn expect_push(&mut self, cx: &mut Context) {
        self.poll_at(cx, cx.now() + READ_AFTER_PUSH);
    }

    /// A polled control of the mixer has been written. The written value stands until the next
    /// poll.
    pub fn take_write(&mut self, cx: &mut Context, raw: f32) {
        self.latest = Some(Reading::new(raw, ""));
        self.poll_at(cx, cx.now() + POLL_INTERVAL);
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
        if self.next_poll == PollState::None && self.awaiting_text.take().is_some() {
            // The text of its listener's first value was lost.
            self.next_poll = PollState::At(now);
        }
        match self.next_poll {
            PollState::None => return false,
            _ if is_swept(location) => self.next_poll = PollState::At(now + READ_AFTER_PUSH),
            PollState::At(at) if at <= now => self.next_poll = PollState::Reading(link.next_seq()),
            _ => {}
        }
        let next = if self.is_polled() {
            PollState::At(now + interval)
        } else {
            PollState::None
        };
        if let PollState::Reading(seq) = self.next_poll {
            let has_send = layout.check_send(cx, link, id);
            let mut read = |detail| link.read(cx, location, Since::FRESH.after(seq), detail);
            let read = has_send.and_then(|()| match read(Detail::Both) {
                // An old AbletonOSC gives no texts.
                Err(Blocked::Refused(_)) => read(Detail::Raw),
                read => read,
            });
            self.next_poll = match read {
                Ok((reading, seq)) if self.latest != Some(reading) => {
                    PollState::Checking(reading, seq)
                }
                Err(Blocked::Waiting(_)) => return false,
                _ => next,
            };
        }
        let mut has_news = false;
        if let PollState::Checking(reading, seq) = self.next_poll {
            match layout.locate(cx, link, id, Since::FRESH.after(seq)) {
                Ok(_) => {
                    self.latest = Some(reading);
                    has_news = true;
                }
                Err(Blocked::Waiting(_)) => return false,
                Err(_) => {}
            }
            self.next_poll = next;
        }
        if let PollState::At(at) = self.next_poll {
            cx.retry_at(at);
        }
        has_news
    }

    /// Polls a property with no location, unless Live is silent or the tick is full.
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

    /// Makes sure that Live reports on whatever is at the value's indices now: gives up a listener
    /// whose anchor has moved, and starts a new one or begins to poll. If nobody wants the value
    /// any more, it only gives up the listener.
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
                let has_it = track_has(cx, link, &start, layout.valid_from(id))?;
                if has_it { anchor } else { Anchor::Gone }
            }
            _ => anchor,
        };
        let former = std::mem::replace(&mut self.anchor, anchor);
        if former != anchor || anchor == Anchor::Gone {
            if let UpdateSource::Listener(key, _) = self.source {
                link.listeners_mut().set_own(key, None);
                if matches!(former, Anchor::At(id) if layout.location(id).is_none()) {
                    orphans.add(key, self.name_key);
                }
            }
            self.name_key = hash((start.property, location.map(|at| layout.name_key(at))));
            self.source = UpdateSource::None;
            self.next_poll = PollState::None;
            self.latest = None;
            self.last_push.clear();
        }
        let must_restart = std::mem::take(&mut self.must_restart);
        let cannot_push = self.is_of_parameter() && !pushes_parameters;
        if cannot_push && let UpdateSource::Listener(key, _) = self.source {
            link.listeners_mut().set_own(key, None);
            self.source = UpdateSource::None;
        }
        let mut has_no_listener = || match location {
            _ if cannot_push => true,
            Some(Location::Send(..)) => true,
            Some(_) => orphans.forbids_listener(self.name_key, self.property),
            None => false,
        };
        let number = match self.source {
            _ if anchor == Anchor::Gone => return Ok(()),
            UpdateSource::None if has_no_listener() => {
                self.source = UpdateSource::Polling;
                self.poll_at(cx, cx.now());
                return Ok(());
            }
            UpdateSource::None => link.next_seq(),
            UpdateSource::Listener(_, number) if must_restart => number,
            _ => return Ok(()),
        };
        self.source = start_listener(cx, link, &start, anchor, number).unwrap_or(self.source);
        Ok(())
    }
}
