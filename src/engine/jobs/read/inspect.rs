//! `inspect`: a device's parameters with their ranges and values, for the price of one question.
//!
//! It serves the play page and OSCQuery, and may change. `/unit/device/inspect T D [P]` is answered
//! in bundles, for each parameter with the words and `index name steps norm calibrated`. After that
//! come `unit value min max`, or a list's `text` and choices, or nothing if that would need a
//! sweep.

use std::ops::Range;
use std::time::Duration;

use super::device::{calibrate_silently, note_done, remaining};
use crate::context::{AWAITS_TURN, Blocked, Outcome};
use crate::engine::jobs::attempt::Attempt;
use crate::engine::parts::Movers;
use crate::engine::parts::calibration::Calibrator;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::song::{Found, Resolved};
use crate::engine::request::RequestStage;
use crate::engine::values;
use crate::live::{Detail, Device, DeviceParameter, Live, Reading, Recency};
use crate::osc::{self, Arg};
use crate::protocol::{ErrorCode, Reply};

/// Rows go in bundles of about this size, since replies are paced by the packet.
const FULL_BUNDLE: usize = 1400;
const BACKLOG_WAIT: Duration = Duration::from_millis(10);

pub fn inspect(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    clients: &mut Clients,
    resolved: &Resolved,
) -> Result<(), Blocked> {
    let Some((device, unlearnt)) = remaining(attempt.request, resolved) else {
        return Ok(());
    };
    let indices = match resolved.found {
        Found::Device(_) => 0..device.ranges.len(),
        _ => unlearnt.clone(),
    };
    let parameter_at = |index| DeviceParameter {
        device: device.clone(),
        index,
    };
    if !matches!(attempt.request.stage, RequestStage::Parameter(next) if next >= indices.end) {
        for index in unlearnt {
            if calibrate_silently(attempt, live, movers, &parameter_at(index))? {
                note_done(attempt, index);
            }
        }
    }
    let calibrator = &mut movers.calibrator;
    let readings = read_all(attempt, live, calibrator, device, indices.clone())?;

    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    let peer = request.origin.peer;
    if clients.has_backlog(peer) {
        cx.retry_at(cx.now() + BACKLOG_WAIT);
        return Err(AWAITS_TURN);
    }
    let mut bundle = osc::BUNDLE_HEADER.to_vec();
    for (index, reading) in indices.clone().zip(readings) {
        let row = row(
            calibrator,
            &command.words[..resolved.names],
            &parameter_at(index),
            &reading,
        );
        osc::append_to_bundle(&mut bundle, &row);
        if bundle.len() >= FULL_BUNDLE || index + 1 == indices.end {
            clients.send(cx, peer, &bundle, Outcome::Reply);
            bundle.truncate(osc::BUNDLE_HEADER.len());
        }
    }
    Ok(())
}

/// Reads the raw values. A text is read too if only one parameter is inspected, or if it takes the
/// text to tell which mode of its profile a parameter is in.
fn read_all(
    attempt: &mut Attempt,
    live: &mut Live,
    calibrator: &mut Calibrator,
    device: &Device,
    indices: Range<usize>,
) -> Result<Vec<Reading>, Blocked> {
    let Attempt { cx, request, .. } = attempt;
    for index in indices.clone() {
        calibrator.await_sweep(cx, device.parameter_id(index))?;
    }
    let is_single = indices.len() <= 1;
    let raws = match is_single {
        true => None,
        false => live.read_device(cx, device, request.mark)?,
    };
    let read = |index| {
        let mut ask = |detail| {
            live.read(
                cx,
                device.parameter_id(index),
                Recency::After(request.mark),
                detail,
            )
        };
        let profile = calibrator.profile(device, index);
        if profile.is_some_and(|profile| is_single || profile.modes().nth(1).is_some()) {
            match ask(Detail::Both) {
                Err(Blocked::Refused(_)) => {}
                reading => return reading,
            }
        }
        if let Some(&raw) = raws.as_ref().and_then(|raws| raws.get(index)) {
            return Ok(Reading::new(raw, ""));
        }
        match ask(Detail::Raw) {
            // One parameter that Live raises on must not hide the others.
            Err(Blocked::Refused(error)) if error.code == ErrorCode::Raised => {
                Ok(Reading::new(device.ranges[index].min, ""))
            }
            reading => reading,
        }
    };
    // All are asked for before any is waited for.
    let readings: Vec<_> = indices.map(read).collect();
    readings.into_iter().collect()
}

fn row(
    calibrator: &mut Calibrator,
    names: &[Arg],
    parameter: &DeviceParameter,
    reading: &Reading,
) -> Vec<u8> {
    let calibration = match reading.text.is_empty() {
        true => calibrator.mode(parameter),
        false => calibrator.profile_showing(parameter, reading),
    };
    let range = parameter.range();
    let row = Reply::Inspected {
        names,
        index: parameter.index,
        name: parameter.name(),
        steps: match range.quantized {
            true => (range.span().round() as usize).saturating_add(1),
            false => 0,
        },
        norm: range.position(reading.raw) as f32,
        is_calibrated: calibration.is_some(),
        standing: calibration
            .as_deref()
            .and_then(|calibration| values::standing(calibration, reading)),
    };
    row.encode()
}
