//! Gives ids to what AbletonOSC knows only by index, and ends them when the names say that
//! something else is there now.

use std::sync::Arc;
use std::time::Instant;

use super::link::Link;
use super::location::Location;
use super::queries::{Failure, Query, Since};
use crate::curve::RawRange;
use crate::engine::backend::{Described, Device, Guess, Listing, Mixer};
use crate::engine::context::Context;
use crate::engine::ids::{NodeId, ParameterId, Table};
use crate::engine::request::{AWAITS_ANSWER, Blocked};
use crate::profile::{Identity, Kind};
use crate::protocol::Change;
use crate::units::Names;

const MAX_TRACKS: i32 = 4096;
/// About as many track names as fit in a datagram on macOS.
const NAMES_PER_PAGE: i32 = 160;
/// Live allows twelve.
const MAX_SENDS: usize = 26;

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
    /// There are at least this many sends.
    sends: usize,
}

/// Ranges that cover `count` tracks. Neighbours differ in length, by which their replies are known.
fn pages(count: i32, size: i32) -> impl Iterator<Item = (i32, i32)> + Clone {
    let sizes = (size / 2 + 1..=size).rev().cycle();
    sizes.scan(0, move |covered, size| {
        (*covered < count).then(|| {
            *covered = (*covered + size).min(count);
            (*covered - size, *covered)
        })
    })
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

fn details(track: i32, device: i32) -> [Query; 4] {
    [
        Query::DeviceClasses(track),
        Query::Minima(track, device),
        Query::Maxima(track, device),
        Query::Quantized(track, device),
    ]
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

    pub fn last_parameter(&self, location: Location) -> Option<ParameterId> {
        let (track, index) = (location.track(), location.index());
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
        })
    }

    pub fn tracks(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        since: Since,
    ) -> Result<Described<Listing>, Blocked> {
        let count = link
            .cached()
            .last(Query::TrackCount)
            .map_or(0, |count| count.number() as i32);
        let is_paged = count > NAMES_PER_PAGE;
        let lists = || {
            let pages = pages(count.min(MAX_TRACKS), NAMES_PER_PAGE).filter(move |_| is_paged);
            pages.map(Some).chain((!is_paged).then_some(None))
        };
        let queries = lists()
            .map(Query::TrackNames)
            .chain(is_paged.then_some(Query::TrackCount));
        let leases = queries
            .clone()
            .map(|query| link.queries().keep_fresh(cx, query, since));
        let lease = leases.reduce(both).unwrap_or(Err(AWAITS_ANSWER));
        let answers = queries.filter_map(|query| link.cached().last(query));
        let from = answers
            .clone()
            .map(|answer| answer.changed)
            .max()
            .unwrap_or(0);
        if lease.is_ok()
            && (self.is_displaced || self.tracks.as_ref().is_none_or(|built| built.from != from))
        {
            let mut names = Vec::new();
            for (page, answer) in lists().zip(answers.clone()) {
                names.truncate(page.map_or(0, |(first, _)| first as usize));
                names.extend(answer.names.all().iter().map(String::as_str));
            }
            let old = self.tracks.take().map(|built| built.value);
            let born = answers
                .map(|answer| answer.seq)
                .min()
                .filter(|_| old.is_some());
            let value = self.relist(old, Names::new(names), None, born.unwrap_or(0));
            (self.tracks, self.is_displaced) = (Some(Built { value, from }), false);
        }
        described(self.tracks.as_ref().filter(|_| !self.is_displaced), lease)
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
        let lease = link.queries().keep_fresh(cx, query, since.after(node.born));
        if let Some(answer) = link.cached().last(query).filter(|_| lease.is_ok())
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

    /// Keeps a device's parameter names fresh. After a change or a pause, its ranges are read too.
    fn ask_about_device(
        cx: &mut Context,
        link: &mut Link,
        (track, device): (i32, i32),
        since: Since,
    ) -> Result<Instant, Blocked> {
        let (queries, names) = (link.queries(), Query::ParameterNames(track, device));
        let lease = queries.keep_fresh(cx, names, since);
        let known = queries
            .last(names)
            .filter(|known| lease.is_ok() || cx.now() - known.at <= Since::FRESH.max_age);
        let recency = match known {
            Some(known) => Since::within(std::time::Duration::MAX).after(known.watched_since),
            None => Since::FRESH,
        };
        let has_details = queries.need_all(cx, &details(track, device), recency);
        lease.and_then(|until| has_details.map(|()| until))
    }

    pub fn device(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: NodeId,
        since: Since,
    ) -> Result<Described<Device>, Blocked> {
        let node = self.nodes.get(&id).ok_or(Blocked::Moved)?;
        let (track, device) = (node.track, node.device.ok_or(Blocked::Moved)?);
        let mut lease = Self::ask_about_device(cx, link, (track, device), since.after(node.born));
        let sources = details(track, device)
            .into_iter()
            .chain([Query::ParameterNames(track, device)]);
        let changes = sources
            .clone()
            .filter_map(|query| link.cached().last(query));
        let from = changes.map(|answer| answer.changed).max().unwrap_or(0);
        if lease.is_ok()
            && node
                .description
                .as_ref()
                .is_none_or(|built| built.from != from)
        {
            if let Some(value) = self.assemble(link, id, (track, device)).map(Arc::new) {
                self.nodes
                    .entry(id)
                    .and_modify(|node| node.description = Some(Built { value, from }));
            } else {
                // The device changed between two answers.
                sources
                    .chain([Query::DeviceNames(track)])
                    .for_each(|query| link.void(query));
                lease = Self::ask_about_device(cx, link, (track, device), since);
            }
        }
        described(
            self.nodes
                .get(&id)
                .and_then(|node| node.description.as_ref()),
            lease,
        )
    }

    fn assemble(&self, link: &Link, id: NodeId, (track, index): (i32, i32)) -> Option<Device> {
        let [classes, minima, maxima, quantized] =
            details(track, index).map(|query| link.cached().last(query));
        let names = link
            .cached()
            .last(Query::ParameterNames(track, index))?
            .names
            .clone();
        let lists = [minima?, maxima?, quantized?];
        if lists
            .iter()
            .any(|list| list.values().count() != names.all().len())
        {
            return None;
        }
        let [minima, maxima, quantized] =
            lists.map(|list| list.values().map(|value| value.number().unwrap_or(0.0)));
        let ranges = minima
            .zip(maxima)
            .zip(quantized)
            .map(|((min, max), quantized)| RawRange {
                min: min as f32,
                max: max as f32,
                quantized: quantized != 0.0,
            });
        let ranges: Vec<_> = ranges.collect();
        let class = classes?.names.all().get(index as usize)?;
        let (kind, neighbours) = (
            Kind::of(class),
            &self.last_track(track)?.1.devices.as_ref()?.value,
        );
        let identity = Identity {
            device: neighbours.names.name(index as usize).into(),
            class: class.clone(),
            fingerprint: Identity::fingerprint(names.all(), &ranges),
            place: match kind {
                Kind::Rack => format!("{}/{index}", self.last_track_name(track)),
                _ => String::new(),
            },
        };
        Some(Device {
            id,
            key: identity.key(),
            identity,
            kind,
            names,
            ranges,
        })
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

    /// Where a parameter is, by answers of that recency.
    pub fn locate(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        id: ParameterId,
        since: Since,
    ) -> Result<Location, Blocked> {
        let location = self.location(id).ok_or(Blocked::Moved)?;
        let found = self.parameter_at(cx, link, location, since)?;
        (found == id).then_some(location).ok_or(Blocked::Moved)
    }

    /// Asks about the guessed place, unless it is known not to exist, since that would raise.
    /// Gives the parameter's location if the guess goes that far.
    pub fn look_ahead(
        &self,
        cx: &mut Context,
        link: &mut Link,
        guess: Guess,
        since: Since,
    ) -> Option<Location> {
        const SMALL_SONG: usize = 24;
        let listed = self.tracks.as_ref().map(|built| built.value.ids.len());
        let count = listed.or(link
            .cached()
            .last(Query::TrackCount)
            .map(|count| count.number() as usize));
        let index_in = |link: &Link, list, index: Option<usize>| {
            let is_there = |&index: &usize| {
                link.cached()
                    .last(list)
                    .is_none_or(|list| index < list.names.all().len())
            };
            index.filter(is_there).map(|index| index as i32)
        };
        if self.is_displaced
            || guess
                .track
                .zip(count)
                .is_some_and(|(track, count)| track >= count)
        {
            return None;
        }
        let Some(track) = guess.track.map(|track| track as i32) else {
            let tracks = count.filter(|&count| count <= SMALL_SONG && guess.is_of_device)?;
            let lists: Vec<_> = (0..tracks as i32).map(Query::DeviceNames).collect();
            let _ = link.queries().need_all(cx, &lists, Since::FRESH);
            return None;
        };
        if !guess.is_of_device {
            return Some(Location::on_mixer(track, Mixer::at(guess.parameter?)));
        }
        let _ = link.queries().need(cx, Query::DeviceNames(track), since);
        let device = index_in(link, Query::DeviceNames(track), guess.device)?;
        let _ = Self::ask_about_device(cx, link, (track, device), since);
        let parameter = index_in(link, Query::ParameterNames(track, device), guess.parameter)?;
        Some(Location::Parameter(track, device, parameter))
    }

    /// Whether the tracks have that send. Nothing lists them, and reading one too many raises.
    pub fn has_send(
        &mut self,
        cx: &mut Context,
        link: &mut Link,
        send: usize,
    ) -> Result<bool, Blocked> {
        if send >= MAX_SENDS {
            return Ok(false);
        }
        let mut known = Ok(true);
        // In rising order, so that the first to raise gives the count.
        for next in self.sends..=send {
            let query = Query::Value(Location::Send(0, next as i32));
            if link.cached().failure(query, cx.now()) == Some(Failure::Raised) {
                return Ok(false);
            }
            match link.queries().need(cx, query, Since::FRESH) {
                Ok(_) => (self.sends, known) = (next + 1, Ok(true)),
                Err(blocked) => known = Err(blocked),
            }
        }
        known
    }

    /// Ends the ids of what a change has moved, and has everything asked for again.
    pub fn displace(&mut self, cx: &mut Context, link: &mut Link, change: Change) {
        let index = |index: i32| index as usize;
        self.nodes
            .retain(|_, node| !change.displaces(Some(index(node.track)), node.device.map(index)));
        for devices in self.nodes.values_mut().flat_map(|node| &mut node.devices) {
            devices.from = 0;
        }
        (self.is_displaced, self.sends) = (true, 0);
        link.void_all(cx);
    }

    /// Another song was loaded.
    pub fn clear(&mut self) {
        *self = Self {
            last_id: self.last_id,
            ..Self::default()
        };
    }

    /// Throwing a switch may add or remove parameters.
    pub fn note_write(&self, link: &mut Link, location: Location) {
        if let Location::Parameter(track, device, index) = location
            && let Some(known) = self.last_device(track, device)
            && known
                .ranges
                .get(index as usize)
                .is_some_and(|range| range.quantized)
        {
            link.void(Query::ParameterNames(track, device));
        }
    }
}
