//! `unitosc install`: puts the companion where Live finds it.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use crate::companion::RELEASE;
use crate::companion::library::Folders;
use crate::companion::script::{self, Installed, NAME};
use crate::config::Config;

pub const CHOOSE: &str = "choose unitosc as a Control Surface under Settings > Link, Tempo & MIDI, \
                          in a free row, with no input or output";

/// Install the companion, unitosc's own script for Live
///
/// With it, calibration is silent, racks, returns and the main track are in reach, and Live answers
/// sooner. Only the folder `unitosc` is written. Run this again after an update of unitosc.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc install
  unitosc install --to \"D:/User Library/Remote Scripts\"")]
pub struct Args {
    /// The folder to put `unitosc` in [default: Remote Scripts in Live's User Library]
    #[arg(long, value_name = "DIR")]
    to: Option<PathBuf>,
    /// The configuration, for the port [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let companion = Config::load(args.config.as_deref())?.companion;
    let port = companion.address.port();
    let found = || Folders::of_this_computer().remote_scripts();
    let scripts = args.to.or_else(found).ok_or(
        "Live's User Library was not found on this computer; Live shows its place under Settings > \
         Library, so give that as --to \"PLACE/Remote Scripts\"",
    )?;
    let folder = scripts.join(NAME);
    let folder = folder.display();
    if Installed::in_folder(&scripts, port) == Installed::Foreign {
        let cause = format!("{folder} exists and is not the companion; move it away first");
        return Err(cause.into());
    }
    script::write(&scripts, port).map_err(|error| {
        format!("cannot write {folder}: {error}; check who may write there, or give another --to")
    })?;
    let mut out = anstream::stdout();
    writeln!(
        out,
        "Installed the companion in {folder}, on port {port}. It has version {RELEASE}.\n\n\
         Two steps are left:\n  \
         1. Start Live, or restart it if it is open.\n  \
         2. In Live, {CHOOSE}. If AbletonOSC has a row, leave it there."
    )?;
    if !companion.enabled {
        writeln!(
            out,
            "\nThese settings do not use it. It needs Live on this computer, and in proxy.toml a \
             [companion] that is enabled and has a port of its own."
        )?;
    }
    Ok(ExitCode::SUCCESS)
}
