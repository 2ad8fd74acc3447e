//! Chooses the moment at which the held writes of faders and fades leave.
//!
//! `Turns` owns the timer of `Task::Turn`. It sets that for the last moment at which a datagram
//! still reaches AbletonOSC's next tick, so that the newest values go, and only once for each tick.

use std::time::{Duration, Instant};

use crate::context::{Context, Task};
use crate::live::link::Link;
use crate::live::link::presence::OVERDUE;

/// With more writes than this, a marker goes before them. Its answer shows when the tick began, and
/// would come too late if Live had to handle the writes first.
const FEW_WRITES: usize = 12;

#[derive(Default)]
pub struct Turns {
    /// When `Task::Turn` is due.
    next: Option<Instant>,
    /// When `Task::Turn` last ran.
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
        // An answer may just have shifted the estimate of the tick. A pause after the last turn
        // keeps that from giving the same tick a second turn.
        let rest = if clock.is_locked(now) {
            clock.period() / 3
        } else {
            Duration::ZERO
        };
        let due = clock.next_flush(self.last.map_or(now, |last| now.max(last + rest)));
        self.next = Some(due);
        cx.wake_at(Task::Turn, due);
    }

    /// Called after an answer, which may have shifted the estimate of the tick. Unless the planned
    /// turn is close, it is cancelled, so that `plan` sets it anew.
    pub fn reconsider(&mut self, cx: &mut Context, link: &Link) {
        let soon = cx.now() + link.clock().period() / 4;
        if self.next.take_if(|due| *due > soon).is_some() {
            cx.cancel(Task::Turn);
        }
    }

    /// Starts the datagram of a turn, before the engine adds the held writes.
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
