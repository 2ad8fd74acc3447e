//! Takes what has happened in one part to the others that it concerns.

use super::resolve::places;
use super::{Parts, fade, requests};
use crate::context::{Peer, Table, Ticket};
use crate::engine::observer::Sender;
use crate::engine::request::{Interest, Request, Stage};
use crate::engine::scheduler::Job;
use crate::engine::scheduler::saving::SaveStage;
use crate::engine::writer::{Ended, Outcome};
use crate::live::Event;
use crate::osc::Message;
use crate::protocol::{Action, Change, ClientError, Command, Sequenced, WarningCode};

pub fn route(parts: &mut Parts) {
    route_at(parts, parts.scheduler.last_ticket());
}

/// `at` is the place among the requests of any message that has just been passed to Live.
pub fn route_at(parts: &mut Parts, at: Ticket) {
    while let Some(event) = parts.live.next_event() {
        let Parts {
            cx,
            watches,
            writer,
            ..
        } = parts;
        match event {
            Event::Value(property) => watches.wake(cx, property),
            Event::StructureChanged => watches.wake_all(cx),
            Event::TracksChanged => parts.song.doubt_returns(),
            Event::SelectionChanged => watches.wake_on_selection(cx),
            Event::Displaced(change) => refuse_displaced(parts, change, at),
            Event::SetByClient(property, parameter) => {
                parts.scheduler.overtake(property, at);
                if let Some(id) = parameter {
                    writer.overtake(cx, id);
                    parts.fades.remove(cx, id);
                }
            }
            Event::Undone => parts.calibrator.remove_journal(cx),
            Event::Switched => start_afresh(parts),
            Event::Observed(wrapper) => take_event(parts, &wrapper),
            Event::Reset => refuse_writes(parts),
            Event::Broadcast(packet) => parts.clients.broadcast(cx, &packet),
        }
    }
    while let Some(ended) = parts.writer.next_ended() {
        end_write(parts, ended);
    }
    while let Some(id) = parts.fades.next_ended() {
        // A fade that has taken its place may have written already.
        if parts
            .fades
            .get(id)
            .is_none_or(|fade| fade.standing().is_none())
        {
            parts.live.end_glides(&mut parts.cx, id);
        }
    }
    while let Some(property) = parts.watches.next_released() {
        parts.live.unfollow(&mut parts.cx, property);
    }
}

#[cold]
fn end_write(parts: &mut Parts, ended: Ended) {
    let Ended {
        request,
        command,
        outcome,
    } = ended;
    let Parts { cx, clients, .. } = parts;
    let is_lost_nudge =
        request.stage == Stage::Rewrite(None) && command.command().action == Action::Nudge;
    // Its own write would pass for a hand.
    let request = Request {
        vigil: None,
        ..request
    };
    let repeated = Request {
        is_repeated: outcome != Outcome::Missed || parts.live.abilities().writes_can_stray,
        ..request
    };
    match outcome {
        Outcome::Again if is_lost_nudge => {
            let cause = || {
                "the profile proved wrong, so the nudge may have gone too far or not far enough"
                    .into()
            };
            clients.warn(cx, &request.origin, WarningCode::Inexact, cause);
        }
        Outcome::Again => requests::defer(parts, request, Job::Command(command)),
        // It is still known what was meant, and a set can be repeated.
        Outcome::Missed
            if command.command().action == Action::Set
                && places_of(&request, &command.command()) == (None, None) =>
        {
            requests::defer(parts, repeated, Job::Command(command))
        }
        Outcome::Unconfirmed if command.command().action == Action::Set => {
            requests::defer(parts, repeated, Job::Command(command))
        }
        Outcome::Unconfirmed => clients.error(cx, &request.origin, &ClientError::unconfirmed()),
        Outcome::Missed => clients.error(cx, &request.origin, &ClientError::missed()),
        Outcome::Inexact(cause) => {
            clients.warn(cx, &request.origin, WarningCode::Inexact, || cause)
        }
        Outcome::Failed(error) => clients.error(cx, &request.origin, &error),
        Outcome::Landed | Outcome::Superseded => {}
    }
}

/// The places that a request goes by, unless it has come to keep to the things that were there.
fn places_of(request: &Request, command: &Command) -> (Option<usize>, Option<usize>) {
    match request.meant {
        Some(meant) if meant.is_sure => (None, None),
        _ => places(command),
    }
}

/// The indices of what still waits were meant for the song before the change.
#[cold]
fn refuse_displaced(parts: &mut Parts, change: Change, at: Ticket) {
    let is_displaced = |request: &Request, command: &Command| {
        let (track, device) = places_of(request, command);
        change.displaces(track, device)
    };
    let error = ClientError::moved();
    let failed = Outcome::Failed(ClientError::moved());
    parts
        .writer
        .cancel(&mut parts.cx, &failed, |write, command| {
            !write.is_written() && is_displaced(write.request(), command)
        });
    let is_job_displaced = |request: &Request, job: &Job| match job {
        Job::Command(stored) => {
            let command = stored.command();
            command.action != Action::StopListen && is_displaced(request, &command)
        }
        Job::Cue(cue) => cue.is_displaced_by(change),
        _ => false,
    };
    requests::refuse_waiting(parts, &error, |request, job| {
        request.ticket <= at && is_job_displaced(request, job)
    });
    let Parts {
        cx,
        timetable,
        clients,
        fades,
        ..
    } = parts;
    for timed in timetable.remove_where(cx, |timed| timed.is_displaced_by(change)) {
        clients.error(cx, &timed.origin, &error);
    }
    fades.note_all_sure();
}

/// The companion has come or gone, so all that is under way starts again by the other script.
#[cold]
fn start_afresh(parts: &mut Parts) {
    let Parts { cx, writer, .. } = parts;
    writer.cancel(cx, &Outcome::Again, |write, _| !write.is_written());
    let outcome = if parts.closing.is_some() {
        Outcome::Superseded
    } else {
        Outcome::Unconfirmed
    };
    writer.cancel(cx, &outcome, |_, _| true);
    parts.calibrator.abandon_sweep(cx);
    parts.fades.lose_all(cx);
    parts.scheduler.wake_all(cx);
    parts.watches.wake_all(cx);
    parts.observer.restart(Sender::Companion);
}

fn take_event(parts: &mut Parts, wrapper: &[u8]) {
    if let Some(event) = Message::parse(wrapper)
        .ok()
        .as_ref()
        .and_then(Sequenced::of)
    {
        // The companion tells its back end of changes by itself, and hides its own sweeps.
        parts
            .observer
            .take(&mut parts.cx, Sender::Companion, &event, None, |_, _| {});
    }
}

/// The companion sends events only while somebody wants them.
pub fn note_observers(parts: &mut Parts) {
    let is_wanted = parts.observer.subscribers().next().is_some();
    parts.live.set_events_wanted(is_wanted);
}

/// What was meant for one song must not be done to the next.
#[cold]
fn refuse_writes(parts: &mut Parts) {
    let error = ClientError::loaded();
    parts
        .writer
        .cancel(&mut parts.cx, &Outcome::Failed(error.clone()), |_, _| true);
    parts.song.forget();
    parts.watches.forget_kept();
    parts.watches.wake_all(&mut parts.cx);
    parts.clients.let_go_of_all();
    requests::refuse_waiting(parts, &error, |_, job| match job {
        Job::Command(stored) => matches!(
            stored.command().action,
            Action::Set | Action::Nudge | Action::Calibrate
        ),
        Job::Cue(_) | Job::Recall(_) => true,
        Job::Save(saving) => !matches!(saving.stage, SaveStage::Writing(..)),
        _ => false,
    });
    for fade in parts.fades.remove_where(&mut parts.cx, |_| true) {
        fade::refuse(parts, &fade, &error);
    }
    drop_timed(parts, &error);
}

pub fn drop_timed(parts: &mut Parts, error: &ClientError) {
    for timed in parts.timetable.remove_where(&mut parts.cx, |_| true) {
        parts.clients.error(&mut parts.cx, &timed.origin, error);
    }
}

/// Forgets a client and ends its subscriptions. What it has asked to be set still lands.
#[cold]
pub fn remove_client(parts: &mut Parts, peer: Peer) {
    parts.clients.remove(&mut parts.cx, peer);
    parts.live.pass_through().remove_client(peer);
    parts.watches.remove_client(peer);
    parts.observer.subscribe(peer, false);
    note_observers(parts);
}

/// The clients that would miss something if they were forgotten, and how much.
#[cold]
pub fn interests(parts: &mut Parts) -> Table<Peer, Interest> {
    let mut interests = parts.watches.interests();
    let others = parts
        .live
        .pass_through()
        .subscribers()
        .into_iter()
        .chain(parts.observer.subscribers());
    interests.extend(others.map(|peer| (peer, Interest::AskedFor)));
    interests
}

pub fn note_packet(parts: &mut Parts, peer: Peer) {
    if parts.clients.note_packet(&mut parts.cx, peer) {
        let interests = interests(parts);
        let least_missed = parts.clients.least_missed(peer, &interests);
        if let Some(other) = least_missed {
            remove_client(parts, other);
        }
    }
}

pub fn remove_silent_clients(parts: &mut Parts) {
    let interests = interests(parts);
    for peer in parts.clients.silent(&mut parts.cx, &interests) {
        remove_client(parts, peer);
    }
}
