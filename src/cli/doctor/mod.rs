//! `unitosc doctor`: finds why nothing moves.
//!
//! It starts no proxy, since a proxy undoes an unfinished sweep, and the doctor only ever reads.

mod companion;
mod files;
mod findings;
mod holder;
mod live;
mod ports;
mod report;

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use self::findings::Findings;
use super::beside::agree_on_files;
use super::output::{exit_code, totals};
use crate::client::Client;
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
    /// Instead, write the companion's self-test to a file for a bug report. Save your Live set first: it
    /// changes nothing, but asks each plug-in for some texts
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "unitosc-report.txt")]
    report: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    if let Some(file) = &args.report {
        return report::write(&Config::load(args.config.as_deref())?, file);
    }
    let mut findings = Findings::default();
    match Config::load(args.config.as_deref()) {
        Ok(config) => {
            let mut proxy = Client::connect(&config).ok();
            let config = match &mut proxy {
                Some(proxy) => agree_on_files(proxy, &config),
                None => config,
            };
            files::examine(&config, proxy.is_some(), &mut findings);
            if config.is_demo {
                findings.note(
                    "the running unitosc is the demo, which plays a simulated Live and not yours",
                    "to have your own Live looked at, stop the demo and run this again",
                );
            } else {
                let reply_socket = ports::examine(&config, proxy.as_mut(), &mut findings);
                companion::examine(&config, proxy.as_mut(), &mut findings);
                live::examine(&config, proxy, reply_socket, &mut findings)?;
            }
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
