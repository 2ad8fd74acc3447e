//! Why work may not be done yet, and how long it waits.

use std::time::Duration;

use crate::protocol::ClientError;

/// How long work may go without progress before it is given up with a timeout.
pub const PATIENCE: Duration = Duration::from_millis(3500);
/// Long enough for Live's turn to end, so that the next reading comes from another.
pub const NEXT_TURN: Duration = Duration::from_millis(40);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wait {
    /// For an answer from Live.
    Answer,
    /// For other work, which has its own time limit.
    Turn,
}

/// Why something is not done.
#[derive(Clone, Debug, PartialEq)]
pub enum Blocked {
    /// The running task will be woken when it is worth trying again.
    Waiting(Wait),
    /// The id that was given stands for nothing any more.
    Moved,
    Refused(ClientError),
}

pub const AWAITS_ANSWER: Blocked = Blocked::Waiting(Wait::Answer);
pub const AWAITS_TURN: Blocked = Blocked::Waiting(Wait::Turn);

impl From<ClientError> for Blocked {
    fn from(error: ClientError) -> Self {
        Self::Refused(error)
    }
}
