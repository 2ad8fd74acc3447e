//! All that came back in one exchange, and which of its errors count as a failure.

use std::time::Duration;

use super::error::AskError;
use super::reply::{Complaint, Reply};
use super::request::Request;
use crate::protocol::ErrorCode;

/// How long an exchange usually waits in silence. The proxy reports a silent Live sooner.
pub const ANSWER_WAIT: Duration = Duration::from_secs(7);
const MAX_BYTES: usize = 8 << 20;

#[derive(Debug, Default)]
pub struct Replies {
    replies: Vec<Reply>,
    /// The errors and the warnings, in the order in which they came.
    pub complaints: Vec<Complaint>,
    bytes: usize,
    is_complete: bool,
}

impl Replies {
    /// Takes one message, and says whether it shows that the proxy is at work on the requests.
    pub(super) fn add(&mut self, message: &[u8]) -> Result<bool, AskError> {
        match Reply::parse(message) {
            Reply::Pong | Reply::Other(_) => return Ok(false),
            Reply::Synced => self.is_complete = true,
            Reply::Complaint(complaint) => self.complaints.push(complaint),
            reply => self.replies.push(reply),
        }
        self.bytes += message.len();
        if self.bytes > MAX_BYTES {
            let cause = "the answer is too long; ask for a smaller part of the set";
            return Err(AskError::Unavailable(cause.into()));
        }
        Ok(true)
    }

    /// Whether `/unit/synced` has come, which ends the exchange.
    pub(super) fn is_complete(&self) -> bool {
        self.is_complete
    }

    pub fn answer<T>(&self, request: &Request<T>) -> Result<T, AskError> {
        request.answer_among(&self.replies)
    }

    pub fn answers<T>(&self, requests: &[Request<T>]) -> Result<Vec<T>, AskError> {
        requests
            .iter()
            .map(|request| self.answer(request))
            .collect()
    }

    pub fn has_error(&self) -> bool {
        self.complaints.iter().any(Complaint::is_error)
    }

    /// Fails with the first error, apart from those that have an `excused` code.
    pub fn unless_refused(self, excused: &[ErrorCode]) -> Result<Self, AskError> {
        let counts = |complaint: &&Complaint| {
            let is_excused = complaint
                .error_code()
                .is_some_and(|code| excused.contains(&code));
            complaint.is_error() && !is_excused
        };
        match self.complaints.iter().find(counts) {
            Some(error) => Err(AskError::Refused(error.clone())),
            None => Ok(self),
        }
    }

    /// Fails only if Live could not be asked. Any other error means that one thing is not in the
    /// set, and the answer about that thing is then empty.
    pub fn unless_unanswered(self) -> Result<Self, AskError> {
        for complaint in &self.complaints {
            match complaint.error_code() {
                Some(ErrorCode::Timeout) => return Err(AskError::Silent),
                Some(ErrorCode::TooOld) => {
                    return Err(AskError::Unavailable(complaint.message.clone()));
                }
                _ => {}
            }
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::osc::{Arg, encode};

    fn with_complaints(all: &[(&str, &str)]) -> Replies {
        let mut replies = Replies::default();
        for (address, code) in all {
            let message = encode(address, &["/unit/list", code, "why"].map(Arg::Str));
            replies.add(&message).unwrap();
        }
        replies
    }

    #[test]
    fn the_first_error_that_is_not_excused_is_the_refusal() {
        let all = [
            ("/unit/warning", "clamped"),
            ("/unit/error", "raised"),
            ("/unit/error", "novel"),
        ];
        let refusal = |count: usize, excused| {
            let replies = with_complaints(&all[..count]).unless_refused(excused);
            replies.err().map(|error| error.to_string())
        };
        assert_eq!(refusal(1, &[]), None);
        assert_eq!(refusal(3, &[]).unwrap(), "why (raised)");
        assert_eq!(refusal(2, &[ErrorCode::Raised]), None);
        assert_eq!(refusal(3, &[ErrorCode::Raised]).unwrap(), "why (novel)");
    }

    #[test]
    fn a_thing_that_is_gone_is_an_answer_and_a_silent_live_is_none() {
        let judged = |code| with_complaints(&[("/unit/error", code)]).unless_unanswered();
        assert!(judged("unknown_track").is_ok());
        assert!(matches!(judged("timeout"), Err(AskError::Silent)));
        assert!(matches!(judged("too_old"), Err(AskError::Unavailable(_))));
    }

    #[test]
    fn only_a_sync_ends_an_exchange_and_other_traffic_is_no_progress() {
        let mut replies = Replies::default();
        assert!(
            !replies
                .add(&encode("/live/song/get/beat", &[Arg::Int(1)]))
                .unwrap()
        );
        assert!(!replies.add(&encode("/unit/pong", &[])).unwrap());
        assert!(!replies.is_complete());
        assert!(replies.add(&encode("/unit/synced", &[])).unwrap());
        assert!(replies.is_complete());
    }

    #[test]
    fn an_endless_answer_is_given_up() {
        let row = encode("/unit/list", &[Arg::Int(0), Arg::Str(&"x".repeat(60_000))]);
        let mut replies = Replies::default();
        let kept = (0..1000).take_while(|_| replies.add(&row).is_ok()).count();
        assert_eq!(kept, MAX_BYTES / row.len());
    }
}
