//! Reads and writes single values through the script.
//!
//! `Values` owns the last write, the last reading and the last failure of each value. With every
//! reading, the script says which write it saw last and what that write left. So `confirm` can
//! promise to tell three cases apart: the write has landed, it was lost and must be repeated, or
//! somebody else has changed the value since.

use std::time::{Duration, Instant};

use super::answer::{Reason, int};
use super::session::{RequestKind, Session};
use super::throttle::Throttle;
use crate::context::{AWAITS_ANSWER, AWAITS_TURN, Blocked, Context, ParameterId, Table, Waiters};
use crate::live::{Delivery, Detail, Glide, Landing, Reading};
use crate::osc::{Arg, Message};
use crate::protocol::ClientError;

const MAX_VALUES: usize = 32_768;
/// A write that is still lost after this many repeats fails with a timeout.
const MAX_REWRITES: u8 = 8;
/// After a request has failed, callers get the same failure for this long before it is tried again.
const FAILURE_LIFE: Duration = Duration::from_millis(300);

/// A value's id, and the handle and control by which the script knows it.
pub type AddressedValue = (ParameterId, [i32; 2]);

#[derive(Clone, Copy)]
struct SentWrite {
    seq: u64,
    raw: f32,
    at: Instant,
    /// How many times this write has been repeated because it was lost.
    rewrites: u8,
}

/// The script's answer to a `/get`.
#[derive(Clone, Copy)]
struct ValueAnswer {
    seq: u64,
    at: Instant,
    reading: Reading,
    /// The seq of the last write that the script has seen.
    write_seq: u64,
    /// The raw values that Live had just before and just after that write.
    before_write: f32,
    after_write: f32,
    is_automated: bool,
}

#[derive(Clone, Copy)]
struct ValueFailure {
    seq: u64,
    reason: Reason,
    at: Instant,
}

#[derive(Default)]
struct ValueState {
    write: Option<SentWrite>,
    /// The time that the throttle has given to the next write of a moving control.
    throttle_slot: Option<Instant>,
    /// The seq of the first write of the latest fade.
    first_glide: u64,
    /// The seq of the latest `/get`, until that has ended.
    open_get: Option<u64>,
    answer: Option<ValueAnswer>,
    failure: Option<ValueFailure>,
    waiters: Waiters,
}

#[derive(Default)]
pub struct Values {
    table: Table<ParameterId, ValueState>,
    throttle: Throttle,
}

/// The reading in a message from the script: the raw value at argument `at`, and the text after it.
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

impl ValueState {
    fn note_write(&mut self, now: Instant, seq: u64, raw: f32, rewrites: u8) {
        self.write = Some(SentWrite {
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
        (id, address): AddressedValue,
        raw: f32,
        rewrites: u8,
    ) {
        let [handle, control] = address.map(Arg::Int);
        let seq = session.ask(
            cx,
            RequestKind::Set(id),
            "/set",
            [handle, control, Arg::Float(raw)],
        );
        self.note_write(cx.now(), seq, raw, rewrites);
    }

    fn send_get(&mut self, cx: &mut Context, session: &mut Session, (id, address): AddressedValue) {
        self.open_get = Some(session.ask(cx, RequestKind::Get(id), "/get", address.map(Arg::Int)));
    }
}

impl Values {
    /// If the table is full, forgets the values that are neither being read nor freshly written.
    fn make_room_for(&mut self, now: Instant, id: ParameterId) {
        if self.table.len() >= MAX_VALUES && !self.table.contains_key(&id) {
            let is_fresh = |write: SentWrite| now - write.at < 4 * FAILURE_LIFE;
            self.table
                .retain(|_, value| value.open_get.is_some() || value.write.is_some_and(is_fresh));
        }
    }

    fn value(&mut self, cx: &mut Context, id: ParameterId) -> &mut ValueState {
        self.make_room_for(cx.now(), id);
        self.table.entry(id).or_default()
    }

    /// The seq of the last write to this value, or 0 if there was none.
    pub fn last_write_seq(&self, id: ParameterId) -> u64 {
        self.table
            .get(&id)
            .and_then(|value| value.write)
            .map_or(0, |write| write.seq)
    }

    /// Forgets the last reading, because a sweep or a launch may have changed the value since.
    pub fn forget(&mut self, id: ParameterId) {
        self.table.entry(id).and_modify(|value| value.answer = None);
    }

    pub fn is_automated(&self, id: ParameterId) -> bool {
        let answer = self.table.get(&id).and_then(|value| value.answer);
        answer.is_some_and(|answer| answer.is_automated)
    }

    pub fn check_enabled(&self, now: Instant, id: ParameterId) -> Result<(), ClientError> {
        match self.table.get(&id).and_then(|value| value.failure) {
            Some(ValueFailure {
                reason: Reason::Disabled,
                at,
                ..
            }) if now - at < FAILURE_LIFE => Err(ClientError::disabled()),
            _ => Ok(()),
        }
    }

    /// Waits for an answer that was asked for at seq `floor` or later, and is at most `max_age`
    /// old.
    fn await_answer(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        addressed: AddressedValue,
        floor: u64,
        max_age: Duration,
    ) -> Result<ValueAnswer, Blocked> {
        let value = self.value(cx, addressed.0);
        let now = cx.now();
        if let Some(answer) = value.answer
            && answer.seq >= floor
            && now - answer.at <= max_age
        {
            return Ok(answer);
        }
        // These failures would hit a read too. The others, such as `Disabled`, concern only writes.
        if let Some(ValueFailure { reason, at, .. }) = value.failure
            && now - at < FAILURE_LIFE
            && matches!(
                reason,
                Reason::Gone | Reason::Absent | Reason::Raised | Reason::Other
            )
        {
            return Err(reason.into());
        }
        if value.open_get.is_none_or(|seq| seq < floor) && session.has_room(cx) {
            value.send_get(cx, session, addressed);
        }
        value.waiters.add(cx);
        Err(AWAITS_ANSWER)
    }

    /// Waits for a reading that was asked for at seq `floor` or later, and is at most `max_age`
    /// old.
    pub fn read(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        addressed: AddressedValue,
        floor: u64,
        max_age: Duration,
    ) -> Result<Reading, Blocked> {
        Ok(self
            .await_answer(cx, session, addressed, floor, max_age)?
            .reading)
    }

    /// Sends a write. Waits if the session has no room, or if a moving control has to be throttled.
    pub fn write(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        addressed: AddressedValue,
        raw: f32,
        delivery: Delivery,
    ) -> Result<(), Blocked> {
        self.make_room_for(cx.now(), addressed.0);
        let value = self.table.entry(addressed.0).or_default();
        if let Some(last) = value.write.filter(|_| delivery == Delivery::Moving)
            && let Err(due) = self
                .throttle
                .admit(cx.now(), last.at, &mut value.throttle_slot)
        {
            cx.retry_at(due);
            return Err(AWAITS_TURN);
        }
        if !session.has_room(cx) {
            return Err(AWAITS_TURN);
        }
        value.throttle_slot = None;
        value.send_write(cx, session, addressed, raw, 0);
        if let Delivery::ReadBack(_) = delivery {
            value.send_get(cx, session, addressed);
        }
        Ok(())
    }

    /// Sends one write of a fade. The script refuses it if the value is more than `slack` from
    /// where this fade's last write left it, since a hand must then have moved it.
    pub fn glide(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        (id, [handle, control]): AddressedValue,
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
        let seq = session.ask(
            cx,
            RequestKind::Set(id),
            "/glide",
            args.into_iter().chain(start),
        );
        value.note_write(cx.now(), seq, glide.raw, 0);
        Ok(())
    }

    /// Waits until the script is past the last glide. Gives false if a hand has taken over.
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
            None if session.has_handled(self.last_write_seq(id)) => Ok(true),
            None => {
                session.await_progress(cx);
                Err(AWAITS_ANSWER)
            }
        }
    }

    /// Waits for a reading from seq `after` or later, and says what the last write came to. `None`
    /// if the value has been changed since, or no write is known.
    pub fn confirm(
        &mut self,
        cx: &mut Context,
        session: &mut Session,
        addressed: AddressedValue,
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
        let answer = self.await_answer(cx, session, addressed, floor, Duration::from_secs(1))?;
        if answer.write_seq >= write.seq {
            let landing = Landing {
                reading: answer.reading,
                detail,
                raw_before: Some(answer.before_write),
                text_followed: true,
                is_doubtful: false,
            };
            let is_unchanged_since = answer.reading.raw == answer.after_write;
            return Ok(is_unchanged_since.then_some(landing));
        }
        // The script has answered a later request without having seen the write, so that was lost.
        if write.rewrites == MAX_REWRITES {
            return Err(ClientError::timeout().into());
        }
        let value = self.value(cx, addressed.0);
        value.send_write(cx, session, addressed, write.raw, write.rewrites + 1);
        value.send_get(cx, session, addressed);
        value.waiters.add(cx);
        Err(AWAITS_ANSWER)
    }

    /// Takes the `/value` that answers a `/get`.
    pub fn note_answer(
        &mut self,
        cx: &mut Context,
        session: &Session,
        seq: u64,
        id: ParameterId,
        reply: &Message,
    ) {
        let raw = |at| reply.arg(at).and_then(Arg::number).unwrap_or(0.0) as f32;
        self.value(cx, id).answer = Some(ValueAnswer {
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

    /// Notes that a read or a write has ended, with a `reason` if it has failed.
    pub fn note_end(
        &mut self,
        cx: &mut Context,
        seq: u64,
        id: ParameterId,
        reason: Option<Reason>,
    ) {
        let value = self.value(cx, id);
        if let Some(reason) = reason {
            value.failure = Some(ValueFailure {
                seq,
                reason,
                at: cx.now(),
            });
        }
        if value.open_get.take_if(|asked| *asked <= seq).is_some() || reason.is_some() {
            value.waiters.wake(cx);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::NodeId;
    use crate::live::companion::testing::{advance, message, open_session, sent};

    const ID: ParameterId = ParameterId {
        node: NodeId(20),
        variant: 0,
        index: 0,
    };
    const GAIN: AddressedValue = (ID, [30, -1]);

    /// Writes 0.5 with a reading behind it, and has the script answer that reading with this line.
    fn written_and_answered(cx: &mut Context, session: &mut Session, answer: &str) -> Values {
        let mut values = Values::default();
        values
            .write(cx, session, GAIN, 0.5, Delivery::ReadBack(Detail::Both))
            .unwrap();
        assert_eq!(sent(cx, session), ["/set 1 30 -1 0.5", "/get 2 30 -1"]);
        values.note_answer(cx, session, 2, ID, &message(answer));
        values
    }

    #[test]
    fn a_write_that_the_script_has_seen_lands_with_what_it_replaced() {
        let (cx, session) = &mut open_session();
        let mut values = written_and_answered(cx, session, "/value 2 0.5 6dB 1 0.25 0.5 0");
        let landing = values
            .confirm(cx, session, GAIN, 0, Detail::Both)
            .unwrap()
            .unwrap();
        assert_eq!(landing.reading, Reading::new(0.5, "6dB"));
        assert_eq!(landing.raw_before, Some(0.25));
    }

    #[test]
    fn a_write_that_the_script_has_not_seen_is_repeated() {
        let (cx, session) = &mut open_session();
        let mut values = written_and_answered(cx, session, "/value 2 0.25 3dB 0 0 0 0");
        assert_eq!(
            values.confirm(cx, session, GAIN, 0, Detail::Both),
            Err(AWAITS_ANSWER)
        );
        assert_eq!(sent(cx, session), ["/set 3 30 -1 0.5", "/get 4 30 -1"]);
    }

    #[test]
    fn a_write_that_somebody_has_changed_since_is_not_repeated() {
        let (cx, session) = &mut open_session();
        let mut values = written_and_answered(cx, session, "/value 2 0.75 9dB 1 0.25 0.5 0");
        assert_eq!(values.confirm(cx, session, GAIN, 0, Detail::Both), Ok(None));
        assert!(sent(cx, session).is_empty());
    }

    #[test]
    fn a_reading_serves_until_it_is_too_old_and_readers_share_one_question() {
        let (cx, session) = &mut open_session();
        let mut values = written_and_answered(cx, session, "/value 2 0.5 6dB 1 0.25 0.5 0");
        let max_age = Duration::from_millis(50);
        assert_eq!(
            values.read(cx, session, GAIN, 2, max_age),
            Ok(Reading::new(0.5, "6dB"))
        );
        advance(cx, 51);
        for _ in 0..2 {
            assert_eq!(
                values.read(cx, session, GAIN, 2, max_age),
                Err(AWAITS_ANSWER)
            );
        }
        assert_eq!(sent(cx, session), ["/get 3 30 -1"]);
    }

    #[test]
    fn a_hand_ends_one_fade_but_not_the_next() {
        let (cx, session) = &mut open_session();
        let mut values = Values::default();
        let first = Glide {
            raw: 0.5,
            is_first: true,
            starts_from: None,
            rounding: Default::default(),
        };
        values.glide(cx, session, GAIN, first, 0.0).unwrap();
        values.note_end(cx, 1, ID, Some(Reason::Taken));
        assert_eq!(values.await_glide(cx, session, ID), Ok(false));

        values.glide(cx, session, GAIN, first, 0.0).unwrap();
        assert_eq!(values.await_glide(cx, session, ID), Err(AWAITS_ANSWER));
        session.note_handled(cx, 2);
        assert_eq!(values.await_glide(cx, session, ID), Ok(true));
    }
}
