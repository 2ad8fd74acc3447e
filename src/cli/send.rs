//! `unitosc send`: one message to a running proxy.

use std::error::Error;
use std::io::{IsTerminal, Write};
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use super::beside::agree_on_files;
use super::output::exit_code;
use super::words;
use crate::client::{ANSWER_WAIT, AskError, Client, Parameter, request};
use crate::config::{Config, Listen, ReplyPort, Transport};
use crate::osc::{self, Arg, Message};
use crate::protocol::{ClientError, Incoming, Place, Verdict, is_from_controller, is_unit};
use crate::quote::plain;
use crate::rules::{Loader, Outcome, Rewrite};
use crate::soundcheck;

/// A slow sweep, or a whole device.
const SWEEP_WAIT: Duration = Duration::from_secs(70);
/// A few ticks, for what may or may not be answered.
const LAST_WORDS: Duration = Duration::from_millis(350);
/// A harmless question, whose answer shows that Live is there.
const PROBE: &str = "/live/song/get/num_tracks";
const PROBE_TRIES: usize = 3;
const PROBE_WAIT: Duration = Duration::from_secs(1);

/// Send one message to a running proxy and print the replies
///
/// On a terminal, it also says what Live shows after a change. It fails if Live does not answer.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc send /unit/device/set 1 0 Frequency 2500 Hz
  unitosc send /unit/track/get/volume Bass
  unitosc send /live/song/get/tempo
  unitosc send --to 127.0.0.1:9000 /unit/ping
  unitosc send --wait 60 /unit/device/start_listen 1 0 Frequency")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The proxy to send to, as HOST:PORT or a port of this computer [default: the configuration's]
    #[arg(long, value_name = "ADDRESS", value_parser = proxy_address)]
    to: Option<SocketAddr>,
    /// Keep printing what arrives for this long
    #[arg(long, value_name = "SECONDS")]
    wait: Option<u32>,
    /// An OSC address, such as /unit/device/set
    address: String,
    /// Whole numbers go as ints, other numbers as floats, the rest as strings
    #[arg(allow_hyphen_values = true, value_name = "ARG")]
    args: Vec<String>,
}

fn proxy_address(text: &str) -> Result<SocketAddr, String> {
    let whole = match text.parse::<u16>() {
        Ok(port) => format!("127.0.0.1:{port}"),
        Err(_) => text.into(),
    };
    let found = whole.to_socket_addrs().ok();
    found
        .and_then(|all| all.min_by_key(SocketAddr::is_ipv6))
        .filter(|address| address.port() != 0)
        .ok_or_else(|| "write a host and a port, such as 127.0.0.1:11020, or a port alone".into())
}

/// Nothing says how a listener replies, so each way is tried. No other address ever is.
fn connect_to(address: SocketAddr, config: Option<&Config>) -> Result<Client, String> {
    let usual = Listen {
        address,
        ..Listen::default()
    };
    let configured = config.iter().flat_map(|config| &config.listen);
    let ways = Vec::from_iter(
        configured
            .filter(|listen| listen.address.port() == address.port())
            .map(|listen| Listen {
                address,
                ..listen.clone()
            }),
    );
    let by_guess = [
        Listen {
            reply_port: ReplyPort::Source,
            ..usual.clone()
        },
        Listen {
            transport: Transport::Tcp,
            ..usual.clone()
        },
        usual,
    ];
    Client::connect_to_any(&ways).or_else(|_| Client::connect_to_any(&by_guess))
}

/// Whether a reply must come. Only a whole part of the address is a verb, since a name may begin like one.
fn is_question(address: &str) -> bool {
    let is_verb = |part| matches!(part, "get" | "describe" | "calibrate" | "start_listen");
    address == "/live/test"
        || address.split('/').any(is_verb) && !address.starts_with("/unit/observer/")
}

/// What reaches the proxy or Live of a message, by the rules of this configuration.
fn after_rules(message: &Message, config: Option<&Config>) -> Vec<Vec<u8>> {
    let mut rewrite = Rewrite::default();
    let outcome = config.map(|config| {
        let (rules, _) = Loader::default().load(&config.files.rules, &config.targets);
        rules.apply(message, &mut rewrite)
    });
    match outcome {
        None | Some(Outcome::Unmatched) => vec![message.bytes.to_vec()],
        Some(_) => {
            let own = rewrite.iter().filter(|(target, _)| target.is_none());
            own.map(|(_, bytes)| bytes.to_vec()).collect()
        }
    }
}

/// Prints what Live shows for the parameter that a message has set, if it is a set.
fn show_result(client: &mut Client, sent: &Message) -> Result<(), Box<dyn Error>> {
    let set = soundcheck::live_as_unit(sent).unwrap_or_else(|| sent.bytes.to_vec());
    let is_set = |bytes: &[u8]| {
        let incoming = Message::parse(bytes).map(|message| Incoming::parse(&message));
        matches!(incoming, Ok(Ok(Incoming::Command(command))) if command.action.takes_value())
    };
    if !is_set(&set) {
        return Ok(());
    }
    let findings = client.check_all(&[set])?.concat();
    let Some(found) = findings
        .iter()
        .find(|finding| finding.verdict == Verdict::Found)
    else {
        return Ok(());
    };
    if let Ok(Incoming::Command(set)) = Incoming::parse(&Message::parse(&found.message)?) {
        let names = set.words.iter().copied().take(set.subject.depth());
        let parameter = Parameter {
            subject: set.subject,
            names: names.map(Place::of_word).collect(),
        };
        let value = client
            .ask(request::get(&parameter, None))?
            .ok_or(AskError::Silent)?;
        let text = value.text.trim();
        writeln!(
            anstream::stdout(),
            "{}",
            plain(&format!("{}: Live shows {text}", found.text))
        )?;
    }
    Ok(())
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let packet = words::message(&args.address, &args.args)?;
    let message = Message::parse(&packet)?;
    let config = Config::load(args.config.as_deref());
    let (mut client, config) = match args.to {
        Some(address) => {
            // The configuration counts only if it is that proxy's.
            let has_port = |listen: &Listen| listen.address.port() == address.port();
            let config = config
                .ok()
                .filter(|config| config.listen.iter().any(has_port));
            (connect_to(address, config.as_ref())?, config)
        }
        None => {
            let mut config = config?;
            let mut client = Client::connect(&config)?;
            // Only a rule can make something of a controller's own address.
            if is_from_controller(&message) {
                config = agree_on_files(&mut client, &config);
            }
            (client, Some(config))
        }
    };
    client.send_packet(&packet)?;

    let address = message.address;
    let is_question = is_question(address);
    let first_wait = match address {
        "/unit/device/calibrate" => SWEEP_WAIT,
        _ if is_question => ANSWER_WAIT,
        _ => Duration::ZERO,
    };
    let mut exchange = Exchange {
        client,
        failed: false,
        printed: 0,
        hidden: None,
    };
    exchange.print_until(first_wait, |_| true)?;
    if is_question && exchange.printed == 0 {
        return Err(AskError::Silent.into());
    }
    exchange.print_until_settled()?;
    let sent = after_rules(&message, config.as_ref());
    let sent = Vec::from_iter(sent.iter().flat_map(|bytes| Message::parse(bytes)));
    // AbletonOSC answers no set, so only a question after it shows that Live is there.
    let is_for_live = |sent: &Message| match config {
        Some(_) => !is_unit(sent.address),
        None => sent.address.starts_with("/live/"),
    };
    if exchange.printed == 0 && sent.iter().any(is_for_live) {
        exchange.await_live()?;
    }
    if !exchange.failed && std::io::stdout().is_terminal() {
        for sent in &sent {
            show_result(&mut exchange.client, sent)?;
        }
    }
    if let Some(seconds) = args.wait.filter(|_| !exchange.failed) {
        exchange.print_until(Duration::from_secs(seconds.into()), |_| false)?;
    }
    if address.split('/').any(|part| part == "start_listen") {
        // Otherwise Live would go on pushing to a client that is gone.
        let stop = address.replacen("/start_listen", "/stop_listen", 1);
        exchange
            .client
            .send_packet(&osc::encode(&stop, &message.args().collect::<Vec<_>>()))?;
    }
    Ok(exit_code(exchange.failed))
}

struct Exchange {
    client: Client,
    failed: bool,
    printed: usize,
    /// The address of answers to this command's own question.
    hidden: Option<&'static str>,
}

impl Exchange {
    /// Prints what arrives, until `is_last` accepts a message or the time is up.
    fn print_until(
        &mut self,
        wait: Duration,
        mut is_last: impl FnMut(&Message) -> bool,
    ) -> Result<(), Box<dyn Error>> {
        let deadline = Instant::now() + wait;
        while let Some(bytes) = self.client.receive(deadline)? {
            let reply = Message::parse(&bytes)?;
            if reply.address == "/unit/stats" {
                let words: Vec<Arg> = reply.args().collect();
                for pair in words.chunks_exact(2) {
                    writeln!(anstream::stdout(), "{} {}", pair[0], pair[1])?;
                }
            } else if reply.address != "/unit/synced" && Some(reply.address) != self.hidden {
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

    /// Prints what Live says until it has answered a question that comes after the message.
    fn await_live(&mut self) -> Result<(), Box<dyn Error>> {
        self.hidden = Some(PROBE);
        let mut has_answered = false;
        for _ in 0..PROBE_TRIES {
            self.client.send_osc(PROBE, &[])?;
            self.print_until(PROBE_WAIT, |reply| {
                has_answered |= reply.address == PROBE;
                has_answered
            })?;
            if has_answered {
                return Ok(());
            }
        }
        Err(ClientError::timeout().message.into())
    }

    /// A set has no reply, but its error may take seconds.
    fn print_until_settled(&mut self) -> Result<(), Box<dyn Error>> {
        self.client.send(&request::sync())?;
        self.print_until(SWEEP_WAIT * 10, |reply| reply.address == "/unit/synced")?;
        let wait = if self.printed == 0 {
            LAST_WORDS
        } else {
            LAST_WORDS / 8
        };
        self.print_until(wait, |_| false)
    }
}
