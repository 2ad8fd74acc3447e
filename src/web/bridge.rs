//! Makes a WebSocket one more client of the engine. Binary frames are OSC packets, both ways.
//!
//! When Wi-Fi stalls, a phone keeps what it has sent and delivers it seconds later. The page cannot
//! take that back, and by then a hand in Live may have moved the same fader. So the page is told
//! the time on the bridge's clock, and puts a *stamp* before each change: `#made`, three zero bytes,
//! and the time at which the change was made, as a big-endian count of milliseconds in 64 bits. A
//! change whose stamp is too old is answered with an error, and never reaches the engine.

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
use crate::osc::{self, Arg};

const STAMP: &[u8] = b"#made\0\0\0";
/// Longer than a phone's Wi-Fi dozes, and shorter than a person takes to step in.
const OLDEST_CHANGE_MS: u64 = 500;

pub enum Event {
    Text(String),
    FromClient(Vec<u8>),
    /// A packet for the client. The bridge's own refusal of a late change comes this way too.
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
                opened: now,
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
    opened: Instant,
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
                Message::Binary(frame) => {
                    let (made_ms, packet) = split_stamp(&frame);
                    let _ = osc::walk(packet, |_| messages += 1);
                    Some(admit(packet, made_ms, self.clock_ms()))
                }
                Message::Ping(_) | Message::Pong(_) | Message::Close(_) => None,
            };
            self.rate.count(self.heard, messages.max(1));
            if let Some(event) = event {
                return Ok(event);
            }
        }
    }

    /// The clock that stamps go by.
    pub fn clock_ms(&self) -> u64 {
        self.opened.elapsed().as_millis() as u64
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

/// The time in a frame's stamp, if it has one, and its OSC packet.
fn split_stamp(frame: &[u8]) -> (Option<u64>, &[u8]) {
    match frame
        .strip_prefix(STAMP)
        .and_then(<[u8]>::split_first_chunk)
    {
        Some((time, packet)) => (Some(u64::from_be_bytes(*time)), packet),
        None => (None, frame),
    }
}

fn admit(packet: &[u8], made_ms: Option<u64>, now_ms: u64) -> Event {
    if made_ms.is_none_or(|made_ms| now_ms.saturating_sub(made_ms) <= OLDEST_CHANGE_MS) {
        return Event::FromClient(packet.into());
    }
    let address = packet.split(|&byte| byte == 0).next().unwrap_or_default();
    let address = String::from_utf8_lossy(address);
    let cause = "The network held that up for too long, so it was not done. Try again.";
    let words = [&address, "timeout", cause].map(Arg::Str);
    Event::FromEngine(osc::encode("/unit/error", &words))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mute() -> Vec<u8> {
        osc::encode("/unit/track/0/mute", &[Arg::Int(1)])
    }

    fn arrive(frame: &[u8], now_ms: u64) -> Event {
        let (made_ms, packet) = split_stamp(frame);
        admit(packet, made_ms, now_ms)
    }

    #[test]
    fn a_stamped_change_passes_until_it_is_half_a_second_old() {
        let frame = [STAMP, &2000_u64.to_be_bytes(), &mute()].concat();
        for now_ms in [0, 2000, 2500] {
            assert!(matches!(arrive(&frame, now_ms), Event::FromClient(it) if it == mute()));
        }
        let Event::FromEngine(refusal) = arrive(&frame, 2501) else {
            panic!("a late change was let through");
        };
        let refusal = String::from_utf8_lossy(&refusal);
        for word in ["/unit/error", "/unit/track/0/mute", "timeout"] {
            assert!(refusal.contains(word), "{refusal}");
        }
    }

    #[test]
    fn a_frame_with_no_whole_stamp_passes_as_it_is() {
        for frame in [mute(), [STAMP, &[0; 7]].concat(), Vec::new()] {
            assert!(matches!(arrive(&frame, 60_000), Event::FromClient(it) if it == frame));
        }
    }
}
