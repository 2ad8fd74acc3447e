//! Keeps clients' controls in step with Live. A control is never sent back its own move.

use std::time::Duration;

use super::{Parts, read, requests};
use crate::engine::backend::{Access, Follow, Intent, Parameter};
use crate::engine::ids::{WatchId, hash};
use crate::engine::monitor::Outcome;
use crate::engine::outbox::Peer;
use crate::engine::request::{AWAITS_ANSWER, AWAITS_TURN, Blocked, Request, Stage};
use crate::engine::song::Found;
use crate::engine::values::{Displayed, is_unit_of};
use crate::engine::watches::{Key, Sink, Source};
use crate::osc::{self, Arg, Message};
use crate::protocol::{ClientError, Command, StoredCommand, encode_value};
use crate::rules::{self, Control, Rewrite, RuleSet, SetShape};
use crate::units::{Scale, Unit};

/// Live has at most this many return tracks.
const SENDS: usize = 12;
/// A refresh that has had no value for this long waits for no more.
const NO_MORE_VALUES: Duration = Duration::from_secs(2);

#[cold]
pub fn start_listening(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    parameter: &Parameter,
    names: usize,
) -> Result<(), Blocked> {
    // Reading first keeps it in order with earlier sets, and finds a unit that does not suit.
    let displayed = read::read_in_order(parts, request, command, parameter, names);
    if let Some(word) = command.odd_word_in_address(names)
        && !matches!(displayed, Err(Blocked::Waiting(_)))
        && !displayed
            .as_ref()
            .is_ok_and(|displayed| is_unit_of(word, &displayed.text))
    {
        return Err(ClientError::value_in_address(word).into());
    }
    let displayed = displayed?;
    let (
        Parts {
            cx,
            backend,
            watches,
            clients,
            ..
        },
        peer,
    ) = (&mut *parts, request.origin.peer);
    if !clients.contains(peer) {
        return Ok(());
    }
    let sink = if command.in_address.is_some() {
        Sink::Address
    } else {
        Sink::Listen
    };
    if let Some(property) = backend
        .property(parameter.id())
        .filter(|_| sink == Sink::Listen)
    {
        watches.remove_on(property, |old| {
            old.key().peer == peer && old.sink() == Sink::Listen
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
        backend.follow(cx, parameter.id(), true),
        Some(parameter.id()),
    );
    tell(parts, id, names, &displayed, false);
    Ok(())
}

#[cold]
pub fn stop_listening(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
) -> Result<(), Blocked> {
    parts.scheduler.await_readers(&mut parts.cx, request)?;
    // The last word may be a unit.
    let (peer, words) = (request.origin.peer, command.words.len());
    let mut lengths = [words, words - 1]
        .into_iter()
        .filter(|&names| names >= command.fewest_names());
    let has_ended_one =
        lengths.any(|names| parts.watches.remove_named(peer, command.names_key(names)));
    match requests::resolve(parts, request, command).map(|resolved| resolved.found) {
        Ok(Found::Parameter(parameter)) => {
            if let Some(property) = parts.backend.property(parameter.id()) {
                parts.watches.remove_on(property, |watch| {
                    watch.key().peer == peer
                        && watch.sink() != Sink::Rule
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
    let (now, owed) = (
        parts.cx.now(),
        parts.watches.owed(request.origin.peer, |property| {
            parts.backend.awaits(property)
        }),
    );
    if owed < before {
        (request.stage, request.arrived) = (Stage::Owing(owed), now);
    }
    if owed == 0 || now - request.arrived >= NO_MORE_VALUES {
        return Ok(());
    }
    parts.cx.retry_at(now + Duration::from_millis(20));
    Err(AWAITS_TURN)
}

fn subscribe_to_rules(parts: &mut Parts, request: &Request) -> Result<(), Blocked> {
    let devices_per_track = parts
        .song
        .device_counts(&mut parts.cx, &mut parts.backend)?;
    for example in parts.rules.every_control(&SetShape {
        devices_per_track,
        sends: SENDS,
    }) {
        watch_control(parts, request.origin.peer, &example, true);
    }
    parts.watches.refresh(&mut parts.cx, request.origin.peer);
    Ok(())
}

/// Finds what a watch is about now, and tells its client any news of that.
pub fn advance_watch(parts: &mut Parts, id: WatchId) {
    let Parts {
        cx,
        backend,
        song,
        watches,
        clients,
        scratch,
        ..
    } = parts;
    let Some(watch) = watches.get(id) else { return };
    let (peer, mut property) = (watch.key().peer, watch.property());
    // A client that is behind gets only the newest value, once it has caught up.
    if watch.has_told() && clients.has_backlog(peer) {
        return cx.retry_at(cx.now() + Duration::from_millis(50));
    }
    match watch.source() {
        Source::Command(stored) => {
            let command = stored.command();
            match song.resolve(cx, backend, &command, |_, _| Intent::Write) {
                Ok(resolved) => {
                    let Found::Parameter(parameter) = &resolved.found else {
                        return;
                    };
                    let scale = command.scale_after(resolved.names);
                    drop(command);
                    // Whatever it waits for will wake it again.
                    if report(parts, id, parameter, resolved.names, scale) == Err(AWAITS_ANSWER) {
                        return;
                    }
                }
                Err(Blocked::Refused(_)) => {
                    drop(command);
                    watches.attach(id, None, None);
                }
                Err(_) => return,
            }
        }
        Source::Setter(setter) => {
            if property.is_none() {
                property = Message::parse(&setter.message)
                    .ok()
                    .map(|setter| backend.stock_mut().follow_setter(cx, &setter));
                watches.attach(id, property, None);
            }
            scratch.clear();
            let value = property.and_then(|property| backend.stock().latest_of_setter(property));
            if watches.follow_setter(cx, id, value, scratch).is_some() {
                clients.send(cx, peer, scratch, Outcome::Reply);
            }
        }
    }
    parts.watches.rest(id);
}

fn report(
    parts: &mut Parts,
    id: WatchId,
    parameter: &Parameter,
    names: usize,
    scale: Scale,
) -> Result<(), Blocked> {
    let Parts {
        cx,
        backend,
        watches,
        writer,
        scheduler,
        calibrator,
        ..
    } = parts;
    let Some(watch) = watches.get(id) else {
        return Ok(());
    };
    let (Key { peer, control, .. }, sink, has_told, on) =
        (watch.key(), watch.sink(), watch.has_told(), parameter.id());
    if watch.parameter() != Some(on) {
        watches.attach(id, backend.follow(cx, on, watch.is_asked_for()), Some(on));
    }
    let is_mine =
        |mover: (Peer, u64)| mover.0 == peer && (sink == Sink::Listen || mover.1 == control);
    let is_moving = writer.pending(on).is_some_and(|write| {
        is_mine((write.request().origin.peer, write.request().origin.control))
    });
    // A listener gets its first value at once, and later only the end of its client's move.
    if is_moving && (has_told || sink != Sink::Listen) {
        return Err(writer.await_end(cx, on));
    }
    if sink != Sink::Listen {
        scheduler.await_control(cx, peer, control)?;
    }
    calibrator.await_sweep(cx, on)?;
    let Some(reading) = backend.latest(on) else {
        return Ok(());
    };
    let own = writer
        .last_write(on)
        .filter(|last| sink != Sink::Listen && last.mover.is_some_and(is_mine));
    let is_echo = own.is_some_and(|own| own.target.aim.raw == reading.raw);
    if own.is_some() && !is_echo {
        writer.forget_mover(on);
    }
    let displayed = read::display(parts, parameter, reading, scale, sink != Sink::Listen)?;
    tell(parts, id, names, &displayed, is_echo);
    Ok(())
}

fn tell(
    parts: &mut Parts,
    id: WatchId,
    names: usize,
    displayed: &Displayed,
    is_echo: bool,
) -> Option<()> {
    let Parts {
        cx,
        watches,
        clients,
        scratch,
        ..
    } = parts;
    let Displayed { value, scale, text } = displayed;
    let watch = watches.get(id)?;
    let Source::Command(stored) = watch.source() else {
        return None;
    };
    let (key, sink, command) = (watch.key(), watch.sink(), stored.command());
    let wants_text = command.scale_after(names).unit == Unit::Text;
    let bare = if wants_text {
        Arg::Str(text)
    } else {
        Arg::Float(*value)
    };
    scratch.clear();
    match sink {
        Sink::Listen => encode_value(
            scratch,
            command.subject,
            &command.words[..names],
            (*value, *scale),
            text,
        ),
        Sink::Address => osc::encode_into(
            scratch,
            Message::parse(command.bytes).ok()?.address,
            &[bare],
        ),
        Sink::Rule => {}
    }
    drop(command);
    let content = hash((text, (!wants_text).then_some(value.to_bits())));
    (watches.is_news(id, content) && !is_echo).then_some(())?;
    if sink == Sink::Rule {
        watches.feed_control(key, bare, scratch)?;
    }
    clients.send(cx, key.peer, scratch, Outcome::Reply);
    Some(())
}
