//! Finds the track, chain or device that a section of a snapshot is about.
//!
//! The section's path is followed one list at a time, so a saved thing can only match one of its
//! own kind at its own depth. Each list is matched once, and again only when that list changes in
//! the song.

use std::sync::Arc;

use super::fates::{self, HeadingKey, PresentList};
use super::found::{Absence, DeadEnd, MatchedList, Matches, MemberFate};
use super::surveyor::Surveyor;
use crate::context::{Blocked, NodeId, Set, hash};
use crate::engine::parts::song::Found;
use crate::live::identity::{Looks, Members, Prefix, without_letter};
use crate::live::{Children, Listing};
use crate::osc::Arg;
use crate::protocol::{Action, Subject};
use crate::snapshot::{Kind, MAIN, Member, Section, Snapshot, is_twin, keys_of};
use crate::units::Names;

/// The lists at which every path begins.
pub struct TopLists {
    pub tracks: Arc<Listing>,
    /// The returns and then the main track. `None` without the companion.
    pub others: Option<Arc<Listing>>,
}

impl TopLists {
    pub fn list(surveyor: &mut Surveyor) -> Result<Self, Blocked> {
        let tracks = surveyor.listing(Children::Tracks);
        let has_reach = surveyor.live.check_reach().is_ok();
        let others = has_reach.then(|| surveyor.listing(Children::ReturnsAndMain));
        Ok(Self {
            tracks: tracks?,
            others: others.transpose()?,
        })
    }

    pub fn return_names(&self) -> &[String] {
        let names = self.others.as_ref().map(|others| others.names.all());
        let split = names.and_then(<[String]>::split_last);
        split.map_or(&[], |(_main, returns)| returns)
    }

    pub fn main(&self) -> Option<NodeId> {
        self.others.as_ref()?.ids.last().copied()
    }

    /// The keys that a save would give to the tracks, and those that it would give to the returns.
    pub fn keys(&self) -> (Vec<String>, Vec<String>) {
        let names = self.tracks.names.all().iter().chain(self.return_names());
        let mut keys = keys_of(Kind::Track, names);
        let of_returns = keys.split_off(self.tracks.ids.len());
        (keys, of_returns)
    }
}

/// Whether `path` begins with `key`. The path cannot simply be split, since a name may hold a `>`.
fn is_first_key(key: &str, path: &str) -> bool {
    path.strip_prefix(key)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('>'))
}

/// The keys that come next after `above` in the file's headings, each once. `known` has the keys of
/// the song's list, by which a `>` in a name is told from one between two keys.
fn keys_below<'a>(snapshot: &'a Snapshot, above: &str, known: &[String]) -> Vec<HeadingKey<'a>> {
    let with_signs = Vec::from_iter(known.iter().filter(|key| key.contains('>')));
    let mut keys: Vec<HeadingKey> = Vec::new();
    for section in &snapshot.sections {
        let Some(rest) = section.below(above) else {
            continue;
        };
        let leading = with_signs.iter().filter(|key| is_first_key(key, rest));
        let length = leading.map(|key| key.len()).max().or(rest.find('>'));
        let text = &rest[..length.unwrap_or(rest.len())];
        let is_saved = section.is_saved();
        match keys.iter_mut().rfind(|key| key.text == text) {
            Some(key) => key.is_saved |= is_saved,
            None => keys.push(HeadingKey { text, is_saved }),
        }
    }
    keys
}

/// The colour and the number of devices of each member. Empty unless the file has them for all.
fn looks_of(members: &[Member]) -> Vec<Looks> {
    let looks = |member: &Member| {
        let (color, devices) = member.looks?;
        Some(Looks { color, devices })
    };
    let all: Option<_> = members.iter().map(looks).collect();
    all.unwrap_or_default()
}

/// Matches a list that the file has in its outline.
fn by_outline(
    saved: &[Member],
    looks: &[Looks],
    present: &PresentList,
) -> Vec<(String, MemberFate)> {
    let old = Members {
        names: &Names::new(saved.iter().map(|member| member.name.as_str())),
        prefix: present.members.prefix,
        looks,
    };
    let keys = saved.iter().map(|member| member.key.clone());
    keys.zip(fates::of_list(old, present)).collect()
}

/// Matches a list of which the file has only the keys in its headings. A typed key that is to be
/// looked up as a command's word is left out.
fn by_headings(keys: &[HeadingKey], present: &PresentList) -> Vec<(String, MemberFate)> {
    let fates = keys.iter().zip(fates::of_keys(keys, present));
    let known = fates.filter_map(|(key, fate)| Some((key.text.to_owned(), fate?)));
    known.collect()
}

/// Adds the song's own keys where the file has not used them. A heading that a person has added to
/// a saved file thus means the thing that has that name now.
fn add_present_keys(fates: &mut Vec<(String, MemberFate)>, keys: &[String], ids: &[NodeId]) {
    let taken = Set::from_iter(fates.iter().map(|(key, _)| key.clone()));
    let free = keys
        .iter()
        .zip(ids)
        .filter(|(key, _)| !taken.contains(*key));
    fates.extend(free.map(|(key, &id)| (key.clone(), Ok(id))));
}

/// The looks of the saved tracks and of the present ones. Tracks of one name and one colour are
/// hard to tell apart, so for those a hash of their devices' names replaces the number of devices.
fn looks_of_tracks(
    surveyor: &mut Surveyor,
    saved: &[Member],
    tracks: &Listing,
) -> Result<[Vec<Looks>; 2], Blocked> {
    let (mut old, mut new) = (looks_of(saved), tracks.looks.clone());
    let has_devices = saved.iter().all(|member| member.inside.is_some());
    if old.is_empty() || new.is_empty() || !has_devices {
        return Ok([old, new]);
    }
    let kind = |name: &str, looks: &Looks| hash((Prefix::Number.stem(name), looks.color));
    let old_kinds = Vec::from_iter(saved.iter().zip(&old).map(|(it, on)| kind(&it.name, on)));
    let names = tracks.names.all().iter();
    let new_kinds = Vec::from_iter(names.zip(&new).map(|(name, on)| kind(name, on)));
    let mut shared = Set::default();
    for kinds in [&old_kinds, &new_kinds] {
        let mut seen = Set::default();
        shared.extend(kinds.iter().copied().filter(|&kind| !seen.insert(kind)));
    }
    for at in (0..old.len()).filter(|&at| shared.contains(&old_kinds[at])) {
        let names = saved[at].inside.iter().flatten().map(|it| &it.name);
        old[at].devices = hash(Vec::from_iter(names)) as i32;
    }
    let mut result = Ok(());
    for at in (0..new.len()).filter(|&at| shared.contains(&new_kinds[at])) {
        match surveyor.listing(Children::Devices(tracks.ids[at])) {
            Ok(devices) => new[at].devices = hash(Vec::from_iter(devices.names.all())) as i32,
            Err(blocked) => result = Err(blocked),
        }
    }
    result.map(|()| [old, new])
}

/// The key of each return in the file, what has become of it, and the index that its sends had at
/// the save if that is known.
fn match_returns(
    snapshot: &Snapshot,
    top: &TopLists,
    headings: &[HeadingKey],
    keys: &[String],
) -> Vec<(String, MemberFate, Option<usize>)> {
    let names = Names::new(top.return_names().iter().map(String::as_str));
    let others = top.others.clone().unwrap_or_default();
    let present = PresentList {
        members: Members {
            names: &names,
            prefix: Prefix::Letter,
            looks: others.looks.get(..keys.len()).unwrap_or_default(),
        },
        ids: &others.ids[..keys.len()],
        keys,
    };
    let fates = match &snapshot.outline.returns {
        Some(saved) => by_outline(saved, &looks_of(saved), &present),
        None => by_headings(headings, &present),
    };
    let with_send = |(at, (key, fate)): (usize, (String, MemberFate))| {
        let is_saved = headings.iter().any(|it| it.text == key && it.is_saved);
        let send = match snapshot.outline.returns {
            Some(_) => Some(at),
            None => is_saved.then(|| usize::from(key.as_bytes()[0] - b'A')),
        };
        match top.others {
            Some(_) => (key, fate, send),
            None => (key, Err(Absence::OutOfReach), None),
        }
    };
    fates.into_iter().enumerate().map(with_send).collect()
}

/// Matches the tracks, the returns and the main track.
fn match_top(
    surveyor: &mut Surveyor,
    snapshot: &Snapshot,
    top: &TopLists,
) -> Result<MatchedList, Blocked> {
    let (track_keys, return_keys) = top.keys();
    let outline = &snapshot.outline;
    // A heading is taken for a return's if it begins with a letter, as `A-Reverb` does, and no
    // track has that key, now or in the outline.
    let is_of_return = |key: &HeadingKey| {
        let mut saved_tracks = outline.tracks.iter().flatten();
        without_letter(key.text).is_some()
            && !track_keys.iter().any(|other| other == key.text)
            && !saved_tracks.any(|member| member.key == key.text)
    };
    let mut headings = keys_below(snapshot, "", &[&track_keys[..], &return_keys].concat());
    headings.retain(|key| key.text != MAIN);
    let (of_returns, of_tracks): (Vec<_>, Vec<_>) = headings.into_iter().partition(is_of_return);
    let mut present = PresentList {
        members: top.tracks.members(),
        ids: &top.tracks.ids,
        keys: &track_keys,
    };
    let mut fates = match &outline.tracks {
        Some(saved) => {
            let [old, new] = looks_of_tracks(surveyor, saved, &top.tracks)?;
            present.members.looks = &new;
            by_outline(saved, &old, &present)
        }
        None => by_headings(&of_tracks, &present),
    };
    let mut returns = Vec::new();
    for (key, fate, send) in match_returns(snapshot, top, &of_returns, &return_keys) {
        fates.push((key, fate));
        returns.extend(send.map(|send| (send, fate)));
    }
    fates.push((MAIN.into(), top.main().ok_or(Absence::OutOfReach)));
    add_present_keys(&mut fates, &track_keys, &top.tracks.ids);
    if let Some(others) = &top.others {
        add_present_keys(&mut fates, &return_keys, &others.ids);
    }
    Ok(MatchedList {
        listings: Vec::from_iter(top.others.iter().chain([&top.tracks]).cloned()),
        fates,
        returns,
    })
}

/// Whether a list was matched with these very listings.
fn is_current(list: &MatchedList, listings: impl Iterator<Item = *const Listing>) -> bool {
    list.listings.iter().map(Arc::as_ptr).eq(listings)
}

/// The matched tracks, returns and main track. They are matched again only if they have changed.
pub fn top_list(
    surveyor: &mut Surveyor,
    matches: &mut Matches,
) -> Result<Arc<MatchedList>, Blocked> {
    let top = TopLists::list(surveyor)?;
    let key = (Children::Tracks, String::new());
    let listings = top.others.iter().chain([&top.tracks]).map(Arc::as_ptr);
    if let Some(known) = matches.lists.get(&key)
        && is_current(known, listings)
    {
        return Ok(known.clone());
    }
    let list = Arc::new(match_top(surveyor, &matches.snapshot, &top)?);
    // The tracks have changed, so the lists inside them may be kept under ids that have become
    // void.
    matches.lists.clear();
    matches.lists.insert(key, list.clone());
    Ok(list)
}

/// The matched devices or chains of the thing with the keys `above`.
fn inner_list(
    surveyor: &mut Surveyor,
    matches: &mut Matches,
    children: Children,
    above: &[String],
) -> Result<Arc<MatchedList>, Blocked> {
    let listing = surveyor.listing(children)?;
    let key = (children, above.join(">") + ">");
    if let Some(known) = matches.lists.get(&key)
        && is_current(known, [Arc::as_ptr(&listing)].into_iter())
    {
        return Ok(known.clone());
    }
    let keys = keys_of(Kind::Device, listing.names.all().iter());
    let present = PresentList {
        members: listing.members(),
        ids: &listing.ids,
        keys: &keys,
    };
    let mut fates = match matches.snapshot.outline.inside(above) {
        Some(saved) => by_outline(saved, &[], &present),
        None => by_headings(&keys_below(&matches.snapshot, &key.1, &keys), &present),
    };
    add_present_keys(&mut fates, &keys, &listing.ids);
    let list = Arc::new(MatchedList {
        listings: vec![listing],
        fates,
        returns: Vec::new(),
    });
    matches.lists.insert(key, list.clone());
    Ok(list)
}

/// Looks up a heading as if it were a command's words, since a typed one may be spelt as loosely.
/// If the heading's first key has been matched, `track` has its node and the length of that key.
fn find_typed(
    surveyor: &mut Surveyor,
    section: &Section,
    track: Option<(NodeId, usize)>,
) -> Result<MemberFate, Blocked> {
    let rest = &section.track[track.map_or(0, |(_, length)| length)..];
    // In a command, a name such as `2` would be taken for an index, and the key of a twin that is
    // gone might loosely match something else. Neither may be looked up.
    let typed = [rest].into_iter().chain(section.device.as_deref());
    let mut names = typed.flat_map(|word| word.split('>'));
    if names.any(|name| is_twin(name) || name.trim().parse::<f64>().is_ok()) {
        return Ok(Err(Absence::Missing));
    }
    let owner = match track {
        Some((track, _)) => format!("{}{rest}", surveyor.song.trail(track)?.words()[0]),
        None => rest.to_owned(),
    };
    let words = [&owner].into_iter().chain(&section.device);
    let words = words.map(|word| Arg::Str(word));
    let found = surveyor.by_words(Action::List, Subject::Device, words)?;
    Ok(found.and_then(|found| match found {
        Found::Devices(owner) if section.device.is_none() => Ok(owner),
        Found::Device(device) => Ok(device.id),
        _ => Err(Absence::Missing),
    }))
}

/// For a typed heading that was not found, how much of its path the warning names. A track that is
/// gone is named once by itself, and not again with each of its devices.
fn end_of_lost_name(
    surveyor: &mut Surveyor,
    section: &Section,
    track: Option<(NodeId, usize)>,
) -> Result<usize, Blocked> {
    let mixer = Section {
        track: section.track.clone(),
        ..Section::default()
    };
    let is_track_gone = track.is_none() && find_typed(surveyor, &mixer, None)?.is_err();
    Ok(match is_track_gone {
        true => section.track.len(),
        false => section.path().len(),
    })
}

/// The track, chain or device of a section, or where its path ends if it cannot be found.
pub fn find(
    surveyor: &mut Surveyor,
    matches: &mut Matches,
    section: &Section,
) -> Result<Result<NodeId, DeadEnd>, Blocked> {
    let path = section.path();
    let mut list = top_list(surveyor, matches)?;
    let mut keys: Vec<String> = Vec::new();
    let mut nodes: Vec<NodeId> = Vec::new();
    // `start` and `end` are the positions in `path` of the key that is being followed.
    let mut start = 0;
    let (absence, end) = loop {
        let rest = section.below(&path[..start]).unwrap_or_default();
        let leading = list.fates.iter().filter(|(key, _)| is_first_key(key, rest));
        let Some((key, fate)) = leading.max_by_key(|(key, _)| key.len()) else {
            let track = nodes.first().map(|&track| (track, keys[0].len()));
            match find_typed(surveyor, section, track)? {
                Ok(node) => return Ok(Ok(node)),
                Err(absence) => break (absence, end_of_lost_name(surveyor, section, track)?),
            }
        };
        let end = start + key.len();
        let node = match *fate {
            Ok(node) => node,
            Err(absence) => break (absence, end),
        };
        keys.push(key.clone());
        nodes.push(node);
        // The keys go track, device, chain, device and so on.
        let is_device = keys.len().is_multiple_of(2);
        let is_rack = || {
            let listing = &list.listings[0];
            listing.racks.iter().any(|&at| listing.ids[at] == node)
        };
        let children = match (end == path.len(), is_device) {
            (true, _) if is_device == section.device.is_some() => return Ok(Ok(node)),
            (false, false) => Children::Devices(node),
            (false, true) if is_rack() => Children::Chains(node),
            (false, true) if surveyor.live.check_reach().is_err() => {
                break (Absence::OutOfReach, end);
            }
            _ => break (Absence::Missing, path.len()),
        };
        list = inner_list(surveyor, matches, children, &keys)?;
        start = end + 1;
    };
    let track = keys.first().unwrap_or(&section.track);
    let mut title = match path.get(track.len() + 1..end) {
        Some(inner) => format!("{track} / {inner}"),
        None => path[..end].to_owned(),
    };
    if absence == Absence::OutOfReach && !keys.is_empty() && end < path.len() {
        title.insert_str(0, "the chains of ");
    }
    Ok(Err(DeadEnd {
        absence,
        title,
        keys,
        last: nodes.last().copied(),
    }))
}
