//! Pickup: a control counts only once it has passed the value in Live, so that nothing jumps.

use crate::context::{Blocked, ParameterId, Ticket, hash};
use crate::curve::Goal;
use crate::engine::jobs::attempt::Attempt;
use crate::engine::parts::Movers;
use crate::engine::parts::calibration::Calibrator;
use crate::engine::parts::clients::{Clients, Pickup};
use crate::engine::request::Request;
use crate::engine::values::{self, Target};
use crate::live::{Detail, Live, Parameter, SongControl};
use crate::protocol::{Action, Command};
use crate::rules::End;

/// A control within this share of the range from Live's value counts as being at that value.
const NEAR: f64 = 0.01;
/// The tempo's range is so wide that `NEAR` would let it jump by 10 BPM. This share is about 1 BPM.
const NEAR_TEMPO: f64 = 0.001;

pub fn needs_pickup(request: &Request, command: &Command) -> bool {
    request.origin.picks_up && command.action == Action::Set && !request.is_rewrite()
}

/// Notes the control's new position, and says whether it has the parameter now.
pub fn is_picked_up(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    clients: &mut Clients,
    parameter: &Parameter,
    target: &Target,
) -> Result<bool, Blocked> {
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    let id = parameter.id();
    let range = values::range_of(parameter)?;
    let near = if id == SongControl::Tempo.id() {
        NEAR_TEMPO
    } else {
        NEAR
    };
    let raw = movers
        .standing(cx, live, id, request.mark, Detail::Raw)?
        .reading
        .raw;
    let (position, present) = (range.position(target.aim.raw), range.position(raw));
    let Some(controls) = clients.controls(request.origin.peer) else {
        return Ok(false);
    };
    let control = hash((request.origin.control, command.control_key()));
    let last = controls.pickup(control);
    let still_holds_it = |last: Pickup| {
        last.holds.is_some_and(|(held, ticket)| {
            held == id
                && ((last.position - present).abs() <= near || is_left_by(movers, id, ticket, raw))
        })
    };
    let has_passed_it = |last: Pickup| (last.position - present) * (position - present) <= 0.0;
    // If Live's value is beyond the rule's range, the control can only come as near as its end.
    let is_picked_up = (position - present).abs() <= near
        || last.is_some_and(|last| still_holds_it(last) || has_passed_it(last))
        || request.origin.end.is_some_and(|end| {
            side_of(&mut movers.calibrator, parameter, target, raw) == Some(end)
        });
    let holds = is_picked_up.then_some((id, request.ticket));
    controls.note_pickup(control, Pickup { position, holds });
    Ok(is_picked_up)
}

/// Whether the request with this ticket has put the parameter at `raw`: its fade is running, or
/// `raw` is what Live made of its write.
fn is_left_by(movers: &Movers, id: ParameterId, ticket: Ticket, raw: f32) -> bool {
    if let Some(fade) = movers.fades.get(id) {
        return fade.plan().request.ticket == ticket;
    }
    let last = movers.writer.last_write(id);
    !movers.writer.is_superseded(id, ticket)
        && last.is_some_and(|last| !last.expected().is_by_hand(raw))
}

/// Whether Live's value `raw` is lower or higher than the target, in the terms that the rule sends.
fn side_of(
    calibrator: &mut Calibrator,
    parameter: &Parameter,
    target: &Target,
    raw: f32,
) -> Option<End> {
    let (own, other) = match target.goal {
        Goal::Raw(_) | Goal::Text(_) => (target.aim.raw.into(), raw.into()),
        Goal::Search(_) => return None,
        // A display may fall as the raw value rises, so the displayed numbers are compared.
        Goal::Amount(value, unit) => {
            let calibration = calibrator.mode(parameter.of_device()?)?;
            let curve = calibration.curve();
            let value_at = |raw| {
                let shown = curve
                    .known_text(raw)
                    .and_then(|text| curve.style.read(text));
                let shown = shown
                    .filter(|shown| shown.unit == unit)
                    .map(|shown| shown.value);
                shown.or(curve.value_at(raw).filter(|_| curve.unit() == unit))
            };
            // Where Live shows a word, such as Off, a number on the way there gives the direction.
            let on_the_way = (raw + target.aim.raw) / 2.0;
            (value, value_at(raw).or_else(|| value_at(on_the_way))?)
        }
    };
    Some(if other > own { End::High } else { End::Low })
}
