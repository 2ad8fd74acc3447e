//! Takes what has happened in one part to the others that it concerns.
//!
//! The parts do not call each other. One that has news keeps it in a queue, and `route` empties
//! those queues after every piece of work.

use super::find::places_of;
use super::refusal::{refuse_fade, refuse_timed, refuse_waiting};
use super::waiting::defer;
use crate::context::{Context, Ticket};
use crate::engine::parts::clients::Clients;
use crate::engine::parts::observer::{Observer, Sender};
use crate::engine::parts::scheduler::{Job, LaunchJob, Scheduler, Unsaved};
use crate::engine::parts::writer::{Ended, WriteEnd};
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::{Places, Request, RequestStage};
use crate::live::{Event, Live};
use crate::osc::Message;
use crate::protocol::{Action, Change, ClientError, Sequenced, WarningCode};

pub fn route(cx: &mut Context, parts: &mut Parts) {
    route_at(cx, parts, parts.scheduler.last_ticket());
}

/// Routes the events of a `/live` message that has just been passed on. `at` is that message's
/// place among the requests, and it takes over only from those that came before it.
pub fn route_at(cx: &mut Context, parts: &mut Parts, at: Ticket) {
    while let Some(event) = parts.live.next_event() {
        match event {
            Event::Value(property) => parts.watches.wake(cx, property),
            Event::StructureChanged => parts.watches.wake_all(cx),
            Event::TracksChanged => parts.song.doubt_returns(),
            Event::SelectionChanged => parts.watches.wake_on_selection(cx),
            Event::Displaced(change) => refuse_displaced(cx, parts, change, at),
            Event::SetByClient(property, parameter) => {
                parts.scheduler.overtake(property, at);
                if let Some(id) = parameter {
                    parts.movers.give_up(cx, id);
                }
            }
            Event::Undone => parts.movers.calibrator.remove_journal(cx),
            Event::Switched => start_afresh(cx, parts),
            Event::Observed(wrapper) => pass_to_observer(cx, &mut parts.observer, &wrapper),
            Event::Reset => leave_song(cx, parts),
            Event::Broadcast(packet) => parts.clients.broadcast(cx, &packet),
        }
    }
    let Parts {
        live,
        movers,
        scheduler,
        clients,
        watches,
        ..
    } = parts;
    while let Some(ended) = movers.writer.next_ended() {
        end_write(cx, live, scheduler, clients, ended);
    }
    while let Some(id) = movers.fades.next_ended() {
        // A fade that has taken its place may have written already, and must not be forgotten.
        let successor = movers.fades.get(id);
        if successor.is_none_or(|fade| fade.standing().is_none()) {
            live.end_glides(cx, id);
        }
    }
    while let Some(property) = watches.next_released() {
        live.unfollow(cx, property);
    }
}

/// A write has not simply landed. Its request is made again if that is safe, and otherwise its
/// client is told.
fn end_write(
    cx: &mut Context,
    live: &Live,
    scheduler: &mut Scheduler,
    clients: &mut Clients,
    ended: Ended,
) {
    let Ended {
        mut request,
        command,
        end,
    } = ended;
    // If it were still watching for a hand, its own write would pass for one.
    request.hand_check = None;
    let origin = request.origin;
    let action = command.command().action;
    let knows_what_it_meant = places_of(&request, &command.command()) == (None, None);
    match end {
        WriteEnd::Again
            if action == Action::Nudge && request.stage == RequestStage::Rewrite(None) =>
        {
            let cause =
                "the profile proved wrong, so the nudge may have gone too far or not far enough";
            clients.warn(cx, &origin, WarningCode::Inexact, || cause.into());
        }
        WriteEnd::Again => defer(cx, scheduler, clients, request, Job::Command(command)),
        // A set can be repeated with no harm, which a nudge cannot.
        WriteEnd::Missed if action == Action::Set && knows_what_it_meant => {
            request.is_repeated = live.abilities().writes_can_stray;
            defer(cx, scheduler, clients, request, Job::Command(command));
        }
        WriteEnd::Unconfirmed if action == Action::Set => {
            request.is_repeated = true;
            defer(cx, scheduler, clients, request, Job::Command(command));
        }
        WriteEnd::Unconfirmed => clients.error(cx, &origin, &ClientError::unconfirmed()),
        WriteEnd::Missed => clients.error(cx, &origin, &ClientError::missed()),
        WriteEnd::Inexact(cause) => clients.warn(cx, &origin, WarningCode::Inexact, || cause),
        WriteEnd::Failed(error) => clients.error(cx, &origin, &error),
        WriteEnd::Landed | WriteEnd::Superseded => {}
    }
}

/// Tracks or devices are being moved. Work that still goes by their old places is refused, since
/// its indices would now name something else.
fn refuse_displaced(cx: &mut Context, parts: &mut Parts, change: Change, at: Ticket) {
    let Parts {
        movers,
        scheduler,
        clients,
        timetable,
        ..
    } = parts;
    let is_displaced = |(track, device): Places| change.displaces(track, device);
    let error = ClientError::moved();
    movers
        .writer
        .cancel(cx, &WriteEnd::Failed(error.clone()), |write, command| {
            !write.is_written() && is_displaced(places_of(write.request(), command))
        });
    let is_job_displaced = |request: &Request, job: &Job| match job {
        Job::Command(stored) => {
            let command = stored.command();
            command.action != Action::StopListen && is_displaced(places_of(request, &command))
        }
        Job::Cue(cue) => cue.places.iter().copied().any(is_displaced),
        _ => false,
    };
    refuse_waiting(cx, scheduler, clients, &error, |request, job| {
        request.ticket <= at && is_job_displaced(request, job)
    });
    refuse_timed(cx, timetable, clients, &error, |timed| {
        timed.is_displaced_by(change)
    });
    movers.fades.note_all_sure();
}

/// The other script has taken over, so every id is void. All that is under way finds its things
/// again and goes on by way of that script.
fn start_afresh(cx: &mut Context, parts: &mut Parts) {
    let Movers {
        calibrator,
        writer,
        fades,
    } = &mut parts.movers;
    writer.cancel(cx, &WriteEnd::Again, |write, _| !write.is_written());
    // At shutdown the last writes have only just left, and nobody is there to repeat them.
    let end = match parts.scheduler.is_closed() {
        true => WriteEnd::Superseded,
        false => WriteEnd::Unconfirmed,
    };
    writer.cancel(cx, &end, |_, _| true);
    calibrator.abandon_sweep(cx);
    fades.lose_all(cx);
    parts.scheduler.wake_all(cx);
    parts.watches.wake_all(cx);
    parts.observer.restart(Sender::Companion);
}

fn pass_to_observer(cx: &mut Context, observer: &mut Observer, wrapper: &[u8]) {
    let message = Message::parse(wrapper).ok();
    if let Some(event) = message.as_ref().and_then(Sequenced::of) {
        // The companion hides its own sweeps, and `live` has heard of the change already.
        observer.take(cx, Sender::Companion, &event, None, |_, _| {});
    }
}

/// Another song was loaded. What was meant for the one before must not be done to it.
fn leave_song(cx: &mut Context, parts: &mut Parts) {
    let Parts {
        song,
        movers,
        scheduler,
        clients,
        watches,
        timetable,
        ..
    } = parts;
    let error = ClientError::loaded();
    movers
        .writer
        .cancel(cx, &WriteEnd::Failed(error.clone()), |_, _| true);
    song.forget();
    watches.forget_kept();
    watches.wake_all(cx);
    clients.let_go_of_all();
    refuse_waiting(cx, scheduler, clients, &error, |_, job| match job {
        Job::Command(stored) => matches!(
            stored.command().action,
            Action::Set | Action::Nudge | Action::Calibrate
        ),
        Job::Launch(LaunchJob::Unsent(_)) | Job::Cue(_) | Job::Recall(_) => true,
        Job::Save(save) => save.unsaved != Unsaved::Nothing,
        _ => false,
    });
    for fade in movers.fades.remove_where(cx, |_| true) {
        refuse_fade(cx, clients, &fade, &error);
    }
    refuse_timed(cx, timetable, clients, &error, |_| true);
}
