//! What the remaining steps of a waiting cue will touch. Its client's later requests wait for the
//! cue only if they are about the same things.

use super::{Parts, set};
use crate::context::{Blocked, ParameterId};
use crate::engine::request::{Bank, Request, Viewpoint};
use crate::engine::scheduler::cue::Kind;
use crate::engine::scheduler::{Class, Effect, Job, Lane, Scope, lanes_of_command};
use crate::engine::song::{Found, Resolved};
use crate::live::{Intent, Outline};
use crate::osc::Message;
use crate::protocol::{Action, Command, Incoming, Sign};

/// Looking up more steps than these would flood Live, so the rest may touch anything.
const MOST_LOOKED_UP: usize = 256;
const ANY_SET: Lane = Lane::Parameter(None, Class::Set);

fn effect_of(outline: &Outline) -> Effect {
    if outline.is_structural {
        Effect::Rearranges
    } else if outline.sets.is_some() {
        Effect::Sets
    } else if outline.acts {
        Effect::Acts
    } else {
        Effect::Reads
    }
}

fn scope_of(outline: &Outline) -> Scope {
    outline.track.map_or(Scope::Song, Scope::Track)
}

/// The lanes of the earlier cues that a cue's `/live` message must not overtake.
pub fn ahead_of_message(outline: &Outline) -> Vec<Lane> {
    let effects: &[Effect] = match effect_of(outline) {
        Effect::Reads => &[Effect::Sets, Effect::Acts],
        Effect::Sets => &[Effect::Reads],
        Effect::Acts => &[Effect::Reads, Effect::Acts],
        Effect::Rearranges => &[Effect::Reads, Effect::Sets, Effect::Acts],
    };
    let scopes: &[Scope] = match outline.track {
        // A scene or the transport bears on every track.
        Some(track) if !outline.is_structural => &[Scope::Track(track), Scope::Song],
        _ => &[Scope::Anywhere],
    };
    let mut lanes = vec![Lane::Message(Effect::Rearranges, Scope::Anywhere)];
    for &effect in effects {
        lanes.extend(scopes.iter().map(|&scope| Lane::Message(effect, scope)));
    }
    lanes
}

/// It also fixes the bank of each step that goes by one, so that the client can move on.
pub fn by_cue(parts: &mut Parts, whole: &Request, job: &mut Job) -> Vec<Lane> {
    let mut lanes = Vec::new();
    let Job::Cue(cue) = job else {
        return lanes;
    };
    // Some steps change what the words of later ones mean.
    let mut are_signs_known = true;
    let mut are_names_known = true;
    let mut is_bank_known = parts.scheduler.await_bank(&mut parts.cx, whole).is_ok();
    for (count, at) in cue.remaining().enumerate() {
        if let Kind::Raw { outline, .. } = cue.step(at).kind {
            let scopes = [scope_of(&outline), Scope::Anywhere];
            lanes.extend(scopes.map(|scope| Lane::Message(effect_of(&outline), scope)));
            are_signs_known &= !outline.selects;
            are_names_known &= !outline.is_structural;
            let sets_value = outline.acts && outline.index.or(outline.device).is_some();
            if sets_value || outline.is_structural {
                let parameter = outline.parameter.filter(|_| are_names_known);
                lanes.push(Lane::Parameter(parameter, Class::Set));
            }
            continue;
        }
        if is_bank_known {
            cue.fix_bank(at, parts.clients.bank(whole.origin.peer));
        }
        let bank = cue.step(at).bank;
        match Message::parse(cue.message(at)).map(|message| Incoming::parse(&message)) {
            Ok(Ok(Incoming::Command(command))) => {
                let is_banked = command.signs().any(|sign| sign != Sign::Selected);
                lanes.extend((is_banked && bank.is_none()).then_some(Lane::Banked));
                if !command.action.is_about_one_parameter() {
                    continue;
                }
                let is_known = are_names_known
                    && (are_signs_known || command.signs().next().is_none())
                    && count < MOST_LOOKED_UP
                    && command.action != Action::StopListen;
                let found = match is_known {
                    true => look_up(parts, whole, &command, bank),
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
                    is_bank_known = false;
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
    bank: Option<Bank>,
) -> Option<(Option<ParameterId>, bool)> {
    let Parts { cx, live, song, .. } = parts;
    if command.signs().next().is_some() && bank.is_none() {
        return Some((None, false));
    }
    let view = (
        &mut Viewpoint::at_rest(bank.unwrap_or_default()),
        whole.mark,
    );
    match song.resolve(cx, live, command, view, |_, _| Intent::Write) {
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
