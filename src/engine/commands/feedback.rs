//! Keeps clients' controls in step with Live. A control is never sent back its own move.

use std::time::Duration;

use super::{Parts, read, requests};
use crate::engine::backend::{Access, Describe, Follow, Intent, Mixer, Parameter, State};
use crate::engine::ids::{Mark, WatchId, hash};
use crate::engine::monitor::Outcome;
use crate::engine::outbox::Peer;
use crate::engine::request::{AWAITS_ANSWER, AWAITS_TURN, Blocked, Request, Stage, Viewpoint};
use crate::engine::song::{Found, Resolved};
use crate::engine::values::{Displayed, Format, is_unit_of};
use crate::engine::watches::{Key, Sink, Source};
use crate::osc::{self, Message};
use crate::protocol::{ClientError, Command, Sign, StoredCommand, Subject, encode_value};
use crate::rules::{self, Control, Rewrite, RuleSet, SetShape};
use crate::units::{Scale, Unit};

/// Live has at most this many return tracks.
const SENDS: usize = 12;
const METER_INTERVAL: Duration = Duration::from_millis(50);
/// Where nothing tells of changes, the selection and names are looked at this often.
const SELECTION_CHECK: Duration = Duration::from_millis(250);
const NAME_CHECK: Duration = Duration::from_millis(500);
/// A refresh that has had no value for this long waits for no more.
const NO_MORE_VALUES: Duration = Duration::from_secs(2);

/// What a name or an empty place shows.
fn without_value(command: &Command, found: &Found, names: usize) -> Displayed {
    match found {
        Found::Name(name) => Displayed::name(*name),
        _ => blank(command.subject, command.scale_after(names)),
    }
}

fn blank(subject: Subject, scale: Scale) -> Displayed {
    Displayed::vacant(
        subject,
        Format {
            scale,
            is_as_set: true,
            tempo: None,
        },
    )
}

#[cold]
pub fn start_listening(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    resolved: &Resolved,
) -> Result<(), Blocked> {
    let (names, parameter) = (resolved.names, resolved.found.parameter_id());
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
    if let Some(property) = parameter
        .and_then(|id| backend.property(id))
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
        parameter.and_then(|parameter| backend.follow(cx, parameter, true)),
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
    let (peer, words) = (request.origin.peer, command.words.len());
    let mut lengths = [words, words - 1]
        .into_iter()
        .filter(|&names| names >= command.fewest_names());
    let has_ended_one =
        lengths.any(|names| parts.watches.remove_named(peer, command.names_key(names)));
    if command.signs().next().is_some() {
        // What it stands for just now may have subscriptions of its own.
        return Ok(());
    }
    match requests::resolve(parts, request, command).map(|resolved| resolved.found) {
        Ok(Found::Parameter(parameter)) => {
            if let Some(property) = parts.backend.property(parameter.id()) {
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
    parts
        .watches
        .refresh(&mut parts.cx, request.origin.peer, |_| true);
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
            let bank = clients
                .controls(peer)
                .map(|controls| controls.bank())
                .unwrap_or_default();
            let viewpoint = (
                &mut Viewpoint {
                    bank,
                    is_moving: true,
                    ..Viewpoint::default()
                },
                Mark::default(),
            );
            let resolved = song.resolve(cx, backend, &command, viewpoint, |_, _| Intent::Write);
            let has_no_value =
                matches!(&resolved, Ok(resolved) if resolved.found.parameter_id().is_none());
            let is_polled =
                !backend.tells_changes() && !matches!(resolved, Err(Blocked::Refused(_)));
            if is_polled && watch.signs().any(|sign| sign == Sign::Selected) {
                cx.retry_at(cx.now() + SELECTION_CHECK);
            } else if is_polled && has_no_value {
                cx.retry_at(cx.now() + NAME_CHECK);
            }
            match resolved {
                Ok(Resolved { found, names, .. }) => {
                    let (scale, is_meter) = (
                        command.scale_after(names),
                        command.subject == Subject::Meter,
                    );
                    let grip =
                        watch
                            .signs()
                            .next()
                            .and(clients.controls(peer))
                            .and_then(|controls| {
                                controls.held_elsewhere_until(
                                    cx.now(),
                                    command.control_key(),
                                    found.parameter_id(),
                                )
                            });
                    let displayed = has_no_value.then(|| without_value(&command, &found, names));
                    drop(command);
                    if let Some(until) = grip {
                        // The finger is still on what the fader stood for. It is moved once it is let go.
                        watches.forget_told(id);
                        return cx.retry_at(until);
                    }
                    if let Some(displayed) = displayed {
                        watches.attach(id, None, None);
                        tell(parts, id, names, &displayed, false);
                    } else if let Some(due) = watches
                        .told_at(id)
                        .filter(|_| is_meter)
                        .map(|at| at + METER_INTERVAL)
                        .filter(|&due| cx.now() < due)
                    {
                        return cx.retry_at(due);
                    } else if let Found::Parameter(parameter) = &found
                        && report(parts, id, parameter, names, scale) == Err(AWAITS_ANSWER)
                    {
                        // Whatever it waits for will wake it again.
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
        // A group in a bank cannot be armed, and its button must not show the track before.
        let is_absent = matches!(parameter, Parameter::Mixer(_, Mixer::State(State::Arm)))
            && backend
                .property(on)
                .is_some_and(|property| !backend.awaits(property));
        if is_absent {
            tell(parts, id, names, &blank(Subject::Arm, scale), false);
        }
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
    let watch = watches.get(id)?;
    let Source::Command(stored) = watch.source() else {
        return None;
    };
    let (key, sink, command) = (watch.key(), watch.sink(), stored.command());
    let wants_text = command.scale_after(names).unit == Unit::Text;
    let bare = displayed.bare(wants_text);
    scratch.clear();
    match sink {
        Sink::Listen => encode_value(
            scratch,
            command.subject,
            &command.words[..names],
            &displayed.args(),
        ),
        Sink::Address => osc::encode_into(
            scratch,
            Message::parse(command.bytes).ok()?.address,
            &[bare],
        ),
        Sink::Rule => {}
    }
    drop(command);
    let content = hash((displayed.text(), bare.number().map(f64::to_bits)));
    watches
        .is_news(cx.now(), id, content, is_echo)
        .then_some(())?;
    if sink == Sink::Rule {
        watches.feed_control(key, bare, scratch)?;
    }
    clients.send(cx, key.peer, scratch, Outcome::Reply);
    Some(())
}
