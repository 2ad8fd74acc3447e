//! The steps of a set or a nudge, from a parameter that has been found to a write or a fade.

use super::echo::is_echo;
use super::landing::clamped;
use super::pickup::{is_picked_up, needs_pickup};
use super::plan::{SetPlan, is_wordy, plan};
use super::{fade, hands, moving};
use crate::context::{Blocked, Context, Outcome, ParameterId};
use crate::curve::Reach;
use crate::engine::jobs::attempt::{Attempt, Named};
use crate::engine::parts::clients::Clients;
use crate::engine::parts::fades::Granularity;
use crate::engine::parts::writer::PendingWrite;
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::Request;
use crate::engine::values::{self, Target};
use crate::live::hand::Expected;
use crate::live::{Detail, Live, Parameter, Recency};
use crate::profile::Calibration;
use crate::protocol::{Action, ClientError, Command, Length, WarningCode};
use crate::quote::quoted;

/// Whether a command sets a switch or a list, on which other displays of its device may depend.
pub fn is_choice(command: &Command, named: Named) -> bool {
    let is_word = || {
        let mut value = command.words[named.names..].iter();
        value.all(|&word| word.number().is_none() && (word.text().is_none() || is_wordy(word)))
    };
    command.action.takes_value()
        && named
            .parameter
            .of_device()
            .is_some_and(|parameter| parameter.range().quantized || is_word())
}

/// Whether a later request, a hand or a `/unit/stop` has made this one pointless while it waited.
fn is_superseded(attempt: &Attempt, parts: &mut Parts, id: ParameterId) -> bool {
    let Attempt {
        request, command, ..
    } = attempt;
    let ticket = request.ticket;
    let is_overtaken = parts.movers.is_superseded(id, ticket)
        || request.meant.is_some_and(|meant| meant.newest_set > ticket)
        || parts
            .scheduler
            .is_overtaken(ticket, || parts.live.active_ref().property(id));
    let is_stopped = command.fade.is_some()
        && parts
            .clients
            .controls(request.origin.peer)
            .is_some_and(|controls| controls.has_stopped(ticket));
    // A nudge is never overtaken, since it adds to whatever is there.
    is_stopped || is_overtaken && (command.action == Action::Set || request.is_rewrite())
}

/// Whether a set is to be dropped, with no error or warning.
pub fn is_needless(attempt: &Attempt, parts: &mut Parts, named: Named) -> bool {
    is_superseded(attempt, parts, named.id())
        || is_echo(attempt, &mut parts.watches, &mut parts.movers.fades, named)
}

fn length_of(command: &Command) -> Result<Option<Length>, ClientError> {
    Ok(command.fade.transpose()?.filter(|length| !length.is_zero()))
}

/// Asks for all that `set` will need, and stops short of the write.
pub fn rehearse(attempt: &mut Attempt, parts: &mut Parts, named: Named) -> Result<(), Blocked> {
    let id = named.id();
    if is_superseded(attempt, parts, id) {
        return Ok(());
    }
    let Parts { live, movers, .. } = parts;
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    // This is waited for last, so that it shares a turn with the plan's questions.
    let reading = match length_of(command)? {
        Some(length) => fade::prepare(cx, live, movers, request, id, length).map(drop),
        None if needs_pickup(request, command) => movers
            .standing(cx, live, id, request.mark, Detail::Raw)
            .map(drop),
        None => Ok(()),
    };
    plan(attempt, live, movers, named)?;
    reading
}

/// One attempt at a set or a nudge. `Ok` once it is with the writer or has become a fade, or if its
/// control has not yet picked the value up.
pub fn set(attempt: &mut Attempt, parts: &mut Parts, named: Named) -> Result<(), Blocked> {
    let Parts {
        live,
        movers,
        clients,
        watches,
        ..
    } = parts;
    let Named { parameter, names } = named;
    let id = named.id();
    let length = length_of(attempt.command)?;
    let plan = match plan(attempt, live, movers, named) {
        Err(Blocked::Refused(error)) => {
            return refuse(attempt, live, movers, clients, parameter, error);
        }
        planned => planned?,
    };
    hands::give_way(&mut attempt.cx, live, movers, attempt.request, parameter)?;

    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    let is_at_rest = movers.writer.pending(id).is_none();
    if is_at_rest {
        watches.note_set(cx, request.origin.peer, request.origin.control, id);
    }
    let fade = length
        .map(|length| fade::prepare(cx, live, movers, request, id, length))
        .transpose()?;
    if needs_pickup(request, command)
        && !is_picked_up(attempt, live, movers, clients, parameter, &plan.target)?
    {
        return Ok(());
    }

    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    // A value may only seem to be beyond the range, if the display has changed in a way that shows
    // at its very end. So the warning waits until Live has shown that end. A moving control is
    // warned at once.
    let is_clamped = plan.target.aim.reach == Reach::Clamped;
    let warns_later = is_clamped && plan.calibration.is_some() && is_at_rest;
    let write = PendingWrite::new(cx.now(), **request, parameter.clone(), plan.target)
        .owing_warning(warns_later);
    match fade {
        Some(start) => fade::begin(cx, live, movers, &write, (command, names), start)?,
        None => movers.write(cx, live, write, command)?,
    }
    if is_clamped && !warns_later {
        let curve = plan.calibration.as_deref().map(Calibration::curve);
        let cause = || clamped(values::limits(parameter, curve, &plan.requested));
        clients.warn(cx, &request.origin, WarningCode::Clamped, cause);
    }
    warn_of_unknown_unit(cx, clients, request, &plan);
    if cx.monitor().is_watched() {
        let mut written = Vec::new();
        live.active_ref()
            .spell_write(id, plan.target.aim.raw, &mut written);
        cx.show(request.origin.peer, command.bytes, &written, Outcome::Done);
    }
    if command.in_address.is_some() && clients.contains(request.origin.peer) {
        watches.add_for_address(cx, &request.origin, command, names);
    }
    moving::remember(attempt, live, clients, named, &plan);
    Ok(())
}

fn warn_of_unknown_unit(
    cx: &mut Context,
    clients: &mut Clients,
    request: &Request,
    plan: &SetPlan,
) {
    let SetPlan {
        requested,
        target,
        calibration,
    } = plan;
    if let Some(calibration) = calibration
        && target.is_unit_unknown
        && !request.is_rewrite()
    {
        clients.warn(cx, &request.origin, WarningCode::UnitUnknown, || {
            let name = &calibration.name;
            format!(
                "{} shows no unit, so {requested} was taken at face value; its profile can \
                 declare one",
                quoted(name)
            )
        });
    }
}

/// Refuses a set. If it has already been written by a profile that then proved wrong, the value
/// from before is put back, unless a hand has moved it since.
fn refuse(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    clients: &mut Clients,
    parameter: &Parameter,
    mut error: ClientError,
) -> Result<(), Blocked> {
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    let id = parameter.id();
    if movers.calibrator.has_written_for(id, request) {
        error.message += ". To learn this, the parameter was swept and put back";
    }
    let written = request.original.zip(movers.writer.last_write(id));
    let Some((original, last)) = written.filter(|_| request.is_rewrite()) else {
        return Err(error.into());
    };
    let rounding = Granularity::rounding_of(parameter, values::range_of(parameter)?, None);
    let mut expected = Expected::new(rounding);
    expected.note_write(last.target.aim.raw);
    if !expected.is_by_hand(live.read(cx, id, Recency::Lately, Detail::Raw)?.raw) {
        let write = PendingWrite::new(
            cx.now(),
            **request,
            parameter.clone(),
            Target::exactly(original),
        );
        movers.writer.submit(cx, live, write, command)?;
    }
    clients.error(cx, &request.origin, &error);
    Ok(())
}
