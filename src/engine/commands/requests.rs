//! Runs a request, at once or when it is woken, until it is done or refused.

use std::time::Duration;

use super::{Parts, bank, check, cue, events, feedback, inspect, pass, read, recall, save, set};
use crate::config::Mode;
use crate::engine::backend::{Device, Intent, Read};
use crate::engine::clients::Controls;
use crate::engine::ids::{ParameterId, Ticket};
use crate::engine::monitor::Outcome;
use crate::engine::request::{Blocked, Request, Stage, Viewpoint, Wait};
use crate::engine::scheduler::Job;
use crate::engine::scheduler::survey::{Checking, RecallStage, Recalling, SaveStage, Saving};
use crate::engine::song::{Found, Resolved};
use crate::engine::timers::Task;
use crate::engine::values::Displayed;
use crate::profile::Kind;
use crate::protocol::{
    Action, ClientError, Command, ErrorCode, Incoming, Reply, Signal, StoredCommand, Subject,
    WarningCode,
};
use crate::snapshot::Name;

/// Starts on a `/unit` message.
pub fn dispatch(parts: &mut Parts, request: Request, incoming: &Result<Incoming, ClientError>) {
    let peer = request.origin.peer;
    match incoming {
        Ok(Incoming::Command(command)) => match set::continue_move(parts, &request, command) {
            Some(Ok(())) => {}
            Some(Err(error)) => refuse(parts, &request, &error),
            None => submit(parts, request, command),
        },
        Ok(Incoming::Bank(command)) => start(parts, request, Job::Bank(*command)),
        Ok(Incoming::Save { name, scope }) => match Name::parse(name) {
            Ok(name) => defer(
                parts,
                request,
                Job::Save(Box::new(Saving {
                    name,
                    scope: StoredCommand::new(scope),
                    stage: SaveStage::Waiting,
                    sends: None,
                })),
            ),
            Err(cause) => refuse(parts, &request, &ErrorCode::BadValue.because(cause)),
        },
        Ok(Incoming::Recall { name, fade }) => {
            let fade = fade.filter(|length| !length.is_zero());
            defer(
                parts,
                request,
                Job::Recall(Box::new(Recalling {
                    name: name.clone(),
                    fade,
                    stage: RecallStage::Waiting,
                    is_second_pass: false,
                    missing: Vec::new(),
                })),
            )
        }
        Ok(Incoming::Check(check)) => {
            let (check, stage) = (check.clone(), RecallStage::Waiting);
            start(
                parts,
                request,
                Job::Check(Box::new(Checking { check, stage })),
            )
        }
        Ok(Incoming::Signal(Signal::ListSnapshots)) => defer(parts, request, Job::ListSnapshots),
        Ok(Incoming::Signal(Signal::Stop)) => stop(parts, &request),
        Ok(Incoming::Signal(Signal::Refresh)) => defer(parts, request, Job::Refresh),
        Ok(Incoming::Signal(Signal::Sync)) => {
            parts.clients.end_thinning(peer);
            // A script's sets are no move of a hand.
            parts
                .clients
                .controls(peer)
                .into_iter()
                .for_each(Controls::let_go);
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

/// Tries a job at once.
#[cold]
fn start(parts: &mut Parts, mut request: Request, mut job: Job) {
    parts.cx.set_task(Task::Request(request.ticket));
    let result = attempt(parts, &mut request, &mut job);
    if let Some(wait) = conclude(parts, &request, result) {
        enqueue(parts, request, job, wait);
    }
}

/// Ends the client's fades where they are, with those that have yet to begin, and drops what it
/// has scheduled.
#[cold]
fn stop(parts: &mut Parts, request: &Request) {
    let (
        Parts {
            cx,
            clients,
            fades,
            timetable,
            ..
        },
        peer,
    ) = (parts, request.origin.peer);
    clients
        .controls(peer)
        .into_iter()
        .for_each(|controls| controls.note_stop(request.ticket));
    fades.remove_where(cx, |fade| {
        fade.order().request.origin.peer == peer && fade.order().request.ticket < request.ticket
    });
    timetable.remove_where(cx, |timed| timed.origin.peer == peer);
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
    for (name, _) in shelf.iter().filter(|(_, loaded)| loaded.is_ok()) {
        clients.reply(cx, request.origin.peer, Reply::Snapshot(name));
    }
    Ok(())
}

fn attempt(parts: &mut Parts, request: &mut Request, job: &mut Job) -> Result<(), Blocked> {
    match job {
        Job::Command(stored) => run(parts, request, &stored.command()),
        Job::Cue(cue) => cue::run(parts, request, cue),
        Job::Bank(command) => bank::run(parts, request, *command),
        Job::Save(saving) => save::run(parts, request, saving),
        Job::Recall(recalling) => recall::run(parts, request, recalling),
        Job::Check(checking) => check::run(parts, request, checking),
        Job::ListSnapshots => list_snapshots(parts, request),
        Job::Refresh => feedback::refresh(parts, request),
        Job::Pass(packet) => pass::in_its_turn(parts, request, packet),
        Job::Sync => sync(parts, request),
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
    let result = is_in_time
        .map_err(Blocked::from)
        .and_then(|()| attempt(parts, &mut waiting.request, &mut waiting.job));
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
    request: &mut Request,
    command: &Command,
) -> Result<Resolved, Blocked> {
    if request.viewpoint.is_none() && command.signs().next().is_some() {
        request.viewpoint = Some(bank::viewpoint(parts, request, command)?);
    }
    let mark = request.mark;
    let reads_first =
        command.fade.is_some() && request.original.is_none() || request.origin.picks_up;
    let Parts {
        cx,
        backend,
        song,
        calibrator,
        ..
    } = parts;
    let intent = |device: Option<&Device>, index| {
        let profile = device.and_then(|device| calibrator.profile(device, index));
        if ["raw", "norm"].iter().any(|unit| command.ends_on(unit)) && command.action == Action::Set
        {
            return if reads_first {
                Intent::Read(mark)
            } else {
                Intent::Write
            };
        }
        let lacks_profile = command.subject == Subject::Device && profile.is_none();
        let has_modes = profile.is_some_and(|profile| profile.modes().nth(1).is_some());
        match command.action {
            Action::Set | Action::Nudge
                if lacks_profile && calibrator.settings().mode != Mode::Off =>
            {
                Intent::Sweep(mark)
            }
            Action::Set
                if lacks_profile
                    || reads_first
                    || has_modes
                    || device.is_some_and(|device| device.kind == Kind::Rack) =>
            {
                Intent::Read(mark)
            }
            Action::Get | Action::Nudge | Action::StartListen => Intent::Read(mark),
            _ => Intent::Write,
        }
    };
    let Some(viewpoint) = &mut request.viewpoint else {
        return song.resolve(
            cx,
            backend,
            command,
            (&mut Viewpoint::default(), mark),
            intent,
        );
    };
    let resolved = song.resolve(cx, backend, command, (viewpoint, mark), intent)?;
    if let Some((key, controls)) =
        bank::grip_key(command).zip(parts.clients.controls(request.origin.peer))
    {
        controls.note_found(
            key,
            request.ticket,
            *viewpoint,
            resolved.found.parameter_id(),
        );
    }
    Ok(resolved)
}

/// The command as it reads if its "over" is part of a name in the song.
#[cold]
pub fn without_fade<'a>(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command<'a>,
) -> Result<Option<Command<'a>>, Blocked> {
    let Some(whole) = command.without_fade() else {
        return Ok(None);
    };
    // It is asked as a fade would be, so that the reading comes in the same turn.
    match resolve(
        parts,
        request,
        &Command {
            fade: command.fade,
            ..whole.clone()
        },
    ) {
        Ok(Resolved {
            found: Found::Parameter(_),
            names,
            ..
        }) if names > command.words.len() => Ok(Some(whole)),
        Ok(_) | Err(Blocked::Refused(_)) => Ok(None),
        Err(blocked) => Err(blocked),
    }
}

/// Waits until the client's earlier commands and messages for Live are done or on their way.
pub fn await_earlier(parts: &mut Parts, request: &mut Request) -> Result<(), Blocked> {
    parts.scheduler.await_commands(&mut parts.cx, request)?;
    await_passed(parts, request)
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
    if command.fade.is_some()
        && let Some(whole) = without_fade(parts, request, command)?
    {
        return rehearse(parts, request, &whole);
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
    if command.fade.is_some()
        && let Some(whole) = without_fade(parts, request, command)?
    {
        return run(parts, request, &whole);
    }
    let resolved = resolve(parts, request, command)?;
    let parameter = match (command.action, &resolved.found) {
        (Action::StartListen, Found::Name(_) | Found::Nothing(_)) => {
            return feedback::start_listening(parts, request, command, &resolved);
        }
        (_, Found::Nothing(error)) => return Err((**error).clone().into()),
        (_, &Found::Name(name)) => {
            read::answer(
                parts,
                request,
                command,
                resolved.names,
                &Displayed::name(name),
            );
            return Ok(());
        }
        (Action::Describe, _) => return read::describe(parts, request, command, &resolved),
        (Action::Inspect, _) => return inspect::run(parts, request, command, &resolved),
        (Action::Calibrate, _) => return read::calibrate(parts, request, command, &resolved),
        (_, Found::Parameter(parameter)) => parameter,
        _ => return read::list(parts, request, command, &resolved.found),
    };
    request.is_choice = set::is_choice(command, parameter, resolved.names);
    await_turn(parts, request, command.action, parameter.id())?;
    match command.action {
        Action::Get => read::get(parts, request, command, parameter, resolved.names),
        Action::StartListen => feedback::start_listening(parts, request, command, &resolved),
        _ => set::set(parts, request, command, parameter, resolved.names),
    }
}

/// Answers once everything that the client sent before is done with.
fn sync(parts: &mut Parts, request: &Request) -> Result<(), Blocked> {
    let Parts {
        cx,
        scheduler,
        writer,
        fades,
        clients,
        ..
    } = parts;
    let is_earlier =
        |other: &Request| other.origin.peer == request.origin.peer && other.ticket < request.ticket;
    // Hurrying the read-backs of a recall would take room from the rest of its writes.
    scheduler.await_jobs(cx, request.origin.peer, Ticket(0)..request.ticket)?;
    let written = writer.await_all_before(cx, request);
    scheduler.await_all_before(cx, request).and(written)?;
    fades.await_all(cx, |fade| is_earlier(&fade.order().request))?;
    clients.reply(cx, request.origin.peer, Reply::Synced);
    clients.end_thinning(request.origin.peer);
    Ok(())
}
