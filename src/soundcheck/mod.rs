//! Checks the rules and the snapshots against the open Live set, and writes nothing to Live.
//!
//! The proxy judges each message, by `/unit/check`. This only works out which ones to ask about.

mod expansion;
mod live;
mod outcome;
mod probes;
mod report;
mod rules;
mod snapshots;

use crate::client::{AskError, Client};
use crate::config::{self, Config};
use crate::rules::Loader;
use crate::snapshot::Store;
use crate::source::Diagnostic;

pub use self::live::live_as_unit;
use self::probes::Probes;
pub use self::report::{Entry, Level, Report, Sweep};

/// The files are those of `config`, which should be the configuration of the client's proxy.
/// It takes a few of Live's ticks for each device that the files name.
pub fn run(client: &mut Client, config: &Config) -> Result<Report, AskError> {
    let (rules, mut problems) = Loader::default().load(&config.files.rules, &config.targets);
    let store = Store::open(&config.files.snapshots);
    problems.extend(store.problems().cloned());
    problems.extend(config::overlooked(config));
    // The rules' own warnings are weighed with what the set shows.
    let is_of_rule = |problem: &Diagnostic| {
        let mut warnings = (0..rules.len()).flat_map(|rule| rules.warnings(rule));
        warnings.any(|warning| warning.diagnostic == *problem)
    };
    let mut report = Report::default();
    for problem in problems.iter().filter(|problem| !is_of_rule(problem)) {
        let level = if problem.is_error() {
            Level::Problem
        } else {
            Level::Warning
        };
        report.add_diagnostic(level, problem);
    }
    let mut probes = Probes::new(client)?;
    rules::examine(&rules, &mut probes, &mut report)?;
    snapshots::examine(&store, &mut probes, &mut report)?;
    report.entries.sort_by_key(|entry| entry.level);
    Ok(report)
}
