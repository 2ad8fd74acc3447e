//! A command that outlives its packet.

use std::ops::Range;

use super::address::{Action, Subject};
use super::command::Command;
use super::length::{BadLength, Length};
use crate::osc::Arg;

#[derive(Clone, Debug)]
enum Word {
    Plain(Arg<'static>),
    /// A part of the command's `text`.
    Text(Range<usize>),
}

/// Its buffers are used again, so storing each set of a moving fader allocates nothing.
#[derive(Clone, Debug)]
pub struct StoredCommand {
    action: Action,
    subject: Subject,
    in_address: Option<usize>,
    fade: Option<Result<Length, BadLength>>,
    words: Vec<Word>,
    text: String,
    bytes: Vec<u8>,
}

impl StoredCommand {
    pub fn new(command: &Command) -> Self {
        let mut stored = Self {
            action: command.action,
            subject: command.subject,
            in_address: None,
            fade: None,
            words: Vec::new(),
            text: String::new(),
            bytes: Vec::new(),
        };
        stored.replace(command);
        stored
    }

    pub fn replace(&mut self, command: &Command) {
        self.action = command.action;
        self.subject = command.subject;
        self.in_address = command.in_address;
        self.fade = command.fade;
        command.bytes.clone_into(&mut self.bytes);
        self.words.clear();
        self.text.clear();
        for &word in &command.words {
            self.words.push(match word {
                Arg::Str(text) => {
                    self.text.push_str(text);
                    Word::Text(self.text.len() - text.len()..self.text.len())
                }
                Arg::Int(number) => Word::Plain(Arg::Int(number)),
                Arg::Long(number) => Word::Plain(Arg::Long(number)),
                Arg::Float(number) => Word::Plain(Arg::Float(number)),
                Arg::Double(number) => Word::Plain(Arg::Double(number)),
                Arg::Bool(on) => Word::Plain(Arg::Bool(on)),
                // No name or value has such a type, so its data does not matter.
                Arg::Other { .. } | Arg::Broken => Word::Plain(Arg::Other {
                    tag: b'N',
                    data: &[],
                }),
            });
        }
    }

    pub fn command(&self) -> Command<'_> {
        let words = self.words.iter().map(|word| match word {
            Word::Plain(arg) => *arg,
            Word::Text(range) => Arg::Str(&self.text[range.clone()]),
        });
        Command {
            action: self.action,
            subject: self.subject,
            words: words.collect(),
            in_address: self.in_address,
            fade: self.fade,
            bytes: &self.bytes,
        }
    }
}
