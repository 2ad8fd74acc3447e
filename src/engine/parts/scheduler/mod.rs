//! The requests that cannot be done at once, and the order among them.
//!
//! A waiting request keeps its command and the thing that it meant. The rest is worked out afresh at
//! each attempt, and it is only tried again when what it waits for has happened.

mod job;
mod lane;
#[cfg(test)]
mod tests;
mod waiting;

use std::collections::BTreeSet;
use std::ops::Range;

pub use self::job::{Footprint, Job, RecallJob, SaveJob, Unsaved, position_of};
use self::lane::class_of;
pub use self::lane::{ActionClass, Lane, MessageKind, Scope, lanes_of_command};
pub use self::waiting::Waiting;
use crate::context::{
    AWAITS_TURN, Blocked, Context, Dropped, PATIENCE, Peer, PropertyId, Table, Task, Ticket, Wait,
    Waiters,
};
use crate::engine::request::Request;
use crate::protocol::{Action, ClientError, ErrorCode};

const MAX_WAITING: usize = 1024;
/// Syncs have room of their own. Once that is used up, a client's further syncs beyond
/// `OWN_SYNCS` are answered together with its last one.
const MAX_SYNCS: usize = 1024;
const OWN_SYNCS: usize = 8;
const MAX_OVERTAKEN: usize = 1 << 17;

#[derive(Default)]
pub struct Scheduler {
    waiting: Table<Ticket, Waiting>,
    lanes: BTreeSet<(Peer, Lane, Ticket)>,
    issued: u64,
    unresolved: usize,
    syncs: usize,
    /// What a recall or a message of a client's own has set while requests waited, and when.
    overtaken: Table<PropertyId, Ticket>,
    /// The requests that have ended, and whose jobs may still keep their progress.
    ended: Vec<Ticket>,
    is_closed: bool,
}

impl Scheduler {
    /// Gives the first of so many in a row.
    pub fn issue_tickets(&mut self, count: usize) -> Ticket {
        let first = Ticket(self.issued + Ticket::ROOM);
        self.issued += count as u64 * Ticket::ROOM;
        first
    }

    /// No request so far has a higher one.
    pub fn last_ticket(&self) -> Ticket {
        Ticket(self.issued + Ticket::ROOM - 1)
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn contains(&self, ticket: Ticket) -> bool {
        self.waiting.contains_key(&ticket)
    }

    /// Whether a request waits of which it is not known what it is about.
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

    /// Has the running task wait for that request, if there is one.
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

    /// Has the running task wait for the latest request in these lanes that came before `end`.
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

    /// A recall adds no more of its writes now, so that there is room for other requests.
    pub fn is_crowded(&self) -> bool {
        self.waiting.len() - self.syncs >= MAX_WAITING / 2
    }

    /// Whether an earlier request of any client's is waiting.
    pub fn has_any_before(&self, ticket: Ticket) -> bool {
        self.waiting.keys().any(|&other| other < ticket)
    }

    /// Waits for those of a recall's own writes that have had to wait.
    pub fn await_recall_writes(
        &mut self,
        cx: &mut Context,
        recall: &Request,
    ) -> Result<(), Blocked> {
        let latest = self.latest(recall.origin.peer, Lane::All, recall.ticket.later(1));
        self.await_request(cx, latest.filter(|&step| step > recall.ticket))
    }

    /// Everything that they wait for has become void.
    pub fn wake_all(&self, cx: &mut Context) {
        for &ticket in self.waiting.keys() {
            cx.wake(Task::Request(ticket));
        }
    }

    /// Whether a packet of this client's waits to be passed.
    pub fn holds_packet_of(&self, peer: Peer) -> bool {
        !self.is_empty() && self.latest(peer, Lane::Packets, Ticket(u64::MAX)).is_some()
    }

    pub fn await_packets(&mut self, cx: &mut Context, request: &Request) -> Result<(), Blocked> {
        self.await_lanes(cx, request.origin.peer, &[Lane::Packets], request.ticket)
    }

    /// Waits for the client's earlier requests in these lanes. A step of a cue does not wait for
    /// that cue.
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

    /// The steps of a cue look at the bank only when they are taken, so it must not move before.
    pub fn await_cues_using_bank(
        &mut self,
        cx: &mut Context,
        request: &Request,
    ) -> Result<(), Blocked> {
        self.await_earlier_in(cx, request, &[Lane::UsesBank])
    }

    pub fn await_bank_moves(&mut self, cx: &mut Context, request: &Request) -> Result<(), Blocked> {
        let latest = self.ahead_of(request, Lane::BankMove).next();
        self.await_request(cx, latest)
    }

    /// Waits for a client's moves of banks, saves and recalls that came between two tickets.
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

    /// Waits for the client's earlier requests that could be a subscription.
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

    pub fn await_control(
        &mut self,
        cx: &mut Context,
        peer: Peer,
        control: u64,
    ) -> Result<(), Blocked> {
        self.await_lanes(cx, peer, &[Lane::Control(control)], Ticket(u64::MAX))
    }

    /// The earlier sets that differ from `new` only in their value, and that nothing has come to
    /// depend on. The latest comes first.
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

    /// An earlier set that `new` can take the place of. Pickup must see how far a control has been,
    /// so the sets with its lowest and its highest position stay.
    fn replaceable(&self, new: &mut Waiting) -> Option<Ticket> {
        let earlier = self.same_sets(new);
        // One reading from Live then does for all of them, so they are tried together, in their order.
        new.request.mark = earlier.first()?.request.mark;
        let all = Vec::from_iter(
            earlier
                .iter()
                .copied()
                .chain([&*new])
                .map(Waiting::positions),
        );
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

    /// With no room left for syncs, a new one takes over the reply that its client's last one owes.
    /// That reply may then come late, but never early.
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

    /// A cue, a save, a recall or a check that is over, however it has ended.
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

    /// Ends the requests that `matches` accepts, and gives them in their order.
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

    /// A recall or a message of a client's own has set this, so no older set may follow.
    pub fn overtake(&mut self, property: PropertyId, at: Ticket) {
        if !self.waiting.is_empty() && self.overtaken.len() < MAX_OVERTAKEN {
            let latest = self.overtaken.entry(property).or_default();
            *latest = at.max(*latest);
        }
    }

    pub fn is_overtaken(
        &self,
        ticket: Ticket,
        property: impl FnOnce() -> Option<PropertyId>,
    ) -> bool {
        !self.overtaken.is_empty()
            && property().and_then(|property| self.overtaken.get(&property)) >= Some(&ticket)
    }
}
