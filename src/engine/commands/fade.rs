//! Fades: a write in each of Live's turns, until the end or until something takes over.

use std::time::Duration;

use arrayvec::ArrayVec;

use super::plan::standing;
use super::{Parts, hands, requests, set};
use crate::context::{AWAITS_TURN, Blocked, NodeId, PATIENCE, ParameterId, Task, Wait};
use crate::engine::fades::{Fade, Grain, INTERVAL, Order, Phase, Ramp};
use crate::engine::request::Request;
use crate::engine::scheduler::Job;
use crate::engine::song::Deleted;
use crate::engine::values;
use crate::engine::vigil::{Look, Vigil};
use crate::engine::writer::PendingWrite;
use crate::live::hand::Rounding;
use crate::live::{Detail, Pulse, Recency};
use crate::osc::Message;
use crate::protocol::{Action, ClientError, Command, ErrorCode, Incoming, Length, StoredCommand};

/// So long after its end, a fade is given up even though Live answers.
const LONGEST_DELAY: Duration = Duration::from_secs(60);
/// After a stall, the companion gets so long to answer again.
const COMPANIONS_RETURN: Duration = Duration::from_secs(3);
/// So few fades can all end at the same moment.
const FEW: usize = 8;
/// So many devices may be looked up at once. Their answers must still be fresh in the next turn.
const MOST_LOOKED_UP: usize = 16;

pub struct Start {
    from: f32,
    length: Length,
    pulse: Pulse,
}

pub fn pulse_for(parts: &mut Parts, length: Length) -> Result<Pulse, Blocked> {
    match length {
        Length::Seconds(_) => Ok(Pulse {
            tempo: 120.0,
            bar: 4.0,
        }),
        _ => parts
            .live
            .active()
            .pulse(&mut parts.cx, matches!(length, Length::Bars(_))),
    }
}

/// Asks for all that a fade needs in order to begin.
#[cold]
pub fn prepare(
    parts: &mut Parts,
    request: &Request,
    id: ParameterId,
    length: Length,
) -> Result<Start, Blocked> {
    let pulse = pulse_for(parts, length);
    // A recall has read it already.
    let found = request
        .original
        .filter(|_| parts.writer.pending(id).is_none());
    let from = match parts.fades.get(id).and_then(Fade::standing).or(found) {
        Some(raw) => raw,
        None => standing(parts, request, id, Detail::Raw)?.reading.raw,
    };
    Ok(Start {
        from,
        length,
        pulse: pulse?,
    })
}

/// `write` is how it is to end. `names` is how many of the command's words are names.
#[cold]
pub fn begin(
    parts: &mut Parts,
    write: &PendingWrite,
    command: &Command,
    names: usize,
    start: Start,
) -> Result<(), Blocked> {
    let Parts {
        cx,
        writer,
        fades,
        live,
        calibrator,
        ..
    } = parts;
    let request = *write.request();
    let parameter = write.parameter();
    let now = cx.now();
    let id = parameter.id();
    let calibration = parameter
        .of_device()
        .and_then(|parameter| calibrator.mode(parameter));
    let curve = calibration.as_ref().map(|calibration| calibration.curve());
    let grain = match request.is_list {
        true => Grain::Choice,
        false => Grain::of(parameter, values::range_of(parameter)?, curve),
    };
    let earlier = writer.pending(id);
    // It starts from that value, so that must get there. A choice writes nothing at first, so it
    // would take a write that was lost for a hand.
    if earlier.is_some_and(|earlier| !earlier.is_written() || matches!(grain, Grain::Choice)) {
        return Err(writer.hurry(cx, id));
    }
    let order = Order {
        request,
        command: StoredCommand::new(command),
        names,
        from: start.from,
        target: *write.target(),
        owes_warning: write.owes_warning(),
        ramp: Ramp::new(now, start.length, start.pulse, now - request.arrived),
        grain,
    };
    let first_write = fades.take_slot(now);
    let mut fade = Fade::new(order, parameter.clone(), live.epoch(), first_write);
    let start = Look {
        first: Some((start.from, now)),
        ..Look::after(live.mark())
    };
    fade.set_vigil(Some(Vigil::new(id, now, start)));
    fades.insert(cx, fade)?;
    writer.give_way_to_fade(cx, id, request.ticket, command);
    reserve_turn(parts);
    Ok(())
}

/// How long it takes to give each running fade one write.
fn round(parts: &Parts) -> Duration {
    parts.fades.round() * parts.live.pace().messages_per_glide
}

pub fn reserve_turn(parts: &mut Parts) {
    let Parts {
        cx,
        live,
        writer,
        fades,
        ..
    } = parts;
    let messages = match fades.count() {
        // The last one needs more than its own messages, since a marker may go with it.
        count @ 1.. => live.pace().room_per_glide * (count + 1),
        _ => 0,
    };
    writer.reserve_for_fades(cx, live, messages);
}

/// Just before a tick, gives each fade its write, as far as there is room.
pub fn take_turn(parts: &mut Parts) {
    if parts.live.abilities().holds_writes_for_tick {
        let needed_room = parts.live.pace().room_per_glide;
        let mut looked_up = ArrayVec::<NodeId, MOST_LOOKED_UP>::new();
        for id in parts.fades.in_turn() {
            if parts.live.active().room(&mut parts.cx) <= needed_room || looked_up.is_full() {
                break;
            }
            let must_wait = !advance(parts, id, true);
            let fade = parts.fades.get(id);
            let is_on_device = fade.is_some_and(|fade| fade.parameter().of_device().is_some());
            if must_wait && is_on_device && !looked_up.contains(&id.node) {
                looked_up.push(id.node);
            }
        }
    }
    reserve_turn(parts);
}

/// False if it has to wait.
pub fn advance(parts: &mut Parts, id: ParameterId, is_turn: bool) -> bool {
    parts.cx.set_task(Task::Fade(id));
    let went_on = go_on(parts, id, is_turn);
    let is_served = went_on.is_ok();
    let result = match went_on {
        Ok(()) => Ok(()),
        Err(Blocked::Refused(error)) => Err(error),
        Err(Blocked::Waiting(_)) => try_again(parts, id, PATIENCE / 8),
        Err(Blocked::Moved) => {
            if let Some(fade) = parts.fades.get_mut(id) {
                fade.lose();
            }
            try_again(parts, id, INTERVAL)
        }
    };
    if let Err(error) = result
        && let Some(fade) = parts.fades.remove(&mut parts.cx, id)
    {
        refuse(parts, &fade, &error);
    }
    is_served
}

/// A fade outlasts a stall of Live's, but not for long after its own end.
fn try_again(parts: &mut Parts, id: ParameterId, pause: Duration) -> Result<(), ClientError> {
    let Some(order) = parts.fades.get(id).map(Fade::order) else {
        return Ok(());
    };
    let now = parts.cx.now();
    let last_progress =
        parts
            .live
            .active_ref()
            .last_progress(now, Wait::Turn, order.request.arrived);
    let is_silent = now - last_progress >= PATIENCE;
    let longest_delay = if is_silent { PATIENCE } else { LONGEST_DELAY };
    if -order.ramp.until(now, 1.0) >= longest_delay.as_secs_f64() {
        return Err(ClientError::timeout());
    }
    // The companion is only looked for while somebody plays.
    parts.live.note_client(&mut parts.cx);
    parts.cx.retry_at(now + pause);
    Ok(())
}

pub fn refuse(parts: &mut Parts, fade: &Fade, error: &ClientError) {
    let message = match fade.phase() {
        Phase::Starting => error.message.clone(),
        _ => format!("the fade has stopped where it was: {}", error.message),
    };
    requests::refuse(parts, &fade.order().request, &error.code.because(message));
}

fn go_on(parts: &mut Parts, id: ParameterId, is_turn: bool) -> Result<(), Blocked> {
    let Some((phase, length, grain)) = parts
        .fades
        .get(id)
        .map(|fade| (fade.phase(), fade.length(), fade.order().grain))
    else {
        return Ok(());
    };
    let pulse = pulse_for(parts, length);
    let now = parts.cx.now();
    if let Some((fade, pulse)) = parts.fades.get_mut(id).zip(pulse.ok()) {
        fade.set_pulse(now, pulse);
    }
    if phase == Phase::Lost {
        return find_again(parts, id);
    }
    if phase != Phase::Starting && !await_write(parts, id)? {
        return Ok(());
    }
    if let Some(Phase::Landing(_)) = parts.fades.get(id).map(Fade::phase) {
        land(parts, id);
        return Ok(());
    }
    check_place(parts, id)?;
    parts.calibrator.await_sweep(&mut parts.cx, id)?;
    match grain {
        Grain::Choice => change_half_way(parts, id),
        Grain::Range(rounding) => glide(parts, id, is_turn, rounding),
    }
}

/// Waits until Live is past the fade's last write. False if a hand has ended the fade.
fn await_write(parts: &mut Parts, id: ParameterId) -> Result<bool, Blocked> {
    let is_kept = parts.live.active().await_glide(&mut parts.cx, id)?;
    let program = hands::program_change(parts, id);
    let is_by_program = program.is_some_and(|(_, settled)| parts.cx.now() < settled);
    match parts.fades.get_mut(id) {
        Some(fade) if is_kept => fade.note_kept(),
        Some(fade) if is_by_program => fade.take_over(),
        _ => {
            parts.fades.remove(&mut parts.cx, id);
            // Sets that came before the hand may be waiting too.
            if let Some(property) = parts.live.active_ref().property(id) {
                parts
                    .scheduler
                    .overtake(property, parts.scheduler.last_ticket());
            }
            return Ok(false);
        }
    }
    Ok(true)
}

/// After any change of the song, makes sure that the id still stands for the fade's parameter.
fn check_place(parts: &mut Parts, id: ParameterId) -> Result<(), Blocked> {
    let Parts {
        cx,
        live,
        fades,
        song,
        ..
    } = parts;
    let epoch = live.epoch();
    let Some(fade) = fades.get_mut(id) else {
        return Ok(());
    };
    if fade.epoch() != epoch {
        let found = song.again(cx, live, Deleted::StaysGone).parameter(id)?;
        if found.is_none_or(|found| found.id() != id) {
            return Err(Blocked::Moved);
        }
        fade.note_unmoved(epoch);
    }
    if !fade.is_sure()
        && live
            .active()
            .confirm_place(cx, id.node, fade.order().request.mark)
            .is_ok()
    {
        fade.note_sure();
    }
    Ok(())
}

fn glide(
    parts: &mut Parts,
    id: ParameterId,
    is_turn: bool,
    rounding: Rounding,
) -> Result<(), Blocked> {
    let round = round(parts);
    let Parts {
        cx, live, fades, ..
    } = parts;
    let now = cx.now();
    let in_ticks = live.abilities().holds_writes_for_tick;
    let Some(fade) = fades.get(id).filter(|_| is_turn || !in_ticks) else {
        return Ok(());
    };
    let left = fade.order().ramp.until(now, 1.0).clamp(0.0, 1.0);
    let end = now + Duration::from_secs_f64(left);
    let due = if fades.count() <= FEW {
        fade.next_write().min(end)
    } else {
        fade.next_write()
    };
    if !in_ticks && now < due {
        cx.retry_at(due);
        return Ok(());
    }
    let near = if in_ticks {
        live.period() / 2
    } else {
        INTERVAL / 4
    };
    // Among hundreds, one whose next write would come after its end had better end now.
    let Some(glide) = fade.glide(now, near.max(round), rounding) else {
        cx.retry_at(now + INTERVAL);
        return Ok(());
    };
    let mark = live.mark();
    live.glide(cx, id, glide)?;
    let next_write = fades.take_slot(now + INTERVAL);
    if let Some(fade) = fades.get_mut(id) {
        fade.note_written(glide.raw, mark, next_write);
    }
    cx.retry_at(now);
    Ok(())
}

fn change_half_way(parts: &mut Parts, id: ParameterId) -> Result<(), Blocked> {
    let Some(fade) = parts.fades.get(id) else {
        return Ok(());
    };
    let now = parts.cx.now();
    let turn = parts.live.pace().turn;
    let left = fade.order().ramp.until(now, 0.5) - turn.as_secs_f64() / 2.0;
    let left = Duration::from_secs_f64(left.clamp(0.0, 1.0));
    let parameter = fade.parameter().clone();
    let mut vigil = fade.vigil();
    // The reading is asked for in the turn before, so that it is there in time.
    let has_moved = match &mut vigil {
        Some(vigil) if left <= turn => {
            let is_in_place = parts.live.active().validate(&mut parts.cx, id);
            is_in_place.and(hands::has_moved(parts, vigil, &parameter))
        }
        _ => {
            hands::watch(parts, &mut vigil, id);
            Ok(false)
        }
    };
    if let Some(fade) = parts.fades.get_mut(id) {
        fade.set_vigil(vigil);
    }
    if !left.is_zero() {
        parts
            .cx
            .retry_at(now + left.min(turn / 2) + Duration::from_micros(1));
        return Ok(());
    }
    match has_moved? {
        false => land(parts, id),
        true if parts.live.active_ref().is_automated(id).is_some() => {
            _ = parts.fades.remove(&mut parts.cx, id)
        }
        // With AbletonOSC alone, one step of automation looks just like a hand.
        true => return Err(ClientError::overtaken().into()),
    }
    Ok(())
}

fn find_again(parts: &mut Parts, id: ParameterId) -> Result<(), Blocked> {
    let Parts {
        cx,
        live,
        fades,
        song,
        writer,
        ..
    } = parts;
    let Some(fade) = fades.get_mut(id) else {
        return Ok(());
    };
    // Its last writes may still be waiting in AbletonOSC.
    live.pass_through()
        .await_passed(cx, fade.order().request.precedents())?;
    if !fade.is_sure() && fade.epoch() == live.epoch() {
        match live
            .active()
            .confirm_place(cx, id.node, fade.order().request.mark)
        {
            Ok(()) => fade.note_sure(),
            Err(waiting @ Blocked::Waiting(_)) => return Err(waiting),
            Err(_) => {}
        }
    }
    if !fade.is_sure() {
        start_anew(parts, id);
        return Ok(());
    }
    let parameter = match song.again(cx, live, Deleted::StaysGone).parameter(id) {
        Err(Blocked::Refused(error)) if error.code == ErrorCode::NeedsCompanion => {
            let does_live_run = live.status(cx.now()).answers == Some(true);
            let is_in_vain = fade.out_of_reach_for(cx.now(), does_live_run) >= COMPANIONS_RETURN;
            return Err(if is_in_vain {
                error.into()
            } else {
                AWAITS_TURN
            });
        }
        found => found?.ok_or_else(ClientError::gone)?,
    };
    let found = parameter.id();
    let ticket = fade.order().request.ticket;
    let present = live.read(cx, found, Recency::Lately, Detail::Raw)?.raw;
    let is_taken = fade.is_taken(present) && live.active_ref().is_automated(found) != Some(true);
    let is_superseded = writer.is_superseded(found, ticket)
        || fades
            .get(found)
            .is_some_and(|other| other.order().request.ticket > ticket);
    if is_taken && !is_superseded {
        // It is likely to be a hand, but one of its own writes may have gone astray.
        let cause = "it was interrupted, and Live shows another value now; send it again";
        return Err(ErrorCode::Busy.because(cause).into());
    }
    if let Some(fade) = fades.remove(cx, id).filter(|_| !is_superseded) {
        fades.insert(cx, fade.found_at(parameter, live.epoch(), present))?;
    }
    reserve_turn(parts);
    Ok(())
}

/// The song had changed unnoticed when the fade began, so its words may have meant something else.
fn start_anew(parts: &mut Parts, id: ParameterId) {
    if let Some(fade) = parts.fades.remove(&mut parts.cx, id) {
        let Order {
            request, command, ..
        } = fade.order();
        // It may have taken over the rest of earlier nudges, which would be lost.
        if command.command().action == Action::Nudge {
            return refuse(parts, &fade, &ClientError::moved());
        }
        let request = Request {
            arrived: parts.cx.now(),
            mark: parts.live.mark(),
            meant: None,
            original: None,
            cue: None,
            ..*request
        };
        requests::defer(parts, request, Job::Command(command.clone()));
    }
}

/// At shutdown, when Live does not answer. A hand has had only a turn since a glide last looked, but
/// nothing is known of a choice, or of a parameter that is being looked for.
pub fn land_unseen(parts: &mut Parts, id: ParameterId) {
    match parts.fades.get(id).and_then(Fade::standing) {
        Some(_) => land(parts, id),
        None => {
            if let Some(fade) = parts.fades.remove(&mut parts.cx, id) {
                refuse(parts, &fade, &ClientError::closing());
            }
        }
    }
}

/// Hands its end to the writer, which makes it exact like any set.
fn land(parts: &mut Parts, id: ParameterId) {
    let Some(fade) = parts.fades.remove(&mut parts.cx, id) else {
        return;
    };
    let order = fade.order();
    let setter = fade.setter();
    let now = parts.cx.now();
    let Ok(Ok(Incoming::Command(command))) =
        Message::parse(&setter).map(|setter| Incoming::parse(&setter))
    else {
        return refuse(
            parts,
            &fade,
            &ErrorCode::BadMessage.because("its names are too long; use indices"),
        );
    };
    let mut request = Request {
        arrived: now,
        mark: parts.live.mark(),
        viewpoint: None,
        cue: None,
        vigil: None,
        ..order.request
    };
    request.origin.picks_up = false;
    let write = PendingWrite::new(now, request, fade.parameter().clone(), order.target)
        .owing_warning(order.owes_warning);
    match fade.phase() {
        Phase::Landing(mark) => parts.writer.adopt(&mut parts.cx, write, &command, mark),
        _ => {
            if let Err(error) = set::submit(parts, write, &command) {
                refuse(parts, &fade, &error);
            }
        }
    }
}
