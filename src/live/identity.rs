//! Decides whether a track, return, device or chain in one listing is the same as one in another.
//!
//! All work that lasts asks here: fades, waiting and timed cues, moving faders, watches and the
//! undoing of sweeps. Within one session of the companion, its handles give the answer. AbletonOSC
//! has no handles, and none outlasts a switch of scripts, so in those cases the two lists are
//! *aligned*. Their members are paired by stem (the name without the number that Live keeps
//! changing), by colour, by the count of devices, and by order.
//!
//! Where several things fit equally well, none is chosen. Calling a track gone only costs an error,
//! but taking its neighbour for it costs a write to the wrong track.

use super::listing::Listing;
pub use super::listing::{Looks, Members, Prefix, without_letter};
use crate::context::{Table, hash};

/// Which of a member's features must agree in one pass of the alignment.
#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    /// The stem, the colour and the count of devices.
    All,
    /// Finds a track that has gained or lost a device.
    StemAndColor,
    /// Finds a track that has been given another colour.
    StemAndDevices,
    /// The colour and the count of devices. Finds a track that has been renamed.
    Looks,
    /// Finds a track that has been given an instrument, and that Live has renamed after it.
    Color,
}

struct Alignment<'a> {
    old: Members<'a>,
    new: Members<'a>,
    /// For each old member, the index of the new one that it is paired with.
    new_of_old: Vec<Option<usize>>,
    /// For each new member, the index of the old one that it is paired with.
    old_of_new: Vec<Option<usize>>,
}

/// For each key, the indices of the unpaired members that have it: first in the old list, then in
/// the new one.
type Groups = Table<u64, [Vec<usize>; 2]>;

impl Alignment<'_> {
    fn pair(&mut self, old: usize, new: usize) {
        self.new_of_old[old] = Some(new);
        self.old_of_new[new] = Some(old);
    }

    fn has_looks(&self) -> bool {
        !self.old.looks.is_empty() && !self.new.looks.is_empty()
    }

    /// A hash that is equal for two members if they agree in the features that `evidence` names.
    fn key(&self, members: Members, index: usize, evidence: Evidence) -> u64 {
        let looks = members.looks.get(index).filter(|_| self.has_looks());
        let stem = members.stem(index);
        let color = looks.map(|looks| looks.color);
        let devices = looks.map(|looks| looks.devices);
        match evidence {
            Evidence::All => hash((stem, color, devices)),
            Evidence::StemAndColor => hash((stem, color)),
            Evidence::StemAndDevices => hash((stem, devices)),
            Evidence::Looks => hash((color, devices)),
            Evidence::Color => hash(color),
        }
    }

    /// Groups the unpaired members by `key`, which is given a side (0 for the old list, 1 for the
    /// new one) and an index in that list.
    fn groups(&self, key: impl Fn(usize, usize) -> u64) -> Groups {
        let mut groups = Groups::default();
        for (side, partners) in [&self.new_of_old, &self.old_of_new].into_iter().enumerate() {
            for index in (0..partners.len()).filter(|&index| partners[index].is_none()) {
                groups.entry(key(side, index)).or_default()[side].push(index);
            }
        }
        groups
    }

    fn side(&self, side: usize) -> Members<'_> {
        [self.old, self.new][side]
    }

    /// Pairs members whose whole name is unique in both lists, unless Live may have numbered both.
    /// `808 Bass` is the same track wherever it is, but `2-Audio` is whichever track is second.
    fn pair_by_typed_names(&mut self) {
        let groups = self.groups(|side, index| hash(self.side(side).names.name(index)));
        for [old, new] in groups.into_values() {
            if let ([old], [new]) = (&old[..], &new[..]) {
                let name = self.old.names.name(*old);
                let prefix = self.old.prefix;
                if !prefix.is_given_by_live(name, *old) || !prefix.is_given_by_live(name, *new) {
                    self.pair(*old, *new);
                }
            }
        }
    }

    /// Pairs an old and a new member if they alone have these features, wherever they stand.
    fn pair_unrivalled(&mut self, evidence: Evidence) {
        let groups = self.groups(|side, index| self.key(self.side(side), index, evidence));
        for [old, new] in groups.into_values() {
            if let ([old], [new]) = (&old[..], &new[..]) {
                self.pair(*old, *new);
            }
        }
    }

    /// Pairs members that have the same features and the same nearest paired neighbour, first by
    /// the neighbour before them and then by the one after. Several such members are paired in
    /// their order, but only if both lists have equally many.
    fn pair_in_place(&mut self, evidence: Evidence) {
        for looks_ahead in [false, true] {
            // In both lists, a neighbour is named by its index in the new list, so that the two can
            // be compared.
            let paired_new =
                (0..self.old_of_new.len()).map(|index| self.old_of_new[index].map(|_| index));
            let neighbours = [self.new_of_old.clone(), paired_new.collect()]
                .map(|paired| nearest_paired(&paired, looks_ahead));
            let groups = self.groups(|side, index| {
                let key = self.key(self.side(side), index, evidence);
                hash((key, neighbours[side][index]))
            });
            for [old, new] in groups.into_values() {
                if old.len() == new.len() {
                    for (old, new) in old.into_iter().zip(new) {
                        self.pair(old, new);
                    }
                }
            }
        }
    }
}

/// For each index, the nearest value in `paired` before it, or after it if `looks_ahead`.
fn nearest_paired(paired: &[Option<usize>], looks_ahead: bool) -> Vec<Option<usize>> {
    let mut nearest = vec![None; paired.len()];
    let mut last = None;
    for step in 0..paired.len() {
        let index = if looks_ahead {
            paired.len() - 1 - step
        } else {
            step
        };
        nearest[index] = last;
        last = paired[index].or(last);
    }
    nearest
}

/// For each old member, its index among the new ones. `None` if it is gone, or cannot be told from
/// another.
pub fn align(old: Members, new: Members) -> Vec<Option<usize>> {
    let mut alignment = Alignment {
        old,
        new,
        new_of_old: vec![None; old.len()],
        old_of_new: vec![None; new.len()],
    };
    // The strongest evidence comes first, since each pair is a landmark for the passes after it.
    alignment.pair_unrivalled(Evidence::All);
    alignment.pair_by_typed_names();
    for evidence in [Evidence::All, Evidence::StemAndColor] {
        alignment.pair_unrivalled(evidence);
        alignment.pair_in_place(evidence);
        alignment.pair_unrivalled(evidence);
    }
    alignment.pair_in_place(Evidence::StemAndDevices);
    let unpaired = |partners: &[Option<usize>]| partners.iter().filter(|it| it.is_none()).count();
    if alignment.has_looks() {
        alignment.pair_in_place(Evidence::Looks);
        alignment.pair_in_place(Evidence::Color);
    } else if unpaired(&alignment.new_of_old) == 1 && unpaired(&alignment.old_of_new) == 1 {
        // Without looks, any two members agree in this pass. So it runs only if exactly one is left
        // on each side, which is then taken to have been renamed.
        alignment.pair_in_place(Evidence::Looks);
    }
    alignment.new_of_old
}

/// Like `align`, where it is known that one member was added or deleted at `index`.
pub fn align_around(old: Members, new: Members, index: usize) -> Vec<Option<usize>> {
    let index = index.min(old.len().min(new.len()));
    let place = |at: usize| match at < index {
        true => Some(at),
        false if new.len() > old.len() => Some(at + 1),
        false => (at > index).then(|| at - 1),
    };
    let places = Vec::from_iter((0..old.len()).map(place));
    // A person may have changed something else meanwhile, so the result is used only if every stem
    // and colour is where it predicts.
    let is_all_that_changed = old.len().abs_diff(new.len()) == 1
        && places.iter().enumerate().all(|(at, place)| {
            place.is_none_or(|place| {
                let color = |members: Members, at: usize| Some(members.looks.get(at)?.color);
                let colors = color(old, at).zip(color(new, place));
                old.stem(at) == new.stem(place) && colors.is_none_or(|(old, new)| old == new)
            })
        });
    if is_all_that_changed {
        places
    } else {
        align(old, new)
    }
}

/// The index in `new` of the member that is at `index` in `old`, or `None` if it is gone.
pub fn find_again(old: &Listing, index: usize, new: &Listing) -> Option<usize> {
    if old.lineage != new.lineage {
        return *align(old.members(), new.members()).get(index)?;
    }
    let thing = old.things.get(index)?;
    new.things.iter().position(|other| other == thing)
}

/// Whether the member at `candidate` in `new` may stand in for the one at `index` in `old`, which
/// is gone. A namesake that was there already may not: if one of two tracks called `Vox` is
/// deleted, work on that track must not go over to the other.
pub fn may_succeed(old: &Listing, index: usize, new: &Listing, candidate: usize) -> bool {
    let stem = old.members().stem(index);
    if new.members().stem(candidate) != stem {
        return true;
    }
    match find_again(new, candidate, old) {
        Some(before) => old.members().stem(before) != stem,
        // The candidate was not recognised. It may be new, or be the survivor of two twins that
        // could not be told apart. In the second case the list has fewer of that name than before.
        None => new.members().count_of(stem) >= old.members().count_of(stem),
    }
}

/// The index in `new` at which the member at `index` in `old` has come back after being gone, as
/// after an undo. It must be the only newcomer with that stem and colour.
pub fn find_returned(old: &Listing, index: usize, new: &Listing) -> Option<usize> {
    let color = |listing: &Listing, at: usize| Some(listing.looks.get(at)?.color);
    let is_like_it = |&at: &usize| {
        let colors = color(old, index).zip(color(new, at));
        new.members().stem(at) == old.members().stem(index)
            && colors.is_none_or(|(old, new)| old == new)
            && find_again(new, at, old).is_none()
            && may_succeed(old, index, new, at)
    };
    let mut found = (0..new.ids.len()).filter(is_like_it);
    found.next().filter(|_| found.next().is_none())
}

/// The eligible member called `name` that is nearest to `index`. This is for a thing of which
/// nothing else is known, as in the journal of a killed sweep. The result is a guess, so the caller
/// must check it in another way.
pub fn nearest_namesake(
    members: Members,
    index: usize,
    name: &str,
    is_eligible: impl Fn(usize) -> bool,
) -> Option<usize> {
    let is_numbered = members.prefix.is_given_by_live(name, index);
    let is_namesake = |&at: &usize| {
        members.names.name(at) == name
            || is_numbered && members.stem(at) == members.prefix.stem(name)
    };
    (0..members.len())
        .filter(is_namesake)
        .filter(|&at| is_eligible(at))
        .min_by_key(|&at| at.abs_diff(index))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Names;

    /// Each track is written `NAME:COLOR`, and `n` in a name is its place.
    fn tracks(list: &str) -> (Names, Vec<Looks>) {
        let mut names = Vec::new();
        let mut looks = Vec::new();
        for (index, track) in list.split(", ").enumerate() {
            let (name, color) = track.split_once(':').unwrap();
            names.push(name.replace("n-", &format!("{}-", index + 1)));
            let color = color.parse().unwrap();
            looks.push(Looks { color, devices: 0 });
        }
        (Names::new(names.iter().map(String::as_str)), looks)
    }

    fn members((names, looks): &(Names, Vec<Looks>)) -> Members<'_> {
        let prefix = Prefix::Number;
        Members {
            names,
            prefix,
            looks,
        }
    }

    fn shown(places: Vec<Option<usize>>) -> String {
        let word = |place: Option<usize>| place.map_or("-".into(), |place| place.to_string());
        places.into_iter().map(word).collect()
    }

    fn aligned(old: &str, new: &str) -> String {
        shown(align(members(&tracks(old)), members(&tracks(new))))
    }

    #[test]
    fn default_names_go_by_their_colours() {
        let old = "n-Audio:1, n-Audio:2, n-Audio:3";
        assert_eq!(
            aligned(old, "n-Audio:4, n-Audio:1, n-Audio:2, n-Audio:3"),
            "123"
        );
        assert_eq!(aligned(old, "n-Audio:2, n-Audio:3"), "-01");
        assert_eq!(aligned(old, "n-Audio:3, n-Audio:1, n-Audio:2"), "120");
        assert_eq!(aligned(old, "n-Audio:2, n-Audio:3, n-Audio:4"), "-01");
    }

    #[test]
    fn a_new_colour_or_a_new_name_leaves_a_track_the_same() {
        let old = "n-Audio:1, n-Audio:2, Bass:3";
        assert_eq!(aligned(old, "n-Audio:1, n-Audio:9, Bass:3"), "012");
        assert_eq!(aligned(old, "n-Audio:1, Vox:2, Bass:3"), "012");
        assert_eq!(aligned(old, "Bass:9, n-Audio:1, n-Audio:2"), "120");
        assert_eq!(aligned(old, "n-Audio:1, Vox:9, Bass:3"), "0-2");
    }

    #[test]
    fn a_typed_number_belongs_to_the_name() {
        assert_eq!(
            aligned("808 Bass:1, 909 Bass:1", "909 Bass:1, 808 Bass:1"),
            "10"
        );
    }

    #[test]
    fn twins_of_one_colour_go_by_their_neighbours_or_not_at_all() {
        let old = "Vox:1, Gtr:2, Vox:1";
        assert_eq!(aligned(old, "New:3, Vox:1, Gtr:2, Vox:1"), "123");
        assert_eq!(aligned(old, "Gtr:2, Vox:1"), "-01");
        assert_eq!(aligned(old, "Gtr:2, Vox:1, Vox:1"), "-0-");
        assert_eq!(aligned("Vox:1, Vox:1, Gtr:2", "Vox:1, Gtr:2"), "--1");
        assert_eq!(aligned("Vox:1, Gtr:2", "Vox:1, Vox:1, Gtr:2"), "-2");
    }

    #[test]
    fn a_known_deletion_or_copy_tells_even_twins_apart() {
        let (one, two) = (tracks("Vox:1, Gtr:2"), tracks("Vox:1, Vox:1, Gtr:2"));
        assert_eq!(shown(align_around(members(&two), members(&one), 0)), "-01");
        assert_eq!(shown(align_around(members(&one), members(&two), 1)), "02");
    }

    #[test]
    fn devices_have_only_names_and_order() {
        let aligned = |old: &str, new: &str| {
            let [old, new] = [old, new].map(|list| Names::new(list.split(' ')));
            shown(align(Members::named(&old), Members::named(&new)))
        };
        assert_eq!(aligned("EQ Delay EQ", "Gate EQ Delay EQ"), "123");
        assert_eq!(aligned("EQ Delay", "EQ Echo"), "01");
        assert_eq!(aligned("EQ Delay", "Gate Echo"), "--");
    }
}
