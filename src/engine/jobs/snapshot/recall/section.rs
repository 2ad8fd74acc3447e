//! Takes one mixer or one device of a recall through its stages, from its first reading to its last
//! write.
//!
//! Most are read, compared and written once. But a switch or a list may add parameters, change what
//! others mean, or load a program that moves them. So where one of those differs, it is written
//! first, and the device is read again after it.

use std::collections::VecDeque;
use std::time::Duration;

use super::differences::compare;
use super::hands::{note_readings, watch_beside_sweep};
use super::memory::RecallMemory;
use super::progress::{
    AfterWrites, ReadingPurpose, RecallProgress, SectionProgress, SectionStage, ValueChange,
    ValueHistory, WriteOrder,
};
use super::rivals::{await_saves, claim};
use super::writes::Recall;
use crate::context::{AWAITS_TURN, Blocked, Context, ParameterId};
use crate::engine::jobs::snapshot::matching::{Surveyor, survey};
use crate::engine::parts::calibration::Calibrator;
use crate::engine::parts::fades::Fades;
use crate::engine::parts::scheduler::Scheduler;
use crate::engine::parts::{Movers, Parts};
use crate::live::Live;
use crate::profile::Kind;

/// A first reading that is older than this many ticks is made again before any write, since a hand
/// may have moved a value.
const FRESH_TICKS: u32 = 3;
/// If the readings before and after a switch on one of Live's own devices are at most this far
/// apart, the switch is taken to have moved whatever differs. After a longer wait, a hand is the
/// more likely cause.
const SWITCH_WINDOW: Duration = Duration::from_secs(1);

/// Begins another survey of the section, and gives the stage for it.
fn read_again(
    live: &Live,
    progress: &mut SectionProgress,
    purpose: ReadingPurpose,
) -> SectionStage {
    progress.survey.repeat(live.mark());
    progress.rounds += u8::from(purpose == ReadingPurpose::AfterSwitch);
    SectionStage::Reading(purpose)
}

/// The values of the section that the recall has written: the number of each in the whole file, and
/// its parameter.
fn written(
    progress: &SectionProgress,
    lists_only: bool,
) -> impl Iterator<Item = (usize, ParameterId)> {
    let values = progress.values.iter().zip(progress.values_before..);
    let meant = values.filter(move |(history, _)| history.is_list || !lists_only);
    meant.filter_map(|(history, number)| Some((number, history.written?.0)))
}

fn may_load_programs(progress: &SectionProgress) -> bool {
    let device = progress.survey.binding().and_then(|it| it.device.as_ref());
    device.is_some_and(|device| device.kind != Kind::Native)
}

/// Whether a morph has yet to change any of the section's switches or lists.
fn awaits_switch(fades: &Fades, recall: &Recall, progress: &SectionProgress) -> bool {
    written(progress, true).any(|(number, id)| recall.fade_of(fades, number, id).is_some())
}

/// Makes the writes in `queue`. If the writer or the scheduler is crowded, the rest stay there for
/// the next attempt.
fn write(
    cx: &mut Context,
    parts: &mut Parts,
    memory: &mut RecallMemory,
    recall: &Recall,
    overall: &mut RecallProgress,
    at: usize,
    queue: &mut VecDeque<ValueChange>,
) -> Result<(), Blocked> {
    let to_come = recall.snapshot.value_count();
    let undo = memory
        .undo
        .as_mut()
        .filter(|undo| undo.is_for(recall.request.ticket, &overall.matches.snapshot));
    if let Some(undo) = undo.filter(|_| !queue.is_empty()) {
        let progress = &overall.sections[at];
        undo.note_section(&parts.movers, progress.section, &progress.survey);
    }
    while !queue.is_empty() {
        if parts.movers.writer.is_crowded() || parts.scheduler.is_crowded() {
            cx.retry_at(cx.now() + parts.live.period());
            return Err(AWAITS_TURN);
        }
        let Some(mut change) = queue.pop_front() else {
            break;
        };
        let id = change.parameter.id();
        let history = &mut overall.sections[at].values[change.at];

        *history = ValueHistory {
            written: Some((id, parts.live.mark())),
            is_list: change.order == WriteOrder::List,
            ..*history
        };
        // An unmute is kept until all other writes have left. In a morph, its fade delays it
        // instead.
        if change.order == WriteOrder::Last && recall.clock.is_none() {
            overall.last_writes.push(change);
            continue;
        }
        recall.send(cx, parts, &mut change, to_come);
        overall.unsent.push((id, recall.ticket(change.number)));
        if change.raw.is_some() && change.parameter.of_device().is_some() {
            overall.unproven.push_back(change);
        }
    }
    Ok(())
}

/// The stage that follows once a section's queue of writes is empty.
fn after_writes(
    live: &Live,
    calibrator: &Calibrator,
    recall: &Recall,
    progress: &mut SectionProgress,
    then: AfterWrites,
) -> SectionStage {
    progress.has_begun = true;
    progress.is_applied |= then != AfterWrites::Switch || recall.clock.is_some();
    match then {
        AfterWrites::ReadAfresh => read_again(live, progress, ReadingPurpose::First),
        AfterWrites::Switch => SectionStage::BeforeSwitch,
        AfterWrites::Finish => {
            let lists = written(progress, true).next();
            let program = lists.and_then(|(_, id)| calibrator.program_change(id.node));
            match program.filter(|&(_, loaded)| loaded > progress.read_at) {
                Some((_, loaded)) => SectionStage::Loading(loaded),
                None => SectionStage::Written,
            }
        }
    }
}

/// In a morph, waits until just before the switches change, and has the device read once more then.
/// What has moved by that time was moved by a hand, and what moves afterwards by the switches.
fn before_switch(
    cx: &mut Context,
    live: &Live,
    fades: &mut Fades,
    recall: &Recall,
    progress: &mut SectionProgress,
) -> Result<SectionStage, Blocked> {
    let now = cx.now();
    let lead = FRESH_TICKS * live.period();
    let left = recall.clock.as_ref().map(|clock| clock.until_half(now));
    let Some(left) = left.filter(|_| awaits_switch(fades, recall, progress)) else {
        return Ok(SectionStage::Switching);
    };
    if left > lead {
        cx.retry_at(now + left - lead + Duration::from_micros(1));
        // This also wakes the recall when a fade ends, since another request may take a switch
        // over.
        fades.await_all(cx, |_| true)?;
    }
    Ok(read_again(live, progress, ReadingPurpose::BeforeSwitch))
}

/// Waits until the recall's writes to this section have landed. With `lists_only` it waits for the
/// switches and lists alone, including their fades. Otherwise it waits for no fades.
fn await_landing(
    cx: &mut Context,
    scheduler: &mut Scheduler,
    movers: &mut Movers,
    recall: &Recall,
    progress: &SectionProgress,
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

/// Takes the section at `at` in `overall` one stage on. `may_write` is false while the writes of
/// other sections must go first.
pub fn step(
    cx: &mut Context,
    parts: &mut Parts,
    memory: &mut RecallMemory,
    recall: &Recall,
    overall: &mut RecallProgress,
    at: usize,
    may_write: bool,
) -> Result<(), Blocked> {
    let now = cx.now();
    let progress = &mut overall.sections[at];
    let next = match progress.stage {
        SectionStage::Reading(purpose) => {
            let section = &recall.snapshot.sections[progress.section];
            let survey = &mut progress.survey;
            let surveyor = &mut Surveyor::of(cx, parts, &recall.request);
            let read = survey::read(surveyor, &mut overall.matches, section, survey);
            let Parts { live, movers, .. } = parts;
            if read.is_err() && purpose == ReadingPurpose::First && movers.calibrator.is_sweeping()
            {
                // If those readings have to wait, the recall is woken again.
                let _ = watch_beside_sweep(cx, live, &movers.calibrator, progress);
            }
            read?;
            // Whether a value that has moved since the reading before counts as moved by a hand.
            // The first reading has one before it only if the device was read beside a sweep.
            let looks_for_hands = match purpose {
                ReadingPurpose::Rehearsal => false,
                ReadingPurpose::First => progress.next_look.take().is_some(),
                ReadingPurpose::Renewal => true,
                ReadingPurpose::BeforeSwitch => awaits_switch(&movers.fades, recall, progress),
                ReadingPurpose::AfterSwitch => {
                    now - progress.read_at > SWITCH_WINDOW && !may_load_programs(progress)
                }
            };
            note_readings(now, movers, progress, looks_for_hands);
            match purpose {
                ReadingPurpose::BeforeSwitch => SectionStage::Switching,
                _ => SectionStage::Comparing(purpose),
            }
        }
        SectionStage::Comparing(ReadingPurpose::First | ReadingPurpose::Rehearsal)
            if !may_write =>
        {
            return Err(AWAITS_TURN);
        }
        SectionStage::Comparing(purpose) => {
            let Parts {
                live,
                movers,
                scheduler,
                ..
            } = parts;
            await_saves(cx, scheduler, recall, progress)?;
            claim(cx, live, scheduler, recall, progress)?;
            if let Some(undo) = overall.undoing.as_ref().filter(|_| !progress.has_begun) {
                for at in undo.moved_since(movers, progress.section, &progress.survey) {
                    progress.values[at].is_left_alone = true;
                }
            }
            let is_old = now - progress.read_at > FRESH_TICKS * live.period();
            match purpose == ReadingPurpose::First && is_old {
                true => read_again(live, progress, ReadingPurpose::Renewal),
                false => compare(scheduler, movers, recall, overall, at, purpose),
            }
        }
        SectionStage::Writing(ref mut queue, then) => {
            let mut queue = std::mem::take(queue);
            if let Err(blocked) = write(cx, parts, memory, recall, overall, at, &mut queue) {
                overall.sections[at].stage = SectionStage::Writing(queue, then);
                return Err(blocked);
            }
            after_writes(
                &parts.live,
                &parts.movers.calibrator,
                recall,
                &mut overall.sections[at],
                then,
            )
        }
        SectionStage::BeforeSwitch => {
            before_switch(cx, &parts.live, &mut parts.movers.fades, recall, progress)?
        }
        SectionStage::Switching => {
            await_landing(
                cx,
                &mut parts.scheduler,
                &mut parts.movers,
                recall,
                progress,
                true,
            )?;
            read_again(&parts.live, progress, ReadingPurpose::AfterSwitch)
        }
        SectionStage::Loading(loaded) if now < loaded => {
            cx.retry_at(loaded);
            return Err(AWAITS_TURN);
        }
        SectionStage::Loading(_) => {
            await_landing(
                cx,
                &mut parts.scheduler,
                &mut parts.movers,
                recall,
                progress,
                false,
            )?;
            read_again(&parts.live, progress, ReadingPurpose::AfterSwitch)
        }
        SectionStage::Written => SectionStage::Written,
    };
    overall.sections[at].stage = next;
    Ok(())
}
