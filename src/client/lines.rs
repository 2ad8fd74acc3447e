//! The client for tokio: a pool of connections to the proxy of this process.

use std::time::Duration;

use tokio::sync::{Mutex, Semaphore};
use tokio::time::timeout;

use super::attached::Attached;
use super::error::AskError;
use super::replies::{ANSWER_WAIT, Replies};
use super::request::{self, Request};
use crate::net::Handle;
use crate::osc;

/// How many exchanges can be under way, so that a long sweep holds up no other.
const MAX_LINES: usize = 12;
const TURN_WAIT: Duration = Duration::from_secs(4);

/// Each of its connections carries one exchange at a time.
pub struct Lines {
    proxy: Handle,
    turns: Semaphore,
    idle: Mutex<Vec<Attached>>,
}

impl Lines {
    pub fn new(proxy: Handle) -> Self {
        Self {
            proxy,
            turns: Semaphore::new(MAX_LINES),
            idle: Mutex::default(),
        }
    }

    /// The answer, or the proxy's refusal.
    pub async fn ask<T>(&self, request: Request<T>) -> Result<T, AskError> {
        let replies = self
            .exchange(std::slice::from_ref(&request), ANSWER_WAIT)
            .await?;
        replies.unless_refused(&[])?.answer(&request)
    }

    /// One answer for each request, which is empty where the thing is not in the set.
    pub async fn look_up<T>(&self, requests: &[Request<T>]) -> Result<Vec<T>, AskError> {
        let replies = self.exchange(requests, ANSWER_WAIT).await?;
        replies.unless_unanswered()?.answers(requests)
    }

    /// Sends the requests and gathers what they cause, unless `patience` passes in silence.
    pub async fn exchange<T>(
        &self,
        requests: &[Request<T>],
        patience: Duration,
    ) -> Result<Replies, AskError> {
        let Ok(Ok(_turn)) = timeout(TURN_WAIT, self.turns.acquire()).await else {
            let cause = "too many requests are waiting for Live; try again shortly";
            return Err(AskError::Unavailable(cause.into()));
        };
        let idle = self.idle.lock().await.pop();
        let mut line = match idle {
            Some(line) => line,
            None => Attached::open(&self.proxy, None).await?,
        };
        let sync = request::sync().message;
        let messages = requests.iter().map(|request| &request.message);
        line.send(&Vec::from_iter(messages.chain([&sync]))).await?;
        let mut replies = Replies::default();
        while !replies.is_complete() {
            let received = timeout(patience, line.receive()).await;
            let packet = received.map_err(|_| AskError::Silent)??;
            let mut messages = Vec::new();
            let _ = osc::walk(&packet, |message| messages.push(message.bytes));
            for message in messages {
                replies.add(message)?;
            }
        }
        // A line whose exchange failed is dropped, or its late replies would pass for the next one's.
        self.idle.lock().await.push(line);
        Ok(replies)
    }
}
