//! The proxy's own messages: bytes to typed commands, and typed replies to bytes.
//!
//! Which words of a command name what is settled later, against the song.

mod address;
mod check;
mod command;
mod error;
mod event;
mod folders;
mod incoming;
mod length;
mod mixer;
mod overhear;
mod place;
mod reply;
mod sequence;
mod stored;

pub use address::{Action, Address, Banked, OWN_PING, Signal, Subject, is_unit};
pub use check::{Check, Finding, Verdict};
pub use command::{Command, whole_number};
pub use error::{ClientError, ErrorCode, WarningCode};
pub use event::{Change, ObservedEvent, Throttled};
pub use folders::Folders;
pub use incoming::{BankCommand, Incoming, Recalled, SceneChoice};
pub use length::Length;
pub use mixer::{PAN_SIDE, mixer_amount};
pub use overhear::{Heard, Overheard, is_from_controller};
pub use place::{Place, Sign, spell_plainly, with_signs};
pub use reply::{Extent, Reply, Standing, encode_value};
pub use sequence::{Arrival, Rejection, SequenceFilter, Sequenced, Stream, WRAPPER, distance};
pub use stored::StoredCommand;
