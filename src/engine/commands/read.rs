//! `get`, `list`, `describe` and `calibrate`.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::Parts;
use super::plan::need;
use crate::config::Mode;
use crate::context::{AWAITS_TURN, Blocked, Outcome};
use crate::engine::calibration::Depth;
use crate::engine::request::{Request, Stage};
use crate::engine::song::{Found, Resolved};
use crate::engine::values::{self, Displayed, Format};
use crate::live::{Detail, Device, DeviceParameter, Parameter, Reading, Recency};
use crate::profile::Calibration;
use crate::protocol::{ClientError, Command, ErrorCode, Extent, Reply, encode_value};
use crate::units::{Scale, Style, Unit, finite};

fn profile_of(parts: &mut Parts, parameter: &Parameter) -> Option<Arc<Calibration>> {
    parts.calibrator.mode(parameter.of_device()?)
}

/// Turns a reading into what a client asked for.
pub fn display(
    parts: &mut Parts,
    parameter: &Parameter,
    reading: Reading,
    scale: Scale,
    is_as_set: bool,
) -> Result<Displayed, Blocked> {
    let tempo = (scale.unit == Unit::Bars)
        .then(|| parts.live.active().tempo(&mut parts.cx))
        .transpose()?;
    let calibration = parameter
        .of_device()
        .and_then(|parameter| parts.calibrator.profile_showing(parameter, &reading));
    let curve = calibration.as_deref().map(Calibration::curve);
    Ok(values::display(
        parameter,
        curve,
        reading,
        Format {
            scale,
            is_as_set,
            tempo,
        },
    )?)
}

/// Waits for the sets before the request to land, then reads.
pub fn read_in_order(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    parameter: &Parameter,
    names: usize,
) -> Result<Displayed, Blocked> {
    let id = parameter.id();
    let scale = command.scale_after(names);
    let lag = Duration::from_millis(
        profile_of(parts, parameter).map_or(0, |profile| profile.lag_ms.into()),
    );

    let Parts {
        cx, live, writer, ..
    } = parts;
    let recency = match (writer.pending(id), writer.last_write(id)) {
        (Some(write), _) if write.request().ticket < request.ticket => {
            return Err(writer.hurry(cx, id));
        }
        // A set in raw or norm lands without its text having been read.
        (None, Some(last)) if cx.now() < last.at + 2 * lag => {
            cx.retry_at(last.at + 2 * lag);
            return Err(AWAITS_TURN);
        }
        (None, Some(last)) if !lag.is_zero() && request.arrived < last.at + 2 * lag => {
            Recency::Lately
        }
        (None, Some(last)) => Recency::After(request.mark.max(last.mark)),
        // If another client keeps moving it, there is no last write to wait for.
        _ => Recency::After(request.mark),
    };
    let reading = match live.read(cx, id, recency, Detail::Both) {
        Err(Blocked::Refused(_)) if matches!(scale.unit, Unit::Raw | Unit::Norm) => {
            live.read(cx, id, recency, Detail::Raw)
        }
        read => read,
    };
    display(
        parts,
        parameter,
        reading?,
        scale,
        command.in_address.is_some(),
    )
}

#[cold]
pub fn get(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    parameter: &Parameter,
    names: usize,
) -> Result<(), Blocked> {
    let displayed = read_in_order(parts, request, command, parameter, names)?;
    answer(parts, request, command, names, &displayed);
    Ok(())
}

pub fn answer(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    names: usize,
    displayed: &Displayed,
) {
    let Parts {
        cx,
        clients,
        scratch,
        ..
    } = parts;
    scratch.clear();
    encode_value(
        scratch,
        command.subject,
        &command.words[..names],
        &displayed.args(),
    );
    clients.send(cx, request.origin.peer, scratch, Outcome::Reply);
}

#[cold]
pub fn list(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    found: &Found,
) -> Result<(), Blocked> {
    for (place, name) in &parts.song.rows(&mut parts.cx, &mut parts.live, found)? {
        parts.clients.reply(
            &mut parts.cx,
            request.origin.peer,
            Reply::Listed {
                names: &command.words,
                place,
                name,
            },
        );
    }
    Ok(())
}

/// The device that a command is about, and those of its parameters that are still to be done.
pub fn remaining<'a>(
    request: &Request,
    resolved: &'a Resolved,
) -> Option<(&'a Arc<Device>, Range<usize>)> {
    let first = if let Stage::Parameter(next) = request.stage {
        next
    } else {
        0
    };
    match &resolved.found {
        Found::Device(device) => Some((device, first..device.ranges.len())),
        Found::Parameter(Parameter::Device(DeviceParameter { device, index })) => {
            Some((device, *index..index + 1))
        }
        _ => None,
    }
}

/// Learns a curve if that takes no write, and says whether it tried.
pub fn calibrate_silently(
    parts: &mut Parts,
    request: &Request,
    parameter: &DeviceParameter,
) -> Result<bool, Blocked> {
    let Parts {
        cx,
        live,
        calibrator,
        writer,
        ..
    } = parts;
    let is_known = calibrator
        .profile(&parameter.device, parameter.index)
        .is_some();
    if is_known || live.active_ref().silent_range(parameter).is_none() {
        return Ok(false);
    }
    match calibrator.sweep(cx, live, &need(writer, request, parameter), Depth::First) {
        Ok(_) | Err(Blocked::Refused(_)) => Ok(true),
        Err(blocked) => Err(blocked),
    }
}

#[cold]
pub fn describe(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
    resolved: &Resolved,
) -> Result<(), Blocked> {
    const ASKED_AHEAD: usize = 128;
    let Some((device, indices)) = remaining(request, resolved) else {
        return Ok(());
    };
    let recency = Recency::After(request.mark);
    let mut waiting = None;
    for index in indices {
        let parameter = DeviceParameter {
            device: device.clone(),
            index,
        };
        calibrate_silently(parts, request, &parameter)?;
        let Parts {
            cx,
            live,
            calibrator,
            clients,
            ..
        } = parts;
        let range = parameter.range();
        let mut calibration = calibrator.profile(device, index);
        // The present text gives the mode or, without a profile, at least the unit.
        let mut unit = None;
        if calibration
            .as_ref()
            .is_none_or(|profile| profile.modes().nth(1).is_some())
        {
            let detail = if calibration.is_some() {
                Detail::Both
            } else {
                Detail::Text
            };
            match live.read(cx, parameter.id(), recency, detail) {
                Ok(reading) => {
                    unit = Style::default().read(&reading.text).map(|shown| shown.unit);
                    calibration = calibrator.profile_showing(&parameter, &reading);
                }
                Err(Blocked::Refused(_)) => {}
                Err(blocked) => waiting = waiting.or(Some((index, blocked))),
            }
        }
        let curve = calibration.as_deref().map(Calibration::curve);
        let unit = curve.map(|curve| curve.unit()).or(unit);
        match waiting {
            Some((first, _)) if index >= first + ASKED_AHEAD => break,
            Some(_) => continue,
            None => (request.stage, request.arrived) = (Stage::Parameter(index + 1), cx.now()),
        }
        let extent = match (
            curve.and_then(|curve| curve.choices()),
            curve.and_then(|curve| curve.extent()),
        ) {
            (Some(choices), _) => Extent::Choices(choices),
            (None, Some((low, high))) => Extent::Range(finite(low), finite(high)),
            (None, None) => Extent::Range(range.min, range.max),
        };
        let names = &command.words[..resolved.names];
        let name = device.names.name(index);
        let unit = unit.unwrap_or(Unit::None);
        let row = Reply::Described {
            names,
            index,
            name,
            unit: unit.name(),
            extent,
            is_calibrated: curve.is_some(),
        };
        clients.reply(cx, request.origin.peer, row);
    }
    waiting.map_or(Ok(()), |(_, blocked)| Err(blocked))
}

/// Whether a refusal is about one parameter alone, and so no reason to leave the others out.
fn spares_the_rest(error: &ClientError, may_learn_any: bool) -> bool {
    match error.code {
        ErrorCode::Disabled | ErrorCode::Raised => true,
        ErrorCode::Uncalibrated => may_learn_any,
        _ => false,
    }
}

#[cold]
pub fn calibrate(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
    resolved: &Resolved,
) -> Result<(), Blocked> {
    let Parts {
        cx,
        live,
        calibrator,
        clients,
        writer,
        fades,
        ..
    } = parts;
    let Some((device, indices)) = remaining(request, resolved) else {
        return Ok(());
    };
    // The companion learns most curves with no sweep, whatever the mode.
    let may_learn_any = calibrator.settings().mode != Mode::Off || live.check_reach().is_ok();
    for index in indices {
        let parameter = DeviceParameter {
            device: device.clone(),
            index,
        };
        let name = parameter.name();
        request.parameter = Some(parameter.id());
        if live.active_ref().silent_range(&parameter).is_none() {
            fades.await_all(cx, |fade| fade.parameter().id() == parameter.id())?;
        }
        match calibrator.sweep(cx, live, &need(writer, request, &parameter), Depth::Anew) {
            Ok(()) => {
                let model = calibrator
                    .profile(device, index)
                    .map_or("", |profile| profile.curve().model());
                let names = &command.words[..resolved.names_of_device];
                clients.reply(
                    cx,
                    request.origin.peer,
                    Reply::Calibrated { names, name, model },
                );
            }
            Err(Blocked::Refused(error))
                if matches!(resolved.found, Found::Device(_))
                    && spares_the_rest(&error, may_learn_any) =>
            {
                clients.error(
                    cx,
                    &request.origin,
                    &error.code.because(format!("{name:?}: {}", error.message)),
                );
            }
            Err(blocked) => return Err(blocked),
        }
        request.stage = Stage::Parameter(index + 1);
        request.arrived = cx.now();
    }
    Ok(())
}
