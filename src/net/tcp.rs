//! TCP clients. Nothing here blocks: a client that does not read is cut off instead.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use mio::net::{TcpListener, TcpStream};
use mio::{Interest, Registry, Token};

use crate::config::{Listen, TimeTags};
use crate::engine::{Dropped, Engine, Peer, Via};
use crate::osc::stream::{BadFrame, Decoder, Framing, Unfinished};

const MAX_CONNECTIONS: usize = 128;
const MAX_UNSENT: usize = 256 << 10;
/// How long a client that has finished sending may still be waiting for its replies.
const LINGER: Duration = Duration::from_secs(5);
/// How long SLIP's `END` may take to follow a first message, before that counts as having no framing.
const END_WAIT: Duration = Duration::from_millis(50);
/// How long a packet with no framing may take to become whole.
const REST_WAIT: Duration = Duration::from_millis(1500);
/// Connections are numbered from here, above the tokens of the other sockets.
pub const FIRST_TOKEN: u32 = 1 << 16;

struct Connection {
    stream: TcpStream,
    peer: Peer,
    /// The address of the listener that it came in by, unless it came through the web server.
    listener: Option<SocketAddr>,
    /// As its listener was set when it connected.
    time_tags: TimeTags,
    decoder: Decoder,
    unsent: Vec<u8>,
    close_at: Option<Instant>,
    /// When the decoder is to be told that its sender has paused.
    pause_at: Option<Instant>,
}

/// A whole packet has come from the peer, or its connection is being closed for this fault.
pub type Arrival = (Peer, Result<(), BadFrame>);

/// Two connected streams, on every system. The second is for `Connections::attach`.
pub fn pair() -> io::Result<(std::net::TcpStream, std::net::TcpStream)> {
    let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let near = std::net::TcpStream::connect(listener.local_addr()?)?;
    let (far, from) = listener.accept()?;
    if from != near.local_addr()? {
        return Err(io::Error::other(
            "another program got in between; try again",
        ));
    }
    near.set_nodelay(true)?;
    far.set_nonblocking(true)?;
    Ok((near, far))
}

impl Connection {
    /// Whether it came in by a listener, and not through the web server.
    fn is_direct(&self) -> bool {
        matches!(self.peer.via, Via::Tcp(_))
    }

    /// False if the connection is broken.
    fn flush(&mut self) -> bool {
        while !self.unsent.is_empty() {
            match self.stream.write(&self.unsent) {
                Ok(written @ 1..) => drop(self.unsent.drain(..written)),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                other => return other.is_err_and(|error| error.kind() == ErrorKind::WouldBlock),
            }
        }
        true
    }
}

#[derive(Default)]
pub struct Connections {
    open: HashMap<u32, Connection>,
    opened: u32,
    /// When one next has to be closed, or has paused.
    pub deadline: Option<Instant>,
}

impl Connections {
    pub fn time_tags(&self, id: u32) -> Option<TimeTags> {
        Some(self.open.get(&id)?.time_tags)
    }

    /// Accepts one connection, and says whether there may be more.
    pub fn accept(
        &mut self,
        registry: &Registry,
        listener: &TcpListener,
        listen: &Listen,
        engine: &mut Engine,
    ) -> bool {
        let (stream, address) = match listener.accept() {
            Ok(accepted) => accepted,
            Err(error) => {
                return super::is_passing_error(&error)
                    || error.kind() == ErrorKind::ConnectionAborted;
            }
        };
        if !listen.allows(address.ip()) {
            engine.counters().drop_one(Dropped::Stranger);
        } else if !self.make_room(engine) {
            engine.counters().drop_one(Dropped::Overflow);
        } else {
            // Finds a tablet that left the network without closing.
            let keepalive = socket2::TcpKeepalive::new().with_time(Duration::from_secs(30));
            let _ = socket2::SockRef::from(&stream).set_tcp_keepalive(&keepalive);
            if let Some(added) = self.add(registry, stream, Via::Tcp, address, listen.time_tags) {
                added.listener = Some(listen.address);
            }
        }
        true
    }

    /// Whether one more fits, if need be in place of one that is closing anyway. The web server has
    /// limits of its own, so its connections do not count.
    fn make_room(&mut self, engine: &mut Engine) -> bool {
        let mut direct = self
            .open
            .iter()
            .filter(|(_, connection)| connection.is_direct());
        if direct.clone().count() < MAX_CONNECTIONS {
            return true;
        }
        let Some((&id, closing)) = direct.find(|(_, connection)| connection.close_at.is_some())
        else {
            return false;
        };
        engine.client_disconnected(Instant::now(), closing.peer);
        self.open.remove(&id);
        true
    }

    /// Takes one end of a `pair`.
    pub fn attach(
        &mut self,
        registry: &Registry,
        stream: std::net::TcpStream,
        remote: Option<SocketAddr>,
        time_tags: TimeTags,
    ) {
        let stream = TcpStream::from_std(stream);
        match remote {
            Some(remote) => self.add(registry, stream, Via::Web, remote, time_tags),
            None => self.add(
                registry,
                stream,
                Via::Inner,
                (Ipv4Addr::LOCALHOST, 0).into(),
                time_tags,
            ),
        };
    }

    fn add(
        &mut self,
        registry: &Registry,
        mut stream: TcpStream,
        via: fn(u32) -> Via,
        address: SocketAddr,
        time_tags: TimeTags,
    ) -> Option<&mut Connection> {
        self.opened = (self.opened + 1) % (1 << 30);
        let id = FIRST_TOKEN + self.opened;
        let _ = stream.set_nodelay(true);
        let interest = Interest::READABLE | Interest::WRITABLE;
        registry
            .register(&mut stream, Token(id as usize), interest)
            .ok()?;
        let connection = Connection {
            stream,
            peer: Peer {
                via: via(id),
                address,
            },
            listener: None,
            time_tags,
            decoder: Decoder::default(),
            unsent: Vec::new(),
            close_at: None,
            pause_at: None,
        };
        Some(self.open.entry(id).insert_entry(connection).into_mut())
    }

    fn close_at(&mut self, id: u32, at: Instant) {
        if let Some(connection) = self.open.get_mut(&id) {
            connection.close_at = Some(at);
            self.deadline = Some(self.deadline.map_or(at, |deadline| deadline.min(at)));
        }
    }

    /// Closes the connections that came in by this listener, and that it would not let in again.
    pub fn close_strangers(&mut self, listen: &Listen) {
        let is_stranger = |connection: &Connection| {
            connection.listener == Some(listen.address)
                && !listen.allows(connection.peer.address.ip())
        };
        let strangers = self.open.iter().filter(|(_, other)| is_stranger(other));
        for id in Vec::from_iter(strangers.map(|(&id, _)| id)) {
            self.close_at(id, Instant::now());
        }
    }

    /// Writes what waits and reads what has come. `None` if there is nothing to read.
    pub fn read(&mut self, id: u32, buffer: &mut [u8], engine: &mut Engine) -> Option<usize> {
        let connection = self.open.get_mut(&id)?;
        if !connection.flush() {
            self.close_at(id, Instant::now());
            return None;
        }
        if connection.close_at.is_some() {
            return None;
        }
        match connection.stream.read(buffer) {
            Ok(length @ 1..) => return Some(length),
            Err(error) if error.kind() == ErrorKind::Interrupted => return Some(0),
            Err(error) if error.kind() == ErrorKind::WouldBlock => return None,
            _ => engine.client_disconnected(Instant::now(), connection.peer),
        }
        let linger = if connection.is_direct() {
            LINGER
        } else {
            Duration::ZERO
        };
        self.close_at(id, Instant::now() + linger);
        None
    }

    /// Takes the next whole packet off `input`.
    pub fn next_packet(
        &mut self,
        id: u32,
        input: &mut &[u8],
        packet: &mut Vec<u8>,
    ) -> Option<Arrival> {
        let connection = self.open.get_mut(&id)?;
        match connection.decoder.next_packet(input, packet) {
            Ok(false) => {}
            taken => return self.arrival(id, taken.map(drop)),
        }
        let at = match connection.decoder.unfinished() {
            Some(Unfinished::Message) => Some(Instant::now() + END_WAIT),
            Some(Unfinished::Part) => Some(Instant::now() + REST_WAIT),
            None => None,
        };
        connection.pause_at = at;
        self.deadline = self.deadline.into_iter().chain(at).min();
        None
    }

    /// Takes the message of a sender that has paused after it.
    pub fn next_after_pause(&mut self, now: Instant, packet: &mut Vec<u8>) -> Option<Arrival> {
        let mut open = self.open.iter_mut();
        let (&id, connection) = open.find(|(_, it)| it.pause_at.is_some_and(|at| at <= now))?;
        let taken = connection.decoder.take_pause(packet);
        self.arrival(id, taken)
    }

    fn arrival(&mut self, id: u32, taken: Result<(), BadFrame>) -> Option<Arrival> {
        if taken.is_err() {
            self.close_at(id, Instant::now());
        }
        let connection = self.open.get_mut(&id)?;
        connection.pause_at = None;
        Some((connection.peer, taken))
    }

    /// False if the packet could not be taken.
    pub fn send(&mut self, id: u32, packet: &[u8]) -> bool {
        let Some(connection) = self.open.get_mut(&id) else {
            return false;
        };
        let was_idle = connection.unsent.is_empty();
        let has_room = connection.unsent.len() < MAX_UNSENT;
        if has_room {
            connection
                .decoder
                .framing()
                .unwrap_or(Framing::Slip)
                .write(packet, &mut connection.unsent);
        }
        let is_taken = has_room && (!was_idle || connection.flush());
        if !is_taken {
            self.close_at(id, Instant::now());
        }
        is_taken
    }

    pub fn close_due(&mut self, now: Instant, engine: &mut Engine) {
        self.open.retain(|_, connection| {
            let is_due = connection.close_at.is_some_and(|at| at <= now);
            if is_due {
                engine.client_disconnected(now, connection.peer);
            }
            !is_due
        });
        self.deadline = self
            .open
            .values()
            .flat_map(|connection| [connection.close_at, connection.pause_at])
            .flatten()
            .min();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Config;
    use crate::osc;
    use crate::source::Source;

    #[test]
    fn a_client_that_is_closed_to_make_room_is_gone_for_the_engine_too() {
        let config = Config::parse(&Source::from_text("", ""), "").unwrap();
        let now = Instant::now();
        let poll = mio::Poll::new().unwrap();
        let mut engine = Engine::new(now, (&config).into());
        let mut connections = Connections::default();
        for _ in 0..MAX_CONNECTIONS {
            let (near, far) = pair().unwrap();
            let stream = TcpStream::from_std(far);
            let address = near.local_addr().unwrap();
            connections.add(poll.registry(), stream, Via::Tcp, address, TimeTags::Off);
        }
        assert!(!connections.make_room(&mut engine));

        let id = FIRST_TOKEN + 1;
        engine.handle_client(
            now,
            connections.open[&id].peer,
            &osc::encode("/unit/ping", &[]),
        );
        assert_eq!(engine.overview(now).clients.len(), 1);
        connections.close_at(id, now);
        assert!(connections.make_room(&mut engine));
        assert_eq!(connections.open.len(), MAX_CONNECTIONS - 1);
        assert_eq!(engine.overview(now).clients.len(), 0);
    }
}
