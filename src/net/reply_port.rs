//! The port on which AbletonOSC answers. With the companion, another program may hold it for a while.
//!
//! Nothing is sent to AbletonOSC without the port, since that program would get the replies.

use std::io;
use std::net::SocketAddr;

use std::time::{Duration, Instant};

use mio::Registry;
use mio::net::UdpSocket;

use super::tokens::{LIVE, open_udp};
use super::udp::{BindError, FIXED_PORTS, Role};
use crate::osc::{self, Arg};

const RETRY_INTERVAL: Duration = Duration::from_millis(500);

pub struct ReplySocket {
    address: SocketAddr,
    /// Empty while another program holds the port.
    socket: Option<UdpSocket>,
    next_try: Option<Instant>,
}

impl ReplySocket {
    pub fn closed(address: SocketAddr) -> Self {
        Self {
            address,
            socket: None,
            next_try: None,
        }
    }

    /// If this fails, `next_try` says when to call it again.
    pub fn open(&mut self, registry: &Registry) -> Result<(), BindError> {
        let opened = open_udp(registry, LIVE, Role::LiveReplies, self.address);
        self.next_try = opened.is_err().then(|| Instant::now() + RETRY_INTERVAL);
        self.socket = Some(opened?);
        Ok(())
    }

    pub fn next_try(&self) -> Option<Instant> {
        self.next_try
    }

    pub fn socket(&self) -> Option<&UdpSocket> {
        self.socket.as_ref()
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.socket()
            .map_or(Ok(self.address), UdpSocket::local_addr)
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
