//! The order in which the proxy's questions leave when a tick has no room for them all.
//!
//! No set or get waits for another client's hundreds, as when a control surface opens. And a
//! request keeps its place for all its questions: from the end of a long queue, each answer would
//! come when the one before it is too old, and nothing would ever get done.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::query::Query;
use crate::engine::context::{Context, Precedence};
use crate::engine::ids::Ticket;
use crate::engine::timers::{Chore, Task};

/// The least goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// The list of tracks, which everything else waits for, and answers that are kept fresh.
    First,
    /// For a write, a sweep or an undoing that has begun.
    UnderWay,
    /// What is no request itself goes by the newest ticket.
    Waiting(Precedence, Ticket),
}

#[derive(Default)]
pub struct QueryQueue {
    /// The number keeps questions of one rank in the order in which they came.
    heap: BinaryHeap<Reverse<(Rank, u64, Query)>>,
    added: u64,
    /// Of the requests that have asked anything.
    newest: Ticket,
}

impl QueryQueue {
    /// The rank that the running task gives to a question.
    pub fn rank(&mut self, cx: &Context, query: Query) -> Rank {
        if matches!(query, Query::TrackCount | Query::TrackNames(_)) {
            return Rank::First;
        }
        match cx.task() {
            Task::Request(ticket) => {
                self.newest = self.newest.max(ticket);
                Rank::Waiting(cx.precedence(), ticket)
            }
            // These ask again and again, so each time they go to the end.
            Task::Fade(_) => Rank::Waiting(cx.precedence(), self.newest),
            Task::Watch(_) | Task::Backend(Chore::Poll(_) | Chore::Follow | Chore::Listeners) => {
                Rank::Waiting(Precedence::Read, self.newest)
            }
            _ => Rank::UnderWay,
        }
    }

    pub fn len(&self) -> usize {
        self.heap.len()
    }

    pub fn push(&mut self, rank: Rank, query: Query) {
        self.added += 1;
        self.heap.push(Reverse((rank, self.added, query)));
    }

    pub fn pop(&mut self) -> Option<Query> {
        self.heap.pop().map(|Reverse((.., query))| query)
    }

    pub fn remove(&mut self, query: Query) {
        self.heap.retain(|Reverse((.., queued))| *queued != query);
    }

    pub fn clear(&mut self) {
        self.heap.clear();
    }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;
    use crate::engine::ids::WatchId;

    #[test]
    fn writes_go_before_reads_and_a_request_keeps_its_place() {
        use Precedence::{Foremost, Read, Write};
        let mut cx = Context::new(Instant::now());
        let mut queue = QueryQueue::default();
        let mut ask = |cx: &Context, track| {
            let query = Query::DeviceNames(track);
            let rank = queue.rank(cx, query);
            queue.push(rank, query);
        };
        for (ticket, precedence, track) in [(1, Read, 3), (2, Read, 5)] {
            cx.begin_task(Task::Request(Ticket(ticket)), precedence);
            ask(&cx, track);
        }
        for (task, track) in [(Task::Watch(WatchId(0)), 6), (Task::Sweep, 0)] {
            cx.set_task(task);
            ask(&cx, track);
        }
        for (ticket, precedence, track) in [(1, Read, 4), (3, Write, 2), (4, Foremost, 1)] {
            cx.begin_task(Task::Request(Ticket(ticket)), precedence);
            ask(&cx, track);
        }
        let order = Vec::from_iter(std::iter::from_fn(|| queue.pop()));
        assert_eq!(order, Vec::from_iter((0..7).map(Query::DeviceNames)));
    }
}
