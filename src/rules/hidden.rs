//! Finds rules that can never run, because an earlier one takes all their messages.

use std::sync::Arc;

use super::index::{Index, Search};
use super::rule::Rule;
use super::value::Input;
use crate::osc::pattern::{MAX_TOKENS, Pattern, Token};

/// A pattern with more spellings is compared only with its exact equals.
const MAX_WITNESSES: usize = 128;

/// Earlier rules that are compared with each rule.
const MAX_RIVALS: usize = 256;

/// No pattern can spell this character, so only a wildcard matches it.
const STRANGER: &str = "\u{1}";

/// Addresses that stand for all that the pattern matches: every spelling, and every run at its
/// shortest and at a length that no row of `?` can cover. Also says whether these are all of them.
fn witnesses(pattern: &Pattern) -> (Vec<String>, bool) {
    let mut addresses = vec![String::new()];
    let mut complete = true;
    for token in pattern.tokens() {
        let long = || STRANGER.repeat(MAX_TOKENS + 1);
        let endings = match token {
            Token::AnyRun => vec![String::new(), long()],
            Token::Capture => vec![STRANGER.into(), long()],
            Token::Class {
                negated: false,
                ranges,
            } if token.spellings(MAX_WITNESSES).is_none() => {
                complete = false;
                ranges.iter().map(|range| range.0.into()).collect()
            }
            _ => token
                .spellings(usize::MAX - 1)
                .unwrap_or_else(|| vec![STRANGER.into()]),
        };
        complete &= addresses.len() * endings.len() <= MAX_WITNESSES;
        let longer = addresses
            .iter()
            .flat_map(|start| endings.iter().map(move |end| format!("{start}{end}")));
        addresses = longer.take(MAX_WITNESSES).collect();
    }
    (addresses, complete)
}

fn hides(earlier: &Rule, later: &Rule, witnesses: &[String], complete: bool) -> bool {
    let same_pattern = earlier.pattern.tokens() == later.pattern.tokens();
    let applies_as_often = earlier.conditions.iter().all(|condition| {
        let on_argument = matches!(condition.input, Input::Arg(_));
        (on_argument || same_pattern) && later.conditions.contains(condition)
    });
    // `[!a]` matches the stranger without matching all that the stranger stands for.
    let excludes = |token: &Token| matches!(token, Token::Class { negated: true, .. });
    let covers = || {
        complete
            && !earlier.pattern.tokens().iter().any(excludes)
            && witnesses
                .iter()
                .all(|address| earlier.pattern.captures(address).is_some())
    };
    applies_as_often && (same_pattern || covers())
}

/// Each hidden rule, with the one that hides it.
pub fn find(rules: &[Arc<Rule>], index: &Index) -> impl Iterator<Item = (usize, usize)> {
    let mut search = Search::default();
    rules.iter().enumerate().filter_map(move |(number, rule)| {
        let (witnesses, complete) = witnesses(&rule.pattern);
        let candidates = index.candidates(witnesses.first()?, &mut search);
        let rivals = candidates.iter().copied().take(MAX_RIVALS);
        let rival = rivals
            .take_while(|&rival| rival < number)
            .find(|&rival| hides(&rules[rival], rule, &witnesses, complete))?;
        Some((number, rival))
    })
}
