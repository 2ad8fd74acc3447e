//! The client of the commands: it finds or starts a proxy, and waits for each answer.

use std::collections::{HashMap, VecDeque};
use std::error::Error;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::time::{Duration, Instant};

use super::error::AskError;
use super::replies::{ANSWER_WAIT, Replies};
use super::reply::Reply;
use super::request::{self, Request};
use super::socket::{Socket, reachable};
use crate::config::{Config, Listen, ReplyPort};
use crate::net::{Options, Proxy};
use crate::osc::{self, Arg};
use crate::protocol::{Finding, Folders, Overheard};

/// Two of the companion's turns, even where Live's fast timer does not run.
const COMPANION_WAIT: Duration = Duration::from_millis(200);
const PING_WAIT: Duration = Duration::from_millis(400);
const STATS_WAIT: Duration = Duration::from_millis(1500);
/// Longer than the proxy lets a request wait for its turn.
const CHECK_WAIT: Duration = Duration::from_secs(70);
/// So many requests or checks wait in the proxy at once, which leaves Live's tick room for a show.
const REQUESTS_AT_ONCE: usize = 12;
const CHECKS_AT_ONCE: usize = 24;
/// A flood from a controller can crowd a question out of the proxy's socket.
const QUESTION_TRIES: usize = 3;

/// For a request whose address an earlier release does not have.
fn blame_older_proxy(mut error: AskError) -> AskError {
    if let AskError::Refused(refusal) = &mut error
        && refusal.message.contains("no such address")
    {
        refusal.message = "the running unitosc is older than this one; restart it".into();
    }
    error
}

pub struct Client {
    pub address: SocketAddr,
    socket: Socket,
    received: VecDeque<Vec<u8>>,
    /// The proxy that was started for this client, if none was running.
    pub own_proxy: Option<Proxy>,
}

impl Client {
    fn open(listen: &Listen) -> io::Result<Self> {
        let socket = Socket::to(listen, PING_WAIT)?;
        Ok(Self::new(reachable(listen.address), socket))
    }

    /// A client on a socket that is bound already.
    pub fn on_socket(socket: UdpSocket, peer: SocketAddr) -> Self {
        Self::new(peer, Socket::udp(socket, peer))
    }

    /// A client on a connection that is open already.
    pub fn over(stream: TcpStream) -> io::Result<Self> {
        let address = stream.peer_addr()?;
        Ok(Self::new(address, Socket::tcp(stream)))
    }

    fn new(address: SocketAddr, socket: Socket) -> Self {
        Self {
            address,
            socket,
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
        listeners.sort_by_key(|listen| !listen.answers_any_port());
        let mut hint = "start it with `unitosc run`";
        for listen in &listeners {
            match Self::open(listen) {
                Ok(mut client) => {
                    if client.ping().is_ok() {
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
        client.own_proxy = Some(proxy);
        client.await_own_companion(config);
        Ok(client)
    }

    /// Gives a proxy that was just started for this client the time to find the companion. A command
    /// that began without it would sweep, and miss part of the set.
    pub fn await_own_companion(&mut self, config: &Config) {
        if self.own_proxy.is_some() && config.companion.enabled {
            self.await_companion(COMPANION_WAIT);
        }
    }

    /// The answer, or the proxy's refusal.
    pub fn ask<T>(&mut self, request: Request<T>) -> Result<T, AskError> {
        let replies = self.exchange(std::slice::from_ref(&request), ANSWER_WAIT)?;
        replies.unless_refused(&[])?.answer(&request)
    }

    /// One answer for each request, or the first refusal.
    pub fn ask_all<T>(
        &mut self,
        requests: impl Iterator<Item = Request<T>>,
    ) -> Result<Vec<T>, AskError> {
        self.ask_in_batches(requests, REQUESTS_AT_ONCE, ANSWER_WAIT)
    }

    /// What each of these messages would come to. None of them is carried out.
    pub fn check_all(&mut self, messages: &[Vec<u8>]) -> Result<Vec<Vec<Finding>>, AskError> {
        // Late replies to a check that was given up must not be taken for these.
        let numbers = fastrand::i32(0..i32::MAX / 2)..;
        let requests = numbers
            .zip(messages)
            .map(|(number, message)| request::check(number, message));
        self.ask_in_batches(requests, CHECKS_AT_ONCE, CHECK_WAIT)
            .map_err(blame_older_proxy)
    }

    /// What controllers have sent after the message with that number. The proxy listens for them
    /// from the first such question on, until some seconds after the last.
    pub fn overhear(&mut self, after: i64) -> Result<Overheard, AskError> {
        self.insist(&Overheard::question(after), |reply| match reply {
            Reply::Overheard(overheard) => Some(overheard),
            _ => None,
        })
    }

    /// Where the proxy keeps its files. It says so only to its own computer.
    pub fn folders(&mut self) -> Result<Folders, AskError> {
        self.insist(Folders::QUESTION, |reply| match reply {
            Reply::Folders(folders) => Some(folders),
            _ => None,
        })
    }

    fn insist<T>(
        &mut self,
        question: &[u8],
        pick: impl Fn(Reply) -> Option<T>,
    ) -> Result<T, AskError> {
        for _ in 0..QUESTION_TRIES {
            self.send_packet(question)?;
            let answer = self.wait_for(STATS_WAIT, &pick);
            if !matches!(answer, Err(AskError::Silent)) {
                return answer.map_err(blame_older_proxy);
            }
        }
        Err(AskError::Silent)
    }

    fn ask_in_batches<T>(
        &mut self,
        requests: impl Iterator<Item = Request<T>>,
        at_once: usize,
        patience: Duration,
    ) -> Result<Vec<T>, AskError> {
        let mut answers = Vec::new();
        for batch in Vec::from_iter(requests).chunks(at_once) {
            let replies = self.exchange(batch, patience)?;
            answers.extend(replies.unless_refused(&[])?.answers(batch)?);
        }
        Ok(answers)
    }

    /// Waits until the proxy is done with all that was sent before, and fails if it refused any.
    pub fn sync(&mut self, patience: Duration) -> Result<(), AskError> {
        self.exchange::<()>(&[], patience)?.unless_refused(&[])?;
        Ok(())
    }

    /// Sends the requests and gathers what they cause, unless `patience` passes with no reply.
    pub fn exchange<T>(
        &mut self,
        requests: &[Request<T>],
        patience: Duration,
    ) -> Result<Replies, AskError> {
        for request in requests {
            self.send(request)?;
        }
        self.send(&request::sync())?;
        let mut replies = Replies::default();
        let mut deadline = Instant::now() + patience;
        while !replies.is_complete() {
            if replies.add(&self.receive_or_ping(ANSWER_WAIT, deadline)?)? {
                deadline = Instant::now() + patience;
            }
        }
        Ok(replies)
    }

    /// Sends a request without waiting for anything.
    pub fn send<T>(&mut self, request: &Request<T>) -> io::Result<()> {
        self.send_packet(&request.message)
    }

    /// For a message that is not the proxy's own, or that a person has typed.
    pub fn send_osc(&mut self, address: &str, args: &[Arg]) -> io::Result<()> {
        self.send_packet(&osc::encode(address, args))
    }

    pub fn send_packet(&mut self, packet: &[u8]) -> io::Result<()> {
        self.socket.send(packet)
    }

    /// The next message as it came, or `None` at the deadline.
    pub fn receive(&mut self, deadline: Instant) -> io::Result<Option<Vec<u8>>> {
        while self.received.is_empty() {
            let wait = deadline.saturating_duration_since(Instant::now());
            if wait.is_zero() {
                return Ok(None);
            }
            for packet in self.socket.receive(wait)? {
                let _ = osc::walk(&packet, |message| {
                    self.received.push_back(message.bytes.to_vec())
                });
            }
        }
        Ok(self.received.pop_front())
    }

    /// The next reply, or `None` at the deadline.
    pub fn reply_before(&mut self, deadline: Instant) -> io::Result<Option<Reply>> {
        Ok(self.receive(deadline)?.map(|bytes| Reply::parse(&bytes)))
    }

    /// For work that may take any time: after a `pause` the next reply is a pong, if the proxy lives.
    pub fn reply_or_pong(&mut self, pause: Duration) -> Result<Reply, AskError> {
        let message = self.receive_or_ping(pause, Instant::now() + 2 * pause)?;
        Ok(Reply::parse(&message))
    }

    /// A silence as long as `pause` counts only if a ping gets no answer either.
    fn receive_or_ping(&mut self, pause: Duration, deadline: Instant) -> Result<Vec<u8>, AskError> {
        let after_pause = || deadline.min(Instant::now() + pause);
        if let Some(message) = self.receive(after_pause())? {
            return Ok(message);
        }
        self.send(&request::ping())?;
        self.receive(after_pause())?.ok_or(AskError::Silent)
    }

    /// Waits for the first reply that `pick` makes something of. An error ends the wait.
    pub fn wait_for<T>(
        &mut self,
        wait: Duration,
        pick: impl Fn(Reply) -> Option<T>,
    ) -> Result<T, AskError> {
        let deadline = Instant::now() + wait;
        loop {
            let picked = match self.reply_before(deadline)?.ok_or(AskError::Silent)? {
                Reply::Complaint(error) if error.is_error() => {
                    return Err(AskError::Refused(error));
                }
                reply => pick(reply),
            };
            if let Some(picked) = picked {
                return Ok(picked);
            }
        }
    }

    /// Asks Live one of AbletonOSC's questions that have no arguments, and waits until it answers.
    pub fn await_live(&mut self, address: &str, wait: Duration) -> Result<(), AskError> {
        self.send_osc(address, &[])?;
        let answer = Reply::Other(address.into());
        self.wait_for(wait, |reply| (reply == answer).then_some(()))
    }

    pub fn ping(&mut self) -> Result<(), AskError> {
        self.send(&request::ping())?;
        self.wait_for(PING_WAIT, |reply| (reply == Reply::Pong).then_some(()))
    }

    /// The proxy's counts and times, by name.
    pub fn stats(&mut self) -> Result<HashMap<String, f64>, AskError> {
        self.send(&request::stats())?;
        self.wait_for(STATS_WAIT, |reply| match reply {
            Reply::Stats(stats) => Some(stats),
            _ => None,
        })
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
}
