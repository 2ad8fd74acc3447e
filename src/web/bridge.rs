//! Makes a WebSocket one more client of the engine. Binary frames are OSC packets, both ways.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::response::Response;
use serde_json::Value;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, Interval, MissedTickBehavior, interval, sleep, timeout};

use super::changes::{Change, Subscription};
use super::limits::{MAX_FRAME, MAX_SOCKETS, MESSAGES_PER_SECOND, PATIENCE, Rate};
use super::refusal::Refusal;
use super::site::Site;
use crate::client::Attached;
use crate::osc;

pub enum Event {
    Text(String),
    FromClient(Vec<u8>),
    FromEngine(Vec<u8>),
    SetChanged(Change),
    /// Comes at once, and then evenly.
    Beat,
}

/// The WebSockets of one port.
pub struct Bridges(Arc<Semaphore>);

impl Default for Bridges {
    fn default() -> Self {
        Self(Arc::new(Semaphore::new(MAX_SOCKETS)))
    }
}

impl Bridges {
    /// Accepts a WebSocket, and runs `serve` on it until that fails. `Attached::open` explains
    /// `remote`.
    pub async fn open<Serving>(
        &self,
        site: &Site,
        upgrade: WebSocketUpgrade,
        remote: Option<SocketAddr>,
        beat: Duration,
        serve: impl FnOnce(Bridge) -> Serving + Send + 'static,
    ) -> Result<Response, Refusal>
    where
        Serving: Future<Output = io::Result<()>> + Send + 'static,
    {
        let full = |_| {
            Refusal::unavailable(format!(
                "{MAX_SOCKETS} WebSockets are open already; close some"
            ))
        };
        let permit = self.0.clone().try_acquire_owned().map_err(full)?;
        let engine = Attached::open(&site.proxy, remote).await?;
        let changes = site.outline.changes.subscribe();
        let upgrade = upgrade
            .max_frame_size(MAX_FRAME)
            .max_message_size(MAX_FRAME)
            .read_buffer_size(4096)
            .write_buffer_size(0)
            // Answers to pings would otherwise pile up for a client that never reads.
            .max_write_buffer_size(1 << 20);
        Ok(upgrade.on_upgrade(move |socket| async move {
            let mut beats = interval(beat);
            let now = Instant::now();
            beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
            let bridge = Bridge {
                socket,
                engine,
                changes,
                beats,
                rate: Rate::per_second(now, MESSAGES_PER_SECOND),
                heard: now,
                _permit: permit,
            };
            // Whichever side has failed, the other learns of it by being closed.
            let _ = serve(bridge).await;
        }))
    }
}

pub struct Bridge {
    socket: WebSocket,
    engine: Attached,
    changes: Subscription,
    beats: Interval,
    rate: Rate,
    heard: Instant,
    _permit: OwnedSemaphorePermit,
}

impl Bridge {
    /// Nothing is lost if this is given up before it is done.
    pub async fn next(&mut self) -> io::Result<Event> {
        loop {
            // A client that sends too fast is read more slowly, so that its last value still lands.
            let delay = self.rate.delay(Instant::now());
            let frame = tokio::select! {
                frame = self.socket.recv(), if delay.is_zero() => frame,
                () = sleep(delay), if !delay.is_zero() => continue,
                packet = self.engine.receive() => return packet.map(Event::FromEngine),
                change = self.changes.next() => return Ok(Event::SetChanged(change)),
                _ = self.beats.tick() => return Ok(Event::Beat),
            };
            let frame = frame.ok_or(io::ErrorKind::UnexpectedEof)?;
            self.heard = Instant::now();
            let mut messages = 0;
            let event = match frame.map_err(io::Error::other)? {
                Message::Text(text) => Some(Event::Text(text.to_string())),
                Message::Binary(packet) => {
                    let _ = osc::walk(&packet, |_| messages += 1);
                    Some(Event::FromClient(packet.into()))
                }
                Message::Ping(_) | Message::Pong(_) | Message::Close(_) => None,
            };
            self.rate.count(self.heard, messages.max(1));
            if let Some(event) = event {
                return Ok(event);
            }
        }
    }

    pub fn silence(&self) -> Duration {
        self.heard.elapsed()
    }

    async fn send(&mut self, frame: Message) -> io::Result<()> {
        let sent = timeout(PATIENCE, self.socket.send(frame)).await?;
        sent.map_err(io::Error::other)
    }

    pub async fn ping(&mut self) -> io::Result<()> {
        self.send(Message::Ping(Default::default())).await
    }

    pub async fn send_json(&mut self, value: &Value) -> io::Result<()> {
        self.send(Message::text(value.to_string())).await
    }

    pub async fn send_to_client(&mut self, packet: Vec<u8>) -> io::Result<()> {
        self.send(Message::binary(packet)).await
    }

    pub async fn send_to_engine(&mut self, packet: &[u8]) -> io::Result<()> {
        self.engine.send(&[packet]).await
    }
}
