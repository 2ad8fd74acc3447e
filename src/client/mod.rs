//! How the commands talk to a proxy: as any other OSC client would.

mod wire;

use std::collections::{HashMap, VecDeque};
use std::error::Error;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, UdpSocket};
use std::time::{Duration, Instant};

use rosc::{OscMessage, OscPacket, OscType};

use self::wire::Wire;
use crate::config::{Config, Listen, ReplyPort, Transport};
use crate::description::{self, Description};
use crate::listing::{self, Row, RowLost};
use crate::net::{Options, Proxy};
use crate::osc::{self, Arg};
use crate::protocol::{ErrorCode, Place};

/// Longer than the proxy takes to report a silent Live.
pub const ANSWER_WAIT: Duration = Duration::from_secs(7);
/// Two of the companion's turns, even where Live's fast timer does not run.
const COMPANION_WAIT: Duration = Duration::from_millis(200);
const PING_WAIT: Duration = Duration::from_millis(400);
const STATS_WAIT: Duration = Duration::from_millis(1500);
/// So many lists are asked for at once, which leaves Live's tick room for a show.
const LISTS_AT_ONCE: usize = 12;

pub struct Client {
    pub address: SocketAddr,
    wire: Wire,
    received: VecDeque<Vec<u8>>,
    /// The proxy that was started for this client, if none was running.
    pub own_proxy: Option<Proxy>,
}

/// An address that listens on every interface is reached on loopback.
pub fn reachable(mut address: SocketAddr) -> SocketAddr {
    match address.ip() {
        IpAddr::V4(ip) if ip.is_unspecified() => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(ip) if ip.is_unspecified() => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    address
}

/// The argument at `index`, if it is text.
pub fn text_at(message: &OscMessage, index: usize) -> &str {
    match message.args.get(index) {
        Some(OscType::String(text)) => text,
        _ => "",
    }
}

/// One of the three types that the proxy's replies have.
fn as_arg(word: &OscType) -> Arg<'_> {
    match word {
        OscType::Int(number) => Arg::Int(*number),
        OscType::Float(number) => Arg::Float(*number),
        OscType::String(text) => Arg::Str(text),
        _ => Arg::Broken,
    }
}

impl Client {
    fn open(listen: &Listen) -> io::Result<Self> {
        let address = reachable(listen.address);
        let own: IpAddr = match address.ip() {
            ip if ip.is_loopback() => ip,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let wire = match (listen.transport, listen.reply_port) {
            (Transport::Tcp, _) => Wire::tcp(TcpStream::connect_timeout(&address, PING_WAIT)?),
            (_, ReplyPort::Source) => Wire::udp(UdpSocket::bind((own, 0))?, address),
            (_, ReplyPort::Fixed(port)) => Wire::udp(UdpSocket::bind((own, port))?, address),
        };
        Ok(Self::new(address, wire))
    }

    /// A client on a socket that is bound already.
    pub fn on_socket(socket: UdpSocket, peer: SocketAddr) -> Self {
        Self::new(peer, Wire::udp(socket, peer))
    }

    /// A client on a connection that is open already.
    pub fn over(stream: TcpStream) -> io::Result<Self> {
        let address = stream.peer_addr()?;
        Ok(Self::new(address, Wire::tcp(stream)))
    }

    fn new(address: SocketAddr, wire: Wire) -> Self {
        Self {
            address,
            wire,
            received: VecDeque::new(),
            own_proxy: None,
        }
    }

    /// A client of a listener that answers the sender's own port.
    pub fn to(address: SocketAddr) -> io::Result<Self> {
        Self::open(&Listen {
            address,
            reply_port: ReplyPort::Source,
            ..Listen::default()
        })
    }

    /// A client of the private listener of a proxy in this process.
    pub fn inside(proxy: &Proxy) -> io::Result<Self> {
        let address = proxy.handle.private_address;
        Self::to(address.ok_or_else(|| io::Error::other("the proxy has no private listener"))?)
    }

    /// Finds the running proxy. A fixed reply port is tried last, as another client may need it.
    pub fn connect(config: &Config) -> Result<Self, String> {
        Self::connect_to_any(&config.listen)
    }

    pub fn connect_to_any(listeners: &[Listen]) -> Result<Self, String> {
        let mut listeners: Vec<_> = listeners.iter().collect();
        listeners.sort_by_key(|listen| {
            listen.transport == Transport::Udp && listen.reply_port != ReplyPort::Source
        });
        let mut hint = "start it with `unitosc run`";
        for listen in &listeners {
            match Self::open(listen) {
                Ok(mut client) => {
                    if client
                        .ask("/unit/ping", &[], "/unit/pong", PING_WAIT)
                        .is_ok()
                    {
                        return Ok(client);
                    }
                }
                Err(error) if error.kind() == ErrorKind::AddrInUse && listeners.len() == 1 => {
                    hint = "another program holds its reply port; add a [[listen]] with reply_port = \"source\"";
                }
                Err(_) => {}
            }
        }
        let mut addresses: Vec<_> = listeners
            .iter()
            .map(|listen| reachable(listen.address).to_string())
            .collect();
        addresses.dedup();
        Err(format!(
            "no unitosc answers on {}; {hint}",
            addresses.join(" or ")
        ))
    }

    /// Goes through the running proxy, since that holds Live's reply port, or else starts one.
    pub fn connect_or_start(config: &Config) -> Result<Self, Box<dyn Error>> {
        Self::connect_or_start_with(config, false)
    }

    /// The same, for a command that must not write to Live.
    pub fn connect_to_read(config: &Config) -> Result<Self, Box<dyn Error>> {
        Self::connect_or_start_with(config, true)
    }

    fn connect_or_start_with(config: &Config, only_reads: bool) -> Result<Self, Box<dyn Error>> {
        if let Ok(client) = Self::connect(config) {
            return Ok(client);
        }
        let private = Config {
            listen: Vec::new(),
            dashboard: None,
            oscquery: None,
            observer: None,
            path: None,
            ..config.clone()
        };
        let proxy = Proxy::start(
            private,
            Options {
                private_listener: true,
                only_reads,
                ..Options::default()
            },
        )?;
        let mut client = Self::inside(&proxy)?;
        if config.companion.enabled {
            // A command that began without the companion would sweep, and miss part of the set.
            client.await_companion(COMPANION_WAIT);
        }
        Ok(Self {
            own_proxy: Some(proxy),
            ..client
        })
    }

    pub fn send_packet(&mut self, packet: &[u8]) -> io::Result<()> {
        self.wire.send(packet)
    }

    pub fn send(&mut self, address: &str, args: &[Arg]) -> io::Result<()> {
        self.send_packet(&osc::encode(address, args))
    }

    /// The next message, or `None` at the deadline.
    pub fn receive(&mut self, deadline: Instant) -> io::Result<Option<Vec<u8>>> {
        while self.received.is_empty() {
            let wait = deadline.saturating_duration_since(Instant::now());
            if wait.is_zero() {
                return Ok(None);
            }
            self.wire.receive(wait, |packet| {
                let _ = osc::walk(packet, |message| {
                    self.received.push_back(message.bytes.to_vec())
                });
            })?;
        }
        Ok(self.received.pop_front())
    }

    /// Like `receive`, for a reply of the proxy's or of Live's.
    pub fn receive_reply(&mut self, deadline: Instant) -> io::Result<Option<OscMessage>> {
        while let Some(bytes) = self.receive(deadline)? {
            if let Ok((_, OscPacket::Message(reply))) = rosc::decoder::decode_udp(&bytes) {
                return Ok(Some(reply));
            }
        }
        Ok(None)
    }

    /// Waits for a message on one of these addresses. A `/unit/error` is an error.
    pub fn wait_for(&mut self, addresses: &[&str], wait: Duration) -> Result<OscMessage, AskError> {
        let deadline = Instant::now() + wait;
        while let Some(reply) = self.receive_reply(deadline)? {
            if reply.addr == "/unit/error" {
                let code = text_at(&reply, 1).into();
                let message = text_at(&reply, 2).into();
                return Err(AskError::Refused { code, message });
            }
            if addresses.contains(&reply.addr.as_str()) {
                return Ok(reply);
            }
        }
        Err(AskError::Silent)
    }

    /// Sends the questions, and gives the replies on `address` once the proxy is done with them.
    pub fn ask_all(
        &mut self,
        questions: impl IntoIterator<Item = Vec<u8>>,
        address: &str,
    ) -> Result<Vec<OscMessage>, AskError> {
        self.ask_all_excusing(questions, address, &[])
    }

    /// Like `ask_all`, but a question that is refused with one of these codes only has no reply.
    pub fn ask_all_excusing(
        &mut self,
        questions: impl IntoIterator<Item = Vec<u8>>,
        address: &str,
        excused: &[ErrorCode],
    ) -> Result<Vec<OscMessage>, AskError> {
        for question in questions {
            self.send_packet(&question)?;
        }
        self.send("/unit/sync", &[])?;
        let mut replies = Vec::new();
        loop {
            let reply = match self.wait_for(&[address, "/unit/synced"], ANSWER_WAIT) {
                Err(AskError::Refused { code, .. })
                    if excused.iter().any(|it| it.name() == code) =>
                {
                    continue;
                }
                reply => reply?,
            };
            if reply.addr != address {
                return Ok(replies);
            }
            replies.push(reply);
        }
    }

    /// What is under one owner, in the sense of `listing`.
    pub fn list(&mut self, owner: &[Place]) -> Result<Vec<Row>, AskError> {
        Ok(self.list_all(&[owner.to_vec()])?.concat())
    }

    pub fn list_all(&mut self, owners: &[Vec<Place>]) -> Result<Vec<Vec<Row>>, AskError> {
        let mut lists = Vec::new();
        for batch in owners.chunks(LISTS_AT_ONCE) {
            let questions = batch.iter().map(|owner| listing::question(owner));
            let replies = self.ask_all(questions, listing::ADDRESS)?;
            let replies = replies
                .iter()
                .map(|reply| reply.args.iter().map(as_arg).collect());
            lists
                .extend(listing::sort_replies(batch, replies).map_err(|RowLost| AskError::Silent)?);
        }
        Ok(lists)
    }

    /// The parameters of a device, without any whose reply was lost.
    pub fn describe(
        &mut self,
        track: &Place,
        device: &Place,
    ) -> Result<Vec<Description>, AskError> {
        let replies = self.ask_all([description::question(track, device)], description::ADDRESS)?;
        let read =
            |reply: &OscMessage| Description::read(&Vec::from_iter(reply.args.iter().map(as_arg)));
        Ok(replies.iter().filter_map(read).collect())
    }

    /// The numbers of `/unit/stats`, by name.
    pub fn stats(&mut self) -> Result<HashMap<String, f64>, AskError> {
        let reply = self.ask("/unit/stats", &[], "/unit/stats", STATS_WAIT)?;
        let pairs = reply
            .args
            .chunks_exact(2)
            .filter_map(|pair| Some((as_arg(&pair[0]).text()?.into(), as_arg(&pair[1]).number()?)));
        Ok(pairs.collect())
    }

    pub fn stat(&mut self, name: &str) -> Option<f64> {
        self.stats().ok()?.remove(name)
    }

    pub fn has_companion(&mut self) -> bool {
        self.stat("companion") == Some(1.0)
    }

    /// Whether the proxy has found a companion, or does within `patience`.
    pub fn await_companion(&mut self, patience: Duration) -> bool {
        let deadline = Instant::now() + patience;
        while !self.has_companion() {
            if Instant::now() >= deadline {
                return false;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        true
    }

    pub fn ask(
        &mut self,
        address: &str,
        args: &[Arg],
        reply: &str,
        wait: Duration,
    ) -> Result<OscMessage, AskError> {
        self.send(address, args)?;
        self.wait_for(&[reply], wait)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum AskError {
    #[error("{message} ({code})")]
    Refused { code: String, message: String },
    #[error("no answer came; `unitosc doctor` can find out why")]
    Silent,
    #[error(transparent)]
    Io(#[from] io::Error),
}
