//! Gives ids to what AbletonOSC knows only by index, and ends them when the names say that
//! something else is there now.

use std::sync::Arc;
use std::time::Instant;

use super::cache::{FRESH, Since};
use super::device::DeviceQuestions;
use super::link::Link;
use super::location::Location;
use super::pages::Pages;
use super::query::Query;
use super::sends::Sends;

use crate::engine::backend::name_pool::NamePool;
use crate::engine::backend::{Described, Device, Listing, Mixer};
use crate::engine::context::Context;
use crate::engine::ids::{NodeId, ParameterId, Table, hash};
use crate::engine::request::{AWAITS_ANSWER, Blocked};
use crate::protocol::{Change, ErrorCode};
use crate::units::Names;

/// A value, with the newest change among the answers that it was made of.
struct Built<T> {
    value: Arc<T>,
    from: u64,
}

struct Node {
    track: i32,
    device: Option<i32>,
    /// Answers about this index from before were about something else.
    born: u64,
    devices: Option<Built<Listing>>,
    description: Option<Built<Device>>,
}

#[derive(Default)]
pub struct Layout {
    tracks: Option<Built<Listing>>,
    nodes: Table<NodeId, Node>,
    last_id: u32,
    /// Things are known to have moved, so the last listing is not even a hint.
    is_displaced: bool,
    pages: Pages,
    name_pool: NamePool,
    sends: Sends,
    /// The devices on which a choice has just been written.
    to_check: Vec<DeviceQuestions>,
}

/// How many at the start of a list have certainly kept their places, if its length has changed.
fn kept_prefix(old: &[String], new: &[String]) -> usize {
    if old.len() == new.len() {
        return old.len();
    }
    let same = old
        .iter()
        .zip(new)
        .take_while(|(old, new)| old == new)
        .count();
    // Of several neighbours with one name, any may be the one that came or went.
    let odd = if old.len() > new.len() {
        &old[same]
    } else {
        &new[same]
    };
    same - old[..same]
        .iter()
        .rev()
        .take_while(|name| *name == odd)
        .count()
}

/// The earlier of two leases. A refusal matters more than a wait.
fn both(a: Result<Instant, Blocked>, b: Result<Instant, Blocked>) -> Result<Instant, Blocked> {
    match (a, b) {
        (Ok(a), Ok(b)) => Ok(a.min(b)),
        (Err(refused @ Blocked::Refused(_)), _) | (_, Err(refused)) | (Err(refused), _) => {
            Err(refused)
        }
    }
}

/// What was last built, as it stands with this lease.
fn described<T>(
    built: Option<&Built<T>>,
    lease: Result<Instant, Blocked>,
) -> Result<Described<T>, Blocked> {
    match (built, lease) {
        (_, Err(refused @ Blocked::Refused(_))) => Err(refused),
        (Some(built), lease) => Ok(Described {
            value: built.value.clone(),
            good_until: lease.ok(),
        }),
        (None, _) => Err(AWAITS_ANSWER),
    }
}

impl Layout {
    pub fn location(&self, id: ParameterId) -> Option<Location> {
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

    /// The first of the tracks just before `index` that all have one name.
    pub fn first_namesake(&self, index: usize) -> usize {
        let names = self
            .tracks
            .as_ref()
            .map_or(&[][..], |built| built.value.names.all());
        let before = &names[..index.min(names.len())];
        before.len()
            - before
                .iter()
                .rev()
                .take_while(|&name| Some(name) == before.last())
                .count()
    }

    pub fn last_parameter(&self, location: Location) -> Option<ParameterId> {
        let track = location.track();
        let index = location.index();
        match location.device() {
            None => Some(Mixer::at(index).id(self.last_track(track)?.0)),
            Some(device) => Some(self.last_device(track, device)?.parameter_id(index)),
        }
    }

    /// Keeps the ids of what is where it was, and gives new ones to the rest.
    fn relist(
        &mut self,
        old: Option<Arc<Listing>>,
        names: Names,
        track: Option<i32>,
        born: u64,
    ) -> Arc<Listing> {
        let old = old.unwrap_or_default();
        let kept = kept_prefix(old.names.all(), names.all());
        let is_kept = |index: usize| index < kept && old.names.name(index) == names.name(index);
        self.nodes.retain(|_, node| match track {
            None => is_kept(node.track as usize),
            Some(track) => {
                node.track != track || node.device.is_none_or(|device| is_kept(device as usize))
            }
        });
        let ids = (0..names.all().len()).map(|index| {
            if let Some(&id) = old.ids.get(index).filter(|id| self.nodes.contains_key(id)) {
                return id;
            }
            self.last_id = self.last_id.wrapping_add(1);
            let node = Node {
                track: track.unwrap_or(index as i32),
                device: track.map(|_| index as i32),
                born,
                devices: None,
                description: None,
            };
            self.nodes.insert(NodeId(self.last_id), node);
            NodeId(self.last_id)
        });
        Arc::new(Listing {
            ids: ids.collect(),
            names,
            racks: Vec::new(),
        })
    }

    pub fn tracks(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        since: Since,
    ) -> Result<Described<Listing>, Blocked> {
        let queries = self.pages.queries(link.cache());
        let leases = queries
            .clone()
            .map(|query| link.cache_mut().keep_fresh(cx, query, since));
        let lease = leases.reduce(both).unwrap_or(Err(AWAITS_ANSWER));
        let answers = queries.clone().filter_map(|query| link.cache().last(query));
        let from = answers
            .clone()
            .map(|answer| answer.changed)
            .max()
            .unwrap_or(0);
        if lease.is_ok()
            && (self.is_displaced || self.tracks.as_ref().is_none_or(|built| built.from != from))
        {
            let old = self.tracks.take().map(|built| built.value);
            if old.is_some() {
                self.sends.forget_tracks();
            }
            let born = answers
                .map(|answer| answer.seq)
                .min()
                .filter(|_| old.is_some());
            let value = self.relist(
                old,
                Pages::join(queries, link.cache()),
                None,
                born.unwrap_or(0),
            );
            self.tracks = Some(Built { value, from });
            self.is_displaced = false;
        }
        described(self.tracks.as_ref().filter(|_| !self.is_displaced), lease)
    }

    /// Reads the names of the tracks once, and then those of the devices on some. A difference
    /// shows as a change of structure.
    pub fn look_for_moves(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        tracks: &[i32],
    ) -> Result<(), Blocked> {
        let since = Since::within(FRESH / 2);
        let queries = self.pages.queries(link.cache());
        let asked = queries.map(|query| {
            link.cache_mut()
                .need(cx, query, since)
                .map(|answer| answer.changed)
        });
        let from = asked.reduce(|a, b| Ok(a?.max(b?))).transpose()?;
        // A track that is gone would raise.
        let known = self
            .tracks
            .as_ref()
            .filter(|built| Some(built.from) == from && !self.is_displaced);
        for &track in tracks
            .iter()
            .filter(|&&track| known.is_some_and(|built| (track as usize) < built.value.ids.len()))
        {
            let _ = link.cache_mut().need(cx, Query::DeviceNames(track), since);
        }
        Ok(())
    }

    pub fn devices(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: NodeId,
        since: Since,
    ) -> Result<Described<Listing>, Blocked> {
        let node = self.nodes.get(&id).ok_or(Blocked::Moved)?;
        let query = Query::DeviceNames(node.track);
        let lease = link
            .cache_mut()
            .keep_fresh(cx, query, since.after(node.born));
        if let Some(answer) = link.cache().last(query).filter(|_| lease.is_ok())
            && node
                .devices
                .as_ref()
                .is_none_or(|built| built.from != answer.changed)
        {
            let old = node.devices.as_ref().map(|built| built.value.clone());
            let born = if old.is_some() { answer.seq } else { node.born };
            let value = self.relist(old, answer.names.clone(), Some(node.track), born);
            self.nodes.entry(id).and_modify(|node| {
                node.devices = Some(Built {
                    value,
                    from: answer.changed,
                })
            });
        }
        described(
            self.nodes.get(&id).and_then(|node| node.devices.as_ref()),
            lease,
        )
    }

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
        let born = node.born;
        let mut lease = questions.ask(cx, link.cache_mut(), born, since);
        let from = questions.last_change(link.cache());
        if lease.is_ok()
            && node
                .description
                .as_ref()
                .is_none_or(|built| built.from != from)
        {
            if let Some(value) = self.assemble(link, id, questions).map(Arc::new) {
                self.nodes
                    .entry(id)
                    .and_modify(|node| node.description = Some(Built { value, from }));
            } else {
                // The device changed between two answers.
                for query in questions.lists() {
                    link.void(query);
                }
                link.void(Query::DeviceNames(track));
                lease = questions.ask(cx, link.cache_mut(), born, since);
            }
        }
        described(
            self.nodes
                .get(&id)
                .and_then(|node| node.description.as_ref()),
            lease,
        )
    }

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

    /// What is at a location now, by answers of that recency. All levels are asked at once.
    pub fn parameter_at(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        location: Location,
        since: Since,
    ) -> Result<ParameterId, Blocked> {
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

    /// Whether a track or a device is still in its place, by answers of that recency.
    pub fn check_node(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: NodeId,
        since: Since,
    ) -> Result<(), Blocked> {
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

    /// Where a parameter is, by answers of that recency.
    pub fn locate(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: ParameterId,
        since: Since,
    ) -> Result<Location, Blocked> {
        let location = self.location(id).ok_or(Blocked::Moved)?;
        // Both are asked before either is waited for, so that they share a tick.
        let has_send = self.check_send(cx, link, id);
        if self.parameter_at(cx, link, location, since)? != id {
            return Err(Blocked::Moved);
        }
        has_send.map(|()| location)
    }

    /// The place in the ledger from which answers about its location are about it.
    pub fn born(&self, id: ParameterId) -> u64 {
        self.nodes.get(&id.node).map_or(0, |node| node.born)
    }

    /// How many tracks there were when they were last seen. `None` if that is not known.
    pub fn last_track_count(&self, link: &Link) -> Option<usize> {
        match &self.tracks {
            Some(built) => Some(built.value.ids.len()),
            None => Some(link.cache().last(Query::TrackCount)?.number() as usize),
        }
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
        // The exception may as well have been about a deleted track.
        self.check_node(cx, link, id.node, Since::FRESH)?;
        let cause = "that send is gone, since a return track has been deleted; sends count from 0 \
            (or A), one for each return track";
        Err(ErrorCode::UnknownSend.because(cause).into())
    }

    /// Ends the ids of what a change has moved. The caller has the answers asked for again.
    pub fn displace(&mut self, change: Change) {
        let index = |index: i32| index as usize;
        self.nodes
            .retain(|_, node| !change.displaces(Some(index(node.track)), node.device.map(index)));
        for devices in self.nodes.values_mut().flat_map(|node| &mut node.devices) {
            devices.from = 0;
        }
        self.is_displaced = true;
        self.sends = Sends::default();
    }

    /// Another song was loaded.
    pub fn clear(&mut self) {
        *self = Self {
            last_id: self.last_id,
            ..Self::default()
        };
    }

    /// A switch may add or remove parameters, so their names are read again before the next write.
    /// A list is only known to do so in the samplers. Elsewhere, writes that leave with it go first.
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
            } else if !self.to_check.contains(&questions) {
                self.to_check.push(questions);
            }
        }
    }

    pub fn end_writes(&mut self, link: &mut Link) {
        for questions in self.to_check.drain(..) {
            questions.void_names(link);
        }
    }

    /// The same for a thing wherever it moves, since it goes by names.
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
