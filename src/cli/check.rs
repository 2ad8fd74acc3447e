//! `unitosc check`: finds mistakes in the user's files.

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anstyle::AnsiColor;

use crate::config::{self, Config};
use crate::profile::Store;
use crate::rules::Loader;
use crate::snapshot;
use crate::source::Diagnostic;

/// Find mistakes in the configuration, rules, profiles and snapshots
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  unitosc check\n  unitosc check --config show/proxy.toml")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let config = match Config::load(args.config.as_deref()) {
        Ok(config) => config,
        Err(error) => return Ok(report(&[error])?),
    };
    let (rules, mut problems) = Loader::default().load(&config.files.rules, &config.targets);
    let profiles = Store::open(&config.files.profiles);
    problems.extend(profiles.problems());
    let snapshots = snapshot::Store::open(&config.files.snapshots);
    problems.extend(snapshots.problems().cloned());
    problems.extend(config::overlooked(&config));
    let code = report(&problems)?;

    let mut out = anstream::stdout();
    match &config.path {
        Some(path) => writeln!(out, "config: {}", path.display())?,
        None => writeln!(out, "config: built in (`unitosc init` writes one to edit)")?,
    }
    writeln!(
        out,
        "rules: {} loaded from {}",
        rules.len(),
        config.files.rules.display()
    )?;
    writeln!(
        out,
        "profiles: {} loaded from {}",
        profiles.files().count(),
        config.files.profiles.display()
    )?;
    let loaded = snapshots
        .shelf()
        .iter()
        .filter(|(_, loaded)| loaded.is_ok())
        .count();
    writeln!(
        out,
        "snapshots: {loaded} loaded from {}",
        config.files.snapshots.display()
    )?;
    let errors = problems.iter().filter(|problem| problem.is_error()).count();
    match problems.len() {
        0 => writeln!(out, "No problems found.")?,
        all => writeln!(
            out,
            "{}, {}.",
            counted(errors, "error"),
            counted(all - errors, "warning")
        )?,
    }
    Ok(code)
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Prints problems to standard error. Only errors make the exit code a failure.
pub fn report(problems: &[Diagnostic]) -> io::Result<ExitCode> {
    let mut out = anstream::stderr();
    for problem in problems {
        let colour = if problem.is_error() {
            AnsiColor::Red
        } else {
            AnsiColor::Yellow
        };
        let (style, text) = (colour.on_default().bold(), format!("{problem}\n"));
        let (headline, detail) = text.split_once('\n').unwrap_or_default();
        writeln!(out, "{style}{headline}{style:#}\n{detail}")?;
    }
    Ok(match problems.iter().any(Diagnostic::is_error) {
        true => ExitCode::FAILURE,
        false => ExitCode::SUCCESS,
    })
}
