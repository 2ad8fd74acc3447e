//! `unitosc run`: the proxy.

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use super::{lan, log};
use crate::config::{Config, Listen, ReplyPort, Transport};
use crate::dashboard::Dashboard;
use crate::net::{Handle, Options, Proxy};

/// Run the proxy between your clients and Live
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  unitosc run\n  unitosc run --lan\n  unitosc run --config show/proxy.toml"
)]
pub struct Args {
    /// The configuration [default: ./proxy.toml, else the built-in one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Listen on the local network too, and announce the proxy there
    #[arg(long)]
    lan: bool,
    /// Write all that is exchanged with Live to this file, for a bug report
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode, Box<dyn Error>> {
    let config = Config::load(args.config.as_deref())?;
    let interruptions = log::interruptions()?;
    let options = Options {
        lan: args.lan,
        private_listener: config.dashboard.is_some(),
    };
    let proxy = Proxy::start_traced(config, options, args.trace.as_deref())?;
    let address = proxy.handle.config().dashboard;
    let dashboard = address.map(|address| Dashboard::start(address, &proxy.handle));
    // Neither a closed terminal nor a missing dashboard is a reason to stop the show.
    let _ = introduce(
        &proxy.handle,
        dashboard.as_ref().and_then(|started| started.as_ref().ok()),
    );
    if let Some(Err(error)) = &dashboard {
        let _ = writeln!(
            anstream::stderr(),
            "warning: running without the dashboard: {error}"
        );
    }
    let _announcement = args.lan.then(|| lan::announce(&proxy.handle.listeners));
    log::serve(proxy, &interruptions)?;
    Ok(ExitCode::SUCCESS)
}

pub fn replies(listen: &Listen) -> String {
    match (listen.transport, listen.reply_port) {
        (Transport::Tcp, _) => "TCP".into(),
        (_, ReplyPort::Fixed(port)) => format!("UDP, replies to port {port}"),
        (_, ReplyPort::Source) => "UDP, replies to the sender's own port".into(),
    }
}

fn introduce(proxy: &Handle, dashboard: Option<&Dashboard>) -> io::Result<()> {
    let (config, mut out) = (proxy.config(), anstream::stdout());
    let settings = config
        .path
        .as_ref()
        .map_or("built-in settings".into(), |path| {
            path.display().to_string()
        });
    writeln!(out, "unitosc {} with {settings}", env!("CARGO_PKG_VERSION"))?;
    if let Some(dashboard) = dashboard {
        writeln!(out, "  dashboard  {}", dashboard.url())?;
    }
    for listen in &proxy.listeners {
        writeln!(out, "  clients    {} ({})", listen.address, replies(listen))?;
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
