//! Owns the cues that could not be carried out at once. Each goes on from the step at which it had
//! to wait, so no step is taken twice.

use super::footprint::footprint_of;
use super::run::{context_of, run};
use super::steps::{Cue, StepKind};
use crate::context::{Blocked, Context, Mark, Outcome, Table, Ticket};
use crate::engine::jobs::waiting::{conclude, enqueue};
use crate::engine::parts::Parts;
use crate::engine::parts::scheduler::{Footprint, Job};
use crate::engine::request::{Request, RequestStage};

/// Each cue is kept by the ticket under which it waits in the scheduler. The scheduler's limit on
/// waiting requests therefore bounds this table too.
#[derive(Default)]
pub struct Cues(Table<Ticket, Cue>);

impl Cues {
    /// Makes the first attempt at a cue, which is copied only if it has to wait. Any reading from
    /// after `mark` will do for its steps.
    pub fn start(&mut self, cx: &mut Context, parts: &mut Parts, cue: &mut Cue, mark: Mark) {
        // An error about the cue as a whole goes by the address of its first command.
        let command = cue
            .steps()
            .find(|step| matches!(step.kind, StepKind::Command(_) | StepKind::Launch));
        let Some(origin) = command.or(cue.steps().next()).map(|step| step.origin) else {
            return;
        };
        let ticket = parts.scheduler.issue_tickets(1 + cue.remaining().len());
        let mut whole = Request::new(origin, ticket, cx.now(), mark);
        whole.stage = RequestStage::Cue;
        let cx = &mut context_of(cx, &parts.scheduler, &mut whole, cue);
        let result = run(cx, parts, &mut whole, cue);
        let Some(wait) = conclude(cx, &mut parts.clients, &whole, result) else {
            return;
        };
        cx.show(
            origin.peer,
            cue.message(cue.remaining().start),
            &[],
            Outcome::Waiting,
        );
        let job = Job::Cue(footprint_of(cx, parts, &whole, cue));
        enqueue(
            cx,
            &mut parts.scheduler,
            &mut parts.clients,
            whole,
            job,
            wait,
        );
        if parts.scheduler.contains(ticket) {
            self.0.insert(ticket, cue.clone());
        }
    }

    /// Makes a further attempt. If the cue has to wait again, its footprint is brought up to date.
    pub fn resume(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        whole: &mut Request,
        footprint: &mut Footprint,
    ) -> Result<(), Blocked> {
        let Some(cue) = self.0.get_mut(&whole.ticket) else {
            return Ok(());
        };
        let cx = &mut context_of(cx, &parts.scheduler, whole, cue);
        let result = run(cx, parts, whole, cue);
        if matches!(result, Err(Blocked::Waiting(_) | Blocked::Moved)) {
            *footprint = footprint_of(cx, parts, whole, cue);
        }
        result
    }

    pub fn forget(&mut self, ticket: Ticket) {
        self.0.remove(&ticket);
    }
}
