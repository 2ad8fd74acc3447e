//! Reads a rule's `when`.

use super::argument::{constant, exactly_one, input, kind};
use super::nodes::one_or_more;
use crate::osc::pattern::accent_forms;
use crate::rules::condition::{Condition, Test};
use crate::rules::value::Constant;
use crate::source::Diagnostic;
use crate::source::toml::Node;

const MAX_CONDITIONS: usize = 16;
const MAX_VALUES: usize = 256;

const KEYS: [&str; 9] = [
    "arg", "capture", "equals", "not", "above", "below", "min", "max", "type",
];

fn values(node: Node) -> Result<Vec<Constant>, Diagnostic> {
    let mut values = Vec::new();
    for item in one_or_more(node, MAX_VALUES)? {
        match constant(item)? {
            Constant::Text(text) => {
                values.extend(accent_forms(&text).into_iter().map(Constant::Text))
            }
            other => values.push(other),
        }
    }
    Ok(values)
}

pub fn conditions(node: Node, captures: &[String]) -> Result<Vec<Condition>, Diagnostic> {
    const EXAMPLE: &str = "for example: when = { arg = 0, equals = 1 }";
    let (sources, tests) = KEYS.split_at(2);
    let mut conditions = Vec::new();
    for entry in one_or_more(node, MAX_CONDITIONS)? {
        if !entry.value().is_table() {
            return Err(entry.expected("a table").with_help(EXAMPLE));
        }
        let table = entry.table(&KEYS)?;
        let input = input(exactly_one(&table, sources)?, captures)?;
        if table.any(tests).is_none() {
            return Err(entry
                .error(format!("this needs one of: {}", tests.join(", ")))
                .with_help(EXAMPLE));
        }
        for node in tests.iter().filter_map(|key| table.get(key)) {
            let test = match node.key() {
                "equals" => Test::Equals(values(node)?),
                "not" => Test::Not(values(node)?),
                "above" => Test::Above(node.number()?),
                "below" => Test::Below(node.number()?),
                "min" => Test::Min(node.number()?),
                "max" => Test::Max(node.number()?),
                _ => Test::Is(kind(node)?),
            };
            conditions.push(Condition { input, test });
        }
    }
    Ok(conditions)
}
