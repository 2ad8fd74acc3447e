//! The blocking socket of a `Client`, for UDP or TCP.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, UdpSocket};
use std::time::Duration;

use crate::config::{Listen, ReplyPort, Transport};
use crate::net;
use crate::osc::MAX_PACKET;
use crate::osc::stream::{Decoder, Framing};

/// An address that listens on every interface is reached on loopback.
pub fn reachable(mut address: SocketAddr) -> SocketAddr {
    match address.ip() {
        IpAddr::V4(ip) if ip.is_unspecified() => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(ip) if ip.is_unspecified() => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    address
}

/// Takes what one read from a stream gave, and adds each packet that is then whole to `packets`.
pub fn unframe(
    decoder: &mut Decoder,
    mut input: &[u8],
    packets: &mut VecDeque<Vec<u8>>,
) -> io::Result<()> {
    if input.is_empty() {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    let mut packet = Vec::new();
    while decoder
        .next_packet(&mut input, &mut packet)
        .map_err(io::Error::other)?
    {
        packets.push_back(std::mem::take(&mut packet));
    }
    Ok(())
}

pub enum Socket {
    Udp(UdpSocket, SocketAddr),
    Tcp(TcpStream, Decoder),
}

impl Socket {
    /// One that suits this listener of a proxy. Only TCP has to `wait` for a connection.
    pub fn to(listen: &Listen, wait: Duration) -> io::Result<Self> {
        let address = reachable(listen.address);
        let own: IpAddr = match address.ip() {
            ip if ip.is_loopback() => ip,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        Ok(match (listen.transport, listen.reply_port) {
            (Transport::Tcp, _) => Self::tcp(TcpStream::connect_timeout(&address, wait)?),
            (_, ReplyPort::Source) => Self::udp(UdpSocket::bind((own, 0))?, address),
            (_, ReplyPort::Fixed(port)) => Self::udp(UdpSocket::bind((own, port))?, address),
        })
    }

    pub fn udp(socket: UdpSocket, peer: SocketAddr) -> Self {
        // A long list must not be lost while this thread is not running.
        let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(1 << 20);
        // macOS sends no datagram that is longer than this buffer, and a cue can be long.
        let _ = socket2::SockRef::from(&socket).set_send_buffer_size(2 * MAX_PACKET);
        Self::Udp(socket, peer)
    }

    pub fn tcp(stream: TcpStream) -> Self {
        Self::Tcp(stream, Decoder::default())
    }

    pub fn send(&mut self, packet: &[u8]) -> io::Result<()> {
        match self {
            Self::Udp(socket, peer) => socket.send_to(packet, *peer).map(drop),
            Self::Tcp(stream, _) => {
                let mut frame = Vec::new();
                Framing::Slip.write(packet, &mut frame);
                stream.write_all(&frame)
            }
        }
    }

    /// Reads once, and gives the packets that are then whole. It is no error if none comes in time.
    pub fn receive(&mut self, wait: Duration) -> io::Result<VecDeque<Vec<u8>>> {
        let mut packets = VecDeque::new();
        match self.read(wait, &mut packets) {
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
            Err(error) if net::is_passing_error(&error) => {}
            read => read?,
        }
        Ok(packets)
    }

    fn read(&mut self, wait: Duration, packets: &mut VecDeque<Vec<u8>>) -> io::Result<()> {
        let mut buffer = vec![0; MAX_PACKET];
        match self {
            Self::Udp(socket, _) => {
                socket.set_read_timeout(Some(wait))?;
                let length = socket.recv(&mut buffer)?;
                packets.push_back(buffer[..length].to_vec());
                Ok(())
            }
            Self::Tcp(stream, decoder) => {
                stream.set_read_timeout(Some(wait))?;
                let length = stream.read(&mut buffer)?;
                unframe(decoder, &buffer[..length], packets)
            }
        }
    }
}
