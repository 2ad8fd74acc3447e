//! Asks through a proxy for the tracks, devices and parameters that a command's words name.

use std::error::Error;

use super::sweeps::Order;
use crate::client::Client;
use crate::listing::Row;
use crate::osc::{self, Arg};
use crate::protocol::Place;
use crate::units::{Lookup, Names};

/// One of a list of tracks, devices or parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub index: usize,
    pub name: String,
    /// Whether the name alone finds it among its neighbours.
    pub is_unique: bool,
}

impl Item {
    fn word(&self) -> Arg<'_> {
        if self.is_unique {
            Arg::Str(&self.name)
        } else {
            Arg::Int(self.index as i32)
        }
    }
}

/// A track, chain or device.
#[derive(Clone, Debug)]
pub struct Node {
    pub place: Place,
    pub name: String,
    is_unique: bool,
}

impl Node {
    fn word(&self) -> Arg<'_> {
        if self.is_unique {
            Arg::Str(&self.name)
        } else {
            self.place.arg()
        }
    }

    /// It goes by its place.
    fn of(row: &Row) -> Self {
        Self {
            place: row.place.clone(),
            name: row.name.clone(),
            is_unique: false,
        }
    }

    pub fn find(noun: &str, rows: &[Row], word: &str) -> Result<Self, String> {
        let mut found = Self::among(noun, rows, Some(word))?;
        found
            .pop()
            .ok_or_else(|| format!("there is no such {noun}"))
    }

    /// Those of the rows that a word names, or with none, all that are no chains.
    fn among(noun: &str, rows: &[Row], word: Option<&str>) -> Result<Vec<Self>, String> {
        let names = Names::new(
            rows.iter()
                .filter(|row| row.place.index().is_some())
                .map(|row| row.name.as_str()),
        );
        let listed = |item: Item| Self {
            place: Place::at(item.index),
            name: item.name,
            is_unique: item.is_unique,
        };
        match word {
            // Only the proxy knows what else it may be.
            Some(word)
                if word.parse::<usize>().is_err()
                    && names.find_exact(word) == Lookup::Missing
                    && (word.starts_with('@')
                        || word.contains('>')
                        || names.find(word) == Lookup::Missing) =>
            {
                let row = rows.iter().find(|row| row.place.to_string() == word);
                Ok(vec![Self {
                    place: Place::Path(word.into()),
                    name: row.map_or(word, |row| &row.name).into(),
                    is_unique: false,
                }])
            }
            Some(_) => Ok(choose(noun, &names, word)?
                .into_iter()
                .map(listed)
                .collect()),
            None => {
                let nested = rows
                    .iter()
                    .filter(|row| row.place.depth() > 0 && !row.place.is_chain());
                Ok(choose(noun, &names, None)?
                    .into_iter()
                    .map(listed)
                    .chain(nested.map(Self::of))
                    .collect())
            }
        }
    }
}

/// The one that `word` names, by index or as the proxy matches names. With no word, all of them.
fn choose(noun: &str, names: &Names, word: Option<&str>) -> Result<Vec<Item>, String> {
    let count = names.all().len();
    let item = |index| {
        let name = names.name(index);
        Item {
            index,
            name: name.into(),
            is_unique: !name.trim().is_empty() && names.find(name) == Lookup::Found(index),
        }
    };
    let word = match word {
        _ if count == 0 => return Err(format!("there is no {noun} there at all")),
        None => return Ok((0..count).map(item).collect()),
        Some(word) => word,
    };
    match (word.parse::<usize>(), names.find(word)) {
        (Ok(index), _) if index < count => Ok(vec![item(index)]),
        (_, Lookup::Found(index)) => Ok(vec![item(index)]),
        (_, Lookup::Ambiguous(a, b)) => Err(format!(
            "{word:?} could be {noun} {a} {:?} or {noun} {b} {:?}; give its index",
            names.name(a),
            names.name(b)
        )),
        (Ok(index), Lookup::Missing) => Err(format!(
            "there is no {noun} {index}; give a name, or an index from 0 to {}",
            count - 1
        )),
        (Err(_), Lookup::Missing) => Err(format!(
            "no {noun} is called {word:?}; the nearest are {}",
            names.nearest(word, 3)
        )),
    }
}

/// A device in the set, with the parameters that were asked for.
pub struct Device {
    pub track: Node,
    pub device: Node,
    pub parameters: Vec<Item>,
}

impl Device {
    pub fn find(
        client: &mut Client,
        track: &str,
        device: Option<&str>,
        parameter: Option<&str>,
    ) -> Result<Vec<Self>, Box<dyn Error>> {
        let track = Node::find("track", &client.list(&[])?, track)?;
        let devices = client.list(std::slice::from_ref(&track.place))?;
        let on_track = |cause: String| format!("on track {:?}, {cause}", track.name);
        let mut found = Vec::new();
        for device in Node::among("device", &devices, device).map_err(on_track)? {
            let parameters = client
                .list(&[track.place.clone(), device.place.clone()])
                .map_err(|error| on_track(error.to_string()))?;
            let parameters = Names::new(parameters.iter().map(|row| row.name.as_str()));
            found.push(Self {
                parameters: choose("parameter", &parameters, parameter)
                    .map_err(|cause| format!("in {:?}, {cause}", device.name))?,
                track: track.clone(),
                device,
            });
        }
        Ok(found)
    }

    /// Every device that can be reached, with all its parameters.
    pub fn all(client: &mut Client) -> Result<Vec<Self>, Box<dyn Error>> {
        let rows = client.list(&[])?;
        let mut tracks = Node::among("track", &rows, None).unwrap_or_default();
        tracks.extend(
            rows.iter()
                .filter(|row| row.place.index().is_none())
                .map(Node::of),
        );
        let owners = Vec::from_iter(tracks.iter().map(|track| vec![track.place.clone()]));
        let mut pairs = Vec::new();
        for (track, devices) in tracks.iter().zip(client.list_all(&owners)?) {
            let devices = Node::among("device", &devices, None).unwrap_or_default();
            pairs.extend(devices.into_iter().map(|device| (track.clone(), device)));
        }
        let owners = pairs
            .iter()
            .map(|(track, device)| vec![track.place.clone(), device.place.clone()]);
        let lists = client.list_all(&Vec::from_iter(owners))?;
        let device = |((track, device), rows): ((Node, Node), Vec<Row>)| {
            let names = Names::new(rows.iter().map(|row| row.name.as_str()));
            Self {
                track,
                device,
                parameters: choose("parameter", &names, None).unwrap_or_default(),
            }
        };
        Ok(pairs.into_iter().zip(lists).map(device).collect())
    }

    pub fn orders(&self) -> Vec<Order> {
        let order = |parameter: &Item| Order {
            heading: format!("{}: {}", self.track.name, self.device.name),
            index: Some(parameter.index),
            name: parameter.name.clone(),
            profile: None,
            surely_writes: false,
            request: osc::encode("/unit/device/calibrate", &self.words(parameter)),
        };
        self.parameters.iter().map(order).collect()
    }

    /// By name where possible, so that a track moved meanwhile does not get another one swept.
    fn words<'a>(&'a self, parameter: &'a Item) -> [Arg<'a>; 3] {
        [self.track.word(), self.device.word(), parameter.word()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_index_comes_first_then_a_name() {
        let names = Names::new(["1", "Dry/Wet", "808", "Gain", "Gain"]);
        let index = |word| choose("track", &names, Some(word)).map(|found| found[0].index);
        assert_eq!(["1", "dry_wet", "808"].map(index), [Ok(1), Ok(1), Ok(2)]);
        assert!(index("gain").unwrap_err().contains("track 3"));
        assert!(index("9").unwrap_err().contains("0 to 4"));
        assert!(!choose("track", &names, Some("4")).unwrap()[0].is_unique);
    }
}
