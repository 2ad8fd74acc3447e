//! `describe` and `calibrate`, which go through a device one parameter at a time. Each parameter is
//! answered as soon as it is done, and the request notes how far it has got.

use std::ops::Range;
use std::sync::Arc;

use crate::config::Mode;
use crate::context::Blocked;
use crate::curve::Curve;
use crate::engine::jobs::attempt::Attempt;
use crate::engine::parts::Movers;
use crate::engine::parts::calibration::{Calibrator, Depth};
use crate::engine::parts::clients::Clients;
use crate::engine::parts::song::{Found, Resolved};
use crate::engine::request::{Request, RequestStage};
use crate::live::{Detail, Device, DeviceParameter, Live, Parameter, Recency};
use crate::profile::Calibration;
use crate::protocol::{ClientError, ErrorCode, Extent, Reply};
use crate::quote::quoted;
use crate::units::{Style, Unit, finite};

/// While one parameter waits for its text, the texts of up to this many more are asked for.
const ASKED_AHEAD: usize = 128;

/// The device that a command is about, and those of its parameters that are still to be done.
pub fn remaining<'a>(
    request: &Request,
    resolved: &'a Resolved,
) -> Option<(&'a Arc<Device>, Range<usize>)> {
    let first = match request.stage {
        RequestStage::Parameter(next) => next,
        _ => 0,
    };
    match &resolved.found {
        Found::Device(device) => Some((device, first..device.ranges.len())),
        Found::Parameter(Parameter::Device(DeviceParameter { device, index })) => {
            Some((device, *index..index + 1))
        }
        _ => None,
    }
}

/// Notes that the parameter at `index` is done, which has the request's time limit start anew.
pub fn note_done(attempt: &mut Attempt, index: usize) {
    attempt.request.stage = RequestStage::Parameter(index + 1);
    attempt.request.arrived = attempt.cx.now();
}

/// Learns a curve if that takes no write, and says whether it tried.
pub fn calibrate_silently(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    parameter: &DeviceParameter,
) -> Result<bool, Blocked> {
    let is_known = movers
        .calibrator
        .profile(&parameter.device, parameter.index)
        .is_some();
    if is_known || live.active_ref().silent_range(parameter).is_none() {
        return Ok(false);
    }
    match movers.sweep(
        &mut attempt.cx,
        live,
        attempt.request,
        parameter,
        Depth::First,
    ) {
        Ok(()) | Err(Blocked::Refused(_)) => Ok(true),
        Err(blocked) => Err(blocked),
    }
}

/// The profile that a parameter goes by now, or else at least the unit that it shows.
fn identify(
    attempt: &mut Attempt,
    live: &mut Live,
    calibrator: &mut Calibrator,
    parameter: &DeviceParameter,
) -> Result<(Option<Arc<Calibration>>, Option<Unit>), Blocked> {
    let profile = calibrator.profile(&parameter.device, parameter.index);
    let detail = match &profile {
        None => Detail::Text,
        // Only its present text tells which of several modes it is in.
        Some(profile) if profile.modes().nth(1).is_some() => Detail::Both,
        Some(_) => return Ok((profile, None)),
    };
    match live.read(
        &mut attempt.cx,
        parameter.id(),
        Recency::After(attempt.request.mark),
        detail,
    ) {
        Ok(reading) => {
            let unit = Style::default().read(&reading.text).map(|shown| shown.unit);
            Ok((calibrator.profile_showing(parameter, &reading), unit))
        }
        Err(Blocked::Refused(_)) => Ok((profile, None)),
        Err(blocked) => Err(blocked),
    }
}

pub fn describe(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    clients: &mut Clients,
    resolved: &Resolved,
) -> Result<(), Blocked> {
    let Some((device, indices)) = remaining(attempt.request, resolved) else {
        return Ok(());
    };
    // The first parameter that has to wait. Rows go in order, so none is sent after it.
    let mut waiting: Option<(usize, Blocked)> = None;
    for index in indices {
        let parameter = DeviceParameter {
            device: device.clone(),
            index,
        };
        calibrate_silently(attempt, live, movers, &parameter)?;
        let (calibration, shown_unit) = match (
            identify(attempt, live, &mut movers.calibrator, &parameter),
            &waiting,
        ) {
            (_, Some((first, _))) if index >= first + ASKED_AHEAD => break,
            (_, Some(_)) => continue,
            (Err(blocked), None) => {
                waiting = Some((index, blocked));
                continue;
            }
            (Ok(identified), None) => identified,
        };
        note_done(attempt, index);
        let curve = calibration.as_deref().map(Calibration::curve);
        let range = parameter.range();
        let extent = match (
            curve.and_then(Curve::choices),
            curve.and_then(Curve::extent),
        ) {
            (Some(choices), _) => Extent::Choices(choices),
            (None, Some((low, high))) => Extent::Range(finite(low), finite(high)),
            (None, None) => Extent::Range(range.min, range.max),
        };
        let unit = curve.map(Curve::unit).or(shown_unit).unwrap_or(Unit::None);
        let row = Reply::Described {
            names: &attempt.command.words[..resolved.names],
            index,
            name: parameter.name(),
            unit: unit.name(),
            extent,
            is_calibrated: curve.is_some(),
        };
        clients.reply(&mut attempt.cx, attempt.request.origin.peer, row);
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

pub fn calibrate(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    clients: &mut Clients,
    resolved: &Resolved,
) -> Result<(), Blocked> {
    let Some((device, indices)) = remaining(attempt.request, resolved) else {
        return Ok(());
    };
    let is_whole_device = matches!(resolved.found, Found::Device(_));
    // A script with full reach learns most curves with no write, even where sweeps are forbidden.
    let may_learn_any =
        movers.calibrator.settings().mode != Mode::Off || live.check_reach().is_ok();
    for index in indices {
        let Attempt {
            cx,
            request,
            command,
        } = attempt;
        let parameter = DeviceParameter {
            device: device.clone(),
            index,
        };
        let name = parameter.name();
        request.parameter = Some(parameter.id());
        if live.active_ref().silent_range(&parameter).is_none() {
            movers
                .fades
                .await_all(cx, |fade| fade.parameter().id() == parameter.id())?;
        }
        match movers.sweep(cx, live, request, &parameter, Depth::Anew) {
            Ok(()) => {
                let profile = movers.calibrator.profile(device, index);
                let model = profile.map_or("", |profile| profile.curve().model());
                let names = &command.words[..resolved.names_of_device];
                clients.reply(
                    cx,
                    request.origin.peer,
                    Reply::Calibrated { names, name, model },
                );
            }
            Err(Blocked::Refused(error))
                if is_whole_device && spares_the_rest(&error, may_learn_any) =>
            {
                let error = error
                    .code
                    .because(format!("{}: {}", quoted(name), error.message));
                clients.error(cx, &request.origin, &error);
            }
            Err(blocked) => return Err(blocked),
        }
        note_done(attempt, index);
    }
    Ok(())
}
