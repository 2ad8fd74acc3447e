//! Begins a recall, and takes all its mixers and devices on side by side.

use std::time::{Duration, Instant};

use super::memory::Memory;
use super::morph::Clock;
use super::progress::{History, Pass, Progress, Proof, Stage, Work};
use super::rehearsal::Rehearsals;
use super::writes::Recall;
use super::{changes, proof, report, section};
use crate::context::{AWAITS_TURN, Blocked, Context, Mark};
use crate::engine::jobs::snapshot::files::find_snapshot;
use crate::engine::jobs::snapshot::matching::{Crowd, Matches, Survey, Surveyor, Top};
use crate::engine::jobs::waiting::await_passed;
use crate::engine::parts::Parts;
use crate::engine::parts::scheduler::{Lane, MessageKind, Scheduler, Scope};
use crate::engine::parts::writer::Writer;
use crate::engine::request::Request;
use crate::live::Live;
use crate::protocol::{Length, WarningCode};
use crate::snapshot::Shelf;

/// While so many writes wait for room, further ones would only go by readings that have grown old.
const MOST_HELD: usize = 192;
/// How often a recall that waits for its own writes or its clock shows that it is alive.
const HEARTBEAT: Duration = Duration::from_secs(1);

pub fn run(
    cx: &mut Context,
    parts: &mut Parts,
    memory: &mut Memory,
    request: &mut Request,
    fade: Option<Length>,
    work: &mut Work,
) -> Result<(), Blocked> {
    let controls = parts.clients.controls(request.origin.peer);
    if fade.is_some() && controls.is_some_and(|it| it.has_stopped(request.ticket)) {
        return Ok(());
    }
    let (snapshot, file) = (work.matches.snapshot.clone(), work.file.clone());
    let mut recall = Recall {
        request: *request,
        snapshot: &snapshot,
        file: &file,
        clock: None,
    };
    if let Some(length) = fade {
        match Clock::read(cx, &mut parts.live, work.began, length) {
            Ok(clock) => recall.clock = Some(clock),
            Err(blocked) => {
                // The tracks can be listed in the same turn as the tempo is read.
                let _ = Top::list(&mut Surveyor::of(cx, parts, request));
                return Err(blocked);
            }
        }
    }
    let mut readers = Crowd::default();
    let written = advance_sections(cx, parts, memory, &recall, work, &mut readers);
    if let Err(refused @ Blocked::Refused(_)) = written {
        return Err(refused);
    }
    let applied = finish_applying(cx, parts, memory, &recall, work);
    let result = written
        .and(applied)
        .and_then(|()| settle(cx, parts, &recall, work, &mut readers));
    // All but its readings have time limits of their own.
    if readers.has_got_on || readers.waiting == 0 {
        request.arrived = cx.now();
        cx.retry_at(cx.now() + HEARTBEAT);
    }
    readers.result().and(result)
}

pub fn begin(
    cx: &mut Context,
    parts: &mut Parts,
    shelf: &Shelf,
    memory: &mut Memory,
    rehearsals: &mut Rehearsals,
    request: &mut Request,
    name: &str,
) -> Result<Work, Blocked> {
    // Of the client's other requests, each value waits only for those that are about it.
    let rearranging = Lane::Message(MessageKind::Rearranges, Scope::Anywhere);
    let lanes = [Lane::save_of(name), Lane::Packets, rearranging];
    parts.scheduler.await_earlier_in(cx, request, &lanes)?;
    await_passed(cx, &mut parts.live, &mut parts.scheduler, request)?;
    let snapshot = find_snapshot(shelf, name)?;
    let file = format!("{}.toml", shelf.spelling(name));
    if let Some(mistake) = shelf.mistake(name) {
        let message = format!("{file} has a mistake, so its last good version is used: {mistake}");
        parts
            .clients
            .warn(cx, &request.origin, WarningCode::Outdated, || message);
    }
    let rehearsed = rehearsals.take(cx.now(), request.origin.peer, &snapshot);
    let (matches, surveys) = rehearsed.unwrap_or_else(|| {
        (
            memory.take_matches(snapshot, parts.live.epoch()),
            Vec::new(),
        )
    });
    Ok(Work {
        sections: sections(cx.now(), parts.live.mark(), &matches, surveys),
        matches,
        file,
        began: began(cx.now(), &parts.live, request),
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
fn began(now: Instant, live: &Live, request: &Request) -> Instant {
    match now - request.arrived <= 3 * live.period() {
        true => request.arrived.min(now),
        false => now,
    }
}

/// `rehearsed` has a survey for each section, or none.
fn sections(now: Instant, mark: Mark, matches: &Matches, rehearsed: Vec<Survey>) -> Vec<Progress> {
    let mut rehearsed = rehearsed.into_iter();
    let mut values_before = 0;
    let mut all = Vec::new();
    for (index, section) in matches.snapshot.sections.iter().enumerate() {
        let known = rehearsed.next();
        let (stage, survey) = match known.filter(|it| it.is_done && it.binding().is_some()) {
            Some(survey) => (Stage::Comparing(Pass::Rehearsal), survey),
            None => (Stage::Reading(Pass::First), Survey::after(mark)),
        };
        all.push(Progress {
            section: index,
            values_before,
            silences: changes::silences(section),
            stage,
            survey,
            read_at: now,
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
fn await_sent(
    cx: &mut Context,
    live: &mut Live,
    scheduler: &mut Scheduler,
    writer: &mut Writer,
    recall: &Recall,
    work: &mut Work,
) -> Result<(), Blocked> {
    writer.send(cx, live, false);
    scheduler.await_recall_writes(cx, &recall.request)?;
    while let Some(&(id, ticket)) = work.unsent.last() {
        writer.await_written(cx, id, ticket)?;
        work.unsent.pop();
    }
    Ok(())
}

/// Takes each section as far as it can go now. `Ok` once all are written.
fn advance_sections(
    cx: &mut Context,
    parts: &mut Parts,
    memory: &mut Memory,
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
            let has_room = parts.movers.writer.held_count() + admitted < MOST_HELD;
            let may_write = (silences || is_silenced) && has_room;
            let stepped = section::step(cx, parts, memory, recall, work, at, may_write);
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
                    cx.retry_at(cx.now() + parts.live.period() / 4);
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
fn finish_applying(
    cx: &mut Context,
    parts: &mut Parts,
    memory: &mut Memory,
    recall: &Recall,
    work: &mut Work,
) -> Result<(), Blocked> {
    if !work.sections.iter().all(|progress| progress.is_applied) {
        return Err(AWAITS_TURN);
    }
    await_sent(
        cx,
        &mut parts.live,
        &mut parts.scheduler,
        &mut parts.movers.writer,
        recall,
        work,
    )?;
    for mut change in std::mem::take(&mut work.openings) {
        recall.send(cx, parts, &mut change, 0);
        let ticket = recall.ticket(change.number);
        work.unsent.push((change.parameter.id(), ticket));
    }
    await_sent(
        cx,
        &mut parts.live,
        &mut parts.scheduler,
        &mut parts.movers.writer,
        recall,
        work,
    )?;
    if !work.is_applied {
        // The next step of a cue may go by way of AbletonOSC, and must not overtake the companion.
        let sent_at = *work.sent_at.get_or_insert(parts.live.mark());
        parts.live.active().await_handled(cx, sent_at)?;
        work.is_applied = true;
        memory.keep_matches(work.matches.clone(), parts.live.epoch());
    }
    Ok(())
}

fn settle(
    cx: &mut Context,
    parts: &mut Parts,
    recall: &Recall,
    work: &mut Work,
    readers: &mut Crowd,
) -> Result<(), Blocked> {
    if !std::mem::replace(&mut work.proof.has_reported, true) {
        report::tell(cx, &parts.live, &mut parts.clients, recall, work);
    }
    proof::run(cx, parts, recall, work, readers)
}
