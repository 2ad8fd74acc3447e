//! One request that waits: its job, its time limit, and the lanes in which it keeps its order.

use std::time::{Duration, Instant};

use arrayvec::ArrayVec;

use super::cue::Cue;
use super::survey::{Checking, Recalling, SaveStage, Saving};
use crate::engine::context::Waiters;
use crate::engine::ids::{NodeId, ParameterId, hash};
use crate::engine::request::{PATIENCE, Request, Wait};
use crate::protocol::{Action, BankCommand, ClientError, ErrorCode, StoredCommand};

/// How long a request may wait for its turn.
const LONGEST_TURN: Duration = Duration::from_secs(60);

pub enum Job {
    Command(StoredCommand),
    Cue(Box<Cue>),
    /// A client's own packet for Live.
    Pass(Vec<u8>),
    Bank(BankCommand),
    Save(Box<Saving>),
    Recall(Box<Recalling>),
    Check(Box<Checking>),
    ListSnapshots,
    Refresh,
    Sync,
}

/// Sets need not wait for each other, since the newest wins. Nor need they wait for a
/// `stop_listen`, which counts as one. All else keeps its order with them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Class {
    Set,
    Other,
}

/// A group of one client's requests, among which the earliest or the latest can be found at once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Lane {
    All,
    /// From one of the client's controls.
    Control(u64),
    /// Sets that differ only in their value.
    SameSet(u64),
    /// All that are about one parameter and are no set.
    Readers,
    /// About this parameter, or about one that has not been found yet.
    Parameter(Option<ParameterId>, Class),
    /// Sets of a switch or a list of this device.
    Choice(NodeId),
    Cue(Class),
    /// Cues with messages for Live, which have no tickets by which the newest could win.
    MixedCue,
    /// Cues, and all that are about one parameter.
    Commands,
    Passing,
    Bank,
    /// Moves of banks, saves and recalls.
    Jobs,
}

/// A request that has been taken out to be tried.
pub struct Waiting {
    pub request: Request,
    pub job: Job,
    pub(super) wait: Wait,
    pub(super) last_progress: Instant,
    pub(super) lanes: ArrayVec<Lane, 6>,
    pub(super) dependents: Waiters,
}

pub(super) fn class_of(action: Action) -> Class {
    if matches!(action, Action::Set | Action::StopListen) {
        Class::Set
    } else {
        Class::Other
    }
}

impl Waiting {
    pub(super) fn find_lanes(&self) -> ArrayVec<Lane, 6> {
        let mut lanes =
            ArrayVec::from_iter([Lane::All, Lane::Control(self.request.origin.control)]);
        if let Job::Command(stored) = &self.job
            && let command = stored.command()
            && command.action.is_about_one_parameter()
        {
            let class = class_of(command.action);
            lanes.push(Lane::Commands);
            lanes.push(Lane::Parameter(self.request.parameter, class));
            lanes.extend(
                self.request
                    .parameter
                    .filter(|_| self.request.is_choice)
                    .map(|id| Lane::Choice(id.node)),
            );
            lanes.push(if class == Class::Set {
                Lane::SameSet(hash((
                    command.control_key(),
                    self.request.viewpoint.map(|view| view.bank),
                )))
            } else {
                Lane::Readers
            });
        } else if let Job::Cue(cue) = &self.job {
            lanes.push(Lane::Cue(if cue.reads() {
                Class::Other
            } else {
                Class::Set
            }));
            lanes.push(cue.key().map_or(Lane::Readers, Lane::SameSet));
            lanes.extend(cue.is_mixed().then_some(Lane::MixedCue));
            lanes.push(Lane::Commands);
        }
        match &self.job {
            Job::Pass(_) => lanes.push(Lane::Passing),
            Job::Bank(_) => lanes.extend([Lane::Jobs, Lane::Readers, Lane::Bank]),
            Job::Save(saving) if matches!(saving.stage, SaveStage::Writing(..)) => {
                lanes.extend([Lane::Jobs, Lane::Commands])
            }
            Job::Save(_) => lanes.extend([
                Lane::Jobs,
                Lane::Readers,
                Lane::Commands,
                Lane::Parameter(None, Class::Other),
            ]),
            Job::Recall(_) => lanes.extend([
                Lane::Jobs,
                Lane::Readers,
                Lane::Commands,
                Lane::Cue(Class::Set),
            ]),
            _ => {}
        }
        lanes
    }

    pub(super) fn is_unresolved(&self) -> bool {
        matches!(self.job, Job::Command(_) | Job::Cue(_)) && self.request.parameter.is_none()
    }

    /// Refuses it if it has waited too long. After a long silence, an answer must not set off
    /// what the client has given up on.
    pub fn check_time(
        &mut self,
        now: Instant,
        last_progress: impl Fn(Wait, Instant) -> Instant,
    ) -> Result<(), ClientError> {
        self.last_progress = last_progress(self.wait, self.last_progress).max(self.request.arrived);
        match self.job {
            // What it waits for has its own time limit.
            Job::Sync | Job::Pass(_) => self.last_progress = now,
            _ if now - self.last_progress >= PATIENCE => return Err(ClientError::timeout()),
            _ if now - self.request.arrived >= LONGEST_TURN => {
                let cause =
                    "other calibrations or moving controls left no room for a minute; try again";
                return Err(ErrorCode::Busy.because(cause));
            }
            _ => {}
        }
        Ok(())
    }
}
