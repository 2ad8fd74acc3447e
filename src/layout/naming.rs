//! How a layout finds its track or its device: by the name or the index that it was given.
//!
//! Rules can hold any name as it is. An address, and a word in a patch, cannot, so those get a
//! spelling that the proxy's loose matching takes for the same name.

use unicode_normalization::UnicodeNormalization;

use crate::client::Entry;
use crate::protocol::Place;
use crate::quote::quoted;
use crate::units::{Lookup, Names, loose_key};

/// Pd's `route` and `list` take these for types.
pub const PD_TYPES: [&str; 5] = ["bang", "float", "list", "pointer", "symbol"];

#[derive(Clone, Debug)]
pub struct Naming {
    /// For titles.
    pub name: String,
    /// For rules: an index, or a name or path.
    pub word: Place,
    /// One part of an address, which is also one word in Lua, Max and Pd.
    pub in_address: String,
    /// Whether a neighbour's name differs only in case or punctuation.
    pub has_namesake: bool,
}

impl Naming {
    pub fn by_index(name: &str, index: u16) -> Self {
        Self {
            name: name.to_owned(),
            word: Place::Index(index),
            in_address: index.to_string(),
            has_namesake: false,
        }
    }

    /// The word `given` found this entry among the `entries` of its list.
    pub fn new(given: &str, found: &Entry, entries: &[Entry]) -> Result<Self, String> {
        let name = &found.name;
        match found.place {
            Place::Index(index) if given.parse() == Ok(index) || name.trim().is_empty() => {
                Ok(Self::by_index(name, index))
            }
            Place::Index(index) => Ok(Self::by_name(name, index, entries)),
            Place::Path(_) => Self::by_path(given, name, entries),
        }
    }

    /// Whether the name has no spelling of its own, so that addresses go by position.
    pub fn is_unspellable(&self) -> bool {
        self.word.index().is_none() && self.in_address.parse::<u16>().is_ok()
    }

    fn by_name(name: &str, index: u16, entries: &[Entry]) -> Self {
        let neighbours = entries.iter().filter(|entry| entry.place.index().is_some());
        let names = Names::new(neighbours.map(|entry| entry.name.as_str()));
        let finds_it = |word: &str| names.find(word) == Lookup::Found(index.into());
        let spelling = spellings(name)
            .map(as_name)
            .into_iter()
            .find(|word| finds_it(word));
        // Once nothing has that name, the proxy would read the bare number as an index.
        let word = match &spelling {
            Some(spelling) if name.trim().parse::<u16>().is_ok() => spelling,
            _ => name,
        };
        Self {
            name: name.to_owned(),
            word: Place::Path(word.to_owned()),
            in_address: spelling.unwrap_or(index.to_string()),
            has_namesake: !finds_it(&format!("_{name}")),
        }
    }

    /// A return, the main track, or something in a rack.
    fn by_path(given: &str, name: &str, entries: &[Entry]) -> Result<Self, String> {
        let mut known: Vec<&str> = entries.iter().map(|entry| entry.name.as_str()).collect();
        known.sort_unstable();
        known.dedup();
        let names = Names::new(known);
        let spell = |step: &str| {
            if is_sign(step) {
                return Ok(step.to_owned());
            }
            let finds_the_same = |word: &String| {
                loose_key(word).is_some_and(|key| Some(key) == loose_key(step))
                    && names.find(word) == names.find(step)
            };
            let spelling = spellings(step).into_iter().find(finds_the_same);
            spelling.ok_or(format!(
                "an OSC address cannot tell {} from other names; \
                 rename it in Live, or give its index or letter, as in 1>0>2 or @A",
                quoted(step)
            ))
        };
        let steps: Result<Vec<_>, _> = given.split('>').map(str::trim).map(spell).collect();
        Ok(Self {
            name: name.to_owned(),
            word: Place::Path(given.to_owned()),
            in_address: as_name(steps?.join(">")),
            has_namesake: false,
        })
    }
}

/// Such as `@main` or `@A`.
fn is_sign(step: &str) -> bool {
    let word = step.strip_prefix('@');
    word.is_some_and(|word| word.chars().all(|c| c.is_ascii_alphanumeric()))
}

/// The name with `_` for what an address cannot hold. The plainest comes first, and
/// those with `#` and accents are for names that need them.
fn spellings(name: &str) -> [String; 3] {
    // A plus, a minus and a sharp are part of a name for the proxy.
    let allowed = |c: char| match c {
        '♯' => '#',
        '−' | '–' => '-',
        _ if c.is_alphanumeric() || "+-#".contains(c) => c,
        _ => '_',
    };
    let unaccented = |c: char| c.nfd().next().filter(char::is_ascii).unwrap_or(c);
    let letters = || name.trim().nfc();
    let without_accents: String = letters().map(unaccented).map(allowed).collect();
    [
        without_accents.replace('#', "_"),
        without_accents,
        letters().map(allowed).collect(),
    ]
}

/// A leading `_`, which matching ignores, keeps a word from being read as a number or a type.
fn as_name(word: String) -> String {
    if word.parse::<f64>().is_ok() || PD_TYPES.contains(&word.as_str()) {
        format!("_{word}")
    } else {
        word
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::client::outline::{find, tracks_called};

    /// The words for rules and for addresses, for the first of `names`.
    fn words(given: &str, names: &[&str]) -> [String; 2] {
        let tracks = tracks_called(names);
        let naming = Naming::new(given, &tracks[0], &tracks).unwrap();
        [naming.word.to_string(), naming.in_address]
    }

    #[test]
    fn a_name_stays_a_name_and_an_index_an_index() {
        assert_eq!(words("0", &["Bass"]), ["0", "0"]);
        assert_eq!(words("old_pad", &["Old Pad"]), ["Old Pad", "Old_Pad"]);
        assert_eq!(words("808", &["808"]), ["_808", "_808"]);
        assert_eq!(words("a>b", &["a>b"]), ["a>b", "a_b"]);
        assert_eq!(words("Bär", &["Bär"]), ["Bär", "Bar"]);
        assert_eq!(words("Bär", &["Bär", "Bar"]), ["Bär", "Bär"]);
        assert_eq!(words("F# 2", &["F# 2"]), ["F# 2", "F#_2"]);
        assert_eq!(words("Vox*", &["Vox*", "Vox"]), ["Vox*", "0"]);
    }

    #[test]
    fn a_path_is_spelt_step_by_step_or_refused() {
        let entries = tracks_called(&["Split", "High", "EQ Eight", "Vox", "Vox*"]);
        let spelt = |given: &str| {
            let naming = Naming::new(given, &find("device", &entries, given)?, &entries);
            naming.map(|naming| naming.in_address)
        };
        let path = spelt("Split > High > EQ Eight");
        assert_eq!(path.unwrap(), "Split>High>EQ_Eight");
        assert_eq!(spelt("@main>1>0").unwrap(), "@main>1>0");
        assert!(spelt("Split>Vox*>0").unwrap_err().contains("its index"));
    }
}
