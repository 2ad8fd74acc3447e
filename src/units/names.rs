//! Finds a track, device, parameter or choice by name: exactly first, then without case,
//! spaces, accents and the punctuation that carries no meaning.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use unicode_normalization::UnicodeNormalization;

use super::letters::{MINUS, unquoted};
use crate::quote::quoted;

/// Stands for `+` in a name, for the clients that cannot send that in an address.
pub const SPELLED_PLUS: &str = "(plus)";

pub fn exact_key(name: &str) -> u64 {
    FixedState::default().hash_one(name.trim())
}

pub(super) fn fold(key: u64, letter: char) -> u64 {
    (key ^ u64::from(letter))
        .wrapping_mul(0x0100_0000_01b3)
        .rotate_left(5)
}

pub(super) fn caseless_key(name: &str) -> u64 {
    let letters = name.chars().filter(|letter| !letter.is_whitespace());
    letters.flat_map(char::to_lowercase).fold(1, fold)
}

/// How much of a name's punctuation a key keeps.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Keep {
    /// What no spelling of the name may lack: `Comb +`, `Pitch -12`, `F#`.
    Signs,
    /// Also what a client may leave out but not add: `Gain [dB]`, `Take #2`, `Vox*`.
    Marks,
    /// Also a hyphen that may be a minus: `Oct-1`, `TR-808`.
    Hyphens,
}

/// The character that stands for a mark in a key, and the least that a key must keep to have
/// it. `before` holds the two characters before the mark, the nearer last.
fn meaning(before: [char; 2], mark: char, next: char) -> Option<(char, Keep)> {
    let [earlier, previous] = before;
    let follows_note = matches!(previous, 'a'..='g') && !earlier.is_alphabetic();
    let is_gap = |letter: char| matches!(letter, ' ' | '_');
    match mark {
        '+' => Some(('+', Keep::Signs)),
        '#' | '♯' if previous.is_alphabetic() => Some(('#', Keep::Signs)),
        '♭' if previous.is_alphabetic() => Some(('b', Keep::Signs)),
        '#' | '♯' => Some(('#', Keep::Marks)),
        '*' | '?' | '[' | ']' | '{' | '}' | '<' | '>' | '@' | '♭' => Some((mark, Keep::Marks)),
        _ if !MINUS.contains(&mark) => None,
        _ if next.is_ascii_digit() && previous.is_ascii_digit() => None,
        _ if next.is_ascii_digit() && previous.is_alphabetic() && !follows_note => {
            Some(('-', Keep::Hyphens))
        }
        // Between two words it only joins them: "Low-pass", "Lead - Vox".
        _ if previous.is_alphanumeric() && next.is_alphabetic() => None,
        _ if is_gap(next) && previous != END || is_gap(previous) && next.is_alphabetic() => None,
        _ => Some(('-', Keep::Signs)),
    }
}

/// Stands for what lies beyond either end of a name.
const END: char = '\0';

fn letters_key(name: impl Iterator<Item = char>, keep: Keep) -> Option<u64> {
    let mut letters = name.flat_map(char::to_lowercase).peekable();
    let mut key = None;
    let mut last_kept = END;
    let mut before = [END; 2];
    while let Some(letter) = letters.next() {
        let next = letters.peek().copied().unwrap_or(END);
        let kept = match letter.is_alphanumeric() {
            true => Some(letter),
            false => meaning(before, letter, next)
                .filter(|&(_, least)| least <= keep)
                .map(|(mark, _)| mark),
        };
        if let Some(kept) = kept {
            // "Macro 1 6" must not become "Macro 16".
            if kept.is_ascii_digit() && last_kept.is_ascii_digit() && before[1] != last_kept {
                key = key.map(|key| fold(key, ' '));
            }
            key = Some(fold(key.unwrap_or(1), kept));
            last_kept = kept;
        }
        before = [before[1], letter];
    }
    key
}

fn key(name: &str, keep: Keep) -> Option<u64> {
    let name = unquoted(name.trim());
    if name.is_ascii() {
        letters_key(name.chars(), keep)
    } else {
        letters_key(name.nfkd(), keep)
    }
}

/// `None` for a name with no letter, digit or sign in it.
pub fn loose_key(name: &str) -> Option<u64> {
    key(name, Keep::Signs)
}

/// The number that Live puts before a track's default name, and the rest: `2-Conga`, or `2 Vox`.
pub fn split_number(name: &str) -> Option<(usize, &str)> {
    let (number, rest) = name.split_once(['-', ' '])?;
    let is_plain = number.starts_with(|digit| ('1'..='9').contains(&digit));
    let number = number
        .parse()
        .ok()
        .filter(|_| is_plain && !rest.is_empty())?;
    Some((number, rest))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    Found(usize),
    /// The first two that match.
    Ambiguous(usize, usize),
    Missing,
}

impl Lookup {
    pub fn or_else(self, next: impl FnOnce() -> Self) -> Self {
        match self {
            Self::Missing => next(),
            found => found,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Names {
    names: Vec<String>,
    exact: Vec<u64>,
    /// The keys of each name, by `Keep`.
    loose: Vec<[Option<u64>; 3]>,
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
            loose: names
                .iter()
                .map(|name| [Keep::Signs, Keep::Marks, Keep::Hyphens].map(|keep| key(name, keep)))
                .collect(),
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

    /// Exactly, but for case and spaces.
    pub fn find_caseless(&self, name: &str) -> Lookup {
        self.find_exact(name).or_else(|| {
            let key = caseless_key(name);
            lookup(self.names.iter().map(|other| caseless_key(other) == key))
        })
    }

    /// The names that have `key` when they keep that much.
    fn find_key(&self, key: Option<u64>, keep: Keep) -> Lookup {
        lookup(
            self.loose
                .iter()
                .map(|keys| key.is_some() && keys[keep as usize] == key),
        )
    }

    pub fn find(&self, name: &str) -> Lookup {
        let with_plus = || match name.contains(SPELLED_PLUS) {
            true => self.find(&name.replace(SPELLED_PLUS, "+")),
            false => Lookup::Missing,
        };
        self.find_exact(name)
            .or_else(with_plus)
            .or_else(|| self.find_key(key(name, Keep::Hyphens), Keep::Hyphens))
            .or_else(|| self.find_without_hyphens(key(name, Keep::Marks)))
    }

    /// Among tracks, by what follows the number that Live has put before their names. The 808 of
    /// `808 Bass` is not the track's place, so it is a part of the name.
    pub fn find_unnumbered(&self, name: &str) -> Lookup {
        let stems = self.names.iter().enumerate().map(|(index, name)| {
            let numbered = split_number(name).filter(|&(number, _)| number == index + 1);
            numbered.map_or("", |(_, stem)| stem)
        });
        match name.trim().is_empty() {
            true => Lookup::Missing,
            false => Self::new(stems).find(name),
        }
    }

    /// Like `find`, but punctuation may settle a tie, and `Oct-1` is never `Oct 1`.
    pub fn find_choice(&self, name: &str) -> Lookup {
        let key = key(name, Keep::Hyphens);
        self.find_caseless(name)
            .or_else(|| self.find_key(key, Keep::Hyphens))
            .or_else(|| self.find_without_hyphens(key))
    }

    fn find_without_hyphens(&self, key: Option<u64>) -> Lookup {
        let found = self
            .find_key(key, Keep::Marks)
            .or_else(|| self.find_key(key, Keep::Signs));
        // Beside "Oct+1", the hyphen of "Oct-1" is a minus.
        let has_plus = |name: &str| {
            let stem = name.split_once(MINUS).map(|(stem, _)| stem.trim_end());
            let stems = self.names.iter().filter_map(|other| other.split_once('+'));
            stems
                .map(|(stem, _)| stem.trim_end())
                .any(|other| Some(other) == stem)
        };
        match found {
            Lookup::Found(index) if has_plus(self.name(index)) => Lookup::Missing,
            found => found,
        }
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
            .map(|(_, n)| format!("{}", quoted(n)))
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
    fn punctuation_that_only_joins_or_decorates_may_be_left_out() {
        for (name, asked) in [
            ("High-pass", "highpass"),
            ("Dry/Wet", "dry-wet"),
            ("Lead - Vox", "lead_vox"),
            ("1-Audio", "1 audio"),
            ("TR-808", "tr808"),
            ("Osc 1", "osc-1"),
            ("Oct -1", "oct-1"),
            ("Gain [dB]", "gain_db"),
            ("Take #2", "take 2"),
            ("Comb −", "comb-"),
            ("Sax + Tpt", "Sax_(plus)_Tpt"),
            ("B♭ minor", "bb minor"),
            ("Old Pad", "\"Old Pad\""),
        ] {
            assert_eq!(Names::new([name]).find(asked), Lookup::Found(0), "{asked}");
        }
    }

    #[test]
    fn characters_that_carry_meaning_must_agree() {
        for (name, asked) in [
            ("Comb +", "Comb -"),
            ("Comb -", "Comb"),
            ("Comb", "Comb+"),
            ("L+R", "L-R"),
            ("Pitch -12", "Pitch 12"),
            ("-12", "12"),
            ("C-1", "C1"),
            ("F", "F#"),
            ("Sol#1", "Sol1"),
            ("B♭", "B"),
            ("Take 2", "Take #2"),
            ("Vox", "Vox*"),
            ("Vox", "Vox?"),
            ("Vox 12", "Vox [12]"),
            ("Vox Bass", "{Vox,Bass}"),
            ("A>B", "A<B"),
        ] {
            let names = Names::new([name]);
            assert_eq!(names.find(asked), Lookup::Missing, "{asked}");
            assert_eq!(names.find_choice(asked), Lookup::Missing, "{asked}");
        }
        assert_eq!(Names::new(["Oct 1"]).find_choice("Oct-1"), Lookup::Missing);
        assert_eq!(
            Names::new(["Oct-1", "Oct+2"]).find("oct 1"),
            Lookup::Missing
        );
    }

    #[test]
    fn suggests_the_nearest_name() {
        let names = Names::new(["Resonance", "Frequency"]);
        assert_eq!(names.nearest("frequncy", 1), "\"Frequency\"");
    }
}
