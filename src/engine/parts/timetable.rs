//! Owns the bundles that wait for the time in their time tag. `jobs::timed` prepares and plays
//! them.
//!
//! The timetable promises that bundles come out in the order of their times, and in the order of
//! their arrival if they have the same tag. They go by the time of day, even if the computer sleeps
//! meanwhile. Their number, their size and how far ahead they may be are all limited.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use crate::context::{Context, Mark, Peer, Set, Table, Task};
use crate::engine::request::{Meaning, Origin, Places};
use crate::protocol::{Change, ClientError, ErrorCode};

const MAX_BUNDLES: usize = 1024;
const MAX_BYTES: usize = 4 << 20;
const FURTHEST: Duration = Duration::from_secs(600);
/// A cue that is later than this is dropped, since playing it would come as a surprise.
pub const OVERDUE: Duration = Duration::from_secs(2);

/// A bundle that waits for its time. A *rehearsal* runs its commands shortly before that, without
/// their writes, so that nothing is left to ask Live when it is due.
#[derive(Clone)]
pub struct Timed {
    pub origin: Origin,
    pub tag: u64,
    pub due: Instant,
    pub bundle: Arc<[u8]>,
    /// When its rehearsals began, and the mark that their readings must follow.
    pub rehearsal: Option<(Instant, Mark)>,
    /// It has had its last rehearsal, whose readings it may go by.
    pub is_ready: bool,
    /// The point in the stream to Live at which it came.
    pub mark: Mark,
    /// What each of its commands named when the bundle came, by `Command::control_key`.
    pub meanings: Vec<(u64, Meaning)>,
    /// The indices in those commands whose meaning Live has yet to confirm. `None` once no lookup
    /// is left to do.
    pub open_places: Option<Vec<Places>>,
}

impl Timed {
    /// Whether the change gives another meaning to an index that has not been looked up yet.
    pub fn is_displaced_by(&self, change: Change) -> bool {
        let mut places = self.open_places.iter().flatten();
        places.any(|&(track, device)| change.displaces(track, device))
    }
}

/// Whether a time tag is so far ahead because its sender has stamped it with local time.
pub fn is_time_zone(ahead: Duration) -> bool {
    const QUARTER_HOUR: f64 = 900.0;
    const TOLERANCE: f64 = 5.0;
    // From the furthest zone in the west to the furthest in the east.
    const MOST_QUARTERS: f64 = 26.0 * 4.0;
    let quarters = (ahead.as_secs_f64() / QUARTER_HOUR).round();
    let rest = ahead.as_secs_f64() - quarters * QUARTER_HOUR;
    (1.0..=MOST_QUARTERS).contains(&quarters) && rest.abs() <= TOLERANCE
}

#[derive(Default)]
pub struct Timetable {
    table: Table<u64, Timed>,
    bytes: usize,
    last_number: u64,
    /// The time of day when it was last looked at, with the engine's own time then.
    clock: Option<(Instant, SystemTime)>,
    /// The clients that have been told that their clock is in another time zone.
    warned: Set<Peer>,
}

impl Timetable {
    /// Keeps a bundle that is due `ahead` from now, and returns the number of its `Task::Timed`.
    pub fn add(
        &mut self,
        cx: &mut Context,
        origin: Origin,
        mark: Mark,
        (ahead, tag): (Duration, u64),
        bundle: &[u8],
    ) -> Result<u64, ClientError> {
        if ahead > FURTHEST {
            let minutes = ahead.as_secs().div_ceil(60);
            let cause = format!(
                "this bundle's time tag is {minutes} minutes ahead, and the limit is 10; check the sender's clock, or set time_tags = \"off\""
            );
            return Err(ErrorCode::OutOfRange.because(cause));
        }
        if self.table.len() >= MAX_BUNDLES || self.bytes + bundle.len() > MAX_BYTES {
            let cause = format!(
                "{MAX_BUNDLES} bundles or 4 MiB are waiting for their time already; send this one later, or /unit/stop to drop yours"
            );
            return Err(ErrorCode::Busy.because(cause));
        }
        // `ahead` comes from the time of day, which is read a moment apart from `cx.now()`. That
        // jitter must not reorder bundles with the same tag, so they share one due time.
        let twin = self.table.values().find(|other| other.tag == tag);
        let due = twin.map_or(cx.now() + ahead, |twin| twin.due);
        self.last_number += 1;
        self.bytes += bundle.len();
        self.table.insert(
            self.last_number,
            Timed {
                origin,
                tag,
                due,
                bundle: bundle.into(),
                rehearsal: None,
                is_ready: false,
                mark,
                meanings: Vec::new(),
                open_places: Some(Vec::new()),
            },
        );
        Ok(self.last_number)
    }

    /// Takes the time of day. The engine's own clock may stand still while the computer sleeps. If
    /// the time of day has run ahead of it, every bundle is due that much sooner.
    pub fn set_clock(&mut self, cx: &mut Context, clock: SystemTime) {
        const JITTER: Duration = Duration::from_secs(1);
        let Some((at, before)) = self.clock.replace((cx.now(), clock)) else {
            return;
        };
        let passed = clock.duration_since(before).unwrap_or_default();
        let missed = passed.saturating_sub(cx.now() - at);
        if missed < JITTER {
            return;
        }
        for (&number, timed) in &mut self.table {
            // An `Instant` may be unable to go back by a long sleep, so a bundle is moved only far
            // enough to be overdue.
            let most = timed.due.saturating_duration_since(cx.now()) + 2 * OVERDUE;
            timed.due = timed.due.checked_sub(missed.min(most)).unwrap_or(at);
            cx.wake(Task::Timed(number));
        }
    }

    /// Notes that a client stamps its bundles with local time. True the first time, when it is to
    /// be warned.
    pub fn note_time_zone(&mut self, peer: Peer) -> bool {
        if self.warned.len() >= MAX_BUNDLES {
            self.warned.clear();
        }
        self.warned.insert(peer)
    }

    /// Has a client's waiting bundles look up their words only when they are due. It is called when
    /// one of its cues moves tracks or devices, since its later cues were written for the new
    /// order.
    pub fn forget_meanings(&mut self, peer: Peer) {
        for timed in self
            .table
            .values_mut()
            .filter(|timed| timed.origin.peer == peer)
        {
            timed.meanings.clear();
            timed.open_places = None;
        }
    }

    pub fn get_mut(&mut self, number: u64) -> Option<&mut Timed> {
        self.table.get_mut(&number)
    }

    pub fn contains(&self, number: u64) -> bool {
        self.table.contains_key(&number)
    }

    /// Takes out the bundles that are due by `time`, ordered by their times and then by arrival.
    pub fn take_due(&mut self, cx: &mut Context, time: Instant) -> Vec<Timed> {
        self.remove_where(cx, |timed| timed.due <= time)
    }

    pub fn remove_where(
        &mut self,
        cx: &mut Context,
        matches: impl Fn(&Timed) -> bool,
    ) -> Vec<Timed> {
        let mut matching = Vec::from_iter(self.table.extract_if(|_, timed| matches(timed)));
        matching.sort_by_key(|(number, timed)| (timed.due, *number));
        for (number, timed) in &matching {
            self.bytes -= timed.bundle.len();
            cx.cancel(Task::Timed(*number));
        }
        matching.into_iter().map(|(_, timed)| timed).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{context, request};

    #[test]
    fn bundles_with_one_tag_keep_their_order_and_a_far_one_is_refused() {
        let cx = &mut context();
        let origin = request(cx, 1).origin;
        let mut timetable = Timetable::default();
        // The second seems to be due a little sooner, as it does if the clocks were read apart.
        for (millis, tag, bundle) in [
            (1000, 7, b"a"),
            (999, 7, b"b"),
            (500, 6, b"c"),
            (2000, 8, b"d"),
        ] {
            let ahead = Duration::from_millis(millis);
            timetable
                .add(cx, origin, Mark(0), (ahead, tag), bundle)
                .unwrap();
        }
        let due = timetable.take_due(cx, cx.now() + Duration::from_secs(1));
        assert_eq!(
            Vec::from_iter(due.iter().map(|timed| timed.bundle[0])),
            b"cab"
        );

        let refused = timetable.add(cx, origin, Mark(0), (2 * FURTHEST, 9), b"e");
        assert_eq!(refused.unwrap_err().code, ErrorCode::OutOfRange);
    }

    #[test]
    fn time_that_the_computer_has_slept_brings_a_bundle_nearer() {
        let cx = &mut context();
        let origin = request(cx, 1).origin;
        let mut timetable = Timetable::default();
        let seconds = Duration::from_secs;
        timetable.set_clock(cx, SystemTime::UNIX_EPOCH);
        let number = timetable
            .add(cx, origin, Mark(0), (seconds(60), 1), b"a")
            .unwrap();
        timetable.set_clock(cx, SystemTime::UNIX_EPOCH + seconds(45));
        assert_eq!(
            timetable.get_mut(number).unwrap().due,
            cx.now() + seconds(15)
        );
    }

    #[test]
    fn whole_quarters_of_an_hour_ahead_are_taken_for_a_time_zone() {
        let is_zone = |seconds| is_time_zone(Duration::from_secs(seconds));
        assert_eq!(
            [3, 3602, 3700, 19_800].map(is_zone),
            [false, true, false, true]
        );
    }
}
