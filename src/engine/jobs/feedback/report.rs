//! What a watch does when it is woken: it finds what it is about now, and reports that value.

use std::time::Duration;

use super::tell::{News, blank, tell, without_value};
use crate::context::{AWAITS_ANSWER, Blocked, Context, Outcome, Peer, WatchId};
use crate::engine::jobs::find::Banks;
use crate::engine::jobs::read;
use crate::engine::parts::clients::Clients;
use crate::engine::parts::scheduler::Scheduler;
use crate::engine::parts::song::{Found, Resolved, Song};
use crate::engine::parts::watches::{Sink, Watch, WatchKey, WatchSource, Watches};
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::Viewpoint;
use crate::live::{Live, Mixer, Parameter, State};
use crate::osc::Message;
use crate::protocol::{ClientError, ErrorCode, Sign, Subject};
use crate::units::Scale;

/// How often a watch looks whether its client has caught up with its replies.
const BACKLOG_WAIT: Duration = Duration::from_millis(50);
/// A watch that waits for Live asks again this often, so that a silent Live is not given up on.
const STILL_WAITING: Duration = Duration::from_secs(3);
/// A meter is reported at most this often.
const METER_INTERVAL: Duration = Duration::from_millis(50);
/// If the script does not tell of changes, the selection is read this often, and a name as often as
/// `NAME_CHECK` says.
const SELECTION_CHECK: Duration = Duration::from_millis(250);
const NAME_CHECK: Duration = Duration::from_millis(500);

pub fn advance_watch(cx: &mut Context, parts: &mut Parts, id: WatchId) {
    Banks::of(parts).fit_to_watch(cx, id);
    let Some(watch) = parts.watches.get(id) else {
        return;
    };
    // A client that is behind gets only the newest value, once it has caught up.
    if watch.has_told() && parts.clients.has_backlog(watch.key().peer) {
        return cx.retry_at(cx.now() + BACKLOG_WAIT);
    }
    let Parts {
        live,
        song,
        movers,
        scheduler,
        clients,
        watches,
        ..
    } = parts;
    let reported = if matches!(
        watches.get(id).map(Watch::source),
        Some(WatchSource::Setter(_))
    ) {
        report_setter(cx, live, watches, clients, id);
        Ok(())
    } else {
        find(cx, live, song, watches, clients, id).and_then(|followed| {
            let mut reporter = Reporter {
                live,
                movers,
                scheduler,
                clients,
                watches,
            };
            match followed.map(|followed| reporter.report(cx, id, &followed)) {
                Some(Err(blocked)) if blocked == AWAITS_ANSWER => Err(blocked),
                // A value that is held back on purpose is not owed, so a refresh does not wait for
                // it.
                _ => Ok(()),
            }
        })
    };
    // Otherwise, whatever it waits for will wake it again.
    if reported.is_ok() {
        watches.rest(id);
    }
}

/// Reports to a control whose rule sends a `/live` message or a message for a target, and no
/// `/unit` command.
fn report_setter(
    cx: &mut Context,
    live: &mut Live,
    watches: &mut Watches,
    clients: &mut Clients,
    id: WatchId,
) {
    let Some(watch) = watches.get(id) else { return };
    let peer = watch.key().peer;
    let mut property = watch.property();
    if property.is_none()
        && let WatchSource::Setter(setter) = watch.source()
        && let Ok(setter) = Message::parse(&setter.message)
    {
        property = Some(live.pass_through().follow_setter(cx, &setter));
        watches.attach(id, property, None);
    }
    let pass_through = live.pass_through();
    let value = property.and_then(|property| pass_through.latest_of_setter(property));
    let mut message = Vec::new();
    if watches.follow_setter(cx, id, value, &mut message).is_some() {
        clients.send(cx, peer, &message, Outcome::Reply);
    }
}

/// The parameter that a watch is about now.
struct Followed {
    parameter: Parameter,
    names: usize,
    scale: Scale,
}

/// The pause before looking again for something that is gone. It grows with the time that the thing
/// has been gone.
fn next_look(error: &ClientError, gone_for: Duration) -> Duration {
    let seconds = Duration::from_secs;
    match error.code {
        // Each look for a send that is still gone raises an exception in Live.
        ErrorCode::UnknownSend => (3 * gone_for).clamp(seconds(5), seconds(300)),
        _ => (gone_for / 30).clamp(Duration::from_millis(700), seconds(5)),
    }
}

/// Finds what a watch's words stand for now. If that is no parameter, but a name, an empty place or
/// something that is gone, it is dealt with here.
fn find(
    cx: &mut Context,
    live: &mut Live,
    song: &mut Song,
    watches: &mut Watches,
    clients: &mut Clients,
    id: WatchId,
) -> Result<Option<Followed>, Blocked> {
    let Some(watch) = watches.get(id) else {
        return Ok(None);
    };
    let WatchSource::Command(stored) = watch.source() else {
        return Ok(None);
    };
    let command = stored.command();
    let peer = watch.key().peer;
    let now = cx.now();
    let mut viewpoint = Viewpoint::moving(clients.bank(peer));
    let mut kept = watch.kept();
    let resolved = song.resolve_keeping(cx, live, &command, &mut viewpoint, &mut kept);
    let must_poll = !live.abilities().tells_changes;
    if let Err(Blocked::Refused(error)) = &resolved {
        // It may come back by an undo, and nothing might say so.
        if watch.was_found() && must_poll {
            cx.retry_at(now + next_look(error, now - watch.lost_at().unwrap_or(now)));
        }
        drop(command);
        watches.note_lost(now, id);
        return Ok(None);
    }
    if must_poll && watch.signs().any(|sign| sign == Sign::Selected) {
        cx.retry_at(now + SELECTION_CHECK);
    } else if must_poll
        && matches!(&resolved, Ok(resolved) if resolved.found.parameter_id().is_none())
    {
        cx.retry_at(now + NAME_CHECK);
    }
    let Resolved { found, names, .. } =
        resolved.inspect_err(|_| cx.retry_at(now + STILL_WAITING))?;

    // If a finger is still on what the fader stood for before, it is moved only once it is let go.
    if let Some(controls) = clients.controls(peer)
        && let Some(until) = controls.fader_moves().held_elsewhere_until(
            now,
            command.control_key(),
            found.parameter_id(),
        )
    {
        drop(command);
        watches.forget_told(id);
        cx.retry_at(until);
        return Err(AWAITS_ANSWER);
    }
    let Found::Parameter(parameter) = found else {
        let displayed = &without_value(&command, &found, names);
        drop(command);
        watches.attach(id, None, None);
        watches.note_found(id, kept);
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
        return Ok(None);
    };
    if command.subject == Subject::Meter
        && let Some(told_at) = watch.told_at()
        && now < told_at + METER_INTERVAL
    {
        cx.retry_at(told_at + METER_INTERVAL);
        return Err(AWAITS_ANSWER);
    }
    let scale = command.scale_after(names);
    drop(command);
    watches.note_found(id, kept);
    Ok(Some(Followed {
        parameter,
        names,
        scale,
    }))
}

/// The parts that are needed to report a parameter's value. The movers and the scheduler know
/// whether the watch's own control is still moving it.
struct Reporter<'a> {
    live: &'a mut Live,
    movers: &'a mut Movers,
    scheduler: &'a mut Scheduler,
    clients: &'a mut Clients,
    watches: &'a mut Watches,
}

impl Reporter<'_> {
    fn report(
        &mut self,
        cx: &mut Context,
        id: WatchId,
        followed: &Followed,
    ) -> Result<(), Blocked> {
        let Self {
            live,
            movers,
            scheduler,
            clients,
            watches,
        } = self;
        let Followed {
            ref parameter,
            names,
            scale,
        } = *followed;
        let Some(watch) = watches.get(id) else {
            return Ok(());
        };
        let WatchKey { peer, control, .. } = watch.key();
        let is_listener = watch.sink() == Sink::Listen;
        let has_told = watch.has_told();
        let on = parameter.id();
        if let Err(waiting) = live.await_calm(cx, on.node) {
            // Its last push may hold a text of a sweep's, and no push tells when a late text has
            // caught up. Following it anew afterwards brings the present value.
            watches.attach(id, None, Some(on));
            return Err(waiting);
        }
        if watch.parameter() != Some(on) || watch.property().is_none() {
            let property = live.active().follow(cx, on, watch.is_asked_for());
            watches.attach(id, property, Some(on));
        }

        // A control is told nothing while it moves. A listener gets its first value all the same.
        let is_own = |(mover, its_control): (Peer, u64)| {
            mover == peer && (is_listener || its_control == control)
        };
        let origin = movers
            .writer
            .pending(on)
            .map(|write| write.request().origin);
        let is_moving = origin.is_some_and(|origin| is_own((origin.peer, origin.control)));
        if is_moving && (has_told || !is_listener) {
            return Err(movers.writer.await_end(cx, on));
        }
        if !is_listener {
            scheduler.await_control(cx, peer, control)?;
        }
        live.await_sweep_near(cx, on.node)?;

        let Some(reading) = live.active_ref().latest(on) else {
            // A group in a bank cannot be armed, and its button must not show the track before.
            let is_arm = matches!(parameter, Parameter::Mixer(_, Mixer::State(State::Arm)));
            if is_arm
                && live
                    .active_ref()
                    .property(on)
                    .is_some_and(|property| !live.awaits(property))
            {
                let displayed = &blank(Subject::Arm, scale);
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
            }
            return Ok(());
        };
        let last = movers.writer.last_write(on);
        let own = last.filter(|last| !is_listener && last.mover.is_some_and(is_own));
        let is_echo = own.is_some_and(|own| own.target.aim.raw == reading.raw);
        if own.is_some() && !is_echo {
            movers.writer.forget_mover(on);
        }
        let displayed = &read::display(
            cx,
            live,
            &mut movers.calibrator,
            parameter,
            reading,
            scale,
            !is_listener,
        )?;
        if let Some(shown) = tell(
            cx,
            watches,
            clients,
            id,
            News {
                displayed,
                names,
                is_echo,
            },
        ) {
            movers
                .fades
                .note_shown(cx.now(), peer, (on, reading.raw), shown);
        }
        Ok(())
    }
}
