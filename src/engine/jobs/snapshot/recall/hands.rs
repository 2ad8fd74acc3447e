//! Notices the values that a hand moves between two of a recall's readings, so that the recall
//! leaves them alone.

use std::time::Instant;

use super::progress::SectionProgress;
use crate::context::{Blocked, Context, Mark, ParameterId};
use crate::engine::jobs::set::hands::LOOK_BESIDE_SWEEP;
use crate::engine::jobs::snapshot::matching::ValueEntry;
use crate::engine::parts::Movers;
use crate::engine::parts::calibration::Calibrator;
use crate::live::Live;
use crate::live::hand::{Expected, Rounding};

/// Whether a write or a fade is changing a value, or a write has done so since `mark`. A reading
/// from then does not show where the value will be.
pub fn is_disturbed(movers: &Movers, id: ParameterId, mark: Mark) -> bool {
    let last = movers.writer.last_write(id);
    movers.destination(id).is_some() || last.is_some_and(|last| last.mark >= mark)
}

/// Notes the section's new readings. With `looks_for_hands`, a value that has moved since the
/// reading before is marked to be left alone, unless the proxy itself has moved it.
pub fn note_readings(
    now: Instant,
    movers: &Movers,
    progress: &mut SectionProgress,
    looks_for_hands: bool,
) {
    progress.read_at = now;
    let entries = progress.survey.binding().map_or(&[][..], |it| &it.entries);
    for entry in entries {
        let Some(reading) = entry.reading else {
            continue;
        };
        let history = &mut progress.values[entry.at];
        if let Some((found, mark)) = history.found.filter(|_| looks_for_hands) {
            let expected = Expected::after_reading(found, Rounding::default());
            // A sweep of another parameter may drag this one along. If the value has changed once
            // more as that sweep was undone, the sweep moved it and no hand.
            let was_dragged = history
                .beside_sweep
                .take()
                .is_some_and(|last| last != reading.raw);
            history.is_left_alone |= expected.is_by_hand(reading.raw)
                && !was_dragged
                && !is_disturbed(movers, entry.parameter.id(), mark);
        }
        history.found = Some((reading.raw, progress.survey.mark));
    }
}

/// While a sweep keeps a device from being surveyed, this reads its raw values now and then. A move
/// by a hand in that time would otherwise look like any other difference from the file, and be
/// undone.
pub fn watch_beside_sweep(
    cx: &mut Context,
    live: &mut Live,
    calibrator: &Calibrator,
    progress: &mut SectionProgress,
) -> Result<(), Blocked> {
    let Some(binding) = progress.survey.binding() else {
        return Ok(());
    };
    let Some(device) = &binding.device else {
        return Ok(());
    };
    let is_waiting_for_sweep =
        |entry: &ValueEntry| calibrator.found_by_sweep(entry.parameter.id()).is_some();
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
    let due = cx.now() + LOOK_BESIDE_SWEEP;
    progress.next_look = Some((due, None));
    cx.retry_at(due);
    Ok(())
}
