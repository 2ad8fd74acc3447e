//! `unitosc latency`: round trips to Live, against its 100 ms tick.

mod probe;
mod report;
mod sets;
mod timing;

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::value_parser;

use self::probe::{FOR_ABLETONOSC, Path, Prober, Udp, for_companion};
use self::report::{Inside, Mode, Ramp, Report, Verdict};
use super::demo;
use super::output::exit_code;
use crate::client::Client;
use crate::config::{Config, Files, ReplyPort, Transport};

/// One tick, and room for jitter. A missed tick takes up to 200 ms.
const DEFAULT_BUDGET: f64 = 120.0;
const RAMP_RATES: [u32; 8] = [50, 100, 200, 400, 800, 1600, 3200, 6400];
const RAMP_STEP_SECONDS: usize = 2;

/// Measure round trips to Live, against its 100 ms tick
///
/// With no proxy running it measures Live directly, then through a proxy of its own. With one
/// running it measures through that. Where the companion answers, its path is measured too.
/// It only asks questions, and changes nothing in Live. It fails if Live is silent, or if more
/// than 1% of the probes are lost or over the budget.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc latency
  unitosc latency --sim                     without Live
  unitosc latency --rate 200 --count 2000   ten seconds under load
  unitosc latency --ramp                    find Live's limit (not during a show)
  unitosc latency --json --budget 150")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE", conflicts_with = "sim")]
    config: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Measure a built-in simulated Live, on free ports
    #[arg(long)]
    sim: bool,
    /// Probes a second
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = value_parser!(u32).range(1..=10_000))]
    rate: u32,
    /// Double the rate from 50 to 6,400 a second, two seconds each, until Live falls behind. Playback may suffer meanwhile
    #[arg(long, conflicts_with_all = ["rate", "count"])]
    ramp: bool,
    /// Probes on each path [default: as many as take 2.5 seconds]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=1_000_000))]
    count: Option<u32>,
    /// The longest acceptable round trip
    #[arg(long, value_name = "MS", default_value_t = DEFAULT_BUDGET, value_parser = budget)]
    budget: f64,
}

fn budget(text: &str) -> Result<f64, &'static str> {
    let is_sensible = |budget: &f64| (1.0..=60_000.0).contains(budget);
    let budget = text.parse().ok().filter(is_sensible);
    budget.ok_or("give milliseconds from 1 to 60000, such as 120")
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let simulator = args.sim.then(|| demo::start_live(true)).transpose()?;
    let config = match &simulator {
        Some(simulator) => Config {
            listen: Vec::new(),
            ..demo::config_for(simulator, "".as_ref())?
        },
        None => Config::load(args.config.as_deref())?,
    };
    let running = Client::connect(&config).ok();
    let live = config.live.address;
    let (mode, subject) = match &running {
        _ if args.sim => (Mode::Simulator, "a simulated Live".into()),
        Some(client) => (
            Mode::RunningProxy,
            format!("Live through the proxy on {}", client.address),
        ),
        None => (Mode::PrivateProxy, format!("Live on {live}")),
    };
    let mut out = anstream::stdout();
    if !args.json {
        writeln!(out, "Measuring {subject}...")?;
    }

    let mut report = Report::new(mode, live, args.budget);
    let was_answered = match running {
        Some(mut client) => args.measure_proxy(&mut client, &config, &mut report),
        None => args.measure_both(&config, &mut report),
    };
    report.conclude(match was_answered {
        Err(error) if error.is::<io::Error>() => {
            let cause = format!("cannot measure {subject}: {error}");
            return Err(format!("{cause}; `unitosc doctor` can find out why").into());
        }
        other => other?,
    });
    if args.sim && !args.ramp {
        report.sets = Some(sets::measure()?);
    }
    if args.json {
        writeln!(out, "{}", serde_json::to_string_pretty(&report)?)?;
    } else {
        report.print(&mut out)?;
    }
    Ok(exit_code(report.verdict != Verdict::WithinBudget))
}

/// Each of these fills in the report, and says whether Live answered.
impl Args {
    fn measure_both(&self, config: &Config, report: &mut Report) -> Result<bool, Box<dyn Error>> {
        let mut direct = Udp::to_live(config.live)?;
        let was_answered = self.measure(
            &mut direct,
            &FOR_ABLETONOSC,
            &mut report.direct,
            &mut report.ramp,
        )?;
        if self.ramp || !was_answered {
            return Ok(was_answered);
        }
        drop(direct);
        // Not the user's folders: a rule could rewrite a probe, and a journal would be acted on.
        let folder = tempfile::tempdir()?;
        let private = Config {
            listen: Vec::new(),
            targets: Vec::new(),
            files: Files {
                rules: folder.path().join("rules"),
                profiles: folder.path().join("profiles"),
                snapshots: folder.path().join("snapshots"),
            },
            ..config.clone()
        };
        let mut client = Client::connect_or_start(&private)?;
        self.measure_proxy(&mut client, &private, report)
    }

    fn measure_proxy(
        &self,
        client: &mut Client,
        config: &Config,
        report: &mut Report,
    ) -> Result<bool, Box<dyn Error>> {
        let address = client.address;
        let answers_any_port = config.listen.iter().all(|listen| {
            listen.address.port() != address.port()
                || (listen.transport, listen.reply_port) == (Transport::Udp, ReplyPort::Source)
        });
        let own_socket = answers_any_port.then(|| Udp::open((address.ip(), 0).into(), address));
        let mut own_socket = own_socket.transpose()?;
        let mut measure =
            |client: &mut Client, questions: &[_], single, ramp: &mut _| match &mut own_socket {
                Some(socket) => self.measure(socket, questions, single, ramp),
                None => self.measure(client, questions, single, ramp),
            };
        let was_answered = measure(client, &FOR_ABLETONOSC, &mut report.proxy, &mut report.ramp)?;
        report.inside_proxy = time_inside(client);
        if !self.ramp && client.has_companion() {
            measure(client, &for_companion(), &mut report.companion, &mut None)?;
        }
        Ok(was_answered)
    }

    fn measure(
        &self,
        path: &mut dyn Path,
        questions: &[&'static str],
        single: &mut Option<timing::Summary>,
        ramp: &mut Option<Ramp>,
    ) -> io::Result<bool> {
        let Some(mut prober) = Prober::start(path, questions, self.budget)? else {
            return Ok(false);
        };
        if self.ramp {
            *ramp = Some(step_up(&mut prober)?);
        } else {
            let count = self.count.unwrap_or((self.rate * 5).div_ceil(2));
            *single = Some(prober.run(self.rate, count as usize, false)?);
        }
        Ok(true)
    }
}

fn step_up(prober: &mut Prober) -> io::Result<Ramp> {
    let mut steps = Vec::new();
    for rate in RAMP_RATES {
        steps.push(prober.run(rate, rate as usize * RAMP_STEP_SECONDS, true)?);
        if steps.last().is_some_and(|step| !step.within_budget) {
            break;
        }
    }
    Ok(Ramp::of(steps))
}

fn time_inside(client: &mut Client) -> Option<Inside> {
    let stats = client.stats().ok()?;
    let stat = |name| Some((stats.get(name)? * 10.0).round() / 10.0);
    Some(Inside {
        p50_us: stat("passed_p50_us")?,
        p99_us: stat("passed_p99_us")?,
    })
}
