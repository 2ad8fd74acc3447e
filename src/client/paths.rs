//! The words by which an address finds each track, device and parameter.
//!
//! A thing goes by its name if some spelling of that is legal in an address and a URL, and the
//! engine would find just that thing by it. Otherwise it goes by its place.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::reply::Row;
use crate::protocol::{Address, Place, Subject, spell_plainly};
use crate::units::{Lookup, Names};

/// Errors repeat no more of an address than 120 bytes.
const MAX_LETTERS: usize = 64;

/// `Dry/Wet` becomes `Dry_Wet`, and `Café` becomes `Cafe`.
fn spelling(name: &str) -> Option<String> {
    let plain: String = name
        .nfkd()
        .filter(|&letter| !is_combining_mark(letter))
        .collect();
    let is_legal = |letter: char| letter.is_ascii_alphanumeric() || "+-.".contains(letter);
    let words = plain.split(|letter| !is_legal(letter));
    let mut spelt = Vec::from_iter(words.filter(|word| !word.is_empty())).join("_");
    // A track called "set" would make a verb of the address, and a last word "z" a touch.
    let is_path =
        |address: String, subject| Address::parse(&address) == Some(Address::Path(subject));
    if !is_path(format!("/unit/track/{spelt}/volume"), Subject::Volume)
        || !is_path(format!("/unit/device/0/0/{spelt}"), Subject::Device)
    {
        spelt.make_ascii_uppercase();
    }
    let has_letter = spelt.contains(|letter: char| letter.is_ascii_alphanumeric());
    let is_number = spelt.parse::<i64>().is_ok() || spelt.parse::<f64>().is_ok_and(f64::is_finite);
    (has_letter && !is_number && spelt.len() <= MAX_LETTERS).then_some(spelt)
}

/// The spelling of one of the names, if it finds that one and nothing among `first`.
fn by_name(names: &Names, index: usize, first: &Names) -> Option<String> {
    spelling(names.name(index)).filter(|spelt| {
        let finds_it = |word: &str| {
            names.find(word) == Lookup::Found(index) && first.find(word) == Lookup::Missing
        };
        finds_it(spelt) && (!spelt.contains('+') || finds_it(&spell_plainly(spelt)))
    })
}

fn names_of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Names {
    Names::new(rows.into_iter().map(|row| row.name.as_str()))
}

/// For things that are side by side, such as the parameters of a device.
pub fn of_siblings<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let names = Names::new(names);
    let none = Names::default();
    (0..names.all().len())
        .map(|index| by_name(&names, index, &none).unwrap_or_else(|| index.to_string()))
        .collect()
}

/// The returns and the main track come last, and an ordinary track of their name wins.
pub(super) fn of_tracks(rows: &[Row]) -> Vec<String> {
    let (ordinary, others) = rows.split_at(rows.partition_point(|row| row.place.index().is_some()));
    let mut words = of_siblings(ordinary.iter().map(|row| row.name.as_str()));
    let first = names_of(ordinary);
    let names = names_of(others);
    for (index, row) in others.iter().enumerate() {
        words.push(by_name(&names, index, &first).unwrap_or_else(|| row.place.to_string()));
    }
    words
}

/// For the devices and chains of a track, where each rack comes before what it holds. A chain's
/// path is what follows the track in `Drums>Kit>Kick`.
pub(super) fn of_contents(rows: &[Row]) -> Vec<String> {
    let mut paths = vec![String::new(); rows.len()];
    fill_in_paths(rows, &mut paths, "", 0);
    let is_nested = |place: &Place| place.depth() > 0 && !place.is_chain();
    let nested = Vec::from_iter((0..rows.len()).filter(|&at| is_nested(&rows[at].place)));
    let first = names_of(rows.iter().filter(|row| row.place.depth() == 0));
    let names = names_of(nested.iter().map(|&at| &rows[at]));
    for (index, &at) in nested.iter().enumerate() {
        if let Some(short) = by_name(&names, index, &first) {
            paths[at] = short;
        }
    }
    paths
}

/// `rows` are all that is inside the thing at the path `above`.
fn fill_in_paths(rows: &[Row], paths: &mut [String], above: &str, depth: usize) {
    let starts = Vec::from_iter((0..rows.len()).filter(|&at| rows[at].place.depth() == depth));
    let words = of_siblings(starts.iter().map(|&at| rows[at].name.as_str()));
    for (index, word) in words.into_iter().enumerate() {
        let at = starts[index];
        let inside = at + 1..starts.get(index + 1).copied().unwrap_or(rows.len());
        paths[at] = format!("{above}{word}");
        let path = format!("{}>", paths[at]);
        fill_in_paths(&rows[inside.clone()], &mut paths[inside], &path, depth + 1);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn rows(all: &[(&str, &str)]) -> Vec<Row> {
        let row = |&(place, name): &(&str, &str)| Row {
            place: place
                .parse()
                .map_or(Place::Path(place.into()), Place::Index),
            name: name.into(),
        };
        all.iter().map(row).collect()
    }

    #[test]
    fn awkward_names_get_a_spelling_or_their_index() {
        let cases = [
            ("Dry/Wet", "Dry_Wet"),
            ("Café [2]", "Cafe_2"),
            ("Gain", "2"),
            ("Gain", "3"),
            ("808", "4"),
            ("ドラム", "5"),
            ("set", "SET"),
            ("z", "Z"),
            ("F#", "8"),
            ("F", "F"),
            ("Comb +", "Comb_+"),
            ("..", "11"),
            ("", "12"),
            ("@Vox>1", "Vox_1"),
        ];
        let words = of_siblings(cases.map(|(name, _)| name));
        assert_eq!(words, cases.map(|(_, word)| word));
    }

    #[test]
    fn a_return_gives_way_to_a_track_of_its_name() {
        let tracks = rows(&[("0", "Main"), ("@A", "A-Hall"), ("@main", "Main")]);
        assert_eq!(of_tracks(&tracks), ["Main", "A-Hall", "@main"]);
    }

    #[test]
    fn a_device_in_a_rack_has_a_path_unless_its_name_is_enough() {
        let contents = rows(&[
            ("0", "EQ"),
            ("1", "Split"),
            ("1>0", "Low End"),
            ("1>0>0", "EQ"),
            ("1>0>1", "Limiter"),
            ("1>1", "Low End"),
            ("2", "Delay"),
        ]);
        let paths = [
            "EQ",
            "Split",
            "Split>0",
            "Split>0>EQ",
            "Limiter",
            "Split>1",
            "Delay",
        ];
        assert_eq!(of_contents(&contents), paths);
    }

    proptest! {
        #[test]
        fn every_word_is_legal_and_finds_its_own_thing(
            names in prop::collection::vec("[ab1zé #*/_>@.+-]{0,4}|\\PC{0,3}", 0..8)
        ) {
            let known = Names::new(names.iter().map(String::as_str));
            for (index, word) in of_siblings(names.iter().map(String::as_str)).iter().enumerate() {
                prop_assert!(word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-._".contains(&byte)));
                let found = word.parse().map_or_else(|_| known.find(word), Lookup::Found);
                prop_assert_eq!(found, Lookup::Found(index));
            }
        }
    }
}
