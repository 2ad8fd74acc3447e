//! Feedback: a rule run backwards for one control of one client.

use std::net::SocketAddr;
use std::sync::Arc;

use arrayvec::ArrayVec;

use super::layout::Layout;
use super::mapping::nearest_int;
use super::value::{Value, number};
use super::{MAX_ARGS, Outcome, Rewrite, Rule, RuleSet};
use crate::osc::{self, Arg, Message};
use crate::units::SILENCE_DB;

/// Text that is fed back is cut to this many bytes, so that its buffer never grows.
const MAX_TEXT: usize = 256;

/// What a rule needs in order to run backwards.
#[derive(Debug)]
pub struct Feedback {
    pub links: Vec<Link>,
    /// Bit `n` says that incoming argument `n` tells which control is meant.
    pub identifying: u64,
    pub layout: Layout,
    /// The rule sends a `get`, and its values follow the arguments that tell which control is meant.
    pub is_display: bool,
}

/// Ties an incoming argument to the outgoing one that carries its value.
#[derive(Debug)]
pub struct Link {
    pub incoming: usize,
    pub send: usize,
    pub outgoing: usize,
    pub value: Value,
}

impl Feedback {
    fn identifies(&self, index: usize) -> bool {
        self.identifying >> index & 1 == 1
    }

    /// FNV-1a, which has no seed and so gives the same number after a reload.
    pub fn identify(&self, message: &Message) -> u64 {
        let mix = |hash: u64, bytes: &[u8]| {
            let bytes = bytes.iter().chain(&[0xff]);
            bytes.fold(hash, |hash, &byte| {
                (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
            })
        };
        let args = message.args().take(MAX_ARGS).enumerate();
        let start = mix(0xcbf2_9ce4_8422_2325, message.address.as_bytes());
        args.filter(|&(index, _)| self.identifies(index))
            .fold(start, |hash, (_, arg)| match arg.number() {
                Some(number) => mix(hash, &(number + 0.0).to_be_bytes()),
                None => mix(hash, arg.text().unwrap_or_default().as_bytes()),
            })
    }
}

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
        slot.hold_clients(arg);
        slot
    }

    fn hold_clients(&mut self, arg: Arg) {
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

impl RuleSet {
    /// The control that sends this message, if a feedback rule takes it. The message may be a mere
    /// example, so the control's values stay unknown until `touched` or `feed` gives them.
    pub fn control(&self, message: &Message) -> Option<Control> {
        let mut rewrite = Rewrite::default();
        let Outcome::Matched { rule, .. } = self.apply(message, &mut rewrite) else {
            return None;
        };
        let rule = &self.rules[rule];
        let mut slots: Vec<_> = message.args().take(MAX_ARGS).map(Slot::holding).collect();
        let (feedback, mut sources) = (rule.feedback.as_ref()?, Vec::new());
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
        Some(Control {
            rule: Arc::clone(rule),
            address: message.address.into(),
            slots,
            sources,
        })
    }
}

impl Control {
    pub fn sources(&self) -> &[FeedbackSource] {
        &self.sources
    }

    /// Takes a source's new value and appends the client's message to `out`, unless the value is
    /// unusable or another one is still unknown.
    pub fn feed(&mut self, source: usize, value: Arg, out: &mut Vec<u8>) -> bool {
        let args = self.take(source, value).and_then(|()| {
            self.slots
                .iter()
                .map(Slot::arg)
                .collect::<Option<ArrayVec<Arg, MAX_ARGS>>>()
        });
        args.map(|args| osc::encode_into(out, &self.address, &args))
            .is_some()
    }

    fn take(&mut self, source: usize, value: Arg) -> Option<()> {
        let link = self.rule.feedback.as_ref()?.links.get(source)?;
        let slot = self.slots.get_mut(link.incoming)?;
        slot.client_sends_ints |=
            matches!(value, Arg::Int(_)) && self.rule.feedback.as_ref()?.is_display;
        match value.text() {
            Some(text) if !link.value.computes() => slot.hold_text(text),
            _ => slot.hold_number(link.value.inverse(number(value)?)?),
        }
        Some(())
    }

    /// Records what the client itself sent last.
    pub fn touched(&mut self, message: &Message) {
        for (slot, arg) in self.slots.iter_mut().zip(message.args()) {
            slot.hold_clients(arg);
        }
    }
}
