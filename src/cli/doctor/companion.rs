//! Why the companion does not answer. It is optional, so none of this is a problem.

use std::net::UdpSocket;
use std::time::Duration;

use super::findings::Findings;
use super::holder::Holder;
use crate::cli::install::CHOOSE;
use crate::client::Client;
use crate::companion::library::Folders;
use crate::companion::log::{Log, Start};
use crate::companion::script::Installed;
use crate::companion::visit::{Answer, Visit};
use crate::companion::{RELEASE, presence};
use crate::config::{Config, Transport};
use crate::osc::{Arg, Message};
use crate::quote::plain;

const ANSWER_WAIT: Duration = Duration::from_millis(1000);
const REINSTALL: &str = "run `unitosc install` again, and restart Live";
const REPORT: &str = "please report this, with the file that `unitosc doctor --report` writes";

/// What came of the script's trial of itself.
#[derive(Default)]
struct Proof {
    /// The version of unitosc that it came with. Those of 0.1 do not say.
    release: Option<String>,
    serves: bool,
    /// Why it cannot serve, or else the latest exceptions that it has got past.
    faults: Vec<String>,
}

impl Proof {
    fn why_unable(&self) -> String {
        match self.faults.concat() {
            cause if cause.is_empty() => {
                "it was asked to try listing, reading and listening, and gave no result".into()
            }
            cause => cause,
        }
    }
}

fn ask_for_proof(config: &Config) -> (Answer, Proof) {
    let mut proof = Proof::default();
    let take = |message: Message| {
        let mut texts = message.args().filter_map(Arg::text).map(plain);
        if message.address == "/release" {
            proof.release = texts.next();
        } else {
            proof.serves |= message.address == "/serves";
            proof.faults.extend(texts);
        }
    };
    let answer = Visit::begin(config.companion.address, "/prove", &[])
        .and_then(|visit| visit.receive(ANSWER_WAIT, take));
    (answer.unwrap_or(Answer::None), proof)
}

/// Whether the companion does the work of the running proxy, or would do that of a new one.
pub fn has_companion(config: &Config, proxy: Option<&mut Client>) -> bool {
    proxy.map_or_else(|| presence::serves(config), Client::has_companion)
}

pub fn examine(config: &Config, proxy: Option<&mut Client>, findings: &mut Findings) {
    if !config.companion.enabled {
        return findings.note(
            "these settings do not use the companion",
            "it needs Live on this computer, and a [companion] that is enabled and has a port of its own",
        );
    }
    let address = config.companion.address;
    let folders = Folders::of_this_computer();
    let installed = folders
        .remote_scripts()
        .map_or(Installed::Nothing, |scripts| {
            Installed::in_folder(&scripts, address.port())
        });
    let (answer, proof) = ask_for_proof(config);
    let is_of_this_release =
        answer == Answer::Companion && proof.release.as_deref() == Some(RELEASE);
    match (answer, installed) {
        (Answer::Companion | Answer::OtherVersion, _) if !is_of_this_release => {
            explain_other_release(&proof, installed, findings)
        }
        (Answer::Companion, _) if !proof.serves => findings.warning(
            &format!(
                "the companion answers, but cannot work in this Live: {}",
                proof.why_unable()
            ),
            REPORT,
        ),
        (Answer::OtherVersion, _) | (_, Installed::Outdated) => findings.warning(
            "the companion is outdated: it is not the one of this unitosc",
            REINSTALL,
        ),
        (Answer::Companion, _) => {
            findings.fine(&format!(
                "the companion answers on {address}, has version {RELEASE}, and can list, read and listen"
            ));
            for fault in &proof.faults {
                findings.warning(&format!("Live has raised an error in it: {fault}"), REPORT);
            }
            if proxy.is_some_and(|proxy| !proxy.has_companion()) {
                findings.warning(
                    "the running unitosc does not use the companion",
                    "stop any other unitosc, and restart this one with this configuration",
                );
            }
        }
        (Answer::None, Installed::Nothing | Installed::Foreign) => findings.note(
            "the companion is not installed, so calibration sweeps, and racks, returns and the main track are out of reach",
            "run `unitosc install`",
        ),
        (Answer::None, Installed::OtherPort) => findings.warning(
            &format!("the companion was installed for another port than {}", address.port()),
            REINSTALL,
        ),
        (Answer::None, Installed::Current) => explain_silence(config, &folders, findings),
    }
}

fn explain_other_release(proof: &Proof, installed: Installed, findings: &mut Findings) {
    let running = proof.release.as_deref().unwrap_or("0.1");
    let numbers =
        |version: &str| Vec::from_iter(version.split('.').map(|it| it.parse::<u32>().ok()));
    let verdict = match numbers(running) > numbers(RELEASE) {
        true => "newer than this unitosc",
        false => "outdated",
    };
    let cause = format!(
        "the companion in Live is {verdict}: it has version {running}, and this is {RELEASE}"
    );
    match installed {
        Installed::Current => {
            findings.warning(&cause, "restart Live, since the right one is installed")
        }
        _ => findings.warning(&cause, REINSTALL),
    }
}

fn explain_silence(config: &Config, folders: &Folders, findings: &mut Findings) {
    let address = config.companion.address;
    let path = folders.log();
    let log = path.as_deref().and_then(|path| Log::read(path).ok());
    let Log { is_chosen, start } = log.unwrap_or_default();
    let holder = Holder::of(Transport::Udp, address.port());
    let is_held = holder.is_some() || UdpSocket::bind(address).is_err();
    let is_held_by_live = is_held && start == Some(Start::Listening) && is_chosen != Some(false);
    match start {
        _ if is_held_by_live => findings.warning(
            &format!("the companion has opened {address} and does not answer"),
            "close any dialog box in Live",
        ),
        _ if is_held => findings.warning(
            &format!(
                "{address}, for the companion, is taken by {}",
                holder.map_or("another program".into(), |holder| holder.to_string())
            ),
            &format!("close that program; or change address under [companion], {REINSTALL}"),
        ),
        _ if is_chosen == Some(false) => findings.warning(
            "the companion is installed, but not chosen in Live",
            &format!("restart Live if it has run since before the install, and {CHOOSE}"),
        ),
        Some(Start::Failed(error)) => findings.warning(
            &format!("the companion failed to load: {error}"),
            &format!(
                "{REINSTALL}; if it fails again, report it with the end of {}",
                path.unwrap_or_default().display()
            ),
        ),
        Some(Start::NoPort) => findings.warning(
            &format!("Live's log says that the companion cannot open {address}"),
            &format!(
                "start Live; if that is no help, change address under [companion], {REINSTALL}"
            ),
        ),
        _ => findings.warning(
            "the companion is installed, and is not running",
            &format!("start or restart Live, and {CHOOSE}"),
        ),
    }
}
