//! Why a rule that matched sent nothing.

use super::MAX_ARGS;
use crate::osc::MAX_DATAGRAM;
use crate::protocol::ErrorCode;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error(
        "the rule needs argument {0} (counting from 0), which is missing; send it, or change the rule's `args`"
    )]
    Missing(usize),
    #[error("argument {0} cannot be read; check the message's type tags")]
    Unreadable(usize),
    #[error("argument {0} is not a number; send an int or a float")]
    ArgumentNotNumber(usize),
    #[error(
        "the rule needs a number where the address has text; correct the address, or put a rule for it first"
    )]
    CaptureNotNumber,
    #[error("a value is NaN (not a number); check the sender's arithmetic")]
    Nan,
    #[error(
        "{0:?} is outside what the rule's curve or type can hold; send a value in range, or clamp it with `from`"
    )]
    OutOfDomain(f32),
    #[error(
        "a value cannot be written into the address or text; send a number, or text with no / in it"
    )]
    Unwritable,
    #[error(
        "the new message would have over {MAX_ARGS} arguments or {MAX_DATAGRAM} bytes; send less at once"
    )]
    TooLarge,
}

impl Refusal {
    /// The code for `/unit/error`.
    pub fn code(self) -> ErrorCode {
        match self {
            Self::Missing(_) | Self::Unreadable(_) | Self::TooLarge => ErrorCode::BadMessage,
            _ => ErrorCode::BadValue,
        }
    }
}
