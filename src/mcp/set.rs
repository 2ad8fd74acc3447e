//! One call of `set`: its changes, what became of each, and how they are taken back.
//!
//! Each parameter is read before the changes are sent and again when they have landed. `undo` puts
//! the first reading back wherever Live still has the second.

use std::error::Error;
use std::time::Duration;

use super::answer::{self, Answer};
use super::call::{Over, Set};
use super::connection::{Connection, Line};
use super::pending::{FADE_WAIT, IsCancelled, Pending, WORK_WAIT};
use super::step::{Step, describe, prepare};
use super::target::{self, Target, read_all};
use crate::client::{AskError, Value, request};

/// A running fade moves its value at least once in this time.
const FADE_STEP: Duration = Duration::from_millis(400);
const UNDER_WAY: &str = "It is still under way, and goes on by itself unless you undo it.";

/// The changes of one call, from the moment when they are sent.
pub struct Changes {
    steps: Vec<Step>,
    is_faded: bool,
    /// `None` once all have landed.
    pending: Option<Pending>,
}

impl Changes {
    /// Sends the changes as one cue. Also gives the lines that `report` goes on with.
    pub fn begin(mut line: Line, set: &Set) -> Result<(Self, Vec<String>), AskError> {
        let (steps, lines) = prepare(&mut line.client, &set.changes)?;
        let fade = Over::words(set.over.as_ref());
        let cue = request::cue(steps.iter().map(|step| step.request(&fade)));
        let changes = Self {
            steps,
            is_faded: set.over.is_some(),
            pending: Some(Pending::begin(line, &cue)?),
        };
        Ok((changes, lines))
    }

    /// Waits for the changes, unless that takes too long, and says what became of each. Fails if the
    /// proxy or Live has gone away meanwhile.
    pub fn report(
        &mut self,
        connection: &mut Connection,
        mut lines: Vec<String>,
        is_cancelled: IsCancelled,
    ) -> Result<Answer, AskError> {
        if let Some(pending) = &mut self.pending {
            let patience = if self.is_faded { FADE_WAIT } else { WORK_WAIT };
            pending.wait(patience, is_cancelled)?;
        }
        let landed = self.settle(connection)?;
        let is_under_way = landed.is_none();
        let values = match landed {
            Some(values) => values,
            None if is_cancelled() => return Ok(Err("the call was cancelled".into())),
            None => match self.read(connection) {
                Ok(values) => values,
                Err(error) => return Ok(Ok(format!("{UNDER_WAY} Nothing could be read: {error}"))),
            },
        };
        for (step, value) in self.steps.iter().zip(&values) {
            let (title, value) = (&step.target.title, value.as_ref());
            lines[step.at] = describe(title, &step.before, value, &step.complaints);
            if !is_under_way && value.is_some() && step.left.is_none() {
                lines[step.at] += "\n  Someone else has moved it there meanwhile.";
            }
        }
        if is_under_way {
            lines.push(format!("{UNDER_WAY} These are the values so far."));
        }
        if self.have_all_failed() {
            lines.push("No change has succeeded, so undo does not count this call.".into());
        }
        Ok(answer::from_lines(&lines, self.have_all_failed()))
    }

    pub fn have_all_failed(&self) -> bool {
        self.steps.iter().all(Step::has_failed)
    }

    /// The work that is still under way, for when these changes are forgotten.
    pub fn into_pending(self) -> Option<Pending> {
        self.pending
    }

    /// Notes where the changes have left their values, if they have landed since the last look.
    pub fn look_in(&mut self, connection: &mut Connection) -> Result<(), AskError> {
        if let Some(pending) = &mut self.pending {
            pending.look_in()?;
        }
        self.settle(connection).map(drop)
    }

    fn targets(&self) -> impl Iterator<Item = &Target> {
        self.steps.iter().map(|step| &step.target)
    }

    /// Reads the values on another line, which does not wait for the changes.
    fn read(&self, connection: &mut Connection) -> Result<Vec<Option<Value>>, Box<dyn Error>> {
        let mut line = connection.open()?;
        let values = read_all(&mut line.client, self.targets())?;
        connection.give_back(line);
        Ok(values)
    }

    /// Gives each step its complaints. If the changes have just landed, it also reads the values,
    /// and gives them.
    fn settle(
        &mut self,
        connection: &mut Connection,
    ) -> Result<Option<Vec<Option<Value>>>, AskError> {
        for complaint in self
            .pending
            .iter_mut()
            .flat_map(|it| it.complaints.drain(..))
        {
            if let Some(step) = self.steps.get_mut(complaint.step()) {
                step.complaints.push(complaint);
            }
        }
        let Some(Pending { mut line, .. }) = self.pending.take_if(|it| it.is_done()) else {
            return Ok(None);
        };
        let values = read_all(&mut line.client, self.targets())?;
        connection.give_back(line);
        for (at, value) in values.iter().enumerate() {
            let step = &self.steps[at];
            let is_repeated = self.targets().filter(|it| **it == step.target).count() > 1;
            // Several changes of one parameter add up to something that none of them asks for.
            let is_own = |value: &Value| is_repeated || !step.was_taken_over(value, self.is_faded);
            self.steps[at].left = value.clone().filter(is_own);
        }
        Ok(Some(values))
    }

    /// Ends the fades that are still running, and notes where they have got to.
    fn stop(
        &mut self,
        connection: &mut Connection,
        is_cancelled: IsCancelled,
    ) -> Result<(), Box<dyn Error>> {
        // A value that is short of its goal is in a fade if it still moves. If not, it was taken over.
        let first = self.read(connection)?;
        std::thread::sleep(FADE_STEP);
        let second = self.read(connection)?;
        if let Some(pending) = &mut self.pending {
            pending.stop(is_cancelled)?;
        }
        let stopped = self.settle(connection)?;
        let stopped = stopped.ok_or("the last set is still waiting for Live; try again shortly")?;
        for (at, value) in stopped.into_iter().enumerate() {
            if first[at] != second[at] {
                self.steps[at].left = value;
            }
        }
        Ok(())
    }

    /// Puts back each value that is still where these changes left it.
    pub fn undo(&mut self, connection: &mut Connection, is_cancelled: IsCancelled) -> Answer {
        // This line keeps a proxy that was started here running throughout.
        let mut line = connection.open()?;
        if self.pending.is_some() {
            self.stop(connection, is_cancelled)?;
        }
        let parameters = Vec::from_iter(self.targets().map(|it| it.parameter.clone()));
        let found = target::find_all(&mut line.client, &parameters)?;
        let values = read_all(&mut line.client, self.targets())?;

        let mut lines = Vec::new();
        let mut restored: Vec<(&Step, Value)> = Vec::new();
        let mut seen = Vec::new();
        // The last change is taken back first, so that a track is muted again before it gets loud.
        for ((step, found), value) in self.steps.iter().zip(found).zip(values).rev() {
            if step.has_failed() || seen.contains(&&step.target) {
                continue;
            }
            seen.push(&step.target);
            let title = &step.target.title;
            match value.filter(|_| found.as_ref() == Ok(&step.target)) {
                None => lines.push(format!("{title}: not undone, as it is no longer there")),
                Some(value) if value.number == step.before.number => {
                    lines.push(format!("{title}: is at {} already", value.text.trim()))
                }
                Some(value) if step.left.as_ref().map(|it| it.number) == Some(value.number) => {
                    restored.push((step, value))
                }
                Some(value) => lines.push(format!(
                    "{title}: stays at {}, as it has been moved since",
                    value.text.trim()
                )),
            }
        }

        let restore = |(step, _): &(&Step, _)| step.target.restore(&step.before);
        let mut pending = Pending::begin(line, &request::cue(restored.iter().map(restore)))?;
        pending.wait(WORK_WAIT, is_cancelled)?;
        if !pending.is_done() {
            return Err("the undo is still waiting for Live; use list to see what was done".into());
        }
        let targets = restored.iter().map(|(step, _)| &step.target);
        let values = read_all(&mut pending.line.client, targets)?;
        for (at, ((step, from), to)) in restored.iter().zip(values).enumerate() {
            let own = pending.complaints.iter().filter(|it| it.step() == at);
            let own = Vec::from_iter(own.cloned());
            lines.push(describe(&step.target.title, from, to.as_ref(), &own));
        }
        lines.reverse();
        if self.steps.iter().any(Step::has_failed) {
            lines.push("The changes that had failed are left as they are.".into());
        }
        let has_failed = pending.has_error();
        connection.give_back(pending.line);
        answer::from_lines(&lines, has_failed)
    }
}
