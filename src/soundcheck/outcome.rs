//! Tries one message of a rule on all that it can mean in the set.

use super::expansion::{Expansion, Known};
use super::probes::Probes;
use crate::client::AskError;
use crate::protocol::{ErrorCode, Finding, Verdict};

/// What became of one sample.
#[derive(Default)]
pub struct Outcome {
    pub works: bool,
    /// Why it fails everywhere, or why it fails somewhere although its names are there.
    pub errors: Vec<(ErrorCode, String)>,
    pub clamped: Vec<String>,
    pub sweeps: Vec<Finding>,
}

/// How far a message got before it failed. The further, the more its error says.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    Track,
    Device,
    Parameter,
    Value,
}

impl Depth {
    pub fn of(code: ErrorCode) -> Self {
        match code {
            ErrorCode::UnknownTrack | ErrorCode::NeedsCompanion => Self::Track,
            ErrorCode::UnknownDevice => Self::Device,
            code if code.is_about_a_name() => Self::Parameter,
            _ => Self::Value,
        }
    }
}

/// Has the proxy check every candidate.
pub fn try_out(expansion: &Expansion, probes: &mut Probes) -> Result<Outcome, AskError> {
    let mut answers = probes.check(&expansion.candidates.concat())?.into_iter();
    let mut outcome = Outcome::default();
    let error_in = |findings: &Vec<Finding>| {
        let is_found = findings
            .iter()
            .any(|finding| finding.verdict == Verdict::Found);
        findings.iter().find_map(|finding| match finding.verdict {
            // The number that was tried is not the client's.
            Verdict::Error(ErrorCode::OutOfRange) if expansion.known != Known::All => None,
            Verdict::Error(code)
                if is_found && code.is_about_a_value() && expansion.known == Known::Names =>
            {
                None
            }
            Verdict::Error(code) => Some((code, finding.text.clone())),
            _ => None,
        })
    };
    for candidate in &expansion.candidates {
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
                Verdict::Clamped if expansion.known == Known::All => {
                    outcome.clamped.push(titled(&finding.text))
                }
                _ => {}
            }
        }
    }
    if outcome.works {
        outcome.errors.retain(|(code, _)| !code.is_about_a_name());
    } else if let Some(best) = outcome
        .errors
        .iter()
        .map(|(code, _)| Depth::of(*code))
        .max()
    {
        outcome.errors.retain(|(code, _)| Depth::of(*code) == best);
    }
    outcome.errors.truncate(1);
    outcome.clamped.truncate(1);
    Ok(outcome)
}
