//! The way to something in the song through the lists above it, and the words by which a command
//! would name it.

use std::sync::Arc;

use crate::context::NodeId;
use crate::live::{Children, Listing, Mixer, Parameter, SongControl, State};
use crate::osc::{self, Arg};
use crate::protocol::{Place, Subject};
use crate::units::{Lookup, Names};

/// A track, a device or a chain, in the list in which it was seen.
#[derive(Clone, Debug)]
pub struct ListPlace {
    pub children: Children,
    pub listing: Arc<Listing>,
    pub index: usize,
}

/// The places that lead to something, from its track down through any racks and chains. The
/// trail to the song itself is empty.
#[derive(Clone, Debug)]
pub struct Trail(pub Vec<ListPlace>);

/// The word for a member of a list. That is its name, unless the name could be taken for an index,
/// a sign, a path or another member, and then it is its index.
fn word(names: &Names, index: usize) -> Place {
    let name = names.name(index).trim();
    let is_plain = (1..100).contains(&name.len())
        && name.parse::<f64>().is_err()
        && !name.contains(['@', '>', '\0']);
    match is_plain && names.find_exact(name) == Lookup::Found(index) {
        true => Place::Path(name.into()),
        false => Place::at(index),
    }
}

fn join(list_places: &[ListPlace]) -> Place {
    let word = |list_place: &ListPlace| match list_place.children {
        Children::ReturnsAndMain => Place::of_other(list_place.index, list_place.listing.ids.len()),
        _ => word(&list_place.listing.names, list_place.index),
    };
    match list_places {
        [only] => word(only),
        _ => Place::Path(
            Vec::from_iter(
                list_places
                    .iter()
                    .map(|list_place| word(list_place).to_string()),
            )
            .join(">"),
        ),
    }
}

impl Trail {
    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + use<'_> {
        self.0
            .iter()
            .map(|list_place| list_place.listing.ids[list_place.index])
    }

    fn ends_on_device(&self) -> bool {
        self.0
            .last()
            .is_some_and(|last| matches!(last.children, Children::Devices(_)))
    }

    /// The word for the track or the chain, followed by that for the device if the trail ends on
    /// one.
    pub fn words(&self) -> Vec<Place> {
        match self.ends_on_device() {
            true => vec![join(&self.0[..1]), join(&self.0[1..])],
            false if self.0.is_empty() => Vec::new(),
            false => vec![join(&self.0)],
        }
    }

    /// The subject and the words by which a command names a parameter at the end of the trail.
    pub fn names_of(&self, parameter: &Parameter) -> (Subject, Vec<Place>) {
        let mut words = self.words();
        let index = parameter.id().index as usize;
        let name = parameter.of_device().map(|parameter| parameter.name());
        let subject = match (parameter.of_device(), Mixer::at(index)) {
            (Some(parameter), _) if self.ends_on_device() => {
                words.push(word(&parameter.device.names, index));
                Subject::Device
            }
            _ if name == Some("Cue") => Subject::Cue,
            _ if name == Some("Crossfader") => Subject::Crossfader,
            (_, Mixer::Volume) => Subject::Volume,
            (_, Mixer::Pan) => Subject::Pan,
            (_, Mixer::Send(send, _)) => {
                words.push(Place::at(send));
                Subject::Send
            }
            (_, Mixer::State(State::Solo)) => Subject::Solo,
            (_, Mixer::State(State::Arm)) => Subject::Arm,
            (_, Mixer::State(_)) => Subject::Mute,
            (_, Mixer::Song(SongControl::Tempo)) => Subject::Tempo,
            (_, Mixer::Song(SongControl::Playing)) => Subject::Playing,
        };
        (subject, words)
    }

    /// The message that sets a parameter at the end of the trail.
    pub fn setter(&self, parameter: &Parameter, value: &[Arg]) -> Vec<u8> {
        let (subject, words) = self.names_of(parameter);
        let args = words.iter().map(Place::arg).chain(value.iter().copied());
        osc::encode(
            &subject.getter().replace("/get", "/set"),
            &Vec::from_iter(args),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_used_unless_it_is_shared_or_looks_like_an_index() {
        let names = Names::new(["Bass", "Vox", "Vox", "808"]);
        let words = [0, 2, 3].map(|index| word(&names, index).to_string());
        assert_eq!(words, ["Bass", "2", "3"]);
    }
}
