//! The keys under which things stand in a file. Live allows a name twice, and TOML does not.

use std::collections::HashSet;

use super::syntax::{MAIN, OUTLINE, RAWS};
use crate::protocol::Subject;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Track,
    Device,
    Parameter,
}

impl Kind {
    /// Whether the file uses that key for something else in the same table.
    fn reserves(self, key: &str) -> bool {
        match self {
            Self::Track => ["format", MAIN, OUTLINE].contains(&key),
            Self::Device => {
                key == RAWS || Subject::of_track(key).is_some() || key.starts_with("send ")
            }
            Self::Parameter => key == RAWS,
        }
    }
}

/// Each name as it is, and from its second time on with a number: `EQ Eight (2)`.
pub fn keys_of<'a>(kind: Kind, names: impl Iterator<Item = &'a String> + Clone) -> Vec<String> {
    let real: HashSet<_> = names.clone().map(|name| name.trim()).collect();
    let mut taken = HashSet::new();
    let key_of = |name: &String| {
        let name = name.trim();
        let mut key = name.to_owned();
        let mut number = 1;
        let mut is_free = !kind.reserves(name) && !taken.contains(&key);
        while !is_free {
            number += 1;
            key = format!("{name} ({number})");
            is_free = !real.contains(key.as_str()) && !taken.contains(&key);
        }
        taken.insert(key.clone());
        key
    };
    names.map(key_of).collect()
}

/// The name and the number in a key such as `EQ Eight (2)`.
pub fn split_twin(key: &str) -> Option<(&str, usize)> {
    let (name, number) = key.strip_suffix(')')?.rsplit_once(" (")?;
    Some((name, number.parse().ok().filter(|&number| number > 1)?))
}

/// Whether a twin's number is anywhere in a key or a path.
pub fn is_twin(key: &str) -> bool {
    let numbers = key
        .split(" (")
        .skip(1)
        .filter_map(|rest| rest.split_once(')'));
    numbers
        .map(|(number, _)| number)
        .any(|number| number.parse::<u32>().is_ok())
}

/// The control of a mixer that a key stands for. A send has its letter or its return's name.
pub fn control_of(key: &str) -> Option<(Subject, Option<&str>)> {
    let (first, rest) = key.split_once([' ', '_', '-']).unwrap_or((key, ""));
    match (Subject::of_track(&first.to_lowercase())?, rest.trim()) {
        (Subject::Send, "") => None,
        (Subject::Send, send) => Some((Subject::Send, Some(send))),
        (subject, "") if !subject.is_read_only() => Some((subject, None)),
        _ => None,
    }
}
