//! Decides, after a reading of one mixer or device, which of its values are written next.

use super::changes;
use super::hands::is_disturbed;
use super::progress::{
    AfterWrites, ReadingPurpose, RecallProgress, SectionProgress, SectionStage, ValueChange,
    WriteOrder,
};
use super::writes::Recall;
use crate::context::{Mark, ParameterId};
use crate::engine::jobs::snapshot::matching::differs;
use crate::engine::parts::Movers;
use crate::engine::parts::scheduler::Scheduler;
use crate::engine::parts::writer::Writer;
use crate::snapshot::is_twin;

/// Two switches may keep undoing each other. A device is given up after it has been read again this
/// often.
const MOST_ROUNDS: u8 = 5;

/// Whether something has moved a value away from where the recall's write has left it.
fn has_moved_since_write(writer: &Writer, (id, mark): (ParameterId, Mark), raw: f32) -> bool {
    let last = writer.last_write(id).filter(|last| last.mark >= mark);
    last.is_some_and(|last| last.expected().is_by_hand(raw))
}

/// The values that are to be written after this reading, in the order of their writes. The titles
/// of those that are left to their automation are added to `automated`.
fn differences(
    scheduler: &Scheduler,
    movers: &mut Movers,
    recall: &Recall,
    progress: &mut SectionProgress,
    purpose: ReadingPurpose,
    automated: &mut Vec<String>,
) -> Vec<ValueChange> {
    let section = &recall.snapshot.sections[progress.section];
    let place = (progress.section, progress.values_before);
    let Some(binding) = progress.survey.binding() else {
        return Vec::new();
    };
    let mut changes = Vec::new();
    for entry in &binding.entries {
        let history = &mut progress.values[entry.at];
        let Some(reading) = entry.reading.filter(|_| !history.is_left_alone) else {
            continue;
        };
        let id = entry.parameter.id();
        let number = progress.values_before + entry.at;
        let is_disturbed = is_disturbed(movers, id, progress.survey.mark);
        let is_due = match history.written {
            // If other work is moving the value, the reading cannot show that it is right.
            None => is_disturbed || differs(&mut movers.calibrator, section, entry),
            // A value is written again only if it has moved since, as a switch may make it. A write
            // that was refused, or has come as near as it can, is not repeated.
            Some(write) => {
                purpose == ReadingPurpose::AfterSwitch
                    && !is_disturbed
                    && !recall.is_busy_with(scheduler, movers, number, id)
                    && has_moved_since_write(&movers.writer, write, reading.raw)
                    && differs(&mut movers.calibrator, section, entry)
            }
        };
        if !is_due {
            continue;
        }
        let is_morph = recall.clock.is_some();
        let mut change = changes::change_for(section, place, binding, entry, is_morph);
        change.is_before_sure = !is_disturbed && purpose != ReadingPurpose::Rehearsal;
        // A write would switch the automation off, so a saved value gives way to it. A typed value
        // is written all the same, since a person has asked for it.
        if entry.is_automated && entry.saved_raw.is_some() {
            history.is_left_alone = true;
            automated.push(recall.title(&change));
        } else {
            changes.push(change);
        }
    }
    changes.sort_by_key(|change| change.order);
    changes
}

/// Compares the section at `at` with the file, and gives its next stage. If switches or lists
/// differ, they are written first, and the other values wait for the next reading.
pub fn compare(
    scheduler: &Scheduler,
    movers: &mut Movers,
    recall: &Recall,
    overall: &mut RecallProgress,
    at: usize,
    purpose: ReadingPurpose,
) -> SectionStage {
    let progress = &mut overall.sections[at];
    let section = &recall.snapshot.sections[progress.section];
    let mut changes = differences(
        scheduler,
        movers,
        recall,
        progress,
        purpose,
        &mut overall.automated,
    );
    if progress.rounds >= MOST_ROUNDS {
        let titles = changes.iter().map(|change| recall.title(change));
        overall.unsettled.extend(titles);
        progress.is_applied = true;
        return SectionStage::Written;
    }
    let has_lists = changes
        .iter()
        .any(|change| change.order == WriteOrder::List);
    if has_lists {
        // A morph cannot wait for its switches, which change half way. So a fade begins now if a
        // switch cannot change what it means: it has a saved raw value, and its key is no twin's.
        let can_begin = |change: &ValueChange| {
            let (key, _) = &section.values[change.at];
            recall.clock.is_some() && change.raw.is_some() && !is_twin(key)
        };
        changes.retain(|change| change.order == WriteOrder::List || can_begin(change));
    }
    let then = match purpose {
        _ if has_lists => AfterWrites::Switch,
        ReadingPurpose::Rehearsal => AfterWrites::ReadAfresh,
        _ => AfterWrites::Finish,
    };
    SectionStage::Writing(changes.into(), then)
}
