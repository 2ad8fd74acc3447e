//! `/unit/snapshot/recall`: match, apply, settle.
//!
//! Each mixer and device is matched and read by itself, the mixers first, and what differs is written
//! as soon as it is known (`section`). Once Live has those writes the recall is *applied*, and holds
//! up nothing but a sync. It then reads back the texts (`proof`), and names what it could not do.

use std::time::{Duration, Instant};

use super::matching::Top;
use super::morph::Clock;
use super::survey::Crowd;
use super::writes::Recall;
use super::{changes, find_snapshot, proof, rehearsal, report, section};
use crate::context::{AWAITS_TURN, Blocked};
use crate::engine::commands::{Parts, execute};
use crate::engine::request::Request;
use crate::engine::scheduler::recalling::{History, Pass, Progress, Proof, Recalling, Stage, Work};
use crate::engine::scheduler::survey::{Matches, Survey};
use crate::engine::scheduler::{Effect, Lane, Scope};
use crate::protocol::WarningCode;

/// While so many writes wait for room, further ones would only go by readings that have grown old.
const MOST_HELD: usize = 192;
/// How often a recall that waits for its own writes or its clock shows that it is alive.
const HEARTBEAT: Duration = Duration::from_secs(1);

pub fn run(
    parts: &mut Parts,
    request: &mut Request,
    recalling: &mut Recalling,
) -> Result<(), Blocked> {
    let work = match &mut recalling.work {
        Some(work) => work,
        none => none.insert(begin(parts, request, &recalling.name)?),
    };
    let controls = parts.clients.controls(request.origin.peer);
    if recalling.fade.is_some() && controls.is_some_and(|it| it.has_stopped(request.ticket)) {
        return Ok(());
    }
    let (snapshot, file) = (work.matches.snapshot.clone(), work.file.clone());
    let mut recall = Recall {
        request: *request,
        snapshot: &snapshot,
        file: &file,
        clock: None,
    };
    if let Some(length) = recalling.fade {
        match Clock::read(parts, work.began, length) {
            Ok(clock) => recall.clock = Some(clock),
            Err(blocked) => {
                // The tracks can be listed in the same turn as the tempo is read.
                let _ = Top::list(parts);
                return Err(blocked);
            }
        }
    }
    let mut readers = Crowd::default();
    let written = advance_sections(parts, &recall, work, &mut readers);
    if let Err(refused @ Blocked::Refused(_)) = written {
        return Err(refused);
    }
    let applied = finish_applying(parts, &recall, work);
    let result = written
        .and(applied)
        .and_then(|()| settle(parts, &recall, work, &mut readers));
    // All but its readings have time limits of their own.
    if readers.has_got_on || readers.waiting == 0 {
        request.arrived = parts.cx.now();
        parts.cx.retry_at(parts.cx.now() + HEARTBEAT);
    }
    readers.result().and(result)
}

fn begin(parts: &mut Parts, request: &mut Request, name: &str) -> Result<Work, Blocked> {
    // Of the client's other requests, each value waits only for those that are about it.
    let rearranging = Lane::Message(Effect::Rearranges, Scope::Anywhere);
    let lanes = [Lane::save_of(name), Lane::Passing, rearranging];
    parts
        .scheduler
        .await_before_cue(&mut parts.cx, request, &lanes)?;
    execute::await_passed(parts, request)?;
    let snapshot = find_snapshot(parts, name)?;
    let file = format!("{}.toml", parts.shelf.spelling(name));
    if let Some(mistake) = parts.shelf.mistake(name) {
        let message = format!("{file} has a mistake, so its last good version is used: {mistake}");
        let Parts { cx, clients, .. } = parts;
        clients.warn(cx, &request.origin, WarningCode::Outdated, || message);
    }
    let rehearsed = rehearsal::take(parts, request.origin.peer, &snapshot);
    let (matches, surveys) = rehearsed.unwrap_or_else(|| {
        (
            parts.recalls.take_matches(snapshot, parts.live.epoch()),
            Vec::new(),
        )
    });
    Ok(Work {
        sections: sections(parts, &matches, surveys),
        matches,
        file,
        began: began(parts, request),
        openings: Vec::new(),
        unsent: Vec::new(),
        sent_at: None,
        is_applied: false,
        unproven: Default::default(),
        proof: Proof::default(),
        automated: Vec::new(),
        unsettled: Vec::new(),
    })
}

/// A morph counts from its request, unless that has had to wait long for a save or another step.
fn began(parts: &Parts, request: &Request) -> Instant {
    let now = parts.cx.now();
    match now - request.arrived <= 3 * parts.live.period() {
        true => request.arrived.min(now),
        false => now,
    }
}

/// `rehearsed` has a survey for each section, or none.
fn sections(parts: &Parts, matches: &Matches, rehearsed: Vec<Survey>) -> Vec<Progress> {
    let mut rehearsed = rehearsed.into_iter();
    let mut values_before = 0;
    let mut all = Vec::new();
    for (index, section) in matches.snapshot.sections.iter().enumerate() {
        let known = rehearsed.next();
        let (stage, survey) = match known.filter(|it| it.is_done && it.binding().is_some()) {
            Some(survey) => (Stage::Comparing(Pass::Rehearsal), survey),
            None => (
                Stage::Reading(Pass::First),
                Survey::after(parts.live.mark()),
            ),
        };
        all.push(Progress {
            section: index,
            values_before,
            silences: changes::silences(section),
            stage,
            survey,
            read_at: parts.cx.now(),
            next_look: None,
            rounds: 0,
            has_begun: false,
            is_applied: false,
            values: vec![History::default(); section.values.len()],
        });
        values_before += section.values.len();
    }
    all.sort_by_key(|progress| {
        let section = &matches.snapshot.sections[progress.section];
        let is_nested = section.path().matches('>').count() > 1;
        (!progress.silences, is_nested, section.device.is_some())
    });
    all
}

/// Waits until the writes so far have left for Live.
fn await_sent(parts: &mut Parts, recall: &Recall, work: &mut Work) -> Result<(), Blocked> {
    let Parts {
        cx,
        live,
        writer,
        scheduler,
        ..
    } = parts;
    writer.send(cx, live, false);
    scheduler.await_steps(cx, &recall.request)?;
    while let Some(&(id, ticket)) = work.unsent.last() {
        writer.await_written(cx, id, ticket)?;
        work.unsent.pop();
    }
    Ok(())
}

/// Takes each section as far as it can go now. `Ok` once all are written.
fn advance_sections(
    parts: &mut Parts,
    recall: &Recall,
    work: &mut Work,
    readers: &mut Crowd,
) -> Result<(), Blocked> {
    let mut result = Ok(());
    let mut is_silenced = true;
    // The values of the sections that have been let through, and are being read once more.
    let mut admitted = 0;
    let mut kept_back = 0;
    for at in 0..work.sections.len() {
        let silences = work.sections[at].silences;
        loop {
            let is_reading = match work.sections[at].stage {
                Stage::Written => break,
                Stage::Reading(Pass::First) if readers.is_full() || kept_back >= MOST_HELD => {
                    result = Err(AWAITS_TURN);
                    break;
                }
                Stage::Reading(_) => true,
                _ => false,
            };
            let has_room = parts.writer.held_count() + admitted < MOST_HELD;
            let may_write = (silences || is_silenced) && has_room;
            let stepped = section::step(parts, recall, work, at, may_write);
            if is_reading {
                readers.note(stepped.clone())?;
            }
            let progress = &work.sections[at];
            match (stepped, &progress.stage) {
                (Ok(()), _) => continue,
                (Err(refused @ Blocked::Refused(_)), _) => return Err(refused),
                (_, Stage::Reading(Pass::Renewal)) => admitted += progress.values.len(),
                (_, Stage::Comparing(_)) if !has_room => {
                    kept_back += progress.values.len();
                    parts.cx.retry_at(parts.cx.now() + parts.live.period() / 4);
                }
                _ => {}
            }
            result = Err(AWAITS_TURN);
            break;
        }
        is_silenced &= !silences || work.sections[at].has_begun;
    }
    result
}

/// Lets the sound through once all else has left, and waits until Live has everything.
fn finish_applying(parts: &mut Parts, recall: &Recall, work: &mut Work) -> Result<(), Blocked> {
    if !work.sections.iter().all(|progress| progress.is_applied) {
        return Err(AWAITS_TURN);
    }
    await_sent(parts, recall, work)?;
    for mut change in std::mem::take(&mut work.openings) {
        recall.send(parts, &mut change, 0);
        let ticket = recall.ticket(change.number);
        work.unsent.push((change.parameter.id(), ticket));
    }
    await_sent(parts, recall, work)?;
    if !work.is_applied {
        // The next step of a cue may go by way of AbletonOSC, and must not overtake the companion.
        let sent_at = *work.sent_at.get_or_insert(parts.live.mark());
        parts.live.active().await_handled(&mut parts.cx, sent_at)?;
        work.is_applied = true;
        parts
            .recalls
            .keep_matches(work.matches.clone(), parts.live.epoch());
    }
    Ok(())
}

fn settle(
    parts: &mut Parts,
    recall: &Recall,
    work: &mut Work,
    readers: &mut Crowd,
) -> Result<(), Blocked> {
    if !std::mem::replace(&mut work.proof.has_reported, true) {
        report::tell(parts, recall, work);
    }
    proof::run(parts, recall, work, readers)
}
