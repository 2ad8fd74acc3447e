//! What every part is handed: the time, the timers, and the ways out of the engine.

use std::collections::VecDeque;
use std::time::Instant;

use super::ids::{ParameterId, Set, Ticket};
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

/// The task that is running. It is the one to wake when what it asks for has come.
#[derive(Clone, Copy)]
pub struct Running {
    task: Task,
    /// Of the request that the task works for, if it is a request or a write.
    ticket: Ticket,
    precedence: Precedence,
}

pub struct Context {
    now: Instant,
    running: Running,
    timers: Timers,
    outbox: Outbox,
    stats: Stats,
    monitor: Monitor,
    effects: VecDeque<Effect>,
}

impl Context {
    pub fn new(now: Instant) -> Self {
        Self {
            now,
            running: Running {
                task: Task::Clients,
                ticket: Ticket(0),
                precedence: Precedence::Foremost,
            },
            timers: Timers::new(),
            outbox: Outbox::default(),
            stats: Stats::new(),
            monitor: Monitor::default(),
            effects: VecDeque::new(),
        }
    }

    pub fn now(&self) -> Instant {
        self.now
    }

    pub fn set_time(&mut self, now: Instant) {
        self.now = now;
    }

    /// Gives the task that was running before.
    pub fn set_task(&mut self, task: Task) -> Task {
        std::mem::replace(&mut self.running.task, task)
    }

    pub fn task(&self) -> Task {
        self.running.task
    }

    /// Makes a request the running task.
    pub fn set_request(&mut self, ticket: Ticket, precedence: Precedence) {
        let task = Task::Request(ticket);
        self.running = Running {
            task,
            ticket,
            precedence,
        };
    }

    /// Makes a request's write the running task, and gives what was running before.
    pub fn set_write(
        &mut self,
        id: ParameterId,
        ticket: Ticket,
        precedence: Precedence,
    ) -> Running {
        let task = Task::Write(id);
        std::mem::replace(
            &mut self.running,
            Running {
                task,
                ticket,
                precedence,
            },
        )
    }

    pub fn go_back_to(&mut self, running: Running) {
        self.running = running;
    }

    /// The precedence and the ticket of the request that the running task works for, if any.
    pub fn precedence(&self) -> Option<(Precedence, Ticket)> {
        let Running {
            task,
            ticket,
            precedence,
        } = self.running;
        matches!(task, Task::Request(_) | Task::Write(_)).then_some((precedence, ticket))
    }

    pub fn take_due_task(&mut self) -> Option<Task> {
        self.running.task = self.timers.take_due(self.now)?;
        Some(self.task())
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.timers.next_deadline()
    }

    pub fn wake(&mut self, task: Task) {
        self.timers.set(task, self.now);
    }

    pub fn wake_at(&mut self, task: Task, at: Instant) {
        self.timers.set(task, at);
    }

    /// Has the running task run again.
    pub fn retry_at(&mut self, at: Instant) {
        self.timers.set(self.task(), at);
    }

    pub fn cancel(&mut self, task: Task) {
        self.timers.cancel(task);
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

    /// Shows a message on the dashboard, with what was sent on in its place.
    pub fn show(&mut self, peer: Peer, message: &[u8], became: &[u8], outcome: Outcome) {
        self.monitor
            .record(self.now, peer, message, became, outcome);
    }

    pub fn send_to_client(&mut self, peer: Peer, packet: &[u8]) {
        self.outbox.push(Destination::Client(peer), packet);
        self.show(peer, packet, &[], Outcome::Reply);
    }

    pub fn emit(&mut self, effect: Effect) {
        if self.effects.len() < MAX_EFFECTS {
            self.effects.push_back(effect);
        }
    }

    pub fn notify(&mut self, notice: Notice) {
        self.emit(Effect::Notice(notice));
    }

    pub fn next_effect(&mut self) -> Option<Effect> {
        self.effects.pop_front()
    }
}

/// The tasks that wait for one thing to happen.
#[derive(Default)]
pub struct Waiters(Set<Task>);

impl Waiters {
    /// Adds the running task.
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
