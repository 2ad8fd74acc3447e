//! The address space: finds what a path names, and writes it.
//!
//! A request for a part of the tree is read from Live. The whole tree can take many seconds to
//! read, and ossia waits for one. So a request for the whole starts a *renewal*, which reads every
//! folder and goes on even if the browser gives up. The request waits a moment for that, and then
//! takes each folder as it was last read. The lists of tracks and devices are always fresh.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinHandle;
use tokio::time::timeout_at;

use super::descriptions;
use super::devices::{self, Device};
use super::folders::Folders;
use super::mixer::{self, Strip};
use super::node::Node;
use super::output::Output;
use super::plan::{Branch, Layout, Plan, Step, folders_among};
use super::show;
use crate::client::Entry;
use crate::protocol::{spell_plainly, with_signs};
use crate::web::limits::{KEPT_TREE_LIFE, MAX_TREE_READERS};
use crate::web::refusal::Refusal;
use crate::web::site::Site;

/// How long after a request for the whole tree the kept folders are taken in place of fresh ones.
const RENEWAL_WAIT: Duration = Duration::from_millis(450);
/// One that runs, and one that waits for it.
const MAX_RENEWALS: usize = 2;

pub enum Found {
    Branch(Branch),
    Node(Node),
}

pub struct Tree {
    site: Arc<Site>,
    folders: Folders,
    started: Instant,
    readers: Arc<Semaphore>,
    renewals: Arc<Semaphore>,
    /// Held by the renewal that runs.
    renewing: Mutex<()>,
}

fn not_found() -> Refusal {
    let cause = "the set has nothing at that path; the whole tree is at /";
    Refusal::new(StatusCode::NOT_FOUND, cause)
}

fn position(entries: &[Entry], word: &str) -> Result<usize, Refusal> {
    let mut entries = entries.iter();
    entries
        .position(|entry| entry.is_called(word))
        .ok_or_else(not_found)
}

impl Tree {
    pub fn new(site: Arc<Site>) -> Self {
        Self {
            folders: Folders::new(site.clone()),
            site,
            started: Instant::now(),
            readers: Arc::new(Semaphore::new(MAX_TREE_READERS)),
            renewals: Arc::new(Semaphore::new(MAX_RENEWALS)),
            renewing: Mutex::default(),
        }
    }

    /// Gives a permit to hold while the branch is written, if it spans the whole set.
    pub fn admit(&self, branch: &Branch) -> Result<Option<OwnedSemaphorePermit>, Refusal> {
        if matches!(branch, Branch::DevicesOf(..)) {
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
                let tracks = self.tracks().await?;
                let at = position(&tracks, track)?;
                let description = descriptions::of_entries(&tracks).swap_remove(at);
                Branch::DevicesOf(tracks[at].clone(), description)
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
            ["unit", word, ref below @ ..] => {
                return self.find_in_show(word, below).await.map(Found::Node);
            }
            _ => return Err(not_found()),
        };
        Ok(Found::Branch(branch))
    }

    async fn find_in_show(&self, word: &str, below: &[&str]) -> Result<Node, Refusal> {
        let node = match word {
            "song" => show::song(&self.site.lines, self.folders.out_of_range()).await?,
            "scene" => show::scenes(&self.site.lines).await?,
            "snapshot" => show::snapshots(),
            _ => return Err(not_found()),
        };
        node.descend(below).ok_or_else(not_found)
    }

    async fn find_in_mixer(&self, word: &str, below: &[&str]) -> Result<Node, Refusal> {
        let outline = &self.site.outline;
        let tracks = self.tracks().await?;
        let word = with_signs(word);
        let mut strip = match word.split_once('>') {
            Some((track, chain)) => {
                let track = &tracks[position(&tracks, track)?];
                let mut chains = outline.contents_of(track).await?;
                chains.retain(|entry| entry.place.is_chain());
                let is_it = |entry: &&Entry| entry.is_called(&spell_plainly(chain));
                Strip::of_chain(track, chains.iter().find(is_it).ok_or_else(not_found)?)
            }
            None => {
                let at = position(&tracks, &word)?;
                let sends = match below {
                    [] | ["send", ..] => outline.send_count(&tracks).await?,
                    _ => 0,
                };
                Strip::of_tracks(&tracks, sends).swap_remove(at)
            }
        };
        if let Some(control) = below.first() {
            strip.narrow(control);
        }
        let node = mixer::read(&self.site.lines, &[&strip], self.folders.out_of_range())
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
        let (site, out_of_range) = (&self.site, self.folders.out_of_range());
        let tracks = self.tracks().await?;
        let track = &tracks[position(&tracks, track)?];
        let all = Device::all_on(track, site.outline.contents_of(track).await?);
        let found = all.iter().find(|other| other.entry.is_called(device));
        let device = found.ok_or_else(not_found)?;
        let node = match below {
            [] => {
                let mut nodes = devices::read(site, &[device], out_of_range).await?;
                nodes.pop().map(|(node, _)| node)
            }
            [word, below @ ..] => {
                devices::read_parameter(site, device, word, below, out_of_range).await?
            }
        };
        node.ok_or_else(not_found)
    }

    async fn plan(&self, branch: &Branch) -> Result<Plan, Refusal> {
        let read_show = async {
            let (lines, out_of_range) = (&self.site.lines, self.folders.out_of_range());
            match branch {
                Branch::Root | Branch::Unit => show::all(lines, out_of_range).await.map(Vec::from),
                _ => Ok(Vec::new()),
            }
        };
        let (layout, show) = tokio::try_join!(self.layout(branch), read_show)?;
        Ok(Plan::of(branch, &Layout { show, ..layout }))
    }

    async fn layout(&self, branch: &Branch) -> Result<Layout, Refusal> {
        let outline = &self.site.outline;
        let tracks = match branch {
            Branch::DevicesOf(track, _) => vec![track.clone()],
            _ => self.tracks().await?,
        };
        let count_sends = async {
            match (branch, outline.last_send_count(&tracks)) {
                (Branch::Devices | Branch::DevicesOf(..), _) => Ok(0),
                // Counting takes a tick for each send, so it is left to the renewal.
                (Branch::Root | Branch::Unit, Some(count)) => Ok(count),
                _ => outline.send_count(&tracks).await,
            }
        };
        let (sends, contents) = tokio::try_join!(count_sends, outline.contents(&tracks))?;
        Ok(Layout {
            tracks,
            contents,
            sends,
            show: Vec::new(),
        })
    }

    /// Folders that were read before this are not served.
    fn oldest_served(&self) -> Instant {
        Instant::now()
            .checked_sub(KEPT_TREE_LIFE)
            .unwrap_or(self.started)
    }

    /// Reads each folder that has not been read since then. `None` if enough renewals are under way.
    fn renew(self: &Arc<Self>, plan: Arc<Plan>, since: Instant) -> Option<JoinHandle<()>> {
        let permit = self.renewals.clone().try_acquire_owned().ok()?;
        let tree = self.clone();
        Some(tokio::spawn(async move {
            let _running = (permit, tree.renewing.lock().await);
            for batch in plan.batches() {
                // Whoever needs the folder next will meet the same failure, and be told of it.
                if tree
                    .folders
                    .get(&folders_among(batch), since)
                    .await
                    .is_err()
                {
                    return;
                }
            }
            if let Ok(tracks) = tree.tracks().await {
                let _ = tree.site.outline.send_count(&tracks).await;
            }
        }))
    }

    /// Starts to read the whole tree for a browser that is likely to ask for it, unless one is kept.
    pub fn read_ahead(self: &Arc<Self>) {
        let since = self.oldest_served();
        let has_readers = self.readers.available_permits() < MAX_TREE_READERS;
        if has_readers || self.folders.has_any_since(since) {
            return;
        }
        let Ok(permit) = self.admit(&Branch::Root) else {
            return;
        };
        let tree = self.clone();
        tokio::spawn(async move {
            let _permit = permit;
            if let Ok(plan) = tree.plan(&Branch::Root).await
                && let Some(renewal) = tree.renew(plan.into(), since)
            {
                let _ = renewal.await;
            }
        });
    }

    pub async fn write_contents(
        self: &Arc<Self>,
        branch: &Branch,
        out: &mut Output,
    ) -> Result<(), Refusal> {
        let asked = Instant::now();
        let plan = Arc::new(self.plan(branch).await?);
        let mut since = asked;
        if matches!(branch, Branch::Root | Branch::Unit) {
            let known = self.site.status.get().await?.overview;
            self.folders
                .forget_outdated(&plan.folders(), &known.devices);
            if let Some(renewal) = self.renew(plan.clone(), asked) {
                let _ = timeout_at((asked + RENEWAL_WAIT).into(), renewal).await;
            }
            since = self.oldest_served();
        }
        for batch in plan.batches() {
            let members = self.folders.get(&folders_among(batch), since).await?;
            let mut members = members.into_iter();
            for step in batch {
                match step {
                    Step::Open(head) => out.open(Some(head)).await?,
                    Step::Folder(_) => out.add(&members.next().unwrap_or_default()).await?,
                    Step::Node(node) => out.add(&node.as_member()).await?,
                    Step::Close => out.close().await?,
                }
            }
        }
        Ok(())
    }
}
