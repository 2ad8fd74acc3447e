//! Who needs each of Live's listeners. Live keeps one for each key and does not count.
//!
//! A start or a stop takes effect here when the ledger shows that Live has reached it, so each
//! client gets just the pushes that it would get alone.

use std::collections::VecDeque;

use super::aliases::{KeyOwners, aliased_key, plain_key};
use super::ledger::MessageFate;
use super::location::Location;
use super::route::{ListenerKey, Route, Verb};
use super::wildcard::wildcard_matches;
use crate::context::{ParameterId, Peer, Set, Table};
use crate::osc::{self, Arg};

pub const MAX_LISTENERS: usize = 16_384;
const MAX_STOPS: u8 = 3;

/// What a listener on a mixer or a parameter is attached to. Stopping it raises once that has
/// moved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Anchor {
    Unknown,
    At(ParameterId),
    Gone,
}

/// A listener on a mixer or a parameter that an earlier process has left in Live.
#[derive(Clone, Copy)]
struct Inherited {
    /// It was an unknown client's, so its pushes go to everybody.
    is_kept: bool,
    last_pushed: Option<f64>,
    /// It may have moved before this process saw it. It has not if it pushes what its indices read.
    is_in_place: bool,
}

/// What to send for a listener that nobody needs.
pub enum RemovalStep {
    Stop(ListenerKey),
    /// A read of that location, for `note_check`.
    Check(ListenerKey, Location),
}

struct Listener {
    /// Its key without any alias.
    plain: ListenerKey,
    getter: String,
    stop: Vec<u8>,
    location: Option<Location>,
    /// Its stop fails silently if its object has moved, and it goes on pushing.
    may_outlive_stop: bool,
    anchor: Anchor,
    clients: Vec<Peer>,
    is_own: bool,
    is_tagged: bool,
    is_running: bool,
    inherited: Option<Inherited>,
    is_being_checked: bool,
    /// The starts, and the proxy's stops, that Live has yet to reach.
    pending: usize,
    /// How often the proxy has tried to stop it.
    stops: u8,
}

/// A listener that Live has, or is about to have.
pub struct ListenerView {
    pub key: ListenerKey,
    pub location: Option<Location>,
    pub anchor: Anchor,
    pub is_tagged: bool,
}

impl Listener {
    fn is_stopping(&self) -> bool {
        self.is_tagged && !self.is_own && self.stops > 0 && self.pending > 0
    }

    fn is_needed(&self) -> bool {
        let is_kept = self.is_running && self.inherited.is_some_and(|it| it.is_kept);
        self.is_own || is_kept || !self.clients.is_empty()
    }
}

/// A start or a stop.
enum Action {
    Start(ListenerKey),
    /// A start with `*`. Its first pushes show which listeners it has made.
    WideStart(Vec<u8>),
    ClientStop {
        message: Vec<u8>,
        reaches_live: bool,
    },
    OwnStop(ListenerKey),
}

struct Pending {
    seq: u64,
    /// `None` for the proxy, and for a client that has left.
    client: Option<Peer>,
    action: Action,
}

#[derive(Default)]
pub struct Listeners {
    table: Table<ListenerKey, Listener>,
    pending: VecDeque<Pending>,
    wide_starts: usize,
    key_owners: KeyOwners,
    /// The listeners that have no anchor yet, or that nobody needs any more.
    untended: VecDeque<ListenerKey>,
    has_news: bool,
    /// What `stops_before_reload` gives may have changed.
    have_stops_changed: bool,
    /// The stops of the proxy's listeners on a mixer or a parameter that are in Live for good.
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

    /// Whether it is running, or could be by the time that Live reaches the next message.
    pub fn may_push(&self, key: ListenerKey) -> bool {
        self.wide_starts > 0 || self.table.contains_key(&key)
    }

    pub fn clients(&self, key: ListenerKey) -> impl Iterator<Item = &Peer> {
        self.table
            .get(&key)
            .into_iter()
            .flat_map(|listener| &listener.clients)
    }

    pub fn subscribers(&self) -> Set<Peer> {
        let clients = self.table.values().flat_map(|listener| &listener.clients);
        clients
            .chain(self.pending.iter().flat_map(|pending| &pending.client))
            .copied()
            .collect()
    }

    /// `about` is the start or its first push.
    fn entry(&mut self, key: ListenerKey, about: &Route, start: &Route) -> Option<&mut Listener> {
        if self.table.len() >= MAX_LISTENERS && !self.table.contains_key(&key) {
            return None;
        }
        self.have_stops_changed |= about.location().is_some();
        Some(self.table.entry(key).or_insert_with(|| {
            // A start whose indices were floats has raised, and so would its stop.
            let source = if about.kind == "device" && start.kind == "device" {
                start
            } else {
                about
            };
            let mut further = Vec::from_iter(start.further());
            if start.verb == Verb::Get {
                // Only a push is known of it, and that ends with the value.
                further.pop();
            }
            let args = Vec::from_iter(source.indices().chain(further.iter().copied()));
            Listener {
                plain: plain_key(key, &further),
                getter: about.address_with("get"),
                stop: osc::encode(&about.address_with("stop_listen"), &args),
                location: about.location(),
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

    pub fn note_start(&mut self, seq: u64, client: Option<Peer>, start: &Route) {
        let key = start.listener();
        let action = if start.is_wide() {
            self.wide_starts += 1;
            Action::WideStart(start.message.bytes.to_vec())
        } else if let Some(listener) = self.entry(key, start, start) {
            listener.pending += 1;
            Action::Start(key)
        } else {
            return;
        };
        self.pending.push_back(Pending {
            seq,
            client,
            action,
        });
    }

    /// Takes a push of a listener that this process did not start. One with a tag was a killed
    /// proxy's own, and is stopped. Any other is kept until a reload, which it would break.
    pub fn inherit(&mut self, push: &Route) {
        let key = push.pusher();
        if push.location().is_some_and(Location::has_listener)
            && push.verb == Verb::Get
            && !push.is_text()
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

    /// Takes a push of a running listener. True if it is for everybody, since its client is unknown.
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

    /// Takes the value at an inherited listener's indices. `None` if the question was lost.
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

    /// Has the inherited listeners stopped. True while one of them may yet turn out to have moved.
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
            // An inherited one is likely this very client's, from before the proxy was restarted.
            let is_its_own = listener.clients == [client]
                || listener.inherited.is_some() && listener.anchor != Anchor::Gone;
            let is_anothers_start = |pending: &Pending| {
                matches!(pending.action, Action::Start(started) if started == *key)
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

    /// Says whether the proxy itself needs a listener, and if so on what.
    pub fn set_own(&mut self, key: ListenerKey, anchor: Option<Anchor>) {
        if let Some(listener) = self.table.get_mut(&key) {
            listener.is_own = anchor.is_some();
            listener.anchor = anchor.unwrap_or(listener.anchor);
            self.review(key);
        }
    }

    /// Takes a reply to the message at `seq`, which may be a start with `*`.
    pub fn adopt(&mut self, seq: u64, push: &Route) {
        let Some(Pending {
            client,
            action: Action::WideStart(start),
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
            self.confirm(push.pusher(), client);
        }
    }

    fn confirm(&mut self, key: ListenerKey, client: Option<Peer>) {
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
            // A client hears each push once, so this takes the place of its listener with or without an alias.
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

    fn leave(&mut self, key: ListenerKey, client: Peer) {
        if let Some(listener) = self.table.get_mut(&key)
            && listener.clients.contains(&client)
        {
            listener.clients.retain(|&other| other != client);
            self.review(key);
        }
    }

    fn covered_by(&self, stop: &Route) -> Vec<ListenerKey> {
        self.covered_as(stop, stop.listener())
    }

    /// The listeners that a start or a stop would be about, if its key were `own`.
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

    /// Whether a client's stop would take a listener from somebody else, or raise at one that
    /// somebody else has left behind.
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
                Action::Start(key) => covered.contains(key),
                Action::WideStart(start) => {
                    may_exist()
                        && Route::parse(start).is_some_and(|start| may_overlap(&start, stop))
                }
                _ => false,
            })
    }

    pub fn note_stop(&mut self, seq: u64, client: Peer, stop: &Route, reaches_live: bool) {
        let action = Action::ClientStop {
            message: stop.message.bytes.to_vec(),
            reaches_live,
        };
        self.pending.push_back(Pending {
            seq,
            client: Some(client),
            action,
        });
    }

    pub fn note_own_stop(&mut self, seq: u64, key: ListenerKey) {
        if let Some(listener) = self.table.get_mut(&key) {
            listener.pending += 1;
            listener.stops = listener.stops.saturating_add(1);
            self.pending.push_back(Pending {
                seq,
                client: None,
                action: Action::OwnStop(key),
            });
        }
    }

    /// Live is past the message at `seq`. Gives the listener if it is the proxy's and its start
    /// may have been lost.
    pub fn settle(&mut self, seq: u64, fate: MessageFate) -> Option<ListenerKey> {
        self.pending.front().filter(|first| first.seq == seq)?;
        let Pending { client, action, .. } = self.pending.pop_front()?;
        let has_run = matches!(fate, MessageFate::Done | MessageFate::Passed);
        match action {
            Action::WideStart(_) => {
                self.wide_starts -= 1;
                // No stop is sent while such a start is on its way.
                for key in Vec::from_iter(self.table.keys().copied()) {
                    self.review(key);
                }
            }
            Action::ClientStop {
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
            Action::OwnStop(key) => {
                let listener = self.table.get_mut(&key)?;
                listener.pending -= 1;
                listener.is_running &= fate != MessageFate::Done;
                self.review(key);
            }
            Action::Start(key) => {
                let listener = self.table.get_mut(&key)?;
                listener.pending -= 1;
                let may_be_lost = listener.is_own && fate != MessageFate::Done;
                // The selection's listener is made even if its first push raises.
                let is_made = has_run
                    || fate == MessageFate::Raised && listener.getter.starts_with("/live/view/");
                match is_made {
                    true => self.confirm(key, client),
                    false => self.review(key),
                }
                return may_be_lost.then_some(key);
            }
        }
        None
    }

    /// Forgets a listener that is gone, or has one looked after.
    fn review(&mut self, key: ListenerKey) {
        let Some(listener) = self
            .table
            .get(&key)
            .filter(|listener| listener.pending == 0)
        else {
            return;
        };
        self.have_stops_changed |= listener.location.is_some();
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

    /// The next listener to look after, and where it was started. It stays last in line until
    /// `tend` is called.
    pub fn next_untended(&mut self) -> Option<Option<Location>> {
        let key = self.untended.pop_front()?;
        self.untended.push_back(key);
        Some(self.table.get(&key).and_then(|listener| {
            // Other listeners on a track can be stopped as long as any track has that index.
            let is_on_track = listener.getter.starts_with("/live/track/") && key.topic.ids[0] >= 0;
            let track = is_on_track.then_some(Location::Volume(key.topic.ids[0]));
            listener.location.or(track)
        }))
    }

    /// Takes what is now where that listener was started, and says what to send to end it.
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
                // Its tag is enough to keep its pushes from clients.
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

    pub fn stop_message(&self, key: ListenerKey) -> Vec<u8> {
        self.table
            .get(&key)
            .map_or_else(Vec::new, |listener| listener.stop.clone())
    }

    pub fn all(&self) -> impl Iterator<Item = ListenerView> {
        let made = self.table.iter().filter(|(_, listener)| {
            (listener.is_running || listener.pending > 0) && !listener.is_stopping()
        });
        made.map(|(&key, listener)| ListenerView {
            key,
            location: listener.location,
            anchor: listener.anchor,
            is_tagged: listener.is_tagged,
        })
    }

    pub fn has_given_up(&self) -> bool {
        !self.given_up.is_empty()
    }

    /// The stops that Live has yet to be sent, or has refused, before a reload is safe.
    pub fn stops_before_reload(&self) -> impl Iterator<Item = &Vec<u8>> {
        let staying = self.table.values().filter(|listener| {
            let will_run = match listener.pending {
                0 => listener.is_running,
                _ => listener.stops == 0,
            };
            will_run && listener.location.is_some()
        });
        staying.map(|listener| &listener.stop).chain(&self.given_up)
    }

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

    /// Live has forgotten them all. A start that is on its way may yet make a new one.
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
