//! Tells a client that a request will not be done, and what has become of the work so far.

use crate::context::Context;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::fades::{Fade, FadePhase};
use crate::engine::parts::scheduler::{Job, Scheduler};
use crate::engine::parts::timetable::{Timed, Timetable};
use crate::engine::request::{Request, RequestStage};
use crate::protocol::{ClientError, WarningCode};

pub fn refuse(cx: &mut Context, clients: &mut Clients, request: &Request, error: &ClientError) {
    let origin = &request.origin;
    let message = &error.message;
    if request.is_rewrite() {
        // Its first write stands, so this is a warning about that value and not a failure.
        let cause = || format!("the profile proved wrong, and could not be renewed: {message}");
        clients.warn(cx, origin, WarningCode::Inexact, cause);
    } else if request.is_repeated {
        let cause = format!("{message}. A first write may have landed, so check the value");
        clients.error(cx, origin, &error.code.because(cause));
    } else if request.stage == RequestStage::Cue {
        let cause = format!("the rest of its bundle or rule was dropped too: {message}");
        clients.error(cx, origin, &error.code.because(cause));
    } else {
        clients.error(cx, origin, error);
    }
}

pub fn refuse_fade(cx: &mut Context, clients: &mut Clients, fade: &Fade, error: &ClientError) {
    let message = match fade.phase() {
        FadePhase::Starting => error.message.clone(),
        _ => format!("the fade has stopped where it was: {}", error.message),
    };
    refuse(
        cx,
        clients,
        &fade.plan().request,
        &error.code.because(message),
    );
}

/// Refuses each waiting request for which `is_meant` is true.
pub fn refuse_waiting(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    clients: &mut Clients,
    error: &ClientError,
    is_meant: impl Fn(&Request, &Job) -> bool,
) {
    for request in scheduler.remove(cx, is_meant) {
        refuse(cx, clients, &request, error);
    }
}

/// Refuses each timed cue for which `is_meant` is true.
pub fn refuse_timed(
    cx: &mut Context,
    timetable: &mut Timetable,
    clients: &mut Clients,
    error: &ClientError,
    is_meant: impl Fn(&Timed) -> bool,
) {
    for timed in timetable.remove_where(cx, is_meant) {
        clients.error(cx, &timed.origin, error);
    }
}
