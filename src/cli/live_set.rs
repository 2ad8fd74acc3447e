//! Asks through a proxy for the tracks, devices and parameters that a command's words name.

use std::error::Error;
use std::time::Duration;

use crate::client::Client;
use crate::osc::Arg;
use crate::units::{Lookup, Names};

const STATS_WAIT: Duration = Duration::from_millis(1500);

/// A track, device or parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub index: usize,
    pub name: String,
    /// Whether the name alone finds it among its neighbours.
    pub is_unique: bool,
}

impl Item {
    pub fn index_arg(&self) -> Arg<'static> {
        Arg::Int(self.index as i32)
    }
}

/// The one that `word` names, by index or as the proxy matches names. With no word, all of them.
pub fn choose(noun: &str, names: &Names, word: Option<&str>) -> Result<Vec<Item>, String> {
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

/// The names of what is under these items.
fn names(client: &mut Client, under: &[&Item]) -> Result<Names, Box<dyn Error>> {
    let lists = client.list(&[under.iter().map(|item| item.index as i32).collect()])?;
    Ok(Names::new(lists.iter().flatten().map(String::as_str)))
}

/// One of the numbers in `/unit/stats`.
pub fn stat(client: &mut Client, name: &str) -> Option<f64> {
    client.stats(STATS_WAIT).ok()?.remove(name)
}

/// A device in the set, with the parameters that were asked for.
pub struct Device {
    pub track: Item,
    pub device: Item,
    pub parameters: Vec<Item>,
}

impl Device {
    pub fn find(
        client: &mut Client,
        track: &str,
        device: Option<&str>,
        parameter: Option<&str>,
    ) -> Result<Vec<Self>, Box<dyn Error>> {
        let mut found = Vec::new();
        for track in choose("track", &names(client, &[])?, Some(track))? {
            let devices = names(client, &[&track])?;
            let on_track = |cause| format!("on track {:?}, {cause}", track.name);
            for device in choose("device", &devices, device).map_err(on_track)? {
                let parameters = names(client, &[&track, &device])?;
                found.push(Self {
                    parameters: choose("parameter", &parameters, parameter)
                        .map_err(|cause| format!("in {:?}, {cause}", device.name))?,
                    track: track.clone(),
                    device,
                });
            }
        }
        Ok(found)
    }

    /// By name where possible, so that a track moved meanwhile does not get another one swept.
    pub fn words<'a>(&'a self, parameter: &'a Item) -> [Arg<'a>; 3] {
        let path = [&self.track, &self.device, parameter];
        match path.iter().all(|item| item.is_unique) {
            true => path.map(|item| Arg::Str(&item.name)),
            false => path.map(Item::index_arg),
        }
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
