//! Finds a track, device, parameter or choice by name: exactly first, then without case,
//! spaces, punctuation and accents.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use unicode_normalization::UnicodeNormalization;

pub fn exact_key(name: &str) -> u64 {
    FixedState::default().hash_one(name.trim())
}

fn fold(key: u64, letter: char) -> u64 {
    (key ^ u64::from(letter))
        .wrapping_mul(0x0100_0000_01b3)
        .rotate_left(5)
}

fn caseless_key(name: &str) -> u64 {
    name.trim()
        .chars()
        .flat_map(char::to_lowercase)
        .fold(1, fold)
}

fn loose_letters(name: impl Iterator<Item = char>, mut take: impl FnMut(char)) {
    let (mut last_kept, mut previous) = (' ', ' ');
    for letter in name.flat_map(char::to_lowercase) {
        let is_sharp = matches!(letter, '#' | '♯') && matches!(previous, 'a'..='g');
        if is_sharp {
            take('#');
        } else if letter.is_alphanumeric() {
            // "Macro 1 6" must not become "Macro 16".
            if letter.is_ascii_digit() && last_kept.is_ascii_digit() && previous != last_kept {
                take(' ');
            }
            take(letter);
            last_kept = letter;
        }
        previous = letter;
    }
}

/// `None` for a name with no letter or digit in it.
pub fn loose_key(name: &str) -> Option<u64> {
    let mut key = None;
    let take = |letter| key = Some(fold(key.unwrap_or(1), letter));
    if name.is_ascii() {
        loose_letters(name.chars(), take);
    } else {
        loose_letters(name.nfkd(), take);
    }
    key
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    Found(usize),
    /// The first two that match.
    Ambiguous(usize, usize),
    Missing,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Names {
    names: Vec<String>,
    exact: Vec<u64>,
    loose: Vec<Option<u64>>,
}

fn lookup(matches: impl Iterator<Item = bool>) -> Lookup {
    let mut found = matches
        .enumerate()
        .filter_map(|(index, hit)| hit.then_some(index));
    match (found.next(), found.next()) {
        (Some(first), Some(second)) => Lookup::Ambiguous(first, second),
        (Some(only), None) => Lookup::Found(only),
        _ => Lookup::Missing,
    }
}

impl Names {
    pub fn new<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        Self {
            exact: names.iter().map(|name| exact_key(name)).collect(),
            loose: names.iter().map(|name| loose_key(name)).collect(),
            names,
        }
    }

    pub fn all(&self) -> &[String] {
        &self.names
    }

    /// Empty for an index beyond the list.
    pub fn name(&self, index: usize) -> &str {
        self.names.get(index).map_or("", String::as_str)
    }

    pub fn find_exact(&self, name: &str) -> Lookup {
        let key = exact_key(name);
        lookup(self.exact.iter().map(|&other| other == key))
    }

    pub fn find(&self, name: &str) -> Lookup {
        let exact = self.find_exact(name);
        if exact != Lookup::Missing {
            return exact;
        }
        let Some(key) = loose_key(name) else {
            return Lookup::Missing;
        };
        lookup(self.loose.iter().map(|&other| other == Some(key)))
    }

    /// Like `find`, but punctuation may settle a tie: `saw+` is `Saw+`, not `Saw-`.
    pub fn find_choice(&self, name: &str) -> Lookup {
        let found = self.find(name);
        if matches!(found, Lookup::Ambiguous(..)) {
            let key = caseless_key(name);
            let caseless = lookup(self.names.iter().map(|other| caseless_key(other) == key));
            if matches!(caseless, Lookup::Found(_)) {
                return caseless;
            }
        }
        found
    }

    /// The names most like `name`, quoted, for an error message.
    pub fn nearest(&self, name: &str, count: usize) -> String {
        let wanted: String = name.chars().take(64).flat_map(char::to_lowercase).collect();
        let likeness = |other: &String| strsim::jaro_winkler(&wanted, &other.to_lowercase());
        let mut ranked: Vec<_> = self.names.iter().map(|n| (likeness(n), n)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let quoted: Vec<_> = ranked
            .iter()
            .take(count)
            .map(|(_, n)| format!("{n:?}"))
            .collect();
        quoted.join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exact_beats_loose_and_ties_are_reported() {
        let names = Names::new(["Dry/Wet", "Gain", "gain", "Macro 16", "Café", "F", "F♯"]);
        assert_eq!(names.find("dry_wet"), Lookup::Found(0));
        assert_eq!(names.find("gain"), Lookup::Found(2));
        assert_eq!(names.find("GAIN"), Lookup::Ambiguous(1, 2));
        assert_eq!(names.find("macro 1 6"), Lookup::Missing);
        assert_eq!(names.find("cafe\u{301}"), Lookup::Found(4));
        assert_eq!(names.find("f#"), Lookup::Found(6));
        assert_eq!(names.find("--"), Lookup::Missing);
    }

    #[test]
    fn suggests_the_nearest_name() {
        let names = Names::new(["Resonance", "Frequency"]);
        assert_eq!(names.nearest("frequncy", 1), "\"Frequency\"");
    }
}
