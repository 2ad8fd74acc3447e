//! One request that waits: its job, its time limit, and the lanes in which it keeps its order.

use std::time::{Duration, Instant};

use super::job::{Job, LaunchJob, Unsaved, position_of};
use super::lane::{Lane, lanes_of_command, lanes_of_launch};
use crate::context::{PATIENCE, Wait, Waiters, hash};
use crate::engine::request::Request;
use crate::protocol::{Action, ClientError, ErrorCode};

/// How long a request may wait in all, even if the work ahead of it keeps making progress.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// A request that waits, with the job that it is to do.
pub struct Waiting {
    pub request: Request,
    pub job: Job,
    pub(super) wait: Wait,
    pub(super) last_progress: Instant,
    pub(super) lanes: Vec<Lane>,
    /// The tasks that wait for this request.
    pub(super) dependents: Waiters,
}

impl Waiting {
    pub(super) fn find_lanes(&self) -> Vec<Lane> {
        let Request {
            origin,
            parameter,
            is_choice,
            viewpoint,
            ..
        } = self.request;
        let mut lanes = vec![Lane::All, Lane::Control(origin.control)];
        match &self.job {
            Job::Command(stored) => {
                let command = stored.command();
                if command.action.is_about_one_parameter() {
                    lanes.extend(lanes_of_command(command.action, parameter, is_choice));
                    let same = hash((command.control_key(), viewpoint.map(|view| view.bank)));
                    lanes.push(Lane::Commands);
                    lanes.push(match command.action {
                        Action::Set | Action::StopListen => Lane::SameSet(same),
                        _ => Lane::DependsOnSets,
                    });
                }
            }
            Job::Cue(cue) => {
                lanes.extend(&cue.lanes);
                lanes.extend([
                    Lane::Commands,
                    cue.key.map_or(Lane::DependsOnSets, Lane::SameSet),
                ]);
            }
            Job::Pass(_) => lanes.push(Lane::Packets),
            Job::Bank(_) => {
                lanes.extend([Lane::BanksAndSnapshots, Lane::DependsOnSets, Lane::BankMove])
            }
            Job::Save(saving) => {
                lanes.extend([Lane::BanksAndSnapshots, Lane::DependsOnSets, Lane::Save]);
                lanes.push(Lane::save_of(saving.name.as_str()));
                match saving.unsaved {
                    Unsaved::Song => lanes.push(Lane::SaveReading(None)),
                    Unsaved::Track(track) => lanes.push(Lane::SaveReading(Some(track))),
                    Unsaved::Nothing => {}
                }
            }
            Job::Recall(recalling) if recalling.is_applied => {}
            Job::Recall(recalling) => {
                lanes.extend([Lane::BanksAndSnapshots, Lane::DependsOnSets, Lane::Commands]);
                lanes.extend(recalling.unwritten.iter().copied().map(Lane::Recall));
                lanes.extend((!recalling.has_begun).then_some(Lane::UnbegunRecall));
            }
            Job::DeleteSnapshot(name) => {
                lanes.extend([Lane::BanksAndSnapshots, Lane::Save, Lane::save_of(name)])
            }
            Job::Launch(LaunchJob::Unsent(_)) => {
                lanes.extend([Lane::BanksAndSnapshots, Lane::DependsOnSets, Lane::Commands]);
                lanes.extend(lanes_of_launch());
            }
            Job::Launch(LaunchJob::Sent(_)) | Job::ListScenes => {}
            Job::Sync(_) => lanes.push(Lane::Sync),
            Job::Check(_) | Job::ListSnapshots | Job::CurrentSnapshot | Job::Refresh => {}
        }
        lanes.sort_unstable();
        lanes.dedup();
        lanes
    }

    /// The numbers that it sends for controls with pickup.
    pub(super) fn positions(&self) -> Vec<f64> {
        match &self.job {
            Job::Command(stored) if self.request.origin.picks_up => {
                Vec::from_iter(position_of(&stored.command()))
            }
            Job::Cue(cue) => cue.positions.clone(),
            _ => Vec::new(),
        }
    }

    pub(super) fn is_sync(&self) -> bool {
        matches!(self.job, Job::Sync(_))
    }

    pub(super) fn is_unresolved(&self) -> bool {
        matches!(self.job, Job::Command(_) | Job::Cue(_)) && self.request.parameter.is_none()
    }

    /// Refuses the request if it has waited too long. If Live answers after a long silence, that
    /// must not set off commands that the client has given up on.
    pub fn check_time(
        &mut self,
        now: Instant,
        last_progress: impl Fn(Wait, Instant) -> Instant,
    ) -> Result<(), ClientError> {
        self.last_progress = last_progress(self.wait, self.last_progress).max(self.request.arrived);
        match self.job {
            // These two never time out themselves, since all that they wait for has a time limit.
            Job::Sync(_) | Job::Pass(_) => self.last_progress = now,
            Job::Launch(LaunchJob::Sent(_)) if now - self.last_progress >= PATIENCE => {
                let cause = ClientError::timeout().message;
                let cause = format!("the launch was sent but not confirmed: {cause}");
                return Err(ErrorCode::Timeout.because(cause));
            }
            _ if now - self.last_progress >= PATIENCE => return Err(ClientError::timeout()),
            _ if now - self.request.arrived >= LONGEST_WAIT => {
                let cause =
                    "other calibrations or moving controls left no room for a minute; try again";
                return Err(ErrorCode::Busy.because(cause));
            }
            _ => {}
        }
        Ok(())
    }
}
