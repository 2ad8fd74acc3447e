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
use super::recall::{self, RecallMemory, RecallProgress, RecallUndo, Rehearsals};
use super::save::{self, SaveStage};
use super::set_list::SetList;
use super::soundcheck;
use crate::context::{AWAITS_TURN, Blocked, Context, Effect, Table, Task, Ticket};
use crate::engine::parts::Parts;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::scheduler::{Lane, RecallJob, SaveJob, Scheduler};
use crate::engine::request::Request;
use crate::protocol::{ErrorCode, Finding, Length, Recalled, Reply, WarningCode};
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
    set_list: SetList,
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

    /// The disk thread has written or deleted a file, or failed to.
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
        if !job.has_begun {
            let begun = match &job.which {
                Recalled::Undo => self.begin_undo(cx, parts, request)?,
                Recalled::Named(name) => self.begin_recall(cx, parts, request, name)?,
                neighbour => {
                    parts
                        .scheduler
                        .await_earlier_in(cx, request, &[Lane::UnbegunRecall])?;
                    let Some(name) = self.name_of(neighbour).map(String::from) else {
                        return Ok(());
                    };
                    // A snapshot whose file has a mistake becomes current all the same. Otherwise
                    // `next` could never get past it.
                    let begun = self.begin_recall(cx, parts, request, &name);
                    if matches!(begun, Err(Blocked::Refused(_))) {
                        self.set_list
                            .make_current(cx, &mut parts.clients, &name, request.ticket);
                    }
                    begun?
                }
            };
            self.recalls.insert(request.ticket, begun);
            job.has_begun = true;
        }
        let Some(overall) = self.recalls.get_mut(&request.ticket) else {
            return Ok(());
        };
        let result = recall::run(cx, parts, &mut self.memory, request, job.fade, overall);
        job.unwritten = overall.unwritten();
        job.is_applied = overall.is_applied;
        result
    }

    /// The name that a recall means at present. `None` for an undo, and beyond the ends of the list.
    fn name_of<'a>(&'a self, which: &'a Recalled) -> Option<&'a str> {
        match which {
            Recalled::Named(name) => Some(name),
            Recalled::Next => self.set_list.next(&self.shelf),
            Recalled::Previous => self.set_list.previous(&self.shelf),
            Recalled::Undo => None,
        }
    }

    /// Finds the snapshot, makes it the current one, and takes over what a rehearsal or an earlier
    /// recall has matched.
    fn begin_recall(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        request: &mut Request,
        name: &str,
    ) -> Result<RecallProgress, Blocked> {
        let Parts {
            live,
            scheduler,
            clients,
            ..
        } = parts;
        scheduler.await_earlier_in(cx, request, &[Lane::save_of(name)])?;
        recall::await_messages(cx, live, scheduler, request)?;
        let snapshot = find_snapshot(&self.shelf, name)?;
        let name = self.shelf.spelling(name);
        let file = format!("{name}.toml");
        if let Some(mistake) = self.shelf.mistake(name) {
            let message =
                format!("{file} has a mistake, so its last good version is used: {mistake}");
            clients.warn(cx, &request.origin, WarningCode::Outdated, || message);
        }
        let ticket = request.ticket;
        let current = self.set_list.current();
        match &mut self.memory.undo {
            Some(later) if later.tickets.start > ticket => {}
            Some(undo) if name == current && undo.is_of(&snapshot) => {
                undo.note_repeat(ticket, scheduler.contains(undo.tickets.start))
            }
            undo => *undo = Some(RecallUndo::new(ticket, snapshot.clone(), current.into())),
        }
        self.set_list.make_current(cx, clients, name, ticket);

        let rehearsed = self
            .rehearsals
            .take(cx.now(), request.origin.peer, &snapshot);
        let (matches, surveys) = rehearsed
            .unwrap_or_else(|| (self.memory.take_matches(snapshot, live.epoch()), Vec::new()));
        Ok(recall::begin(
            cx.now(),
            live,
            request,
            matches,
            surveys,
            file,
        ))
    }

    /// Waits until the recall that is to be undone has made its writes or begun its fades.
    fn begin_undo(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        request: &mut Request,
    ) -> Result<RecallProgress, Blocked> {
        let Parts {
            live,
            scheduler,
            clients,
            ..
        } = parts;
        scheduler.await_earlier_in(cx, request, &[Lane::UnbegunRecall])?;
        recall::await_messages(cx, live, scheduler, request)?;
        let last = self.memory.undo.as_ref().map(|undo| undo.tickets.start);
        let is_unapplied =
            |ticket: &Ticket| self.recalls.get(ticket).is_some_and(|it| !it.is_applied);
        scheduler.await_request(cx, last.filter(is_unapplied))?;
        // A recall that has come since is not the one that was meant, and it is the later request.
        let undo = self
            .memory
            .undo
            .take_if(|undo| undo.tickets.start < request.ticket);
        let undo = undo.ok_or_else(|| {
            ErrorCode::UnknownSnapshot
                .because("there is no recall to undo; only the last can be, and only once")
        })?;
        self.set_list
            .make_current(cx, clients, &undo.current_before, request.ticket);
        let (matches, surveys) = undo.matches(live.mark());
        let mut begun = recall::begin(
            cx.now(),
            live,
            request,
            matches,
            surveys,
            "the snapshot".into(),
        );
        begun.undoing = Some(undo);
        Ok(begun)
    }

    /// Answers `/unit/snapshot/current`, and has the client told each change from then on.
    pub fn tell_current(
        &self,
        cx: &mut Context,
        scheduler: &mut Scheduler,
        clients: &mut Clients,
        request: &Request,
    ) -> Result<(), Blocked> {
        scheduler.await_earlier_in(cx, request, &[Lane::UnbegunRecall])?;
        let peer = request.origin.peer;
        clients.follow_snapshots(peer);
        clients.reply(cx, peer, Reply::CurrentSnapshot(self.set_list.current()));
        Ok(())
    }

    /// One attempt at `/unit/snapshot/delete`, which the disk thread does.
    pub fn delete(
        &mut self,
        cx: &mut Context,
        scheduler: &mut Scheduler,
        clients: &mut Clients,
        request: &Request,
        name: &str,
    ) -> Result<(), Blocked> {
        match self.saves.get(&request.ticket) {
            Some(SaveStage::Writing(_, Some(result))) => {
                result
                    .clone()
                    .map_err(|cause| ErrorCode::NotSaved.because(cause))?;
                clients.reply(cx, request.origin.peer, Reply::Deleted(name));
                return Ok(());
            }
            Some(_) => return Err(AWAITS_TURN),
            None => {}
        }
        scheduler.await_earlier_in(cx, request, &[Lane::save_of(name), Lane::UnbegunRecall])?;
        // A file with a mistake can be deleted too.
        if self.shelf.get(name).is_none() {
            find_snapshot(&self.shelf, name)?;
        }
        self.saves
            .insert(request.ticket, SaveStage::Writing(0, None));
        cx.emit(Effect::DeleteSnapshot(request.ticket, name.into()));
        Err(AWAITS_TURN)
    }

    /// Gets ready for a timed recall that is to leave at `due`. If there is no such snapshot, the
    /// client hears of that only when the recall is due.
    pub fn rehearse(
        &mut self,
        cx: &mut Context,
        parts: &mut Parts,
        request: Request,
        due: Instant,
        which: &Recalled,
        fade: Option<Length>,
    ) {
        if let Some(Ok(snapshot)) = self
            .name_of(which)
            .map(|name| find_snapshot(&self.shelf, name))
        {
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
}
