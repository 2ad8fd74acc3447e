//! The grammar of `/unit` messages. Which words name what is settled later, against the set.

use std::hash::{BuildHasher, Hash, Hasher};

use arrayvec::ArrayVec;
use foldhash::fast::FixedState;

use super::trouble::Trouble;
use crate::osc::{Arg, Message};
use crate::units::{Names, Scale};

pub type Words<'a> = ArrayVec<Arg<'a>, 24>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Set,
    Nudge,
    Get,
    StartListen,
    StopListen,
    Describe,
    Calibrate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Device,
    Volume,
    Pan,
    Send,
}

#[derive(Clone, Debug)]
pub struct Command<'a> {
    pub action: Action,
    pub subject: Subject,
    /// Names or indices, then the value and unit.
    pub words: Words<'a>,
    /// For the address-only forms, how many of the words were part of the address.
    pub in_address: Option<usize>,
}

#[derive(Clone, Debug)]
#[expect(
    clippy::large_enum_variant,
    reason = "a box would allocate for every set"
)]
pub enum Parsed<'a> {
    Command(Command<'a>),
    Ping,
    Stats,
    Refresh,
    Sync,
    Observe(bool),
    /// A touch, or one of the proxy's own replies sent back to it.
    Ignored,
}

pub fn is_unit(address: &str) -> bool {
    let rest = address.strip_prefix("/unit");
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

fn action(word: &str) -> Option<Action> {
    Some(match word {
        "set" => Action::Set,
        "nudge" => Action::Nudge,
        "get" => Action::Get,
        "start_listen" => Action::StartListen,
        "stop_listen" => Action::StopListen,
        "describe" => Action::Describe,
        "calibrate" => Action::Calibrate,
        _ => return None,
    })
}

fn mixer_subject(word: &str) -> Option<Subject> {
    match word {
        "volume" => Some(Subject::Volume),
        "panning" | "pan" => Some(Subject::Pan),
        "send" => Some(Subject::Send),
        _ => None,
    }
}

fn verb(path: &str) -> Option<(Action, Subject)> {
    if let Some(word) = path.strip_prefix("device/") {
        return action(word).zip(Some(Subject::Device));
    }
    let (word, subject) = path.strip_prefix("track/")?.split_once('/')?;
    let on_mixer = |action: &Action| !matches!(action, Action::Describe | Action::Calibrate);
    action(word).filter(on_mixer).zip(mixer_subject(subject))
}

fn typed(word: &str) -> Arg<'_> {
    word.parse().map_or(Arg::Str(word), Arg::Int)
}

fn unknown(address: &str) -> Trouble {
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
    Trouble::new(
        "bad_message",
        format!("there is no such address; the nearest are {nearest}"),
    )
}

impl<'a> Parsed<'a> {
    pub fn of(message: &Message<'a>) -> Result<Self, Trouble> {
        let (path, typed_in, verb) = match message.address {
            // What a moving fader sends is worth sparing the search.
            "/unit/device/set" => ("", "", Some((Action::Set, Subject::Device))),
            address => {
                // Newcomers often type the arguments into the address.
                let (head, typed_in) = address.split_once(' ').unwrap_or((address, ""));
                let path = head.strip_prefix("/unit/").unwrap_or_default();
                (path, typed_in, verb(path))
            }
        };
        let mut command = match (verb, path) {
            (Some((action, subject)), _) => {
                let mut command = Command {
                    action,
                    subject,
                    words: Words::new(),
                    in_address: None,
                };
                if !typed_in.is_empty() {
                    command.extend(typed_in.split_whitespace().map(typed))?;
                }
                command
            }
            (_, "ping") => return Ok(Self::Ping),
            (_, "stats") if message.arg_count() < 4 => return Ok(Self::Stats),
            (_, "refresh") => return Ok(Self::Refresh),
            (_, "sync") => return Ok(Self::Sync),
            (_, "observer/start_listen") => return Ok(Self::Observe(true)),
            (_, "observer/stop_listen") => return Ok(Self::Observe(false)),
            (
                _,
                "pong" | "synced" | "stats" | "error" | "warning" | "device/calibrated"
                | "observer/resync",
            ) => {
                return Ok(Self::Ignored);
            }
            _ if message.address.ends_with("/z") => return Ok(Self::Ignored),
            _ => Command::in_address(message)?,
        };
        command.extend(message.args())?;
        if command.words.len() < command.fewest_words() {
            return Err(command.usage());
        }
        Ok(Self::Command(command))
    }
}

impl<'a> Command<'a> {
    fn extend(&mut self, mut words: impl Iterator<Item = Arg<'a>>) -> Result<(), Trouble> {
        words.try_for_each(|word| match word {
            Arg::Broken => Err(Trouble::new(
                "bad_message",
                "the arguments are cut short or of an unknown type",
            )),
            _ => self.words.try_push(word).map_err(|_| self.usage()),
        })
    }

    /// `/unit/device/T/D/P[/UNIT]` and `/unit/track/T/volume`. With no value they subscribe.
    fn in_address(message: &Message<'a>) -> Result<Self, Trouble> {
        let mut segments = message.address.split('/').skip(2);
        let (kind, track) = (segments.next(), segments.next());
        let subject = match kind {
            Some("device") => Some(Subject::Device),
            Some("track") => segments.next().and_then(mixer_subject),
            _ => None,
        };
        let subject = subject.ok_or_else(|| unknown(message.address))?;
        let action = if message.arg_count() == 0 {
            Action::StartListen
        } else {
            Action::Set
        };
        let mut command = Self {
            action,
            subject,
            words: Words::new(),
            in_address: None,
        };
        command.extend(
            track
                .into_iter()
                .chain(segments)
                .filter(|s| !s.is_empty())
                .map(typed),
        )?;
        if command.words.len() < command.fewest_names() {
            return Err(unknown(message.address));
        }
        command.in_address = Some(command.words.len());
        Ok(command)
    }

    fn fewest_names(&self) -> usize {
        match (self.subject, self.action) {
            (Subject::Volume | Subject::Pan, _) => 1,
            (Subject::Send, _) | (_, Action::Describe | Action::Calibrate) => 2,
            (Subject::Device, _) => 3,
        }
    }

    pub fn takes_value(&self) -> bool {
        matches!(self.action, Action::Set | Action::Nudge)
    }

    fn fewest_words(&self) -> usize {
        self.fewest_names() + usize::from(self.takes_value())
    }

    pub fn usage(&self) -> Trouble {
        let (names, example) = match self.subject {
            Subject::Device => ("TRACK DEVICE PARAMETER", "1 0 Frequency 2500 Hz"),
            Subject::Volume => ("TRACK", "0 -6 dB"),
            Subject::Pan => ("TRACK", "0 25L"),
            Subject::Send => ("TRACK SEND", "0 1 -12 dB"),
        };
        let message = match self.action {
            Action::Set | Action::Nudge => {
                format!("expected {names} VALUE [UNIT], such as {example}")
            }
            Action::Describe | Action::Calibrate => "expected TRACK DEVICE [PARAMETER]".into(),
            _ => format!("expected {names} [UNIT]"),
        };
        Trouble::new("bad_message", message)
    }

    /// How many words come before the number at the end, if there is one.
    pub fn words_before_number(&self) -> usize {
        let is_unit = |word: &Arg| word.text().and_then(Scale::known).is_some();
        let value_at = match &self.words[..] {
            _ if self.in_address.is_some() => self.in_address,
            _ if !self.takes_value() => None,
            [.., last] if last.number().is_some() => Some(self.words.len() - 1),
            [.., value, unit] if value.number().is_some() && is_unit(unit) => {
                Some(self.words.len() - 2)
            }
            _ => None,
        };
        let value_at = value_at.filter(|&at| at >= self.fewest_names());
        value_at.unwrap_or(self.words.len())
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

pub fn hash_words(words: &[Arg], hasher: &mut impl Hasher) {
    for word in words {
        match word.text() {
            Some(text) => text.hash(hasher),
            None => hasher.write_u64(word.number().map_or(u64::MAX, f64::to_bits)),
        }
    }
}

/// A word as replies may carry it: int32, float32 or string.
pub fn echo(word: Arg) -> Arg {
    match word {
        Arg::Long(number) => Arg::Int(number as i32),
        Arg::Double(number) => Arg::Float(number as f32),
        Arg::Bool(on) => Arg::Int(on.into()),
        _ => word,
    }
}
