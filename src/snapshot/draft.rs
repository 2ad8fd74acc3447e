//! From what was read in Live to a file.

use super::syntax::{FORMAT, RAWS};
use super::{Name, Seal, Snapshot, Value};
use crate::source::toml::toml_string;

const HEADING: &str = "\
# A snapshot for unitosc. Change any value, or delete what a recall should leave alone.
# The _raw lines save sweeps. A value that you change wins over them.
";

#[derive(Clone, Debug)]
pub struct Draft {
    pub name: Name,
    pub snapshot: Snapshot,
}

fn key(name: &str) -> String {
    let is_bare = !name.is_empty()
        && name
            .chars()
            .all(|letter| letter.is_ascii_alphanumeric() || "_-".contains(letter));
    if is_bare {
        name.into()
    } else {
        toml_string(name)
    }
}

impl Draft {
    pub fn text(&self) -> String {
        let mut text = format!("{HEADING}format = {FORMAT}\n");
        for section in &self.snapshot.sections {
            let device = section
                .device
                .as_deref()
                .map(|device| format!(".{}", key(device)));
            text += &format!(
                "\n[{}{}]\n",
                key(&section.track),
                device.unwrap_or_default()
            );
            for (name, value) in &section.values {
                let value = match value {
                    Value::Text(text) => toml_string(text),
                    Value::Number(number) => format!("{number:?}"),
                    Value::Switch(is_on) => is_on.to_string(),
                };
                text += &format!("{} = {value}\n", key(name));
            }
            let mut raws = Vec::from_iter(
                section
                    .raws
                    .iter()
                    .map(|(Seal(seal), raw)| format!("{seal:08x} = {raw:?}")),
            );
            raws.sort();
            if !raws.is_empty() {
                text += &format!("{RAWS} = {{ {} }}\n", raws.join(", "));
            }
        }
        text + &self.snapshot.outline.text()
    }
}
