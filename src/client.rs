//! How the commands talk to a proxy: as any other OSC client would.

use std::collections::{HashMap, VecDeque};
use std::error::Error;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, UdpSocket};
use std::time::{Duration, Instant};

use rosc::{OscMessage, OscPacket, OscType};

use crate::config::{Config, Listen, ReplyPort, Transport};
use crate::net::{self, Options, Proxy};
use crate::osc::stream::{Decoder, Framing};
use crate::osc::{self, Arg, MAX_PACKET};
use crate::protocol::Place;

/// Longer than the proxy takes to report a silent Live.
pub const ANSWER_WAIT: Duration = Duration::from_secs(7);
/// Two of its turns, where its fast timer does not run.
const COMPANION_WAIT: Duration = Duration::from_millis(200);
const PING_WAIT: Duration = Duration::from_millis(400);

enum Wire {
    Udp(UdpSocket),
    Tcp(TcpStream, Decoder),
}

/// One reply to `/unit/list`.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Row {
    pub place: Place,
    pub name: String,
}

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

impl Client {
    pub fn open(listen: &Listen) -> io::Result<Self> {
        let address = reachable(listen.address);
        let own: IpAddr = match address.ip() {
            ip if ip.is_loopback() => ip,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let wire = match (listen.transport, listen.reply_port) {
            (Transport::Tcp, _) => Wire::Tcp(
                TcpStream::connect_timeout(&address, PING_WAIT)?,
                Decoder::default(),
            ),
            (_, ReplyPort::Source) => Wire::Udp(UdpSocket::bind((own, 0))?),
            (_, ReplyPort::Fixed(port)) => Wire::Udp(UdpSocket::bind((own, port))?),
        };
        if let Wire::Udp(socket) = &wire {
            // A long list must not be lost while this thread is not running.
            let _ = socket2::SockRef::from(socket).set_recv_buffer_size(1 << 20);
        }
        Ok(Self::new(address, wire))
    }

    /// A client on a connection that is open already.
    pub fn over(stream: TcpStream) -> io::Result<Self> {
        let address = stream.peer_addr()?;
        Ok(Self::new(address, Wire::Tcp(stream, Decoder::default())))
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
        let mut client = Self::to(
            proxy
                .handle
                .private_address
                .ok_or("the proxy has no listener")?,
        )?;
        // A command that began without the companion would sweep, and miss part of the set.
        let deadline = Instant::now() + COMPANION_WAIT;
        while config.companion.enabled
            && Instant::now() < deadline
            && client.stats(ANSWER_WAIT)?.get("companion") != Some(&1.0)
        {
            std::thread::sleep(COMPANION_WAIT / 20);
        }
        Ok(Self {
            own_proxy: Some(proxy),
            ..client
        })
    }

    pub fn send_packet(&mut self, packet: &[u8]) -> io::Result<()> {
        match &mut self.wire {
            Wire::Udp(socket) => socket.send_to(packet, self.address).map(drop),
            Wire::Tcp(stream, _) => {
                let mut frame = Vec::new();
                Framing::Slip.write(packet, &mut frame);
                stream.write_all(&frame)
            }
        }
    }

    pub fn send(&mut self, address: &str, args: &[Arg]) -> io::Result<()> {
        self.send_packet(&osc::encode(address, args))
    }

    /// The next message, or `None` at the deadline.
    pub fn receive(&mut self, deadline: Instant) -> io::Result<Option<Vec<u8>>> {
        let mut buffer = vec![0; MAX_PACKET];
        while self.received.is_empty() {
            let Some(wait) = deadline
                .checked_duration_since(Instant::now())
                .filter(|wait| !wait.is_zero())
            else {
                return Ok(None);
            };
            let mut take = |packet: &[u8]| {
                _ = osc::walk(packet, |message| {
                    self.received.push_back(message.bytes.to_vec())
                })
            };
            let read = match &mut self.wire {
                Wire::Udp(socket) => {
                    socket.set_read_timeout(Some(wait))?;
                    socket
                        .recv(&mut buffer)
                        .map(|length| take(&buffer[..length]))
                }
                Wire::Tcp(stream, decoder) => {
                    stream.set_read_timeout(Some(wait))?;
                    stream.read(&mut buffer).and_then(|length| {
                        let (mut input, mut packet) = (&buffer[..length], Vec::new());
                        while decoder
                            .next_packet(&mut input, &mut packet)
                            .map_err(io::Error::other)?
                        {
                            take(&packet);
                        }
                        if length == 0 {
                            Err(ErrorKind::UnexpectedEof.into())
                        } else {
                            Ok(())
                        }
                    })
                }
            };
            match read {
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
                Err(error) if net::is_passing_error(&error) => {}
                read => read?,
            }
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
                let (code, message) = (text_at(&reply, 1).into(), text_at(&reply, 2).into());
                return Err(AskError::Refused { code, message });
            }
            if addresses.contains(&reply.addr.as_str()) {
                return Ok(reply);
            }
        }
        Err(AskError::Silent)
    }

    /// What is under each of these: the tracks under no word, the devices and chains under one, and
    /// the parameters under two.
    pub fn list(&mut self, owners: &[Vec<Place>]) -> Result<Vec<Vec<Row>>, AskError> {
        const LIST: &str = "/unit/list";
        for owner in owners {
            self.send(LIST, &Vec::from_iter(owner.iter().map(Place::arg)))?;
        }
        self.send("/unit/sync", &[])?;
        let mut lists: Vec<Vec<Row>> = vec![Vec::new(); owners.len()];
        loop {
            let reply = self.wait_for(&[LIST, "/unit/synced"], ANSWER_WAIT)?;
            let words = Vec::from_iter(reply.args.iter().map(|word| match word {
                OscType::Int(index) => Place::at(*index as usize),
                word => Place::Path(word.clone().string().unwrap_or_default()),
            }));
            let [owner @ .., place, name] = &words[..] else {
                return Ok(lists);
            };
            if let Some(list) = owners
                .iter()
                .position(|asked| asked == owner)
                .map(|at| &mut lists[at])
            {
                // After a lost row, every later name would have the wrong index.
                let before = list.iter().rev().find_map(|row| row.place.index());
                if place
                    .index()
                    .is_some_and(|index| index != before.map_or(0, |before| before + 1))
                {
                    return Err(AskError::Silent);
                }
                list.push(Row {
                    place: place.clone(),
                    name: name.to_string(),
                });
            }
        }
    }

    /// The numbers of `/unit/stats`, by name.
    pub fn stats(&mut self, wait: Duration) -> Result<HashMap<String, f64>, AskError> {
        let reply = self.ask("/unit/stats", &[], "/unit/stats", wait)?;
        let pairs = reply.args.chunks_exact(2).filter_map(|pair| match pair {
            [OscType::String(name), OscType::Int(count)] => Some((name.clone(), f64::from(*count))),
            [OscType::String(name), OscType::Float(measure)] => {
                Some((name.clone(), f64::from(*measure)))
            }
            _ => None,
        });
        Ok(pairs.collect())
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
