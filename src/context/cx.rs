//! What every part is handed: the time, the timers, and the ways out of the engine.

use std::collections::VecDeque;
use std::time::Instant;

use super::ids::{Set, Ticket};
use super::monitor::{Monitor, Outcome};
use super::outbox::{Destination, Outbox, Peer};
use super::stats::Stats;
use super::timers::{Task, Timers};
use crate::profile::{Journal, Save};
use crate::snapshot::Draft;

/// Effects beyond this many are dropped, if the engine's owner does not collect them.
const MAX_EFFECTS: usize = 1024;
const MAX_WAITERS: usize = 32_768;

/// Work that the engine's owner must do, because it needs the disk or the terminal. The functions
/// named here are methods of `Engine`.
#[derive(Clone, Debug)]
pub enum Effect {
    /// Store a profile.
    Save(Save),
    /// Write the journal, or remove it if there is none. Then call `journal_written`.
    Journal(Option<Journal>),
    /// Keep this list of plug-ins on disk. Then call `fragile_written`.
    Fragile(Vec<String>),
    /// Keep these bytes on disk, for the next proxy to pass to `inherit_listeners`. If there are
    /// none, remove the file.
    Listeners(Vec<u8>),
    /// Write this snapshot, and include it in the next library that the engine is given. Then call
    /// `snapshot_written`.
    Snapshot(Ticket, Box<Draft>),
    /// Delete the snapshot of this name, and have the next shelf without it. Then call
    /// `snapshot_written`.
    DeleteSnapshot(Ticket, String),
    Notice(Notice),
}

/// Something to tell the user in the terminal.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    LiveAnswers,
    LiveSilent,
    SetLoaded,
    ClientAppeared(Peer),
    ClientLeft(Peer),
    Info(String),
    Warning(String),
}

/// Whose questions and writes go first when Live's turn has no room for all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precedence {
    /// A small request whose client has no earlier request waiting.
    Foremost,
    /// Any other request that changes something.
    Write,
    /// Any other request that only reads.
    Read,
}

/// What lasts from one task to the next. The engine owns it, and lends it to each task as a
/// `Context`.
pub struct Shared {
    now: Instant,
    timers: Timers,
    outbox: Outbox,
    stats: Stats,
    monitor: Monitor,
    effects: VecDeque<Effect>,
}

impl Shared {
    pub fn new(now: Instant) -> Self {
        Self {
            now,
            timers: Timers::new(),
            outbox: Outbox::default(),
            stats: Stats::new(),
            monitor: Monitor::default(),
            effects: VecDeque::new(),
        }
    }

    /// Sets the time, and gives the context in which to run `task`.
    pub fn context(&mut self, now: Instant, task: Task) -> Context<'_> {
        self.now = now;
        Context {
            shared: self,
            task,
            precedence: None,
        }
    }

    pub fn set_time(&mut self, now: Instant) {
        self.now = now;
    }

    /// The time that was last given to `context` or `set_time`.
    pub fn now(&self) -> Instant {
        self.now
    }

    pub fn take_due_task(&mut self) -> Option<Task> {
        self.timers.take_due(self.now)
    }

    /// When the next task is due.
    pub fn deadline(&self) -> Option<Instant> {
        self.timers.next_deadline()
    }

    pub fn outbox(&mut self) -> &mut Outbox {
        &mut self.outbox
    }

    pub fn stats(&mut self) -> &mut Stats {
        &mut self.stats
    }

    pub fn statistics(&self) -> Vec<(String, f64)> {
        self.stats.pairs()
    }

    pub fn monitor(&mut self) -> &mut Monitor {
        &mut self.monitor
    }

    pub fn next_effect(&mut self) -> Option<Effect> {
        self.effects.pop_front()
    }
}

/// One task's view of the world, and the first argument of nearly every function.
///
/// A function that cannot answer yet notes the task of the context that it was given, and that task
/// is woken later. So work on behalf of another task is done with another context, made by
/// `for_task`, and there is never a "current task" to set and to put back.
pub struct Context<'a> {
    shared: &'a mut Shared,
    task: Task,
    /// If the task works for a request, this decides how soon its questions go to Live.
    precedence: Option<(Precedence, Ticket)>,
}

impl Context<'_> {
    pub fn now(&self) -> Instant {
        self.shared.now
    }

    pub fn task(&self) -> Task {
        self.task
    }

    pub fn precedence(&self) -> Option<(Precedence, Ticket)> {
        self.precedence
    }

    /// The same context by value, for a struct that holds one for a while.
    pub fn lend(&mut self) -> Context<'_> {
        Context {
            shared: self.shared,
            task: self.task,
            precedence: self.precedence,
        }
    }

    /// A context for work on behalf of another task. If that work has to wait, the other task is
    /// woken, and this one is not.
    pub fn for_task(&mut self, task: Task) -> Context<'_> {
        Context {
            shared: self.shared,
            task,
            precedence: None,
        }
    }

    /// Like `for_task`, for a request or its write. The precedence and the ticket decide how soon
    /// its questions go to Live.
    pub fn for_request(
        &mut self,
        task: Task,
        precedence: Precedence,
        ticket: Ticket,
    ) -> Context<'_> {
        Context {
            shared: self.shared,
            task,
            precedence: Some((precedence, ticket)),
        }
    }

    #[cfg(test)]
    pub fn set_time(&mut self, now: Instant) {
        self.shared.now = now;
    }

    #[cfg(test)]
    pub fn take_due_task(&mut self) -> Option<Task> {
        self.shared.take_due_task()
    }

    /// Has a task run as soon as the present one is done.
    pub fn wake(&mut self, task: Task) {
        self.shared.timers.set(task, self.shared.now);
    }

    /// Has a task run at that time, unless it is already due earlier.
    pub fn wake_at(&mut self, task: Task, at: Instant) {
        self.shared.timers.set(task, at);
    }

    /// Has this context's own task run again at that time, unless it is already due earlier.
    pub fn retry_at(&mut self, at: Instant) {
        self.shared.timers.set(self.task(), at);
    }

    /// Removes a task's timer.
    pub fn cancel(&mut self, task: Task) {
        self.shared.timers.cancel(task);
    }

    pub fn outbox(&mut self) -> &mut Outbox {
        &mut self.shared.outbox
    }

    pub fn stats(&mut self) -> &mut Stats {
        &mut self.shared.stats
    }

    pub fn statistics(&self) -> Vec<(String, f64)> {
        self.shared.stats.pairs()
    }

    pub fn monitor(&mut self) -> &mut Monitor {
        &mut self.shared.monitor
    }

    /// Shows a message on the dashboard. `became` is what was sent on in its place, or empty.
    pub fn show(&mut self, peer: Peer, message: &[u8], became: &[u8], outcome: Outcome) {
        self.shared
            .monitor
            .record(self.shared.now, peer, message, became, outcome);
    }

    /// Sends a packet to a client, and shows it on the dashboard as a reply.
    pub fn send_to_client(&mut self, peer: Peer, packet: &[u8]) {
        self.shared.outbox.push(Destination::Client(peer), packet);
        self.show(peer, packet, &[], Outcome::Reply);
    }

    pub fn emit(&mut self, effect: Effect) {
        if self.shared.effects.len() < MAX_EFFECTS {
            self.shared.effects.push_back(effect);
        }
    }

    pub fn notify(&mut self, notice: Notice) {
        self.emit(Effect::Notice(notice));
    }
}

/// The tasks that wait for one thing to happen.
#[derive(Default)]
pub struct Waiters(Set<Task>);

impl Waiters {
    /// Notes that the context's task is waiting.
    pub fn add(&mut self, cx: &mut Context) {
        // Waking them all empties the set and loses nobody, because each task that still has to
        // wait adds itself again.
        if self.0.len() >= MAX_WAITERS {
            self.wake(cx);
        }
        self.0.insert(cx.task());
    }

    /// Wakes every task that is waiting, and forgets them.
    pub fn wake(&mut self, cx: &mut Context) {
        if !self.0.is_empty() {
            for task in self.0.drain() {
                cx.wake(task);
            }
        }
    }

    /// Whether the condition holds for any task that is waiting.
    pub fn any(&self, holds: impl Fn(Task) -> bool) -> bool {
        self.0.iter().copied().any(holds)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn due(shared: &mut Shared) -> Vec<Task> {
        Vec::from_iter(std::iter::from_fn(|| shared.take_due_task()))
    }

    #[test]
    fn each_waiter_is_woken_once_and_then_forgotten() {
        let now = Instant::now();
        let mut shared = Shared::new(now);
        let mut waiters = Waiters::default();
        for task in [Task::Send, Task::Sweep, Task::Send] {
            waiters.add(&mut shared.context(now, task));
        }
        assert_eq!(due(&mut shared), []);

        waiters.wake(&mut shared.context(now, Task::Input));
        assert_eq!(due(&mut shared), [Task::Sweep, Task::Send]);
        waiters.wake(&mut shared.context(now, Task::Input));
        assert_eq!(due(&mut shared), []);
    }

    #[test]
    fn a_full_set_of_waiters_makes_room_by_waking_them() {
        let now = Instant::now();
        let mut shared = Shared::new(now);
        let mut waiters = Waiters::default();
        for number in 0..MAX_WAITERS as u64 {
            waiters.add(&mut shared.context(now, Task::Timed(number)));
        }
        waiters.add(&mut shared.context(now, Task::Sweep));
        assert_eq!(due(&mut shared).len(), MAX_WAITERS);
        assert!(waiters.any(|task| task == Task::Sweep));
    }

    #[test]
    fn work_for_another_task_wakes_that_task_and_no_other() {
        let now = Instant::now();
        let later = now + Duration::from_millis(10);
        let mut shared = Shared::new(now);
        let mut waiters = Waiters::default();
        let mut cx = shared.context(now, Task::Turn);
        waiters.add(&mut cx.for_task(Task::Sweep));
        cx.for_task(Task::Observer).retry_at(later);
        waiters.wake(&mut cx);
        assert_eq!(cx.task(), Task::Turn);

        assert_eq!(due(&mut shared), [Task::Sweep]);
        shared.set_time(later);
        assert_eq!(due(&mut shared), [Task::Observer]);
    }

    #[test]
    fn a_requests_precedence_is_not_passed_on_to_another_task() {
        let now = Instant::now();
        let mut shared = Shared::new(now);
        let mut cx = shared.context(now, Task::Input);
        let ticket = Ticket(1);
        let mut cx = cx.for_request(Task::Request(ticket), Precedence::Write, ticket);
        assert_eq!(cx.lend().precedence(), Some((Precedence::Write, ticket)));
        assert_eq!(cx.for_task(Task::Sweep).precedence(), None);
    }
}
