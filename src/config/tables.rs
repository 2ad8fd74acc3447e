//! What each table of `proxy.toml` holds, and its defaults.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;

use super::allow::Allow;

#[derive(Clone, Debug, PartialEq)]
pub struct Listen {
    pub address: SocketAddr,
    pub reply_port: ReplyPort,
    pub transport: Transport,
    pub allow: Allow,
    pub time_tags: TimeTags,
}

/// Whose clocks are trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeTags {
    /// Only this computer's.
    Local,
    All,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReplyPort {
    Fixed(u16),
    Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Udp,
    Tcp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Live {
    pub address: SocketAddr,
    pub reply_address: SocketAddr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Companion {
    pub address: SocketAddr,
    /// Never while Live is on another computer, since a companion here would be in another Live.
    pub enabled: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Files {
    pub rules: PathBuf,
    pub profiles: PathBuf,
    pub snapshots: PathBuf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Calibration {
    pub mode: Mode,
    pub mute: bool,
    pub out_of_range: OutOfRange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Auto,
    ThreePoint,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutOfRange {
    Clamp,
    Refuse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tick {
    pub coalesce: bool,
    pub coalesce_raw: bool,
    pub burst: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    pub name: String,
    pub address: SocketAddr,
}

pub(super) fn loopback(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

pub(super) fn every_interface(like: SocketAddr) -> IpAddr {
    match like {
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    }
}

impl Default for Listen {
    fn default() -> Self {
        Self {
            address: loopback(11010),
            reply_port: ReplyPort::Fixed(11011),
            transport: Transport::Udp,
            allow: Allow::LocalNetwork,
            time_tags: TimeTags::Local,
        }
    }
}

impl Default for Calibration {
    fn default() -> Self {
        Self {
            mode: Mode::Auto,
            mute: true,
            out_of_range: OutOfRange::Clamp,
        }
    }
}

impl Default for Tick {
    fn default() -> Self {
        Self {
            coalesce: true,
            coalesce_raw: false,
            burst: 96,
        }
    }
}

impl Listen {
    /// Whether a client needs no fixed port to get its replies. Only one program can hold such a port.
    pub fn answers_any_port(&self) -> bool {
        self.transport == Transport::Tcp || self.reply_port == ReplyPort::Source
    }

    pub fn allows(&self, sender: IpAddr) -> bool {
        self.allow.lets_in(sender)
    }

    /// Whether another device can send to it at all.
    pub fn is_open(&self) -> bool {
        !self.address.ip().is_loopback()
    }
}
