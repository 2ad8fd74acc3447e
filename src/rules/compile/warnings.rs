//! What is wrong with a rule that loads.

use toml::de::DeValue;

use super::send::Written;
use crate::rules::rule::{Doubt, Rule, Warning};
use crate::rules::sample::{self, Part};
use crate::source::toml::{Node, Table};

/// A mistake that all of a rule's listed values share shows in the first few.
const COMBINATIONS: usize = 4;

/// Where one of a rule's messages is written.
pub struct SendNodes<'a> {
    address: Node<'a>,
    args: Option<Node<'a>>,
}

impl<'a> SendNodes<'a> {
    pub fn of(written: &Written<'a>) -> Self {
        let Written { address, args, .. } = *written;
        Self { address, args }
    }
}

fn warning(node: Node, cause: impl Into<String>, help: impl Into<String>) -> Warning {
    Warning {
        diagnostic: node.error(cause).with_help(help).into_warning(),
        doubt: None,
    }
}

pub fn find(rule: &Rule, table: &Table, nodes: &[SendNodes]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if let Some(matched) = table.get("match") {
        warnings.extend(stray_space(matched));
        warnings.extend(curly_quotes(matched));
    }
    warnings.extend(table.get("when").and_then(curly_quotes));
    let samples = sample::of_rule(rule, COMBINATIONS);
    for (step, SendNodes { address, args }) in nodes.iter().enumerate() {
        let mut own = samples
            .iter()
            .filter(|sample| sample.step == step)
            .peekable();
        if own.peek().is_none() {
            continue;
        }
        // A curly quote is the better explanation of any flaw that it causes.
        let quotes = curly_quotes(*address).or(args.and_then(curly_quotes));
        // One sample that works is enough to clear the message.
        let flaws: Option<Vec<_>> = own.map(|sample| sample.flaw()).collect();
        let flaw = flaws.and_then(|flaws| flaws.into_iter().next());
        let is_certain = flaw.as_ref().is_some_and(|flaw| flaw.is_certain);
        let found = quotes.or(flaw.map(|flaw| {
            let node = args.filter(|_| flaw.part == Part::Arguments);
            warning(node.unwrap_or(*address), flaw.cause, flaw.help)
        }));
        let doubt = (!is_certain).then_some(Doubt::OfSong);
        warnings.extend(found.map(|found| Warning { doubt, ..found }));
    }
    warnings.dedup_by(|a, b| a.diagnostic == b.diagnostic);
    warnings
}

/// A name in an address may hold a space, as in `/mute/Old Pad`.
fn stray_space(matched: Node) -> Option<Warning> {
    let pattern = matched.value().as_str()?;
    let is_unseen = |letter: char| {
        letter.is_whitespace() && letter != ' ' || matches!(letter, '\u{200b}' | '\u{feff}')
    };
    if let Some(unseen) = pattern.chars().find(|&letter| is_unseen(letter)) {
        let cause = format!(
            "`match` has an invisible space, U+{:04X}",
            u32::from(unseen)
        );
        return Some(warning(
            matched,
            cause,
            "delete it: no controller sends one",
        ));
    }
    if pattern.split('/').any(|part| part != part.trim()) {
        let cause = "`match` has a stray space, so the controller's address does not match it";
        let parts = Vec::from_iter(pattern.split('/').map(str::trim));
        return Some(warning(
            matched,
            cause,
            format!("write \"{}\"", parts.join("/")),
        ));
    }
    // Spaces between the words of a choice are no part of it.
    let plain = pattern.replace(", ", ",").replace(" ,", ",");
    let (start, after) = plain.rsplit('/').next()?.split_once(' ')?;
    let is_argument =
        after.starts_with(|first: char| first.is_ascii_digit() || "{*-.$".contains(first));
    let is_name = start.contains(|letter: char| letter.is_uppercase() || letter == '{');
    (is_argument && !is_name).then(|| {
        let help =
            "`match` is the address alone: test arguments with `when`, and use them as { arg = 0 }";
        let cause = "`match` has a space, so it takes only an address with that space in it";
        Warning {
            doubt: Some(Doubt::OfController),
            ..warning(matched, cause, help)
        }
    })
}

fn curly_quotes(node: Node) -> Option<Warning> {
    let text = match node.value() {
        DeValue::String(text) => text,
        _ => {
            let inner = node.list().or_else(|_| node.entries()).ok()?;
            return inner.into_iter().find_map(curly_quotes);
        }
    };
    // After a digit it stands for inches, and a lone single one is an apostrophe.
    let letters = Vec::from_iter(text.chars());
    let is_quote = |&at: &usize| match letters[at] {
        '”' => at == 0 || !letters[at - 1].is_ascii_digit() || text.contains('“'),
        '’' => text.contains('‘'),
        letter => matches!(letter, '“' | '„' | '‘'),
    };
    let first = letters[(0..letters.len()).find(is_quote)?];
    let cause = format!("the curly quote {first} counts as a part of this text");
    let help =
        "type a straight one (\"), and turn off smart quotes (in TextEdit: Edit, Substitutions)";
    Some(warning(node, cause, help))
}
