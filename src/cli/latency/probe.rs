//! Sends the probes, straight to Live or through a proxy, and notes when replies come.
//!
//! They ask in turn for Live's version, track count, tempo, play state and two record states, and by
//! the companion for the main track's pan. They are spread over the tick's phase and do not wait for
//! each other. A reply that has not come a second after the last probe's budget is lost.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use mio::net::UdpSocket;
use mio::{Events, Interest, Poll, Token};

use super::timing::{self, Event, Summary};
use crate::client::{Client, Parameter, request};
use crate::config;
use crate::net::{self, BindError, Role};
use crate::osc::{self, MAX_PACKET, Message};
use crate::protocol::{Place, Subject};

/// Cheap to answer in any set, and none can raise. Not `/live/test`, which shows a message in Live.
pub const FOR_ABLETONOSC: [&str; 6] = [
    "/live/application/get/version",
    "/live/song/get/num_tracks",
    "/live/song/get/tempo",
    "/live/song/get/is_playing",
    "/live/song/get/record_mode",
    "/live/song/get/session_record",
];
const FIRST_TRIES: usize = 3;
const FIRST_TRY_WAIT: Duration = Duration::from_millis(500);
/// A reply this far beyond the budget counts as lost.
const PATIENCE_MS: f64 = 1000.0;

/// The main track's pan, which every set has and the proxy reads through the companion.
pub fn for_companion() -> [&'static str; 1] {
    [Subject::Pan.getter()]
}

/// A question is known by its address, since its answer comes on the same one.
fn encode(question: &str) -> Vec<u8> {
    if !for_companion().contains(&question) {
        return osc::encode(question, &[]);
    }
    let pan = Parameter::of_mixer(&Place::Path("@main".into()), Subject::Pan);
    request::get(&pan, None).message
}

/// A way to Live and back.
pub trait Path {
    fn send_question(&mut self, address: &str) -> io::Result<()>;
    /// The next packet, or `None` if none has come by the deadline.
    fn next_packet(&mut self, deadline: Instant) -> io::Result<Option<Vec<u8>>>;
}

impl Path for Client {
    fn send_question(&mut self, address: &str) -> io::Result<()> {
        self.send_packet(&encode(address))
    }

    fn next_packet(&mut self, deadline: Instant) -> io::Result<Option<Vec<u8>>> {
        self.receive(deadline)
    }
}

/// Waits by polling: a socket's own time-out is so coarse that probes would bunch on its steps.
pub struct Udp {
    socket: UdpSocket,
    poll: Poll,
    events: Events,
    peer: SocketAddr,
    buffer: Vec<u8>,
}

impl Udp {
    pub fn to_live(live: config::Live) -> Result<Self, BindError> {
        Self::open(live.reply_address, live.address)
            .map_err(|source| BindError::new(Role::LiveReplies, live.reply_address, source))
    }

    pub fn open(own: SocketAddr, peer: SocketAddr) -> io::Result<Self> {
        let socket = std::net::UdpSocket::bind(own)?;
        socket.set_nonblocking(true)?;
        // A burst that overflowed here would be blamed on Live.
        let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(1 << 20);
        let mut socket = UdpSocket::from_std(socket);
        let poll = Poll::new()?;
        let registry = poll.registry();
        registry.register(&mut socket, Token(0), Interest::READABLE)?;
        Ok(Self {
            socket,
            poll,
            events: Events::with_capacity(1),
            peer,
            buffer: vec![0; MAX_PACKET],
        })
    }
}

impl Path for Udp {
    fn send_question(&mut self, address: &str) -> io::Result<()> {
        match self.socket.send_to(&encode(address), self.peer) {
            // It will count as lost.
            Err(error) if is_harmless(&error) => Ok(()),
            sent => sent.map(drop),
        }
    }

    fn next_packet(&mut self, deadline: Instant) -> io::Result<Option<Vec<u8>>> {
        let host = self.peer.ip().to_canonical();
        while let Some(wait) = deadline.checked_duration_since(Instant::now()) {
            let outcome = match self.socket.recv_from(&mut self.buffer) {
                Ok((length, sender)) if sender.ip().to_canonical() == host => {
                    return Ok(Some(self.buffer[..length].to_vec()));
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    self.poll.poll(&mut self.events, Some(wait))
                }
                other => other.map(drop),
            };
            match outcome {
                Err(error) if is_harmless(&error) => {}
                outcome => outcome?,
            }
        }
        Ok(None)
    }
}

fn is_harmless(error: &io::Error) -> bool {
    net::is_passing_error(error) || error.kind() == ErrorKind::WouldBlock
}

fn kind_of(packet: &[u8], questions: &[&str]) -> Option<usize> {
    let address = Message::parse(packet).ok()?.address;
    questions.iter().position(|&question| question == address)
}

pub struct Prober<'a> {
    path: &'a mut dyn Path,
    /// Those that are answered. Never empty.
    questions: Vec<&'static str>,
    budget: f64,
}

impl<'a> Prober<'a> {
    /// Finds out which questions are answered. `None` if Live is silent.
    pub fn start(
        path: &'a mut dyn Path,
        questions: &[&'static str],
        budget: f64,
    ) -> io::Result<Option<Self>> {
        let mut unanswered = questions.to_vec();
        let mut questions = Vec::new();
        for _ in 0..FIRST_TRIES {
            unanswered
                .iter()
                .try_for_each(|it| path.send_question(it))?;
            let deadline = Instant::now() + FIRST_TRY_WAIT;
            while !unanswered.is_empty()
                && let Some(packet) = path.next_packet(deadline)?
            {
                questions.extend(kind_of(&packet, &unanswered).map(|at| unanswered.remove(at)));
            }
        }
        // A Live that was slow to answer has repeats on their way.
        let deadline = Instant::now() + Duration::from_millis(30);
        while path.next_packet(deadline)?.is_some() {}
        Ok((!questions.is_empty()).then_some(Self {
            path,
            questions,
            budget,
        }))
    }

    /// Sends `count` probes. With `gives_up`, it sends no more once the verdict is lost.
    pub fn run(&mut self, rate: u32, mut count: usize, gives_up: bool) -> io::Result<Summary> {
        let start = Instant::now();
        let clock = || start.elapsed().as_secs_f64() * 1e3;
        let mut probes = Vec::<Event>::new();
        let mut replies = Vec::new();
        // Time lost by this process, which must not come back as a burst of probes.
        let mut slip = 0.0;
        loop {
            while probes.len() < count {
                let at = clock();
                let kind = probes.len() % self.questions.len();
                let overdue = at - slip - timing::due(probes.len(), rate);
                if overdue < 0.0 {
                    break;
                }
                slip += (overdue - 20.0).max(0.0);
                self.path.send_question(self.questions[kind])?;
                probes.push(Event { kind, at });
            }
            let until = match probes.last() {
                Some(last) if probes.len() == count => last.at + self.budget + PATIENCE_MS,
                _ => slip + timing::due(probes.len(), rate),
            };
            // Always some wait, so that replies are read even when sending is behind.
            let wait = Duration::from_secs_f64((until - clock()).max(0.2) / 1e3);
            let packet = self.path.next_packet(Instant::now() + wait)?;
            let at = clock();
            let kind = packet.and_then(|packet| kind_of(&packet, &self.questions));
            replies.extend(kind.map(|kind| Event { kind, at }));

            if probes.len() == count && (at >= until || is_complete(&probes, &replies)) {
                return Ok(Summary::of(&probes, &replies, rate, self.budget));
            }
            let overdue = probes.partition_point(|probe| at - probe.at > self.budget);
            if gives_up && overdue > replies.len() + timing::tolerated(count) {
                count = probes.len();
            }
        }
    }
}

/// The count alone could be made up of replies that nobody asked for.
fn is_complete(probes: &[Event], replies: &[Event]) -> bool {
    replies.len() >= probes.len() && timing::round_trips(probes, replies).len() == probes.len()
}
