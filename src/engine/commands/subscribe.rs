//! Starts and ends subscriptions: `start_listen`, `stop_listen`, rules with feedback, and `refresh`.

use std::time::Duration;

use super::feedback::{blank, tell, without_value};
use super::resolve::resolve;
use super::{Parts, read};
use crate::context::{AWAITS_TURN, Blocked, Peer};
use crate::engine::request::{Origin, Request, Stage};
use crate::engine::song::{Found, Resolved};
use crate::engine::values::is_unit_of;
use crate::engine::watches::{Key, Sink, Source};
use crate::osc::Message;
use crate::protocol::{ClientError, Command, StoredCommand};
use crate::rules::{self, Control, Rewrite, RuleSet, SongShape};

/// Live has at most this many return tracks.
const SENDS: usize = 12;
/// A refresh that has had no value for this long waits for no more.
const NO_MORE_VALUES: Duration = Duration::from_secs(2);

#[cold]
pub fn start_listening(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    resolved: &Resolved,
) -> Result<(), Blocked> {
    let names = resolved.names;
    let parameter = resolved.found.parameter_id();
    let has_signs = command.signs().next().is_some();
    let displayed = match &resolved.found {
        // Reading first keeps it in order with earlier sets, and finds a unit that does not suit.
        Found::Parameter(parameter) => {
            match read::read_in_order(parts, request, command, parameter, names) {
                Err(Blocked::Refused(error)) if has_signs && error.code.is_about_a_name() => {
                    Ok(blank(command.subject, command.scale_after(names)))
                }
                read => read,
            }
        }
        other => Ok(without_value(command, other, names)),
    };
    if let Some(word) = command.odd_word_in_address(names)
        && !matches!(displayed, Err(Blocked::Waiting(_)))
        && !displayed
            .as_ref()
            .is_ok_and(|displayed| is_unit_of(word, displayed.text()))
    {
        return Err(ClientError::value_in_address(word).into());
    }
    let displayed = displayed?;
    let Parts {
        cx,
        live,
        watches,
        clients,
        ..
    } = parts;
    let peer = request.origin.peer;
    if !clients.contains(peer) {
        return Ok(());
    }
    let sink = if command.in_address.is_some() {
        Sink::Address
    } else {
        Sink::Listen
    };
    if let Some(property) = parameter
        .and_then(|id| live.active_ref().property(id))
        .filter(|_| sink == Sink::Listen && !has_signs)
    {
        watches.remove_on(property, |old| {
            old.key().peer == peer && old.sink() == Sink::Listen && old.signs().next().is_none()
        });
    }
    let key = Key {
        peer,
        control: command.control_key(),
        source: 0,
    };
    let id = watches.add(
        cx,
        key,
        sink,
        Source::Command(StoredCommand::new(command)),
        true,
    )?;
    watches.name(id, command.names_key(names));
    watches.attach(
        id,
        parameter.and_then(|parameter| live.active().follow(cx, parameter, true)),
        parameter,
    );
    tell(parts, id, names, &displayed, false);
    Ok(())
}

#[cold]
pub fn stop_listening(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
) -> Result<(), Blocked> {
    parts.scheduler.await_readers(&mut parts.cx, request)?;
    // The last word may be a unit.
    let peer = request.origin.peer;
    let words = command.words.len();
    let mut lengths = [words, words - 1]
        .into_iter()
        .filter(|&names| names >= command.fewest_names());
    let has_ended_one =
        lengths.any(|names| parts.watches.remove_named(peer, command.names_key(names)));
    if command.signs().next().is_some() {
        // What it stands for just now may have subscriptions of its own.
        return Ok(());
    }
    match resolve(parts, request, command).map(|resolved| resolved.found) {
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

/// The control that sends this message, if a feedback rule takes it.
pub fn find_control(rules: &RuleSet, example: &[u8]) -> Option<(u64, Control)> {
    let message = Message::parse(example).ok()?;
    match rules.apply(&message, &mut Rewrite::default()) {
        rules::Outcome::Matched { control, .. } => control.zip(rules.control(&message)),
        _ => None,
    }
}

#[cold]
pub fn watch_control(parts: &mut Parts, peer: Peer, example: &[u8], is_asked_for: bool) {
    if let Some((control, inverse)) =
        find_control(&parts.rules, example).filter(|_| parts.clients.contains(peer))
    {
        parts.watches.add_control(
            &mut parts.cx,
            (peer, control),
            inverse,
            example,
            Vec::new(),
            is_asked_for,
        );
    }
}

/// `/unit/refresh`: subscribes the client to every feedback rule, and sends all that it watches.
#[cold]
pub fn refresh(parts: &mut Parts, request: &mut Request) -> Result<(), Blocked> {
    let Stage::Owing(before) = request.stage else {
        subscribe_to_rules(parts, request)?;
        request.stage = Stage::Owing(usize::MAX);
        return refresh(parts, request);
    };
    // It lasts until all is told, so that a sync comes after that.
    let now = parts.cx.now();
    let owed = parts
        .watches
        .owed(request.origin.peer, |property| parts.live.awaits(property));
    if owed < before {
        request.stage = Stage::Owing(owed);
        request.arrived = now;
    }
    if owed == 0 || now - request.arrived >= NO_MORE_VALUES {
        return Ok(());
    }
    parts.cx.retry_at(now + Duration::from_millis(20));
    Err(AWAITS_TURN)
}

fn subscribe_to_rules(parts: &mut Parts, request: &Request) -> Result<(), Blocked> {
    let devices_per_track = parts.song.device_counts(&mut parts.cx, &mut parts.live)?;
    for example in parts.rules.every_control(&SongShape {
        devices_per_track,
        sends: SENDS,
    }) {
        watch_control(parts, request.origin.peer, &example, true);
    }
    parts
        .watches
        .refresh(&mut parts.cx, request.origin.peer, |_| true);
    Ok(())
}

/// After a set in an address-only form, changes made elsewhere come back on that address.
pub fn watch_address(parts: &mut Parts, origin: &Origin, command: &Command, names: usize) {
    let key = Key {
        peer: origin.peer,
        control: origin.control,
        source: 0,
    };
    if origin.is_by_rule || parts.watches.contains(key) || !parts.clients.contains(origin.peer) {
        return;
    }
    let source = Source::Command(StoredCommand::new(command));
    if let Ok(id) = parts
        .watches
        .add(&mut parts.cx, key, Sink::Address, source, false)
    {
        parts.watches.name(id, command.names_key(names));
    }
}
