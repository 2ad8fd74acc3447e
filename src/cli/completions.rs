//! `unitosc completions`.

use std::error::Error;
use std::io::Write;
use std::process::ExitCode;

use clap_complete::Shell;

/// Print a completion script for your shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(unitosc completions bash)
  unitosc completions zsh > ~/.zfunc/_unitosc
  unitosc completions powershell >> $PROFILE")]
pub struct Args {
    /// The shell to write it for
    shell: Shell,
}

pub fn run(args: Args, mut command_line: clap::Command) -> Result<ExitCode, Box<dyn Error>> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command_line, "unitosc", &mut script);
    std::io::stdout().write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}
