//! One request that waits: its job, its time limit, and the lanes in which it keeps its order.

use std::time::{Duration, Instant};

use super::cue::Cue;
use super::recalling::Recalling;
use super::saving::Saving;
use super::survey::Checking;
use crate::context::{NodeId, PATIENCE, ParameterId, Wait, Waiters, hash};
use crate::engine::request::Request;
use crate::osc::Message;
use crate::protocol::{
    Action, BankCommand, ClientError, Command, ErrorCode, Incoming, StoredCommand,
};
use crate::snapshot::name_key;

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
    /// With the number of replies that it owes.
    Sync(usize),
}

/// Sets need not wait for each other, since the newest wins. All else keeps its order with them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Set,
    Other,
}

/// What a client's own `/live` message does in Live.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    Reads,
    /// Of two that set one thing the later wins, so they need not wait for each other.
    Sets,
    /// It launches a clip, starts the transport or the like.
    Acts,
    /// It adds, deletes or moves things, which changes what indices mean.
    Rearranges,
}

/// Where a `/live` message has its effect.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Track(usize),
    Song,
    /// Every message is in this lane too.
    Anywhere,
}

/// A group of one client's requests, among which the earliest or the latest can be found at once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lane {
    All,
    /// From one of the client's controls.
    Control(u64),
    /// Sets that differ only in their value.
    SameSet(u64),
    /// All that depend on the sets before them, so that none of those may be replaced.
    Readers,
    /// About this parameter, or about one that has not been found yet.
    Parameter(Option<ParameterId>, Class),
    /// Sets of a switch or a list of this device.
    Choice(NodeId),
    /// Recalls that may yet write to this mixer or device, or to one that has not been found yet.
    Recall(Option<NodeId>),
    /// Requests that start a subscription, and those that stop one.
    Starts,
    Stops,
    /// Cues that have yet to pass on a `/live` message of this kind.
    Message(Effect, Scope),
    /// Cues, recalls, and all that are about one parameter.
    Commands,
    Passing,
    /// Requests that move a bank.
    Bank,
    /// Cues with steps that have yet to look at a bank.
    Banked,
    Save,
    /// Saves that have yet to read this track, or any track.
    SaveReading(Option<NodeId>),
    /// Saves of the snapshot whose name has this key.
    SaveOf(u64),
    /// Moves of banks, saves and recalls.
    Jobs,
    Sync,
}

impl Lane {
    pub fn save_of(name: &str) -> Self {
        Self::SaveOf(hash(name_key(name)))
    }
}

/// A request that has been taken out to be tried.
pub struct Waiting {
    pub request: Request,
    pub job: Job,
    pub(super) wait: Wait,
    pub(super) last_progress: Instant,
    pub(super) lanes: Vec<Lane>,
    pub(super) dependents: Waiters,
}

pub fn class_of(action: Action) -> Class {
    if action == Action::Set {
        Class::Set
    } else {
        Class::Other
    }
}

/// The lanes for what one command touches. `parameter` is `None` until that has been found.
pub fn lanes_of_command(
    action: Action,
    parameter: Option<ParameterId>,
    is_choice: bool,
) -> impl Iterator<Item = Lane> {
    let own = match action {
        Action::StopListen => Lane::Stops,
        _ => Lane::Parameter(parameter, class_of(action)),
    };
    let choice = parameter
        .filter(|_| is_choice)
        .map(|id| Lane::Choice(id.node));
    let starts = (action == Action::StartListen).then_some(Lane::Starts);
    [Some(own), choice, starts].into_iter().flatten()
}

impl Waiting {
    /// `lanes` has those for what the steps of a cue touch.
    pub(super) fn find_lanes(&self, mut lanes: Vec<Lane>) -> Vec<Lane> {
        let Request {
            origin,
            parameter,
            is_choice,
            viewpoint,
            ..
        } = self.request;
        lanes.extend([Lane::All, Lane::Control(origin.control)]);
        match &self.job {
            Job::Command(stored) => {
                let command = stored.command();
                if command.action.is_about_one_parameter() {
                    lanes.extend(lanes_of_command(command.action, parameter, is_choice));
                    let same = hash((command.control_key(), viewpoint.map(|view| view.bank)));
                    lanes.push(Lane::Commands);
                    lanes.push(match command.action {
                        Action::Set | Action::StopListen => Lane::SameSet(same),
                        _ => Lane::Readers,
                    });
                }
            }
            Job::Cue(cue) => {
                lanes.extend([
                    Lane::Commands,
                    cue.key().map_or(Lane::Readers, Lane::SameSet),
                ]);
            }
            Job::Pass(_) => lanes.push(Lane::Passing),
            Job::Bank(_) => lanes.extend([Lane::Jobs, Lane::Readers, Lane::Bank]),
            Job::Save(saving) => {
                lanes.extend([Lane::Jobs, Lane::Readers, Lane::Save]);
                lanes.push(Lane::save_of(saving.name.as_str()));
                lanes.extend(saving.reads().map(Lane::SaveReading));
            }
            Job::Recall(recalling) if recalling.is_applied() => {}
            Job::Recall(recalling) => {
                lanes.extend([Lane::Jobs, Lane::Readers, Lane::Commands]);
                lanes.extend(recalling.unwritten().into_iter().map(Lane::Recall));
            }
            Job::Sync(_) => lanes.push(Lane::Sync),
            Job::Check(_) | Job::ListSnapshots | Job::Refresh => {}
        }
        lanes.sort_unstable();
        lanes.dedup();
        lanes
    }

    /// The numbers that it sends for controls with pickup.
    pub(super) fn positions(&self) -> Vec<f64> {
        let position =
            |command: &Command| command.words.get(command.words_before_number())?.number();
        match &self.job {
            Job::Command(stored) if self.request.origin.picks_up => {
                Vec::from_iter(position(&stored.command()))
            }
            Job::Cue(cue) => {
                let of_step = |at| match Incoming::parse(&Message::parse(cue.message(at)).ok()?) {
                    Ok(Incoming::Command(command)) => position(&command),
                    _ => None,
                };
                let steps = cue.remaining().filter(|&at| cue.step(at).origin.picks_up);
                steps.filter_map(of_step).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn is_sync(&self) -> bool {
        matches!(self.job, Job::Sync(_))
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
            Job::Sync(_) | Job::Pass(_) => self.last_progress = now,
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
