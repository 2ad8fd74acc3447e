//! Begins a recall, and leads all its mixers and devices through their stages side by side.

use std::time::{Duration, Instant};

use super::memory::RecallMemory;
use super::morph::MorphClock;
use super::progress::{
    Proof, ReadingPurpose, RecallProgress, SectionProgress, SectionStage, ValueHistory,
};
use super::writes::Recall;
use super::{changes, proof, report, section};
use crate::context::{AWAITS_TURN, Blocked, Context, Mark};
use crate::engine::jobs::snapshot::matching::{Matches, ParallelReads, Survey, Surveyor, TopLists};
use crate::engine::jobs::waiting::await_passed;
use crate::engine::parts::Parts;
use crate::engine::parts::scheduler::{Lane, MessageKind, Scheduler, Scope};
use crate::engine::parts::writer::Writer;
use crate::engine::request::Request;
use crate::live::Live;
use crate::protocol::Length;

/// While this many writes wait for room in Live's turn, no further section is let through. Its
/// writes would only wait too, while its readings grew old.
const MOST_HELD: usize = 192;
/// A recall that waits only for its own writes or its clock is attempted this often, which renews
/// its time limit.
const HEARTBEAT: Duration = Duration::from_secs(1);

/// One attempt at a recall that has begun. `fade` is its length if it is a morph.
pub fn run(
    cx: &mut Context,
    parts: &mut Parts,
    memory: &mut RecallMemory,
    request: &mut Request,
    fade: Option<Length>,
    overall: &mut RecallProgress,
) -> Result<(), Blocked> {
    let controls = parts.clients.controls(request.origin.peer);
    if fade.is_some() && controls.is_some_and(|it| it.has_stopped(request.ticket)) {
        return Ok(());
    }
    let (snapshot, file) = (overall.matches.snapshot.clone(), overall.file.clone());
    let mut recall = Recall {
        request: *request,
        snapshot: &snapshot,
        file: &file,
        clock: None,
    };
    if let Some(length) = fade {
        match MorphClock::read(cx, &mut parts.live, overall.began, length) {
            Ok(clock) => recall.clock = Some(clock),
            Err(blocked) => {
                // The tracks can be listed in the same turn as the tempo is read.
                let _ = TopLists::list(&mut Surveyor::of(cx, parts, request));
                return Err(blocked);
            }
        }
    }
    let mut reads = ParallelReads::default();
    let written = advance_sections(cx, parts, memory, &recall, overall, &mut reads);
    if let Err(refused @ Blocked::Refused(_)) = written {
        return Err(refused);
    }
    let applied = finish_applying(cx, parts, memory, &recall, overall);
    let result = written
        .and(applied)
        .and_then(|()| settle(cx, parts, &recall, overall, &mut reads));
    // Only a wait for readings counts against the recall's time limit. Its writes and fades have
    // limits of their own.
    if reads.has_progressed || reads.waiting == 0 {
        request.arrived = cx.now();
        cx.retry_at(cx.now() + HEARTBEAT);
    }
    reads.result().and(result)
}

/// The whole recall waits only for those of its client's `/live` messages that it could overtake.
/// Other earlier requests hold up just the sections that they are about.
pub fn await_messages(
    cx: &mut Context,
    live: &mut Live,
    scheduler: &mut Scheduler,
    request: &mut Request,
) -> Result<(), Blocked> {
    let rearranging = Lane::Message(MessageKind::Rearranges, Scope::Anywhere);
    scheduler.await_earlier_in(cx, request, &[Lane::Packets, rearranging])?;
    await_passed(cx, live, scheduler, request)
}

/// `surveys` has what is known of each section already, or is empty. `file` is for warnings.
pub fn begin(
    now: Instant,
    live: &Live,
    request: &Request,
    matches: Matches,
    surveys: Vec<Survey>,
    file: String,
) -> RecallProgress {
    RecallProgress {
        undoing: None,
        sections: sections(now, live.mark(), &matches, surveys),
        matches,
        file,
        began: began(now, live, request),
        last_writes: Vec::new(),
        unsent: Vec::new(),
        sent_at: None,
        is_applied: false,
        unproven: Default::default(),
        proof: Proof::default(),
        automated: Vec::new(),
        unsettled: Vec::new(),
    }
}

/// A morph counts from its request, unless that has had to wait long for a save or another step.
fn began(now: Instant, live: &Live, request: &Request) -> Instant {
    match now - request.arrived <= 3 * live.period() {
        true => request.arrived.min(now),
        false => now,
    }
}

/// The progress of each section at the start, in the order in which they are read. `surveys` has
/// a survey for each section of the file, or is empty.
fn sections(
    now: Instant,
    mark: Mark,
    matches: &Matches,
    surveys: Vec<Survey>,
) -> Vec<SectionProgress> {
    let mut surveys = surveys.into_iter();
    let mut values_before = 0;
    let mut all = Vec::new();
    for (index, section) in matches.snapshot.sections.iter().enumerate() {
        let mut survey = surveys.next().unwrap_or_else(|| Survey::after(mark));
        let stage = if survey.is_done && survey.binding().is_some() {
            SectionStage::Comparing(ReadingPurpose::Rehearsal)
        } else {
            survey.repeat(mark);
            SectionStage::Reading(ReadingPurpose::First)
        };
        all.push(SectionProgress {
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
            values: vec![ValueHistory::default(); section.values.len()],
        });
        values_before += section.values.len();
    }
    // Sections with a mute or a solo that is on come first, then the other mixers, then the
    // devices, and last what is inside racks.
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
    overall: &mut RecallProgress,
) -> Result<(), Blocked> {
    writer.send(cx, live, false);
    scheduler.await_recall_writes(cx, &recall.request)?;
    while let Some(&(id, ticket)) = overall.unsent.last() {
        writer.await_written(cx, id, ticket)?;
        overall.unsent.pop();
    }
    Ok(())
}

/// Takes each section as far as it can go now. `Ok` once all are written.
fn advance_sections(
    cx: &mut Context,
    parts: &mut Parts,
    memory: &mut RecallMemory,
    recall: &Recall,
    overall: &mut RecallProgress,
    reads: &mut ParallelReads,
) -> Result<(), Blocked> {
    let mut result = Ok(());
    let mut have_silences_begun = true;
    // How many values are in sections that may write, but are first being read once more. They
    // count as held already.
    let mut admitted = 0;
    // How many values are in sections that have been read, and are waiting for room to write.
    let mut kept_back = 0;
    for at in 0..overall.sections.len() {
        let silences = overall.sections[at].silences;
        loop {
            let is_reading = match overall.sections[at].stage {
                SectionStage::Written => break,
                SectionStage::Reading(ReadingPurpose::First)
                    if reads.is_full() || kept_back >= MOST_HELD =>
                {
                    result = Err(AWAITS_TURN);
                    break;
                }
                SectionStage::Reading(_) => true,
                _ => false,
            };
            let has_room = parts.movers.writer.held_count() + admitted < MOST_HELD;
            let may_write = (silences || have_silences_begun) && has_room;
            let stepped = section::step(cx, parts, memory, recall, overall, at, may_write);
            if is_reading {
                reads.note(stepped.clone())?;
            }
            let progress = &overall.sections[at];
            match (stepped, &progress.stage) {
                (Ok(()), _) => continue,
                (Err(refused @ Blocked::Refused(_)), _) => return Err(refused),
                (_, SectionStage::Reading(ReadingPurpose::Renewal)) => {
                    admitted += progress.values.len()
                }
                (_, SectionStage::Comparing(_)) if !has_room => {
                    kept_back += progress.values.len();
                    cx.retry_at(cx.now() + parts.live.period() / 4);
                }
                _ => {}
            }
            result = Err(AWAITS_TURN);
            break;
        }
        have_silences_begun &= !silences || overall.sections[at].has_begun;
    }
    result
}

/// Sends the unmutes once all other writes have left, and waits until Live has handled everything.
fn finish_applying(
    cx: &mut Context,
    parts: &mut Parts,
    memory: &mut RecallMemory,
    recall: &Recall,
    overall: &mut RecallProgress,
) -> Result<(), Blocked> {
    if !overall.sections.iter().all(|progress| progress.is_applied) {
        return Err(AWAITS_TURN);
    }
    await_sent(
        cx,
        &mut parts.live,
        &mut parts.scheduler,
        &mut parts.movers.writer,
        recall,
        overall,
    )?;
    for mut change in std::mem::take(&mut overall.last_writes) {
        recall.send(cx, parts, &mut change, 0);
        let ticket = recall.ticket(change.number);
        overall.unsent.push((change.parameter.id(), ticket));
    }
    await_sent(
        cx,
        &mut parts.live,
        &mut parts.scheduler,
        &mut parts.movers.writer,
        recall,
        overall,
    )?;
    if !overall.is_applied {
        // The next step of a cue may go by way of AbletonOSC, and must not overtake the companion.
        let sent_at = *overall.sent_at.get_or_insert(parts.live.mark());
        parts.live.active().await_handled(cx, sent_at)?;
        overall.is_applied = true;
        if overall.undoing.is_none() {
            memory.keep_matches(overall.matches.clone(), parts.live.epoch());
        }
    }
    Ok(())
}

/// Tells the client once what could not be done, and checks the texts.
fn settle(
    cx: &mut Context,
    parts: &mut Parts,
    recall: &Recall,
    overall: &mut RecallProgress,
    reads: &mut ParallelReads,
) -> Result<(), Blocked> {
    if !std::mem::replace(&mut overall.proof.has_reported, true) {
        report::tell(cx, &parts.live, &mut parts.clients, recall, overall);
    }
    proof::run(cx, parts, recall, overall, reads)
}
