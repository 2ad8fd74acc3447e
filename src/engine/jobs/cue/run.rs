//! Carries out a cue: in order, and in one turn of Live's as far as that can be done.
//!
//! The steps are first *rehearsed*, which asks for all that they will need. Only when none of them
//! would have to wait are they taken. `whole` is the request that stands for the cue, and each step
//! has a request of its own with a ticket just after that.

use std::ops::Range;
use std::time::Duration;

use super::footprint::ahead_of_message;
use super::steps::{Cue, StepKind};
use crate::context::{AWAITS_ANSWER, AWAITS_TURN, Blocked, Context, Dropped, Wait};
use crate::engine::jobs::attempt::Attempt;
use crate::engine::jobs::dispatch::dispatch;
use crate::engine::jobs::refusal::refuse;
use crate::engine::jobs::set::hands;
use crate::engine::jobs::waiting::{Load, context_for};
use crate::engine::jobs::{execute, pass, scene};
use crate::engine::parts::scheduler::Scheduler;
use crate::engine::parts::writer::Writer;
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::{Request, SHORT_CUE};
use crate::live::{Live, Parameter};
use crate::osc::{self, Message};
use crate::protocol::Incoming;

/// At most this many steps are rehearsed together, since no more could land in one turn.
const MOST_REHEARSED: usize = 128;

/// The context for an attempt at a cue. Only a short cue can have the foremost precedence.
pub fn context_of<'a>(
    cx: &'a mut Context,
    scheduler: &Scheduler,
    whole: &mut Request,
    cue: &Cue,
) -> Context<'a> {
    let load = Load {
        is_small: cue.remaining().len() <= SHORT_CUE,
        writes: true,
    };
    context_for(cx, scheduler, whole, load)
}

/// One attempt at a cue. `Ok` once all its steps have been taken.
pub fn run(
    cx: &mut Context,
    parts: &mut Parts,
    whole: &mut Request,
    cue: &mut Cue,
) -> Result<(), Blocked> {
    await_earlier_messages(cx, &mut parts.scheduler, whole, cue)?;
    let first = cue.remaining().start;
    let result = take_all(cx, parts, whole, cue);
    // A cue that is getting on has its time limit start anew.
    if cue.remaining().start > first {
        whole.arrived = whole.arrived.max(cx.now());
    }
    result
}

/// Waits for the client's earlier `/live` messages that the cue must not overtake.
fn await_earlier_messages(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    whole: &Request,
    cue: &Cue,
) -> Result<(), Blocked> {
    if scheduler.is_empty() {
        return Ok(());
    }
    scheduler.await_packets(cx, whole)?;
    for at in cue.remaining() {
        if let StepKind::ForLive { summary, .. } = cue.step(at).kind {
            scheduler.await_earlier_in(cx, whole, &ahead_of_message(&summary))?;
        }
    }
    Ok(())
}

fn take_all(
    cx: &mut Context,
    parts: &mut Parts,
    whole: &mut Request,
    cue: &mut Cue,
) -> Result<(), Blocked> {
    while !cue.remaining().is_empty() {
        let next = Cue::ticket_of(whole, cue.remaining().start);
        parts
            .scheduler
            .await_banks_and_snapshots(cx, whole.origin.peer, whole.ticket..next)?;
        send_writes(cx, &mut parts.live, &mut parts.movers.writer, whole, cue)?;
        let steps = next_steps(cue);
        let is_moving = rehearse(cx, parts, whole, cue, steps.clone())?;
        while cue.remaining().start < steps.end {
            await_launch_sent(cx, &mut parts.scheduler, whole, cue)?;
            if !matches!(
                cue.step(cue.remaining().start).kind,
                StepKind::ForLive { .. }
            ) {
                take_unit(cx, parts, whole, cue, is_moving)?;
                continue;
            }
            if !is_moving {
                send_writes(cx, &mut parts.live, &mut parts.movers.writer, whole, cue)?;
                await_handled(cx, &mut parts.live, &parts.movers.writer, cue)?;
                await_launches_confirmed(cx, &parts.live, &mut parts.scheduler, whole, cue)?;
            }
            take_for_live(cx, parts, whole, cue, steps.end);
        }
    }
    Ok(())
}

/// If the last step was a launch, waits until that has been sent. It seldom has to wait, since it
/// was rehearsed, and so the steps after it reach Live in the same turn.
fn await_launch_sent(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    whole: &Request,
    cue: &Cue,
) -> Result<(), Blocked> {
    let next = cue.remaining().start;
    if next == 0 || !matches!(cue.step(next - 1).kind, StepKind::Launch) {
        return Ok(());
    }
    let taken = whole.ticket..Cue::ticket_of(whole, next);
    scheduler.await_banks_and_snapshots(cx, whole.origin.peer, taken)
}

/// The steps that can be rehearsed now. They end with the first that takes time of its own, or that
/// changes what the later ones mean by moving tracks, the selection or a bank.
fn next_steps(cue: &Cue) -> Range<usize> {
    let Range { start, end } = cue.remaining();
    let end = end.min(start + MOST_REHEARSED);
    let is_last = |&at: &usize| match cue.step(at).kind {
        StepKind::ForLive { summary, .. } => summary.is_structural || summary.selects,
        kind => matches!(kind, StepKind::BankOrSnapshot),
    };
    start..(start..end).find(is_last).map_or(end, |at| at + 1)
}

/// Waits until the steps can be taken at once. True if all their values are being moved again and
/// again, as by a fader whose rule sets several things. Such writes may wait for the tick together,
/// and need not keep their order.
fn rehearse(
    cx: &mut Context,
    parts: &mut Parts,
    whole: &Request,
    cue: &mut Cue,
    steps: Range<usize>,
) -> Result<bool, Blocked> {
    // Reads after the last write hold nothing up, so they need no rehearsal.
    let last_write = steps.clone().rfind(|&at| cue.step(at).acts());
    let steps = steps.start..last_write.map_or(steps.start, |at| at + 1);
    let mut blocked = None;
    let mut waits_for_others = false;
    let mut watched = Vec::new();
    let mut writes = 0;
    let mut is_moving = true;
    for at in steps.clone() {
        if matches!(cue.step(at).kind, StepKind::Launch) {
            // The writes before a launch must not be held for the tick, or it would pass them.
            is_moving = false;
            let request = cue.request_of(whole, at, false);
            if let Err(Blocked::Waiting(_)) = scene::rehearse(cx, parts, &request) {
                blocked = Some(AWAITS_ANSWER);
            }
        }
        let Some(command) = cue.command(at) else {
            continue;
        };
        // Whether it must wait for its client's other faders shows only when it is taken.
        let mut request = cue.request_of(whole, at, true);
        match execute::rehearse(&mut Attempt::new(cx, &mut request, &command), parts) {
            // It is refused when its time comes, unless the steps before it have changed things.
            Ok(None) | Err(Blocked::Refused(_)) => {}
            Ok(Some(parameter)) => watched.extend(request.hand_check.map(|_| (at, parameter))),
            Err(reason) => {
                waits_for_others |= reason == AWAITS_TURN;
                blocked = blocked
                    .filter(|known| *known != AWAITS_ANSWER)
                    .or(Some(reason));
            }
        }
        if command.action.takes_value()
            && command.fade.is_none()
            && let Some(id) = request.parameter
        {
            writes += 1;
            is_moving &= parts.movers.writer.is_moving(cx, &parts.live, id);
        }
        drop(command);
        cue.note_found(at, &request);
    }
    if let Some(blocked) = blocked {
        let is_long = waits_for_others || parts.movers.calibrator.is_sweeping();
        let wait = if is_long { Wait::Turn } else { Wait::Answer };
        prepare_to_wait(cx, parts, whole, cue, steps, wait);
        return Err(blocked);
    }
    let Parts { live, movers, .. } = parts;
    look_for_hands(cx, live, movers, whole, cue, &watched)?;
    // It waits up to one tick for a turn that has room for all its writes.
    if !is_moving
        && !movers.writer.has_room_for(cx, live, writes)
        && cx.now() - cue.note_no_room(cx.now()) < live.period()
    {
        live.active().wait_for_room(cx);
        return Err(AWAITS_TURN);
    }
    Ok(is_moving)
}

/// Prepares each step for a wait. That includes the steps that could be taken at once, since they
/// wait with the others.
fn prepare_to_wait(
    cx: &mut Context,
    parts: &mut Parts,
    whole: &Request,
    cue: &mut Cue,
    steps: Range<usize>,
    wait: Wait,
) {
    for at in steps {
        let mut request = cue.request_of(whole, at, true);
        request.parameter = cue.step(at).parameter;
        if let Some(command) = cue.command(at) {
            execute::prepare_to_wait(&mut Attempt::new(cx, &mut request, &command), parts, wait);
        }
        cue.note_found(at, &request);
    }
}

/// Takes the last reading of each step's hand check, so that no step has to wait for that by
/// itself. A step that a hand has overtaken is refused only when it is taken.
fn look_for_hands(
    cx: &mut Context,
    live: &mut Live,
    movers: &mut Movers,
    whole: &Request,
    cue: &mut Cue,
    watched: &[(usize, Parameter)],
) -> Result<(), Blocked> {
    let mut result = Ok(());
    for (at, parameter) in watched {
        let mut request = cue.request_of(whole, *at, true);
        request.parameter = Some(parameter.id());
        match hands::give_way(cx, live, movers, &mut request, parameter) {
            // The wait was too short for a last reading. The hand check is dropped, since it might
            // ask for one when the step is taken, and so hold the cue up half way.
            Ok(())
                if request
                    .hand_check
                    .is_some_and(|hand_check| hand_check.end.is_none()) =>
            {
                request.hand_check = None
            }
            Err(waiting @ Blocked::Waiting(_)) => result = Err(waiting),
            _ => {}
        }
        cue.note_found(*at, &request);
    }
    result
}

/// Waits until the writes of the steps so far have left.
fn send_writes(
    cx: &mut Context,
    live: &mut Live,
    writer: &mut Writer,
    whole: &Request,
    cue: &mut Cue,
) -> Result<(), Blocked> {
    if !cue.unsent().is_empty() {
        writer.send_ahead_of(cx, live, cue.remaining().len());
    }
    for at in cue.unsent() {
        if let Some(id) = cue.step(at).parameter {
            writer.await_written(cx, id, Cue::ticket_of(whole, at))?;
        }
    }
    cue.note_sent();
    Ok(())
}

/// Waits until Live has handled the cue's writes so far. They may have gone by way of the
/// companion, and a `/live` message to AbletonOSC must not overtake them.
fn await_handled(
    cx: &mut Context,
    live: &mut Live,
    writer: &Writer,
    cue: &Cue,
) -> Result<(), Blocked> {
    let taken = cue.steps().take(cue.remaining().start);
    let writes = taken.filter_map(|step| writer.last_write(step.parameter?));
    match writes.map(|last| last.mark).max() {
        Some(mark) => live.active().await_handled(cx, mark),
        None => Ok(()),
    }
}

/// Like `await_handled`, for the scenes that the cue has launched so far.
fn await_launches_confirmed(
    cx: &mut Context,
    live: &Live,
    scheduler: &mut Scheduler,
    whole: &Request,
    cue: &Cue,
) -> Result<(), Blocked> {
    if live.abilities().keeps_order_with_passed {
        return Ok(());
    }
    for at in 0..cue.remaining().start {
        if matches!(cue.step(at).kind, StepKind::Launch) {
            scheduler.await_request(cx, Some(Cue::ticket_of(whole, at)))?;
        }
    }
    Ok(())
}

/// Takes the next step, which is a `/unit` message.
fn take_unit(
    cx: &mut Context,
    parts: &mut Parts,
    whole: &mut Request,
    cue: &mut Cue,
    is_moving: bool,
) -> Result<(), Blocked> {
    let at = cue.remaining().start;
    if matches!(
        cue.step(at).kind,
        StepKind::BankOrSnapshot | StepKind::Launch
    ) {
        send_writes(cx, &mut parts.live, &mut parts.movers.writer, whole, cue)?;
    }
    let mut request = cue.request_of(whole, at, is_moving);
    let result = match Message::parse(cue.message(at)).map(|message| Incoming::parse(&message)) {
        // If a write has to wait, the cue waits. Anything else waits by itself.
        Ok(Ok(Incoming::Command(command))) if command.action.takes_value() => {
            execute::run(&mut Attempt::new(cx, &mut request, &command), parts)
        }
        Ok(incoming) => {
            dispatch(cx, parts, request, &incoming);
            Ok(())
        }
        Err(_) => Ok(()),
    };
    cue.note_found(at, &request);
    match result {
        Ok(()) => {}
        Err(Blocked::Refused(error)) => refuse(cx, &mut parts.clients, &request, &error),
        Err(blocked) => {
            whole.mark = whole.mark.max(request.mark);
            return Err(blocked);
        }
    }
    cue.note_taken();
    let writer = &mut parts.movers.writer;
    let written = request
        .parameter
        .and_then(|id| writer.pending(id)?.parameter().of_device());
    if written.is_some_and(|parameter| parameter.range().quantized)
        && !is_moving
        && !cue.remaining().is_empty()
    {
        // A choice may change what the other parameters are. The later steps count as having
        // arrived after it, so that no earlier sweep is the last word on them.
        whole.arrived = cx.now() + Duration::from_micros(1);
        send_writes(cx, &mut parts.live, writer, whole, cue)?;
    }
    Ok(())
}

/// Passes the next step on, which is a `/live` message. If more of those follow it in the client's
/// bundle, up to the step `end`, they all leave in one bundle.
fn take_for_live(cx: &mut Context, parts: &mut Parts, whole: &Request, cue: &mut Cue, end: usize) {
    let peer = whole.origin.peer;
    let first = cue.remaining().start;
    let mut ticket = whole.ticket;
    let mut bundle = Vec::new();
    while let Some(at) = (cue.remaining().start..end).next()
        && let StepKind::ForLive {
            summary,
            is_bundled,
        } = cue.step(at).kind
        && (is_bundled || bundle.is_empty())
    {
        ticket = Cue::ticket_of(whole, at);
        let Parts {
            live,
            movers,
            scheduler,
            ..
        } = &*parts;
        let is_superseded = scheduler.is_overtaken(ticket, || summary.sets)
            || summary.parameter.is_some_and(|id| {
                movers.writer.is_superseded(id, ticket)
                    || scheduler.is_overtaken(ticket, || live.active_ref().property(id))
            });
        match Message::parse(cue.message(at)) {
            Ok(_) if is_superseded => cx.stats().drop_one(Dropped::Superseded),
            Ok(message) if is_bundled => {
                if bundle.is_empty() {
                    bundle.extend_from_slice(cue.header());
                }
                osc::append_to_bundle(&mut bundle, message.bytes);
            }
            Ok(message) => pass::message(cx, parts, peer, &message, ticket),
            Err(_) => {}
        }
        cue.note_taken();
    }
    if !bundle.is_empty() {
        pass::bundle(cx, parts, peer, &bundle, ticket);
    }
    cue.note_passed(first, parts.live.mark());
}
