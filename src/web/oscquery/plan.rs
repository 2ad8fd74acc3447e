//! What a branch of the tree holds, in the order in which it is written.

use super::descriptions;
use super::devices::Device;
use super::folders::{BATCH_WEIGHT, Folder};
use super::mixer::Strip;
use super::node::{Kind, Node};
use crate::client::Entry;

/// A container that may take long to read.
pub enum Branch {
    Root,
    Unit,
    Tracks,
    Devices,
    /// A track, and its description.
    DevicesOf(Entry, String),
}

impl Branch {
    pub fn node(&self) -> Node {
        let (path, description) = match self {
            Self::Root => ("/".into(), "unitosc"),
            Self::Unit => ("/unit".into(), "The Live set, in real units"),
            Self::Tracks => ("/unit/track".into(), "The mixer"),
            Self::Devices => ("/unit/device".into(), "The devices of each track"),
            Self::DevicesOf(track, description) => {
                (format!("/unit/device/{}", track.word), description.as_str())
            }
        };
        Node::new(path, description, Kind::Head)
    }
}

pub enum Step {
    Open(Node),
    Folder(Folder),
    /// One that has been read already.
    Node(Node),
    Close,
}

/// The part of the set that a branch is about.
pub struct Layout {
    pub tracks: Vec<Entry>,
    /// The devices and chains of each track.
    pub contents: Vec<Vec<Entry>>,
    pub sends: usize,
    /// What stands beside the mixer and the devices.
    pub show: Vec<Node>,
}

#[derive(Default)]
pub struct Plan(Vec<Step>);

impl Plan {
    pub fn of(branch: &Branch, layout: &Layout) -> Self {
        let mut plan = Self::default();
        plan.add_contents(branch, layout);
        plan
    }

    fn add_branch(&mut self, branch: &Branch, layout: &Layout) {
        self.0.push(Step::Open(branch.node()));
        self.add_contents(branch, layout);
        self.0.push(Step::Close);
    }

    fn add_contents(&mut self, branch: &Branch, layout: &Layout) {
        let by_track = layout.tracks.iter().zip(&layout.contents);
        match branch {
            Branch::Root => self.add_branch(&Branch::Unit, layout),
            Branch::Unit => {
                self.add_branch(&Branch::Tracks, layout);
                self.add_branch(&Branch::Devices, layout);
                self.0.extend(layout.show.iter().cloned().map(Step::Node));
            }
            Branch::Tracks => {
                let mut strips = Strip::of_tracks(&layout.tracks, layout.sends);
                for (track, contents) in by_track {
                    let chains = contents.iter().filter(|entry| entry.place.is_chain());
                    strips.extend(chains.map(|chain| Strip::of_chain(track, chain)));
                }
                self.0
                    .extend(strips.into_iter().map(Folder::Strip).map(Step::Folder));
            }
            Branch::Devices => {
                let descriptions = descriptions::of_entries(&layout.tracks);
                for (track, description) in layout.tracks.iter().zip(descriptions) {
                    self.add_branch(&Branch::DevicesOf(track.clone(), description), layout);
                }
            }
            Branch::DevicesOf(wanted, _) => {
                for (track, contents) in by_track.filter(|(track, _)| track.place == wanted.place) {
                    let devices = Device::all_on(track, contents.clone());
                    self.0
                        .extend(devices.into_iter().map(Folder::Device).map(Step::Folder));
                }
            }
        }
    }

    pub fn folders(&self) -> Vec<&Folder> {
        folders_among(&self.0)
    }

    /// Runs of steps whose folders are read together. One may end in the middle of a track, and
    /// may span several.
    pub fn batches(&self) -> Vec<&[Step]> {
        let mut batches = Vec::new();
        let (mut start, mut weight) = (0, 0);
        for (at, step) in self.0.iter().enumerate() {
            let Step::Folder(folder) = step else {
                continue;
            };
            if weight + folder.weight() > BATCH_WEIGHT {
                batches.push(&self.0[start..at]);
                (start, weight) = (at, 0);
            }
            weight += folder.weight();
        }
        batches.push(&self.0[start..]);
        batches
    }
}

pub fn folders_among(steps: &[Step]) -> Vec<&Folder> {
    let folders = steps.iter().filter_map(|step| match step {
        Step::Folder(folder) => Some(folder),
        _ => None,
    });
    folders.collect()
}
