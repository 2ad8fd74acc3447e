//! The questions that describe one device, and how their answers fit together.

use std::time::{Duration, Instant};

use crate::context::{Blocked, Context};
use crate::curve::RawRange;
use crate::live::link::Link;
use crate::live::link::cache::{QueryCache, QueryFailure, Since};
use crate::live::link::query::Query;
use crate::units::Names;

const ANY_AGE: Since = Since::within(Duration::MAX);

#[derive(Clone, Copy, PartialEq)]
pub struct DeviceQuestions {
    pub track: i32,
    pub device: i32,
}

impl DeviceQuestions {
    /// The names first, then the minima, maxima, kinds and class.
    pub fn lists(self) -> [Query; 5] {
        let Self { track, device } = self;
        [
            Query::ParameterNames(track, device),
            Query::Minima(track, device),
            Query::Maxima(track, device),
            Query::Quantized(track, device),
            Query::DeviceClasses(track),
        ]
    }

    /// Whether the list of names has proved too long for a datagram, as it is on macOS from about
    /// 450 parameters. The names are then read one by one.
    fn has_long_names(self, cache: &QueryCache) -> bool {
        cache.lasting_failure(self.lists()[0]) == Some(QueryFailure::TooLong)
    }

    fn each_name(self, cache: &QueryCache) -> impl Iterator<Item = Query> + use<> {
        let count = cache
            .last(self.lists()[1])
            .map_or(0, |minima| minima.values().count());
        (0..count as i32).map(move |index| Query::ParameterName(self.track, self.device, index))
    }

    /// Asks for whatever is missing, and gives the time until which the answers are good. Answers
    /// from before the mark `valid_from` were about another device.
    ///
    /// Only one list, the sentinel, is kept fresh: the names, or the minima if the names are too
    /// long. The other lists are read again when the sentinel has changed or was not read for a
    /// while.
    pub fn ask(
        self,
        cx: &mut Context,
        cache: &mut QueryCache,
        valid_from: u64,
        since: Since,
    ) -> Result<Instant, Blocked> {
        let lists = self.lists();
        let has_long_names = self.has_long_names(cache);
        let sentinel = usize::from(has_long_names);
        let fresh_until = cache.keep_fresh(cx, lists[sentinel], since.after(valid_from));
        let is_recent = |at| fresh_until.is_ok() || cx.now() - at <= Since::FRESH.max_age;
        let known = cache
            .last(lists[sentinel])
            .filter(|known| is_recent(known.at));
        let recency = known.map_or(Since::FRESH, |known| ANY_AGE.after(known.watched_since));
        let changed = known.map_or(0, |known| known.changed);
        let has_rest = cache.need_all(cx, &lists[sentinel + 1..], recency);
        let until = fresh_until?;
        if has_long_names {
            let names: Vec<_> = self.each_name(cache).collect();
            cache.need_all(cx, &names, ANY_AGE.after(changed.max(valid_from)))?;
        }
        has_rest.map(|()| until)
    }

    /// The mark at which one of the answers last differed from the one before it.
    pub fn last_change(self, cache: &QueryCache) -> u64 {
        let each_name = self.has_long_names(cache).then(|| self.each_name(cache));
        let all = self
            .lists()
            .into_iter()
            .chain(each_name.into_iter().flatten());
        all.filter_map(|query| Some(cache.last(query)?.changed))
            .max()
            .unwrap_or(0)
    }

    /// The class, names and ranges, if the answers agree with each other.
    pub fn answers(self, cache: &QueryCache) -> Option<(&String, Names, Vec<RawRange>)> {
        let [names, minima, maxima, quantized, classes] =
            self.lists().map(|query| cache.last(query));
        let names = if self.has_long_names(cache) {
            Names::new(
                self.each_name(cache)
                    .filter_map(|query| Some(cache.last(query)?.text())),
            )
        } else {
            names?.names.clone()
        };
        let lists = [minima?, maxima?, quantized?];
        if lists
            .iter()
            .any(|list| list.values().count() != names.all().len())
        {
            return None;
        }
        let [minima, maxima, quantized] =
            lists.map(|list| list.values().map(|value| value.number().unwrap_or(0.0)));
        let ranges = minima
            .zip(maxima)
            .zip(quantized)
            .map(|((min, max), quantized)| RawRange {
                min: min as f32,
                max: max as f32,
                quantized: quantized != 0.0,
            });
        Some((
            classes?.names.all().get(self.device as usize)?,
            names,
            ranges.collect(),
        ))
    }

    /// Has the sentinel read again, which shows whether parameters were added or removed.
    pub fn void_names(self, link: &mut Link) {
        link.void(self.lists()[usize::from(self.has_long_names(link.cache()))]);
    }
}
