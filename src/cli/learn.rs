//! `unitosc learn`: waits for a control to move, and gives it a rule.

use std::collections::HashMap;
use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::output::{INTERRUPTED, warn};
use super::{log, sweeps};
use crate::client::{AskError, Client};
use crate::config::{Config, Mode, Opening};
use crate::learn::{self, Control, LearnError, Learned, Recording, RulesFile, Target};
use crate::net::{Options, Proxy};
use crate::quote::plain;

const ASK_EVERY: Duration = Duration::from_millis(100);
/// How many answers are fetched in a row, so that a flood cannot keep the command from ending.
const MAX_ANSWERS_AT_ONCE: usize = 50;
const RELOAD_WAIT: Duration = Duration::from_secs(3);

/// Move a control, and it gets a rule for a parameter
///
/// The rule is in real units, goes by names and has feedback. It is added to learned.toml in the
/// rules folder, where it replaces an earlier learned rule for the same control.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc learn Bass \"Auto Filter\" Frequency
  unitosc learn Bass volume
  unitosc learn Bass send A
  unitosc learn")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// TRACK DEVICE PARAMETER, or TRACK and a control of its mixer [default: the parameter that is
    /// selected in Live]
    #[arg(value_name = "NAME")]
    words: Vec<String>,
    /// How long to wait for a control
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u64).range(1..=3600))]
    wait: u64,
    /// If no proxy is running, listen on the local network too, as a tablet needs
    #[arg(long)]
    lan: bool,
}

/// What the proxy has overheard since this command began.
struct Listening {
    began: Instant,
    recording: Recording,
    last_number: i64,
    /// That of the proxy, which may have another configuration than this command, as the demo has.
    rules_folder: PathBuf,
    rules_revision: i64,
}

impl Listening {
    fn begin(client: &mut Client) -> Result<Self, AskError> {
        let began = Instant::now();
        // No message has a later number, so this only has the proxy begin to listen.
        let answer = client.overhear(i64::MAX)?;
        Ok(Self {
            began,
            recording: Recording::default(),
            last_number: 0,
            rules_folder: client.folders()?.rules.into(),
            rules_revision: answer.rules_revision,
        })
    }

    /// Gives the time up to which the recording is then complete.
    fn catch_up(&mut self, client: &mut Client) -> Result<Instant, AskError> {
        let mut complete_until = self.began;
        for _ in 0..MAX_ANSWERS_AT_ONCE {
            let asked = Instant::now();
            let answer = client.overhear(self.last_number)?;
            self.rules_revision = answer.rules_revision;
            if answer.heard.is_empty() {
                return Ok(asked);
            }
            let known = self.last_number;
            for heard in answer.heard.iter().filter(|heard| heard.number > known) {
                self.last_number = heard.number;
                // The proxy may still have the moves that an earlier command was listening for.
                if let Some(at) = asked.checked_sub(heard.age).filter(|at| *at >= self.began) {
                    self.recording.add(at, &heard.message);
                    complete_until = at;
                }
            }
        }
        Ok(complete_until)
    }

    /// Whether the proxy reads its rules again, so that the control works when the command ends.
    fn await_reload(&self, client: &mut Client) -> bool {
        let deadline = Instant::now() + RELOAD_WAIT;
        while Instant::now() < deadline {
            match client.overhear(i64::MAX) {
                Ok(answer) if answer.rules_revision == self.rules_revision => sleep(ASK_EVERY),
                answer => return answer.is_ok(),
            }
        }
        false
    }
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    // `main` shows a mistake in a file with its line, if it is given that mistake itself.
    learn_one(&args).map_err(|error| match error.downcast::<LearnError>() {
        Ok(error) => match *error {
            LearnError::File(problem) => problem as Box<dyn Error>,
            other => other.into(),
        },
        Err(other) => other,
    })
}

fn learn_one(args: &Args) -> Result<ExitCode, Box<dyn Error>> {
    let parameter = learn::parameter_called(&args.words)?;
    let config = Config::load(args.config.as_deref())?;
    let interruptions = log::interruptions()?;
    let mut client = connect_or_listen(&config, args.lan)?;
    // This comes first, so that a move is not missed while Live is being asked.
    let mut listening = Listening::begin(&mut client)?;
    RulesFile::read(&listening.rules_folder, &config.targets)?;
    client.await_own_companion(&config);
    let target = Target::find(&mut client, &parameter).map_err(|error| match error {
        LearnError::Unsuitable(cause) if args.words.is_empty() => LearnError::Unsuitable(format!(
            "{cause}. Or name the parameter, as in `unitosc learn Bass \"Auto Filter\" Frequency`; \
             `unitosc list` shows the names"
        )),
        error => error,
    })?;
    invite(&target, &config)?;

    let mut out = anstream::stdout();
    let deadline = Instant::now() + Duration::from_secs(args.wait);
    let waited = await_control(
        &mut client,
        &mut listening,
        &target,
        &config,
        deadline,
        &interruptions,
    );
    let control = match waited? {
        Some(control) => control,
        None if interruptions.is_empty() => {
            return Err(nothing_moved(&listening, &client, &config, args).into());
        }
        None => {
            writeln!(out, "Interrupted; nothing was changed.")?;
            return Ok(INTERRUPTED.into());
        }
    };
    let folder = &listening.rules_folder;
    let learned = learn::learn(&mut client, &control, target, folder, &config.targets)?;
    print(&learned)?;
    if client.own_proxy.is_some() {
        sweeps::finish(&mut client)?;
        let lan = if args.lan { " --lan" } else { "" };
        writeln!(out, "To play it, start the proxy with `unitosc run{lan}`.")?;
    } else if learned.rule != learned.replaced && !listening.await_reload(&mut client) {
        warn(
            "the running proxy has not loaded the rule yet; restart it if the control does nothing",
        )?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Goes through the running proxy, or else starts one on the ports that controllers send to.
fn connect_or_listen(config: &Config, lan: bool) -> Result<Client, Box<dyn Error>> {
    if let Ok(client) = Client::connect(config) {
        return Ok(client);
    }
    let options = Options {
        opening: match lan {
            true => Opening::Everything,
            false => Opening::Nothing,
        },
        private_listener: true,
        ..Options::default()
    };
    let proxy = Proxy::start(config.clone(), options)?;
    let mut client = Client::inside(&proxy)?;
    client.own_proxy = Some(proxy);
    Ok(client)
}

fn invite(target: &Target, config: &Config) -> io::Result<()> {
    if target.needs_sweep && config.calibration.mode != Mode::Off {
        let sound = match config.calibration.mute {
            true => "mutes the track for a moment",
            false => "can be heard",
        };
        warn(&format!(
            "this parameter has no profile yet, so it is swept once the control has moved. \
             That {sound}, and overrides the parameter's automation. Ctrl-C leaves all as it is."
        ))?;
    }
    let how = match target.values.is_switch() {
        true => "Press the button",
        false => "Move the control from one end to the other, and let go of it,",
    };
    writeln!(anstream::stdout(), "{how} for {}.", plain(&target.title))
}

/// Gives `None` at the deadline or after Ctrl-C.
fn await_control(
    client: &mut Client,
    listening: &mut Listening,
    target: &Target,
    config: &Config,
    deadline: Instant,
    interruptions: &Receiver<()>,
) -> Result<Option<Control>, Box<dyn Error>> {
    // The controls that have a rule of the user's own, and the move for which that was said.
    let mut taken = HashMap::new();
    while Instant::now() < deadline && interruptions.is_empty() {
        let now = listening.catch_up(client)?;
        for control in learn::choose(&listening.recording, &target.values, now) {
            let moved_at = control.gesture.ended;
            if taken.insert(control.name(), moved_at) == Some(moved_at) {
                continue;
            }
            let file = RulesFile::read(&listening.rules_folder, &config.targets)?;
            match file.check_is_free(&control) {
                Ok(()) => return Ok(Some(control)),
                Err(cause) => warn(&cause.to_string())?,
            }
        }
        sleep(ASK_EVERY);
    }
    Ok(None)
}

fn nothing_moved(listening: &Listening, client: &Client, config: &Config, args: &Args) -> String {
    let advice = match listening.recording.latest_address() {
        Some(address) => format!(
            "Messages came, the last on {address}, but none from a free control that moved and \
             then rested. Move it further, and let go of it"
        ),
        None => {
            let ports = config.listen.iter().map(|it| it.address.port().to_string());
            let command = client.own_proxy.as_ref().map_or("run", |_| "learn");
            format!(
                "Have the controller send to this computer's port {}, on an address that does not \
                 begin with /live or /unit. A tablet needs `unitosc {command} --lan`",
                Vec::from_iter(ports).join(" or ")
            )
        }
    };
    format!("no control was learned in {} s. {advice}", args.wait)
}

fn print(learned: &Learned) -> io::Result<()> {
    let mut out = anstream::stdout();
    let file = learned.file.display();
    let mut text = format!(
        "{} This is in {file}:\n\n{}\n",
        learned.summary, learned.rule
    );
    if !learned.replaced.is_empty() {
        text += &format!("It replaces:\n\n{}\n", learned.replaced);
    }
    for line in text.lines().chain(learned.notes.iter().map(String::as_str)) {
        writeln!(out, "{}", plain(line))?;
    }
    Ok(())
}
