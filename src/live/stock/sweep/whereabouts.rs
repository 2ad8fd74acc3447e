//! Finds the parameter of a sweep that has ended, after its track or its device may have moved.
//!
//! `Whereabouts` owns the listings from when the sweep began, and traces the track and the device
//! from those to the present ones. Where several *twins* of the same name could be the one, it
//! offers one after the other, until the caller stops ruling them out.

use std::sync::Arc;

use super::super::layout::Layout;
use crate::context::{Blocked, Context, NodeId, ParameterId};
use crate::live::identity::{Members, find_again, nearest_namesake};
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::{Listing, Mixer};
use crate::profile::Journal;

/// The present index of a name from a journal. If several have that name, it is the nearest one.
pub fn relocate(members: Members, (index, name): &(i32, String)) -> Option<i32> {
    nearest_namesake(members, *index as usize, name, |_| true).map(|index| index as i32)
}

/// A track or a device, in the listing in which it was last seen.
#[derive(Clone)]
pub struct LastSeen {
    pub listing: Arc<Listing>,
    pub index: usize,
}

/// The index that the journal's track or device has in a listing, and whether that is a guess.
fn find_in(
    listing: &Listing,
    seen: Option<&LastSeen>,
    named: &(i32, String),
    ruled_out: &[NodeId],
) -> Option<(i32, bool)> {
    let Some(seen) = seen else {
        return Some((relocate(listing.members(), named)?, false));
    };
    if let Some(index) = find_again(&seen.listing, seen.index, listing) {
        return Some((index as i32, false));
    }
    // It is gone, or is one of several twins. Any that cannot be traced back to another may be it.
    let may_be_it = |index: usize| {
        find_again(listing, index, &seen.listing).is_none()
            && !ruled_out.contains(&listing.ids[index])
    };
    let guess = nearest_namesake(listing.members(), seen.index, &named.1, may_be_it)?;
    Some((guess as i32, true))
}

/// Where a sweep's parameter is now.
pub struct PresentPlace {
    /// If the device or the parameter is gone, this is the track's volume, which stands for the
    /// track.
    pub location: Location,
    pub id: ParameterId,
    /// The device or the track, if that is only one of several twins. Then only a value that the
    /// sweep has left there can show that it is the right one.
    pub guess: Option<NodeId>,
    /// Some tracks have like names, so a name does not prove which track a write has hit.
    pub has_namesakes: bool,
}

/// Confirms that a list which lacks the wanted name really is the list of `owner`, and not that of
/// something which had just moved into its place.
fn confirm_list(
    cx: &mut Context,
    link: &mut Link,
    layout: &mut Layout,
    owner: NodeId,
    list: Query,
) -> Result<(), Blocked> {
    let read_at = link.cache().last(list).map_or(0, |answer| answer.changed);
    layout.check_node(cx, link, owner, Since::FRESH.after(read_at))
}

#[derive(Default)]
pub struct Whereabouts {
    /// The sweep's track and device. `None` after a kill, when only the journal is known.
    seen: Option<[LastSeen; 2]>,
    /// The twins that have been looked at, and do not show the sweep's value.
    ruled_out: Vec<NodeId>,
}

impl Whereabouts {
    pub fn new(seen: Option<[LastSeen; 2]>) -> Self {
        Self {
            seen,
            ruled_out: Vec::new(),
        }
    }

    pub fn rule_out(&mut self, twin: NodeId) {
        self.ruled_out.push(twin);
    }

    pub fn has_ruled_out_any(&self) -> bool {
        !self.ruled_out.is_empty()
    }

    /// Where the journal's parameter is now, or `None` if not even its track can be found.
    pub fn find(
        &self,
        cx: &mut Context,
        link: &mut Link,
        layout: &mut Layout,
        journal: &Journal,
        since: Since,
    ) -> Result<Option<PresentPlace>, Blocked> {
        let [seen_track, seen_device] = [0, 1].map(|at| self.seen.as_ref().map(|seen| &seen[at]));
        let tracks = layout.tracks(cx, link, since)?.confirmed()?;
        let in_list = find_in(&tracks, seen_track, &journal.track, &self.ruled_out);
        // After a kill, the track may have been renamed unseen. So the track at the old index is
        // tried, and counts if it has the device.
        let in_place = seen_track.is_none().then_some((journal.track.0, false));
        let Some((track, is_guess)) = in_list.or(in_place) else {
            return Ok(None);
        };
        let Some(&track_id) = tracks.ids.get(track as usize) else {
            return Ok(None);
        };
        let only_track = PresentPlace {
            location: Location::Volume(track),
            id: Mixer::Volume.id(track_id),
            guess: is_guess.then_some(track_id),
            has_namesakes: tracks.members().has_namesakes(),
        };
        let devices = layout.devices(cx, link, track_id, since)?.confirmed()?;
        let Some((device, is_guess)) =
            find_in(&devices, seen_device, &journal.device, &self.ruled_out)
        else {
            confirm_list(cx, link, layout, track_id, Query::DeviceNames(track))?;
            return Ok(in_list.map(|_| only_track));
        };
        let device_id = devices.ids[device as usize];
        let described = layout.device(cx, link, device_id, since)?.confirmed()?;
        let Some(index) = relocate(Members::named(&described.names), &journal.parameter) else {
            confirm_list(
                cx,
                link,
                layout,
                device_id,
                Query::ParameterNames(track, device),
            )?;
            return Ok(Some(only_track));
        };
        Ok(Some(PresentPlace {
            location: Location::Parameter(track, device, index),
            id: described.parameter_id(index as usize),
            guess: is_guess.then_some(device_id).or(only_track.guess),
            ..only_track
        }))
    }
}
