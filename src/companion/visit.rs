//! Asks the script what needs no session, and so never disturbs a running proxy.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::Duration;

use super::VERSION;
use crate::osc::{self, Arg, Message};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Companion,
    OtherVersion,
    /// Nothing has the port, or what has it is not the script or is held up.
    None,
}

pub struct Visit(UdpSocket);

impl Visit {
    pub fn begin(script: SocketAddr, request: &str, args: &[Arg]) -> io::Result<Self> {
        let mut bundle = osc::BUNDLE_HEADER.to_vec();
        let header = osc::encode("/to", &[VERSION, 0, 0].map(Arg::Int));
        osc::append_to_bundle(&mut bundle, &header);
        osc::append_to_bundle(&mut bundle, &osc::encode(request, args));
        if bundle.len() > osc::MAX_DATAGRAM {
            return Err(io::Error::other("the request is too long for a datagram"));
        }
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        socket.connect(script)?;
        socket.send(&bundle)?;
        Ok(Self(socket))
    }

    /// Waits for one datagram, and visits its messages if it is from this version of the script.
    /// Of another version's, only `/release` can be understood.
    pub fn receive(&self, wait: Duration, mut visit: impl FnMut(Message)) -> io::Result<Answer> {
        let mut buffer = vec![0; osc::MAX_PACKET];
        self.0.set_read_timeout(Some(wait))?;
        let length = match self.0.recv(&mut buffer) {
            Ok(length) => length,
            Err(error) if is_silence(error.kind()) => return Ok(Answer::None),
            Err(error) => return Err(error),
        };
        let mut answer = Answer::None;
        let walked = osc::walk(&buffer[..length], |message| match message.address {
            "/from" if message.arg(0) == Some(Arg::Int(VERSION)) => answer = Answer::Companion,
            "/from" => answer = Answer::OtherVersion,
            "/release" => visit(message),
            _ if answer == Answer::Companion => visit(message),
            _ => {}
        });
        Ok(walked.map_or(Answer::None, |()| answer))
    }
}

fn is_silence(kind: ErrorKind) -> bool {
    use ErrorKind::{ConnectionRefused, ConnectionReset, TimedOut, WouldBlock};
    [ConnectionRefused, ConnectionReset, TimedOut, WouldBlock].contains(&kind)
}
