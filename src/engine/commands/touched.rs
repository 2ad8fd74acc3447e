//! What the remaining steps of a waiting cue will touch. Its client's later requests wait for the
//! cue only if they are about the same things.

use super::{Parts, set};
use crate::engine::backend::Intent;
use crate::engine::ids::ParameterId;
use crate::engine::request::{Blocked, Request, Viewpoint};
use crate::engine::scheduler::cue::Kind;
use crate::engine::scheduler::{Class, Job, Lane, lanes_of_command};
use crate::engine::song::{Found, Resolved};
use crate::osc::Message;
use crate::protocol::{Action, Command, Incoming, Sign};

/// Looking up more steps than these would flood Live, so the rest may touch anything.
const MOST_LOOKED_UP: usize = 256;
const ANY_SET: Lane = Lane::Parameter(None, Class::Set);

pub fn by_cue(parts: &mut Parts, whole: &Request, job: &Job) -> Vec<Lane> {
    let mut lanes = Vec::new();
    let Job::Cue(cue) = job else {
        return lanes;
    };
    // Some steps change what the words of later ones mean.
    let mut are_signs_known = true;
    let mut are_names_known = true;
    for (count, at) in cue.remaining().enumerate() {
        if let Kind::Raw { outline, .. } = cue.step(at).kind {
            are_signs_known &= !outline.selects;
            are_names_known &= !outline.is_structural;
            let sets_value = outline.acts && outline.index.or(outline.device).is_some();
            if sets_value || outline.is_structural {
                let parameter = outline.parameter.filter(|_| are_names_known);
                lanes.push(Lane::Parameter(parameter, Class::Set));
            }
            continue;
        }
        match Message::parse(cue.message(at)).map(|message| Incoming::parse(&message)) {
            Ok(Ok(Incoming::Command(command))) => {
                let is_banked = command.signs().any(|sign| sign != Sign::Selected);
                lanes.extend(is_banked.then_some(Lane::Banked));
                if !command.action.is_about_one_parameter() {
                    continue;
                }
                let is_known = are_names_known
                    && (are_signs_known || command.signs().next().is_none())
                    && count < MOST_LOOKED_UP
                    && command.action != Action::StopListen;
                let found = match is_known {
                    true => look_up(parts, whole, &command),
                    false => Some((None, false)),
                };
                if let Some((parameter, is_choice)) = found {
                    lanes.extend(lanes_of_command(command.action, parameter, is_choice));
                }
            }
            Ok(Ok(Incoming::Bank(command))) => {
                lanes.push(Lane::Banked);
                if command.action != Action::Get {
                    are_signs_known = false;
                    lanes.push(Lane::Bank);
                }
            }
            Ok(Ok(Incoming::Recall { .. })) => lanes.push(ANY_SET),
            _ => {}
        }
    }
    lanes
}

/// The parameter of a step, if that is known yet, and whether the step sets a choice. `None` if the
/// step is about no parameter, as when it will be refused.
fn look_up(
    parts: &mut Parts,
    whole: &Request,
    command: &Command,
) -> Option<(Option<ParameterId>, bool)> {
    let Parts {
        cx,
        backend,
        song,
        clients,
        scheduler,
        ..
    } = parts;
    if command.signs().next().is_some() && scheduler.await_bank(cx, whole).is_err() {
        return Some((None, false));
    }
    let view = (
        &mut Viewpoint::at_rest(clients.bank(whole.origin.peer)),
        whole.mark,
    );
    match song.resolve(cx, backend, command, view, |_, _| Intent::Write) {
        Ok(Resolved {
            found: Found::Parameter(parameter),
            names,
            ..
        }) => Some((
            Some(parameter.id()),
            set::is_choice(command, &parameter, names),
        )),
        Ok(_) | Err(Blocked::Refused(_)) => None,
        Err(_) => Some((None, false)),
    }
}
