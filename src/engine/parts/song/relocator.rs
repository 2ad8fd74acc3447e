//! Finds again what an id stood for, whatever has been renumbered, moved or deleted since, and
//! whichever script is in use now.
//!
//! The tree remembers the listing in which it last saw each id, so work that lasts, such as a fade,
//! has to keep only the id. `live::identity` then says where that member of the old list is in the
//! new one.

use std::sync::Arc;

use super::tree::Tree;
use crate::context::{Blocked, Context, NodeId, ParameterId};
use crate::engine::values::ListPlace;
use crate::live::identity::{self, Members};
use crate::live::{Children, Device, DeviceParameter, Live, Mixer, Parameter};

/// Whether something that was deleted counts as found once it is back, as after an undo.
#[derive(Clone, Copy, PartialEq)]
pub enum Deleted {
    StaysGone,
    MayReturn,
}

pub struct Relocator<'a> {
    pub cx: Context<'a>,
    pub live: &'a mut Live,
    pub tree: &'a mut Tree,
    pub deleted: Deleted,
}

impl Relocator<'_> {
    /// The id that a track, a chain or a device has now. `None` if it is gone, or cannot be told
    /// from another.
    pub fn node(&mut self, id: NodeId) -> Result<Option<NodeId>, Blocked> {
        if id == NodeId::SONG {
            return Ok(Some(id));
        }
        let id = self.tree.successor(self.live.epoch(), id);
        let Some(list_place) = self.tree.list_place(id).cloned() else {
            return Ok(None);
        };
        let found = match self.in_its_list(&list_place)? {
            None if self.is_elsewhere(id, &list_place)? => Some(id),
            found => found,
        };
        // Hundreds of fades on one device would otherwise each align the same lists.
        if let Some(found) =
            found.filter(|&found| found != id && self.deleted == Deleted::StaysGone)
        {
            self.tree.note_successor(id, found);
        }
        Ok(found)
    }

    /// Finds the owner of the old list again, and then the member in that owner's present list.
    fn in_its_list(&mut self, list_place: &ListPlace) -> Result<Option<NodeId>, Blocked> {
        let children = match list_place.children {
            Children::Devices(above) => self.node(above)?.map(Children::Devices),
            Children::Chains(above) => self.node(above)?.map(Children::Chains),
            top => Some(top),
        };
        let Some(children) = children else {
            return Ok(None);
        };
        let listing = self
            .tree
            .list(&mut self.cx, self.live, children)?
            .confirmed()?;
        let index = match Arc::ptr_eq(&listing, &list_place.listing) {
            true => Some(list_place.index),
            false => identity::find_again(&list_place.listing, list_place.index, &listing),
        };
        let returned = || match self.deleted {
            Deleted::StaysGone => None,
            Deleted::MayReturn => {
                identity::find_returned(&list_place.listing, list_place.index, &listing)
            }
        };
        Ok(index.or_else(returned).map(|index| listing.ids[index]))
    }

    /// Whether a device that has left its list is somewhere else in the song. This can be known
    /// only where a device keeps its id when it is dragged to another track or into a rack.
    fn is_elsewhere(&mut self, id: NodeId, list_place: &ListPlace) -> Result<bool, Blocked> {
        let ListPlace {
            children: Children::Devices(_),
            listing,
            ..
        } = list_place
        else {
            return Ok(false);
        };
        if !listing.lineage.ids_outlast_moves() || self.tree.is_deleted(id) {
            return Ok(false);
        }
        let tracks = self.tree.list(&mut self.cx, self.live, Children::Tracks)?;
        if tracks.value.lineage != listing.lineage {
            return Ok(false);
        }
        match self.tree.device(&mut self.cx, self.live, id) {
            Err(Blocked::Moved) => {
                self.tree.note_deleted(id);
                Ok(false)
            }
            described => described.and_then(|_| self.search_tracks_for(id)),
        }
    }

    /// Lists what is on each track until the device turns up. A sweep must know which track to
    /// mute, so it is not enough to know that the device exists.
    fn search_tracks_for(&mut self, device: NodeId) -> Result<bool, Blocked> {
        let mut outcome = Ok(false);
        for children in [Children::Tracks, Children::ReturnsAndMain] {
            let tracks = self.tree.list(&mut self.cx, self.live, children)?.value;
            for &track in &tracks.ids {
                match self.tree.contents(&mut self.cx, self.live, track) {
                    Ok(contents) if contents.all.iter().any(|it| it.id == device) => {
                        return Ok(true);
                    }
                    Ok(_) | Err(Blocked::Refused(_)) => {}
                    Err(blocked) => outcome = Err(blocked),
                }
            }
        }
        outcome
    }

    pub fn device(&mut self, id: NodeId) -> Result<Option<Arc<Device>>, Blocked> {
        let Some(node) = self.node(id)? else {
            return Ok(None);
        };
        let described = self.tree.device(&mut self.cx, self.live, node)?;
        described.confirmed().map(Some)
    }

    pub fn parameter(&mut self, id: ParameterId) -> Result<Option<Parameter>, Blocked> {
        let index = id.index as usize;
        // A parameter that has no description is a control of a track's mixer.
        if let Some(old) = self.tree.description_of(id).cloned() {
            let found = self.device(id.node)?.and_then(|device| {
                let index = index_in(&device, &old, index)?;
                Some(DeviceParameter { device, index })
            });
            return Ok(found.map(Parameter::Device));
        }
        let Some(track) = self.node(id.node)? else {
            return Ok(None);
        };
        let control = match Mixer::at(index) {
            Mixer::Send(send, _) => self.send(track, send, NodeId(id.variant))?,
            control => Some(control),
        };
        Ok(control.map(|control| Parameter::Mixer(track, control)))
    }

    /// Finds the send to the return `to`, wherever that is now. AbletonOSC shows no returns, so a
    /// send that was found through it has `NodeId(0)` for its return, and keeps its index.
    fn send(&mut self, track: NodeId, index: usize, to: NodeId) -> Result<Option<Mixer>, Blocked> {
        let index = if to == NodeId(0) {
            Some(index)
        } else if self.live.check_reach().is_ok() {
            self.node(to)?
                .and_then(|to| Some(self.tree.list_place(to)?.index))
        } else {
            self.tree.last_index_of_return(to)
        };
        let track = self
            .tree
            .list_place(track)
            .filter(|list_place| list_place.children == Children::Tracks);
        let track = track.map(|list_place| list_place.index);
        index.map_or(Ok(None), |index| {
            self.tree.send(&mut self.cx, self.live, track, index)
        })
    }
}

/// Where a parameter is in a later description of its device. A switch may add or remove others.
fn index_in(new: &Device, old: &Device, index: usize) -> Option<usize> {
    if new.key == old.key {
        return Some(index);
    }
    // A chain's sends are named by their places, so their names say nothing once one has gone.
    let is_send = old.identity.class == "ChainMixerDevice" && index >= Mixer::Send(0, None).index();
    if new.identity.class != old.identity.class || is_send && new.ranges.len() < old.ranges.len() {
        return None;
    }
    let places = identity::align(Members::named(&old.names), Members::named(&new.names));
    (*places.get(index)?).filter(|&found| new.ranges[found] == old.ranges[index])
}
