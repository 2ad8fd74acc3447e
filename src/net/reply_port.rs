//! The port on which AbletonOSC answers. With the companion, another program may hold it for a while.
//!
//! Nothing is sent to AbletonOSC without the port, since that program would get the replies.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use mio::Registry;
use mio::net::UdpSocket;

use super::tokens::{LIVE, open_udp};
use super::udp::{BindError, FIXED_PORTS, Role};
use crate::osc::{self, Arg};

const RETRY_INTERVAL: Duration = Duration::from_millis(500);

pub struct ReplySocket {
    address: SocketAddr,
    /// Empty while another program holds the port. The engine's outbox sends from it too.
    socket: Arc<OnceLock<UdpSocket>>,
    next_try: Option<Instant>,
}

impl ReplySocket {
    pub fn closed(address: SocketAddr) -> Self {
        Self {
            address,
            socket: Arc::default(),
            next_try: None,
        }
    }

    /// If this fails, `next_try` says when to call it again.
    pub fn open(&mut self, registry: &Registry) -> Result<(), BindError> {
        let opened = open_udp(registry, LIVE, Role::LiveReplies, self.address);
        self.next_try = opened.is_err().then(|| Instant::now() + RETRY_INTERVAL);
        let socket = opened?;
        self.socket.get_or_init(|| socket);
        Ok(())
    }

    pub fn next_try(&self) -> Option<Instant> {
        self.next_try
    }

    pub fn socket(&self) -> Option<&UdpSocket> {
        self.socket.get()
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.socket()
            .map_or(Ok(self.address), UdpSocket::local_addr)
    }

    /// Gives a function that sends to `live` if the port is open, and says whether it did.
    pub fn sender(&self, live: SocketAddr) -> impl FnMut(&[u8]) -> bool + Send + use<> {
        let socket = self.socket.clone();
        move |packet| {
            let sent = socket.get().map(|socket| socket.send_to(packet, live));
            matches!(sent, Some(Ok(_)))
        }
    }

    /// The line for the log while the port is taken.
    pub fn taken_text(&self) -> String {
        format!(
            "another program holds {}, where AbletonOSC answers, so only /unit messages work, by \
             way of the companion, until that port is free; {FIXED_PORTS}",
            self.address
        )
    }

    /// The answer to a client's message for AbletonOSC while the port is taken.
    pub fn refusal(&self) -> Vec<u8> {
        let text = format!("unitosc did not pass this on: {}", self.taken_text());
        osc::encode("/live/error", &[Arg::Str(&text)])
    }

    pub fn freed_text(&self) -> String {
        format!("{} is free again, so /live messages work too", self.address)
    }
}
