//! The end of a write: it is read back, and what Live shows decides whether it has landed, needs a
//! correction, or shows that the profile is wrong.

use crate::context::{Blocked, Context, Count, ParameterId};
use crate::curve::Reach;
use crate::engine::parts::Movers;
use crate::engine::parts::calibration::Verdict;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::writer::WriteEnd;
use crate::engine::values::{self, Target};
use crate::live::Live;
use crate::protocol::{ErrorCode, WarningCode};
use crate::quote::quoted;

/// The text of the warning for a value that is beyond these limits.
pub fn clamped(limits: String) -> String {
    format!("the value is beyond the range, {limits}; the nearer end was set")
}

/// Does what is due for the write to this parameter.
pub fn advance(
    cx: &mut Context,
    live: &mut Live,
    movers: &mut Movers,
    clients: &mut Clients,
    id: ParameterId,
) {
    let Some((landing, write)) = movers
        .writer
        .advance(cx, live, id)
        .zip(movers.writer.pending(id))
    else {
        return;
    };
    let cx = &mut write.context(cx);
    let (request, target) = (*write.request(), *write.target());
    let parameter = write.parameter().of_device().cloned();
    let owes_warning = write.owes_warning();
    let verdict = match &parameter {
        Some(parameter) => {
            let need = movers.need(&request, parameter);
            movers.calibrator.judge(cx, live, &need, &target, &landing)
        }
        // The mixer's laws are known, so there is nothing to learn from its text.
        None => Ok(Verdict::Landed),
    };
    let Movers {
        calibrator, writer, ..
    } = movers;
    let shown = landing.reading.text.trim();
    let end = match (verdict, request.original) {
        (Ok(Verdict::ReadAgain(at)), _) => return writer.read_again(cx, id, at),
        (Ok(Verdict::Correct(aim)), _) => {
            cx.stats().count(Count::Corrections);
            return writer.correct(cx, live, id, Target { aim, ..target });
        }
        (Ok(Verdict::Failed(cause)), Some(original)) => {
            let cause = format!(
                "Live showed {}: {cause}, so the value was put back; use raw or norm",
                quoted(shown)
            );
            clients.error(cx, &request.origin, &ErrorCode::Uncalibrated.because(cause));
            return writer.correct(cx, live, id, Target::exactly(original));
        }
        (Ok(Verdict::Landed), _) => WriteEnd::Landed,
        (Ok(Verdict::Inexact(cause) | Verdict::Failed(cause)), _) => {
            WriteEnd::Inexact(format!("Live shows {}: {cause}", quoted(shown)))
        }
        (Ok(Verdict::Recalibrate), _) => WriteEnd::Again,
        (Err(Blocked::Waiting(_)), _) => return,
        (Err(Blocked::Moved), _) => WriteEnd::Missed,
        (Err(Blocked::Refused(error)), _) => WriteEnd::Failed(error),
    };
    // The value seemed to be beyond the range. Unless Live shows it after all, that is now sure.
    if owes_warning
        && end != WriteEnd::Again
        && target.aim.reach == Reach::Clamped
        && let Some(calibration) = parameter.and_then(|parameter| calibrator.mode(&parameter))
        && (target.is_substitute
            || !calibration
                .curve()
                .shows(target.goal, &landing.reading.text))
    {
        let cause = || clamped(values::curve_limits(calibration.curve()));
        clients.warn(cx, &request.origin, WarningCode::Clamped, cause);
    }
    writer.finish(cx, id, end);
}
