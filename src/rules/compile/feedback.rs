//! Works out how a rule runs backwards, or why it cannot.

use unicode_normalization::UnicodeNormalization;

use super::argument::constant;
use super::{Written, one_or_more};
use crate::osc::Arg;
use crate::osc::pattern::{Pattern, Token};
use crate::rules::condition::{Condition, Test};
use crate::rules::control::{Feedback, Link};
use crate::rules::layout::{Layout, MAX_CONTROLS, Position};
use crate::rules::setter::{HOLE, Receiver, Role, Setter};
use crate::rules::template::input_named;
use crate::rules::value::{Constant, Input, Origin, Value};
use crate::rules::{Argument, Outgoing};
use crate::source::Diagnostic;
use crate::source::toml::{Node, Table};

fn impossible(node: Node, cause: &str) -> Diagnostic {
    node.error(format!("this rule cannot run backwards: {cause}"))
        .with_help("change that, or remove feedback = true")
}

pub fn plan(
    rule: &Table,
    pattern: &Pattern,
    conditions: &[Condition],
    sends: &mut [Written],
) -> Result<Feedback, Diagnostic> {
    let switch = rule.get("feedback").unwrap_or(rule.node);
    if sends.is_empty() {
        return Err(impossible(switch, "it sends nothing"));
    }
    let (mut links, mut layout) = (Vec::new(), Layout::default());
    let mut identifying: Vec<Input> = conditions.iter().map(|condition| condition.input).collect();
    let getter = |written: &Written| {
        let has_args = written.args.is_none() || !written.send.args.is_empty();
        Setter::of_getter(&outline(&written.send, pattern), has_args)
            .filter(|_| written.send.target.is_none())
    };
    let is_display = sends.iter().all(|written| getter(written).is_some());
    for (number, written) in sends.iter_mut().enumerate() {
        let outline = outline(&written.send, pattern);
        if let Some(getter) = getter(written).filter(|_| is_display) {
            spell_out_rest(&mut written.send.args, getter.in_args.len());
            written
                .send
                .args
                .retain(|argument| !matches!(argument, Argument::Rest(_)));
            identifying.extend(other_inputs(&written.send, &[]));
            layout
                .positions
                .extend(positions(&written.send, number, getter, &outline));
            continue;
        }
        let setter = match written.send.target {
            Some(_) => Setter::TARGET,
            None => Setter::of(&outline).map_err(|cause| impossible(written.address, cause))?,
        };
        spell_out_rest(&mut written.send.args, setter.in_args.len() + 1);
        let own = links_of(written, number, setter)?;
        identifying.extend(other_inputs(&written.send, &own));
        layout
            .positions
            .extend(positions(&written.send, number, setter, &outline));
        links.extend(own);
    }
    if let Some(link) = links
        .iter()
        .find(|link| identifying.contains(&Input::Arg(link.incoming)))
    {
        let cause = format!(
            "argument {} is the value, yet it is also tested or used elsewhere",
            link.incoming
        );
        return Err(impossible(switch, &cause));
    }
    layout.listed = rule
        .read("refresh", |node| listed(node, pattern.names()))?
        .unwrap_or_default();
    layout.listed.extend(
        conditions
            .iter()
            .filter_map(|condition| match &condition.test {
                Test::Equals(values) => {
                    Some((condition.input, values.iter().map(as_sent).collect()))
                }
                _ => None,
            }),
    );
    let identifying = identifying.into_iter().fold(0, |bits, input| match input {
        Input::Arg(index) => bits | 1 << index,
        Input::Capture(_) => bits,
    });
    if is_display {
        let first = (u64::BITS - u64::leading_zeros(identifying)) as usize;
        if first + sends.len() > crate::rules::MAX_ARGS {
            return Err(impossible(
                switch,
                "its values would make too many arguments",
            ));
        }
        links.extend((0..sends.len()).map(|send| Link {
            incoming: first + send,
            send,
            outgoing: 0,
            value: Value::plain(Origin::Input(Input::Arg(first + send))),
        }));
    }
    Ok(Feedback {
        links,
        is_display,
        identifying,
        layout,
    })
}

/// The outgoing address, with `HOLE` for whatever varies.
fn outline(send: &Outgoing, pattern: &Pattern) -> String {
    let kept = pattern.tokens().iter().map(|token| match token {
        Token::Literal(text) => text,
        _ => HOLE,
    });
    send.address
        .as_ref()
        .map_or_else(|| kept.collect(), |address| address.outline(HOLE))
}

/// Names the arguments that `rest` stands for, as far as the value.
fn spell_out_rest(args: &mut Vec<Argument>, needed: usize) {
    while args.len() <= needed
        && let Some(&Argument::Rest(first)) = args.last()
        && first < crate::rules::MAX_ARGS
    {
        args.pop();
        let named = Value::plain(Origin::Input(Input::Arg(first)));
        args.extend([Argument::Value(named), Argument::Rest(first + 1)]);
    }
}

/// Picks the arguments that carry values: those with a curve, or else the likeliest one.
fn links_of(written: &Written, send: usize, setter: Setter) -> Result<Vec<Link>, Diagnostic> {
    let args = &written.send.args;
    let fixed_places = args
        .iter()
        .take_while(|arg| !matches!(arg, Argument::Rest(_)));
    let link = |(outgoing, argument): (usize, &Argument)| match argument {
        Argument::Value(
            value @ Value {
                origin: Origin::Input(Input::Arg(incoming)),
                ..
            },
        ) => Some(Link {
            incoming: *incoming,
            send,
            outgoing,
            value: value.clone(),
        }),
        _ => None,
    };
    let mut links: Vec<_> = fixed_places
        .enumerate()
        .skip(setter.in_args.len())
        .filter_map(link)
        .collect();
    let curved = links.iter().any(|link| link.value.mapping.converts());
    links.retain(|link| !curved || link.value.mapping.converts());
    match setter.receiver {
        Receiver::Proxy => links.truncate(1),
        Receiver::Live => links.retain(|link| link.outgoing == setter.in_args.len()),
        Receiver::Target if curved => {}
        Receiver::Target => links = links.pop().into_iter().collect(),
    }
    let place = written.args.unwrap_or(written.address);
    if links.is_empty() {
        let cause = match setter.in_args.len() {
            0 => "no value comes from the client, as { arg = 0 } would".into(),
            count => format!(
                "no value from the client, such as {{ arg = 0 }}, follows the first {count} of `args`"
            ),
        };
        return Err(impossible(place, &cause));
    }
    for link in &links {
        if let Some(cause) = link.value.mapping.obstacle_to_inverse() {
            let entry = place
                .list()
                .ok()
                .and_then(|items| items.get(link.outgoing).copied());
            return Err(impossible(entry.unwrap_or(place), cause));
        }
    }
    Ok(links)
}

/// The inputs that a message uses other than as its values.
fn other_inputs(send: &Outgoing, links: &[Link]) -> Vec<Input> {
    let mut holes: Vec<_> = send
        .address
        .iter()
        .flat_map(|address| &address.holes)
        .collect();
    let mut inputs = Vec::new();
    for (index, argument) in send.args.iter().enumerate() {
        match argument {
            Argument::Value(value) if links.iter().all(|link| link.outgoing != index) => {
                inputs.extend(value.input())
            }
            Argument::Text(template) => holes.extend(&template.holes),
            _ => {}
        }
    }
    inputs.extend(holes.iter().map(|hole| hole.input));
    inputs
}

fn positions(send: &Outgoing, number: usize, setter: Setter, outline: &str) -> Vec<Position> {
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

/// Reads `refresh = { n = "1-8", name = ["Bass", "Keys"] }`.
fn listed(node: Node, captures: &[String]) -> Result<Vec<(Input, Vec<Constant>)>, Diagnostic> {
    let list = |entry: Node| {
        let input = input_named(entry.key(), captures);
        let input = input.map_err(|(message, help)| entry.key_error(message).with_help(help))?;
        if entry.value().is_array() {
            let values = one_or_more(entry, MAX_CONTROLS)?.into_iter();
            return Ok((
                input,
                values
                    .map(|item| Ok(as_sent(&constant(item)?)))
                    .collect::<Result<_, _>>()?,
            ));
        }
        let ends = entry.value().as_str().and_then(|text| text.split_once('-'));
        match ends.map(|(first, last)| (first.trim().parse::<u16>(), last.trim().parse::<u16>())) {
            Some((Ok(first), Ok(last))) if (1..=MAX_CONTROLS).contains(&(first..=last).len()) => {
                Ok((
                    input,
                    (first..=last)
                        .map(|n| Constant::Plain(Arg::Int(n.into())))
                        .collect(),
                ))
            }
            _ => Err(entry
                .error(format!(
                    "`{}` needs a list or a range, of at most {MAX_CONTROLS} values",
                    entry.key()
                ))
                .with_help("for example: [\"Bass\", \"Keys\"] or \"1-8\"")),
        }
    };
    node.entries()?.into_iter().map(list).collect()
}
