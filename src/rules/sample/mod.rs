//! What a rule can send, worked out with no message from a client.

mod choice;
mod flaw;
mod marks;

use super::value::Constant;
use crate::osc::{self, Arg, Message};
use crate::protocol::{Address, ClientError, Command, Incoming, is_unit};
use flaw::Flaw;

pub(super) use choice::of_rule;
pub(super) use flaw::Part;
pub use marks::{ANY, ANY_NUMBER, REST, filled, has_mark};

/// What a client may put where a rule leaves it the last word: a value, a unit or a duration.
const FILLINGS: [&str; 3] = ["1", "s", "1 s"];
/// Enough further arguments for any command.
const MOST_FURTHER: usize = 4;

/// A word of each kind that the grammar has in an address.
const ADDRESS_WORDS: [&str; 15] = [
    "volume",
    "mute",
    "panning",
    "set",
    "track",
    "device",
    "tracks",
    "bank",
    "recall",
    "snapshot",
    "ping",
    "start_listen",
    "tempo",
    "playing",
    "fire",
];

/// One message for the proxy or for Live.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    /// Which of its rule's messages it is.
    pub step: usize,
    pub address: String,
    pub args: Vec<Constant>,
    /// It is for one of several numbers that the rule lists, as a row of faders has.
    pub is_of_row: bool,
}

impl Sample {
    pub fn encode(&self) -> Vec<u8> {
        let args = Vec::from_iter(self.args.iter().map(Constant::arg));
        osc::encode(&self.address, &args)
    }

    /// The `/unit` addresses that this one can be, beginning with those that keep their marks.
    fn addresses(&self) -> impl Iterator<Item = String> {
        const MOST_VARIED: u32 = 3;
        let parts = Vec::from_iter(self.address.split('/'));
        let marked = parts.iter().filter(|part| has_mark(part)).count() as u32;
        let base = ADDRESS_WORDS.len() + 1;
        let spell = move |mut number: usize| {
            let mut spelt = parts.clone();
            // The grammar's words come after the names, if anywhere.
            for part in spelt.iter_mut().take(5).rev().filter(|part| has_mark(part)) {
                if let Some(word) = (number % base).checked_sub(1) {
                    *part = ADDRESS_WORDS[word];
                }
                number /= base;
            }
            spelt.join("/")
        };
        (0..base.pow(marked.min(MOST_VARIED)))
            .map(spell)
            .filter(|address| Address::parse(address).is_some())
    }

    /// The same with an address that the proxy takes, or else why there is none.
    pub fn workable(&self) -> Result<Self, Flaw> {
        if !is_unit(&self.address) {
            return flaw::misspelt_root(&self.address).map_or(Ok(self.clone()), Err);
        }
        let mut first = None;
        for address in self.addresses() {
            let sample = Self {
                address,
                ..self.clone()
            };
            match sample.refusal() {
                None => return Ok(sample),
                Some(refusal) => first = first.or(Some(refusal)),
            }
        }
        let shown = flaw::readable(&self.address);
        Err(match first {
            Some(refusal) => {
                let cause = format!("{shown} cannot take these arguments");
                Flaw::certain(Part::Arguments, cause, refusal)
            }
            None => {
                let cause = format!("`{shown}` is no /unit address");
                Flaw::certain(Part::Address, cause, ClientError::unknown_address(&shown))
            }
        })
    }

    /// What is wrong with it, certainly or perhaps.
    pub(super) fn flaw(&self) -> Option<Flaw> {
        match self.workable() {
            Ok(sample) if is_unit(&sample.address) => {
                flaw::verb_as_track(&sample.address).or_else(|| sample.strange_unit())
            }
            Ok(_) => None,
            Err(flaw) => Some(flaw),
        }
    }

    /// With `word` for a mark in the last argument, 1 for any other, and `further` arguments for
    /// the rest.
    fn concrete(&self, word: &str, further: usize) -> Vec<u8> {
        let one = Constant::Plain(Arg::Int(1));
        let args = self.args.iter().enumerate().flat_map(|(at, arg)| {
            let word = if at + 1 == self.args.len() { word } else { "1" };
            match arg.arg().text() {
                Some(REST) => vec![one.clone(); further],
                Some(ANY_NUMBER) => vec![one.clone()],
                Some(ANY) if word == "1" => vec![one.clone()],
                Some(text) => vec![Constant::Text(filled(text, word))],
                None => vec![arg.clone()],
            }
        });
        let sample = Self {
            address: filled(&self.address, "1"),
            args: args.collect(),
            ..*self
        };
        sample.encode()
    }

    fn has_rest(&self) -> bool {
        self.args.iter().any(|arg| arg.arg().text() == Some(REST))
    }

    /// `None` if there is anything that a client could send to make it work.
    fn refusal(&self) -> Option<ClientError> {
        let most_further = if self.has_rest() { MOST_FURTHER } else { 0 };
        let mut first = None;
        for word in FILLINGS {
            for further in (0..=most_further).rev() {
                let bytes = self.concrete(word, further);
                let message = Message::parse(&bytes).ok()?;
                match Incoming::parse(&message).and_then(|incoming| flaw::judge(&incoming)) {
                    Ok(()) => return self.lacks_name(),
                    Err(refusal) => first = first.or(Some(refusal)),
                }
            }
        }
        self.lacks_name().or(first)
    }

    /// A message that lacks a name still parses if its value and unit make up the count of words.
    fn lacks_name(&self) -> Option<ClientError> {
        let bytes = self.concrete("1", 0);
        let command = command_in(&bytes)?;
        let is_short = !self.has_rest() && !command.leaves_value(command.fewest_names());
        is_short.then(|| command.usage())
    }

    fn strange_unit(&self) -> Option<Flaw> {
        let is_fed = self.args.iter().any(|arg| match arg.arg() {
            Arg::Str(text) => has_mark(text),
            other => matches!(other, Arg::Float(_)),
        });
        flaw::strange_unit(&command_in(&self.concrete("1", 1))?, is_fed)
    }
}

fn command_in(bytes: &[u8]) -> Option<Command<'_>> {
    match Incoming::parse(&Message::parse(bytes).ok()?) {
        Ok(Incoming::Command(command)) => Some(command),
        _ => None,
    }
}
