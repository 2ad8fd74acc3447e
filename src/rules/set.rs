//! All the rules in order, and what is asked of them as a whole.

use std::sync::Arc;

use foldhash::HashSet;

use super::condition::Condition;
use super::control::Control;
use super::feedback::Feedback;
use super::index::{Index, Search};
use super::layout::{MAX_CONTROLS, SongShape};
use super::mapping::End;
use super::refusal::Refusal;
use super::rewrite::Rewrite;
use super::rule::{Argument, Rule, Warning};
use super::sample::{self, Sample};
use super::value::{Input, Matched, number};
use super::{compile, hidden, refresh};
use crate::config::Target;
use crate::osc::Message;
use crate::source::{Diagnostic, Source};

/// Bounds the time spent on combinations that turn out not to exist.
const MAX_TRIES: usize = 4 * MAX_CONTROLS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Unmatched,
    /// `control` identifies the client's control, if the rule has feedback.
    Matched {
        rule: usize,
        control: Option<u64>,
    },
    Refused {
        rule: usize,
        refusal: Refusal,
    },
}

#[derive(Debug, Default)]
pub struct RuleSet {
    pub(super) rules: Vec<Arc<Rule>>,
    index: Index,
}

impl RuleSet {
    pub(super) fn new(rules: Vec<Arc<Rule>>) -> Self {
        let index = Index::new(rules.iter().map(|rule| &rule.pattern));
        Self { rules, index }
    }

    /// Compiles one file. Table files are looked for beside the path that names `source`.
    pub fn compile(source: &Source, targets: &[Target]) -> Result<Self, Vec<Diagnostic>> {
        compile::file(source, targets).map(|file| Self::new(file.rules))
    }

    pub fn len(&self) -> usize {
        self.rules.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rules.is_empty()
    }

    /// Where a rule is written, as `file.toml:12`.
    pub fn label(&self, rule: usize) -> &str {
        self.rules.get(rule).map_or("", |rule| &rule.label)
    }

    pub fn warnings(&self, rule: usize) -> &[Warning] {
        self.rules.get(rule).map_or(&[], |rule| &rule.warnings)
    }

    /// What a rule can send to the proxy or to Live, for at most so many of its listed values.
    pub fn samples(&self, rule: usize, most: usize) -> Vec<Sample> {
        self.rules
            .get(rule)
            .map_or(Vec::new(), |rule| sample::of_rule(rule, most))
    }

    pub fn picks_up(&self, rule: usize) -> bool {
        self.rules.get(rule).is_some_and(|rule| rule.picks_up)
    }

    /// With pickup, the end of its range at which a control is for the rule's message `send`.
    pub fn end_at(&self, rule: usize, send: usize, message: &Message) -> Option<End> {
        let rule = self.rules.get(rule).filter(|rule| rule.picks_up)?;
        // The value is the last argument that comes from the control.
        let mut args = rule.sends.get(send)?.args.iter().rev();
        let (index, value) = args.find_map(|argument| match argument {
            Argument::Value(value) => match value.input()? {
                Input::Arg(index) => Some((index, value)),
                Input::Capture(_) => None,
            },
            _ => None,
        })?;
        value.mapping.end_at(number(message.arg(index)?)?)
    }

    fn display(&self, rule: usize) -> Option<&Feedback> {
        self.rules
            .get(rule)?
            .feedback
            .as_ref()
            .filter(|feedback| feedback.is_display)
    }

    /// Whether its controls only show values, as labels and meters do. Their messages subscribe.
    pub fn is_display(&self, rule: usize) -> bool {
        self.display(rule).is_some()
    }

    /// Whether a display's message looks like one that it was sent.
    pub fn has_shown_value(&self, rule: usize, message: &Message) -> bool {
        let first = self
            .display(rule)
            .and_then(|feedback| feedback.links.first());
        first.is_some_and(|first| message.arg_count() > first.incoming)
    }

    /// Runs the first matching rule. `out` is left empty unless the outcome is `Matched`.
    pub fn apply(&self, message: &Message, out: &mut Rewrite) -> Outcome {
        out.clear();
        if self.is_empty() {
            return Outcome::Unmatched;
        }
        let Some((rule, incoming)) = self.first_match(message, &mut out.search) else {
            return Outcome::Unmatched;
        };
        let Rule {
            sends, feedback, ..
        } = &*self.rules[rule];
        if let Err(refusal) = sends.iter().try_for_each(|send| out.push(send, &incoming)) {
            out.clear();
            return Outcome::Refused { rule, refusal };
        }
        let control = feedback.as_ref().map(|feedback| feedback.identify(message));
        Outcome::Matched { rule, control }
    }

    pub(super) fn first_match<'a>(
        &self,
        message: &Message<'a>,
        search: &mut Search,
    ) -> Option<(usize, Matched<'a>)> {
        let candidates = self.index.candidates(message.address, search);
        candidates.iter().find_map(|&number| {
            let rule = &self.rules[number];
            let captures = rule.pattern.captures(message.address)?;
            let incoming = Matched {
                message: *message,
                captures,
            };
            let holds = |condition: &Condition| condition.holds(&incoming);
            rule.conditions
                .iter()
                .all(holds)
                .then_some((number, incoming))
        })
    }

    /// The control that sends this message, if a feedback rule takes it. The message may be a mere
    /// example, so the control's values stay unknown until `touched` or `feed` gives them.
    pub fn control(&self, message: &Message) -> Option<Control> {
        let mut rewrite = Rewrite::default();
        let Outcome::Matched { rule, .. } = self.apply(message, &mut rewrite) else {
            return None;
        };
        Control::new(&self.rules[rule], message, &rewrite)
    }

    /// One example message for each control. Their values mean nothing.
    pub fn every_control(&self, shape: &SongShape) -> Vec<Vec<u8>> {
        let mut seen = HashSet::default();
        let mut rewrite = Rewrite::default();
        // An earlier rule or a condition may keep an example from the rule that it was made for.
        let is_new_control = |bytes: &Vec<u8>| match Message::parse(bytes)
            .map(|message| self.apply(&message, &mut rewrite))
        {
            Ok(Outcome::Matched {
                control: Some(control),
                ..
            }) => seen.insert(control),
            _ => false,
        };
        let tries = self
            .rules
            .iter()
            .flat_map(|rule| refresh::examples(rule, shape));
        let examples = tries.take(MAX_TRIES).flatten().filter(is_new_control);
        examples.take(MAX_CONTROLS).collect()
    }

    /// Each rule that can never run, with the earlier one that takes all its messages.
    pub(super) fn hidden(&self) -> impl Iterator<Item = (usize, usize)> {
        hidden::find(&self.rules, &self.index)
    }
}
