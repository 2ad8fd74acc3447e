//! `unitosc calibrate`: measures parameters ahead of a show.

use std::error::Error;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use super::beside::agree_on_files;
use super::live_set::Device;
use super::log;
use super::output::{INTERRUPTED, counted, exit_code, warn};
use super::sweeps::{self, Order};
use crate::client::{AskError, Client};
use crate::config::Config;
use crate::profile::{ProfileFile, Store};
use crate::protocol::Verdict;

/// How long a running proxy may take to save what it learned.
const SAVE_WAIT: Duration = Duration::from_secs(3);
const SAVE_PAUSE: Duration = Duration::from_millis(100);

/// Measure parameters now, so that none is swept during the show
///
/// Sweeping overrides a parameter's automation and enters Live's undo history. Every value is put
/// back, also after Ctrl-C. It goes through the running proxy, if there is one.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc calibrate Bass                   every device on the track
  unitosc calibrate Bass \"Auto Filter\"     one device
  unitosc calibrate 1 0 Frequency          one parameter
  unitosc calibrate --all --missing        all in the set that has no profile")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Every device in the Live set
    #[arg(long, conflicts_with = "track")]
    all: bool,
    /// Only the parameters that have no profile yet; with no track, on every track
    #[arg(long)]
    missing: bool,
    /// A name, or an index from 0
    #[arg(required_unless_present_any = ["all", "missing"])]
    track: Option<String>,
    /// A name, or an index from 0 [default: all on the track]
    device: Option<String>,
    /// A name, or an index from 0 [default: all in the device]
    #[arg(value_name = "PARAM")]
    parameter: Option<String>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let config = Config::load(args.config.as_deref())?;
    let interruptions = log::interruptions()?;
    let mut client = Client::connect_or_start(&config)?;
    let config = agree_on_files(&mut client, &config);
    let folder = &config.files.profiles;
    sweeps::require_writable(&config)?;
    let device = args.device.as_deref();
    let parameter = args.parameter.as_deref();
    let devices = match &args.track {
        Some(track) => Device::find(&mut client, track, device, parameter)?,
        None => Device::all(&mut client)?,
    };
    let (orders, known) = orders(&mut client, &devices, args.missing)?;
    let tally = sweeps::sweep_all(&mut client, &config, &orders, &interruptions)?;
    sweeps::finish(&mut client)?;

    let mut summary = format!(
        "Calibrated {}",
        counted(tally.calibrated.len(), "parameter")
    );
    for (count, fate) in [
        (known, "measured before"),
        (tally.twins, "shared with a twin device"),
        (tally.disabled, "disabled"),
        (tally.skipped, "skipped"),
        (tally.failed, "failed"),
    ] {
        if count > 0 {
            summary += &format!(", {count} {fate}");
        }
    }
    let is_saved = tally.calibrated.is_empty() || await_saved(folder, &tally.calibrated);
    if is_saved && !tally.calibrated.is_empty() {
        summary += &format!("; saved in {}", folder.display());
    }
    let mut out = anstream::stdout();
    writeln!(out, "{summary}.")?;
    if !is_saved {
        let lack = format!("the profiles are not in {}", folder.display());
        if client.own_proxy.is_some() {
            return Err(format!("{lack}; `unitosc doctor` can find out why").into());
        }
        warn(&format!(
            "{lack}: the running proxy has another configuration, or cannot save. See its log"
        ))?;
    }
    if let Some(obstacle) = tally.obstacle {
        return Err(obstacle.into());
    }
    if tally.is_interrupted {
        writeln!(out, "Interrupted before the rest.")?;
        return Ok(INTERRUPTED.into());
    }
    let has_done_nothing = tally.calibrated.is_empty() && !args.missing;
    Ok(exit_code(tally.failed > 0 || has_done_nothing))
}

/// Also gives how many parameters were left out, since they have a profile.
fn orders(
    client: &mut Client,
    devices: &[Device],
    only_missing: bool,
) -> Result<(Vec<Order>, usize), AskError> {
    let all = Vec::from_iter(devices.iter().flat_map(Device::orders));
    let requests = Vec::from_iter(all.iter().map(|order| order.request.clone()));
    let mut orders = Vec::new();
    for (mut order, findings) in all.into_iter().zip(client.check_all(&requests)?) {
        let find = |verdict| findings.iter().find(|finding| finding.verdict == verdict);
        order.profile = find(Verdict::Found).map(|found| found.profile.clone());
        let is_known = order.profile.is_some() && find(Verdict::Sweep).is_none();
        if !(only_missing && is_known) {
            orders.push(order);
        }
    }
    let known = requests.len() - orders.len();
    Ok((orders, known))
}

/// A running proxy replies first and saves a moment later.
fn await_saved(folder: &Path, parameters: &[&Order]) -> bool {
    let deadline = Instant::now() + SAVE_WAIT;
    loop {
        std::thread::sleep(SAVE_PAUSE);
        let store = Store::open(folder);
        let measured = store.files().map(|(_, file)| file);
        let stored: Vec<_> = measured
            .filter(|file| matches!(file, ProfileFile::Measured(_)))
            .flat_map(ProfileFile::calibrations)
            .collect();
        let is_stored = |item: &&Order| {
            let mut stored = stored.iter();
            stored.any(|one| Some(one.index) == item.index && one.name == item.name)
        };
        let is_saved = parameters.iter().all(is_stored);
        if is_saved || Instant::now() >= deadline {
            return is_saved;
        }
    }
}
