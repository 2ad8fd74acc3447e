//! Rewrite rules: compiled from TOML, matched against messages, and run backwards for feedback.

mod compile;
mod condition;
mod control;
mod flaw;
mod hidden;
mod index;
mod layout;
mod loader;
mod mapping;
mod refresh;
mod refusal;
mod rewrite;
pub mod sample;
mod setter;
mod template;
mod value;

use std::net::SocketAddr;
use std::sync::Arc;

use crate::config::Target;
use crate::osc::Message;
use crate::osc::pattern::Pattern;
use crate::source::{Diagnostic, Source};
use condition::Condition;
use control::Feedback;
use index::{Index, Search};
use template::Template;
use value::{Incoming, Value};

pub use control::{Control, FeedbackSource};
pub use layout::SetShape;
pub use loader::Loader;
pub use refusal::Refusal;
pub use rewrite::Rewrite;
pub use value::Constant;

/// The most rules, over all files.
const MAX_RULES: usize = 10_000;

/// The most arguments that a rule can name, or write in one message.
const MAX_ARGS: usize = 64;

#[derive(Debug)]
struct Rule {
    label: String,
    /// Where its `match` stands in its file.
    offset: usize,
    pattern: Pattern,
    conditions: Vec<Condition>,
    /// Empty for a rule that drops.
    sends: Vec<Outgoing>,
    feedback: Option<Feedback>,
    picks_up: bool,
    warnings: Vec<Warning>,
}

/// A mistake in a rule that loads all the same.
#[derive(Clone, Debug)]
pub struct Warning {
    pub diagnostic: Diagnostic,
    /// `None` if the rule can never work.
    pub doubt: Option<Doubt>,
}

/// What alone can tell whether a rule works.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    OfSet,
    OfController,
}

#[derive(Debug)]
struct Outgoing {
    target: Option<SocketAddr>,
    /// None keeps the address.
    address: Option<Template>,
    args: Vec<Argument>,
}

#[derive(Debug)]
enum Argument {
    Value(Value),
    Text(Template),
    /// The incoming arguments from this one on.
    Rest(usize),
}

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
    rules: Vec<Arc<Rule>>,
    index: Index,
}

impl RuleSet {
    fn new(rules: Vec<Arc<Rule>>) -> Self {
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
    pub fn samples(&self, rule: usize, most: usize) -> Vec<sample::Sample> {
        self.rules
            .get(rule)
            .map_or(Vec::new(), |rule| rule.samples(most))
    }

    pub fn picks_up(&self, rule: usize) -> bool {
        self.rules.get(rule).is_some_and(|rule| rule.picks_up)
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

    fn first_match<'a>(
        &self,
        message: &Message<'a>,
        search: &mut Search,
    ) -> Option<(usize, Incoming<'a>)> {
        let candidates = self.index.candidates(message.address, search);
        candidates.iter().find_map(|&number| {
            let rule = &self.rules[number];
            let captures = rule.pattern.captures(message.address)?;
            let incoming = Incoming {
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
}

#[cfg(test)]
mod tests;
