//! The writes to one parameter: the one that is pending, from being held to being read back, and
//! what is remembered of the last one that left.

use std::time::{Duration, Instant};

use super::coalescer::MOVING;
use crate::context::{
    Blocked, Context, Mark, PATIENCE, Peer, Precedence, Task, Ticket, Timing, Wait, Waiters,
};
use crate::curve::Goal;
use crate::engine::request::{Request, RequestStage, SHORT_CUE};
use crate::engine::values::Target;
use crate::live::hand::{Expected, Rounding};
use crate::live::{Delivery, Detail, Landing, Live, Parameter, Reading, Recency};
use crate::protocol::{ClientError, Command, StoredCommand};

#[derive(Clone, Debug, PartialEq)]
pub enum WriteEnd {
    Landed,
    /// The write has landed on another value than was asked for, as the message says.
    Inexact(String),
    /// A newer set or a hand has taken over.
    Superseded,
    Failed(ClientError),
    /// Its parameter has moved, or its profile has proved wrong, so the request is to run again.
    Again,
    /// Its track or device moved at about the time of the write, which may not have reached it.
    Missed,
    /// The script that it went through is out of use, and will never confirm it.
    Unconfirmed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WritePhase {
    /// The write waits in the coalescer.
    Held,
    /// The script cannot take the write yet.
    Blocked,
    /// The write has left, and is not read back yet because more are likely to follow.
    Moving,
    /// Waits for a reading from after this mark.
    Confirming(Mark),
    /// The text may be late, so it is read again at this time.
    Settling(Instant),
}

pub struct PendingWrite {
    request: Request,
    /// Its own ticket or, if it has replaced writes of its client's before they left, the ticket of
    /// the earliest of those. A sync that was to wait for that write must wait for this one.
    stands_for: Ticket,
    parameter: Parameter,
    target: Target,
    phase: WritePhase,
    submitted: Instant,
    last_progress: Instant,
    is_written: bool,
    /// Somebody waits for it, so it is read back without waiting for its control to rest.
    is_awaited: bool,
    is_corrected: bool,
    /// The value seems to be beyond the range. The client is warned once Live has confirmed that.
    owes_warning: bool,
}

pub struct LastWrite {
    pub target: Target,
    pub at: Instant,
    pub mark: Mark,
    /// The client and the control that made it, until something else moves the parameter.
    pub mover: Option<(Peer, u64)>,
    /// What Live made of it, once it has been read back.
    found: Option<Reading>,
}

impl LastWrite {
    /// What Live can show for as long as nobody else moves the parameter.
    pub fn expected(&self) -> Expected {
        let mut expected = Expected::default();
        expected.note_write(self.target.aim.raw);
        if let Some(found) = self.found {
            expected.note_reading(found.raw);
        }
        expected
    }

    /// Whether a reading is still this write's: no hand has moved the value, and no switch has
    /// changed what it means.
    pub fn explains(&self, reading: &Reading) -> bool {
        let has_other_text = self.found.is_some_and(|found| {
            !found.text.is_empty() && !reading.text.is_empty() && found.is_other_text_of(reading)
        });
        !has_other_text && !self.expected().is_by_hand(reading.raw)
    }
}

/// All that the writer keeps for one parameter.
pub struct WriteSlot {
    pending: Option<PendingWrite>,
    /// The command of the pending write, in case it must be done again.
    command: StoredCommand,
    /// The ticket of the newest set or fade that has come to the parameter.
    newest: Ticket,
    last_write: Option<LastWrite>,
    waiters: Waiters,
}

impl PendingWrite {
    pub fn new(now: Instant, request: Request, parameter: Parameter, target: Target) -> Self {
        Self {
            request,
            stands_for: request.ticket,
            parameter,
            target,
            phase: WritePhase::Held,
            submitted: now,
            last_progress: now,
            is_written: false,
            is_awaited: false,
            is_corrected: false,
            owes_warning: false,
        }
    }

    pub fn request(&self) -> &Request {
        &self.request
    }

    /// Whether the write carries out something that the same client asked for before `request`.
    pub(super) fn precedes(&self, request: &Request) -> bool {
        self.request.origin.peer == request.origin.peer && self.stands_for < request.ticket
    }

    pub fn parameter(&self) -> &Parameter {
        &self.parameter
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn is_written(&self) -> bool {
        self.is_written
    }

    pub fn owing_warning(self, owes_warning: bool) -> Self {
        Self {
            owes_warning,
            ..self
        }
    }

    pub fn owes_warning(&self) -> bool {
        self.owes_warning
    }

    pub(super) fn phase(&self) -> WritePhase {
        self.phase
    }

    /// When to read the write back: once its control has come to rest, and the remaining steps of a
    /// long cue have had time to leave.
    fn read_back_at(&self) -> Instant {
        const PER_STEP: Duration = Duration::from_micros(1500);
        let steps_left = self.request.cue.map_or(0, |cue| cue.steps_left);
        self.submitted + MOVING.max(PER_STEP * steps_left.min(2000) as u32)
    }

    /// The context in which its questions to Live keep the precedence of its request.
    pub fn context<'a>(&self, cx: &'a mut Context) -> Context<'a> {
        let task = Task::Write(self.parameter.id());
        cx.for_request(task, self.request.precedence, self.request.ticket)
    }

    /// A raw value needs no text to be confirmed.
    fn detail(&self) -> Detail {
        if matches!(self.target.goal, Goal::Raw(_)) {
            Detail::Raw
        } else {
            Detail::Both
        }
    }

    pub(super) fn delivery(&self, is_alone: bool, has_room: bool) -> Delivery {
        // Its read-back would take room from the rest of a long cue or a recall.
        let is_of_many = self
            .request
            .cue
            .is_some_and(|cue| !cue.is_moving && cue.steps_left > SHORT_CUE);
        let is_urgent = is_alone && !is_of_many || self.is_awaited;
        if is_urgent && has_room {
            Delivery::ReadBack(self.detail())
        } else if is_urgent || self.request.cue.is_some_and(|cue| !cue.is_moving) {
            Delivery::Plain
        } else {
            Delivery::Moving
        }
    }

    /// The value in Live, if that is only this write snapped to a step. With a script that reads a
    /// write back only a moment later, snapping looks the same as a hand. So a value that is near
    /// enough counts as a step.
    fn snapped(&self, cx: &mut Context, live: &mut Live, after: Mark) -> Option<Reading> {
        let parameter = self
            .parameter
            .of_device()
            .filter(|_| !live.abilities().reads_back_every_write)?;
        let range = parameter.range();
        let may_snap = parameter.may_be_a_plug_ins();
        let slack = match may_snap {
            true => range.span() as f32 / 3.0,
            false => range.may_step().into(),
        };
        let mut expected = Expected::new(Rounding { slack, may_snap });
        expected.note_write(self.target.aim.raw);
        let found = live
            .read(cx, parameter.id(), Recency::After(after), Detail::Raw)
            .ok()?;
        (!expected.is_by_hand(found.raw)).then(|| Reading::new(found.raw, ""))
    }

    fn check_time(&mut self, cx: &mut Context, live: &Live, wait: Wait) -> Result<(), WriteEnd> {
        self.last_progress = live
            .active_ref()
            .last_progress(cx.now(), wait, self.last_progress);
        if cx.now() - self.last_progress < PATIENCE {
            cx.retry_at(self.last_progress + PATIENCE);
            return Ok(());
        }
        let mut error = ClientError::timeout();
        if self.is_written {
            error
                .message
                .insert_str(0, "the value was sent but not confirmed: ");
        }
        Err(WriteEnd::Failed(error))
    }
}

impl WriteSlot {
    pub fn new(command: &Command) -> Self {
        Self {
            pending: None,
            command: StoredCommand::new(command),
            newest: Ticket(0),
            last_write: None,
            waiters: Waiters::default(),
        }
    }

    pub fn pending(&self) -> Option<&PendingWrite> {
        self.pending.as_ref()
    }

    pub fn command(&self) -> Command<'_> {
        self.command.command()
    }

    pub fn store(&mut self, command: &Command) {
        self.command.replace(command);
    }

    pub fn newest(&self) -> Ticket {
        self.newest
    }

    pub fn note_set(&mut self, ticket: Ticket) {
        self.newest = self.newest.max(ticket);
    }

    pub fn last_write(&self) -> Option<&LastWrite> {
        self.last_write.as_ref()
    }

    pub fn forget_mover(&mut self) {
        if let Some(last) = &mut self.last_write {
            last.mover = None;
        }
    }

    pub fn add_waiter(&mut self, cx: &mut Context) {
        self.waiters.add(cx);
    }

    pub fn set_phase(&mut self, phase: WritePhase) {
        if let Some(write) = &mut self.pending {
            write.phase = phase;
        }
    }

    /// Whether a moving control has just been written with the same raw value.
    pub fn has_just_written(&self, target: &Target) -> bool {
        self.pending.as_ref().is_some_and(|write| {
            write.phase == WritePhase::Moving && write.target.aim.raw == target.aim.raw
        })
    }

    /// A new write takes the place of the pending one. If it `is_repeat` of the raw value that has
    /// just left, it counts as written already.
    pub fn begin(&mut self, cx: &mut Context, mut write: PendingWrite, is_repeat: bool) {
        self.note_set(write.request.ticket);
        if let Some(replaced) = &self.pending
            && !replaced.is_written
            && replaced.precedes(&write.request)
        {
            write.stands_for = replaced.stands_for;
        }
        if let Some(last) = self.last_write.as_mut().filter(|_| is_repeat) {
            write.phase = WritePhase::Moving;
            write.is_written = true;
            last.target = write.target;
        }
        // A write that closely follows another is not read back at once, so Live will not say what
        // it replaced. The last write's value is the best that is known.
        if let Some(last) = self
            .last_write
            .as_ref()
            .filter(|last| cx.now() - last.at < MOVING && !write.request.is_rewrite())
        {
            write.request.original = Some(last.target.aim.raw);
        }
        self.pending = Some(write);
        self.waiters.wake(cx);
    }

    /// Like `begin`, for a write that has left already.
    pub fn adopt(&mut self, cx: &mut Context, mut write: PendingWrite, mark: Mark) {
        write.phase = WritePhase::Confirming(mark);
        write.is_written = true;
        // With no mover, its own client's control is told where it has ended.
        self.last_write = Some(LastWrite {
            target: write.target,
            at: cx.now(),
            mark,
            mover: None,
            found: None,
        });
        self.note_set(write.request.ticket);
        self.pending = Some(write);
        self.waiters.wake(cx);
    }

    /// The pending write has turned out to be one of many, so its read-back must not pass the
    /// requests of other clients.
    pub fn join_crowd(&mut self) {
        if let Some(write) = &mut self.pending {
            write.request.precedence = Precedence::Write;
        }
    }

    /// Notes that a task waits for the pending write. True if none did before.
    pub fn hurry(&mut self) -> bool {
        self.pending
            .as_mut()
            .is_some_and(|write| !std::mem::replace(&mut write.is_awaited, true))
    }

    pub fn correct(&mut self, target: Target) {
        if let Some(write) = &mut self.pending {
            write.target = target;
            write.phase = WritePhase::Held;
            write.is_awaited = true;
            write.is_corrected = true;
        }
    }

    pub fn write(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        delivery: Delivery,
    ) -> Result<(), Blocked> {
        let Some(write) = &mut self.pending else {
            return Ok(());
        };
        let id = write.parameter.id();
        let now = cx.now();
        let mark = live.mark();
        let sent = live.write(&mut write.context(cx), id, write.target.aim.raw, delivery);
        // The phase stays `Blocked` if the script has not taken the write.
        write.phase = WritePhase::Blocked;
        sent?;
        if !write.is_written {
            cx.stats().record(Timing::Held, now - write.submitted);
            self.waiters.wake(cx);
        }
        write.phase = WritePhase::Moving;
        write.is_written = true;
        write.last_progress = now;
        if matches!(delivery, Delivery::ReadBack(_)) || write.is_awaited {
            write.phase = WritePhase::Confirming(mark);
            cx.wake(Task::Write(id));
        } else {
            cx.wake_at(Task::Write(id), write.read_back_at());
        }
        let mover = Some((write.request.origin.peer, write.request.origin.control));
        self.last_write = Some(LastWrite {
            target: write.target,
            at: now,
            mark,
            mover,
            found: None,
        });
        Ok(())
    }

    /// Reads the write back when it is time to.
    pub fn advance(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
    ) -> Result<Option<Landing>, WriteEnd> {
        let Some(write) = &mut self.pending else {
            return Ok(None);
        };
        let cx = &mut write.context(cx);
        let due = match write.phase {
            WritePhase::Held | WritePhase::Blocked => {
                return write.check_time(cx, live, Wait::Turn).map(|()| None);
            }
            WritePhase::Moving if !write.is_awaited => write.read_back_at(),
            WritePhase::Settling(until) => until,
            WritePhase::Moving | WritePhase::Confirming(_) => cx.now(),
        };
        if cx.now() < due {
            cx.retry_at(due);
            return Ok(None);
        }
        let mark = if let WritePhase::Confirming(mark) = write.phase {
            mark
        } else {
            live.mark()
        };
        // The time for which a long cue has put off the read-back must not count towards a timeout.
        if write.phase == WritePhase::Moving {
            write.last_progress = write.last_progress.max(due.min(cx.now()) - MOVING);
        }
        write.phase = WritePhase::Confirming(mark);
        write.check_time(cx, live, Wait::Answer)?;
        match live
            .active()
            .confirm(cx, write.parameter.id(), mark, write.detail())
        {
            Ok(Some(landing)) => {
                if !write.is_corrected && !write.request.is_rewrite() {
                    write.request.original = landing.raw_before.or(write.request.original);
                }
                // For a write in raw, nobody has waited for the text, which may still be the old
                // one.
                let is_text_sure = write.detail() == Detail::Both;
                self.note_found(match is_text_sure {
                    true => landing.reading,
                    false => Reading::new(landing.reading.raw, ""),
                });
                Ok(Some(landing))
            }
            Err(Blocked::Waiting(_)) => Ok(None),
            Err(Blocked::Refused(error)) => Err(WriteEnd::Failed(error)),
            Err(Blocked::Moved) => Err(WriteEnd::Missed),
            Ok(None) => {
                if let Some(snapped) = write.snapped(cx, live, mark) {
                    self.note_found(snapped);
                }
                self.forget_mover();
                Err(WriteEnd::Superseded)
            }
        }
    }

    fn note_found(&mut self, reading: Reading) {
        if let Some(last) = &mut self.last_write {
            last.found = Some(reading);
        }
    }

    /// Ends the pending write, and returns its request and its command. If the request may have to
    /// run again, its time limit starts afresh.
    pub fn end(&mut self, cx: &mut Context, end: &WriteEnd) -> Option<(Request, &StoredCommand)> {
        let PendingWrite {
            mut request,
            target,
            is_written,
            ..
        } = self.pending.take()?;
        self.waiters.wake(cx);
        if matches!(end, WriteEnd::Missed | WriteEnd::Unconfirmed) {
            request.arrived = cx.now();
        } else if *end == WriteEnd::Again {
            request.arrived = cx.now();
            request.stage = if is_written {
                RequestStage::Rewrite(target.amount)
            } else {
                request.stage
            };
        }
        Some((request, &self.command))
    }
}
