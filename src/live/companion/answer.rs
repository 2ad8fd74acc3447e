//! The ways in which a request to the script can end, and the error that each failure gives a
//! client.

use crate::context::Blocked;
use crate::osc::Arg;
use crate::protocol::{ClientError, ErrorCode};

/// Why the script has failed a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    /// The track, device or parameter has been deleted.
    Gone,
    /// Live refuses writes to the parameter, as when a macro controls it.
    Disabled,
    /// The value is outside the parameter's range.
    Range,
    /// Live is recording, so a sweep must not write.
    Recording,
    /// The track cannot be muted for a sweep.
    NoMute,
    /// A hand has moved the value during a fade or a sweep.
    Taken,
    /// The track has no such control, as a return has no arm.
    Absent,
    /// Live has raised an exception.
    Raised,
    Other,
}

impl Reason {
    /// Reads the reason from the word in a `/failed`.
    pub fn of(word: Option<Arg>) -> Self {
        match word.and_then(Arg::text).unwrap_or_default() {
            "gone" => Self::Gone,
            "disabled" => Self::Disabled,
            "range" => Self::Range,
            "recording" => Self::Recording,
            "no_mute" => Self::NoMute,
            "taken" => Self::Taken,
            "absent" => Self::Absent,
            "raised" => Self::Raised,
            _ => Self::Other,
        }
    }
}

/// How a request has ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RequestEnd {
    /// The request has succeeded. For a job, this is how many items the script has sent.
    Done(usize),
    Failed(Reason),
    /// The script is past the request, and no answer has come. Either the request or its answer was
    /// lost, or it is one that has no answer, such as a write.
    Unanswered,
}

impl RequestEnd {
    pub fn reason(self) -> Option<Reason> {
        match self {
            Self::Failed(reason) => Some(reason),
            Self::Done(_) | Self::Unanswered => None,
        }
    }
}

impl From<Reason> for Blocked {
    fn from(reason: Reason) -> Self {
        Self::Refused(match reason {
            Reason::Gone => return Self::Moved,
            Reason::Disabled => ClientError::disabled(),
            Reason::Recording => ClientError::recording(),
            Reason::Taken => ClientError::taken_over(),
            Reason::Absent => ClientError::no_such_control(),
            Reason::Range => ErrorCode::OutOfRange
                .because("Live gives this parameter another range by now; send it again"),
            Reason::NoMute => ErrorCode::Uncalibrated.because(
                "this plug-in must be swept, and the main track cannot be muted; set mute = \
                 false under [calibration], or use raw or norm",
            ),
            Reason::Raised => ErrorCode::Raised.because(
                "Live raised an error on this, which the log of `unitosc run` and the dashboard \
                 show; if it keeps happening, report it with `unitosc doctor --report`",
            ),
            Reason::Other => {
                ErrorCode::Busy.because("the companion has no room for more; try again in a moment")
            }
        })
    }
}

/// A whole number in an answer, or 0 where there is none.
pub fn int(arg: Option<Arg>) -> i32 {
    match arg {
        Some(Arg::Int(number)) => number,
        _ => 0,
    }
}
