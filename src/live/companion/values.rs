//! Reads and writes. The script says which write it saw last and what that left, so a
//! lost write is never taken for a hand.

use std::time::{Duration, Instant};

use super::answer::{Reason, int};
use super::session::{Ask, Session};
use super::throttle::Throttle;
use crate::context::{AWAITS_ANSWER, AWAITS_TURN, Blocked, Context, ParameterId, Table, Waiters};
use crate::live::{Delivery, Detail, Glide, Landing, Reading};
use crate::osc::{Arg, Message};
use crate::protocol::ClientError;

const MAX_VALUES: usize = 32_768;
const MAX_REWRITES: u8 = 8;
/// How long a failure stands before the script is asked again.
const FAILED: Duration = Duration::from_millis(300);

/// A value's id, with its handle and control.
pub type Addressed = (ParameterId, [i32; 2]);

#[derive(Clone, Copy)]
struct Write {
    seq: u64,
    raw: f32,
    at: Instant,
    rewrites: u8,
}

#[derive(Clone, Copy)]
struct Answer {
    seq: u64,
    at: Instant,
    reading: Reading,
    /// The last write that the script has seen, and the raw values before and after it.
    write_seq: u64,
    before_write: f32,
    after_write: f32,
    is_automated: bool,
}

#[derive(Clone, Copy)]
struct Failure {
    seq: u64,
    reason: Reason,
    at: Instant,
}

#[derive(Default)]
struct Value {
    write: Option<Write>,
    /// When its next write may leave, if it is moving.
    slot: Option<Instant>,
    /// The number of the first write of its latest fade.
    first_glide: u64,
    asked: Option<u64>,
    answer: Option<Answer>,
    failure: Option<Failure>,
    waiters: Waiters,
}

#[derive(Default)]
pub struct Values {
    table: Table<ParameterId, Value>,
    throttle: Throttle,
}

pub fn reading_at(reply: &Message, at: usize) -> Reading {
    let raw = reply
        .arg(at)
        .and_then(Arg::number)
        .filter(|raw| raw.is_finite())
        .unwrap_or(0.0);
    Reading::new(
        raw as f32,
        reply.arg(at + 1).and_then(Arg::text).unwrap_or_default(),
    )
}

impl Value {
    fn note_write(&mut self, now: Instant, seq: u64, raw: f32, rewrites: u8) {
        self.write = Some(Write {
            seq,
            raw,
            at: now,
            rewrites,
        });
    }

    fn send_write(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        (id, address): Addressed,
        raw: f32,
        rewrites: u8,
    ) {
        let [handle, control] = address.map(Arg::Int);
        let seq = session.ask(cx, Ask::Set(id), "/set", [handle, control, Arg::Float(raw)]);
        self.note_write(cx.now(), seq, raw, rewrites);
    }

    fn send_get(&mut self, cx: &mut Context, session: &mut Session, (id, address): Addressed) {
        self.asked = Some(session.ask(cx, Ask::Get(id), "/get", address.map(Arg::Int)));
    }
}

impl Values {
    fn value(&mut self, cx: &mut Context, id: ParameterId) -> &mut Value {
        if self.table.len() >= MAX_VALUES && !self.table.contains_key(&id) {
            self.table.retain(|_, value| {
                value.asked.is_some()
                    || value
                        .write
                        .is_some_and(|write| cx.now() - write.at < 4 * FAILED)
            });
        }
        self.table.entry(id).or_default()
    }

    pub fn last_write(&self, id: ParameterId) -> u64 {
        self.table
            .get(&id)
            .and_then(|value| value.write)
            .map_or(0, |write| write.seq)
    }

    /// A sweep has had it, so the last reading may be of that.
    pub fn forget(&mut self, id: ParameterId) {
        self.table.entry(id).and_modify(|value| value.answer = None);
    }

    pub fn is_automated(&self, id: ParameterId) -> bool {
        let answer = self.table.get(&id).and_then(|value| value.answer);
        answer.is_some_and(|answer| answer.is_automated)
    }

    pub fn check_enabled(&self, now: Instant, id: ParameterId) -> Result<(), ClientError> {
        match self.table.get(&id).and_then(|value| value.failure) {
            Some(Failure {
                reason: Reason::Disabled,
                at,
                ..
            }) if now - at < FAILED => Err(ClientError::disabled()),
            _ => Ok(()),
        }
    }

    fn answer(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        addressed: Addressed,
        floor: u64,
        max_age: Duration,
    ) -> Result<Answer, Blocked> {
        let value = self.value(cx, addressed.0);
        let now = cx.now();
        if let Some(answer) = value.answer
            && answer.seq >= floor
            && now - answer.at <= max_age
        {
            return Ok(answer);
        }
        if let Some(Failure { reason, at, .. }) = value.failure
            && now - at < FAILED
            && matches!(
                reason,
                Reason::Gone | Reason::Absent | Reason::Raised | Reason::Other
            )
        {
            return Err(reason.into());
        }
        if value.asked.is_none_or(|seq| seq < floor) && session.has_room(cx) {
            value.send_get(cx, session, addressed);
        }
        value.waiters.add(cx);
        Err(AWAITS_ANSWER)
    }

    /// A reading that was asked for at `floor` or later.
    pub fn read(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        addressed: Addressed,
        floor: u64,
        max_age: Duration,
    ) -> Result<Reading, Blocked> {
        Ok(self.answer(cx, session, addressed, floor, max_age)?.reading)
    }

    pub fn write(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        addressed: Addressed,
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked> {
        self.value(cx, addressed.0);
        let value = self.table.entry(addressed.0).or_default();
        if let Some(last) = value.write.filter(|_| delivery == Delivery::Moving)
            && let Err(due) = self.throttle.admit(cx.now(), last.at, &mut value.slot)
        {
            cx.retry_at(due);
            return Err(AWAITS_TURN);
        }
        if !session.has_room(cx) {
            return Err(AWAITS_TURN);
        }
        value.slot = None;
        value.send_write(cx, session, addressed, raw, 0);
        if let Delivery::ReadBack(_) = delivery {
            value.send_get(cx, session, addressed);
        }
        Ok(())
    }

    pub fn glide(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        (id, [handle, control]): Addressed,
        glide: Glide,
        slack: f32,
    ) -> Result<(), Blocked> {
        if !session.has_room(cx) {
            return Err(AWAITS_TURN);
        }
        let value = self.value(cx, id);
        if glide.is_first {
            value.first_glide = session.next_seq();
        }
        let [handle, control, first] =
            [handle, control, session.number_of(value.first_glide)].map(Arg::Int);
        let [raw, slack] = [glide.raw, slack].map(Arg::Float);
        let args = [handle, control, raw, first, slack];
        let start = glide.starts_from.map(Arg::Float);
        let seq = session.ask(cx, Ask::Set(id), "/glide", args.into_iter().chain(start));
        value.note_write(cx.now(), seq, glide.raw, 0);
        Ok(())
    }

    pub fn await_glide(
        &self,
        cx: &mut Context,
        session: &mut Session,
        id: ParameterId,
    ) -> Result<bool, Blocked> {
        let Some(value) = self.table.get(&id) else {
            return Ok(true);
        };
        let failure = value
            .failure
            .filter(|failure| failure.seq >= value.first_glide);
        match failure.map(|failure| failure.reason) {
            Some(Reason::Taken) => Ok(false),
            Some(reason) => Err(reason.into()),
            None if session.has_handled(self.last_write(id)) => Ok(true),
            None => {
                session.await_progress(cx);
                Err(AWAITS_ANSWER)
            }
        }
    }

    pub fn confirm(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        addressed: Addressed,
        after: u64,
        detail: Detail,
    ) -> Result<Option<Landing>, Blocked> {
        let value = self.value(cx, addressed.0);
        let Some(write) = value.write else {
            return Ok(None);
        };
        if let Some(failure) = value.failure
            && failure.seq >= write.seq
        {
            return Err(failure.reason.into());
        }
        let floor = after.max(write.seq);
        let answer = self.answer(cx, session, addressed, floor, Duration::from_secs(1))?;
        if answer.write_seq >= write.seq {
            let landing = Landing {
                reading: answer.reading,
                detail,
                raw_before: Some(answer.before_write),
                text_followed: true,
                is_doubtful: false,
            };
            return Ok((answer.reading.raw == answer.after_write).then_some(landing));
        }
        if write.rewrites == MAX_REWRITES {
            return Err(ClientError::timeout().into());
        }
        let value = self.value(cx, addressed.0);
        value.send_write(cx, session, addressed, write.raw, write.rewrites + 1);
        value.send_get(cx, session, addressed);
        value.waiters.add(cx);
        Err(AWAITS_ANSWER)
    }

    pub fn note_answer(
        &mut self,
        cx: &mut Context,
        session: &Session,
        seq: u64,
        id: ParameterId,
        reply: &Message,
    ) {
        let raw = |at| reply.arg(at).and_then(Arg::number).unwrap_or(0.0) as f32;
        self.value(cx, id).answer = Some(Answer {
            seq,
            at: cx.now(),
            reading: reading_at(reply, 1),
            write_seq: session.seq_of(int(reply.arg(3))),
            before_write: raw(4),
            after_write: raw(5),
            is_automated: int(reply.arg(6)) != 0,
        });
        self.note_end(cx, seq, id, None);
    }

    /// A request is over. It has failed if there is a reason.
    pub fn note_end(
        &mut self,
        cx: &mut Context,
        seq: u64,
        id: ParameterId,
        reason: Option<Reason>,
    ) {
        let value = self.value(cx, id);
        if let Some(reason) = reason {
            value.failure = Some(Failure {
                seq,
                reason,
                at: cx.now(),
            });
        }
        if value.asked.take_if(|asked| *asked <= seq).is_some() || reason.is_some() {
            value.waiters.wake(cx);
        }
    }
}
