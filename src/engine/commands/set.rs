//! `set` and `nudge`: from a value to a write, and from its read-back to its end.

use std::sync::Arc;

use super::{Parts, pass};
use crate::config::{Mode, OutOfRange};
use crate::curve::{Mismatch, Reach};
use crate::engine::backend::{
    Access, Describe, Detail, DeviceParameter, Parameter, Read, Reading, Recency,
};
use crate::engine::calibration::{Depth, Need, Verdict};
use crate::engine::ids::ParameterId;
use crate::engine::monitor;
use crate::engine::request::{Blocked, Request, Stage};
use crate::engine::stats::{Count, Dropped};
use crate::engine::values::{self, Start, Target};
use crate::engine::watches::{Key, Sink, Source};
use crate::engine::writer::{Move, MoveKey, Outcome, PendingWrite, Writer};
use crate::profile::Calibration;
use crate::protocol::{Action, ClientError, Command, ErrorCode, StoredCommand, WarningCode};
use crate::units::{Lookup, Scale, Unit, Wanted};

/// What a set is to write, and what that was worked out from.
struct Plan {
    wanted: Wanted,
    target: Target,
    calibration: Option<Arc<Calibration>>,
}

pub fn need<'a>(writer: &Writer, request: &'a Request, parameter: &'a DeviceParameter) -> Need<'a> {
    let last = writer.last_write(parameter.id());
    Need {
        request,
        parameter,
        last_write: last.map(|last| last.at),
        last_mark: last.map(|last| last.mark),
        is_being_written: writer.pending(parameter.id()).is_some(),
    }
}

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

fn is_superseded(parts: &Parts, request: &Request, command: &Command, id: ParameterId) -> bool {
    let is_overtaken = parts.writer.is_superseded(id, request.ticket)
        || parts
            .scheduler
            .is_overtaken(request.ticket, || parts.backend.property(id));
    is_overtaken && (command.action == Action::Set || request.is_rewrite())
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
        plan(parts, request, command, parameter, names)?;
    }
    Ok(())
}

fn move_key(parts: &Parts, command: &Command, control: u64) -> MoveKey {
    (control, command.words.len(), parts.backend.epoch())
}

/// Takes the next set of a moving control by a short cut, if nothing about it needs care.
pub fn continue_move(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
) -> Option<Result<(), ClientError>> {
    let is_quiet = parts.scheduler.is_empty()
        && !parts.calibrator.is_sweeping()
        && !parts.is_closing
        && !parts.backend.is_split();
    (command.action == Action::Set && is_quiet && !parts.cx.monitor().is_watched()).then_some(())?;
    let control = if request.origin.is_by_rule {
        command.control_key()
    } else {
        request.origin.control
    };
    let key = move_key(parts, command, control);
    let Move {
        parameter,
        calibration,
        names,
    } = parts.writer.moves().get(&parts.cx, key)?;
    let wanted = Wanted::parse(&command.words[*names..]).ok()?;
    let target = match (wanted.amount()?, parameter) {
        ((_, Unit::Raw | Unit::Norm), _) => None,
        (_, Parameter::Mixer(_, control)) => values::on_mixer(*control, &wanted, None).ok(),
        _ => values::on_curve(calibration.as_ref()?.curve(), &wanted, None, None).ok(),
    };
    let target = target.filter(|target| {
        target.aim.reach == Reach::Exact && !target.is_unit_unknown && !target.is_provisional
    })?;
    let write = PendingWrite::new(parts.cx.now(), *request, parameter.clone(), target);
    Some(
        parts
            .writer
            .submit(&mut parts.cx, &mut parts.backend, write, command),
    )
}

pub fn set(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    parameter: &Parameter,
    names: usize,
) -> Result<(), Blocked> {
    let (id, origin) = (parameter.id(), &request.origin);
    if is_superseded(parts, request, command, id) {
        parts.cx.stats().drop_one(Dropped::Superseded);
        return Ok(());
    }
    pass::send_held_faders(parts, |of| of == Some(id));
    let Plan {
        wanted,
        target,
        calibration,
    } = match plan(parts, request, command, parameter, names) {
        Err(Blocked::Refused(error)) => return refuse(parts, request, command, parameter, error),
        planned => planned?,
    };
    let is_plain_move = parts.writer.pending(id).is_some()
        && command.action == Action::Set
        && !request.is_choice
        && command.in_address.is_none();
    if is_plain_move && names == command.words_before_number() && !parts.writer.coalesces_raw() {
        let key = move_key(parts, command, command.control_key());
        parts.writer.moves().insert(
            &parts.cx,
            key,
            Move {
                parameter: parameter.clone(),
                calibration: calibration.clone(),
                names,
            },
        );
    }
    let Parts {
        cx,
        backend,
        writer,
        clients,
        watches,
        calibrator,
        ..
    } = parts;
    let is_clamped = target.aim.reach == Reach::Clamped;
    // The range of a display may have changed in a way that only its end shows.
    let is_in_doubt = is_clamped && calibration.is_some() && writer.pending(id).is_none();
    let write =
        PendingWrite::new(cx.now(), *request, parameter.clone(), target).owing_warning(is_in_doubt);
    if request.is_choice {
        calibrator.note_choice(id, backend.mark());
        writer.moves().clear();
    }
    writer.submit(cx, backend, write, command)?;
    if is_clamped && !is_in_doubt {
        let curve = calibration.as_deref().map(Calibration::curve);
        clients.warn(cx, origin, WarningCode::Clamped, || {
            clamped(values::limits(parameter, curve, &wanted))
        });
    }
    if let Some(calibration) =
        calibration.filter(|_| target.is_unit_unknown && !request.is_rewrite())
    {
        clients.warn(cx, origin, WarningCode::UnitUnknown, || {
            format!("{:?} shows no unit, so {wanted} was taken at face value; its profile can declare one", calibration.name)
        });
    }
    if cx.monitor().is_watched() {
        parts.scratch.clear();
        backend.spell_write(id, target.aim.raw, &mut parts.scratch);
        cx.show(
            origin.peer,
            command.bytes,
            &parts.scratch,
            monitor::Outcome::Done,
        );
    }
    // After a set in an address-only form, changes made elsewhere come back on that address.
    let key = Key {
        peer: origin.peer,
        control: origin.control,
        source: 0,
    };
    if command.in_address.is_some()
        && !origin.is_by_rule
        && !watches.contains(key)
        && clients.contains(origin.peer)
    {
        let _ = watches
            .add(
                cx,
                key,
                Sink::Address,
                Source::Command(StoredCommand::new(command)),
                false,
            )
            .map(|id| watches.name(id, command.names_key(names)));
    }
    Ok(())
}

fn clamped(limits: String) -> String {
    format!("the value is beyond the range, {limits}; the nearer end was set")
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
    let (
        Parts {
            cx,
            backend,
            writer,
            clients,
            calibrator,
            ..
        },
        id,
    ) = (parts, parameter.id());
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
    let (written, span) = (
        last.target.aim.raw,
        values::range_of(parameter)?.span() as f32,
    );
    // Live may have rounded the write, but any other value is a hand's.
    if (backend.read(cx, id, Recency::Lately, Detail::Raw)?.raw - written).abs() <= span / 100.0 {
        let write = PendingWrite::new(
            cx.now(),
            *request,
            parameter.clone(),
            Target::exactly(original),
        );
        writer.submit(cx, backend, write, command)?;
    }
    clients.error(cx, &request.origin, &error);
    Ok(())
}

fn plan(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    parameter: &Parameter,
    names: usize,
) -> Result<Plan, Blocked> {
    let (wanted, is_nudge) = match request.stage {
        // It has moved once already, so it cannot simply be repeated.
        Stage::Rewrite(Some((value, unit))) if command.action == Action::Nudge => {
            (Wanted::number(value, Scale::of(unit)), false)
        }
        _ => {
            let wanted = Wanted::parse(&command.words[names..])
                .map_err(|bad| ErrorCode::BadValue.because(bad.to_string()))?;
            (wanted, command.action == Action::Nudge)
        }
    };
    if let Some(word) = command.odd_word_in_address(names).filter(|word| {
        word.text()
            .is_none_or(|text| text.contains(|letter: char| letter.is_ascii_digit()))
            || parameter.of_device().is_none()
    }) {
        return Err(ClientError::value_in_address(word).into());
    }
    parts.backend.check_enabled(&mut parts.cx, parameter.id())?;
    let mut start = || {
        is_nudge
            .then(|| start_of_nudge(parts, request, parameter.id(), Detail::Raw))
            .transpose()
    };
    let (target, calibration) = match (wanted.amount(), parameter) {
        (Some((value, unit @ (Unit::Raw | Unit::Norm))), _) => (
            values::on_raw_range(values::range_of(parameter)?, value, unit, start()?)?,
            None,
        ),
        (_, Parameter::Mixer(_, control)) => {
            // A value in the wrong unit is refused without waiting for Live.
            values::on_mixer(*control, &wanted, None)?;
            (values::on_mixer(*control, &wanted, start()?)?, None)
        }
        (_, Parameter::Device(parameter)) => {
            let (target, calibration) =
                plan_on_curve(parts, request, parameter, &wanted, is_nudge)?;
            (target, Some(calibration))
        }
    };
    let curve = calibration.as_deref().map(Calibration::curve);
    if let Some((word, curve)) = command.odd_word_in_address(names).zip(curve)
        && !curve
            .texts()
            .all()
            .iter()
            .any(|text| values::is_unit_of(word, text))
    {
        return Err(ClientError::value_in_address(word).into());
    }
    if target.aim.reach == Reach::Clamped
        && parts.calibrator.settings().out_of_range == OutOfRange::Refuse
    {
        let limits = values::limits(parameter, curve, &wanted);
        return Err(ErrorCode::OutOfRange
            .because(format!("the value is beyond the range, {limits}"))
            .into());
    }
    Ok(Plan {
        wanted,
        target,
        calibration,
    })
}

/// The value on its way to Live, or else Live's.
#[cold]
fn start_of_nudge(
    parts: &mut Parts,
    request: &Request,
    id: ParameterId,
    detail: Detail,
) -> Result<Start, Blocked> {
    let Parts {
        cx,
        backend,
        writer,
        ..
    } = parts;
    if let Some(target) = writer.pending(id).map(PendingWrite::target) {
        return Ok(Start {
            reading: Reading::new(target.aim.raw, ""),
            amount: target.amount,
        });
    }
    let last = writer.last_write(id);
    let mark = last.map_or(request.mark, |last| last.mark.max(request.mark));
    let reading = backend.read(cx, id, Recency::After(mark), detail)?;
    // Nudges finer than the display add up, as long as nobody else has moved the value.
    let own = last.filter(|last| last.target.aim.raw == reading.raw);
    Ok(Start {
        reading,
        amount: own.and_then(|own| own.target.amount),
    })
}

fn plan_on_curve(
    parts: &mut Parts,
    request: &Request,
    parameter: &DeviceParameter,
    wanted: &Wanted,
    is_nudge: bool,
) -> Result<(Target, Arc<Calibration>), Blocked> {
    let (id, need) = (parameter.id(), need(&parts.writer, request, parameter));
    let calibration = parts.calibrator.trusted_profile(
        &mut parts.cx,
        &mut parts.backend,
        &need,
        wanted,
        is_nudge,
    )?;
    let mut start = is_nudge
        .then(|| start_of_nudge(parts, request, id, Detail::Both))
        .transpose()?;
    let Parts {
        cx,
        backend,
        calibrator,
        writer,
        ..
    } = parts;
    let (curve, may_sweep) = (
        calibration.curve(),
        calibrator.mode_for(backend, parameter) == Mode::Auto,
    );
    if let Some(start) = start.as_mut().filter(|_| need.is_being_written) {
        match curve.known_text(start.reading.raw) {
            Some(text) => start.reading = Reading::new(start.reading.raw, text),
            None if start.amount.is_some() => {}
            None => return Err(writer.hurry(cx, id)),
        }
    }
    let found = match values::on_curve(curve, wanted, start, None) {
        Err(Mismatch::NeedsTempo) => {
            values::on_curve(curve, wanted, start, Some(backend.tempo(cx)?))
        }
        found => found,
    };
    if found.is_ok_and(|target| target.aim.reach == Reach::Clamped) || found.is_err() {
        calibrator.verify(cx, backend, &need)?;
    }
    let target = match found {
        Ok(target) => target,
        Err(Mismatch::NeverChanges)
            if !is_nudge && curve.texts().find_choice(&wanted.text) == Lookup::Found(0) =>
        {
            Target::exactly(start_of_nudge(parts, request, id, Detail::Raw)?.reading.raw)
        }
        Err(mismatch) => {
            if may_sweep
                && (mismatch == Mismatch::Unexplored
                    || mismatch == Mismatch::UnknownText && calibration.guess)
            {
                calibrator.sweep(cx, backend, &need, Depth::Deeper)?;
            }
            let is_word = matches!(mismatch, Mismatch::UnknownText | Mismatch::Unexplored)
                && wanted.amount().is_none();
            if is_word && curve.has_unread_ends() {
                // Only a write shows whether it is at the very end. If none may be made, it is unknown.
                match calibrator.sweep(cx, backend, &need, Depth::Ends) {
                    Ok(()) | Err(Blocked::Refused(_)) => {}
                    Err(blocked) => return Err(blocked),
                }
            }
            return Err(values::refusal(mismatch, wanted, &calibration).into());
        }
    };
    if target.aim.reach == Reach::Clamped && curve.choices().is_some() && curve.has_unread_ends() {
        match parts
            .calibrator
            .sweep(&mut parts.cx, &mut parts.backend, &need, Depth::Ends)
        {
            Ok(()) | Err(Blocked::Refused(_)) => {}
            Err(blocked) => return Err(blocked),
        }
    }
    if target.is_provisional && may_sweep && !need.is_being_written {
        match parts
            .calibrator
            .sweep(&mut parts.cx, &mut parts.backend, &need, Depth::Deeper)
        {
            // Where no sweep can be made, the readings so far will do.
            Ok(()) | Err(Blocked::Refused(_)) => {}
            Err(blocked) => return Err(blocked),
        }
    }
    Ok((target, calibration))
}

/// Does what is due for a write, and acts on what Live shows after it.
pub fn advance_write(parts: &mut Parts, id: ParameterId) {
    let Parts {
        cx,
        backend,
        writer,
        calibrator,
        clients,
        ..
    } = parts;
    let Some((landing, write)) = writer.advance(cx, backend, id).zip(writer.pending(id)) else {
        return;
    };
    let verdict = match write.parameter().of_device() {
        Some(parameter) => calibrator.judge(
            cx,
            backend,
            &need(writer, write.request(), parameter),
            write.target(),
            &landing,
        ),
        None => Ok(Verdict::Landed),
    };
    let outcome = match verdict {
        Ok(Verdict::ReadAgain(at)) => return writer.read_again(cx, id, at),
        Ok(Verdict::Correct(aim)) => {
            cx.stats().count(Count::Corrections);
            return writer.correct(
                cx,
                backend,
                id,
                Target {
                    aim,
                    ..*write.target()
                },
            );
        }
        Ok(Verdict::Failed(cause)) if write.request().original.is_some() => {
            let original = write.request().original.unwrap_or(landing.reading.raw);
            let cause = format!(
                "Live showed {:?}: {cause}, so the value was put back; use raw or norm",
                landing.reading.text.trim()
            );
            clients.error(
                cx,
                &write.request().origin,
                &ErrorCode::Uncalibrated.because(cause),
            );
            return writer.correct(cx, backend, id, Target::exactly(original));
        }
        Ok(Verdict::Landed) => Outcome::Landed,
        Ok(Verdict::Inexact(cause) | Verdict::Failed(cause)) => Outcome::Inexact(format!(
            "Live shows {:?}: {cause}",
            landing.reading.text.trim()
        )),
        Ok(Verdict::Recalibrate) => Outcome::Again,
        Err(Blocked::Waiting(_)) => return,
        Err(Blocked::Moved) => Outcome::Missed,
        Err(Blocked::Refused(error)) => Outcome::Failed(error),
    };
    if write.owes_warning()
        && outcome != Outcome::Again
        && write.target().aim.reach == Reach::Clamped
        && let Some(calibration) = write
            .parameter()
            .of_device()
            .and_then(|parameter| calibrator.mode(parameter))
        && !calibration
            .curve()
            .shows(write.target().goal, &landing.reading.text)
    {
        clients.warn(cx, &write.request().origin, WarningCode::Clamped, || {
            clamped(values::curve_limits(calibration.curve()))
        });
    }
    writer.finish(cx, id, outcome);
}
