//! Reads each table of `proxy.toml`, and refuses what it does not know.

use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::path::Path;

use ipnet::IpNet;

use super::allow::Allow;
use super::loops::{self, Setting};
use super::tables::{
    Calibration, Companion, Files, Listen, Live, Mode, OutOfRange, ReplyPort, Target, Tick,
    TimeTags, Transport, every_interface, loopback,
};
use crate::source::Diagnostic;
use crate::source::toml::{Node, Table};

const MAX_LISTENERS: usize = 32;
const MAX_TARGETS: usize = 64;
const MAX_NETWORKS: usize = 256;

/// Where each address was written, for errors that only show once all are known.
pub type Positions<'a> = Vec<(Setting, Option<Node<'a>>)>;

fn is_this_computer(ip: IpAddr) -> bool {
    ip.is_loopback() || loops::own_addresses().contains(&ip)
}

fn at_most(node: Node, items: &[Node], most: usize) -> Result<(), Diagnostic> {
    match items.get(most) {
        Some(extra) => Err(extra.error(format!("`{}` takes at most {most} entries", node.key()))),
        None => Ok(()),
    }
}

fn address(node: Node) -> Result<SocketAddr, Diagnostic> {
    const FORM: &str = "write a host and a port up to 65535 in quotes, such as \"127.0.0.1:9000\"";
    let text = node.text().map_err(|error| error.with_help(FORM))?.trim();
    if let Ok(address) = text.parse::<SocketAddr>() {
        return Ok(address);
    }
    // The system would read "192.168.1" as 192.168.0.1, so only names are looked up.
    let is_name = |host: &str| {
        host.contains(char::is_alphabetic) && !host.contains([':', '/', ' ', '[', ','])
    };
    let parts = text.rsplit_once(':').filter(|(host, _)| is_name(host));
    let Some((host, Ok(port))) = parts.map(|(host, port)| (host, port.parse::<u16>())) else {
        return Err(node
            .error(format!("`{text}` is not an address"))
            .with_help(FORM));
    };
    if host.eq_ignore_ascii_case("localhost") {
        return Ok(loopback(port));
    }
    // AbletonOSC and most controllers speak IPv4 only.
    let found = (host, port).to_socket_addrs().ok();
    found
        .and_then(|all| all.min_by_key(SocketAddr::is_ipv6))
        .ok_or_else(|| {
            node.error(format!("cannot find the host `{host}`"))
                .with_help("check the name and the network, or write its IP address")
        })
}

fn destination(node: Node) -> Result<SocketAddr, Diagnostic> {
    let address = address(node)?;
    if address.port() == 0 || address.ip().is_unspecified() {
        let help = "write the receiver's address and port; this computer is 127.0.0.1";
        return Err(node
            .error(format!("nothing can be sent to {address}"))
            .with_help(help));
    }
    Ok(address)
}

pub fn listeners<'a>(
    root: &Table<'a>,
    allow_at_top: Option<&[IpNet]>,
    positions: &mut Positions<'a>,
) -> Result<Vec<Listen>, Diagnostic> {
    let default = Listen {
        allow: Allow::inheriting(allow_at_top),
        ..Listen::default()
    };
    let Some(node) = root.get("listen") else {
        return Ok(vec![default]);
    };
    let sections = node.sections()?;
    at_most(node, &sections, MAX_LISTENERS)?;
    if sections.is_empty() {
        return Err(node
            .error("no client could reach the proxy")
            .with_help("add a [[listen]] table"));
    }
    let transports = [("udp", Transport::Udp), ("tcp", Transport::Tcp)];
    let clocks = [
        ("local", TimeTags::Local),
        ("all", TimeTags::All),
        ("off", TimeTags::Off),
    ];
    let listener = |(index, section): (usize, Node<'a>)| {
        let table = section.table(&["address", "reply_port", "transport", "allow", "time_tags"])?;
        positions.push((
            Setting::Listen(index),
            table.get("address").or(Some(section)),
        ));
        positions.push((Setting::ReplyPort(index), table.get("reply_port")));
        let transport = table.read("transport", |node| node.choice(&transports))?;
        Ok(Listen {
            address: table.read("address", address)?.unwrap_or(default.address),
            reply_port: table
                .read("reply_port", reply_port)?
                .unwrap_or(default.reply_port),
            transport: transport.unwrap_or(default.transport),
            allow: table
                .read("allow", networks)?
                .map_or_else(|| default.allow.clone(), Allow::Own),
            time_tags: table
                .read("time_tags", |node| node.choice(&clocks))?
                .unwrap_or(default.time_tags),
        })
    };
    sections.into_iter().enumerate().map(listener).collect()
}

fn reply_port(node: Node) -> Result<ReplyPort, Diagnostic> {
    let port = match node.value().is_str() {
        true => node.choice(&[("source", ReplyPort::Source)]),
        false => node
            .integer(1, 65535)
            .map(|port| ReplyPort::Fixed(port as u16)),
    };
    port.map_err(|error| error.with_help("write a port number without quotes, or \"source\""))
}

pub fn networks(node: Node) -> Result<Vec<IpNet>, Diagnostic> {
    let items = node.list()?;
    at_most(node, &items, MAX_NETWORKS)?;
    let network = |item: Node| {
        let text = item.text()?.trim();
        let single = text.parse::<IpAddr>().map(|ip| ip.to_canonical().into());
        single.or_else(|_| text.parse()).map_err(|_| {
            item.error(format!("`{text}` is not an IP address or a network"))
                .with_help(
                    "write \"192.168.1.20\" for one sender, \"192.168.1.0/24\" for a network",
                )
        })
    };
    items.into_iter().map(network).collect()
}

pub fn live<'a>(root: &Table<'a>, positions: &mut Positions<'a>) -> Result<Live, Diagnostic> {
    let table = root.read("live", |node| node.table(&["address", "reply_address"]))?;
    let [node, reply_node] = ["address", "reply_address"].map(|key| table.as_ref()?.get(key));
    positions.extend([(Setting::Live, node), (Setting::LiveReply, reply_node)]);
    let live = node.map_or(Ok(loopback(11000)), destination)?;
    let usual_reply = match live.ip() {
        ip if !ip.is_loopback() => SocketAddr::new(every_interface(live), 11001),
        IpAddr::V4(_) => loopback(11001),
        ip => SocketAddr::new(ip, 11001),
    };
    let reply = reply_node.map_or(Ok(usual_reply), address)?;
    let cause = if reply.is_ipv4() != live.is_ipv4() {
        "one of Live's two addresses is IPv4 and the other IPv6"
    } else if reply.ip().is_loopback() && !is_this_computer(live.ip()) {
        "Live is on another computer, so its replies cannot reach a loopback address"
    } else {
        return Ok(Live {
            address: live,
            reply_address: reply,
        });
    };
    let help = format!("write \"{usual_reply}\", or leave reply_address out");
    Err(reply_node.unwrap_or(root.node).error(cause).with_help(help))
}

pub fn files(root: &Table, folder: &Path) -> Result<Files, Diagnostic> {
    let table = root.read("files", |node| {
        node.table(&["rules", "profiles", "snapshots"])
    })?;
    let path = |key: &str| {
        let Some(node) = table.as_ref().and_then(|table| table.get(key)) else {
            return Ok(folder.join(key));
        };
        let text = node.text()?;
        // "show\rules" is valid TOML, with a carriage return in it.
        if text.is_empty() || text.contains(char::is_control) {
            let help = "a backslash starts an escape: write paths with /";
            return Err(node.error("this is not a folder's name").with_help(help));
        }
        Ok(match (text.strip_prefix("~/"), dirs::home_dir()) {
            (Some(rest), Some(home)) => home.join(rest),
            _ => folder.join(text),
        })
    };
    Ok(Files {
        rules: path("rules")?,
        profiles: path("profiles")?,
        snapshots: path("snapshots")?,
    })
}

pub fn calibration(node: Node) -> Result<Calibration, Diagnostic> {
    let table = node.table(&["mode", "mute", "out_of_range"])?;
    let modes = [
        ("auto", Mode::Auto),
        ("three-point", Mode::ThreePoint),
        ("off", Mode::Off),
    ];
    let policies = [("clamp", OutOfRange::Clamp), ("refuse", OutOfRange::Refuse)];
    let default = Calibration::default();
    let out_of_range = table.read("out_of_range", |node| node.choice(&policies))?;
    Ok(Calibration {
        mode: table
            .read("mode", |node| node.choice(&modes))?
            .unwrap_or(default.mode),
        mute: table.read("mute", Node::boolean)?.unwrap_or(default.mute),
        out_of_range: out_of_range.unwrap_or(default.out_of_range),
    })
}

pub fn tick(node: Node) -> Result<Tick, Diagnostic> {
    let table = node.table(&["coalesce", "coalesce_raw", "burst"])?;
    let default = Tick::default();
    let burst = table.read("burst", |node| node.integer(16, 10_000))?;
    Ok(Tick {
        coalesce: table
            .read("coalesce", Node::boolean)?
            .unwrap_or(default.coalesce),
        coalesce_raw: table
            .read("coalesce_raw", Node::boolean)?
            .unwrap_or(default.coalesce_raw),
        burst: burst.map_or(default.burst, |burst| burst as usize),
    })
}

pub fn dashboard<'a>(
    node: Node<'a>,
    positions: &mut Positions<'a>,
) -> Result<SocketAddr, Diagnostic> {
    let written = node.table(&["address"])?.get("address");
    positions.push((Setting::Dashboard, written));
    let address = written.map_or(Ok(loopback(11080)), address)?;
    if !address.ip().is_loopback() {
        let cause =
            "the pages serve this computer only, until `--phone` gives them a link with a token";
        let help = format!(
            "write \"{}\", and start with --phone",
            loopback(address.port())
        );
        return Err(written.unwrap_or(node).error(cause).with_help(help));
    }
    Ok(address)
}

/// A table whose only key is the address that it listens on.
pub fn socket<'a>(
    node: Node<'a>,
    setting: Setting,
    usual_port: u16,
    positions: &mut Positions<'a>,
) -> Result<SocketAddr, Diagnostic> {
    let written = node.table(&["address"])?.get("address");
    positions.push((setting, written));
    written.map_or(Ok(loopback(usual_port)), address)
}

pub fn companion<'a>(
    root: &Table<'a>,
    live: Live,
    positions: &mut Positions<'a>,
) -> Result<Companion, Diagnostic> {
    let table = root.read("companion", |node| node.table(&["address", "enabled"]))?;
    let [written, enabled] = ["address", "enabled"].map(|key| table.as_ref()?.get(key));
    positions.push((Setting::Companion, written));
    let address = written.map_or(Ok(loopback(11012)), destination)?;
    if address != loopback(address.port()) {
        let help = format!("write \"{}\"", loopback(address.port()));
        return Err(written
            .unwrap_or(root.node)
            .error("the companion listens on 127.0.0.1 only")
            .with_help(help));
    }
    let enabled = enabled.map_or(Ok(true), Node::boolean)? && is_this_computer(live.address.ip());
    Ok(Companion { address, enabled })
}

pub fn targets<'a>(
    node: Node<'a>,
    positions: &mut Positions<'a>,
) -> Result<Vec<Target>, Diagnostic> {
    let entries = node.entries()?;
    at_most(node, &entries, MAX_TARGETS)?;
    let target = |(index, entry): (usize, Node<'a>)| {
        positions.push((Setting::Target(index), Some(entry)));
        Ok(Target {
            name: entry.key().into(),
            address: destination(entry)?,
        })
    };
    entries.into_iter().enumerate().map(target).collect()
}
