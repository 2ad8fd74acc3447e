//! `unitosc layout`: a control surface for the mixer, the selected device or one device.

use std::error::Error;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use super::beside::agree_on_files;
use super::live_set::Device;
use super::output::{INTERRUPTED, counted, report, warn};
use super::{log, sweeps};
use crate::client::{Client, Description, Extent, reachable, request};
use crate::config::{Config, ReplyPort, Transport};
use crate::layout::{self, Control, Format, General, Kind, Naming, Ports};
use crate::quote::quoted;
use crate::rules::Loader;
use crate::units::ENDLESS;

const RELOAD_WAIT: Duration = Duration::from_secs(2);

/// Write a TouchOSC layout, or a Max or Pd patch
///
/// `mixer` and `selected` are TouchOSC layouts that fit any Live set, and are written without Live.
///
/// A track and a device give a layout for that device, which finds them by the names or indices
/// that you gave. Parameters that have no profile are calibrated first, which overrides their
/// automation and enters Live's undo history. The layout's rules go into the proxy's rules folder.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  unitosc layout mixer
  unitosc layout selected
  unitosc layout Bass \"Auto Filter\"
  unitosc layout 1 0 --format pd --out patches")]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A name, or an index from 0. With no device, `mixer` or `selected`
    track: String,
    /// A name, or an index from 0
    device: Option<String>,
    /// The application that will open it
    #[arg(long, value_enum, ignore_case = true, default_value = "touchosc")]
    format: Format,
    /// Where to put the layout or patch
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    /// Overwrite the layout and its rules even if they were edited
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let config = Config::load(args.config.as_deref())?;
    let ports = ports(&config)?;
    match &args.device {
        Some(device) => for_device(&args, device, &config, &ports),
        None => for_any_set(&args, &ports),
    }
}

fn for_any_set(args: &Args, ports: &Ports) -> Result<ExitCode, Box<dyn Error>> {
    let is_meant = |general: &General| general.name().eq_ignore_ascii_case(&args.track);
    let Some(general) = General::ALL.into_iter().find(is_meant) else {
        let word = &args.track;
        return Err(format!(
            "there is no layout called {}; write `mixer`, `selected`, \
             or a track and its device, as in `unitosc layout {} 0`",
            quoted(word),
            quoted(word)
        )
        .into());
    };
    if args.format != Format::TouchOsc {
        return Err(format!(
            "the `{}` layout is for TouchOSC only; leave out --format, or give a track and a device",
            general.name()
        )
        .into());
    }
    let path = general.save(ports, &args.out, args.force)?;
    writeln!(
        anstream::stdout(),
        "wrote {}\n\nFor a tablet, the proxy must run as `unitosc run --lan`.\n{}",
        path.display(),
        next_step(&path, args.format, ports)
    )?;
    Ok(ExitCode::SUCCESS)
}

fn for_device(
    args: &Args,
    device_word: &str,
    config: &Config,
    ports: &Ports,
) -> Result<ExitCode, Box<dyn Error>> {
    let interruptions = log::interruptions()?;
    let mut client = Client::connect_or_start(config)?;
    let config = &agree_on_files(&mut client, config);
    let mut device = Device::find(&mut client, &args.track, Some(device_word), None)?
        .pop()
        .ok_or("there is no such device")?;
    let [track_naming, device_naming] = namings(&mut client, &device, [&args.track, device_word])?;
    let names: Vec<_> = device.parameters.iter().map(|p| p.name.clone()).collect();
    let known = describe(&mut client, &device, &names)?;
    let parameters = std::mem::take(&mut device.parameters)
        .into_iter()
        .zip(known);
    let unmeasured = parameters.filter(|(_, description)| !description.is_calibrated);
    device.parameters = unmeasured.map(|(parameter, _)| parameter).collect();

    let orders = device.orders();
    let tally = sweeps::sweep_all(&mut client, config, &orders, &interruptions)?;
    let mut out = anstream::stdout();
    if tally.is_interrupted {
        sweeps::finish(&mut client)?;
        writeln!(out, "Interrupted; no layout was written.")?;
        return Ok(INTERRUPTED.into());
    }
    if let Some(obstacle) = &tally.obstacle {
        warn(obstacle)?;
    }
    let described = describe(&mut client, &device, &names)?;
    sweeps::finish(&mut client)?;
    let raw = described.iter().filter(|one| !one.is_calibrated).count();
    if raw > 0 {
        let count = counted(raw, "parameter");
        warn(&format!(
            "raw controls stand in for {count} that could not be swept"
        ))?;
    }

    let surface = layout::Device {
        track: track_naming,
        device: device_naming,
        controls: described.into_iter().map(control_of).collect(),
    };
    let layout = layout::write(&surface, args.format, ports);
    let saved = layout.save(&args.out, &config.files.rules, args.force)?;
    let patch = saved.patch.display();
    let rules_file = saved.rules.display().to_string();
    writeln!(out, "wrote {patch}\nwrote {rules_file}\n")?;

    // An earlier rule may hide the new ones.
    let (rules, mut problems) = Loader::default().load(&config.files.rules, &config.targets);
    problems.retain(|problem| problem.file == rules_file);
    let code = report(&problems)?;
    let proxy = match (&client.own_proxy, args.format) {
        (Some(_), Format::TouchOsc) => "Start the proxy with `unitosc run --lan`.",
        (Some(_), _) => "Start the proxy with `unitosc run`.",
        (None, format) => match (await_rules(&mut client, config, rules.len()), format) {
            (true, Format::TouchOsc) => {
                "The running proxy has loaded the rules. For a tablet, it must run with --lan."
            }
            (true, _) => "The running proxy has loaded the rules.",
            (false, _) => {
                "The running proxy seems to have another rules folder: copy the .toml there."
            }
        },
    };
    let next = next_step(&saved.patch, args.format, ports);
    writeln!(out, "{proxy}\n{next}")?;
    Ok(code)
}

fn next_step(patch: &Path, format: Format, ports: &Ports) -> String {
    let opening = match format {
        Format::TouchOsc => format!(
            "in TouchOSC, with an OSC connection to this computer: UDP, send port {}, receive port {}",
            ports.send, ports.receive
        ),
        Format::Max => "in Max".into(),
        Format::Pd => "in Pd".into(),
    };
    format!("Next, open {} {opening}.", patch.display())
}

/// These clients receive on a port of their own, so they need a listener that replies there.
fn ports(config: &Config) -> Result<Ports, &'static str> {
    let mut listeners = config.listen.iter();
    let found = listeners.find_map(|listen| match (listen.transport, listen.reply_port) {
        (Transport::Udp, ReplyPort::Fixed(receive)) => Some(Ports {
            host: reachable(listen.address).ip().to_string(),
            send: listen.address.port(),
            receive,
        }),
        _ => None,
    });
    found.ok_or(
        "a layout needs a UDP [[listen]] whose reply_port is a number; add one to proxy.toml",
    )
}

/// How the layout will find the track and the device that the two words found.
fn namings(
    client: &mut Client,
    found: &Device,
    [track_word, device_word]: [&str; 2],
) -> Result<[Naming; 2], Box<dyn Error>> {
    let track = &found.track;
    let device = &found.device;
    let tracks = client.ask(request::tracks())?;
    let devices = client.ask(request::contents(&track.place))?;
    let namings = [
        Naming::new(track_word, track, &tracks)?,
        Naming::new(device_word, device, &devices)?,
    ];
    for naming in namings.iter().filter(|naming| naming.is_unspellable()) {
        warn(&format!(
            "an OSC address cannot tell {} from other names, so the readouts go by its position, \
             though the controls go by name; rename it in Live and run this again to mend that",
            quoted(&naming.name)
        ))?;
    }
    Ok(namings)
}

/// Every parameter of the device, provided that they are still those `expected`.
fn describe(
    client: &mut Client,
    device: &Device,
    expected: &[String],
) -> Result<Vec<Description>, Box<dyn Error>> {
    let all = client.ask(request::describe(&device.track.place, &device.device.place))?;
    if !all.iter().map(|one| &one.name).eq(expected) {
        return Err("the device changed or moved meanwhile; run this again".into());
    }
    Ok(all)
}

fn control_of(description: Description) -> Control {
    let end = |end: f32| match f64::from(end) {
        ENDLESS => f64::INFINITY,
        end => end,
    };
    let kind = match description.extent {
        Extent::Choices { choices } => Kind::Choice(choices),
        Extent::Measured { min, max } => Kind::Range {
            unit: description.unit,
            min: end(min),
            max: end(max),
        },
        Extent::Raw { raw_min, raw_max } => Kind::Range {
            unit: "raw".into(),
            min: raw_min.into(),
            max: raw_max.into(),
        },
    };
    Control {
        index: description.index,
        name: description.name,
        kind,
    }
}

/// Whether the running proxy comes to have as many rules as the folder holds.
fn await_rules(client: &mut Client, config: &Config, count: usize) -> bool {
    let deadline = Instant::now() + RELOAD_WAIT;
    while Instant::now() < deadline {
        let in_use = client.stat("rules").unwrap_or_default() as usize;
        // The demo has rules of its own as well.
        if in_use == count || config.is_demo && in_use > count {
            return true;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    false
}
