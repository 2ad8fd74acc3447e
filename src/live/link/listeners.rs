//! Who needs each of AbletonOSC's listeners.
//!
//! AbletonOSC keeps one listener for each key and does not count its users, so one client's stop
//! would silence it for all. `Listeners` owns a record of each listener: its clients, whether the
//! proxy needs it too, and what it is attached to.
//!
//! It promises that each client gets just the pushes that it would get alone. So a start or a stop
//! takes effect here only when the ledger shows that Live has reached it (`settle`), and a stop is
//! withheld while others need the listener. A listener that nobody needs is offered for stopping
//! (`next_untended` and `tend`), unless its stop is known to raise.

use std::collections::VecDeque;

use super::aliases::{KeyOwners, aliased_key, plain_key};
use super::ledger::MessageFate;
use super::location::Location;
use super::route::{ListenerKey, Route, Verb};
use super::wildcard::wildcard_matches;
use crate::context::{ParameterId, Peer, Set, Table};
use crate::osc::{self, Arg};

pub const MAX_LISTENERS: usize = 16_384;
/// After this many stops that were lost or raised, the proxy gives up on a listener.
const MAX_STOPS: u8 = 3;

/// What a listener on a mixer or a parameter is attached to. It stays on that object when the
/// object moves, and its stop then raises, because the indices in its key mean something else.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Anchor {
    /// It has not been looked up yet.
    Unknown,
    At(ParameterId),
    /// The object is not at the listener's indices any more.
    Gone,
}

/// A listener on a mixer or a parameter that an earlier process has left in Live.
#[derive(Clone, Copy)]
struct Inherited {
    /// It has no tag, so it was some client's. It is kept running, and as that client is not known,
    /// its pushes go to everybody.
    is_kept: bool,
    last_pushed: Option<f64>,
    /// Its object is known not to have moved, because a read at its indices gave the value that it
    /// last pushed.
    is_in_place: bool,
}

/// The next thing to send for a listener that nobody needs.
pub enum RemovalStep {
    Stop(ListenerKey),
    /// Read this location and give the value to `note_check`, to learn whether a stop is safe.
    Check(ListenerKey, Location),
}

struct Listener {
    /// Its key without any alias.
    plain: ListenerKey,
    /// The address of its pushes.
    getter: String,
    /// The message that stops it.
    stop: Vec<u8>,
    /// The parameter, volume or pan that its indices named when it was started.
    location: Option<Location>,
    /// It is on a parameter, a volume or a pan. It has no `location` if an index is negative.
    breaks_reload: bool,
    /// If its object has moved, its stop fails without an error and it goes on pushing.
    may_outlive_stop: bool,
    anchor: Anchor,
    clients: Vec<Peer>,
    /// The proxy itself needs it.
    is_own: bool,
    /// Its key has a proxy's tag, so no client shares it.
    is_tagged: bool,
    /// Live has reached its start, and no stop since.
    is_running: bool,
    inherited: Option<Inherited>,
    /// The read of a `RemovalStep::Check` is on its way.
    is_being_checked: bool,
    /// How many starts of it, and stops from the proxy, Live has yet to reach.
    pending: usize,
    /// How often the proxy has tried to stop it since it was last started.
    stops: u8,
}

/// What callers may know of a listener that Live has, or is about to have.
pub struct ListenerView {
    pub key: ListenerKey,
    pub breaks_reload: bool,
    pub anchor: Anchor,
    pub is_tagged: bool,
}

impl Listener {
    /// Whether it was the proxy's alone, and its stop is on its way.
    fn is_stopping(&self) -> bool {
        self.is_tagged && !self.is_own && self.stops > 0 && self.pending > 0
    }

    /// Whether it must be stopped before a reload. An inherited one is left to `tend`, which first
    /// checks that its stop will not raise.
    fn is_to_stop_for_reload(&self) -> bool {
        self.breaks_reload && self.inherited.is_none()
    }

    fn is_needed(&self) -> bool {
        let is_kept = self.is_running && self.inherited.is_some_and(|it| it.is_kept);
        self.is_own || is_kept || !self.clients.is_empty()
    }
}

/// A start or a stop.
enum ListenerAction {
    Start(ListenerKey),
    /// A start with `*`, as it was sent. Only its first pushes show which listeners it has made.
    WideStart(Vec<u8>),
    /// A client's stop. One that was withheld from Live still ends that client's subscription.
    ClientStop {
        message: Vec<u8>,
        reaches_live: bool,
    },
    OwnStop(ListenerKey),
}

/// A start or a stop that Live has yet to reach.
struct PendingAction {
    seq: u64,
    /// `None` for the proxy, and for a client that has left.
    client: Option<Peer>,
    action: ListenerAction,
}

#[derive(Default)]
pub struct Listeners {
    table: Table<ListenerKey, Listener>,
    /// In the order of sending.
    pending: VecDeque<PendingAction>,
    /// How many of the pending actions are starts with `*`.
    wide_starts: usize,
    key_owners: KeyOwners,
    /// The listeners that need looking after: they have no anchor yet, or nobody needs them.
    untended: VecDeque<ListenerKey>,
    /// A listener has joined `untended` since the last `take_news`.
    has_news: bool,
    /// What `stops_before_reload` gives may have changed.
    have_stops_changed: bool,
    /// The stop messages of tagged listeners on a mixer or a parameter that could not be stopped.
    /// They stay in Live until a song is loaded.
    given_up: Vec<Vec<u8>>,
}

/// Whether a stop could end one of the listeners that a start with `*` makes.
fn may_overlap(start: &Route, stop: &Route) -> bool {
    let made = start.address_with("get");
    let ended = stop.address_with("get");
    let is_named = made == ended
        || ended.contains('*')
        || made.contains('*') && wildcard_matches(&made, &ended);
    is_named
        && start.listener().further == stop.listener().further
        && (stop.is_wide() || start.topic.covers_ids(&stop.topic))
}

impl Listeners {
    pub fn is_running(&self, key: ListenerKey) -> bool {
        self.table
            .get(&key)
            .is_some_and(|listener| listener.is_running)
    }

    /// Whether this listener is running, or could be by the time that Live reaches the next
    /// message.
    pub fn may_push(&self, key: ListenerKey) -> bool {
        self.wide_starts > 0 || self.table.contains_key(&key)
    }

    pub fn clients(&self, key: ListenerKey) -> impl Iterator<Item = &Peer> {
        self.table
            .get(&key)
            .into_iter()
            .flat_map(|listener| &listener.clients)
    }

    /// The clients that have a listener, or a start or a stop on its way.
    pub fn subscribers(&self) -> Set<Peer> {
        let clients = self.table.values().flat_map(|listener| &listener.clients);
        clients
            .chain(self.pending.iter().flat_map(|pending| &pending.client))
            .copied()
            .collect()
    }

    /// The record of a listener, which is made if there is none. `None` if the table is full.
    ///
    /// `about` names the listener's object. It is the start itself, or a first push if the start
    /// had a `*`. For an inherited listener, a push stands in for both.
    fn entry(&mut self, key: ListenerKey, about: &Route, start: &Route) -> Option<&mut Listener> {
        if self.table.len() >= MAX_LISTENERS && !self.table.contains_key(&key) {
            return None;
        }
        self.have_stops_changed |= about.has_listener_that_breaks_reload();
        Some(self.table.entry(key).or_insert_with(|| {
            // AbletonOSC gives a device's listener the indices just as the start had them, so they
            // are taken from the start and not from a push.
            let source = if about.kind == "device" && start.kind == "device" {
                start
            } else {
                about
            };
            let mut further = Vec::from_iter(start.further());
            if start.verb == Verb::Get {
                // `start` is really a push, whose last argument is the value and no part of the
                // key.
                further.pop();
            }
            let args = Vec::from_iter(source.indices().chain(further.iter().copied()));
            Listener {
                plain: plain_key(key, &further),
                getter: about.address_with("get"),
                stop: osc::encode(&about.address_with("stop_listen"), &args),
                location: about.location(),
                breaks_reload: about.has_listener_that_breaks_reload(),
                may_outlive_stop: about.goes_by_index() && about.location().is_none(),
                anchor: Anchor::Unknown,
                clients: Vec::new(),
                is_own: false,
                is_tagged: about.tag().is_some(),
                is_running: false,
                inherited: None,
                is_being_checked: false,
                pending: 0,
                stops: 0,
            }
        }))
    }

    /// Notes a start that has been sent at `seq`. `client` is `None` for the proxy.
    pub fn note_start(&mut self, seq: u64, client: Option<Peer>, start: &Route) {
        let key = start.listener();
        let action = if start.is_wide() {
            self.wide_starts += 1;
            ListenerAction::WideStart(start.message.bytes.to_vec())
        } else if let Some(listener) = self.entry(key, start, start) {
            listener.pending += 1;
            ListenerAction::Start(key)
        } else {
            return;
        };
        self.pending.push_back(PendingAction {
            seq,
            client,
            action,
        });
    }

    /// Takes a push from a listener on a mixer or a parameter that this process did not start. One
    /// with a tag was a killed proxy's own, and gets stopped. Any other was a client's, and is kept
    /// until a reload, which it would break.
    pub fn inherit(&mut self, push: &Route) {
        let key = push.pusher();
        if push.has_listener_that_breaks_reload()
            && push.verb == Verb::Get
            && !self.may_push(key)
            && let Some(listener) = self.entry(key, push, push)
        {
            listener.is_running = true;
            listener.inherited = Some(Inherited {
                is_kept: !listener.is_tagged,
                last_pushed: push.value().and_then(Arg::number),
                is_in_place: false,
            });
            self.review(key);
        }
    }

    /// Takes a push of a running listener. True if it must go to everybody, because the listener is
    /// inherited and its client is not known.
    pub fn note_push(&mut self, key: ListenerKey, push: &Route) -> bool {
        let Some(inherited) = self
            .table
            .get_mut(&key)
            .and_then(|it| it.inherited.as_mut())
        else {
            return false;
        };
        if !push.is_text() {
            inherited.last_pushed = push.value().and_then(Arg::number);
        }
        inherited.is_kept
    }

    /// Takes the answer to a `RemovalStep::Check`, or `None` if it was lost. A value other than the
    /// one last pushed means that the listener is on another object than its indices name.
    pub fn note_check(&mut self, key: ListenerKey, value: Option<Arg>) {
        let Some(listener) = self.table.get_mut(&key) else {
            return;
        };
        listener.is_being_checked = false;
        if let Some((inherited, value)) = listener.inherited.as_mut().zip(value) {
            inherited.is_in_place = inherited.last_pushed == value.number();
            if !inherited.is_in_place {
                listener.anchor = Anchor::Gone;
            }
        }
        self.review(key);
    }

    /// Releases the inherited listeners that were kept, so that they get stopped. True while any
    /// inherited listener is neither stopped nor known to have moved.
    pub fn stop_inherited(&mut self) -> bool {
        let mut released = Vec::new();
        let mut is_stopping = false;
        for (&key, listener) in &mut self.table {
            if let Some(inherited) = &mut listener.inherited {
                released.extend(std::mem::take(&mut inherited.is_kept).then_some(key));
                is_stopping |= listener.anchor != Anchor::Gone;
            }
        }
        for key in released {
            self.review(key);
        }
        is_stopping
    }

    /// Whether a client's start needs an alias, since Live may have somebody else's listener under
    /// its key.
    pub fn is_in_the_way(&self, client: Peer, start: &Route) -> bool {
        let is_anothers = |key: &ListenerKey| {
            let listener = &self.table[key];
            // An inherited listener is most likely this very client's, from before the proxy was
            // restarted.
            let is_its_own = listener.clients == [client]
                || listener.inherited.is_some() && listener.anchor != Anchor::Gone;
            let is_anothers_start = |pending: &PendingAction| {
                matches!(pending.action, ListenerAction::Start(started) if started == *key)
                    && pending.client != Some(client)
            };
            listener.is_running && !is_its_own
                || listener.pending > 0 && self.pending.iter().any(is_anothers_start)
        };
        self.key_owners.is_taken(client, start) || self.covered_by(start).iter().any(is_anothers)
    }

    /// The client whose listener may still push with this key, although it has been stopped.
    pub fn former_client(&self, key: ListenerKey) -> Option<Peer> {
        self.key_owners.get(key)
    }

    /// With an anchor, notes that the proxy itself needs this listener, and what it is attached to.
    /// With `None`, notes that the proxy does not need it any more.
    pub fn set_own(&mut self, key: ListenerKey, anchor: Option<Anchor>) {
        if let Some(listener) = self.table.get_mut(&key) {
            listener.is_own = anchor.is_some();
            listener.anchor = anchor.unwrap_or(listener.anchor);
            self.review(key);
        }
    }

    /// Takes a reply to the message at `seq`. If that was a start with `*`, the reply is the first
    /// push of a listener that it has made, and the listener is recorded.
    pub fn adopt(&mut self, seq: u64, push: &Route) {
        let Some(PendingAction {
            client,
            action: ListenerAction::WideStart(start),
            ..
        }) = self.pending.front().filter(|first| first.seq == seq)
        else {
            return;
        };
        let client = *client;
        let start = start.clone();
        let Some(start) = Route::parse(&start) else {
            return;
        };
        if !push.is_text() && self.entry(push.pusher(), push, &start).is_some() {
            self.note_started(push.pusher(), client);
        }
    }

    /// Notes that Live has started a listener, for this client or else for the proxy.
    fn note_started(&mut self, key: ListenerKey, client: Option<Peer>) {
        let Some(listener) = self.table.get_mut(&key) else {
            return;
        };
        listener.is_running = true;
        listener.inherited = None;
        listener.stops = 0;
        if let Some(client) = client.filter(|client| !listener.clients.contains(client)) {
            listener.clients.push(client);
            if listener.may_outlive_stop {
                self.key_owners.add(key, client);
            }
            listener.anchor = Anchor::Unknown;
            // The client may already have this listener under its other key, with or without an
            // alias. It leaves that one, or it would hear each change twice.
            let plain = listener.plain;
            let other = if key == plain {
                aliased_key(plain, client)
            } else {
                plain
            };
            self.leave(other, client);
        }
        self.review(key);
    }

    /// Removes a client from a listener's clients.
    fn leave(&mut self, key: ListenerKey, client: Peer) {
        if let Some(listener) = self.table.get_mut(&key)
            && listener.clients.contains(&client)
        {
            listener.clients.retain(|&other| other != client);
            self.review(key);
        }
    }

    /// The known listeners that a start or a stop is about. With a `*` there may be many.
    fn covered_by(&self, stop: &Route) -> Vec<ListenerKey> {
        self.covered_as(stop, stop.listener())
    }

    /// Like `covered_by`, but as if the message had the key `own`, such as its key with an alias.
    fn covered_as(&self, stop: &Route, own: ListenerKey) -> Vec<ListenerKey> {
        let pattern = stop.address_with("get");
        if !stop.is_wide() {
            return Vec::from_iter(self.table.contains_key(&own).then_some(own));
        }
        let covered = self.table.iter().filter(|(key, listener)| {
            let is_named = pattern == listener.getter
                || pattern.contains('*') && wildcard_matches(&pattern, &listener.getter);
            is_named && key.further == own.further && own.topic.covers_ids(&key.topic)
        });
        covered.map(|(&key, _)| key).collect()
    }

    /// Whether a client's stop must be withheld: it would take a listener from somebody else, or
    /// raise at a moved one that somebody else has left behind. `may_exist` says whether the stop's
    /// track may exist, so that another client's pending start with `*` would cover it.
    pub fn is_needed_by_others(
        &self,
        client: Peer,
        stop: &Route,
        may_exist: impl Fn() -> bool,
    ) -> bool {
        let covered = self.covered_by(stop);
        let is_held = covered.iter().map(|key| &self.table[key]).any(|listener| {
            let is_left_behind = listener.anchor == Anchor::Gone && listener.clients.is_empty();
            listener.is_own
                || is_left_behind
                || listener.clients.iter().any(|&other| other != client)
        });
        let mut others = self
            .pending
            .iter()
            .filter(|pending| pending.client != Some(client));
        is_held
            || others.any(|pending| match &pending.action {
                ListenerAction::Start(key) => covered.contains(key),
                ListenerAction::WideStart(start) => {
                    may_exist()
                        && Route::parse(start).is_some_and(|start| may_overlap(&start, stop))
                }
                _ => false,
            })
    }

    /// Notes a client's stop at `seq`. `reaches_live` is false if it was withheld.
    pub fn note_stop(&mut self, seq: u64, client: Peer, stop: &Route, reaches_live: bool) {
        let action = ListenerAction::ClientStop {
            message: stop.message.bytes.to_vec(),
            reaches_live,
        };
        self.pending.push_back(PendingAction {
            seq,
            client: Some(client),
            action,
        });
    }

    pub fn note_own_stop(&mut self, seq: u64, key: ListenerKey) {
        if let Some(listener) = self.table.get_mut(&key) {
            listener.pending += 1;
            listener.stops = listener.stops.saturating_add(1);
            self.pending.push_back(PendingAction {
                seq,
                client: None,
                action: ListenerAction::OwnStop(key),
            });
        }
    }

    /// Notes that Live is past the message at `seq`, and applies it if it was a start or a stop.
    /// Gives the listener's key if the proxy needs it and its start is not confirmed, so that the
    /// caller can start it again.
    pub fn settle(&mut self, seq: u64, fate: MessageFate) -> Option<ListenerKey> {
        self.pending.front().filter(|first| first.seq == seq)?;
        let PendingAction { client, action, .. } = self.pending.pop_front()?;
        let has_run = matches!(fate, MessageFate::Done | MessageFate::Passed);
        match action {
            ListenerAction::WideStart(_) => {
                self.wide_starts -= 1;
                // `tend` stops nothing while a start with `*` is on its way, so every listener is
                // looked at again.
                for key in Vec::from_iter(self.table.keys().copied()) {
                    self.review(key);
                }
            }
            ListenerAction::ClientStop {
                message,
                reaches_live,
            } => {
                let stop = Route::parse(&message)?;
                if let Some(client) = client.filter(|_| has_run) {
                    for key in self.covered_as(&stop, aliased_key(stop.listener(), client)) {
                        self.leave(key, client);
                    }
                }
                for key in self.covered_by(&stop) {
                    let listener = self.table.get_mut(&key)?;
                    listener
                        .clients
                        .retain(|&other| !has_run || Some(other) != client);
                    listener.is_running &= !(has_run && reaches_live);
                    self.review(key);
                }
            }
            ListenerAction::OwnStop(key) => {
                let listener = self.table.get_mut(&key)?;
                listener.pending -= 1;
                listener.is_running &= fate != MessageFate::Done;
                self.review(key);
            }
            ListenerAction::Start(key) => {
                let listener = self.table.get_mut(&key)?;
                listener.pending -= 1;
                let may_be_lost = listener.is_own && fate != MessageFate::Done;
                // The selection's listener is made even if its first push raises.
                let is_made = has_run
                    || fate == MessageFate::Raised && listener.getter.starts_with("/live/view/");
                match is_made {
                    true => self.note_started(key, client),
                    false => self.review(key),
                }
                return may_be_lost.then_some(key);
            }
        }
        None
    }

    /// Call this after any change to a listener. It forgets one that is neither running nor needed,
    /// and queues one that needs looking after. Nothing is decided while a start or a stop is
    /// pending.
    fn review(&mut self, key: ListenerKey) {
        let Some(listener) = self
            .table
            .get(&key)
            .filter(|listener| listener.pending == 0)
        else {
            return;
        };
        self.have_stops_changed |= listener.breaks_reload;
        let lacks_anchor = listener.location.is_some() && listener.anchor == Anchor::Unknown;
        if !listener.is_running && !listener.is_needed() {
            self.table.remove(&key);
        } else if listener.is_running && (lacks_anchor || !listener.is_needed()) {
            self.untended.push_back(key);
            self.has_news = true;
        }
    }

    /// Whether a listener has come to need looking after since the last call.
    pub fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    pub fn untended(&self) -> usize {
        self.untended.len()
    }

    /// Picks the next listener to look after, and gives the location that the caller must look up
    /// for it, if any. The outer `None` means that no listener is waiting.
    ///
    /// The listener goes to the end of the line, where `tend` takes it. So if the caller has to
    /// wait for Live, it just does not call `tend`, and the listener comes up again later.
    pub fn next_untended(&mut self) -> Option<Option<Location>> {
        let key = self.untended.pop_front()?;
        self.untended.push_back(key);
        Some(self.table.get(&key).and_then(|listener| {
            // The stop of another listener on a track, such as its mute, raises only if no track
            // has that index. Looking up the track's volume shows whether one does.
            let is_on_track = listener.getter.starts_with("/live/track/") && key.topic.ids[0] >= 0;
            let track = is_on_track.then_some(Location::Volume(key.topic.ids[0]));
            listener.location.or(track)
        }))
    }

    /// Takes what was `found` at the location that `next_untended` has just given, and notes it as
    /// the listener's anchor. If nobody needs the listener, says what to send to remove it.
    pub fn tend(&mut self, found: Anchor) -> Option<RemovalStep> {
        let key = self.untended.pop_back()?;
        let listener = self.table.get_mut(&key)?;
        if listener.location.is_some() {
            let is_in_place = [Anchor::Unknown, found].contains(&listener.anchor);
            listener.anchor = if is_in_place { found } else { Anchor::Gone };
        } else if found == Anchor::Gone {
            listener.anchor = Anchor::Gone;
        }
        if !listener.is_running || listener.is_needed() || listener.pending > 0 {
            return None;
        }
        if listener.anchor == Anchor::Gone || listener.stops >= MAX_STOPS {
            if listener.inherited.is_some() {
                // It stays in the table, or its next push would make it look new.
                listener.anchor = Anchor::Gone;
            } else if listener.is_tagged {
                if listener.location.is_some() && self.given_up.len() < MAX_LISTENERS {
                    self.given_up.push(listener.stop.clone());
                }
                // It need not stay in the table, because its tag keeps its pushes from clients.
                self.table.remove(&key);
            }
            return None;
        }
        match listener.inherited.zip(listener.location) {
            Some((inherited, location)) if !inherited.is_in_place => {
                let is_new = !std::mem::replace(&mut listener.is_being_checked, true);
                is_new.then_some(RemovalStep::Check(key, location))
            }
            _ => (self.wide_starts == 0).then_some(RemovalStep::Stop(key)),
        }
    }

    /// The message that stops a listener. It is empty if the listener is not known.
    pub fn stop_message(&self, key: ListenerKey) -> Vec<u8> {
        self.table
            .get(&key)
            .map_or_else(Vec::new, |listener| listener.stop.clone())
    }

    /// The listeners that Live has or is about to have, except tagged ones that are being stopped.
    pub fn all(&self) -> impl Iterator<Item = ListenerView> {
        let made = self.table.iter().filter(|(_, listener)| {
            (listener.is_running || listener.pending > 0) && !listener.is_stopping()
        });
        made.map(|(&key, listener)| ListenerView {
            key,
            breaks_reload: listener.breaks_reload,
            anchor: listener.anchor,
            is_tagged: listener.is_tagged,
        })
    }

    /// Whether the proxy or any client needs this listener.
    pub fn is_needed(&self, key: ListenerKey) -> bool {
        self.table.get(&key).is_some_and(Listener::is_needed)
    }

    /// Whether Live has a listener that would break a reload, or may be about to have one.
    /// Inherited listeners do not count.
    pub fn would_break_reload(&self) -> bool {
        let may_run = |listener: &&Listener| listener.is_running || listener.pending > 0;
        let mut listeners = self.table.values().filter(may_run);
        self.wide_starts > 0 || listeners.any(Listener::is_to_stop_for_reload)
    }

    /// The messages that stop those listeners. One with a start or a stop on its way is left out,
    /// until it is known what that has done.
    pub fn next_stops_for_reload(&self) -> impl Iterator<Item = &Vec<u8>> {
        let ready = self.table.values().filter(|listener| {
            listener.is_to_stop_for_reload() && listener.is_running && listener.pending == 0
        });
        ready.map(|listener| &listener.stop)
    }

    /// Whether a tagged listener on a mixer or a parameter is known to stay in Live for good.
    pub fn has_given_up(&self) -> bool {
        !self.given_up.is_empty()
    }

    /// The stop messages of all listeners that would break a reload once Live has handled what is
    /// on its way. They are kept on disk for the next proxy.
    pub fn stops_before_reload(&self) -> impl Iterator<Item = &Vec<u8>> {
        let staying = self.table.values().filter(|listener| {
            let will_run = match listener.pending {
                0 => listener.is_running,
                _ => listener.stops == 0,
            };
            will_run && listener.breaks_reload
        });
        staying.map(|listener| &listener.stop).chain(&self.given_up)
    }

    /// Whether `stops_before_reload` may have changed since the last call.
    pub fn take_change_of_stops(&mut self) -> bool {
        std::mem::take(&mut self.have_stops_changed)
    }

    pub fn remove_client(&mut self, client: Peer) {
        for pending in &mut self.pending {
            pending.client.take_if(|other| *other == client);
        }
        for key in Vec::from_iter(self.table.keys().copied()) {
            self.leave(key, client);
        }
    }

    /// Notes that Live has forgotten all listeners, as when a song is loaded. Records with a start
    /// or a stop on its way are kept, since that start will make a new listener.
    pub fn clear(&mut self) {
        self.untended.clear();
        self.given_up.clear();
        self.key_owners = KeyOwners::default();
        self.table.retain(|_, listener| {
            listener.clients.clear();
            listener.is_own = false;
            listener.is_running = false;
            listener.inherited = None;
            listener.anchor = Anchor::Unknown;
            listener.pending > 0
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::fake::peer;
    use crate::live::link::testing::route;

    const START: &str = "/live/song/start_listen/tempo";
    const STOP: &str = "/live/song/stop_listen/tempo";

    fn listening(start: &str, ports: &[u16]) -> (Listeners, ListenerKey) {
        let mut listeners = Listeners::default();
        for &port in ports {
            listeners.note_start(port.into(), Some(peer(port)), &route(start));
            listeners.settle(port.into(), MessageFate::Done);
        }
        (listeners, route(start).listener())
    }

    fn clients(listeners: &Listeners, key: ListenerKey) -> Vec<Peer> {
        Vec::from_iter(listeners.clients(key).copied())
    }

    #[test]
    fn a_start_takes_effect_when_live_reaches_it_and_not_if_it_raises() {
        for (fate, expected) in [
            (MessageFate::Done, vec![peer(1)]),
            (MessageFate::Raised, vec![]),
        ] {
            let (mut listeners, key) = listening(START, &[]);
            listeners.note_start(1, Some(peer(1)), &route(START));
            assert_eq!(clients(&listeners, key), []);
            listeners.settle(1, fate);
            assert_eq!(clients(&listeners, key), expected);
        }
    }

    #[test]
    fn only_the_last_clients_stop_may_reach_live() {
        let (mut listeners, key) = listening(START, &[1, 2]);
        assert!(listeners.is_needed_by_others(peer(1), &route(STOP), || true));
        listeners.note_stop(3, peer(1), &route(STOP), false);
        listeners.settle(3, MessageFate::Done);
        assert_eq!(clients(&listeners, key), [peer(2)]);
        assert!(listeners.is_running(key));
        assert!(!listeners.is_needed_by_others(peer(2), &route(STOP), || true));
    }

    #[test]
    fn a_listener_whose_client_has_left_is_stopped_and_forgotten() {
        let (mut listeners, key) = listening(START, &[1]);
        listeners.remove_client(peer(1));
        assert_eq!(listeners.next_untended(), Some(None));
        let step = listeners.tend(Anchor::Unknown);
        assert!(matches!(step, Some(RemovalStep::Stop(stopped)) if stopped == key));
        assert_eq!(listeners.stop_message(key), route(STOP).message.bytes);

        listeners.note_own_stop(2, key);
        listeners.settle(2, MessageFate::Done);
        assert!(!listeners.may_push(key));
    }

    #[test]
    fn a_listener_on_a_volume_that_is_gone_is_not_stopped_since_that_would_raise() {
        let (mut listeners, key) = listening("/live/track/start_listen/volume 3", &[1]);
        listeners.remove_client(peer(1));
        assert_eq!(listeners.next_untended(), Some(Some(Location::Volume(3))));
        assert!(listeners.tend(Anchor::Gone).is_none());
        assert!(listeners.is_running(key));
    }
}
