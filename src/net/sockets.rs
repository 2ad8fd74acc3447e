//! The proxy's sockets, each under its token.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use mio::net::{TcpListener, UdpSocket};
use mio::{Interest, Registry, Token};

use super::reply_port::ReplySocket;
use super::start_error::StartError;
use super::tcp::Connections;
use super::tokens::{COMPANION, LISTENERS, LIVE, OBSERVER, TARGETS, open_udp};
use super::udp::{self, BindError, Role};
use crate::config::{Config, Listen, Transport};
use crate::engine::{Destination, Peer, Via};

pub enum Listener {
    Udp(UdpSocket),
    Tcp(TcpListener),
}

pub struct Sockets {
    pub live: ReplySocket,
    pub live_address: SocketAddr,
    observer: Option<UdpSocket>,
    companion: Option<UdpSocket>,
    pub companion_address: SocketAddr,
    targets: [Option<UdpSocket>; 2],
    pub listeners: Vec<(Listener, Listen)>,
    /// The index of each listener on `::1`, and that of the configured one which it doubles.
    pub twins: Vec<(usize, usize)>,
    /// The index of the listener for a client inside this process.
    pub private: Option<usize>,
    pub connections: Connections,
}

fn open_listener(
    registry: &Registry,
    token: usize,
    listen: &mut Listen,
) -> Result<Listener, StartError> {
    let role = Role::Listener;
    let address = listen.address;
    Ok(if listen.transport == Transport::Udp {
        let socket = open_udp(registry, token, role, address)?;
        listen.address = socket.local_addr()?;
        Listener::Udp(socket)
    } else {
        let mut socket =
            TcpListener::bind(address).map_err(|source| BindError::new(role, address, source))?;
        registry.register(&mut socket, Token(token), Interest::READABLE)?;
        listen.address = socket.local_addr()?;
        Listener::Tcp(socket)
    })
}

impl Sockets {
    /// Fills in the ports that the system chose. The one for Live's replies is left to be opened.
    pub fn bind(
        registry: &Registry,
        config: &Config,
        listens: &mut [Listen],
    ) -> Result<Self, StartError> {
        let mut listeners = Vec::new();
        for (token, listen) in (LISTENERS..).zip(&mut *listens) {
            listeners.push((open_listener(registry, token, listen)?, listen.clone()));
        }
        let mut twins = Vec::new();
        for (index, listen) in listens.iter().enumerate().take(config.listen.len()) {
            // A computer may have no IPv6, and the proxy is as good without it.
            if let Some(mut twin) = config.ipv6_twin(listen)
                && let Ok(listener) =
                    open_listener(registry, LISTENERS + listeners.len(), &mut twin)
            {
                twins.push((listeners.len(), index));
                listeners.push((listener, twin));
            }
        }
        let companion = config.companion.enabled.then(|| {
            open_udp(
                registry,
                COMPANION,
                Role::Target,
                (Ipv4Addr::LOCALHOST, 0).into(),
            )
        });
        let observer = config
            .observer
            .map(|address| open_udp(registry, OBSERVER, Role::Observer, address));
        Ok(Self {
            // Sending from the reply port suits AbletonOSC whether it answers 11001 or the source.
            live: ReplySocket::closed(config.live.reply_address),
            live_address: config.live.address,
            observer: observer.transpose()?,
            companion: companion.transpose()?,
            companion_address: config.companion.address,
            targets: [None, None],
            listeners,
            twins,
            private: (listens.len() > config.listen.len()).then_some(config.listen.len()),
            connections: Connections::default(),
        })
    }

    /// Opens the sockets that talk to `[targets]`, on loopback unless one is on another host.
    pub fn open_targets(&mut self, registry: &Registry, config: &Config) -> Result<(), BindError> {
        let families: [(IpAddr, IpAddr); 2] = [
            (Ipv4Addr::LOCALHOST.into(), Ipv4Addr::UNSPECIFIED.into()),
            (Ipv6Addr::LOCALHOST.into(), Ipv6Addr::UNSPECIFIED.into()),
        ];
        for (index, (loopback, any)) in families.into_iter().enumerate() {
            let hosts = config.targets.iter().map(|target| target.address.ip());
            let hosts = hosts.filter(|host| host.is_ipv4() == loopback.is_ipv4());
            let wanted = hosts
                .map(|host| if host.is_loopback() { loopback } else { any })
                .min();
            let bound = self.targets[index]
                .as_ref()
                .and_then(|socket| socket.local_addr().ok());
            if wanted != bound.map(|address| address.ip()) {
                let open = |ip| open_udp(registry, TARGETS + index, Role::Target, (ip, 0).into());
                self.targets[index] = wanted.map(open).transpose()?;
            }
        }
        Ok(())
    }

    pub fn udp(&self, token: usize) -> Option<&UdpSocket> {
        match token {
            LIVE => self.live.socket(),
            OBSERVER => self.observer.as_ref(),
            COMPANION => self.companion.as_ref(),
            TARGETS..COMPANION => self.targets[token - TARGETS].as_ref(),
            _ => match self.listeners.get(token.checked_sub(LISTENERS)?)? {
                (Listener::Udp(socket), _) => Some(socket),
                _ => None,
            },
        }
    }

    pub fn send(&mut self, to: Destination, packet: &[u8]) -> bool {
        let (token, address) = match to {
            // Clients are refused meanwhile, so this is only the proxy looking for AbletonOSC.
            Destination::Live if self.live.socket().is_none() => return true,
            Destination::Live => (LIVE, self.live_address),
            Destination::Companion => (COMPANION, self.companion_address),
            Destination::Target(address) => (TARGETS + usize::from(address.is_ipv6()), address),
            Destination::Client(Peer {
                via: Via::Udp(listener),
                address,
            }) => {
                // A client that `allow` has come to leave out may still have subscriptions.
                let listen = self.listeners.get(listener as usize);
                if listen.is_some_and(|(_, listen)| !listen.allows(address.ip())) {
                    return true;
                }
                (LISTENERS + listener as usize, address)
            }
            Destination::Client(Peer {
                via: Via::Tcp(id) | Via::Web(id) | Via::Inner(id),
                ..
            }) => return self.connections.send(id, packet),
        };
        self.udp(token)
            .is_some_and(|socket| match socket.send_to(packet, address) {
                // The error was about an earlier packet.
                Err(error) if udp::is_passing_error(&error) => {
                    socket.send_to(packet, address).is_ok()
                }
                sent => sent.is_ok(),
            })
    }
}
