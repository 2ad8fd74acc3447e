//! The latest answer to each of the proxy's own questions.
//!
//! `QueryCache` owns those answers and the queue of questions that have yet to be sent. A caller
//! says what it needs and how recent the answer must be. If there is no such answer, the question
//! is queued once, however many callers need it, and each caller's task is woken when it has been
//! answered or lost. A question that has raised is not repeated at once.
//!
//! When the song may have changed, answers are made *void*. `need` never gives a void answer, but
//! `last` still does, as a hint.

use std::borrow::Borrow;
use std::time::{Duration, Instant};

use super::location::Location;
use super::query::Query;
use super::queue::{QueryQueue, QueryRank};
use crate::context::{AWAITS_ANSWER, Blocked, Context, Set, Table, Waiters};
use crate::osc::{Arg, Message};
use crate::protocol::{ClientError, ErrorCode};
use crate::units::Names;

const MAX_QUERIES: usize = 16_384;
/// Each time the cache has grown by this many questions, the answers about devices that are not in
/// use are dropped.
const TRIM_EVERY: usize = 1024;
/// The oldest that knowledge of the song may be when it is used.
pub const FRESH: Duration = Duration::from_secs(1);
/// An answer that is kept fresh is asked for again from this age on, so that the new one arrives
/// before the old one is older than `FRESH`.
const RIPE: Duration = Duration::from_millis(350);
/// How long after its last use an answer is kept fresh.
const WARM: Duration = Duration::from_secs(2);
/// A question that failed is not repeated sooner, since each exception stalls Live's tick.
const BACK_OFF: Duration = Duration::from_millis(700);

/// How recent an answer must be.
#[derive(Clone, Copy, Debug)]
pub struct Since {
    /// Its question must have this number in the ledger, or a later one.
    pub seq: u64,
    /// It must have arrived no longer ago than this.
    pub max_age: Duration,
}

impl Since {
    pub const FRESH: Self = Self::within(FRESH);

    pub const fn within(max_age: Duration) -> Self {
        Self { seq: 0, max_age }
    }

    /// Also requires that the question was sent at `seq` or later, such as after a write.
    pub fn after(self, seq: u64) -> Self {
        Self {
            seq: self.seq.max(seq),
            ..self
        }
    }
}

pub struct CachedAnswer {
    /// The whole message from AbletonOSC.
    reply: Vec<u8>,
    /// How many of its arguments only repeat the indices of the question.
    echoed: usize,
    /// The content as names, if the question asks for a list of names.
    pub names: Names,
    /// If the question is a `Query::Reading`, the raw value that goes with this text.
    pub raw: f32,
    /// The question's number in the ledger.
    pub seq: u64,
    /// When the answer arrived.
    pub at: Instant,
    /// The `seq` of the first answer that had the present content.
    pub changed: u64,
    /// The `seq` since which the content has been seen to stay the same, with no pause longer than
    /// `FRESH` between answers. In a longer pause it could have changed and changed back.
    pub watched_since: u64,
}

impl CachedAnswer {
    /// The arguments after the repeated indices.
    pub fn values(&self) -> impl Iterator<Item = Arg<'_>> {
        let reply = Message::parse(&self.reply).into_iter();
        reply.flat_map(|reply| reply.args()).skip(self.echoed)
    }

    /// The last value as a number, or 0 if it is none.
    pub fn number(&self) -> f64 {
        self.values()
            .last()
            .and_then(Arg::number)
            .filter(|n| n.is_finite())
            .unwrap_or(0.0)
    }

    /// The first value as a text, which is empty if it is none.
    pub fn text(&self) -> &str {
        self.values().next().and_then(Arg::text).unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum QueryFailure {
    /// Live raised an exception, as for a track that does not exist. This may be different later.
    Raised,
    /// This AbletonOSC does not have the address.
    Unknown,
    /// The answer does not fit in a datagram, which on macOS holds 9,216 bytes.
    TooLong,
}

impl QueryFailure {
    /// The error that callers get until another song is loaded, if asking again cannot help.
    fn refusal(self, query: Query) -> Option<ClientError> {
        let (address, _) = query.message();
        match self {
            Self::Raised => None,
            Self::Unknown => Some(ErrorCode::Uncalibrated.because(format!(
                "this AbletonOSC is too old to know {address}; update it, or use the units raw \
                 and norm"
            ))),
            Self::TooLong => Some(ErrorCode::Busy.because(format!(
                "the answer to {address} is too long for AbletonOSC to send on this system; use \
                 its own /live addresses here"
            ))),
        }
    }
}

/// Whether a question is on its way.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Asking {
    #[default]
    No,
    Queued(QueryRank),
    /// It has been sent under this number in the ledger.
    Sent(u64),
}

/// All that is known about one question.
#[derive(Default)]
struct QuerySlot {
    answer: Option<CachedAnswer>,
    /// An answer whose `seq` is below this is void.
    valid_from: u64,
    /// If the question reads a value, the `seq` of the last write to that value.
    written: u64,
    asking: Asking,
    failure: Option<(QueryFailure, Instant)>,
    /// When a caller last needed the answer, as long as it is being kept fresh.
    last_used: Option<Instant>,
    waiters: Waiters,
}

impl QuerySlot {
    /// The failure that forbids asking at present, and when it happened.
    fn failure(&self, now: Instant) -> Option<(QueryFailure, Instant)> {
        self.failure
            .filter(|&(failure, at)| failure != QueryFailure::Raised || now - at < BACK_OFF)
    }
}

#[derive(Default)]
pub struct QueryCache {
    slots: Table<Query, QuerySlot>,
    queue: QueryQueue,
    /// The questions whose answers are kept fresh. Each has the time of its answer, to sort by, or
    /// `None` if it cannot be asked again at present.
    warm: Vec<(Option<Instant>, Query)>,
    /// Any answer whose `seq` is below this is void.
    valid_from: u64,
    /// Goes up whenever an answer about what is in the song arrives changed or becomes void.
    epoch: u64,
    /// How many slots the last trim left.
    trimmed_to: usize,
    last_wait: Option<Instant>,
    /// When AbletonOSC last said that it knows no bundles.
    refused_bundle: Option<Instant>,
}

impl QueryCache {
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    /// When a task last began to wait for an answer.
    pub fn last_wait(&self) -> Option<Instant> {
        self.last_wait
    }

    /// The last answer, even if it is old or void.
    pub fn last(&self, query: Query) -> Option<&CachedAnswer> {
        self.slots.get(&query)?.answer.as_ref()
    }

    /// Whether the last answer was a number other than 0, as for a switch that is on.
    pub fn is_on(&self, query: Query) -> bool {
        self.last(query)
            .is_some_and(|answer| answer.number() != 0.0)
    }

    /// When the question last failed, unless it has been answered since.
    pub fn raised_at(&self, query: Query) -> Option<Instant> {
        Some(self.slots.get(&query)?.failure?.1)
    }

    /// Why the question has failed, if asking again cannot help.
    pub fn lasting_failure(&self, query: Query) -> Option<QueryFailure> {
        Some(self.slots.get(&query)?.failure?.0).filter(|&failure| failure != QueryFailure::Raised)
    }

    /// Notes that AbletonOSC knows no bundles, as before June 2023. The proxy's questions travel in
    /// bundles, so for a while every caller is told that this version is too old.
    pub fn note_refused_bundle(&mut self, cx: &mut Context, seq: u64) {
        self.refused_bundle = Some(cx.now());
        self.void_all(cx, seq);
    }

    /// Gives an answer that is recent enough. If there is none, makes sure that the question is on
    /// its way, and has the calling task woken when it has been answered or lost.
    pub fn need(
        &mut self,
        cx: &mut Context,
        query: Query,
        since: Since,
    ) -> Result<&CachedAnswer, Blocked> {
        if self.refused_bundle.is_some_and(|at| cx.now() - at < WARM) {
            return Err(ClientError::too_old().into());
        }
        if self.slots.len() >= self.trimmed_to + TRIM_EVERY {
            self.trim(cx.now());
        }
        if self.slots.len() >= MAX_QUERIES && !self.slots.contains_key(&query) {
            self.forget(cx, self.valid_from);
        }
        let now = cx.now();
        let slot = self.slots.entry(query).or_default();
        let valid_from = self.valid_from.max(slot.valid_from).max(since.seq);
        if let Some(answer) = &slot.answer
            && answer.seq >= valid_from
            && now - answer.at <= since.max_age
        {
            return Ok(answer);
        }
        let rank = self.queue.rank(cx, query);
        match (slot.asking, slot.failure(now)) {
            (_, Some((failure, at))) => match failure.refusal(query) {
                Some(refusal) => return Err(refusal.into()),
                None => cx.retry_at(at + BACK_OFF),
            },
            // The answer that is on its way will be recent enough.
            (Asking::Sent(seq), _) if seq >= valid_from => {}
            // It is already queued, at least as far ahead as this caller would put it.
            (Asking::Queued(queued), _) if queued <= rank => {}
            (asking, _) => {
                if matches!(asking, Asking::Queued(_)) {
                    self.queue.remove(query);
                }
                slot.asking = Asking::Queued(rank);
                self.queue.push(rank, query);
            }
        }
        slot.waiters.add(cx);
        self.last_wait = Some(now);
        Err(AWAITS_ANSWER)
    }

    /// Like `need`, but asks again as soon as the answer is older than `ripe`, and gives the old
    /// answer meanwhile. So a caller that comes regularly seldom has to wait.
    pub fn need_steadily(
        &mut self,
        cx: &mut Context,
        query: Query,
        since: Since,
        ripe: Duration,
    ) -> Result<&CachedAnswer, Blocked> {
        let _ = self.need(
            cx,
            query,
            Since {
                max_age: ripe,
                ..since
            },
        );
        self.need(cx, query, since)
    }

    /// Drops the lists of parameters of devices that have not been used lately. They would be read
    /// anew anyway, and a walk through a large song would otherwise leave them all in memory.
    #[cold]
    fn trim(&mut self, now: Instant) {
        let is_unused = |slot: &QuerySlot| {
            let is_old = slot
                .answer
                .as_ref()
                .is_some_and(|answer| now - answer.at > WARM);
            is_old
                && slot.asking == Asking::No
                && slot.last_used.is_none()
                && slot.failure.is_none()
        };
        let unused = self.slots.iter().filter_map(|(query, slot)| match *query {
            Query::ParameterNames(track, device) if is_unused(slot) => Some((track, device)),
            _ => None,
        });
        let unused = Set::from_iter(unused);
        self.slots.retain(|query, slot| match *query {
            Query::ParameterNames(track, device)
            | Query::Minima(track, device)
            | Query::Maxima(track, device)
            | Query::Quantized(track, device)
            | Query::Values(track, device) => {
                !(unused.contains(&(track, device)) && is_unused(slot))
            }
            _ => true,
        });
        self.trimmed_to = self.slots.len();
    }

    /// Like `need` for several questions. It queues all that are missing before it waits, so that
    /// they are answered in one tick.
    pub fn need_all(
        &mut self,
        cx: &mut Context,
        queries: impl IntoIterator<Item = impl Borrow<Query>>,
        since: Since,
    ) -> Result<(), Blocked> {
        let each = queries
            .into_iter()
            .map(|query| self.need(cx, *query.borrow(), since).map(drop));
        each.fold(Ok(()), Result::and)
    }

    /// Like `need`, and also has `refresh_some` renew the answer for a while. Gives the time until
    /// which the present answer counts as fresh.
    pub fn keep_fresh(
        &mut self,
        cx: &mut Context,
        query: Query,
        since: Since,
    ) -> Result<Instant, Blocked> {
        let good_until = self.need(cx, query, since).map(|answer| answer.at + FRESH);
        let slot = self.slots.entry(query).or_default();
        if slot.last_used.replace(cx.now()).is_none() {
            self.warm.push((None, query));
        }
        good_until
    }

    /// Whether any answer is being kept fresh.
    pub fn is_warm(&self) -> bool {
        !self.warm.is_empty()
    }

    /// Call this once a tick. It queues the oldest of the answers that are kept fresh, and only as
    /// many as it takes to get through them all in `TICKS_PER_ROUND` ticks.
    pub fn refresh_some(&mut self, now: Instant) {
        const TICKS_PER_ROUND: usize = 6;
        const MOST_KEPT_WARM: usize = 40;
        // After a cue that touched hundreds of devices, keeping them all fresh would load Live for
        // nothing. So when there are many, each is dropped sooner after its last use.
        let life = if self.warm.len() <= MOST_KEPT_WARM {
            WARM
        } else {
            RIPE
        };
        self.warm.retain_mut(|(answered, query)| {
            let Some(slot) = self.slots.get_mut(query) else {
                return false;
            };
            let is_idle = slot.asking == Asking::No && slot.failure.is_none();
            *answered = slot
                .answer
                .as_ref()
                .map(|answer| answer.at)
                .filter(|_| is_idle);
            slot.last_used.take_if(|last_used| now - *last_used >= life);
            slot.last_used.is_some()
        });
        self.warm.sort_unstable();
        let ripe = self
            .warm
            .iter()
            .filter(|(at, _)| at.is_some_and(|at| now - at >= RIPE));
        for &(_, query) in ripe.take(self.warm.len().div_ceil(TICKS_PER_ROUND).max(3)) {
            self.slots.entry(query).or_default().asking = Asking::Queued(QueryRank::First);
            self.queue.push(QueryRank::First, query);
        }
    }

    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    /// Takes the question that should be sent next. The caller must then call `sent`.
    pub fn next_queued(&mut self) -> Option<Query> {
        let is_queued = |query: &Query| {
            self.slots
                .get(query)
                .is_some_and(|slot| matches!(slot.asking, Asking::Queued(_)))
        };
        std::iter::from_fn(|| self.queue.pop()).find(is_queued)
    }

    pub fn sent(&mut self, query: Query, seq: u64) {
        self.slots.entry(query).or_default().asking = Asking::Sent(seq);
    }

    /// Notes that the question sent at `seq` is over, with or without an answer, and wakes the
    /// tasks that wait for it.
    fn close(&mut self, cx: &mut Context, query: Query, seq: u64) -> &mut QuerySlot {
        let slot = self.slots.entry(query).or_default();
        if matches!(slot.asking, Asking::Sent(sent) if sent <= seq) {
            slot.asking = Asking::No;
        }
        slot.waiters.wake(cx);
        slot
    }

    /// Notes that a question or its answer was lost. The woken tasks ask again if they still need
    /// it.
    pub fn lost(&mut self, cx: &mut Context, query: Query, seq: u64) {
        self.close(cx, query, seq);
    }

    pub fn failed(&mut self, cx: &mut Context, query: Query, seq: u64, failure: QueryFailure) {
        self.close(cx, query, seq).failure = Some((failure, cx.now()));
    }

    /// Takes the answer to the question sent at `seq`. True if it is about what is in the song and
    /// differs from an earlier answer.
    pub fn answered(&mut self, cx: &mut Context, query: Query, seq: u64, reply: &Message) -> bool {
        // The text of a reading is of use only together with the value that was asked for just
        // before it. If that value was lost, the text is dropped too.
        let raw = match query {
            Query::Reading(location) => {
                let value = self
                    .last(Query::Value(location))
                    .filter(|value| value.seq + 1 == seq);
                value.map(|value| value.number() as f32)
            }
            _ => Some(0.0),
        };
        let now = cx.now();
        let slot = self.close(cx, query, seq);
        let is_newest = slot.answer.as_ref().is_none_or(|known| known.seq < seq);
        let Some(raw) = raw.filter(|_| is_newest) else {
            return false;
        };
        let was_known = slot.answer.is_some();
        let answer = slot.answer.get_or_insert_with(|| CachedAnswer {
            reply: Vec::new(),
            echoed: query.echoed(),
            names: Names::default(),
            raw,
            seq,
            at: now,
            changed: seq,
            watched_since: seq,
        });
        let is_news = answer.reply != reply.bytes;
        if is_news || now - answer.at > FRESH {
            answer.watched_since = seq;
        }
        answer.raw = raw;
        answer.seq = seq;
        answer.at = now;
        slot.failure = None;
        if is_news {
            answer.changed = seq;
            reply.bytes.clone_into(&mut answer.reply);
        }
        if !is_news || !query.is_structure() {
            return false;
        }
        let is_list_of_numbers = matches!(
            query,
            Query::Looks | Query::Minima(..) | Query::Maxima(..) | Query::Quantized(..)
        );
        if !is_list_of_numbers {
            answer.names = Names::new(answer.values().map(|name| name.text().unwrap_or_default()));
        }
        self.epoch += 1;
        was_known
    }

    pub fn note_write(&mut self, location: Location, seq: u64) {
        if let Some(slot) = self.slots.get_mut(&Query::Value(location)) {
            slot.written = seq;
        }
    }

    /// The `seq` of the last write to a value since it was first asked for, or 0.
    pub fn last_write(&self, location: Location) -> u64 {
        self.slots
            .get(&Query::Value(location))
            .map_or(0, |slot| slot.written)
    }

    /// Makes void any answer to this question that was asked for before `seq`.
    pub fn void(&mut self, query: Query, seq: u64) {
        if let Some(slot) = self.slots.get_mut(&query) {
            slot.valid_from = seq;
            self.epoch += u64::from(query.is_structure());
        }
    }

    /// Makes void every answer that was asked for before `seq`, and wakes all waiting tasks. The
    /// queue is emptied too, because a question about a track that is gone would raise.
    pub fn void_all(&mut self, cx: &mut Context, seq: u64) {
        self.valid_from = self.valid_from.max(seq);
        self.epoch += 1;
        self.queue.clear();
        self.warm.clear();
        for slot in self.slots.values_mut() {
            slot.asking = Asking::No;
            slot.last_used = None;
            slot.waiters.wake(cx);
        }
    }

    /// Like `void_all`, and the old answers are not even kept as hints.
    pub fn forget(&mut self, cx: &mut Context, seq: u64) {
        self.void_all(cx, seq);
        self.slots.clear();
        self.trimmed_to = 0;
        self.refused_bundle = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::Task;
    use crate::live::fake::context;
    use crate::live::link::testing::reply;

    fn tempo(cache: &mut QueryCache, cx: &mut Context, since: Since) -> Result<f64, Blocked> {
        cache
            .need(cx, Query::Tempo, since)
            .map(CachedAnswer::number)
    }

    fn answer_tempo(cache: &mut QueryCache, cx: &mut Context, seq: u64, tempo: u32) {
        let answer = reply(&format!("/live/song/get/tempo {tempo}"));
        cache.answered(cx, Query::Tempo, seq, &answer.message);
    }

    #[test]
    fn a_question_is_asked_once_and_its_answer_wakes_all_who_need_it() {
        let (cache, cx) = (&mut QueryCache::default(), &mut context());
        for task in [Task::Sweep, Task::Send] {
            let waited = tempo(cache, &mut cx.for_task(task), Since::FRESH);
            assert_eq!(waited, Err(AWAITS_ANSWER));
        }
        assert_eq!(cache.next_queued(), Some(Query::Tempo));
        assert_eq!(cache.next_queued(), None);

        cache.sent(Query::Tempo, 1);
        answer_tempo(cache, cx, 1, 120);
        assert_eq!(cx.take_due_task(), Some(Task::Sweep));
        assert_eq!(cx.take_due_task(), Some(Task::Send));
        assert_eq!(tempo(cache, cx, Since::FRESH), Ok(120.0));
    }

    #[test]
    fn an_answer_that_is_too_early_or_too_old_is_not_given() {
        let (cache, cx) = (&mut QueryCache::default(), &mut context());
        answer_tempo(cache, cx, 5, 120);
        assert_eq!(tempo(cache, cx, Since::FRESH.after(5)), Ok(120.0));
        assert_eq!(tempo(cache, cx, Since::FRESH.after(6)), Err(AWAITS_ANSWER));
        cx.set_time(cx.now() + 2 * FRESH);
        assert_eq!(tempo(cache, cx, Since::FRESH), Err(AWAITS_ANSWER));
    }

    #[test]
    fn a_void_answer_is_only_a_hint() {
        let (cache, cx) = (&mut QueryCache::default(), &mut context());
        answer_tempo(cache, cx, 1, 120);
        cache.void(Query::Tempo, 2);
        assert_eq!(tempo(cache, cx, Since::FRESH), Err(AWAITS_ANSWER));
        assert_eq!(cache.last(Query::Tempo).unwrap().number(), 120.0);
    }

    #[test]
    fn a_late_answer_does_not_replace_a_newer_one() {
        let (cache, cx) = (&mut QueryCache::default(), &mut context());
        answer_tempo(cache, cx, 2, 140);
        answer_tempo(cache, cx, 1, 120);
        assert_eq!(tempo(cache, cx, Since::FRESH), Ok(140.0));
    }

    #[test]
    fn a_question_that_raised_is_asked_again_only_after_a_pause() {
        let (cache, cx) = (&mut QueryCache::default(), &mut context());
        cache.failed(cx, Query::Tempo, 1, QueryFailure::Raised);
        assert_eq!(tempo(cache, cx, Since::FRESH), Err(AWAITS_ANSWER));
        assert_eq!(cache.next_queued(), None);

        cx.set_time(cx.now() + BACK_OFF);
        assert_eq!(cx.take_due_task(), Some(cx.task()));
        assert_eq!(tempo(cache, cx, Since::FRESH), Err(AWAITS_ANSWER));
        assert_eq!(cache.next_queued(), Some(Query::Tempo));
    }
}
