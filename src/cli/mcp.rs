//! `unitosc mcp`: the tools for an AI agent.

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;

use super::log;
use crate::config::Config;

/// Let an AI agent look at and change the Live set, by the Model Context Protocol
///
/// The agent's program starts this command, and talks to it on standard input and output. It goes
/// through the running proxy, or starts one for as long as a call needs it.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  claude mcp add unitosc -- unitosc mcp
  codex mcp add unitosc -- unitosc mcp --config ~/show/proxy.toml")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let config = Config::load(args.config.as_deref())?;
    crate::mcp::serve(config, &log::interruptions()?)?;
    Ok(ExitCode::SUCCESS)
}
