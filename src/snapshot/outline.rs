//! The set as it was at a save: every list that holds something saved, whole and in its order.
//!
//! A name alone does not say which track is meant, since Live renumbers default names and allows
//! a name twice. The outline stands apart from the values, so that deleting those leaves it true.

use super::syntax::{MAIN, OUTLINE};
use crate::source::Diagnostic;
use crate::source::toml::Node;
use crate::source::toml::toml_string;

const MAX_MEMBERS: usize = 8192;

/// A track, a return, a device or a chain.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Member {
    /// What it is called in the headings of the file.
    pub key: String,
    pub name: String,
    /// The colour and the number of devices of a track or a return.
    pub looks: Option<(i32, i32)>,
    /// Its devices, or the chains of a rack, if they were looked at.
    pub inside: Option<Vec<Member>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outline {
    pub tracks: Option<Vec<Member>>,
    pub returns: Option<Vec<Member>>,
    /// The devices of the main track.
    pub main: Option<Vec<Member>>,
    /// The returns were kept from an earlier save, so their order says nothing about the sends of
    /// the tracks.
    pub are_returns_older: bool,
}

impl Member {
    fn text(&self) -> String {
        let mut fields = vec![format!("name = {}", toml_string(&self.name))];
        if self.key != self.name.trim() {
            fields.push(format!("key = {}", toml_string(&self.key)));
        }
        if let Some((color, devices)) = self.looks {
            fields.push(format!("color = {color}, devices = {devices}"));
        }
        if let Some(inside) = &self.inside {
            let members = Vec::from_iter(inside.iter().map(Self::text));
            fields.push(format!("inside = [{}]", members.join(", ")));
        }
        match fields.len() {
            1 => toml_string(&self.name),
            _ => format!("{{ {} }}", fields.join(", ")),
        }
    }

    fn read(node: Node) -> Result<Self, Diagnostic> {
        if let Ok(name) = node.text() {
            return Ok(Self {
                key: name.trim().into(),
                name: name.into(),
                ..Self::default()
            });
        }
        let table = node.table(&["name", "key", "color", "devices", "inside"])?;
        let name = table.require("name", "\"Bass\"")?.text()?;
        let number = |node: Node| Ok(node.integer(i32::MIN.into(), i32::MAX.into())? as i32);
        Ok(Self {
            key: table.read("key", Node::text)?.unwrap_or(name.trim()).into(),
            name: name.into(),
            looks: table
                .read("color", number)?
                .zip(table.read("devices", number)?),
            inside: table.read("inside", read_list)?,
        })
    }
}

fn read_list(node: Node) -> Result<Vec<Member>, Diagnostic> {
    let members = node.list()?;
    if members.len() > MAX_MEMBERS {
        return Err(node.error(format!("a list may have {MAX_MEMBERS} names")));
    }
    members.into_iter().map(Member::read).collect()
}

impl Outline {
    /// What was inside the thing with these keys, from its track down.
    pub fn inside(&self, keys: &[String]) -> Option<&[Member]> {
        let (first, rest) = keys.split_first()?;
        let mut top = self.tracks.iter().chain(&self.returns).flatten();
        let mut inside = match first == MAIN {
            true => &self.main,
            false => &top.find(|member| member.key == *first)?.inside,
        };
        for key in rest {
            inside = &inside.iter().flatten().find(|it| it.key == *key)?.inside;
        }
        inside.as_deref()
    }

    pub fn inside_mut(&mut self, keys: &[String]) -> Option<&mut Option<Vec<Member>>> {
        let (first, rest) = keys.split_first()?;
        let mut top = self.tracks.iter_mut().chain(&mut self.returns).flatten();
        let mut inside = match first == MAIN {
            true => &mut self.main,
            false => &mut top.find(|member| member.key == *first)?.inside,
        };
        for key in rest {
            inside = &mut inside
                .iter_mut()
                .flatten()
                .find(|it| it.key == *key)?
                .inside;
        }
        Some(inside)
    }

    pub(super) fn text(&self) -> String {
        if *self == Self::default() {
            return String::new();
        }
        let mut text = format!(
            "\n# The set as it was, by which things are known again after it has been edited.\n\
             [{OUTLINE}]\n"
        );
        let lists = [
            ("tracks", &self.tracks),
            ("returns", &self.returns),
            ("main", &self.main),
        ];
        for (key, members) in lists {
            if let Some(members) = members {
                let lines = members.iter().map(|it| format!("  {},\n", it.text()));
                text += &format!("{key} = [\n{}]\n", String::from_iter(lines));
            }
        }
        if self.are_returns_older {
            text += "returns_are_older = true\n";
        }
        text
    }

    pub(super) fn read(node: Node) -> Result<Self, Diagnostic> {
        let read = || {
            let table = node.table(&["tracks", "returns", "main", "returns_are_older"])?;
            Ok(Self {
                tracks: table.read("tracks", read_list)?,
                returns: table.read("returns", read_list)?,
                main: table.read("main", read_list)?,
                are_returns_older: table.read("returns_are_older", Node::boolean)? == Some(true),
            })
        };
        read().map_err(|error: Diagnostic| {
            error.with_help(format!(
                "values go under their track's name, above [{OUTLINE}]. If this table is damaged, \
                 delete it, and things go by their names alone"
            ))
        })
    }
}
