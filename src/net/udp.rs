//! Opens sockets, and reads from them in spite of what Windows reports.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;

use socket2::{Domain, Socket, Type};

/// The way out when a program and the proxy both want one of AbletonOSC's ports.
pub const FIXED_PORTS: &str =
    "for a program whose ports cannot be changed, see \"Fixed ports\" in docs/clients.md";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Listener,
    LiveReplies,
    Observer,
    Target,
    Dashboard,
    OscQuery,
}

impl Role {
    /// Where its address is written in `proxy.toml`.
    pub fn setting(self) -> &'static str {
        match self {
            Self::LiveReplies => "reply_address under [live]",
            Self::Observer => "address under [observer]",
            Self::Dashboard => "address under [dashboard]",
            Self::OscQuery => "address under [oscquery]",
            Self::Listener | Self::Target => "address under [[listen]]",
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {address}: {}", self.explanation())]
pub struct BindError {
    pub role: Role,
    address: SocketAddr,
    source: io::Error,
}

impl BindError {
    pub fn new(role: Role, address: SocketAddr, source: io::Error) -> Self {
        Self {
            role,
            address,
            source,
        }
    }

    /// Windows may say that access is denied where another program has the port.
    pub fn may_be_taken(&self) -> bool {
        matches!(
            self.source.kind(),
            ErrorKind::AddrInUse | ErrorKind::PermissionDenied
        )
    }

    fn explanation(&self) -> String {
        let key = self.role.setting();
        match (self.source.kind(), self.role) {
            (ErrorKind::AddrInUse, Role::LiveReplies) => format!(
                "the port is in use. AbletonOSC answers there, so unitosc needs it unless it has the companion. \
                It is usually held by another unitosc, or by a client set up to talk to AbletonOSC directly \
                (TouchOSC, Max, pylive): close that, or have it receive from unitosc instead; {FIXED_PORTS}"
            ),
            (ErrorKind::AddrInUse, _) if self.address.port() == 11000 => {
                format!(
                    "the port is in use, usually by AbletonOSC in Live; change {key} in proxy.toml, or {FIXED_PORTS}"
                )
            }
            (ErrorKind::AddrInUse, _) => {
                format!(
                    "the port is in use, usually by another unitosc; stop that, or change {key} in proxy.toml"
                )
            }
            (ErrorKind::AddrNotAvailable, _) => {
                format!(
                    "this computer has no such address; change {key} in proxy.toml to 127.0.0.1 or 0.0.0.0"
                )
            }
            (ErrorKind::PermissionDenied, _) => {
                format!(
                    "the system reserves that port, or another program holds it; change {key} in proxy.toml"
                )
            }
            _ => self.source.to_string(),
        }
    }
}

pub fn bind(role: Role, address: SocketAddr) -> Result<mio::net::UdpSocket, BindError> {
    let open = || {
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        // Room for a burst while the thread is not scheduled. macOS refuses too much outright.
        let _ = [4 << 20, 1 << 20, 1 << 18]
            .into_iter()
            .any(|size| socket.set_recv_buffer_size(size).is_ok());
        // On macOS this also lifts the limit of 9,216 bytes for what is passed through.
        let _ = socket.set_send_buffer_size(1 << 19);
        socket.set_nonblocking(true)?;
        socket.bind(&address.into())?;
        Ok(mio::net::UdpSocket::from_std(socket.into()))
    };
    open().map_err(|source| BindError::new(role, address, source))
}

/// On Windows, a receive fails after an earlier send found a closed port. The socket is fine.
pub fn is_passing_error(error: &io::Error) -> bool {
    use ErrorKind::{
        ConnectionRefused, ConnectionReset, HostUnreachable, Interrupted, NetworkUnreachable,
    };
    matches!(
        error.kind(),
        ConnectionReset | ConnectionRefused | Interrupted | HostUnreachable | NetworkUnreachable
    )
}

#[derive(Debug, PartialEq)]
pub enum Received {
    Packet(usize, SocketAddr),
    /// There may be packets behind the error, and no new event would announce them.
    TryAgain,
    Empty,
}

pub fn classify(result: io::Result<(usize, SocketAddr)>) -> Received {
    /// Windows: the datagram was too long, or one that was sent expired on its way.
    const SPOILED_DATAGRAM: [i32; 2] = [10040, 10052];
    match result {
        Ok((length, sender)) => Received::Packet(length, sender),
        Err(error) if is_passing_error(&error) => Received::TryAgain,
        Err(error)
            if error
                .raw_os_error()
                .is_some_and(|code| SPOILED_DATAGRAM.contains(&code)) =>
        {
            Received::TryAgain
        }
        Err(_) => Received::Empty,
    }
}

/// Reads up to `limit` times, and says whether there may be more.
pub fn drain(limit: usize, mut receive: impl FnMut() -> Received) -> bool {
    (0..limit).all(|_| receive() != Received::Empty)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packets_behind_a_connection_reset_are_still_read() {
        let sender = SocketAddr::from(([127, 0, 0, 1], 9));
        let failure = |kind: ErrorKind| Err(kind.into());
        let mut results = [
            Ok((1, sender)),
            failure(ErrorKind::ConnectionReset),
            Ok((2, sender)),
            failure(ErrorKind::WouldBlock),
        ]
        .into_iter();
        let mut lengths = Vec::new();
        let has_more = drain(64, || {
            let received = classify(results.next().unwrap());
            if let Received::Packet(length, _) = received {
                lengths.push(length);
            }
            received
        });
        assert_eq!((lengths, has_more), (vec![1, 2], false));
    }

    #[test]
    fn a_port_in_use_names_the_usual_holder() {
        let first = bind(Role::LiveReplies, ([127, 0, 0, 1], 0).into()).unwrap();
        let error = bind(Role::LiveReplies, first.local_addr().unwrap()).unwrap_err();
        assert!(error.to_string().contains("pylive"), "{error}");
    }
}
