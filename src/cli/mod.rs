//! The command line, one file a command.

mod check;
mod init;
mod try_rule;
mod words;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[derive(Parser)]
#[command(name = "unitosc", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Args),
    Try(try_rule::Args),
    Init(init::Args),
}

/// Runs the `unitosc` command with the process's arguments.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Some(Command::Check(args)) => check::run(args),
        Some(Command::Try(args)) => try_rule::run(args),
        Some(Command::Init(args)) => init::run(args),
        None => Ok(ExitCode::SUCCESS),
    };
    result.unwrap_or_else(|error| {
        anstream::eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}
