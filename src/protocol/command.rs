//! A `/unit` message as a typed command that borrows its words from the packet.

use std::hash::{BuildHasher, Hash, Hasher};

use arrayvec::ArrayVec;
use foldhash::fast::FixedState;

use super::address::{Action, Address, Subject};
use super::error::{ClientError, ErrorCode};
use super::length::{self, BadLength, Length};
use super::place::Sign;
use crate::osc::{self, Arg, Message};
use crate::units::{Form, Requested, Scale, Unit};

pub(super) const MAX_WORDS: usize = 24;

#[derive(Clone, Debug)]
pub struct Command<'a> {
    pub action: Action,
    pub subject: Subject,
    /// Names or indices, then the value and unit.
    pub words: ArrayVec<Arg<'a>, MAX_WORDS>,
    /// For the address-only forms, how many of the words were part of the address.
    pub in_address: Option<usize>,
    /// What followed `over`, which is no longer among the words.
    pub fade: Option<Result<Length, BadLength>>,
    /// The message as it arrived, for the dashboard and for feedback on its address.
    pub bytes: &'a [u8],
}

/// A word that can be an index.
pub fn whole_number(word: Arg) -> Option<usize> {
    let number = word.number().filter(|_| !matches!(word, Arg::Bool(_)))?;
    (number.fract() == 0.0 && (0.0..1e9).contains(&number)).then_some(number as usize)
}

pub(super) fn typed(word: &str) -> Arg<'_> {
    word.parse().map_or(Arg::Str(word), Arg::Int)
}

impl<'a> Command<'a> {
    /// An address-only form has no `verb`. Unless it `may_fade`, "over" is a word like any other.
    #[inline]
    pub(super) fn parse(
        message: &Message<'a>,
        verb: Option<Action>,
        subject: Subject,
        may_fade: bool,
    ) -> Result<Self, ClientError> {
        let action = verb.unwrap_or(if message.arg_count() == 0 {
            Action::StartListen
        } else {
            Action::Set
        });
        let mut command = Command {
            action,
            subject,
            words: ArrayVec::new(),
            in_address: None,
            fade: None,
            bytes: message.bytes,
        };
        if verb.is_none() {
            command.extend(Address::path_words(message.address, subject).map(typed))?;
            command.fade = length::split_off(&mut command.words, subject.depth())
                .filter(|_| action.takes_value());
            command.in_address = Some(command.words.len());
        } else {
            let typed_in = Address::split_typed_in(message.address).1;
            command.extend(typed_in.split_whitespace().map(typed))?;
        }
        command.extend(message.args())?;
        let least = command.in_address.unwrap_or(command.fewest_names())
            + usize::from(action.takes_value());
        if command.words.len() < least || action.takes_value() && subject.is_read_only() {
            return Err(command.usage());
        }
        if action.takes_value() && may_fade {
            command.fade = length::split_off(&mut command.words, least).or(command.fade);
        }
        if subject == Subject::Playing && command.fade.is_some() {
            return Err(ErrorCode::BadMessage.because(
                "the song cannot start or stop gradually; leave `over` out, or send this in a \
                 bundle with a time tag to have it happen later",
            ));
        }
        // A toggle depends on the present value as a nudge does, so two must never be merged.
        if action == Action::Set && command.ends_on("toggle") {
            command.action = Action::Nudge;
        }
        Ok(command)
    }

    /// One that no client has sent, for finding what its words name.
    pub fn about(
        action: Action,
        subject: Subject,
        words: impl IntoIterator<Item = Arg<'a>>,
    ) -> Self {
        Self {
            action,
            subject,
            words: words.into_iter().take(MAX_WORDS).collect(),
            in_address: None,
            fade: None,
            bytes: &[],
        }
    }

    /// As it reads if its "over" is part of a name, such as `Spill over 200 ms`.
    pub fn without_fade(&self) -> Option<Self> {
        let message = Message::parse(self.bytes)
            .ok()
            .filter(|_| self.in_address.is_none())?;
        Self::parse(&message, Some(self.action), self.subject, false).ok()
    }

    pub fn ends_on(&self, word: &str) -> bool {
        let last = self.words.last().copied().and_then(Arg::text);
        last.is_some_and(|last| last.eq_ignore_ascii_case(word))
    }

    /// The words that go by the client's bank or by the selection.
    pub fn signs(&self) -> impl Iterator<Item = Sign> {
        self.words
            .iter()
            .filter_map(|word| Some(Sign::split(word.text()?)?.0))
    }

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
            Action::Describe | Action::Inspect | Action::Calibrate => 2,
            _ => self.subject.depth(),
        }
    }

    #[cold]
    pub fn usage(&self) -> ClientError {
        let (names, example) = match self.subject {
            Subject::Device => ("TRACK DEVICE PARAMETER ", "1 0 Frequency 2500 Hz"),
            Subject::Volume => ("TRACK ", "0 -6 dB"),
            Subject::Pan => ("TRACK ", "0 25L"),
            Subject::Cue => ("TRACK ", "@main -6 dB"),
            Subject::Crossfader => ("TRACK ", "@main 25A"),
            Subject::Send => ("TRACK SEND ", "0 1 -12 dB"),
            Subject::Mute | Subject::Solo | Subject::Arm => ("TRACK ", "Bass 1 or Bass toggle"),
            Subject::Name | Subject::Color | Subject::Meter => ("TRACK ", ""),
            Subject::Tempo => ("", "128 BPM"),
            Subject::Playing => ("", "1, 0 or toggle"),
        };
        ErrorCode::BadMessage.because(match self.action {
            Action::Set | Action::Nudge if self.subject.is_read_only() => {
                "this can only be read; send it with no value".into()
            }
            Action::Set | Action::Nudge => {
                format!("expected {names}VALUE [UNIT], such as {example}")
            }
            Action::Describe | Action::Inspect | Action::Calibrate => {
                "expected TRACK DEVICE [PARAMETER]".into()
            }
            Action::List => "expected [TRACK [DEVICE]]".into(),
            _ => format!("expected {names}[UNIT]"),
        })
    }

    /// The unit after the first `names` words, with a value or in place of one.
    pub fn scale_after(&self, names: usize) -> Scale {
        let rest = &self.words[names..];
        if !self.action.takes_value() || self.in_address.is_some_and(|words| words > names) {
            let unit = rest.first().copied().and_then(Arg::text);
            return unit.map_or(Scale::NONE, Scale::parse);
        }
        match Requested::parse(rest).map(|requested| requested.form) {
            Ok(Form::Number(_, scale)) if !matches!(scale.unit, Unit::Numbered(_)) => scale,
            _ => Scale::NONE,
        }
    }

    /// How many words come before the number at the end, if there is one.
    pub fn words_before_number(&self) -> usize {
        let is_unit = |word: &Arg| word.text().and_then(Scale::known).is_some();
        // A number and its unit may come as one text, such as "-6 dB".
        let is_amount = |word: &Arg| {
            let digits = word.text().map(|text| text.trim_start_matches(['-', '+']));
            digits.is_some_and(|digits| digits.starts_with(|first: char| first.is_ascii_digit()))
        };
        let value_at = match &self.words[..] {
            _ if self.in_address.is_some() => self.in_address,
            _ if !self.action.takes_value() => None,
            [.., last] if last.number().is_some() || is_amount(last) => Some(self.words.len() - 1),
            [.., value, unit] if value.number().is_some() && is_unit(unit) => {
                Some(self.words.len() - 2)
            }
            _ => None,
        };
        let value_at = value_at.filter(|&at| at >= self.fewest_names());
        value_at.unwrap_or(self.words.len())
    }

    /// Whether a value is left if the first `end` words are names. A lone unit is no value, so a
    /// number just before it is no part of a name.
    pub fn leaves_value(&self, end: usize) -> bool {
        let is_unit = |word: &Arg| {
            // Other units, such as "Min" and "Bar", are also the names of choices.
            let text = word.text().unwrap_or_default();
            matches!(
                Scale::parse(text).unit,
                Unit::Hertz | Unit::Decibel | Unit::Percent
            ) || ["ms", "s", "st", "raw", "norm", "index"].contains(&text)
        };
        let (names, rest) = self.words.split_at(end);
        let steals_number =
            self.in_address.is_none() && names.last().is_some_and(|name| name.text().is_none());
        match rest {
            _ if !self.action.takes_value() => true,
            [] => false,
            [only] => !(steals_number && is_unit(only)),
            _ => true,
        }
    }

    /// A message that reads as this command, in the same form.
    pub fn encode(&self) -> Vec<u8> {
        let (in_address, args) = self.words.split_at(self.in_address.unwrap_or(0));
        let getter = self.subject.getter();
        let address = match (self.in_address, self.action) {
            (_, Action::List) => "/unit/list".into(),
            (None, action) => getter.replace("/get", &format!("/{}", action.word())),
            (Some(_), _) => {
                let (root, control) = getter.split_once("/get").unwrap_or_default();
                let spell = |word: &Arg| match word.text() {
                    Some(text) => format!("/{text}"),
                    None => format!("/{word}"),
                };
                // The control's word comes after the track, if there is one.
                let (track, rest) =
                    in_address.split_at(self.subject.depth().min(in_address.len()).min(1));
                let [track, rest] =
                    [track, rest].map(|words| String::from_iter(words.iter().map(spell)));
                format!("{root}{track}{control}{rest}")
            }
        };
        let mut args = args.to_vec();
        if let Some(Ok(length)) = self.fade {
            args.extend_from_slice(&length.words());
        }
        osc::encode(&address, &args)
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
        let spell = |&word: &Arg| match word.text() {
            Some(text) => text.to_lowercase(),
            None => whole_number(word).unwrap_or(usize::MAX).to_string(),
        };
        let spelt = Vec::from_iter(self.words[..names].iter().map(spell)).join(" ");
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
