//! Shutting down. Every fade jumps to its end unless a hand has taken over, and the listeners are
//! taken out of Live once all of that has been written.

use std::time::{Duration, Instant};

use super::refusal::{refuse_timed, refuse_waiting};
use super::set::fade::FadeRunner;
use crate::context::{Context, Task};
use crate::engine::parts::Parts;
use crate::engine::parts::scheduler::Job;
use crate::engine::parts::watches::Watches;
use crate::protocol::ClientError;

const LOOK_EVERY: Duration = Duration::from_millis(20);
/// If nothing has landed for this long, Live is not waited for any more.
const LONGEST_STALL: Duration = Duration::from_millis(1200);

pub struct Closing {
    /// The least that the count of fades and writes has been so far, and when it fell to that.
    left: usize,
    since: Instant,
    is_done: bool,
}

impl Closing {
    pub fn begin(cx: &mut Context, parts: &mut Parts) -> Self {
        let Parts {
            live,
            movers,
            scheduler,
            clients,
            watches,
            timetable,
            ..
        } = parts;
        let error = ClientError::closing();
        scheduler.close();
        movers.fades.cut_short(cx);
        refuse_timed(cx, timetable, clients, &error, |_| true);
        // A recall that only watches over its fades has nothing left that could be refused.
        scheduler.remove(
            cx,
            |_, job| matches!(job, Job::Recall(recall) if recall.is_applied),
        );
        refuse_waiting(cx, scheduler, clients, &error, |_, _| true);
        *watches = Watches::default();
        movers.writer.send_where(cx, live, |_, _, _| true);
        // With nobody waiting for it, an open sweep is undone.
        cx.wake(Task::Sweep);
        Self {
            left: usize::MAX,
            since: cx.now(),
            is_done: false,
        }
    }

    pub fn is_done(&self) -> bool {
        self.is_done
    }

    pub fn last_progress(&self) -> Instant {
        self.since
    }

    pub fn advance(&mut self, cx: &mut Context, parts: &mut Parts) {
        if self.is_done {
            return;
        }
        let now = cx.now();
        // A fade that ends becomes a write. It counts twice, so that this shows as progress.
        let left = 2 * parts.movers.fades.count() + parts.movers.writer.pending_count();
        if left < self.left {
            self.left = left;
            self.since = now;
        }
        if left > 0 && now - self.since < LONGEST_STALL {
            return cx.wake_at(Task::Closing, now + LOOK_EVERY);
        }
        self.is_done = true;
        FadeRunner::of(parts).land_unseen(cx);
        parts
            .movers
            .writer
            .send_where(cx, &mut parts.live, |_, _, _| true);
        parts.live.close(cx);
    }
}
