//! The proxy's own messages: bytes to typed commands, and typed replies to bytes.
//!
//! Which words of a command name what is settled later, against the song.

mod address;
mod command;
mod error;
mod event;
mod place;
mod reply;
mod sequence;
mod stored;

pub use address::{Action, Address, Signal, Subject, is_unit};
pub use command::{Command, Incoming, whole_number};
pub use error::{ClientError, ErrorCode, WarningCode};
pub use event::{Change, ObservedEvent, Throttled};
pub use place::Place;
pub use reply::{Extent, Reply, encode_value};
pub use sequence::{Arrival, Rejection, SequenceFilter, Sequenced, Stream, WRAPPER, distance};
pub use stored::StoredCommand;
