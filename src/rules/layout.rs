//! Which tracks, devices and sends a feedback rule's controls stand for.

use super::setter::Role;
use super::value::{Constant, Input, number};
use crate::osc::Arg;

pub const MAX_CONTROLS: usize = 4096;

/// How much there is in Live's set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SongShape {
    pub devices_per_track: Vec<usize>,
    pub sends: usize,
}

/// A track, device or send index in an outgoing message: `input`, if any, plus `offset`.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    pub send: usize,
    pub role: Role,
    pub input: Option<Input>,
    pub offset: f64,
}

/// Where the values of a rule's captures and identifying arguments come from.
#[derive(Debug, Default)]
pub struct Layout {
    pub listed: Vec<(Input, Vec<Constant>)>,
    pub positions: Vec<Position>,
}

impl Layout {
    pub fn values(&self, input: Input, shape: &SongShape) -> Option<Vec<Constant>> {
        if let Some((_, values)) = self.listed.iter().find(|listed| listed.0 == input) {
            return Some(values.clone());
        }
        let position = self
            .positions
            .iter()
            .find(|position| position.input == Some(input))?;
        let count = match position.role {
            Role::Track => shape.devices_per_track.len(),
            Role::Device => shape.devices_per_track.iter().copied().max()?,
            Role::Send => shape.sends,
            Role::Other => return None,
        };
        let value = |index| Constant::Plain(Arg::Int((index as f64 - position.offset) as i32));
        Some((0..count.min(MAX_CONTROLS)).map(value).collect())
    }

    /// False if the chosen values name a track, device or send that the set lacks.
    pub fn exists(&self, chosen: &[(Option<Input>, Arg)], shape: &SongShape) -> bool {
        let index = |position: &Position| {
            let given = |input| number(chosen.iter().find(|piece| piece.0 == Some(input))?.1);
            Some(position.input.map_or(Some(0.0), given)? + position.offset)
        };
        let devices = |send| {
            let is_track = |other: &&Position| (other.send, other.role) == (send, Role::Track);
            let track = index(self.positions.iter().find(is_track)?)?;
            shape.devices_per_track.get(track as usize).copied()
        };
        let in_range = |position: &Position| {
            let count = match position.role {
                Role::Track => shape.devices_per_track.len(),
                Role::Device => devices(position.send)?,
                Role::Send => shape.sends,
                Role::Other => return None,
            };
            Some((0.0..count as f64).contains(&index(position)?))
        };
        self.positions
            .iter()
            .all(|position| in_range(position).unwrap_or(true))
    }
}
