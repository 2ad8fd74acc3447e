//! Reads the mixers and devices of a snapshot, many at once but without flooding Live.

use super::compare::may_be_list;
use super::found::{Absence, Binding, DeadEnd, Matches, ReadFailure, Survey, ValueEntry};
use super::surveyor::Surveyor;
use super::{binding, lists};
use crate::context::{Blocked, Mark, NodeId};
use crate::engine::parts::song::Deleted;
use crate::engine::request::Request;
use crate::live::{Detail, Device, Reading, Recency};
use crate::protocol::ErrorCode;
use crate::snapshot::Section;

/// At most this many sections wait for Live at once. Each takes a few questions, and with more of
/// them the first answers would be stale before the last had come.
pub const SECTIONS_AT_ONCE: usize = 48;
/// At most this many single values of one section are asked for at once.
const VALUES_AT_ONCE: usize = 48;

/// Sums up one attempt at many reads that go on side by side, each waiting for its own answers.
#[derive(Default)]
pub struct ParallelReads {
    /// How many of the reads have to wait.
    pub waiting: usize,
    blocked: Option<Blocked>,
    /// At least one of the reads has finished in this attempt.
    pub has_progressed: bool,
}

impl ParallelReads {
    /// Notes the result of one read. A refusal is given back, since it ends them all.
    pub fn note(&mut self, result: Result<(), Blocked>) -> Result<(), Blocked> {
        match result {
            Ok(()) => self.has_progressed = true,
            Err(refused @ Blocked::Refused(_)) => return Err(refused),
            Err(blocked) => {
                self.waiting += 1;
                // No answer will wake a read whose id has become void. `Moved` must therefore reach
                // the caller, which tries again, and must not be replaced by `Waiting`.
                if self.blocked != Some(Blocked::Moved) {
                    self.blocked = Some(blocked);
                }
            }
        }
        Ok(())
    }

    /// Whether so many reads are waiting that no more should be begun.
    pub fn is_full(&self) -> bool {
        self.waiting >= SECTIONS_AT_ONCE
    }

    /// `Ok` if none of the reads has to wait.
    pub fn result(self) -> Result<(), Blocked> {
        self.blocked.map_or(Ok(()), Err)
    }
}

/// One attempt at all the surveys of a snapshot. `Ok` once they are done. Whenever one of them
/// finishes, the request's time limit starts anew.
pub fn read_all(
    surveyor: &mut Surveyor,
    request: &mut Request,
    matches: &mut Matches,
    surveys: &mut [Survey],
) -> Result<(), Blocked> {
    let snapshot = matches.snapshot.clone();
    let mut reads = ParallelReads::default();
    for (section, survey) in snapshot.sections.iter().zip(surveys) {
        if !survey.is_done && !reads.is_full() {
            reads.note(read(surveyor, matches, section, survey))?;
        }
    }
    if reads.has_progressed {
        request.arrived = surveyor.cx.now();
    }
    reads.result()
}

/// One attempt at the survey of a section. `Ok` once it is done. If its mixer or device has moved,
/// the survey starts again.
pub fn read(
    surveyor: &mut Surveyor,
    matches: &mut Matches,
    section: &Section,
    survey: &mut Survey,
) -> Result<(), Blocked> {
    let result = attempt(surveyor, matches, section, survey);
    if result == Err(Blocked::Moved) {
        survey.found = None;
        survey.mark = surveyor.live.mark();
    }
    survey.is_done = result.is_ok();
    result
}

/// The node of a section. One that an earlier survey has `kept` is followed to where it is now.
fn find(
    surveyor: &mut Surveyor,
    matches: &mut Matches,
    section: &Section,
    kept: Option<NodeId>,
) -> Result<Result<NodeId, DeadEnd>, Blocked> {
    let Some(kept) = kept else {
        return lists::find(surveyor, matches, section);
    };
    let Surveyor { cx, live, song, .. } = surveyor;
    let absence = match song.relocator(cx, live, Deleted::StaysGone).node(kept) {
        Ok(Some(node)) => return Ok(Ok(node)),
        Ok(None) => Absence::Missing,
        Err(Blocked::Refused(error)) if error.code == ErrorCode::NeedsCompanion => {
            Absence::OutOfReach
        }
        Err(blocked) => return Err(blocked),
    };
    Ok(Err(DeadEnd {
        absence,
        title: section.title(),
        keys: Vec::new(),
        last: None,
    }))
}

fn attempt(
    surveyor: &mut Surveyor,
    matches: &mut Matches,
    section: &Section,
    survey: &mut Survey,
) -> Result<(), Blocked> {
    let node = match find(surveyor, matches, section, survey.kept)? {
        Ok(node) => node,
        Err(dead_end) => {
            survey.found = Some(Err(dead_end));
            return Ok(());
        }
    };
    // Live must confirm that the node has not moved unnoticed. That is asked now and waited for
    // last, so that it shares a turn with the readings.
    let is_in_place = surveyor
        .live
        .active()
        .confirm_place(&mut surveyor.cx, node, survey.mark);
    let device = match section.device {
        Some(_) => Some(
            surveyor
                .song
                .device(&mut surveyor.cx, surveyor.live, node)?,
        ),
        None => None,
    };
    let key = |device: Option<&Device>| device.map(|device| device.key);
    match survey.binding() {
        Some(old) if old.node != node || key(old.device.as_deref()) != key(device.as_deref()) => {
            return Err(Blocked::Moved);
        }
        Some(_) => {}
        None => {
            let binding = binding::bind(
                surveyor,
                matches,
                section,
                node,
                device,
                &survey.kept_controls,
            )?;
            survey.found = Some(Ok(binding));
        }
    }
    let Some(Ok(binding)) = &mut survey.found else {
        return Ok(());
    };
    let device = binding.device.as_deref();
    let read = read_entries(surveyor, device, &mut binding.entries, survey.mark)
        .and_then(|()| read_details(surveyor, section, binding, survey.mark));
    if is_in_place == Err(Blocked::Moved) {
        return is_in_place;
    }
    read.and(is_in_place)?;
    doubt_lettered_sends(binding);
    Ok(())
}

/// Reads again, with its text, each value of a device that differs and of which only the raw value
/// is known, if that can show more: whether it is a list, or whether automation is playing it.
fn read_details(
    surveyor: &mut Surveyor,
    section: &Section,
    binding: &mut Binding,
    mark: Mark,
) -> Result<(), Blocked> {
    let mut has_more = false;
    for entry in &mut binding.entries {
        let differs = entry
            .reading
            .is_some_and(|it| Some(it.raw) != entry.saved_raw);
        if differs && entry.detail == Detail::Raw && binding.device.is_some() {
            let may_be_a_list = may_be_list(&entry.parameter, &section.values[entry.at].1);
            let script = surveyor.live.active_ref();
            let tells_of_automation = script.is_automated(entry.parameter.id()).is_some();
            if may_be_a_list || tells_of_automation {
                (entry.detail, entry.reading) = (Detail::Both, None);
                has_more = true;
            }
        }
    }
    match has_more {
        true => read_entries(surveyor, None, &mut binding.entries, mark),
        false => Ok(()),
    }
}

/// If one of the sends that go by their letter is gone, a return has been deleted and nothing says
/// which. The letters of the others may have changed, so those become ambiguous.
fn doubt_lettered_sends(binding: &mut Binding) {
    let Binding {
        entries,
        ambiguous,
        lettered_sends,
        ..
    } = binding;
    let is_there = |&at: &usize| entries.iter().any(|it| it.at == at && it.reading.is_some());
    let present = Vec::from_iter(lettered_sends.iter().copied().filter(is_there));
    if present.len() < lettered_sends.len() {
        entries.retain(|entry| !present.contains(&entry.at));
        ambiguous.extend(present);
    }
}

/// Waits while a sweep is moving any of the values that have yet to be read.
pub fn await_sweeps(surveyor: &mut Surveyor, entries: &[ValueEntry]) -> Result<(), Blocked> {
    let Surveyor { cx, calibrator, .. } = surveyor;
    if calibrator.is_sweeping() {
        for entry in entries.iter().filter(|entry| entry.is_unread()) {
            calibrator.await_sweep(cx, entry.parameter.id())?;
        }
    }
    Ok(())
}

/// Reads the entries that have no reading yet. `Ok` once each has a reading or a failure. If their
/// `device` is given, its raw values may be read in one question.
pub fn read_entries(
    surveyor: &mut Surveyor,
    device: Option<&Device>,
    entries: &mut [ValueEntry],
    mark: Mark,
) -> Result<(), Blocked> {
    await_sweeps(surveyor, entries)?;
    let Surveyor { cx, live, .. } = surveyor;
    let is_unread = |entry: &&mut ValueEntry| entry.is_unread();
    // With two or more raw values to read, one question gives those of the whole device.
    let is_raw = |entry: &&mut ValueEntry| is_unread(entry) && entry.detail == Detail::Raw;
    let has_several = entries.iter_mut().filter(is_raw).nth(1).is_some();
    let mut result = Ok(());
    if let Some(device) = device.filter(|_| has_several) {
        match live.read_device(cx, device, mark) {
            Ok(Some(raws)) => {
                for entry in entries.iter_mut().filter(is_raw) {
                    let raw = raws.get(entry.parameter.id().index as usize);
                    entry.reading = raw.map(|&raw| Reading::new(raw, ""));
                }
            }
            Ok(None) => {}
            Err(blocked) => result = Err(blocked),
        }
    }
    let are_raws_coming = result.is_err();
    let mut asked = 0;
    for entry in entries.iter_mut().filter(is_unread) {
        if are_raws_coming && entry.detail == Detail::Raw {
            continue;
        }
        let id = entry.parameter.id();
        let mut read = |detail| live.read(cx, id, Recency::After(mark), detail);
        // An old AbletonOSC gives no texts.
        let reading = match read(entry.detail) {
            Err(Blocked::Refused(_)) => read(Detail::Raw),
            reading => reading,
        };
        match reading {
            Ok(reading) => {
                entry.reading = Some(reading);
                entry.is_automated = live.active_ref().is_automated(id) == Some(true);
            }
            Err(Blocked::Refused(error)) if error.code.is_about_a_name() => {
                entry.failure = Some(ReadFailure::Absent)
            }
            Err(Blocked::Refused(error)) if error.code == ErrorCode::Raised => {
                entry.failure = Some(ReadFailure::Raised)
            }
            Err(waiting @ Blocked::Waiting(_)) => {
                result = result.and(Err(waiting));
                asked += 1;
            }
            Err(blocked) => return Err(blocked),
        }
        if asked == VALUES_AT_ONCE {
            break;
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::super::testing::{binding, entry, on_mixer};
    use super::*;
    use crate::context::AWAITS_ANSWER;
    use crate::live::Mixer;

    #[test]
    fn a_move_among_parallel_reads_is_not_hidden_by_those_that_wait() {
        let mut reads = ParallelReads::default();
        for result in [Ok(()), Err(Blocked::Moved), Err(AWAITS_ANSWER)] {
            assert_eq!(reads.note(result), Ok(()));
        }
        assert_eq!((reads.waiting, reads.has_progressed), (2, true));
        assert_eq!(reads.result(), Err(Blocked::Moved));
    }

    #[test]
    fn when_a_send_that_goes_by_its_letter_has_gone_the_others_are_ambiguous() {
        let volume = entry(0, on_mixer(Mixer::Volume), 0.85, "");
        let send_a = entry(1, on_mixer(Mixer::Send(0, None)), 0.0, "");
        let mut binding = binding(vec![volume, send_a]);
        binding.lettered_sends = vec![1, 2];
        doubt_lettered_sends(&mut binding);
        assert_eq!(binding.ambiguous, [1]);
        assert_eq!(Vec::from_iter(binding.entries.iter().map(|it| it.at)), [0]);
    }
}
