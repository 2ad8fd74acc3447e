//! Tells those who have a WebSocket open when the set is no longer as it was last read.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use foldhash::fast::FixedState;
use tokio::sync::Notify;
use tokio::sync::broadcast::{self, error::RecvError};
use tokio::time::sleep;

use super::outline::Entry;
use super::refusal::Refusal;
use super::site::{Site, lock};
use crate::engine::DeviceView;
use crate::protocol::Place;

const EVERY: Duration = Duration::from_secs(1);
/// How many tracks have their devices looked at each time. The companion's lists cost Live nothing.
const TRACKS_ON_STOCK: usize = 8;
const TRACKS_WITH_COMPANION: usize = 60;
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

    /// Notes how a device was described to a client.
    pub fn note_device(&self, track: &Place, device: &Place, address: String, shape: Shape) {
        let mut seen = lock(&self.seen);
        if seen.devices.len() < MAX_DEVICES {
            seen.devices
                .insert((track.clone(), device.clone()), (address, shape));
        }
    }

    fn compare_devices(&self, devices: &[DeviceView]) {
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

/// Reads the tracks, and the devices of the next few. Gives how many those were.
async fn look(site: &Site, looked_at: usize) -> Result<usize, Refusal> {
    let outline = &site.outline;
    let sample = site.status.get().await?;
    let mut tracks = outline.tracks(&site.lines).await?;
    let first = looked_at.checked_rem(tracks.len()).unwrap_or(0);
    tracks.rotate_left(first);
    tracks.truncate(match sample.has_companion() {
        true => TRACKS_WITH_COMPANION,
        false => TRACKS_ON_STOCK,
    });
    outline.contents(&site.lines, &tracks).await?;
    outline.changes.compare_devices(&sample.overview.devices);
    Ok(tracks.len())
}

/// Sleeps for as long as nobody has subscribed.
pub async fn watch(site: Arc<Site>) {
    let changes = &site.outline.changes;
    let mut looked_at = 0_usize;
    loop {
        changes.subscribed.notified().await;
        while changes.news.receiver_count() > 0 {
            // While Live is silent there is nothing to tell.
            looked_at = looked_at.wrapping_add(look(&site, looked_at).await.unwrap_or(0));
            sleep(EVERY).await;
        }
    }
}
