//! Owns the writes that are on their way to Live, from the moment that a raw value is known until
//! Live has confirmed it. The writer promises that:
//!
//! - a parameter has at most one pending write, and a newer one takes its place;
//! - a lone set leaves at once, while a moving control sends only its newest value in each turn,
//!   unless `coalesce` is off;
//! - the last write of a control is read back once the control rests, or sooner if a task waits for
//!   it;
//! - a write that is not replaced ends exactly once, with a `WriteEnd`.

mod coalescer;
mod pending;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::Instant;

use self::coalescer::{Coalescer, Control, MOVING, Urgency};
pub use self::pending::{LastWrite, PendingWrite, WriteEnd};
use self::pending::{WritePhase, WriteSlot};
use crate::config;
use crate::context::{
    AWAITS_TURN, Blocked, Context, Dropped, Mark, ParameterId, Peer, Precedence, PropertyId, Set,
    Table, Task, Ticket,
};
use crate::engine::request::Request;
use crate::engine::values::Target;
use crate::live::{Delivery, Held, Landing, Live};
use crate::protocol::{ClientError, Command, ErrorCode, StoredCommand};

const MAX_PENDING: usize = 4096;
/// How many messages a write takes together with its read-back.
const READ_BACK_MESSAGES: usize = 6;

/// A write that has ended in a way that its client must hear of, or that is to be done anew.
pub struct Ended {
    pub request: Request,
    pub command: StoredCommand,
    pub end: WriteEnd,
}

#[derive(Default)]
pub struct Writer {
    settings: config::Tick,
    /// What is known of each parameter that has been written lately.
    slots: Table<ParameterId, WriteSlot>,
    /// The parameters whose slots have a pending write.
    pending: Set<ParameterId>,
    /// With `coalesce_raw`, the last `/live` message for each fader that clients move directly.
    passed: Table<PropertyId, (Peer, Vec<u8>)>,
    coalescer: Coalescer,
    /// How many held writes left at the last turn. About as many are expected for the next.
    sent_in_last_turn: usize,
    /// How many messages the fades need room for in each turn.
    for_fades: usize,
    /// How many writes of a cue are about to follow those that are being sent.
    upcoming: usize,
    ended: VecDeque<Ended>,
}

impl Writer {
    pub fn configure(&mut self, settings: config::Tick) {
        self.settings = settings;
    }

    pub fn pending(&self, id: ParameterId) -> Option<&PendingWrite> {
        self.slots.get(&id)?.pending()
    }

    /// The parameter that the request with this ticket is writing. `likely` is tried first, and is
    /// right unless the parameter has got a new id.
    pub fn find(&self, ticket: Ticket, likely: ParameterId) -> Option<ParameterId> {
        let mut ids = [&likely].into_iter().chain(&self.pending);
        let is_of_request = |id: &&ParameterId| {
            self.pending(**id)
                .is_some_and(|it| it.request().ticket == ticket)
        };
        ids.find(is_of_request).copied()
    }

    pub fn last_write(&self, id: ParameterId) -> Option<&LastWrite> {
        self.slots.get(&id)?.last_write()
    }

    /// Whether a set that is newer than `ticket` has come to the parameter.
    pub fn is_superseded(&self, id: ParameterId, ticket: Ticket) -> bool {
        self.newest_set(id) > ticket
    }

    pub fn newest_set(&self, id: ParameterId) -> Ticket {
        self.slots.get(&id).map_or(Ticket(0), WriteSlot::newest)
    }

    pub fn next_ended(&mut self) -> Option<Ended> {
        self.ended.pop_front()
    }

    /// Takes a write, in place of any that is pending on its parameter. It is usually only queued
    /// here, and leaves with the next call of `send`. `command` is kept in case it must be done
    /// again.
    pub fn submit(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        write: PendingWrite,
        command: &Command,
    ) -> Result<(), ClientError> {
        let id = write.parameter().id();
        let now = cx.now();
        if self.slots.len() >= 2 * MAX_PENDING {
            self.slots.retain(|_, slot| slot.pending().is_some());
        }
        if self.pending.len() >= MAX_PENDING && !self.pending.contains(&id) {
            return Err(ErrorCode::Busy.because("too many controls are moving at once"));
        }
        let pace = self
            .coalescer
            .note_set(Control::Parameter(id), now, live.period());
        // The steps of a cue must reach Live in their order, so none of them is held for the turn.
        let keeps_order = write.request().cue.is_some_and(|cue| !cue.is_moving);
        let urgency = if keeps_order || !live.abilities().holds_writes_for_tick {
            pace.max(Urgency::Moving)
        } else {
            pace
        };
        let is_read_back = urgency == Urgency::Alone || write.request().is_rewrite();
        let slot = self
            .slots
            .entry(id)
            .or_insert_with(|| WriteSlot::new(command));
        let is_repeat = self.settings.coalesce && slot.has_just_written(write.target());
        slot.begin(cx, write, is_repeat);
        let sent = (!self.settings.coalesce && !is_read_back && !keeps_order)
            .then(|| slot.write(cx, live, Delivery::OneForOne));
        slot.store(command);
        self.pending.insert(id);
        cx.wake_at(Task::Write(id), now + MOVING);
        match sent {
            Some(sent) => self.note_sent(cx, id, sent),
            None if is_repeat => {}
            None if is_read_back => self.hold(cx, live, Control::Parameter(id), Urgency::Alone),
            None => self.hold(cx, live, Control::Parameter(id), urgency),
        }
        Ok(())
    }

    fn hold(&mut self, cx: &mut Context, live: &mut Live, control: Control, urgency: Urgency) {
        if self.queue(control, urgency) {
            cx.stats().drop_one(Dropped::Superseded);
        }
        match urgency {
            Urgency::NextTurn => self.reserve_turn(cx, live),
            _ => cx.wake(Task::Send),
        }
    }

    /// Gives a write its place in the coalescer. True if it replaces one that was held there.
    fn queue(&mut self, control: Control, urgency: Urgency) -> bool {
        let (peer, is_foremost) = match control {
            Control::Passed(property) => (self.passed.get(&property).map(|(peer, _)| *peer), false),
            Control::Parameter(id) => {
                let request = self.pending(id).map(PendingWrite::request);
                (
                    request.map(|request| request.origin.peer),
                    request.is_some_and(|request| request.precedence == Precedence::Foremost),
                )
            }
        };
        let Some(peer) = peer else { return false };
        let passes_crowd = is_foremost && self.coalescer.has_few(peer);
        if let (Control::Parameter(id), false) = (control, passes_crowd) {
            self.slots.entry(id).and_modify(WriteSlot::join_crowd);
        }
        self.coalescer.hold(control, urgency, peer, passes_crowd)
    }

    /// Asks for a `Task::Turn` just before Live's next turn, with room for the expected writes.
    fn reserve_turn(&self, cx: &mut Context, live: &mut Live) {
        live.reserve_turn(
            cx,
            self.sent_in_last_turn.max(self.coalescer.held().len()) + self.for_fades,
        );
    }

    pub fn reserve_for_fades(&mut self, cx: &mut Context, live: &mut Live, messages: usize) {
        if std::mem::replace(&mut self.for_fades, messages) != messages {
            self.reserve_turn(cx, live);
        }
    }

    /// Takes over the last write of a fade, which has left after `mark`, so that it is read back
    /// and corrected like any other.
    pub fn adopt(&mut self, cx: &mut Context, write: PendingWrite, command: &Command, mark: Mark) {
        let id = write.parameter().id();
        let slot = self
            .slots
            .entry(id)
            .or_insert_with(|| WriteSlot::new(command));
        slot.adopt(cx, write, mark);
        slot.store(command);
        self.pending.insert(id);
        cx.wake(Task::Write(id));
    }

    /// Holds a client's `/live` message for the next turn if it comes from a moving fader, and says
    /// whether it did.
    pub fn hold_raw(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        peer: Peer,
        property: PropertyId,
        message: &[u8],
    ) -> bool {
        let control = Control::Passed(property);
        if self.coalescer.note_set(control, cx.now(), live.period()) != Urgency::NextTurn
            || message.len() > 256
        {
            return false;
        }
        if self.passed.len() >= MAX_PENDING && !self.passed.contains_key(&property) {
            self.send_where(cx, live, |_, held, _| matches!(held, Held::Message(_)));
            self.passed.clear();
        }
        let (holder, bytes) = self.passed.entry(property).or_insert((peer, Vec::new()));
        *holder = peer;
        message.clone_into(bytes);
        self.hold(cx, live, control, Urgency::NextTurn);
        true
    }

    pub fn holds_any(&self) -> bool {
        self.coalescer.held().len() > 0
    }

    pub fn held_count(&self) -> usize {
        self.coalescer.held().len()
    }

    pub fn coalesces_raw(&self) -> bool {
        self.settings.coalesce_raw
    }

    /// Sends held writes for as long as Live's turn has room. Those of moving controls are included
    /// only if `is_turn`.
    pub fn send(&mut self, cx: &mut Context, live: &mut Live, is_turn: bool) {
        let mut sent = 0;
        while let Some(control) = self.coalescer.next(is_turn) {
            if live.active().room(cx) == 0
                && self.settings.coalesce
                && matches!(control, Control::Parameter(_))
            {
                live.active().wait_for_room(&mut cx.for_task(Task::Send));
                break;
            }
            sent += usize::from(self.send_one(cx, live, control) == Some(Urgency::NextTurn));
        }
        if is_turn {
            self.sent_in_last_turn = sent;
            self.reserve_turn(cx, live);
        }
    }

    /// Like `send` between turns, and leaves room for `upcoming` writes that are about to follow.
    pub fn send_ahead_of(&mut self, cx: &mut Context, live: &mut Live, upcoming: usize) {
        self.upcoming = upcoming;
        self.send(cx, live, false);
        self.upcoming = 0;
    }

    /// Whether the coming turn has room for this many writes. For more than a turn can ever take,
    /// three quarters of `burst` count as room enough.
    pub fn has_room_for(&self, cx: &mut Context, live: &mut Live, writes: usize) -> bool {
        live.active().room(cx) >= writes.min(self.settings.burst * 3 / 4)
    }

    pub fn pending_count(&self) -> usize {
        self.pending.len()
    }

    /// Whether half the room is taken. A recall then holds back its further writes.
    pub fn is_crowded(&self) -> bool {
        self.pending.len() >= MAX_PENDING / 2
    }

    pub fn is_moving(&self, cx: &Context, live: &Live, id: ParameterId) -> bool {
        self.coalescer
            .is_moving(Control::Parameter(id), cx.now(), live.period())
    }

    /// Waits until the write of the request with this ticket has left for Live.
    pub fn await_written(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        ticket: Ticket,
    ) -> Result<(), Blocked> {
        if self
            .pending(id)
            .is_some_and(|write| write.request().ticket == ticket && !write.is_written())
        {
            return Err(self.await_end(cx, id));
        }
        Ok(())
    }

    /// Sends at once, in the order of their tickets, the held writes that `is_due` accepts.
    pub fn send_where(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        is_due: impl Fn(&mut Live, Held, Peer) -> bool,
    ) {
        loop {
            let due = self.coalescer.held().filter_map(|control| {
                let (held, peer, ticket) = match control {
                    Control::Parameter(id) => self.pending(id).map(|write| {
                        (
                            Held::Parameter(id),
                            write.request().origin.peer,
                            write.request().ticket,
                        )
                    })?,
                    Control::Passed(property) => self
                        .passed
                        .get(&property)
                        .map(|(peer, bytes)| (Held::Message(bytes), *peer, Ticket(0)))?,
                };
                is_due(live, held, peer).then_some((ticket, control))
            });
            let Some((_, earliest)) = due.min_by_key(|&(ticket, _)| ticket) else {
                return;
            };
            self.send_one(cx, live, earliest);
        }
    }

    fn send_one(&mut self, cx: &mut Context, live: &mut Live, control: Control) -> Option<Urgency> {
        let urgency = self.coalescer.release(control)?;
        match control {
            Control::Passed(property) => {
                if let Some((peer, bytes)) = self.passed.get(&property) {
                    live.pass_through().pass(cx, *peer, bytes);
                }
            }
            Control::Parameter(id) => {
                // If many writes wait, it is better that all land in one turn and are read back
                // later, than that read-backs push some into the next turn.
                let has_room = live.active().room(cx)
                    >= READ_BACK_MESSAGES * (self.coalescer.urgent_count().max(1) + self.upcoming);
                let slot = self.slots.get_mut(&id)?;
                let delivery = slot
                    .pending()?
                    .delivery(urgency == Urgency::Alone, has_room);
                let sent = slot.write(cx, live, delivery);
                self.note_sent(cx, id, sent);
            }
        }
        Some(urgency)
    }

    fn note_sent(&mut self, cx: &mut Context, id: ParameterId, sent: Result<(), Blocked>) {
        match sent {
            Ok(()) | Err(Blocked::Waiting(_)) => {}
            Err(Blocked::Refused(error)) => self.finish(cx, id, WriteEnd::Failed(error)),
            Err(Blocked::Moved) if self.pending(id).is_some_and(PendingWrite::is_written) => {
                self.finish(cx, id, WriteEnd::Missed)
            }
            Err(Blocked::Moved) => self.finish(cx, id, WriteEnd::Again),
        }
    }

    /// Does what is due for the write to one parameter. Once that has been read back, this returns
    /// what Live shows, and the caller must answer with `finish`, `read_again` or `correct`.
    pub fn advance(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        id: ParameterId,
    ) -> Option<Landing> {
        let slot = self.slots.get_mut(&id)?;
        if slot.pending()?.phase() == WritePhase::Blocked {
            slot.set_phase(WritePhase::Held);
            self.hold(cx, live, Control::Parameter(id), Urgency::Moving);
        }
        match self.slots.get_mut(&id)?.advance(cx, live) {
            Ok(landing) => return landing,
            Err(end) => self.finish(cx, id, end),
        }
        None
    }

    pub fn read_again(&mut self, cx: &mut Context, id: ParameterId, at: Instant) {
        self.slots
            .entry(id)
            .and_modify(|slot| slot.set_phase(WritePhase::Settling(at)));
        cx.wake_at(Task::Write(id), at);
    }

    /// Writes another raw value for the same request, because the last one has missed.
    pub fn correct(&mut self, cx: &mut Context, live: &mut Live, id: ParameterId, target: Target) {
        self.slots.entry(id).and_modify(|slot| slot.correct(target));
        self.hold(cx, live, Control::Parameter(id), Urgency::Alone);
    }

    /// The one place where a write ends, other than by a newer one taking its place.
    pub fn finish(&mut self, cx: &mut Context, id: ParameterId, end: WriteEnd) {
        let Some((request, command)) = self.slots.get_mut(&id).and_then(|slot| slot.end(cx, &end))
        else {
            return;
        };
        if !matches!(end, WriteEnd::Landed | WriteEnd::Superseded) {
            self.ended.push_back(Ended {
                request,
                command: command.clone(),
                end,
            });
        }
        self.pending.remove(&id);
        self.coalescer.release(Control::Parameter(id));
        cx.cancel(Task::Write(id));
    }

    /// Ends the writes that `matches` accepts.
    pub fn cancel(
        &mut self,
        cx: &mut Context,
        end: &WriteEnd,
        matches: impl Fn(&PendingWrite, &Command) -> bool,
    ) {
        let matching = self.pending.iter().filter(|id| {
            self.slots[id]
                .pending()
                .is_some_and(|write| matches(write, &self.slots[id].command()))
        });
        for id in Vec::from_iter(matching.copied()) {
            self.finish(cx, id, end.clone());
        }
    }

    /// Somebody else has moved the parameter, so nothing older may follow.
    pub fn overtake(&mut self, cx: &mut Context, id: ParameterId) {
        self.finish(cx, id, WriteEnd::Superseded);
        self.forget_mover(id);
    }

    /// Ends any pending write for a fade that is starting. The fade's ticket counts as the newest
    /// set, so no older set may follow, however the fade ends.
    pub fn give_way_to_fade(
        &mut self,
        cx: &mut Context,
        id: ParameterId,
        ticket: Ticket,
        command: &Command,
    ) {
        self.overtake(cx, id);
        let slot = self
            .slots
            .entry(id)
            .or_insert_with(|| WriteSlot::new(command));
        slot.note_set(ticket);
    }

    /// Notes that the value is not the doing of the control that last wrote it, which is therefore
    /// to be told of it.
    pub fn forget_mover(&mut self, id: ParameterId) {
        self.slots.entry(id).and_modify(WriteSlot::forget_mover);
    }

    /// Has the running task woken when the parameter's write has left, has ended, or has been
    /// replaced.
    pub fn await_end(&mut self, cx: &mut Context, id: ParameterId) -> Blocked {
        self.slots.entry(id).and_modify(|slot| slot.add_waiter(cx));
        AWAITS_TURN
    }

    /// Like `await_end`, and has the write sent and read back without waiting for its control to
    /// rest.
    pub fn hurry(&mut self, cx: &mut Context, id: ParameterId) -> Blocked {
        self.speed_up(cx, id);
        self.await_end(cx, id)
    }

    fn speed_up(&mut self, cx: &mut Context, id: ParameterId) {
        if self.slots.get_mut(&id).is_some_and(WriteSlot::hurry) {
            cx.wake(Task::Write(id));
            if self.coalescer.release(Control::Parameter(id)).is_some() {
                self.queue(Control::Parameter(id), Urgency::Alone);
                cx.wake(Task::Send);
            }
        }
    }

    /// The parameters of the pending writes that the client asked for before this request, the
    /// earliest first.
    fn earlier_than(&self, request: &Request) -> Vec<ParameterId> {
        let earlier = self.pending.iter().filter_map(|&id| {
            let write = self.pending(id)?;
            write
                .precedes(request)
                .then_some((write.request().ticket, id))
        });
        let mut earlier = Vec::from_iter(earlier);
        earlier.sort_unstable();
        earlier.into_iter().map(|(_, id)| id).collect()
    }

    /// Hurries the client's writes from before this request, and waits until they have left.
    /// Returns the mark of the last.
    pub fn await_sent_before(
        &mut self,
        cx: &mut Context,
        request: &Request,
    ) -> Result<Option<Mark>, Blocked> {
        let earlier = self.earlier_than(request);
        let marks = earlier
            .iter()
            .filter_map(|&id| Some(self.last_write(id)?.mark));
        let mut result = Ok(marks.max());
        for id in earlier {
            if self.pending(id).is_some_and(|write| !write.is_written()) {
                result = Err(self.hurry(cx, id));
            }
        }
        result
    }

    /// Hurries the client's writes from before this request, and waits until they have ended.
    pub fn await_all_before(&mut self, cx: &mut Context, request: &Request) -> Result<(), Blocked> {
        let earlier = self.earlier_than(request);
        for &id in &earlier {
            self.speed_up(cx, id);
        }
        // Only the last write is waited for, since it is likely to end last. Otherwise each of a
        // recall's thousands of writes would wake the task.
        earlier
            .last()
            .map_or(Ok(()), |&id| Err(self.await_end(cx, id)))
    }
}
