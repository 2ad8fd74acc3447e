//! The snapshots that there are, and how far each save, recall and check of one has got.

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Instant;

use super::files::find_snapshot;
use super::matching::{Matches, Survey, Surveyor};
use super::recall::{self, Memory, Rehearsals, Work};
use super::save::{self, SaveStage};
use super::soundcheck;
use crate::context::{Blocked, Context, ParameterId, Table, Task, Ticket};
use crate::engine::parts::Parts;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::scheduler::{RecallJob, SaveJob, Scheduler};
use crate::engine::request::Request;
use crate::protocol::{Finding, Length, Reply};
use crate::snapshot::Shelf;

/// Work is kept by the ticket under which it waits in the scheduler, which also bounds its amount.
#[derive(Default)]
pub struct Snapshots {
    shelf: Arc<Shelf>,
    saves: Table<Ticket, SaveStage>,
    recalls: Table<Ticket, Work>,
    checks: Table<Ticket, (Matches, Vec<Survey>)>,
    rehearsals: Rehearsals,
    memory: Memory,
}

impl Snapshots {
    pub fn set_shelf(&mut self, shelf: Arc<Shelf>) {
        self.shelf = shelf;
    }

    /// `/unit/snapshot/list`, which comes after the client's earlier saves.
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

    /// One attempt at a save. The job is told what is still to be read.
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

    /// One attempt at a recall. The job is told what is still to be written.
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
        let work = match recalls.entry(request.ticket) {
            Entry::Occupied(begun) => begun.into_mut(),
            Entry::Vacant(new) => new.insert(recall::begin(
                cx, parts, shelf, memory, rehearsals, request, &job.name,
            )?),
        };
        let result = recall::run(cx, parts, memory, request, job.fade, work);
        job.unwritten = work.unwritten();
        job.is_applied = work.is_applied;
        result
    }

    /// Gets ready for a recall that is to leave at `due`. What is wrong with it is told then.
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

    /// The request with this ticket is over.
    pub fn forget(&mut self, ticket: Ticket) {
        self.saves.remove(&ticket);
        self.recalls.remove(&ticket);
        self.checks.remove(&ticket);
    }

    /// What it would take to undo the latest recall.
    pub fn replaced(&self) -> &[(ParameterId, f32)] {
        self.memory.replaced()
    }
}
