//! The address space. Nothing of it is kept: each request reads the part that it asks for.

use std::sync::Arc;

use axum::http::StatusCode;
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore};

use super::devices;
use super::mixer::{self, Strip};
use super::node::{Kind, Node};
use super::output::Output;
use crate::client::Entry;
use crate::config::OutOfRange;
use crate::web::limits::MAX_TREE_READERS;
use crate::web::refusal::Refusal;
use crate::web::site::Site;

/// Each is about two ticks' worth, which is as long as the show's own lookups may have to wait.
const DEVICES_AT_ONCE: usize = 24;
const CONTROLS_AT_ONCE: usize = 150;

/// A container that may be too large to hold.
pub enum Branch {
    Root,
    Unit,
    Tracks,
    Devices,
    DevicesOf(Entry),
}

pub enum Found {
    Branch(Branch),
    Node(Node),
}

impl Branch {
    pub fn node(&self) -> Node {
        let (path, description) = match self {
            Self::Root => ("/".into(), "unitosc"),
            Self::Unit => ("/unit".into(), "The Live set, in real units"),
            Self::Tracks => ("/unit/track".into(), "The mixer"),
            Self::Devices => ("/unit/device".into(), "The devices of each track"),
            Self::DevicesOf(track) => (format!("/unit/device/{}", track.word), track.name.as_str()),
        };
        Node::new(path, description, Kind::Head)
    }
}

pub struct Tree {
    site: Arc<Site>,
    /// Clients that read much take turns, batch by batch. It is never held while one is written to.
    turn: Mutex<()>,
    readers: Arc<Semaphore>,
}

fn not_found() -> Refusal {
    let cause = "the set has nothing at that path; the whole tree is at /";
    Refusal::new(StatusCode::NOT_FOUND, cause)
}

fn find_entry(entries: &[Entry], word: &str) -> Result<Entry, Refusal> {
    entries
        .iter()
        .find(|entry| entry.is_called(word))
        .cloned()
        .ok_or_else(not_found)
}

impl Tree {
    pub fn new(site: Arc<Site>) -> Self {
        Self {
            site,
            turn: Mutex::default(),
            readers: Arc::new(Semaphore::new(MAX_TREE_READERS)),
        }
    }

    /// Gives a permit to hold while the branch is written, if it spans the whole set.
    pub fn admit(&self, branch: &Branch) -> Result<Option<OwnedSemaphorePermit>, Refusal> {
        if matches!(branch, Branch::DevicesOf(_)) {
            return Ok(None);
        }
        let full = |_| {
            Refusal::unavailable(format!(
                "{MAX_TREE_READERS} clients are reading the whole set; try again shortly"
            ))
        };
        self.readers
            .clone()
            .try_acquire_owned()
            .map(Some)
            .map_err(full)
    }

    fn out_of_range(&self) -> OutOfRange {
        self.site.proxy.config().calibration.out_of_range
    }

    async fn tracks(&self) -> Result<Vec<Entry>, Refusal> {
        Ok(self.site.outline.tracks().await?)
    }

    pub async fn find(&self, words: &[&str]) -> Result<Found, Refusal> {
        let branch = match *words {
            [] => Branch::Root,
            ["unit"] => Branch::Unit,
            ["unit", "track"] => Branch::Tracks,
            ["unit", "device"] => Branch::Devices,
            ["unit", "device", track] => {
                Branch::DevicesOf(find_entry(&self.tracks().await?, track)?)
            }
            ["unit", "track", strip, ref below @ ..] => {
                return self.find_in_mixer(strip, below).await.map(Found::Node);
            }
            ["unit", "device", track, device, ref below @ ..] => {
                return self
                    .find_in_device(track, device, below)
                    .await
                    .map(Found::Node);
            }
            _ => return Err(not_found()),
        };
        Ok(Found::Branch(branch))
    }

    async fn find_in_mixer(&self, word: &str, below: &[&str]) -> Result<Node, Refusal> {
        let outline = &self.site.outline;
        let tracks = self.tracks().await?;
        let mut strip = match word.split_once('>') {
            Some((track, chain)) => {
                let track = find_entry(&tracks, track)?;
                let mut chains = outline.contents_of(&track).await?;
                chains.retain(|entry| entry.place.is_chain());
                Strip::of_chain(&track, &find_entry(&chains, chain)?)
            }
            None => {
                let track = find_entry(&tracks, word)?;
                let sends = match below {
                    [] | ["send", ..] => outline.send_count(&tracks).await?,
                    _ => 0,
                };
                Strip::of_track(&track, sends)
            }
        };
        if let Some(control) = below.first() {
            strip.narrow(control);
        }
        let node = mixer::read(&self.site.lines, &[strip], self.out_of_range())
            .await?
            .pop();
        node.and_then(|node| node.descend(below))
            .ok_or_else(not_found)
    }

    async fn find_in_device(
        &self,
        track: &str,
        device: &str,
        below: &[&str],
    ) -> Result<Node, Refusal> {
        let site = &self.site;
        let track = find_entry(&self.tracks().await?, track)?;
        let mut contents = site.outline.contents_of(&track).await?;
        contents.retain(|entry| !entry.place.is_chain());
        let device = find_entry(&contents, device)?;
        let node = match below {
            [] => devices::read(site, &[(&track, &device)], self.out_of_range())
                .await?
                .next(),
            [word, below @ ..] => {
                devices::read_parameter(site, [&track, &device], word, below, self.out_of_range())
                    .await?
            }
        };
        node.ok_or_else(not_found)
    }

    pub async fn write_contents(&self, branch: &Branch, out: &mut Output) -> Result<(), Refusal> {
        let inner: &[Branch] = match branch {
            Branch::Root => &[Branch::Unit],
            Branch::Unit => &[Branch::Tracks, Branch::Devices],
            Branch::Tracks => return self.write_mixer(out).await,
            Branch::Devices => return self.write_devices(&self.tracks().await?, true, out).await,
            Branch::DevicesOf(track) => {
                return self
                    .write_devices(std::slice::from_ref(track), false, out)
                    .await;
            }
        };
        for branch in inner {
            out.open(Some(&branch.node())).await?;
            Box::pin(self.write_contents(branch, out)).await?;
            out.close().await?;
        }
        Ok(())
    }

    async fn write_mixer(&self, out: &mut Output) -> Result<(), Refusal> {
        let outline = &self.site.outline;
        let tracks = self.tracks().await?;
        let sends = outline.send_count(&tracks).await?;
        let mut strips = Vec::from_iter(tracks.iter().map(|track| Strip::of_track(track, sends)));
        // Only the companion lists the main track, and only it can reach into racks.
        if tracks
            .last()
            .is_some_and(|track| track.place.index().is_none())
        {
            for (track, contents) in tracks.iter().zip(outline.contents(&tracks).await?) {
                let chains = contents.iter().filter(|entry| entry.place.is_chain());
                strips.extend(chains.map(|chain| Strip::of_chain(track, chain)));
            }
        }
        let widest = strips.iter().map(Strip::control_count).max().unwrap_or(1);
        for batch in strips.chunks((CONTROLS_AT_ONCE / widest).max(1)) {
            let turn = self.turn.lock().await;
            let nodes = mixer::read(&self.site.lines, batch, self.out_of_range()).await?;
            drop(turn);
            for node in nodes {
                out.add(&node).await?;
            }
        }
        Ok(())
    }

    /// With `has_heads`, each track's devices are put in a container of their own.
    async fn write_devices(
        &self,
        tracks: &[Entry],
        has_heads: bool,
        out: &mut Output,
    ) -> Result<(), Refusal> {
        let site = &self.site;
        let mut contents = site.outline.contents(tracks).await?;
        for entries in &mut contents {
            entries.retain(|entry| !entry.place.is_chain());
        }
        let by_track = || tracks.iter().zip(&contents);
        let mut all = Vec::new();
        for (track, entries) in by_track() {
            all.extend(entries.iter().map(|device| (track, device)));
        }
        // A batch may end in the middle of a track, and may span several.
        let mut batches = all.chunks(DEVICES_AT_ONCE);
        let mut nodes = None;
        for (track, entries) in by_track() {
            if has_heads {
                out.open(Some(&Branch::DevicesOf(track.clone()).node()))
                    .await?;
            }
            for _ in entries {
                let mut node = nodes.as_mut().and_then(Iterator::next);
                if node.is_none() {
                    let _turn = self.turn.lock().await;
                    let batch = batches.next().unwrap_or_default();
                    node = nodes
                        .insert(devices::read(site, batch, self.out_of_range()).await?)
                        .next();
                }
                if let Some(node) = node {
                    out.add(&node).await?;
                }
            }
            if has_heads {
                out.close().await?;
            }
        }
        Ok(())
    }
}
