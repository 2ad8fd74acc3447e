//! `/unit/snapshot/recall`: finds what differs from a snapshot, and sets that as one cue.

use std::sync::Arc;

use super::compare::compare;
use super::sheets::{read_sheets, start_reading};
use super::{Parts, cue, execute};
use crate::engine::backend::Describe;
use crate::engine::fades::Grain;
use crate::engine::request::{Blocked, Request};
use crate::engine::scheduler::survey::{RecallStage, Recalling};
use crate::protocol::{ClientError, ErrorCode, Length, WarningCode};
use crate::snapshot::Snapshot;
use crate::units::Names;

const MOST_NAMED: usize = 12;

pub fn run(
    parts: &mut Parts,
    request: &mut Request,
    recalling: &mut Recalling,
) -> Result<(), Blocked> {
    loop {
        recalling.stage = match &mut recalling.stage {
            RecallStage::Waiting => {
                execute::await_earlier(parts, request)?;
                start_reading(parts, find_snapshot(parts, &recalling.name)?)
            }
            RecallStage::Reading(mark, snapshot, sheets) => {
                if let Err(blocked) = read_sheets(parts, request, *mark, snapshot, sheets) {
                    if blocked == Blocked::Moved {
                        recalling.stage = start_reading(parts, snapshot.clone());
                    }
                    return Err(blocked);
                }
                let (cue, later, missing) = compare(
                    parts,
                    request,
                    snapshot,
                    sheets,
                    recalling.fade,
                    recalling.is_second_pass,
                );
                recalling.missing.extend(missing);
                request.mark = *mark;
                RecallStage::Writing(Box::new(cue), later)
            }
            RecallStage::Writing(cue, later) => {
                cue::run(parts, request, cue)?;
                if later.sections.is_empty() {
                    warn_of_missing(parts, request, &recalling.missing);
                    return Ok(());
                }
                await_choices(parts, request)?;
                recalling.is_second_pass = true;
                recalling.fade = recalling.fade.map(Length::halved);
                start_reading(parts, Arc::new(std::mem::take(later)))
            }
        };
    }
}

pub fn find_snapshot(parts: &Parts, name: &str) -> Result<Arc<Snapshot>, ClientError> {
    let cause = match parts.shelf.get(name) {
        Some(Ok(snapshot)) => return Ok(snapshot.clone()),
        Some(Err(mistake)) => {
            format!("{name:?} has a mistake: {mistake}; `unitosc check` shows where")
        }
        None if parts.shelf.iter().next().is_none() => {
            "there are no snapshots yet; /unit/snapshot/save NAME makes one".into()
        }
        None => {
            let nearest = Names::new(parts.shelf.iter().map(|(name, _)| name)).nearest(name, 3);
            format!("no snapshot is called {name:?}; the nearest are {nearest}")
        }
    };
    Err(ErrorCode::UnknownSnapshot.because(cause))
}

/// Waits until the recall's own switches and lists have changed, which in a morph is half way.
fn await_choices(parts: &mut Parts, request: &mut Request) -> Result<(), Blocked> {
    let Parts {
        cx, fades, writer, ..
    } = parts;
    let end = Request {
        ticket: request.ticket.later(1),
        ..*request
    };
    let own = request.ticket..end.ticket;
    let waiting = fades.await_all(cx, |fade| {
        own.contains(&fade.order().request.ticket) && matches!(fade.order().grain, Grain::Choice)
    });
    if waiting.is_err() {
        // The fades have their own time limit.
        request.arrived = cx.now();
    }
    waiting.and_then(|()| writer.await_all_before(cx, &end))
}

fn warn_of_missing(parts: &mut Parts, request: &Request, missing: &[String]) {
    if missing.is_empty() {
        return;
    }
    let mut message = format!(
        "skipped, since they are not in the set: {}",
        missing[..missing.len().min(MOST_NAMED)].join(", ")
    );
    if missing.len() > MOST_NAMED {
        message += &format!(", and {} more", missing.len() - MOST_NAMED);
    }
    if parts.backend.check_reach().is_err() {
        message += ". Without the companion, that includes the main track, the returns and what is in racks";
    }
    parts
        .clients
        .warn(&mut parts.cx, &request.origin, WarningCode::Missing, || {
            message
        });
}
