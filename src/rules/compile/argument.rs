//! Reads one entry of `args`.

use toml::de::DeValue;

use super::curve::{self, TableFiles};
use super::nodes::template;
use crate::osc::Arg;
use crate::rules::MAX_ARGS;
use crate::rules::rule::Argument;
use crate::rules::template::input_named;
use crate::rules::value::{Constant, Input, Origin, Type, Value};
use crate::source::Diagnostic;
use crate::source::toml::{Node, Table};

/// The first four say where the argument comes from, and the rest how it is converted.
const KEYS: [&str; 15] = [
    "arg", "capture", "value", "rest", "offset", "type", "curve", "from", "to", "exponent", "mid",
    "points", "values", "display", "radix",
];

pub fn kind(node: Node) -> Result<Type, Diagnostic> {
    node.choice(&[
        ("int", Type::Int),
        ("float", Type::Float),
        ("string", Type::String),
        ("bool", Type::Bool),
    ])
}

/// Decimals keep their full precision here, for comparisons and curves.
pub fn constant(node: Node) -> Result<Constant, Diagnostic> {
    Ok(Constant::Plain(match node.value() {
        DeValue::String(text) => return Ok(Constant::Text(text.to_string())),
        DeValue::Boolean(on) => Arg::Bool(*on),
        DeValue::Integer(_) => Arg::Int(node.integer(i32::MIN.into(), i32::MAX.into())? as i32),
        DeValue::Float(_) => match node.number_or_infinity()? {
            number if number.is_finite() => Arg::Double(node.number()?),
            infinity => Arg::Double(infinity),
        },
        _ => return Err(node.expected("a number, text, true or false")),
    }))
}

fn index(node: Node) -> Result<usize, Diagnostic> {
    Ok(node.integer(0, MAX_ARGS as i64 - 1)? as usize)
}

/// The one of these keys that the table must have.
pub fn exactly_one<'a>(table: &Table<'a>, keys: &[&str]) -> Result<Node<'a>, Diagnostic> {
    let mut present = keys.iter().filter_map(|key| table.get(key));
    let message = format!("this needs exactly one of: {}", keys.join(", "));
    match (present.next(), present.next()) {
        (Some(only), None) => Ok(only),
        (_, Some(second)) => Err(second.key_error(message)),
        _ => Err(table
            .node
            .error(message)
            .with_help("arg = 0 is the first incoming argument")),
    }
}

/// Reads `arg = 0` or `capture = "n"`.
pub fn input(node: Node, captures: &[String]) -> Result<Input, Diagnostic> {
    if node.key() == "arg" {
        return index(node).map(Input::Arg);
    }
    let name = node.text()?.trim_matches(['{', '}']);
    input_named(name, captures).map_err(|(message, help)| node.error(message).with_help(help))
}

pub fn argument(
    node: Node,
    captures: &[String],
    tables: &mut TableFiles,
) -> Result<Argument, Diagnostic> {
    match node.value() {
        DeValue::Table(_) => described(&node.table(&KEYS)?, captures, tables),
        DeValue::String(_) => text(node, captures),
        _ => folded(node, Value::plain(Origin::Constant(constant(node)?))),
    }
}

fn text(node: Node, captures: &[String]) -> Result<Argument, Diagnostic> {
    let template = template(node, captures)?;
    let outline = template.outline("");
    Ok(Argument::Value(match template.holes[..] {
        [] => Value::plain(Origin::Constant(Constant::Text(outline))),
        // A lone hole keeps its type.
        [hole] if outline.is_empty() && hole.width == 0 => Value {
            offset: hole.offset.into(),
            ..Value::plain(Origin::Input(hole.input))
        },
        _ => return Ok(Argument::Text(template)),
    }))
}

/// Has a lone capture in a text keep its spelling, so that `01` does not become `1`.
pub fn keep_spelling(node: Node, argument: &mut Argument) {
    if let (DeValue::String(_), Argument::Value(value)) = (node.value(), argument)
        && matches!(value.origin, Origin::Input(Input::Capture(_)))
        && !value.computes()
    {
        value.kind = Some(Type::String);
    }
}

fn described(
    table: &Table,
    captures: &[String],
    tables: &mut TableFiles,
) -> Result<Argument, Diagnostic> {
    let (sources, conversions) = KEYS.split_at(4);
    let source = exactly_one(table, sources)?;
    let origin = match (source.key(), table.any(conversions)) {
        ("rest", None) => return index(source).map(Argument::Rest),
        ("rest", Some(extra)) => {
            let message = "`rest` passes arguments unchanged, and takes no other key";
            return Err(extra.key_error(message));
        }
        ("value", _) => Origin::Constant(constant(source)?),
        _ => Origin::Input(input(source, captures)?),
    };
    let value = Value {
        origin,
        mapping: curve::mapping(table, tables)?,
        offset: table.read("offset", Node::number)?.unwrap_or(0.0),
        kind: table.read("type", kind)?,
    };
    folded(source, value)
}

/// Works out a constant now, so that a bad one is an error in the file and not on stage.
fn folded(node: Node, value: Value) -> Result<Argument, Diagnostic> {
    let Origin::Constant(constant) = &value.origin else {
        return Ok(Argument::Value(value));
    };
    let result = match value.convert(constant.arg()) {
        Ok(result) => Constant::of(result),
        Err(_) => return Err(node.error("this is not a number that its curve and type can take")),
    };
    Ok(Argument::Value(Value {
        kind: value.kind,
        ..Value::plain(Origin::Constant(result))
    }))
}
