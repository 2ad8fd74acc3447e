//! The latest answer to each of the proxy's own questions.
//!
//! A caller says what it needs and how recent that must be. If it is missing, it is asked for, and
//! the caller's task is woken when it has been answered or lost.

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
/// After so many new questions, the answers about devices that are not in use are dropped.
const TRIM_EVERY: usize = 1024;
/// The oldest that knowledge of the song may be when it is used.
pub const FRESH: Duration = Duration::from_secs(1);
/// From this age an answer in use is asked for again, a few a tick, so that it never goes stale.
const RIPE: Duration = Duration::from_millis(350);
/// How long after its last use an answer is kept fresh.
const WARM: Duration = Duration::from_secs(2);
/// A question that failed is not repeated sooner, since each exception stalls Live's tick.
const BACK_OFF: Duration = Duration::from_millis(700);

/// How recent an answer must be. None may be older than `FRESH`.
#[derive(Clone, Copy, Debug)]
pub struct Since {
    /// Asked no earlier than this in the ledger.
    pub seq: u64,
    pub max_age: Duration,
}

impl Since {
    pub const FRESH: Self = Self::within(FRESH);

    pub const fn within(max_age: Duration) -> Self {
        Self { seq: 0, max_age }
    }

    pub fn after(self, seq: u64) -> Self {
        Self {
            seq: self.seq.max(seq),
            ..self
        }
    }
}

pub struct CachedAnswer {
    reply: Vec<u8>,
    echoed: usize,
    /// For a list of names.
    pub names: Names,
    /// For a `Reading`, the value that goes with its text.
    pub raw: f32,
    pub seq: u64,
    pub at: Instant,
    /// The question whose answer first had this content.
    pub changed: u64,
    /// Like `changed`, but a pause in which nobody asked counts as a change too.
    pub watched_since: u64,
}

impl CachedAnswer {
    pub fn values(&self) -> impl Iterator<Item = Arg<'_>> {
        let reply = Message::parse(&self.reply).into_iter();
        reply.flat_map(|reply| reply.args()).skip(self.echoed)
    }

    pub fn number(&self) -> f64 {
        self.values()
            .last()
            .and_then(Arg::number)
            .filter(|n| n.is_finite())
            .unwrap_or(0.0)
    }

    pub fn text(&self) -> &str {
        self.values().next().and_then(Arg::text).unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum QueryFailure {
    Raised,
    /// This AbletonOSC does not have the address.
    Unknown,
    /// The answer does not fit in a datagram, which on macOS holds 9,216 bytes.
    TooLong,
}

impl QueryFailure {
    /// The error to give in place of asking again, for as long as this song is loaded.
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

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Asking {
    #[default]
    No,
    Queued(QueryRank),
    Sent(u64),
}

#[derive(Default)]
struct QuerySlot {
    answer: Option<CachedAnswer>,
    /// Answers to earlier questions are void.
    floor: u64,
    /// For a value, where in the ledger it was last written.
    written: u64,
    asking: Asking,
    failure: Option<(QueryFailure, Instant)>,
    /// When it was last used, while it is kept fresh.
    used: Option<Instant>,
    waiters: Waiters,
}

impl QuerySlot {
    fn failure(&self, now: Instant) -> Option<(QueryFailure, Instant)> {
        self.failure
            .filter(|&(failure, at)| failure != QueryFailure::Raised || now - at < BACK_OFF)
    }
}

#[derive(Default)]
pub struct QueryCache {
    slots: Table<Query, QuerySlot>,
    queue: QueryQueue,
    /// The queries that are kept fresh, each with the time of its answer.
    warm: Vec<(Option<Instant>, Query)>,
    floor: u64,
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

    /// The last answer, however old.
    pub fn last(&self, query: Query) -> Option<&CachedAnswer> {
        self.slots.get(&query)?.answer.as_ref()
    }

    pub fn is_on(&self, query: Query) -> bool {
        self.last(query)
            .is_some_and(|answer| answer.number() != 0.0)
    }

    /// When the question raised, unless it has been answered since.
    pub fn raised_at(&self, query: Query) -> Option<Instant> {
        Some(self.slots.get(&query)?.failure?.1)
    }

    pub fn lasting_failure(&self, query: Query) -> Option<QueryFailure> {
        Some(self.slots.get(&query)?.failure?.0).filter(|&failure| failure != QueryFailure::Raised)
    }

    /// Nothing can be asked of a version from before June 2023.
    pub fn note_refused_bundle(&mut self, cx: &mut Context, seq: u64) {
        self.refused_bundle = Some(cx.now());
        self.void_all(cx, seq);
    }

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
            self.forget(cx, self.floor);
        }
        let now = cx.now();
        let slot = self.slots.entry(query).or_default();
        let floor = self.floor.max(slot.floor).max(since.seq);
        if let Some(answer) = &slot.answer
            && answer.seq >= floor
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
            (Asking::Sent(seq), _) if seq >= floor => {}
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

    /// Like `need`, but asks again from the age of `ripe` on, so that a steady user seldom waits.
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

    /// A device that has not been used lately is read anew anyway, so a walk through a large song
    /// need not leave all its answers behind.
    #[cold]
    fn trim(&mut self, now: Instant) {
        let is_unused = |slot: &QuerySlot| {
            let is_old = slot
                .answer
                .as_ref()
                .is_some_and(|answer| now - answer.at > WARM);
            is_old && slot.asking == Asking::No && slot.used.is_none() && slot.failure.is_none()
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

    /// Asks for all that are missing, so that they share a tick.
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

    /// Like `need`, and keeps the answer fresh for a while. Gives the time until which it is.
    pub fn keep_fresh(
        &mut self,
        cx: &mut Context,
        query: Query,
        since: Since,
    ) -> Result<Instant, Blocked> {
        let good_until = self.need(cx, query, since).map(|answer| answer.at + FRESH);
        let slot = self.slots.entry(query).or_default();
        if slot.used.replace(cx.now()).is_none() {
            self.warm.push((None, query));
        }
        good_until
    }

    pub fn is_warm(&self) -> bool {
        !self.warm.is_empty()
    }

    /// Asks again for the oldest answers in use: as few as will keep them all fresh.
    pub fn refresh_some(&mut self, now: Instant) {
        const TICKS_PER_ROUND: usize = 6;
        const MOST_KEPT_WARM: usize = 40;
        // After a scene that touched hundreds of devices, only those still in use are worth it.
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
            slot.used.take_if(|used| now - *used >= life);
            slot.used.is_some()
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

    /// A question has come to its end, with or without an answer.
    fn close(&mut self, cx: &mut Context, query: Query, seq: u64) -> &mut QuerySlot {
        let slot = self.slots.entry(query).or_default();
        if matches!(slot.asking, Asking::Sent(sent) if sent <= seq) {
            slot.asking = Asking::No;
        }
        slot.waiters.wake(cx);
        slot
    }

    pub fn lost(&mut self, cx: &mut Context, query: Query, seq: u64) {
        self.close(cx, query, seq);
    }

    pub fn failed(&mut self, cx: &mut Context, query: Query, seq: u64, failure: QueryFailure) {
        self.close(cx, query, seq).failure = Some((failure, cx.now()));
    }

    /// True if the answer shows that something known of the song has changed.
    pub fn answered(&mut self, cx: &mut Context, query: Query, seq: u64, reply: &Message) -> bool {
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
        if !matches!(
            query,
            Query::Looks | Query::Minima(..) | Query::Maxima(..) | Query::Quantized(..)
        ) {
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

    pub fn last_write(&self, location: Location) -> u64 {
        self.slots
            .get(&Query::Value(location))
            .map_or(0, |slot| slot.written)
    }

    /// Voids the answers to one question that were asked for before `seq`.
    pub fn void(&mut self, query: Query, seq: u64) {
        if let Some(slot) = self.slots.get_mut(&query) {
            slot.floor = seq;
            self.epoch += u64::from(query.is_structure());
        }
    }

    /// Voids every answer that was asked for before `seq`. What was in use may be gone, so
    /// nothing is asked for until somebody needs it again.
    pub fn void_all(&mut self, cx: &mut Context, seq: u64) {
        self.floor = self.floor.max(seq);
        self.epoch += 1;
        self.queue.clear();
        self.warm.clear();
        for slot in self.slots.values_mut() {
            slot.asking = Asking::No;
            slot.used = None;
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
