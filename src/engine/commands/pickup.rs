//! Pickup: a control counts only once it has passed the value in Live.

use super::Parts;
use super::plan::standing;
use crate::context::{Blocked, ParameterId, Ticket, hash};
use crate::curve::Goal;
use crate::engine::clients::Pickup;
use crate::engine::request::Request;
use crate::engine::values::{self, Target};
use crate::live::{Detail, Parameter};
use crate::protocol::{Action, Command};
use crate::rules::End;

/// As a share of the range. A control this near to Live's value is at it.
const NEAR: f64 = 0.01;

pub fn needs_pickup(request: &Request, command: &Command) -> bool {
    request.origin.picks_up && command.action == Action::Set && !request.is_rewrite()
}

/// Whether a control with pickup has passed the value in Live.
#[cold]
pub fn is_picked_up(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    parameter: &Parameter,
    target: &Target,
) -> Result<bool, Blocked> {
    let id = parameter.id();
    let peer = request.origin.peer;
    let range = values::range_of(parameter)?;
    let raw = standing(parts, request, id, Detail::Raw)?.reading.raw;
    let (position, present) = (range.position(target.aim.raw), range.position(raw));
    let control = hash((request.origin.control, command.control_key()));
    let last = parts
        .clients
        .controls(peer)
        .and_then(|controls| controls.pickup(control));
    let is_held = |last: Pickup| {
        last.holds.is_some_and(|(held, ticket)| {
            held == id
                && ((last.position - present).abs() <= NEAR || is_left_by(parts, id, ticket, raw))
        })
    };
    let has_passed = |last: Pickup| (last.position - present) * (position - present) <= 0.0;
    let is_picked_up = (position - present).abs() <= NEAR
        || last.is_some_and(|last| is_held(last) || has_passed(last))
        || request
            .origin
            .end
            .is_some_and(|end| side_of(parts, parameter, target, raw) == Some(end));
    let Some(controls) = parts.clients.controls(peer) else {
        return Ok(false);
    };
    let holds = is_picked_up.then_some((id, request.ticket));
    controls.note_pickup(control, Pickup { position, holds });
    Ok(is_picked_up)
}

/// Whether the parameter is at `raw` because of that request: on the way of its fade, or on what
/// Live made of its write.
fn is_left_by(parts: &Parts, id: ParameterId, ticket: Ticket, raw: f32) -> bool {
    if let Some(fade) = parts.fades.get(id) {
        return fade.order().request.ticket == ticket;
    }
    let last = parts.writer.last_write(id);
    !parts.writer.is_superseded(id, ticket)
        && last.is_some_and(|last| !last.expected().is_by_hand(raw))
}

/// Whether Live's value `raw` is lower or higher than the target, in the terms that the rule sends.
fn side_of(parts: &mut Parts, parameter: &Parameter, target: &Target, raw: f32) -> Option<End> {
    let (own, other) = match target.goal {
        Goal::Raw(_) | Goal::Text(_) => (target.aim.raw.into(), raw.into()),
        Goal::Search(_) => return None,
        // A display may fall as the raw value rises.
        Goal::Amount(value, unit) => {
            let calibration = parts.calibrator.mode(parameter.of_device()?)?;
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
