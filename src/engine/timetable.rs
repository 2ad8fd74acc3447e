//! The bundles that wait for the time in their tag.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::context::Context;
use super::ids::{Mark, Table};
use super::request::Origin;
use super::timers::Task;
use crate::protocol::{ClientError, ErrorCode};

const MAX_BUNDLES: usize = 1024;
const MAX_BYTES: usize = 4 << 20;
const FURTHEST: Duration = Duration::from_secs(600);
/// Enough to look everything up, and to sweep what has no profile.
const PREPARATION: Duration = Duration::from_millis(1500);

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
}

#[derive(Default)]
pub struct Timetable {
    table: Table<u64, Timed>,
    bytes: usize,
    last_number: u64,
}

impl Timetable {
    pub fn add(
        &mut self,
        cx: &mut Context,
        origin: Origin,
        ahead: Duration,
        tag: u64,
        bundle: &[u8],
    ) -> Result<(), ClientError> {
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
        // The two clocks are read a moment apart, which must not reorder bundles with one tag.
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
            },
        );
        cx.wake_at(
            Task::Timed(self.last_number),
            cx.now() + ahead.saturating_sub(PREPARATION),
        );
        Ok(())
    }

    pub fn get_mut(&mut self, number: u64) -> Option<&mut Timed> {
        self.table.get_mut(&number)
    }

    pub fn contains(&self, number: u64) -> bool {
        self.table.contains_key(&number)
    }

    /// Takes out all that are due by then, in the order of their times and then of their arrival.
    pub fn take_due(&mut self, cx: &mut Context, time: Instant) -> Vec<Timed> {
        self.remove_where(cx, |timed| timed.due <= time)
    }

    pub fn remove_where(
        &mut self,
        cx: &mut Context,
        is_meant: impl Fn(&Timed) -> bool,
    ) -> Vec<Timed> {
        let mut meant = Vec::from_iter(self.table.extract_if(|_, timed| is_meant(timed)));
        meant.sort_by_key(|(number, timed)| (timed.due, *number));
        for (number, timed) in &meant {
            self.bytes -= timed.bundle.len();
            cx.cancel(Task::Timed(*number));
        }
        meant.into_iter().map(|(_, timed)| timed).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::backend::fake::{context, request};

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
            timetable.add(cx, origin, ahead, tag, bundle).unwrap();
        }
        let due = timetable.take_due(cx, cx.now() + Duration::from_secs(1));
        assert_eq!(
            Vec::from_iter(due.iter().map(|timed| timed.bundle[0])),
            b"cab"
        );

        let refused = timetable.add(cx, origin, 2 * FURTHEST, 9, b"e");
        assert_eq!(refused.unwrap_err().code, ErrorCode::OutOfRange);
    }
}
