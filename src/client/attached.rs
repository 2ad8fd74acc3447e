//! A connection for tokio to the proxy of this process, which takes it for one more client.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::spawn_blocking;

use super::socket::unframe;
use crate::net::Handle;
use crate::osc::stream::{Decoder, Framing};

pub struct Attached {
    stream: TcpStream,
    decoder: Decoder,
    buffer: Vec<u8>,
    received: VecDeque<Vec<u8>>,
}

impl Attached {
    /// `remote` is whom the user should see as the client, if that is not this process.
    pub async fn open(proxy: &Handle, remote: Option<SocketAddr>) -> io::Result<Self> {
        let proxy = proxy.clone();
        let stream = spawn_blocking(move || proxy.attach(remote)).await??;
        stream.set_nonblocking(true)?;
        Ok(Self {
            stream: TcpStream::from_std(stream)?,
            decoder: Decoder::default(),
            buffer: vec![0; 8192],
            received: VecDeque::new(),
        })
    }

    pub async fn send(&mut self, packets: &[impl AsRef<[u8]>]) -> io::Result<()> {
        let mut frames = Vec::new();
        for packet in packets {
            Framing::LengthPrefixed.write(packet.as_ref(), &mut frames);
        }
        self.stream.write_all(&frames).await
    }

    /// Nothing is lost if this is given up before it is done.
    pub async fn receive(&mut self) -> io::Result<Vec<u8>> {
        loop {
            if let Some(packet) = self.received.pop_front() {
                return Ok(packet);
            }
            let length = self.stream.read(&mut self.buffer).await?;
            unframe(
                &mut self.decoder,
                &self.buffer[..length],
                &mut self.received,
            )?;
        }
    }
}
