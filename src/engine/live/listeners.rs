//! Who needs each of Live's listeners. Live keeps one a property and does not count.

use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

use super::topic::{ANY, Route, Topic, wildcard_matches};
use super::{Link, Owner};
use crate::engine::{Peer, Table};
use crate::osc::{Arg, Message, encode};

const MAX_LISTENERS: usize = 8192;
const MAX_WIDE: usize = 256;
/// How long after a stop its last pushes may still arrive.
const LAST_PUSHES: Duration = Duration::from_millis(500);

/// A listener's address, with `get` for its verb, and its indices.
#[derive(Clone, PartialEq)]
struct Subject {
    getter: String,
    topic: Topic,
    ids: ArrayVec<Arg<'static>, 3>,
}

impl Subject {
    fn new(route: &Route, message: &Message) -> Self {
        let known = route
            .topic
            .ids
            .into_iter()
            .take_while(|&id| id != ANY)
            .map(Arg::Int);
        let all_tracks = (message.arg(0) == Some(Arg::Str("*"))).then_some(Arg::Str("*"));
        Self {
            getter: format!("/live/{}/get/{}", route.kind, route.property),
            topic: route.topic,
            ids: known.chain(all_tracks).take(3).collect(),
        }
    }

    /// Whether it stands for many listeners, by `*` in the address or for the track.
    fn is_wide(&self) -> bool {
        self.getter.contains('*') || self.ids.contains(&Arg::Str("*"))
    }

    fn covers(&self, getter: &str, topic: &Topic) -> bool {
        let by_pattern = self.getter.contains('*') && wildcard_matches(&self.getter, getter);
        self.topic.covers(topic) || by_pattern && self.topic.covers_ids(topic)
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.covers(&other.getter, &other.topic) || other.covers(&self.getter, &self.topic)
    }

    fn address(&self, verb: &str) -> String {
        self.getter.replacen("/get/", verb, 1)
    }

    /// Gives the place in the ledger of the first push, which `owner` takes.
    fn start(&self, link: &mut Link, owner: Owner) -> u64 {
        let address = self.address("/start_listen/");
        let seq = link.add_ask(owner, &address, &self.ids);
        let request = encode(&address, &self.ids);
        if let Some(text) = Message::parse(&request)
            .ok()
            .and_then(|m| Route::of(&m).text_topic())
        {
            link.expect(Owner::Nobody, text, &address);
        }
        link.send();
        seq
    }

    fn stop(&self, link: &mut Link) {
        let address = self.address("/stop_listen/");
        // A stop is never answered, so where datagrams get lost it goes more than once.
        for _ in 0..if link.is_wary() { 3 } else { 1 } {
            link.add(&address, &self.ids);
            link.ledger
                .tell(link.now, Owner::Nobody, self.topic, &address, false);
            link.send();
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Own {
    Unwanted,
    Unsent,
    Sent(u64),
    /// Confirmed, or refused by Live.
    Settled,
}

struct Listener {
    subject: Subject,
    clients: Vec<Peer>,
    own: Own,
    /// When nobody needed it any more.
    stopped: Option<Instant>,
}

impl Listener {
    fn new(subject: Subject) -> Self {
        Self {
            subject,
            clients: Vec::new(),
            own: Own::Unwanted,
            stopped: None,
        }
    }

    fn is_needed(&self) -> bool {
        !self.clients.is_empty() || self.own != Own::Unwanted
    }
}

#[derive(Default)]
pub struct Listeners {
    exact: Table<Topic, Listener>,
    wide: Vec<Listener>,
    /// Whether `maintain` has anything to do.
    pub unsettled: bool,
}

impl Listeners {
    fn all(&mut self) -> impl Iterator<Item = &mut Listener> {
        self.exact.values_mut().chain(&mut self.wide)
    }

    fn entry(&mut self, subject: Subject) -> Option<&mut Listener> {
        let listener = if subject.is_wide() {
            let known = self
                .wide
                .iter()
                .position(|listener| listener.subject == subject);
            let index = known.or((self.wide.len() < MAX_WIDE).then_some(self.wide.len()))?;
            self.wide
                .extend(known.is_none().then(|| Listener::new(subject)));
            &mut self.wide[index]
        } else if self.exact.len() < MAX_LISTENERS || self.exact.contains_key(&subject.topic) {
            self.exact
                .entry(subject.topic)
                .or_insert_with(|| Listener::new(subject))
        } else {
            return None;
        };
        listener.stopped = None;
        Some(listener)
    }

    fn covering(&self, getter: &str, topic: &Topic) -> impl Iterator<Item = &Listener> {
        let wide = self
            .wide
            .iter()
            .filter(|listener| listener.subject.covers(getter, topic));
        self.exact.get(topic).into_iter().chain(wide)
    }

    /// Whether Live pushes this, or did until a moment ago.
    pub fn is_pushed(&self, getter: &str, topic: &Topic) -> bool {
        self.covering(getter, topic).next().is_some()
    }

    pub fn is_own(&self, topic: &Topic) -> bool {
        self.exact
            .get(topic)
            .is_some_and(|listener| listener.own != Own::Unwanted)
    }

    /// Each subscriber of a push, once.
    pub fn subscribers(&self, getter: &str, topic: &Topic, mut visit: impl FnMut(Peer)) {
        for (index, listener) in self.covering(getter, topic).enumerate() {
            for &peer in &listener.clients {
                if !self
                    .covering(getter, topic)
                    .take(index)
                    .any(|l| l.clients.contains(&peer))
                {
                    visit(peer);
                }
            }
        }
    }

    pub fn has_client(&self, peer: Peer) -> bool {
        self.exact
            .values()
            .chain(&self.wide)
            .any(|listener| listener.clients.contains(&peer))
    }

    /// Counts a client's `start_listen`. Says whether the first push is for that client alone.
    pub fn client_starts(&mut self, peer: Peer, route: &Route, message: &Message) -> bool {
        let subject = Subject::new(route, message);
        // The beat has no first push.
        let is_single = !subject.is_wide() && route.property != "beat";
        if let Some(listener) = self.entry(subject).filter(|l| !l.clients.contains(&peer)) {
            listener.clients.push(peer);
        }
        is_single
    }

    /// Counts a client's `stop_listen`, and says whether it may go on to Live.
    pub fn client_stops(
        &mut self,
        now: Instant,
        peer: Peer,
        route: &Route,
        message: &Message,
    ) -> bool {
        let subject = Subject::new(route, message);
        for listener in self
            .all()
            .filter(|l| subject.covers(&l.subject.getter, &l.subject.topic))
        {
            listener.clients.retain(|&client| client != peer);
            listener.stopped = (!listener.is_needed()).then_some(now);
        }
        self.unsettled = true;
        let others_need =
            |l: &Listener| l.own != Own::Unwanted || l.clients.iter().any(|&c| c != peer);
        subject.is_wide()
            || !self
                .covering(&subject.getter, &subject.topic)
                .any(others_need)
    }

    /// After a stop with `*` has gone to Live, starts again what others still need of it.
    pub fn restart_after_wide_stop(&mut self, link: &mut Link, route: &Route, message: &Message) {
        let subject = Subject::new(route, message);
        if subject.is_wide() {
            for listener in self
                .all()
                .filter(|l| l.is_needed() && l.subject.overlaps(&subject))
            {
                listener.subject.start(link, Owner::Nobody);
            }
        }
    }

    /// Has Live push the property that a message names, starting with its present value.
    pub fn want(&mut self, message: &Message) {
        if let Some(listener) = self.entry(Subject::new(&Route::of(message), message)) {
            listener.own = Own::Unsent;
            self.unsettled = true;
        }
    }

    /// Ends the proxy's need of every listener that `is_wanted` does not accept.
    pub fn keep_only(&mut self, link: &mut Link, is_wanted: impl Fn(&Topic) -> bool) {
        self.release(link, |listener| {
            let ends = listener.own != Own::Unwanted && !is_wanted(&listener.subject.topic);
            listener.own = if ends { Own::Unwanted } else { listener.own };
            ends
        });
    }

    pub fn forget_client(&mut self, link: &mut Link, peer: Peer) {
        self.release(link, |listener| {
            let before = listener.clients.len();
            listener.clients.retain(|&client| client != peer);
            listener.clients.len() < before
        });
    }

    /// Stops in Live each listener that `leave` takes the last user from.
    fn release(&mut self, link: &mut Link, mut leave: impl FnMut(&mut Listener) -> bool) {
        let mut unneeded = Vec::new();
        for listener in self.all() {
            if leave(listener) && !listener.is_needed() {
                listener.stopped = Some(link.now);
                unneeded.push(listener.subject.clone());
            }
        }
        for subject in unneeded {
            self.unsettled = true;
            if !self
                .all()
                .any(|other| other.is_needed() && other.subject.overlaps(&subject))
            {
                subject.stop(link);
            }
        }
    }

    /// The first push came, or Live raised instead.
    pub fn settle(&mut self, topic: &Topic) {
        if let Some(listener) = self
            .exact
            .get_mut(topic)
            .filter(|l| matches!(l.own, Own::Sent(_)))
        {
            listener.own = Own::Settled;
        }
    }

    /// Sends the proxy's own `start_listen`s, and again those that were lost.
    pub fn maintain(&mut self, link: &mut Link, reserved: usize) {
        let now = link.now;
        let lives = |listener: &Listener| listener.stopped.is_none_or(|at| now - at < LAST_PUSHES);
        self.exact.retain(|_, listener| lives(listener));
        self.wide.retain(lives);
        let mut unsettled = false;
        for listener in self.all() {
            let lost = matches!(listener.own, Own::Sent(seq) if seq <= link.ledger.progress());
            if (lost || listener.own == Own::Unsent) && link.room() > reserved {
                let owner = Owner::Listener(listener.subject.topic);
                listener.own = Own::Sent(listener.subject.start(link, owner));
            }
            unsettled |=
                listener.stopped.is_some() || matches!(listener.own, Own::Unsent | Own::Sent(_));
        }
        self.unsettled = unsettled;
    }

    /// A set was loaded, and Live has forgotten them all.
    pub fn clear(&mut self) {
        *self = Self::default();
    }

    /// With the proxy gone, they would all push to a closed port.
    pub fn stop_all(&mut self, link: &mut Link) {
        for listener in self.all().filter(|listener| listener.is_needed()) {
            listener.subject.stop(link);
        }
        self.clear();
    }
}
