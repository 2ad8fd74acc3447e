//! Works out how a rule runs backwards, or why it cannot.

use super::layout::{listed, positions};
use super::send::Written;
use crate::osc::pattern::{Pattern, Token};
use crate::rules::MAX_ARGS;
use crate::rules::condition::Condition;
use crate::rules::feedback::{Feedback, Link};
use crate::rules::layout::Layout;
use crate::rules::rule::{Argument, Outgoing};
use crate::rules::setter::{HOLE, Receiver, Setter};
use crate::rules::value::{Input, Origin, Value};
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
    let mut links = Vec::new();
    let mut layout = Layout::default();
    let mut identifying: Vec<Input> = conditions.iter().map(|condition| condition.input).collect();
    let getter = |written: &Written| {
        let has_args = written.args.is_none() || !written.send.args.is_empty();
        Setter::of_getter(&outline(&written.send, pattern), has_args)
            .filter(|_| written.send.target.is_none())
    };
    let is_display = sends.iter().all(|written| getter(written).is_some());
    for (number, written) in sends.iter_mut().enumerate() {
        let outline = outline(&written.send, pattern);
        let (setter, own) = match getter(written).filter(|_| is_display) {
            Some(getter) => {
                let args = &mut written.send.args;
                spell_out_rest(args, getter.in_args.len());
                args.retain(|argument| !matches!(argument, Argument::Rest(_)));
                (getter, Vec::new())
            }
            None => {
                let setter = match written.send.target {
                    Some(_) => Setter::TARGET,
                    None => {
                        Setter::of(&outline).map_err(|cause| impossible(written.address, cause))?
                    }
                };
                spell_out_rest(&mut written.send.args, setter.in_args.len() + 1);
                (setter, links_of(written, number, setter)?)
            }
        };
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
    layout.listed = listed(rule, pattern.names(), conditions)?;
    let identifying = identifying.into_iter().fold(0, |bits, input| match input {
        Input::Arg(index) => bits | 1 << index,
        Input::Capture(_) => bits,
    });
    if is_display {
        // A display is sent its values after the last argument that identifies it.
        let first = (u64::BITS - u64::leading_zeros(identifying)) as usize;
        if first + sends.len() > MAX_ARGS {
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
        && first < MAX_ARGS
    {
        args.pop();
        let named = Value::plain(Origin::Input(Input::Arg(first)));
        args.extend([Argument::Value(named), Argument::Rest(first + 1)]);
    }
}

/// Picks the arguments that carry values: those with a curve, or else the likeliest one.
fn links_of(written: &Written, send: usize, setter: Setter) -> Result<Vec<Link>, Diagnostic> {
    let args = &written.send.args;
    let before_rest = args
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
    let mut links: Vec<_> = before_rest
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
    let node = written.args.unwrap_or(written.address);
    if links.is_empty() {
        let cause = match setter.in_args.len() {
            0 => "no value comes from the client, as { arg = 0 } would".into(),
            count => format!(
                "no value from the client, such as {{ arg = 0 }}, follows the first {count} of `args`"
            ),
        };
        return Err(impossible(node, &cause));
    }
    for link in &links {
        if let Some(cause) = link.value.mapping.obstacle_to_inverse() {
            let entry = node
                .list()
                .ok()
                .and_then(|items| items.get(link.outgoing).copied());
            return Err(impossible(entry.unwrap_or(node), cause));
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
