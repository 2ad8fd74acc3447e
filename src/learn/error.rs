//! Why no rule was written.

use crate::client::AskError;
use crate::source::Diagnostic;

#[derive(Debug, thiserror::Error)]
pub enum LearnError {
    #[error(transparent)]
    Ask(#[from] AskError),
    /// `learned.toml` has a mistake, or cannot be written. It is as it was.
    #[error(transparent)]
    File(#[from] Box<Diagnostic>),
    /// The control or the parameter does not suit, and the text says what to do.
    #[error("{0}")]
    Unsuitable(String),
}

impl From<Diagnostic> for LearnError {
    fn from(problem: Diagnostic) -> Self {
        Self::File(problem.into())
    }
}
