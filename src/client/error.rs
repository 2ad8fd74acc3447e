//! Why a request has no answer.

use std::io;

use super::reply::Complaint;

#[derive(Debug, thiserror::Error)]
pub enum AskError {
    /// The proxy has answered with `/unit/error`.
    #[error("{0}")]
    Refused(Complaint),
    /// The proxy or Live has said nothing for too long.
    #[error("no answer came; `unitosc doctor` can find out why")]
    Silent,
    /// Nothing is wrong with the request, but it cannot be answered as things are.
    #[error("{0}")]
    Unavailable(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}
