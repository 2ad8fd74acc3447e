//! Works out what the remaining steps of a waiting cue will touch. The client's later requests wait
//! for the cue only if they are about the same things.

use super::steps::{Cue, StepKind};
use crate::context::{Blocked, Context};
use crate::engine::jobs::attempt::Named;
use crate::engine::jobs::set;
use crate::engine::parts::Parts;
use crate::engine::parts::scheduler::{
    ActionClass, Footprint, Lane, MessageKind, Scope, lanes_of_command, lanes_of_launch,
    position_of,
};
use crate::engine::parts::song::{Found, Resolved};
use crate::engine::request::{Request, Viewpoint};
use crate::live::{Intent, MessageSummary};
use crate::osc::Message;
use crate::protocol::{Action, Command, Incoming, Sign};

/// Only this many steps are looked up, since more would flood Live. The rest count as touching
/// anything.
const MOST_LOOKED_UP: usize = 256;

fn kind_of(summary: &MessageSummary) -> MessageKind {
    if summary.is_structural {
        MessageKind::Rearranges
    } else if summary.sets.is_some() {
        MessageKind::Sets
    } else if summary.acts {
        MessageKind::Acts
    } else {
        MessageKind::Reads
    }
}

/// The lanes in which a cue's `/live` message looks for earlier cues that it must not overtake. A
/// read keeps its order with sets and actions, and an action with other actions. Whatever
/// rearranges the song keeps its order with everything.
pub fn ahead_of_message(summary: &MessageSummary) -> Vec<Lane> {
    use MessageKind::{Acts, Reads, Rearranges, Sets};
    let kinds: &[MessageKind] = match kind_of(summary) {
        Reads => &[Sets, Acts],
        Sets => &[Reads],
        Acts => &[Reads, Acts],
        Rearranges => &[Reads, Sets, Acts],
    };
    let scopes: &[Scope] = match summary.track {
        // A scene or the transport bears on every track.
        Some(track) if !summary.is_structural => &[Scope::Track(track), Scope::Song],
        _ => &[Scope::Anywhere],
    };
    let mut lanes = vec![Lane::Message(Rearranges, Scope::Anywhere)];
    for &kind in kinds {
        lanes.extend(scopes.iter().map(|&scope| Lane::Message(kind, scope)));
    }
    lanes
}

/// The lanes in which a `/live` message stands while its cue waits. `are_names_known` is false once
/// a step rearranges the song, after which an index may mean another parameter.
fn lanes_of_message(summary: &MessageSummary, are_names_known: bool) -> Vec<Lane> {
    let scopes = [
        summary.track.map_or(Scope::Song, Scope::Track),
        Scope::Anywhere,
    ];
    let mut lanes = Vec::from(scopes.map(|scope| Lane::Message(kind_of(summary), scope)));
    let sets_value = summary.acts && summary.index.or(summary.device).is_some();
    if sets_value || summary.is_structural {
        let parameter = summary.parameter.filter(|_| are_names_known);
        lanes.push(Lane::Parameter(parameter, ActionClass::Set));
    }
    lanes
}

/// What a cue that has to wait is going to touch. Each step is also given the client's present
/// bank, so that the client can move its bank without changing what the step means.
pub fn footprint_of(
    cx: &mut Context,
    parts: &mut Parts,
    whole: &Request,
    cue: &mut Cue,
) -> Footprint {
    let Parts {
        live,
        song,
        scheduler,
        clients,
        ..
    } = parts;
    let mut footprint = Footprint {
        key: cue.key(),
        ..Footprint::default()
    };
    let lanes = &mut footprint.lanes;
    // Some steps change what the words of later ones mean, which then cannot be looked up yet.
    let mut are_names_known = true;
    let mut is_selection_known = true;
    // The bank is known once all moves of it before the next step are done, the cue's own included.
    let next_step = cue.request_of(whole, cue.remaining().start, false);
    let is_bank_known = scheduler.await_bank_moves(cx, &next_step).is_ok();
    let mut bank = is_bank_known.then(|| clients.bank(whole.origin.peer));
    for (count, at) in cue.remaining().enumerate() {
        footprint.places.push(cue.step(at).places);
        if let StepKind::ForLive { summary, .. } = cue.step(at).kind {
            is_selection_known &= !summary.selects;
            are_names_known &= !summary.is_structural;
            lanes.extend(lanes_of_message(&summary, are_names_known));
            continue;
        }
        cue.fix_bank(at, bank);
        let step = cue.step(at);
        match Message::parse(cue.message(at)).map(|message| Incoming::parse(&message)) {
            Ok(Ok(Incoming::Command(command))) => {
                footprint
                    .positions
                    .extend(position_of(&command).filter(|_| step.origin.picks_up));
                if step.bank.is_none() && command.signs().any(|sign| sign != Sign::Selected) {
                    lanes.push(Lane::UsesBank);
                }
                if !command.action.is_about_one_parameter() {
                    continue;
                }
                let are_signs_known =
                    command.signs().next().is_none() || is_selection_known && step.bank.is_some();
                if are_names_known
                    && are_signs_known
                    && count < MOST_LOOKED_UP
                    && command.action != Action::StopListen
                {
                    let view = (
                        &mut Viewpoint::at_rest(step.bank.unwrap_or_default()),
                        whole.mark,
                    );
                    let resolved = song.resolve(cx, live, &command, view, |_, _| Intent::Write);
                    lanes.extend(lanes_of_step(&command, resolved));
                } else {
                    lanes.extend(lanes_of_command(command.action, None, false));
                }
            }
            Ok(Ok(Incoming::Bank(command))) => {
                lanes.push(Lane::UsesBank);
                if command.action != Action::Get {
                    bank = None;
                    lanes.push(Lane::BankMove);
                }
            }
            Ok(Ok(Incoming::Recall { .. })) => lanes.push(Lane::Parameter(None, ActionClass::Set)),
            Ok(Ok(Incoming::FireScene(_))) => lanes.extend(lanes_of_launch()),
            _ => {}
        }
    }
    footprint
}

/// The lanes of a `/unit` command, given the result of looking it up.
fn lanes_of_step(command: &Command, resolved: Result<Resolved, Blocked>) -> Vec<Lane> {
    match resolved {
        Ok(Resolved {
            found: Found::Parameter(ref parameter),
            names,
            ..
        }) => {
            let is_choice = set::is_choice(command, Named { parameter, names });
            lanes_of_command(command.action, Some(parameter.id()), is_choice).collect()
        }
        // It is about no parameter, or it is going to be refused.
        Ok(_) | Err(Blocked::Refused(_)) => Vec::new(),
        Err(_) => lanes_of_command(command.action, None, false).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::context::PropertyId;
    use MessageKind::{Acts, Reads, Rearranges, Sets};

    /// A `/live` message of this kind, about one track or about the whole song.
    fn message(kind: MessageKind, track: Option<usize>) -> MessageSummary {
        MessageSummary {
            sets: (kind == Sets).then_some(PropertyId(1)),
            parameter: None,
            is_fader: false,
            is_structural: kind == Rearranges,
            selects: false,
            track,
            device: None,
            index: None,
            acts: kind != Reads,
        }
    }

    fn waits_for(later: MessageSummary, earlier: MessageSummary) -> bool {
        let lanes = lanes_of_message(&earlier, true);
        ahead_of_message(&later)
            .iter()
            .any(|lane| lanes.contains(lane))
    }

    #[test]
    fn on_one_track_a_message_waits_only_for_the_kinds_whose_order_matters() {
        let awaited_by =
            |later| {
                let kinds = [Reads, Sets, Acts].into_iter();
                Vec::from_iter(kinds.filter(|&earlier| {
                    waits_for(message(later, Some(0)), message(earlier, Some(0)))
                }))
            };
        assert!(awaited_by(Reads) == [Sets, Acts]);
        assert!(awaited_by(Sets) == [Reads]);
        assert!(awaited_by(Acts) == [Reads, Acts]);
    }

    #[test]
    fn a_launch_passes_one_on_another_track_but_keeps_its_order_with_a_scene() {
        let (clip, scene) = (message(Acts, Some(0)), message(Acts, None));
        assert!(!waits_for(clip, message(Acts, Some(1))));
        assert!(waits_for(clip, scene));
        assert!(waits_for(scene, clip));
    }

    #[test]
    fn what_rearranges_the_song_keeps_its_order_with_everything() {
        let deletion = message(Rearranges, Some(0));
        for kind in [Reads, Sets, Acts, Rearranges] {
            assert!(waits_for(message(kind, Some(1)), deletion));
            assert!(waits_for(deletion, message(kind, Some(1))));
        }
    }
}
