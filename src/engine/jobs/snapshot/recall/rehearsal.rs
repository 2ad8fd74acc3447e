//! Gets a timed recall ready. What differs is found beforehand and written on time. The recall's
//! own reading then only has to catch what has changed in the last moment.
//!
//! `Rehearsals` owns what has been read, until the recall takes it or is overdue.

use std::sync::Arc;
use std::time::Instant;

use super::changes::change_for;
use super::progress::ValueChange;
use super::writes::Recall;
use crate::context::{Context, Peer};
use crate::engine::jobs::attempt::Attempt;
use crate::engine::jobs::execute;
use crate::engine::jobs::snapshot::matching::{Matches, Survey, Surveyor, differs, survey};
use crate::engine::parts::Parts;
use crate::engine::parts::calibration::Calibrator;
use crate::engine::parts::timetable::OVERDUE;
use crate::engine::request::Request;
use crate::protocol::Length;
use crate::snapshot::Snapshot;

/// Further timed recalls get no rehearsal, and read the song when they are due.
const MOST_REHEARSALS: usize = 8;
/// Only this many writes of a recall are prepared, since no more could land in one turn.
const MOST_PREPARED: usize = 96;

struct Rehearsal {
    peer: Peer,
    /// When the recall is to leave.
    due: Instant,
    matches: Matches,
    surveys: Vec<Survey>,
    /// The first `MOST_PREPARED` values that differ, once all have been read.
    changes: Option<Vec<ValueChange>>,
}

impl Rehearsal {
    fn is_of(&self, peer: Peer, snapshot: &Arc<Snapshot>) -> bool {
        self.peer == peer && Arc::ptr_eq(&self.matches.snapshot, snapshot)
    }

    fn first_changes(&self, calibrator: &mut Calibrator) -> Vec<ValueChange> {
        let sections = self.matches.snapshot.sections.iter().enumerate();
        let mut changes = Vec::new();
        for ((index, section), survey) in sections.zip(&self.surveys) {
            let Some(binding) = survey.binding() else {
                continue;
            };
            for entry in &binding.entries {
                if changes.len() < MOST_PREPARED && differs(calibrator, section, entry) {
                    changes.push(change_for(section, (index, 0), binding, entry, false));
                }
            }
        }
        changes
    }
}

#[derive(Default)]
pub struct Rehearsals(Vec<Rehearsal>);

impl Rehearsals {
    /// A timed recall that was cancelled never takes its rehearsal, so that is dropped after its
    /// time.
    fn drop_overdue(&mut self, now: Instant) {
        self.0.retain(|rehearsal| now < rehearsal.due + OVERDUE);
    }

    /// Asks for all that the recall will need. It is called again and again until the recall is
    /// due.
    pub fn rehearse(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        mut request: Request,
        due: Instant,
        snapshot: &Arc<Snapshot>,
        fade: Option<Length>,
    ) {
        self.drop_overdue(cx.now());
        let Request {
            ticket,
            arrived,
            mark,
            ..
        } = request;
        let peer = request.origin.peer;
        let mut rehearsal = match self.0.iter().position(|it| it.is_of(peer, snapshot)) {
            Some(at) => self.0.swap_remove(at),
            None if self.0.len() == MOST_REHEARSALS => return,
            None => {
                let matches = Matches::new(snapshot.clone());
                Rehearsal {
                    peer,
                    due,
                    surveys: matches.surveys(mark),
                    matches,
                    changes: None,
                }
            }
        };
        rehearsal.due = rehearsal.due.min(due);
        let surveyor = &mut Surveyor::of(cx, parts, &request);
        let read = survey::read_all(
            surveyor,
            &mut request,
            &mut rehearsal.matches,
            &mut rehearsal.surveys,
        );
        if read.is_ok() && rehearsal.changes.is_none() {
            rehearsal.changes = Some(rehearsal.first_changes(surveyor.calibrator));
        }
        // No message is sent in a rehearsal, so none needs the name of the file.
        let recall = Recall {
            request,
            snapshot,
            file: "",
            clock: None,
        };
        // Rehearsing each set keeps its device's description fresh, makes any sweep that a typed
        // value needs, and reads where its fade will start.
        for change in rehearsal.changes.iter().flatten() {
            recall.with_set(cx, mark, change, fade, |cx, mut step, command| {
                (step.ticket, step.arrived) = (ticket, arrived);
                let _ = execute::rehearse(&mut Attempt::new(cx, &mut step, command), parts);
            });
        }
        self.0.push(rehearsal);
    }

    /// Takes out what has been matched and read for a recall that is due now.
    pub fn take(
        &mut self,
        now: Instant,
        peer: Peer,
        snapshot: &Arc<Snapshot>,
    ) -> Option<(Matches, Vec<Survey>)> {
        self.drop_overdue(now);
        let is_due = |it: &Rehearsal| it.is_of(peer, snapshot) && now >= it.due;
        let rehearsal = self.0.swap_remove(self.0.iter().position(is_due)?);
        Some((rehearsal.matches, rehearsal.surveys))
    }
}
