//! Reads the mixers and devices of a snapshot, many at once but without flooding Live.

use super::compare::may_be_list;
use super::found::{Absence, Binding, DeadEnd, Entry, Matches, Survey, Unread};
use super::surveyor::Surveyor;
use super::{binding, lists};
use crate::context::{Blocked, Mark, NodeId};
use crate::engine::parts::song::Deleted;
use crate::engine::request::Request;
use crate::live::{Detail, Device, Reading, Recency};
use crate::protocol::ErrorCode;
use crate::snapshot::Section;

/// Each takes a few questions. More answers would go stale before their turn.
pub const SECTIONS_AT_ONCE: usize = 48;
/// Of one section.
const VALUES_AT_ONCE: usize = 48;

/// Many pieces of work that wait side by side, each for its own answers.
#[derive(Default)]
pub struct Crowd {
    pub waiting: usize,
    blocked: Option<Blocked>,
    pub has_got_on: bool,
}

impl Crowd {
    /// Notes how one piece stands. Only a refusal ends them all.
    pub fn note(&mut self, result: Result<(), Blocked>) -> Result<(), Blocked> {
        match result {
            Ok(()) => self.has_got_on = true,
            Err(refused @ Blocked::Refused(_)) => return Err(refused),
            Err(blocked) => {
                self.waiting += 1;
                // What has moved wakes nobody, so that must be passed on.
                if self.blocked != Some(Blocked::Moved) {
                    self.blocked = Some(blocked);
                }
            }
        }
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        self.waiting >= SECTIONS_AT_ONCE
    }

    pub fn result(self) -> Result<(), Blocked> {
        self.blocked.map_or(Ok(()), Err)
    }
}

/// Gets on with all the surveys of a snapshot. `Ok` once they are done.
pub fn read_all(
    surveyor: &mut Surveyor,
    request: &mut Request,
    matches: &mut Matches,
    surveys: &mut [Survey],
) -> Result<(), Blocked> {
    let snapshot = matches.snapshot.clone();
    let mut crowd = Crowd::default();
    for (section, survey) in snapshot.sections.iter().zip(surveys) {
        if !survey.is_done && !crowd.is_full() {
            crowd.note(read(surveyor, matches, section, survey))?;
        }
    }
    if crowd.has_got_on {
        request.arrived = surveyor.cx.now();
    }
    crowd.result()
}

/// Gets on with the survey of one section. `Ok` once it is done.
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
    // It is asked for now and waited for last, so that it shares a turn with the readings.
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
            let binding = binding::bind(surveyor, matches, section, node, device)?;
            survey.found = Some(Ok(binding));
        }
    }
    let Some(Ok(binding)) = &mut survey.found else {
        return Ok(());
    };
    let device = binding.device.as_deref();
    let read = read_entries(surveyor, device, &mut binding.entries, survey.mark)
        .and_then(|()| read_closer(surveyor, section, binding, survey.mark));
    if is_in_place == Err(Blocked::Moved) {
        return is_in_place;
    }
    read.and(is_in_place)?;
    doubt_sends(binding);
    Ok(())
}

/// A device's raw values come all at once. For those that differ, it also matters whether automation
/// plays them, and whether they are lists.
fn read_closer(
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
            if may_be_a_list
                || surveyor
                    .live
                    .active_ref()
                    .is_automated(entry.parameter.id())
                    .is_some()
            {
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

/// If a return has gone and nothing says which, the letters of the others may have changed.
fn doubt_sends(binding: &mut Binding) {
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

/// Waits while a sweep has any of the values changed that have yet to be read.
pub fn await_sweeps(surveyor: &mut Surveyor, entries: &[Entry]) -> Result<(), Blocked> {
    let Surveyor { cx, calibrator, .. } = surveyor;
    if calibrator.is_sweeping() {
        for entry in entries.iter().filter(|entry| entry.is_unread()) {
            calibrator.await_sweep(cx, entry.parameter.id())?;
        }
    }
    Ok(())
}

/// `device` is the one that they all belong to, unless they are a mixer's.
pub fn read_entries(
    surveyor: &mut Surveyor,
    device: Option<&Device>,
    entries: &mut [Entry],
    mark: Mark,
) -> Result<(), Blocked> {
    await_sweeps(surveyor, entries)?;
    let Surveyor { cx, live, .. } = surveyor;
    let is_unread = |entry: &&mut Entry| entry.is_unread();
    // With two or more raw values to read, one question gives those of the whole device.
    let is_raw = |entry: &&mut Entry| is_unread(entry) && entry.detail == Detail::Raw;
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
                entry.failure = Some(Unread::Absent)
            }
            Err(Blocked::Refused(error)) if error.code == ErrorCode::Raised => {
                entry.failure = Some(Unread::Raised)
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
