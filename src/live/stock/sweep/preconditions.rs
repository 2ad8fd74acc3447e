//! What must hold before anything is swept: the parameter is in its place, its value and its
//! track's mute are known from the last tick or so, and Live is not recording, since it would
//! record the probes.

use std::time::Duration;

use super::super::guess::look_ahead;
use super::super::layout::Layout;
use crate::context::{Blocked, Context, ParameterId};
use crate::live::link::Link;
use crate::live::link::cache::Since;
use crate::live::link::location::Location;
use crate::live::link::query::Query;
use crate::live::{Detail, Guess, Reading};
use crate::protocol::ClientError;

/// An answer no older than this is from the tick that has just ended.
const THIS_TURN: Since = Since::within(Duration::from_millis(50));

/// Refuses while Live records or is about to. It also has the track's mute read into the cache.
pub fn refuse_recording(
    cx: &mut Context,
    link: &mut Link,
    track: i32,
    since: Since,
) -> Result<(), Blocked> {
    let queries = [Query::RecordMode, Query::SessionRecord, Query::Mute(track)];
    let has_answers = link.cache_mut().need_all(cx, queries, since);
    // Before March 2024, AbletonOSC could not tell that a recording waits for its bar.
    let is_about_to = match link.cache_mut().need(cx, Query::SessionStatus, since) {
        Err(Blocked::Refused(_)) => false,
        status => status?.number() != 0.0,
    };
    has_answers?;
    if is_about_to
        || link.cache().is_on(Query::RecordMode)
        || link.cache().is_on(Query::SessionRecord)
    {
        return Err(ClientError::recording().into());
    }
    Ok(())
}

/// Asks the questions of `check` in advance, so that a sweep need not wait a tick for them.
pub fn ask_ahead(cx: &mut Context, link: &mut Link, layout: &mut Layout, location: Location) {
    let _ = layout.tracks(cx, link, THIS_TURN);
    let guess = Guess {
        track: Some(location.track() as usize),
        is_of_device: true,
        device: location.device().map(|device| device as usize),
        parameter: None,
    };
    look_ahead(cx, link, layout, guess, THIS_TURN);
    let _ = refuse_recording(cx, link, location.track(), THIS_TURN);
}

/// Gives the parameter's location and reading, if it may be swept now.
pub fn check(
    cx: &mut Context,
    link: &mut Link,
    layout: &mut Layout,
    id: ParameterId,
) -> Result<(Location, Reading), Blocked> {
    // On a lossy link the answers seldom all come in one tick, so older ones have to do.
    let millis = if link.presence().is_lossy(cx.now()) {
        500
    } else {
        190
    };
    let since = Since::within(Duration::from_millis(millis));
    let location = layout.location(id).ok_or(Blocked::Moved)?;
    let queued = link.cache().queued();
    let located = layout.locate(cx, link, id, since);
    if located == Err(Blocked::Moved) {
        return Err(Blocked::Moved);
    }
    let may_sweep = refuse_recording(cx, link, location.track(), since);
    let read = link.read(
        cx,
        location,
        since.after(link.cache().last_write(location)),
        Detail::Both,
    );
    if link.cache().queued() > queued {
        // Something had to be asked again, so everything is. Otherwise, by the time that one answer
        // came, another would be too old, and so on for ever.
        ask_ahead(cx, link, layout, location);
        let _ = link.read(cx, location, THIS_TURN, Detail::Both);
    }
    may_sweep?;
    Ok((located?, read?.0))
}
