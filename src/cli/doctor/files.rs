//! The configuration, rules and profiles.

use super::findings::Findings;
use crate::cli::output::counted;
use crate::config::{self, Config};
use crate::profile::{Journal, Store};
use crate::quote::quoted;
use crate::rules::Loader;
use crate::snapshot;
use crate::source::{Diagnostic, check_writable};

/// A diagnostic's first line, and a remedy.
pub fn explain(problem: &Diagnostic, consequence: &str) -> (String, String) {
    let text = problem.to_string();
    let remedy = match &problem.help {
        Some(help) => help,
        None if problem.line.is_some() => "correct that line, which `unitosc check` shows",
        None => "check the path and who may read it",
    };
    let headline = text.lines().next().unwrap_or_default();
    (
        headline.replacen(": warning: ", ": ", 1),
        format!("{remedy} ({consequence})"),
    )
}

pub fn examine(config: &Config, is_running: bool, findings: &mut Findings) {
    findings.fine(&match &config.path {
        Some(path) => format!("settings from {}", path.display()),
        None => "built-in settings, as there is no proxy.toml here".into(),
    });
    examine_rules(config, findings);
    examine_profiles(config, findings);
    for problem in snapshot::Store::open(&config.files.snapshots).problems() {
        let (text, remedy) = explain(problem, "it cannot be recalled until then");
        findings.warning(&text, &remedy);
    }
    for problem in &config::overlooked(config) {
        let (text, remedy) = explain(problem, "it does not count until then");
        findings.warning(&text, &remedy);
    }
    examine_journal(config, is_running, findings);
}

fn examine_rules(config: &Config, findings: &mut Findings) {
    let folder = &config.files.rules;
    let (rules, problems) = Loader::default().load(folder, &config.targets);
    if problems.is_empty() {
        findings.fine(&format!(
            "{} in {}",
            counted(rules.len(), "rule"),
            folder.display()
        ));
    }
    for problem in &problems {
        if problem.is_error() {
            let (text, remedy) = explain(problem, "no rule in that file loads until then");
            findings.problem(&text, &remedy);
        } else {
            let (text, remedy) = explain(problem, "the file still loads");
            findings.warning(&text, &remedy);
        }
    }
}

fn examine_profiles(config: &Config, findings: &mut Findings) {
    let folder = config.files.profiles.display();
    let store = Store::open(&config.files.profiles);
    let problems = store.problems();
    for problem in &problems {
        let (text, remedy) = explain(problem, "it is not used until then");
        findings.warning(&text, &remedy);
    }
    match check_writable(store.folder()) {
        Err(error) => findings.warning(
            &format!("cannot write to {folder} ({error}), so every start sweeps anew"),
            "make it writable, free some space, or change profiles under [files] in proxy.toml",
        ),
        Ok(()) if problems.is_empty() => {
            let count = counted(store.files().count(), "profile");
            findings.fine(&format!("{count} in {folder}, which is writable"));
        }
        Ok(()) => {}
    }
}

fn examine_journal(config: &Config, is_running: bool, findings: &mut Findings) {
    match Journal::read(&config.files.profiles) {
        Ok(None) => {}
        Ok(Some(journal)) => findings.warning(
            &format!(
                "a sweep of {} in {} is unfinished, so track {} may be muted and the value wrong",
                quoted(&journal.parameter.1),
                quoted(&journal.device.1),
                quoted(&journal.track.1)
            ),
            match is_running {
                true => "wait a few seconds: the running unitosc puts both back while Live answers",
                false => "start `unitosc run` with that set open in Live, and it puts both back",
            },
        ),
        Err(problem) => {
            let (text, remedy) = explain(&problem, "unitosc cannot do it for you");
            findings.warning(&text, &remedy);
        }
    }
}
