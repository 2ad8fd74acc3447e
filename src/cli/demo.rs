//! `unitosc demo`: the main job, against the simulated Live.

mod band;

use std::error::Error;
use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use anstyle::{AnsiColor, Style};

use super::log;
use crate::client::Client;
use crate::config::{Config, ReplyPort, SHIPPED};
use crate::dashboard::Dashboard;
use crate::net::{Options, Proxy, StartError};
use crate::osc::Arg;
use crate::sim::{Live, Server, Song};
use crate::source::Source;

/// See it work, against a built-in simulated Live
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  unitosc demo\n  unitosc demo --once")]
pub struct Args {
    /// Use free ports, show one set, and exit
    #[arg(long)]
    once: bool,
    /// Use free ports, and leave the usual ones to another unitosc
    #[arg(long)]
    free_ports: bool,
}

fn any_port() -> SocketAddr {
    (Ipv4Addr::LOCALHOST, 0).into()
}

/// The built-in settings, aimed at `live` alone: the companion's usual port may be a real one's.
pub fn config_for(live: &Server, folder: &Path) -> Result<Config, Box<dyn Error>> {
    let mut config = Config::parse(&Source::from_text("built-in proxy.toml", SHIPPED), folder)?;
    (config.live.address, config.live.reply_address) = (live.address(), any_port());
    config.companion.enabled = false;
    if let Some(address) = live.companion_address() {
        (config.companion.address, config.companion.enabled) = (address, true);
    }
    Ok(config)
}

/// A proxy with the built-in settings in front of `live`, keeping its files in `folder`.
pub fn start_proxy(
    live: &Server,
    folder: &Path,
    free_ports: bool,
) -> Result<Proxy, Box<dyn Error>> {
    let mut config = config_for(live, folder)?;
    if free_ports {
        config
            .listen
            .iter_mut()
            .for_each(|listen| listen.address = any_port());
        config.dashboard = Some(any_port());
    }
    Ok(Proxy::start(
        config,
        Options {
            private_listener: true,
            ..Options::default()
        },
    )?)
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let interruptions = log::interruptions()?;
    let folder = tempfile::Builder::new().prefix("unitosc-demo").tempdir()?;
    let live = Server::start(Song::demo(), any_port(), 0)?;
    let rules = folder.path().join("rules");
    if !args.once {
        band::write_rules(&rules)?;
    }
    let proxy = match start_proxy(&live, folder.path(), args.once || args.free_ports) {
        Err(error) if matches!(error.downcast_ref(), Some(StartError::Bind(_))) => {
            writeln!(
                anstream::stdout(),
                "The usual ports are taken, so the demo uses others.\n"
            )?;
            start_proxy(&live, folder.path(), true)?
        }
        started => started?,
    };
    let mut client = Client::to(
        proxy
            .handle
            .private_address
            .ok_or("the proxy has no listener")?,
    )?;
    let (bold, mut out) = (Style::new().bold(), anstream::stdout());
    writeln!(
        out,
        "A simulated Live is running. Track 1 has an Auto Filter that unitosc has never seen."
    )?;
    show_set(&mut client, &live, 2500)?;
    writeln!(
        out,
        "\nThe curve is now known, so the next set is a single write."
    )?;
    show_set(&mut client, &live, 440)?;
    if args.once {
        writeln!(
            out,
            "\nWith real Live: `unitosc run`, then send to port 11010 and receive on 11011."
        )?;
        return Ok(ExitCode::SUCCESS);
    }

    let usual = proxy.handle.config().dashboard.unwrap_or_else(any_port);
    let dashboard = Dashboard::start(usual, &proxy.handle)
        .or_else(|_| Dashboard::start(any_port(), &proxy.handle))?;
    writeln!(
        out,
        "\n{bold}The demo keeps running{bold:#} (Ctrl-C ends it), with two pretend clients moving faders."
    )?;
    writeln!(out, "  dashboard  {bold}{}{bold:#}", dashboard.url())?;
    writeln!(out, "  rules      {}", rules.display())?;
    writeln!(out, "Point a client at:")?;
    for listen in &proxy.handle.listeners {
        writeln!(
            out,
            "  {} ({})",
            listen.address,
            super::run::replies(listen)
        )?;
    }
    writeln!(
        out,
        "or try, in another terminal:\n  unitosc send /unit/device/set Bass Compressor Ratio 4:1"
    )?;
    writeln!(out, "  unitosc send /unit/device/describe 1 0\n")?;
    proxy.reports.try_iter().for_each(drop);
    let mut listeners = proxy.handle.listeners.iter();
    let for_scripts = listeners.find(|listen| listen.reply_port == ReplyPort::Source);
    let _band = for_scripts
        .map(|listen| band::Band::start(listen.address))
        .transpose()?;
    log::serve(proxy, &interruptions)?;
    Ok(ExitCode::SUCCESS)
}

fn show_set(client: &mut Client, live: &Server, hertz: i32) -> Result<(), Box<dyn Error>> {
    let (bold, mut out) = (Style::new().bold(), anstream::stdout());
    writeln!(
        out,
        "\n  {bold}/unit/device/set 1 0 Frequency {hertz} Hz{bold:#}\n"
    )?;
    // Mid-way between ticks, as most messages arrive.
    client.ask("/live/test", &[], "/live/test", Duration::from_secs(5))?;
    std::thread::sleep(Duration::from_millis(50));
    let sent = live.with(|live| live.ticks());
    let set = [
        Arg::Int(1),
        Arg::Int(0),
        Arg::Str("Frequency"),
        Arg::Int(hertz),
        Arg::Str("Hz"),
    ];
    client.send("/unit/device/set", &set)?;
    client.ask("/unit/sync", &[], "/unit/synced", Duration::from_secs(10))?;
    let (story, text, last) = live.with(|live| {
        let last = live.writes.last().map_or(sent, |write| write.tick);
        let story: Vec<_> = (sent + 1..=last)
            .map(|tick| tell(live, tick, tick == last))
            .collect();
        (
            story,
            live.song
                .find_parameter(1, 0, "Frequency")
                .map(|parameter| parameter.text()),
            last,
        )
    });
    for (tick, line) in (1..).zip(story) {
        writeln!(out, "  tick {tick}  {line}")?;
    }
    let (green, ticks) = (AnsiColor::Green.on_default().bold(), last - sent);
    let (text, plural) = (text.unwrap_or_default(), if ticks == 1 { "" } else { "s" });
    writeln!(
        out,
        "\n  Live shows {green}{text}{green:#} after {ticks} tick{plural} of 100 ms."
    )?;
    Ok(())
}

/// What Live saw in one tick.
fn tell(live: &Live, tick: u64, is_last: bool) -> String {
    let writes: Vec<_> = live
        .writes
        .iter()
        .filter(|write| write.tick == tick)
        .collect();
    let swept = writes.iter().filter(|write| write.muted).count();
    let heard = |part| {
        live.heard
            .iter()
            .any(|heard| heard.tick == tick && heard.address.contains(part))
    };
    let sweep = format!(
        "sweep: mute, read the text at {} raw values, restore, unmute",
        swept.saturating_sub(1)
    );
    match (writes.last().filter(|_| is_last), swept) {
        (Some(write), 0) => format!("write raw {:.5} and read the text back", write.raw),
        (Some(write), _) => format!("{sweep}; write raw {:.5}", write.raw),
        (None, 0) if heard("parameters/") => {
            "learn the device: its parameters and their raw ranges".into()
        }
        (None, 0) if heard("value_string") => {
            "read the value, the mute, and whether Live records".into()
        }
        (None, 0) => "wait".into(),
        (None, _) => sweep,
    }
}
