//! Reads the kinds of value that several keys take.

use crate::osc::pattern::MAX_ADDRESS;
use crate::rules::template::Template;
use crate::source::Diagnostic;
use crate::source::toml::Node;

/// The entries of a list, or a lone value as a list of one.
pub fn one_or_more(node: Node, most: usize) -> Result<Vec<Node>, Diagnostic> {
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

pub fn template(node: Node, captures: &[String]) -> Result<Template, Diagnostic> {
    let text = node.text()?;
    if text.len() > MAX_ADDRESS || text.contains('\0') {
        return Err(node.error(format!(
            "text takes at most {MAX_ADDRESS} bytes, and no zero byte"
        )));
    }
    Template::parse(text, captures).map_err(|(message, help)| node.error(message).with_help(help))
}
