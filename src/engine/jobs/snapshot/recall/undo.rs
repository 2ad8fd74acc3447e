//! `/unit/snapshot/undo`. It is a recall too, of a snapshot that exists only in memory.
//!
//! Just before a recall first writes to a mixer or a device, all that it has read there is kept.
//! That includes the values which it need not write, since its program changes may move them. The
//! undo recalls those values, but only where Live still shows what the recall has left.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::context::{Mark, NodeId, ParameterId, Ticket};
use crate::engine::jobs::snapshot::matching::{Matches, Survey, ValueEntry, shows};
use crate::engine::parts::Movers;
use crate::engine::values;
use crate::live::Reading;
use crate::live::hand::{Expected, Rounding};
use crate::snapshot::{Section, Snapshot, Value};

/// How one mixer or device stood before the recall.
struct SectionBefore {
    node: NodeId,
    /// The values, in the form of a saved section.
    section: Section,
    /// For each of those values, its parameter and what the recall was to make of it.
    values: Vec<(ParameterId, Recalled)>,
}

/// A value of the file that was recalled, with its saved raw value if it has one.
type Recalled = (Value, Option<f32>);

/// All that it takes to undo one recall.
pub struct RecallUndo {
    /// The tickets of the recall and its writes.
    pub tickets: Range<Ticket>,
    /// The earliest of the recalls that count as this one.
    first: Ticket,
    /// The snapshot that was current before.
    pub current_before: String,
    file: Arc<Snapshot>,
    /// By the index of the section in the file.
    sections: BTreeMap<usize, SectionBefore>,
    /// The same snapshot has been recalled again. If that changes anything, it is the one to undo.
    is_repeated: bool,
}

impl RecallUndo {
    pub fn new(recall: Ticket, file: Arc<Snapshot>, current_before: String) -> Self {
        Self {
            file,
            tickets: recall..recall.later(1),
            first: recall,
            current_before,
            sections: BTreeMap::new(),
            is_repeated: false,
        }
    }

    pub fn is_of(&self, file: &Arc<Snapshot>) -> bool {
        Arc::ptr_eq(&self.file, file)
    }

    /// A second tap on the same pad must not lose the way back. If the first recall is still under
    /// way, the two count as one.
    pub fn note_repeat(&mut self, recall: Ticket, is_under_way: bool) {
        self.tickets = recall..recall.later(1);
        self.is_repeated = !is_under_way;
    }

    pub fn is_for(&self, recall: Ticket, file: &Arc<Snapshot>) -> bool {
        recall >= self.first && self.is_of(file)
    }

    /// Keeps how a section stands, unless the recall has written to it before.
    pub fn note_section(&mut self, movers: &Movers, index: usize, survey: &Survey) {
        if std::mem::take(&mut self.is_repeated) {
            self.sections.clear();
        }
        let Some(binding) = survey
            .binding()
            .filter(|_| !self.sections.contains_key(&index))
        else {
            return;
        };
        let recalled = &self.file.sections[index];
        let mut section = Section {
            track: recalled.track.clone(),
            device: recalled.device.clone(),
            ..Section::default()
        };
        let mut kept = Vec::new();
        for entry in &binding.entries {
            let Some(reading) = latest_reading(movers, entry, survey.mark) else {
                continue;
            };
            let (key, value) = &recalled.values[entry.at];
            values::add_to_section(&mut section, key, &entry.parameter, &reading);
            kept.push((entry.parameter.id(), (value.clone(), entry.saved_raw)));
        }
        self.sections.insert(
            index,
            SectionBefore {
                node: binding.node,
                section,
                values: kept,
            },
        );
    }

    /// The snapshot that undoes the recall. Its surveys keep to the very things that were written.
    pub fn matches(&self, mark: Mark) -> (Matches, Vec<Survey>) {
        let sections = self.sections.values().map(|before| before.section.clone());
        let snapshot = Snapshot {
            sections: sections.collect(),
            outline: Default::default(),
        };
        let survey = |before: &SectionBefore| Survey {
            kept: Some(before.node),
            kept_controls: before.values.iter().map(|&(id, _)| id).collect(),
            ..Survey::after(mark)
        };
        (
            Matches::new(Arc::new(snapshot)),
            self.sections.values().map(survey).collect(),
        )
    }

    /// The indices of the values that have been moved since the recall, in one section of the
    /// snapshot that undoes it.
    pub fn moved_since(&self, movers: &mut Movers, index: usize, survey: &Survey) -> Vec<usize> {
        let Some((before, binding)) = self.sections.values().nth(index).zip(survey.binding())
        else {
            return Vec::new();
        };
        let mut moved = Vec::new();
        for entry in &binding.entries {
            let (_, recalled) = &before.values[entry.at];
            if !self.is_as_left(movers, entry, recalled) {
                moved.push(entry.at);
            }
        }
        moved
    }

    fn is_as_left(&self, movers: &mut Movers, entry: &ValueEntry, (value, raw): &Recalled) -> bool {
        let id = entry.parameter.id();
        let newest = movers.writer.newest_set(id);
        let Some(reading) = entry.reading.filter(|_| newest < self.tickets.end) else {
            return false;
        };
        if *raw == Some(reading.raw)
            || shows(&mut movers.calibrator, &entry.parameter, &reading, value)
        {
            return true;
        }
        // The recall may not have got to the file's value: its morph is still running or was
        // stopped, or its write was clamped or rounded.
        let last_write = movers.writer.last_write(id);
        self.tickets.contains(&newest)
            && (movers.destination(id).is_some()
                || movers.fades.last_glide(id).is_some_and(|glide| {
                    !Expected::after_reading(glide, Rounding::default()).is_by_hand(reading.raw)
                })
                || last_write.is_some_and(|last| !last.expected().is_by_hand(reading.raw)))
    }
}

/// An entry's reading, or where a write or a fade has been taking its value since.
fn latest_reading(movers: &Movers, entry: &ValueEntry, mark: Mark) -> Option<Reading> {
    let id = entry.parameter.id();
    let written = movers
        .writer
        .last_write(id)
        .filter(|last| last.mark >= mark);
    match movers
        .destination(id)
        .or(written.map(|last| last.target.aim.raw))
    {
        Some(raw) => Some(Reading::new(raw, "")),
        None => entry.reading,
    }
}
