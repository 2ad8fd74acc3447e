//! Pickup: a control counts only once it has passed the value in Live.

use super::Parts;
use super::plan::standing;
use crate::engine::backend::{Detail, Parameter};
use crate::engine::ids::hash;
use crate::engine::request::{Blocked, Request};
use crate::engine::values;
use crate::protocol::{Action, Command};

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
    raw: f32,
) -> Result<bool, Blocked> {
    let id = parameter.id();
    let range = values::range_of(parameter)?;
    let present = standing(parts, request, id, Detail::Raw)?.reading.raw;
    let control = hash((request.origin.control, command.control_key()));
    let controls = parts.clients.controls(request.origin.peer);
    Ok(controls.is_some_and(|controls| {
        controls.picks_up(control, id, range.position(raw), range.position(present))
    }))
}
