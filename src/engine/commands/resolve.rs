//! Finds what a request's words name, and has Live asked ahead for what will be wanted of it.

use super::{Parts, bank};
use crate::config::Mode;
use crate::context::Blocked;
use crate::engine::calibration::Calibrator;
use crate::engine::request::{Meant, Request, Viewpoint};
use crate::engine::song::{Deleted, Found, Resolved};
use crate::live::{Device, Intent};
use crate::profile::Kind;
use crate::protocol::{Action, ClientError, Command, ErrorCode, Subject};
use crate::units::split_number;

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

/// Finds what a request is about: by its words, or once those are known to have been understood
/// rightly, as the same thing as before.
pub fn resolve(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
) -> Result<Resolved, Blocked> {
    let has_signs = command.signs().next().is_some();
    if !has_signs {
        request.viewpoint = None;
    } else if request.viewpoint.is_none() {
        parts.scheduler.await_bank(&mut parts.cx, request)?;
        let controls = parts.clients.controls(request.origin.peer);
        request.viewpoint = Some(Viewpoint::at_rest(
            controls.ok_or_else(bank::client_gone)?.bank(),
        ));
    }
    let grip = grip_key(request, command);
    let mut deleted = Deleted::StaysGone;
    if let Some(control) = grip
        && join_move(parts, request, control, has_signs)
    {
        deleted = Deleted::MayReturn;
    }
    // A script that tells of changes confirms only that it has told of them all, so an older
    // finding must not outlive an attempt that has learnt of one.
    request
        .meant
        .take_if(|meant| !meant.is_sure && parts.live.abilities().tells_changes);
    let resolved = match request.meant.filter(|meant| meant.is_sure) {
        Some(meant) if meant.is_ambiguous() => {
            by_words(parts, request, command).and(Err(ClientError::gone().into()))
        }
        Some(meant) => find_again(parts, meant, deleted),
        None => by_words(parts, request, command),
    };
    if matches!(&resolved, Err(Blocked::Refused(error)) if error.code == ErrorCode::Ambiguous) {
        request.meant = Some(Meant::AMBIGUOUS);
    }
    let resolved = resolved?;
    let before = request.meant.filter(|meant| meant.is_sure);
    request.meant = resolved.meant(before.is_some()).filter(|_| lasts(command));
    if let Some((before, meant)) = before.zip(request.meant.as_mut()) {
        meant.newest_set = before.newest_set;
        if meant.id != before.id {
            // What has happened to the value under its old id still counts.
            meant.newest_set = before.newest_set.max(parts.writer.newest_set(before.id));
            request.vigil = request.vigil.and_then(|vigil| vigil.moved_to(meant.id));
        }
    }
    if let Some(control) = grip
        && let Some(controls) = parts.clients.controls(request.origin.peer)
    {
        controls.grips().note_found(control, request);
    }
    Ok(resolved)
}

/// Whether the work on a command can go on while the song is edited. A subscription keeps to its
/// things by itself.
fn lasts(command: &Command) -> bool {
    command.action.takes_value() || matches!(command.action, Action::Get | Action::Calibrate)
}

/// What a fader's move is known by. Buttons and encoders have no position that could be stale.
fn grip_key(request: &Request, command: &Command) -> Option<u64> {
    let is_fader =
        command.action == Action::Set && command.fade.is_none() && !command.subject.is_switch();
    (is_fader && request.may_be_of_move).then(|| command.control_key())
}

/// Has a set mean what the earlier sets of its move have meant. False if it is part of no move.
fn join_move(parts: &mut Parts, request: &mut Request, control: u64, has_signs: bool) -> bool {
    let Parts {
        cx, live, clients, ..
    } = parts;
    let Some(controls) = clients.controls(request.origin.peer) else {
        return false;
    };
    let bank = controls.bank();
    let Some(held) = controls
        .grips()
        .take(cx.now(), control, request, bank, has_signs)
    else {
        return false;
    };
    // A set that has waited knows best what it means itself.
    if request.meant.is_none() {
        request.viewpoint = request.viewpoint.and(Some(held.viewpoint));
        request.meant = held.meant.map(|meant| Meant {
            is_sure: meant.is_sure
                || live
                    .active()
                    .confirm_place(cx, meant.id.node, held.mark)
                    .is_ok(),
            ..meant
        });
    }
    true
}

fn by_words(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
) -> Result<Resolved, Blocked> {
    let Parts {
        cx,
        live,
        song,
        calibrator,
        ..
    } = parts;
    let mut viewpoint = request.viewpoint.unwrap_or_default();
    let resolved = song.resolve(
        cx,
        live,
        command,
        (&mut viewpoint, request.mark),
        |device, index| intent(calibrator, request, command, device, index),
    );
    request.viewpoint = request.viewpoint.and(Some(viewpoint));
    if request.viewpoint.is_some()
        && let Ok(found) = &resolved
        && bank::fit_to_command(parts, request, command, found)?
    {
        return by_words(parts, request, command);
    }
    resolved
}

fn find_again(parts: &mut Parts, meant: Meant, deleted: Deleted) -> Result<Resolved, Blocked> {
    let mut again = parts.song.again(&mut parts.cx, &mut parts.live, deleted);
    let found = match meant.is_whole_device {
        true => again.device(meant.id.node)?.map(Found::Device),
        false => again.parameter(meant.id)?.map(Found::Parameter),
    };
    Ok(Resolved {
        found: found.ok_or_else(ClientError::gone)?,
        names: meant.names.into(),
        names_of_device: meant.names_of_device.into(),
        banked: None,
    })
}

/// Called when work that has just been resolved has to wait. Once Live has shown that nothing had
/// moved unnoticed when the request came, it keeps to what its words were found to mean.
pub fn make_sure(parts: &mut Parts, request: &mut Request) {
    if let Some(meant) = request.meant.as_mut().filter(|meant| !meant.is_sure) {
        let confirmed =
            parts
                .live
                .active()
                .confirm_place(&mut parts.cx, meant.id.node, request.mark);
        meant.is_sure = confirmed.is_ok();
    }
}

/// What one of a timed cue's commands was found to mean.
pub fn meaning_of(meanings: &[(u64, Meant)], command: &Command) -> Option<Meant> {
    let key = command.control_key();
    let known = meanings.iter().find(|(own, _)| *own == key);
    known.map(|&(_, meant)| meant)
}

/// The track and the device that a command names by their places: by index, or by a name that Live
/// renumbers. It means something else once those have moved.
pub fn places(command: &Command) -> (Option<usize>, Option<usize>) {
    let (track, device) = command.indices();
    let numbered = || Some(split_number(command.words.first()?.text()?)?.0 - 1);
    (track.or_else(numbered), device)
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
    // What the words mean as a whole must not be taken for what they mean as a fade.
    let mut trial = Request {
        may_be_of_move: false,
        ..*request
    };
    let resolved = resolve(parts, &mut trial, &as_fade);
    request.viewpoint = trial.viewpoint;
    match resolved {
        Ok(Resolved {
            found: Found::Parameter(_),
            names,
            ..
        }) if names > command.words.len() => Ok(Some(whole)),
        Ok(_) | Err(Blocked::Refused(_)) => Ok(None),
        Err(blocked) => Err(blocked),
    }
}
