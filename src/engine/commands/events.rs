//! Takes what has happened in one part to the others that it concerns.

use super::{Parts, requests};
use crate::engine::backend::Event;
use crate::engine::outbox::Peer;
use crate::engine::request::Stage;
use crate::engine::scheduler::Job;
use crate::engine::writer::{Ended, Outcome};
use crate::protocol::{Action, Change, ClientError, Command, Subject, WarningCode, whole_number};

pub fn route(parts: &mut Parts) {
    while let Some(event) = parts.backend.next_event() {
        let Parts {
            cx,
            watches,
            writer,
            ..
        } = parts;
        match event {
            Event::Value(property) => watches.wake(cx, property),
            Event::StructureChanged => watches.wake_all(cx),
            Event::Displaced(change) => refuse_displaced(parts, change),
            Event::SetByClient(property, parameter) => {
                parts.scheduler.overtake(property);
                parameter.into_iter().for_each(|id| writer.overtake(cx, id));
            }
            Event::Undone => parts.calibrator.remove_journal(cx),
            Event::Reset => {
                writer.cancel(cx, &Outcome::Superseded, |_, _| true);
                watches.wake_all(cx);
            }
            Event::Broadcast(packet) => parts.clients.broadcast(cx, &packet),
        }
    }
    while let Some(ended) = parts.writer.next_ended() {
        end_write(parts, ended);
    }
    while let Some(property) = parts.watches.next_released() {
        parts.backend.unfollow(&mut parts.cx, property);
    }
}

fn end_write(
    parts: &mut Parts,
    Ended {
        request,
        command,
        outcome,
    }: Ended,
) {
    let Parts { cx, clients, .. } = parts;
    let is_lost_nudge =
        request.stage == Stage::Rewrite(None) && command.command().action == Action::Nudge;
    match outcome {
        Outcome::Again if is_lost_nudge => {
            let cause = || {
                "the profile proved wrong, so the nudge may have gone too far or not far enough"
                    .into()
            };
            clients.warn(cx, &request.origin, WarningCode::Inexact, cause);
        }
        Outcome::Again => requests::defer(parts, request, Job::Command(command)),
        Outcome::Inexact(cause) => {
            clients.warn(cx, &request.origin, WarningCode::Inexact, || cause)
        }
        Outcome::Failed(error) => clients.error(cx, &request.origin, &error),
        Outcome::Landed | Outcome::Superseded => {}
    }
}

/// The indices of what still waits were meant for the song before the change.
fn refuse_displaced(parts: &mut Parts, change: Change) {
    let is_displaced = |command: &Command| {
        let index = |at: usize| command.words.get(at).copied().and_then(whole_number);
        change.displaces(
            index(0),
            index(1).filter(|_| command.subject == Subject::Device),
        )
    };
    let (error, failed) = (ClientError::moved(), Outcome::Failed(ClientError::moved()));
    parts
        .writer
        .cancel(&mut parts.cx, &failed, |write, command| {
            !write.is_written() && is_displaced(command)
        });
    requests::refuse_waiting(
        parts,
        &error,
        |_, job| matches!(job, Job::Command(stored) if is_displaced(&stored.command())),
    );
}

/// Forgets a client and ends its subscriptions. What it has asked to be set still lands.
pub fn remove_client(parts: &mut Parts, peer: Peer) {
    parts.clients.remove(&mut parts.cx, peer);
    parts.backend.remove_client(peer);
    parts.watches.remove_client(peer);
    parts.observer.subscribe(peer, false);
}

fn is_subscriber(parts: &Parts) -> impl Fn(Peer) -> bool {
    let (of_live, of_proxy) = (parts.backend.subscribers(), parts.watches.subscribers());
    move |peer| {
        of_live.contains(&peer) || of_proxy.contains(&peer) || parts.observer.has_subscriber(peer)
    }
}

pub fn note_packet(parts: &mut Parts, peer: Peer) {
    parts.backend.note_client(&mut parts.cx);
    if parts.clients.note_packet(&mut parts.cx, peer) {
        let least_missed = parts.clients.least_missed(peer, is_subscriber(parts));
        least_missed
            .into_iter()
            .for_each(|other| remove_client(parts, other));
    }
}

pub fn remove_silent_clients(parts: &mut Parts) {
    let mut silent = parts.clients.silent(&mut parts.cx);
    let is_subscriber = is_subscriber(parts);
    silent.retain(|&peer| !is_subscriber(peer));
    drop(is_subscriber);
    silent
        .into_iter()
        .for_each(|peer| remove_client(parts, peer));
}
