//! Finds settings that would send the proxy's packets back to it, or bind one port twice.

use std::cell::LazyCell;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use super::tables::{Companion, Listen, Live, ReplyPort, Target, Transport};

/// Every setting that says where the proxy receives or sends.
pub struct Addresses<'a> {
    pub listen: &'a [Listen],
    pub live: Live,
    pub companion: Companion,
    pub dashboard: Option<SocketAddr>,
    pub oscquery: Option<SocketAddr>,
    pub observer: Option<SocketAddr>,
    pub targets: &'a [Target],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    Listen(usize),
    ReplyPort(usize),
    Live,
    LiveReply,
    Observer,
    Companion,
    Dashboard,
    OscQuery,
    Target(usize),
}

pub struct Clash {
    /// Both sides, since one of them may be a default that has no place in the file.
    pub settings: [Setting; 2],
    pub cause: String,
    pub fix: &'static str,
}

struct Socket {
    setting: Setting,
    address: SocketAddr,
    transport: Transport,
}

impl Socket {
    fn name(&self) -> String {
        let role = match self.setting {
            Setting::LiveReply => "the reply address for Live",
            Setting::Observer => "the observer",
            Setting::Dashboard => "the dashboard",
            Setting::OscQuery => "OSCQuery",
            _ => "the listener",
        };
        format!("{role} on {}", self.address)
    }
}

pub fn own_addresses() -> Vec<IpAddr> {
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let loopbacks = [Ipv4Addr::LOCALHOST.into(), Ipv6Addr::LOCALHOST.into()];
    let addresses = interfaces.iter().map(if_addrs::Interface::ip);
    addresses.chain(loopbacks).collect()
}

fn sockets(addresses: &Addresses) -> Vec<Socket> {
    let fixed = [
        (
            Setting::LiveReply,
            Some(addresses.live.reply_address),
            Transport::Udp,
        ),
        (Setting::Observer, addresses.observer, Transport::Udp),
        (Setting::Dashboard, addresses.dashboard, Transport::Tcp),
        (Setting::OscQuery, addresses.oscquery, Transport::Tcp),
    ];
    let listeners = addresses.listen.iter().enumerate();
    let listeners = listeners.map(|(i, l)| (Setting::Listen(i), Some(l.address), l.transport));
    let bound = fixed
        .into_iter()
        .chain(listeners)
        .filter_map(|(setting, address, transport)| {
            // Port 0 asks the system for a free one.
            let address = address.filter(|address| address.port() != 0)?;
            Some(Socket {
                setting,
                address,
                transport,
            })
        });
    bound.collect()
}

fn overlap(a: SocketAddr, b: SocketAddr) -> bool {
    let x = a.ip().to_canonical();
    let y = b.ip().to_canonical();
    let wildcard = x.is_unspecified() || y.is_unspecified();
    a.port() == b.port() && x.is_ipv4() == y.is_ipv4() && (x == y || wildcard)
}

/// Whether the proxy receives on this UDP port, or sends to it.
pub fn is_in_use(addresses: &Addresses, port: u16) -> bool {
    let bound = sockets(addresses)
        .into_iter()
        .filter(|socket| socket.transport == Transport::Udp)
        .map(|socket| socket.address);
    let mut all = bound
        .chain([addresses.live.address])
        .chain(addresses.targets.iter().map(|target| target.address));
    all.any(|address| address.port() == port)
        || addresses
            .listen
            .iter()
            .any(|listen| listen.reply_port == ReplyPort::Fixed(port))
}

pub fn check(addresses: &Addresses) -> Result<(), Clash> {
    let sockets = sockets(addresses);
    for (index, socket) in sockets.iter().enumerate() {
        let same = |other: &&Socket| {
            other.transport == socket.transport && overlap(other.address, socket.address)
        };
        if let Some(other) = sockets[..index].iter().find(same) {
            return Err(Clash {
                settings: [socket.setting, other.setting],
                cause: format!("{} uses the same port as {}", socket.name(), other.name()),
                fix: "give each its own port",
            });
        }
    }

    let own = LazyCell::new(own_addresses);
    let is_own = |ip: IpAddr| ip.is_loopback() || own.contains(&ip);
    let receiver = |to: SocketAddr| {
        let ip = to.ip().to_canonical();
        sockets.iter().find(|socket| {
            let bound = socket.address.ip().to_canonical();
            (socket.transport, socket.address.port()) == (Transport::Udp, to.port())
                && (bound == ip || ip.is_unspecified() || bound.is_unspecified() && is_own(ip))
        })
    };
    let refuse_loop = |setting, what: &str, to| match receiver(to) {
        Some(socket) => Err(Clash {
            settings: [setting, socket.setting],
            cause: format!(
                "{what} would come back into the proxy, at {}",
                socket.name()
            ),
            fix: "change one of the two ports",
        }),
        None => Ok(()),
    };

    let live = addresses.live.address;
    refuse_loop(Setting::Live, "messages for Live", live)?;
    if addresses.companion.enabled {
        refuse_loop(
            Setting::Companion,
            "messages for the companion",
            addresses.companion.address,
        )?;
    }
    for (index, target) in addresses.targets.iter().enumerate() {
        let what = format!("messages for the target `{}`", target.name);
        refuse_loop(Setting::Target(index), &what, target.address)?;
    }
    for (index, listen) in addresses.listen.iter().enumerate() {
        let (Transport::Udp, ReplyPort::Fixed(port)) = (listen.transport, listen.reply_port) else {
            continue;
        };
        // Replies go to the sender's host, so only a client on this machine closes a loop.
        let setting = Setting::ReplyPort(index);
        let senders = own.iter().copied().chain([listen.address.ip()]);
        for sender in senders.filter(|&ip| !ip.is_unspecified() && listen.allows(ip)) {
            refuse_loop(
                setting,
                &format!("replies to port {port}"),
                (sender, port).into(),
            )?;
            if port == live.port() && is_own(live.ip()) {
                return Err(Clash {
                    settings: [setting, Setting::Live],
                    cause: format!("replies to port {port} would go to Live, which answers them"),
                    fix: "set reply_port to the port that the client listens on",
                });
            }
        }
    }
    Ok(())
}
