//! Takes one mixer or one device of a recall from its first reading to its last write.
//!
//! A switch or a list may add parameters, change what others mean, or load a program that moves
//! them. So where one differs, it is written alone, and the device is read again after it.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::changes;
use super::memory::Memory;
use super::progress::{Change, History, Pass, Progress, Rank, Stage, Then, Work};
use super::writes::Recall;
use crate::context::{AWAITS_TURN, Blocked, Context, Mark, ParameterId};
use crate::engine::jobs::set::hands;
use crate::engine::jobs::snapshot::matching::{Entry, Surveyor, differs, survey};
use crate::engine::parts::calibration::Calibrator;
use crate::engine::parts::fades::Fades;
use crate::engine::parts::scheduler::{Lane, Scheduler};
use crate::engine::parts::writer::Writer;
use crate::engine::parts::{Movers, Parts};
use crate::live::Live;
use crate::live::hand::{Expected, Rounding};
use crate::profile::Kind;
use crate::protocol::Action;
use crate::snapshot::is_twin;

/// Switches that undo each other are given up after so many readings.
const MOST_ROUNDS: u8 = 5;
/// So many ticks old, a reading no longer shows whether a hand has come.
const FRESH_TICKS: u32 = 3;
/// What moves on one of Live's own devices within so long around a switch is that switch's doing.
/// If the switch has had to wait for longer, it is more likely a hand's.
const SWITCH: Duration = Duration::from_secs(1);

/// Whether other work is changing a value, or has done so since `mark`.
fn is_disturbed(movers: &Movers, id: ParameterId, mark: Mark) -> bool {
    let last = movers.writer.last_write(id);
    movers.destination(id).is_some() || last.is_some_and(|last| last.mark >= mark)
}

/// Whether something has moved a value away from where the recall's write has left it.
fn has_moved_since_write(writer: &Writer, (id, mark): (ParameterId, Mark), raw: f32) -> bool {
    let last = writer.last_write(id).filter(|last| last.mark >= mark);
    last.is_some_and(|last| last.expected().is_by_hand(raw))
}

fn read_again(live: &Live, progress: &mut Progress, pass: Pass) -> Stage {
    progress.survey.repeat(live.mark());
    progress.rounds += u8::from(pass == Pass::AfterSwitch);
    Stage::Reading(pass)
}

/// Notes a new reading. With `looks_for_hands`, what has moved since the one before is left alone.
fn note_readings(now: Instant, movers: &Movers, progress: &mut Progress, looks_for_hands: bool) {
    progress.read_at = now;
    let entries = progress.survey.binding().map_or(&[][..], |it| &it.entries);
    for entry in entries {
        let Some(reading) = entry.reading else {
            continue;
        };
        let history = &mut progress.values[entry.at];
        if let Some((found, mark)) = history.found.filter(|_| looks_for_hands) {
            let expected = Expected::after_reading(found, Rounding::default());
            // What has changed once more as a sweep was undone, that sweep had dragged along.
            let was_dragged = history
                .beside_sweep
                .take()
                .is_some_and(|last| last != reading.raw);
            history.is_left |= expected.is_by_hand(reading.raw)
                && !was_dragged
                && !is_disturbed(movers, entry.parameter.id(), mark);
        }
        history.found = Some((reading.raw, progress.survey.mark));
    }
}

/// While a sweep keeps a device from being read, its raw values are watched all the same. A hand
/// that comes meanwhile would otherwise look like any other difference from the file.
fn watch_beside_sweep(
    cx: &mut Context,
    live: &mut Live,
    calibrator: &Calibrator,
    progress: &mut Progress,
) -> Result<(), Blocked> {
    let Some(binding) = progress.survey.binding() else {
        return Ok(());
    };
    let Some(device) = &binding.device else {
        return Ok(());
    };
    let is_waiting_for_sweep =
        |entry: &Entry| calibrator.found_by_sweep(entry.parameter.id()).is_some();
    if !calibrator.is_stepping_on(device.id) && !binding.entries.iter().any(is_waiting_for_sweep) {
        return Ok(());
    }
    let (due, after) = progress.next_look.get_or_insert((cx.now(), None));
    if cx.now() < *due {
        cx.retry_at(*due);
        return Ok(());
    }
    let after = *after.get_or_insert(live.mark());
    let raws = live
        .read_device_at_once(cx, device, after)?
        .unwrap_or_default();
    for entry in &binding.entries {
        let id = entry.parameter.id();
        let history = &mut progress.values[entry.at];
        if let Some((found, _)) = calibrator.found_by_sweep(id) {
            history.found.get_or_insert((found, after));
        } else if let Some(&raw) = raws.get(id.index as usize) {
            history.found.get_or_insert((raw, after));
            history.beside_sweep = Some(raw);
        }
    }
    let due = cx.now() + hands::LOOK_BESIDE_SWEEP;
    progress.next_look = Some((due, None));
    cx.retry_at(due);
    Ok(())
}

/// The places in the file and the ids of the values that the recall has written here.
fn written(progress: &Progress, lists_only: bool) -> impl Iterator<Item = (usize, ParameterId)> {
    let values = progress.values.iter().zip(progress.values_before..);
    let meant = values.filter(move |(history, _)| history.is_list || !lists_only);
    meant.filter_map(|(history, number)| Some((number, history.written?.0)))
}

fn may_load_programs(progress: &Progress) -> bool {
    let device = progress.survey.binding().and_then(|it| it.device.as_ref());
    device.is_some_and(|device| device.kind != Kind::Native)
}

fn awaits_switch(fades: &Fades, recall: &Recall, progress: &Progress) -> bool {
    written(progress, true).any(|(number, id)| recall.fade_of(fades, number, id).is_some())
}

/// What the same client has asked to be saved before must be read before it is changed.
fn await_saves(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    recall: &Recall,
    progress: &Progress,
) -> Result<(), Blocked> {
    let Some(binding) = progress.survey.binding() else {
        return Ok(());
    };
    let lanes = [None, binding.trail.nodes().next()].map(Lane::SaveReading);
    scheduler.await_earlier_in(cx, &recall.request, &lanes)
}

/// Has the recall count as the latest request for each of the section's values, also for those that
/// it need not write. What the same client has asked of them before goes first.
fn claim(
    cx: &mut Context,
    live: &Live,
    scheduler: &mut Scheduler,
    recall: &Recall,
    progress: &Progress,
) -> Result<(), Blocked> {
    let has_rivals = scheduler.has_any_before(recall.request.ticket);
    let Some(binding) = progress.survey.binding().filter(|_| has_rivals) else {
        return Ok(());
    };
    for Entry { parameter, .. } in &binding.entries {
        let mut step = recall.step(cx.now(), live.mark(), 0, parameter);
        step.ticket = recall.request.ticket;
        scheduler.await_same_parameter(cx, &step, Action::Set)?;
        if let Some(property) = live.active_ref().property(parameter.id()) {
            scheduler.overtake(property, recall.request.ticket);
        }
    }
    Ok(())
}

/// The values that are to be written after this reading.
fn differences(
    scheduler: &Scheduler,
    movers: &mut Movers,
    recall: &Recall,
    progress: &mut Progress,
    pass: Pass,
    automated: &mut Vec<String>,
) -> Vec<Change> {
    let section = &recall.snapshot.sections[progress.section];
    let place = (progress.section, progress.values_before);
    let Some(binding) = progress.survey.binding() else {
        return Vec::new();
    };
    let mut changes = Vec::new();
    for entry in &binding.entries {
        let history = &mut progress.values[entry.at];
        let Some(reading) = entry.reading.filter(|_| !history.is_left) else {
            continue;
        };
        let id = entry.parameter.id();
        let is_disturbed = is_disturbed(movers, id, progress.survey.mark);
        let is_due = match history.written {
            None => is_disturbed || differs(&mut movers.calibrator, section, entry),
            // A write that was refused, or has come as near as it can, is not repeated.
            Some(write) => {
                pass == Pass::AfterSwitch
                    && !is_disturbed
                    && !recall.is_busy_with(scheduler, movers, place.1 + entry.at, id)
                    && has_moved_since_write(&movers.writer, write, reading.raw)
                    && differs(&mut movers.calibrator, section, entry)
            }
        };
        if !is_due {
            continue;
        }
        let is_morph = recall.clock.is_some();
        let mut change = changes::change_for(section, place, binding, entry, is_morph);
        change.is_before_sure = !is_disturbed && pass != Pass::Rehearsal;
        // Any write would switch the automation off. Whoever has typed a value wants that.
        if entry.is_automated && entry.saved_raw.is_some() {
            history.is_left = true;
            automated.push(recall.title(&change));
        } else {
            changes.push(change);
        }
    }
    changes.sort_by_key(|change| change.rank);
    changes
}

fn compare(
    scheduler: &Scheduler,
    movers: &mut Movers,
    recall: &Recall,
    work: &mut Work,
    at: usize,
    pass: Pass,
) -> Stage {
    let progress = &mut work.sections[at];
    let section = &recall.snapshot.sections[progress.section];
    let mut changes = differences(
        scheduler,
        movers,
        recall,
        progress,
        pass,
        &mut work.automated,
    );
    if progress.rounds >= MOST_ROUNDS {
        let titles = changes.iter().map(|change| recall.title(change));
        work.unsettled.extend(titles);
        progress.is_applied = true;
        return Stage::Written;
    }
    let has_lists = changes.iter().any(|change| change.rank == Rank::List);
    if has_lists {
        // In a morph the rest cannot wait, as far as its meaning is sure to stay.
        let can_begin = |change: &Change| {
            let (key, _) = &section.values[change.at];
            recall.clock.is_some() && change.raw.is_some() && !is_twin(key)
        };
        changes.retain(|change| change.rank == Rank::List || can_begin(change));
    }
    let then = match pass {
        _ if has_lists => Then::Switch,
        Pass::Rehearsal => Then::ReadAfresh,
        _ => Then::Rest,
    };
    Stage::Writing(changes.into(), then)
}

fn write(
    cx: &mut Context,
    parts: &mut Parts,
    memory: &mut Memory,
    recall: &Recall,
    work: &mut Work,
    at: usize,
    queue: &mut VecDeque<Change>,
) -> Result<(), Blocked> {
    let to_come = recall.snapshot.value_count();
    while !queue.is_empty() {
        if parts.movers.writer.is_crowded() || parts.scheduler.is_crowded() {
            cx.retry_at(cx.now() + parts.live.period());
            return Err(AWAITS_TURN);
        }
        let Some(mut change) = queue.pop_front() else {
            break;
        };
        let id = change.parameter.id();
        let history = &mut work.sections[at].values[change.at];
        if history.written.is_none() {
            let ticket = recall.request.ticket;
            memory.note_replaced(ticket, id, change.before);
        }
        *history = History {
            written: Some((id, parts.live.mark())),
            is_list: change.rank == Rank::List,
            ..*history
        };
        if change.rank == Rank::Last && recall.clock.is_none() {
            work.openings.push(change);
            continue;
        }
        recall.send(cx, parts, &mut change, to_come);
        work.unsent.push((id, recall.ticket(change.number)));
        if change.raw.is_some() && change.parameter.of_device().is_some() {
            work.unproven.push_back(change);
        }
    }
    Ok(())
}

fn after_writes(
    live: &Live,
    calibrator: &Calibrator,
    recall: &Recall,
    progress: &mut Progress,
    then: Then,
) -> Stage {
    progress.has_begun = true;
    progress.is_applied |= then != Then::Switch || recall.clock.is_some();
    match then {
        Then::ReadAfresh => read_again(live, progress, Pass::First),
        Then::Switch => Stage::BeforeSwitch,
        Then::Rest => {
            let lists = written(progress, true).next();
            let program = lists.and_then(|(_, id)| calibrator.program_change(id.node));
            match program.filter(|&(_, loaded)| loaded > progress.read_at) {
                Some((_, loaded)) => Stage::Loading(loaded),
                None => Stage::Written,
            }
        }
    }
}

/// In a morph, a device is read once more just before its switches change.
fn before_switch(
    cx: &mut Context,
    live: &Live,
    fades: &mut Fades,
    recall: &Recall,
    progress: &mut Progress,
) -> Result<Stage, Blocked> {
    let now = cx.now();
    let lead = FRESH_TICKS * live.period();
    let left = recall.clock.as_ref().map(|clock| clock.until_half(now));
    let Some(left) = left.filter(|_| awaits_switch(fades, recall, progress)) else {
        return Ok(Stage::Switching);
    };
    if left > lead {
        cx.retry_at(now + left - lead + Duration::from_micros(1));
        // Another request may take the switches over before that.
        fades.await_all(cx, |_| true)?;
    }
    Ok(read_again(live, progress, Pass::BeforeSwitch))
}

/// Waits until the recall's writes here have landed. Fades other than those of lists may run on.
fn await_landing(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    movers: &mut Movers,
    recall: &Recall,
    progress: &Progress,
    lists_only: bool,
) -> Result<(), Blocked> {
    let mut result = Ok(());
    for (number, id) in written(progress, lists_only) {
        if lists_only || recall.fade_of(&movers.fades, number, id).is_none() {
            result = result.and(recall.await_end(cx, scheduler, movers, number, id));
        }
    }
    result
}

/// Takes the section at this place in `work` one stage on. `may_write` is false while other writes
/// must go first.
pub fn step(
    cx: &mut Context,
    parts: &mut Parts,
    memory: &mut Memory,
    recall: &Recall,
    work: &mut Work,
    at: usize,
    may_write: bool,
) -> Result<(), Blocked> {
    let now = cx.now();
    let progress = &mut work.sections[at];
    let next = match progress.stage {
        Stage::Reading(pass) => {
            let section = &recall.snapshot.sections[progress.section];
            let survey = &mut progress.survey;
            let surveyor = &mut Surveyor::of(cx, parts, &recall.request);
            let read = survey::read(surveyor, &mut work.matches, section, survey);
            let Parts { live, movers, .. } = parts;
            if read.is_err() && pass == Pass::First && movers.calibrator.is_sweeping() {
                // If those readings have to wait, the recall is woken again.
                let _ = watch_beside_sweep(cx, live, &movers.calibrator, progress);
            }
            read?;
            let looks_for_hands = match pass {
                Pass::Rehearsal => false,
                Pass::First => progress.next_look.take().is_some(),
                Pass::Renewal => true,
                Pass::BeforeSwitch => awaits_switch(&movers.fades, recall, progress),
                Pass::AfterSwitch => {
                    now - progress.read_at > SWITCH && !may_load_programs(progress)
                }
            };
            note_readings(now, movers, progress, looks_for_hands);
            match pass {
                Pass::BeforeSwitch => Stage::Switching,
                _ => Stage::Comparing(pass),
            }
        }
        Stage::Comparing(Pass::First | Pass::Rehearsal) if !may_write => return Err(AWAITS_TURN),
        Stage::Comparing(pass) => {
            let Parts {
                live,
                movers,
                scheduler,
                ..
            } = parts;
            await_saves(cx, scheduler, recall, progress)?;
            claim(cx, live, scheduler, recall, progress)?;
            let is_old = now - progress.read_at > FRESH_TICKS * live.period();
            match pass == Pass::First && is_old {
                true => read_again(live, progress, Pass::Renewal),
                false => compare(scheduler, movers, recall, work, at, pass),
            }
        }
        Stage::Writing(ref mut queue, then) => {
            let mut queue = std::mem::take(queue);
            if let Err(blocked) = write(cx, parts, memory, recall, work, at, &mut queue) {
                work.sections[at].stage = Stage::Writing(queue, then);
                return Err(blocked);
            }
            after_writes(
                &parts.live,
                &parts.movers.calibrator,
                recall,
                &mut work.sections[at],
                then,
            )
        }
        Stage::BeforeSwitch => {
            before_switch(cx, &parts.live, &mut parts.movers.fades, recall, progress)?
        }
        Stage::Switching => {
            await_landing(
                cx,
                &mut parts.scheduler,
                &mut parts.movers,
                recall,
                progress,
                true,
            )?;
            read_again(&parts.live, progress, Pass::AfterSwitch)
        }
        Stage::Loading(loaded) if now < loaded => {
            cx.retry_at(loaded);
            return Err(AWAITS_TURN);
        }
        Stage::Loading(_) => {
            await_landing(
                cx,
                &mut parts.scheduler,
                &mut parts.movers,
                recall,
                progress,
                false,
            )?;
            read_again(&parts.live, progress, Pass::AfterSwitch)
        }
        Stage::Written => Stage::Written,
    };
    work.sections[at].stage = next;
    Ok(())
}
