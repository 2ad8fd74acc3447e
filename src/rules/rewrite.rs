//! Writes a rule's messages into buffers that are used again.

use std::net::SocketAddr;
use std::ops::Range;

use arrayvec::ArrayVec;

use super::MAX_ARGS;
use super::index::Search;
use super::refusal::Refusal;
use super::rule::{Argument, Outgoing};
use super::template::write_plainly;
use super::value::{Matched, Type, checked};
use crate::osc::{self, Arg, MAX_DATAGRAM};

/// The messages that a rule made of one message.
#[derive(Debug, Default)]
pub struct Rewrite {
    bytes: Vec<u8>,
    messages: Vec<(Option<SocketAddr>, Range<usize>)>,
    /// The address and the composed strings of the message being written.
    text: String,
    pub(super) search: Search,
}

enum Pending<'a> {
    Ready(Arg<'a>),
    /// A part of `text`, which cannot be borrowed while it grows.
    Composed(Range<usize>),
}

impl Rewrite {
    /// Each message with its target's address, or none for "on to the proxy and Live".
    pub fn iter(&self) -> impl Iterator<Item = (Option<SocketAddr>, &[u8])> {
        self.messages
            .iter()
            .map(|(target, range)| (*target, &self.bytes[range.clone()]))
    }

    pub(super) fn clear(&mut self) {
        self.bytes.clear();
        self.messages.clear();
    }

    pub(super) fn push(&mut self, send: &Outgoing, incoming: &Matched) -> Result<(), Refusal> {
        self.text.clear();
        match &send.address {
            Some(template) => template.write(incoming, true, &mut self.text)?,
            None => self.text.push_str(incoming.message.address),
        }
        let start = self.bytes.len();
        match send.args[..] {
            [Argument::Rest(0)] => self.write_unchanged(incoming)?,
            _ => self.write_arguments(&send.args, incoming)?,
        }
        if self.bytes.len() - start > MAX_DATAGRAM {
            return Err(Refusal::TooLarge);
        }
        self.messages.push((send.target, start..self.bytes.len()));
        Ok(())
    }

    /// Copies the arguments as bytes, so their number and types do not matter.
    fn write_unchanged(&mut self, incoming: &Matched) -> Result<(), Refusal> {
        let message = incoming.message;
        if message.args().filter_map(Arg::number).any(f64::is_nan) {
            return Err(Refusal::Nan);
        }
        osc::encode_into(&mut self.bytes, &self.text, &[]);
        if message.arg_count() > 0 {
            const EMPTY_TAGS: usize = b",\0\0\0".len();
            let address_end = message
                .bytes
                .iter()
                .position(|&byte| byte == 0)
                .unwrap_or(0);
            self.bytes.truncate(self.bytes.len() - EMPTY_TAGS);
            self.bytes
                .extend_from_slice(message.bytes.get((address_end + 4) & !3..).unwrap_or(&[]));
        }
        Ok(())
    }

    fn write_arguments(
        &mut self,
        arguments: &[Argument],
        incoming: &Matched,
    ) -> Result<(), Refusal> {
        let address_end = self.text.len();
        let mut pending = ArrayVec::<Pending, MAX_ARGS>::new();
        let mut add = |item| pending.try_push(item).map_err(|_| Refusal::TooLarge);
        for argument in arguments {
            let start = self.text.len();
            match argument {
                Argument::Value(value) if value.kind == Some(Type::String) => {
                    write_plainly(&mut self.text, value.forward(incoming)?)?;
                    add(Pending::Composed(start..self.text.len()))?;
                }
                Argument::Value(value) => add(Pending::Ready(value.forward(incoming)?))?,
                Argument::Text(template) => {
                    template.write(incoming, false, &mut self.text)?;
                    add(Pending::Composed(start..self.text.len()))?;
                }
                Argument::Rest(first) => {
                    for (index, arg) in incoming.message.args().enumerate().skip(*first) {
                        add(Pending::Ready(checked(arg, index)?))?;
                    }
                }
            }
        }
        let args = pending.iter().map(|item| match item {
            Pending::Ready(arg) => *arg,
            Pending::Composed(range) => Arg::Str(&self.text[range.clone()]),
        });
        let args: ArrayVec<Arg, MAX_ARGS> = args.collect();
        osc::encode_into(&mut self.bytes, &self.text[..address_end], &args);
        Ok(())
    }
}
