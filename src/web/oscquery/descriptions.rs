//! Gives each of a container's children a `DESCRIPTION` of its own.
//!
//! Chataigne looks a folder up by its description, among both the descriptions and the words of
//! the folders that it has made so far. It merges two that it takes for one, and their methods are
//! lost.

use std::collections::{HashMap, HashSet};

use crate::client::Entry;

/// A sibling is its word in an address, and its name. The name is its description, unless it is
/// blank or could be taken for a sibling. Then the word is added: `EQ Eight (1)`.
pub fn of_siblings<'a>(siblings: impl IntoIterator<Item = (&'a str, &'a str)>) -> Vec<String> {
    let siblings = Vec::from_iter(siblings);
    let key = |text: &str| text.trim().to_lowercase();
    let mut owners = HashMap::<String, usize>::new();
    for &(word, name) in &siblings {
        for text in HashSet::from([key(word), key(name)]) {
            *owners.entry(text).or_default() += 1;
        }
    }
    let describe = |&(word, name): &(&str, &str)| {
        let mut description = name.to_owned();
        if !key(name).is_empty() && owners[&key(name)] == 1 {
            return description;
        }
        // Somebody may have given a sibling the very name that this makes.
        while owners.contains_key(&key(&description)) {
            description = format!("{description} ({word})").trim().into();
        }
        owners.insert(key(&description), 1);
        description
    };
    siblings.iter().map(describe).collect()
}

pub fn of_entries(entries: &[Entry]) -> Vec<String> {
    of_siblings(entries.iter().map(|entry| (&*entry.word, &*entry.name)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gets_its_word_added_only_if_it_could_be_taken_for_a_sibling() {
        let cases = [
            ("0", "EQ", "EQ (0)"),
            ("1", "eq", "eq (1) (1)"),
            ("EQ_1", "EQ (1)", "EQ (1)"),
            ("3", "0", "0 (3)"),
            ("4", "", "(4)"),
            ("Dry_Wet", "Dry/Wet", "Dry/Wet"),
            ("Gain", "Gain", "Gain"),
        ];
        let described = of_siblings(cases.map(|(word, name, _)| (word, name)));
        assert_eq!(described, cases.map(|(.., description)| description));
    }
}
