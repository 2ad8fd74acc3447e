//! The back end for AbletonOSC as it is published.
//!
//! It offers indices but no ids, replies but no owners, and texts only for the value that is set.
//! All the guessing that this takes is done here, and so is the passing of clients' own messages.

mod budget;
mod clock;
mod device;
mod follows;
mod layout;
mod ledger;
mod link;
mod listeners;
mod location;
mod orphans;
mod pages;
mod pass;
mod presence;
mod queries;
mod replies;
mod route;
mod seam;
mod sweep;
mod upkeep;
mod wildcard;
mod writes;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use self::follows::Follows;
use self::layout::Layout;
use self::link::Link;
use self::location::Location;
use self::queries::Query;
use self::replies::Audience;
use self::sweep::Sweeps;
use self::writes::Writes;
use super::Event;
use crate::engine::context::Context;
use crate::engine::ids::Set;
use crate::engine::outbox::Peer;
use crate::engine::timers::Task;
use crate::protocol::Change;

pub struct Stock {
    link: Link,
    layout: Layout,
    writes: Writes,
    follows: Follows,
    sweeps: Sweeps,
    events: VecDeque<Event>,
    /// Who gets the message that is being routed.
    audience: Audience,
    /// The clients that have sent anything for Live itself, and so expect its errors.
    raw_clients: Set<Peer>,
    /// When held values next leave, and when they last did.
    next_turn: Option<Instant>,
    last_turn: Option<Instant>,
    /// When Live last answered while the proxy's questions queued for room in its ticks.
    last_backlog: Option<Instant>,
}

impl Stock {
    pub fn new(cx: &mut Context, burst: usize) -> Self {
        let mut link = Link::new(cx.now(), burst);
        link.add_query(cx, Query::TrackCount);
        link.send(cx);
        // Its answer shows whether this AbletonOSC repeats the numbers of markers.
        link.send_marker(cx, true);
        Self {
            link,
            layout: Layout::default(),
            writes: Writes::default(),
            follows: Follows::default(),
            sweeps: Sweeps::default(),
            events: VecDeque::new(),
            audience: Audience::default(),
            raw_clients: Set::default(),
            next_turn: None,
            last_turn: None,
            last_backlog: None,
        }
    }

    /// Sets the time for `Task::Turn`, if anything is to go with the next tick.
    fn plan_turn(&mut self, cx: &mut Context) {
        if self.next_turn.is_some() || self.link.reserved() == 0 && !self.link.cached().is_warm() {
            return;
        }
        let (now, clock) = (cx.now(), self.link.clock());
        // Never twice for one tick, even if its estimate has just moved.
        let rest = if clock.is_locked(now) {
            clock.period() / 3
        } else {
            Duration::ZERO
        };
        let due = clock.next_flush(self.last_turn.map_or(now, |last| now.max(last + rest)));
        self.next_turn = Some(due);
        cx.wake_at(Task::Turn, due);
    }

    fn note_structure_change(&mut self, cx: &mut Context) {
        self.follows.check_all(cx);
        self.events.push_back(Event::StructureChanged);
    }

    fn displace(&mut self, cx: &mut Context, change: Change) {
        self.layout.displace(change);
        self.link.void_all(cx);
        self.events.push_back(Event::Displaced(change));
        self.note_structure_change(cx);
    }

    /// The proxy or a client has set a value.
    fn note_write(&mut self, cx: &mut Context, location: Location, raw: f32) {
        self.layout.note_write(&mut self.link, location);
        self.sweeps.note_write(location, raw);
        self.events
            .extend(self.follows.note_write(cx, location, raw).map(Event::Value));
    }
}
