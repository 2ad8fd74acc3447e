//! Runs a request, at once or when it is woken, until it is done or refused.

use std::time::Duration;

use super::{Parts, cue, events, feedback, pass, read, set};
use crate::config::Mode;
use crate::engine::backend::{Device, Intent, Read};
use crate::engine::ids::{ParameterId, Ticket};
use crate::engine::monitor::Outcome;
use crate::engine::request::{Blocked, Request, Stage, Wait};
use crate::engine::scheduler::Job;
use crate::engine::song::{Found, Resolved};
use crate::engine::timers::Task;
use crate::profile::Kind;
use crate::protocol::{
    Action, ClientError, Command, Incoming, Reply, Signal, StoredCommand, Subject, WarningCode,
};

/// Starts on a `/unit` message.
pub fn dispatch(parts: &mut Parts, request: Request, incoming: &Result<Incoming, ClientError>) {
    let peer = request.origin.peer;
    match incoming {
        Ok(Incoming::Command(command)) => match set::continue_move(parts, &request, command) {
            Some(Ok(())) => {}
            Some(Err(error)) => refuse(parts, &request, &error),
            None => submit(parts, request, command),
        },
        Ok(Incoming::Signal(Signal::Refresh)) => defer(parts, request, Job::Refresh),
        Ok(Incoming::Signal(Signal::Sync)) => {
            parts.clients.end_thinning(peer);
            defer(parts, request, Job::Sync)
        }
        Ok(Incoming::Signal(Signal::Ping)) => parts.clients.reply(&mut parts.cx, peer, Reply::Pong),
        Ok(Incoming::Signal(Signal::Stats)) => {
            let stats = parts.stats();
            parts
                .clients
                .reply(&mut parts.cx, peer, Reply::Stats(&stats));
        }
        Ok(Incoming::Signal(Signal::Observe(is_on))) => {
            parts.observer.subscribe(peer, *is_on);
            events::note_observers(parts);
        }
        Ok(Incoming::Signal(Signal::Ignored)) => {}
        Err(error) => refuse(parts, &request, error),
    }
}

#[inline(never)]
fn submit(parts: &mut Parts, mut request: Request, command: &Command) {
    parts.cx.set_task(Task::Request(request.ticket));
    let result = run(parts, &mut request, command);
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

/// Has a job tried as soon as the work in hand is done.
#[cold]
pub fn defer(parts: &mut Parts, request: Request, job: Job) {
    parts.cx.wake(Task::Request(request.ticket));
    enqueue(parts, request, job, Wait::Answer);
}

#[cold]
pub fn enqueue(parts: &mut Parts, request: Request, job: Job, wait: Wait) {
    if let Err(error) = parts.scheduler.enqueue(&mut parts.cx, request, job, wait) {
        refuse(parts, &request, &error);
    }
}

pub fn resume(parts: &mut Parts, ticket: Ticket) {
    let Some(mut waiting) = parts.scheduler.take(ticket) else {
        return;
    };
    let now = parts.cx.now();
    let is_in_time = waiting.check_time(now, |wait, since| {
        parts.backend.last_progress(now, wait, since)
    });
    let result = match (is_in_time, &mut waiting.job) {
        (Err(error), _) => Err(error.into()),
        (_, Job::Command(stored)) => run(parts, &mut waiting.request, &stored.command()),
        (_, Job::Cue(cue)) => cue::run(parts, &mut waiting.request, cue),
        (_, Job::Refresh) => feedback::refresh(parts, &mut waiting.request),
        (_, Job::Pass(packet)) => pass::in_its_turn(parts, &waiting.request, packet),
        (_, Job::Sync) => sync(parts, &waiting.request),
    };
    match conclude(parts, &waiting.request, result) {
        Some(wait) => parts.scheduler.put_back(&mut parts.cx, waiting, wait),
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
    let (Parts { cx, clients, .. }, origin) = (parts, &request.origin);
    if request.is_rewrite() {
        let cause = || {
            format!(
                "the profile proved wrong, and could not be renewed: {}",
                error.message
            )
        };
        clients.warn(cx, origin, WarningCode::Inexact, cause);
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

pub fn resolve(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
) -> Result<Resolved, Blocked> {
    let Parts {
        cx,
        backend,
        song,
        calibrator,
        ..
    } = parts;
    let intent = |device: Option<&Device>, index| {
        let profile = device.and_then(|device| calibrator.profile(device, index));
        let lacks_profile = command.subject == Subject::Device && profile.is_none();
        let has_modes = profile.is_some_and(|profile| profile.modes().nth(1).is_some());
        match command.action {
            Action::Set | Action::Nudge
                if lacks_profile && calibrator.settings().mode != Mode::Off =>
            {
                Intent::Sweep(request.mark)
            }
            Action::Set
                if lacks_profile
                    || has_modes
                    || device.is_some_and(|device| device.kind == Kind::Rack) =>
            {
                Intent::Read(request.mark)
            }
            Action::Get | Action::Nudge | Action::StartListen => Intent::Read(request.mark),
            _ => Intent::Write,
        }
    };
    song.resolve(cx, backend, command, intent)
}

/// The companion must not overtake what the client has sent to AbletonOSC before.
fn await_passed(parts: &mut Parts, request: &mut Request) -> Result<(), Blocked> {
    if !parts.backend.is_split() {
        return Ok(());
    }
    let passed = parts
        .scheduler
        .await_packets(&mut parts.cx, request)
        .and_then(|()| parts.backend.await_passed(&mut parts.cx, request));
    if passed.is_err() {
        // No reading from before those will do.
        request.mark = parts.backend.mark();
    }
    passed
}

/// Waits for what must come before a request about this parameter.
fn await_turn(
    parts: &mut Parts,
    request: &mut Request,
    action: Action,
    id: ParameterId,
) -> Result<(), Blocked> {
    request.parameter = Some(id);
    parts.scheduler.await_turn(&mut parts.cx, request, action)?;
    await_passed(parts, request)?;
    parts.calibrator.await_sweep(&mut parts.cx, id)
}

/// Asks for all that a command will need, and says whether it would have to wait.
#[cold]
pub fn rehearse(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
) -> Result<(), Blocked> {
    if !command.action.takes_value() && command.action != Action::Get {
        return Ok(());
    }
    let Resolved {
        found: Found::Parameter(parameter),
        names,
        ..
    } = resolve(parts, request, command)?
    else {
        return Ok(());
    };
    await_turn(parts, request, command.action, parameter.id())?;
    match command.action {
        Action::Get => read::read_in_order(parts, request, command, &parameter, names).map(drop),
        _ => set::rehearse(parts, request, command, &parameter, names),
    }
}

pub fn run(parts: &mut Parts, request: &mut Request, command: &Command) -> Result<(), Blocked> {
    if parts.is_closing {
        return Err(ClientError::closing().into());
    }
    request.parameter = None;
    if command.action == Action::StopListen {
        return feedback::stop_listening(parts, request, command);
    }
    await_passed(parts, request)?;
    let resolved = resolve(parts, request, command)?;
    let parameter = match (command.action, &resolved.found) {
        (Action::Describe, _) => return read::describe(parts, request, command, &resolved),
        (Action::Calibrate, _) => return read::calibrate(parts, request, command, &resolved),
        (_, Found::Parameter(parameter)) => parameter,
        _ => return read::list(parts, request, command, &resolved.found),
    };
    request.is_choice = set::is_choice(command, parameter, resolved.names);
    await_turn(parts, request, command.action, parameter.id())?;
    match command.action {
        Action::Get => read::get(parts, request, command, parameter, resolved.names),
        Action::StartListen => {
            feedback::start_listening(parts, request, command, parameter, resolved.names)
        }
        _ => set::set(parts, request, command, parameter, resolved.names),
    }
}

/// Answers once everything that the client sent before is done with.
fn sync(parts: &mut Parts, request: &Request) -> Result<(), Blocked> {
    let Parts {
        cx,
        scheduler,
        writer,
        clients,
        ..
    } = parts;
    let written = writer.await_all_before(cx, request);
    scheduler.await_all_before(cx, request).and(written)?;
    clients.reply(cx, request.origin.peer, Reply::Synced);
    clients.end_thinning(request.origin.peer);
    Ok(())
}
