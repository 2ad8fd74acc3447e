//! `unitosc send`: one message to a running proxy.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use super::words;
use crate::client::Client;
use crate::config::Config;
use crate::osc::{self, Arg, Message};

/// Longer than the proxy takes to report a silent Live.
const ANSWER_WAIT: Duration = Duration::from_secs(6);
/// A slow sweep, or a whole device.
const SWEEP_WAIT: Duration = Duration::from_secs(70);
/// A few ticks, for what may or may not be answered.
const LAST_WORDS: Duration = Duration::from_millis(350);

/// Send one message to a running proxy and print the replies
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc send /unit/device/set 1 0 Frequency 2500 Hz
  unitosc send /unit/track/get/volume Bass
  unitosc send /live/song/get/tempo
  unitosc send --wait 60 /unit/device/start_listen 1 0 Frequency")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Keep printing what arrives for this long
    #[arg(long, value_name = "SECONDS")]
    wait: Option<u32>,
    /// An OSC address, such as /unit/device/set
    address: String,
    /// Whole numbers go as ints, other numbers as floats, the rest as strings
    #[arg(allow_hyphen_values = true, value_name = "ARG")]
    args: Vec<String>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let packet = words::message(&args.address, &args.args)?;
    let message = Message::parse(&packet)?;
    let mut client = Client::connect(&Config::load(args.config.as_deref())?)?;
    client.send_packet(&packet)?;

    let address = message.address;
    let is_question = ["/get", "/describe", "/calibrate", "/start_listen"]
        .iter()
        .any(|verb| address.contains(verb));
    let is_question = is_question && !address.contains("observer") || address == "/live/test";
    let first_wait = match address {
        "/unit/device/calibrate" => SWEEP_WAIT,
        _ if is_question => ANSWER_WAIT,
        _ => Duration::ZERO,
    };
    let mut exchange = Exchange {
        client,
        failed: false,
        printed: 0,
    };
    exchange.print_until(first_wait, |_| true)?;
    if is_question && exchange.printed == 0 {
        return Err("no answer came; `unitosc doctor` can find out why".into());
    }
    exchange.print_until_settled()?;
    if let Some(seconds) = args.wait.filter(|_| !exchange.failed) {
        exchange.print_until(Duration::from_secs(seconds.into()), |_| false)?;
    }
    if address.contains("/start_listen") {
        // Otherwise Live would go on pushing to a client that is gone.
        let stop = address.replacen("/start_listen", "/stop_listen", 1);
        exchange
            .client
            .send_packet(&osc::encode(&stop, &message.args().collect::<Vec<_>>()))?;
    }
    Ok(if exchange.failed {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    })
}

struct Exchange {
    client: Client,
    failed: bool,
    printed: usize,
}

impl Exchange {
    /// Prints what arrives, until `is_last` accepts a message or the time is up.
    fn print_until(
        &mut self,
        wait: Duration,
        is_last: impl Fn(&Message) -> bool,
    ) -> Result<(), Box<dyn Error>> {
        let deadline = Instant::now() + wait;
        while let Some(bytes) = self.client.receive(deadline)? {
            let reply = Message::parse(&bytes)?;
            if reply.address == "/unit/stats" {
                let words: Vec<Arg> = reply.args().collect();
                for pair in words.chunks_exact(2) {
                    writeln!(anstream::stdout(), "{} {}", pair[0], pair[1])?;
                }
            } else if reply.address != "/unit/synced" {
                writeln!(anstream::stdout(), "{reply}")?;
                self.printed += 1;
            }
            self.failed |= matches!(reply.address, "/unit/error" | "/live/error");
            if is_last(&reply) {
                break;
            }
        }
        Ok(())
    }

    /// A set has no reply, but its error may take seconds.
    fn print_until_settled(&mut self) -> Result<(), Box<dyn Error>> {
        self.client.send("/unit/sync", &[])?;
        self.print_until(SWEEP_WAIT * 10, |reply| reply.address == "/unit/synced")?;
        let wait = if self.printed == 0 {
            LAST_WORDS
        } else {
            LAST_WORDS / 8
        };
        self.print_until(wait, |_| false)
    }
}
