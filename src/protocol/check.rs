//! `/unit/check` and `/unit/prepare`, which ask what a message would come to and never carry it out.

use super::error::{ClientError, ErrorCode};
use crate::osc::{self, Arg, Message};

const MAX_LETTERS: usize = 400;

/// `/unit/check NUMBER ADDRESS ARG...`. The number comes back in the replies.
#[derive(Clone, Debug, PartialEq)]
pub struct Check {
    pub number: i32,
    pub message: Vec<u8>,
    /// It came as `/unit/prepare`, which also measures what the message would have to sweep.
    pub may_sweep: bool,
}

impl Check {
    /// Ends the replies: the check's number, and how many findings it had.
    pub const DONE: &str = "/unit/checked";

    pub(super) fn parse(wrapper: &Message, may_sweep: bool) -> Result<Self, ClientError> {
        let args = Vec::from_iter(wrapper.args());
        match args[..] {
            [Arg::Int(number), Arg::Str(address), ref rest @ ..]
                if address.starts_with('/') && !rest.contains(&Arg::Broken) =>
            {
                Ok(Self {
                    number,
                    message: osc::encode(address, rest),
                    may_sweep,
                })
            }
            _ => Err(ErrorCode::BadMessage.because(
                "expected NUMBER ADDRESS [ARG...], such as 1 /unit/track/set/volume Bass -6 dB",
            )),
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let address = match self.may_sweep {
            true => "/unit/prepare",
            false => "/unit/check",
        };
        let mut args = vec![Arg::Int(self.number)];
        args.extend(flattened(&self.message));
        osc::encode(address, &args)
    }
}

/// A message as the arguments of another.
fn flattened(message: &[u8]) -> Vec<Arg<'_>> {
    let Ok(message) = Message::parse(message) else {
        return Vec::new();
    };
    let address = Arg::Str(message.address);
    std::iter::once(address).chain(message.args()).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The names lead to a parameter, which the text names.
    Found,
    /// That parameter would be swept first.
    Sweep,
    /// It has been measured, and the text is its model.
    Measured,
    Error(ErrorCode),
    Clamped,
    /// The text names something in a snapshot that is not in the set.
    Missing,
    /// The same, but the snapshot also changes a switch of that device, which may add it.
    MissingForNow,
    /// The message sets a value of a snapshot that has no raw value, and needs a check of its own.
    Value,
    /// The same, after a switch or a list of its device has changed what it shows.
    ValueAfterChoice,
    /// There is too much to report.
    CutShort,
}

impl Verdict {
    const NAMES: [(Self, &str); 9] = [
        (Self::Found, "found"),
        (Self::Sweep, "sweep"),
        (Self::Measured, "measured"),
        (Self::Clamped, "clamped"),
        (Self::Missing, "missing"),
        (Self::MissingForNow, "missing_for_now"),
        (Self::Value, "value"),
        (Self::ValueAfterChoice, "value_after_choice"),
        (Self::CutShort, "cut_short"),
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Error(code) => code.name(),
            _ => {
                let named = Self::NAMES.iter().find(|(verdict, _)| *verdict == self);
                named.map_or("", |(_, name)| name)
            }
        }
    }

    fn named(name: &str) -> Option<Self> {
        let own = Self::NAMES.iter().find(|(_, other)| *other == name);
        own.map(|&(verdict, _)| verdict)
            .or_else(|| ErrorCode::named(name).map(Self::Error))
    }
}

/// `/unit/finding NUMBER VERDICT TEXT PROFILE [ADDRESS ARG...]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub verdict: Verdict,
    pub text: String,
    /// The same for parameters that share a profile, as those of twin devices do.
    pub profile: String,
    /// The set, with its parameter named so that no bank or selection is needed to find it.
    pub message: Vec<u8>,
}

impl Finding {
    pub const ADDRESS: &str = "/unit/finding";

    pub fn new(verdict: Verdict, text: &str) -> Self {
        Self {
            verdict,
            text: text.chars().take(MAX_LETTERS).collect(),
            profile: String::new(),
            message: Vec::new(),
        }
    }

    pub fn encode(&self, number: i32) -> Vec<u8> {
        let mut args = vec![Arg::Int(number)];
        args.extend([self.verdict.name(), &self.text, &self.profile].map(Arg::Str));
        args.extend(flattened(&self.message));
        osc::encode(Self::ADDRESS, &args)
    }

    /// With the number of its check.
    pub fn parse(reply: &Message) -> Option<(i32, Self)> {
        use Arg::{Int, Str};
        let args = Vec::from_iter(reply.args());
        let [
            Int(number),
            Str(verdict),
            Str(text),
            Str(profile),
            ref rest @ ..,
        ] = args[..]
        else {
            return None;
        };
        let finding = Self {
            verdict: Verdict::named(verdict)?,
            text: text.into(),
            profile: profile.into(),
            message: match rest {
                [Str(address), args @ ..] => osc::encode(address, args),
                _ => Vec::new(),
            },
        };
        Some((number, finding))
    }
}

impl From<ClientError> for Finding {
    fn from(error: ClientError) -> Self {
        Self::new(Verdict::Error(error.code), &error.message)
    }
}
