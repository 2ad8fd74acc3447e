//! Shutting down. Every fade jumps to its end unless a hand has taken over, and the back end is
//! closed once all of that has been written.

use std::time::{Duration, Instant};

use super::{Parts, events, fade, requests};
use crate::context::Task;
use crate::engine::scheduler::Job;
use crate::protocol::ClientError;

const LOOK_EVERY: Duration = Duration::from_millis(20);
/// If nothing has landed for so long, Live is not waited for.
const PATIENCE: Duration = Duration::from_millis(1200);

pub struct Closing {
    /// The least work that has been left so far, and since when.
    left: usize,
    since: Instant,
    is_done: bool,
}

impl Closing {
    pub fn is_done(&self) -> bool {
        self.is_done
    }

    pub fn last_progress(&self) -> Instant {
        self.since
    }
}

pub fn begin(parts: &mut Parts) {
    parts.closing.get_or_insert(Closing {
        left: usize::MAX,
        since: parts.cx.now(),
        is_done: false,
    });
    parts.fades.cut_short(&mut parts.cx);
    events::drop_timed(parts, &ClientError::closing());
    // A recall that only watches over its fades has nothing to be refused.
    let is_applied = |_: &_, job: &Job| matches!(job, Job::Recall(it) if it.is_applied());
    parts.scheduler.remove(&mut parts.cx, is_applied);
    requests::refuse_waiting(parts, &ClientError::closing(), |_, _| true);
    parts.watches = Default::default();
    send_held(parts);
    parts.cx.wake(Task::Sweep);
    advance(parts);
}

fn send_held(parts: &mut Parts) {
    let Parts {
        cx, live, writer, ..
    } = parts;
    writer.send_where(cx, live, |_, _, _| true);
}

pub fn advance(parts: &mut Parts) {
    let now = parts.cx.now();
    // A fade that ends becomes a write, which must count as progress too.
    let left = 2 * parts.fades.count() + parts.writer.pending_count();
    let Some(closing) = parts.closing.as_mut().filter(|closing| !closing.is_done) else {
        return;
    };
    if left < closing.left {
        closing.left = left;
        closing.since = now;
    }
    if left > 0 && now - closing.since < PATIENCE {
        return parts.cx.wake_at(Task::Closing, now + LOOK_EVERY);
    }
    closing.is_done = true;
    for id in parts.fades.in_turn() {
        fade::land_unseen(parts, id);
    }
    send_held(parts);
    parts.live.close(&mut parts.cx);
}
