//! Decides what has become of each member of one saved list. These are pure functions.
//!
//! `live::identity` aligns the saved list with the present one. It is made to follow a song from
//! one second to the next, where a new name in an old place is a rename. A file may be weeks old,
//! so here a member with a new name counts as the same only if its looks show that too.

use super::found::{Absence, MemberFate};
use crate::context::NodeId;
use crate::live::identity::{Looks, Members, Prefix, align};
use crate::snapshot::split_twin;
use crate::units::{Lookup, Names, split_number};

/// A list of the song as it is now.
pub struct PresentList<'a> {
    pub members: Members<'a>,
    pub ids: &'a [NodeId],
    /// The keys that a save would give now.
    pub keys: &'a [String],
}

/// The key by which the headings name a member of a list, where the outline lacks that list.
pub struct HeadingKey<'a> {
    pub text: &'a str,
    /// A save wrote it. Otherwise a person has typed it.
    pub is_saved: bool,
}

impl PresentList<'_> {
    fn by_key(&self, key: &str) -> Option<NodeId> {
        let index = self.keys.iter().position(|other| other == key)?;
        Some(self.ids[index])
    }

    /// Whether the member at `index` has the name `old`, apart from the number or the letter that
    /// Live puts in front. A number is ignored only if it is the member's position, so `808 Bass`
    /// keeps its number.
    fn is_called(&self, index: usize, old: &str) -> bool {
        let Members { names, prefix, .. } = self.members;
        let new = names.name(index).trim();
        let is_renumbered = || {
            split_number(old).is_some()
                && split_number(new).is_some_and(|(number, _)| number == index + 1)
        };
        old.trim() == new
            || prefix.stem(old) == prefix.stem(new) && (prefix == Prefix::Letter || is_renumbered())
    }
}

/// Whether the old member at `at` and the new one at `index` have the same looks, with a colour
/// that no other member of either list has.
fn look_alike(old: Members, at: usize, new: Members, index: usize) -> bool {
    let Some(looks) = old.looks.get(at) else {
        return false;
    };
    let with_that_color = |all: &[Looks]| all.iter().filter(|it| it.color == looks.color).count();
    new.looks.get(index) == Some(looks)
        && with_that_color(old.looks) == 1
        && with_that_color(new.looks) == 1
}

/// The fate of each member of a saved list, in its order.
pub fn of_list(old: Members, present: &PresentList) -> Vec<MemberFate> {
    let new = present.members;
    let mut places = align(old, new);
    for (at, place) in places.iter_mut().enumerate() {
        place.take_if(|&mut index| {
            !present.is_called(index, old.names.name(at)) && !look_alike(old, at, new, index)
        });
    }
    let mut is_taken = vec![false; present.ids.len()];
    for &index in places.iter().flatten() {
        is_taken[index] = true;
    }
    let fate = |(at, place): (usize, Option<usize>)| {
        if let Some(index) = place {
            return Ok(present.ids[index]);
        }
        let name = old.names.name(at);
        if (0..is_taken.len()).any(|index| !is_taken[index] && present.is_called(index, name)) {
            return Err(Absence::Ambiguous);
        }
        // The name may only be spelt differently now, so it is looked up loosely.
        match (old.names.find(name), new.names.find(name)) {
            (Lookup::Found(_), Lookup::Found(index)) if !is_taken[index] => {
                is_taken[index] = true;
                Ok(present.ids[index])
            }
            _ => Err(Absence::Missing),
        }
    };
    places.into_iter().enumerate().map(fate).collect()
}

/// The fate of each key, where the file has no outline of the list and only its headings to go by.
/// `None` for a typed key that is to be looked up as a command's words would be.
pub fn of_keys(keys: &[HeadingKey], present: &PresentList) -> Vec<Option<MemberFate>> {
    let has = |text: &str| keys.iter().any(|key| key.text == text);
    // The name to align for each key. `EQ (3)` is known to be the third `EQ` of the aligned list
    // only if the file has `EQ` and `EQ (2)` too. Otherwise it is left out of that list.
    let name_of = |key: &HeadingKey<'_>| match split_twin(key.text) {
        _ if present.members.names.find_exact(key.text) != Lookup::Missing => Some(key.text.into()),
        Some((name, number)) => {
            let has_earlier = has(name) && (2..number).all(|at| has(&format!("{name} ({at})")));
            has_earlier.then(|| name.to_owned())
        }
        None => Some(key.text.into()),
    };
    let names: Vec<Option<String>> = keys.iter().map(name_of).collect();
    let listed = Names::new(names.iter().flatten().map(String::as_str));
    let old = Members {
        names: &listed,
        prefix: present.members.prefix,
        looks: &[],
    };
    let mut aligned = of_list(old, present).into_iter();
    let mut fates = Vec::new();
    for (key, name) in keys.iter().zip(&names) {
        let exact = present.by_key(key.text);
        let Some((name, aligned)) = name.as_ref().and_then(|name| Some((name, aligned.next()?)))
        else {
            fates.push(Some(exact.ok_or(Absence::Missing)));
            continue;
        };
        let is_lost_twin = |(other, its_name): (&HeadingKey, &Option<String>)| {
            its_name.as_ref() == Some(name)
                && other.text != name
                && present.by_key(other.text).is_none()
        };
        let bearers = (0..present.ids.len()).filter(|&index| present.is_called(index, name));
        // Several saved keys are the whole list as it was, so their order is evidence. A device
        // that was saved alone says nothing about its neighbours.
        let is_of_whole_list = key.is_saved && keys.len() > 1;
        fates.push(match exact {
            _ if is_of_whole_list || keys.iter().zip(&names).any(is_lost_twin) => Some(aligned),
            Some(id) => Some(Ok(id)),
            None if key.is_saved || bearers.count() == 1 => Some(aligned),
            None => None,
        });
    }
    fates
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::snapshot::{Kind, keys_of};

    /// Each fate as an index, `-` for missing, `?` for ambiguous, or `.` if it is left open.
    fn fates(prefix: Prefix, is_saved: bool, file: &str, song: &str) -> String {
        let names = Names::new(song.split(", "));
        let present = PresentList {
            members: Members {
                names: &names,
                prefix,
                looks: &[],
            },
            ids: &Vec::from_iter((0..names.all().len() as u32).map(NodeId)),
            keys: &keys_of(Kind::Device, names.all().iter()),
        };
        let keys = Vec::from_iter(file.split(", ").map(|text| HeadingKey { text, is_saved }));
        let word = |fate| match fate {
            Some(Ok(NodeId(index))) => index.to_string(),
            Some(Err(Absence::Ambiguous)) => "?".into(),
            Some(Err(_)) => "-".into(),
            None => ".".into(),
        };
        of_keys(&keys, &present).into_iter().map(word).collect()
    }

    #[test]
    fn twins_without_an_outline_go_by_their_neighbours_or_not_at_all() {
        for is_saved in [true, false] {
            let fates = |file, song| fates(Prefix::None, is_saved, file, song);
            assert_eq!(fates("EQ, Comp, EQ (2)", "Comp, EQ"), "-01");
            assert_eq!(fates("EQ, EQ (2)", "EQ"), "??");
            assert_eq!(fates("EQ (2)", "EQ"), "-");
            assert_eq!(fates("EQ (2)", "EQ, EQ"), "1");
            assert_eq!(fates("EQ", "EQ, EQ"), "0");
        }
    }

    #[test]
    fn another_device_in_the_same_place_is_not_the_same() {
        assert_eq!(fates(Prefix::None, true, "EQ, Delay", "EQ, Echo"), "0-");
    }

    #[test]
    fn only_a_number_that_live_keeps_is_no_part_of_a_name() {
        let fates = |is_saved, file, song| fates(Prefix::Number, is_saved, file, song);
        assert_eq!(fates(true, "1-Lead, 2-Pad", "Click, 2-Lead, 3-Pad"), "12");
        assert_eq!(fates(false, "1-Lead", "Click, 2-Lead"), "1");
        assert_eq!(fates(true, "808 Bass, Vox", "Bass, Vox"), "-1");
        assert_eq!(
            fates(true, "1-Audio, 2-Audio", "1-Audio, 2-Audio, 3-Audio"),
            "??"
        );
    }
}
