//! `--phone` and `--lan`: tells the user what is open to other devices and how to bring one in, and
//! tells programs by Zeroconf.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use anstyle::Ansi256Color;
use ipnet::IpNet;
use mdns_sd::{ServiceDaemon, ServiceInfo};

use crate::config::{Allow, Listen, ReplyPort, Transport};
use crate::net::Handle;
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

fn print_tablet_settings(listeners: &[&Listen]) -> io::Result<()> {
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
    Ok(())
}

/// One line for each port on which another device needs no token, saying which devices those are.
fn open_with_no_token(
    listeners: &[Listen],
    oscquery: Option<SocketAddr>,
    allow_at_top: Option<&[IpNet]>,
) -> Vec<String> {
    let mut lines = Vec::new();
    for listen in listeners.iter().filter(|listen| listen.is_open()) {
        if let Some(devices) = listen.allow.other_devices() {
            lines.push(format!(
                "OSC on port {}, to {devices}",
                listen.address.port()
            ));
        }
    }
    // OSCQuery serves only those whom a listener lets in.
    if let Some(address) = oscquery.filter(|address| !address.ip().is_loopback())
        && !lines.is_empty()
        && let Some(devices) = Allow::inheriting(allow_at_top).other_devices()
    {
        let whom = match allow_at_top {
            Some(_) => format!("{devices}, if they may also send OSC"),
            None => "every device that may send OSC".into(),
        };
        lines.push(format!("OSCQuery on port {}, to {whom}", address.port()));
    }
    lines
}

/// Prints the play page's link, if it has one, and all that another device can reach without it.
pub fn print_ways_in(proxy: &Handle, web: &Web) -> io::Result<()> {
    let mut out = anstream::stdout().lock();
    let has_link = web.pages.is_some_and(|address| !address.ip().is_loopback());
    if has_link {
        print_links(&mut out, &web.links())?;
    }
    let config = proxy.config();
    let open = open_with_no_token(&proxy.listeners, web.oscquery, config.allow.as_deref());
    if open.is_empty() {
        if has_link {
            writeln!(out, "Without the link, unitosc lets no other device in.\n")?;
        }
        return Ok(());
    }
    writeln!(
        out,
        "These need no link and no token. Whoever gets in there can play your set:"
    )?;
    for line in open {
        writeln!(out, "  {line}")?;
    }
    writeln!(
        out,
        "`allow` at the top of proxy.toml says who gets in. For the play page alone, --phone is enough.\n"
    )
}

fn print_links(out: &mut impl Write, links: &[Link]) -> io::Result<()> {
    let Some((first, others)) = links.split_first() else {
        return writeln!(
            out,
            "\nThis computer is on no network yet. Once it is, \"On a phone\" on the dashboard has the link.\n"
        );
    };
    writeln!(
        out,
        "\nTo play from a phone, scan this. Whoever has the link can play your set."
    )?;
    print_qr_code(out, first)?;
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
    let _ = print_tablet_settings(&listeners);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::{Config, Opening, SHIPPED};
    use crate::source::Source;

    fn open_with(opening: Opening, top: &str) -> Vec<String> {
        let source = Source::from_text("proxy.toml", format!("{top}\n{SHIPPED}"));
        let mut config = Config::parse(&source, "").unwrap();
        config.open(opening);
        open_with_no_token(&config.listen, config.oscquery, config.allow.as_deref())
    }

    #[test]
    fn the_banner_names_each_port_that_needs_no_token_and_whom_it_lets_in() {
        assert_eq!(
            open_with(Opening::Everything, ""),
            [
                "OSC on port 11010, to every device on the local network",
                "OSC on port 11020, to every device on the local network",
                "OSCQuery on port 11081, to every device that may send OSC",
            ]
        );
        assert_eq!(
            open_with(
                Opening::Everything,
                "allow = ['127.0.0.1', '10.0.0.7', '10.1.0.0/16']"
            ),
            [
                "OSC on port 11010, to 10.0.0.7, 10.1.0.0/16",
                "OSC on port 11020, to 10.0.0.7, 10.1.0.0/16",
                "OSCQuery on port 11081, to 10.0.0.7, 10.1.0.0/16, if they may also send OSC",
            ]
        );
        assert!(open_with(Opening::Everything, "allow = ['127.0.0.1']").is_empty());
        assert!(open_with(Opening::Pages, "").is_empty());
    }
}
