//! The sweeps that are under way, and the order in which they get to use Live.
//!
//! Only one sweep is *open* at a time. A quick sweep is over within a few turns, but one that goes
//! step by step takes seconds. So a slow sweep pauses for a quick one, and paused sweeps go on in
//! the order in which they began. A sweep that no task waits for any more is undone and dropped.

use super::steps::JournalFile;
use super::sweep::RunningSweep;
use crate::context::{AWAITS_TURN, Blocked, Context, NodeId, ParameterId, Task, Waiters};
use crate::live::Live;

/// Once this many slow sweeps are paused, the open one runs to its end without giving way.
const MAX_PAUSED: usize = 16;

#[derive(Default)]
pub struct SweepQueue {
    open: Option<RunningSweep>,
    /// The slow sweeps that have given way, the oldest first.
    paused: Vec<RunningSweep>,
    journal: JournalFile,
    /// The tasks that wait to start a sweep of their own.
    in_line: Waiters,
    /// The sweep of a waiting task may be quick, so a slow sweep is to give way to it.
    is_quick_in_line: bool,
    /// A set waits to start a sweep, which goes before the sweeps of a `calibrate` command.
    is_set_in_line: bool,
}

impl SweepQueue {
    fn all(&self) -> impl Iterator<Item = &RunningSweep> {
        self.open.iter().chain(&self.paused)
    }

    pub fn is_empty(&self) -> bool {
        self.all().next().is_none()
    }

    pub fn has_open(&self) -> bool {
        self.open.is_some()
    }

    pub fn is_writing(&self) -> bool {
        self.all().any(|sweep| !sweep.is_silent())
    }

    pub fn of_parameter(&self, id: ParameterId) -> Option<&RunningSweep> {
        self.all().find(|sweep| sweep.parameter().id() == id)
    }

    pub fn is_stepping_on(&self, device: NodeId) -> bool {
        let open = self.open.as_ref();
        open.is_some_and(|sweep| sweep.is_stepping() && sweep.parameter().device.id == device)
    }

    pub fn journal(&mut self) -> &mut JournalFile {
        &mut self.journal
    }

    pub fn note_set_in_line(&mut self) {
        self.is_set_in_line = true;
    }

    /// Whether a set has asked for a sweep since the last call.
    pub fn take_set_in_line(&mut self) -> bool {
        std::mem::take(&mut self.is_set_in_line)
    }

    /// Makes this the open sweep. The caller must have passed `await_room`.
    pub fn start(&mut self, cx: &mut Context, sweep: RunningSweep) {
        self.open = Some(sweep);
        cx.wake(Task::Sweep);
    }

    /// Drops all sweeps without undoing them, and wakes every task that waits.
    pub fn abandon(&mut self, cx: &mut Context) {
        for mut sweep in self.paused.drain(..).chain(self.open.take()) {
            sweep.needed_by().wake(cx);
        }
        self.in_line.wake(cx);
    }

    /// Waits for the end of a sweep that `matches` accepts, if one is open or paused.
    pub fn await_matching(
        &mut self,
        cx: &mut Context,
        matches: impl Fn(&RunningSweep) -> bool,
    ) -> Result<(), Blocked> {
        let mut all = self.open.iter_mut().chain(&mut self.paused);
        let Some(sweep) = all.find(|sweep| matches(sweep)) else {
            return Ok(());
        };
        sweep.needed_by().add(cx);
        Err(AWAITS_TURN)
    }

    /// Waits until no other sweep is open. A slow one is asked to give way if `may_be_quick`.
    pub fn await_room(&mut self, cx: &mut Context, may_be_quick: bool) -> Result<(), Blocked> {
        if self.open.is_none() {
            return Ok(());
        }
        if may_be_quick {
            self.ask_for_pause(cx);
        }
        self.in_line.add(cx);
        Err(AWAITS_TURN)
    }

    /// Asks the open sweep to give way to the running task, which it does if it is slow.
    pub fn ask_for_pause(&mut self, cx: &mut Context) {
        let running = cx.task();
        // A pause is of no use to a request that waits for the open sweep as well.
        if let Some(open) = &mut self.open
            && !open.needed_by().any(|task| task == running)
            && !std::mem::replace(&mut self.is_quick_in_line, true)
        {
            cx.wake(Task::Sweep);
        }
    }

    /// Takes the open sweep as far as it can go now, and returns it if it has ended. `is_waiting`
    /// says whether a task that once asked for a sweep is still there.
    pub fn advance(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        is_waiting: impl Fn(Task) -> bool,
    ) -> Option<RunningSweep> {
        self.paused.retain_mut(|sweep| {
            let is_wanted = sweep.needed_by().any(&is_waiting);
            if !is_wanted {
                sweep.needed_by().wake(cx);
            }
            is_wanted
        });
        let mut ended = None;
        if let Some(mut sweep) = self.open.take() {
            let is_wanted = sweep.needed_by().any(&is_waiting);
            // Slow sweeps take their turns in the order in which they began.
            let is_behind = self
                .paused
                .first()
                .is_some_and(|first| first.started() < sweep.started());
            let is_in_the_way = self.paused.len() < MAX_PAUSED
                && (is_behind || self.is_quick_in_line && sweep.can_give_way());
            if !sweep.advance(cx, live, &mut self.journal, is_wanted, is_in_the_way) {
                self.open = Some(sweep);
                return None;
            }
            self.in_line.wake(cx);
            if sweep.paused_until().is_some() {
                self.paused.push(sweep);
                self.paused.sort_by_key(RunningSweep::started);
            } else {
                ended = Some(sweep);
            }
        }
        self.resume_oldest(cx);
        ended
    }

    /// With no sweep open, has the oldest of the paused ones go on when its time has come.
    fn resume_oldest(&mut self, cx: &mut Context) {
        let is_quick_in_line = std::mem::take(&mut self.is_quick_in_line);
        let Some(oldest) = self.paused.first_mut() else {
            return;
        };
        let now = cx.now();
        if oldest.paused_until() <= Some(now) && is_quick_in_line && oldest.can_give_way() {
            oldest.prolong_pause(now);
        }
        if let Some(until) = oldest.paused_until().filter(|&until| now < until) {
            return cx.wake_at(Task::Sweep, until);
        }
        oldest.end_pause(now);
        self.open = Some(self.paused.remove(0));
        cx.wake(Task::Sweep);
    }
}
