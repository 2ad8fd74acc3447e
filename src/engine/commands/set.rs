//! `set` and `nudge`: from a value to a write, and from its read-back to its end.

use std::sync::Arc;

use super::{Parts, pass};
use crate::config::{Mode, OutOfRange};
use crate::curve::{Mismatch, Reach};
use crate::engine::backend::{Detail, DeviceParameter, Parameter, Reading, Recency};
use crate::engine::calibration::{Depth, Need, Verdict};
use crate::engine::ids::ParameterId;
use crate::engine::monitor;
use crate::engine::request::{Blocked, Request, Stage};
use crate::engine::stats::{Count, Dropped};
use crate::engine::values::{self, Start, Target};
use crate::engine::watches::{Key, Sink, Source};
use crate::engine::writer::{Outcome, PendingWrite, Writer};
use crate::profile::Calibration;
use crate::protocol::{Action, Command, ErrorCode, StoredCommand, WarningCode};
use crate::units::{Scale, Unit, Wanted};

/// What a set is to write, and what that was worked out from.
struct Plan {
    wanted: Wanted,
    target: Target,
    calibration: Option<Arc<Calibration>>,
}

pub fn need<'a>(writer: &Writer, request: &'a Request, parameter: &'a DeviceParameter) -> Need<'a> {
    let last_write = writer.last_write(parameter.id()).map(|last| last.at);
    Need {
        request,
        parameter,
        last_write,
        is_being_written: writer.pending(parameter.id()).is_some(),
    }
}

fn is_superseded(parts: &Parts, request: &Request, command: &Command, id: ParameterId) -> bool {
    let is_overtaken = parts.writer.is_superseded(id, request.ticket)
        || parts
            .scheduler
            .is_overtaken(request.ticket, || parts.backend.property(id));
    is_overtaken && (command.action == Action::Set || request.is_rewrite())
}

/// Like `set`, but stops short of the write.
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
    } = plan(parts, request, command, parameter, names)?;
    let Parts {
        cx,
        backend,
        writer,
        clients,
        watches,
        calibrator,
        ..
    } = parts;
    let limits = || {
        values::limits(
            parameter,
            calibration.as_deref().map(Calibration::curve),
            &wanted,
        )
    };
    let is_clamped = target.aim.reach == Reach::Clamped;
    if is_clamped && calibrator.settings().out_of_range == OutOfRange::Refuse {
        return Err(ErrorCode::OutOfRange
            .because(format!("the value is beyond the range, {}", limits()))
            .into());
    }
    writer.submit(
        cx,
        &mut **backend,
        PendingWrite::new(cx.now(), *request, parameter.clone(), target),
        command,
    )?;
    if is_clamped && !request.is_rewrite() {
        clients.warn(cx, origin, WarningCode::Clamped, || {
            format!(
                "the value is beyond the range, {}; the nearer end was set",
                limits()
            )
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
    Ok(Plan {
        wanted,
        target,
        calibration,
    })
}

/// The value on its way to Live, or else Live's.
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
        &mut *parts.backend,
        &need,
        wanted,
        is_nudge,
    )?;
    let start = is_nudge
        .then(|| start_of_nudge(parts, request, id, Detail::Both))
        .transpose()?;
    let Parts {
        cx,
        backend,
        calibrator,
        writer,
        ..
    } = parts;
    let (curve, settings) = (calibration.curve(), calibrator.settings());
    if need.is_being_written
        && start.is_some_and(|start| start.amount.is_none() || curve.choices().is_some())
    {
        return Err(writer.hurry(cx, id));
    }
    let found = match values::on_curve(curve, wanted, start, None) {
        Err(Mismatch::NeedsTempo) => {
            values::on_curve(curve, wanted, start, Some(backend.tempo(cx)?))
        }
        found => found,
    };
    let target = match found {
        Ok(target) => target,
        Err(mismatch) => {
            calibrator.verify(cx, &mut **backend, &need, &calibration)?;
            let may_hide = calibration.guess || !curve.unexplored().is_empty();
            if mismatch == Mismatch::UnknownText && may_hide && settings.mode == Mode::Auto {
                calibrator.sweep(cx, &mut **backend, &need, Depth::Deeper)?;
            }
            return Err(values::refusal(mismatch, wanted, &calibration).into());
        }
    };
    if target.aim.reach == Reach::Clamped && curve.texts().all().len() == 1 {
        return Err(ErrorCode::Uncalibrated
            .because("this parameter's text never changes; set it in raw or norm")
            .into());
    }
    if target.aim.reach == Reach::Clamped && settings.out_of_range == OutOfRange::Refuse {
        calibrator.verify(cx, &mut **backend, &need, &calibration)?;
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
        ..
    } = parts;
    let Some((landing, write)) = writer
        .advance(cx, &mut **backend, id)
        .zip(writer.pending(id))
    else {
        return;
    };
    let verdict = match write.parameter().of_device() {
        Some(parameter) => calibrator.judge(
            cx,
            &mut **backend,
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
            return writer.correct(cx, &mut **backend, id, aim);
        }
        Ok(Verdict::Landed) => Outcome::Landed,
        Ok(Verdict::Inexact(cause)) => Outcome::Inexact(format!(
            "Live shows {:?}: {cause}",
            landing.reading.text.trim()
        )),
        Ok(Verdict::Recalibrate) => Outcome::Again,
        Err(Blocked::Waiting(_)) => return,
        Err(Blocked::Moved) => Outcome::Superseded,
        Err(Blocked::Refused(error)) => Outcome::Failed(error),
    };
    writer.finish(cx, id, outcome);
}
