//! `--lan`: tells the user what to type into a tablet, and tells the tablet by Zeroconf.

use std::io::Write;
use std::net::IpAddr;
use std::time::Duration;

use mdns_sd::{ServiceDaemon, ServiceInfo};

use crate::config::{Listen, ReplyPort, Transport, own_addresses};

/// Withdraws the services when dropped.
pub struct Announcement {
    daemon: ServiceDaemon,
    names: Vec<String>,
}

fn lan_addresses() -> Vec<IpAddr> {
    let mut addresses = own_addresses();
    addresses.retain(|ip| ip.is_ipv4() && !ip.is_loopback());
    addresses
}

fn register(listeners: &[&Listen], hosts: &[IpAddr]) -> mdns_sd::Result<Announcement> {
    let mut announcement = Announcement {
        daemon: ServiceDaemon::new()?,
        names: Vec::new(),
    };
    // Two computers on one network must not claim the same names.
    let tag = hosts
        .first()
        .map_or("host".into(), |host| host.to_string().replace('.', "-"));
    for listen in listeners {
        let kind = if listen.transport == Transport::Udp {
            "_osc._udp.local."
        } else {
            "_osc._tcp.local."
        };
        let (name, host) = (format!("unitosc {tag}"), format!("unitosc-{tag}.local."));
        let service = ServiceInfo::new(kind, &name, &host, (), listen.address.port(), None)?
            .enable_addr_auto();
        announcement.names.push(service.get_fullname().into());
        announcement.daemon.register(service)?;
    }
    Ok(announcement)
}

pub fn announce(listeners: &[Listen]) -> Option<Announcement> {
    let first = |transport| {
        listeners
            .iter()
            .find(|listen| listen.transport == transport)
    };
    let listeners: Vec<_> = [Transport::Udp, Transport::Tcp]
        .into_iter()
        .filter_map(first)
        .collect();
    let (hosts, mut out) = (lan_addresses(), anstream::stdout());
    let host = hosts
        .iter()
        .map(IpAddr::to_string)
        .reduce(|all, one| format!("{all} or {one}"));
    let host = host.unwrap_or("(this computer is on no network yet)".into());
    for listen in &listeners {
        let rest = match (listen.transport, listen.reply_port) {
            (Transport::Tcp, _) => ", TCP".into(),
            (_, ReplyPort::Fixed(port)) => format!(", receive port {port}"),
            (_, ReplyPort::Source) => String::new(),
        };
        let _ = writeln!(
            out,
            "  on a tablet: host {host}, send port {}{rest}",
            listen.address.port()
        );
    }
    let registered = register(&listeners, &hosts);
    registered
        .inspect_err(|error| _ = writeln!(out, "warning: no Zeroconf ({error}); type the host in"))
        .ok()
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
