//! `set` and `nudge`: from a command to a write or a fade.

use super::feedback::value_key;
use super::landing::clamped;
use super::pickup::{is_picked_up, needs_pickup};
use super::plan::{Plan, plan, standing};
use super::{Parts, fade, hands, pass, subscribe};
use crate::context::{Blocked, Dropped, Outcome, ParameterId};
use crate::curve::Reach;
use crate::engine::fades::Grain;
use crate::engine::request::{Origin, Request};
use crate::engine::values::{self, Target};
use crate::engine::writer::PendingWrite;
use crate::live::hand::Expected;
use crate::live::{Detail, Parameter, Recency};
use crate::profile::Calibration;
use crate::protocol::{Action, ClientError, Command, Length, WarningCode};

/// Whether a command sets a switch or a list, on which other displays of its device may depend.
pub fn is_choice(command: &Command, parameter: &Parameter, names: usize) -> bool {
    let is_word = || {
        command.words[names..].iter().all(|word| {
            word.number().is_none()
                && !word
                    .text()
                    .is_some_and(|text| text.contains(|letter: char| letter.is_ascii_digit()))
        })
    };
    command.action.takes_value()
        && parameter
            .of_device()
            .is_some_and(|parameter| parameter.range().quantized || is_word())
}

fn is_superseded(parts: &mut Parts, request: &Request, command: &Command, id: ParameterId) -> bool {
    let is_overtaken = parts.writer.is_superseded(id, request.ticket)
        || request
            .meant
            .is_some_and(|meant| meant.newest_set > request.ticket)
        || parts
            .scheduler
            .is_overtaken(request.ticket, || parts.live.active_ref().property(id));
    let is_overtaken = is_overtaken
        || parts
            .fades
            .get(id)
            .is_some_and(|fade| fade.order().request.ticket > request.ticket);
    let is_stopped = command.fade.is_some()
        && parts
            .clients
            .controls(request.origin.peer)
            .is_some_and(|controls| controls.has_stopped(request.ticket));
    is_stopped || is_overtaken && (command.action == Action::Set || request.is_rewrite())
}

/// Whether a client is only sending back what it has just been shown.
fn is_echo(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    id: ParameterId,
    names: usize,
) -> bool {
    let Origin { peer, sent, .. } = request.origin;
    let key = || sent.unwrap_or_else(|| value_key(command.words.get(names).copied()));
    command.action == Action::Set
        && command.fade.is_none()
        && (parts.watches.is_sent_back(request, key)
            || parts.fades.is_echo(request.arrived, peer, id, key))
}

fn length_of(command: &Command) -> Result<Option<Length>, ClientError> {
    Ok(command.fade.transpose()?.filter(|length| !length.is_zero()))
}

/// Like `set`, but stops short of the write.
#[cold]
pub fn rehearse(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    parameter: &Parameter,
    names: usize,
) -> Result<(), Blocked> {
    if !is_superseded(parts, request, command, parameter.id()) {
        let length = length_of(command)?;
        let reading = match length {
            Some(length) => fade::prepare(parts, request, parameter.id(), length).map(drop),
            None if needs_pickup(request, command) => {
                standing(parts, request, parameter.id(), Detail::Raw).map(drop)
            }
            None => Ok(()),
        };
        plan(parts, request, command, parameter, names)?;
        reading?;
    }
    Ok(())
}

pub fn set(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
    parameter: &Parameter,
    names: usize,
) -> Result<(), Blocked> {
    let id = parameter.id();
    if is_superseded(parts, request, command, id) || is_echo(parts, request, command, id, names) {
        parts.cx.stats().drop_one(Dropped::Superseded);
        return Ok(());
    }
    let length = length_of(command)?;
    pass::send_held_faders(parts, |of| of == Some(id));
    let Plan {
        requested,
        target,
        calibration,
    } = match plan(parts, request, command, parameter, names) {
        Err(Blocked::Refused(error)) => return refuse(parts, request, command, parameter, error),
        planned => planned?,
    };
    if request.vigil.is_some() {
        hands::give_way(parts, request, parameter)?;
    }
    let request = &*request;
    let origin = &request.origin;
    if parts.writer.pending(id).is_none() {
        parts
            .watches
            .note_set(&mut parts.cx, origin.peer, origin.control, id);
    }
    let start = length
        .map(|length| fade::prepare(parts, request, id, length))
        .transpose()?;
    if needs_pickup(request, command) && !is_picked_up(parts, request, command, parameter, &target)?
    {
        return Ok(());
    }
    let is_clamped = target.aim.reach == Reach::Clamped;
    // The range of a display may have changed in a way that only its end shows.
    let is_in_doubt = is_clamped && calibration.is_some() && parts.writer.pending(id).is_none();
    let write = PendingWrite::new(parts.cx.now(), *request, parameter.clone(), target)
        .owing_warning(is_in_doubt);
    match start {
        Some(start) => fade::begin(parts, &write, command, names, start)?,
        None => submit(parts, write, command)?,
    }
    let Parts {
        cx, live, clients, ..
    } = parts;
    if is_clamped && !is_in_doubt {
        let curve = calibration.as_deref().map(Calibration::curve);
        clients.warn(cx, origin, WarningCode::Clamped, || {
            clamped(values::limits(parameter, curve, &requested))
        });
    }
    if let Some(calibration) =
        calibration.filter(|_| target.is_unit_unknown && !request.is_rewrite())
    {
        clients.warn(cx, origin, WarningCode::UnitUnknown, || {
            let name = &calibration.name;
            format!(
                "{name:?} shows no unit, so {requested} was taken at face value; its profile can \
                 declare one"
            )
        });
    }
    if cx.monitor().is_watched() {
        parts.scratch.clear();
        live.active_ref()
            .spell_write(id, target.aim.raw, &mut parts.scratch);
        cx.show(origin.peer, command.bytes, &parts.scratch, Outcome::Done);
    }
    if command.in_address.is_some() {
        subscribe::watch_address(parts, origin, command, names);
    }
    Ok(())
}

pub fn submit(
    parts: &mut Parts,
    write: PendingWrite,
    command: &Command,
) -> Result<(), ClientError> {
    let Parts {
        cx,
        live,
        writer,
        calibrator,
        fades,
        ..
    } = parts;
    let id = write.parameter().id();
    if write.request().is_choice {
        calibrator.note_choice(id, live.mark(), cx.now());
    }
    fades.remove(cx, id);
    writer.submit(cx, live, write, command)
}

/// Refuses a set. One that has already been written by a wrong profile is taken back.
#[cold]
fn refuse(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    parameter: &Parameter,
    mut error: ClientError,
) -> Result<(), Blocked> {
    let Parts {
        cx,
        live,
        writer,
        clients,
        calibrator,
        ..
    } = parts;
    let id = parameter.id();
    if calibrator.has_written_for(id, request) {
        error.message += ". To learn this, the parameter was swept and put back";
    }
    let Some((original, last)) = request
        .original
        .zip(writer.last_write(id))
        .filter(|_| request.is_rewrite())
    else {
        return Err(error.into());
    };
    let rounding = Grain::rounding_of(parameter, values::range_of(parameter)?, None);
    let mut expected = Expected::new(rounding);
    expected.note_write(last.target.aim.raw);
    if !expected.is_by_hand(live.read(cx, id, Recency::Lately, Detail::Raw)?.raw) {
        let write = PendingWrite::new(
            cx.now(),
            *request,
            parameter.clone(),
            Target::exactly(original),
        );
        writer.submit(cx, live, write, command)?;
    }
    clients.error(cx, &request.origin, &error);
    Ok(())
}
