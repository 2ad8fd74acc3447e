//! Checks a recall for the soundcheck. The file is matched and read as in a real recall, but
//! nothing is written.

use super::matching::{
    self, Absence, Binding, Matches, Survey, Surveyor, ValueEntry, differs, is_list, survey,
};
use super::omissions::{AMBIGUOUS_CURE, absent_values};
use crate::context::{Blocked, Set};
use crate::engine::parts::calibration::Calibrator;
use crate::engine::request::Request;
use crate::engine::values;
use crate::protocol::{Finding, Verdict};
use crate::quote::quoted;
use crate::snapshot::Section;

/// Adds a finding for each thing that is missing, and for each value that a recall sets by its
/// text.
pub fn examine(
    surveyor: &mut Surveyor,
    request: &mut Request,
    matches: &mut Matches,
    surveys: &mut [Survey],
    findings: &mut Vec<Finding>,
) -> Result<(), Blocked> {
    survey::read_all(surveyor, request, matches, surveys)?;
    let mut named = Set::default();
    for (section, survey) in matches.snapshot.sections.iter().zip(surveys.iter()) {
        match &survey.found {
            Some(Ok(binding)) => examine_section(surveyor.calibrator, section, binding, findings),
            Some(Err(dead_end)) if named.insert(&dead_end.title) => {
                let mut text = absence_of(&dead_end.title, dead_end.absence);
                if dead_end.absence == Absence::Missing && surveyor.live.check_reach().is_err() {
                    text += ", or is out of reach without the companion";
                }
                findings.push(Finding::new(Verdict::Missing, &text));
            }
            _ => {}
        }
    }
    Ok(())
}

fn absence_of(title: &str, absence: Absence) -> String {
    match absence {
        Absence::Missing => format!("{title} is not in the set"),
        Absence::OutOfReach => format!("{title} cannot be reached without the companion"),
        Absence::Ambiguous => {
            format!("{title} can no longer be told from others; {AMBIGUOUS_CURE}")
        }
    }
}

/// A value that is right in Live at the moment is checked too, since it may differ in the show.
fn examine_section(
    calibrator: &mut Calibrator,
    section: &Section,
    binding: &Binding,
    findings: &mut Vec<Finding>,
) {
    let title = |at: usize| format!("{} / {}", section.title(), section.values[at].0);
    let switches =
        |entry: &&ValueEntry| is_list(section, entry) && differs(calibrator, section, entry);
    let switched = Vec::from_iter(binding.entries.iter().filter(switches).map(|it| it.at));
    // A switch that the recall would change may add parameters, or change what the others show.
    // What is found about the device's other values therefore holds only until that switch.
    let follows_switch = |at: usize| switched.iter().any(|&other| other != at);
    for (at, absence) in absent_values(section, binding) {
        let mut text = absence_of(&title(at), absence);
        let successor = matching::successor(section, binding, at);
        if let Some(name) = successor.filter(|_| absence == Absence::Missing) {
            text += &format!(
                " ({} is in its place; if it was renamed, put that in the file)",
                quoted(name)
            );
        }
        let verdict = match follows_switch(at) {
            true => Verdict::MissingForNow,
            false => Verdict::Missing,
        };
        findings.push(Finding::new(verdict, &text));
    }
    // A value with no saved raw value is set by its text, which may need a sweep. The finding
    // carries that set, so that the soundcheck can check it like any other message.
    let is_typed = |entry: &&ValueEntry| entry.reading.is_some() && entry.saved_raw.is_none();
    for ValueEntry { at, parameter, .. } in binding.entries.iter().filter(is_typed) {
        let verdict = match follows_switch(*at) {
            true => Verdict::ValueAfterChoice,
            false => Verdict::Value,
        };
        let line = section.lines.get(*at).map(|line| format!("line {line}: "));
        let value = values::word_for(&section.values[*at].1);
        findings.push(Finding {
            message: binding.trail.setter(parameter, &[value]),
            ..Finding::new(verdict, &(line.unwrap_or_default() + &title(*at)))
        });
    }
}
