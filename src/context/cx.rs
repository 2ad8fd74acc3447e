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

const MAX_EFFECTS: usize = 1024;
const MAX_WAITERS: usize = 32_768;

/// Work for another thread.
#[derive(Clone, Debug)]
pub enum Effect {
    Save(Save),
    /// Write the journal, or remove it. Then call `journal_written`.
    Journal(Option<Journal>),
    /// Keep this list of plug-ins on disk. Then call `fragile_written`.
    Fragile(Vec<String>),
    /// Keep this on disk for the next proxy's `inherit_listeners`. If it is empty, remove the file.
    Listeners(Vec<u8>),
    /// Write this snapshot, and have it in the next library. Then call `snapshot_written`.
    Snapshot(Ticket, Box<Draft>),
    Notice(Notice),
}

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
    /// It asks little, and no earlier request of its client's is waiting.
    Foremost,
    Write,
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

    /// The latest time that it has been given.
    pub fn now(&self) -> Instant {
        self.now
    }

    pub fn take_due_task(&mut self) -> Option<Task> {
        self.timers.take_due(self.now)
    }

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
    /// Where its questions stand in line, if the task works for a request.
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

    /// The same context, for a struct that keeps it for a while.
    pub fn lend(&mut self) -> Context<'_> {
        Context {
            shared: self.shared,
            task: self.task,
            precedence: self.precedence,
        }
    }

    pub fn for_task(&mut self, task: Task) -> Context<'_> {
        Context {
            shared: self.shared,
            task,
            precedence: None,
        }
    }

    /// For a request, or for its write. Its questions to Live go by this precedence and ticket.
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

    pub fn wake(&mut self, task: Task) {
        self.shared.timers.set(task, self.shared.now);
    }

    pub fn wake_at(&mut self, task: Task, at: Instant) {
        self.shared.timers.set(task, at);
    }

    /// Has this context's task run again.
    pub fn retry_at(&mut self, at: Instant) {
        self.shared.timers.set(self.task(), at);
    }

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

    /// Shows a message on the dashboard, with what was sent on in its place.
    pub fn show(&mut self, peer: Peer, message: &[u8], became: &[u8], outcome: Outcome) {
        self.shared
            .monitor
            .record(self.shared.now, peer, message, became, outcome);
    }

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
    /// Adds the context's task.
    pub fn add(&mut self, cx: &mut Context) {
        // Those that still wait will come back.
        if self.0.len() >= MAX_WAITERS {
            self.wake(cx);
        }
        self.0.insert(cx.task());
    }

    pub fn wake(&mut self, cx: &mut Context) {
        if !self.0.is_empty() {
            for task in self.0.drain() {
                cx.wake(task);
            }
        }
    }

    pub fn any(&self, holds: impl Fn(Task) -> bool) -> bool {
        self.0.iter().copied().any(holds)
    }
}
