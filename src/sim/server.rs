//! The simulated Live on a UDP socket, in real time.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::{Companion, Live, Song};

const TICK: Duration = Duration::from_millis(100);
/// About what AbletonOSC spends on one message.
const MESSAGE_COST: Duration = Duration::from_micros(250);

/// Serves until dropped.
pub struct Server {
    address: SocketAddr,
    shared: Arc<Shared>,
    threads: Vec<JoinHandle<()>>,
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
    companion_socket: Option<UdpSocket>,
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
                companion_socket: None,
            }),
        });
        let served = Arc::clone(&shared);
        let thread = thread::Builder::new()
            .name("sim".into())
            .spawn(move || served.serve(TICK, Shared::run_tick))?;
        Ok(Self {
            address,
            shared,
            threads: vec![thread],
        })
    }

    /// Loads the companion too, and gives the address that it listens on.
    pub fn accompany(&mut self, address: SocketAddr) -> io::Result<SocketAddr> {
        let socket = UdpSocket::bind(address)?;
        socket.set_nonblocking(true)?;
        let address = socket.local_addr()?;
        self.shared.lock().companion_socket = Some(socket);
        self.with(|live| live.companion.load());
        let served = Arc::clone(&self.shared);
        let thread = thread::Builder::new()
            .name("sim companion".into())
            .spawn(move || served.serve(Companion::TURN, Shared::run_turn))?;
        self.threads.push(thread);
        Ok(address)
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn companion_address(&self) -> Option<SocketAddr> {
        let state = self.shared.lock();
        state.companion_socket.as_ref()?.local_addr().ok()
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
        for thread in self.threads.drain(..) {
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

    fn serve(&self, period: Duration, run: fn(&Self, &mut [u8])) {
        let mut buffer = vec![0; 65_536];
        let mut due = Instant::now();
        while !self.is_stopping() {
            let wait = due.saturating_duration_since(Instant::now());
            if !wait.is_zero() {
                thread::park_timeout(wait);
                continue;
            }
            run(self, &mut buffer);
            // Ticks missed under load are skipped, not made up for.
            while due <= Instant::now() {
                due += period;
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

    /// Under the same lock as a tick, since Live has one thread for all its scripts.
    fn run_turn(&self, buffer: &mut [u8]) {
        let state = &mut *self.lock();
        while let Some(socket) = &state.companion_socket {
            match socket.recv_from(buffer) {
                Ok((length, sender)) => state.live.companion.receive(sender, &buffer[..length]),
                Err(error) if error.kind() == ErrorKind::ConnectionReset => {}
                Err(_) => break,
            }
        }
        state.live.serve_companion();
        self.send_replies(state);
    }

    fn send_replies(&self, state: &mut State) {
        if let Some(socket) = &state.companion_socket {
            for (proxy, reply) in state.live.companion.take_replies() {
                let _ = socket.send_to(&reply, proxy);
            }
        }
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
