//! `unitosc run`: the proxy.

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use super::{lan, log, output};
use crate::config::{self, Config, Listen, Opening, ReplyPort, Transport};
use crate::net::{Handle, Options, Proxy, Role};
use crate::web::{Settings, Web};

/// Run the proxy between your clients and Live
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  unitosc run\n  unitosc run --phone\n  unitosc run --lan\n  unitosc run --config show/proxy.toml"
)]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Open the pages, and nothing else, to a phone or a tablet that scans the QR code
    #[arg(long, group = "opening")]
    phone: bool,
    /// Open OSC and OSCQuery to the local network too, with no token, and announce them there
    #[arg(long, group = "opening")]
    lan: bool,
    /// Give the play page a new link, so that the old one no longer works
    #[arg(long, requires = "opening")]
    new_token: bool,
    /// Write all that is exchanged with Live to this file, for a bug report
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let config = Config::load(args.config.as_deref())?;
    if args.phone && config.dashboard.is_none() {
        let cause = "--phone opens the play page, which the configuration has turned off; \
                     add a line that says [dashboard] at its end";
        return Err(cause.into());
    }
    let opening = Opening::of_flags(args.phone, args.lan);
    let interruptions = log::interruptions()?;
    let options = Options {
        opening,
        ..Options::default()
    };
    let proxy = Proxy::start_traced(config, options, args.trace.as_deref())?;
    let config = proxy.handle.config();
    let needs_token = opening != Opening::Nothing && config.dashboard.is_some();
    let settings = Settings {
        pages: config.dashboard,
        oscquery: config.oscquery,
        token: needs_token
            .then(|| lan::token(args.new_token))
            .transpose()?,
        host_name: args.lan.then(lan::host_name),
    };
    let host_name = settings.host_name.clone();
    let web = Web::start(settings, &proxy.handle)?;
    // Neither a closed terminal nor a port that is taken is a reason to stop the show.
    let _ = introduce(&proxy.handle, &web);
    for failure in &web.failures {
        let part = match failure.role {
            Role::OscQuery => "OSCQuery",
            _ => "the dashboard and the play page",
        };
        let _ = writeln!(
            anstream::stderr(),
            "warning: running without {part}: {failure}"
        );
    }
    let _ = output::report(&config::overlooked(&config));
    let _ = output::report(&config::gaps_in_allow(&config));
    let _announcement = host_name.map(|name| lan::announce(&name, &proxy.handle.listeners, &web));
    let _ = lan::print_ways_in(&proxy.handle, &web);
    log::serve(proxy, &interruptions, || {})?;
    Ok(ExitCode::SUCCESS)
}

pub fn replies(listen: &Listen) -> String {
    match (listen.transport, listen.reply_port) {
        (Transport::Tcp, _) => "TCP".into(),
        (_, ReplyPort::Fixed(port)) => format!("UDP, replies to port {port}"),
        (_, ReplyPort::Source) => "UDP, replies to the sender's own port".into(),
    }
}

/// What the built-in settings have, and a configuration turns off by leaving it out.
fn switched_off(config: &Config) -> Vec<String> {
    let Ok(usual) = Config::built_in() else {
        return Vec::new();
    };
    let mut lines = Vec::new();
    for (address, part, table) in [
        (
            config.dashboard,
            "the dashboard and the play page",
            "[dashboard]",
        ),
        (config.oscquery, "OSCQuery", "[oscquery]"),
    ] {
        if address.is_none() {
            lines.push(format!(
                "off        {part}, since the file has no {table} table"
            ));
        }
    }
    for Listen {
        address,
        reply_port,
        ..
    } in usual.listen
    {
        let has_port = |listen: &Listen| listen.address.port() == address.port();
        if reply_port == ReplyPort::Source && !config.listen.iter().any(has_port) {
            lines.push(format!(
                "off        port {}, for scripts, since the file has no [[listen]] for it",
                address.port()
            ));
        }
    }
    lines
}

pub fn print_web_addresses(out: &mut impl Write, web: &Web) -> io::Result<()> {
    if let Some(url) = web.dashboard_url() {
        writeln!(out, "  dashboard  {url}\n  play       {url}play")?;
    }
    if let Some(address) = web.oscquery {
        writeln!(out, "  OSCQuery   {address}")?;
    }
    Ok(())
}

fn introduce(proxy: &Handle, web: &Web) -> io::Result<()> {
    let config = proxy.config();
    let mut out = anstream::stdout();
    let settings = config
        .path
        .as_ref()
        .map_or("built-in settings".into(), |path| {
            path.display().to_string()
        });
    writeln!(out, "unitosc {} with {settings}", env!("CARGO_PKG_VERSION"))?;
    print_web_addresses(&mut out, web)?;
    for listen in &proxy.listeners {
        writeln!(out, "  clients    {} ({})", listen.address, replies(listen))?;
    }
    for line in switched_off(&config) {
        writeln!(out, "  {line}")?;
    }
    writeln!(
        out,
        "  Live       {}, heard on {}",
        config.live.address, proxy.reply_address
    )?;
    if config.companion.enabled {
        writeln!(
            out,
            "  companion  {}, if it answers",
            config.companion.address
        )?;
    }
    if let Some(observer) = config.observer {
        writeln!(out, "  observer   {observer}")?;
    }
    writeln!(
        out,
        "  rules      {} from {}",
        proxy.rule_count(),
        config.files.rules.display()
    )?;
    writeln!(out, "  profiles   {}", config.files.profiles.display())
}
