//! `--lan`: tells the user how to bring in a tablet or a phone, and tells programs by Zeroconf.

use std::io::{self, Write};
use std::net::Ipv4Addr;
use std::time::Duration;

use anstyle::Ansi256Color;
use mdns_sd::{ServiceDaemon, ServiceInfo};

use crate::config::{Listen, ReplyPort, Transport};
use crate::web::{Link, Token, Web, lan_addresses};

/// Withdraws the services when dropped.
pub struct Announcement {
    daemon: ServiceDaemon,
    names: Vec<String>,
}

/// Two computers on one network must not claim the same names.
pub fn host_name() -> String {
    let first = lan_addresses().first().map(Ipv4Addr::to_string);
    format!(
        "unitosc-{}.local.",
        first.unwrap_or("host".into()).replace('.', "-")
    )
}

/// A token that cannot be kept still serves for this run. One that cannot be renewed is an error,
/// since the old link would work again after a restart.
pub fn token(is_new: bool) -> io::Result<Token> {
    let file = Token::usual_file();
    if is_new {
        return Token::create(Some(file?));
    }
    file.and_then(Token::load).or_else(|error| {
        let _ = writeln!(
            anstream::stderr(),
            "warning: {error}; the link will change at the next start"
        );
        Token::create(None)
    })
}

fn register(host: &str, services: &[(&str, u16)]) -> mdns_sd::Result<Announcement> {
    let mut announcement = Announcement {
        daemon: ServiceDaemon::new()?,
        names: Vec::new(),
    };
    let name = host.trim_end_matches(".local.").replacen('-', " ", 1);
    for &(kind, port) in services {
        let service = ServiceInfo::new(kind, &name, host, (), port, None)?.enable_addr_auto();
        announcement.names.push(service.get_fullname().into());
        announcement.daemon.register(service)?;
    }
    Ok(announcement)
}

/// Two rows to a line. The light squares are the ink, so it also scans on a dark terminal
/// that shows no colours.
fn print_qr_code(out: &mut impl Write, link: &Link) -> io::Result<()> {
    let white_on_black = Ansi256Color(231).on(Ansi256Color(16));
    for rows in link.qr_code().chunks(2) {
        let is_dark = |row: usize, x: usize| rows.get(row).is_some_and(|row| row[x]);
        let squares = (0..rows[0].len()).map(|x| match (is_dark(0, x), is_dark(1, x)) {
            (false, false) => '█',
            (false, true) => '▀',
            (true, false) => '▄',
            (true, true) => ' ',
        });
        writeln!(
            out,
            "  {white_on_black}{}{white_on_black:#}",
            String::from_iter(squares)
        )?;
    }
    Ok(())
}

fn print_ways_in(listeners: &[&Listen], links: &[Link]) -> io::Result<()> {
    let mut out = anstream::stdout().lock();
    let hosts = lan_addresses().into_iter().map(|host| host.to_string());
    let host = hosts.reduce(|all, one| format!("{all} or {one}"));
    let host = host.unwrap_or("(this computer is on no network yet)".into());
    for listen in listeners {
        let rest = match (listen.transport, listen.reply_port) {
            (Transport::Tcp, _) => ", TCP".into(),
            (_, ReplyPort::Fixed(port)) => format!(", receive port {port}"),
            (_, ReplyPort::Source) => String::new(),
        };
        let port = listen.address.port();
        writeln!(out, "  on a tablet: host {host}, send port {port}{rest}")?;
    }
    let Some((first, others)) = links.split_first() else {
        return Ok(());
    };
    writeln!(
        out,
        "\nTo play from a phone, scan this. Whoever has the link can play your set."
    )?;
    print_qr_code(&mut out, first)?;
    writeln!(out, "  {}", first.url)?;
    for other in others {
        writeln!(out, "  or, on its other network: {}", other.url)?;
    }
    writeln!(out)
}

pub fn announce(host: &str, listeners: &[Listen], web: &Web) -> Option<Announcement> {
    let first = |transport| {
        listeners
            .iter()
            .find(|listen| listen.transport == transport)
    };
    let listeners = Vec::from_iter(
        [Transport::Udp, Transport::Tcp]
            .into_iter()
            .filter_map(first),
    );
    let _ = print_ways_in(&listeners, &web.links());
    let mut services = Vec::from_iter(listeners.iter().map(|listen| match listen.transport {
        Transport::Udp => ("_osc._udp.local.", listen.address.port()),
        Transport::Tcp => ("_osc._tcp.local.", listen.address.port()),
    }));
    services.extend(
        web.oscquery
            .map(|address| ("_oscjson._tcp.local.", address.port())),
    );
    let warn = |error: &_| {
        _ = writeln!(
            anstream::stdout(),
            "warning: no Zeroconf ({error}); type the host in"
        )
    };
    register(host, &services).inspect_err(warn).ok()
}

impl Drop for Announcement {
    fn drop(&mut self) {
        for name in &self.names {
            let _ = self
                .daemon
                .unregister(name)
                .map(|done| done.recv_timeout(Duration::from_millis(300)));
        }
        let _ = self.daemon.shutdown();
    }
}
