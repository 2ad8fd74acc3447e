//! Holds each rule against the set.

use super::outline::{Known, Outline};
use super::probes::{Probes, live_as_unit};
use super::report::{Level, Report};
use crate::client::AskError;
use crate::osc::{Arg, Message};
use crate::protocol::{Address, ErrorCode, Finding, Incoming, Subject, Verdict, is_unit};
use crate::rules::sample::{ANY, ANY_NUMBER, REST, Sample, has_mark};
use crate::rules::{Constant, Doubt, RuleSet};
use crate::snapshot::Name;

/// Of the values that one rule lists.
const MAX_COMBINATIONS: usize = 1024;
const RULES_AT_ONCE: usize = 64;

/// What became of one sample.
#[derive(Default)]
struct Outcome {
    works: bool,
    /// Why it fails everywhere, or why it fails somewhere although its names are there.
    errors: Vec<(ErrorCode, String)>,
    clamped: Vec<String>,
    sweeps: Vec<Finding>,
}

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
        let (mut outlines, mut messages) = (Vec::new(), Vec::new());
        for rule in first..rules.len().min(first + RULES_AT_ONCE) {
            let own = outline(rules, rule, &samples(rule), probes, report)?;
            let candidates = own.iter().flat_map(|(_, outline)| &outline.candidates);
            messages.extend(candidates.flatten().take(RULES_AT_ONCE).cloned());
            outlines.push((rule, own));
        }
        probes.check(&messages)?;
        for (rule, own) in outlines {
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
    let Ok(Ok(Incoming::Recall { name, .. })) =
        Message::parse(&bytes).map(|message| Incoming::parse(&message))
    else {
        return false;
    };
    saved
        .iter()
        .any(|saved| has_mark(saved) || Name::are_same(saved, &name))
}

/// After such a message the set is another, which cannot be looked at now.
fn changes_the_set(address: &str) -> bool {
    let words = [
        "/create_",
        "/duplicate_",
        "/delete_track",
        "/delete_device",
        "/track/set/name",
    ];
    address.starts_with("/live/")
        && words.iter().any(|word| address.contains(word))
        && !address.contains("clip")
        && !address.contains("scene")
}

fn outline(
    rules: &RuleSet,
    rule: usize,
    samples: &[Sample],
    probes: &mut Probes,
    report: &mut Report,
) -> Result<Vec<(Sample, Outline)>, AskError> {
    let (source, mut outlines) = (rules.label(rule), Vec::new());
    let mut certain = rules
        .warnings(rule)
        .iter()
        .filter(|warning| warning.doubt.is_none())
        .peekable();
    if certain.peek().is_some() {
        certain.for_each(|warning| report.add_diagnostic(Level::Problem, &warning.diagnostic));
        return Ok(outlines);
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
            Ok(workable) => from_live(&workable),
        };
        match as_unit {
            Ok(Some(sample)) => {
                outlines.extend(Outline::of(&sample, probes)?.map(|outline| (sample, outline)))
            }
            Ok(None) => {}
            Err(cause) => report.add(Level::Problem, source, cause),
        }
    }
    Ok(outlines)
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

/// The `/unit` message about the same thing, with indices for all its names.
fn from_live(sample: &Sample) -> Result<Option<Sample>, String> {
    let number = Constant::Text(ANY_NUMBER.into());
    let args = sample.args.iter().flat_map(|arg| match arg.arg().text() {
        Some(REST) => vec![number.clone(); 4],
        Some(ANY) => vec![number.clone()],
        _ => vec![arg.clone()],
    });
    let live = Sample {
        args: args.collect(),
        ..sample.clone()
    };
    let bytes = Message::parse(&live.encode())
        .ok()
        .and_then(|live| live_as_unit(&live));
    let Some(Ok(message)) = bytes.as_deref().map(Message::parse) else {
        return Ok(None);
    };
    let args = Vec::from_iter(message.args().map(Constant::of));
    let is_name = |text: &&str| *text != "raw" && !has_mark(text) && text.parse::<f64>().is_err();
    if let Some(name) = message.args().filter_map(Arg::text).find(is_name) {
        let (address, own) = (&sample.address, message.address);
        return Err(format!(
            "{address} takes numbers only, not {name:?}; {own} takes names too"
        ));
    }
    Ok(Some(Sample {
        address: message.address.into(),
        args,
        ..live
    }))
}

/// The more a name was found of, the more its error says.
fn telling(code: ErrorCode) -> u8 {
    match code {
        ErrorCode::UnknownTrack | ErrorCode::NeedsCompanion => 0,
        ErrorCode::UnknownDevice => 1,
        code if code.is_about_a_name() => 2,
        _ => 3,
    }
}

fn try_out(outline: &Outline, probes: &mut Probes) -> Result<Outcome, AskError> {
    let mut answers = probes.check(&outline.candidates.concat())?.into_iter();
    let mut outcome = Outcome::default();
    let error_in = |findings: &Vec<Finding>| {
        let is_found = findings
            .iter()
            .any(|finding| finding.verdict == Verdict::Found);
        findings.iter().find_map(|finding| match finding.verdict {
            // The number that was tried is not the client's.
            Verdict::Error(ErrorCode::OutOfRange) if outline.known != Known::All => None,
            Verdict::Error(code)
                if is_found && code.is_about_a_value() && outline.known == Known::Names =>
            {
                None
            }
            Verdict::Error(code) => Some((code, finding.text.clone())),
            _ => None,
        })
    };
    for candidate in &outline.candidates {
        let tried = Vec::from_iter(answers.by_ref().take(candidate.len()));
        let Some(findings) = tried
            .iter()
            .find(|findings| error_in(findings).is_none())
            .or(tried.first())
        else {
            continue;
        };
        let found = findings
            .iter()
            .find(|finding| finding.verdict == Verdict::Found);
        let titled =
            |text: &str| found.map_or(text.into(), |found| format!("{}: {text}", found.text));
        match error_in(findings) {
            Some((code, text)) => outcome.errors.push((code, titled(&text))),
            None => outcome.works = true,
        }
        for finding in findings {
            match finding.verdict {
                Verdict::Sweep => outcome.sweeps.push(finding.clone()),
                Verdict::Clamped if outline.known == Known::All => {
                    outcome.clamped.push(titled(&finding.text))
                }
                _ => {}
            }
        }
    }
    if outcome.works {
        outcome.errors.retain(|(code, _)| !code.is_about_a_name());
    } else if let Some(best) = outcome.errors.iter().map(|(code, _)| telling(*code)).max() {
        outcome.errors.retain(|(code, _)| telling(*code) == best);
    }
    outcome.errors.truncate(1);
    outcome.clamped.truncate(1);
    Ok(outcome)
}

fn weigh(
    rules: &RuleSet,
    rule: usize,
    outlines: &[(Sample, Outline)],
    saved: &[String],
    probes: &mut Probes,
    report: &mut Report,
) -> Result<(), AskError> {
    let source = rules.label(rule);
    let mut outcomes = Vec::new();
    for (sample, outline) in outlines {
        outcomes.push((sample, outline, try_out(outline, probes)?));
    }
    // Both ends of a range fail for one reason, and so do the faders of a row.
    let mut told = Vec::new();
    for (sample, outline, outcome) in &outcomes {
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
                code if telling(code) >= 2 && follows_own_set() => (
                    Level::Warning,
                    format!("{text}, unless the rule's earlier message changes that"),
                ),
                code if outline.is_open && code.is_about_a_name() => (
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
        if outline.known == Known::Device && outcome.works && sweeps_at_first(sample) {
            let text = "the controller chooses the parameter, so one may be swept at its first \
                        move; `unitosc calibrate --missing TRACK DEVICE` measures them all";
            report.add(Level::Note, source, text);
        }
    }
    // A doubt is settled once the set has shown what is wrong, or that the rule works with no sweep.
    let is_proven = !outcomes.is_empty()
        && outcomes.iter().all(|(_, outline, outcome)| {
            outcome.works && outcome.sweeps.is_empty() && outline.known != Known::Device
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
        let (last, value) = (command.words.last()?, command.words.get(3..)?);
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
