//! Work that the proxy has been given, and that may outlast the call which asked for it.
//!
//! It has a line to itself, because a sync waits for all that its client has sent. A long fade
//! would otherwise hold up every later call.

use std::time::{Duration, Instant};

use super::connection::Line;
use crate::client::request::{self, Request};
use crate::client::{ANSWER_WAIT, AskError, Complaint, Reply};

/// Enough for several slow sweeps, or for saving a large Live set.
pub const WORK_WAIT: Duration = Duration::from_secs(40);
/// A fade that takes longer than this goes on after its call has been answered.
pub const FADE_WAIT: Duration = Duration::from_secs(6);
const LOOK_EVERY: Duration = Duration::from_millis(10);
const PING_EVERY: Duration = Duration::from_secs(1);
const MAX_COMPLAINTS: usize = 1024;

/// Says whether the host has stopped waiting for the call.
pub type IsCancelled<'a> = &'a dyn Fn() -> bool;

pub struct Pending {
    pub line: Line,
    /// Those that have come and have not been taken yet.
    pub complaints: Vec<Complaint>,
    /// How many values a save has written.
    pub saved: Option<usize>,
    /// The first two snapshots that have become the current one, if the line follows that.
    pub recalled: Vec<String>,
    is_done: bool,
    last_ping: Instant,
    is_ping_answered: bool,
}

impl Pending {
    pub fn begin(mut line: Line, request: &Request) -> Result<Self, AskError> {
        line.client.send(request)?;
        line.client.send(&request::sync())?;
        Ok(Self {
            line,
            complaints: Vec::new(),
            saved: None,
            recalled: Vec::new(),
            is_done: false,
            last_ping: Instant::now(),
            is_ping_answered: true,
        })
    }

    pub fn is_done(&self) -> bool {
        self.is_done
    }

    pub fn has_error(&self) -> bool {
        self.complaints.iter().any(Complaint::is_error)
    }

    /// Waits until the work is done, but no longer than `patience`. Fails if the proxy has gone.
    pub fn wait(&mut self, patience: Duration, is_cancelled: IsCancelled) -> Result<(), AskError> {
        let deadline = Instant::now() + patience;
        while !self.is_done && Instant::now() < deadline && !is_cancelled() {
            self.look_in()?;
        }
        Ok(())
    }

    /// Takes in the replies that have come. Fails if the proxy has gone.
    pub fn look_in(&mut self) -> Result<(), AskError> {
        let deadline = Instant::now() + LOOK_EVERY;
        while let Some(reply) = self.line.client.reply_before(deadline)? {
            match reply {
                Reply::Synced => self.is_done = true,
                Reply::Pong => self.is_ping_answered = true,
                Reply::Saved { values, .. } => self.saved = Some(values),
                Reply::CurrentSnapshot(name) if self.recalled.len() < 2 => self.recalled.push(name),
                Reply::Complaint(complaint) if self.complaints.len() < MAX_COMPLAINTS => {
                    self.complaints.push(complaint)
                }
                _ => {}
            }
        }
        match self.is_done {
            true => Ok(()),
            false => self.check_proxy_lives(),
        }
    }

    fn check_proxy_lives(&mut self) -> Result<(), AskError> {
        let since_ping = self.last_ping.elapsed();
        if !self.is_ping_answered && since_ping > ANSWER_WAIT {
            let cause = "the running unitosc has gone away";
            return Err(AskError::Unavailable(cause.into()));
        }
        if self.is_ping_answered && since_ping > PING_EVERY {
            self.line.client.send(&request::ping())?;
            self.last_ping = Instant::now();
            self.is_ping_answered = false;
        }
        Ok(())
    }

    /// Ends the work's fades where they are, and waits for the rest of it.
    pub fn stop(&mut self, is_cancelled: IsCancelled) -> Result<(), AskError> {
        self.line.client.send(&request::stop())?;
        self.wait(WORK_WAIT, is_cancelled)
    }
}
