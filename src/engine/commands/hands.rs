//! Keeps a write that has had to wait from undoing what a person has done meanwhile.
//!
//! The value is read when the wait begins and again when it is over, and `hand` judges the two
//! readings. Automation moves a value too. The companion says when it does. With AbletonOSC alone,
//! a value that is in motion at both ends of the wait is taken to be automated: a hand that is still
//! moving will have the last word anyway.

use std::time::{Duration, Instant};

use super::{Parts, pass};
use crate::context::{AWAITS_ANSWER, Blocked, Mark, NEXT_TURN, ParameterId};
use crate::engine::fades::Grain;
use crate::engine::request::Request;
use crate::engine::values;
use crate::engine::vigil::{Look, Vigil};
use crate::live::Parameter;
use crate::live::hand::Expected;
use crate::profile::Kind;
use crate::protocol::{Action, ClientError, Command};

pub const LOOK_BESIDE_SWEEP: Duration = Duration::from_millis(200);
/// A plug-in may take so long to load the program that a choice stands for.
const PROGRAM_CHANGE: Duration = Duration::from_millis(500);

/// Only a sweep of the parameter itself is waited for, since a hand would not wait for any other.
fn read_after(parts: &mut Parts, id: ParameterId, mark: Mark) -> Result<f32, Blocked> {
    parts.calibrator.await_sweep(&mut parts.cx, id)?;
    parts.live.read_raw_at_once(&mut parts.cx, id, mark)
}

fn first_reading(parts: &mut Parts, id: ParameterId, look: &mut Look) -> Result<f32, Blocked> {
    if let Some((raw, _)) = look.first {
        return Ok(raw);
    }
    let raw = read_after(parts, id, look.after)?;
    look.first = Some((raw, parts.cx.now()));
    Ok(raw)
}

fn is_moving(parts: &mut Parts, id: ParameterId, look: &mut Look) -> Result<bool, Blocked> {
    let first = first_reading(parts, id, look)?;
    let Parts { cx, live, .. } = parts;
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
    let after = *look.second_after.get_or_insert(live.mark());
    let second = read_after(parts, id, after)?;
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
    let vigil = vigil.get_or_insert(Vigil::new(id, now, Look::after(parts.live.mark())));
    vigil.end = None;
    let is_automated = parts.live.active_ref().is_automated(id);
    if vigil.start.first.is_none()
        && let Some((found, is_final)) = parts.calibrator.found_by_sweep(id)
        && (is_final || is_automated.is_some())
    {
        vigil.start = Look::at_rest(found, now);
        vigil.start.is_moving = is_automated.or(Some(false));
    }
    // If a reading cannot be had, the write finds that out by itself.
    let is_new = vigil.start.first.is_none();
    let _ = first_reading(parts, id, &mut vigil.start);
    if is_new && vigil.start.first.is_some() {
        vigil.start.is_moving = parts.live.active_ref().is_automated(id);
        vigil.beside_sweep = parts
            .calibrator
            .is_stepping_on(id.node)
            .then_some(vigil.start);
    }
    let _ = is_moving(parts, id, &mut vigil.start);
    if vigil.beside_sweep.is_some() && parts.calibrator.is_stepping_on(id.node) {
        follow_beside_sweep(parts, vigil);
    }
}

/// A sweep may be dragging the value along. If so, it changes once more when that sweep is undone.
fn follow_beside_sweep(parts: &mut Parts, vigil: &mut Vigil) {
    let Some(look) = &mut vigil.beside_sweep else {
        return;
    };
    let now = parts.cx.now();
    if let Some(due) = look
        .first
        .map(|(_, at)| at + LOOK_BESIDE_SWEEP)
        .filter(|&due| now < due)
    {
        return parts.cx.retry_at(due);
    }
    let after = *look.second_after.get_or_insert(parts.live.mark());
    if let Ok(raw) = read_after(parts, vigil.id, after) {
        *look = Look::at_rest(raw, now);
        parts.cx.retry_at(now + LOOK_BESIDE_SWEEP);
    }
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
    let beside_sweep = vigil.beside_sweep.and_then(|look| look.first);
    if beside_sweep.is_some() {
        parts.live.await_sweep_near(&mut parts.cx, id.node)?;
    }
    let end = vigil.end.get_or_insert(Look::after(parts.live.mark()));
    let present = first_reading(parts, id, end)?;
    let rounding = Grain::rounding_of(parameter, values::range_of(parameter)?, None);
    let last = parts.writer.last_write(id);
    let is_a_writes = last.is_some_and(|last| {
        let is_since = last.at >= vigil.began || last.target.aim.raw == found;
        is_since && !last.expected().is_by_hand(present)
    });
    let is_by_hand = Expected::after_reading(found, rounding).is_by_hand(present) && !is_a_writes;
    let is_by_program = program_change(parts, id)
        .is_some_and(|(mark, settled)| vigil.began < settled && end.after > mark);
    let was_dragged = beside_sweep.is_some_and(|(last, _)| last != present);
    if !is_by_hand || is_by_program || was_dragged {
        return Ok(false);
    }
    let is_automated = match parts.live.active_ref().is_automated(id) {
        Some(is_automated) => is_automated,
        None => vigil.start.is_moving == Some(true) && is_moving(parts, id, end)?,
    };
    if !is_automated {
        // The reading may be of something that has just taken its place.
        let after = *end.place_after.get_or_insert(parts.live.mark());
        parts
            .live
            .active()
            .confirm_place(&mut parts.cx, id.node, after)?;
    }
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
    let grace = parts.live.pace().quick_sweep;
    let now = parts.cx.now();
    if request.vigil.is_none() && now < request.arrived + grace {
        parts.cx.retry_at(request.arrived + grace);
    } else if let Some(end) = end_of_other_work(parts, id) {
        request.vigil = Some(Vigil::new(id, now, Look::at_rest(end, now)));
    } else if request.vigil.is_some() || !awaits_own_message(parts, request, id) {
        watch(parts, &mut request.vigil, id);
    }
}

/// Where another request is taking the value, which is no hand's doing.
fn end_of_other_work(parts: &Parts, id: ParameterId) -> Option<f32> {
    let of_fade = parts.fades.get(id).map(|fade| &fade.order().target);
    let of_write = parts.writer.pending(id).map(|write| write.target());
    Some(of_fade.or(of_write)?.aim.raw)
}

/// Whether an earlier `/live` message of its client's may yet move the value.
fn awaits_own_message(parts: &mut Parts, request: &Request, id: ParameterId) -> bool {
    pass::send_held_faders(parts, |of| of == Some(id));
    let Parts { cx, live, .. } = parts;
    parts.scheduler.await_packets(cx, request).is_err()
        || live
            .pass_through()
            .await_passed(cx, request.precedents())
            .is_err()
}

/// Refuses a set that a hand has overtaken while it waited.
pub fn give_way(
    parts: &mut Parts,
    request: &mut Request,
    parameter: &Parameter,
) -> Result<(), Blocked> {
    let id = parameter.id();
    // A sweep of the parameter stops any automation wherever that has got to.
    let may_be_automated = request
        .vigil
        .is_some_and(|vigil| vigil.start.is_moving != Some(false));
    let is_busy = may_be_automated && parts.calibrator.has_written_for(id, request)
        || end_of_other_work(parts, id).is_some();
    // One more reading would cost a tick, which is more than such a short wait is worth.
    let shortest = parts.live.pace().quick_sweep + parts.live.period();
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
