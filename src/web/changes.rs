//! Tells those who have a WebSocket open when the set is no longer as it was last read.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hash};
use std::sync::Mutex;

use foldhash::fast::FixedState;
use tokio::sync::Notify;
use tokio::sync::broadcast::{self, error::RecvError};

use super::lock::lock;
use crate::client::Entry;
use crate::engine::DeviceView;
use crate::protocol::Place;

const MAX_DEVICES: usize = 16_384;

#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Tracks,
    /// The devices or chains of the track with this word.
    Contents {
        track: String,
        has_chains: bool,
    },
    /// The parameters of the device at this address, or which of them have a curve.
    Parameters(String),
}

/// How many parameters a device has, and how many of them have a profile.
pub type Shape = (usize, usize);

#[derive(Default)]
struct Seen {
    tracks: Option<u64>,
    /// A hash of each track's contents, and whether there was a chain among them.
    contents: HashMap<String, (u64, bool)>,
    /// By the places of the track and the device.
    devices: HashMap<(Place, Place), (String, Shape)>,
}

pub struct Changes {
    seen: Mutex<Seen>,
    news: broadcast::Sender<Change>,
    subscribed: Notify,
}

pub struct Subscription(broadcast::Receiver<Change>);

impl Subscription {
    pub async fn next(&mut self) -> Change {
        match self.0.recv().await {
            Ok(change) => change,
            // Whatever was missed, reading everything again covers it.
            Err(RecvError::Lagged(_)) => Change::Tracks,
            Err(RecvError::Closed) => std::future::pending().await,
        }
    }
}

impl Default for Changes {
    fn default() -> Self {
        Self {
            seen: Mutex::default(),
            news: broadcast::Sender::new(64),
            subscribed: Notify::new(),
        }
    }
}

fn hash(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}

impl Changes {
    pub fn subscribe(&self) -> Subscription {
        self.subscribed.notify_one();
        Subscription(self.news.subscribe())
    }

    /// Sleeps until somebody subscribes.
    pub async fn await_subscriber(&self) {
        self.subscribed.notified().await;
    }

    pub fn has_subscribers(&self) -> bool {
        self.news.receiver_count() > 0
    }

    pub fn note_tracks(&self, tracks: &[Entry]) {
        let mut seen = lock(&self.seen);
        let now = hash(tracks);
        if seen.tracks.replace(now).is_some_and(|before| before != now) {
            seen.contents.clear();
            seen.devices.clear();
            let _ = self.news.send(Change::Tracks);
        }
    }

    pub fn note_contents(&self, track: &Entry, contents: &[Entry]) {
        let mut seen = lock(&self.seen);
        let now = (
            hash(contents),
            contents.iter().any(|entry| entry.place.is_chain()),
        );
        let before = seen.contents.insert(track.word.clone(), now);
        if let Some(before) = before.filter(|&before| before != now) {
            seen.devices.retain(|(place, _), _| *place != track.place);
            let _ = self.news.send(Change::Contents {
                track: track.word.clone(),
                has_chains: before.1 || now.1,
            });
        }
    }

    /// Notes how a device was described to a client. If it was last described otherwise, a browser
    /// may have been given that from the kept tree.
    pub fn note_device(&self, track: &Place, device: &Place, address: String, shape: Shape) {
        let mut seen = lock(&self.seen);
        if seen.devices.len() >= MAX_DEVICES {
            return;
        }
        let key = (track.clone(), device.clone());
        let before = seen.devices.insert(key, (address.clone(), shape));
        if before.is_some_and(|(_, (parameters, _))| parameters != shape.0) {
            let _ = self.news.send(Change::Parameters(address));
        }
    }

    pub fn compare_devices(&self, devices: &[DeviceView]) {
        let mut seen = lock(&self.seen);
        for device in devices {
            let now = (device.parameters, device.calibrations.len());
            let key = (device.track.clone(), device.index.clone());
            if let Some((address, shape)) = seen.devices.get_mut(&key)
                && std::mem::replace(shape, now) != now
            {
                let _ = self.news.send(Change::Parameters(address.clone()));
            }
        }
    }
}
