//! Why work may not be done yet, and how long it waits.

use std::time::Duration;

use crate::protocol::ClientError;

/// How long work may go without progress before it is given up with a timeout.
pub const PATIENCE: Duration = Duration::from_millis(3500);
/// How long to wait so that Live's present turn is over, and the next reading comes from a later
/// one.
pub const NEXT_TURN: Duration = Duration::from_millis(40);

/// What a task is waiting for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wait {
    /// For an answer from Live.
    Answer,
    /// For other work in the proxy to go first. That work has a time limit of its own.
    Turn,
}

/// Why a function has no result for its caller.
#[derive(Clone, Debug, PartialEq)]
pub enum Blocked {
    /// Not yet. The calling task will be woken when it is worth trying again.
    Waiting(Wait),
    /// The id that the caller gave is void, as when its track has been moved or deleted.
    Moved,
    /// It cannot be done, and this error tells the client why.
    Refused(ClientError),
}

pub const AWAITS_ANSWER: Blocked = Blocked::Waiting(Wait::Answer);
pub const AWAITS_TURN: Blocked = Blocked::Waiting(Wait::Turn);

impl From<ClientError> for Blocked {
    fn from(error: ClientError) -> Self {
        Self::Refused(error)
    }
}
