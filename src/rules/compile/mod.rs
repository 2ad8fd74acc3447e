//! Turns a rules file into rules, or into errors that say where and why.

mod argument;
mod curve;
mod feedback;
mod pickup;
mod warnings;
mod when;

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use super::template::Template;
use super::{Argument, MAX_ARGS, MAX_RULES, Outgoing, Rule};
use crate::config::Target;
use crate::osc::pattern::{MAX_ADDRESS, Pattern};
use crate::source::toml::{Document, Node, Table};
use crate::source::{Diagnostic, Source, suggest};
use curve::TableFiles;

const MAX_SENDS: usize = 64;
const MAX_ERRORS: usize = 20;

const RULE_KEYS: [&str; 9] = [
    "match", "send", "args", "target", "when", "drop", "feedback", "refresh", "pickup",
];

pub struct Compiled {
    pub rules: Vec<Arc<Rule>>,
    /// Whether the result depends on other files.
    pub reads_tables: bool,
}

/// An outgoing message, with the places that errors about it point to.
struct Written<'a> {
    send: Outgoing,
    address: Node<'a>,
    args: Option<Node<'a>>,
}

struct Compiler<'a> {
    source: &'a Source,
    targets: &'a [Target],
    tables: TableFiles<'a>,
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
    let mut compiler = Compiler {
        source,
        targets,
        tables: TableFiles::beside(folder),
    };
    let (mut rules, mut errors) = (Vec::new(), Vec::new());
    for section in sections {
        match compiler.rule(section) {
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
            reads_tables: compiler.tables.any_read(),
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

/// The entries of a list, or a lone value as a list of one.
fn one_or_more(node: Node, most: usize) -> Result<Vec<Node>, Diagnostic> {
    let items = if node.value().is_array() {
        node.list()?
    } else {
        vec![node]
    };
    match (1..=most).contains(&items.len()) {
        true => Ok(items),
        false => Err(node.error(format!("`{}` takes from 1 to {most} entries", node.key()))),
    }
}

fn template(node: Node, captures: &[String]) -> Result<Template, Diagnostic> {
    let text = node.text()?;
    if text.len() > MAX_ADDRESS || text.contains('\0') {
        return Err(node.error(format!(
            "text takes at most {MAX_ADDRESS} bytes, and no zero byte"
        )));
    }
    Template::parse(text, captures).map_err(|(message, help)| node.error(message).with_help(help))
}

fn address(node: Node, captures: &[String]) -> Result<Template, Diagnostic> {
    let text = node.text()?;
    if !text.starts_with('/') {
        return Err(node.error("an address begins with /"));
    }
    // Names in an address may hold spaces; the fixed addresses do not.
    if let Some((start, _)) = text.split_once(' ')
        && !start.contains('{')
        && (start.starts_with("/live/")
            || start.starts_with("/unit/") && start.split('/').any(|part| part == "set"))
    {
        let help = format!("write \"{start}\" here, and the arguments in args = [...]");
        return Err(node
            .error("this address has arguments in it")
            .with_help(help));
    }
    template(node, captures)
}

impl Compiler<'_> {
    fn rule(&mut self, section: Node) -> Result<Rule, Diagnostic> {
        let table = section.table(&RULE_KEYS)?;
        let matched = table.require("match", "\"/fader/{n}\"")?;
        let pattern =
            Pattern::parse(matched.text()?).map_err(|bad| matched.error(bad.to_string()))?;
        let captures = pattern.names();
        let conditions = table
            .read("when", |node| when::conditions(node, captures))?
            .unwrap_or_default();
        let mut written = self.sends(&table, matched, captures)?;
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
        let file = Path::new(self.source.name())
            .file_name()
            .unwrap_or_default();
        let places = Vec::from_iter(written.iter().map(|written| warnings::Places {
            address: written.address,
            args: written.args,
        }));
        let mut rule = Rule {
            label: format!(
                "{}:{}",
                file.display(),
                self.source.line_of(section.offset())
            ),
            offset: matched.offset(),
            sends: written.into_iter().map(|written| written.send).collect(),
            pattern,
            conditions,
            feedback,
            picks_up,
            warnings: Vec::new(),
        };
        rule.warnings = warnings::find(&rule, &table, &places);
        Ok(rule)
    }

    fn sends<'n>(
        &mut self,
        rule: &Table<'n>,
        matched: Node<'n>,
        captures: &[String],
    ) -> Result<Vec<Written<'n>>, Diagnostic> {
        let drops = rule.read("drop", Node::boolean)? == Some(true);
        match (drops, rule.any(&["send", "args", "target"])) {
            (true, None) => return Ok(Vec::new()),
            (true, Some(extra)) => {
                let error =
                    extra.key_error(format!("a rule that drops takes no `{}`", extra.key()));
                return Err(error.with_help(
                    "remove one of the two: a matched message is never passed on as well",
                ));
            }
            (false, None) => {
                let help = "add send = \"/address\", or drop = true";
                return Err(matched.error("this rule does nothing").with_help(help));
            }
            (false, Some(_)) => {}
        }
        let entries = match rule.read("send", |node| one_or_more(node, MAX_SENDS))? {
            Some(entries) => entries.into_iter().map(Some).collect(),
            None => vec![None],
        };
        let message = |entry: Option<Node<'n>>| {
            let own = entry.filter(|entry| entry.value().is_table());
            let own = own
                .map(|own| own.table(&["address", "args", "target"]))
                .transpose()?;
            let setting = |key| own.as_ref().and_then(|own| own.get(key)).or(rule.get(key));
            let address_node = own.as_ref().map_or(entry, |own| own.get("address"));
            let send = Outgoing {
                target: setting("target")
                    .map(|node| self.target(node))
                    .transpose()?,
                address: address_node
                    .map(|node| address(node, captures))
                    .transpose()?,
                args: self.args(setting("args"), captures)?,
            };
            Ok(Written {
                send,
                address: address_node.unwrap_or(matched),
                args: setting("args"),
            })
        };
        entries.into_iter().map(message).collect()
    }

    fn args(
        &mut self,
        node: Option<Node>,
        captures: &[String],
    ) -> Result<Vec<Argument>, Diagnostic> {
        let Some(node) = node else {
            return Ok(vec![Argument::Rest(0)]);
        };
        let items = node.list()?;
        if items.len() > MAX_ARGS {
            return Err(node.error(format!("`args` takes at most {MAX_ARGS} entries")));
        }
        items
            .into_iter()
            .map(|item| argument::argument(item, captures, &mut self.tables))
            .collect()
    }

    fn target(&self, node: Node) -> Result<SocketAddr, Diagnostic> {
        let name = node.text()?;
        let found = self.targets.iter().find(|target| target.name == name);
        found.map(|target| target.address).ok_or_else(|| {
            let names: Vec<_> = self
                .targets
                .iter()
                .map(|target| target.name.as_str())
                .collect();
            let help = match names[..] {
                [] => format!(
                    "add it under [targets] in proxy.toml, as in {name} = \"127.0.0.1:8000\""
                ),
                _ => suggest(name, &names),
            };
            node.error(format!("unknown target `{name}`"))
                .with_help(help)
        })
    }
}
