//! Reads the *folders* of the tree, and keeps each as it was last read. A folder is one mixer or
//! one device, with all its methods.
//!
//! A folder is kept under its address and its description. Those come from a fresh outline of the
//! set, so a track or a device that has been renamed or deleted is never served from here.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::devices::{self, Device};
use super::mixer::{self, Strip};
use super::node::{Kind, Node};
use crate::config::OutOfRange;
use crate::engine::DeviceView;
use crate::web::changes::Shape;
use crate::web::limits::MAX_KEPT_TREE;
use crate::web::lock::lock;
use crate::web::refusal::Refusal;
use crate::web::site::Site;

/// A batch of this weight takes about two ticks, which is as long as the show's own lookups may
/// have to wait. That is 150 controls of the mixer, or 24 devices.
pub const BATCH_WEIGHT: usize = 600;
const CONTROL_WEIGHT: usize = BATCH_WEIGHT / 150;
const DEVICE_WEIGHT: usize = BATCH_WEIGHT / 24;

pub enum Folder {
    Strip(Strip),
    Device(Device),
}

/// All that a folder's JSON depends on, apart from what is read from Live.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    address: String,
    description: String,
    controls: usize,
    is_clamped: bool,
}

impl Folder {
    pub fn weight(&self) -> usize {
        match self {
            Self::Strip(strip) => strip.control_count() * CONTROL_WEIGHT,
            Self::Device(_) => DEVICE_WEIGHT,
        }
    }

    fn key(&self, out_of_range: OutOfRange) -> Key {
        let (address, description, controls) = match self {
            Self::Strip(strip) => (
                strip.address.clone(),
                &strip.description,
                strip.control_count(),
            ),
            Self::Device(device) => (device.address(), &device.description, 0),
        };
        Key {
            address,
            description: description.clone(),
            controls,
            is_clamped: out_of_range == OutOfRange::Clamp,
        }
    }
}

/// A folder as `Node::as_member` gives it.
pub type Member = Arc<[u8]>;

struct Reading {
    member: Member,
    asked_at: Instant,
    /// For a device.
    shape: Option<Shape>,
}

#[derive(Default)]
struct Kept {
    readings: HashMap<Key, Reading>,
    bytes: usize,
}

impl Kept {
    fn remove(&mut self, key: &Key) {
        self.bytes -= self.readings.remove(key).map_or(0, |old| old.member.len());
    }

    fn put(&mut self, key: Key, reading: Reading) {
        self.remove(&key);
        if self.bytes + reading.member.len() <= MAX_KEPT_TREE {
            self.bytes += reading.member.len();
            self.readings.insert(key, reading);
        }
    }
}

pub struct Folders {
    site: Arc<Site>,
    /// Those who read take turns, batch by batch, and each may find that another has read its batch.
    turn: tokio::sync::Mutex<()>,
    kept: Mutex<Kept>,
}

impl Folders {
    pub fn new(site: Arc<Site>) -> Self {
        Self {
            site,
            turn: tokio::sync::Mutex::default(),
            kept: Mutex::default(),
        }
    }

    pub fn out_of_range(&self) -> OutOfRange {
        self.site.proxy.config().calibration.out_of_range
    }

    /// Whether any folder has been read since then.
    pub fn has_any_since(&self, since: Instant) -> bool {
        let kept = lock(&self.kept);
        kept.readings
            .values()
            .any(|reading| reading.asked_at >= since)
    }

    /// Forgets the folders that are not among `present`, and the devices that the engine has come
    /// to know with other parameters or more curves.
    pub fn forget_outdated(&self, present: &[&Folder], known: &[DeviceView]) {
        let out_of_range = self.out_of_range();
        let shapes: HashMap<_, Shape> = HashMap::from_iter(known.iter().map(|view| {
            let shape = (view.parameters, view.calibrations.len());
            ((&view.track, &view.index), shape)
        }));
        let mut kept = lock(&self.kept);
        let mut true_keys = HashSet::new();
        for folder in present {
            let key = folder.key(out_of_range);
            let then = kept.readings.get(&key).and_then(|reading| reading.shape);
            let now = match folder {
                Folder::Device(it) => shapes.get(&(&it.track.place, &it.entry.place)),
                Folder::Strip(_) => None,
            };
            // The engine's account may be the older of the two, so fewer curves prove nothing.
            if then
                .zip(now)
                .is_none_or(|(then, now)| then.0 == now.0 && then.1 >= now.1)
            {
                true_keys.insert(key);
            }
        }
        kept.readings.retain(|key, _| true_keys.contains(key));
        kept.bytes = kept.readings.values().map(|it| it.member.len()).sum();
    }

    fn kept_since(&self, batch: &[&Folder], since: Instant) -> Vec<Option<Member>> {
        let (kept, out_of_range) = (lock(&self.kept), self.out_of_range());
        let member = |folder: &&Folder| {
            let reading = kept.readings.get(&folder.key(out_of_range))?;
            (reading.asked_at >= since).then(|| reading.member.clone())
        };
        batch.iter().map(member).collect()
    }

    /// Gives each folder as it was at `since` or later, and reads those that are not kept so.
    pub async fn get(&self, batch: &[&Folder], since: Instant) -> Result<Vec<Member>, Refusal> {
        if let Some(all) = self.kept_since(batch, since).into_iter().collect() {
            return Ok(all);
        }
        let _turn = self.turn.lock().await;
        let mut members = self.kept_since(batch, since);
        let (mut strips, mut devices) = (Vec::new(), Vec::new());
        let (mut of_strips, mut of_devices) = (Vec::new(), Vec::new());
        for at in (0..batch.len()).filter(|&at| members[at].is_none()) {
            match batch[at] {
                Folder::Strip(strip) => {
                    strips.push(strip);
                    of_strips.push(at);
                }
                Folder::Device(device) => {
                    devices.push(device);
                    of_devices.push(at);
                }
            }
        }
        let (site, out_of_range, asked_at) = (&self.site, self.out_of_range(), Instant::now());
        let (mixers, devices) = tokio::try_join!(
            mixer::read(&site.lines, &strips, out_of_range),
            devices::read(site, &devices, out_of_range),
        )?;
        let mixers = mixers.into_iter().map(|node| (node, None));
        let devices = devices.into_iter().map(|(node, shape)| (node, Some(shape)));
        let places = of_strips.into_iter().chain(of_devices);
        for (at, (node, shape)) in places.zip(mixers.chain(devices)) {
            let member = Member::from(node.as_member());
            members[at] = Some(member.clone());
            let (mut kept, key) = (lock(&self.kept), batch[at].key(out_of_range));
            match is_empty(&node) {
                true => kept.remove(&key),
                false => kept.put(
                    key,
                    Reading {
                        member,
                        asked_at,
                        shape,
                    },
                ),
            }
        }
        Ok(members.into_iter().flatten().collect())
    }
}

/// Such a folder was being moved or deleted as it was read, and is not worth keeping.
fn is_empty(node: &Node) -> bool {
    matches!(&node.kind, Kind::Container(children) if children.is_empty())
}
