//! Owns what is known of the song's tracks, devices and parameters, and finds what a command's
//! words name among them. It promises that:
//!
//! - the script is asked only about as much of the song as commands reach into;
//! - a description is used only for a short time, and never after the epoch has changed;
//! - something that was found once can be found again by its id after it has been moved, and is
//!   reported as gone if it cannot be told from another.

mod found;
mod keeping;
mod level;
mod paths;
mod relocator;
mod search;
mod signs;
#[cfg(test)]
mod tests;
mod tree;

use std::sync::Arc;

pub use self::found::{Found, Resolved};
pub use self::relocator::Deleted;
use self::relocator::Relocator;
use self::search::Search;
use self::tree::Tree;
use crate::context::{Blocked, Context, Mark, NodeId};
use crate::engine::request::{KeptThings, Viewpoint};
use crate::engine::values::Trail;
use crate::live::{Children, Device, Intent, Listing, Live};
use crate::protocol::{Command, Place};
use crate::units::Names;

#[derive(Default)]
pub struct Song {
    tree: Tree,
}

impl Song {
    /// Finds what a command's words name. What `@selected` turns out to be is kept in the
    /// viewpoint.
    ///
    /// If the song has to be read first, `intent` is asked what will be done with the parameter,
    /// given its device as last seen and its index. The script can then fetch that in the same
    /// turn.
    pub fn resolve(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        command: &Command,
        viewpoint: (&mut Viewpoint, Mark),
        intent: impl FnOnce(Option<&Device>, usize) -> Intent,
    ) -> Result<Resolved, Blocked> {
        Search::new(cx, live, &mut self.tree, command, viewpoint).run(intent)
    }

    /// Like `resolve`, for a subscription. What it has found by name is noted in `kept`, and is
    /// what those words mean from then on.
    pub fn resolve_keeping(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        command: &Command,
        viewpoint: &mut Viewpoint,
        kept: &mut KeptThings,
    ) -> Result<Resolved, Blocked> {
        let viewpoint = (viewpoint, Mark::default());
        let search = Search::new(cx, live, &mut self.tree, command, viewpoint);
        search.keeping(kept).run(|_, _| Intent::Write)
    }

    /// The rows of the answer to a `list`: the place and the name of each member of what was found.
    pub fn rows(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        found: &Found,
    ) -> Result<Vec<(Place, String)>, Blocked> {
        let by_index = |names: &Names| {
            Vec::from_iter(
                names
                    .all()
                    .iter()
                    .enumerate()
                    .map(|(index, name)| (Place::at(index), name.clone())),
            )
        };
        Ok(match found {
            Found::Tracks => {
                let mut rows = by_index(&self.listing(cx, live, Children::Tracks)?.names);
                if live.check_reach().is_ok() {
                    let others = self.listing(cx, live, Children::ReturnsAndMain)?;
                    let names = others.names.all().iter().enumerate();
                    rows.extend(names.map(|(index, name)| {
                        (Place::of_other(index, others.ids.len()), name.clone())
                    }));
                }
                rows
            }
            Found::Devices(owner) => self
                .tree
                .contents(cx, live, *owner)?
                .all
                .iter()
                .map(|member| (member.place.clone(), member.name.clone()))
                .collect(),
            Found::Device(device) => by_index(&device.names),
            Found::Parameter(_) | Found::Name(_) | Found::Nothing(_) => Vec::new(),
        })
    }

    pub fn track_count(&mut self, cx: &mut Context, live: &mut Live) -> Result<usize, Blocked> {
        Ok(self.listing(cx, live, Children::Tracks)?.ids.len())
    }

    pub fn listing(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        children: Children,
    ) -> Result<Arc<Listing>, Blocked> {
        self.tree.list(cx, live, children)?.confirmed()
    }

    pub fn device(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
        id: NodeId,
    ) -> Result<Arc<Device>, Blocked> {
        self.tree.device(cx, live, id)?.confirmed()
    }

    /// The lists that lead from a track down to something that has just been found.
    pub fn trail(&self, id: NodeId) -> Result<Trail, Blocked> {
        self.tree.trail(id)
    }

    /// For finding things again by the ids that they had.
    pub fn relocator<'a>(
        &'a mut self,
        cx: &'a mut Context,
        live: &'a mut Live,
        deleted: Deleted,
    ) -> Relocator<'a> {
        let tree = &mut self.tree;
        Relocator {
            cx: cx.lend(),
            live,
            tree,
            deleted,
        }
    }

    /// Another song was loaded, in which nothing is the same, however alike it looks.
    pub fn forget(&mut self) {
        self.tree = Tree::default();
    }

    /// The tracks or returns have changed, so the last list of returns may be out of date.
    pub fn doubt_returns(&mut self) {
        self.tree.doubt_returns();
    }

    /// How many devices each track has.
    pub fn device_counts(
        &mut self,
        cx: &mut Context,
        live: &mut Live,
    ) -> Result<Vec<usize>, Blocked> {
        const MOST_TRACKS: usize = 1024;
        let tracks = self.listing(cx, live, Children::Tracks)?;
        let count = |&track| Ok(self.listing(cx, live, Children::Devices(track))?.ids.len());
        // Collecting into a `Vec` first asks about all tracks in one turn. Collecting straight into
        // a `Result` would stop at the first that has to be waited for.
        let counts: Vec<_> = tracks.ids.iter().take(MOST_TRACKS).map(count).collect();
        counts.into_iter().collect()
    }

    /// The devices that commands have reached, with their track's place and their own, the latest first.
    pub fn known_devices(&self) -> Vec<([Place; 2], Arc<Device>)> {
        self.tree.known_devices()
    }
}
