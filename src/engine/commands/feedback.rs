//! Keeps clients' controls in step with Live. A control is never sent back its own move.

use std::time::Duration;

use super::{Parts, bank, read};
use crate::context::{AWAITS_ANSWER, Blocked, Outcome, Peer, WatchId, hash};
use crate::engine::request::Viewpoint;
use crate::engine::song::{Found, Resolved};
use crate::engine::values::{Displayed, Format};
use crate::engine::watches::{Key, Sink, Source};
use crate::live::{Mixer, Parameter, State};
use crate::osc::{self, Arg, Message};
use crate::protocol::{ClientError, Command, ErrorCode, Sign, Subject, encode_value};
use crate::units::{Scale, Unit};

const BACKLOG_WAIT: Duration = Duration::from_millis(50);
/// A watch that waits for Live asks again this often, so that a silent Live is not given up on.
const STILL_WAITING: Duration = Duration::from_secs(3);
const METER_INTERVAL: Duration = Duration::from_millis(50);
/// Where nothing tells of changes, the selection and names are looked at this often.
const SELECTION_CHECK: Duration = Duration::from_millis(250);
const NAME_CHECK: Duration = Duration::from_millis(500);

/// What is gone is looked for less often the longer it has been gone.
fn next_look(error: &ClientError, gone_for: Duration) -> Duration {
    let seconds = Duration::from_secs;
    match error.code {
        // Each look for a send that is still gone raises an exception in Live.
        ErrorCode::UnknownSend => (3 * gone_for).clamp(seconds(5), seconds(300)),
        _ => (gone_for / 30).clamp(Duration::from_millis(700), seconds(5)),
    }
}

/// What a name or an empty place shows.
pub fn without_value(command: &Command, found: &Found, names: usize) -> Displayed {
    match found {
        Found::Name(name) => Displayed::name(*name),
        _ => blank(command.subject, command.scale_after(names)),
    }
}

pub fn blank(subject: Subject, scale: Scale) -> Displayed {
    Displayed::vacant(
        subject,
        Format {
            scale,
            is_as_set: true,
            tempo: None,
        },
    )
}

/// Finds what a watch is about now, and tells its client any news of that.
pub fn advance_watch(parts: &mut Parts, id: WatchId) {
    bank::fit_to_watch(parts, id);
    let Some(watch) = parts.watches.get(id) else {
        return;
    };
    // A client that is behind gets only the newest value, once it has caught up.
    if watch.has_told() && parts.clients.has_backlog(watch.key().peer) {
        return parts.cx.retry_at(parts.cx.now() + BACKLOG_WAIT);
    }
    let advanced = match watch.source() {
        Source::Command(_) => advance_command(parts, id),
        Source::Setter(_) => {
            advance_setter(parts, id);
            Ok(())
        }
    };
    // Otherwise, whatever it waits for will wake it again.
    if advanced.is_ok() {
        parts.watches.rest(id);
    }
}

fn advance_setter(parts: &mut Parts, id: WatchId) {
    let Parts {
        cx,
        live,
        watches,
        clients,
        scratch,
        ..
    } = parts;
    let Some(watch) = watches.get(id) else { return };
    let peer = watch.key().peer;
    let mut property = watch.property();
    if property.is_none()
        && let Source::Setter(setter) = watch.source()
        && let Ok(setter) = Message::parse(&setter.message)
    {
        property = Some(live.pass_through().follow_setter(cx, &setter));
        watches.attach(id, property, None);
    }
    scratch.clear();
    let pass_through = live.pass_through();
    let value = property.and_then(|property| pass_through.latest_of_setter(property));
    if watches.follow_setter(cx, id, value, scratch).is_some() {
        clients.send(cx, peer, scratch, Outcome::Reply);
    }
}

fn advance_command(parts: &mut Parts, id: WatchId) -> Result<(), Blocked> {
    let Parts {
        cx,
        live,
        song,
        watches,
        clients,
        ..
    } = parts;
    let Some(watch) = watches.get(id) else {
        return Ok(());
    };
    let Source::Command(stored) = watch.source() else {
        return Ok(());
    };
    let command = stored.command();
    let peer = watch.key().peer;
    let mut viewpoint = Viewpoint::moving(clients.bank(peer));
    let mut kept = watch.kept();
    let resolved = song.resolve_keeping(cx, live, &command, &mut viewpoint, &mut kept);
    if let Err(Blocked::Refused(error)) = &resolved {
        // It may come back by an undo, and with AbletonOSC alone nothing would say so.
        if watch.was_found() && !live.abilities().tells_changes {
            let gone_for = cx.now() - watch.lost_at().unwrap_or(cx.now());
            cx.retry_at(cx.now() + next_look(error, gone_for));
        }
        drop(command);
        watches.note_lost(cx.now(), id);
        return Ok(());
    }
    if !live.abilities().tells_changes {
        if watch.signs().any(|sign| sign == Sign::Selected) {
            cx.retry_at(cx.now() + SELECTION_CHECK);
        } else if matches!(&resolved, Ok(resolved) if resolved.found.parameter_id().is_none()) {
            cx.retry_at(cx.now() + NAME_CHECK);
        }
    }
    if resolved.is_err() {
        cx.retry_at(cx.now() + STILL_WAITING);
    }
    let Resolved { found, names, .. } = resolved?;
    if let Some(controls) = clients.controls(peer)
        && let Some(until) = controls.grips().held_elsewhere_until(
            cx.now(),
            command.control_key(),
            found.parameter_id(),
        )
    {
        // The finger is still on what the fader stood for. It is moved once it is let go.
        drop(command);
        watches.forget_told(id);
        cx.retry_at(until);
        return Err(AWAITS_ANSWER);
    }
    let Found::Parameter(parameter) = &found else {
        let displayed = without_value(&command, &found, names);
        drop(command);
        watches.attach(id, None, None);
        watches.note_found(id, kept);
        tell(parts, id, names, &displayed, false);
        return Ok(());
    };
    if command.subject == Subject::Meter
        && let Some(told_at) = watch.told_at()
        && cx.now() < told_at + METER_INTERVAL
    {
        cx.retry_at(told_at + METER_INTERVAL);
        return Err(AWAITS_ANSWER);
    }
    let scale = command.scale_after(names);
    drop(command);
    watches.note_found(id, kept);
    match report(parts, id, parameter, names, scale) {
        Err(blocked) if blocked == AWAITS_ANSWER => Err(blocked),
        _ => Ok(()),
    }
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
        live,
        watches,
        writer,
        scheduler,
        ..
    } = parts;
    let Some(watch) = watches.get(id) else {
        return Ok(());
    };
    let Key { peer, control, .. } = watch.key();
    let sink = watch.sink();
    let has_told = watch.has_told();
    let on = parameter.id();
    if let Err(waiting) = live.await_calm(cx, on.node) {
        // Its last push may hold a text of the sweep's, and no push tells when a late text has caught
        // up. Following it anew afterwards brings the present value.
        watches.attach(id, None, Some(on));
        return Err(waiting);
    }
    if watch.parameter() != Some(on) || watch.property().is_none() {
        watches.attach(
            id,
            live.active().follow(cx, on, watch.is_asked_for()),
            Some(on),
        );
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
    live.await_sweep_near(cx, on.node)?;
    let Some(reading) = live.active_ref().latest(on) else {
        // A group in a bank cannot be armed, and its button must not show the track before.
        let is_absent = matches!(parameter, Parameter::Mixer(_, Mixer::State(State::Arm)))
            && live
                .active_ref()
                .property(on)
                .is_some_and(|property| !live.awaits(property));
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
    if let Some(shown) = tell(parts, id, names, &displayed, is_echo) {
        parts
            .fades
            .note_shown(parts.cx.now(), peer, (on, reading.raw), shown);
    }
    Ok(())
}

/// Sends a watch its value, if that is news. Gives the key of what was sent.
pub fn tell(
    parts: &mut Parts,
    id: WatchId,
    names: usize,
    displayed: &Displayed,
    is_echo: bool,
) -> Option<u64> {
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
    let key = watch.key();
    let sink = watch.sink();
    let command = stored.command();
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
        Sink::Address => {
            let asked = Message::parse(command.bytes).ok()?;
            osc::encode_into(scratch, asked.address, &[bare]);
        }
        Sink::Rule => {}
    }
    drop(command);
    let content = hash((displayed.text(), bare.number().map(f64::to_bits)));
    if !watches.is_news(cx.now(), id, content, is_echo) {
        return None;
    }
    let mut shown = value_key([bare]);
    if sink == Sink::Rule {
        watches.feed_control(key, bare, scratch)?;
        shown = value_key(Message::parse(scratch).ok()?.args());
    }
    if sink != Sink::Listen {
        watches.note_shown(cx.now(), id, shown);
    }
    clients.send(cx, key.peer, scratch, Outcome::Reply);
    Some(shown)
}

/// The same for arguments that a client was sent, and for those that it sends back.
pub fn value_key<'a>(args: impl IntoIterator<Item = Arg<'a>>) -> u64 {
    args.into_iter().fold(0, |key, arg| {
        hash((
            key,
            arg.number().map(|number| (number as f32).to_bits()),
            arg.text(),
        ))
    })
}
