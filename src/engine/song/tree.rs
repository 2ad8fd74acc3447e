//! The descriptions that the back end has given, each until its lease ends.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::engine::backend::{Describe, Described, Device, Listing};
use crate::engine::context::Context;
use crate::engine::ids::{NodeId, Table};
use crate::engine::request::Blocked;

const MAX_NODES: usize = 8192;
/// The back end is asked this often for what is in use, which tells it what to keep fresh.
const LONGEST_LEASE: Duration = Duration::from_millis(100);

struct Leased<T> {
    value: Arc<T>,
    until: Instant,
    epoch: u64,
}

/// The children of each node of one level.
struct Level<T>(Table<Option<NodeId>, Leased<T>>);

impl<T> Default for Level<T> {
    fn default() -> Self {
        Self(Table::default())
    }
}

impl<T> Level<T> {
    fn get(
        &mut self,
        now: Instant,
        epoch: u64,
        node: Option<NodeId>,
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
            let (value, until) = (described.value.clone(), until.min(now + LONGEST_LEASE));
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

#[derive(Default)]
pub struct Tree {
    /// The tracks under `None`, and the devices under each track.
    listings: Level<Listing>,
    devices: Level<Device>,
}

impl Tree {
    pub fn tracks(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Describe,
    ) -> Result<Described<Listing>, Blocked> {
        self.listings
            .get(cx.now(), backend.epoch(), None, || backend.tracks(cx))
    }

    pub fn devices(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Describe,
        track: NodeId,
    ) -> Result<Described<Listing>, Blocked> {
        self.listings
            .get(cx.now(), backend.epoch(), Some(track), || {
                backend.devices(cx, track)
            })
    }

    pub fn device(
        &mut self,
        cx: &mut Context,
        backend: &mut dyn Describe,
        device: NodeId,
    ) -> Result<Described<Device>, Blocked> {
        self.devices
            .get(cx.now(), backend.epoch(), Some(device), || {
                backend.device(cx, device)
            })
    }

    pub fn known_devices(&self) -> Vec<((usize, usize), Arc<Device>)> {
        let children = |node| {
            self.listings
                .0
                .get(&node)
                .into_iter()
                .flat_map(|listing| listing.value.ids.iter().enumerate())
        };
        let mut known = Vec::new();
        for (track, &track_id) in children(None) {
            for (index, &id) in children(Some(track_id)) {
                known.extend(
                    self.devices
                        .0
                        .get(&Some(id))
                        .map(|device| ((track, index), device)),
                );
            }
        }
        known.sort_by_key(|(_, device)| std::cmp::Reverse(device.until));
        known
            .into_iter()
            .map(|(indices, device)| (indices, device.value.clone()))
            .collect()
    }
}
