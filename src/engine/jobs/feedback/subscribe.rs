//! Starts and ends subscriptions: `start_listen`, `stop_listen`, rules with feedback, and
//! `refresh`.

use std::time::Duration;

use super::tell::{News, blank, tell, without_value};
use crate::context::{AWAITS_TURN, Blocked, Context, Peer};
use crate::engine::jobs::attempt::{Attempt, Named};
use crate::engine::jobs::find::resolve;
use crate::engine::jobs::read;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::song::{Found, Resolved};
use crate::engine::parts::watches::{Sink, WatchKey, WatchSource, Watches};
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::{Request, RequestStage};
use crate::engine::values::{self, Displayed};
use crate::live::Live;
use crate::osc::Message;
use crate::protocol::{ClientError, StoredCommand};
use crate::rules::{self, Control, Rewrite, RuleSet, SongShape};

/// Live has at most this many return tracks.
const SENDS: usize = 12;
/// A refresh ends if none of the values that it still owes has come for this long.
const NO_MORE_VALUES: Duration = Duration::from_secs(2);
/// How often a refresh counts the values that it has yet to tell.
const COUNT_EVERY: Duration = Duration::from_millis(20);

/// The value that a new watch begins with. Reading it before subscribing keeps it in order with the
/// client's earlier sets, and refuses a unit that does not suit the parameter.
fn first_value(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    resolved: &Resolved,
) -> Result<Displayed, Blocked> {
    let (command, names) = (attempt.command, resolved.names);
    let displayed = match &resolved.found {
        Found::Parameter(parameter) => {
            match read::read_in_order(attempt, live, movers, Named { parameter, names }) {
                // Another bank or selection may have what is missing here.
                Err(Blocked::Refused(error))
                    if command.signs().next().is_some() && error.code.is_about_a_name() =>
                {
                    Ok(blank(command.subject, command.scale_after(names)))
                }
                Err(waiting @ Blocked::Waiting(_)) => return Err(waiting),
                read => read,
            }
        }
        other => Ok(without_value(command, other, names)),
    };
    match command.odd_word_in_address(names) {
        Some(word)
            if !displayed
                .as_ref()
                .is_ok_and(|displayed| values::is_unit_of(word, displayed.text())) =>
        {
            Err(ClientError::value_in_address(word).into())
        }
        _ => displayed,
    }
}

pub fn start_listening(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    clients: &mut Clients,
    watches: &mut Watches,
    resolved: &Resolved,
) -> Result<(), Blocked> {
    let displayed = &first_value(attempt, live, movers, resolved)?;
    let Attempt {
        cx,
        request,
        command,
    } = attempt;
    let peer = request.origin.peer;
    if !clients.contains(peer) {
        return Ok(());
    }
    let parameter = resolved.found.parameter_id();
    let sink = match command.in_address {
        Some(_) => Sink::Address,
        None => Sink::Listen,
    };
    // A listener takes the place of one that the client has started under other words.
    if sink == Sink::Listen
        && command.signs().next().is_none()
        && let Some(property) = parameter.and_then(|id| live.active_ref().property(id))
    {
        watches.remove_on(property, |old| {
            old.key().peer == peer && old.sink() == Sink::Listen && old.signs().next().is_none()
        });
    }
    let key = WatchKey {
        peer,
        control: command.control_key(),
        source: 0,
    };
    let id = watches.add(
        cx,
        key,
        sink,
        WatchSource::Command(StoredCommand::new(command)),
        true,
    )?;
    let names = resolved.names;
    watches.name(id, command.names_key(names));
    let property = parameter.and_then(|parameter| live.active().follow(cx, parameter, true));
    watches.attach(id, property, parameter);
    tell(
        cx,
        watches,
        clients,
        id,
        News {
            displayed,
            names,
            is_echo: false,
        },
    );
    Ok(())
}

/// Ends the subscriptions that were started with these words, and any to what they name now.
pub fn stop_listening(attempt: &mut Attempt, parts: &mut Parts) -> Result<(), Blocked> {
    let command = attempt.command;
    let peer = attempt.request.origin.peer;
    parts
        .scheduler
        .await_subscriptions(&mut attempt.cx, attempt.request)?;
    // The last word may be a unit and no name.
    let words = command.words.len();
    let mut lengths = [words, words.saturating_sub(1)]
        .into_iter()
        .filter(|&names| names >= command.fewest_names());
    let has_ended_one =
        lengths.any(|names| parts.watches.remove_named(peer, command.names_key(names)));
    if command.signs().next().is_some() {
        // What `@1` stands for just now may have subscriptions of its own, which go on.
        return Ok(());
    }
    match resolve(attempt, parts).map(|resolved| resolved.found) {
        Ok(Found::Parameter(parameter)) => {
            if let Some(property) = parts.live.active_ref().property(parameter.id()) {
                parts.watches.remove_on(property, |watch| {
                    watch.key().peer == peer
                        && watch.sink() != Sink::Rule
                        && watch.signs().next().is_none()
                        && watch.parameter().is_none_or(|on| on == parameter.id())
                });
            }
            Ok(())
        }
        Err(blocked) if !has_ended_one => Err(blocked),
        _ => Ok(()),
    }
}

/// The control that sends this message, with its key, if a rule with feedback takes it.
pub fn find_control(rules: &RuleSet, example: &[u8]) -> Option<(u64, Control)> {
    let message = Message::parse(example).ok()?;
    match rules.apply(&message, &mut Rewrite::default()) {
        rules::Outcome::Matched { control, .. } => control.zip(rules.control(&message)),
        _ => None,
    }
}

/// Gives feedback from now on to the client's control that sends messages like `example`.
pub fn watch_control(
    cx: &mut Context,
    rules: &RuleSet,
    watches: &mut Watches,
    peer: Peer,
    example: &[u8],
    is_asked_for: bool,
) {
    if let Some((control, inverse)) = find_control(rules, example) {
        watches.add_control(
            cx,
            (peer, control),
            inverse,
            example,
            Vec::new(),
            is_asked_for,
        );
    }
}

/// `/unit/refresh`: subscribes the client to every rule with feedback, and sends all that it
/// watches. It lasts until all is told, so that a sync comes after that.
pub fn refresh(cx: &mut Context, parts: &mut Parts, request: &mut Request) -> Result<(), Blocked> {
    let Parts {
        live,
        song,
        clients,
        watches,
        rules,
        ..
    } = parts;
    let peer = request.origin.peer;
    let owed_before = match request.stage {
        RequestStage::Untold(count) => count,
        _ => {
            let devices_per_track = song.device_counts(cx, live)?;
            if clients.contains(peer) {
                for example in rules.every_control(&SongShape {
                    devices_per_track,
                    sends: SENDS,
                }) {
                    watch_control(cx, rules, watches, peer, &example, true);
                }
            }
            watches.refresh(cx, peer, |_| true);
            usize::MAX
        }
    };
    let now = cx.now();
    let owed = watches.owed(peer, |property| live.awaits(property));
    if owed < owed_before {
        request.stage = RequestStage::Untold(owed);
        request.arrived = now;
    }
    if owed == 0 || now - request.arrived >= NO_MORE_VALUES {
        return Ok(());
    }
    cx.retry_at(now + COUNT_EVERY);
    Err(AWAITS_TURN)
}
