//! Finds what a request's words name, and has Live asked ahead for what will be wanted of it.

use super::{Parts, bank};
use crate::config::Mode;
use crate::engine::backend::{Device, Intent};
use crate::engine::calibration::Calibrator;
use crate::engine::request::{Blocked, Request, Viewpoint};
use crate::engine::song::{Found, Resolved};
use crate::profile::Kind;
use crate::protocol::{Action, Command, Subject};

/// What will be done with the parameter at `index` of a device that may not be known yet.
fn intent(
    calibrator: &mut Calibrator,
    request: &Request,
    command: &Command,
    device: Option<&Device>,
    index: usize,
) -> Intent {
    let read = Intent::Read(request.mark);
    let reads_first =
        command.fade.is_some() && request.original.is_none() || request.origin.picks_up;
    if command.action == Action::Set && (command.ends_on("raw") || command.ends_on("norm")) {
        return if reads_first { read } else { Intent::Write };
    }
    let profile = device.and_then(|device| calibrator.profile(device, index));
    let lacks_profile = command.subject == Subject::Device && profile.is_none();
    let has_modes = profile.is_some_and(|profile| profile.modes().nth(1).is_some());
    let is_rack = device.is_some_and(|device| device.kind == Kind::Rack);
    let may_sweep = calibrator.settings().mode != Mode::Off;
    match command.action {
        Action::Set | Action::Nudge if lacks_profile && may_sweep => Intent::Sweep(request.mark),
        Action::Set if lacks_profile || reads_first || has_modes || is_rack => read,
        Action::Get | Action::Nudge | Action::StartListen => read,
        _ => Intent::Write,
    }
}

pub fn resolve(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
) -> Result<Resolved, Blocked> {
    if request.viewpoint.is_none() && command.signs().next().is_some() {
        request.viewpoint = Some(viewpoint(parts, request, command)?);
    }
    let Parts {
        cx,
        backend,
        song,
        calibrator,
        clients,
        ..
    } = parts;
    let mut viewpoint = request.viewpoint.unwrap_or_default();
    let resolved = song.resolve(
        cx,
        backend,
        command,
        (&mut viewpoint, request.mark),
        |device, index| intent(calibrator, request, command, device, index),
    );
    if let Some(kept) = &mut request.viewpoint {
        *kept = viewpoint;
        if let Ok(resolved) = &resolved
            && let Some(key) = grip_key(command)
            && let Some(controls) = clients.controls(request.origin.peer)
        {
            controls.grips().note_found(
                key,
                request.ticket,
                viewpoint,
                resolved.found.parameter_id(),
            );
        }
    }
    if request.viewpoint.is_some()
        && let Ok(found) = &resolved
        && bank::fit_to_command(parts, request, command, found)?
    {
        return resolve(parts, request, command);
    }
    resolved
}

/// The command as it reads if its "over" is part of a name in the song.
#[cold]
pub fn without_fade<'a>(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command<'a>,
) -> Result<Option<Command<'a>>, Blocked> {
    let Some(whole) = command.without_fade() else {
        return Ok(None);
    };
    // It is asked as a fade would be, so that the reading comes in the same turn.
    let as_fade = Command {
        fade: command.fade,
        ..whole.clone()
    };
    match resolve(parts, request, &as_fade) {
        Ok(Resolved {
            found: Found::Parameter(_),
            names,
            ..
        }) if names > command.words.len() => Ok(Some(whole)),
        Ok(_) | Err(Blocked::Refused(_)) => Ok(None),
        Err(blocked) => Err(blocked),
    }
}

/// What a fader's move is known by. Buttons and encoders have no position that could be stale.
fn grip_key(command: &Command) -> Option<u64> {
    (command.action == Action::Set && command.fade.is_none() && !command.subject.is_switch())
        .then(|| command.control_key())
}

/// The viewpoint for the first attempt of a request.
#[cold]
fn viewpoint(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
) -> Result<Viewpoint, Blocked> {
    parts.scheduler.await_bank(&mut parts.cx, request)?;
    let controls = parts
        .clients
        .controls(request.origin.peer)
        .ok_or_else(bank::client_gone)?;
    Ok(match grip_key(command) {
        Some(key) => {
            let bank = controls.bank();
            controls
                .grips()
                .grip(parts.cx.now(), key, request.ticket, bank)
        }
        None => Viewpoint::at_rest(controls.bank()),
    })
}
