//! `unitosc layout`: a control surface for the mixer, the selected device or one device.

use std::error::Error;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use rosc::OscType;

use super::live_set::Device;
use super::output::{INTERRUPTED, counted, report, warn};
use super::{log, sweeps};
use crate::client::{ANSWER_WAIT, Client, reachable};
use crate::config::{Config, ReplyPort, Transport};
use crate::layout::{self, Control, Format, General, Kind, Naming, Ports};
use crate::rules::Loader;
use crate::units::ENDLESS;

const RELOAD_WAIT: Duration = Duration::from_secs(2);

/// Write a TouchOSC layout, or a Max or Pd patch
///
/// `mixer` and `selected` are TouchOSC layouts that fit any set, and are written without Live.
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

struct Described {
    control: Control,
    is_calibrated: bool,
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
            "there is no layout called {word:?}; write `mixer`, `selected`, \
             or a track and its device, as in `unitosc layout {word:?} 0`"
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
    let mut device = Device::find(&mut client, &args.track, Some(device_word), None)?
        .pop()
        .ok_or("there is no such device")?;
    let [track_naming, device_naming] = namings(&mut client, &device, [&args.track, device_word])?;
    let names: Vec<_> = device.parameters.iter().map(|p| p.name.clone()).collect();
    let known = describe(&mut client, &device, &names)?;
    let is_calibrated = |index| {
        known
            .get(index)
            .is_some_and(|d: &Described| d.is_calibrated)
    };
    device.parameters.retain(|p| !is_calibrated(p.index));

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
        controls: described.into_iter().map(|one| one.control).collect(),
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
        (None, format) => match (await_rules(&mut client, rules.len()), format) {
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
    let tracks = client.list(&[])?;
    let devices = client.list(std::slice::from_ref(&track.place))?;
    let namings = [
        Naming::new(track_word, &track.name, &track.place, &tracks)?,
        Naming::new(device_word, &device.name, &device.place, &devices)?,
    ];
    for naming in namings.iter().filter(|naming| naming.is_unspellable()) {
        warn(&format!(
            "an OSC address cannot tell {:?} from other names, so the readouts go by its position, \
             though the controls go by name; rename it in Live and run this again to mend that",
            naming.name
        ))?;
    }
    Ok(namings)
}

/// Every parameter of the device, provided that they are still those `expected`.
fn describe(
    client: &mut Client,
    device: &Device,
    expected: &[String],
) -> Result<Vec<Described>, Box<dyn Error>> {
    const ADDRESS: &str = "/unit/device/describe";
    client.send(
        ADDRESS,
        &[device.track.place.arg(), device.device.place.arg()],
    )?;
    let mut all = Vec::new();
    for (index, name) in expected.iter().enumerate() {
        let args = client.wait_for(&[ADDRESS], ANSWER_WAIT)?.args;
        let is_expected = |one: &Described| one.control.index == index && one.control.name == *name;
        let described = read_description(&args).filter(is_expected);
        all.push(described.ok_or("the device changed or moved meanwhile; run this again")?);
    }
    Ok(all)
}

fn read_description(args: &[OscType]) -> Option<Described> {
    use OscType::{Float, Int, String as Text};
    let [
        _,
        _,
        Int(index),
        Text(name),
        Text(unit),
        values @ ..,
        Int(calibrated),
    ] = args
    else {
        return None;
    };
    let is_calibrated = *calibrated != 0;
    let end = |end: f32| match f64::from(end) {
        ENDLESS if is_calibrated => f64::INFINITY,
        end => end,
    };
    let kind = match *values {
        [Float(min), Float(max)] => Kind::Range {
            unit: if is_calibrated { unit } else { "raw" }.into(),
            min: end(min),
            max: end(max),
        },
        _ => Kind::Choice(values.iter().cloned().filter_map(OscType::string).collect()),
    };
    Some(Described {
        control: Control {
            index: *index as usize,
            name: name.clone(),
            kind,
        },
        is_calibrated,
    })
}

/// Whether the running proxy comes to have as many rules as the folder holds.
fn await_rules(client: &mut Client, count: usize) -> bool {
    let deadline = Instant::now() + RELOAD_WAIT;
    while Instant::now() < deadline {
        if client.stat("rules") == Some(count as f64) {
            return true;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    false
}
