//! Owns the requests that cannot be done at once, and issues the tickets that put all requests in
//! order.
//!
//! A waiting request keeps its command and what its words were found to mean. Everything else is
//! worked out afresh at each attempt: a job calls `take`, tries the request, and then calls
//! `put_back` or `finish`. The scheduler promises that:
//!
//! - a client's requests about the same thing keep their order, while all others pass each other
//!   (`lane.rs` explains how);
//! - a newer set replaces a waiting set of the same control, unless a request between them needs
//!   the older value;
//! - a request is woken when the one that it waits for has ended, and in time to notice a timeout;
//! - the number of waiting requests is limited, and yet a sync is never refused.

mod job;
mod lane;
#[cfg(test)]
mod tests;
mod waiting;

use std::collections::BTreeSet;
use std::ops::Range;

pub use self::job::{Footprint, Job, LaunchJob, RecallJob, SaveJob, Unsaved, position_of};
use self::lane::class_of;
pub use self::lane::{ActionClass, Lane, MessageKind, Scope, lanes_of_command, lanes_of_launch};
pub use self::waiting::Waiting;
use crate::context::{
    AWAITS_TURN, Blocked, Context, Dropped, PATIENCE, Peer, PropertyId, Table, Task, Ticket, Wait,
    Waiters,
};
use crate::engine::request::Request;
use crate::protocol::{Action, ClientError, ErrorCode};

const MAX_WAITING: usize = 1024;
/// Syncs do not count towards `MAX_WAITING`. Once `MAX_SYNCS` are waiting, a client that has
/// `OWN_SYNCS` of them gets no further entry: its new sync is merged with its last.
const MAX_SYNCS: usize = 1024;
const OWN_SYNCS: usize = 8;
const MAX_OVERTAKEN: usize = 1 << 17;

#[derive(Default)]
pub struct Scheduler {
    waiting: Table<Ticket, Waiting>,
    /// Sorted, so that the requests in one lane of one client are a range, in the order of arrival.
    lanes: BTreeSet<(Peer, Lane, Ticket)>,
    /// The number of the last ticket that was issued.
    issued: u64,
    /// How many of the waiting requests have yet to find their parameter, and how many are syncs.
    unresolved: usize,
    syncs: usize,
    /// For each property that a recall or a `/live` message has set while requests waited, the
    /// ticket at which it did so. A waiting set that is older must not be written any more.
    overtaken: Table<PropertyId, Ticket>,
    /// The requests that have ended, and whose progress `jobs` has yet to forget.
    ended: Vec<Ticket>,
    is_closed: bool,
}

impl Scheduler {
    /// Issues `count` tickets in a row, and returns the first. `Ticket::later` gives the others.
    pub fn issue_tickets(&mut self, count: usize) -> Ticket {
        let first = Ticket(self.issued + Ticket::ROOM);
        self.issued += count as u64 * Ticket::ROOM;
        first
    }

    /// A ticket that is at least as high as that of any request so far, the steps of a recall
    /// included.
    pub fn last_ticket(&self) -> Ticket {
        Ticket(self.issued + Ticket::ROOM - 1)
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn contains(&self, ticket: Ticket) -> bool {
        self.waiting.contains_key(&ticket)
    }

    /// Whether any waiting command or cue has yet to find out which parameter it is about.
    pub fn has_unresolved(&self) -> bool {
        self.unresolved > 0
    }

    /// The requests in a lane that came before `end`, the latest first.
    fn before(&self, peer: Peer, lane: Lane, end: Ticket) -> impl Iterator<Item = Ticket> {
        let earlier = self.lanes.range((peer, lane, Ticket(0))..(peer, lane, end));
        earlier.rev().map(|&(.., ticket)| ticket)
    }

    fn latest(&self, peer: Peer, lane: Lane, end: Ticket) -> Option<Ticket> {
        self.before(peer, lane, end).next()
    }

    /// The requests in a lane that came before this one, but not the cue that it is a step of.
    fn ahead_of(&self, request: &Request, lane: Lane) -> impl Iterator<Item = Ticket> {
        let own_cue = request.cue.map(|cue| cue.ticket);
        self.before(request.origin.peer, lane, request.ticket)
            .filter(move |&ticket| Some(ticket) != own_cue)
    }

    /// Waits for the request with this ticket, if that is still waiting.
    pub fn await_request(
        &mut self,
        cx: &mut Context,
        ticket: Option<Ticket>,
    ) -> Result<(), Blocked> {
        let Some(earlier) = ticket.and_then(|ticket| self.waiting.get_mut(&ticket)) else {
            return Ok(());
        };
        earlier.dependents.add(cx);
        Err(AWAITS_TURN)
    }

    /// Waits for the latest request in these lanes that came before `end`. When that has ended, the
    /// caller comes back and finds the next.
    fn await_lanes(
        &mut self,
        cx: &mut Context,
        peer: Peer,
        lanes: &[Lane],
        end: Ticket,
    ) -> Result<(), Blocked> {
        let latest = lanes
            .iter()
            .filter_map(|&lane| self.latest(peer, lane, end));
        self.await_request(cx, latest.max())
    }

    /// Waits for the client's earlier requests that may be about the same parameter, or may change
    /// what it shows.
    pub fn await_same_parameter(
        &mut self,
        cx: &mut Context,
        request: &Request,
        action: Action,
    ) -> Result<(), Blocked> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let is_set = class_of(action) == ActionClass::Set;
        // A set wins over a waiting cue's set of the same switch, so it need not wait for that.
        let is_outdone = |ticket: &Ticket| {
            let earlier = &self.waiting[ticket];
            let same = Lane::Parameter(request.parameter, ActionClass::Set);
            is_set
                && matches!(earlier.job, Job::Cue(_))
                && earlier.lanes.binary_search(&same).is_ok()
        };
        let choice = request.parameter.and_then(|id| {
            self.ahead_of(request, Lane::Choice(id.node))
                .find(|ticket| !is_outdone(ticket))
        });
        self.await_request(cx, choice)?;
        // A set waits for all but other sets, since the newest of those wins anyway.
        let classes: &[ActionClass] = match is_set {
            true => &[ActionClass::Other],
            false => &[ActionClass::Other, ActionClass::Set],
        };
        for &class in classes {
            let latest = [None, request.parameter].map(|parameter| {
                self.ahead_of(request, Lane::Parameter(parameter, class))
                    .next()
            });
            self.await_request(cx, latest[0].max(latest[1]))?;
        }
        if action == Action::StartListen {
            self.await_earlier_in(cx, request, &[Lane::StopListen])?;
        }
        if !is_set {
            let recalls = [None, request.parameter.map(|id| id.node)].map(Lane::Recall);
            self.await_earlier_in(cx, request, &recalls)?;
        }
        Ok(())
    }

    /// Whether no earlier request of its client's is waiting.
    pub fn is_foremost(&self, request: &Request) -> bool {
        self.is_empty()
            || self
                .latest(request.origin.peer, Lane::All, request.ticket)
                .is_none()
    }

    pub fn is_full(&self) -> bool {
        self.waiting.len() - self.syncs >= MAX_WAITING
    }

    /// Whether half the room is taken. A recall then holds back its further writes, to leave room
    /// for other requests.
    pub fn is_crowded(&self) -> bool {
        self.waiting.len() - self.syncs >= MAX_WAITING / 2
    }

    /// Whether an earlier request of any client's is waiting.
    pub fn has_any_before(&self, ticket: Ticket) -> bool {
        self.waiting.keys().any(|&other| other < ticket)
    }

    /// Waits for those writes of a recall that could not be done at once. Their tickets lie between
    /// the recall's own and the next that was issued.
    pub fn await_recall_writes(
        &mut self,
        cx: &mut Context,
        recall: &Request,
    ) -> Result<(), Blocked> {
        let latest = self.latest(recall.origin.peer, Lane::All, recall.ticket.later(1));
        self.await_request(cx, latest.filter(|&step| step > recall.ticket))
    }

    /// Has every waiting request tried again, since what it waits for may never come.
    pub fn wake_all(&self, cx: &mut Context) {
        for &ticket in self.waiting.keys() {
            cx.wake(Task::Request(ticket));
        }
    }

    /// Whether a `/live` packet of this client's waits to be passed on to Live.
    pub fn holds_packet_of(&self, peer: Peer) -> bool {
        !self.is_empty() && self.latest(peer, Lane::Packets, Ticket(u64::MAX)).is_some()
    }

    /// Waits until the client's earlier `/live` packets have been passed on to Live.
    pub fn await_packets(&mut self, cx: &mut Context, request: &Request) -> Result<(), Blocked> {
        self.await_lanes(cx, request.origin.peer, &[Lane::Packets], request.ticket)
    }

    /// Waits for the client's earlier requests in these lanes. For a step of a cue, only those
    /// count that came before the whole cue.
    pub fn await_earlier_in(
        &mut self,
        cx: &mut Context,
        request: &Request,
        lanes: &[Lane],
    ) -> Result<(), Blocked> {
        let end = request.cue.map_or(request.ticket, |cue| cue.ticket);
        self.await_lanes(cx, request.origin.peer, lanes, end)
    }

    /// Waits for the client's earlier cues, recalls, and commands about a parameter.
    pub fn await_commands(&mut self, cx: &mut Context, request: &Request) -> Result<(), Blocked> {
        self.await_earlier_in(cx, request, &[Lane::Commands])
    }

    pub fn await_saves(&mut self, cx: &mut Context, request: &Request) -> Result<(), Blocked> {
        self.await_earlier_in(cx, request, &[Lane::Save])
    }

    /// Waits for the client's earlier cues that have yet to use a bank. A step looks at the bank
    /// only when it is taken, so the bank must not move before that.
    pub fn await_cues_using_bank(
        &mut self,
        cx: &mut Context,
        request: &Request,
    ) -> Result<(), Blocked> {
        self.await_earlier_in(cx, request, &[Lane::UsesBank])
    }

    /// Waits for the client's earlier moves of a bank, which change what `@1` means.
    pub fn await_bank_moves(&mut self, cx: &mut Context, request: &Request) -> Result<(), Blocked> {
        let latest = self.ahead_of(request, Lane::BankMove).next();
        self.await_request(cx, latest)
    }

    /// Waits for a client's moves of banks, saves, recalls and launches that came between two tickets.
    pub fn await_banks_and_snapshots(
        &mut self,
        cx: &mut Context,
        peer: Peer,
        between: Range<Ticket>,
    ) -> Result<(), Blocked> {
        if self.is_empty()
            || self.latest(peer, Lane::BanksAndSnapshots, between.end) <= Some(between.start)
        {
            return Ok(());
        }
        self.await_lanes(cx, peer, &[Lane::BanksAndSnapshots], between.end)
    }

    /// Waits for the client's earlier `start_listen` requests, so that a `stop_listen` finds what
    /// they have started.
    pub fn await_subscriptions(
        &mut self,
        cx: &mut Context,
        request: &Request,
    ) -> Result<(), Blocked> {
        let latest = self.ahead_of(request, Lane::StartListen).next();
        self.await_request(cx, latest)
    }

    pub fn await_all_before(&mut self, cx: &mut Context, request: &Request) -> Result<(), Blocked> {
        self.await_lanes(cx, request.origin.peer, &[Lane::All], request.ticket)
    }

    /// Waits for every request that has come from this control.
    pub fn await_control(
        &mut self,
        cx: &mut Context,
        peer: Peer,
        control: u64,
    ) -> Result<(), Blocked> {
        self.await_lanes(cx, peer, &[Lane::Control(control)], Ticket(u64::MAX))
    }

    /// The earlier sets that differ from `new` only in their value, the latest first. The list ends
    /// where a request such as a get has come between, which needs the value before it.
    fn same_sets(&self, new: &Waiting) -> Vec<&Waiting> {
        let peer = new.request.origin.peer;
        let end = new.request.ticket;
        let is_unread = |earlier: &&Waiting| {
            let readers = match earlier.request.parameter {
                None => [Lane::DependsOnSets; 2],
                known => {
                    [None, known].map(|parameter| Lane::Parameter(parameter, ActionClass::Other))
                }
            };
            let ticket = Some(earlier.request.ticket);
            readers
                .iter()
                .all(|&lane| self.latest(peer, lane, end) < ticket)
        };
        let lane = new
            .lanes
            .iter()
            .find(|lane| matches!(lane, Lane::SameSet(_)));
        let tickets = lane
            .into_iter()
            .flat_map(|&lane| self.before(peer, lane, end));
        let earlier = tickets.filter_map(|ticket| self.waiting.get(&ticket));
        earlier.take_while(is_unread).collect()
    }

    /// An earlier set that `new` can take the place of. Pickup must see whether a control has
    /// passed the value in Live, so the sets with its lowest and its highest position are never
    /// replaced.
    fn replaceable(&self, new: &mut Waiting) -> Option<Ticket> {
        let earlier = self.same_sets(new);
        // With the same mark, one reading from Live serves all these sets. So they are woken
        // together, and run in their order.
        new.request.mark = earlier.first()?.request.mark;
        let all = Vec::from_iter(
            earlier
                .iter()
                .copied()
                .chain([&*new])
                .map(Waiting::positions),
        );
        // A set without pickup has no positions, so this holds for it.
        let is_between_others = |&at: &usize| {
            all[at].iter().enumerate().all(|(control, own)| {
                let others = all.iter().enumerate().filter(|(other, _)| *other != at);
                let mut others = others.filter_map(|(_, positions)| positions.get(control));
                others.clone().any(|other| other <= own) && others.any(|other| other >= own)
            })
        };
        let at = (0..earlier.len()).find(is_between_others)?;
        Some(earlier[at].request.ticket)
    }

    /// When there is no room left for syncs, a new one replaces its client's last one, and sends
    /// that one's replies too. Those replies may then come late, but never early.
    fn merge_syncs(&mut self, cx: &mut Context, new: &mut Waiting) {
        let mut own = self.before(new.request.origin.peer, Lane::Sync, new.request.ticket);
        let last = own
            .next()
            .filter(|_| self.syncs >= MAX_SYNCS && own.nth(OWN_SYNCS - 2).is_some());
        drop(own);
        if let Some(last) = last.and_then(|ticket| self.take(ticket)) {
            if let (Job::Sync(owed), Job::Sync(earlier)) = (&mut new.job, &last.job) {
                *owed = owed.saturating_add(*earlier);
            }
            self.finish(cx, last);
        }
    }

    /// Has a request wait. If it replaces an earlier set it inherits that one's age, so that a
    /// fader that keeps moving still times out.
    pub fn enqueue(
        &mut self,
        cx: &mut Context,
        request: Request,
        job: Job,
        wait: Wait,
    ) -> Result<(), ClientError> {
        let mut new = Waiting {
            request,
            job,
            wait,
            last_progress: cx.now(),
            lanes: Vec::new(),
            dependents: Waiters::default(),
        };
        new.lanes = new.find_lanes();
        if new.is_sync() {
            self.merge_syncs(cx, &mut new);
        } else if let Some(earlier) = self
            .replaceable(&mut new)
            .and_then(|ticket| self.take(ticket))
        {
            new.request.arrived = earlier.request.arrived;
            new.last_progress = earlier.last_progress;
            new.wait = earlier.wait;
            cx.stats().drop_one(Dropped::Superseded);
            self.finish(cx, earlier);
        } else if self.is_full() {
            cx.stats().drop_one(Dropped::Overflow);
            let cause =
                format!("{MAX_WAITING} requests are already waiting for Live; send fewer at once");
            return Err(ErrorCode::Busy.because(cause));
        }
        self.insert(cx, new);
        Ok(())
    }

    /// Takes a request out for an attempt, after which it must go to `put_back` or to `finish`.
    pub fn take(&mut self, ticket: Ticket) -> Option<Waiting> {
        let waiting = self.waiting.remove(&ticket)?;
        for &lane in &waiting.lanes {
            self.lanes
                .remove(&(waiting.request.origin.peer, lane, ticket));
        }
        self.unresolved -= usize::from(waiting.is_unresolved());
        self.syncs -= usize::from(waiting.is_sync());
        Some(waiting)
    }

    pub fn put_back(&mut self, cx: &mut Context, mut waiting: Waiting, wait: Wait) {
        let lanes = waiting.find_lanes();
        // The attempt has shown more of what the request touches, so others may be free to pass it.
        if lanes != waiting.lanes {
            waiting.dependents.wake(cx);
        }
        self.insert(
            cx,
            Waiting {
                lanes,
                wait,
                ..waiting
            },
        );
    }

    fn insert(&mut self, cx: &mut Context, waiting: Waiting) {
        let Request {
            origin,
            ticket,
            arrived,
            ..
        } = waiting.request;
        self.lanes.extend(
            waiting
                .lanes
                .iter()
                .map(|&lane| (origin.peer, lane, ticket)),
        );
        self.unresolved += usize::from(waiting.is_unresolved());
        self.syncs += usize::from(waiting.is_sync());
        cx.wake_at(
            Task::Request(ticket),
            waiting.last_progress.max(arrived) + PATIENCE,
        );
        self.waiting.insert(ticket, waiting);
    }

    /// Ends a request that has been taken out, and wakes the tasks that wait for it.
    pub fn finish(&mut self, cx: &mut Context, mut waiting: Waiting) {
        cx.cancel(Task::Request(waiting.request.ticket));
        waiting.dependents.wake(cx);
        if waiting.job.keeps_progress() {
            self.ended.push(waiting.request.ticket);
        }
        if self.waiting.is_empty() {
            self.overtaken.clear();
        }
    }

    /// The next cue, save, recall or check that has ended in any way, so that its progress can be
    /// forgotten.
    pub fn next_ended(&mut self) -> Option<Ticket> {
        self.ended.pop()
    }

    /// The proxy is stopping, so no more commands are to be carried out.
    pub fn close(&mut self) {
        self.is_closed = true;
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// Ends the requests that `matches` accepts, and returns them in the order of their arrival.
    pub fn remove(
        &mut self,
        cx: &mut Context,
        matches: impl Fn(&Request, &Job) -> bool,
    ) -> Vec<Request> {
        let matching = self
            .waiting
            .values()
            .filter(|waiting| matches(&waiting.request, &waiting.job));
        let mut requests: Vec<_> = matching.map(|waiting| waiting.request).collect();
        requests.sort_by_key(|request| request.ticket);
        for request in &requests {
            if let Some(waiting) = self.take(request.ticket) {
                self.finish(cx, waiting);
            }
        }
        requests
    }

    /// Notes that a recall or a `/live` message has set a property, so that no set from before `at`
    /// may be written after it.
    pub fn overtake(&mut self, property: PropertyId, at: Ticket) {
        if !self.waiting.is_empty() && self.overtaken.len() < MAX_OVERTAKEN {
            let latest = self.overtaken.entry(property).or_default();
            *latest = at.max(*latest);
        }
    }

    /// Whether `overtake` forbids the set with this ticket. `property` is a closure because it is
    /// rarely needed.
    pub fn is_overtaken(
        &self,
        ticket: Ticket,
        property: impl FnOnce() -> Option<PropertyId>,
    ) -> bool {
        !self.overtaken.is_empty()
            && property().and_then(|property| self.overtaken.get(&property)) >= Some(&ticket)
    }
}
