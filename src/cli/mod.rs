//! The command line, one file a command.

use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[derive(Parser)]
#[command(name = "unitosc", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {}

/// Runs the `unitosc` command with the process's arguments.
pub fn main() -> ExitCode {
    let _ = Cli::parse().command;
    ExitCode::SUCCESS
}
