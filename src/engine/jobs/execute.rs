//! One command about the song: finds what it names, waits for its turn, and does it.

use super::find::{make_sure, resolve, without_fade};
use super::set::hands::{self, HandChecker};
use super::waiting::{Load, await_passed, conclude, context_for, enqueue};
use super::{feedback, pass, read, set};
use crate::context::{AWAITS_ANSWER, Blocked, Context, Dropped, Outcome, ParameterId, Wait};
use crate::engine::hand_check::{HandCheck, ReadingPair};
use crate::engine::jobs::attempt::{Attempt, Named};
use crate::engine::parts::Parts;
use crate::engine::parts::calibration::Calibrator;
use crate::engine::parts::scheduler::{Job, Scheduler};
use crate::engine::parts::song::{Found, Resolved};
use crate::engine::request::{Meaning, Request};
use crate::engine::values::Displayed;
use crate::live::{Live, Parameter};
use crate::protocol::{Action, ClientError, Command, StoredCommand};

/// Makes the first attempt at a command. It is copied only if it has to wait.
pub fn submit(cx: &mut Context, parts: &mut Parts, mut request: Request, command: &Command) {
    let load = Load {
        is_small: true,
        writes: command.action.takes_value(),
    };
    let cx = &mut context_for(cx, &parts.scheduler, &mut request, load);
    let result = {
        let attempt = &mut Attempt::new(cx, &mut request, command);
        set::continue_move(attempt, parts).unwrap_or_else(|| run(attempt, parts))
    };
    if let Some(wait) = conclude(cx, &mut parts.clients, &request, result) {
        cx.show(request.origin.peer, command.bytes, &[], Outcome::Waiting);
        let job = Job::Command(StoredCommand::new(command));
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

/// One attempt at a command, whether the first or a later one.
pub fn run(attempt: &mut Attempt, parts: &mut Parts) -> Result<(), Blocked> {
    let result = carry_out(attempt, parts);
    if let Err(Blocked::Waiting(wait)) = result {
        prepare_to_wait(attempt, parts, wait);
    }
    result
}

/// The steps of a command, in order. Each `?` ends the attempt, to wait or to refuse the command.
fn carry_out(attempt: &mut Attempt, parts: &mut Parts) -> Result<(), Blocked> {
    if parts.scheduler.is_closed() {
        return Err(ClientError::closing().into());
    }
    attempt.request.parameter = None;
    let action = attempt.command.action;
    if action == Action::StopListen {
        return feedback::stop_listening(attempt, parts);
    }
    await_passed(
        &mut attempt.cx,
        &mut parts.live,
        &mut parts.scheduler,
        attempt.request,
    )?;
    if let Some(whole) = without_fade(attempt, parts)? {
        return carry_out(&mut attempt.with_command(&whole), parts);
    }
    let resolved = &resolve(attempt, parts)?;
    let names = resolved.names;
    let Parts {
        live,
        song,
        movers,
        scheduler,
        clients,
        watches,
        ..
    } = parts;
    let named = match (action, &resolved.found) {
        // Another bank or selection may have something in a place that is empty now.
        (Action::StartListen, Found::Name(_) | Found::Nothing(_)) => {
            return feedback::start_listening(attempt, live, movers, clients, watches, resolved);
        }
        (_, Found::Nothing(error)) => return Err((**error).clone().into()),
        (_, &Found::Name(name)) => {
            read::answer(attempt, clients, names, &Displayed::name(name));
            return Ok(());
        }
        (Action::Describe, _) => return read::describe(attempt, live, movers, clients, resolved),
        (Action::Inspect, _) => return read::inspect(attempt, live, movers, clients, resolved),
        (Action::Calibrate, _) => return read::calibrate(attempt, live, movers, clients, resolved),
        (_, Found::Parameter(parameter)) => Named { parameter, names },
        (_, found) => return read::list(attempt, live, song, clients, found),
    };
    attempt.request.is_choice = attempt.request.is_list || set::is_choice(attempt.command, named);
    await_turn(attempt, live, scheduler, &mut movers.calibrator, named.id())?;
    match action {
        Action::Get => {
            let displayed = read::read_in_order(attempt, live, movers, named)?;
            read::answer(attempt, clients, names, &displayed);
            Ok(())
        }
        Action::StartListen => {
            feedback::start_listening(attempt, live, movers, clients, watches, resolved)
        }
        _ if set::is_needless(attempt, parts, named) => {
            attempt.cx.stats().drop_one(Dropped::Superseded);
            Ok(())
        }
        _ => {
            pass::send_held_faders(&mut attempt.cx, parts, |held| held == Some(named.id()));
            set::set(attempt, parts, named)
        }
    }
}

/// Waits for all that must come before a request about this parameter: its client's earlier
/// requests and `/live` messages, and any sweep.
fn await_turn(
    attempt: &mut Attempt,
    live: &mut Live,
    scheduler: &mut Scheduler,
    calibrator: &mut Calibrator,
    id: ParameterId,
) -> Result<(), Blocked> {
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    request.parameter = Some(id);
    scheduler.await_same_parameter(cx, request, command.action)?;
    await_passed(cx, live, scheduler, request)?;
    calibrator.await_sweep(cx, id)
}

/// A request has to wait, so it prepares for what may happen meanwhile: its track may be moved, and
/// a hand may move its value.
pub fn prepare_to_wait(attempt: &mut Attempt, parts: &mut Parts, wait: Wait) {
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    let is_unsure = request.meant.is_some_and(|meant| !meant.is_sure);
    if is_unsure && await_passed(cx, &mut parts.live, &mut parts.scheduler, request).is_ok() {
        make_sure(cx, &mut parts.live, request);
    }
    // An answer from Live comes too soon for a hand to matter, but other work can take seconds.
    let may_be_long = wait == Wait::Turn
        || request
            .hand_check
            .is_some_and(|hand_check| hand_check.end.is_none());
    if may_be_long
        && hands::can_be_overtaken(request, command)
        && let Some(id) = request.parameter
    {
        watch_for_hand(cx, parts, request, id);
    }
}

/// Begins or continues the hand check of a set that is waiting.
fn watch_for_hand(cx: &mut Context, parts: &mut Parts, request: &mut Request, id: ParameterId) {
    let now = cx.now();
    // A quick sweep needs all the room in its tick, and is over before a hand could do much.
    let begin_at = request.arrived + parts.live.pace().quick_sweep;
    if request.hand_check.is_none() && now < begin_at {
        return cx.retry_at(begin_at);
    }
    // If another request is moving the value, that move is no hand's. So the hand check starts from
    // where that request will leave the value.
    if let Some(destination) = parts.movers.destination(id) {
        request.hand_check = Some(HandCheck::new(
            id,
            now,
            ReadingPair::at_rest(destination, now),
        ));
        return;
    }
    // An earlier `/live` message of the same client is no hand either, so the first reading must
    // come after it.
    if request.hand_check.is_none() {
        pass::send_held_faders(cx, parts, |held| held == Some(id));
        if parts.scheduler.await_packets(cx, request).is_err()
            || parts
                .live
                .pass_through()
                .await_passed(cx, request.precedents())
                .is_err()
        {
            return;
        }
    }
    HandChecker::new(cx, &mut parts.live, &mut parts.movers).watch(&mut request.hand_check, id);
}

/// Waits until it is sure what a command names. `None` if that is no parameter.
pub fn find_meaning(attempt: &mut Attempt, parts: &mut Parts) -> Result<Option<Meaning>, Blocked> {
    if attempt.request.meant.is_some_and(|meant| meant.is_sure) {
        return Ok(attempt.request.meant);
    }
    let precedents = attempt.request.precedents();
    parts
        .live
        .pass_through()
        .await_passed(&mut attempt.cx, precedents)?;
    if let Some(whole) = without_fade(attempt, parts)? {
        return find_meaning(&mut attempt.with_command(&whole), parts);
    }
    resolve(attempt, parts)?;
    make_sure(&mut attempt.cx, &mut parts.live, attempt.request);
    match attempt.request.meant {
        Some(meant) if !meant.is_sure => Err(AWAITS_ANSWER),
        meant => Ok(meant),
    }
}

/// Asks for all that a command will need, but neither writes nor answers. `Ok` if it could be done
/// at once, with the parameter that it would set.
pub fn rehearse(attempt: &mut Attempt, parts: &mut Parts) -> Result<Option<Parameter>, Blocked> {
    let action = attempt.command.action;
    if !action.takes_value() && action != Action::Get {
        return Ok(None);
    }
    if let Some(whole) = without_fade(attempt, parts)? {
        return rehearse(&mut attempt.with_command(&whole), parts);
    }
    let Resolved {
        found: Found::Parameter(parameter),
        names,
        ..
    } = resolve(attempt, parts)?
    else {
        return Ok(None);
    };
    let named = Named {
        parameter: &parameter,
        names,
    };
    let Parts {
        live,
        movers,
        scheduler,
        ..
    } = parts;
    await_turn(attempt, live, scheduler, &mut movers.calibrator, named.id())?;
    if action == Action::Get {
        read::read_in_order(attempt, live, movers, named)?;
        return Ok(None);
    }
    set::rehearse(attempt, parts, named)?;
    Ok(Some(parameter))
}
