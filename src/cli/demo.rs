//! `unitosc demo`: the main job, against the simulated Live.

mod accompanied;
mod band;
mod large;
mod stock;

use std::error::Error;
use std::fs;
use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use anstyle::Style;

use super::{lan, log, output};
use crate::client::{Client, reachable};
use crate::config::{Config, Opening, ReplyPort, SHIPPED};
use crate::net::{Options, Proxy, Report, StartError};
use crate::sim::{Server, Song};
use crate::source::Source;
use crate::web::{Settings, Token, Web};

/// The demo has the starter mixer with no need of `init`, and a rule for its pretend tablet.
const RULES: &str = concat!(
    include_str!("../../rules/touchosc-mixer.toml"),
    r#"
[[rule]]
match = "/demo/fader"
send = "/unit/track/set/volume"
args = ["Autoplay", { arg = 0, from = [0, 1] }, "norm"]
"#
);

/// See it work, against a built-in simulated Live
///
/// It uses the settings, rules and snapshots of the current folder, so the other commands and the
/// manual's examples work beside it. What it learns about the simulated devices is thrown away.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  unitosc demo\n  unitosc demo --phone\n  unitosc demo --stock\n  unitosc demo --once"
)]
pub struct Args {
    /// Simulate AbletonOSC alone, without the companion
    #[arg(long)]
    stock: bool,
    /// Use free ports, show two changes without the companion, and exit
    #[arg(long)]
    once: bool,
    /// Use free ports and a temporary folder, and leave the usual ones to another unitosc
    #[arg(long)]
    free_ports: bool,
    /// Open the pages to a phone or a tablet that scans the QR code
    #[arg(long, conflicts_with = "once")]
    phone: bool,
    /// Open OSC and OSCQuery to the local network too, with no token, and announce them there
    #[arg(long, conflicts_with_all = ["once", "phone"])]
    lan: bool,
    /// Simulate a Live set of 60 tracks, for the tests of the play page
    #[arg(long, hide = true)]
    large: bool,
}

fn any_port() -> SocketAddr {
    (Ipv4Addr::LOCALHOST, 0).into()
}

/// On free ports. With the companion, its set has racks, returns and a device on the main track.
pub fn start_live(has_companion: bool) -> std::io::Result<Server> {
    if !has_companion {
        return Server::start(Song::demo(), any_port(), 0);
    }
    let mut live = Server::start(Song::deep(), any_port(), 0)?;
    live.accompany(any_port())?;
    Ok(live)
}

/// The built-in settings, aimed at `live` alone: the companion's usual port may be a real one's.
pub fn config_for(live: &Server, folder: &Path) -> Result<Config, Box<dyn Error>> {
    let mut config = Config::parse(&Source::from_text("built-in proxy.toml", SHIPPED), folder)?;
    aim_at(live, &mut config);
    Ok(config)
}

fn aim_at(live: &Server, config: &mut Config) {
    config.live.address = live.address();
    config.live.reply_address = any_port();
    config.observer = None;
    config.companion.enabled = false;
    if let Some(address) = live.companion_address() {
        config.companion.address = address;
        config.companion.enabled = true;
    }
}

/// A proxy in front of `live` that has free ports, and keeps all its files in `folder`.
pub fn start_apart(
    live: &Server,
    folder: &Path,
    opening: Opening,
) -> Result<Proxy, Box<dyn Error>> {
    let mut config = config_for(live, folder)?;
    for listen in &mut config.listen {
        listen.address = any_port();
    }
    config.dashboard = Some(any_port());
    config.oscquery = Some(any_port());
    fs::create_dir_all(&config.files.rules)?;
    Ok(start_proxy(config, opening)?)
}

/// A proxy in front of `live` that has the ports, rules and snapshots of the current folder. Its
/// profiles go to `temporary`, since a real Live must never be set by the simulator's curves.
fn start_here(live: &Server, temporary: &Path, opening: Opening) -> Result<Proxy, Box<dyn Error>> {
    let usual = config_for(live, Path::new("."))?;
    let mut config = match Config::load(None) {
        Ok(of_folder) if of_folder.path.is_some() => of_folder,
        Ok(_) => usual.clone(),
        Err(mistake) => {
            output::report(&[mistake.into_warning()])?;
            usual.clone()
        }
    };
    aim_at(live, &mut config);
    config.files.profiles = temporary.join("profiles");
    config.dashboard = config.dashboard.or(usual.dashboard);
    match start_proxy(config, opening) {
        Err(StartError::Bind(_)) => {
            let note =
                "The usual ports are taken, so the demo uses others, and a temporary folder.";
            writeln!(anstream::stdout(), "{note}\n")?;
            start_apart(live, temporary, opening)
        }
        started => Ok(started?),
    }
}

fn start_proxy(mut config: Config, opening: Opening) -> Result<Proxy, StartError> {
    config.is_demo = true;
    let options = Options {
        opening,
        private_listener: true,
        built_in_rules: Some(RULES),
        ..Options::default()
    };
    Proxy::start(config, options)
}

/// On the usual ports, or on free ones if one of those is taken.
fn start_web(proxy: &Proxy, opening: Opening, host_name: Option<String>) -> std::io::Result<Web> {
    let start = |pages, oscquery| {
        // The demo has a token of its own, so that showing it gives nobody the real link.
        let token = (opening != Opening::Nothing).then(|| Token::create(None));
        let settings = Settings {
            pages,
            oscquery,
            token: token.transpose()?,
            host_name: host_name.clone(),
        };
        Web::start(settings, &proxy.handle)
    };
    let config = proxy.handle.config();
    let usual = start(config.dashboard, config.oscquery)?;
    if usual.failures.is_empty() {
        return Ok(usual);
    }
    let on_any_port = |address: SocketAddr| SocketAddr::new(address.ip(), 0);
    start(
        config.dashboard.map(on_any_port),
        config.oscquery.map(on_any_port),
    )
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let interruptions = log::interruptions()?;
    let folder = tempfile::Builder::new().prefix("unitosc-demo").tempdir()?;
    let is_stock = args.stock || args.once;
    let live = Arc::new(start_live(!is_stock)?);
    if args.large {
        live.with(|live| live.by_hand(large::add_tracks));
    }
    if !args.once {
        live.with(|live| live.by_hand(band::add_track));
    }
    let opening = Opening::of_flags(args.phone, args.lan);
    let proxy = match args.once || args.free_ports {
        true => start_apart(&live, folder.path(), opening)?,
        false => start_here(&live, folder.path(), opening)?,
    };
    let mut client = Client::inside(&proxy)?;
    let bold = Style::new().bold();
    let mut out = anstream::stdout();
    let (story, to_try) = match is_stock {
        true => (stock::show(&mut client, &live), &stock::TO_TRY[..]),
        false => (
            accompanied::show(&mut client, &live),
            &accompanied::TO_TRY[..],
        ),
    };
    match story {
        // The folder's settings may forbid the story's sweep, and can be tried out all the same.
        Err(refusal) if !args.once => output::warn(&refusal.to_string())?,
        story => story?,
    }
    if args.once {
        writeln!(
            out,
            "\nWith real Live: `unitosc run`, then send to port 11010 and receive on 11011."
        )?;
        return Ok(ExitCode::SUCCESS);
    }

    let host_name = args.lan.then(lan::host_name);
    let web = start_web(&proxy, opening, host_name.clone())?;
    let _announcement = host_name.map(|name| lan::announce(&name, &proxy.handle.listeners, &web));
    writeln!(
        out,
        "\n{bold}The demo keeps running{bold:#} (Ctrl-C ends it). Two pretend clients play the track {}.",
        band::TRACK
    )?;
    super::run::print_web_addresses(&mut out, &web)?;
    let files = &proxy.handle.config().files;
    writeln!(out, "  rules      {}", files.rules.display())?;
    writeln!(out, "  snapshots  {}", files.snapshots.display())?;
    writeln!(out, "Point a client at:")?;
    for listen in &proxy.handle.listeners {
        writeln!(
            out,
            "  {} ({})",
            listen.address,
            super::run::replies(listen)
        )?;
    }
    writeln!(out, "or try, in another terminal:")?;
    let mut listeners = proxy.handle.listeners.iter();
    let for_scripts = listeners.find(|listen| listen.reply_port == ReplyPort::Source);
    // Without --to, the command could reach a real proxy and change the real set.
    let own = for_scripts.map_or(client.address, |listen| reachable(listen.address));
    for line in to_try {
        writeln!(out, "  unitosc send --to {own} {line}")?;
    }
    writeln!(out)?;
    lan::print_ways_in(&proxy.handle, &web)?;
    // What happened during the story is no news, but a mistake in the user's files is.
    for report in proxy.reports.try_iter() {
        if let Report::Problem(problem) = report {
            output::report(&[problem])?;
        }
    }
    let band = for_scripts
        .map(|listen| band::Band::start(listen.address, live.clone()))
        .transpose()?;
    log::serve(proxy, &interruptions, || drop(band))?;
    Ok(ExitCode::SUCCESS)
}
