//! The words that find a track, device or parameter by its position.

use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::osc::Arg;
use crate::units::SPELLED_PLUS;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Place {
    Index(u16),
    /// Such as `@A`, `@main` or `1>0>2`.
    Path(String),
}

impl Place {
    pub fn at(index: usize) -> Self {
        Self::Index(index as u16)
    }

    /// What a word of a message or a reply stands for: any number is an index.
    pub fn of_word(word: Arg) -> Self {
        match word.number() {
            Some(index) => Self::at(index as usize),
            None => Self::Path(word.text().unwrap_or_default().into()),
        }
    }

    /// Of the returns and the main track, which is the last of `count`.
    pub fn of_other(index: usize, count: usize) -> Self {
        Self::Path(match ('A'..='Z').nth(index).filter(|_| index + 1 < count) {
            Some(letter) => format!("@{letter}"),
            None => "@main".into(),
        })
    }

    pub fn index(&self) -> Option<usize> {
        match self {
            Self::Index(index) => Some((*index).into()),
            Self::Path(_) => None,
        }
    }

    pub fn child(&self, index: usize) -> Self {
        Self::Path(format!("{self}>{index}"))
    }

    /// How many racks and chains it is inside.
    pub fn depth(&self) -> usize {
        match self {
            Self::Index(_) => 0,
            Self::Path(path) => path.matches('>').count(),
        }
    }

    /// Among a track's devices, racks and their chains take turns.
    pub fn is_chain(&self) -> bool {
        self.depth() % 2 == 1
    }

    pub fn arg(&self) -> Arg<'_> {
        match self {
            Self::Index(index) => Arg::Int((*index).into()),
            Self::Path(path) => Arg::Str(path),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Index(index) => index.fmt(out),
            Self::Path(path) => path.fmt(out),
        }
    }
}

/// A word whose meaning changes as somebody plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// `@1`, `@2` and so on.
    InBank(usize),
    Selected,
}

impl Sign {
    /// The sign that a word begins with, and any path after it, as in `@1>Kit>Kick`.
    pub fn split(word: &str) -> Option<(Self, Option<&str>)> {
        let word = word.strip_prefix('@')?;
        let (sign, path) = word
            .split_once('>')
            .map_or((word, None), |(sign, path)| (sign.trim_end(), Some(path)));
        match sign.parse::<u16>() {
            Ok(place) => Some((Self::InBank(place.into()), path)),
            Err(_) => sign
                .eq_ignore_ascii_case("selected")
                .then_some((Self::Selected, path)),
        }
    }
}

/// Stands for `>`, and at the start of a word for `@`. Some clients can send neither in an address.
const PLAIN_SIGN: &str = "::";

/// A word or an address as those clients can send it: `Drums>Kit>Kick` is `Drums::Kit::Kick`, `@A`
/// is `::A`, and `Sax+Tpt` is `Sax(plus)Tpt`. It finds the same thing.
pub fn spell_plainly(text: &str) -> String {
    text.replace(['>', '@'], PLAIN_SIGN)
        .replace('+', SPELLED_PLUS)
}

/// Gives a word that `spell_plainly` has made its `>` and `@` back. `Names` sees to the plus.
pub fn with_signs(word: &str) -> Cow<'_, str> {
    // In a word that has the real signs, two colons are a part of a name.
    if !word.contains(PLAIN_SIGN) || word.contains(['>', '@']) {
        return word.into();
    }
    let (start, rest) = match word.strip_prefix(PLAIN_SIGN) {
        Some(rest) => ("@", rest),
        None => ("", word),
    };
    format!("{start}{}", rest.replace(PLAIN_SIGN, ">")).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plain_spelling_gets_its_signs_back() {
        for (word, plain) in [
            ("Drums>Kit>Kick", "Drums::Kit::Kick"),
            ("@main", "::main"),
            ("@A>0>1", "::A::0::1"),
            ("Bass", "Bass"),
        ] {
            assert_eq!(spell_plainly(word), plain);
            assert_eq!(with_signs(plain), word);
        }
        assert_eq!(with_signs("Drums>Kit::2>Kick"), "Drums>Kit::2>Kick");
    }
}
