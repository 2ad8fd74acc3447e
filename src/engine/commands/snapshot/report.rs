//! Names what a recall or a save could not do.

use super::writes::Recall;
use crate::context::Set;
use crate::engine::commands::Parts;
use crate::engine::request::Origin;
use crate::engine::scheduler::recalling::Work;
use crate::engine::scheduler::survey::{Absence, Binding};
use crate::protocol::WarningCode;
use crate::snapshot::Section;

const MOST_NAMED: usize = 12;

pub const AMBIGUOUS_CURE: &str = "save the snapshot again, or give them names of their own";

/// The places of the values of a section that cannot be recalled, each with the reason.
pub fn absent_values(section: &Section, binding: &Binding) -> Vec<(usize, Absence)> {
    let read = binding.entries.iter().filter(|it| it.reading.is_some());
    let read = Set::from_iter(read.map(|entry| entry.at));
    let absent = (0..section.values.len()).filter(|at| !read.contains(at));
    let with_reason = |at| match binding.ambiguous.contains(&at) {
        true => (at, Absence::Ambiguous),
        false => (at, Absence::Missing),
    };
    absent.map(with_reason).collect()
}

/// One warning for all these titles, if there are any. `message` is given the list.
pub fn warn_of(
    parts: &mut Parts,
    origin: &Origin,
    code: WarningCode,
    mut titles: Vec<String>,
    message: impl FnOnce(String) -> String,
) {
    let mut seen = Set::default();
    titles.retain(|title| seen.insert(title.clone()));
    if titles.is_empty() {
        return;
    }
    let mut list = titles[..titles.len().min(MOST_NAMED)].join(", ");
    if titles.len() > MOST_NAMED {
        list += &format!(", and {} more", titles.len() - MOST_NAMED);
    }
    let Parts { cx, clients, .. } = parts;
    clients.warn(cx, origin, code, || message(list));
}

pub fn tell(parts: &mut Parts, recall: &Recall, work: &mut Work) {
    let mut in_order = Vec::from_iter(&work.sections);
    in_order.sort_by_key(|progress| progress.section);
    let (mut missing, mut ambiguous) = (Vec::new(), Vec::new());
    let mut note = |title, absence| match absence {
        Absence::Ambiguous => ambiguous.push(title),
        Absence::Missing | Absence::OutOfReach => missing.push(title),
    };
    for progress in in_order {
        let section = &recall.snapshot.sections[progress.section];
        match &progress.survey.found {
            Some(Ok(binding)) => {
                for (at, absence) in absent_values(section, binding) {
                    let (key, _) = &section.values[at];
                    note(format!("{} / {key}", section.title()), absence);
                }
            }
            Some(Err(dead_end)) => note(dead_end.title.clone(), dead_end.absence),
            None => {}
        }
    }
    let origin = &recall.request.origin;
    let reach = match parts.live.check_reach() {
        Ok(()) => "",
        Err(_) => {
            ". Without the companion, that includes the main track, the returns and what is in racks"
        }
    };
    warn_of(parts, origin, WarningCode::Missing, missing, |list| {
        format!("skipped, since they are not in the set: {list}{reach}")
    });
    warn_of(parts, origin, WarningCode::Ambiguous, ambiguous, |list| {
        format!("skipped, since they can no longer be told from others: {list}; {AMBIGUOUS_CURE}")
    });
    let automated = std::mem::take(&mut work.automated);
    warn_of(parts, origin, WarningCode::Automated, automated, |list| {
        format!("left to their automation: {list}; save the snapshot again to leave them out")
    });
    let unsettled = std::mem::take(&mut work.unsettled);
    warn_of(parts, origin, WarningCode::Inexact, unsettled, |list| {
        format!("their device keeps moving these: {list}; delete their lines from the snapshot")
    });
}
