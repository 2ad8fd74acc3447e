//! What is in the song: its tracks, their devices and the devices' parameters.
//!
//! AbletonOSC knows these only by index. `Layout` owns the ids that the engine uses instead, and
//! the listings and descriptions that it builds from the answers in the link's cache.
//!
//! It promises that an id stands for one thing at one index. When `identity` finds something else
//! at that index, or a client's message moves the thing, the id ends for good and calls with it
//! give `Blocked::Moved`. Methods that take a `Since` ask Live if the answers are older than that.
//! Methods named `last_...` ask nothing, and give what was last seen.

use std::sync::Arc;
use std::time::Instant;

use super::device::DeviceQuestions;
use super::sends::Sends;
use super::track_list::TrackList;
use crate::live::link::Link;
use crate::live::link::cache::{CachedAnswer, FRESH, Since};
use crate::live::link::clock::SAME_TICK;
use crate::live::link::location::Location;
use crate::live::link::query::Query;

use crate::context::{AWAITS_ANSWER, Blocked, Context, NodeId, ParameterId, Table, hash};
use crate::live::identity::{Prefix, align, align_around};
use crate::live::name_pool::NamePool;
use crate::live::{Described, Device, Lineage, Listing, Mixer};
use crate::protocol::{Change, ErrorCode};

/// A listing or a description that was built from answers.
struct Built<T> {
    value: Arc<T>,
    /// The mark at which those answers last changed. Once that differs, the value is built anew.
    from: u64,
}

/// The track or the device that an id stands for.
struct Node {
    track: i32,
    device: Option<i32>,
    /// The mark from which it is known to be at this index. Earlier answers about the index were
    /// about something else.
    valid_from: u64,
    devices: Option<Built<Listing>>,
    device_edits: Edits,
    description: Option<Built<Device>>,
}

#[derive(Default)]
pub struct Layout {
    tracks: Option<Built<Listing>>,
    nodes: Table<NodeId, Node>,
    last_id: u32,
    /// Things are known to have moved, so the last listing of tracks must not be used even while a
    /// new one is awaited.
    is_displaced: bool,
    track_list: TrackList,
    track_edits: Edits,
    /// Some tracks' names differ only by their numbers, as `2-Audio` and `3-Audio` do. Live
    /// renumbers those, so the names do not show when they change places.
    has_namesakes: bool,
    name_pool: NamePool,
    sends: Sends,
    /// The devices whose parameter names `end_writes` has to void. See `note_write`.
    names_to_void: Vec<DeviceQuestions>,
}

/// What clients' own messages have done to a list since it was last read.
#[derive(Clone, Copy, Default)]
enum Edits {
    #[default]
    None,
    /// One member was added or deleted at this index.
    One(usize),
    /// There were several edits, so only the names can tell what became of each member.
    Unknown,
}

impl Edits {
    fn add(&mut self, index: usize) {
        *self = match self {
            Self::None => Self::One(index),
            _ => Self::Unknown,
        };
    }
}

/// Gives what was last built, marked as unconfirmed if fresh answers are still awaited.
fn described<T>(
    built: Option<&Built<T>>,
    fresh_until: Result<Instant, Blocked>,
) -> Result<Described<T>, Blocked> {
    match (built, fresh_until) {
        (_, Err(refused @ Blocked::Refused(_))) => Err(refused),
        (Some(built), fresh_until) => Ok(Described {
            value: built.value.clone(),
            good_until: fresh_until.ok(),
        }),
        (None, _) => Err(AWAITS_ANSWER),
    }
}

impl Layout {
    /// The indices of a parameter as last seen, or `None` if its id has ended.
    pub fn location(&self, id: ParameterId) -> Option<Location> {
        if let (NodeId::SONG, Mixer::Song(control)) = (id.node, Mixer::at(id.index as usize)) {
            return Some(Location::Song(control));
        }
        let node = self.nodes.get(&id.node)?;
        let Some(device) = node.device else {
            return Some(Location::on_mixer(node.track, Mixer::at(id.index as usize)));
        };
        let is_same_list = node
            .description
            .as_ref()?
            .value
            .parameter_id(id.index as usize)
            == id;
        is_same_list.then_some(Location::Parameter(node.track, device, id.index as i32))
    }

    /// The device that was last seen there, however long ago.
    pub fn last_device(&self, track: i32, device: i32) -> Option<&Arc<Device>> {
        let listing = &self.last_track(track)?.1.devices.as_ref()?.value;
        let node = self.nodes.get(listing.ids.get(device as usize)?)?;
        node.description.as_ref().map(|built| &built.value)
    }

    fn last_track(&self, track: i32) -> Option<(NodeId, &Node)> {
        let id = *self.tracks.as_ref()?.value.ids.get(track as usize)?;
        Some((id, self.nodes.get(&id)?))
    }

    pub fn last_track_name(&self, track: i32) -> &str {
        self.tracks
            .as_ref()
            .map_or("", |built| built.value.names.name(track as usize))
    }

    /// The last listings of the tracks, and of the devices on one.
    pub fn last_listings(&self, track: i32) -> Option<[Arc<Listing>; 2]> {
        let lists = [
            self.tracks.as_ref()?,
            self.last_track(track)?.1.devices.as_ref()?,
        ];
        Some(lists.map(|built| built.value.clone()))
    }

    pub fn last_parameter(&self, location: Location) -> Option<ParameterId> {
        if let Location::Song(control) = location {
            return Some(control.id());
        }
        let track = location.track();
        let index = location.index();
        match location.device() {
            None => Some(Mixer::at(index).id(self.last_track(track)?.0)),
            Some(device) => Some(self.last_device(track, device)?.parameter_id(index)),
        }
    }

    /// Fills in the ids of a new listing: that of the devices on `track`, or else that of the
    /// tracks. A member with the same index and name keeps its id, and every other gets a new one.
    /// A member that has only moved keeps its entry in `things`, by which the engine finds it
    /// again.
    fn relist(
        &mut self,
        old: Option<Arc<Listing>>,
        mut new: Listing,
        edits: Edits,
        track: Option<i32>,
        valid_from: u64,
    ) -> Arc<Listing> {
        self.last_id = self.last_id.wrapping_add(1);
        new.lineage = old
            .as_ref()
            .map_or(Lineage::Aligned(self.last_id), |old| old.lineage);
        let old = old.unwrap_or_default();
        let places = match edits {
            Edits::One(index) => align_around(old.members(), new.members(), index),
            _ => align(old.members(), new.members()),
        };
        let is_kept = |index: usize| {
            places.get(index) == Some(&Some(index))
                && old.names.name(index) == new.names.name(index)
        };
        self.nodes.retain(|_, node| match track {
            None => is_kept(node.track as usize),
            Some(track) => {
                node.track != track || node.device.is_none_or(|device| is_kept(device as usize))
            }
        });
        let ids = (0..new.names.all().len()).map(|index| {
            if let Some(&id) = old.ids.get(index).filter(|id| self.nodes.contains_key(id)) {
                return id;
            }
            self.last_id = self.last_id.wrapping_add(1);
            let node = Node {
                track: track.unwrap_or(index as i32),
                device: track.map(|_| index as i32),
                valid_from,
                devices: None,
                device_edits: Edits::None,
                description: None,
            };
            self.nodes.insert(NodeId(self.last_id), node);
            NodeId(self.last_id)
        });
        new.ids = ids.collect();
        new.things = new.ids.clone();
        for (&thing, place) in old.things.iter().zip(places) {
            if let Some(place) = place {
                new.things[place] = thing;
            }
        }
        Arc::new(new)
    }

    /// Lists the tracks, and keeps the answers fresh for a while.
    pub fn tracks(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        since: Since,
    ) -> Result<Described<Listing>, Blocked> {
        let fresh_until =
            self.track_list
                .keep_fresh(cx, link.cache_mut(), since, self.has_namesakes);
        let from = self.track_list.last_change(link.cache());
        let is_outdated =
            self.is_displaced || self.tracks.as_ref().is_none_or(|built| built.from != from);
        if !is_outdated {
            return described(self.tracks.as_ref(), fresh_until);
        }
        // `read` is called even while the names are awaited, so that all its questions share a
        // tick.
        let next_seq = link.next_seq();
        let read = self.track_list.read(cx, link.cache_mut(), next_seq);
        let fresh_until = fresh_until.and_then(|until| {
            let (names, looks, valid_from) = read?;
            let old = self.tracks.take().map(|built| built.value);
            if old.is_some() {
                self.sends.forget_tracks();
            }
            let new = Listing {
                names,
                looks,
                prefix: Prefix::Number,
                ..Listing::default()
            };
            self.has_namesakes = new.members().has_namesakes();
            let edits = std::mem::take(&mut self.track_edits);
            let valid_from = if old.is_some() { valid_from } else { 0 };
            let value = self.relist(old, new, edits, None, valid_from);
            self.tracks = Some(Built { value, from });
            self.is_displaced = false;
            Ok(until)
        });
        // A list that is known to be wrong is not given out even as unconfirmed. The caller would
        // ask about its tracks, and a question about a deleted track raises.
        let built = self.tracks.as_ref();
        described(
            built.filter(|built| built.from == from && !self.is_displaced),
            fresh_until,
        )
    }

    /// Reads the names of the tracks once, and then the names of the devices on `tracks`. An answer
    /// that differs from the last one is reported as a change of structure when it arrives.
    pub fn look_for_moves(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        tracks: &[i32],
    ) -> Result<(), Blocked> {
        let since = Since::within(FRESH / 2);
        let queries = self
            .track_list
            .queries(link.cache(), cx.now(), self.has_namesakes);
        link.cache_mut().need_all(cx, queries, since)?;
        let from = self.track_list.last_change(link.cache());
        // Only tracks that are known to exist are asked about, since a deleted one would raise.
        let known = self
            .tracks
            .as_ref()
            .filter(|built| built.from == from && !self.is_displaced);
        for &track in tracks
            .iter()
            .filter(|&&track| known.is_some_and(|built| (track as usize) < built.value.ids.len()))
        {
            let _ = link.cache_mut().need(cx, Query::DeviceNames(track), since);
        }
        Ok(())
    }

    /// If the list of devices at a track's index has changed, another track may have taken that
    /// index. So this waits for a list of tracks from the same tick as that answer, or a later one.
    fn rule_out_other_track(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: NodeId,
        list: Query,
    ) -> Result<(), Blocked> {
        let known = self.nodes.get(&id).and_then(|node| node.devices.as_ref());
        let is_news =
            |answer: &&CachedAnswer| known.is_some_and(|known| known.from != answer.changed);
        let Some(answer) = link.cache().last(list).filter(is_news) else {
            return Ok(());
        };
        let read_at = self
            .track_list
            .read_at(link.cache(), cx.now(), self.has_namesakes);
        let since = match read_at.is_some_and(|at| at + SAME_TICK > answer.at) {
            true => Since::FRESH,
            false => Since::FRESH.after(answer.changed),
        };
        self.tracks(cx, link, since)?.confirmed().map(drop)
    }

    /// Lists the devices on the track `id`, and keeps the answer fresh for a while.
    pub fn devices(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: NodeId,
        since: Since,
    ) -> Result<Described<Listing>, Blocked> {
        let node = self.nodes.get(&id).ok_or(Blocked::Moved)?;
        let query = Query::DeviceNames(node.track);
        let fresh_until = link
            .cache_mut()
            .keep_fresh(cx, query, since.after(node.valid_from));
        if fresh_until.is_ok() {
            self.rule_out_other_track(cx, link, id, query)?;
        }
        let node = self.nodes.get(&id).ok_or(Blocked::Moved)?;
        if let Some(answer) = link.cache().last(query).filter(|_| fresh_until.is_ok())
            && node
                .devices
                .as_ref()
                .is_none_or(|built| built.from != answer.changed)
        {
            let old = node.devices.as_ref().map(|built| built.value.clone());
            let valid_from = if old.is_some() {
                answer.seq
            } else {
                node.valid_from
            };
            let new = Listing {
                names: answer.names.clone(),
                ..Listing::default()
            };
            let value = self.relist(old, new, node.device_edits, Some(node.track), valid_from);
            self.nodes.entry(id).and_modify(|node| {
                node.device_edits = Edits::None;
                node.devices = Some(Built {
                    value,
                    from: answer.changed,
                })
            });
        }
        described(
            self.nodes.get(&id).and_then(|node| node.devices.as_ref()),
            fresh_until,
        )
    }

    /// Describes the device `id`, and keeps the answers fresh for a while.
    pub fn device(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: NodeId,
        since: Since,
    ) -> Result<Described<Device>, Blocked> {
        let node = self.nodes.get(&id).ok_or(Blocked::Moved)?;
        let track = node.track;
        let device = node.device.ok_or(Blocked::Moved)?;
        let questions = DeviceQuestions { track, device };
        let valid_from = node.valid_from;
        let mut fresh_until = questions.ask(cx, link.cache_mut(), valid_from, since);
        let from = questions.last_change(link.cache());
        let built_from = node.description.as_ref().map(|built| built.from);
        if fresh_until.is_ok() && built_from != Some(from) {
            if built_from.is_some() {
                // The parameters have changed, perhaps because another device has taken this index.
                self.check_node(cx, link, id, Since::FRESH.after(from))?;
            }
            if let Some(value) = self.assemble(link, id, questions).map(Arc::new) {
                self.nodes
                    .entry(id)
                    .and_modify(|node| node.description = Some(Built { value, from }));
            } else {
                // The answers do not fit together, so the device changed between two of them.
                for query in questions.lists() {
                    link.void(query);
                }
                link.void(Query::DeviceNames(track));
                fresh_until = questions.ask(cx, link.cache_mut(), valid_from, since);
            }
        }
        described(
            self.nodes
                .get(&id)
                .and_then(|node| node.description.as_ref()),
            fresh_until,
        )
    }

    /// Builds a device's description from the cached answers, if those fit together.
    fn assemble(&mut self, link: &Link, id: NodeId, questions: DeviceQuestions) -> Option<Device> {
        let DeviceQuestions {
            track,
            device: index,
        } = questions;
        let (class, names, ranges) = questions.answers(link.cache())?;
        let neighbours = &self.last_track(track)?.1.devices.as_ref()?.value;
        let name = neighbours.names.name(index as usize).to_owned();
        let place = format!("{}/{index}", self.last_track_name(track));
        let names = self.name_pool.share(names);
        Some(Device::new(id, name, class.clone(), place, names, ranges))
    }

    /// The parameter that is at a location, or `Blocked::Moved` if there is none. The lists of
    /// tracks, devices and parameters are all asked for at once, where earlier ones show the way.
    pub fn parameter_at(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        location: Location,
        since: Since,
    ) -> Result<ParameterId, Blocked> {
        if let Location::Song(control) = location {
            return Ok(control.id());
        }
        let child = |listing: Described<Listing>, index: i32, is_sure: &mut bool| {
            *is_sure &= listing.good_until.is_some();
            let missing = if *is_sure {
                Blocked::Moved
            } else {
                AWAITS_ANSWER
            };
            listing
                .value
                .ids
                .get(index as usize)
                .copied()
                .ok_or(missing)
        };
        let mut is_sure = true;
        let track = child(
            self.tracks(cx, link, since)?,
            location.track(),
            &mut is_sure,
        )?;
        let Some(device) = location.device() else {
            return is_sure
                .then_some(Mixer::at(location.index()).id(track))
                .ok_or(AWAITS_ANSWER);
        };
        let device = child(self.devices(cx, link, track, since)?, device, &mut is_sure)?;
        match self.device(cx, link, device, since)? {
            device if !is_sure || device.good_until.is_none() => Err(AWAITS_ANSWER),
            device if location.index() >= device.value.ranges.len() => Err(Blocked::Moved),
            device => Ok(device.value.parameter_id(location.index())),
        }
    }

    /// Confirms that a track or a device is still at its index.
    pub fn check_node(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: NodeId,
        since: Since,
    ) -> Result<(), Blocked> {
        if id == NodeId::SONG {
            return Ok(());
        }
        let mut result = self
            .tracks(cx, link, since)
            .and_then(Described::confirmed)
            .map(drop);
        let node = self.nodes.get(&id).ok_or(Blocked::Moved)?;
        if let Some((track, _)) = node.device.and(self.last_track(node.track)) {
            let listed = self
                .devices(cx, link, track, since)
                .and_then(Described::confirmed);
            result = result.and(listed.map(drop));
        }
        self.nodes.get(&id).ok_or(Blocked::Moved).and(result)
    }

    /// Confirms that a parameter is still at its indices, and gives them.
    pub fn locate(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: ParameterId,
        since: Since,
    ) -> Result<Location, Blocked> {
        let location = self.location(id).ok_or(Blocked::Moved)?;
        // The send and the names are both asked about before either is waited for, to share a tick.
        let has_send = self.check_send(cx, link, id);
        if self.parameter_at(cx, link, location, since)? != id {
            return Err(Blocked::Moved);
        }
        has_send.map(|()| location)
    }

    /// The mark from which answers about this parameter's indices are about this parameter.
    pub fn valid_from(&self, id: ParameterId) -> u64 {
        self.nodes.get(&id.node).map_or(0, |node| node.valid_from)
    }

    pub fn description(&self, device: NodeId) -> Option<&Arc<Device>> {
        Some(&self.nodes.get(&device)?.description.as_ref()?.value)
    }

    pub fn is_displaced(&self) -> bool {
        self.is_displaced
    }

    pub fn sends_mut(&mut self) -> &mut Sends {
        &mut self.sends
    }

    /// Refuses a send whose return has been deleted. Anything else passes.
    pub fn check_send(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: ParameterId,
    ) -> Result<(), Blocked> {
        let Some(Location::Send(track, send)) = self.location(id) else {
            return Ok(());
        };
        if self.sends.has(cx, link, Some(track), send as usize)? {
            return Ok(());
        }
        // Asking for a send also raises if the whole track was deleted, which is another error.
        self.check_node(cx, link, id.node, Since::FRESH)?;
        let cause = "that send is gone, since a return track has been deleted; sends count from 0 \
            (or A), one for each return track";
        Err(ErrorCode::UnknownSend.because(cause).into())
    }

    /// Ends the ids of everything that a change has moved. The caller must void the cached answers.
    pub fn displace(&mut self, change: Change) {
        let index = |index: i32| index as usize;
        self.nodes
            .retain(|_, node| !change.displaces(Some(index(node.track)), node.device.map(index)));
        for node in self.nodes.values_mut() {
            let Some(devices) = &mut node.devices else {
                continue;
            };
            // No answer has this mark, so the list is built anew even if the names are the same.
            devices.from = 0;
            if let Change::Devices { track, from } = change
                && track == Some(index(node.track))
            {
                node.device_edits.add(from);
            }
        }
        if let Change::Tracks { from } = change {
            self.track_edits.add(from);
        }
        self.is_displaced = true;
        self.sends = Sends::default();
    }

    /// Forgets everything, because another song was loaded. Ids are never used twice.
    pub fn clear(&mut self) {
        *self = Self {
            last_id: self.last_id,
            ..Self::default()
        };
    }

    /// Has a device's parameter names read again after a write to one of its switches or lists,
    /// which may add or remove parameters and so shift their indices.
    ///
    /// After a switch (other than `Device On`, at index 0), or after any choice in a sampler, the
    /// very next write waits for the new names. Other choices are not known to shift anything, so
    /// the writes that leave together with them go first, and `end_writes` voids the names.
    pub fn note_write(&mut self, link: &mut Link, location: Location) {
        if let Location::Parameter(track, device, index) = location
            && let Some(known) = self.last_device(track, device)
            && let Some(range) = known
                .ranges
                .get(index as usize)
                .filter(|range| range.quantized)
        {
            let is_sampler = ["Simpler", "Sampler"]
                .iter()
                .any(|name| known.identity.class.contains(name));
            let questions = DeviceQuestions { track, device };
            if is_sampler || range.is_switch() && index > 0 {
                questions.void_names(link);
            } else if !self.names_to_void.contains(&questions) {
                self.names_to_void.push(questions);
            }
        }
    }

    /// Called when the writes that leave together have all been added. See `note_write`.
    pub fn end_writes(&mut self, link: &mut Link) {
        for questions in self.names_to_void.drain(..) {
            questions.void_names(link);
        }
    }

    /// A key for what is at a location. It is made from names, so it stays the same after a move.
    pub fn name_key(&self, location: Location) -> u64 {
        let device = location
            .device()
            .and_then(|device| self.last_device(location.track(), device));
        hash((
            self.last_track_name(location.track()),
            device.map(|device| device.key),
            location.index(),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::live::stock::testing::StockBench;

    const GAIN_OF_KEYS: Location = Location::Parameter(1, 0, 0);

    fn locate_anew(bench: &mut StockBench, id: ParameterId) -> Result<Location, Blocked> {
        let since = Since::FRESH.after(bench.stock.link.next_seq());
        bench.finish(|stock, cx| stock.layout.locate(cx, &mut stock.link, id, since))
    }

    #[test]
    fn an_id_lasts_while_its_track_stays_at_its_index() {
        let mut bench = StockBench::new();
        let id = bench.id_at(GAIN_OF_KEYS);
        bench.tracks[0].name = "Sub";
        assert_eq!(locate_anew(&mut bench, id), Ok(GAIN_OF_KEYS));
    }

    #[test]
    fn an_id_ends_for_good_when_a_hand_moves_its_track() {
        let mut bench = StockBench::new();
        let id = bench.id_at(GAIN_OF_KEYS);
        for _there_and_back in 0..2 {
            bench.tracks.swap(0, 1);
            assert_ne!(bench.id_at(GAIN_OF_KEYS), id);
            assert_eq!(locate_anew(&mut bench, id), Err(Blocked::Moved));
        }
    }

    #[test]
    fn a_known_change_ends_only_the_ids_from_its_index_on() {
        let mut bench = StockBench::new();
        let [bass, keys] = [0, 1].map(|track| bench.id_at(Location::Volume(track)));
        let layout = &mut bench.stock.layout;
        layout.displace(Change::Tracks { from: 1 });
        assert_eq!(layout.location(bass), Some(Location::Volume(0)));
        assert_eq!(layout.location(keys), None);
    }
}
