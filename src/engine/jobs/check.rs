//! `/unit/check`, on which the soundcheck is built. It takes a message as far as its write or its
//! sweep, does neither, and reports what it met on the way.

use super::find::{resolve, without_fade};
use super::snapshot::Snapshots;
use super::{read, scene, set};
use crate::context::{Blocked, Context, Outcome};
use crate::curve::Reach;
use crate::engine::jobs::attempt::{Attempt, Named};
use crate::engine::parts::calibration::Depth;
use crate::engine::parts::song::{Found, Resolved};
use crate::engine::parts::{Movers, Parts};
use crate::engine::request::{Request, RequestStage};
use crate::engine::values::{self, Trail};
use crate::live::{Detail, Live, Mixer, Parameter, Reading, Recency};
use crate::osc::{self, Arg, Message};
use crate::profile::Calibration;
use crate::protocol::{
    Action, Check, ClientError, ErrorCode, Finding, Incoming, Recalled, Verdict,
};
use crate::quote::quoted;
use crate::snapshot::Name;
use crate::units::{Requested, Style, Unit};

/// At most this many findings are sent, so that they fit into the client's backlog.
const MAX_FINDINGS: usize = 2000;

pub fn run(
    cx: &mut Context,
    parts: &mut Parts,
    snapshots: &mut Snapshots,
    request: &mut Request,
    check: &Check,
) -> Result<(), Blocked> {
    let mut findings = Vec::new();
    match examine(cx, parts, snapshots, request, check, &mut findings) {
        Err(Blocked::Refused(error)) => findings.push(error.into()),
        other => other?,
    }
    if findings.len() > MAX_FINDINGS {
        let text = format!("{} more are not reported", findings.len() - MAX_FINDINGS);
        findings.truncate(MAX_FINDINGS);
        findings.push(Finding::new(Verdict::CutShort, &text));
    }
    let done = osc::encode(
        Check::DONE,
        &[check.number, findings.len() as i32].map(Arg::Int),
    );
    let replies = findings.iter().map(|finding| finding.encode(check.number));
    for reply in replies.chain([done]) {
        parts
            .clients
            .send(cx, request.origin.peer, &reply, Outcome::Reply);
    }
    Ok(())
}

fn examine(
    cx: &mut Context,
    parts: &mut Parts,
    snapshots: &mut Snapshots,
    request: &mut Request,
    check: &Check,
    findings: &mut Vec<Finding>,
) -> Result<(), Blocked> {
    let message = Message::parse(&check.message)
        .map_err(|cause| ErrorCode::BadMessage.because(cause.to_string()))?;
    match Incoming::parse(&message)? {
        Incoming::Command(command) => examine_command(
            &mut Attempt::new(cx, request, &command),
            parts,
            check.may_sweep,
            findings,
        ),
        Incoming::Save { name, scope } => {
            Name::parse(&name).map_err(|cause| ErrorCode::BadValue.because(cause))?;
            examine_command(
                &mut Attempt::new(cx, request, &scope),
                parts,
                false,
                findings,
            )
        }
        Incoming::FireScene(choice) => {
            findings.push(scene::examine(cx, parts, request, &choice)?);
            Ok(())
        }
        Incoming::Recall {
            which: Recalled::Named(name),
            ..
        } => snapshots.examine(cx, parts, request, &name, findings),
        Incoming::Recall { .. }
        | Incoming::DeleteSnapshot(_)
        | Incoming::Bank(_)
        | Incoming::Signal(_)
        | Incoming::Check(_) => Ok(()),
    }
}

/// With `may_sweep`, a sweep that the command would need is made now, and not in the show.
fn examine_command(
    attempt: &mut Attempt,
    parts: &mut Parts,
    may_sweep: bool,
    findings: &mut Vec<Finding>,
) -> Result<(), Blocked> {
    if let Some(whole) = without_fade(attempt, parts)? {
        return examine_command(
            &mut attempt.with_command(&whole),
            parts,
            may_sweep,
            findings,
        );
    }
    let Resolved { found, names, .. } = resolve(attempt, parts)?;
    let parameter = &match found {
        Found::Parameter(parameter) => parameter,
        Found::Nothing(error) => return Err((*error).into()),
        _ => return Ok(()),
    };
    let Parts {
        live, song, movers, ..
    } = parts;
    let named = Named { parameter, names };
    let command = attempt.command;
    let trail = song.trail(parameter.id().node)?;
    let found = Finding {
        profile: parameter.of_device().map_or(String::new(), |parameter| {
            format!("{:016x}/{}", parameter.device.key, parameter.index)
        }),
        message: trail.setter(parameter, &command.words[names..]),
        ..Finding::new(Verdict::Found, &title(&trail, parameter))
    };
    findings.push(found.clone());
    command.fade.transpose().map_err(ClientError::from)?;
    movers
        .calibrator
        .await_sweep(&mut attempt.cx, parameter.id())?;

    let sweep = match (command.action, parameter.of_device()) {
        (Action::Set | Action::Nudge, _) => match try_set(attempt, live, movers, named, findings) {
            // The parameter is measured, even if that shows that the value does not suit it.
            Err(Blocked::Refused(error)) if may_sweep && error.code.is_about_a_value() => None,
            tried => tried?,
        },
        (Action::Get | Action::StartListen, _) => {
            read::read_in_order(attempt, live, movers, named)?;
            None
        }
        (Action::Calibrate, Some(parameter)) => movers
            .calibrator
            .mode(parameter)
            .is_none()
            .then_some(Depth::First),
        _ => None,
    };
    let Some(parameter) = parameter.of_device() else {
        return Ok(());
    };
    if !may_sweep {
        findings.extend(sweep.map(|_| Finding {
            verdict: Verdict::Sweep,
            ..found
        }));
        return Ok(());
    }
    if let Some(depth) = sweep {
        // A full sweep is made, so that the other values that a fader sends need no sweeps of their
        // own.
        let depth = if depth == Depth::First {
            Depth::Anew
        } else {
            depth
        };
        movers.sweep(&mut attempt.cx, live, attempt.request, parameter, depth)?;
    }
    if let Some(profile) = movers.calibrator.mode(parameter) {
        findings.push(Finding::new(Verdict::Measured, profile.curve().model()));
    }
    Ok(())
}

/// Plans a set, but allows no sweep that writes. Gives the depth of the sweep that a real set would
/// have begun with, if any.
fn try_set(
    attempt: &mut Attempt,
    live: &mut Live,
    movers: &mut Movers,
    named: Named,
    findings: &mut Vec<Finding>,
) -> Result<Option<Depth>, Blocked> {
    let Attempt { cx, command, .. } = attempt;
    let mut request = Request {
        stage: RequestStage::CheckOnly,
        ..*attempt.request
    };
    let planned = set::plan(
        &mut Attempt::new(cx, &mut request, command),
        live,
        movers,
        named,
    );
    match (planned, movers.calibrator.take_withheld_sweep()) {
        (Err(blocked @ (Blocked::Waiting(_) | Blocked::Moved)), _) | (Err(blocked), None) => {
            Err(blocked)
        }
        (_, Some(depth)) => {
            refuse_strange_unit(cx, live, named.parameter, &command.words[named.names..])?;
            Ok(Some(depth))
        }
        (Ok(plan), None) => {
            // A real set would find out by its write that the profile has gone out of date.
            if plan.calibration.is_some()
                && let Some(parameter) = named.parameter.of_device()
            {
                let need = movers.need(&request, parameter);
                movers.calibrator.verify(cx, live, &need)?;
            }
            if plan.target.aim.reach == Reach::Clamped && command.action == Action::Set {
                let curve = plan.calibration.as_deref().map(Calibration::curve);
                let limits = values::limits(named.parameter, curve, &plan.requested);
                let text = format!("{} is beyond the range, {limits}", plan.requested);
                findings.push(Finding::new(Verdict::Clamped, &text));
            }
            Ok(None)
        }
    }
}

/// A set would sweep in the hope that an unknown unit shows elsewhere in the range. If the
/// parameter shows a well-known unit, it is more likely a slip of the pen, and no reason to sweep.
fn refuse_strange_unit(
    cx: &mut Context,
    live: &mut Live,
    parameter: &Parameter,
    value: &[Arg],
) -> Result<(), Blocked> {
    let (Some(parameter), Ok(requested)) = (parameter.of_device(), Requested::parse(value)) else {
        return Ok(());
    };
    let Some((_, given @ Unit::Other(_))) = requested.amount() else {
        return Ok(());
    };
    let Reading { text, .. } = live.read(cx, parameter.id(), Recency::Lately, Detail::Both)?;
    let is_well_known = |unit| {
        matches!(
            unit,
            Unit::Hertz | Unit::Millis | Unit::Decibel | Unit::Percent
        )
    };
    let shown = Style::default().read(&text);
    let is_strange = shown
        .is_some_and(|shown| is_well_known(shown.unit) && given.convert(1.0, shown.unit).is_none());
    if is_strange && !parameter.range().quantized {
        let name = parameter.name();
        let text = text.trim();
        let cause = format!(
            "{requested} does not suit {}, which shows {}",
            quoted(name),
            quoted(text)
        );
        return Err(ErrorCode::WrongUnit.because(cause).into());
    }
    Ok(())
}

/// The names of a parameter from its track down, as a report shows them.
fn title(trail: &Trail, parameter: &Parameter) -> String {
    let list_places = trail.0.iter();
    let mut names = Vec::from_iter(
        list_places.map(|list_place| list_place.listing.names.name(list_place.index).trim()),
    );
    let control = match (
        parameter.of_device(),
        Mixer::at(parameter.id().index as usize),
    ) {
        (Some(parameter), _) if !parameter.name().is_empty() => parameter.name().trim().to_owned(),
        (_, Mixer::Send(send, _)) => format!("send {}", ('A'..='Z').nth(send).unwrap_or('?')),
        (_, Mixer::State(state)) => format!("{state:?}").to_lowercase(),
        (_, Mixer::Song(control)) => format!("{control:?}").to_lowercase(),
        (_, fader) => format!("{fader:?}").to_lowercase(),
    };
    names.push(&control);
    names.join(" / ")
}
