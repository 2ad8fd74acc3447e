//! Gets a timed recall ready. What differs is found beforehand and written on time, and the recall's
//! own reading then only catches what has changed in the last moment.

use std::sync::Arc;
use std::time::Instant;

use super::writes::Recall;
use super::{changes, find_snapshot, survey};
use crate::context::Peer;
use crate::engine::commands::{Parts, execute};
use crate::engine::request::Request;
use crate::engine::scheduler::recalling::Change;
use crate::engine::scheduler::survey::{Matches, Survey};
use crate::engine::timetable::OVERDUE;
use crate::protocol::Length;
use crate::snapshot::Snapshot;

const MOST_REHEARSALS: usize = 8;
/// More writes than these could not land in one turn anyway.
const MOST_PREPARED: usize = 96;

pub struct Rehearsal {
    peer: Peer,
    /// When the recall is to leave.
    due: Instant,
    matches: Matches,
    surveys: Vec<Survey>,
    /// The first of the values that differ, once all have been read.
    changes: Option<Vec<Change>>,
}

fn first_changes(parts: &mut Parts, rehearsal: &Rehearsal) -> Vec<Change> {
    let sections = rehearsal.matches.snapshot.sections.iter().enumerate();
    let mut changes = Vec::new();
    for ((index, section), survey) in sections.zip(&rehearsal.surveys) {
        let Some(binding) = survey.binding() else {
            continue;
        };
        for entry in &binding.entries {
            if changes.len() < MOST_PREPARED && changes::differs(parts, section, entry) {
                let place = (index, 0);
                changes.push(changes::change_for(section, place, binding, entry, false));
            }
        }
    }
    changes
}

/// Asks for all that the recall will need. What is wrong with it is told when it is due.
pub fn rehearse(
    parts: &mut Parts,
    mut request: Request,
    due: Instant,
    name: &str,
    fade: Option<Length>,
) {
    let Ok(snapshot) = find_snapshot(parts, name) else {
        return;
    };
    let (now, peer) = (parts.cx.now(), request.origin.peer);
    let all = &mut parts.recalls.rehearsals;
    all.retain(|rehearsal| now < rehearsal.due + OVERDUE);
    let known = all.iter().position(|it| it.is_of(peer, &snapshot));
    let mut rehearsal = match known {
        Some(at) => all.swap_remove(at),
        None if all.len() == MOST_REHEARSALS => return,
        None => {
            let matches = Matches::new(snapshot.clone());
            Rehearsal {
                peer,
                due,
                surveys: matches.surveys(request.mark),
                matches,
                changes: None,
            }
        }
    };
    rehearsal.due = rehearsal.due.min(due);
    let Rehearsal {
        matches, surveys, ..
    } = &mut rehearsal;
    let (arrived, mark) = (request.arrived, request.mark);
    if survey::read_all(parts, &mut request, matches, surveys).is_ok()
        && rehearsal.changes.is_none()
    {
        rehearsal.changes = Some(first_changes(parts, &rehearsal));
    }
    let recall = Recall {
        request,
        snapshot: &snapshot,
        file: name,
        clock: None,
    };
    // This keeps their devices fresh, sweeps for typed values, and reads where the fades start.
    for change in rehearsal.changes.iter().flatten() {
        recall.with_set(parts, change, fade, |parts, mut step, command| {
            (step.ticket, step.arrived, step.mark) = (request.ticket, arrived, mark);
            let _ = execute::rehearse(parts, &mut step, command);
        });
    }
    parts.recalls.rehearsals.push(rehearsal);
}

/// What has been read for a recall that is due now.
pub fn take(
    parts: &mut Parts,
    peer: Peer,
    snapshot: &Arc<Snapshot>,
) -> Option<(Matches, Vec<Survey>)> {
    let now = parts.cx.now();
    let all = &mut parts.recalls.rehearsals;
    all.retain(|rehearsal| now < rehearsal.due + OVERDUE);
    let is_due = |it: &Rehearsal| it.is_of(peer, snapshot) && now >= it.due;
    let rehearsal = all.swap_remove(all.iter().position(is_due)?);
    Some((rehearsal.matches, rehearsal.surveys))
}

impl Rehearsal {
    fn is_of(&self, peer: Peer, snapshot: &Arc<Snapshot>) -> bool {
        self.peer == peer && Arc::ptr_eq(&self.matches.snapshot, snapshot)
    }
}
