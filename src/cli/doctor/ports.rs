//! Whether the proxy has its ports, or could have them.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener, UdpSocket};

use super::companion::has_companion;
use super::findings::Findings;
use super::holder::Holder;
use crate::client::Client;
use crate::config::{Config, Transport};
use crate::net::{BindError, FIXED_PORTS, Role};

struct Port {
    role: Role,
    transport: Transport,
    address: SocketAddr,
}

impl Port {
    fn all(config: &Config) -> impl Iterator<Item = Self> {
        let listeners = config.listen.iter();
        let listeners =
            listeners.map(|listen| (Role::Listener, listen.transport, Some(listen.address)));
        let others = [
            (
                Role::LiveReplies,
                Transport::Udp,
                Some(config.live.reply_address),
            ),
            (Role::Observer, Transport::Udp, config.observer),
            (Role::Dashboard, Transport::Tcp, config.dashboard),
            (Role::OscQuery, Transport::Tcp, config.oscquery),
        ];
        listeners
            .chain(others)
            .filter_map(|(role, transport, address)| {
                Some(Self {
                    role,
                    transport,
                    address: address?,
                })
            })
    }

    fn label(&self) -> String {
        let purpose = match (self.role, self.transport) {
            (Role::LiveReplies, _) => "Live's replies",
            (Role::Observer, _) => "the observer",
            (Role::Dashboard, _) => "the dashboard",
            (Role::OscQuery, _) => "OSCQuery",
            (_, Transport::Tcp) => "TCP clients",
            (_, Transport::Udp) => "clients",
        };
        format!("{}, for {purpose},", self.address)
    }

    fn bind(&self) -> io::Result<Option<UdpSocket>> {
        match self.transport {
            Transport::Udp => UdpSocket::bind(self.address).map(Some),
            Transport::Tcp => TcpListener::bind(self.address).map(|_| None),
        }
    }

    /// `has_companion` if the companion makes up for this port.
    fn report(
        &self,
        source: io::Error,
        holder: Option<Holder>,
        has_companion: bool,
        findings: &mut Findings,
    ) {
        let label = self.label();
        let &Self { role, address, .. } = self;
        let text = match &holder {
            Some(holder) => format!("{label} is taken by {holder}"),
            None if source.kind() == ErrorKind::AddrInUse => {
                format!("{label} is taken by another program")
            }
            None => format!("{label} cannot be opened"),
        };
        let remedy = match (holder, role) {
            _ if has_companion => format!(
                "/unit messages work by way of the companion; for /live messages too, close that \
                 program, or have it receive from unitosc instead; {FIXED_PORTS}"
            ),
            (None, _) => BindError::new(role, address, source).to_string(),
            (Some(holder), _) if holder.is_unitosc() => {
                "that one has other settings: stop it, or give its --config to this command".into()
            }
            (_, Role::LiveReplies) => format!(
                "AbletonOSC answers there, so unitosc needs it unless it has the companion: close \
                 that program, or have it receive from unitosc instead; {FIXED_PORTS}"
            ),
            _ if address.port() == 11000 => format!(
                "AbletonOSC usually has that port: change {} in proxy.toml, or {FIXED_PORTS}",
                role.setting()
            ),
            _ => format!(
                "close that program, or change {} in proxy.toml",
                role.setting()
            ),
        };
        match role {
            Role::Dashboard | Role::OscQuery => findings.warning(&text, &remedy),
            _ => findings.problem_unless(has_companion, &text, &remedy),
        }
    }
}

enum State {
    Free(Option<UdpSocket>),
    Unitosc(Option<Holder>),
    Refused(io::Error, Option<Holder>),
}

impl State {
    fn of(port: &Port, is_running: bool) -> Self {
        // Asked first: on Windows, a trial bind beside `--lan`'s would succeed and take its packets.
        let holder = Holder::of(port.transport, port.address.port());
        if holder.as_ref().is_some_and(Holder::is_unitosc) {
            return Self::Unitosc(holder);
        }
        match port.bind() {
            Ok(socket) => Self::Free(socket),
            Err(error) if error.kind() != ErrorKind::AddrInUse => Self::Refused(error, None),
            Err(_) if is_running && holder.is_none() => Self::Unitosc(None),
            Err(error) => Self::Refused(error, holder),
        }
    }
}

/// Whether the running proxy is waiting for another program to give up Live's reply port.
pub fn lacks_reply_port(proxy: &mut Client) -> bool {
    proxy.stat("reply_port_taken") == Some(1.0)
}

/// Gives the socket for Live's replies, if no proxy runs and it was free.
pub fn examine(
    config: &Config,
    mut proxy: Option<&mut Client>,
    findings: &mut Findings,
) -> Option<UdpSocket> {
    let is_running = proxy.is_some();
    let is_waiting = proxy.as_deref_mut().is_some_and(lacks_reply_port);
    let mut reply_socket = None;
    let mut is_on_lan = false;
    let mut is_unreachable = false;
    // The listeners come first, and tell a unitosc with these settings from another.
    for port in Port::all(config) {
        let label = port.label();
        let is_for_replies = port.role == Role::LiveReplies;
        let state = match is_for_replies && is_waiting {
            true => {
                let holder = Holder::of(port.transport, port.address.port());
                State::Refused(ErrorKind::AddrInUse.into(), holder)
            }
            false => State::of(&port, is_running),
        };
        if let (State::Unitosc(Some(holder)), Role::Listener) = (&state, port.role) {
            is_on_lan |= holder.is_on_every_interface;
            is_unreachable = !is_running;
        }
        match state {
            State::Free(_) if is_running => findings.warning(
                &format!("{label} is not used by the running unitosc"),
                "restart it with this configuration",
            ),
            State::Free(socket) => {
                findings.fine(&format!("{label} is free"));
                reply_socket = reply_socket.or(socket.filter(|_| is_for_replies));
            }
            State::Unitosc(_) if is_running || is_unreachable => {
                findings.fine(&format!("{label} is held by the running unitosc"));
            }
            State::Unitosc(holder) => {
                port.report(ErrorKind::AddrInUse.into(), holder, false, findings)
            }
            State::Refused(error, holder) => {
                let is_spare = is_for_replies
                    && error.kind() == ErrorKind::AddrInUse
                    && has_companion(config, proxy.as_deref_mut());
                port.report(error, holder, is_spare, findings);
            }
        }
    }
    if is_unreachable {
        findings.warning(
            "the running unitosc does not answer this command",
            "add a [[listen]] on 127.0.0.1 with reply_port = \"source\", and restart it",
        );
    } else if !is_running {
        findings.note("unitosc is not running", "start it with `unitosc run`");
    }
    examine_reach(config, is_on_lan, proxy, findings);
    reply_socket
}

fn examine_reach(
    config: &Config,
    is_on_lan: bool,
    proxy: Option<&mut Client>,
    findings: &mut Findings,
) {
    let mut listeners = config.listen.iter();
    if !is_on_lan && listeners.all(|listen| listen.address.ip().is_loopback()) {
        findings.note(
            "the listeners are on loopback only, where a tablet or another computer cannot reach them",
            "for those, start with `unitosc run --lan` and let unitosc through the firewall",
        );
    }
    let strangers = proxy.and_then(|proxy| proxy.stat("dropped_stranger"));
    if let Some(count) = strangers.filter(|&count| count > 0.0) {
        findings.warning(
            &format!("packets from senders that are not allowed were turned away: {count} so far"),
            "the proxy's log names them; add a client of yours to `allow` in proxy.toml",
        );
    }
}
