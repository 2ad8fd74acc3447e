//! What each kind of `/unit` message sets going.

use super::requests::{defer, refuse, start, submit};
use super::{Parts, events};
use crate::engine::request::Request;
use crate::engine::scheduler::Job;
use crate::engine::scheduler::recalling::Recalling;
use crate::engine::scheduler::saving::{SaveStage, Saving};
use crate::engine::scheduler::survey::Checking;
use crate::protocol::{ClientError, ErrorCode, Incoming, Reply, Signal, StoredCommand};
use crate::snapshot::Name;

pub fn dispatch(parts: &mut Parts, request: Request, incoming: &Result<Incoming, ClientError>) {
    match incoming {
        Ok(Incoming::Command(command)) => submit(parts, request, command),
        Ok(Incoming::Bank(command)) => start(parts, request, Job::Bank(*command)),
        Ok(Incoming::Save { name, scope }) => match Name::parse(name) {
            Ok(name) => {
                let saving = Saving {
                    name,
                    scope: StoredCommand::new(scope),
                    stage: SaveStage::Waiting,
                };
                defer(parts, request, Job::Save(Box::new(saving)));
            }
            Err(cause) => refuse(parts, &request, &ErrorCode::BadValue.because(cause)),
        },
        Ok(Incoming::Recall { name, fade }) => {
            let recalling = Recalling {
                name: name.clone(),
                fade: fade.filter(|length| !length.is_zero()),
                work: None,
            };
            defer(parts, request, Job::Recall(Box::new(recalling)));
        }
        Ok(Incoming::Check(check)) => {
            let checking = Checking {
                check: check.clone(),
                surveys: None,
            };
            start(parts, request, Job::Check(Box::new(checking)));
        }
        Ok(Incoming::Signal(signal)) => take_signal(parts, request, signal),
        Err(error) => refuse(parts, &request, error),
    }
}

#[cold]
fn take_signal(parts: &mut Parts, request: Request, signal: &Signal) {
    let peer = request.origin.peer;
    match signal {
        Signal::ListSnapshots => defer(parts, request, Job::ListSnapshots),
        Signal::Stop => stop(parts, &request),
        Signal::Refresh => defer(parts, request, Job::Refresh),
        Signal::Sync => {
            parts.clients.reset_rate_limit(peer);
            // A sync means that the sender is a script and not a moving fader, so release the
            // tracks that its controls were holding.
            if let Some(controls) = parts.clients.controls(peer) {
                controls.grips().let_go();
            }
            defer(parts, request, Job::Sync(1));
        }
        Signal::Ping => parts.clients.reply(&mut parts.cx, peer, Reply::Pong),
        Signal::Stats => {
            let stats = parts.stats();
            parts
                .clients
                .reply(&mut parts.cx, peer, Reply::Stats(&stats));
        }
        Signal::Observe(is_on) => {
            parts.observer.subscribe(peer, *is_on);
            events::note_observers(parts);
        }
        Signal::Ignored => {}
    }
}

/// Ends the client's fades where they are, with those that have yet to begin, and drops what it
/// has scheduled.
fn stop(parts: &mut Parts, request: &Request) {
    let peer = request.origin.peer;
    if let Some(controls) = parts.clients.controls(peer) {
        controls.note_stop(request.ticket);
    }
    let cx = &mut parts.cx;
    parts
        .fades
        .remove_where(cx, |fade| fade.order().request.precedes(request));
    parts
        .timetable
        .remove_where(cx, |timed| timed.origin.peer == peer);
}
