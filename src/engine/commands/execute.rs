//! One attempt at a command: finds what it names, waits for its turn, and does it.

use super::resolve::{make_sure, resolve, without_fade};
use super::{Parts, hands, inspect, read, set, subscribe};
use crate::context::{AWAITS_ANSWER, Blocked, ParameterId, Wait};
use crate::engine::request::{Meant, Request};
use crate::engine::song::{Found, Resolved};
use crate::engine::values::Displayed;
use crate::live::Parameter;
use crate::protocol::{Action, ClientError, Command};

/// Waits until the client's earlier commands, saves and messages for Live are done or on their way.
pub fn await_earlier(parts: &mut Parts, request: &mut Request) -> Result<(), Blocked> {
    parts.scheduler.await_commands(&mut parts.cx, request)?;
    parts.scheduler.await_saves(&mut parts.cx, request)?;
    await_passed(parts, request)
}

/// A command must not overtake its client's earlier messages for Live.
pub fn await_passed(parts: &mut Parts, request: &mut Request) -> Result<(), Blocked> {
    let passed = parts
        .scheduler
        .await_packets(&mut parts.cx, request)
        .and_then(|()| {
            parts
                .live
                .pass_through()
                .await_passed(&mut parts.cx, request.precedents())
        });
    if passed.is_err() {
        // No reading from before those will do.
        request.mark = parts.live.mark();
    }
    passed
}

/// Waits for what must come before a request about this parameter.
fn await_turn(
    parts: &mut Parts,
    request: &mut Request,
    action: Action,
    id: ParameterId,
) -> Result<(), Blocked> {
    request.parameter = Some(id);
    parts.scheduler.await_turn(&mut parts.cx, request, action)?;
    await_passed(parts, request)?;
    parts.calibrator.await_sweep(&mut parts.cx, id)
}

/// A request that has been resolved has to wait, so it prepares for what may happen meanwhile:
/// its tracks may be moved, and a hand may move its value.
#[cold]
pub fn prepare_to_wait(parts: &mut Parts, request: &mut Request, command: &Command, wait: Wait) {
    if request.meant.is_some_and(|meant| !meant.is_sure) && await_passed(parts, request).is_ok() {
        make_sure(parts, request);
    }
    if wait == Wait::Turn || request.vigil.is_some_and(|vigil| vigil.end.is_none()) {
        hands::watch_for(parts, request, command);
    }
}

/// Waits until it is sure what a command names. `None` if that is no parameter.
pub fn find_meaning(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
) -> Result<Option<Meant>, Blocked> {
    if request.meant.is_some_and(|meant| meant.is_sure) {
        return Ok(request.meant);
    }
    parts
        .live
        .pass_through()
        .await_passed(&mut parts.cx, request.precedents())?;
    if command.fade.is_some()
        && let Some(whole) = without_fade(parts, request, command)?
    {
        return find_meaning(parts, request, &whole);
    }
    resolve(parts, request, command)?;
    make_sure(parts, request);
    match request.meant {
        Some(meant) if !meant.is_sure => Err(AWAITS_ANSWER),
        meant => Ok(meant),
    }
}

/// Asks for all that a command will need, and says whether it would have to wait. Gives the
/// parameter that it would set.
#[cold]
pub fn rehearse(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
) -> Result<Option<Parameter>, Blocked> {
    if !command.action.takes_value() && command.action != Action::Get {
        return Ok(None);
    }
    if command.fade.is_some()
        && let Some(whole) = without_fade(parts, request, command)?
    {
        return rehearse(parts, request, &whole);
    }
    let Resolved {
        found: Found::Parameter(parameter),
        names,
        ..
    } = resolve(parts, request, command)?
    else {
        return Ok(None);
    };
    await_turn(parts, request, command.action, parameter.id())?;
    match command.action {
        Action::Get => {
            read::read_in_order(parts, request, command, &parameter, names).map(|_| None)
        }
        _ => set::rehearse(parts, request, command, &parameter, names).map(|()| Some(parameter)),
    }
}

pub fn run(parts: &mut Parts, request: &mut Request, command: &Command) -> Result<(), Blocked> {
    let result = attempt(parts, request, command);
    if let Err(Blocked::Waiting(wait)) = result {
        prepare_to_wait(parts, request, command, wait);
    }
    result
}

fn attempt(parts: &mut Parts, request: &mut Request, command: &Command) -> Result<(), Blocked> {
    if parts.closing.is_some() {
        return Err(ClientError::closing().into());
    }
    request.parameter = None;
    if command.action == Action::StopListen {
        return subscribe::stop_listening(parts, request, command);
    }
    await_passed(parts, request)?;
    if command.fade.is_some()
        && let Some(whole) = without_fade(parts, request, command)?
    {
        return attempt(parts, request, &whole);
    }
    let resolved = resolve(parts, request, command)?;
    let parameter = match (command.action, &resolved.found) {
        (Action::StartListen, Found::Name(_) | Found::Nothing(_)) => {
            return subscribe::start_listening(parts, request, command, &resolved);
        }
        (_, Found::Nothing(error)) => return Err((**error).clone().into()),
        (_, &Found::Name(name)) => {
            read::answer(
                parts,
                request,
                command,
                resolved.names,
                &Displayed::name(name),
            );
            return Ok(());
        }
        (Action::Describe, _) => return read::describe(parts, request, command, &resolved),
        (Action::Inspect, _) => return inspect::run(parts, request, command, &resolved),
        (Action::Calibrate, _) => return read::calibrate(parts, request, command, &resolved),
        (_, Found::Parameter(parameter)) => parameter,
        _ => return read::list(parts, request, command, &resolved.found),
    };
    request.is_choice = request.is_list || set::is_choice(command, parameter, resolved.names);
    await_turn(parts, request, command.action, parameter.id())?;
    match command.action {
        Action::Get => read::get(parts, request, command, parameter, resolved.names),
        Action::StartListen => subscribe::start_listening(parts, request, command, &resolved),
        _ => set::set(parts, request, command, parameter, resolved.names),
    }
}
