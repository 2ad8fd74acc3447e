//! The word that finds a track, device or parameter by its position.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::osc::Arg;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
