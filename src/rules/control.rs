//! Feedback: a rule run backwards for one control of one client.

use std::net::SocketAddr;
use std::sync::Arc;

use arrayvec::ArrayVec;

use super::MAX_ARGS;
use super::mapping::nearest_int;
use super::rewrite::Rewrite;
use super::rule::Rule;
use super::value::number;
use crate::osc::{self, Arg, Message};
use crate::units::SILENCE_DB;

/// Text that is fed back is cut to this many bytes, so that its buffer never grows.
const MAX_TEXT: usize = 256;

/// Something to follow: a message that sets it, and which argument holds the value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FeedbackSource {
    pub message: Vec<u8>,
    pub value_index: usize,
    pub target: Option<SocketAddr>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Held {
    Unknown,
    Int(i32),
    Float(f32),
    Text,
}

/// One argument of the client's message, in a type that every client reads.
#[derive(Clone, Debug)]
struct Slot {
    held: Held,
    text: String,
    client_sends_ints: bool,
}

impl Slot {
    fn holding(arg: Arg) -> Self {
        let text = String::with_capacity(arg.text().map_or(0, str::len).max(MAX_TEXT));
        let mut slot = Self {
            held: Held::Int(0),
            text,
            client_sends_ints: false,
        };
        slot.hold_from_client(arg);
        slot
    }

    fn hold_from_client(&mut self, arg: Arg) {
        self.client_sends_ints = matches!(arg, Arg::Int(_) | Arg::Long(_) | Arg::Bool(_));
        match (arg.text(), arg.number()) {
            (Some(text), _) => self.hold_text(text),
            (_, Some(number)) if !number.is_nan() => self.hold_number(number),
            _ => {}
        }
    }

    fn hold_text(&mut self, text: &str) {
        let end =
            (0..=text.len().min(self.text.capacity())).rfind(|&end| text.is_char_boundary(end));
        self.text.clear();
        self.text.push_str(&text[..end.unwrap_or(0)]);
        self.held = Held::Text;
    }

    /// An int only for a client that sends ints, and only if nothing is lost.
    fn hold_number(&mut self, number: f64) {
        let lossless =
            |&int: &i32| self.client_sends_ints && (f64::from(int) - number).abs() < 1e-4;
        self.held = match nearest_int(number).filter(lossless) {
            Some(int) => Held::Int(int),
            None if number == f64::NEG_INFINITY => Held::Float(SILENCE_DB as f32),
            None => Held::Float((number as f32).clamp(f32::MIN, f32::MAX)),
        };
    }

    fn arg(&self) -> Option<Arg<'_>> {
        match self.held {
            Held::Unknown => None,
            Held::Int(number) => Some(Arg::Int(number)),
            Held::Float(number) => Some(Arg::Float(number)),
            Held::Text => Some(Arg::Str(&self.text)),
        }
    }
}

/// One fader, pad or button. It keeps its rule, so it outlives a reload.
#[derive(Clone, Debug)]
pub struct Control {
    rule: Arc<Rule>,
    address: String,
    slots: Vec<Slot>,
    sources: Vec<FeedbackSource>,
}

impl Control {
    /// `rewrite` is what the rule made of the message. `None` if the rule has no feedback.
    pub(super) fn new(rule: &Arc<Rule>, message: &Message, rewrite: &Rewrite) -> Option<Self> {
        let mut slots: Vec<_> = message.args().take(MAX_ARGS).map(Slot::holding).collect();
        let feedback = rule.feedback.as_ref()?;
        let mut sources = Vec::new();
        if feedback.is_display {
            slots.truncate(feedback.links.first()?.incoming);
            slots.resize_with(feedback.links.last()?.incoming + 1, || {
                Slot::holding(Arg::Float(0.0))
            });
        }
        for link in &feedback.links {
            let (target, bytes) = rewrite.iter().nth(link.send)?;
            slots.get_mut(link.incoming)?.held = Held::Unknown;
            sources.push(FeedbackSource {
                message: bytes.into(),
                value_index: link.outgoing,
                target,
            });
        }
        Some(Self {
            rule: Arc::clone(rule),
            address: message.address.into(),
            slots,
            sources,
        })
    }

    pub fn sources(&self) -> &[FeedbackSource] {
        &self.sources
    }

    /// Takes a source's new value and appends the client's message to `out`, unless the value is
    /// unusable or another one is still unknown.
    pub fn feed(&mut self, source: usize, value: Arg, out: &mut Vec<u8>) -> bool {
        if self.take(source, value).is_none() {
            return false;
        }
        let args: Option<ArrayVec<Arg, MAX_ARGS>> = self.slots.iter().map(Slot::arg).collect();
        let Some(args) = args else {
            return false;
        };
        osc::encode_into(out, &self.address, &args);
        true
    }

    fn take(&mut self, source: usize, value: Arg) -> Option<()> {
        let feedback = self.rule.feedback.as_ref()?;
        let link = feedback.links.get(source)?;
        let slot = self.slots.get_mut(link.incoming)?;
        slot.client_sends_ints |= matches!(value, Arg::Int(_)) && feedback.is_display;
        match value.text() {
            Some(text) if !link.value.computes() => slot.hold_text(text),
            _ => slot.hold_number(link.value.inverse(number(value)?)?),
        }
        Some(())
    }

    /// Records what the client itself sent last.
    pub fn touched(&mut self, message: &Message) {
        for (slot, arg) in self.slots.iter_mut().zip(message.args()) {
            slot.hold_from_client(arg);
        }
    }
}
