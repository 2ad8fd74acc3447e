//! An OSC client of the proxy that requests take turns with.

use std::net::SocketAddr;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};
use serde::Serialize;

use super::http::{Refusal, Status};
use crate::client::Client;
use crate::osc::{self, Arg, Message};

const TURN_WAIT: Duration = Duration::from_secs(4);
const LIVE_WAIT: Duration = Duration::from_millis(1200);
/// The proxy keeps quiet about an error that repeats sooner, which would look like success.
const THINNED_FOR: Duration = Duration::from_millis(300);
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
    troubled: Option<Instant>,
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
    messages: Vec<Vec<u8>>,
    pub troubles: Vec<Trouble>,
}

impl Replies {
    /// The arguments of each message on an address.
    pub fn on<'a>(&'a self, address: &'a str) -> impl Iterator<Item = Vec<Arg<'a>>> {
        let messages = self.messages.iter().flat_map(|bytes| Message::parse(bytes));
        messages
            .filter(move |message| message.address == address)
            .map(|message| message.args().collect())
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

/// A `/live` getter and its indices.
pub type Question = (&'static str, Vec<Arg<'static>>);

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
                troubled: None,
            }),
        };
        if let Some(troubled) = line.troubled.take() {
            thread::sleep(THINNED_FOR.saturating_sub(troubled.elapsed()));
        }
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
            let received = self.client.receive(Instant::now() + patience)?;
            let bytes = received.ok_or_else(silence)?;
            let Ok(message) = Message::parse(&bytes) else {
                continue;
            };
            let text = |at| message.arg(at).and_then(Arg::text).unwrap_or_default();
            let severity = match message.address {
                "/unit/synced" => break,
                "/unit/error" => "error",
                "/unit/warning" => "warning",
                _ => {
                    replies.messages.push(bytes);
                    continue;
                }
            };
            self.troubled = Some(Instant::now());
            replies.troubles.push(Trouble {
                severity,
                code: text(1).into(),
                message: text(2).into(),
            });
        }
        Ok(replies)
    }

    /// Asks Live everything in one tick, and once more what was lost. Each answer is the
    /// reply's arguments after the indices, as text.
    pub fn ask_live(&mut self, questions: &[Question]) -> Result<Vec<Vec<String>>, Refusal> {
        let mut answers = vec![None; questions.len()];
        for _ in 0..2 {
            for ((address, indices), answer) in questions.iter().zip(&answers) {
                if answer.is_none() {
                    self.client.send_packet(&osc::encode(address, indices))?;
                }
            }
            self.gather(questions, &mut answers)?;
        }
        let answers: Option<_> = answers.into_iter().collect();
        answers.ok_or_else(silence)
    }

    fn gather(
        &mut self,
        questions: &[Question],
        answers: &mut [Option<Vec<String>>],
    ) -> Result<(), Refusal> {
        let (deadline, mut has_failed) = (Instant::now() + LIVE_WAIT, false);
        while answers.contains(&None) {
            let Some(bytes) = self.client.receive(deadline)? else {
                // An error alone proves nothing: it may be one that every client is told.
                return if has_failed {
                    Err(set_changed())
                } else {
                    Ok(())
                };
            };
            let Ok(reply) = Message::parse(&bytes) else {
                continue;
            };
            has_failed |= reply.address == "/live/error";
            let args: Vec<_> = reply.args().collect();
            for ((address, indices), answer) in questions.iter().zip(&mut *answers) {
                if *address == reply.address
                    && let Some(rest) = args.strip_prefix(&indices[..])
                {
                    let text = |arg: &Arg| arg.text().map_or_else(|| arg.to_string(), Into::into);
                    *answer = Some(rest.iter().map(text).collect());
                }
            }
        }
        Ok(())
    }
}
