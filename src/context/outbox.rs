//! Packets on their way out of the engine.

use std::fmt;
use std::net::SocketAddr;
use std::ops::Range;

/// A client, known by where its replies go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Peer {
    pub via: Via,
    pub address: SocketAddr,
}

/// How a client is connected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Via {
    /// The index of a listening socket.
    Udp(u32),
    /// The number of a connection.
    Tcp(u32),
    /// The number of a connection that carries a WebSocket.
    Web(u32),
    /// The number of a connection that the web server uses for requests of its own.
    Inner(u32),
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let transport = match self.via {
            Via::Udp(_) => "",
            Via::Tcp(_) => " (TCP)",
            Via::Web(_) | Via::Inner(_) => " (web)",
        };
        write!(f, "{}{transport}", self.address)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Destination {
    /// AbletonOSC.
    Live,
    Companion,
    Client(Peer),
    /// Another program, to which a rule sends a message.
    Target(SocketAddr),
}

/// The packets to send, in order. They share one buffer, so that sending allocates nothing. The
/// engine's owner must empty it after every call into the engine.
#[derive(Default)]
pub struct Outbox {
    bytes: Vec<u8>,
    packets: Vec<(Destination, Range<usize>)>,
    express: Option<Express>,
}

/// Says whether it took the packet.
type Express = Box<dyn FnMut(&[u8]) -> bool + Send>;

impl Outbox {
    /// Has packets for Live handed over the moment they are ready, so that they do not wait for
    /// the engine's bookkeeping. One that is not taken is queued like the others.
    pub fn set_express(&mut self, express: Express) {
        self.express = Some(express);
    }

    pub fn push(&mut self, to: Destination, packet: &[u8]) {
        let may_overtake =
            to == Destination::Live && self.packets.iter().all(|(other, _)| *other != to);
        if may_overtake && self.express.as_mut().is_some_and(|express| express(packet)) {
            return;
        }
        let start = self.bytes.len();
        self.bytes.extend_from_slice(packet);
        self.packets.push((to, start..self.bytes.len()));
    }

    pub fn drain(&mut self, mut send: impl FnMut(Destination, &[u8])) {
        for (to, range) in self.packets.drain(..) {
            send(to, &self.bytes[range]);
        }
        self.bytes.clear();
    }
}
