//! Carries over from the old file what a save without the companion cannot see: the main track, the
//! returns and the insides of racks. Saving on a day when the companion has failed to load
//! therefore loses none of those.

use super::gathered::{OldFile, SavedThing};
use crate::context::Blocked;
use crate::engine::jobs::snapshot::matching::{self, Absence, Matches, ParallelReads, Surveyor};
use crate::engine::request::Request;
use crate::live::Live;
use crate::snapshot::{Name, Outline, Section, Shelf};

/// The file to carry things over from. `None` if there is no good file of that name, or if the
/// companion is there and so everything can be read.
pub fn old_file(live: &Live, shelf: &Shelf, name: &Name) -> Option<OldFile> {
    live.check_reach().err()?;
    let old = shelf.get(name.as_str())?.clone().ok()?;
    Some(OldFile {
        unmatched: (0..old.sections.len()).collect(),
        matches: Matches::new(old),
        out_of_reach: Vec::new(),
        unplaced: Vec::new(),
    })
}

/// Finds which sections of the old file are out of reach, and under which racks.
pub fn find(
    surveyor: &mut Surveyor,
    request: &mut Request,
    old: &mut OldFile,
) -> Result<(), Blocked> {
    let snapshot = old.matches.snapshot.clone();
    let mut reads = ParallelReads::default();
    let mut at = 0;
    while at < old.unmatched.len() && !reads.is_full() {
        let index = old.unmatched[at];
        match matching::find(surveyor, &mut old.matches, &snapshot.sections[index]) {
            Ok(found) => {
                let is_in_rack = snapshot.sections[index].path().matches('>').count() > 1;
                match found {
                    Err(end) if end.absence == Absence::OutOfReach => {
                        old.out_of_reach.push((index, end))
                    }
                    Err(end) if end.absence == Absence::Ambiguous && is_in_rack => {
                        old.unplaced.push(end.title)
                    }
                    _ => {}
                }
                old.unmatched.remove(at);
                request.arrived = surveyor.cx.now();
            }
            Err(blocked) => {
                reads.note(Err(blocked))?;
                at += 1;
            }
        }
    }
    old.out_of_reach.sort_by_key(|(index, _)| *index);
    reads.result()
}

/// The old sections that were inside this rack, renamed to the heading that the rack has now. The
/// rack's old chains are added to `outline`.
pub fn inside(old: &OldFile, rack: &SavedThing, outline: &mut Outline) -> Vec<Section> {
    let snapshot = &old.matches.snapshot;
    let Some(device) = rack.device.as_ref().filter(|_| rack.is_wanted) else {
        return Vec::new();
    };
    let mut sections = Vec::new();
    for (index, dead_end) in &old.out_of_reach {
        if dead_end.last != Some(rack.node) {
            continue;
        }
        if let Some(chains) = snapshot.outline.inside(&dead_end.keys)
            && let Some(inside @ None) = outline.inside_mut(&rack.keys)
        {
            *inside = Some(chains.to_vec());
        }
        let mut section = snapshot.sections[*index].clone();
        let path = section.path();
        let rest = &path[dead_end.keys.join(">").len()..];
        (section.track, section.device) = match section.device {
            Some(_) => (rack.track.clone(), Some(format!("{device}{rest}"))),
            None => (format!("{}>{device}{rest}", rack.track), None),
        };
        sections.push(section);
    }
    sections
}

/// The old sections of the returns and the main track. Their old lists are added to `outline`.
pub fn others(old: &OldFile, outline: &mut Outline) -> Vec<Section> {
    let snapshot = &old.matches.snapshot;
    let others = old.out_of_reach.iter().filter(|(_, it)| it.last.is_none());
    let sections = Vec::from_iter(others.map(|(index, _)| snapshot.sections[*index].clone()));
    if !sections.is_empty() {
        outline.returns = snapshot.outline.returns.clone();
        outline.main = snapshot.outline.main.clone();
        outline.are_returns_older = true;
    }
    sections
}
