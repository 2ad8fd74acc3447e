//! The simulated Live on a UDP socket, in real time.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::{Live, Song};

const TICK: Duration = Duration::from_millis(100);
/// About what AbletonOSC spends on one message.
const MESSAGE_COST: Duration = Duration::from_micros(250);

/// Serves until dropped.
pub struct Server {
    address: SocketAddr,
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

struct Shared {
    socket: UdpSocket,
    reply_port: u16,
    stopping: AtomicBool,
    state: Mutex<State>,
}

struct State {
    live: Live,
    latest_sender: SocketAddr,
}

impl Server {
    /// Replies go to `reply_port` on the latest sender's host, or with 0 to the port it sent from.
    pub fn start(song: Song, address: SocketAddr, reply_port: u16) -> io::Result<Self> {
        let socket = UdpSocket::bind(address)?;
        socket.set_nonblocking(true)?;
        let address = socket.local_addr()?;
        let shared = Arc::new(Shared {
            socket,
            reply_port,
            stopping: AtomicBool::new(false),
            state: Mutex::new(State {
                live: Live::new(song),
                latest_sender: (Ipv4Addr::LOCALHOST, 0).into(),
            }),
        });
        let served = Arc::clone(&shared);
        let thread = thread::Builder::new()
            .name("sim".into())
            .spawn(move || served.serve())?;
        Ok(Self {
            address,
            shared,
            thread: Some(thread),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Looks at or changes Live between two ticks. Pushes that this causes leave at once.
    pub fn with<T>(&self, action: impl FnOnce(&mut Live) -> T) -> T {
        let mut state = self.shared.lock();
        let result = action(&mut state.live);
        self.shared.send_replies(&mut state);
        result
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.shared.stopping.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

impl Shared {
    /// A failed assertion inside `with` leaves Live usable.
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_stopping(&self) -> bool {
        self.stopping.load(Ordering::Relaxed)
    }

    fn serve(&self) {
        let mut buffer = vec![0; 65_536];
        let mut due = Instant::now();
        while !self.is_stopping() {
            let wait = due.saturating_duration_since(Instant::now());
            if !wait.is_zero() {
                thread::park_timeout(wait);
                continue;
            }
            self.run_tick(&mut buffer);
            // Ticks missed under load are skipped, not made up for.
            while due <= Instant::now() {
                due += TICK;
            }
        }
    }

    /// Reads until the socket is empty, however long that takes.
    fn run_tick(&self, buffer: &mut [u8]) {
        let mut state = self.lock();
        let started = Instant::now();
        state.live.play_automation(TICK);
        state.live.tick();
        self.send_replies(&mut state);
        while state.live.is_reading() && !self.is_stopping() {
            let (length, sender) = match self.socket.recv_from(buffer) {
                Ok(received) => received,
                // On Windows, the echo of a reply that went to a closed port.
                Err(error) if error.kind() == ErrorKind::ConnectionReset => continue,
                Err(_) => break,
            };
            state.latest_sender = sender;
            state.live.receive(&buffer[..length]);
            state.live.drain();
            // Counting from the start of the tick keeps oversleeping from adding up.
            let handled = state
                .live
                .handled
                .get(&state.live.ticks())
                .copied()
                .unwrap_or(0);
            thread::sleep((MESSAGE_COST * handled as u32).saturating_sub(started.elapsed()));
            self.send_replies(&mut state);
        }
    }

    fn send_replies(&self, state: &mut State) {
        let mut client = state.latest_sender;
        if self.reply_port != 0 {
            client.set_port(self.reply_port);
        }
        for reply in state.live.take_replies() {
            // With nobody there, a reply is lost as it would be from Live.
            let _ = self.socket.send_to(&reply, client);
        }
    }
}
