//! Why the proxy could not start.

use std::io;

use super::udp::BindError;

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    Bind(#[from] BindError),
    #[error("{0}")]
    Loop(String),
    #[error("cannot start: {0}")]
    System(#[from] io::Error),
}
