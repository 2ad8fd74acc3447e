//! A list of tracks, returns, devices or chains, with all that tells its members apart.

use crate::context::NodeId;
use crate::units::{Names, split_number};

#[derive(Debug, Default)]
pub struct Listing {
    pub names: Names,
    pub ids: Vec<NodeId>,
    /// The indices of the devices that have chains, where those can be reached.
    pub racks: Vec<usize>,
    pub prefix: Prefix,
    /// Of tracks and returns, where they are known.
    pub looks: Vec<Looks>,
    /// The id under which each member was first listed. It stays the same within one lineage,
    /// wherever the member moves.
    pub things: Vec<NodeId>,
    pub lineage: Lineage,
}

/// The listings that a back end has kept track of from one to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lineage {
    /// Those of one session with the companion, in which an id outlasts any move.
    Session(i32),
    /// Those of one list in AbletonOSC, each aligned with the one before.
    Aligned(u32),
}

impl Lineage {
    /// Whether a device keeps its id when it is dragged to another track or into a rack.
    pub fn ids_outlast_moves(self) -> bool {
        matches!(self, Self::Session(_))
    }
}

impl Default for Lineage {
    fn default() -> Self {
        Self::Aligned(0)
    }
}

impl Listing {
    pub fn members(&self) -> Members<'_> {
        Members {
            names: &self.names,
            prefix: self.prefix,
            looks: &self.looks,
        }
    }
}

/// What tells a track from its namesakes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Looks {
    pub color: i32,
    pub devices: i32,
}

/// What Live puts in front of the names in a list, and changes as things move.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Prefix {
    #[default]
    None,
    /// A track's place, as in `2-Conga`.
    Number,
    /// A return's letter, as in `A-Hall`.
    Letter,
}

impl Prefix {
    /// The part of a name that stays.
    pub fn stem(self, name: &str) -> &str {
        let stem = match self {
            Self::None => None,
            Self::Number => split_number(name).map(|(_, stem)| stem),
            Self::Letter => without_letter(name),
        };
        stem.unwrap_or(name)
    }

    /// Whether the name has the prefix that Live would give it at this index.
    pub(super) fn is_lives(self, name: &str, index: usize) -> bool {
        match self {
            Self::None => false,
            Self::Number => split_number(name).is_some_and(|(number, _)| number == index + 1),
            Self::Letter => without_letter(name).is_some(),
        }
    }
}

pub fn without_letter(name: &str) -> Option<&str> {
    name.strip_prefix(|letter: char| ('A'..='L').contains(&letter))?
        .strip_prefix(['-', ' '])
}

/// One list, as far as it bears on identity.
#[derive(Clone, Copy)]
pub struct Members<'a> {
    pub names: &'a Names,
    pub prefix: Prefix,
    /// Empty where they are not known.
    pub looks: &'a [Looks],
}

impl<'a> Members<'a> {
    pub fn named(names: &'a Names) -> Self {
        Self {
            names,
            prefix: Prefix::None,
            looks: &[],
        }
    }

    pub(super) fn len(self) -> usize {
        self.names.all().len()
    }

    pub fn stem(self, index: usize) -> &'a str {
        self.prefix.stem(self.names.name(index))
    }

    pub(super) fn count_of(self, stem: &str) -> usize {
        (0..self.len()).filter(|&at| self.stem(at) == stem).count()
    }

    /// Whether some of them could change places with no change in the names.
    pub fn has_namesakes(self) -> bool {
        let mut stems = Vec::from_iter((0..self.len()).map(|index| self.stem(index)));
        stems.sort_unstable();
        stems.windows(2).any(|pair| pair[0] == pair[1])
    }
}
