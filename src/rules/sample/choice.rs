//! Makes a rule's samples, by choosing among the values that it lists.

use super::Sample;
use super::marks::{ANY, ANY_NUMBER, REST};
use crate::osc::Arg;
use crate::osc::pattern::Token;
use crate::rules::condition::Test;
use crate::rules::mapping::Law;
use crate::rules::rule::{Argument, Outgoing, Rule};
use crate::rules::template::{Template, write_plainly};
use crate::rules::value::{Constant, Input, Origin, Value, number};

const MAX_SPELLINGS: usize = 256;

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
                    let number = number + f64::from(hole.offset);
                    let width = hole.width;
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

fn lists(rule: &Rule) -> Vec<(Listed, Vec<Constant>)> {
    let for_refresh = rule
        .feedback
        .iter()
        .flat_map(|feedback| &feedback.layout.listed);
    let tested = rule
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
    if rule.sends.iter().any(|send| send.address.is_none()) {
        let tokens = rule.pattern.tokens().iter().enumerate();
        lists.extend(tokens.filter_map(|(at, token)| {
            let words = token.spellings(MAX_SPELLINGS)?.into_iter();
            Some((Listed::Token(at), words.map(Constant::Text).collect()))
        }));
    }
    lists
}

/// What a rule sends for each combination of the values that it lists, and at both ends of its
/// ranges. Messages for targets are left out. At most `most` combinations are tried.
pub fn of_rule(rule: &Rule, most: usize) -> Vec<Sample> {
    let lists = lists(rule);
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
        let sends = rule.sends.iter().enumerate();
        for (step, send) in sends.filter(|(_, send)| send.target.is_none()) {
            let mut ends = vec![low.sample(rule, step, send), high.sample(rule, step, send)];
            ends.dedup();
            samples.extend(ends.into_iter().map(|end| Sample { is_of_row, ..end }));
        }
    }
    samples
}
