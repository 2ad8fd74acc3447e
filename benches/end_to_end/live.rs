//! The far end: a simulated Live whose socket the benchmark reads itself, to time each arrival.

use std::net::{SocketAddr, UdpSocket};
use std::thread::sleep;
use std::time::{Duration, Instant};

use unitosc::unstable::osc;
use unitosc::unstable::sim::{Live, Song};

use crate::fixtures::RAW_SETTER;
use crate::process::free_socket;

pub const TICK: Duration = Duration::from_millis(100);

pub struct FarEnd {
    pub live: Live,
    pub next_tick: Instant,
    /// Counts writes without applying them, to keep up with a flood.
    pub only_counts: bool,
    pub writes: usize,
    socket: UdpSocket,
    asker: Option<SocketAddr>,
    buffer: Vec<u8>,
}

impl FarEnd {
    pub fn new(song: Song) -> Self {
        let socket = free_socket();
        let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20);
        socket.set_read_timeout(Some(TICK)).unwrap();
        Self {
            live: Live::new(song),
            next_tick: Instant::now(),
            only_counts: false,
            writes: 0,
            socket,
            asker: None,
            buffer: vec![0; osc::MAX_PACKET],
        }
    }

    pub fn address(&self) -> SocketAddr {
        self.socket.local_addr().unwrap()
    }

    /// When the next packet came, and whether it writes a parameter.
    fn receive(&mut self) -> Option<(Instant, bool)> {
        let (length, sender) = self.socket.recv_from(&mut self.buffer).ok()?;
        let (arrived, packet) = (Instant::now(), &self.buffer[..length]);
        let mut writes = false;
        let _ = osc::walk(packet, |message| {
            writes |= message.address == RAW_SETTER;
            // The relays share this socket, and only the proxy asks anything.
            if message.address != RAW_SETTER {
                self.asker = Some(sender);
            }
        });
        self.writes += usize::from(writes);
        if !(writes && self.only_counts) {
            self.live.receive(packet);
        }
        Some((arrived, writes))
    }

    /// Blocks until a write arrives, or for about a tick.
    pub fn next_write(&mut self) -> Option<Instant> {
        std::iter::from_fn(|| self.receive()).find_map(|(at, writes)| writes.then_some(at))
    }

    /// Takes what is waiting, and runs the tick if it is due. Says whether it was.
    pub fn catch_up(&mut self) -> bool {
        self.socket.set_nonblocking(true).unwrap();
        while self.receive().is_some() {}
        self.socket.set_nonblocking(false).unwrap();
        let now = Instant::now();
        if now < self.next_tick {
            return false;
        }
        while self.next_tick <= now {
            self.next_tick += TICK;
        }
        self.live.tick();
        for reply in self.live.take_replies() {
            let _ = self.asker.map(|asker| self.socket.send_to(&reply, asker));
        }
        true
    }

    pub fn serve_for(&mut self, time: Duration) {
        let start = Instant::now();
        while start.elapsed() < time {
            sleep(Duration::from_millis(1));
            self.catch_up();
        }
    }
}
