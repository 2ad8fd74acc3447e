//! Reads the messages that a rule sends: its `send`, `args`, `target` and `drop`.

use std::net::SocketAddr;
use std::ops::Range;

use super::argument;
use super::curve::TableFiles;
use super::nodes::{one_or_more, template};
use crate::config::Target;
use crate::protocol::Address;
use crate::rules::MAX_ARGS;
use crate::rules::rule::{Argument, Outgoing};
use crate::rules::template::Template;
use crate::source::toml::{Node, Table};
use crate::source::{Diagnostic, suggest};

const MAX_SENDS: usize = 64;

/// An outgoing message, with the nodes that errors about it point to.
pub struct Written<'a> {
    pub send: Outgoing,
    pub address: Node<'a>,
    pub args: Option<Node<'a>>,
}

/// What the messages of one file can refer to.
pub struct SendReader<'a> {
    pub targets: &'a [Target],
    pub tables: TableFiles<'a>,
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

/// Which of a message's arguments can only be a name, and never an index.
fn names_among(address: &str, args: &[Node]) -> Range<usize> {
    let is_over = |arg: &Node| {
        arg.text()
            .is_ok_and(|text| text.eq_ignore_ascii_case("over"))
    };
    match Address::parse(address) {
        Some(Address::Recall) => 0..args.iter().position(is_over).unwrap_or(args.len()),
        Some(Address::Save) => 0..1,
        Some(Address::DeleteSnapshot) => 0..args.len(),
        _ if address.starts_with("/live/") && address.ends_with("/set/name") => {
            args.len().saturating_sub(1)..args.len()
        }
        _ => 0..0,
    }
}

impl SendReader<'_> {
    pub fn read<'n>(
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
                args: self.args(
                    address_node.unwrap_or(matched).text()?,
                    setting("args"),
                    captures,
                )?,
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
        address: &str,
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
        let names = names_among(address, &items);
        let read = |(at, item)| {
            let mut argument = argument::argument(item, captures, &mut self.tables)?;
            if names.contains(&at) {
                argument::keep_spelling(item, &mut argument);
            }
            Ok(argument)
        };
        items.into_iter().enumerate().map(read).collect()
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
