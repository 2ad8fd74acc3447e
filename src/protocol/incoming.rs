//! What a `/unit` message asks for.

use arrayvec::ArrayVec;

use super::address::{Action, Address, Banked, Signal, Subject};
use super::check::Check;
use super::command::{Command, MAX_WORDS, typed, whole_number};
use super::error::{ClientError, ErrorCode};
use super::length::{self, Length};
use crate::osc::{Arg, Message};

const MAX_BYTES: usize = 2048;

#[derive(Clone, Debug)]
pub enum Incoming<'a> {
    Command(Command<'a>),
    Bank(BankCommand),
    /// `scope` lists what is to be saved.
    Save {
        name: String,
        scope: Command<'a>,
    },
    Recall {
        which: Recalled,
        fade: Option<Length>,
    },
    DeleteSnapshot(String),
    FireScene(SceneChoice),
    Check(Check),
    Signal(Signal),
}

/// What a recall is to bring back.
#[derive(Clone, Debug, PartialEq)]
pub enum Recalled {
    Named(String),
    /// The neighbours of the current snapshot.
    Next,
    Previous,
    /// What the last recall has replaced.
    Undo,
}

/// How a message says which of Live's scenes it means.
#[derive(Clone, Debug, PartialEq)]
pub enum SceneChoice {
    Index(usize),
    Name(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BankCommand {
    pub action: Action,
    pub banked: Banked,
    pub amount: i32,
}

#[cold]
fn too_long() -> ClientError {
    ErrorCode::BadMessage.because(format!(
        "a /unit message may have at most {MAX_BYTES} bytes"
    ))
}

/// The arguments, after any that were typed into the address.
fn words<'a>(message: &Message<'a>) -> ArrayVec<Arg<'a>, MAX_WORDS> {
    let typed_in = Address::split_typed_in(message.address)
        .1
        .split_whitespace();
    typed_in
        .map(typed)
        .chain(message.args())
        .take(MAX_WORDS)
        .collect()
}

/// The name of a snapshot or a scene. A button may send it as a number, and Max word by word.
fn spelt_name(words: &[Arg]) -> Option<String> {
    let spell = |word: &Arg| match *word {
        Arg::Float(number) => Some(number.to_string()),
        _ => word
            .text()
            .map(String::from)
            .or(word.number().map(|number| number.to_string())),
    };
    let words: Option<Vec<_>> = words.iter().map(spell).collect();
    Some(words?.join(" ")).filter(|name| !name.is_empty())
}

/// A button may add 1 as it is pressed and 0 as it is let go, or OSC's impulse or nil as it is
/// pressed. `None` for words that no button sends.
fn is_press(words: &[Arg]) -> Option<bool> {
    match words {
        []
        | [
            Arg::Other {
                tag: b'I' | b'N', ..
            },
        ] => Some(true),
        [word] => word.number().map(|number| number != 0.0),
        _ => None,
    }
}

impl<'a> Incoming<'a> {
    /// The command in these bytes, if they are one.
    pub fn command_in(bytes: &'a [u8]) -> Option<Command<'a>> {
        match Self::parse(&Message::parse(bytes).ok()?) {
            Ok(Self::Command(command)) => Some(command),
            _ => None,
        }
    }

    pub fn parse(message: &Message<'a>) -> Result<Self, ClientError> {
        let address = Address::parse(message.address)
            .ok_or_else(|| ClientError::unknown_address(message.address))?;
        let incoming = match address {
            // With these arguments they are the proxy's own replies.
            Address::Signal(Signal::Stats) if message.arg_count() >= 4 => {
                return Ok(Self::Signal(Signal::Ignored));
            }
            Address::Signal(Signal::ListSnapshots | Signal::CurrentSnapshot)
                if message.arg(0).and_then(Arg::text).is_some() =>
            {
                return Ok(Self::Signal(Signal::Ignored));
            }
            Address::Signal(Signal::ListScenes) if message.arg_count() >= 2 => {
                return Ok(Self::Signal(Signal::Ignored));
            }
            Address::Signal(signal) => return Ok(Self::Signal(signal)),
            Address::Verb(action, subject) => {
                Self::Command(Command::parse(message, Some(action), subject, true)?)
            }
            Address::Path(subject) => Self::Command(Command::parse(message, None, subject, true)?),
            Address::Bank(action, banked) => Self::bank(message, action, banked)?,
            Address::Save => Self::save(message)?,
            Address::Recall => Self::recall(message)?,
            Address::NextSnapshot => Self::by_button(message, Recalled::Next)?,
            Address::PreviousSnapshot => Self::by_button(message, Recalled::Previous)?,
            Address::UndoRecall => Self::by_button(message, Recalled::Undo)?,
            Address::DeleteSnapshot => {
                let name = spelt_name(&words(message));
                Self::DeleteSnapshot(
                    name.ok_or_else(|| {
                        ErrorCode::BadMessage.because("expected NAME, such as Verse")
                    })?,
                )
            }
            Address::FireScene => Self::fire_scene(message)?,
            // The message inside is held to the limit when it is read.
            Address::Check | Address::Prepare if message.bytes.len() <= 2 * MAX_BYTES => {
                return Check::parse(message, address == Address::Prepare).map(Self::Check);
            }
            Address::Check | Address::Prepare => return Err(too_long()),
        };
        if message.bytes.len() > MAX_BYTES {
            return Err(too_long());
        }
        Ok(incoming)
    }

    #[cold]
    fn bank(message: &Message, action: Action, banked: Banked) -> Result<Self, ClientError> {
        let amount = match words(message)[..] {
            _ if action == Action::Get => Some(0.0),
            [word] => word.number().or_else(|| word.text()?.trim().parse().ok()),
            _ => None,
        };
        let Some(amount) = amount.filter(|amount| amount.fract() == 0.0) else {
            return Err(ErrorCode::BadMessage.because("expected one whole number, such as 8"));
        };
        Ok(Self::Bank(BankCommand {
            action,
            banked,
            amount: amount as i32,
        }))
    }

    #[cold]
    fn fire_scene(message: &Message) -> Result<Self, ClientError> {
        let mut words = words(message);
        if let Some(word) = Address::scene_in(message.address) {
            let sent: ArrayVec<_, 2> = message.args().take(2).collect();
            match is_press(&sent) {
                Some(true) => words = [typed(word)].into_iter().collect(),
                Some(false) => return Ok(Self::Signal(Signal::Ignored)),
                None => {
                    let cause = "the address names the scene already; send nothing more, or 1";
                    return Err(ErrorCode::BadMessage.because(cause));
                }
            }
        }
        let choice = match words[..] {
            [word] if word.text().is_none() => whole_number(word).map(SceneChoice::Index),
            // A blank name would fit the scenes that have none.
            _ => spelt_name(&words)
                .filter(|name| !name.trim().is_empty())
                .map(SceneChoice::Name),
        };
        choice.map(Self::FireScene).ok_or_else(|| {
            ErrorCode::BadMessage
                .because("expected a scene's name or its index from 0, such as Verse or 2")
        })
    }

    #[cold]
    fn save(message: &Message<'a>) -> Result<Self, ClientError> {
        let mut scope = Command::parse(message, Some(Action::List), Subject::Device, false)?;
        let name = scope.words.pop_at(0).and_then(|word| spelt_name(&[word]));
        let name = name.ok_or_else(|| {
            ErrorCode::BadMessage.because("expected NAME [TRACK [DEVICE]], such as Verse")
        })?;
        Ok(Self::Save { name, scope })
    }

    #[cold]
    fn recall(message: &Message) -> Result<Self, ClientError> {
        let mut words = words(message);
        let fade = length::split_off(&mut words, 1).transpose()?;
        let name = spelt_name(&words);
        let name = name.ok_or_else(|| {
            ErrorCode::BadMessage
                .because("expected NAME [over DURATION], such as Verse over 2 bars")
        })?;
        let which = Recalled::Named(name);
        Ok(Self::Recall { which, fade })
    }

    fn by_button(message: &Message, which: Recalled) -> Result<Self, ClientError> {
        let mut words = words(message);
        let fade = length::split_off(&mut words, 0).transpose()?;
        match is_press(&words) {
            Some(true) => Ok(Self::Recall { which, fade }),
            Some(false) => Ok(Self::Signal(Signal::Ignored)),
            None => {
                Err(ErrorCode::BadMessage
                    .because("expected nothing, or a length such as over 2 bars"))
            }
        }
    }
}
