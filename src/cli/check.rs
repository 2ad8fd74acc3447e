//! `unitosc check`: finds mistakes in the user's files.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use super::output::{report, totals};
use crate::config::{self, Config};
use crate::profile::Store;
use crate::rules::Loader;
use crate::snapshot;

/// Find mistakes in the configuration, rules, profiles and snapshots
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  unitosc check\n  unitosc check --config show/proxy.toml")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let config = Config::load(args.config.as_deref())?;
    let (rules, mut problems) = Loader::default().load(&config.files.rules, &config.targets);
    let profiles = Store::open(&config.files.profiles);
    problems.extend(profiles.problems());
    let snapshots = snapshot::Store::open(&config.files.snapshots);
    problems.extend(snapshots.problems().cloned());
    problems.extend(config::overlooked(&config));
    problems.extend(config::gaps_in_allow(&config));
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
    let totals = totals(errors, "error", problems.len() - errors);
    writeln!(out, "{}.", totals.as_deref().unwrap_or("No problems found"))?;
    Ok(code)
}
