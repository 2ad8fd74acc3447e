//! What is in the set: its tracks, chains, devices and parameters, and the words that find them.

use super::paths;
use super::reply::Row;
use crate::protocol::{Place, spell_plainly};
use crate::quote::quoted;
use crate::units::{Lookup, Names};

/// A track, a chain, a device or a parameter.
///
/// Among the tracks, the returns and the main track come last, and only the companion lists them.
/// Among a track's devices, each rack comes just before the chains and devices that it holds.
#[derive(Clone, Debug, PartialEq, Hash)]
pub struct Entry {
    pub place: Place,
    pub name: String,
    /// What finds it as a part of an address; see `paths`.
    pub word: String,
    /// What finds it as an argument. That is its name if the name is enough, so that a request
    /// does not hit a neighbour after the set has been rearranged. Otherwise it is its place.
    pub argument: Place,
}

impl Entry {
    /// Whether this part of an address finds it. Its place does too, and so does the plain
    /// spelling of either.
    pub fn is_called(&self, word: &str) -> bool {
        let own = [&self.word, &self.place.to_string()];
        own.into_iter()
            .any(|own| own == word || spell_plainly(own) == word)
    }

    /// The address of one of this track's devices. Its parameters are below that.
    pub fn device_address(&self, device: &Self) -> String {
        format!("/unit/device/{}/{}", self.word, device.word)
    }

    /// The address of this track's mixer. Its controls are below that.
    pub fn mixer_address(&self) -> String {
        format!("/unit/track/{}", self.word)
    }
}

/// The entries for a whole list, in the sense of `request::list`.
pub(super) fn entries(owner: &[Place], rows: Vec<Row>) -> Vec<Entry> {
    let words = match owner {
        [] => paths::of_tracks(&rows),
        [_track] => paths::of_contents(&rows),
        _ => paths::of_siblings(rows.iter().map(|row| row.name.as_str())),
    };
    let indexed = rows.iter().filter(|row| row.place.index().is_some());
    let names = Names::new(indexed.map(|row| row.name.as_str()));
    let entry = |(Row { place, name }, word)| {
        let finds_it = |index| !name.trim().is_empty() && names.find(&name) == Lookup::Found(index);
        let argument = match place.index().is_some_and(finds_it) {
            true => Place::Path(name.clone()),
            false => place.clone(),
        };
        Entry {
            place,
            name,
            word,
            argument,
        }
    };
    rows.into_iter().zip(words).map(entry).collect()
}

/// Those that have an index, and their names. This leaves out the returns, the main track and what
/// is in racks.
fn indexed(entries: &[Entry]) -> (Vec<&Entry>, Names) {
    let indexed = Vec::from_iter(entries.iter().filter(|entry| entry.place.index().is_some()));
    let names = Names::new(indexed.iter().map(|entry| entry.name.as_str()));
    (indexed, names)
}

/// The track or the device that a person's word means. The `noun` is for the error.
///
/// A word that is no index and none of the names may still be a path, or the name of a return or
/// of something in a rack. Only the proxy can tell, so the entry then has that word as its place.
pub fn find(noun: &str, entries: &[Entry], word: &str) -> Result<Entry, String> {
    let (_, names) = indexed(entries);
    let looks_like_path = word.starts_with('@') || word.contains('>');
    let is_listed = word.parse::<usize>().is_ok()
        || names.find_exact(word) != Lookup::Missing
        || !looks_like_path && names.find(word) != Lookup::Missing;
    if is_listed {
        return find_listed(noun, entries, word);
    }
    let place = Place::Path(word.into());
    let known = entries.iter().find(|entry| entry.place == place);
    Ok(known.cloned().unwrap_or_else(|| Entry {
        name: word.into(),
        word: word.into(),
        argument: place.clone(),
        place,
    }))
}

/// The entry that a person's word means, by its index or else as the proxy matches names.
pub fn find_listed(noun: &str, entries: &[Entry], word: &str) -> Result<Entry, String> {
    let (entries, names) = indexed(entries);
    let Some(last) = entries.len().checked_sub(1) else {
        return Err(format!("there is no {noun} there at all"));
    };
    match (word.parse::<usize>(), names.find(word)) {
        (Ok(index), _) if index <= last => Ok(entries[index].clone()),
        (_, Lookup::Found(index)) => Ok(entries[index].clone()),
        (_, Lookup::Ambiguous(a, b)) => Err(format!(
            "{} could be {noun} {a} {} or {noun} {b} {}; give its index",
            quoted(word),
            quoted(names.name(a)),
            quoted(names.name(b))
        )),
        (Ok(index), Lookup::Missing) => Err(format!(
            "there is no {noun} {index}; give a name, or an index from 0 to {last}"
        )),
        (Err(_), Lookup::Missing) => Err(format!(
            "no {noun} is called {}; the nearest are {}",
            quoted(word),
            names.nearest(word, 3)
        )),
    }
}

/// Tracks with these names, for the tests of this module's users.
#[cfg(test)]
pub fn tracks_called(names: &[&str]) -> Vec<Entry> {
    let row = |(index, name): (usize, &&str)| Row {
        place: Place::at(index),
        name: (*name).into(),
    };
    entries(&[], names.iter().enumerate().map(row).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_index_comes_first_then_a_name() {
        let tracks = tracks_called(&["1", "Dry/Wet", "808", "Gain", "Gain"]);
        let place = |word| find("track", &tracks, word).map(|found| found.place);
        assert_eq!(
            ["1", "dry_wet", "808"].map(place),
            [1, 1, 2].map(Place::at).map(Ok)
        );
        assert!(place("gain").unwrap_err().contains("track 3"));
        assert!(place("9").unwrap_err().contains("0 to 4"));
    }

    #[test]
    fn a_request_goes_by_the_name_unless_that_is_shared_or_blank() {
        let tracks = tracks_called(&["Dry/Wet", "Gain", "Gain", " "]);
        assert_eq!(
            Vec::from_iter(tracks.into_iter().map(|track| track.argument)),
            [
                Place::Path("Dry/Wet".into()),
                Place::at(1),
                Place::at(2),
                Place::at(3)
            ]
        );
    }

    #[test]
    fn a_word_that_is_not_listed_is_left_to_the_proxy() {
        let rows = [(Place::at(0), "Bass"), (Place::Path("@A".into()), "A-Hall")];
        let rows = rows.map(|(place, name)| Row {
            place,
            name: name.into(),
        });
        let tracks = entries(&[], rows.into());
        assert_eq!(find("track", &tracks, "@A").as_ref(), Ok(&tracks[1]));
        assert_eq!(
            find("track", &tracks, "Hall").unwrap().place,
            Place::Path("Hall".into())
        );
        assert!(
            find_listed("track", &tracks, "Hall")
                .unwrap_err()
                .contains("nearest")
        );
    }
}
