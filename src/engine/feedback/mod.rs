//! Keeps clients' controls in step with Live: `start_listen`, the address-only forms, and rules
//! with `feedback = true`. A control is never sent back its own move.

mod follow;
mod subscribe;

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::live::{Route, Since, Spot, Topic};
use super::place::Place;
use super::{Engine, Peer, Table};
use crate::osc::{Arg, Message, walk};
use crate::rules::Control;
use crate::units::Scale;

const MAX_WATCHES: usize = 8192;
/// After the last push, the text is read once more in case it lagged or a push was lost.
const LAST_LOOK: Duration = Duration::from_millis(300);

/// A client, one of its controls, and which of that control's sources.
type Key = (Peer, u64, usize);

#[derive(Clone, Copy, PartialEq)]
enum Sink {
    /// As a reply to `get`.
    Listen,
    /// One value, on the message's own address.
    Address,
    /// Through the rule's inverse.
    Rule,
}

enum Source {
    /// A `/unit` command. `since` is how recent a reading must be.
    Unit {
        bound: Option<(Place, Scale)>,
        since: Since,
    },
    /// A plain setter of Live's or of another receiver, with its value at that index.
    Plain {
        target: Option<SocketAddr>,
        value_at: usize,
        latest: Vec<u8>,
        own: Option<f64>,
    },
}

pub struct Watch {
    pub peer: Peer,
    sink: Sink,
    source: Source,
    /// The message that says what is watched.
    message: Vec<u8>,
    topic: Option<Topic>,
    /// A send, which has no listener.
    polled: Option<Spot>,
    /// What the listener was started on; if that changes, it is started again.
    footing: Option<u64>,
    is_unsure: bool,
    has_news: bool,
    last_told: Option<u64>,
    quiet_until: Option<Instant>,
    next_look: Option<Instant>,
}

impl Watch {
    fn new(peer: Peer, sink: Sink, source: Source, message: &[u8]) -> Self {
        Self {
            peer,
            sink,
            source,
            message: message.to_vec(),
            topic: None,
            polled: None,
            footing: None,
            is_unsure: true,
            has_news: true,
            last_told: None,
            quiet_until: None,
            next_look: None,
        }
    }

    fn spot(&self) -> Option<Spot> {
        match &self.source {
            Source::Unit { bound, .. } => bound.as_ref().map(|(place, _)| place.spot),
            Source::Plain { .. } => None,
        }
    }
}

/// A client's control that a feedback rule matches.
struct RuleControl {
    inverse: Control,
    /// A message of the control's, to find its rule again after a reload.
    example: Vec<u8>,
    /// What it was last sent, unless it has moved since.
    shown: Vec<u8>,
}

#[derive(Default)]
pub struct Feedback {
    watches: Table<Key, Watch>,
    controls: Table<(Peer, u64), RuleControl>,
    /// Counts the times that every listener had to be started again.
    renewals: u64,
    upheavals: u64,
    /// When a watch next needs looking at.
    due: Option<Instant>,
    /// Whether one waits for Live.
    pub is_waiting: bool,
    scratch: Vec<u8>,
}

impl Feedback {
    pub fn has_client(&self, peer: Peer) -> bool {
        self.watches.values().any(|watch| watch.peer == peer)
    }

    /// Live's listeners are gone, or on objects that have moved.
    pub fn renew(&mut self) {
        self.renewals += 1;
        self.doubt();
    }

    /// Has every watch find its place in the set again.
    pub fn doubt(&mut self) {
        self.watches
            .values_mut()
            .for_each(|watch| watch.is_unsure = true);
        self.is_waiting = !self.watches.is_empty();
    }

    /// Pushes about a spot were hidden for a while.
    pub fn recheck(&mut self, spot: Spot, now: Instant) {
        for watch in self
            .watches
            .values_mut()
            .filter(|watch| watch.spot() == Some(spot))
        {
            watch.next_look = Some(now + LAST_LOOK);
            self.due = Some(now);
        }
    }
}

impl Engine {
    /// Takes any reply or push from Live. A change may mean that the set itself has changed.
    pub(super) fn feed_watches(&mut self, route: &Route, message: &Message, is_change: bool) {
        let (topic, now) = (route.listener_topic(), self.link.now);
        if !self.listeners.is_own(&topic) && !matches!(route.spot(), Some(Spot::Send(..))) {
            return;
        }
        let is_own_move = route
            .spot()
            .is_some_and(|spot| self.controls.plan_under_way(spot).is_some());
        for watch in self
            .feedback
            .watches
            .values_mut()
            .filter(|watch| watch.topic == Some(topic))
        {
            match &mut watch.source {
                Source::Plain { .. } if route.is_text() => continue,
                Source::Plain { latest, .. } => {
                    message.bytes.clone_into(latest);
                    watch.has_news = true;
                }
                Source::Unit { .. } => {
                    // A parameter's value is only news once its text has come too.
                    watch.has_news |= route.text_topic().is_none();
                    if is_change && !is_own_move {
                        watch.is_unsure = true;
                        if route.kind == "device" {
                            watch.next_look = Some(now + LAST_LOOK);
                        }
                    }
                }
            }
            self.feedback.due = Some(now);
        }
    }

    /// Takes a packet from one of the `[targets]`.
    pub fn handle_target(&mut self, now: Instant, from: SocketAddr, packet: &[u8]) {
        self.link.now = now;
        let _ = walk(packet, |message| {
            for watch in self.feedback.watches.values_mut() {
                let Source::Plain {
                    target: Some(target),
                    value_at,
                    latest,
                    ..
                } = &mut watch.source
                else {
                    continue;
                };
                let Ok(sent) = Message::parse(&watch.message) else {
                    continue;
                };
                let same = |(at, (a, b)): (usize, (Arg, Arg))| {
                    at == *value_at || a.number() == b.number() && a.text() == b.text()
                };
                let is_echo =
                    sent.address == message.address && sent.arg_count() == message.arg_count();
                if target.ip() == from.ip()
                    && is_echo
                    && sent.args().zip(message.args()).enumerate().all(same)
                {
                    message.bytes.clone_into(latest);
                    watch.has_news = true;
                    self.feedback.due = Some(now);
                }
            }
        });
        self.wake_at(now);
    }

    pub(super) fn drop_watches(&mut self, is_dropped: impl Fn(&Watch) -> bool) {
        let Feedback {
            watches, controls, ..
        } = &mut self.feedback;
        watches.retain(|_, watch| !is_dropped(watch));
        controls.retain(|&(peer, control), _| watches.contains_key(&(peer, control, 0)));
        self.release_listeners();
    }

    fn release_listeners(&mut self) {
        let wanted: foldhash::HashSet<Topic> = self
            .feedback
            .watches
            .values()
            .filter_map(|watch| watch.topic)
            .collect();
        self.listeners
            .keep_only(&mut self.link, |topic| wanted.contains(topic));
        self.wake_soon();
    }
}
