//! From a write's read-back to its end.

use super::Parts;
use super::plan::need;
use crate::context::{Blocked, Count, ParameterId};
use crate::curve::Reach;
use crate::engine::calibration::Verdict;
use crate::engine::values::{self, Target};
use crate::engine::writer::Outcome;
use crate::protocol::{ErrorCode, WarningCode};

pub fn clamped(limits: String) -> String {
    format!("the value is beyond the range, {limits}; the nearer end was set")
}

/// Does what is due for a write, and acts on what Live shows after it.
pub fn advance_write(parts: &mut Parts, id: ParameterId) {
    let Parts {
        cx,
        live,
        writer,
        calibrator,
        clients,
        ..
    } = parts;
    let Some((landing, write)) = writer.advance(cx, live, id).zip(writer.pending(id)) else {
        return;
    };
    let verdict = match write.parameter().of_device() {
        Some(parameter) => calibrator.judge(
            cx,
            live,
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
                live,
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
            return writer.correct(cx, live, id, Target::exactly(original));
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
        && (write.target().is_substitute
            || !calibration
                .curve()
                .shows(write.target().goal, &landing.reading.text))
    {
        clients.warn(cx, &write.request().origin, WarningCode::Clamped, || {
            clamped(values::curve_limits(calibration.curve()))
        });
    }
    writer.finish(cx, id, outcome);
}
