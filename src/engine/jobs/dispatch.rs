//! What each kind of `/unit` message sets going when it comes.

use super::find::run_bank_command;
use super::refusal::refuse;
use super::waiting::{Load, conclude, context_for, defer, enqueue};
use super::{execute, presence, scene};
use crate::context::Context;
use crate::engine::parts::Parts;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::fades::Fades;
use crate::engine::parts::scheduler::{Job, LaunchJob, RecallJob, SaveJob, Unsaved};
use crate::engine::parts::timetable::Timetable;
use crate::engine::request::Request;
use crate::protocol::{
    BankCommand, ClientError, Command, ErrorCode, Incoming, Length, Recalled, Reply, SceneChoice,
    Signal, StoredCommand,
};
use crate::snapshot::Name;

pub fn dispatch(
    cx: &mut Context,
    parts: &mut Parts,
    request: Request,
    incoming: &Result<Incoming, ClientError>,
) {
    let job = match incoming {
        Ok(Incoming::Command(command)) => return execute::submit(cx, parts, request, command),
        Ok(Incoming::Bank(command)) => return move_bank(cx, parts, request, *command),
        Ok(Incoming::Save { name, scope }) => save_job(name, scope).map(Some),
        Ok(Incoming::Recall { which, fade }) => Ok(Some(recall_job(which, *fade))),
        Ok(Incoming::DeleteSnapshot(name)) => Ok(Some(Job::DeleteSnapshot(name.clone()))),
        Ok(Incoming::FireScene(choice)) => return fire_scene(cx, parts, request, choice),
        Ok(Incoming::Check(check)) => Ok(Some(Job::Check(check.clone()))),
        Ok(Incoming::Signal(signal)) => Ok(take_signal(cx, parts, &request, signal)),
        Err(error) => Err(error.clone()),
    };
    match job {
        Ok(Some(job)) => defer(cx, &mut parts.scheduler, &mut parts.clients, request, job),
        Ok(None) => {}
        Err(error) => refuse(cx, &mut parts.clients, &request, &error),
    }
}

/// A bank's message is attempted at once, so that the client's next `@1` seldom has to wait for it.
fn move_bank(cx: &mut Context, parts: &mut Parts, mut request: Request, command: BankCommand) {
    let load = Load {
        is_small: false,
        writes: true,
    };
    let cx = &mut context_for(cx, &parts.scheduler, &mut request, load);
    let result = run_bank_command(cx, parts, &request, command);
    if let Some(wait) = conclude(cx, &mut parts.clients, &request, result) {
        enqueue(
            cx,
            &mut parts.scheduler,
            &mut parts.clients,
            request,
            Job::Bank(command),
            wait,
        );
    }
}

/// A launch is attempted at once, so that it reaches Live in the same turn as the rest of its cue.
fn fire_scene(cx: &mut Context, parts: &mut Parts, mut request: Request, choice: &SceneChoice) {
    let load = Load {
        is_small: true,
        writes: true,
    };
    let cx = &mut context_for(cx, &parts.scheduler, &mut request, load);
    let mut launch = LaunchJob::Unsent(choice.clone());
    let result = scene::fire(cx, parts, &mut request, &mut launch);
    if let Some(wait) = conclude(cx, &mut parts.clients, &request, result) {
        let job = Job::Launch(launch);
        enqueue(
            cx,
            &mut parts.scheduler,
            &mut parts.clients,
            request,
            job,
            wait,
        );
    }
}

fn save_job(name: &str, scope: &Command) -> Result<Job, ClientError> {
    Ok(Job::Save(Box::new(SaveJob {
        name: Name::parse(name).map_err(|cause| ErrorCode::BadValue.because(cause))?,
        scope: StoredCommand::new(scope),
        unsaved: Unsaved::Song,
    })))
}

fn recall_job(which: &Recalled, fade: Option<Length>) -> Job {
    Job::Recall(Box::new(RecallJob {
        which: which.clone(),
        has_begun: false,
        fade: fade.filter(|length| !length.is_zero()),
        unwritten: vec![None],
        is_applied: false,
    }))
}

/// Does what a signal asks for, or gives the job for it if that takes time.
fn take_signal(
    cx: &mut Context,
    parts: &mut Parts,
    request: &Request,
    signal: &Signal,
) -> Option<Job> {
    let peer = request.origin.peer;
    match signal {
        Signal::ListSnapshots => return Some(Job::ListSnapshots),
        Signal::CurrentSnapshot => return Some(Job::CurrentSnapshot),
        Signal::ListScenes => return Some(Job::ListScenes),
        Signal::Refresh => return Some(Job::Refresh),
        Signal::Sync => {
            parts.clients.reset_rate_limit(peer);
            // A sync means that the sender is a script and not a moving fader, so release the
            // tracks that its controls were holding.
            if let Some(controls) = parts.clients.controls(peer) {
                controls.fader_moves().let_go();
            }
            return Some(Job::Sync(1));
        }
        Signal::Stop => stop(
            cx,
            &mut parts.clients,
            &mut parts.movers.fades,
            &mut parts.timetable,
            request,
        ),
        Signal::Ping => parts.clients.reply(cx, peer, Reply::Pong),
        Signal::Stats => {
            let stats = [parts.state(cx.now()), cx.statistics()].concat();
            parts.clients.reply(cx, peer, Reply::Stats(&stats));
        }
        Signal::Observe(is_on) => {
            presence::observe(&mut parts.live, &mut parts.observer, peer, *is_on)
        }
        Signal::Ignored => {}
    }
    None
}

/// Ends the client's fades where they are, with those that have yet to begin, and drops its timed
/// cues.
fn stop(
    cx: &mut Context,
    clients: &mut Clients,
    fades: &mut Fades,
    timetable: &mut Timetable,
    request: &Request,
) {
    let peer = request.origin.peer;
    if let Some(controls) = clients.controls(peer) {
        controls.note_stop(request.ticket);
    }
    fades.remove_where(cx, |fade| fade.plan().request.precedes(request));
    timetable.remove_where(cx, |timed| timed.origin.peer == peer);
}
