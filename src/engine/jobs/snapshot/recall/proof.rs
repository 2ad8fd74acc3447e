//! Checks that Live shows the file's text for each raw value that a recall has written to a device.
//!
//! The texts differ if an update of the device has changed a curve, or if the write had no effect
//! because a macro has been mapped to the parameter.

use std::time::Duration;

use super::progress::{RecallProgress, ValueChange};
use super::writes::Recall;
use crate::context::{AWAITS_TURN, Blocked, Context, Mark};
use crate::engine::jobs::snapshot::matching::{ParallelReads, shows};
use crate::engine::parts::calibration::Calibrator;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::scheduler::Scheduler;
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::Request;
use crate::live::{Detail, Live, Recency};
use crate::protocol::{ClientError, WarningCode};
use crate::quote::quoted;

/// A plug-in may show the text for a new value this much later.
const LATE_TEXT: Duration = Duration::from_millis(500);

/// Waits until all the recall's writes have landed, and all its fades have ended.
fn await_own(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    movers: &mut Movers,
    recall: &Recall,
) -> Result<(), Blocked> {
    scheduler.await_recall_writes(cx, &recall.request)?;
    movers
        .fades
        .await_all(cx, |fade| recall.owns(fade.plan().request.ticket))?;
    let end = Request {
        ticket: recall.request.ticket.later(1),
        ..recall.request
    };
    movers.writer.await_all_before(cx, &end)
}

/// What Live shows in place of the file's text. `None` if all is well, or if the value has been
/// moved since and so is no longer the recall's.
fn other_text(
    cx: &mut Context,
    live: &mut Live,
    calibrator: &mut Calibrator,
    clients: &mut Clients,
    recall: &Recall,
    change: &ValueChange,
    mark: Mark,
) -> Result<Option<String>, Blocked> {
    let id = change.parameter.id();
    let read = live.read(cx, id, Recency::After(mark), Detail::Both);
    let reading = match read {
        Err(waiting @ Blocked::Waiting(_)) => return Err(waiting),
        Ok(reading) if !reading.text.trim().is_empty() => reading,
        // If the value cannot be read, its write has already told the client why.
        _ => return Ok(None),
    };
    let (_, value) = &recall.snapshot.sections[change.section].values[change.at];
    let is_own = change.raw == Some(reading.raw) || was_disabled(clients, change);
    let is_wrong = is_own && !shows(calibrator, &change.parameter, &reading, value);
    Ok(is_wrong.then(|| reading.text.trim().into()))
}

/// Whether Live refused the write, as it does if a macro controls the parameter.
fn was_disabled(clients: &mut Clients, change: &ValueChange) -> bool {
    let label = clients.labels().get(change.label);
    label.is_some_and(|label| label.was_disabled)
}

/// Deals with a value that shows the wrong text. It is set by the file's text if its curve can be
/// learnt with no audible sweep. Otherwise the client is told what is wrong.
fn mend(
    cx: &mut Context,
    parts: &mut Parts,
    recall: &Recall,
    mut change: ValueChange,
    shown: &str,
) {
    let parameter = change.parameter.of_device();
    let is_silent = parameter.is_some_and(|it| parts.live.active_ref().silent_range(it).is_some());
    let is_mapped = was_disabled(&mut parts.clients, &change);
    if is_silent && !is_mapped {
        change.raw = None;
        change.is_before_sure = false;
        return recall.send(cx, parts, &mut change, 0);
    }
    let clients = &mut parts.clients;
    let mut origin = recall.request.origin;
    origin.label = Some(clients.labels().add(recall.title(&change), false));
    if is_mapped {
        return clients.error(cx, &origin, &ClientError::disabled());
    }
    clients.warn(cx, &origin, WarningCode::Inexact, || {
        format!(
            "Live shows {} for the value that was saved, as after an update of the device; \
             save the snapshot again, or delete the _raw line of this device in {}",
            quoted(shown),
            recall.file
        )
    });
}

/// One attempt at checking the texts. `Ok` once all have been checked.
pub fn run(
    cx: &mut Context,
    parts: &mut Parts,
    recall: &Recall,
    overall: &mut RecallProgress,
    reads: &mut ParallelReads,
) -> Result<(), Blocked> {
    let RecallProgress {
        proof, unproven, ..
    } = overall;
    while !unproven.is_empty() {
        if let Some(due) = proof.last_round.filter(|&due| cx.now() < due) {
            cx.retry_at(due);
            return Err(AWAITS_TURN);
        }
        if proof.mark.is_none() {
            await_own(cx, &mut parts.scheduler, &mut parts.movers, recall)?;
        }
        let mark = *proof.mark.get_or_insert(parts.live.mark());
        let mut at = 0;
        while at < unproven.len() && !reads.is_full() {
            let Parts {
                live,
                movers,
                clients,
                ..
            } = parts;
            let shown = other_text(
                cx,
                live,
                &mut movers.calibrator,
                clients,
                recall,
                &unproven[at],
                mark,
            );
            reads.note(shown.clone().map(drop))?;
            let Ok(shown) = shown else {
                at += 1;
                continue;
            };
            // A wrong text may only be late, so the value gets a second round before it is mended.
            match unproven.remove(at).zip(shown) {
                Some((change, _)) if proof.last_round.is_none() => proof.doubtful.push(change),
                Some((change, shown)) => mend(cx, parts, recall, change, &shown),
                None => {}
            }
        }
        if !unproven.is_empty() {
            return Err(AWAITS_TURN);
        }
        unproven.extend(proof.doubtful.drain(..));
        proof.mark = None;
        proof.last_round = Some(cx.now() + LATE_TEXT);
    }
    Ok(())
}
