//! Asks for the names of the tracks or the scenes in *pages*: as many ranges as it takes to fit each
//! reply in a datagram. `Pages` owns the size of a page, and shrinks it whenever a reply proves too
//! long.

use crate::live::link::cache::{QueryCache, QueryFailure};
use crate::live::link::query::Query;
use crate::units::Names;

const MAX_NAMES: i32 = 4096;
/// About as many names as fit in a datagram on macOS.
const USUAL_SIZE: i32 = 160;

/// The list that is asked for.
#[derive(Clone, Copy, Default)]
enum Paged {
    #[default]
    Tracks,
    Scenes,
}

impl Paged {
    fn count(self) -> Query {
        match self {
            Self::Tracks => Query::TrackCount,
            Self::Scenes => Query::SceneCount,
        }
    }

    fn names(self, page: Option<(i32, i32)>) -> Query {
        match self {
            Self::Tracks => Query::TrackNames(page),
            Self::Scenes => Query::SceneNames(page),
        }
    }
}

/// The default is for the tracks.
#[derive(Default)]
pub struct Pages {
    list: Paged,
    /// The number of names in a page, if the usual number has proved too many.
    small_size: Option<i32>,
}

/// Ranges that cover `count` names. A reply does not repeat its range, so neighbouring ranges
/// differ in length, by which their replies can be told apart.
fn ranges(count: i32, size: i32) -> impl Iterator<Item = (i32, i32)> + Clone {
    let sizes = (size / 2 + 1..=size).rev().cycle();
    sizes.scan(0, move |covered, size| {
        (*covered < count).then(|| {
            *covered = (*covered + size).min(count);
            ((*covered - size).max(0), *covered)
        })
    })
}

impl Pages {
    pub fn of_scenes() -> Self {
        Self {
            list: Paged::Scenes,
            small_size: None,
        }
    }

    fn planned(&self, count: i32) -> impl Iterator<Item = Query> + Clone + use<> {
        let is_paged = count > USUAL_SIZE || self.small_size.is_some();
        let pages = ranges(
            if is_paged { count } else { 0 },
            self.small_size.unwrap_or(USUAL_SIZE),
        );
        let list = self.list;
        let last = if is_paged {
            list.count()
        } else {
            list.names(None)
        };
        pages.map(move |page| list.names(Some(page))).chain([last])
    }

    /// The questions that give all the names, going by how many there last were.
    pub fn queries(&mut self, cache: &QueryCache) -> impl Iterator<Item = Query> + Clone + use<> {
        let count = cache
            .last(self.list.count())
            .map_or(0, |count| count.number() as i32)
            .min(MAX_NAMES);
        // While the count is not known, the usual pages have not been tried yet.
        if count > 0
            && self
                .planned(count)
                .any(|query| cache.lasting_failure(query) == Some(QueryFailure::TooLong))
        {
            let size = self.small_size.unwrap_or(USUAL_SIZE);
            self.small_size = Some((size.min(count) / 4).max(1));
        }
        self.planned(count)
    }

    /// How many tracks there were when Live last said so.
    pub fn last_count(cache: &QueryCache) -> Option<usize> {
        let count = cache.last(Query::TrackCount);
        match cache.last(Query::TrackNames(None)) {
            Some(names) if count.is_none_or(|count| count.seq < names.seq) => {
                Some(names.names.all().len())
            }
            _ => Some(count?.number() as usize),
        }
    }

    /// Puts the cached answers to `queries` together. The last page may overlap the one before it.
    pub fn join(queries: impl Iterator<Item = Query>, cache: &QueryCache) -> Names {
        let mut names = Vec::new();
        for query in queries {
            if let (Query::TrackNames(page) | Query::SceneNames(page), Some(answer)) =
                (query, cache.last(query))
            {
                names.truncate(page.map_or(0, |(first, _)| first as usize));
                names.extend(answer.values().map(|name| name.text().unwrap_or_default()));
            }
        }
        Names::new(names)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_song_that_has_shrunk_below_one_page_is_asked_for_from_its_start() {
        assert_eq!(Vec::from_iter(ranges(10, 40)), [(0, 10)]);
    }

    #[test]
    fn the_last_page_reaches_back_rather_than_repeat_a_length() {
        assert_eq!(Vec::from_iter(ranges(20, 8)), [(0, 8), (8, 15), (14, 20)]);
    }

    #[test]
    fn a_list_that_has_shrunk_below_a_page_is_asked_for_from_its_start() {
        assert_eq!(Vec::from_iter(ranges(3, 8)), [(0, 3)]);
    }
}
