//! From a request's words to a thing in the song.
//!
//! At first a request goes by its words. If it has to wait, Live is asked whether anything had been
//! moved unnoticed when it came. From then on its meaning is *sure*: it keeps to the thing that was
//! found, wherever that moves, and its words are not looked up again.

use super::bank::{Banks, client_gone};
use crate::config::Mode;
use crate::context::{Blocked, Context};
use crate::engine::jobs::attempt::Attempt;
use crate::engine::parts::Parts;
use crate::engine::parts::calibration::Calibrator;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::scheduler::Scheduler;
use crate::engine::parts::song::{Deleted, Found, Resolved, Song};
use crate::engine::parts::writer::Writer;
use crate::engine::request::{Meaning, Places, Request, Viewpoint};
use crate::live::{Device, Intent, Live};
use crate::profile::Kind;
use crate::protocol::{Action, ClientError, Command, ErrorCode, Subject};
use crate::units::split_number;

/// Finds what a command names, and notes that in its request for the next attempt.
pub fn resolve(attempt: &mut Attempt, parts: &mut Parts) -> Result<Resolved, Blocked> {
    take_viewpoint(attempt, &mut parts.scheduler, &mut parts.clients)?;
    let fader = fader_key(attempt);
    let is_of_move =
        fader.is_some_and(|fader| join_move(attempt, &mut parts.live, &mut parts.clients, fader));
    // A script that tells of changes can only confirm that it has told of them all. If it has told
    // of one since the last attempt, it would confirm a meaning that is out of date. So a meaning
    // that is not yet sure is dropped.
    if parts.live.abilities().tells_changes {
        attempt.request.meant.take_if(|meant| !meant.is_sure);
    }
    let sure = attempt.request.meant.filter(|meant| meant.is_sure);
    let resolved = match sure {
        None => by_words(attempt, parts),
        // Words that named several things must not come to mean the one that is left over.
        Some(meant) if meant.is_ambiguous() => {
            by_words(attempt, parts).and(Err(ClientError::gone().into()))
        }
        Some(meant) => {
            // A finger that is still on a fader goes on with its track after a delete and an undo.
            let deleted = if is_of_move {
                Deleted::MayReturn
            } else {
                Deleted::StaysGone
            };
            find_again(
                &mut attempt.cx,
                &mut parts.live,
                &mut parts.song,
                meant,
                deleted,
            )
        }
    };
    if matches!(&resolved, Err(Blocked::Refused(error)) if error.code == ErrorCode::Ambiguous) {
        attempt.request.meant = Some(Meaning::AMBIGUOUS);
    }
    let resolved = resolved?;
    note_meaning(attempt, &parts.movers.writer, &resolved);
    if let Some(fader) = fader
        && let Some(controls) = parts.clients.controls(attempt.request.origin.peer)
    {
        controls.fader_moves().note_found(fader, attempt.request);
    }
    Ok(resolved)
}

/// A command with `@1` or `@selected` keeps the bank that its client had when it came.
fn take_viewpoint(
    attempt: &mut Attempt,
    scheduler: &mut Scheduler,
    clients: &mut Clients,
) -> Result<(), Blocked> {
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    if command.signs().next().is_none() {
        request.viewpoint = None;
    } else if request.viewpoint.is_none() {
        scheduler.await_bank_moves(cx, request)?;
        let controls = clients
            .controls(request.origin.peer)
            .ok_or_else(client_gone)?;
        request.viewpoint = Some(Viewpoint::at_rest(controls.bank()));
    }
    Ok(())
}

/// The key of the fader that has sent a set, if the set may be one of many in a move of that fader.
/// Buttons and encoders make no such moves, since they have no position that could be stale.
fn fader_key(attempt: &Attempt) -> Option<u64> {
    let command = attempt.command;
    let is_fader =
        command.action == Action::Set && command.fade.is_none() && !command.subject.is_switch();
    (is_fader && attempt.request.may_be_of_move).then(|| command.control_key())
}

/// Has a set mean what the earlier sets in the same move of its fader have meant. False if no such
/// move is under way.
fn join_move(attempt: &mut Attempt, live: &mut Live, clients: &mut Clients, fader: u64) -> bool {
    let Attempt { cx, request, .. } = attempt;
    let Some(controls) = clients.controls(request.origin.peer) else {
        return false;
    };
    let bank = controls.bank();
    let has_signs = request.viewpoint.is_some();
    let Some(held) = controls
        .fader_moves()
        .take(cx.now(), fader, request, bank, has_signs)
    else {
        return false;
    };
    // A set that has waited has a meaning of its own already, and keeps it.
    if request.meant.is_none() {
        request.viewpoint = request.viewpoint.and(Some(held.viewpoint));
        request.meant = held.meant;
        if let Some(meant) = request.meant.as_mut().filter(|meant| !meant.is_sure) {
            meant.is_sure = live
                .active()
                .confirm_place(cx, meant.id.node, held.mark)
                .is_ok();
        }
    }
    true
}

/// Looks up the command's words, and again if that shows that a bank is beyond its list.
fn by_words(attempt: &mut Attempt, parts: &mut Parts) -> Result<Resolved, Blocked> {
    loop {
        let Attempt {
            cx,
            request,
            command,
        } = attempt;
        let calibrator = &mut parts.movers.calibrator;
        let mut viewpoint = request.viewpoint.unwrap_or_default();
        let resolved = parts.song.resolve(
            cx,
            &mut parts.live,
            command,
            (&mut viewpoint, request.mark),
            |device, index| intent(calibrator, request, command, device, index),
        );
        if request.viewpoint.is_none() {
            return resolved;
        }
        request.viewpoint = Some(viewpoint);
        let resolved = resolved?;
        // A bank only ever moves back here, so this comes to an end.
        let has_bank_moved = Banks::of(parts).fit_to_command(attempt, &resolved)?;
        if !has_bank_moved {
            return Ok(resolved);
        }
    }
}

/// What will be done with the parameter at `index` of a device that may not be known yet. Live is
/// then asked for that in the same turn as for the names, which saves a tick.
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

/// Finds where the thing that a request is sure to mean is now.
fn find_again(
    cx: &mut Context,
    live: &mut Live,
    song: &mut Song,
    meant: Meaning,
    deleted: Deleted,
) -> Result<Resolved, Blocked> {
    let mut relocator = song.relocator(cx, live, deleted);
    let found = match meant.is_whole_device {
        true => relocator.device(meant.id.node)?.map(Found::Device),
        false => relocator.parameter(meant.id)?.map(Found::Parameter),
    };
    Ok(Resolved {
        found: found.ok_or_else(ClientError::gone)?,
        names: meant.names.into(),
        names_of_device: meant.names_of_device.into(),
        banked: None,
    })
}

/// Keeps what has been found in the request, for its next attempt.
fn note_meaning(attempt: &mut Attempt, writer: &Writer, resolved: &Resolved) {
    let Attempt {
        request, command, ..
    } = attempt;
    // Lists are over at once, and a subscription keeps to its things by itself.
    let may_last =
        command.action.takes_value() || matches!(command.action, Action::Get | Action::Calibrate);
    let before = request.meant.filter(|meant| meant.is_sure);
    request.meant = resolved.meant(before.is_some()).filter(|_| may_last);
    if let Some((before, meant)) = before.zip(request.meant.as_mut()) {
        meant.newest_set = before.newest_set;
        if meant.id != before.id {
            // What has happened to the value under its old id still counts.
            meant.newest_set = before.newest_set.max(writer.newest_set(before.id));
            request.hand_check = request
                .hand_check
                .and_then(|hand_check| hand_check.moved_to(meant.id));
        }
    }
}

/// Asks Live whether the song was really as it was thought to be when the request came. Once the
/// answer is yes, the request's meaning is sure.
pub fn make_sure(cx: &mut Context, live: &mut Live, request: &mut Request) {
    if let Some(meant) = request.meant.as_mut().filter(|meant| !meant.is_sure) {
        meant.is_sure = live
            .active()
            .confirm_place(cx, meant.id.node, request.mark)
            .is_ok();
    }
}

/// What one of a timed cue's commands was found to mean when that cue came.
pub fn meaning_of(meanings: &[(u64, Meaning)], command: &Command) -> Option<Meaning> {
    let key = command.control_key();
    let known = meanings.iter().find(|(own, _)| *own == key);
    known.map(|&(_, meant)| meant)
}

/// The places that a command goes by: its indices, or the number in a name that Live renumbers.
pub fn places(command: &Command) -> Places {
    if command.subject.is_of_song() {
        return (None, None);
    }
    let (track, device) = command.indices();
    let numbered = || Some(split_number(command.words.first()?.text()?)?.0 - 1);
    (track.or_else(numbered), device)
}

/// The places that a request goes by, which are none once its meaning is sure.
pub fn places_of(request: &Request, command: &Command) -> Places {
    match request.meant {
        Some(meant) if meant.is_sure => (None, None),
        _ => places(command),
    }
}

/// A command seems to be a fade if it has the word `over`, but that may be part of a name, as in
/// `Cross Over 200 Hz`. If so, this gives the command as it reads without a fade.
pub fn without_fade<'a>(
    attempt: &mut Attempt<'a>,
    parts: &mut Parts,
) -> Result<Option<Command<'a>>, Blocked> {
    let command = attempt.command;
    let Some(whole) = command.fade.and_then(|_| command.without_fade()) else {
        return Ok(None);
    };
    // It is looked up as a fade would be, so that the fade's first reading comes in the same turn.
    let as_fade = Command {
        fade: command.fade,
        ..whole.clone()
    };
    // This is tried on a copy, since what these words mean must not be kept for the fade.
    let mut trial = Request {
        may_be_of_move: false,
        ..*attempt.request
    };
    let resolved = resolve(
        &mut Attempt::new(&mut attempt.cx, &mut trial, &as_fade),
        parts,
    );
    attempt.request.viewpoint = trial.viewpoint;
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
