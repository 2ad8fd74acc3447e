//! The number under which each socket is polled, and how a UDP socket is opened under its number.

use std::net::SocketAddr;

use mio::net::UdpSocket;
use mio::{Interest, Registry, Token};

use super::udp::{self, BindError, Role};

pub const WAKER: Token = Token(0);
pub const LIVE: usize = 1;
pub const OBSERVER: usize = 2;
/// One for IPv4 and one for IPv6.
pub const TARGETS: usize = 3;
pub const COMPANION: usize = 5;
pub const LISTENERS: usize = 6;

pub fn open_udp(
    registry: &Registry,
    token: usize,
    role: Role,
    address: SocketAddr,
) -> Result<UdpSocket, BindError> {
    let mut socket = udp::bind(role, address)?;
    let registered = registry.register(&mut socket, Token(token), Interest::READABLE);
    registered
        .map(|()| socket)
        .map_err(|source| BindError::new(role, address, source))
}
