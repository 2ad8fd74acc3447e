//! What a rule can send, worked out with no message from a client.
//!
//! Whatever the rule leaves to the client is written as a mark, which no name in Live holds.

use super::mapping::Law;
use super::template::{Template, write_plainly};
use super::value::{Constant, Input, Origin, Value, number};
use super::{Argument, Outgoing, Rule};
use crate::osc::pattern::Token;
use crate::osc::{self, Arg};
use crate::protocol::Address;
use crate::rules::condition::Test;

/// Any name, number or text.
pub const ANY: &str = "\u{e000}";
pub const ANY_NUMBER: &str = "\u{e001}";
/// Any number of further arguments.
pub const REST: &str = "\u{e002}";

const MAX_SPELLINGS: usize = 256;

/// A word of each kind that the grammar has in an address.
const ADDRESS_WORDS: [&str; 12] = [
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
];

pub fn has_mark(text: &str) -> bool {
    text.contains(ANY) || text.contains(ANY_NUMBER) || text.contains(REST)
}

/// The text with `word` for each mark.
pub fn filled(text: &str, word: &str) -> String {
    text.replace(ANY, word).replace(ANY_NUMBER, word)
}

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
    pub(super) fn addresses(&self) -> impl Iterator<Item = String> {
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
}

/// Something that a rule lists the values of.
#[derive(Clone, Copy, PartialEq)]
enum Listed {
    Input(Input),
    /// A choice or a set in the pattern, by its position.
    Token(usize),
}

/// One value for each thing that is listed, and one end of every range.
struct Choice<'a> {
    values: Vec<(Listed, &'a Constant)>,
    end: f32,
}

impl Choice<'_> {
    fn get(&self, listed: Listed) -> Option<Arg<'_>> {
        let (_, value) = self.values.iter().find(|(other, _)| *other == listed)?;
        Some(match (listed, value.arg()) {
            (Listed::Input(Input::Capture(_)), Arg::Str(text)) => {
                text.parse().map_or(Arg::Str(text), Arg::Int)
            }
            (_, arg) => arg,
        })
    }

    fn word(&self, listed: Listed) -> String {
        let mut word = String::new();
        match self.get(listed).map(|arg| write_plainly(&mut word, arg)) {
            Some(Ok(())) => word,
            _ => ANY.into(),
        }
    }

    fn text(&self, template: &Template) -> String {
        template.fill(|hole| {
            let listed = Listed::Input(hole.input);
            match self.get(listed).and_then(number) {
                _ if hole.offset == 0 && hole.width == 0 => self.word(listed),
                Some(number) => {
                    let (number, width) = (number + f64::from(hole.offset), hole.width);
                    format!("{number:0width$}")
                }
                None => ANY_NUMBER.into(),
            }
        })
    }

    fn value(&self, value: &Value) -> Constant {
        let is_bounded =
            value.mapping.span.is_some() || matches!(value.mapping.law, Some(Law::Table(_)));
        let given = match &value.origin {
            Origin::Constant(constant) => return constant.clone(),
            Origin::Input(input) => self.get(Listed::Input(*input)),
        };
        let given = given.or(is_bounded.then_some(Arg::Float(self.end)));
        match given.and_then(|given| value.convert(given).ok()) {
            Some(result) => Constant::of(result),
            None if value.computes() => Constant::Text(ANY_NUMBER.into()),
            None => Constant::Text(ANY.into()),
        }
    }

    fn sample(&self, rule: &Rule, step: usize, send: &Outgoing) -> Sample {
        let mut captures = 0..;
        let kept = rule.pattern.tokens().iter().enumerate();
        let kept = kept.map(|(at, token)| match token {
            Token::Literal(text) => text.clone(),
            Token::Capture => {
                self.word(Listed::Input(Input::Capture(captures.next().unwrap_or(0))))
            }
            _ => self.word(Listed::Token(at)),
        });
        let argument = |argument: &Argument| match argument {
            Argument::Value(value) => self.value(value),
            Argument::Text(template) => Constant::Text(self.text(template)),
            Argument::Rest(_) => Constant::Text(REST.into()),
        };
        Sample {
            step,
            address: match &send.address {
                Some(template) => self.text(template),
                None => kept.collect(),
            },
            args: send.args.iter().map(argument).collect(),
            is_of_row: false,
        }
    }
}

impl Rule {
    fn lists(&self) -> Vec<(Listed, Vec<Constant>)> {
        let for_refresh = self
            .feedback
            .iter()
            .flat_map(|feedback| &feedback.layout.listed);
        let tested = self
            .conditions
            .iter()
            .filter_map(|condition| match &condition.test {
                Test::Equals(values) => Some((condition.input, values.clone())),
                _ => None,
            });
        let mut lists: Vec<(Listed, Vec<Constant>)> = Vec::new();
        for (input, values) in for_refresh.cloned().chain(tested) {
            if lists
                .iter()
                .all(|(other, _)| *other != Listed::Input(input))
            {
                lists.push((Listed::Input(input), values));
            }
        }
        if self.sends.iter().any(|send| send.address.is_none()) {
            let tokens = self.pattern.tokens().iter().enumerate();
            lists.extend(tokens.filter_map(|(at, token)| {
                let words = token.spellings(MAX_SPELLINGS)?.into_iter();
                Some((Listed::Token(at), words.map(Constant::Text).collect()))
            }));
        }
        lists
    }

    /// What it sends for each combination of the values that it lists, and at both ends of its
    /// ranges. Messages for targets are left out. At most `most` combinations are tried.
    pub(super) fn samples(&self, most: usize) -> Vec<Sample> {
        let lists = self.lists();
        let is_number = |value: &Constant| number(value.arg()).is_some();
        let is_of_row = lists
            .iter()
            .any(|(_, values)| values.len() > 1 && values.iter().all(is_number));
        let combinations = lists.iter().fold(1, |count: usize, (_, values)| {
            count.saturating_mul(values.len())
        });
        let mut samples = Vec::new();
        for mut number in 0..combinations.min(most) {
            let mut values = Vec::new();
            for (listed, list) in &lists {
                values.push((*listed, &list[number % list.len()]));
                number /= list.len();
            }
            let [low, high] = [f32::MIN, f32::MAX].map(|end| Choice {
                values: values.clone(),
                end,
            });
            let sends = self.sends.iter().enumerate();
            for (step, send) in sends.filter(|(_, send)| send.target.is_none()) {
                let mut ends = vec![low.sample(self, step, send), high.sample(self, step, send)];
                ends.dedup();
                samples.extend(ends.into_iter().map(|end| Sample { is_of_row, ..end }));
            }
        }
        samples
    }
}
