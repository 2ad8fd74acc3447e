//! When the held writes leave: at the last moment at which they still reach AbletonOSC's next tick.

use std::time::{Duration, Instant};

use crate::context::{Context, Task};
use crate::live::link::Link;
use crate::live::link::presence::OVERDUE;

/// More writes than these would delay the answer that marks the start of a tick.
const FEW_WRITES: usize = 12;

#[derive(Default)]
pub struct Turns {
    /// When `Task::Turn` is due, and when it last ran.
    next: Option<Instant>,
    last: Option<Instant>,
}

impl Turns {
    /// Sets the time for `Task::Turn`, if anything is to go with the next tick.
    pub fn plan(&mut self, cx: &mut Context, link: &Link) {
        if self.next.is_some() || link.reserved() == 0 && !link.cache().is_warm() {
            return;
        }
        let now = cx.now();
        let clock = link.clock();
        // Never twice for one tick, even if its estimate has just moved.
        let rest = if clock.is_locked(now) {
            clock.period() / 3
        } else {
            Duration::ZERO
        };
        let due = clock.next_flush(self.last.map_or(now, |last| now.max(last + rest)));
        self.next = Some(due);
        cx.wake_at(Task::Turn, due);
    }

    /// An answer may have moved the estimate of the tick, so a turn that is not close is dropped,
    /// to be planned again.
    pub fn reconsider(&mut self, cx: &mut Context, link: &Link) {
        let soon = cx.now() + link.clock().period() / 4;
        if self.next.take_if(|due| *due > soon).is_some() {
            cx.cancel(Task::Turn);
        }
    }

    pub fn begin(&mut self, cx: &mut Context, link: &mut Link) {
        let now = cx.now();
        let lateness = self.next.take().map(|due| now - due);
        link.woke_late(lateness.unwrap_or_default());
        self.last = Some(now);
        link.cache_mut().refresh_some(now);
        // One question goes first, so that its answer marks the start of the tick.
        let is_quiet = !link.presence().asked_within(OVERDUE, now);
        if link.cache().queued() > 0 {
            link.add_queries(cx, 1);
        } else if link.reserved() > 0 && is_quiet || link.reserved() > FEW_WRITES {
            link.add_marker(cx);
        }
    }
}
