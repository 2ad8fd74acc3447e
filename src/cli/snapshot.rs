//! `unitosc snapshot`: saves, recalls and lists snapshots.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use super::output::{counted, exit_code, plain, report};
use crate::client::{Client, Reply, request};
use crate::config::Config;
use crate::snapshot::Store;

/// How often a long save or fade is looked in on.
const HEARTBEAT: Duration = Duration::from_secs(2);

/// Keep the mixer and the devices in a file, and bring them back
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc snapshot save Verse
  unitosc snapshot save \"Dark bass\" Bass \"Auto Filter\"
  unitosc snapshot recall Verse over 4 bars
  unitosc snapshot list")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE", global = true)]
    config: Option<PathBuf>,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Save the set, a track or a device. Nothing is written to Live
    Save {
        name: String,
        /// By name, or by index from 0
        track: Option<String>,
        device: Option<String>,
    },
    /// Set what differs from a snapshot
    Recall {
        name: String,
        /// A morph, such as: over 4 bars
        #[arg(value_name = "over DURATION")]
        fade: Vec<String>,
        /// The same as a flag, such as --over "4 bars"
        #[arg(long, value_name = "DURATION", conflicts_with = "fade")]
        over: Option<String>,
    },
    /// List the snapshots, with no need of Live
    List,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let config = Config::load(args.config.as_deref())?;
    let (request, recalled) = match args.action {
        Action::List => return list(&config),
        Action::Save {
            name,
            track,
            device,
        } => {
            let scope = Vec::from_iter(track.into_iter().chain(device));
            (request::save(&name, &scope), None)
        }
        Action::Recall { name, fade, over } => {
            let fade = over.map_or(fade, |over| vec!["over".into(), over]);
            (request::recall(&name, &fade), Some(name))
        }
    };
    let mut client = Client::connect_or_start(&config)?;
    client.send(&request)?;
    client.send(&request::sync())?;
    let has_failed = print_until_synced(&mut client)?;
    if let Some(name) = recalled.filter(|_| !has_failed) {
        writeln!(anstream::stdout(), "Recalled {}.", plain(&name))?;
    }
    Ok(exit_code(has_failed))
}

/// Says whether there was an error. A morph may take any time, so it waits while the proxy lives.
fn print_until_synced(client: &mut Client) -> Result<bool, Box<dyn Error>> {
    let mut has_failed = false;
    loop {
        match client.reply_or_pong(HEARTBEAT)? {
            Reply::Synced => return Ok(has_failed),
            Reply::Saved { name, values } => {
                let values = counted(values, "value");
                writeln!(anstream::stdout(), "Saved {values} as {}.", plain(&name))?;
            }
            Reply::Complaint(complaint) => {
                has_failed |= complaint.is_error();
                let label = if complaint.is_error() {
                    "error"
                } else {
                    "warning"
                };
                anstream::eprintln!("{label}: {}", plain(&complaint.to_string()));
            }
            _ => {}
        }
    }
}

fn list(config: &Config) -> Result<ExitCode, Box<dyn Error>> {
    let store = Store::open(&config.files.snapshots);
    let mut out = anstream::stdout();
    let shelf = store.shelf();
    let width = shelf.iter().map(|(name, _)| name.chars().count()).max();
    for (name, loaded) in shelf.iter() {
        let contents = loaded.as_ref().map_or("has a mistake".into(), |snapshot| {
            counted(snapshot.value_count(), "value")
        });
        writeln!(
            out,
            "{:width$}  {contents}",
            plain(name),
            width = width.unwrap_or(0)
        )?;
    }
    if width.is_none() {
        writeln!(
            out,
            "There are no snapshots in {} yet. `unitosc snapshot save NAME` makes one.",
            config.files.snapshots.display()
        )?;
    }
    Ok(report(&Vec::from_iter(store.problems().cloned()))?)
}
