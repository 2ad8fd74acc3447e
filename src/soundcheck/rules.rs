//! Checks each rule against the Live set.

use super::expansion::{Expansion, Known};
use super::live::{changes_the_set, sample_as_unit};
use super::outcome::{Depth, try_out};
use super::probes::Probes;
use super::report::{Level, Report};
use crate::client::AskError;
use crate::osc::Message;
use crate::protocol::{Address, ErrorCode, Incoming, Recalled, Subject, is_unit};
use crate::rules::sample::{REST, Sample, has_mark};
use crate::rules::{Constant, Doubt, RuleSet};
use crate::snapshot::Name;

/// Of the values that one rule lists.
const MAX_COMBINATIONS: usize = 1024;
const RULES_AT_ONCE: usize = 64;
/// So many of each rule's messages are checked ahead, together with those of the other rules.
const MESSAGES_AHEAD: usize = 64;

pub fn examine(rules: &RuleSet, probes: &mut Probes, report: &mut Report) -> Result<(), AskError> {
    report.rules = rules.len();
    let samples = |rule| rules.samples(rule, MAX_COMBINATIONS);
    let saved = Vec::from_iter(
        (0..rules.len())
            .flat_map(|rule| rules.samples(rule, 1))
            .filter_map(|sample| saved_name(&sample)),
    );
    // Asked together, many rules share each of Live's ticks.
    for first in (0..rules.len()).step_by(RULES_AT_ONCE) {
        let mut expansions = Vec::new();
        let mut messages = Vec::new();
        for rule in first..rules.len().min(first + RULES_AT_ONCE) {
            let own = expand(rules, rule, &samples(rule), probes, report)?;
            let candidates = own.iter().flat_map(|(_, expansion)| &expansion.candidates);
            messages.extend(candidates.flatten().take(MESSAGES_AHEAD).cloned());
            expansions.push((rule, own));
        }
        probes.check(&messages)?;
        for (rule, own) in expansions {
            weigh(rules, rule, &own, &saved, probes, report)?;
        }
    }
    Ok(())
}

/// The snapshot that a message saves, which may not exist before the show.
fn saved_name(sample: &Sample) -> Option<String> {
    let bytes = sample.encode();
    match Incoming::parse(&Message::parse(&bytes).ok()?) {
        Ok(Incoming::Save { name, .. }) => Some(name),
        _ => None,
    }
}

fn is_saved_by_rule(sample: &Sample, saved: &[String]) -> bool {
    let bytes = sample.encode();
    let Ok(Ok(Incoming::Recall {
        which: Recalled::Named(name),
        ..
    })) = Message::parse(&bytes).map(|message| Incoming::parse(&message))
    else {
        return false;
    };
    saved
        .iter()
        .any(|saved| has_mark(saved) || Name::are_same(saved, &name))
}

/// The expansion of each message that can be checked. What is wrong in any set is reported instead.
fn expand(
    rules: &RuleSet,
    rule: usize,
    samples: &[Sample],
    probes: &mut Probes,
    report: &mut Report,
) -> Result<Vec<(Sample, Expansion)>, AskError> {
    let source = rules.label(rule);
    let mut expansions = Vec::new();
    let mut certain = rules
        .warnings(rule)
        .iter()
        .filter(|warning| warning.doubt.is_none())
        .peekable();
    if certain.peek().is_some() {
        certain.for_each(|warning| report.add_diagnostic(Level::Problem, &warning.diagnostic));
        return Ok(expansions);
    }
    let change = samples
        .iter()
        .filter(|sample| changes_the_set(&sample.address));
    let change = change.map(|sample| sample.step).min();
    for sample in samples {
        if change.is_some_and(|change| change < sample.step) {
            let text =
                "it changes the set's tracks or devices, so its later messages are not checked";
            report.add(Level::Note, source, text);
            continue;
        }
        let as_unit = match sample.workable() {
            Err(flaw) => Err(format!("{}; {}", flaw.cause, flaw.help)),
            // The client chooses the control, so the value is not known to be for this one.
            Ok(workable) if workable.address != sample.address => {
                Ok(Some(with_any_value(workable)))
            }
            Ok(workable) if is_unit(&workable.address) => Ok(Some(workable)),
            Ok(workable) => sample_as_unit(&workable),
        };
        match as_unit {
            Ok(Some(sample)) => expansions
                .extend(Expansion::of(&sample, probes)?.map(|expansion| (sample, expansion))),
            Ok(None) => {}
            Err(cause) => report.add(Level::Problem, source, cause),
        }
    }
    Ok(expansions)
}

fn with_any_value(mut sample: Sample) -> Sample {
    let names = match Address::parse(&sample.address) {
        Some(Address::Verb(_, subject)) => subject.depth(),
        _ => 0,
    };
    sample.args.truncate(names);
    sample.args.push(Constant::Text(REST.into()));
    sample
}

/// Tries a rule's messages, and reports each failure at the level that it deserves.
fn weigh(
    rules: &RuleSet,
    rule: usize,
    expansions: &[(Sample, Expansion)],
    saved: &[String],
    probes: &mut Probes,
    report: &mut Report,
) -> Result<(), AskError> {
    let source = rules.label(rule);
    let mut outcomes = Vec::new();
    for (sample, expansion) in expansions {
        outcomes.push((sample, expansion, try_out(expansion, probes)?));
    }
    // Both ends of a range fail for one reason, and so do the faders of a row.
    let mut told = Vec::new();
    for (sample, expansion, outcome) in &outcomes {
        let works_for_others = || {
            let mut own = outcomes
                .iter()
                .filter(|(other, ..)| other.step == sample.step);
            own.any(|(.., outcome)| outcome.works)
        };
        let follows_own_set = || {
            let mut earlier = outcomes
                .iter()
                .filter(|(other, ..)| other.step < sample.step);
            earlier.any(|(other, ..)| may_switch(other, sample))
        };
        for (code, text) in &outcome.errors {
            let (level, text) = match *code {
                ErrorCode::UnknownSnapshot if is_saved_by_rule(sample, saved) => (
                    Level::Note,
                    "it recalls a snapshot that another rule has yet to save".into(),
                ),
                _ if outcome.works => (Level::Warning, text.clone()),
                code if code.is_about_a_name() && sample.is_of_row && works_for_others() => (
                    Level::Warning,
                    format!("some of its controls do nothing: {text}"),
                ),
                code if Depth::of(code) >= Depth::Parameter && follows_own_set() => (
                    Level::Warning,
                    format!("{text}, unless the rule's earlier message changes that"),
                ),
                code if expansion.is_open && code.is_about_a_name() => (
                    Level::Problem,
                    format!("nothing in the set suits it; for one, {text}"),
                ),
                _ => (Level::Problem, text.clone()),
            };
            let is_repeat = told.contains(&(sample.step, *code))
                && (sample.is_of_row || !code.is_about_a_name());
            if !is_repeat {
                told.push((sample.step, *code));
                report.add(level, source, text);
            }
        }
        for text in &outcome.clamped {
            report.add(Level::Warning, source, text);
        }
        for sweep in &outcome.sweeps {
            report.add_sweep(source, sweep);
        }
        if expansion.known == Known::Device && outcome.works && sweeps_at_first(sample) {
            let text = "the controller chooses the parameter, so one may be swept at its first \
                        move; `unitosc calibrate --missing TRACK DEVICE` measures them all";
            report.add(Level::Note, source, text);
        }
    }
    // A doubt is settled once the set has shown what is wrong, or that the rule works with no sweep.
    let is_proven = !outcomes.is_empty()
        && outcomes.iter().all(|(_, expansion, outcome)| {
            outcome.works && outcome.sweeps.is_empty() && expansion.known != Known::Device
        });
    let is_settled = is_proven || !told.is_empty();
    for warning in rules.warnings(rule) {
        if warning
            .doubt
            .is_some_and(|doubt| doubt == Doubt::OfController || !is_settled)
        {
            report.add_diagnostic(Level::Warning, &warning.diagnostic);
        }
    }
    Ok(())
}

/// Whether the earlier message sets a choice of the device that the later one is about.
fn may_switch(earlier: &Sample, later: &Sample) -> bool {
    let device = |sample: &Sample| {
        let bytes = sample.encode();
        let message = Message::parse(&bytes).ok()?;
        let Ok(Incoming::Command(command)) = Incoming::parse(&message) else {
            return None;
        };
        let last = command.words.last()?;
        let value = command.words.get(3..)?;
        let is_choice = value.len() == 1 && last.text().is_none_or(|text| !has_mark(text));
        let names = Vec::from_iter(command.words[..2].iter().copied().map(Constant::of));
        (command.subject == Subject::Device).then_some((names, is_choice))
    };
    matches!((device(earlier), device(later)), (Some((first, true)), Some((second, _))) if first == second)
}

/// Whether it is a set in a real unit, which needs a profile.
fn sweeps_at_first(sample: &Sample) -> bool {
    let is_raw = |word: &str| ["raw", "norm"].contains(&word);
    let mut words = sample
        .address
        .split('/')
        .chain(sample.args.iter().filter_map(|arg| arg.arg().text()));
    let sets = match Address::parse(&sample.address) {
        Some(Address::Verb(action, _)) => action.takes_value(),
        _ => !sample.args.is_empty(),
    };
    sets && !words.any(is_raw)
}
