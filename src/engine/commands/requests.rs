//! Runs a request, at once or when it is woken, until it is done or refused.

use std::time::Duration;

use super::snapshot::{recall, save};
use super::{Parts, bank, check, cue, execute, pass, subscribe, touched};
use crate::context::{AWAITS_TURN, Blocked, Outcome, Precedence, Task, Ticket, Wait};
use crate::engine::request::{Request, Stage};
use crate::engine::scheduler::Job;
use crate::protocol::{ClientError, Command, Reply, StoredCommand, WarningCode};

/// Tries a command at once. It is only copied if it has to wait.
#[inline(never)]
pub fn submit(parts: &mut Parts, mut request: Request, command: &Command) {
    make_running(parts, &mut request, true, command.action.takes_value());
    let result = execute::run(parts, &mut request, command);
    if let Some(wait) = conclude(parts, &request, result) {
        parts
            .cx
            .show(request.origin.peer, command.bytes, &[], Outcome::Waiting);
        enqueue(
            parts,
            request,
            Job::Command(StoredCommand::new(command)),
            wait,
        );
    }
}

/// Tries a job at once.
#[cold]
pub fn start(parts: &mut Parts, mut request: Request, mut job: Job) {
    let result = attempt(parts, &mut request, &mut job);
    if let Some(wait) = conclude(parts, &request, result) {
        enqueue(parts, request, job, wait);
    }
}

fn list_snapshots(parts: &mut Parts, request: &Request) -> Result<(), Blocked> {
    let Parts {
        cx,
        clients,
        scheduler,
        shelf,
        ..
    } = parts;
    scheduler.await_commands(cx, request)?;
    scheduler.await_saves(cx, request)?;
    for (name, _) in shelf.iter().filter(|(_, loaded)| loaded.is_ok()) {
        clients.reply(cx, request.origin.peer, Reply::Snapshot(name));
    }
    Ok(())
}

/// Makes the request the running task, with the precedence that it has now.
fn make_running(parts: &mut Parts, request: &mut Request, is_small: bool, writes: bool) {
    request.precedence = match (is_small && parts.scheduler.is_foremost(request), writes) {
        (true, _) => Precedence::Foremost,
        (false, true) => Precedence::Write,
        (false, false) => Precedence::Read,
    };
    parts.cx.set_request(request.ticket, request.precedence);
}

fn attempt(parts: &mut Parts, request: &mut Request, job: &mut Job) -> Result<(), Blocked> {
    let writes = match job {
        Job::Command(stored) => stored.command().action.takes_value(),
        Job::Save(_) | Job::Check(_) | Job::Refresh => false,
        _ => true,
    };
    make_running(parts, request, matches!(job, Job::Command(_)), writes);
    match job {
        Job::Command(stored) => execute::run(parts, request, &stored.command()),
        Job::Cue(cue) => cue::run(parts, request, cue),
        Job::Bank(command) => bank::run(parts, request, *command),
        Job::Save(saving) => save::run(parts, request, saving),
        Job::Recall(recalling) => recall::run(parts, request, recalling),
        Job::Check(checking) => check::run(parts, request, checking),
        Job::ListSnapshots => list_snapshots(parts, request),
        Job::Refresh => subscribe::refresh(parts, request),
        Job::Pass(packet) => pass::in_its_turn(parts, request, packet),
        Job::Sync(owed) => sync(parts, request, owed),
    }
}

/// Has a job tried as soon as the work in hand is done.
#[cold]
pub fn defer(parts: &mut Parts, request: Request, job: Job) {
    parts.cx.wake(Task::Request(request.ticket));
    enqueue(parts, request, job, Wait::Answer);
}

#[cold]
pub fn enqueue(parts: &mut Parts, request: Request, mut job: Job, wait: Wait) {
    let touched = touched::by_cue(parts, &request, &mut job);
    if let Err(error) = parts
        .scheduler
        .enqueue(&mut parts.cx, request, job, touched, wait)
    {
        refuse(parts, &request, &error);
    }
}

pub fn resume(parts: &mut Parts, ticket: Ticket) {
    let Some(mut waiting) = parts.scheduler.take(ticket) else {
        return;
    };
    let now = parts.cx.now();
    let is_in_time = waiting.check_time(now, |wait, since| {
        parts.live.active_ref().last_progress(now, wait, since)
    });
    let result = is_in_time
        .map_err(Blocked::from)
        .and_then(|()| attempt(parts, &mut waiting.request, &mut waiting.job));
    match conclude(parts, &waiting.request, result) {
        Some(wait) => {
            let touched = touched::by_cue(parts, &waiting.request, &mut waiting.job);
            parts
                .scheduler
                .put_back(&mut parts.cx, waiting, touched, wait);
        }
        None => parts.scheduler.finish(&mut parts.cx, waiting),
    }
}

/// Tells the client of a refusal. Gives what the request waits for, if it is not over.
pub fn conclude(parts: &mut Parts, request: &Request, result: Result<(), Blocked>) -> Option<Wait> {
    match result.err()? {
        Blocked::Waiting(wait) => return Some(wait),
        Blocked::Moved => {
            parts
                .cx
                .retry_at(parts.cx.now() + Duration::from_millis(10));
            return Some(Wait::Answer);
        }
        Blocked::Refused(error) => refuse(parts, request, &error),
    }
    None
}

#[cold]
pub fn refuse(parts: &mut Parts, request: &Request, error: &ClientError) {
    let Parts { cx, clients, .. } = parts;
    let origin = &request.origin;
    if request.is_rewrite() {
        let cause = || {
            format!(
                "the profile proved wrong, and could not be renewed: {}",
                error.message
            )
        };
        clients.warn(cx, origin, WarningCode::Inexact, cause);
    } else if request.is_repeated {
        let cause = format!(
            "{}. A first write may have landed, so check the value",
            error.message
        );
        clients.error(cx, origin, &error.code.because(cause));
    } else if request.stage == Stage::Cue {
        let cause = format!(
            "the rest of its bundle or rule was dropped too: {}",
            error.message
        );
        clients.error(cx, origin, &error.code.because(cause));
    } else {
        clients.error(cx, origin, error);
    }
}

/// Refuses the waiting requests that `is_meant` accepts.
#[cold]
pub fn refuse_waiting(
    parts: &mut Parts,
    error: &ClientError,
    is_meant: impl Fn(&Request, &Job) -> bool,
) {
    for request in parts.scheduler.remove(&mut parts.cx, is_meant) {
        refuse(parts, &request, error);
    }
}

/// Answers once everything that the client sent before is done with.
fn sync(parts: &mut Parts, request: &Request, owed: &mut usize) -> Result<(), Blocked> {
    let Parts {
        cx,
        scheduler,
        writer,
        fades,
        clients,
        ..
    } = parts;
    // Hurrying the read-backs of a recall would take room from the rest of its writes.
    scheduler.await_jobs(cx, request.origin.peer, Ticket(0)..request.ticket)?;
    let written = writer.await_all_before(cx, request);
    scheduler.await_all_before(cx, request).and(written)?;
    fades.await_all(cx, |fade| fade.order().request.precedes(request))?;
    let peer = request.origin.peer;
    loop {
        clients.reply(cx, peer, Reply::Synced);
        clients.reset_rate_limit(peer);
        *owed -= 1;
        if *owed == 0 {
            return Ok(());
        }
        // There may be more replies than a client's backlog can hold.
        if clients.has_backlog(peer) {
            cx.retry_at(cx.now() + Duration::from_millis(10));
            return Err(AWAITS_TURN);
        }
    }
}
