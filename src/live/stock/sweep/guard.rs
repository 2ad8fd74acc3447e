//! What must hold, and be known from the last tick, before anything is swept.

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

/// About as many as a step and its checks take.
pub const GUARD_MESSAGES: usize = 13;
/// An answer of this age is from the turn of Live's that has just ended.
const THIS_TURN: Since = Since::within(Duration::from_millis(50));

/// Also has the track's mute read.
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

/// Asks in advance, so that the answers are still recent when the sweep is due.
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

/// Where the parameter is and how it stands, if it may be swept now.
pub fn check(
    cx: &mut Context,
    link: &mut Link,
    layout: &mut Layout,
    id: ParameterId,
) -> Result<(Location, Reading), Blocked> {
    // When replies get lost, they never all come in the same tick.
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
        // Answers that come in different turns would take turns at being too old.
        ask_ahead(cx, link, layout, location);
        let _ = link.read(cx, location, THIS_TURN, Detail::Both);
    }
    may_sweep?;
    Ok((located?, read?.0))
}
