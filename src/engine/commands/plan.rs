//! From the value of a set or a nudge to what is to be written.

use std::sync::Arc;

use super::Parts;
use crate::config::{Mode, OutOfRange};
use crate::context::{AWAITS_ANSWER, Blocked, ParameterId};
use crate::curve::{Curve, Mismatch, Reach};
use crate::engine::calibration::{Depth, Need};
use crate::engine::fades::{Fade, Phase};
use crate::engine::request::{Request, Stage};
use crate::engine::values::{self, Start, Target};
use crate::engine::writer::{PendingWrite, Writer};
use crate::live::{Detail, DeviceParameter, Mixer, Parameter, Reading, Recency, State};
use crate::profile::Calibration;
use crate::protocol::{Action, ClientError, Command, ErrorCode};
use crate::units::{Lookup, Requested, Scale, Unit};

/// What a set is to write, and what that was worked out from.
pub struct Plan {
    pub requested: Requested,
    pub target: Target,
    pub calibration: Option<Arc<Calibration>>,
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

pub fn plan(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    parameter: &Parameter,
    names: usize,
) -> Result<Plan, Blocked> {
    let (requested, is_nudge) = match request.stage {
        // It has moved once already, so it cannot simply be repeated.
        Stage::Rewrite(Some((value, unit))) if command.action == Action::Nudge => {
            (Requested::number(value, Scale::of(unit)), false)
        }
        _ => {
            let requested = Requested::parse(&command.words[names..])
                .map_err(|bad| ErrorCode::BadValue.because(bad.to_string()))?;
            (requested, command.action == Action::Nudge)
        }
    };
    if let Some(word) = command.odd_word_in_address(names).filter(|word| {
        word.text()
            .is_none_or(|text| text.contains(|letter: char| letter.is_ascii_digit()))
            || parameter.of_device().is_none()
    }) {
        return Err(ClientError::value_in_address(word).into());
    }
    parts
        .live
        .active()
        .check_enabled(&mut parts.cx, parameter.id())?;
    if matches!(parameter, Parameter::Mixer(_, Mixer::State(State::Arm))) {
        // Arming a track that cannot record would raise, and only a reading shows which can.
        parts
            .live
            .read(&mut parts.cx, parameter.id(), Recency::Lately, Detail::Raw)?;
    }
    let (requested, is_nudge) = match is_nudge && requested.text.eq_ignore_ascii_case("toggle") {
        true => (toggled(parts, request, parameter, requested)?, false),
        false => (requested, is_nudge),
    };
    let mut start = || {
        is_nudge
            .then(|| nudge_start(parts, request, parameter.id(), Detail::Raw))
            .transpose()
    };
    let (target, calibration) = match (requested.amount(), parameter) {
        (Some((value, unit @ (Unit::Raw | Unit::Norm))), _) => (
            values::on_raw_range(values::range_of(parameter)?, value, unit, start()?)?,
            None,
        ),
        (_, Parameter::Mixer(_, control)) => {
            // A value in the wrong unit is refused without waiting for Live.
            values::on_mixer(*control, &requested, None)?;
            (values::on_mixer(*control, &requested, start()?)?, None)
        }
        (_, Parameter::Device(parameter)) => {
            let (target, calibration) =
                plan_on_curve(parts, request, parameter, &requested, is_nudge)?;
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
        let limits = values::limits(parameter, curve, &requested);
        return Err(ErrorCode::OutOfRange
            .because(format!("the value is beyond the range, {limits}"))
            .into());
    }
    Ok(Plan {
        requested,
        target,
        calibration,
    })
}

/// The other one of two states. A choice that is really called "Toggle" is meant as it stands.
#[cold]
fn toggled(
    parts: &mut Parts,
    request: &Request,
    parameter: &Parameter,
    word: Requested,
) -> Result<Requested, Blocked> {
    let id = parameter.id();
    let range = values::range_of(parameter)?;
    let mut calibration = None;
    if let Parameter::Device(parameter) = parameter {
        // A switch that shows On or Off needs no sweep for this.
        let hint = Requested::from_text("on")
            .ok()
            .filter(|_| range.is_switch())
            .unwrap_or(word);
        let Parts {
            cx,
            live,
            calibrator,
            writer,
            ..
        } = parts;
        let need = need(writer, request, parameter);
        calibration = match calibrator.trusted_profile(cx, live, &need, &hint, false) {
            Err(Blocked::Refused(_)) if range.is_switch() => None,
            found => Some(found?),
        };
    }
    let curve = calibration.as_deref().map(Calibration::curve);
    if curve.is_some_and(|curve| curve.texts().find_choice(&word.text) != Lookup::Missing) {
        return Ok(word);
    }
    let has_two = |curve: &&Curve| curve.choices().is_some_and(|choices| choices.len() == 2);
    if range.is_switch() {
        let is_on = nudge_start(parts, request, id, Detail::Raw)?.reading.raw > range.min;
        let other = if is_on { range.min } else { range.max };
        return Ok(Requested::number(other.into(), Scale::of(Unit::Raw)));
    }
    let curve = curve.filter(has_two).ok_or_else(|| {
        ErrorCode::BadValue.because("only what has two states can be toggled; send a value")
    })?;
    let Reading { raw, text } = nudge_start(parts, request, id, Detail::Both)?.reading;
    let shown = if text.is_empty() {
        curve.known_text(raw).unwrap_or_default()
    } else {
        &text
    };
    let is_second = curve
        .index_of(raw, shown)
        .map_or(range.position(raw) >= 0.5, |index| index == 1);
    Ok(Requested::number(
        f64::from(!is_second),
        Scale::of(Unit::Index),
    ))
}

/// The value on its way to Live, or else Live's.
#[cold]
pub fn standing(
    parts: &mut Parts,
    request: &Request,
    id: ParameterId,
    detail: Detail,
) -> Result<Start, Blocked> {
    let Parts {
        cx, live, writer, ..
    } = parts;
    if let Some(target) = writer.pending(id).map(PendingWrite::target) {
        return Ok(Start::after(target, Reading::new(target.aim.raw, "")));
    }
    let last = writer.last_write(id);
    let mark = last.map_or(request.mark, |last| last.mark.max(request.mark));
    let reading = live.read(cx, id, Recency::After(mark), detail)?;
    // Nudges finer than the display or a step add up, as long as nobody else has moved the value.
    Ok(match last.filter(|last| last.explains(&reading)) {
        Some(own) => Start::after(&own.target, reading),
        None => Start::at(reading),
    })
}

/// A nudge that meets a running fade counts from its end, so that none of that fade is lost.
fn nudge_start(
    parts: &mut Parts,
    request: &Request,
    id: ParameterId,
    detail: Detail,
) -> Result<Start, Blocked> {
    // After a change of the song, that fade may still be under the id that it had before.
    let epoch = parts.live.epoch();
    let may_be_it = |fade: &Fade| {
        fade.order().request.origin.control == request.origin.control
            && (fade.epoch() != epoch || fade.phase() == Phase::Lost)
    };
    if parts.fades.get(id).is_none() && parts.fades.await_all(&mut parts.cx, may_be_it).is_err() {
        parts.cx.retry_at(parts.cx.now() + parts.live.period());
        return Err(AWAITS_ANSWER);
    }
    match parts.fades.get(id).map(|fade| &fade.order().target) {
        Some(end) => Ok(Start::after(end, Reading::new(end.aim.raw, ""))),
        None => standing(parts, request, id, detail),
    }
}

fn plan_on_curve(
    parts: &mut Parts,
    request: &Request,
    parameter: &DeviceParameter,
    requested: &Requested,
    is_nudge: bool,
) -> Result<(Target, Arc<Calibration>), Blocked> {
    let id = parameter.id();
    let need = need(&parts.writer, request, parameter);
    let calibration = parts.calibrator.trusted_profile(
        &mut parts.cx,
        &mut parts.live,
        &need,
        requested,
        is_nudge,
    );
    if calibration.as_ref().is_err_and(|it| *it == AWAITS_ANSWER)
        && let Some(fade) = parts.fades.get_mut(id)
    {
        // A sweep begins with a reading, which each write of a fade would put out of date.
        fade.hold_until(parts.cx.now() + 3 * parts.live.period());
    }
    let calibration = calibration?;
    let mut start = is_nudge
        .then(|| nudge_start(parts, request, id, Detail::Both))
        .transpose()?;
    let Parts {
        cx,
        live,
        calibrator,
        writer,
        fades,
        ..
    } = parts;
    let curve = calibration.curve();
    let may_sweep = calibrator.mode_for(live, parameter) == Mode::Auto;
    // Live shows no text yet for a value that is on its way.
    let is_fading = fades.get(id).is_some();
    if let Some(start) = start
        .as_mut()
        .filter(|_| need.is_being_written || is_fading)
    {
        let raw = start.reading.raw;
        match curve.known_text(raw) {
            Some(text) => start.reading = Reading::new(raw, text),
            None if start.amount.is_some() => {}
            None if is_fading => match curve.value_at(raw) {
                Some(value) => start.amount = Some((value, curve.unit())),
                None => start.reading = Reading::new(raw, curve.nearest_text(raw)),
            },
            None => return Err(writer.hurry(cx, id)),
        }
    }
    let found = match values::on_curve(curve, requested, start, None) {
        Err(Mismatch::NeedsTempo) => {
            values::on_curve(curve, requested, start, Some(live.active().tempo(cx)?))
        }
        found => found,
    };
    if found.is_ok_and(|target| target.aim.reach == Reach::Clamped) || found.is_err() {
        calibrator.verify(cx, live, &need)?;
    }
    let target = match found {
        Ok(target) => target,
        Err(Mismatch::NeverChanges)
            if !is_nudge && curve.texts().find_choice(&requested.text) == Lookup::Found(0) =>
        {
            let raw = standing(parts, request, id, Detail::Raw)?.reading.raw;
            return Ok((Target::exactly(raw), calibration));
        }
        Err(mismatch) => {
            if may_sweep
                && (mismatch == Mismatch::Unexplored
                    || mismatch == Mismatch::UnknownText && calibration.guess)
            {
                calibrator.sweep(cx, live, &need, Depth::Deeper)?;
            }
            let is_word = matches!(mismatch, Mismatch::UnknownText | Mismatch::Unexplored)
                && requested.amount().is_none();
            if is_word && curve.has_unread_ends() {
                // Only a write shows whether it is at the very end. If none may be made, it is unknown.
                unless_refused(calibrator.sweep(cx, live, &need, Depth::Ends))?;
            }
            return Err(values::refusal(mismatch, requested, &calibration).into());
        }
    };
    // The choice that was asked for may be one that shows only at the very end.
    if target.aim.reach == Reach::Clamped && curve.choices().is_some() && curve.has_unread_ends() {
        unless_refused(calibrator.sweep(cx, live, &need, Depth::Ends))?;
    }
    if target.is_provisional && may_sweep && !need.is_being_written {
        unless_refused(calibrator.sweep(cx, live, &need, Depth::Deeper))?;
    }
    Ok((target, calibration))
}

/// Where no sweep can be made, the readings so far will do.
fn unless_refused(swept: Result<(), Blocked>) -> Result<(), Blocked> {
    match swept {
        Err(Blocked::Refused(_)) => Ok(()),
        other => other,
    }
}
