//! `inspect`: a device's parameters with their ranges and values, for the price of one question.
//!
//! It serves the play page and OSCQuery, and may change. `/unit/device/inspect T D [P]` is answered
//! in bundles, for each parameter with the words and `index name steps norm calibrated`. After that
//! come `unit value min max`, or a list's `text` and choices, or nothing if that would need a sweep.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::{Parts, read};
use crate::context::{AWAITS_TURN, Blocked, Outcome};
use crate::engine::request::{Request, Stage};
use crate::engine::song::{Found, Resolved};
use crate::engine::values;
use crate::live::{Detail, Device, DeviceParameter, Reading, Recency};
use crate::osc;
use crate::protocol::{Command, ErrorCode, Reply};

/// Rows go in bundles of about this size, since replies are paced by the packet.
const FULL_BUNDLE: usize = 1400;
const BACKLOG_WAIT: Duration = Duration::from_millis(10);

/// Learns the curves that can be had with no write.
fn calibrate_silently(
    parts: &mut Parts,
    request: &mut Request,
    resolved: &Resolved,
) -> Result<(), Blocked> {
    let Some((device, indices)) = read::remaining(request, resolved) else {
        return Ok(());
    };
    for index in indices {
        let parameter = DeviceParameter {
            device: device.clone(),
            index,
        };
        if read::calibrate_silently(parts, request, &parameter)? {
            request.stage = Stage::Parameter(index + 1);
            request.arrived = parts.cx.now();
        }
    }
    Ok(())
}

/// A text is read only for a single parameter, and where it takes one to tell the mode.
fn read_all(
    parts: &mut Parts,
    request: &Request,
    device: &Arc<Device>,
    indices: Range<usize>,
) -> Result<Vec<Reading>, Blocked> {
    let Parts {
        cx,
        live,
        calibrator,
        ..
    } = parts;
    for index in indices.clone() {
        calibrator.await_sweep(cx, device.parameter_id(index))?;
    }
    let is_single = indices.len() <= 1;
    let raws = match is_single {
        true => None,
        false => live.read_device(cx, device, request.mark)?,
    };
    let read = |index| {
        let profile = calibrator.profile(device, index);
        let wants_text =
            profile.is_some_and(|profile| is_single || profile.modes().nth(1).is_some());
        let raw = raws.as_ref().and_then(|raws| raws.get(index));
        let mut ask = |detail| {
            live.read(
                cx,
                device.parameter_id(index),
                Recency::After(request.mark),
                detail,
            )
        };
        match (wants_text.then(|| ask(Detail::Both)), raw) {
            (None | Some(Err(Blocked::Refused(_))), Some(&raw)) => Ok(Reading::new(raw, "")),
            (None | Some(Err(Blocked::Refused(_))), None) => match ask(Detail::Raw) {
                // One parameter that Live raises on must not hide the others.
                Err(Blocked::Refused(error)) if error.code == ErrorCode::Raised => {
                    Ok(Reading::new(device.ranges[index].min, ""))
                }
                reading => reading,
            },
            (Some(reading), _) => reading,
        }
    };
    // All are asked for before any is waited for.
    let readings: Vec<_> = indices.map(read).collect();
    readings.into_iter().collect()
}

#[cold]
pub fn run(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
    resolved: &Resolved,
) -> Result<(), Blocked> {
    let (device, indices) = match &resolved.found {
        Found::Device(device) => (device, 0..device.ranges.len()),
        Found::Parameter(parameter) => match parameter.of_device() {
            Some(DeviceParameter { device, index }) => (device, *index..index + 1),
            None => return Ok(()),
        },
        _ => return Ok(()),
    };
    if !matches!(request.stage, Stage::Parameter(next) if next >= indices.end) {
        calibrate_silently(parts, request, resolved)?;
    }
    let readings = read_all(parts, request, device, indices.clone())?;
    let Parts {
        cx,
        calibrator,
        clients,
        ..
    } = parts;
    let peer = request.origin.peer;
    if clients.has_backlog(peer) {
        cx.retry_at(cx.now() + BACKLOG_WAIT);
        return Err(AWAITS_TURN);
    }
    let mut bundle = osc::BUNDLE_HEADER.to_vec();
    for (index, reading) in indices.clone().zip(readings) {
        let parameter = DeviceParameter {
            device: device.clone(),
            index,
        };
        let calibration = match reading.text.is_empty() {
            true => calibrator.mode(&parameter),
            false => calibrator.profile_showing(&parameter, &reading),
        };
        let range = parameter.range();
        let row = Reply::Inspected {
            names: &command.words[..resolved.names],
            index,
            name: parameter.name(),
            steps: if range.quantized {
                (range.span().round() as usize).saturating_add(1)
            } else {
                0
            },
            norm: range.position(reading.raw) as f32,
            is_calibrated: calibration.is_some(),
            standing: calibration
                .as_deref()
                .and_then(|calibration| values::standing(calibration, &reading)),
        };
        osc::append_to_bundle(&mut bundle, &row.encode());
        if bundle.len() >= FULL_BUNDLE || index + 1 == indices.end {
            clients.send(cx, peer, &bundle, Outcome::Reply);
            bundle.truncate(osc::BUNDLE_HEADER.len());
        }
    }
    Ok(())
}
