//! `unitosc soundcheck`: checks the rules and the snapshots against the open Live set.

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anstyle::AnsiColor;

use super::beside::agree_on_files;
use super::log;
use super::output::{INTERRUPTED, NOTE, PROBLEM, WARNING, counted, exit_code, labelled, totals};
use super::sweeps::{self, Order};
use crate::client::{Client, request};
use crate::config::Config;
use crate::quote::plain;
use crate::soundcheck::{self, Level, Report, Sweep};

/// Check every rule and snapshot against the open Live set
///
/// It names what is missing or in the wrong unit, which makes the exit code 1, and the parameters
/// that would be swept during the show. Without --calibrate it writes nothing to Live.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  unitosc soundcheck\n  unitosc soundcheck --calibrate")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Measure the parameters that would be swept, and no others
    #[arg(long)]
    calibrate: bool,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let config = Config::load(args.config.as_deref())?;
    let mut client = match args.calibrate {
        true => Client::connect_or_start(&config)?,
        false => Client::connect_to_read(&config)?,
    };
    let config = agree_on_files(&mut client, &config);
    let mut report = soundcheck::run(&mut client, &config)?;
    let mut has_failed = false;
    if args.calibrate && !report.sweeps.is_empty() {
        sweeps::require_writable(&config)?;
        let interruptions = log::interruptions()?;
        let orders = Vec::from_iter(report.sweeps.iter().map(order));
        let tally = sweeps::sweep_all(&mut client, &config, &orders, &interruptions)?;
        if tally.is_interrupted {
            sweeps::finish(&mut client)?;
            writeln!(anstream::stdout(), "Interrupted before the rest.")?;
            return Ok(INTERRUPTED.into());
        }
        // Only a curve shows whether a value suits its parameter.
        let again = soundcheck::run(&mut client, &config);
        sweeps::finish(&mut client)?;
        if let Some(obstacle) = &tally.obstacle {
            anstream::eprintln!("error: {}", plain(obstacle));
        }
        has_failed = tally.obstacle.is_some() || tally.failed + tally.disabled > 0;
        report = again?;
        writeln!(
            anstream::stdout(),
            "Calibrated {}.\n",
            counted(tally.calibrated.len(), "parameter")
        )?;
    }
    print(&report, args.calibrate)?;
    Ok(exit_code(has_failed || report.count(Level::Problem) > 0))
}

fn order(sweep: &Sweep) -> Order {
    let (heading, name) = sweep.parameter.rsplit_once(" / ").unwrap_or_default();
    Order {
        heading: heading.into(),
        index: None,
        name: name.into(),
        profile: Some(sweep.profile.clone()),
        surely_writes: true,
        request: request::prepare(0, &sweep.message).message,
    }
}

fn print(report: &Report, has_calibrated: bool) -> io::Result<()> {
    let mut out = anstream::stdout();
    for entry in &report.entries {
        let (style, label) = match entry.level {
            Level::Problem => (PROBLEM, "problem"),
            Level::Warning => (WARNING, "warning"),
            Level::Note => (NOTE, "note"),
        };
        labelled(
            style,
            label,
            &format!("{}: {}", entry.source, entry.message),
        )?;
    }
    for sweep in &report.sweeps {
        let text = format!(
            "{} would be swept, for {}",
            sweep.parameter,
            sweep.sources.join(", ")
        );
        labelled(AnsiColor::Magenta.on_default(), "sweep", &text)?;
    }
    if report.omitted > 0 {
        writeln!(out, "and {} more", report.omitted)?;
    }
    if !report.entries.is_empty() || !report.sweeps.is_empty() {
        writeln!(out)?;
    }
    let problems = report.count(Level::Problem);
    let warnings = report.count(Level::Warning);
    let result = totals(problems, "problem", warnings).unwrap_or("no problems".into());
    let rules = counted(report.rules, "rule");
    let snapshots = counted(report.snapshots, "snapshot");
    writeln!(
        out,
        "Checked {rules} and {snapshots} against the Live set: {result}."
    )?;
    if !report.sweeps.is_empty() && !has_calibrated {
        let count = counted(report.sweeps.len(), "parameter");
        writeln!(
            out,
            "`unitosc soundcheck --calibrate` measures {count} now, and not during the show."
        )?;
    }
    Ok(())
}
