//! The tasks, and the one table of when each is to run.
//!
//! A task has at most one deadline: the earliest that has been asked for. It runs once for that
//! deadline, and must ask again if it wants to run later too.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

use super::ids::{ParameterId, PropertyId, Table, Ticket, WatchId};

/// A piece of work that can wait. Tasks that are due together run in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Task {
    /// Handling a packet or a call that has just come from outside. Waking it does nothing.
    Input,
    /// Sending what has been held, at the last moment at which it still reaches Live's next turn.
    Turn,
    /// Taking the calibrator's sweep a step further.
    Sweep,
    /// Seeing a write to this parameter through until it has landed.
    Write(ParameterId),
    /// Another attempt at a request that had to wait.
    Request(Ticket),
    /// A cue with a time tag.
    Timed(u64),
    Fade(ParameterId),
    /// Sending the held writes that need not wait for the turn.
    Send,
    Watch(WatchId),
    /// Passing on the events from Live that have been held back.
    Observer,
    /// Sending the rest of replies that were too long to send at once.
    Replies,
    /// Removing the clients that have fallen silent.
    Clients,
    /// Finishing the work that must be done before the proxy exits.
    Closing,
    Live(Chore),
}

/// The tasks of `src/live`. All but the last are work for AbletonOSC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Chore {
    /// Putting back what a sweep has changed.
    Undo,
    /// Looking again at a write to this parameter.
    Recheck(ParameterId),
    /// Reading a followed value that has no listener.
    Poll(PropertyId),
    /// Finding out whether a glide has overwritten a hand's move, and putting that right.
    Guards,
    /// Following what is selected in Live.
    Selection,
    /// Starting and stopping the listeners of followed values.
    Follow,
    /// Reading the followed meters.
    Meters,
    /// Checking whether followed tracks and devices have been moved.
    Moves,
    /// Noting what new listeners are attached to, and stopping those that nobody needs.
    Listeners,
    /// Writing the file that tells the next proxy of this one's listeners.
    ListenerFile,
    /// Checking that AbletonOSC answers, and sending questions that had to wait for room.
    Link,
    /// Keeping up the session with the companion.
    Companion,
}

/// More timers than a busy song needs, so that nothing is allocated while it plays.
const USUAL_SIZE: usize = 1024;

pub struct Timers {
    /// The true deadline of each task. An entry of the heaps that differs from it is stale.
    deadlines: Table<Task, Instant>,
    /// The deadlines, earliest first. Removing from a heap is slow, so a stale entry is left in
    /// until it reaches the top.
    by_time: BinaryHeap<Reverse<(Instant, Task)>>,
    /// The deadlines that have passed, in the order of `Task`.
    due: BinaryHeap<Reverse<(Task, Instant)>>,
}

impl Timers {
    pub fn new() -> Self {
        Self {
            deadlines: Table::with_capacity_and_hasher(USUAL_SIZE, Default::default()),
            by_time: BinaryHeap::with_capacity(2 * USUAL_SIZE),
            due: BinaryHeap::with_capacity(USUAL_SIZE),
        }
    }

    /// Has a task run at `at`. If it is already due earlier, nothing changes: it will ask again for
    /// the later time when it runs.
    pub fn set(&mut self, task: Task, at: Instant) {
        if self.deadlines.get(&task).is_some_and(|&known| known <= at) {
            return;
        }
        self.deadlines.insert(task, at);
        self.by_time.push(Reverse((at, task)));
        if self.by_time.len() > 2 * self.deadlines.len() + USUAL_SIZE {
            self.by_time
                .retain(|Reverse((at, task))| self.deadlines.get(task) == Some(at));
        }
    }

    pub fn cancel(&mut self, task: Task) {
        self.deadlines.remove(&task);
        self.drop_stale_top();
    }

    fn drop_stale_top(&mut self) {
        while let Some(Reverse((at, task))) = self.by_time.peek()
            && self.deadlines.get(task) != Some(at)
        {
            self.by_time.pop();
        }
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        let due = self.due.peek().map(|Reverse((_, at))| *at);
        due.or(self.by_time.peek().map(|Reverse((at, _))| *at))
    }

    /// Removes and gives the first of the due tasks, in the order of `Task`.
    pub fn take_due(&mut self, now: Instant) -> Option<Task> {
        while let Some(&Reverse((at, task))) = self.by_time.peek()
            && at <= now
        {
            self.by_time.pop();
            self.due.push(Reverse((task, at)));
        }
        let mut due = std::iter::from_fn(|| self.due.pop());
        let found = due.find(|Reverse((task, at))| self.deadlines.get(task) == Some(at));
        let task = found.map(|Reverse((task, _))| task);
        match task {
            Some(task) => self.cancel(task),
            None => self.drop_stale_top(),
        }
        task
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn each_task_runs_once_at_its_earliest_deadline_and_in_the_order_of_tasks() {
        let start = Instant::now();
        let mut timers = Timers::new();
        let at = |millis| start + Duration::from_millis(millis);
        for (task, millis) in [
            (Task::Send, 9),
            (Task::Send, 1),
            (Task::Turn, 2),
            (Task::Sweep, 3),
        ] {
            timers.set(task, at(millis));
        }
        timers.cancel(Task::Sweep);
        assert_eq!(timers.next_deadline(), Some(at(1)));
        let taken = [(); 3].map(|()| timers.take_due(at(5)));
        assert_eq!(taken, [Some(Task::Turn), Some(Task::Send), None]);
        assert_eq!(timers.next_deadline(), None);
    }
}
