//! Keeps a recall in order with earlier requests that are about the same values.

use super::progress::SectionProgress;
use super::writes::Recall;
use crate::context::{Blocked, Context};
use crate::engine::jobs::snapshot::matching::ValueEntry;
use crate::engine::parts::scheduler::{Lane, Scheduler};
use crate::live::Live;
use crate::protocol::Action;

/// Waits until the client's earlier saves have read the section's track, since they must not hold
/// what the recall writes.
pub fn await_saves(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    recall: &Recall,
    progress: &SectionProgress,
) -> Result<(), Blocked> {
    let Some(binding) = progress.survey.binding() else {
        return Ok(());
    };
    let lanes = [None, binding.trail.nodes().next()].map(Lane::SaveReading);
    scheduler.await_earlier_in(cx, &recall.request, &lanes)
}

/// Makes the recall the latest request for each of the section's values, so that no earlier set
/// that is still waiting can land after it. That includes the values that are right already and get
/// no write. The client's own earlier requests about them are waited for.
pub fn claim(
    cx: &mut Context,
    live: &Live,
    scheduler: &mut Scheduler,
    recall: &Recall,
    progress: &SectionProgress,
) -> Result<(), Blocked> {
    let has_rivals = scheduler.has_any_before(recall.request.ticket);
    let Some(binding) = progress.survey.binding().filter(|_| has_rivals) else {
        return Ok(());
    };
    for ValueEntry { parameter, .. } in &binding.entries {
        let mut step = recall.step(cx.now(), live.mark(), 0, parameter);
        step.ticket = recall.request.ticket;
        scheduler.await_same_parameter(cx, &step, Action::Set)?;
        if let Some(property) = live.active_ref().property(parameter.id()) {
            scheduler.overtake(property, recall.request.ticket);
        }
    }
    Ok(())
}
