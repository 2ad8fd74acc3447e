mod feedback;
mod forward;
mod loading;
mod properties;
mod warnings;

use super::*;
use crate::config::Target;
use crate::osc::{self, Arg, Message};
use crate::source::{Diagnostic, Source};

fn targets() -> Vec<Target> {
    vec![Target {
        name: "desk".into(),
        address: "127.0.0.1:8000".parse().unwrap(),
    }]
}

/// Compiles rules given as one string each, with `;` for a line break.
fn compiled(rules: &[&str]) -> Result<RuleSet, Vec<Diagnostic>> {
    RuleSet::compile(&Source::from_text("a.toml", file(rules)), &targets())
}

fn file(rules: &[&str]) -> String {
    rules
        .iter()
        .map(|rule| format!("[[rule]]\n{}\n", rule.replace("; ", "\n")))
        .collect()
}

/// Encodes a message such as `/a 1 0.5 word`.
fn typed(line: &str) -> Vec<u8> {
    let mut words = line.split(' ');
    let address = words.next().unwrap();
    let arg = |word| {
        let float = |_| str::parse(word).map(Arg::Float);
        str::parse(word)
            .map(Arg::Int)
            .or_else(float)
            .unwrap_or(Arg::Str(word))
    };
    osc::encode(address, &words.map(arg).collect::<Vec<_>>())
}

fn shown(bytes: &[u8]) -> String {
    Message::parse(bytes).unwrap().to_string()
}

/// What the rules send for a message, `unmatched`, or the refusal.
fn result(rules: &RuleSet, line: &str) -> String {
    let mut out = Rewrite::default();
    let outcome = rules.apply(&Message::parse(&typed(line)).unwrap(), &mut out);
    let sent: Vec<_> = out.iter().map(|(_, bytes)| shown(bytes)).collect();
    match outcome {
        Outcome::Unmatched => "unmatched".into(),
        Outcome::Matched { .. } => sent.join(", "),
        Outcome::Refused { refusal, .. } => format!("{refusal:?}{}", sent.concat()),
    }
}
