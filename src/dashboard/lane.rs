//! An OSC client of the proxy that requests take turns with.

use std::net::SocketAddr;

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};
use rosc::{OscMessage, OscType};
use serde::Serialize;

use super::http::{Refusal, Status};
use crate::client::{AskError, Client, Row, text_at};
use crate::osc::Arg;
use crate::protocol::Place;

const TURN_WAIT: Duration = Duration::from_secs(4);
/// A plug-in's parameters, with room to spare.
const MAX_REPLIES: usize = 4096;

pub struct Lane {
    proxy: SocketAddr,
    job: &'static str,
    /// Holds the line while it is free: a lock that can be waited for with a time-out.
    free: (Sender<Option<Line>>, Receiver<Option<Line>>),
}

pub struct Line {
    client: Client,
}

#[derive(Debug, Serialize)]
pub struct Trouble {
    severity: &'static str,
    code: String,
    pub message: String,
}

/// What came back before `/unit/synced`.
#[derive(Default)]
pub struct Replies {
    messages: Vec<OscMessage>,
    pub troubles: Vec<Trouble>,
}

impl Replies {
    /// The arguments of each message on an address.
    pub fn on<'a>(&'a self, address: &'a str) -> impl Iterator<Item = &'a [OscType]> {
        let messages = self
            .messages
            .iter()
            .filter(move |message| message.addr == address);
        messages.map(|message| &message.args[..])
    }

    pub fn error(&self) -> Option<&Trouble> {
        self.troubles.iter().find(|t| t.severity == "error")
    }

    pub fn unless_refused(self) -> Result<Self, Refusal> {
        match self.error() {
            Some(error) => Err(Status::Conflict.because(&error.message)),
            None => Ok(self),
        }
    }
}

fn silence() -> Refusal {
    Status::LiveSilent.because("Live did not answer; `unitosc doctor` can find out why")
}

pub fn set_changed() -> Refusal {
    Status::Conflict.because("the set has changed since it was read; refresh it")
}

impl Lane {
    pub fn new(proxy: SocketAddr, job: &'static str) -> Self {
        let free = bounded(1);
        let _ = free.0.send(None);
        Self { proxy, job, free }
    }

    pub fn with<T>(
        &self,
        work: impl FnOnce(&mut Line) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let mut line = self.free.1.recv_timeout(TURN_WAIT).map_err(|_| {
            let cause = format!("the dashboard is still {}; try again shortly", self.job);
            Status::Unavailable.because(cause)
        })?;
        let result = self.ready(&mut line).and_then(work);
        let _ = self.free.0.send(line);
        result
    }

    fn ready<'a>(&self, line: &'a mut Option<Line>) -> Result<&'a mut Line, Refusal> {
        let line = match line {
            Some(line) => line,
            None => line.insert(Line {
                client: Client::to(self.proxy)?,
            }),
        };
        // Late answers to an earlier request must not pass for answers to this one.
        let soon = || Instant::now() + Duration::from_millis(2);
        for _ in 0..MAX_REPLIES {
            if line.client.receive(soon())?.is_none() {
                break;
            }
        }
        Ok(line)
    }
}

impl Line {
    /// Sends a `/unit` message and gathers what it causes, until `patience` passes in silence.
    pub fn request(
        &mut self,
        address: &str,
        args: &[Arg],
        patience: Duration,
    ) -> Result<Replies, Refusal> {
        self.client.send(address, args)?;
        self.client.send("/unit/sync", &[])?;
        let mut replies = Replies::default();
        for _ in 0..MAX_REPLIES {
            let received = self.client.receive_reply(Instant::now() + patience)?;
            let message = received.ok_or_else(silence)?;
            let severity = match message.addr.as_str() {
                "/unit/synced" => break,
                "/unit/error" => "error",
                "/unit/warning" => "warning",
                _ => {
                    replies.messages.push(message);
                    continue;
                }
            };

            replies.troubles.push(Trouble {
                severity,
                code: text_at(&message, 1).into(),
                message: text_at(&message, 2).into(),
            });
        }
        Ok(replies)
    }

    pub fn list(&mut self, places: &[Vec<Place>]) -> Result<Vec<Vec<Row>>, Refusal> {
        self.client.list(places).map_err(|error| match error {
            AskError::Refused { code, .. } if code != "timeout" => set_changed(),
            _ => silence(),
        })
    }
}
