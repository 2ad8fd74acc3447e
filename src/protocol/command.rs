//! A `/unit` message as a typed command that borrows its words from the packet.

use std::hash::{BuildHasher, Hash, Hasher};

use arrayvec::ArrayVec;
use foldhash::fast::FixedState;

use super::address::{Action, Address, Signal, Subject};
use super::error::{ClientError, ErrorCode};
use crate::osc::{Arg, Message};
use crate::units::{Form, Names, Scale, Unit, Wanted};

pub(super) const MAX_WORDS: usize = 24;
const MAX_BYTES: usize = 2048;

#[derive(Clone, Debug)]
pub struct Command<'a> {
    pub action: Action,
    pub subject: Subject,
    /// Names or indices, then the value and unit.
    pub words: ArrayVec<Arg<'a>, MAX_WORDS>,
    /// For the address-only forms, how many of the words were part of the address.
    pub in_address: Option<usize>,
    /// The message as it arrived, for the dashboard and for feedback on its address.
    pub bytes: &'a [u8],
}

#[derive(Clone, Debug)]
#[expect(
    clippy::large_enum_variant,
    reason = "a box would allocate for every set"
)]
pub enum Incoming<'a> {
    Command(Command<'a>),
    Signal(Signal),
}

/// A word that can be an index.
pub fn whole_number(word: Arg) -> Option<usize> {
    let number = word.number().filter(|_| !matches!(word, Arg::Bool(_)))?;
    (number.fract() == 0.0 && (0.0..1e9).contains(&number)).then_some(number as usize)
}

fn typed(word: &str) -> Arg<'_> {
    word.parse().map_or(Arg::Str(word), Arg::Int)
}

#[cold]
fn unknown(address: &str) -> ClientError {
    const KNOWN: [&str; 12] = [
        "/unit/device/set",
        "/unit/device/get",
        "/unit/device/nudge",
        "/unit/device/start_listen",
        "/unit/device/describe",
        "/unit/device/calibrate",
        "/unit/track/set/volume",
        "/unit/track/set/panning",
        "/unit/track/set/send",
        "/unit/track/get/volume",
        "/unit/stats",
        "/unit/ping",
    ];
    let nearest = Names::new(KNOWN).nearest(address, 2);
    ErrorCode::BadMessage.because(format!(
        "there is no such address; the nearest are {nearest}"
    ))
}

impl<'a> Incoming<'a> {
    pub fn parse(message: &Message<'a>) -> Result<Self, ClientError> {
        let address = Address::parse(message.address).ok_or_else(|| unknown(message.address))?;
        let (action, subject) = match address {
            // With many arguments it is the proxy's own reply.
            Address::Signal(Signal::Stats) if message.arg_count() >= 4 => {
                return Ok(Self::Signal(Signal::Ignored));
            }
            Address::Signal(signal) => return Ok(Self::Signal(signal)),
            Address::Verb(action, subject) => (action, subject),
            Address::Path(subject) if message.arg_count() == 0 => (Action::StartListen, subject),
            Address::Path(subject) => (Action::Set, subject),
        };
        let mut command = Command {
            action,
            subject,
            words: ArrayVec::new(),
            in_address: None,
            bytes: message.bytes,
        };
        if address == Address::Path(subject) {
            command.extend(Address::path_words(message.address, subject).map(typed))?;
            command.in_address = Some(command.words.len());
        } else {
            let typed_in = Address::split_typed_in(message.address).1;
            command.extend(typed_in.split_whitespace().map(typed))?;
        }
        command.extend(message.args())?;
        if command.words.len() < command.fewest_names() + usize::from(action.takes_value()) {
            return Err(command.usage());
        }
        if message.bytes.len() > MAX_BYTES {
            let cause = format!("a /unit message may have at most {MAX_BYTES} bytes");
            return Err(ErrorCode::BadMessage.because(cause));
        }
        Ok(Self::Command(command))
    }
}

impl<'a> Command<'a> {
    fn extend(&mut self, mut words: impl Iterator<Item = Arg<'a>>) -> Result<(), ClientError> {
        const BROKEN: &str = "the arguments are cut short or of an unknown type";
        words.try_for_each(|word| match word {
            Arg::Broken => Err(ErrorCode::BadMessage.because(BROKEN)),
            _ => self.words.try_push(word).map_err(|_| self.usage()),
        })
    }

    pub fn fewest_names(&self) -> usize {
        match self.action {
            Action::List => 0,
            Action::Describe | Action::Calibrate => 2,
            _ => self.subject.depth(),
        }
    }

    #[cold]
    pub fn usage(&self) -> ClientError {
        let (names, example) = match self.subject {
            Subject::Device => ("TRACK DEVICE PARAMETER", "1 0 Frequency 2500 Hz"),
            Subject::Volume => ("TRACK", "0 -6 dB"),
            Subject::Pan => ("TRACK", "0 25L"),
            Subject::Cue => ("TRACK", "@main -6 dB"),
            Subject::Crossfader => ("TRACK", "@main 25A"),
            Subject::Send => ("TRACK SEND", "0 1 -12 dB"),
        };
        ErrorCode::BadMessage.because(match self.action {
            Action::Set | Action::Nudge => {
                format!("expected {names} VALUE [UNIT], such as {example}")
            }
            Action::Describe | Action::Calibrate => "expected TRACK DEVICE [PARAMETER]".into(),
            Action::List => "expected [TRACK [DEVICE]]".into(),
            _ => format!("expected {names} [UNIT]"),
        })
    }

    /// The unit after the first `names` words, with a value or in place of one.
    pub fn scale_after(&self, names: usize) -> Scale {
        let rest = &self.words[names..];
        if !self.action.takes_value() || self.in_address.is_some_and(|words| words > names) {
            let unit = rest.first().copied().and_then(Arg::text);
            return unit.map_or(Scale::NONE, Scale::parse);
        }
        match Wanted::parse(rest).map(|wanted| wanted.form) {
            Ok(Form::Number(_, scale)) if !matches!(scale.unit, Unit::Numbered(_)) => scale,
            _ => Scale::NONE,
        }
    }

    /// How many words come before the number at the end, if there is one.
    pub fn words_before_number(&self) -> usize {
        let is_unit = |word: &Arg| word.text().and_then(Scale::known).is_some();
        let value_at = match &self.words[..] {
            _ if self.in_address.is_some() => self.in_address,
            _ if !self.action.takes_value() => None,
            [.., last] if last.number().is_some() => Some(self.words.len() - 1),
            [.., value, unit] if value.number().is_some() && is_unit(unit) => {
                Some(self.words.len() - 2)
            }
            _ => None,
        };
        let value_at = value_at.filter(|&at| at >= self.fewest_names());
        value_at.unwrap_or(self.words.len())
    }

    /// In an address-only form, the word after the first `names`, unless that is a known unit.
    /// It is then a unit of the display's own, or a value that has been typed into the address.
    pub fn odd_word_in_address(&self, names: usize) -> Option<Arg<'a>> {
        let word = *self.words[..self.in_address?].get(names)?;
        word.text().and_then(Scale::known).is_none().then_some(word)
    }

    /// The track and the device, where they are given by index.
    pub fn indices(&self) -> (Option<usize>, Option<usize>) {
        let index = |at: usize| self.words.get(at).copied().and_then(whole_number);
        (
            index(0),
            index(1).filter(|_| self.subject == Subject::Device),
        )
    }

    /// The same for commands whose first `names` words spell the same, however they are divided.
    pub fn names_key(&self, names: usize) -> u64 {
        let spelt =
            self.words[..names]
                .iter()
                .map(|&word| match (word.text(), whole_number(word)) {
                    (Some(text), _) => text.to_lowercase(),
                    (None, index) => format!("{}", index.unwrap_or(usize::MAX)),
                });
        let spelt = Vec::from_iter(spelt).join(" ");
        FixedState::default().hash_one((self.subject, Vec::from_iter(spelt.split_whitespace())))
    }

    /// The same for commands that differ only in the number at their end.
    pub fn control_key(&self) -> u64 {
        let mut hasher = FixedState::default().build_hasher();
        let action = self.in_address.is_none().then_some(self.action);
        (self.subject, action).hash(&mut hasher);
        hash_words(&self.words[..self.words_before_number()], &mut hasher);
        hasher.finish()
    }
}

pub(super) fn hash_words(words: &[Arg], hasher: &mut impl Hasher) {
    for word in words {
        match word.text() {
            Some(text) => text.hash(hasher),
            None => hasher.write_u64(word.number().map_or(u64::MAX, f64::to_bits)),
        }
    }
}
