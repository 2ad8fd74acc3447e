//! What comes before and after every attempt at a request, whatever its job: its place in line for
//! Live's turn, and its place in the scheduler if it has to wait.

use std::time::Duration;

use super::refusal::refuse;
use crate::context::{Blocked, Context, Precedence, Task, Wait};
use crate::engine::parts::clients::Clients;
use crate::engine::parts::scheduler::{Job, Scheduler};
use crate::engine::request::Request;
use crate::live::Live;

/// No answer will wake a request whose id has become void, so it is tried again after this long.
const AFTER_A_MOVE: Duration = Duration::from_millis(10);

/// What a request asks of Live, which decides who goes first when a turn has no room for all.
#[derive(Clone, Copy)]
pub struct Load {
    pub is_small: bool,
    pub writes: bool,
}

/// Gives a request the precedence that it has now, and the context for an attempt at it.
pub fn context_for<'a>(
    cx: &'a mut Context,
    scheduler: &Scheduler,
    request: &mut Request,
    load: Load,
) -> Context<'a> {
    request.precedence = if load.is_small && scheduler.is_foremost(request) {
        Precedence::Foremost
    } else if load.writes {
        Precedence::Write
    } else {
        Precedence::Read
    };
    cx.for_request(
        Task::Request(request.ticket),
        request.precedence,
        request.ticket,
    )
}

/// Takes the result of an attempt. Gives what the request waits for, unless it is done or refused.
pub fn conclude(
    cx: &mut Context,
    clients: &mut Clients,
    request: &Request,
    result: Result<(), Blocked>,
) -> Option<Wait> {
    match result.err()? {
        Blocked::Waiting(wait) => Some(wait),
        Blocked::Moved => {
            cx.wake_at(Task::Request(request.ticket), cx.now() + AFTER_A_MOVE);
            Some(Wait::Answer)
        }
        Blocked::Refused(error) => {
            refuse(cx, clients, request, &error);
            None
        }
    }
}

/// Has a request wait in the scheduler, or refuses it if too many are waiting.
pub fn enqueue(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    clients: &mut Clients,
    request: Request,
    job: Job,
    wait: Wait,
) {
    if let Err(error) = scheduler.enqueue(cx, request, job, wait) {
        refuse(cx, clients, &request, &error);
    }
}

/// Has a job attempted as soon as the running task is done.
pub fn defer(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    clients: &mut Clients,
    request: Request,
    job: Job,
) {
    cx.wake(Task::Request(request.ticket));
    enqueue(cx, scheduler, clients, request, job, Wait::Answer);
}

/// Waits until Live has the `/live` messages that the request's client sent before it.
pub fn await_passed(
    cx: &mut Context,
    live: &mut Live,
    scheduler: &mut Scheduler,
    request: &mut Request,
) -> Result<(), Blocked> {
    let passed = scheduler
        .await_packets(cx, request)
        .and_then(|()| live.pass_through().await_passed(cx, request.precedents()));
    if passed.is_err() {
        // Those messages may change what it is going to read, so no earlier reading will do.
        request.mark = live.mark();
    }
    passed
}
