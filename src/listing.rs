//! Asks `/unit/list` and reads its replies, for the commands and the web server alike.
//!
//! An *owner* is the words of one question. No word gives the tracks, one gives a track's devices
//! and chains, and two give a device's parameters.

use crate::osc::{self, Arg};
use crate::protocol::Place;

pub const ADDRESS: &str = "/unit/list";

/// One reply.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Row {
    pub place: Place,
    pub name: String,
}

/// A reply is missing, so every later name would be taken for its neighbour's.
#[derive(Debug, PartialEq)]
pub struct RowLost;

pub fn question(owner: &[Place]) -> Vec<u8> {
    osc::encode(ADDRESS, &Vec::from_iter(owner.iter().map(Place::arg)))
}

/// Sorts the arguments of the replies into one list for each owner.
pub fn sort_replies<'a>(
    owners: &[Vec<Place>],
    replies: impl IntoIterator<Item = Vec<Arg<'a>>>,
) -> Result<Vec<Vec<Row>>, RowLost> {
    let mut lists: Vec<Vec<Row>> = vec![Vec::new(); owners.len()];
    for args in replies {
        let [ref owner @ .., place, Arg::Str(name)] = args[..] else {
            continue;
        };
        let owner = Vec::from_iter(owner.iter().copied().map(Place::of_word));
        let Some(at) = owners.iter().position(|asked| *asked == owner) else {
            continue;
        };
        let place = Place::of_word(place);
        let last = lists[at].iter().rev().find_map(|row| row.place.index());
        let expected = last.map_or(0, |last| last + 1);
        if place.index().is_some_and(|index| index != expected) {
            return Err(RowLost);
        }
        let name = name.into();
        lists[at].push(Row { place, name });
    }
    Ok(lists)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::osc::Arg::{Int, Str};

    #[test]
    fn each_reply_goes_to_its_owner() {
        let owners = [Place::at(1), Place::Path("@A".into()), Place::at(2)].map(|it| vec![it]);
        let replies = [
            vec![Int(1), Int(0), Str("Split")],
            vec![Str("@A"), Int(0), Str("Reverb")],
            vec![Int(1), Str("0>0"), Str("Low")],
            vec![Int(7), Int(0), Str("Not asked for")],
            vec![Int(1), Int(1), Str("Delay")],
        ];
        let worded = |rows: &Vec<Row>| {
            Vec::from_iter(rows.iter().map(|row| format!("{} {}", row.place, row.name))).join(", ")
        };
        let lists = sort_replies(&owners, replies).unwrap();
        assert_eq!(
            Vec::from_iter(lists.iter().map(worded)),
            ["0 Split, 0>0 Low, 1 Delay", "0 Reverb", ""]
        );
    }

    #[test]
    fn a_lost_reply_is_noticed() {
        let replies = [vec![Int(0), Str("Drums")], vec![Int(2), Str("Keys")]];
        assert_eq!(sort_replies(&[Vec::new()], replies), Err(RowLost));
    }
}
