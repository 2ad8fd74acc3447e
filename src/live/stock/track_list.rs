//! Reads the list of tracks.
//!
//! `TrackList` owns the choice of questions: the names, in pages if need be, and the *looks*, which
//! are each track's colour and number of devices. It promises that the names and the looks which
//! `read` gives belong to one state of the song. If Live gives no looks, it gives the names alone.
//!
//! Live renumbers default names, so `2-Audio` and `3-Audio` can change places with no change in the
//! list of names. Only their looks show that. Each read of the looks is a line in Live's log, so
//! they are kept fresh only while there are such namesakes, and else read once after each change.

use std::time::{Duration, Instant};

use super::pages::Pages;
use crate::context::{Blocked, Context};
use crate::live::identity::Looks;
use crate::live::link::cache::{CachedAnswer, QueryCache, Since};
use crate::live::link::clock::SAME_TICK;
use crate::live::link::query::Query;
use crate::osc::Arg;
use crate::units::Names;

/// After this many answers in a row that do not fit the names, this AbletonOSC is taken to be
/// unable to give looks.
const MAX_MISFITS: u8 = 3;
/// After the question for looks has raised, it is not asked for this long.
const PAUSE_AFTER_RAISING: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct TrackList {
    pages: Pages,
    /// How many answers about looks in a row have not fitted the names.
    misfits: u8,
    /// The mark of the last such answer, so that none is counted twice.
    last_misfit: u64,
}

/// Until when two answers are both fresh. If neither is, a refusal matters more than a wait.
fn earlier_of(
    a: Result<Instant, Blocked>,
    b: Result<Instant, Blocked>,
) -> Result<Instant, Blocked> {
    match (a, b) {
        (Ok(a), Ok(b)) => Ok(a.min(b)),
        (Err(refused @ Blocked::Refused(_)), _) | (_, Err(refused)) | (Err(refused), _) => {
            Err(refused)
        }
    }
}

/// `None` unless the answer has a colour and a count of devices for exactly this many tracks.
fn looks_in(answer: &CachedAnswer, tracks: usize) -> Option<Vec<Looks>> {
    let int = |arg| match arg {
        Arg::Int(number) => Some(number),
        _ => None,
    };
    let numbers: Vec<_> = answer.values().map(int).collect::<Option<_>>()?;
    let looks = numbers.chunks_exact(2).map(|pair| Looks {
        color: pair[0],
        devices: pair[1],
    });
    (numbers.len() == 2 * tracks).then(|| looks.collect())
}

impl TrackList {
    fn can_ask_for_looks(&self, cache: &QueryCache, now: Instant) -> bool {
        let has_just_raised = cache
            .raised_at(Query::Looks)
            .is_some_and(|at| now < at + PAUSE_AFTER_RAISING);
        self.misfits < MAX_MISFITS
            && !has_just_raised
            && cache.lasting_failure(Query::Looks).is_none()
    }

    pub fn queries(
        &mut self,
        cache: &QueryCache,
        now: Instant,
        with_looks: bool,
    ) -> impl Iterator<Item = Query> + Clone + use<> {
        let looks = (with_looks && self.can_ask_for_looks(cache, now)).then_some(Query::Looks);
        self.pages.queries(cache).chain(looks)
    }

    /// Has the answers kept fresh, and gives the time until which they are.
    pub fn keep_fresh(
        &mut self,
        cx: &mut Context,
        cache: &mut QueryCache,
        since: Since,
        with_looks: bool,
    ) -> Result<Instant, Blocked> {
        let queries = self.queries(cache, cx.now(), with_looks);
        let fresh_until = queries.map(|query| cache.keep_fresh(cx, query, since));
        fresh_until
            .reduce(earlier_of)
            .unwrap_or(Err(Blocked::Moved))
    }

    /// When the oldest of the answers came.
    pub fn read_at(
        &mut self,
        cache: &QueryCache,
        now: Instant,
        with_looks: bool,
    ) -> Option<Instant> {
        let queries = self.queries(cache, now, with_looks);
        queries.map(|query| Some(cache.last(query)?.at)).min()?
    }

    /// The mark at which one of the answers last differed from the one before it.
    pub fn last_change(&mut self, cache: &QueryCache) -> u64 {
        let queries = self.pages.queries(cache).chain([Query::Looks]);
        let changes = queries.filter_map(|query| Some(cache.last(query)?.changed));
        changes.max().unwrap_or(0)
    }

    /// The names and the looks of one moment, and the mark from which they are known to hold.
    pub fn read(
        &mut self,
        cx: &mut Context,
        cache: &mut QueryCache,
        next_seq: u64,
    ) -> Result<(Names, Vec<Looks>, u64), Blocked> {
        let queries = Vec::from_iter(self.queries(cache, cx.now(), true));
        cache.need_all(cx, &queries, Since::FRESH)?;
        let times = queries
            .iter()
            .filter_map(|&query| Some(cache.last(query)?.at));
        let spread = times.clone().max().zip(times.min());
        // Answers from different ticks may show different songs, so those from before the last
        // change are asked for again.
        if spread.is_some_and(|(latest, earliest)| latest - earliest >= SAME_TICK) {
            let since = Since::FRESH.after(self.last_change(cache));
            cache.need_all(cx, &queries, since)?;
        }
        let names = Pages::join(queries.iter().copied(), cache);
        let seqs = queries
            .iter()
            .filter_map(|&query| Some(cache.last(query)?.seq));
        let valid_from = seqs.min().unwrap_or(0);
        let answer = cache
            .last(Query::Looks)
            .filter(|_| queries.contains(&Query::Looks));
        let Some(answer) = answer else {
            return Ok((names, Vec::new(), valid_from));
        };
        if let Some(looks) = looks_in(answer, names.all().len()) {
            self.misfits = 0;
            return Ok((names, looks, valid_from));
        }
        // The looks do not fit the names. Replies to `track_data` do not repeat their question, so
        // after a loss this may be the reply to another one. Everything is asked again.
        if self.last_misfit != answer.seq {
            self.misfits += 1;
            self.last_misfit = answer.seq;
        }
        for &query in &queries {
            cache.void(query, next_seq);
        }
        cache.need_all(cx, &queries, Since::FRESH)?;
        Err(Blocked::Moved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::link::cache::QueryFailure;
    use crate::live::stock::testing::StockBench;

    #[test]
    fn names_and_looks_are_read_together() {
        let mut bench = StockBench::new();
        let mut list = TrackList::default();
        let read = bench.finish(|stock, cx| {
            let next_seq = stock.link.next_seq();
            list.read(cx, stock.link.cache_mut(), next_seq)
        });
        let (names, looks, _) = read.unwrap();
        assert_eq!(names.all(), ["Bass", "Keys"]);
        assert_eq!(Vec::from_iter(looks.iter().map(|it| it.color)), [1, 2]);
    }

    #[test]
    fn looks_are_not_asked_for_just_after_that_has_raised() {
        let StockBench {
            mut cx, mut stock, ..
        } = StockBench::new();
        let cache = stock.link.cache_mut();
        let mut list = TrackList::default();
        cache.failed(&mut cx, Query::Looks, 1, QueryFailure::Raised);
        let mut asks_for_looks = |now| list.queries(cache, now, true).any(|it| it == Query::Looks);
        assert!(!asks_for_looks(cx.now()));
        assert!(asks_for_looks(cx.now() + PAUSE_AFTER_RAISING));
    }
}
