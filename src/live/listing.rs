//! A list of tracks, returns, devices or chains, with all that tells its members apart.

use crate::context::NodeId;
use crate::units::{Names, split_number};

#[derive(Debug, Default)]
pub struct Listing {
    pub names: Names,
    /// The id by which each member is addressed at present.
    pub ids: Vec<NodeId>,
    /// The indices of the members that are racks, if the script can reach their chains.
    pub racks: Vec<usize>,
    pub prefix: Prefix,
    /// The looks of each track or return. Empty for other lists, and while they are not known.
    pub looks: Vec<Looks>,
    /// The id under which each member was first listed. With AbletonOSC, a member that is moved
    /// gets a new entry in `ids`, but its entry here stays the same throughout a lineage.
    pub things: Vec<NodeId>,
    pub lineage: Lineage,
}

/// A run of listings through which a script has kept track of the members. Two listings of one
/// lineage can be compared by their `things`. Any others have to be aligned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lineage {
    /// All the listings of one session with the companion, in which an id outlasts any move.
    Session(i32),
    /// The successive listings of one list in AbletonOSC, each aligned with the one before.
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

/// A track's colour and its number of devices, which tell it from other tracks of the same name.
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
    /// The name without its prefix, which stays the same when things move: `Conga` for `2-Conga`.
    pub fn stem(self, name: &str) -> &str {
        let stem = match self {
            Self::None => None,
            Self::Number => split_number(name).map(|(_, stem)| stem),
            Self::Letter => without_letter(name),
        };
        stem.unwrap_or(name)
    }

    /// Whether the name has the prefix that Live would give it at this index. `2-Conga` has at
    /// index 1, while the number in `808 Bass` at that index was typed by a person.
    pub(super) fn is_given_by_live(self, name: &str, index: usize) -> bool {
        match self {
            Self::None => false,
            Self::Number => split_number(name).is_some_and(|(number, _)| number == index + 1),
            Self::Letter => without_letter(name).is_some(),
        }
    }
}

/// `Hall` for `A-Hall` or `A Hall`. `None` if the name does not start with a return's letter.
pub fn without_letter(name: &str) -> Option<&str> {
    name.strip_prefix(|letter: char| ('A'..='L').contains(&letter))?
        .strip_prefix(['-', ' '])
}

/// The parts of a listing by which its members are recognised in another listing.
#[derive(Clone, Copy)]
pub struct Members<'a> {
    pub names: &'a Names,
    pub prefix: Prefix,
    /// Empty if the looks are not known.
    pub looks: &'a [Looks],
}

impl<'a> Members<'a> {
    /// A list of which only the names are known.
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

    /// Whether two members have the same stem. They could then change places without any change in
    /// the list of names.
    pub fn has_namesakes(self) -> bool {
        let mut stems = Vec::from_iter((0..self.len()).map(|index| self.stem(index)));
        stems.sort_unstable();
        stems.windows(2).any(|pair| pair[0] == pair[1])
    }
}
