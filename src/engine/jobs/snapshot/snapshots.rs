//! Owns the loaded snapshot files, and the progress of each save, recall and check that is under
//! way.
//!
//! Each of those takes many attempts. Every attempt goes on from where the one before has stopped,
//! and a recall keeps to the version of the file that it began with.

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Instant;

use super::files::find_snapshot;
use super::matching::{Matches, Survey, Surveyor};
use super::recall::{self, RecallMemory, RecallProgress, Rehearsals};
use super::save::{self, SaveStage};
use super::soundcheck;
use crate::context::{Blocked, Context, ParameterId, Table, Task, Ticket};
use crate::engine::parts::Parts;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::scheduler::{RecallJob, SaveJob, Scheduler};
use crate::engine::request::Request;
use crate::protocol::{Finding, Length, Reply};
use crate::snapshot::Shelf;

/// Progress is kept by the ticket under which its request waits in the scheduler. The scheduler's
/// limit on waiting requests therefore bounds these tables too.
#[derive(Default)]
pub struct Snapshots {
    shelf: Arc<Shelf>,
    saves: Table<Ticket, SaveStage>,
    recalls: Table<Ticket, RecallProgress>,
    checks: Table<Ticket, (Matches, Vec<Survey>)>,
    rehearsals: Rehearsals,
    memory: RecallMemory,
}

impl Snapshots {
    pub fn set_shelf(&mut self, shelf: Arc<Shelf>) {
        self.shelf = shelf;
    }

    /// Answers `/unit/snapshot/list`. It waits for the client's earlier saves, so that they are
    /// listed.
    pub fn list(
        &self,
        cx: &mut Context,
        scheduler: &mut Scheduler,
        clients: &mut Clients,
        request: &Request,
    ) -> Result<(), Blocked> {
        scheduler.await_commands(cx, request)?;
        scheduler.await_saves(cx, request)?;
        for (name, _) in self.shelf.iter().filter(|(_, loaded)| loaded.is_ok()) {
            clients.reply(cx, request.origin.peer, Reply::Snapshot(name));
        }
        Ok(())
    }

    /// One attempt at a save. It notes in `job` what is still to be read, so that the scheduler can
    /// hold back the client's later changes of that.
    pub fn save(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        request: &mut Request,
        job: &mut SaveJob,
    ) -> Result<(), Blocked> {
        let stage = self.saves.entry(request.ticket).or_default();
        let result = save::run(cx, parts, &self.shelf, request, job, stage);
        job.unsaved = stage.unsaved();
        result
    }

    /// The disk thread has written the file of a save, or failed to.
    pub fn note_written(&mut self, cx: &mut Context, ticket: Ticket, result: Result<(), String>) {
        if let Some(SaveStage::Writing(_, written)) = self.saves.get_mut(&ticket) {
            *written = Some(result);
            cx.wake(Task::Request(ticket));
        }
    }

    /// One attempt at a recall. It notes in `job` what is still to be written, so that the
    /// scheduler can hold back the client's later requests about that.
    pub fn recall(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        request: &mut Request,
        job: &mut RecallJob,
    ) -> Result<(), Blocked> {
        let Self {
            shelf,
            recalls,
            rehearsals,
            memory,
            ..
        } = self;
        let overall = match recalls.entry(request.ticket) {
            Entry::Occupied(begun) => begun.into_mut(),
            Entry::Vacant(new) => new.insert(recall::begin(
                cx, parts, shelf, memory, rehearsals, request, &job.name,
            )?),
        };
        let result = recall::run(cx, parts, memory, request, job.fade, overall);
        job.unwritten = overall.unwritten();
        job.is_applied = overall.is_applied;
        result
    }

    /// Gets ready for a timed recall that is to leave at `due`. If there is no such snapshot, the
    /// client hears of that only when the recall is due.
    pub fn rehearse(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        request: Request,
        due: Instant,
        name: &str,
        fade: Option<Length>,
    ) {
        if let Ok(snapshot) = find_snapshot(&self.shelf, name) {
            self.rehearsals
                .rehearse(cx, parts, request, due, &snapshot, fade);
        }
    }

    /// One attempt at the soundcheck of a recall.
    pub fn examine(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        request: &mut Request,
        name: &str,
        findings: &mut Vec<Finding>,
    ) -> Result<(), Blocked> {
        let (matches, surveys) = match self.checks.entry(request.ticket) {
            Entry::Occupied(begun) => begun.into_mut(),
            Entry::Vacant(new) => {
                let matches = Matches::new(find_snapshot(&self.shelf, name)?);
                let surveys = matches.surveys(parts.live.mark());
                new.insert((matches, surveys))
            }
        };
        let surveyor = &mut Surveyor::of(cx, parts, request);
        soundcheck::examine(surveyor, request, matches, surveys, findings)
    }

    /// Drops the progress of a request that has ended.
    pub fn forget(&mut self, ticket: Ticket) {
        self.saves.remove(&ticket);
        self.recalls.remove(&ticket);
        self.checks.remove(&ticket);
    }

    /// The parameters that the latest recall has written, each with the raw value that it had
    /// before.
    pub fn replaced(&self) -> &[(ParameterId, f32)] {
        self.memory.replaced()
    }
}
