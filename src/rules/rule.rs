//! One rule, as it is compiled.

use std::net::SocketAddr;

use super::condition::Condition;
use super::feedback::Feedback;
use super::template::Template;
use super::value::Value;
use crate::osc::pattern::Pattern;
use crate::source::Diagnostic;

#[derive(Debug)]
pub struct Rule {
    /// Where it is written, as `file.toml:12`.
    pub label: String,
    /// Where its `match` stands in its file.
    pub offset: usize,
    pub pattern: Pattern,
    pub conditions: Vec<Condition>,
    /// Empty for a rule that drops.
    pub sends: Vec<Outgoing>,
    pub feedback: Option<Feedback>,
    pub picks_up: bool,
    pub warnings: Vec<Warning>,
}

/// A mistake in a rule that loads all the same.
#[derive(Clone, Debug)]
pub struct Warning {
    pub diagnostic: Diagnostic,
    /// `None` if the rule can never work.
    pub doubt: Option<Doubt>,
}

/// Why it is not certain that a rule fails: that depends on the Live set, or on the controller.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    OfSong,
    OfController,
}

#[derive(Debug)]
pub struct Outgoing {
    pub target: Option<SocketAddr>,
    /// `None` keeps the address.
    pub address: Option<Template>,
    pub args: Vec<Argument>,
}

#[derive(Debug)]
pub enum Argument {
    Value(Value),
    Text(Template),
    /// The incoming arguments from this one on.
    Rest(usize),
}
