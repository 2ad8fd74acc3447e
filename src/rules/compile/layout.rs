//! Works out which controls a feedback rule stands for.

use unicode_normalization::UnicodeNormalization;

use super::argument::constant;
use super::nodes::one_or_more;
use crate::osc::Arg;
use crate::rules::condition::{Condition, Test};
use crate::rules::layout::{MAX_CONTROLS, Position};
use crate::rules::rule::{Argument, Outgoing};
use crate::rules::setter::{HOLE, Role, Setter};
use crate::rules::template::input_named;
use crate::rules::value::{Constant, Input, Origin};
use crate::source::Diagnostic;
use crate::source::toml::{Node, Table};

/// The track, device and send indices in the rule's message of that `number`.
pub fn positions(send: &Outgoing, number: usize, setter: Setter, outline: &str) -> Vec<Position> {
    let in_args = setter
        .in_args
        .iter()
        .zip(&send.args)
        .map(|(role, argument)| {
            let index = match argument {
                Argument::Value(value) if !value.mapping.converts() => match &value.origin {
                    Origin::Input(input) => Some((Some(*input), value.offset)),
                    Origin::Constant(constant) => {
                        constant.arg().number().map(|index| (None, index))
                    }
                },
                _ => None,
            };
            (role, index)
        });
    let parts: Vec<&str> = outline.split('/').collect();
    let in_address = setter
        .in_address
        .iter()
        .zip(3..parts.len())
        .map(|(role, part)| {
            let holes_before = parts[..part].concat().matches(HOLE).count();
            let hole = send
                .address
                .as_ref()
                .and_then(|address| address.holes.get(holes_before));
            let index = match parts[part] {
                HOLE => hole.map(|hole| (Some(hole.input), hole.offset.into())),
                text => text.parse::<u32>().ok().map(|index| (None, index.into())),
            };
            (role, index)
        });
    let known = in_args
        .chain(in_address)
        .filter(|(role, _)| **role != Role::Other);
    known
        .filter_map(|(&role, index)| {
            index.map(|(input, offset)| Position {
                send: number,
                role,
                input,
                offset,
            })
        })
        .collect()
}

/// Clients send float32, and composed accents.
fn as_sent(value: &Constant) -> Constant {
    match value {
        Constant::Plain(Arg::Double(number)) => Constant::Plain(Arg::Float(*number as f32)),
        Constant::Text(text) => Constant::Text(text.nfc().collect()),
        other => other.clone(),
    }
}

/// The values that `refresh` lists for an input, and then those that `when` compares it with.
pub fn listed(
    rule: &Table,
    captures: &[String],
    conditions: &[Condition],
) -> Result<Vec<(Input, Vec<Constant>)>, Diagnostic> {
    let mut listed = Vec::new();
    for entry in rule.read("refresh", Node::entries)?.unwrap_or_default() {
        let input = input_named(entry.key(), captures)
            .map_err(|(message, help)| entry.key_error(message).with_help(help))?;
        listed.push((input, refresh_values(entry)?));
    }
    for condition in conditions {
        if let Test::Equals(values) = &condition.test {
            listed.push((condition.input, values.iter().map(as_sent).collect()));
        }
    }
    Ok(listed)
}

/// Reads one entry of `refresh = { n = "1-8", name = ["Bass", "Keys"] }`.
fn refresh_values(entry: Node) -> Result<Vec<Constant>, Diagnostic> {
    if entry.value().is_array() {
        let items = one_or_more(entry, MAX_CONTROLS)?.into_iter();
        return items.map(|item| Ok(as_sent(&constant(item)?))).collect();
    }
    let ends = entry.value().as_str().and_then(|text| text.split_once('-'));
    match ends.map(|(first, last)| (first.trim().parse::<u16>(), last.trim().parse::<u16>())) {
        Some((Ok(first), Ok(last))) if (1..=MAX_CONTROLS).contains(&(first..=last).len()) => {
            let value = |number: u16| Constant::Plain(Arg::Int(number.into()));
            Ok((first..=last).map(value).collect())
        }
        _ => Err(entry
            .error(format!(
                "`{}` needs a list or a range, of at most {MAX_CONTROLS} values",
                entry.key()
            ))
            .with_help("for example: [\"Bass\", \"Keys\"] or \"1-8\"")),
    }
}
