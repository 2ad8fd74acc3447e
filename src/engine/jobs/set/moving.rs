//! The next set of a fader that is moving, by the parameter and the curve of its last one.
//!
//! This is the engine's one short cut, and it changes no result. The full way of a set runs through
//! so much code that, on a busy computer, it falls behind a plain relay such as socat. The short
//! cut is taken only while nothing else is going on, and a fader goes the full way again at least
//! every 40 ms.

use super::echo::is_echo;
use super::plan::SetPlan;
use crate::context::Blocked;
use crate::curve::Reach;
use crate::engine::jobs::attempt::{Attempt, Named};
use crate::engine::parts::Parts;
use crate::engine::parts::clients::{Clients, RecentSet};
use crate::engine::parts::writer::PendingWrite;
use crate::engine::values;
use crate::live::{Live, Parameter};
use crate::protocol::Action;
use crate::units::{Requested, Unit};

/// The key of the fader that has sent a set, if that set is no more than a new position.
fn plain_fader(attempt: &Attempt) -> Option<u64> {
    let Attempt {
        request, command, ..
    } = attempt;
    let is_plain = command.action == Action::Set
        && command.fade.is_none()
        && command.in_address.is_none()
        && request.may_be_of_move
        && request.cue.is_none()
        && !request.origin.picks_up;
    is_plain.then(|| match request.origin.is_by_rule {
        true => command.control_key(),
        false => request.origin.control,
    })
}

/// Keeps what a set has been found to need on the full way, for the next sets of its fader.
pub fn remember(
    attempt: &Attempt,
    live: &Live,
    clients: &mut Clients,
    named: Named,
    plan: &SetPlan,
) {
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    // A bank or a selection can change without a new epoch, and a choice can change other displays.
    if let Some(fader) = plain_fader(attempt)
        && request.viewpoint.is_none()
        && !request.is_choice
        && named.names == command.words_before_number()
        && let Some(controls) = clients.controls(request.origin.peer)
    {
        let set = RecentSet {
            parameter: named.parameter.clone(),
            calibration: plan.calibration.clone(),
            names: named.names,
            epoch: live.epoch(),
            at: cx.now(),
        };
        controls.fader_moves().remember(fader, set);
    }
}

/// Hands a set straight to the writer. `None` if it has to go the full way.
pub fn continue_move(attempt: &mut Attempt, parts: &mut Parts) -> Option<Result<(), Blocked>> {
    let fader = plain_fader(attempt)?;
    let Parts {
        live,
        movers,
        scheduler,
        clients,
        watches,
        ..
    } = parts;
    let is_quiet = scheduler.is_empty()
        && !scheduler.is_closed()
        && !movers.calibrator.is_sweeping()
        && !movers.writer.coalesces_raw()
        && live.abilities().keeps_order_with_passed
        && !attempt.cx.monitor().is_watched();
    if !is_quiet {
        return None;
    }
    let origin = &attempt.request.origin;
    let moves = clients.controls(origin.peer)?.fader_moves();
    let (recent, meant) = moves.recent(fader, attempt.cx.now(), live.epoch())?;
    let named = Named {
        parameter: &recent.parameter,
        names: recent.names,
    };
    // If the fader's own write is still pending, no fade and no other client has come between.
    let last = &movers.writer.pending(meant.id)?.request().origin;
    if (last.peer, last.control) != (origin.peer, origin.control)
        || movers.calibrator.may_have_changed_mode(meant.id)
        || is_echo(attempt, watches, &mut movers.fades, named)
    {
        return None;
    }

    let requested = Requested::parse(attempt.command.words.get(named.names..)?).ok()?;
    let target = match (requested.amount()?, named.parameter) {
        ((_, Unit::Raw | Unit::Norm), _) => None,
        (_, Parameter::Mixer(_, control)) => values::on_mixer(*control, &requested, None).ok(),
        _ => values::on_curve(recent.calibration.as_ref()?.curve(), &requested, None, None).ok(),
    }?;
    // These call for a warning or for a sweep.
    if target.aim.reach != Reach::Exact || target.is_unit_unknown || target.is_provisional {
        return None;
    }
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    request.meant = Some(meant);
    request.parameter = Some(meant.id);
    let write = PendingWrite::new(cx.now(), **request, named.parameter.clone(), target);
    Some(
        movers
            .writer
            .submit(cx, live, write, command)
            .map_err(Into::into),
    )
}
