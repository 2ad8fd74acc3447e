//! Takes listeners out of Live while that is still possible.
//!
//! AbletonOSC looks for a listener by index when it is told to stop it. If the track or the device
//! has moved, the stop raises and the listener stays. So each listener has an *anchor*, the id of
//! what it was started on, and it is stopped only while that id still stands.

use super::layout::Layout;
use crate::context::{Blocked, Context, Set};
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::ledger::Owner;
use crate::live::link::listeners::{Anchor, ListenerView, RemovalStep};
use crate::live::link::location::Location;
use crate::live::link::route::ListenerKey;

/// The most listeners that may wait for the song's names in one go. The rest are left for later.
pub const MOST_WAITING: usize = 64;

/// The anchor for a listener at this location. It is `Gone` if nothing is there, in which case
/// starting a listener would raise.
pub fn find_anchor(
    cx: &mut Context,
    link: &mut Link,
    layout: &mut Layout,
    location: Location,
) -> Result<Anchor, Blocked> {
    let id = match layout.parameter_at(cx, link, location, Since::FRESH) {
        Ok(id) => id,
        Err(Blocked::Moved | Blocked::Refused(_)) => return Ok(Anchor::Gone),
        Err(waiting) => return Err(waiting),
    };
    match layout.check_send(cx, link, id) {
        Ok(()) => Ok(Anchor::At(id)),
        Err(Blocked::Moved | Blocked::Refused(_)) => Ok(Anchor::Gone),
        Err(waiting) => Err(waiting),
    }
}

/// Notes what new listeners are attached to, and stops those that nobody needs if they are
/// still in place.
pub fn tend_listeners(cx: &mut Context, link: &mut Link, layout: &mut Layout) {
    let mut waiting = 0;
    while waiting < link.listeners().untended().min(MOST_WAITING)
        && link.has_room_for(cx, 2)
        && let Some(location) = link.listeners_mut().next_untended()
    {
        match location.map_or(Ok(Anchor::Unknown), |location| {
            find_anchor(cx, link, layout, location)
        }) {
            Ok(found) => match link.listeners_mut().tend(found) {
                Some(RemovalStep::Stop(key)) => link.add_stop(cx, key),
                Some(RemovalStep::Check(key, at)) => {
                    link.add_question(cx, Owner::Check(key), at.getter(), &at.args(None));
                }
                None => {}
            },
            Err(_) => waiting += 1,
        }
    }
}

/// Stops the chosen listeners at once, except those whose stop is known to raise. Gives the keys of
/// those that it stopped.
pub fn stop_listeners(
    cx: &mut Context,
    link: &mut Link,
    layout: &Layout,
    must_stop: impl Fn(&ListenerView) -> bool,
) -> Set<ListenerKey> {
    let stoppable = link
        .listeners()
        .all()
        .filter(|listener| must_stop(listener) && !is_stuck(layout, listener));
    let keys: Set<_> = stoppable.map(|listener| listener.key).collect();
    for &key in &keys {
        link.add_stop(cx, key);
        link.listeners_mut().set_own(key, None);
    }
    link.send(cx);
    keys
}

/// Whether a listener is on a mixer or a parameter that has moved, so that its stop would raise.
pub fn is_stuck(layout: &Layout, listener: &ListenerView) -> bool {
    listener.breaks_reload
        && match listener.anchor {
            Anchor::Unknown => false,
            Anchor::At(id) => layout.location(id).is_none(),
            Anchor::Gone => true,
        }
}
