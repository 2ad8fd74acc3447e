//! Keeps a write that has had to wait from undoing what a person has done meanwhile.
//!
//! The value is read when the wait begins and again when it is over, and `hand` judges the two
//! readings. Automation moves a value too. The companion says when it does. With AbletonOSC alone,
//! a value that is in motion at both ends of the wait is taken to be automated: a hand that is still
//! moving will have the last word anyway.

use std::time::{Duration, Instant};

use super::{Parts, pass};
use crate::engine::backend::{Access, Detail, Parameter, Read, Recency, Tick};
use crate::engine::fades::Grain;
use crate::engine::hand::{Expected, Look, Vigil};
use crate::engine::ids::{Mark, ParameterId};
use crate::engine::request::{AWAITS_ANSWER, Blocked, Request};
use crate::engine::values;
use crate::profile::Kind;
use crate::protocol::{Action, ClientError, Command};

/// Long enough for Live's turn to end, so that the next reading comes from another.
const NEXT_TURN: Duration = Duration::from_millis(40);
/// A plug-in may take so long to load the program that a choice stands for.
const PROGRAM_CHANGE: Duration = Duration::from_millis(500);

fn first_reading(parts: &mut Parts, id: ParameterId, look: &mut Look) -> Result<f32, Blocked> {
    if let Some((raw, _)) = look.first {
        return Ok(raw);
    }
    let recency = Recency::After(look.after);
    let raw = parts
        .backend
        .read(&mut parts.cx, id, recency, Detail::Raw)?
        .raw;
    look.first = Some((raw, parts.cx.now()));
    Ok(raw)
}

fn is_moving(parts: &mut Parts, id: ParameterId, look: &mut Look) -> Result<bool, Blocked> {
    let first = first_reading(parts, id, look)?;
    let Parts { cx, backend, .. } = parts;
    if let Some(is_moving) = look.is_moving {
        return Ok(is_moving);
    }
    if let Some(due) = look
        .first
        .map(|(_, at)| at + NEXT_TURN)
        .filter(|&due| cx.now() < due)
    {
        cx.retry_at(due);
        return Err(AWAITS_ANSWER);
    }
    let recency = Recency::After(*look.second_after.get_or_insert(backend.mark()));
    let second = backend.read(cx, id, recency, Detail::Raw)?.raw;
    Ok(*look.is_moving.insert(second != first))
}

/// The latest choice that was set on a plug-in or a rack, and when any program that it stands for
/// will have moved the other parameters. Live's own devices have no programs.
pub fn program_change(parts: &Parts, id: ParameterId) -> Option<(Mark, Instant)> {
    let device = parts.song.description_of(id)?;
    let (mark, at) = parts.calibrator.last_choice(id.node)?;
    (device.kind != Kind::Native).then_some((mark, at + PROGRAM_CHANGE))
}

/// Notes how a value stands, while a write to it waits. Call it again whenever the task is woken.
pub fn watch(parts: &mut Parts, vigil: &mut Option<Vigil>, id: ParameterId) {
    let now = parts.cx.now();
    let settled = program_change(parts, id).map(|(_, settled)| settled);
    vigil
        .take_if(|vigil| vigil.id != id || settled.is_some_and(|at| at <= now && vigil.began < at));
    let vigil = vigil.get_or_insert(Vigil {
        id,
        began: now,
        start: Look::after(parts.backend.mark()),
        end: None,
    });
    vigil.end = None;
    // If a reading cannot be had, the write finds that out by itself.
    let _ = match parts.backend.is_automated(id) {
        Some(_) => first_reading(parts, id, &mut vigil.start).map(drop),
        None => is_moving(parts, id, &mut vigil.start).map(drop),
    };
}

/// Whether a hand has moved a value since its vigil began.
pub fn has_moved(
    parts: &mut Parts,
    vigil: &mut Vigil,
    parameter: &Parameter,
) -> Result<bool, Blocked> {
    let id = parameter.id();
    let Some((found, _)) = vigil.start.first.filter(|_| vigil.id == id) else {
        return Ok(false);
    };
    let end = vigil.end.get_or_insert(Look::after(parts.backend.mark()));
    let present = first_reading(parts, id, end)?;
    let rounding = Grain::rounding_of(parameter, values::range_of(parameter)?, None);
    let mut expected = Expected::after_reading(found, Default::default());
    if let Some(last) = parts
        .writer
        .last_write(id)
        .filter(|last| last.at >= vigil.began)
    {
        expected = Expected::after_reading(found, rounding);
        expected.note_write(last.target.aim.raw);
    }
    let is_by_program = program_change(parts, id)
        .is_some_and(|(mark, settled)| vigil.began < settled && end.after > mark);
    if !expected.is_by_hand(present) || is_by_program {
        return Ok(false);
    }
    let is_automated = match parts.backend.is_automated(id) {
        Some(is_automated) => is_automated,
        None => vigil.start.is_moving == Some(true) && is_moving(parts, id, end)?,
    };
    Ok(!is_automated)
}

/// Whether a hand can overtake this command. A nudge goes on from wherever a hand has left the
/// value, and pickup looks for itself.
fn can_be_overtaken(request: &Request, command: &Command) -> bool {
    command.action == Action::Set && !request.origin.picks_up && !request.is_rewrite()
}

/// Called when a set has to wait for other work.
pub fn watch_for(parts: &mut Parts, request: &mut Request, command: &Command) {
    let Some(id) = request
        .parameter
        .filter(|_| can_be_overtaken(request, command))
    else {
        return;
    };
    // A quick sweep needs all the room in its tick, and is over before a hand could do much.
    let grace = match parts.backend.writes_in_ticks() {
        true => 2 * parts.backend.period(),
        false => Duration::ZERO,
    };
    let now = parts.cx.now();
    if request.vigil.is_none() && now < request.arrived + grace {
        parts.cx.retry_at(request.arrived + grace);
    } else if is_moved_by_earlier_work(parts, request, id) {
        request.vigil = None;
        parts.cx.retry_at(now + 2 * parts.backend.period());
    } else {
        watch(parts, &mut request.vigil, id);
    }
}

/// Such work would be taken for a hand. What lasts of it looks out for one by itself.
fn is_moved_by_earlier_work(parts: &mut Parts, request: &Request, id: ParameterId) -> bool {
    pass::send_held_faders(parts, |of| of == Some(id));
    let Parts { cx, backend, .. } = parts;
    parts.writer.pending(id).is_some()
        || parts.fades.get(id).is_some()
        || parts.scheduler.await_packets(cx, request).is_err()
        || backend.is_split() && backend.await_passed(cx, request).is_err()
}

/// Refuses a set that a hand has overtaken while it waited.
pub fn give_way(
    parts: &mut Parts,
    request: &mut Request,
    parameter: &Parameter,
) -> Result<(), Blocked> {
    let id = parameter.id();
    // A sweep of the parameter itself has looked out for a hand, and has overridden any automation.
    let is_busy = parts.calibrator.has_written_for(id, request)
        || parts.writer.pending(id).is_some()
        || parts.fades.get(id).is_some();
    // One more reading would cost a tick, which is more than such a short wait is worth.
    let shortest = match parts.backend.writes_in_ticks() {
        true => 3 * parts.backend.period(),
        false => parts.backend.period(),
    };
    let now = parts.cx.now();
    let is_worth_it =
        |vigil: &&mut Vigil| !is_busy && (vigil.end.is_some() || now - vigil.began >= shortest);
    match request.vigil.as_mut().filter(is_worth_it) {
        Some(vigil) => match has_moved(parts, vigil, parameter)? {
            true => Err(ClientError::overtaken().into()),
            false => Ok(()),
        },
        None => Ok(()),
    }
}
