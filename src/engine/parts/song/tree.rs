//! Keeps the lists and the descriptions of devices that the script has given.
//!
//! Each is *leased*: it is used without asking again until a short time has passed or the epoch has
//! changed. Beyond that, the tree remembers where it last saw each id, so that the thing can be
//! found again after a move.

use std::hash::Hash;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::context::{Blocked, Context, NodeId, ParameterId, Set, Table};
use crate::engine::values::{ListPlace, Trail};
use crate::live::{Children, Described, Device, Listing, Live, Mixer};
use crate::protocol::Place;
use crate::units::Names;

const MAX_NODES: usize = 8192;
const MAX_DEPTH: usize = 30;
/// The script is asked at least this often about whatever is in use. That is how it knows what to
/// keep up to date.
const LONGEST_LEASE: Duration = Duration::from_millis(100);

struct Leased<T> {
    value: Arc<T>,
    until: Instant,
    epoch: u64,
}

struct Leases<K, T>(Table<K, Leased<T>>);

impl<K, T> Default for Leases<K, T> {
    fn default() -> Self {
        Self(Table::default())
    }
}

impl<K: Eq + Hash, T> Leases<K, T> {
    /// The leased description if that is still good, or else a new one from `describe`.
    fn get(
        &mut self,
        now: Instant,
        epoch: u64,
        node: K,
        describe: impl FnOnce() -> Result<Described<T>, Blocked>,
    ) -> Result<Described<T>, Blocked> {
        if let Some(known) = self
            .0
            .get(&node)
            .filter(|known| known.epoch == epoch && now < known.until)
        {
            return Ok(Described {
                value: known.value.clone(),
                good_until: Some(known.until),
            });
        }
        let described = describe()?;
        if let Some(until) = described.good_until {
            if self.0.len() >= MAX_NODES {
                self.0.clear();
            }
            let value = described.value.clone();
            let until = until.min(now + LONGEST_LEASE);
            self.0.insert(
                node,
                Leased {
                    value,
                    until,
                    epoch,
                },
            );
        }
        Ok(described)
    }
}

/// A device or a chain of a track, at any depth.
pub struct Descendant {
    pub id: NodeId,
    pub place: Place,
    pub name: String,
}

/// All that is on a track or a chain, with each rack before what it holds.
pub struct Contents {
    pub all: Vec<Descendant>,
    /// The devices inside racks, by their names and as indices into `all`.
    pub nested: (Names, Vec<usize>),
}

#[derive(Default)]
pub struct Tree {
    listings: Leases<Children, Listing>,
    devices: Leases<NodeId, Device>,
    /// The contents of tracks and chains, each with the epoch in which they were put together.
    contents: Table<NodeId, (u64, Arc<Contents>)>,
    /// Where each thing was last listed.
    list_places: Table<NodeId, ListPlace>,
    /// Each list of parameters that a device has had, by the device and `ParameterId::variant`.
    descriptions: Table<(NodeId, u32), Arc<Device>>,
    /// An epoch, and the new id that each old one has been found to have in that epoch.
    successors: (u64, Table<NodeId, NodeId>),
    /// Devices that the companion has said are gone.
    deleted: Set<NodeId>,
    /// The companion has told of no change since the returns were listed.
    knows_returns: bool,
}

impl Tree {
    pub fn list(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        children: Children,
    ) -> Result<Described<Listing>, Blocked> {
        if self.list_places.len() + self.descriptions.len() > 16 * MAX_NODES {
            *self = Self::default();
        }
        self.listings.get(cx.now(), live.epoch(), children, || {
            let described = live.active().list(cx, children)?;
            self.knows_returns |= children == Children::ReturnsAndMain;
            let listing = &described.value;
            // The script gives the same `Arc` while a list is unchanged, and then its places are
            // known.
            let first = listing
                .ids
                .first()
                .and_then(|first| self.list_places.get(first));
            if !first.is_some_and(|first| Arc::ptr_eq(&first.listing, listing)) {
                let list_place = |(index, &id)| {
                    (
                        id,
                        ListPlace {
                            children,
                            listing: listing.clone(),
                            index,
                        },
                    )
                };
                self.list_places
                    .extend(listing.ids.iter().enumerate().map(list_place));
            }
            Ok(described)
        })
    }

    /// The send at an index, if there is one. The returns are listed too, so that the send can be
    /// found again if its return is moved.
    pub fn send(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        track: Option<usize>,
        index: usize,
    ) -> Result<Option<Mixer>, Blocked> {
        if live.check_reach().is_ok() {
            self.list(cx, live, Children::ReturnsAndMain)?;
        }
        live.active().find_send(cx, track, index)
    }

    /// The lists that lead from a track down to something that has just been found.
    pub fn trail(&self, id: NodeId) -> Result<Trail, Blocked> {
        if id == NodeId::SONG {
            return Ok(Trail(Vec::new()));
        }
        let mut list_places = vec![self.list_places.get(&id).ok_or(Blocked::Moved)?.clone()];
        while let Children::Devices(above) | Children::Chains(above) = list_places[0].children {
            let list_place = self
                .list_places
                .get(&above)
                .filter(|_| list_places.len() <= 2 * MAX_DEPTH);
            list_places.insert(0, list_place.ok_or(Blocked::Moved)?.clone());
        }
        Ok(Trail(list_places))
    }

    pub fn list_place(&self, id: NodeId) -> Option<&ListPlace> {
        self.list_places.get(&id)
    }

    pub fn description_of(&self, id: ParameterId) -> Option<&Arc<Device>> {
        self.descriptions.get(&(id.node, id.variant))
    }

    /// The id itself, unless it is known to have been replaced.
    pub fn successor(&mut self, epoch: u64, id: NodeId) -> NodeId {
        let (known_at, successors) = &mut self.successors;
        if std::mem::replace(known_at, epoch) != epoch {
            successors.clear();
        }
        successors.get(&id).copied().unwrap_or(id)
    }

    pub fn note_successor(&mut self, old: NodeId, new: NodeId) {
        self.successors.1.insert(old, new);
    }

    pub fn doubt_returns(&mut self) {
        self.knows_returns = false;
    }

    /// Where a return was when the companion last saw it, if that is known.
    pub fn last_index_of_return(&self, id: NodeId) -> Option<usize> {
        let others = &self.listings.0.get(&Children::ReturnsAndMain)?.value;
        let index = others.ids.iter().position(|&other| other == id);
        index.filter(|_| self.knows_returns)
    }

    pub fn is_deleted(&self, id: NodeId) -> bool {
        self.deleted.contains(&id)
    }

    pub fn note_deleted(&mut self, id: NodeId) {
        self.deleted.insert(id);
    }

    pub fn name(&self, id: NodeId) -> &str {
        self.list_places.get(&id).map_or("", |list_place| {
            list_place.listing.names.name(list_place.index)
        })
    }

    pub fn device(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        device: NodeId,
    ) -> Result<Described<Device>, Blocked> {
        self.devices.get(cx.now(), live.epoch(), device, || {
            let described = live.active().device(cx, device)?;
            let key = (device, described.value.parameter_id(0).variant);
            self.descriptions.insert(key, described.value.clone());
            Ok(described)
        })
    }

    pub fn contents(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        owner: NodeId,
    ) -> Result<Arc<Contents>, Blocked> {
        self.list(cx, live, Children::Devices(owner))?.confirmed()?;
        if let Some((_, known)) = self
            .contents
            .get(&owner)
            .filter(|(epoch, _)| *epoch == live.epoch())
        {
            return Ok(known.clone());
        }
        let mut all = Vec::new();
        self.gather(cx, live, Children::Devices(owner), None, &mut all)?;
        let is_nested = |&at: &usize| all[at].place.depth() > 0 && !all[at].place.is_chain();
        let nested: Vec<_> = (0..all.len()).filter(is_nested).collect();
        let names = Names::new(nested.iter().map(|&at| all[at].name.as_str()));
        let contents = Arc::new(Contents {
            all,
            nested: (names, nested),
        });
        if self.contents.len() >= MAX_NODES {
            self.contents.clear();
        }
        self.contents
            .insert(owner, (live.epoch(), contents.clone()));
        Ok(contents)
    }

    /// Adds a list and all that is below it to `all`, in which `above` is the index of its owner.
    /// It goes on past a branch that must be waited for, so that all branches are asked for in one
    /// turn.
    fn gather(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        children: Children,
        above: Option<usize>,
        all: &mut Vec<Descendant>,
    ) -> Result<(), Blocked> {
        let listing = self.list(cx, live, children)?.confirmed()?;
        let mut result = Ok(());
        for (index, &id) in listing
            .ids
            .iter()
            .enumerate()
            .take(MAX_NODES.saturating_sub(all.len()))
        {
            let place = above.map_or(Place::at(index), |above| all[above].place.child(index));
            let depth = place.depth();
            all.push(Descendant {
                id,
                place,
                name: listing.names.name(index).into(),
            });
            let below = match children {
                Children::Chains(_) => Some(Children::Devices(id)),
                _ => listing
                    .racks
                    .contains(&index)
                    .then_some(Children::Chains(id)),
            };
            if let Some(below) = below.filter(|_| depth < MAX_DEPTH) {
                result = result.and(self.gather(cx, live, below, Some(all.len() - 1), all));
            }
        }
        result
    }

    pub fn known_devices(&self) -> Vec<([Place; 2], Arc<Device>)> {
        let ids = |children| {
            self.listings
                .0
                .get(&children)
                .map_or(&[][..], |listing| &listing.value.ids)
        };
        let tracks = ids(Children::Tracks)
            .iter()
            .enumerate()
            .map(|(index, &id)| (Place::at(index), id));
        let others = ids(Children::ReturnsAndMain);
        let others = others
            .iter()
            .enumerate()
            .map(|(index, &id)| (Place::of_other(index, others.len()), id));
        let mut known = Vec::new();
        for (track, id) in tracks.chain(others) {
            let top = ids(Children::Devices(id))
                .iter()
                .enumerate()
                .map(|(index, &id)| (Place::at(index), id));
            let inner = self
                .contents
                .get(&id)
                .into_iter()
                .flat_map(|(_, contents)| &contents.all);
            let nested = inner
                .filter(|inner| inner.place.depth() > 0)
                .map(|inner| (inner.place.clone(), inner.id));
            for (place, id) in top.chain(nested) {
                known.extend(
                    self.devices
                        .0
                        .get(&id)
                        .map(|device| ([track.clone(), place], device)),
                );
            }
        }
        known.sort_by_key(|(_, device)| std::cmp::Reverse(device.until));
        known
            .into_iter()
            .map(|(places, device)| (places, device.value.clone()))
            .collect()
    }
}
