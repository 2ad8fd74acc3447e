//! Which sends exist.
//!
//! AbletonOSC lists neither the sends nor the return tracks, so the only way to find out is to read
//! a send, which raises if it is missing. `Sends` owns what such reads have shown. Each exception
//! ends Live's tick, so it promises to ask one track at a time and to use the result for the
//! others.
//!
//! A send that one track has is taken to be on all tracks. A send that one track lacks is taken to
//! be missing only there, until a second track lacks it too.

use std::time::{Duration, Instant};

use crate::context::{AWAITS_ANSWER, Blocked, Context, Table};
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::location::Location;
use crate::live::link::query::Query;

/// One send for each letter. Live itself allows twelve.
const MAX_SENDS: usize = 26;
const MAX_GAPS: usize = 4096;
/// For this long after an exception, a send is refused without asking whether it exists again.
const TRUSTED: Duration = Duration::from_secs(2);
/// For this long, other tracks wait for the answers of the track that is being asked.
const PATIENCE: Duration = Duration::from_millis(500);

/// A track has raised at this send, so it has none from there on.
#[derive(Clone, Copy)]
struct Gap {
    send: usize,
    at: Instant,
    /// Another track has since shown that it has the send, so only this track lacks it.
    is_local: bool,
}

#[derive(Default)]
pub struct Sends {
    /// At least this many sends are known to exist.
    count: usize,
    /// The first missing send of each track that has raised, by the index of the track.
    gaps: Table<i32, Gap>,
    /// The track that is being asked, and since when.
    asked: Option<(i32, Instant)>,
}

impl Sends {
    /// Whether a track has this send, counted from 0. Asks Live if that is not known. `track` is
    /// `None` while it is not known which track is meant, and then nothing can be asked.
    pub fn has(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        track: Option<i32>,
        send: usize,
    ) -> Result<bool, Blocked> {
        let now = cx.now();
        let own_gap = track.and_then(|track| self.gaps.get(&track).copied());
        let own_gap = own_gap.filter(|gap| gap.send <= send);
        if send < self.count && own_gap.is_none() {
            return Ok(true);
        }
        let is_trusted = |gap: Gap| now - gap.at < TRUSTED;
        let gaps = self.gaps.values().copied();
        let mut shared = gaps.filter(|gap| gap.send <= send && !gap.is_local);
        let is_gone = shared.clone().nth(1).is_some() && shared.any(is_trusted);
        if send >= MAX_SENDS || is_gone || own_gap.is_some_and(is_trusted) {
            return Ok(false);
        }
        let track = track.ok_or(AWAITS_ANSWER)?;
        self.asked.take_if(|(_, since)| now - *since >= PATIENCE);
        let (asked, first) = match own_gap {
            Some(gap) => (track, gap.send.min(self.count)),
            None => (self.asked.get_or_insert((track, now)).0, self.count),
        };
        let mut known = Ok(true);
        // The sends are read in rising order, so that the first to raise gives their number.
        for next in first..=send {
            let query = Query::Value(Location::Send(asked, next as i32));
            known = link.cache_mut().need(cx, query, Since::FRESH).map(|_| true);
            if known.is_ok() {
                self.note_present(asked, next);
            }
        }
        if known.is_ok() {
            self.asked = None;
        }
        known
    }

    fn note_present(&mut self, track: i32, send: usize) {
        self.count = self.count.max(send + 1);
        self.gaps.retain(|&other, gap| {
            gap.is_local |= gap.send <= send;
            other != track || gap.send > send
        });
    }

    /// Whether this send was taken to exist.
    pub fn is_counted(&self, send: usize) -> bool {
        send < self.count
    }

    /// Forgets how many sends there are, because one that was taken to exist may have raised.
    pub fn count_anew(&mut self) {
        self.count = 0;
    }

    /// A message about this send of this track has raised.
    pub fn note_raised(&mut self, now: Instant, track: i32, send: usize) {
        if self.gaps.len() >= MAX_GAPS {
            self.gaps.clear();
        }
        let gap = Gap {
            send,
            at: now,
            is_local: false,
        };
        self.gaps.insert(track, gap);
        self.asked = None;
    }

    /// Forgets the gaps, because the list of tracks has changed. Their indices may mean other
    /// tracks, and an exception may have been about a deleted track rather than a missing send.
    pub fn forget_tracks(&mut self) {
        self.gaps.clear();
        self.asked = None;
    }
}

#[cfg(test)]
mod tests {
    use crate::live::stock::testing::StockBench;

    fn has(bench: &mut StockBench, track: i32, send: usize) -> bool {
        let has = bench.finish(|stock, cx| {
            stock
                .layout
                .sends_mut()
                .has(cx, &mut stock.link, Some(track), send)
        });
        has.unwrap()
    }

    #[test]
    fn a_send_that_one_track_has_is_taken_to_be_on_all() {
        let mut bench = StockBench::new();
        assert!(has(&mut bench, 0, 1));
        let reads = bench.count("/live/track/get/send");
        assert!(has(&mut bench, 1, 1));
        assert_eq!(bench.count("/live/track/get/send"), reads);
    }

    #[test]
    fn a_send_that_two_tracks_lack_is_refused_on_all_without_asking() {
        let mut bench = StockBench::new();
        bench.tracks.push(bench.tracks[0].clone());
        assert_eq!([0, 1, 2].map(|track| has(&mut bench, track, 2)), [false; 3]);
        assert_eq!(bench.exceptions, 2);
    }

    #[test]
    fn a_send_that_one_track_lacks_is_missing_only_there() {
        let mut bench = StockBench::new();
        bench.tracks[0].sends.clear();
        assert_eq!(
            [0, 1, 0].map(|track| has(&mut bench, track, 0)),
            [false, true, false]
        );
    }
}
