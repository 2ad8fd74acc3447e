//! Carries a client's packets over UDP or TCP.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream, UdpSocket};
use std::time::Duration;

use crate::net;
use crate::osc::MAX_PACKET;
use crate::osc::stream::{Decoder, Framing};

pub enum Wire {
    Udp(UdpSocket, SocketAddr),
    Tcp(TcpStream, Decoder),
}

impl Wire {
    pub fn udp(socket: UdpSocket, peer: SocketAddr) -> Self {
        // A long list must not be lost while this thread is not running.
        let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(1 << 20);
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

    /// Reads once, and gives each whole packet to `take`. It is no error if none comes in time.
    pub fn receive(&mut self, wait: Duration, take: impl FnMut(&[u8])) -> io::Result<()> {
        match self.read(wait, take) {
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                Ok(())
            }
            Err(error) if net::is_passing_error(&error) => Ok(()),
            read => read,
        }
    }

    fn read(&mut self, wait: Duration, mut take: impl FnMut(&[u8])) -> io::Result<()> {
        let mut buffer = vec![0; MAX_PACKET];
        match self {
            Self::Udp(socket, _) => {
                socket.set_read_timeout(Some(wait))?;
                let length = socket.recv(&mut buffer)?;
                take(&buffer[..length]);
            }
            Self::Tcp(stream, decoder) => {
                stream.set_read_timeout(Some(wait))?;
                let length = stream.read(&mut buffer)?;
                if length == 0 {
                    return Err(ErrorKind::UnexpectedEof.into());
                }
                let mut input = &buffer[..length];
                let mut packet = Vec::new();
                while decoder
                    .next_packet(&mut input, &mut packet)
                    .map_err(io::Error::other)?
                {
                    take(&packet);
                }
            }
        }
        Ok(())
    }
}
