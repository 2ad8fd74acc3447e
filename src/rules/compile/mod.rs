//! Turns a rules file into rules, or into errors that say where and why.

mod argument;
mod curve;
mod feedback;
mod layout;
mod nodes;
mod pickup;
mod send;
mod warnings;
mod when;

use std::path::Path;
use std::sync::Arc;

use super::MAX_RULES;
use super::rule::Rule;
use crate::config::Target;
use crate::osc::pattern::Pattern;
use crate::source::toml::{Document, Node};
use crate::source::{Diagnostic, Source};
use curve::TableFiles;
use send::SendReader;
use warnings::SendNodes;

const MAX_ERRORS: usize = 20;

const RULE_KEYS: [&str; 9] = [
    "match", "send", "args", "target", "when", "drop", "feedback", "refresh", "pickup",
];

pub struct Compiled {
    pub rules: Vec<Arc<Rule>>,
    /// Whether the result depends on other files.
    pub reads_tables: bool,
}

pub fn too_many(path: impl AsRef<Path>) -> Diagnostic {
    Diagnostic::about(
        path,
        format!("this file brings the number of rules over {MAX_RULES}"),
    )
    .with_help("a capture such as /fader/{n} lets one rule serve many controls")
}

pub fn file(source: &Source, targets: &[Target]) -> Result<Compiled, Vec<Diagnostic>> {
    let document = Document::parse(source).map_err(|error| vec![error])?;
    let sections = sections(document.root()).map_err(|error| vec![error])?;
    if sections.len() > MAX_RULES {
        return Err(vec![too_many(source.name())]);
    }
    let folder = Path::new(source.name()).parent().unwrap_or(Path::new(""));
    let mut reader = SendReader {
        targets,
        tables: TableFiles::beside(folder),
    };
    let mut rules = Vec::new();
    let mut errors = Vec::new();
    for section in sections {
        match rule(source, section, &mut reader) {
            Ok(rule) => rules.push(Arc::new(rule)),
            Err(error) => errors.push(error),
        }
        if errors.len() == MAX_ERRORS {
            break;
        }
    }
    match errors[..] {
        [] => Ok(Compiled {
            rules,
            reads_tables: reader.tables.any_read(),
        }),
        _ => Err(errors),
    }
}

fn sections(root: Node) -> Result<Vec<Node>, Diagnostic> {
    if let Some(stray) = root
        .entries()?
        .iter()
        .find(|entry| RULE_KEYS.contains(&entry.key()))
    {
        let error = stray.key_error(format!("`{}` stands outside a rule", stray.key()));
        return Err(error.with_help("begin each rule with a line that reads [[rule]]"));
    }
    Ok(root
        .table(&["rule"])?
        .read("rule", Node::sections)?
        .unwrap_or_default())
}

fn rule(source: &Source, section: Node, reader: &mut SendReader) -> Result<Rule, Diagnostic> {
    let table = section.table(&RULE_KEYS)?;
    let matched = table.require("match", "\"/fader/{n}\"")?;
    let pattern = Pattern::parse(matched.text()?).map_err(|bad| matched.error(bad.to_string()))?;
    let captures = pattern.names();
    let conditions = table
        .read("when", |node| when::conditions(node, captures))?
        .unwrap_or_default();
    let mut written = reader.read(&table, matched, captures)?;
    let feedback = match (table.read("feedback", Node::boolean)?, table.get("refresh")) {
        (Some(true), _) => Some(feedback::plan(&table, &pattern, &conditions, &mut written)?),
        (None, Some(refresh)) => {
            return Err(refresh.key_error("`refresh` needs feedback = true"));
        }
        _ => None,
    };
    let picks_up = table.read("pickup", Node::boolean)? == Some(true);
    if picks_up {
        pickup::prepare(&mut written, matched.text()?)?;
    }
    let file = Path::new(source.name()).file_name().unwrap_or_default();
    let nodes = Vec::from_iter(written.iter().map(SendNodes::of));
    let mut rule = Rule {
        label: format!("{}:{}", file.display(), source.line_of(section.offset())),
        offset: matched.offset(),
        sends: written.into_iter().map(|written| written.send).collect(),
        pattern,
        conditions,
        feedback,
        picks_up,
        warnings: Vec::new(),
    };
    rule.warnings = warnings::find(&rule, &table, &nodes);
    Ok(rule)
}
