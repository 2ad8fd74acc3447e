//! The meters that clients follow.
//!
//! `Meters` owns the latest level of each followed track, which is the louder of its two channels.
//! It promises an event for each level that changes, and reads less often while none does.
//!
//! AbletonOSC writes a line to its log for every push, so listening to eight meters would write
//! about 90 MB an hour. `track_data` reads a *run* of neighbouring tracks for one line, so the
//! meters are polled with that. It raises at a track whose output is MIDI. The runs therefore leave
//! those tracks out, and their meters show silence.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::layout::Layout;
use crate::context::{Blocked, Chore, Context, PropertyId, Table, Task};
use crate::live::link::Link;
use crate::live::link::cache::{FRESH, Since};
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::link::route::Topic;
use crate::live::{Event, State};
use crate::osc::Arg;

/// Each run is a line in the log. With more runs than this, the meters are read less often.
const RUNS_IN_A_TICK: u32 = 2;
/// The most tracks in a run, so that the reply fits in a datagram on any system.
const LONGEST_RUN: i32 = 128;
/// Pairs of how long no meter has moved, and the interval at which they are then read.
const RESTS: [(Duration, Duration); 2] = [
    (Duration::from_secs(60), Duration::from_secs(1)),
    (Duration::from_secs(2), Duration::from_millis(300)),
];

/// When all the meters are read next.
#[derive(Clone, Copy, Default)]
enum MeterPoll {
    #[default]
    Due,
    At(Instant),
    /// They have been asked for, and answers from after this mark are awaited.
    Reading(u64),
}

#[derive(Default)]
pub struct Meters {
    /// The index of the track that each followed property is the meter of.
    tracks: Table<PropertyId, i32>,
    /// The levels by the index of the track. A level is `None` until it has been read.
    levels: BTreeMap<i32, Option<f32>>,
    next_poll: MeterPoll,
    moved_at: Option<Instant>,
}

fn property(track: i32) -> PropertyId {
    Topic::of(Location::State(track, State::Meter)).property()
}

/// The fewest ranges that cover the `wanted` tracks with audio output, and no track without.
fn runs(wanted: impl Iterator<Item = i32>, has_audio: &[bool]) -> Vec<(i32, i32)> {
    let are_audio = |first: i32, last: i32| {
        let tracks = has_audio.get(first as usize..=last as usize);
        tracks.is_some_and(|tracks| !tracks.contains(&false))
    };
    let mut runs: Vec<(i32, i32)> = Vec::new();
    for track in wanted.filter(|&track| are_audio(track, track)) {
        match runs.last_mut() {
            Some((first, end)) if track - *first < LONGEST_RUN && are_audio(*end, track) => {
                *end = track + 1;
            }
            _ => runs.push((track, track + 1)),
        }
    }
    runs
}

impl Meters {
    pub fn is_empty(&self) -> bool {
        self.levels.is_empty()
    }

    pub fn follow(&mut self, cx: &mut Context, track: i32) -> PropertyId {
        if self.tracks.insert(property(track), track).is_none() {
            self.levels.insert(track, None);
            self.moved_at = Some(cx.now());
            if matches!(self.next_poll, MeterPoll::At(_)) {
                self.next_poll = MeterPoll::Due;
            }
            cx.wake(Task::Live(Chore::Meters));
        }
        property(track)
    }

    pub fn unfollow(&mut self, property: PropertyId) {
        if let Some(track) = self.tracks.remove(&property) {
            self.levels.remove(&track);
        }
    }

    pub fn latest(&self, track: i32) -> Option<f32> {
        *self.levels.get(&track)?
    }

    /// Whether a first value is on its way.
    pub fn awaits(&self, property: PropertyId) -> bool {
        let track = self.tracks.get(&property);
        track.is_some_and(|&track| self.latest(track).is_none())
    }

    /// Reads the meters if it is time to, and gives an event for each that has moved.
    pub fn poll(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        events: &mut impl Extend<Event>,
    ) {
        let now = cx.now();
        let seq = match self.next_poll {
            _ if self.is_empty() => return,
            MeterPoll::At(at) if now < at => return cx.retry_at(at),
            MeterPoll::Due | MeterPoll::At(_) => link.next_seq(),
            MeterPoll::Reading(seq) => seq,
        };
        self.next_poll = MeterPoll::Reading(seq);
        // Nothing reports that a hand has moved a track, so the names are read too. Those reads
        // write nothing to the log.
        let _ = layout.tracks(cx, link, Since::FRESH);
        let Ok((levels, runs)) = self.read(cx, link, seq) else {
            return cx.retry_at(now + FRESH);
        };
        for (&track, level) in &mut self.levels {
            let present = levels.get(&track).copied().unwrap_or(0.0);
            if level.replace(present) != Some(present) {
                self.moved_at = Some(now);
                events.extend([Event::Value(property(track))]);
            }
        }
        let still = self.moved_at.map_or(Duration::ZERO, |at| now - at);
        let rest = RESTS.into_iter().find(|&(after, _)| still >= after);
        let period = link.clock().period();
        let shortest = rest.map_or(period, |(_, interval)| interval.max(period));
        // The answers have just come with a tick. Asking half a tick early makes sure that the next
        // questions are there when their tick begins.
        let next = now + shortest * runs.div_ceil(RUNS_IN_A_TICK).max(1) - period / 2;
        self.next_poll = MeterPoll::At(next);
        cx.retry_at(next);
    }

    /// The levels of the tracks with audio output, and how many runs it took to read them.
    fn read(
        &self,
        cx: &mut Context,
        link: &mut Link,
        seq: u64,
    ) -> Result<(Table<i32, f32>, u32), Blocked> {
        let cache = link.cache_mut();
        let outputs = cache.need_steadily(cx, Query::AudioOutputs, Since::FRESH, FRESH * 3 / 4)?;
        let has_audio = Vec::from_iter(outputs.values().map(|flag| flag.number() == Some(1.0)));
        let runs = runs(self.levels.keys().copied(), &has_audio);
        let queries = Vec::from_iter(runs.iter().map(|&(first, end)| Query::Meters(first, end)));
        cache.need_all(cx, &queries, Since::FRESH.after(seq))?;
        let mut levels = Table::default();
        for (&(first, end), &query) in runs.iter().zip(&queries) {
            let values = cache.last(query).into_iter().flat_map(|it| it.values());
            let level = |value: Arg| value.number().filter(|level| level.is_finite());
            let channels = Vec::from_iter(values.map(|value| level(value).unwrap_or(0.0) as f32));
            let louder = channels.chunks_exact(2).map(|pair| pair[0].max(pair[1]));
            levels.extend((first..end).zip(louder));
        }
        Ok((levels, runs.len() as u32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::stock::testing::StockBench;

    #[test]
    fn a_run_bridges_audio_tracks_and_ends_at_midi() {
        let has_audio = [true, true, true, false, true, false, true];
        let wanted = [0, 2, 3, 4, 6, 9].into_iter();
        assert_eq!(runs(wanted, &has_audio), [(0, 3), (4, 5), (6, 7)]);
    }

    #[test]
    fn a_meter_is_the_louder_channel_and_gives_an_event_only_when_it_changes() {
        let mut bench = StockBench::new();
        bench.tracks[1].meter = [0.2, 0.6];
        let property = bench.stock.meters.follow(&mut bench.cx, 1);
        assert!(bench.stock.meters.awaits(property));
        bench.run_ticks(10);
        assert_eq!(bench.stock.meters.latest(1), Some(0.6));
        assert_eq!(bench.events(), [Event::Value(property)]);
    }

    #[test]
    fn meters_that_have_long_been_still_are_read_less_often() {
        let mut bench = StockBench::new();
        bench.stock.meters.follow(&mut bench.cx, 0);
        let mut reads_in = |ticks| {
            let before = bench.count("/live/song/get/track_data");
            bench.run_ticks(ticks);
            bench.count("/live/song/get/track_data") - before
        };
        let at_first = reads_in(20);
        reads_in(600);
        assert!(reads_in(20) <= at_first / 2);
    }
}
