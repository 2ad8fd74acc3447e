//! The order in which the proxy's questions leave when a tick has no room for them all.
//!
//! `QueryQueue` owns the waiting questions, and promises two things. A single set, get or feedback
//! does not wait behind another client's hundreds of questions, as when a control surface opens.
//! And a request keeps its place for all its questions. If each went to the end of a long queue,
//! its answer would come when the one before it was already too old, and the request would never
//! end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::query::Query;
use crate::context::{Chore, Context, Precedence, Task, Ticket};

/// This many consecutive reading requests share one rank. Their questions then take turns, which
/// fills the ticks better than finishing one request at a time.
const GROUP: u64 = 48;
/// Fades and watches never stop asking, so only this many of their questions may be queued ahead of
/// the requests. Further ones queue with the newest reads.
const MOST_ROUTINE: usize = 16;

/// A question's place in the queue. Earlier variants go first, and within one, the lower number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum QueryRank {
    /// The list of tracks, which everything else waits for, and answers that are kept fresh.
    First,
    /// For work that has begun and must be finished, such as a sweep or its undoing.
    UnderWay,
    /// For a fade or a watch.
    Routine,
    /// For a small request whose client has no earlier one waiting.
    Foremost(Ticket),
    /// For any other request that changes something.
    Write(Ticket),
    /// For any other request that only reads. The number is that of its `GROUP`.
    Read(u64),
}

#[derive(Default)]
pub struct QueryQueue {
    /// The number keeps questions of one rank in the order in which they came.
    heap: BinaryHeap<Reverse<(QueryRank, u64, Query)>>,
    added: u64,
    /// How many of the queued questions have the rank `Routine`.
    routine: usize,
    /// The highest `GROUP` of reads that has queued a question.
    newest_group: u64,
}

impl QueryQueue {
    /// The rank that the running task gives to a question.
    pub fn rank(&self, cx: &Context, query: Query) -> QueryRank {
        if matches!(
            query,
            Query::TrackCount | Query::TrackNames(_) | Query::Looks
        ) {
            return QueryRank::First;
        }
        let routine = if self.routine < MOST_ROUTINE {
            QueryRank::Routine
        } else {
            QueryRank::Read(self.newest_group)
        };
        match (cx.task(), cx.precedence()) {
            (_, Some((Precedence::Foremost, ticket))) => QueryRank::Foremost(ticket),
            (_, Some((Precedence::Write, ticket))) => QueryRank::Write(ticket),
            (_, Some((Precedence::Read, ticket))) => {
                QueryRank::Read(ticket.0 / Ticket::ROOM / GROUP)
            }
            (Task::Fade(_) | Task::Watch(_), _) => routine,
            (Task::Live(Chore::Poll(_) | Chore::Follow | Chore::Listeners), _) => routine,
            _ => QueryRank::UnderWay,
        }
    }

    pub fn len(&self) -> usize {
        self.heap.len()
    }

    pub fn push(&mut self, rank: QueryRank, query: Query) {
        if let QueryRank::Read(group) = rank {
            self.newest_group = self.newest_group.max(group);
        }
        self.routine += usize::from(rank == QueryRank::Routine);
        self.added += 1;
        self.heap.push(Reverse((rank, self.added, query)));
    }

    pub fn pop(&mut self) -> Option<Query> {
        let Reverse((rank, _, query)) = self.heap.pop()?;
        self.routine -= usize::from(rank == QueryRank::Routine);
        Some(query)
    }

    pub fn remove(&mut self, query: Query) {
        self.heap.retain(|&Reverse((rank, _, queued))| {
            self.routine -= usize::from(queued == query && rank == QueryRank::Routine);
            queued != query
        });
    }

    pub fn clear(&mut self) {
        self.heap.clear();
        self.routine = 0;
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::context::Precedence::{Foremost, Read, Write};
    use crate::context::WatchId;

    fn ask(queue: &mut QueryQueue, cx: &Context, track: i32) {
        let query = Query::DeviceNames(track);
        queue.push(queue.rank(cx, query), query);
    }

    #[track_caller]
    fn assert_leave_by_track(mut queue: QueryQueue, count: i32) {
        let order = Vec::from_iter(std::iter::from_fn(|| queue.pop()));
        assert_eq!(order, Vec::from_iter((0..count).map(Query::DeviceNames)));
    }

    #[test]
    fn writes_go_before_reads_and_a_request_keeps_its_place() {
        let mut cx = crate::live::fake::context();
        let mut queue = QueryQueue::default();
        let askers = [
            (1, Read, 3),
            (2, Read, 5),
            (1, Read, 4),
            (3, Write, 2),
            (4, Foremost, 1),
        ];
        for (group, precedence, track) in askers {
            let ticket = Ticket(0).later(group * GROUP as usize);
            let cx = cx.for_request(Task::Request(ticket), precedence, ticket);
            ask(&mut queue, &cx, track);
        }
        ask(&mut queue, &cx.for_task(Task::Sweep), 0);
        assert_leave_by_track(queue, 6);
    }

    #[test]
    fn only_a_few_questions_of_subscriptions_overtake_a_request() {
        let mut cx = crate::live::fake::context();
        let mut queue = QueryQueue::default();
        let few = MOST_ROUTINE as i32;
        ask(
            &mut queue,
            &cx.for_request(Task::Request(Ticket(1)), Read, Ticket(1)),
            few,
        );
        let cx = cx.for_task(Task::Watch(WatchId(0)));
        for track in (0..few).chain([few + 1]) {
            ask(&mut queue, &cx, track);
        }
        assert_leave_by_track(queue, few + 2);
    }
}
