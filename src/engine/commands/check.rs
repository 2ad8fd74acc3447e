//! `/unit/check`: takes a message as far as a write or a sweep, and reports what it met.

use super::plan::{need, plan};
use super::resolve::{resolve, without_fade};
use super::{Parts, read, snapshot};
use crate::context::{Blocked, Outcome};
use crate::curve::Reach;
use crate::engine::calibration::Depth;
use crate::engine::request::{Request, Stage};
use crate::engine::scheduler::survey::Checking;
use crate::engine::song::Found;
use crate::engine::values::{self, Trail};
use crate::live::{Detail, Mixer, Parameter, Reading, Recency};
use crate::osc::{self, Arg, Message};
use crate::profile::Calibration;
use crate::protocol::{Action, Check, Command, ErrorCode, Finding, Incoming, Verdict};
use crate::snapshot::Name;
use crate::units::{Requested, Style, Unit};

/// So many fit into a client's backlog.
const MAX_FINDINGS: usize = 2000;

#[cold]
pub fn run(
    parts: &mut Parts,
    request: &mut Request,
    checking: &mut Checking,
) -> Result<(), Blocked> {
    let mut findings = Vec::new();
    match examine(parts, request, checking, &mut findings) {
        Err(Blocked::Refused(error)) => findings.push(error.into()),
        other => other?,
    }
    if findings.len() > MAX_FINDINGS {
        let text = format!("{} more are not reported", findings.len() - MAX_FINDINGS);
        findings.truncate(MAX_FINDINGS);
        findings.push(Finding::new(Verdict::CutShort, &text));
    }
    let number = checking.check.number;
    let done = osc::encode(Check::DONE, &[number, findings.len() as i32].map(Arg::Int));
    let replies = findings.iter().map(|finding| finding.encode(number));
    for reply in replies.chain([done]) {
        let peer = request.origin.peer;
        parts
            .clients
            .send(&mut parts.cx, peer, &reply, Outcome::Reply);
    }
    Ok(())
}

fn examine(
    parts: &mut Parts,
    request: &mut Request,
    Checking { check, surveys }: &mut Checking,
    findings: &mut Vec<Finding>,
) -> Result<(), Blocked> {
    let message = Message::parse(&check.message)
        .map_err(|cause| ErrorCode::BadMessage.because(cause.to_string()))?;
    match Incoming::parse(&message)? {
        Incoming::Command(command) => {
            examine_command(parts, request, &command, check.may_sweep, findings)
        }
        Incoming::Save { name, scope } => {
            Name::parse(&name).map_err(|cause| ErrorCode::BadValue.because(cause))?;
            examine_command(parts, request, &scope, false, findings)
        }
        Incoming::Recall { name, .. } => {
            snapshot::check::examine(parts, request, &name, surveys, findings)
        }
        Incoming::Bank(_) | Incoming::Signal(_) | Incoming::Check(_) => Ok(()),
    }
}

fn examine_command(
    parts: &mut Parts,
    request: &mut Request,
    command: &Command,
    may_sweep: bool,
    findings: &mut Vec<Finding>,
) -> Result<(), Blocked> {
    if command.fade.is_some()
        && let Some(whole) = without_fade(parts, request, command)?
    {
        return examine_command(parts, request, &whole, may_sweep, findings);
    }
    let resolved = resolve(parts, request, command)?;
    let parameter = match resolved.found {
        Found::Parameter(parameter) => parameter,
        Found::Nothing(error) => return Err((*error).into()),
        _ => return Ok(()),
    };
    let trail = parts.song.trail(parameter.id().node)?;
    let found = Finding {
        profile: parameter.of_device().map_or(String::new(), |parameter| {
            format!("{:016x}/{}", parameter.device.key, parameter.index)
        }),
        message: trail.setter(&parameter, &command.words[resolved.names..]),
        ..Finding::new(Verdict::Found, &title(&trail, &parameter))
    };
    findings.push(found.clone());
    command
        .fade
        .transpose()
        .map_err(|bad| Blocked::Refused(bad.into()))?;
    parts
        .calibrator
        .await_sweep(&mut parts.cx, parameter.id())?;

    let depth = match (command.action, parameter.of_device()) {
        (Action::Set | Action::Nudge, _) => {
            match try_set(
                parts,
                request,
                command,
                &parameter,
                resolved.names,
                findings,
            ) {
                // The parameter is measured, even if that shows that the value does not suit it.
                Err(Blocked::Refused(error)) if may_sweep && error.code.is_about_a_value() => None,
                tried => tried?,
            }
        }
        (Action::Get | Action::StartListen, _) => {
            read::read_in_order(parts, request, command, &parameter, resolved.names)?;
            None
        }
        (Action::Calibrate, Some(parameter)) => {
            let profile = parts.calibrator.mode(parameter);
            profile.is_none().then_some(Depth::First)
        }
        _ => None,
    };
    let Some(parameter) = parameter.of_device() else {
        return Ok(());
    };
    if !may_sweep {
        findings.extend(depth.map(|_| Finding {
            verdict: Verdict::Sweep,
            ..found
        }));
        return Ok(());
    }
    if let Some(depth) = depth {
        // One sweep in full spares the other values of a fader sweeps of their own.
        let depth = if depth == Depth::First {
            Depth::Anew
        } else {
            depth
        };
        let need = need(&parts.writer, request, parameter);
        parts
            .calibrator
            .sweep(&mut parts.cx, &mut parts.live, &need, depth)?;
    }
    if let Some(profile) = parts.calibrator.mode(parameter) {
        findings.push(Finding::new(Verdict::Measured, profile.curve().model()));
    }
    Ok(())
}

/// Gives the sweep that the set would begin with.
fn try_set(
    parts: &mut Parts,
    request: &Request,
    command: &Command,
    parameter: &Parameter,
    names: usize,
    findings: &mut Vec<Finding>,
) -> Result<Option<Depth>, Blocked> {
    let request = &Request {
        stage: Stage::Dry,
        ..*request
    };
    let planned = plan(parts, request, command, parameter, names);
    match (planned, parts.calibrator.take_withheld_sweep()) {
        (Err(blocked @ (Blocked::Waiting(_) | Blocked::Moved)), _) | (Err(blocked), None) => {
            Err(blocked)
        }
        (_, Some(depth)) => {
            refuse_strange_unit(parts, parameter, &command.words[names..])?;
            Ok(Some(depth))
        }
        (Ok(plan), None) => {
            // A set finds out by its write that a profile has gone out of date.
            if let Some(parameter) = parameter.of_device().filter(|_| plan.calibration.is_some()) {
                let need = need(&parts.writer, request, parameter);
                parts
                    .calibrator
                    .verify(&mut parts.cx, &mut parts.live, &need)?;
            }
            if plan.target.aim.reach == Reach::Clamped && command.action == Action::Set {
                let curve = plan.calibration.as_deref().map(Calibration::curve);
                let limits = values::limits(parameter, curve, &plan.requested);
                let text = format!("{} is beyond the range, {limits}", plan.requested);
                findings.push(Finding::new(Verdict::Clamped, &text));
            }
            Ok(None)
        }
    }
}

/// A set would sweep in the hope that an unknown unit shows elsewhere in the range. Beside a
/// well-known one it is a slip, and no reason to sweep.
fn refuse_strange_unit(
    parts: &mut Parts,
    parameter: &Parameter,
    value: &[Arg],
) -> Result<(), Blocked> {
    let (Some(parameter), Ok(requested)) = (parameter.of_device(), Requested::parse(value)) else {
        return Ok(());
    };
    let Some((_, given @ Unit::Other(_))) = requested.amount() else {
        return Ok(());
    };
    let Reading { text, .. } =
        parts
            .live
            .read(&mut parts.cx, parameter.id(), Recency::Lately, Detail::Both)?;
    let is_plain = |unit| {
        matches!(
            unit,
            Unit::Hertz | Unit::Millis | Unit::Decibel | Unit::Percent
        )
    };
    let is_strange = Style::default()
        .read(&text)
        .is_some_and(|shown| is_plain(shown.unit) && given.convert(1.0, shown.unit).is_none());
    if is_strange && !parameter.range().quantized {
        let name = parameter.name();
        let text = text.trim();
        let cause = format!("{requested} does not suit {name:?}, which shows {text:?}");
        return Err(ErrorCode::WrongUnit.because(cause).into());
    }
    Ok(())
}

fn title(trail: &Trail, parameter: &Parameter) -> String {
    let rungs = trail.0.iter();
    let mut names = Vec::from_iter(rungs.map(|rung| rung.listing.names.name(rung.index).trim()));
    let control = match (
        parameter.of_device(),
        Mixer::at(parameter.id().index as usize),
    ) {
        (Some(parameter), _) if !parameter.name().is_empty() => parameter.name().trim().to_owned(),
        (_, Mixer::Send(send, _)) => format!("send {}", ('A'..='Z').nth(send).unwrap_or('?')),
        (_, Mixer::State(state)) => format!("{state:?}").to_lowercase(),
        (_, fader) => format!("{fader:?}").to_lowercase(),
    };
    names.push(&control);
    names.join(" / ")
}
