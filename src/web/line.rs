//! The server's own questions to the engine.

use std::sync::Mutex;
use std::time::Duration;

use axum::http::StatusCode;
use serde::Serialize;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::refusal::Refusal;
use super::site::lock;
use super::wire::Wire;
use crate::client::ANSWER_WAIT;
use crate::net::Handle;
use crate::osc::{self, Arg, Message};
use crate::protocol::ErrorCode;
use crate::source::Severity;

/// How many exchanges can be under way, so that a long sweep holds up no other.
const MAX_LINES: usize = 12;
const TURN_WAIT: Duration = Duration::from_secs(4);
const MAX_REPLY_BYTES: usize = 8 << 20;

/// A `/unit/error` or a `/unit/warning`.
#[derive(Debug, Serialize)]
pub struct Complaint {
    severity: Severity,
    code: String,
    message: String,
}

/// What came back before `/unit/synced`.
#[derive(Default)]
pub struct Replies {
    packets: Vec<Vec<u8>>,
    pub complaints: Vec<Complaint>,
}

impl Replies {
    /// Calls `visit` with the arguments of each message on an address.
    pub fn each<'a>(&'a self, address: &str, mut visit: impl FnMut(&[Arg<'a>])) {
        for packet in &self.packets {
            let _ = osc::walk(packet, |message| {
                if message.address == address {
                    visit(&Vec::from_iter(message.args()));
                }
            });
        }
    }

    /// What `read` makes of each message on an address.
    pub fn on<'a, T>(&'a self, address: &str, read: impl Fn(&[Arg<'a>]) -> Option<T>) -> Vec<T> {
        let mut all = Vec::new();
        self.each(address, |args| all.extend(read(args)));
        all
    }

    pub fn error(&self) -> Option<&Complaint> {
        self.complaints
            .iter()
            .find(|complaint| complaint.severity == Severity::Error)
    }

    pub fn unless_refused(self) -> Result<Self, Refusal> {
        match self.error() {
            Some(error) => Err(Refusal::new(StatusCode::CONFLICT, &error.message)),
            None => Ok(self),
        }
    }

    /// Other errors only mean that something is not there, and its answer is then missing.
    pub fn unless_unanswered(self) -> Result<Self, Refusal> {
        for Complaint { code, message, .. } in &self.complaints {
            match ErrorCode::named(code) {
                Some(ErrorCode::Timeout) => return Err(Refusal::live_is_silent()),
                Some(ErrorCode::TooOld) => return Err(Refusal::unavailable(message)),
                _ => {}
            }
        }
        Ok(self)
    }
}

/// A pool of connections, each of which carries one exchange at a time.
pub struct Lines {
    proxy: Handle,
    turns: Semaphore,
    idle: Mutex<Vec<Wire>>,
}

impl Lines {
    pub fn new(proxy: Handle) -> Self {
        Self {
            proxy,
            turns: Semaphore::new(MAX_LINES),
            idle: Mutex::default(),
        }
    }

    pub async fn ask(&self, messages: Vec<Vec<u8>>) -> Result<Replies, Refusal> {
        self.ask_patiently(messages, ANSWER_WAIT).await
    }

    /// Sends `/unit` messages and gathers what they cause, unless `patience` passes in silence.
    pub async fn ask_patiently(
        &self,
        mut messages: Vec<Vec<u8>>,
        patience: Duration,
    ) -> Result<Replies, Refusal> {
        let Ok(Ok(_turn)) = timeout(TURN_WAIT, self.turns.acquire()).await else {
            let cause = "too many requests are waiting for Live; try again shortly";
            return Err(Refusal::unavailable(cause));
        };
        let idle = lock(&self.idle).pop();
        let mut wire = match idle {
            Some(wire) => wire,
            None => Wire::open(&self.proxy, None).await?,
        };
        messages.push(osc::encode("/unit/sync", &[]));
        wire.send(&messages).await?;
        let replies = gather(&mut wire, patience).await?;
        // Only now, so that late answers never pass for answers to the next question.
        lock(&self.idle).push(wire);
        Ok(replies)
    }
}

async fn gather(wire: &mut Wire, patience: Duration) -> Result<Replies, Refusal> {
    let mut replies = Replies::default();
    let mut size = 0;
    while size <= MAX_REPLY_BYTES {
        let received = timeout(patience, wire.receive()).await;
        let packet = received.map_err(|_| Refusal::live_is_silent())??;
        size += packet.len();
        let message = Message::parse(&packet).ok();
        let text = |at| {
            let arg = message.as_ref().and_then(|message| message.arg(at));
            arg.and_then(Arg::text).unwrap_or_default().to_owned()
        };
        let severity = match message.as_ref().map(|message| message.address) {
            Some("/unit/synced") => return Ok(replies),
            Some("/unit/error") => Severity::Error,
            Some("/unit/warning") => Severity::Warning,
            _ => {
                replies.packets.push(packet);
                continue;
            }
        };
        replies.complaints.push(Complaint {
            severity,
            code: text(1),
            message: text(2),
        });
    }
    Err(Refusal::unavailable(
        "the answer is too long; ask for a smaller part of the set",
    ))
}
