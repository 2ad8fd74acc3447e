//! `unitosc snapshot`: saves, recalls, lists and deletes snapshots.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use super::beside::{agree_on_files, agree_with_any_proxy};
use super::output::{counted, exit_code, report};
use crate::client::request::{self, Request};
use crate::client::{Client, Reply};
use crate::config::Config;
use crate::quote::plain;
use crate::snapshot::Store;

/// How often a long save or fade is looked in on.
const HEARTBEAT: Duration = Duration::from_secs(2);

/// Keep the mixer and the devices in a file, and bring them back
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc snapshot save Verse
  unitosc snapshot save \"Dark bass\" Bass \"Auto Filter\"
  unitosc snapshot recall Verse over 4 bars
  unitosc snapshot undo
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
    /// Save a snapshot of all tracks, of one, or of one device. Nothing changes in Live
    Save {
        name: String,
        /// By name, or by index from 0
        track: Option<String>,
        device: Option<String>,
    },
    /// Bring back the sound of a snapshot
    Recall {
        name: String,
        #[command(flatten)]
        morph: Morph,
    },
    /// Recall the snapshot after the current one, in counting order
    Next(Morph),
    /// Recall the snapshot before the current one
    Previous(Morph),
    /// Put back what the last recall changed, except what has been moved since
    Undo(Morph),
    /// Delete a snapshot. Its file is kept as NAME.toml.bak
    Delete { name: String },
    /// List the snapshots, with no need of Live
    List,
}

#[derive(clap::Args)]
struct Morph {
    /// A morph, such as: over 4 bars
    #[arg(value_name = "over DURATION")]
    fade: Vec<String>,
    /// The same as a flag, such as --over "4 bars"
    #[arg(long, value_name = "DURATION", conflicts_with = "fade")]
    over: Option<String>,
}

impl Morph {
    fn words(self) -> Vec<String> {
        self.over
            .map_or(self.fade, |over| vec!["over".into(), over])
    }
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let config = Config::load(args.config.as_deref())?;
    let has_failed = match args.action {
        Action::List => return list(&agree_with_any_proxy(config)),
        Action::Delete { name } => return delete(&agree_with_any_proxy(config), &name),
        Action::Save {
            name,
            track,
            device,
        } => {
            let scope = Vec::from_iter(track.into_iter().chain(device));
            let client = &mut connect(&config)?;
            carry_out(client, &request::save(&name, &scope))?
        }
        Action::Recall { name, morph } => {
            let client = &mut connect(&config)?;
            let has_failed = carry_out(client, &request::recall(&name, &morph.words()))?;
            if !has_failed {
                writeln!(anstream::stdout(), "Recalled {}.", plain(&name))?;
            }
            has_failed
        }
        Action::Next(morph) => step(&config, &request::next_snapshot(&morph.words()))?,
        Action::Previous(morph) => step(&config, &request::previous_snapshot(&morph.words()))?,
        Action::Undo(morph) => {
            // Only a proxy that was running can know what to undo.
            let client = &mut Client::connect(&config)?;
            let has_failed = carry_out(client, &request::undo_recall(&morph.words()))?;
            if !has_failed {
                writeln!(anstream::stdout(), "Undid the last recall.")?;
            }
            has_failed
        }
    };
    Ok(exit_code(has_failed))
}

/// The user is told if the running proxy keeps its snapshots in another folder than this one.
fn connect(config: &Config) -> Result<Client, Box<dyn Error>> {
    let mut client = Client::connect_or_start(config)?;
    agree_on_files(&mut client, config);
    Ok(client)
}

/// Goes to a neighbour of the current snapshot, which only a proxy that was running can know.
fn step(config: &Config, request: &Request) -> Result<bool, Box<dyn Error>> {
    let client = &mut Client::connect(config)?;
    let before = client.ask(request::current_snapshot())?;
    let has_failed = carry_out(client, request)?;
    let current = client.ask(request::current_snapshot())?;
    if current == before {
        writeln!(anstream::stdout(), "There is no further snapshot that way.")?;
    } else if !has_failed {
        writeln!(anstream::stdout(), "Recalled {}.", plain(&current))?;
    }
    Ok(has_failed)
}

/// It needs no Live. A running proxy sees the folder change.
fn delete(config: &Config, name: &str) -> Result<ExitCode, Box<dyn Error>> {
    let mut store = Store::open(&config.files.snapshots);
    let name = store.shelf().spelling(name).to_owned();
    store.delete(&name)?;
    let name = plain(&name);
    writeln!(
        anstream::stdout(),
        "Deleted {name}. It is kept as {name}.toml.bak."
    )?;
    Ok(ExitCode::SUCCESS)
}

/// Prints what the proxy says, and gives whether there was an error. A morph may take any time, so
/// it waits for as long as the proxy lives.
fn carry_out(client: &mut Client, request: &Request) -> Result<bool, Box<dyn Error>> {
    client.send(request)?;
    client.send(&request::sync())?;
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
