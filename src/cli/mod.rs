//! The command line, one file a command.

mod beside;
mod calibrate;
mod check;
mod completions;
mod demo;
mod doctor;
mod init;
mod install;
mod lan;
mod latency;
mod layout;
mod learn;
mod list;
mod live_set;
mod log;
mod mcp;
mod output;
mod plot;
mod profiles;
mod run;
mod send;
mod snapshot;
mod soundcheck;
mod sweeps;
mod try_rule;
mod words;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::quote::plain;
use crate::source::Diagnostic;

#[derive(Parser)]
#[command(
    name = "unitosc",
    version,
    about,
    after_help = "Examples:
  unitosc demo        see it work, without Live
  unitosc run         run it in front of Live
  unitosc send /unit/device/set 1 0 Frequency 2500 Hz"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Demo(demo::Args),
    Send(send::Args),
    List(list::Args),
    Learn(learn::Args),
    Soundcheck(soundcheck::Args),
    Calibrate(calibrate::Args),
    Profiles(profiles::Args),
    Snapshot(snapshot::Args),
    Layout(layout::Args),
    Mcp(mcp::Args),
    Install(install::Args),
    Doctor(doctor::Args),
    Check(check::Args),
    Try(try_rule::Args),
    Latency(latency::Args),
    Init(init::Args),
    Completions(completions::Args),
}

/// Runs the `unitosc` command with the process's arguments.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Run(args) => run::run(args),
        Command::Demo(args) => demo::run(args),
        Command::Send(args) => send::run(args),
        Command::List(args) => list::run(args),
        Command::Learn(args) => learn::run(args),
        Command::Soundcheck(args) => soundcheck::run(args),
        Command::Calibrate(args) => calibrate::run(args),
        Command::Profiles(args) => profiles::run(args),
        Command::Snapshot(args) => snapshot::run(args),
        Command::Layout(args) => layout::run(args),
        Command::Mcp(args) => mcp::run(args),
        Command::Install(args) => install::run(args),
        Command::Doctor(args) => doctor::run(args),
        Command::Check(args) => check::run(args),
        Command::Try(args) => try_rule::run(args),
        Command::Latency(args) => latency::run(args),
        Command::Init(args) => init::run(args),
        Command::Completions(args) => completions::run(args, Cli::command()),
    };
    result.unwrap_or_else(|error| {
        let is_closed_pipe = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
        if let Some(problem) = error.downcast_ref::<Diagnostic>() {
            let _ = output::report(std::slice::from_ref(problem));
        } else if !error.downcast_ref().is_some_and(is_closed_pipe) {
            anstream::eprintln!("error: {}", plain(&error.to_string()));
        }
        ExitCode::FAILURE
    })
}
