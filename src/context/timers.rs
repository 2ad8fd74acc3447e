//! The one table of what is to be done when.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

use super::ids::{ParameterId, PropertyId, Table, Ticket, WatchId};

/// A piece of work that can wait. Tasks that are due together run in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Task {
    /// Handling what has just come from outside. There is nothing to go on with if it is woken.
    Input,
    /// The last moment at which messages still reach Live's next turn.
    Turn,
    Sweep,
    Write(ParameterId),
    Request(Ticket),
    /// A cue with a time tag.
    Timed(u64),
    Fade(ParameterId),
    /// Held writes that need not wait for the turn.
    Send,
    Watch(WatchId),
    Observer,
    /// The rest of long replies.
    Replies,
    Clients,
    Closing,
    Live(Chore),
}

/// The back end's own work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Chore {
    Undo,
    Recheck(ParameterId),
    Poll(PropertyId),
    Guards,
    Selection,
    Follow,
    Meters,
    Moves,
    Listeners,
    ListenerFile,
    Link,
    Companion,
}

/// More than a busy set needs, so that nothing is allocated while it plays.
const USUAL_SIZE: usize = 1024;

pub struct Timers {
    deadlines: Table<Task, Instant>,
    /// May hold deadlines that have since been brought forward, but never on top.
    by_time: BinaryHeap<Reverse<(Instant, Task)>>,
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

    /// Has a task run at `at`, unless it will run sooner anyway. It then sets its timer anew.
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
