//! Carries out a cue: in order, and in one turn of Live's as far as that can be done.
//!
//! The steps are first rehearsed, which asks for all that they will need. Only when none of them
//! would have to wait are they taken.

use std::ops::Range;
use std::time::Duration;

use super::dispatch::dispatch;
use super::resolve::{meaning_of, places};
use super::{Parts, execute, hands, pass, requests, touched};
use crate::context::{
    AWAITS_ANSWER, AWAITS_TURN, Blocked, Dropped, Mark, Outcome, Precedence, Wait,
};
use crate::engine::request::{InCue, Meant, Origin, Request, SHORT_CUE, Stage, Viewpoint};
use crate::engine::scheduler::Job;
use crate::engine::scheduler::cue::{Cue, Kind, Step};
use crate::live::Parameter;
use crate::osc::{self, Message};
use crate::protocol::{Action, Command, Incoming};

/// More steps than these could not land in one turn anyway.
const MOST_REHEARSED: usize = 128;

#[cold]
pub fn add_unit(cue: &mut Cue, origin: Origin, message: &Message, incoming: Option<&Incoming>) {
    let mut step = Step::new(Kind::Signal, origin);
    if let Some(Incoming::Command(command)) = incoming {
        step.kind = Kind::Command(command.action);
        step.key = (command.action == Action::Set).then(|| command.control_key());
        step.indices = places(command);
    } else if matches!(
        incoming,
        Some(Incoming::Bank(_) | Incoming::Save { .. } | Incoming::Recall { .. })
    ) {
        step.kind = Kind::Job;
    }
    cue.push(step, message.bytes);
}

#[cold]
pub fn add_raw(
    parts: &mut Parts,
    cue: &mut Cue,
    origin: Origin,
    message: &Message,
    is_bundled: bool,
) {
    let outline = parts.live.pass_through().outline(message);
    let mut step = Step::new(
        Kind::Raw {
            outline,
            is_bundled,
        },
        origin,
    );
    step.key = outline
        .sets
        .filter(|_| outline.is_fader)
        .map(|property| property.0);
    step.indices = (outline.track, outline.device);
    cue.push(step, message.bytes);
}

#[cold]
pub fn start(parts: &mut Parts, cue: &mut Cue, mark: Mark) {
    let command = cue
        .steps()
        .find(|step| matches!(step.kind, Kind::Command(_)));
    let Some(origin) = command.or(cue.steps().next()).map(|step| step.origin) else {
        return;
    };
    let ticket = parts.scheduler.issue_tickets(1 + cue.remaining().len());
    let mut request = Request::new(origin, ticket, parts.cx.now(), mark);
    request.stage = Stage::Cue;
    let result = run(parts, &mut request, cue);
    if let Some(wait) = requests::conclude(parts, &request, result) {
        parts.cx.show(
            origin.peer,
            cue.message(cue.remaining().start),
            &[],
            Outcome::Waiting,
        );
        requests::enqueue(parts, request, Job::Cue(Box::new(cue.clone())), wait);
    }
}

/// The request of the step at `at`.
fn step_of(whole: &Request, cue: &Cue, at: usize, is_moving: bool) -> Request {
    let step = cue.step(at);
    let ticket = whole.ticket.later(1 + at);
    let mut request = Request::new(
        step.origin,
        ticket,
        whole.arrived,
        whole.mark.max(step.mark),
    );
    request.cue = Some(InCue {
        ticket: whole.cue.map_or(whole.ticket, |outer| outer.ticket),
        is_moving,
        steps_left: cue.remaining().len(),
    });
    request.precedence = whole.precedence;
    request.meant = step.meant;
    request.vigil = step.vigil;
    request.viewpoint = step.bank.map(Viewpoint::at_rest);
    request.may_be_of_move = step.meant.is_none_or(|meant| !meant.is_sure);
    request
}

fn make_running(parts: &mut Parts, whole: &mut Request, cue: &Cue) {
    let is_short = cue.remaining().len() <= SHORT_CUE;
    whole.precedence = if is_short && parts.scheduler.is_foremost(whole) {
        Precedence::Foremost
    } else {
        Precedence::Write
    };
    parts.cx.set_request(whole.ticket, whole.precedence);
}

pub fn run(parts: &mut Parts, whole: &mut Request, cue: &mut Cue) -> Result<(), Blocked> {
    make_running(parts, whole, cue);
    parts.scheduler.await_packets(&mut parts.cx, whole)?;
    if !parts.scheduler.is_empty() {
        for at in cue.remaining() {
            if let Kind::Raw { outline, .. } = cue.step(at).kind {
                let lanes = touched::ahead_of_message(&outline);
                parts
                    .scheduler
                    .await_before_cue(&mut parts.cx, whole, &lanes)?;
            }
        }
    }
    let first = cue.remaining().start;
    let result = take_all(parts, whole, cue);
    if cue.remaining().start > first {
        whole.arrived = whole.arrived.max(parts.cx.now());
    }
    result
}

fn take_all(parts: &mut Parts, whole: &mut Request, cue: &mut Cue) -> Result<(), Blocked> {
    while !cue.remaining().is_empty() {
        let next = step_of(whole, cue, cue.remaining().start, false).ticket;
        parts
            .scheduler
            .await_jobs(&mut parts.cx, whole.origin.peer, whole.ticket..next)?;
        send_writes(parts, whole, cue)?;
        let steps = next_steps(cue);
        let is_moving = rehearse(parts, whole, cue, steps.clone())?;
        while cue.remaining().start < steps.end {
            if matches!(cue.step(cue.remaining().start).kind, Kind::Raw { .. }) {
                if !is_moving {
                    send_writes(parts, whole, cue)?;
                    await_handled(parts, cue)?;
                }
                take_raw(parts, whole, cue, steps.end);
            } else {
                take_unit(parts, whole, cue, is_moving)?;
            }
        }
    }
    Ok(())
}

/// The steps that can be rehearsed now. What follows a move of tracks, or of a bank, means other things.
fn next_steps(cue: &Cue) -> Range<usize> {
    let Range { start, end } = cue.remaining();
    let end = end.min(start + MOST_REHEARSED);
    let is_structural = |&at: &usize| match cue.step(at).kind {
        Kind::Raw { outline, .. } => outline.is_structural || outline.selects,
        kind => matches!(kind, Kind::Job),
    };
    start..(start..end).find(is_structural).map_or(end, |at| at + 1)
}

/// Waits until the steps can be taken at once, and says whether all their controls are moving.
fn rehearse(
    parts: &mut Parts,
    whole: &Request,
    cue: &mut Cue,
    steps: Range<usize>,
) -> Result<bool, Blocked> {
    // Reads at the end hold nothing up.
    let end = steps
        .clone()
        .rfind(|&at| cue.step(at).acts())
        .map_or(steps.start, |at| at + 1);
    let mut blocked = None;
    let mut has_to_wait_for_others = false;
    let mut watched = Vec::new();
    let mut writes = 0;
    let mut is_moving = true;
    for at in steps.start..end {
        let Some(command) = command_of(cue, at) else {
            continue;
        };
        // Whether it must wait for its client's other faders shows only when it is taken.
        let mut request = step_of(whole, cue, at, true);
        match execute::rehearse(parts, &mut request, &command) {
            // It is refused when its time comes, unless the steps before it have changed things.
            Ok(None) | Err(Blocked::Refused(_)) => {}
            Ok(Some(parameter)) => watched.extend(request.vigil.map(|_| (at, parameter))),
            Err(other) => {
                has_to_wait_for_others |= other == AWAITS_TURN;
                blocked = blocked
                    .filter(|known| *known != AWAITS_ANSWER)
                    .or(Some(other))
            }
        }
        if let Some(id) = request
            .parameter
            .filter(|_| command.action.takes_value() && command.fade.is_none())
        {
            writes += 1;
            is_moving &= parts.writer.is_moving(&parts.cx, &parts.live, id);
        }
        drop(command);
        cue.note_found(at, &request);
    }
    if let Some(blocked) = blocked {
        let is_long = has_to_wait_for_others || parts.calibrator.is_sweeping();
        let wait = if is_long { Wait::Turn } else { Wait::Answer };
        prepare_to_wait(parts, whole, cue, steps.start..end, wait);
        return Err(blocked);
    }
    look_for_hands(parts, whole, cue, &watched)?;
    let Parts {
        cx, live, writer, ..
    } = parts;
    if !is_moving
        && !writer.has_room_for(cx, live, writes)
        && cx.now() - cue.note_no_room(cx.now()) < live.period()
    {
        live.active().wait_for_room(cx);
        return Err(AWAITS_TURN);
    }
    Ok(is_moving)
}

fn command_of(cue: &Cue, at: usize) -> Option<Command<'_>> {
    match Incoming::parse(&Message::parse(cue.message(at)).ok()?) {
        Ok(Incoming::Command(command)) => Some(command),
        _ => None,
    }
}

/// All the steps wait, also those that could be taken at once.
#[cold]
fn prepare_to_wait(
    parts: &mut Parts,
    whole: &Request,
    cue: &mut Cue,
    steps: Range<usize>,
    wait: Wait,
) {
    for at in steps {
        let mut request = step_of(whole, cue, at, true);
        request.parameter = cue.step(at).parameter;
        if let Some(command) = command_of(cue, at) {
            execute::prepare_to_wait(parts, &mut request, &command, wait);
        }
        cue.note_found(at, &request);
    }
}

/// Reads all the values that have been watched, so that no step has to wait for that by itself. A
/// step that a hand has overtaken is refused when it is taken.
fn look_for_hands(
    parts: &mut Parts,
    whole: &Request,
    cue: &mut Cue,
    watched: &[(usize, Parameter)],
) -> Result<(), Blocked> {
    let mut result = Ok(());
    for (at, parameter) in watched {
        let mut request = step_of(whole, cue, *at, true);
        request.parameter = Some(parameter.id());
        match hands::give_way(parts, &mut request, parameter) {
            Ok(()) if request.vigil.is_some_and(|vigil| vigil.end.is_none()) => {
                request.vigil = None
            }
            Err(waiting @ Blocked::Waiting(_)) => result = Err(waiting),
            _ => {}
        }
        cue.note_found(*at, &request);
    }
    result
}

/// Has the steps of a timed cue mean what they meant when it came.
pub fn keep_meanings(cue: &mut Cue, meanings: &[(u64, Meant)]) {
    for at in cue.remaining().filter(|_| !meanings.is_empty()) {
        let meant = command_of(cue, at).and_then(|command| meaning_of(meanings, &command));
        cue.note_meant(at, meant);
    }
}

/// Waits until the writes of the steps so far have left.
fn send_writes(parts: &mut Parts, whole: &Request, cue: &mut Cue) -> Result<(), Blocked> {
    let Parts {
        cx, live, writer, ..
    } = parts;
    if !cue.unsent().is_empty() {
        writer.send_ahead_of(cx, live, cue.remaining().len());
    }
    for at in cue.unsent() {
        if let Some(id) = cue.step(at).parameter {
            writer.await_written(cx, id, step_of(whole, cue, at, false).ticket)?;
        }
    }
    cue.note_sent();
    Ok(())
}

/// A message for AbletonOSC must not overtake the writes that went by way of the companion.
fn await_handled(parts: &mut Parts, cue: &Cue) -> Result<(), Blocked> {
    let earlier = cue
        .steps()
        .take(cue.remaining().start)
        .filter_map(|step| parts.writer.last_write(step.parameter?));
    earlier.map(|last| last.mark).max().map_or(Ok(()), |mark| {
        parts.live.active().await_handled(&mut parts.cx, mark)
    })
}

fn take_unit(
    parts: &mut Parts,
    whole: &mut Request,
    cue: &mut Cue,
    is_moving: bool,
) -> Result<(), Blocked> {
    let at = cue.remaining().start;
    if matches!(cue.step(at).kind, Kind::Job) {
        send_writes(parts, whole, cue)?;
    }
    let mut request = step_of(whole, cue, at, is_moving);
    let outcome = match Message::parse(cue.message(at)).map(|message| Incoming::parse(&message)) {
        Ok(Ok(Incoming::Command(command))) if command.action.takes_value() => {
            execute::run(parts, &mut request, &command)
        }
        Ok(incoming) => {
            dispatch(parts, request, &incoming);
            make_running(parts, whole, cue);
            Ok(())
        }
        Err(_) => Ok(()),
    };
    cue.note_found(at, &request);
    match outcome {
        Ok(()) => {}
        Err(Blocked::Refused(error)) => requests::refuse(parts, &request, &error),
        Err(blocked) => {
            whole.mark = whole.mark.max(request.mark);
            return Err(blocked);
        }
    }
    cue.note_taken();
    let written = request
        .parameter
        .and_then(|id| parts.writer.pending(id)?.parameter().of_device());
    if written.is_some_and(|parameter| parameter.range().quantized)
        && !is_moving
        && !cue.remaining().is_empty()
    {
        // A choice may change what the other parameters are, so no earlier sweep is the last word.
        whole.arrived = parts.cx.now() + Duration::from_micros(1);
        send_writes(parts, whole, cue)?;
    }
    Ok(())
}

/// Passes the next message for Live, with those that follow it in the client's bundle.
fn take_raw(parts: &mut Parts, whole: &Request, cue: &mut Cue, end: usize) {
    let peer = whole.origin.peer;
    let mut ticket = whole.ticket;
    let first = cue.remaining().start;
    let mut bundle = std::mem::take(&mut parts.scratch);
    cue.header().clone_into(&mut bundle);
    while let Some(at) = (cue.remaining().start..end).next()
        && let Kind::Raw {
            outline,
            is_bundled,
        } = cue.step(at).kind
        && (is_bundled || bundle.len() == cue.header().len())
    {
        ticket = step_of(whole, cue, at, false).ticket;
        let is_superseded = parts.scheduler.is_overtaken(ticket, || outline.sets)
            || outline.parameter.is_some_and(|id| {
                parts.writer.is_superseded(id, ticket)
                    || parts
                        .scheduler
                        .is_overtaken(ticket, || parts.live.active_ref().property(id))
            });
        match Message::parse(cue.message(at)) {
            Ok(_) if is_superseded => parts.cx.stats().drop_one(Dropped::Superseded),
            Ok(message) if is_bundled => osc::append_to_bundle(&mut bundle, message.bytes),
            Ok(message) => pass::message(parts, peer, &message, ticket),
            Err(_) => {}
        }
        cue.note_taken();
    }
    if bundle.len() > cue.header().len() {
        pass::bundle(parts, peer, &bundle, ticket);
    }
    parts.scratch = bundle;
    cue.note_passed(first, parts.live.mark());
}
