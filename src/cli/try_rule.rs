//! `unitosc try`: shows what the rules make of one message.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use super::{output, words};
use crate::config::{self, Config};
use crate::osc::Message;
use crate::quote::plain;
use crate::rules::{Loader, Outcome, Rewrite};

/// Show which rule matches a message and what it would send, without sending anything
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  unitosc try /1/fader2 0.5\n  unitosc try --config show/proxy.toml /zone/gain -12"
)]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// The OSC address, as a client would send it
    address: String,

    /// Its arguments: 1 is an int, 1.0 a float, anything else a string
    #[arg(value_name = "ARG", allow_hyphen_values = true)]
    words: Vec<String>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let bytes = words::message(&args.address, &args.words)?;
    let message = Message::parse(&bytes)?;
    let config = Config::load(args.config.as_deref())?;
    let (rules, problems) = Loader::default().load(&config.files.rules, &config.targets);
    let code = output::report(&problems)?;

    let mut out = anstream::stdout();
    let mut rewrite = Rewrite::default();
    match rules.apply(&message, &mut rewrite) {
        Outcome::Unmatched => {
            output::report(&config::overlooked(&config))?;
            let receiver = if message.address.starts_with("/unit/") {
                "the proxy"
            } else {
                "Live"
            };
            writeln!(
                out,
                "no rule matches ({} in {})",
                rules.len(),
                config.files.rules.display()
            )?;
            writeln!(out, "  {message} goes to {receiver} unchanged")?;
        }
        Outcome::Refused { rule, refusal } => {
            writeln!(
                out,
                "{} matches\n  refuses it ({}): {refusal}",
                rules.label(rule),
                refusal.code().name()
            )?;
            return Ok(ExitCode::FAILURE);
        }
        Outcome::Matched { rule, control } => {
            writeln!(out, "{} matches", rules.label(rule))?;
            for (address, bytes) in rewrite.iter() {
                let target = config
                    .targets
                    .iter()
                    .find(|target| Some(target.address) == address);
                let to = target.map(|target| format!("  (to {}, {})", target.name, target.address));
                writeln!(
                    out,
                    "  sends {}{}",
                    Message::parse(bytes)?,
                    to.unwrap_or_default()
                )?;
            }
            if rewrite.iter().next().is_none() {
                writeln!(out, "  drops it")?;
            }
            if control.is_some() {
                writeln!(out, "  feeds changes back on {}", plain(message.address))?;
            }
        }
    }
    Ok(code)
}
