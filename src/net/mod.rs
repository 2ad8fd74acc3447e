//! The engine on real sockets, with a thread beside it for the disk.
//!
//! The socket thread never touches a file, a lock or the terminal. Rules, profiles and settings
//! reach it through `arc-swap`; saves and reports leave it through bounded channels.

mod alarm;
mod disk;
mod moves;
mod reply_port;
mod shared;
mod socket_loop;
mod sockets;
mod start_error;
mod tap;
mod tcp;
mod tokens;
mod trace;
mod udp;
mod watcher;

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpStream};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use crossbeam_channel::{Receiver, Sender, bounded};

pub use shared::{Options, Report};
pub use start_error::StartError;
pub use udp::{BindError, FIXED_PORTS, Role, is_passing_error};

use self::shared::{Order, Shared};
use crate::companion::presence;
use crate::config::{Config, Listen, ReplyPort};
use crate::engine::{Overview, Peer, Traffic, Via};
use crate::source::Diagnostic;

/// The companion takes a new proxy up to two seconds after the last one was killed.
const COMPANION_WAIT: Duration = Duration::from_secs(3);

/// A view of a running proxy, for other threads.
#[derive(Clone)]
pub struct Handle {
    shared: Arc<Shared>,
    /// Filled only while watched.
    pub traffic: Receiver<Traffic>,
    /// Where the listeners are, in the order of the configuration.
    pub listeners: Vec<Listen>,
    /// The private listener, which answers the port that a message came from.
    pub private_address: Option<SocketAddr>,
    /// Where Live's replies arrive.
    pub reply_address: SocketAddr,
}

impl Handle {
    pub fn set_watched(&self, watched: bool) {
        self.shared.order(Order::Watch(watched));
    }

    /// A connection to the engine, as one more client. It is shown as `remote`, or else not at all.
    pub fn attach(&self, remote: Option<SocketAddr>) -> io::Result<TcpStream> {
        let (near, far) = tcp::pair()?;
        self.shared.order(Order::Attach(far, remote));
        Ok(near)
    }

    /// Whether the peer is inside this process.
    pub fn is_private(&self, peer: Peer) -> bool {
        let listener = self
            .private_address
            .map(|_| Via::Udp(self.listeners.len() as u32));
        matches!(peer.via, Via::Inner(_)) || Some(peer.via) == listener
    }

    /// When this host last sent a value to this `/unit` address, by UDP or TCP.
    pub fn last_move(&self, host: IpAddr, address: &str) -> Option<Instant> {
        self.shared.moves.last(host, address)
    }

    /// `None` if the proxy has stopped, or does not answer in two seconds.
    pub fn overview(&self) -> Option<Overview> {
        let (sender, receiver) = bounded(1);
        self.shared.order(Order::Overview(sender));
        receiver.recv_timeout(Duration::from_secs(2)).ok()
    }

    /// What is wrong with the configuration, rules and profiles now.
    pub fn problems(&self) -> Arc<Vec<Diagnostic>> {
        self.shared.problems.load_full()
    }

    pub fn config(&self) -> Arc<Config> {
        self.shared.config.load_full()
    }

    /// Goes up whenever the rules or the configuration have been read again.
    pub fn rules_revision(&self) -> u64 {
        self.shared.rules_revision.load(Ordering::Relaxed)
    }

    pub fn rule_count(&self) -> usize {
        self.shared.rules.load().len()
    }
}

type StatPairs = Vec<(String, f64)>;

/// Stops when dropped, with any sweep undone and its files written.
pub struct Proxy {
    pub handle: Handle,
    pub reports: Receiver<Report>,
    /// Disconnects if the socket thread ends.
    pub ended: Receiver<()>,
    threads: Option<(JoinHandle<StatPairs>, JoinHandle<()>)>,
}

impl Proxy {
    pub fn start(config: Config, options: Options) -> Result<Self, StartError> {
        Self::start_traced(config, options, None)
    }

    /// Also writes the exchange with Live to a file, if one is given.
    pub fn start_traced(
        mut config: Config,
        options: Options,
        trace: Option<&Path>,
    ) -> Result<Self, StartError> {
        config.open(options.opening);
        config.check_loops().map_err(StartError::Loop)?;
        let mut listeners = config.listen.clone();
        listeners.extend(options.private_listener.then(|| Listen {
            address: (Ipv4Addr::LOCALHOST, 0).into(),
            reply_port: ReplyPort::Source,
            ..Listen::default()
        }));
        let poll = mio::Poll::new()?;
        let mut sockets = sockets::Sockets::bind(poll.registry(), &config, &mut listeners)?;
        let unless_accompanied = match sockets.live.open(poll.registry()) {
            Ok(()) => None,
            Err(error) if error.may_be_taken() && presence::serves(&config) => Some(error),
            // Live may be started later.
            Err(error) if error.may_be_taken() && presence::is_installed(&config) => None,
            Err(error) => return Err(error.into()),
        };
        let private = options.private_listener.then(|| listeners.pop()).flatten();

        let (order_sender, orders) = bounded(256);
        let (report_sender, reports) = bounded(1024);
        let (job_sender, jobs) = bounded(2048);
        let (traffic_sender, traffic) = bounded(512);
        let shared = Arc::new(Shared {
            config: ArcSwap::from_pointee(config),
            rules: ArcSwap::default(),
            rules_revision: AtomicU64::default(),
            library: ArcSwap::default(),
            shelf: ArcSwap::default(),
            problems: ArcSwap::default(),
            moves: moves::Moves::new(Instant::now()),
            orders: order_sender,
            waker: mio::Waker::new(poll.registry(), tokens::WAKER)?,
            reports: report_sender,
        });
        let (disk_thread, leftovers) = disk::start(shared.clone(), options, jobs)?;
        let handle = Handle {
            shared: shared.clone(),
            traffic,
            listeners,
            private_address: private.map(|listen| listen.address),
            reply_address: sockets.live.address()?,
        };
        let trace = trace.map(trace::Trace::start).transpose()?;
        let channels = socket_loop::Channels {
            orders,
            jobs: job_sender,
            traffic: traffic_sender,
            trace,
        };
        let (alive, ended) = bounded(0);
        let waking = shared.clone();
        let alarm = alarm::Alarm::new(move || drop(waking.waker.wake()))?;
        let socket_thread = thread::Builder::new()
            .name("sockets".into())
            .spawn(move || {
                let _alive: Sender<()> = alive;
                socket_loop::run(poll, &alarm, sockets, &shared, channels, leftovers)
            })?;
        let proxy = Self {
            handle,
            reports,
            ended,
            threads: Some((socket_thread, disk_thread)),
        };
        match unless_accompanied {
            // The companion serves one proxy, and that may be the one which holds the port.
            Some(error) if !proxy.finds_live() => Err(error.into()),
            _ => Ok(proxy),
        }
    }

    fn finds_live(&self) -> bool {
        let deadline = Instant::now() + COMPANION_WAIT;
        while self.handle.overview().and_then(|it| it.live_answers) != Some(true) {
            if Instant::now() >= deadline {
                return false;
            }
            thread::sleep(Duration::from_millis(10));
        }
        true
    }

    /// Gives the final pairs of `/unit/stats`, or `None` if the socket thread had failed.
    pub fn stop(&mut self) -> Option<StatPairs> {
        let (socket_thread, disk_thread) = self.threads.take()?;
        self.handle.shared.order(Order::Stop);
        let stats = socket_thread.join().ok();
        let _ = disk_thread.join();
        stats
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.stop();
    }
}
