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

    /// The names of some 450 parameters are too long for macOS. They are then read one by one.
    fn has_long_names(self, queries: &QueryCache) -> bool {
        queries.lasting_failure(self.lists()[0]) == Some(QueryFailure::TooLong)
    }

    fn each_name(self, queries: &QueryCache) -> impl Iterator<Item = Query> + use<> {
        let count = queries
            .last(self.lists()[1])
            .map_or(0, |minima| minima.values().count());
        (0..count as i32).map(move |index| Query::ParameterName(self.track, self.device, index))
    }

    /// Keeps one list fresh: the names, or else the minima. After a change or a pause, the others
    /// are read too. Gives the time until which the answers are good. Those from before
    /// `born` were about another device.
    pub fn ask(
        self,
        cx: &mut Context,
        queries: &mut QueryCache,
        born: u64,
        since: Since,
    ) -> Result<Instant, Blocked> {
        let lists = self.lists();
        let has_long_names = self.has_long_names(queries);
        let watched = usize::from(has_long_names);
        let lease = queries.keep_fresh(cx, lists[watched], since.after(born));
        let is_recent = |at| lease.is_ok() || cx.now() - at <= Since::FRESH.max_age;
        let known = queries
            .last(lists[watched])
            .filter(|known| is_recent(known.at));
        let recency = known.map_or(Since::FRESH, |known| ANY_AGE.after(known.watched_since));
        let changed = known.map_or(0, |known| known.changed);
        let has_rest = queries.need_all(cx, &lists[watched + 1..], recency);
        let until = lease?;
        if has_long_names {
            let names: Vec<_> = self.each_name(queries).collect();
            queries.need_all(cx, &names, ANY_AGE.after(changed.max(born)))?;
        }
        has_rest.map(|()| until)
    }

    /// Where in the ledger an answer last differed from the one before.
    pub fn last_change(self, queries: &QueryCache) -> u64 {
        let each_name = self
            .has_long_names(queries)
            .then(|| self.each_name(queries));
        let all = self
            .lists()
            .into_iter()
            .chain(each_name.into_iter().flatten());
        all.filter_map(|query| Some(queries.last(query)?.changed))
            .max()
            .unwrap_or(0)
    }

    /// The class, names and ranges, if the answers agree with each other.
    pub fn answers(self, queries: &QueryCache) -> Option<(&String, Names, Vec<RawRange>)> {
        let [names, minima, maxima, quantized, classes] =
            self.lists().map(|query| queries.last(query));
        let names = if self.has_long_names(queries) {
            Names::new(
                self.each_name(queries)
                    .filter_map(|query| Some(queries.last(query)?.text())),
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

    pub fn void_names(self, link: &mut Link) {
        link.void(self.lists()[usize::from(self.has_long_names(link.cache()))]);
    }
}
