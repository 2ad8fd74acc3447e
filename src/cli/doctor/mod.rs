//! `unitosc doctor`: finds why nothing moves.
//!
//! It starts no proxy, since a proxy undoes an unfinished sweep, and the doctor only ever reads.

mod companion;
mod files;
mod holder;
mod live;
mod ports;
mod report;

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anstyle::{AnsiColor, Style};

use super::output::{NOTE, PROBLEM, WARNING, exit_code, labelled, totals};
use crate::client::Client;
use crate::companion::presence;
use crate::config::Config;

/// Find out why nothing moves
///
/// Looks at the files, the ports, Live and the companion, and gives a remedy for each finding. It changes nothing
/// in Live. The exit code is non-zero if something stops the proxy from working.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc doctor
  unitosc doctor --config show/proxy.toml
  unitosc doctor --report")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Instead, write the companion's self-test to a file for a bug report. Save the set first: it
    /// changes nothing, but asks each plug-in for some texts
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "unitosc-report.txt")]
    report: Option<PathBuf>,
}

/// Prints each finding as it is made, since a silent Live takes seconds.
#[derive(Default)]
struct Findings {
    problems: usize,
    warnings: usize,
}

impl Findings {
    fn print(style: Style, label: &str, text: &str, remedy: Option<&str>) {
        // With the output closed, the exit code still tells.
        let _ = labelled(style, label, text);
        if let Some(remedy) = remedy {
            let _ = labelled(Style::new(), "", &format!("-> {remedy}"));
        }
    }

    fn fine(&mut self, text: &str) {
        Self::print(AnsiColor::Green.on_default(), "ok", text, None);
    }

    /// Worth knowing, and often intended.
    fn note(&mut self, text: &str, remedy: &str) {
        Self::print(NOTE, "note", text, Some(remedy));
    }

    /// The proxy works, but not in full.
    fn warning(&mut self, text: &str, remedy: &str) {
        self.warnings += 1;
        Self::print(WARNING, "warning", text, Some(remedy));
    }

    /// It stops the proxy from working.
    fn problem(&mut self, text: &str, remedy: &str) {
        self.problems += 1;
        Self::print(PROBLEM, "problem", text, Some(remedy));
    }

    /// It keeps AbletonOSC from doing the work, which the companion can do in its place.
    fn problem_unless(&mut self, has_companion: bool, text: &str, remedy: &str) {
        match has_companion {
            true => self.warning(text, remedy),
            false => self.problem(text, remedy),
        }
    }
}

/// Whether the companion does the work of the running proxy, or would do that of a new one.
fn has_companion(config: &Config, proxy: Option<&mut Client>) -> bool {
    proxy.map_or_else(|| presence::serves(config), Client::has_companion)
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    if let Some(file) = &args.report {
        return report::write(&Config::load(args.config.as_deref())?, file);
    }
    let mut findings = Findings::default();
    match Config::load(args.config.as_deref()) {
        Ok(config) => {
            let mut proxy = Client::connect(&config).ok();
            files::examine(&config, proxy.is_some(), &mut findings);
            let reply_socket = ports::examine(&config, proxy.as_mut(), &mut findings);
            companion::examine(&config, proxy.as_mut(), &mut findings);
            live::examine(&config, proxy, reply_socket, &mut findings)?;
        }
        Err(error) => {
            let (text, remedy) = files::explain(&error, "unitosc cannot start until then");
            findings.problem(&text, &remedy);
        }
    }
    let Findings { problems, warnings } = findings;
    let totals = totals(problems, "problem", warnings);
    writeln!(
        anstream::stdout(),
        "\n{}.",
        totals.as_deref().unwrap_or("No problems found")
    )?;
    Ok(exit_code(problems > 0))
}
