//! Makes the next attempt at a waiting request that has been woken.

use std::time::Duration;

use super::cue::Cues;
use super::find::run_bank_command;
use super::snapshot::Snapshots;
use super::waiting::{Load, conclude, context_for};
use super::{check, execute, feedback, pass, scene};
use crate::context::{AWAITS_TURN, Blocked, Context, Ticket};
use crate::engine::jobs::attempt::Attempt;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::scheduler::{Job, Scheduler, Waiting};
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::Request;
use crate::protocol::Reply;

/// How often a sync that owes many replies looks whether its client has caught up.
const BACKLOG_WAIT: Duration = Duration::from_millis(10);

pub fn resume(
    cx: &mut Context,
    parts: &mut Parts,
    cues: &mut Cues,
    snapshots: &mut Snapshots,
    ticket: Ticket,
) {
    let Some(mut waiting) = parts.scheduler.take(ticket) else {
        return;
    };
    let now = cx.now();
    let is_in_time = waiting.check_time(now, |wait, since| {
        parts.live.active_ref().last_progress(now, wait, since)
    });
    let Waiting { request, job, .. } = &mut waiting;
    let cx = &mut context_for(cx, &parts.scheduler, request, load_of(job));
    let result = is_in_time.map_err(Blocked::from).and_then(|()| match job {
        Job::Command(stored) => {
            execute::run(&mut Attempt::new(cx, request, &stored.command()), parts)
        }
        Job::Cue(footprint) => cues.resume(cx, parts, request, footprint),
        Job::Bank(command) => run_bank_command(cx, parts, request, *command),
        Job::Save(save) => snapshots.save(cx, parts, request, save),
        Job::Recall(recall) => snapshots.recall(cx, parts, request, recall),
        Job::Check(check) => check::run(cx, parts, snapshots, request, check),
        Job::ListSnapshots => snapshots.list(cx, &mut parts.scheduler, &mut parts.clients, request),
        Job::CurrentSnapshot => {
            snapshots.tell_current(cx, &mut parts.scheduler, &mut parts.clients, request)
        }
        Job::DeleteSnapshot(name) => {
            snapshots.delete(cx, &mut parts.scheduler, &mut parts.clients, request, name)
        }
        Job::Launch(launch) => scene::fire(cx, parts, request, launch),
        Job::ListScenes => scene::list(cx, parts, request),
        Job::Refresh => feedback::refresh(cx, parts, request),
        Job::Pass(packet) => pass::in_its_turn(cx, parts, request, packet),
        Job::Sync(owed) => sync(
            cx,
            &mut parts.scheduler,
            &mut parts.movers,
            &mut parts.clients,
            request,
            owed,
        ),
    });
    match conclude(cx, &mut parts.clients, request, result) {
        Some(wait) => parts.scheduler.put_back(cx, waiting, wait),
        None => parts.scheduler.finish(cx, waiting),
    }
}

fn load_of(job: &Job) -> Load {
    match job {
        Job::Command(stored) => Load {
            is_small: true,
            writes: stored.command().action.takes_value(),
        },
        Job::Launch(_) => Load {
            is_small: true,
            writes: true,
        },
        Job::Save(_) | Job::Check(_) | Job::Refresh => Load {
            is_small: false,
            writes: false,
        },
        _ => Load {
            is_small: false,
            writes: true,
        },
    }
}

/// `/unit/sync`: answers once everything that the client sent before has landed or been refused. It
/// may owe several replies, if it has taken over from earlier syncs.
fn sync(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    movers: &mut Movers,
    clients: &mut Clients,
    request: &Request,
    owed: &mut usize,
) -> Result<(), Blocked> {
    let peer = request.origin.peer;
    // Waiting for writes has them read back at once. In a recall, that would take room from the
    // rest of its writes, so a recall is waited for first.
    scheduler.await_banks_and_snapshots(cx, peer, Ticket(0)..request.ticket)?;
    let written = movers.writer.await_all_before(cx, request);
    scheduler.await_all_before(cx, request).and(written)?;
    movers
        .fades
        .await_all(cx, |fade| fade.plan().request.precedes(request))?;
    loop {
        clients.reply(cx, peer, Reply::Synced);
        clients.reset_rate_limit(peer);
        *owed -= 1;
        if *owed == 0 {
            return Ok(());
        }
        // There may be more replies than a client's backlog can hold.
        if clients.has_backlog(peer) {
            cx.retry_at(cx.now() + BACKLOG_WAIT);
            return Err(AWAITS_TURN);
        }
    }
}
